"""A priced book as text for a terminal. Laid out here, as rich's tables are slow on a large book."""

import textwrap
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any

from rich.cells import cell_len

from app.schemas.coded import listed
from app.schemas.streams import BookReply, Failed, Priced
from app.sheets.results.life_tables import flow_table, flow_totals, flows_by_date, run_in_words
from app.sheets.results.result_tables import (
    OF_TOTALS,
    ResultTable,
    all_totals,
    asked_for,
    events_in_words,
    tag_columns,
)

_GREEKS = ("delta", "vega")
_TEXT_COLUMNS = {"id", "group", "pair", "ccy", "notes", "model", "expiry", "column", "read as"}
_TEXT_COLUMNS |= {"status", "kind", "currency"}
_SHOWN = {
    **{f"premium_{name}": name for name in ("foreign_percent", "domestic_pips", "percent_of_payout")},
    **{f"risk_{name}": name for name in ("spot_hedge", "vega_per_point", "theta_per_day")},
    **{f"model_risk_{name}": name for name in ("low", "high")},
}
_WIDTH, _MOST_WARNINGS = 100, 20


def printable(text: str) -> str:
    """Control characters, and those that turn the direction of writing, as visible escapes."""
    if text.isprintable():
        return text
    return "".join(
        ascii(each)[1:-1] if unicodedata.category(each) in ("Cc", "Cf", "Cs", "Zl", "Zp") else each
        for each in text
    )


def amount(value: float) -> str:
    return f"{value + 0.0:,.2f}" if abs(value) >= 100.0 or value == 0.0 else f"{value:.6g}"


def laid_out(
    title: str, names: Sequence[str], rows: Sequence[Sequence[str]], texts: Collection[str] = _TEXT_COLUMNS
) -> Iterator[str]:
    """The columns named in `texts` are aligned on the left, and the others on the right."""
    widths = [max(cell_len(row[index]) for row in (names, *rows)) for index in range(len(names))]
    yield f"{title}\n"
    for row in (names, ["-" * width for width in widths], *rows):
        cells = [
            cell + " " * (width - cell_len(cell)) if name in texts else cell.rjust(width)
            for name, cell, width in zip(names, row, widths, strict=True)
        ]
        yield "  ".join(cells).rstrip() + "\n"


def paragraph(text: str) -> str:
    return textwrap.fill(printable(text), _WIDTH, initial_indent="  ", subsequent_indent="    ") + "\n"


def _label(result: Priced | Failed, index: int) -> str:
    return f"#{index + 1}" if result.id is None else printable(result.id)


class _Extras:
    """The few of the options' columns that a terminal has room for."""

    def __init__(self, book: BookReply, fields: Collection[str]) -> None:
        self._parts = {field: part for field, part in asked_for(book).items() if field in fields}
        self.names = [
            _SHOWN[name] for part in self._parts.values() for name in part.columns if name in _SHOWN
        ]

    def cells(self, value_of: Callable[[str], Any]) -> list[str]:
        return [
            "" if cell is None else amount(cell)
            for field, part in self._parts.items()
            for name, cell in zip(part.columns, part.cells(value_of(field)), strict=True)
            if name in _SHOWN
        ]


def _row(result: Priced | Failed, index: int, greeks: Sequence[str], extras: _Extras) -> list[str]:
    if isinstance(result, Failed):
        blanks = [""] * (3 + len(greeks) + len(extras.names))
        return [_label(result, index), result.pair or "", *blanks, "FAILED"]
    amounts = (result.price, result.black_scholes, *(getattr(result.greeks, name) for name in greeks))
    notes = " ".join((*result.clamps, *(warning["code"] for warning in result.warnings)))
    if result.standard_error is not None:
        notes = f"standard_error={result.standard_error:.3g} {notes}"
    cells = (*map(amount, amounts), *extras.cells(partial(getattr, result)))
    return [_label(result, index), result.pair, result.currency, *cells, notes]


def _status(result: Priced | Failed) -> str:
    if isinstance(result, Failed):
        return ""
    return result.status + (f": {events_in_words(result.events)}" if result.events else "")


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return amount(value) if isinstance(value, float) else printable("" if value is None else str(value))


def _whole(title: str, table: ResultTable) -> Iterator[str]:
    rows = zip(*map(listed, table.cells(slice(0, table.size))), strict=True)
    return laid_out(title, list(table.columns), [list(map(_cell, row)) for row in rows])


def _model(model: dict[str, Any] | None) -> str:
    if model is None:
        return ""
    version = model["calibration_version"]
    return f"{model['type']}, {model['source']}" + (f" {version}" if version else "")


def _totals(book: BookReply, greeks: Sequence[str]) -> Iterator[str]:
    rows, totals, extras = [], all_totals(book), _Extras(book, OF_TOTALS)
    for pair, total in totals.items():
        risks = [amount(total["greeks"][name]) if total.get("greeks") else "" for name in greeks]
        counts = (f"{total['priced']:,}", f"{total['failed']:,}")
        amounts = (amount(total["price"]), amount(total["black_scholes"]), *risks, *extras.cells(total.get))
        rows.append([pair, total["currency"], *counts, *amounts, _model(total.get("model"))])
    names = ("pair", "ccy", "priced", "failed", "price", "black_scholes", *greeks, *extras.names, "model")
    yield from laid_out("\nTotals", names, rows)
    for pair, total in totals.items():
        if buckets := total.get("by_expiry"):
            risks = [name for name in buckets[0] if not name.startswith("expiry")]
            rows = [[bucket["expiry"], *(amount(bucket[name]) for name in risks)] for bucket in buckets]
            title = f"\n{pair} by quoted expiry, in {total['currency']} per 1.00 of each quote"
            yield from laid_out(title, ("expiry", *risks), rows)


def _groups(book: BookReply, greeks: Sequence[str]) -> Iterator[str]:
    rows, tags = [], list(dict.fromkeys(book.pricing.group_by or ()))
    sides = ("bid", "offer") if book.pricing.two_way else ()
    for group in book.summary["groups"]:
        amounts = {**group, **(group["greeks"] or {}), **(group.get("two_way") or {})}
        cells = (
            "" if amounts.get(name) is None else amount(amounts[name]) for name in ("price", *sides, *greeks)
        )
        notes = dict.fromkeys(["FAILED"] * ("error" in group) + [each["code"] for each in group["warnings"]])
        label = ", ".join(
            printable(value) if value is not None else "(none)" for value in group["tags"].values()
        )
        counts = f"{group['priced']:,}", f"{group['failed']:,}"
        rows.append([label, group["pair"] or "", group["currency"] or "", *counts, *cells, " ".join(notes)])
    names = ("group", "pair", "ccy", "priced", "failed", "price", *sides, *greeks, "notes")
    yield from laid_out(f"Groups by {printable(', '.join([*tags, 'pair']))}", names, rows)


def run_text(reply: Mapping[str, Any]) -> Iterator[str]:
    yield "\nRun\n"
    for name, said in run_in_words(reply).items():
        yield paragraph(f"{name.removeprefix('run_')}: {said}")


def table_pieces(book: BookReply) -> Iterator[str]:
    greeks, summary = _GREEKS if book.pricing.with_greeks else (), book.summary
    warnings = dict.fromkeys((each["code"], each["message"]) for each in summary["warnings"])
    rows, errors, extras = [], [], _Extras(book, ("premium", *OF_TOTALS))
    carried, tags = list(map(printable, book.carried)), tag_columns(book)
    lives = zip(book.columns["status"].tolist(), book.columns["events"].tolist(), strict=True)
    has_past = any(events or status not in (None, "live") for status, events in lives)
    for index, result in enumerate(chain.from_iterable(book.results())):
        cells = (printable((result.carried or {}).get(name, "")) for name in book.carried)
        life = [_status(result)] * has_past + [_cell(column[index]) for column in tags.values()]
        rows.append([*_row(result, index, greeks, extras), *cells, *life])
        if isinstance(result, Failed):
            errors += [f"{rows[-1][0]}: {each.field}: {each.message}" for each in result.error.errors]
        else:
            warnings |= dict.fromkeys((each["code"], each["message"]) for each in result.warnings)
    of_life = ["status"] * has_past + list(map(printable, tags))
    title = "Trades (delta in Ccy1, vega per 1.00 of volatility)" if greeks else "Trades"
    if book.pricing.with_results:
        names = ("id", "pair", "ccy", "price", "black_scholes", *greeks, *extras.names, "notes", *carried)
        yield from laid_out(title, (*names, *of_life), rows)
    if book.pricing.has_groups:
        yield "\n" * book.pricing.with_results
        yield from _groups(book, greeks)
        warnings |= {
            (each["code"], each["message"]): None for group in summary["groups"] for each in group["warnings"]
        }
    yield from _totals(book, greeks)
    if book.pricing.with_cash_flows:
        yield from _whole("\nCash flows", flow_table(book))
        yield from _whole("\nCash by date", flows_by_date(book))
        yield from _whole("\nCash totals", flow_totals(book))
    yield from run_text(summary)
    if warnings:
        yield "\nWarnings\n"
        yield from (paragraph(f"{code}: {message}") for code, message in list(warnings)[:_MOST_WARNINGS])
        if len(warnings) > _MOST_WARNINGS:
            yield paragraph(f"And {len(warnings) - _MOST_WARNINGS:,} more, which --format csv or json shows.")
    if errors:
        yield "\nErrors\n"
        yield from (f"  {printable(error)}\n" for error in errors)
