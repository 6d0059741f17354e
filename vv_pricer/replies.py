"""The routes' replies, with what a notebook adds: tables to read, and a book as a DataFrame."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, get_args

import msgspec
from pydantic import TypeAdapter

from app.schemas import calibration, compare, pairs, price, scenarios, smile, solve, streams
from app.schemas.book import (
    CASH_SHEETS,
    GrandTotal,
    GroupResult,
    PairTotal,
    PortfolioReply,
    Run,
    Sheet,
    TradeFailure,
    TradeResult,
)
from app.schemas.coded import Cells, Coded
from app.schemas.fields import Notice, Schema
from app.schemas.life import BookFlows
from app.sheets.results.life_tables import single_table
from app.sheets.results.result_tables import ResultTable
from app.sheets.results.text_writers import json_pieces
from app.sheets.results.workbook_writer import xlsx_pieces
from vv_pricer.notebook import MOST_ROWS, Rows, html_of

if TYPE_CHECKING:
    import pandas as pd

_RESULTS = TypeAdapter(list[TradeResult])
_COLUMN_TYPES = {
    "date": "datetime64[s]",
    "count": "Int64",
    "flag": "bool",
    **dict.fromkeys(("amount", "number", "vol"), "float64"),
}
_OF_THE_TRADE = ("id", "pair", "strike", "expiry_date")
"""An index with one of these names stands for that column of the results."""


class _Reply(Schema):
    @classmethod
    def of(cls, reply: dict[str, Any]) -> Self:
        """By way of its JSON, so that it is the very reply that the route gives."""
        return cls.model_validate_json(msgspec.json.encode(reply))

    def _in_view(self) -> Mapping[str, Any]:
        """What a notebook shows beside the reply's plain numbers and warnings. The rest is folded away."""
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return html_of(dict(self), self._in_view())


def _brief(greeks: Any) -> dict[str, float]:
    return {name: getattr(greeks, name) for name in ("delta", "gamma", "vega")} if greeks else {}


class PriceReply(price.PriceReply, _Reply):
    def _in_view(self) -> Mapping[str, Any]:
        return {"two_way": self.two_way, "model_risk": self.model_risk, "greeks": self.greeks}


def _legs(legs: Iterable[price.PriceReply]) -> list[dict[str, Any]]:
    names = ("id", "strike", "price", "black_scholes")
    return [{name: getattr(leg, name) for name in names} | _brief(leg.greeks) for leg in legs]


class StructureReply(price.StructureReply, _Reply):
    def _in_view(self) -> Mapping[str, Any]:
        return {"total": self.total, "legs": _legs(self.legs)}


class SmileReply(smile.SmileReply, _Reply):
    def _in_view(self) -> Mapping[str, Any]:
        return {"pillars": self.pillars}


class PairConventions(pairs.PairConventions, _Reply):
    def _in_view(self) -> Mapping[str, Any]:
        return {"currencies": [self.foreign, self.domestic]}


class ScenariosReply(scenarios.ScenariosReply, _Reply):
    def _in_view(self) -> Mapping[str, Any]:
        axes = [f"{axis.type} ({axis.unit}) [{place}]" for place, axis in enumerate(self.axes)]
        rows = [
            {
                **dict(zip(axes, cell.at, strict=True)),
                **{"price": cell.price, "change": cell.change, **_brief(cell.greeks)},
                "error": cell.error and cell.error.message,
            }
            for cell in self.cells[:MOST_ROWS]
        ]
        return {"grid": Rows(rows, len(self.cells))}


class SolveReply(solve.SolveReply, _Reply):
    def _in_view(self) -> Mapping[str, Any]:
        return {"legs": _legs(self.trades)}


class CompareReply(compare.CompareReply, _Reply):
    def _in_view(self) -> Mapping[str, Any]:
        rows = []
        for index, trade in enumerate(self.trades):
            row: dict[str, Any] = {"id": trade.id, "product": trade.product, "mid": trade.mid}
            notes = []
            for place, model in enumerate(self.models):
                result = model.results[index]
                row[f"{model.model.type} [{place}]"] = result.error.message if result.error else result.price
                notes += [f"{warning.code} [{place}]" for warning in result.warnings or ()]
            rows.append(row | {"warnings": notes})
        return {"prices": rows}


class MixingReply(compare.MixingReply, _Reply):
    def _in_view(self) -> Mapping[str, Any]:
        return {"model": self.model, "results": self.results}


class FitReply(calibration.FitReply, _Reply):
    def _in_view(self) -> Mapping[str, Any]:
        return {"model": self.model, "residuals": self.residuals}


def frame_of(table: ResultTable) -> "pd.DataFrame":
    try:
        import pandas as pd
    except ImportError:
        raise ImportError("to_pandas needs pandas. Install it, or the extra vv-pricer[pandas].") from None

    def array(cells: Cells, kind: str) -> Any:
        values = cells.values if isinstance(cells, Coded) else cells
        typed = pd.Series(values, dtype=_COLUMN_TYPES.get(kind)).array
        return typed.take(cells.codes) if isinstance(cells, Coded) else typed

    arrays = map(array, table.cells(slice(0, table.size)), table.columns.values())
    return pd.DataFrame(dict(zip(table.columns, arrays, strict=True)), copy=False)


class BookReply:
    """The fields of `PortfolioReply`. A large book's `results` are made only if they are asked for."""

    def __init__(self, book: streams.BookReply, index: "pd.Index[Any] | None" = None) -> None:
        self._book, self._index = book, index
        summary = PortfolioReply.model_validate_json(msgspec.json.encode(book.summary | {"results": []}))
        self.priced: int = summary.priced
        self.failed: int = summary.failed
        self.warnings: list[Notice] = summary.warnings
        self.totals: dict[str, PairTotal] = summary.totals
        self.grand_total: GrandTotal | None = summary.grand_total
        self.cash_flows: BookFlows | None = summary.cash_flows
        self.run: Run | None = summary.run
        self.groups: list[GroupResult] | None = summary.groups
        self.failures: list[TradeFailure] | None = summary.failures

    @cached_property
    def results(self) -> list[TradeResult]:
        """One for each trade, in the order given. Empty unless `with_results`."""
        return _validated(self._rows())

    def _rows(self) -> Iterable[streams.Priced | streams.Failed]:
        return chain.from_iterable(self._book.results()) if self._book.pricing.with_results else ()

    def model_dump(self) -> dict[str, Any]:
        """As the other replies do."""
        return PortfolioReply.model_validate_json(self.model_dump_json()).model_dump()

    def model_dump_json(self) -> str:
        """As the route gives it, and as the other replies do."""
        return b"".join(json_pieces(self._book)).decode()

    def to_pandas(self, sheet: Sheet = "results") -> "pd.DataFrame":
        """The columns of the command's CSV: a row for each trade, or the table that `sheet` names.

        A trade that failed has NaN for its price, which pandas leaves out of sums, and says why in `error`.
        Trades from a DataFrame keep its index.
        """
        if sheet not in get_args(Sheet):
            raise ValueError(
                f"sheet must be one of {', '.join(map(repr, get_args(Sheet)))}, but is {sheet!r}."
            )
        if sheet == "groups" and self.groups is None:
            raise ValueError("There are no groups. Give price_book the names of their tags, as group_by.")
        if sheet in CASH_SHEETS and self.cash_flows is None:
            raise ValueError(f"For {sheet!r}, price the book with with_cash_flows=True.")
        table, index = single_table(self._book, sheet), self._index if sheet == "results" else None
        frame = frame_of(table)
        frame.index = frame.index if index is None else index
        return frame.drop(columns=[name for name in frame.index.names if name in _OF_THE_TRADE])

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Writes the command's workbook, with a sheet for each of its tables."""
        pieces = xlsx_pieces(self._book)
        with Path(path).expanduser().open("wb") as file:
            file.writelines(pieces)

    def __repr__(self) -> str:
        return f"BookReply(priced={self.priced}, failed={self.failed}, warnings={self.warnings!r})"

    def _repr_html_(self) -> str:
        results = _validated(islice(self._rows(), MOST_ROWS))
        failures = sorted(self._book.failures.items())[:MOST_ROWS]
        warned: Counter[str] = Counter()
        for warnings, trades in self._book.columns["warnings"].counted():
            for warning in warnings or ():
                warned[warning["code"]] += trades
        fields = {"priced": self.priced, "failed": self.failed, "warnings": self.warnings}
        in_view = {
            "failures": Rows(
                [{"trade": at, "id": each.id, "error": each.error.message} for at, each in failures],
                self.failed,
            ),
            "trades with warnings": [{"code": code, "trades": count} for code, count in warned.items()],
            "grand_total": self.grand_total,
            "totals": [
                {"pair": pair, "currency": total.currency, "priced": total.priced, "failed": total.failed}
                | {"price": total.price, **_brief(total.greeks)}
                for pair, total in self.totals.items()
            ],
            "groups": self.groups and Rows(list(map(_group_row, self.groups[:MOST_ROWS])), len(self.groups)),
            "results": Rows(
                [
                    {"id": each.id, "pair": each.pair, "price": each.price, **_brief(each.greeks)}
                    | {"notes": [each.error.code] if each.error else _notes(each)}
                    for each in results
                ],
                (self.priced + self.failed) * self._book.pricing.with_results,
            ),
        }
        return html_of(fields | {"by pair": self.totals}, in_view)


def _validated(results: Iterable[streams.Priced | streams.Failed]) -> list[TradeResult]:
    return _RESULTS.validate_json(msgspec.json.encode(list(results)))


def _group_row(group: GroupResult) -> dict[str, Any]:
    sides = {"bid": group.two_way.bid, "offer": group.two_way.offer} if group.two_way else {}
    notes = [each.code for each in (group.error, *group.warnings) if each]
    tags = {f"tags.{name}": value for name, value in group.tags.items()}
    return tags | {"pair": group.pair, "price": group.price, **sides, **_brief(group.greeks), "notes": notes}


def _notes(result: TradeResult) -> list[str]:
    return [*(result.clamps or ()), *(warning.code for warning in result.warnings or ())]
