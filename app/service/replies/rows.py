"""Reads the core's records as plain Python numbers, which is many times faster than NumPy scalars."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import msgspec

from app.core.diffusion.pricer import Result
from app.core.errors import InputError
from app.core.jit.records import row_reader
from app.core.market.term_structure import Fit
from app.core.products import Trade
from app.core.risk.book import GREEKS, Valuation
from app.core.vanna_volga.clamps import Clamp
from app.core.vanna_volga.explain import Explanation
from app.core.vanna_volga.legs import Part
from app.core.vanna_volga.pricer import Value
from app.service.requests.expiry import Timing, Timings

_STRUCT = partial(msgspec.defstruct, frozen=True, gc=False)
"""Quicker than a named tuple, both to make and to read."""

fit_rows = row_reader(Fit, _STRUCT)
trade_rows = row_reader(Trade, _STRUCT)
value_rows = row_reader(Value, _STRUCT)
part_rows = row_reader(Part, _STRUCT)
explanation_rows = row_reader(Explanation, _STRUCT)


class Row(NamedTuple):
    """One trade of a valuation."""

    trade: Trade
    value: Value
    timing: Timing
    fit: Fit
    result: Result | None
    """Under a diffusion model."""


def rows_of(valuation: Valuation, timings: Timings) -> list[Row]:
    fits, values, results, rows = (
        fit_rows(valuation.fits),
        value_rows(valuation.values),
        valuation.results,
        [],
    )
    for index, trade in enumerate(trade_rows(valuation.book.trades)):
        result = results[index] if results else None
        terms = trade, values[index], timings[trade.expiry], fits[trade.expiry], result
        rows.append(tuple.__new__(Row, terms))  # skips a slow Python call
    return rows


def greeks_of(row: Sequence[float], has_10_delta: bool) -> dict[str, float]:
    """`Greeks`, from a row of `Valuation.greeks`."""
    greeks = dict(zip(GREEKS, row, strict=False))
    if not has_10_delta:
        del greeks["rr10"], greeks["bf10"]
    return greeks


def clamp_codes(clamps: int) -> list[str]:
    return [clamp.code for clamp in Clamp(clamps)] if clamps else []


def cell_error(error: InputError) -> dict[str, str]:
    return {"code": error.code, "field": error.field, "message": error.message}
