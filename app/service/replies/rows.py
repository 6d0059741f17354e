"""Reads the core's records as plain Python numbers, which is many times faster than NumPy scalars."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import msgspec
import numpy as np

from app.core.errors import InputError
from app.core.jit.compiled import Floats, Indices, Records
from app.core.jit.records import row_reader
from app.core.market.moments import date_of
from app.core.market.term_structure import Expiry, Fit
from app.core.portfolio.binding import Book
from app.core.portfolio.contracts import Contract
from app.core.portfolio.states import Life
from app.core.risk.book import GREEKS, Valuation
from app.core.risk.valuation import Note, group_sums
from app.core.vanna_volga.clamps import Clamp
from app.core.vanna_volga.pricer import Value
from app.service.requests.expiry import Timing

_ROWS_AT_ONCE = 5000
_STRUCT = partial(msgspec.defstruct, frozen=True, gc=False)
"""Quicker than a named tuple, both to make and to read."""

fit_rows = row_reader(Fit, _STRUCT)
contract_rows = row_reader(Contract, _STRUCT)
life_rows = row_reader(Life, _STRUCT)
value_rows = row_reader(Value, _STRUCT)


class Row(NamedTuple):
    """One trade of a valuation."""

    contract: Contract
    life: Life
    value: Value
    timing: Timing
    fit: Fit
    note: Note | None
    """If a numerical model priced it."""


def _picked(records: Records, places: Indices | None) -> Records:
    return records if places is None else records.take(places)


def timings_of(book: Book, places: Indices | None = None) -> list[Timing]:
    """For these of the book's maturities; by default for all."""
    contracts = book.contracts
    assert contracts is not None
    cuts = contracts.cuts if places is None else [contracts.cuts[place] for place in places.tolist()]
    columns = (
        _picked(each, places).tolist()
        for each in (book.expiries, contracts.maturities, book.countdowns["delivery_years"])
    )
    return [
        Timing(Expiry(*expiry), date_of(day), date_of(delivery_day), cut, delivery_years)
        for expiry, (day, _, _, delivery_day), delivery_years, cut in zip(*columns, cuts, strict=True)
    ]


def rows_of(valuation: Valuation, rows: Indices | None = None) -> list[Row]:
    """These rows; by default all."""
    book, notes = valuation.book, valuation.notes
    assert book.contracts is not None
    terms = _picked(book.contracts.terms, rows)
    places = None if rows is None else terms["maturity"]
    timings, fits = timings_of(book, places), fit_rows(_picked(valuation.fits, places))
    lives, values = life_rows(_picked(book.lives, rows)), value_rows(_picked(valuation.values, rows))
    found = []
    for index, contract in enumerate(contract_rows(terms)):
        row, place = (index, contract.maturity) if rows is None else (rows.item(index), index)
        found.append(Row(contract, lives[index], values[index], timings[place], fits[place], notes.get(row)))
    return found


def each_row(valuation: Valuation, rows: Indices) -> Iterator[Row]:
    """As `rows_of`, a few thousand at a time: an object for every row of a large book would fill the
    memory."""
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        yield from rows_of(valuation, rows[first : first + _ROWS_AT_ONCE])


def greeks_of(row: Sequence[float], has_10_delta: bool) -> dict[str, float]:
    """`Greeks`, from a row of `Valuation.greeks`."""
    greeks = dict(zip(GREEKS, row, strict=True))
    if not has_10_delta:
        del greeks["rr10"], greeks["bf10"]
    return greeks


def clamp_codes(clamps: int) -> list[str]:
    return [clamp.code for clamp in Clamp(clamps)] if clamps else []


def cell_error(error: InputError) -> dict[str, str]:
    return {"code": error.code, "field": error.field, "message": error.message}


def sums_by_group(amounts: Floats, valuation: Valuation, groups: Indices) -> Floats:
    """Adds up `amounts[row, column]` over each group's rows that have a price."""
    return group_sums(np.where(valuation.values["priced"], amounts.T, 0.0), groups)
