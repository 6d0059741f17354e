"""A book's results as tables, for CSV, a workbook and pandas alike."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import compress
from operator import itemgetter
from typing import Any, Literal, NamedTuple

from app.schemas.band import ModelRisk
from app.schemas.coded import Cells, Coded, listed
from app.schemas.fields import Warnings
from app.schemas.greeks import Risk
from app.schemas.price import Premium
from app.schemas.streams import GREEK_NAMES, BookReply, Refusal

CellKind = Literal["text", "amount", "number", "vol", "count", "date", "flag", "as_given"]
_MODEL: dict[str, CellKind] = {"model": "text", "model_source": "text", "calibration_version": "count"}
OF_TOTALS = ("risk", "model_risk")
_IDS_NAMED = 5
_MOST_TAG_COLUMNS = 100
_ROWS_AT_ONCE = 2000


class ResultTable(NamedTuple):
    columns: dict[str, CellKind]
    size: int
    cells: Callable[[slice], list[Cells]]
    """Gives the cells of a slice of rows, column by column."""

    @classmethod
    def of(cls, columns: dict[str, CellKind], rows: list[list[Any]]) -> "ResultTable":
        return cls(
            columns, len(rows), lambda some: [[row[at] for row in rows[some]] for at in range(len(columns))]
        )

    def without(self, name: str) -> "ResultTable":
        kept = [each != name for each in self.columns]
        columns = dict(compress(self.columns.items(), kept))
        return ResultTable(columns, self.size, lambda rows: list(compress(self.cells(rows), kept)))

    def beside(self, other: "ResultTable") -> "ResultTable":
        """With the other's columns after its own, which keep their names and their places."""
        columns = dict(self.columns)
        for name, kind in other.columns.items():
            while name in columns:  # a carried column has the name
                name += " (result)"
            columns[name] = kind
        return ResultTable(columns, self.size, lambda rows: [*self.cells(rows), *other.cells(rows)])

    def chunks(self) -> Iterator[list[Cells]]:
        for first in range(0, self.size, _ROWS_AT_ONCE):
            yield self.cells(slice(first, first + _ROWS_AT_ONCE))


class _Part(NamedTuple):
    """Neighbouring columns, and their cells from one value."""

    columns: Mapping[str, CellKind]
    cells: Callable[[Any], Sequence[Any]]


def joined(warnings: Warnings) -> str:
    return " | ".join([f"{each['code']}: {each['message']}" for each in warnings])


def _amounts(names: Sequence[str], prefix: str = "") -> dict[str, CellKind]:
    return {prefix + name: "amount" for name in names}


def _greek_names(book: BookReply) -> Sequence[str]:
    return GREEK_NAMES[: None if book.has_10_delta else -2]


def _model_cells(model: dict[str, Any] | None) -> list[Any]:
    return [model and model[name] for name in ("type", "source", "calibration_version")]


def _flat(field: str, names: Sequence[str]) -> _Part:
    return _Part(_amounts(names, f"{field}_"), lambda values: [values and values.get(name) for name in names])


def _risk(book: BookReply) -> _Part:
    """Hedges and changes in delta are in `risk_hedge_currency`, and the rest in the row's currency."""
    names = [name for name in Risk.model_fields if book.has_10_delta or "10" not in name]

    def cells(risk: dict[str, Any] | None) -> list[Any]:
        sums = [(risk or {}).get(name) for name in names]
        return [risk and risk["spot_hedge"]["currency"], *(each and each["amount"] for each in sums)]

    return _Part({"risk_hedge_currency": "text", **_amounts(names, "risk_")}, cells)


def asked_for(book: BookReply) -> dict[str, _Part]:
    """The columns that the options add, by the field of a result or a total that they come from."""
    parts = {}
    if book.pricing.with_premium:
        parts["premium"] = _flat("premium", list(Premium.model_fields))
    if book.pricing.with_risk:
        parts["strike_vol"] = _Part({"strike_vol": "vol"}, lambda vol: [vol])
        parts["delta_percent"] = _Part({"delta_percent": "amount"}, lambda delta: [delta])
        parts["risk"] = _risk(book)
    if book.pricing.with_model_risk:
        band = _flat("model_risk", list(ModelRisk.model_fields))
        kinds: dict[str, CellKind] = {"model_risk_mixing": "number", "model_risk_mixing_source": "text"}
        parts["model_risk"] = band._replace(columns={**band.columns, **kinds})
    return parts


def _errors(error: Refusal) -> str:
    return " | ".join(f"{each.field}: {each.message}" for each in error.errors)


def _texts(book: BookReply, told: Callable[[Warnings], str]) -> dict[str, Coded]:
    """The columns that are put into words for a table."""
    count, columns = len(book.ids), book.columns
    models = Coded.combined(
        lambda pair, currency, own: _model_cells(currency and (own or book.summary["totals"][pair]["model"])),
        *(columns["pair"], columns["currency"], columns["model"]),
    )
    failures = Coded.sparse(book.failures, count)
    return {
        **{name: models.map(itemgetter(at)) for at, name in enumerate(_MODEL)},
        "clamps": columns["clamps"].map(lambda codes: None if codes is None else " ".join(codes)),
        "warnings": columns["warnings"].map(lambda warnings: None if warnings is None else told(warnings)),
        "error_code": failures.map(lambda failed: failed and failed.error.code),
        "error": failures.map(lambda failed: failed and _errors(failed.error)),
        "book_warnings": Coded.sparse({0: told(book.summary["warnings"])} if count else {}, count),
    }


def events_in_words(events: Sequence[Mapping[str, Any]]) -> str:
    return " | ".join(f"{event['type']} {event['date'] or ''}".strip() for event in events)


def tag_columns(book: BookReply) -> dict[str, list[str | None]]:
    """By heading, a cell for each trade. Too many names for a column each share one column, as JSON."""
    names = dict.fromkeys(name for tags in filter(None, book.tags) for name in tags)
    if len(names) > _MOST_TAG_COLUMNS:
        return {"tags": [json.dumps(tags, ensure_ascii=False) if tags else None for tags in book.tags]}
    return {f"tags.{name}": [tags.get(name) if tags else None for tags in book.tags] for name in names}


def _life_table(book: BookReply, text: Callable[[Sequence[Any]], Sequence[Any]]) -> ResultTable:
    """Each trade's status, events and tags."""
    events = book.columns["events"].map(lambda each: None if each is None else events_in_words(each))
    tags = tag_columns(book)

    def cells(rows: slice) -> list[Cells]:
        return [book.columns["status"][rows], events[rows], *(text(each[rows]) for each in tags.values())]

    return ResultTable(dict.fromkeys(("status", "events", *tags), "text"), len(book.ids), cells)


def result_table(
    book: BookReply,
    text: Callable[[Sequence[Any]], Sequence[Any]] = list,
    told: Callable[[Warnings], str] = joined,
) -> ResultTable:
    """A row for each trade. The user's own words go through `text`, and warnings through `told`."""
    greeks, parts = _greek_names(book) if book.pricing.with_greeks else (), asked_for(book)
    models = (total["model"] or {} for total in book.summary["totals"].values())
    sampled = ("standard_error",) * any(model.get("method") == "simulation" for model in models)
    columns: dict[str, CellKind] = {
        **{"id": "text", "pair": "text", "currency": "text"},
        **_amounts(("price", "black_scholes", *sampled, *greeks)),
        **{name: kind for part in parts.values() for name, kind in part.columns.items()},
        **{"strike": "number", "expiry_date": "date", "delivery_date": "date"},
        **_MODEL,
        **dict.fromkeys(("clamps", "warnings", "error_code", "error", "book_warnings"), "text"),
    }
    names, whole = list(columns), {**book.columns, **_texts(book, told)}
    whole["error"] = Coded(text(whole["error"].values), whole["error"].codes)

    def cells(rows: slice) -> list[Cells]:
        some: dict[str, Cells] = {"id": text(book.ids[rows])}
        details = book.details(rows) if parts else {}
        for field, part in parts.items():
            by_row = list(map(part.cells, listed(details[field])))
            some |= {name: [row[at] for row in by_row] for at, name in enumerate(part.columns)}
        carried = [text(column[rows]) for column in book.carried.values()]
        return [*(some[name] if name in some else whole[name][rows] for name in names), *carried]

    headings = [f"{heading} (sheet)" if heading.lower() in columns else heading for heading in book.carried]
    priced = ResultTable(columns | dict.fromkeys(text(headings), "as_given"), len(book.ids), cells)
    return priced.beside(_life_table(book, text))


def all_totals(book: BookReply) -> dict[str, dict[str, Any]]:
    """By pair, and under `all` the grand total."""
    grand_total = book.summary.get("grand_total")
    return {**book.summary["totals"], **({"all": grand_total} if grand_total else {})}


def total_table(book: BookReply) -> ResultTable:
    """A row for each pair, followed by those of its expiries if they are wanted. Last, the grand total."""
    parts = {name: part for name, part in asked_for(book).items() if name in OF_TOTALS}
    columns: dict[str, CellKind] = {
        **{"pair": "text", "currency": "text", "expiry": "text", "priced": "count", "failed": "count"},
        **_amounts(("price", "black_scholes", *_greek_names(book))),
        **{name: kind for part in parts.values() for name, kind in part.columns.items()},
        **_MODEL,
        "book_warnings": "text",
    }
    rows = []
    for pair, total in all_totals(book).items():
        row = {**total, **(total.get("greeks") or {}), "pair": pair, "expiry": "all"}
        row |= zip(_MODEL, _model_cells(total.get("model")), strict=True)
        for name, part in parts.items():
            row |= zip(part.columns, part.cells(total.get(name)), strict=True)
        rows.append(row)
        rows += [
            {**risk, "pair": pair, "currency": total["currency"]} for risk in total.get("by_expiry") or ()
        ]
    if about_book := joined(book.summary["warnings"]):
        rows[:1] = [{**(rows[0] if rows else {}), "book_warnings": about_book}]
    return ResultTable.of(columns, [[row.get(name) for name in columns] for row in rows])


def group_table(
    book: BookReply,
    text: Callable[[Sequence[Any]], Sequence[Any]] = list,
) -> ResultTable:
    """A row for each group. The user's own words go through `text`."""
    pricing, risk = book.pricing, _risk(book)
    tags = {f"tags.{name}": name for name in pricing.group_by or ()}
    columns: dict[str, CellKind] = {
        **dict.fromkeys((*tags, "pair", "currency"), "text"),
        **{"priced": "count", "failed": "count"},
        **_amounts(("price", *(("bid", "offer") if pricing.two_way else ()), "black_scholes")),
        **_amounts(_greek_names(book) if pricing.with_greeks else ()),
        **(risk.columns if pricing.needs_thetas else {}),
        **dict.fromkeys(("warnings", "error_code", "error", "book_warnings"), "text"),
    }
    rows: list[list[Any]] = []
    for group in book.summary["groups"]:
        row = {**group, **(group["greeks"] or {}), **(group.get("two_way") or {})}
        row |= zip(tags, text([group["tags"][name] for name in tags.values()]), strict=True)
        row |= zip(risk.columns, risk.cells(group["risk"]), strict=True)
        row["warnings"] = joined(group["warnings"])
        if error := group.get("error"):
            row["error_code"], (row["error"],) = error.code, text([_errors(error)])
        row["book_warnings"] = None if rows else joined(book.summary["warnings"])
        rows.append([row.get(name) for name in columns])
    return ResultTable.of(columns, rows)


def warning_table(book: BookReply) -> ResultTable:
    """A row for each warning of the book, and for each distinct warning or error of its trades."""
    found: dict[tuple[str, str, str], list[Any]] = {
        ("book", each["code"], each["message"]): [None, []] for each in book.summary["warnings"]
    }
    for place, warnings in enumerate(book.columns["warnings"].tolist()):
        if failed := book.failures.get(place):
            said = [("error", failed.error.code, each.message) for each in failed.error.errors]
        else:
            said = [("trade", each["code"], each["message"]) for each in warnings]
        for key in said:
            tally = found.setdefault(key, [0, []])
            tally[0] += 1
            if len(tally[1]) < _IDS_NAMED:
                tally[1].append(book.ids[place] or f"#{place + 1}")
    rows = [
        [about, code, count, ", ".join(ids), message]
        for (about, code, message), (count, ids) in found.items()
    ]
    columns: dict[str, CellKind] = {
        "about": "text",
        "code": "text",
        "trades": "count",
        "first_ids": "text",
        "message": "text",
    }
    return ResultTable.of(columns, rows)
