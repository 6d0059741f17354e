"""A notional or a payout as the unknown of a search."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from app.core.jit.compiled import Floats, Records
from app.core.market.surface import Market
from app.core.portfolio.contracts import convert_notionals
from app.core.risk.book import Book, Model
from app.core.risk.levels import copies, copies_at_once, work_of_copies
from app.core.risk.solve import Goal, Trial

_WIDEST_RATIO, _LARGEST_AMOUNT = 1e6, 1e18
_SCAN_LEVELS = 15
"""Few are needed. The mid is a straight line in the amount, and a bid or an offer bends only one way."""


def resize(copied: Records, legs: list[int], amounts: Floats) -> None:
    """Gives the legs of each copy its own amount. Each keeps its side, and the currency of its amount."""
    for name in ("quantity", "domestic_notional"):
        copied[name][:, legs] = np.sign(copied[name][:, legs]) * amounts[:, None]
    convert_notionals(copied)


class UnknownAmount(NamedTuple):
    name: str
    market: Market
    legs: list[int]

    def scan(self, book: Book, goal: Goal) -> Floats:
        sizes = np.abs([*book.trades["quantity"], goal.preferred, goal.target or goal.preferred])
        lowest = goal.lowest or min(sizes.min(), goal.highest or np.inf) / _WIDEST_RATIO
        highest = goal.highest or min(max(sizes.max(), lowest) * _WIDEST_RATIO, _LARGEST_AMOUNT)
        inside = [goal.preferred] if lowest < goal.preferred < highest else []
        levels = np.unique([*np.geomspace(lowest, highest, _SCAN_LEVELS), *inside])
        # Levels that differ by rounding alone would pass for a turn.
        return np.delete(levels, np.flatnonzero(levels[1:] < levels[:-1] * (1.0 + 1e-13)))

    def trials(self, terms: Records, levels: Floats) -> Iterator[Trial]:
        size = copies_at_once(len(terms))
        for first in range(0, len(levels), size):
            some = levels[first : first + size]
            copied = copies(terms, len(some))
            resize(copied, list(range(len(terms))), some)
            yield Trial(some, self.market, copied)

    def work(self, book: Book, count: int, model: Model, *, greeks: bool) -> float:
        return work_of_copies(self.market, book, count, model, greeks=greeks)
