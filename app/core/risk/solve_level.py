"""A strike or barrier as the unknown of a search: where to look, and the trades at each level."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from app.core import products
from app.core.errors import InputError
from app.core.jit.compiled import Floats, Records
from app.core.market.surface import Market
from app.core.risk.book import Book, Model, price_book
from app.core.risk.levels import NARROWEST, Level, copies, copies_at_once, move, work_of_copies
from app.core.risk.solve import Goal, Trial
from app.core.vanna_volga.model import BlackScholes

_SCAN_LEVELS, _MOST_LANDMARKS = 80, 6
_SLOW_SCAN_LEVELS = 24
"""For trades on a schedule and Americans, of which each level takes milliseconds."""
_WIDEST_RATIO, _WIDEST_DEVIATIONS = 20.0, 8.0
_LOWEST_LEVEL, _HIGHEST_LEVEL = 1e-12, 1e12


class UnknownLevel(NamedTuple):
    market: Market
    level: Level

    @property
    def name(self) -> str:
        return "strike" if self.level.name == "strike" else f"{self.level.name} barrier"

    @property
    def legs(self) -> list[int]:
        return self.level.legs

    def scan(self, book: Book, goal: Goal) -> Floats:
        moved = book.trades[self.legs]
        fits = price_book(self.market, book, BlackScholes()).fits
        count = _SLOW_SCAN_LEVELS if book.contracts and book.contracts.has_slow_trades else _SCAN_LEVELS
        return _scan(goal, self.level.name, moved, book.expiries, fits, count)

    def trials(self, terms: Records, levels: Floats) -> Iterator[Trial]:
        everywhere, size = Level(self.level.name, list(range(len(terms)))), copies_at_once(len(terms))
        for first in range(0, len(levels), size):
            some = levels[first : first + size]
            copied = copies(terms, len(some))
            move(copied, everywhere, some)
            yield Trial(some, self.market, copied)

    def work(self, book: Book, count: int, model: Model, *, greeks: bool) -> float:
        return work_of_copies(self.market, book, count, model, greeks=greeks)


def _valid_range(trades: Records, name: str, spot: float) -> tuple[float, float]:
    """A barrier stays on its own side of the other one, and of spot if it is being watched."""
    watched = (trades["start"] <= 0.0) & (trades["end"] >= 0.0)
    watched &= np.isin(trades["monitoring"], (products.CONTINUOUS, products.DAILY))
    margin = NARROWEST**2
    if name == "upper":
        return max(
            trades["lower"].max() * margin, spot * margin * watched.any(), _LOWEST_LEVEL
        ), _HIGHEST_LEVEL
    if name == "lower":
        ceiling = min(trades["upper"].min(), spot if watched.any() else math.inf) / margin
        return _LOWEST_LEVEL, min(ceiling, _HIGHEST_LEVEL)
    return _LOWEST_LEVEL, _HIGHEST_LEVEL


def _search_range(
    goal: Goal, name: str, trades: Records, landmarks: Floats, deviation: float
) -> tuple[float, float]:
    floor, ceiling = _valid_range(trades, name, float(trades["spot"][0]))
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


def _scan(goal: Goal, name: str, trades: Records, expiries: Records, fits: Records, count: int) -> Floats:
    """Levels that are close together near spot, the forward, and the legs' other strikes and barriers."""
    expiries, fits, spot = expiries[trades["expiry"]], fits[trades["expiry"]], trades["spot"]
    deviations = np.maximum(fits["vol"] * np.sqrt(expiries["years"]), 1e-4)
    forwards = spot * np.exp((fits["domestic_rate"] - fits["foreign_rate"]) * expiries["settlement_years"])
    others = [trades[other] for other in ("strike", "lower", "upper") if other != name]
    landmarks = np.unique(np.concatenate([spot, forwards, *others]))
    landmarks = landmarks[(landmarks > 0.0) & (landmarks < np.inf)]
    landmarks = np.unique(np.quantile(landmarks, np.linspace(0, 1, _MOST_LANDMARKS), method="nearest"))
    lowest, highest = _search_range(goal, name, trades, landmarks, float(deviations.max()))

    # Evenly spaced in Σ asinh(distance from a landmark / scale), which is inverted on a fine grid.
    centres, scale, ends = np.log(landmarks)[:, None], 0.5 * deviations.min(), np.log([lowest, highest])
    fine = np.unique(np.clip([*ends, *(centres + scale * np.sinh(np.linspace(-15, 15, 600))).ravel()], *ends))
    stretched = np.arcsinh((fine - centres) / scale).sum(axis=0)
    spaced = np.interp(np.linspace(stretched[0], stretched[-1], count), stretched, fine)
    # A turn in the first or last gap shows only if there is a level near the end.
    near_ends = [0.99 * spaced[0] + 0.01 * spaced[1], 0.99 * spaced[-1] + 0.01 * spaced[-2]]
    levels = np.array([lowest, highest, goal.preferred, *landmarks, *np.exp([*spaced[1:-1], *near_ends])])
    levels = np.unique(levels[(lowest <= levels) & (levels <= highest)])
    # Levels that differ by rounding alone would pass for a turn.
    return np.delete(levels, np.flatnonzero(levels[1:] < levels[:-1] * (1.0 + 1e-13)))
