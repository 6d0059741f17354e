"""The ATM volatility as the unknown of a search: an implied volatility, for any product and model.

Every ATM quote moves by the same amount, and the other quotes stay. The level is the ATM volatility
that this gives one expiry.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from app.core.errors import InputError
from app.core.jit.compiled import Floats, Records
from app.core.market.moves import LOWEST_VOL, Shift, moved
from app.core.market.surface import Market, smiles_at
from app.core.risk.book import Book, Model
from app.core.risk.solve import Goal, Trial
from app.core.risk.work import work_of

HIGHEST_VOL = 2.0
_LOWEST_SHARE, _USUAL_LOWEST = 0.02, 1e-3
"""The search starts at this share of the market's volatility, or at the second if that is less."""
_SCAN_LEVELS, _CLOSE, _NEAR_EDGE = 32, 0.3, 0.01
_WORK_OF_QUOTE = 20.0


def _spaced(lowest: float, highest: float, now: float) -> Floats:
    """Evenly in asinh(ln(level / now) / _CLOSE), so closest near the market's own volatility."""
    first, last = (math.asinh(math.log(end / now) / _CLOSE) for end in (lowest, highest))
    inner = now * np.exp(_CLOSE * np.sinh(np.linspace(first, last, _SCAN_LEVELS)[1:-1]))
    # A turn in the first or last gap shows only if there is a level near the end.
    near_ends = 0.99 * lowest + 0.01 * inner[0], 0.99 * highest + 0.01 * inner[-1]
    return np.unique([lowest, highest, *near_ends, *inner])


@dataclass(frozen=True)
class UnknownAtm:
    market: Market
    expiry: Records
    """The one whose volatility is the level, as a list of one."""
    legs: list[int]
    uses_smile: bool

    name = "ATM volatility"

    @cached_property
    def level_now(self) -> float:
        return self._level_at(0.0)

    def market_at(self, shift: float) -> Market:
        """A low quote at another expiry stops just above zero, and does not stop the search."""
        return moved(self.market, shifts=[Shift("atm", shift)])

    def shift_to(self, level: float) -> float:
        """Between two quotes, the level does not move one for one with them."""
        shift = level - self.level_now
        if math.isclose(self._level_at(shift), level, rel_tol=1e-14):
            return shift
        atms = [quote.atm for quote in self.market.quotes]
        lowest, highest = -max(atms), 2.0 * level
        if self._level_at(lowest) >= level:
            return lowest
        return float(brentq(lambda each: self._level_at(each) - level, lowest, highest, xtol=1e-16))

    def scan(self, book: Book, goal: Goal) -> Floats:
        now = self.level_now
        usual = min(_LOWEST_SHARE * min(now, goal.highest or now), _USUAL_LOWEST)
        lowest, highest = max(goal.lowest or usual, LOWEST_VOL), goal.highest or HIGHEST_VOL
        if not lowest < highest <= HIGHEST_VOL:
            field = "min_level" if lowest >= HIGHEST_VOL else "max_level"
            message = f"Volatilities run from {LOWEST_VOL:g} to {HIGHEST_VOL:g}, as decimals: 12% is 0.12."
            raise InputError(f"solve_for.{field}", message)
        levels = _spaced(lowest, highest, now)
        # A low volatility cannot bear the risk reversal, and at a high one no strike has the quoted delta.
        fitted = np.flatnonzero([self._has_smile(book, level) for level in levels.tolist()])
        if len(fitted) < 2:
            return levels
        padded = [lowest, *levels.tolist(), highest]
        lowest = self._edge(book, padded[fitted[0] + 1], padded[fitted[0]])
        return _spaced(lowest, self._edge(book, padded[fitted[-1] + 1], padded[fitted[-1] + 2]), now)

    def trials(self, terms: Records, levels: Floats) -> Iterator[Trial]:
        for level in levels:
            yield Trial(level[None], self.market_at(self.shift_to(float(level))), terms[None])

    def work(self, book: Book, count: int, model: Model, *, greeks: bool) -> float:
        reading = _WORK_OF_QUOTE * len(self.market.quotes)
        return count * (reading + work_of(self.market, book, model, greeks=greeks))

    def _has_smile(self, book: Book, level: float) -> bool:
        fits = smiles_at(self.market_at(self.shift_to(level)), book.expiries, flat=not self.uses_smile)[1]
        return not fits["fault"][book.trades["expiry"][book.lives["needs_volatility"]]].any()

    def _edge(self, book: Book, inside: float, outside: float) -> float:
        """About the last level that has a smile, from one that has to one that has not."""
        while abs(math.log(inside / outside)) > _NEAR_EDGE:
            middle = math.sqrt(inside * outside)
            inside, outside = (middle, outside) if self._has_smile(book, middle) else (inside, middle)
        return inside

    def _level_at(self, shift: float) -> float:
        return float(smiles_at(self.market_at(shift), self.expiry, flat=True)[1]["vol"][0])
