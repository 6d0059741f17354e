"""The weight of each day's variance: less for weekends and holidays, more for events."""

import math
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache

import numpy as np

from app.core.jit.compiled import Floats
from app.core.market.business_days import BusinessDays
from app.core.market.calendars import SATURDAY
from app.core.market.clock import DAYS_A_YEAR
from app.core.market.cuts import Cut, cut_time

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


def _weights(weights: DayWeights, first: int, last: int) -> Floats:
    """The weight of each day from one ordinal to another."""
    weekdays = (np.arange(first, last + 1) - date.min.toordinal()) % 7
    found = np.ones(len(weekdays))
    if weights.holiday != 1.0:
        found[~weights.business_days.open_between(first, last)] = weights.holiday
    found[weekdays >= SATURDAY] = weights.weekend
    for day, weight in weights.dates:
        if first <= day.toordinal() <= last:
            found[day.toordinal() - first] = weight
    return np.maximum(found, _LEAST)


@lru_cache(maxsize=64)
def _cuts(first: int, last: int, cut: Cut) -> Floats:
    """Each day's cut, in days since 1970. All the pairs that have this cut share them."""
    days = map(date.fromordinal, range(first, last + 1))
    return np.array([cut_time(day, cut).timestamp() / _SECONDS_A_DAY for day in days])


@lru_cache(maxsize=256)  # A book needs about three tables for each pair.
def _table(now: WeightsFromNow, years: int) -> Floats:
    today = now.valuation.toordinal()
    first, last = today - _DAYS_BEFORE, today + 366 * years - 1
    weights, ends = _weights(now.days, first, last), np.arange(first - today, last + 1 - today, dtype=float)
    if now.time:
        ends = _cuts(first, last, now.cut) - now.time.timestamp() / _SECONDS_A_DAY
    times = np.concatenate(([0.0], ends[ends > 0.0] / DAYS_A_YEAR))
    return np.array([times, np.concatenate(([0.0], np.cumsum(weights[ends > 0.0] * np.diff(times))))])
