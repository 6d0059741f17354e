"""The pairs' columns as those of the whole book, and those as an object for each trade."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import repeat
from typing import Any

import msgspec
import numpy as np

from app.core.jit.compiled import Floats, Indices
from app.schemas.coded import Coded, listed
from app.schemas.streams import GREEK_NAMES, BookReply, Failed, Priced

_CODED = (
    "pair",
    "currency",
    "clamps",
    "warnings",
    "status",
    "events",
    "expiry_date",
    "delivery_date",
    "model",
)
_FLOATS = ("price", "black_scholes", "strike", "standard_error", *GREEK_NAMES)
_GreekValues = msgspec.defstruct(
    "GreekValues", [(name, Any, None) for name in GREEK_NAMES], omit_defaults=True, gc=False
)


def gathered(pairs: Sequence[tuple[Indices, Mapping[str, Floats | Coded]]], count: int) -> dict[str, Any]:
    """As `BookReply.columns`, from each pair's places and columns."""
    book: dict[str, Any] = {name: Coded.all(None, count) for name in _CODED}
    book |= dict.fromkeys(_FLOATS, np.broadcast_to(np.nan, count))
    if len(pairs) == 1 and len(pairs[0][0]) == count:
        return book | dict(pairs[0][1])
    for name in {name for _, columns in pairs for name in columns}:
        values, cells = [None], np.zeros(count, np.int64) if name in _CODED else np.full(count, np.nan)
        for places, columns in pairs:
            if isinstance(column := columns.get(name, np.nan), Coded):
                cells[places] = len(values) + column.codes
                values += column.values
            else:
                cells[places] = column
        book[name] = Coded(values, cells) if name in _CODED else cells
    return book


def _carried(book: BookReply, places: slice) -> Iterable[dict[str, str] | None]:
    for cells in zip(*(column[places] for column in book.carried.values()), strict=True):
        named = zip(book.carried, cells, strict=True)
        yield {heading: str(cell) for heading, cell in named if cell is not None} or None


def results_of(book: BookReply, columns: Mapping[str, Any], places: slice) -> list[Priced | Failed]:
    def cells(name: str) -> Sequence[Any]:
        return listed(columns[name][places])

    fields: dict[str, Iterable[Any]] = {"id": book.ids[places], "tags": book.tags[places]}
    fields |= {name: cells(name) for name in Priced.__struct_fields__ if name in columns}
    fields |= {name: listed(column) for name, column in book.details(places).items()}
    if book.pricing.with_greeks:
        fields["greeks"] = map(_GreekValues, *map(cells, GREEK_NAMES))
    if book.carried:
        fields["carried"] = _carried(book, places)
    results: list[Priced | Failed]
    results = list(map(Priced, *(fields.get(name, repeat(None)) for name in Priced.__struct_fields__)))
    for at in np.flatnonzero(np.isnan(columns["price"][places])).tolist():
        results[at] = msgspec.structs.replace(book.failures[places.start + at], carried=results[at].carried)
    return results
