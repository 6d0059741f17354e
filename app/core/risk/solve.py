"""The value of one unknown at which a structure meets a target, under any model."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Literal, NamedTuple, Protocol

import numpy as np

from app.core import products
from app.core.diffusion.model import Diffusion
from app.core.errors import InputError
from app.core.jit.compiled import Floats, Records
from app.core.market.surface import Market
from app.core.portfolio.binding import bind
from app.core.portfolio.contracts import Contracts
from app.core.risk.book import GREEKS, Book, Model, Valuation, price_book
from app.core.risk.levels import copies, error_of_leg
from app.core.risk.roots import Root, Survey, survey
from app.core.risk.two_way import Widths, mids_of, shift_work, two_ways
from app.core.risk.work import precision_of, work_of
from app.core.stopping import stop_if_abandoned
from app.core.vanna_volga.model import BlackScholes

Measure = Literal["premium", "delta", "touch_probability"]


class Side(NamedTuple):
    """The bid or the offer of all the trades netted."""

    column: int
    """BID or OFFER."""
    widths: Widths


class Goal(NamedTuple):
    measure: Measure
    """Premium and delta are the whole structure's; the touch probability is the first moved leg's."""
    target: float
    preferred: float
    """Of several solutions, the nearest to this level is taken."""
    lowest: float | None = None
    highest: float | None = None
    side: Side | None = None
    """For a premium that is to be met at the bid or the offer. By default it is met at mid."""


class Trial(NamedTuple):
    """Levels that can be priced as one book."""

    levels: Floats
    market: Market
    terms: Records
    """The contracts, as [level, leg]."""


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

    def trials(self, terms: Records, levels: Floats) -> Iterator[Trial]: ...

    def work(self, book: Book, count: int, model: Model, *, greeks: bool) -> float: ...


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
        amounts = np.array([account.touch_probability for account in valuation.accounts])
    else:
        amounts = (
            valuation.greeks[:, GREEKS.index("delta")] if measure == "delta" else valuation.values["price"]
        )
    return np.where(valuation.values["priced"], amounts, np.nan)


class _Objective:
    """The measure less the target, at many levels at once. Legs that do not move are priced once."""

    def __init__(
        self, unknown: Unknown, contracts: Contracts, model: Model, goal: Goal, spend: Callable[[float], None]
    ):
        self.unknown, self.goal, self.spend = unknown, goal, spend
        by_probability = goal.measure == "touch_probability"
        # The touch probability is the flat model's, whichever model prices.
        self.model = BlackScholes() if by_probability else model
        self.legs = unknown.legs[:1] if by_probability else unknown.legs
        self.contracts, self.moved_terms = contracts, contracts.terms[self.legs]
        self.moved = bind(contracts.with_terms(self.moved_terms), unknown.market)
        self.known: dict[float, tuple[float, float]] = {}
        """By level: the sum over the moved legs, and the sum of their sizes."""
        self.first_error: InputError | None = None
        self.fixed = np.zeros(0)
        others = np.setdiff1d(np.arange(len(contracts.terms)), unknown.legs).tolist()
        if others and not by_probability:
            fixed = bind(contracts.with_terms(contracts.terms[others]), unknown.market)
            spend(work_of(unknown.market, fixed, model, greeks=goal.measure == "delta"))
            self.fixed = self._measure(unknown.market, contracts.terms[others], others)
            if self.first_error:
                raise self.first_error

    def _measure(self, market: Market, terms: Records, legs: list[int]) -> Floats:
        measure, book = self.goal.measure, bind(self.contracts.with_terms(terms), market)
        valuation = price_book(
            market, book, self.model, greeks=measure == "delta", explain=measure == "touch_probability"
        )
        for row in np.flatnonzero(~valuation.values["priced"])[:1].tolist():
            self.first_error = self.first_error or error_of_leg(valuation.error(row), legs[row % len(legs)])
        return _measured(valuation, measure)

    def __call__(self, levels: Floats) -> Floats:
        asked = levels.ravel().tolist()
        new = np.array([level for level in asked if level not in self.known])
        self.spend(self.unknown.work(self.moved, len(new), self.model, greeks=self.goal.measure == "delta"))
        for some, market, terms in self.unknown.trials(self.moved_terms, new):
            stop_if_abandoned()
            amounts = self._measure(market, terms.ravel(), self.legs).reshape(terms.shape)
            sums = zip(amounts.sum(axis=1).tolist(), np.abs(amounts).sum(axis=1).tolist(), strict=True)
            self.known.update(zip(some.tolist(), sums, strict=True))
        return np.reshape([self.total(level) - self.goal.target for level in asked], levels.shape)

    def scan(self, levels: Floats) -> Floats:
        """The values from which a search starts."""
        return self(levels)

    def total(self, level: float) -> float:
        """The measure at a level that has been tried."""
        return self.known[level][0] + float(self.fixed.sum())

    def gross(self, level: float) -> float:
        """The legs' amounts added up without their signs, at a level that has been tried."""
        return self.known[level][1] + float(np.abs(self.fixed).sum())


class _AtSide(_Objective):
    """The bid or the offer less the target. All legs are priced at each level, as their risks net."""

    def __init__(
        self, unknown: Unknown, contracts: Contracts, model: Model, goal: Goal, spend: Callable[[float], None]
    ):
        super().__init__(unknown, contracts, model, goal, spend)
        self.book, self.fixed_terms = bind(contracts, unknown.market), np.delete(contracts.terms, self.legs)
        self.quoted: dict[float, tuple[float, float]] = {}
        """By level: the bid or the offer, and the sum of the sizes of the legs' mids."""

    def __call__(self, levels: Floats) -> Floats:
        assert self.goal.side is not None
        (column, widths), asked, model = self.goal.side, levels.ravel().tolist(), self.model
        new = np.array([level for level in asked if level not in self.quoted])
        of_shift = shift_work(self.unknown.market, self.book, model, widths.barrier_shift)
        self.spend(self.unknown.work(self.book, len(new), model, greeks=True) + len(new) * of_shift)
        for some, market, moved in self.unknown.trials(self.moved_terms, new):
            stop_if_abandoned()
            terms = np.hstack([moved, copies(self.fixed_terms, len(some))])
            groups = np.repeat(np.arange(len(some)), terms.shape[1])
            mid = mids_of(market, self.contracts.with_terms(terms.ravel()), model, groups)
            found = two_ways(mid, model, widths)
            for group, error in found.errors.items():
                found.sides[group] = np.nan
                self.first_error = self.first_error or error_of_leg(error, self.legs[0])
            sizes = np.bincount(groups, np.abs(mid.values["price"])).tolist()
            sums = zip(found.sides[:, column].tolist(), sizes, strict=True)
            self.quoted.update(zip(some.tolist(), sums, strict=True))
        return np.reshape([self.total(level) - self.goal.target for level in asked], levels.shape)

    def scan(self, levels: Floats) -> Floats:
        """On grids, the Greeks of a whole scan would cost too much.

        There the scan is made at mid, and quoted two ways only where it crosses the target, or else comes
        nearest to it. Other levels take their margin from those, and this is repeated until it settles.
        """
        if not (isinstance(self.model, Diffusion) or self.contracts.has_slow_trades):
            return self(levels)
        super().__call__(levels)
        mids = np.array([_Objective.total(self, level) for level in levels.tolist()]) - self.goal.target
        values, margins = mids, np.full(len(levels), np.nan)
        while len(priced := np.flatnonzero(np.isfinite(values))):
            crossings = np.flatnonzero(values[priced[:-1]] * values[priced[1:]] < 0.0)
            near = [*crossings, *crossings + 1] or [np.abs(values[priced]).argmin()]
            if not len(wanted := np.setdiff1d(priced[near], np.flatnonzero(np.isfinite(margins)))):
                break
            margins[wanted] = self(levels[wanted]) - mids[wanted]
            mids[wanted[np.isnan(margins[wanted])]] = np.nan
            known = np.flatnonzero(np.isfinite(margins))
            values = mids + (np.interp(levels, levels[known], margins[known]) if len(known) else 0.0)
        return np.asarray(values)

    def total(self, level: float) -> float:
        if level not in self.quoted:
            self(np.array([level]))
        return self.quoted[level][0]

    def gross(self, level: float) -> float:
        self.total(level)
        return self.quoted[level][1]


def _size(trades: Records, spot: float, measure: Measure) -> float:
    """Notionals, payouts and rebates together, in the measure's unit."""
    if measure == "touch_probability":
        return 1.0
    size = 0.0
    for amount, payoff in (("quantity", "payoff"), ("rebate", "rebate_payoff")):
        size += float(np.abs(trades[amount]) @ np.where(trades[payoff] == products.PAYS_DOMESTIC, 1.0, spot))
    return size / spot if measure == "delta" else size


def _no_solution(goal: Goal, unknown: Unknown, found: Survey) -> InputError:
    what, name, market = goal.measure.replace("_", " "), unknown.name, unknown.market
    if goal.side:
        what = ("bid", "premium at the offer")[goal.side.column]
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


def solve(
    unknown: Unknown, contracts: Contracts, model: Model, goal: Goal, spend: Callable[[float], None]
) -> Solution:
    """`spend` is told the work of each trial first, and may refuse it."""
    objective = (_AtSide if goal.side else _Objective)(unknown, contracts, model, goal, spend)
    book = bind(contracts, unknown.market)
    levels = unknown.scan(book, goal)
    values = objective.scan(levels)
    priced = np.isfinite(values)
    if objective.first_error and not priced.any():
        raise objective.first_error

    precision = precision_of(unknown.market, book, objective.model)
    size, of_delta = _size(book.trades, unknown.market.spot, goal.measure), goal.measure == "delta"
    size = max(size, abs(goal.target))  # An amount that is solved for may far outgrow the one sent.
    noise = size * (precision.delta_noise if of_delta else precision.price_noise)
    step = size * (precision.delta_step if of_delta else precision.price_step)
    tolerance = max(noise, min(1000.0 * noise, precision.of_target * abs(goal.target) or math.inf))
    search = partial(survey, objective, levels[priced], values[priced], noise=noise, preferred=goal.preferred)
    found = search(tolerance=tolerance)
    if found.jumps and not found.roots and step > tolerance:  # The jump may be the pricer's own.
        tolerance = step
        found = search(tolerance=tolerance)
    # Trades that are all dead or far out of the money cost nothing, but that is not what was asked.
    roots = [root for root in found.roots if root.crosses or objective.gross(root.level) > 1000.0 * noise]
    # A root that lies on the scan may rest on an estimated margin.
    roots = [root for root in roots if abs(objective.total(root.level) - goal.target) <= tolerance]
    if not roots:
        raise _no_solution(goal, unknown, found)
    taken = min(roots, key=lambda root: (root.flat is not None, abs(math.log(root.level / goal.preferred))))
    others = [root for root in roots if root is not taken]
    achieved, searched = objective.total(taken.level), (float(levels[0]), float(levels[-1]))
    return Solution(taken, others, achieved, searched, tolerance, int((~priced).sum()))
