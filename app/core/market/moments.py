"""Points in time as compiled code reads them.

A *day* is a date's ordinal. A point in time is a day with a number beside it, called `at`. For a dated point,
`at` is its cut in seconds since 1970. An undated point has NO_DAY, and `at` is then a number of years.
"""

import math
from datetime import date
from typing import NamedTuple

from app.core.jit.compiled import inlined
from app.core.market.clock import DAYS_A_YEAR

NO_DAY = 0
UNKNOWN_PAST = -1
"""The day of something that has happened, on a date that nobody gave."""
NEVER = 10**9
"""A day that comes after every date."""
SHORTEST_YEARS = 1e-7
"""The least time that can be left to an expiry, about three seconds."""
_SECONDS_A_DAY = 86_400.0


class Moment(NamedTuple):
    """When a market is valued."""

    day: int = NO_DAY
    at: float = math.nan
    """In seconds since 1970, or NaN if the time of day is not known."""


@inlined
def years_until(day: int, at: float, now: Moment, years_passed: float) -> float:
    """The years from now to a point in time, on the volatility clock. They are negative once it has passed.

    An undated point counts its years from when it was read, which was `years_passed` ago.
    """
    if day == NO_DAY:
        return at - years_passed
    if math.isnan(now.at + at):
        return (day - now.day) / DAYS_A_YEAR
    years = (at - now.at) / _SECONDS_A_DAY / DAYS_A_YEAR
    return max(years, SHORTEST_YEARS) if years > 0.0 else years


def years_between(earlier: Moment, later: Moment) -> float:
    """It is 0 if either has no date."""
    return 0.0 if NO_DAY in (earlier.day, later.day) else years_until(*later, earlier, 0.0)


def date_of(day: int) -> date | None:
    return date.fromordinal(day) if NO_DAY < day < NEVER else None
