"""A structure priced on a grid, under any model.

Spots and levels belong to a trade's row, so all of their cells are one book. Each shift of the quotes
is a market of its own, and so is each expiry at each later time.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from app.core.diffusion.pricer import Result
from app.core.errors import InputError
from app.core.jit.compiled import Floats, Indices, Records
from app.core.market.clock import Step
from app.core.market.surface import Market, fit_error
from app.core.market.term_structure import FIT, SAME_EXPIRY
from app.core.risk.ageing import age_trades, aged_markets, expiries_after
from app.core.risk.book import GREEKS, Book, Model, Valuation, price_book
from app.core.risk.levels import (
    NARROWEST,
    Flags,
    Level,
    copies,
    copies_at_once,
    error_of_leg,
    gamma_and_touch_probability,
    move,
    work_of_copies,
)
from app.core.risk.pricers import pricer_of
from app.core.vanna_volga.pricer import VALUE

FLAT_GREEKS = ("delta", "gamma", "vega", "vanna", "volga")
_LOWEST_VOL = 1e-5
_WORK_OF_MARKET, _WORK_OF_QUOTE = 1000.0, 4.0
_TERM_STRUCTURE_FIELDS = ("earlier", "later", "extrapolated", "falling_variance")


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
    values: Floats
    """Years that pass on the volatility clock."""
    spot_years: Floats
    """By value, as in `Step`."""


Axis = SpotAxis | LevelAxis | QuoteAxis | TimeAxis


class Grid(NamedTuple):
    """Cells are numbered with the last axis running fastest. With no axis, the one cell is the base."""

    market: Market
    book: Book
    """With its strikes fixed."""
    model: Model
    axes: Sequence[Axis]
    greeks: bool
    explain: bool


class Block:
    """The results of some cells that share their quotes and their time. Arrays are [cell, trade]."""

    def __init__(self, cells: Indices, trades: Records, expiries: Records) -> None:
        self.cells, self.trades = cells, trades
        self.expiries, self.fits = expiries, np.zeros(len(expiries), FIT)
        """By expiry, as they are at these cells' time."""
        self.values = np.zeros(trades.shape, VALUE)
        self.greeks = np.zeros((*trades.shape, len(GREEKS)))
        self.flat_greeks = np.zeros((*trades.shape, len(FLAT_GREEKS)))
        self.gamma, self.touch_probability = np.zeros(trades.shape), np.zeros(trades.shape)
        self.explained = False
        """Whether the last three are filled."""
        self.path_assumed = np.zeros(trades.shape, bool)
        self.past_expiry = np.zeros(len(expiries), bool)
        self.errors: dict[tuple[int, int], InputError] = {}
        """For every result that is not `priced`."""
        self.results: dict[tuple[int, int], Result] = {}
        """Under a diffusion model."""

    def refuse(self, where: Flags, error: InputError) -> None:
        self.errors.update(((cell, leg), error) for cell, leg in np.argwhere(where).tolist())

    def record(self, where: Flags, valuation: Valuation) -> None:
        self.values[where] = valuation.values
        if valuation.greeks.size:
            self.greeks[where] = valuation.greeks
        if len(valuation.explanations):
            self.explained = True
            self.flat_greeks[where] = np.column_stack([valuation.explanations[name] for name in FLAT_GREEKS])
            self.gamma[where], self.touch_probability[where] = gamma_and_touch_probability(valuation)
        if valuation.results:
            places = ((cell, leg) for cell, leg in np.argwhere(where).tolist())
            self.results.update(zip(places, valuation.results, strict=True))
        failed = np.flatnonzero(~valuation.values["priced"])
        for row, (cell, leg) in zip(failed.tolist(), np.argwhere(where)[failed].tolist(), strict=True):
            self.errors[cell, leg] = error_of_leg(valuation.error(row), leg)


def _moves_market(axis: Axis) -> bool:
    return isinstance(axis, QuoteAxis | TimeAxis)


def work_of_grid(grid: Grid) -> float:
    markets = math.prod(len(axis.values) for axis in grid.axes if _moves_market(axis))
    count = math.prod(len(axis.values) for axis in grid.axes if not _moves_market(axis))
    books = len(grid.book.expiries) if any(isinstance(axis, TimeAxis) for axis in grid.axes) else 1
    books *= math.ceil(count / copies_at_once(grid.book))
    setting_up = books * (_WORK_OF_MARKET + _WORK_OF_QUOTE * len(grid.market.quotes))
    return markets * (
        setting_up + work_of_copies(grid.market, grid.book, count, grid.model, greeks=grid.greeks)
    )


def _shifted(market: Market, axis: QuoteAxis, shift: float) -> Market:
    """A quote with no 10-delta part ignores a shift of that part."""
    quotes = [quote._replace(**{axis.name: getattr(quote, axis.name) + shift}) for quote in market.quotes]
    return market._replace(quotes=quotes)


def _volatility_error(market: Market) -> InputError | None:
    for quote, name in zip(market.quotes, market.names, strict=True):
        if quote.atm < _LOWEST_VOL:
            message = (
                f"The shift takes the {name.expiry} ATM volatility to {quote.atm:.6g}, and it must be at "
                f"least {_LOWEST_VOL:g}. Use a smaller shift: one point is 0.01."
            )
            return InputError(f"market.quotes[{name.position}].atm", message, "negative_volatility")
    return None


def _refuse_crossed(block: Block) -> Flags:
    """Returns where the barriers are in order."""
    lower, upper = block.trades["lower"], block.trades["upper"]
    in_order: Flags = upper > lower * NARROWEST
    for cell, leg in np.argwhere(~in_order).tolist():
        message = (
            f"Here the lower barrier, {lower[cell, leg]:g}, is not below the upper, {upper[cell, leg]:g}. "
            "Keep the axis on its own side of the other barrier."
        )
        block.errors[cell, leg] = InputError(f"trades[{leg}].lower_barrier", message, "barriers_crossed")
    return in_order


def _price(grid: Grid, block: Block, market: Market, book: Book, where: Flags) -> Records:
    valuation = price_book(market, book, grid.model, greeks=grid.greeks, explain=grid.explain)
    block.record(where, valuation)
    return valuation.fits


def _price_later(grid: Grid, block: Block, market: Market, step: Step, valid: Flags) -> None:
    flat = not pricer_of(grid.model).uses_smile
    for index, (fit, aged) in enumerate(
        aged_markets(market, grid.book.expiries, block.expiries, step, flat=flat)
    ):
        where = valid & (grid.book.trades["expiry"] == index)
        if aged is None:
            block.refuse(where, fit_error(market, fit).under("market"))
        elif where.any():
            trades = block.trades[where]
            trades["expiry"] = 0
            block.fits[index] = _price(grid, block, aged, Book(block.expiries[index, None], trades), where)[0]
        for name in _TERM_STRUCTURE_FIELDS:  # these speak of the quotes as they were sent
            block.fits[name][index] = fit[name]
        block.fits["replaced"][index] |= fit["replaced"]


def _block(grid: Grid, cells: Indices, steps: Sequence[Indices]) -> Block:
    """`steps` holds each cell's place on each axis."""
    market, today = grid.market, grid.book.expiries
    block, lapse = Block(cells, copies(grid.book.trades, len(cells)), today), None
    for axis, step in zip(grid.axes, steps, strict=True):
        if isinstance(axis, SpotAxis):
            block.trades["spot"] = axis.values[step, None]
        elif isinstance(axis, LevelAxis):
            move(block.trades, axis.level, axis.values[step])
        elif isinstance(axis, QuoteAxis):
            market = _shifted(market, axis, float(axis.values[step[0]]))
        elif elapsed := float(axis.values[step[0]]):
            lapse = Step(elapsed, float(axis.spot_years[step[0]]))
            block.expiries = expiries_after(market, today, lapse)
            block.past_expiry = elapsed > today["years"] + SAME_EXPIRY
    valid = _refuse_crossed(block)
    block.path_assumed = age_trades(block.trades, market.spot, today, block.expiries)

    if error := _volatility_error(market):
        block.refuse(valid, error)
    elif lapse:
        _price_later(grid, block, market, lapse, valid)
    elif valid.any():
        block.fits = _price(grid, block, market, Book(today, block.trades[valid]), valid)
    return block


def price_grid(grid: Grid) -> Iterator[Block]:
    """Every cell once, in no set order. A result that cannot be priced spares the rest."""
    shape = [len(axis.values) for axis in grid.axes]
    order = sorted(range(len(shape)), key=lambda index: not _moves_market(grid.axes[index]))
    markets = math.prod(len(axis.values) for axis in grid.axes if _moves_market(axis))
    batch = copies_at_once(grid.book)
    for shared in np.arange(math.prod(shape)).reshape(shape).transpose(order).reshape(markets, -1):
        for first in range(0, len(shared), batch):
            cells = shared[first : first + batch]
            yield _block(grid, cells, np.unravel_index(cells, shape) if shape else ())
