"""Which barriers a pair's history shows to have been hit, and what it leaves in doubt.

A barrier was hit on the first watched day after the trade date whose high or low reached it. On a day that is
watched only in part, only the fixing counts, and on the trade date nothing does. Under daily monitoring only
fixings count. A day that reached the barrier but does not count is reported as doubtful.
"""

import math
from typing import NamedTuple

from app.core.jit.compiled import Floats, Records, compiled, inlined
from app.core.market.clock import DAYS_A_YEAR
from app.core.market.history import FIXINGS, HIGHS, first_missing, first_reaching
from app.core.market.moments import NEVER, NO_DAY, UNKNOWN_PAST
from app.core.portfolio.contracts import Contract, Maturity
from app.core.portfolio.states import Life, Now
from app.core.products import AT_EXPIRY, CONTINUOUS, KIKO, LOWER, UPPER, Trade, deciding_barriers


class Past(NamedTuple):
    """A `History`'s two tables. They are empty for a market with no date."""

    calendar: Records
    peaks: Floats


class Sighting(NamedTuple):
    """The first day of each kind for one barrier, or NEVER."""

    hit: int
    doubtful: int
    missing: int


@inlined
def _window_day(day: int, years: float, now: Now) -> int:
    """The day of a window's end. One that was given in years lies so many days from today."""
    if day != NO_DAY:
        return day
    return now.day + round(max(min((years - now.years_passed) * DAYS_A_YEAR, NEVER), -NEVER))


@compiled
def _search(
    past: Past, now: Now, contract: Contract, maturity: Maturity, trade: Trade, barrier: int
) -> Sighting:
    level = contract.upper if barrier == UPPER else -contract.lower
    is_unwatched = level == math.inf or level == 0.0 or contract.monitoring == AT_EXPIRY or trade.start > 0.0
    if is_unwatched or len(past.calendar) == 0:
        return Sighting(NEVER, NEVER, NEVER)
    fixings = FIXINGS + (barrier == LOWER)
    series = HIGHS + (barrier == LOWER) if contract.monitoring == CONTINUOUS else fixings
    opens = _window_day(contract.opens_day, contract.opens_at, now)
    closes = _window_day(contract.closes_day, contract.closes_at, now)
    if maturity.day != NO_DAY:
        closes = min(closes, maturity.day)
    first, after_deal = max(opens, contract.trade_day), max(opens, contract.trade_day + 1)
    reached = first_reaching(past.calendar, past.peaks, series, first, closes, level)
    if contract.trade_day == NO_DAY:
        return Sighting(NEVER, reached, NEVER)
    hit = NEVER
    if reached != NEVER:
        on_a_whole_day = first_reaching(past.calendar, past.peaks, series, first + 1, closes - 1, level)
        hit = min(
            on_a_whole_day, first_reaching(past.calendar, past.peaks, fixings, after_deal, closes, level)
        )
    missing = first_missing(past.calendar, series, after_deal, min(closes, hit - 1))
    return Sighting(hit, reached if reached < hit else NEVER, missing)


@compiled
def _sighting(
    past: Past, now: Now, contract: Contract, maturity: Maturity, trade: Trade, barrier: int, final: float
) -> Sighting:
    """What the history shows of one barrier, with the user's word put over it."""
    hit, doubtful, missing = _search(past, now, contract, maturity, trade, barrier)
    is_beyond = final >= contract.upper if barrier == UPPER else final <= contract.lower
    if is_beyond and trade.end == math.inf:
        hit = min(hit, maturity.day)
    if contract.touched & barrier:
        return Sighting(UNKNOWN_PAST if hit == NEVER else hit, NEVER, NEVER)
    if contract.said_untouched and contract.monitoring != AT_EXPIRY:
        return Sighting(NEVER, hit, NEVER)
    if contract.touched & deciding_barriers(contract.product, contract.knock_in):
        return Sighting(NEVER, NEVER, NEVER)
    return Sighting(hit, doubtful, missing)


@inlined
def deciding_day(contract: Contract, life: Life) -> int:
    """The day of the hit after which nothing is watched, or NEVER."""
    deciding = deciding_barriers(contract.product, contract.knock_in)
    return min(
        life.lower_hit_day if deciding & LOWER else NEVER, life.upper_hit_day if deciding & UPPER else NEVER
    )


@inlined
def barriers_hit(life: Life) -> int:
    return LOWER * (life.lower_hit_day != NEVER) + UPPER * (life.upper_hit_day != NEVER)


@compiled
def find_hits(
    past: Past, now: Now, contract: Contract, maturity: Maturity, trade: Trade, final: float, life: Life
) -> None:
    """Writes the days of the hits and of the doubts. `final` is the fixing of a past expiry, or NaN."""
    lower = _sighting(past, now, contract, maturity, trade, LOWER, final)
    upper = _sighting(past, now, contract, maturity, trade, UPPER, final)
    life.lower_hit_day, life.upper_hit_day = lower.hit, upper.hit
    last = deciding_day(contract, life)
    if lower.hit > last and not contract.touched & LOWER:
        life.lower_hit_day = NEVER
    if upper.hit > last and not contract.touched & UPPER:
        life.upper_hit_day = NEVER
    # Once a KIKO has knocked in, the day on which it did so no longer matters.
    settled = contract.knock_in & barriers_hit(life) if contract.product == KIKO else 0
    for barrier, sighting in ((LOWER, lower), (UPPER, upper)):
        if not settled & barrier:
            if sighting.doubtful < last:
                life.doubtful_day = min(life.doubtful_day, sighting.doubtful)
            if sighting.missing < last:
                life.missing_day = min(life.missing_day, sighting.missing)
