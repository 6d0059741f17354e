"""A pair's past highs, lows and fixings, laid out so that a barrier's first hit is found without a walk."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from app.core.jit.compiled import Floats, Indices, Records, inlined, record_type
from app.core.market.dates import DateRules
from app.core.market.moments import NEVER

# The series in `History.peaks`. The two for lower barriers are negated, so that every search is for a rise.
HIGHS, NEGATED_LOWS, FIXINGS, NEGATED_FIXINGS = range(4)
_LEAD_DAYS = 21
"""The table of days starts this long before the first record, so that it opens with missing business days."""


class PastDay(NamedTuple):
    """One calendar day, up to today."""

    day: int
    spot_day: int
    """When a payment that falls due on this day is made."""
    fixing: float
    """NaN if there is none."""
    next_without_high: int
    """The first business day, from this one on and before today, that has no high. NEVER if there is none."""
    next_without_low: int
    next_without_fixing: int


PAST_DAY = record_type(PastDay)


@dataclass(frozen=True, eq=False)
class History:
    """The records are in order of day, and NaN stands for a number that is missing."""

    rules: DateRules
    today: int
    days: Indices
    highs: Floats
    lows: Floats
    fixings: Floats
    assumed_from: int = NEVER
    assumed_fixing: float = math.nan
    """Stands for every fixing from the day `assumed_from` on. It decides expiries, and finds no other hit."""

    def inverse(self) -> "History":
        """The same history for the pair written the other way round."""
        levels = {"highs": 1.0 / self.lows, "lows": 1.0 / self.highs, "fixings": 1.0 / self.fixings}
        return replace(self, **levels, assumed_fixing=1.0 / self.assumed_fixing)  # type: ignore[arg-type]

    def fixing_on(self, day: int) -> float:
        """NaN if there is none."""
        return float(fixing_on(self.calendar, day))

    @cached_property
    def _first_day(self) -> int:
        return min(int(self.days.min(initial=self.today)), self.assumed_from) - _LEAD_DAYS

    def _by_day(self, levels: Floats) -> Floats:
        column = np.full(self.today + 1 - self._first_day, np.nan)
        column[self.days - self._first_day] = levels
        return column

    @cached_property
    def calendar(self) -> Records:
        """A `PastDay` for every day up to today."""
        is_open = self.rules.trading.open_between(self._first_day, self.today)
        table = np.zeros(len(is_open), PAST_DAY)
        table["day"] = days = np.arange(self._first_day, self.today + 1)
        table["spot_day"] = self.rules.spots_between(self._first_day, self.today)
        table["fixing"] = np.where(days < self.assumed_from, self._by_day(self.fixings), self.assumed_fixing)
        for name, levels in (("high", self.highs), ("low", self.lows), ("fixing", self.fixings)):
            is_missing = is_open & np.isnan(self._by_day(levels)) & (days < self.today)
            table[f"next_without_{name}"] = np.minimum.accumulate(np.where(is_missing, days, NEVER)[::-1])[
                ::-1
            ]
        return table

    @cached_property
    def peaks(self) -> Floats:
        """As [series, power, day]: the highest value in the 2**power days from each day of `calendar` on.

        A fixing is a price that was seen, so it counts towards its day's range.
        """
        highs, lows, fixings = map(self._by_day, (self.highs, self.lows, self.fixings))
        series = np.array([np.fmax(highs, fixings), -np.fmin(lows, fixings), fixings, -fixings])
        table = np.empty((len(series), len(fixings).bit_length(), len(fixings)))
        table[:, 0] = np.where(np.isnan(series), -np.inf, series)
        for power in range(1, table.shape[1]):
            half, shorter = 2 ** (power - 1), table[:, power - 1]
            table[:, power] = shorter
            np.maximum(shorter[:, :-half], shorter[:, half:], out=table[:, power, :-half])
        return table


@lru_cache(maxsize=512)
def no_history(rules: DateRules, today: int) -> History:
    return History(rules, today, np.zeros(0, np.int64), *np.zeros((3, 0)))


@inlined
def fixing_on(calendar: Records, day: int) -> float:
    place = day - calendar[0]["day"]
    return calendar[place]["fixing"] if 0 <= place < len(calendar) else math.nan


@inlined
def first_reaching(calendar: Records, peaks: Floats, series: int, first: int, last: int, level: float) -> int:
    """The first day from `first` to `last` on which a series is at or above a level, or NEVER.

    It skips ever shorter runs of days that stay below the level, so it takes one step for each power of two.
    """
    start: int = calendar[0].day
    place = max(first - start, 0)
    for power in range(peaks.shape[1] - 1, -1, -1):
        if place < len(calendar) and peaks[series, power, place] < level:
            place += 1 << power
    return start + place if place < len(calendar) and start + place <= last else NEVER


@inlined
def first_missing(calendar: Records, series: int, first: int, last: int) -> int:
    """The first business day from `first` to `last` that a series lacks, or NEVER.

    For a day before the calendar starts, it gives the earliest that the calendar knows to be missing.
    """
    place = first - calendar[0].day
    if first > last or place >= len(calendar):
        return NEVER
    past = calendar[max(place, 0)]
    day: int = past.next_without_high if series == HIGHS else past.next_without_low
    if series >= FIXINGS:
        day = past.next_without_fixing
    return min(day, last) if day <= last or place < 0 else NEVER
