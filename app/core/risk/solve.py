"""The value of one unknown at which a structure meets a target, under any model."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Literal, NamedTuple, Protocol

import numpy as np

from app.core import products
from app.core.diffusion.model import DEFAULT_TOLERANCE, Diffusion
from app.core.errors import InputError
from app.core.jit.compiled import Floats, Records
from app.core.market.surface import Market
from app.core.risk.book import GREEKS, Book, Model, Valuation, price_book
from app.core.risk.levels import error_of_leg, gamma_and_touch_probability
from app.core.risk.roots import Root, Survey, survey
from app.core.risk.work import work_of
from app.core.stopping import stop_if_abandoned
from app.core.vanna_volga.model import BlackScholes

Measure = Literal["premium", "delta", "touch_probability"]

_NOISE = {"premium": 1e-12, "delta": 1e-10, "touch_probability": 1e-12}
"""What rounding may do to each measure, as a share of the structure's size."""
_GRID_NOISE = {"premium": 3e-8, "delta": 1e-6}
"""The same under a diffusion model, whose values take small steps as the grid changes with the level."""


class Goal(NamedTuple):
    measure: Measure
    """Premium and delta are the whole structure's; the touch probability is the first moved leg's."""
    target: float
    preferred: float
    """Of several solutions, the nearest to this level is taken."""
    lowest: float | None = None
    highest: float | None = None


class Batch(NamedTuple):
    """What can be priced as one book."""

    levels: Floats
    market: Market
    trades: Records
    """As [level, leg]."""


class Unknown(Protocol):
    """What a search moves. Its values are called levels."""

    @property
    def name(self) -> str: ...

    @property
    def market(self) -> Market: ...

    @property
    def legs(self) -> list[int]:
        """The trades whose value it moves."""

    def scan(self, book: Book, goal: Goal) -> Floats:
        """Rising levels, close enough together to show each turn."""

    def batches(self, moved: Book, levels: Floats) -> Iterator[Batch]: ...

    def work(self, moved: Book, count: int, model: Model, *, greeks: bool) -> float: ...


class Solution(NamedTuple):
    taken: Root
    others: list[Root]
    achieved: float
    searched: tuple[float, float]
    tolerance: float
    """How far from the target a solution may be, in the target's unit."""
    unpriced: int
    """How many levels of the scan had no price."""


def _measured(valuation: Valuation, measure: Measure) -> Floats:
    """By trade; NaN where there is no price."""
    if measure == "touch_probability":
        amounts = gamma_and_touch_probability(valuation)[1]
    else:
        amounts = (
            valuation.greeks[:, GREEKS.index("delta")] if measure == "delta" else valuation.values["price"]
        )
    return np.where(valuation.values["priced"], amounts, np.nan)


class _Objective:
    """The measure less the target, at many levels at once. Legs that do not move are priced once."""

    def __init__(
        self, unknown: Unknown, book: Book, model: Model, goal: Goal, spend: Callable[[float], None]
    ):
        self.unknown, self.goal, self.spend = unknown, goal, spend
        by_probability = goal.measure == "touch_probability"
        # The touch probability is the flat model's, whichever model prices.
        self.model = BlackScholes() if by_probability else model
        self.legs = unknown.legs[:1] if by_probability else unknown.legs
        self.moved = Book(book.expiries, book.trades[self.legs])
        self.known: dict[float, tuple[float, float]] = {}
        """By level: the sum over the moved legs, and the sum of their sizes."""
        self.first_error: InputError | None = None
        self.fixed = np.zeros(0)
        others = np.setdiff1d(np.arange(len(book.trades)), unknown.legs).tolist()
        if others and not by_probability:
            fixed = Book(book.expiries, book.trades[others])
            spend(work_of(unknown.market, fixed, model, greeks=goal.measure == "delta"))
            self.fixed = self._measure(unknown.market, fixed.trades, others)
            if self.first_error:
                raise self.first_error

    def _measure(self, market: Market, trades: Records, legs: list[int]) -> Floats:
        measure, book = self.goal.measure, Book(self.moved.expiries, trades)
        options = {"greeks": measure == "delta", "explain": measure == "touch_probability"}
        valuation = price_book(market, book, self.model, **options)
        for row in np.flatnonzero(~valuation.values["priced"])[:1].tolist():
            self.first_error = self.first_error or error_of_leg(valuation.error(row), legs[row % len(legs)])
        return _measured(valuation, measure)

    def __call__(self, levels: Floats) -> Floats:
        asked = levels.ravel().tolist()
        new = np.array([level for level in asked if level not in self.known])
        self.spend(self.unknown.work(self.moved, len(new), self.model, greeks=self.goal.measure == "delta"))
        for some, market, trades in self.unknown.batches(self.moved, new):
            stop_if_abandoned()
            amounts = self._measure(market, trades.ravel(), self.legs).reshape(trades.shape)
            sums = zip(amounts.sum(axis=1).tolist(), np.abs(amounts).sum(axis=1).tolist(), strict=True)
            self.known.update(zip(some.tolist(), sums, strict=True))
        return np.reshape([self.total(level) - self.goal.target for level in asked], levels.shape)

    def total(self, level: float) -> float:
        """The measure at a level that has been tried."""
        return self.known[level][0] + float(self.fixed.sum())

    def gross(self, level: float) -> float:
        """The legs' amounts added up without their signs, at a level that has been tried."""
        return self.known[level][1] + float(np.abs(self.fixed).sum())


def _size(trades: Records, spot: float, measure: Measure) -> float:
    """Notionals, payouts and rebates together, in the measure's unit."""
    if measure == "touch_probability":
        return 1.0
    size = 0.0
    for amount, payoff in (("quantity", "payoff"), ("rebate", "rebate_payoff")):
        size += float(np.abs(trades[amount]) @ np.where(trades[payoff] == products.PAYS_DOMESTIC, 1.0, spot))
    return size / spot if measure == "delta" else size


def _grid_step(market: Market, book: Book, model: Diffusion, measure: Measure) -> float:
    """As a share of the size. Where one grid gives way to another, values step by up to the model's error."""
    step = _GRID_NOISE[measure] / _GRID_NOISE["premium"] * (model.tolerance or DEFAULT_TOLERANCE)
    if measure == "premium" and np.all(book.trades["payoff"] == products.VANILLA):
        vols = price_book(market, book, BlackScholes()).fits["vol"]
        step *= min(float(np.max(vols * np.sqrt(book.expiries["years"]))), 1.0)
    return step


def _no_solution(goal: Goal, unknown: Unknown, found: Survey) -> InputError:
    what, name, market = goal.measure.replace("_", " "), unknown.name, unknown.market
    unit = {"premium": f" {market.pair.domestic}", "delta": f" {market.pair.foreign}"}.get(goal.measure, "")
    least, most = (
        f"{found.values[index] + goal.target:.10g} (at {found.levels[index]:.8g})"
        for index in (found.values.argmin(), found.values.argmax())
    )
    message = (
        f"No {name} from {found.levels[0]:.8g} to {found.levels[-1]:.8g} gives a {what} of "
        f"{goal.target:.10g}{unit}. The {what} that can be reached runs from {least} to {most}."
    )
    for jump in found.jumps[:3]:
        before, after = jump.before + goal.target, jump.after + goal.target
        message += f" At {jump.level:.8g} it jumps over the target, from {before:.10g} to {after:.10g}."
    if found.roots:
        message += (
            f" It is zero only where every trade's own {what} vanishes, as at {found.roots[0].level:.8g}."
        )
    return InputError("target.value", f"{message} Change the target, the trades or the range.", "no_solution")


def solve(unknown: Unknown, book: Book, model: Model, goal: Goal, spend: Callable[[float], None]) -> Solution:
    """The book's strikes are fixed. `spend` is told the work of each batch first, and may refuse it."""
    objective, levels = _Objective(unknown, book, model, goal, spend), unknown.scan(book, goal)
    values = objective(levels)
    priced = np.isfinite(values)
    if objective.first_error and not priced.any():
        raise objective.first_error

    on_grids = objective.model if isinstance(objective.model, Diffusion) else None
    noises, share = (_GRID_NOISE, 1e-3) if on_grids else (_NOISE, 1e-7)
    size = _size(book.trades, unknown.market.spot, goal.measure)
    noise = noises[goal.measure] * size
    tolerance = max(noise, min(1000.0 * noise, share * abs(goal.target) or math.inf))
    search = partial(survey, objective, levels[priced], values[priced], noise=noise, preferred=goal.preferred)
    found = search(tolerance=tolerance)
    if on_grids and found.jumps and not found.roots:
        tolerance = max(tolerance, size * _grid_step(unknown.market, book, on_grids, goal.measure))
        found = search(tolerance=tolerance)
    # Trades that are all dead or far out of the money cost nothing, but that is not what was asked.
    roots = [root for root in found.roots if root.crosses or objective.gross(root.level) > 1000.0 * noise]
    if not roots:
        raise _no_solution(goal, unknown, found)
    taken = min(roots, key=lambda root: (root.flat is not None, abs(math.log(root.level / goal.preferred))))
    others = [root for root in roots if root is not taken]
    achieved, searched = objective.total(taken.level), (float(levels[0]), float(levels[-1]))
    return Solution(taken, others, achieved, searched, tolerance, int((~priced).sum()))
