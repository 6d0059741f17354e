"""A structure priced on a grid, under any model.

Spots and levels belong to a row, so all of their cells are one book. Each shift of the quotes, and each later
time, is a market of its own.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from app.core.errors import InputError
from app.core.jit.compiled import Floats, Indices, Records
from app.core.market.clock import NO_STEP, Step
from app.core.market.moves import LOWEST_VOL, Shift, moved
from app.core.market.surface import Market
from app.core.portfolio.binding import bind
from app.core.portfolio.contracts import Contracts
from app.core.risk.book import Model, Valuation, price_book
from app.core.risk.levels import (
    NARROWEST,
    Level,
    copies,
    copies_at_once,
    error_of_leg,
    move,
    work_of_copies,
)

_WORK_OF_MARKET, _WORK_OF_QUOTE = 1000.0, 4.0


class SpotAxis(NamedTuple):
    values: Floats


class LevelAxis(NamedTuple):
    values: Floats
    level: Level


class QuoteAxis(NamedTuple):
    values: Floats
    """Added to that quote at every expiry."""
    name: Literal["atm", "rr25", "bf25", "rr10", "bf10"]


class TimeAxis(NamedTuple):
    values: Sequence[Step]


Axis = SpotAxis | LevelAxis | QuoteAxis | TimeAxis


class ScenarioGrid(NamedTuple):
    """Cells are numbered with the last axis running fastest. With no axis, the one cell is the base."""

    market: Market
    contracts: Contracts
    model: Model
    axes: Sequence[Axis]
    greeks: bool
    explain: bool


class CellBlock(NamedTuple):
    """The results of some cells that share their quotes and their time."""

    cells: Indices
    spots: Floats
    """By cell."""
    valuation: Valuation
    """Its rows are the first cell's trades, then the second's, and so on."""
    errors: dict[int, InputError]
    """By row, for every trade that has no price."""


def _moves_market(axis: Axis) -> bool:
    return isinstance(axis, QuoteAxis | TimeAxis)


def work_of_grid(grid: ScenarioGrid) -> float:
    book = bind(grid.contracts, grid.market)
    markets = math.prod(len(axis.values) for axis in grid.axes if _moves_market(axis))
    count = math.prod(len(axis.values) for axis in grid.axes if not _moves_market(axis))
    books = len(book.expiries) if any(isinstance(axis, TimeAxis) for axis in grid.axes) else 1
    books *= math.ceil(count / copies_at_once(len(book.trades)))
    setting_up = books * (_WORK_OF_MARKET + _WORK_OF_QUOTE * len(grid.market.quotes))
    return markets * (setting_up + work_of_copies(grid.market, book, count, grid.model, greeks=grid.greeks))


def _volatility_error(market: Market, shifts: Sequence[Shift]) -> InputError | None:
    size = sum(shift.size for shift in shifts if shift.name == "atm")
    for quote, name in zip(market.quotes, market.names, strict=True):
        if quote.atm + size < LOWEST_VOL:
            message = (
                f"The shift takes the {name.expiry} ATM volatility to {quote.atm + size:.6g}, and it must be "
                f"at least {LOWEST_VOL:g}. Use a smaller shift: one point is 0.01."
            )
            return InputError(f"market.quotes[{name.position}].atm", message, "negative_volatility")
    return None


def _crossed_barriers(terms: Records, legs: int) -> dict[int, InputError]:
    """By row, an error for each whose barriers are out of order."""
    errors, lower, upper = {}, terms["lower"], terms["upper"]
    for row in np.flatnonzero(upper <= lower * NARROWEST).tolist():
        message = (
            f"Here the lower barrier, {lower[row]:g}, is not below the upper, {upper[row]:g}. "
            "Keep the axis on its own side of the other barrier."
        )
        errors[row] = InputError(f"trades[{row % legs}].lower_barrier", message, "barriers_crossed")
    return errors


def _block(grid: ScenarioGrid, cells: Indices, steps: Sequence[Indices]) -> CellBlock:
    """`steps` holds each cell's place on each axis."""
    terms, spots = copies(grid.contracts.terms, len(cells)), np.full(len(cells), grid.market.spot)
    shifts, lapse, legs = [], NO_STEP, len(grid.contracts.terms)
    for axis, step in zip(grid.axes, steps, strict=True):
        if isinstance(axis, SpotAxis):
            spots = axis.values[step]
        elif isinstance(axis, LevelAxis):
            move(terms, axis.level, axis.values[step])
        elif isinstance(axis, QuoteAxis):
            shifts.append(Shift(axis.name, float(axis.values[step[0]])))
        else:
            lapse = axis.values[step[0]]
    errors = _crossed_barriers(terms.ravel(), legs)
    if error := _volatility_error(grid.market, shifts):
        errors = dict.fromkeys(range(terms.size), error) | errors
    terms.ravel()["strike"][list(errors)] = np.nan  # Binding passes over a contract that has no strike.

    market = moved(grid.market, shifts=shifts, lapse=lapse)
    book = bind(grid.contracts.with_terms(terms.ravel()), market, spots=np.repeat(spots, legs))
    valuation = price_book(market, book, grid.model, greeks=grid.greeks, explain=grid.explain)
    for row in np.flatnonzero(~valuation.values["priced"]).tolist():
        if row not in errors:
            errors[row] = error_of_leg(valuation.error(row), row % legs)
    return CellBlock(cells, spots, valuation, errors)


def price_grid(grid: ScenarioGrid) -> Iterator[CellBlock]:
    """Every cell once, in no set order. A result that cannot be priced spares the rest."""
    shape = [len(axis.values) for axis in grid.axes]
    order = sorted(range(len(shape)), key=lambda index: not _moves_market(grid.axes[index]))
    markets = math.prod(len(axis.values) for axis in grid.axes if _moves_market(axis))
    batch = copies_at_once(len(grid.contracts.terms))
    for shared in np.arange(math.prod(shape)).reshape(shape).transpose(order).reshape(markets, -1):
        for first in range(0, len(shared), batch):
            cells = shared[first : first + batch]
            yield _block(grid, cells, np.unravel_index(cells, shape) if shape else ())
