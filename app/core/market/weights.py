"""The weight of each day's variance: less for weekends and holidays, more for events."""

import math
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache

import numpy as np

from app.core.jit.compiled import Floats
from app.core.market.calendars import SATURDAY
from app.core.market.clock import DAYS_A_YEAR
from app.core.market.cuts import Cut, cut_time
from app.core.market.dates import BusinessDays

_LEAST = 1e-9
"""In place of 0, so that every expiry has a volatility."""
_DAYS_BEFORE = 4
"""After Friday's roll, the trade date lies up to three cuts ahead."""
_SECONDS_A_DAY = 86_400.0


@dataclass(frozen=True)
class DayWeights:
    """A day runs from cut to cut, and takes the weight of the date on which it ends."""

    weekend: float
    holiday: float
    dates: frozenset[tuple[date, float]]
    business_days: BusinessDays


@dataclass(frozen=True)
class WeightsFromNow:
    """A clock's `Weights`. With no `time`, now is the valuation date's cut and all days are as long."""

    days: DayWeights
    valuation: date
    time: datetime | None
    cut: Cut

    def table(self, years: float) -> Floats:
        return _table(self, math.floor(years + 0.25) + 1)  # whole years, so that few tables serve


@lru_cache(maxsize=32)
def _days(weights: DayWeights, valuation: date, cut: Cut | None, years: int) -> tuple[Floats, Floats]:
    """When each day ends, and its weight. The ends are in days: since 1970, or with no cut since today's."""
    offsets, listed = range(-_DAYS_BEFORE, 366 * years), dict(weights.dates)
    days = [valuation + timedelta(offset) for offset in offsets]

    def weight(day: date) -> float:
        if day in listed:
            return listed[day]
        if day.weekday() >= SATURDAY:
            return weights.weekend
        return 1.0 if weights.holiday == 1.0 or weights.business_days.is_open(day) else weights.holiday

    ends = [cut_time(day, cut).timestamp() / _SECONDS_A_DAY for day in days] if cut else offsets
    return np.array(ends, np.float64), np.maximum([weight(day) for day in days], _LEAST)


@lru_cache(maxsize=32)
def _table(now: WeightsFromNow, years: int) -> Floats:
    ends, weights = _days(now.days, now.valuation, now.cut if now.time else None, years)
    if now.time:
        ends = ends - now.time.timestamp() / _SECONDS_A_DAY
    times = np.concatenate(([0.0], ends[ends > 0.0] / DAYS_A_YEAR))
    return np.array([times, np.concatenate(([0.0], np.cumsum(weights[ends > 0.0] * np.diff(times))))])
