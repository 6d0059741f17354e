"""How time passes for a market: its next two days, and the weight of each day's variance.

With weights, a trade runs in weighted time, scaled so that its own expiry keeps its length. Its windows,
the time that it lives through and the quotes before it are all placed on that clock, by `stretched`.
"""

import math
from collections.abc import Hashable
from typing import NamedTuple, Protocol

import numpy as np

from app.core.jit.compiled import Floats, compiled

DAYS_A_YEAR = 365.0
SAME_TIME = 1e-9
"""Times closer than this many years are one."""
_NO_WEIGHTS: Floats = np.zeros((2, 0))


class Step(NamedTuple):
    """A lapse of time."""

    years: float
    spot_years: float = math.inf
    """How far the spot date moves; infinite if it follows no calendar."""
    days: int = 0
    """How far the valuation date moves."""


NO_STEP = Step(0.0, 0.0)


class Weights(Hashable, Protocol):
    def table(self, years: float) -> Floats:
        """Years from now, from 0 to beyond `years`, above the weighted years until each. Linear between."""


class Clock(NamedTuple):
    steps: tuple[Step, Step] = (Step(1.0 / DAYS_A_YEAR), Step(1.0 / DAYS_A_YEAR))
    """To tomorrow, and to the next business day."""
    weights: Weights | None = None
    passed: float = 0.0
    """The calendar years that a move has let pass."""
    shrink: float = 1.0
    """In the market of one aged expiry, the share of every time that is left."""

    def table(self, years: float) -> Floats:
        """As that of `Weights`; empty if there are none."""
        if self.weights is None:
            return _NO_WEIGHTS
        table = self.weights.table(years / self.shrink)
        return table if self.shrink == 1.0 else table * self.shrink

    def weighted(self, times: Floats) -> Floats:
        """The weighted years until each of these times."""
        return times if self.weights is None else np.interp(times, *self.table(float(times.max())))

    def stretched(self, times: Floats | float, expiry: Floats | float) -> Floats:
        """Times from 0 to an expiry, on that expiry's own clock."""
        if self.weights is None:
            return np.asarray(times)
        years, weighted = self.table(float(np.max(expiry)))
        whole = np.interp(expiry, years, weighted)
        return np.asarray(expiry * (np.interp(times, years, weighted) / np.where(whole > 0.0, whole, 1.0)))

    def pace(self, expiries: Floats) -> Floats:
        """How fast each expiry's own clock runs against the calendar, once `passed` has gone by."""
        years, weighted = self.table(float(expiries.max(initial=self.passed)))
        day = int(np.searchsorted(years, (self.passed + 1e-12) * self.shrink))
        weight = (weighted[day] - weighted[day - 1]) / (years[day] - years[day - 1])
        whole = np.interp(expiries, years, weighted)
        return np.asarray(weight * expiries / np.where(whole > 0.0, whole, 1.0))


@compiled
def weighted_years(table: Floats, years: float) -> float:
    """The weighted years that pass in so many calendar years. `table` is that of a `Clock`."""
    last = table.shape[1] - 1
    if last < 0:
        return years
    # The days are almost equally long, so a guess in proportion is at most a step or two out.
    low = int(min(years / table[0, last], 1.0) * (last - 1)) if years > 0.0 else 0
    while low > 0 and table[0, low] > years:
        low -= 1
    while low < last - 1 and table[0, low + 1] <= years:
        low += 1
    high = low + 1
    share = (years - table[0, low]) / (table[0, high] - table[0, low])
    return float(table[1, low] + share * (table[1, high] - table[1, low]))
