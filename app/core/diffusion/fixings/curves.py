"""Each fixing's time, forward and discount factor, at the market and under the bumps for Greeks."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.core.diffusion.strip import Strip
from app.core.jit.compiled import Floats, Records
from app.core.market.rates import marginal_rate
from app.core.market.surface import Market, smiles_at

_SIDES = ("domestic", "foreign")


class Timeline(NamedTuple):
    """By fixing, in the trade's own pair."""

    times: Floats
    """On the last fixing's volatility clock."""
    growths: Floats
    """The forward over spot."""
    discounts: Floats


class FixingCurves:
    """A fixing has the forward to its own spot date, and what it pays is discounted from that date."""

    def __init__(self, market: Market, fixings: Records) -> None:
        self._market, self._fixings = market, fixings
        self.turn = -1.0 if market.inverted else 1.0
        self.years = float(fixings["years"][-1])
        self._times = np.array(market.clock.stretched(fixings["years"], self.years))
        self._interest, self._slopes = self._interest_until(fixings["settlement_years"])
        self.today = self._timeline(self._times, self._interest)

    def _interest_until(self, settlements: Floats) -> tuple[Floats, Floats]:
        """[quoted Ccy2 or Ccy1, fixing]: −ln(discount factor), and its slope in the quoted rates."""
        expiries = self._fixings.copy()
        expiries["settlement_years"] = settlements
        fits = smiles_at(self._market, expiries, flat=True)[1]
        rates, slopes = (np.array([fits[f"{side}_{name}"] for side in _SIDES]) for name in ("rate", "slope"))
        return rates * settlements, slopes * settlements

    def _timeline(self, times: Floats, interest: Floats) -> Timeline:
        domestic, foreign = interest[::-1] if self._market.inverted else interest
        return Timeline(times, np.exp(domestic - foreign), np.exp(-domestic))

    def under(self, strip: Strip) -> Timeline:
        """With the rates moved as the strip's were, and the times shrunk as its expiry was."""
        interest = self._interest + np.array(strip.rate_shifts)[:, None] * self._slopes
        return self._timeline(self._times * (strip.years / self.years), interest)

    @cached_property
    def pace(self) -> float:
        """How fast the volatility clock runs now, against the calendar."""
        clock = self._market.clock
        return float(clock.pace(self._fixings["years"][-1:])[0]) if clock.weights else 1.0

    @cached_property
    def _interest_lost(self) -> Floats:
        """How fast each fixing's interest falls, for each share of the last fixing's life that passes.

        The quotes draw nearer in proportion, with their rates held. The fixings follow the calendar.
        """
        settlements, conventions = self._fixings["settlement_years"], self._market.conventions
        step = 1e-6 * (settlements[-1] - settlements)
        lost = (self._interest - self._interest_until(settlements - step)[0]) / 1e-6
        for side, days in enumerate((conventions.domestic_days, conventions.foreign_days)):
            for fixing, years in enumerate(settlements.tolist()):
                if years > 0.0:
                    lost[side, fixing] += years * marginal_rate(
                        self._interest[side, fixing] / years, years, days
                    )
        return np.asarray(lost * (self._times > 0.0))

    def later(self, share: float) -> Timeline:
        """After a `share` of the last fixing's life, but for the shrinking of all times in proportion."""
        clock = self._market.clock
        stretch = self.years / (self.years / clock.shrink - clock.passed)
        times = np.maximum(self._times - self.pace * share * (self.years - self._times), 0.0)
        return self._timeline(times, self._interest - stretch * share * self._interest_lost)
