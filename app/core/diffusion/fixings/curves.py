"""Each fixing's time, forward and discount factor, at the market and under the bumps for Greeks."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.core.diffusion.strip import Strip
from app.core.jit.compiled import Floats, Records
from app.core.market.clock import SAME_TIME
from app.core.market.discounting import discounts
from app.core.market.nearer import expiry_after
from app.core.market.surface import Market
from app.core.market.term_structure import Expiry


class Timeline(NamedTuple):
    """By fixing, in the trade's own pair."""

    times: Floats
    """On the last fixing's volatility clock."""
    growths: Floats
    """The forward over spot."""
    discounts: Floats


def _timeline(times: Floats, logs: Floats) -> Timeline:
    return Timeline(times, np.exp(logs[:, 1] - logs[:, 0]), np.exp(logs[:, 0]))


class FixingCurves:
    """A fixing has the forward to its own spot date, and what it pays is discounted from that date.

    After the market's lapse of time each keeps its rates, and one that the lapse has passed is at spot.
    """

    def __init__(self, market: Market, fixings: Records) -> None:
        self._market, self.turn = market, -1.0 if market.inverted else 1.0
        years, terms, (lapse, spot_lapse, _) = fixings["years"], fixings["settlement_years"], market.lapse
        self.before = self.last = Expiry(*fixings[-1].tolist())
        """The last fixing, before the lapse and after it."""
        times, left = np.array(market.clock.stretched(years, self.before.years)), terms
        if lapse:
            self.last = expiry_after(self.before, lapse, spot_lapse, market.clock.table(self.before.years))
            is_ahead = (years > lapse + SAME_TIME) & (self.last.years > 0.0)
            times = np.where(is_ahead, np.maximum(times - (self.before.years - self.last.years), 0.0), 0.0)
            times[-1] = self.last.years
            follows_calendar = self.before.dated and spot_lapse < math.inf
            left = (
                terms - spot_lapse if follows_calendar else terms * (1.0 - lapse / np.maximum(years, lapse))
            )
            left = is_ahead * np.maximum(left, 0.0)
        self._rates = discounts(market, years, terms, left)
        self.today = _timeline(times, self._rates.logs)

    def under(self, strip: Strip) -> Timeline:
        """With the rates moved as the strip's were, and the times shrunk as its expiry was."""
        logs = self._rates.logs + self._rates.rhos * strip.rate_shifts[:: int(self.turn)]
        return _timeline(self.today.times * (strip.years / self.last.years), logs)

    @cached_property
    def pace(self) -> float:
        """How fast the volatility clock runs now, against the calendar."""
        clock, lapse = self._market.clock, self._market.lapse.years
        return (
            float(clock._replace(passed=lapse).pace(np.array([self.before.years]))[0])
            if clock.weights
            else 1.0
        )

    def later(self, years: float) -> Timeline:
        """A moment later by the calendar, but for the shrinking of all times in proportion."""
        times, last = self.today.times, self.last
        settled = years * last.settlement_years / (self.before.years - self._market.lapse.years)
        logs = self._rates.logs + settled * self._rates.thetas * (times > 0.0)[:, None]
        return _timeline(np.maximum(times - self.pace * years * (1.0 - times / last.years), 0.0), logs)
