"""The strike or barrier at which a structure meets a target, under any model."""

import math
from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from app.core import products
from app.core.compiled import Floats, Records
from app.core.diffusion.model import DEFAULT_TOLERANCE, Diffusion
from app.core.errors import InputError
from app.core.market.surface import Market
from app.core.risk.book import GREEKS, Book, Model, Valuation, price_book
from app.core.risk.levels import (
    NARROWEST,
    Level,
    copies,
    copies_at_once,
    error_of_leg,
    gamma_and_touch_probability,
    move,
    work_of_copies,
)
from app.core.risk.roots import Root, Survey, survey
from app.core.vanna_volga.model import BlackScholes

Measure = Literal["premium", "delta", "touch_probability"]

_SCAN_LEVELS, _MOST_LANDMARKS = 80, 6
_WIDEST_RATIO, _WIDEST_DEVIATIONS = 20.0, 8.0
_LOWEST_LEVEL, _HIGHEST_LEVEL = 1e-12, 1e12
_NOISE = {"premium": 1e-12, "delta": 1e-10, "touch_probability": 1e-12}
"""What rounding may do to each measure, as a share of the structure's size."""
_GRID_NOISE = {"premium": 3e-8, "delta": 1e-6}
"""The same under a diffusion model, whose values take small steps as the grid changes with the level."""


class Goal(NamedTuple):
    level: Level
    measure: Measure
    """Premium and delta are the whole structure's; the touch probability is the first moved leg's."""
    target: float
    preferred: float
    """Of several solutions, the nearest to this level is taken."""
    lowest: float | None = None
    highest: float | None = None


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
    """The measure less the target, at many levels in one book. Legs that do not move are priced once."""

    def __init__(self, market: Market, book: Book, model: Model, goal: Goal, spend: Callable[[float], None]):
        self.market, self.goal, self.spend = market, goal, spend
        by_probability = goal.measure == "touch_probability"
        # The touch probability is the flat model's, whichever model prices.
        self.model = BlackScholes() if by_probability else model
        self.legs = goal.level.legs[:1] if by_probability else goal.level.legs
        self.moved = Book(book.expiries, book.trades[self.legs])
        self.known: dict[float, tuple[float, float]] = {}
        """By level: the sum over the moved legs, and the sum of their sizes."""
        self.first_error: InputError | None = None
        self.fixed = np.zeros(0)
        others = np.setdiff1d(np.arange(len(book.trades)), goal.level.legs).tolist()
        if others and not by_probability:
            fixed = Book(book.expiries, book.trades[others])
            spend(work_of_copies(market, fixed, 1, model, greeks=goal.measure == "delta"))
            self.fixed = self._measure(fixed.trades, others)
            if self.first_error:
                raise self.first_error

    def _measure(self, trades: Records, legs: list[int]) -> Floats:
        measure, book = self.goal.measure, Book(self.moved.expiries, trades)
        options = {"greeks": measure == "delta", "explain": measure == "touch_probability"}
        valuation = price_book(self.market, book, self.model, **options)
        for row in np.flatnonzero(~valuation.values["priced"])[:1].tolist():
            self.first_error = self.first_error or error_of_leg(valuation.error(row), legs[row % len(legs)])
        return _measured(valuation, measure)

    def __call__(self, levels: Floats) -> Floats:
        asked = levels.ravel().tolist()
        new = np.array([level for level in asked if level not in self.known])
        self.spend(
            work_of_copies(self.market, self.moved, len(new), self.model, greeks=self.goal.measure == "delta")
        )
        everywhere, batch = (
            Level(self.goal.level.name, list(range(len(self.legs)))),
            copies_at_once(self.moved),
        )
        for first in range(0, len(new), batch):
            some = new[first : first + batch]
            trades = copies(self.moved.trades, len(some))
            move(trades, everywhere, some)
            amounts = self._measure(trades.ravel(), self.legs).reshape(trades.shape)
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


def _valid_range(trades: Records, name: str, spot: float) -> tuple[float, float]:
    """A barrier stays on its own side of the other one, and of spot if it is being watched."""
    watched = (trades["start"] <= 0.0) & (trades["end"] >= 0.0) & (trades["monitoring"] != products.AT_EXPIRY)
    margin = NARROWEST**2
    if name == "upper":
        return max(
            trades["lower"].max() * margin, spot * margin * watched.any(), _LOWEST_LEVEL
        ), _HIGHEST_LEVEL
    if name == "lower":
        ceiling = min(trades["upper"].min(), spot if watched.any() else math.inf) / margin
        return _LOWEST_LEVEL, min(ceiling, _HIGHEST_LEVEL)
    return _LOWEST_LEVEL, _HIGHEST_LEVEL


def _search_range(goal: Goal, trades: Records, landmarks: Floats, deviation: float) -> tuple[float, float]:
    floor, ceiling = _valid_range(trades, goal.level.name, float(trades["spot"][0]))
    ratio = max(_WIDEST_RATIO, math.exp(min(_WIDEST_DEVIATIONS * deviation, 30.0)))
    lowest = goal.lowest or min(landmarks.min(), goal.highest or math.inf) / ratio
    highest = goal.highest or max(landmarks.max(), lowest) * ratio
    if not max(lowest, floor) < min(highest, ceiling):
        side = f"above {floor:.8g}" if highest <= floor else f"below {ceiling:.8g}"
        message = (
            f"The level must lie {side}: a barrier stays on its own side of the other barrier, and of spot "
            "while it is watched. Widen the range, or leave it out."
        )
        raise InputError(f"solve_for.{'max' if highest <= floor else 'min'}_level", message)
    return float(max(lowest, floor)), float(min(highest, ceiling))


def _scan(goal: Goal, trades: Records, expiries: Records, fits: Records) -> Floats:
    """Levels that are close together near spot, the forward, and the legs' other strikes and barriers."""
    expiries, fits, spot = expiries[trades["expiry"]], fits[trades["expiry"]], trades["spot"]
    deviations = np.maximum(fits["vol"] * np.sqrt(expiries["years"]), 1e-4)
    forwards = spot * np.exp((fits["domestic_rate"] - fits["foreign_rate"]) * expiries["settlement_years"])
    others = [trades[name] for name in ("strike", "lower", "upper") if name != goal.level.name]
    landmarks = np.unique(np.concatenate([spot, forwards, *others]))
    landmarks = landmarks[(landmarks > 0.0) & (landmarks < np.inf)]
    landmarks = np.unique(np.quantile(landmarks, np.linspace(0, 1, _MOST_LANDMARKS), method="nearest"))
    lowest, highest = _search_range(goal, trades, landmarks, float(deviations.max()))

    # Evenly spaced in Σ asinh(distance from a landmark / scale), which is inverted on a fine grid.
    centres, scale, ends = np.log(landmarks)[:, None], 0.5 * deviations.min(), np.log([lowest, highest])
    fine = np.unique(np.clip([*ends, *(centres + scale * np.sinh(np.linspace(-15, 15, 600))).ravel()], *ends))
    stretched = np.arcsinh((fine - centres) / scale).sum(axis=0)
    spaced = np.interp(np.linspace(stretched[0], stretched[-1], _SCAN_LEVELS), stretched, fine)
    # A turn in the first or last gap shows only if there is a level near the end.
    near_ends = [0.99 * spaced[0] + 0.01 * spaced[1], 0.99 * spaced[-1] + 0.01 * spaced[-2]]
    levels = np.array([lowest, highest, goal.preferred, *landmarks, *np.exp([*spaced[1:-1], *near_ends])])
    levels = np.unique(levels[(lowest <= levels) & (levels <= highest)])
    # Levels that differ by rounding alone would pass for a turn.
    return np.delete(levels, np.flatnonzero(levels[1:] < levels[:-1] * (1.0 + 1e-13)))


def _no_solution(goal: Goal, market: Market, found: Survey) -> InputError:
    what = goal.measure.replace("_", " ")
    unit = {"premium": f" {market.pair.domestic}", "delta": f" {market.pair.foreign}"}.get(goal.measure, "")
    name = "strike" if goal.level.name == "strike" else f"{goal.level.name} barrier"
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


def solve(market: Market, book: Book, model: Model, goal: Goal, spend: Callable[[float], None]) -> Solution:
    """The book's strikes are fixed. `spend` is told the work of each batch first, and may refuse it."""
    objective = _Objective(market, book, model, goal, spend)
    moved = book.trades[goal.level.legs]
    fits = price_book(market, Book(book.expiries, moved[:1]), BlackScholes()).fits
    levels = _scan(goal, moved, book.expiries, fits)
    values = objective(levels)
    priced = np.isfinite(values)
    if objective.first_error and not priced.any():
        raise objective.first_error

    noises, share = (_GRID_NOISE, 1e-3) if isinstance(objective.model, Diffusion) else (_NOISE, 1e-7)
    noise = noises[goal.measure] * _size(book.trades, market.spot, goal.measure)
    tolerance = max(noise, min(1000.0 * noise, share * abs(goal.target) or math.inf))
    search = partial(survey, objective, levels[priced], values[priced], noise=noise, preferred=goal.preferred)
    found = search(tolerance=tolerance)
    if isinstance(objective.model, Diffusion) and found.jumps and not found.roots:
        # Where one grid gives way to another, values step by up to the error that the model allows.
        step = noise / _GRID_NOISE["premium"] * (objective.model.tolerance or DEFAULT_TOLERANCE)
        if goal.measure == "premium" and np.all(book.trades["payoff"] == products.VANILLA):
            step *= min(float(np.max(fits["vol"] * np.sqrt(book.expiries["years"]))), 1.0)
        tolerance = max(tolerance, step)
        found = search(tolerance=tolerance)
    # Trades that are all dead or far out of the money cost nothing, but that is not what was asked.
    roots = [root for root in found.roots if root.crosses or objective.gross(root.level) > 1000.0 * noise]
    if not roots:
        raise _no_solution(goal, market, found)
    taken = min(roots, key=lambda root: (root.flat is not None, abs(math.log(root.level / goal.preferred))))
    others = [root for root in roots if root is not taken]
    achieved, searched = objective.total(taken.level), (float(levels[0]), float(levels[-1]))
    return Solution(taken, others, achieved, searched, tolerance, int((~priced).sum()))
