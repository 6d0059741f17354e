"""A trade in time: where its window lies on today's clock, and what a move of the market does to it."""

import math

from app.core.jit.compiled import Floats, compiled, inlined
from app.core.market.clock import DAYS_A_YEAR, SAME_TIME, weighted_years
from app.core.market.moments import NO_DAY, Moment, years_until
from app.core.market.nearer import expiry_after
from app.core.portfolio.contracts import Contract, Maturity
from app.core.portfolio.ledger import years_left_to
from app.core.portfolio.states import Countdown, ExpiryRecord, Now, TradeRecord
from app.core.products import AT_EXPIRY, LOWER, UPPER, Trade

_SLIVER = 1e-6
"""The share of its calendar time that a stretch of days with no weight keeps."""


@inlined
def _years_to(day: int, at: float, now: Now) -> float:
    return years_until(day, at, Moment(now.day, now.at), now.years_passed)


@compiled
def count_down(
    now: Now, clock: Floats, maturity: Maturity, expiry: ExpiryRecord, countdown: Countdown
) -> None:
    """Writes a maturity's two clocks as they are today, and what the market's lapse leaves of them."""
    countdown.years = _years_to(maturity.day, maturity.at, now)
    expiry.years = expiry.settlement_years = countdown.delivery_years = max(countdown.years, 0.0)
    if maturity.delivery_day != NO_DAY:
        settlement = (maturity.spot_day - now.spot_day) / DAYS_A_YEAR
        is_ahead = maturity.day != NO_DAY and countdown.years >= 0.0
        expiry.settlement_years, expiry.dated = max(settlement, 0.0) if is_ahead else settlement, True
        countdown.is_late = maturity.delivery_day != maturity.spot_day
        countdown.delivery_years = expiry.settlement_years
    countdown.years_left, countdown.settlement_left = expiry.years, expiry.settlement_years
    if now.lapse_years > 0.0:
        after = expiry_after(expiry, now.lapse_years, now.lapse_spot_years, clock)
        countdown.years_left, countdown.settlement_left = after.years, after.settlement_years
    countdown.delivery_left = countdown.settlement_left
    if countdown.is_late:
        countdown.delivery_years = (maturity.delivery_day - now.spot_day) / DAYS_A_YEAR
        countdown.delivery_left = years_left_to(maturity.delivery_day, now)


@inlined
def _nearer(years: float, lived: float) -> float:
    return years - lived if abs(years - lived) > SAME_TIME else 0.0


@compiled
def place_window(now: Now, clock: Floats, contract: Contract, years: float, trade: TradeRecord) -> None:
    """Writes the window's ends, in weighted time, for a trade that expires in `years`."""
    start = _nearer(_years_to(contract.opens_day, contract.opens_at, now), 0.0)
    end = _years_to(contract.closes_day, contract.closes_at, now)
    start, end = (
        0.0 if start == -math.inf else start,
        math.inf if end >= years - SAME_TIME else _nearer(end, 0.0),
    )
    trade.start, trade.end = start, end
    if clock.shape[1] == 0 or not (start > 0.0 or 0.0 < end < years):
        return
    whole, opens = weighted_years(clock, years), 0.0
    # Across days of no weight, a window must still open after now and before the expiry, and last a while.
    if start > 0.0:
        opens = years * (weighted_years(clock, start) / whole)
        trade.start = opens = min(max(opens, _SLIVER * start), years - 2.0 * _SLIVER * (years - start))
    if 0.0 < end < years:
        trade.end = max(
            years * (weighted_years(clock, end) / whole), opens + _SLIVER * (end - max(start, 0.0))
        )


@inlined
def _beyond(trade: Trade, spot: float) -> int:
    return LOWER * (spot <= trade.lower) + UPPER * (spot >= trade.upper)


@compiled
def travel(trade: TradeRecord, spot: float, lived: float) -> bool:
    """Brings a trade to a new spot, `lived` years on. Returns whether a hit on the way is left in doubt.

    Only the two ends of spot's path are known, so a barrier counts as hit where they prove it: spot is
    beyond it today or at the end, with the window open then; or at both ends, with the window between.
    """
    today, then = _beyond(trade, trade.spot), _beyond(trade, spot)
    watched = trade.monitoring != AT_EXPIRY and trade.end >= 0.0
    open_today = watched and trade.start <= 0.0
    trade.spot = spot
    if lived > 0.0:
        trade.start, trade.end = _nearer(trade.start, lived), _nearer(trade.end, lived)
    opened = watched and trade.start <= 0.0
    open_then = opened and trade.end >= 0.0
    trade.hit |= open_today * today | open_then * then | opened * (today & then)
    if lived > 0.0 and trade.end <= 0.0:  # Once a window has closed, all that is left of it is `hit`.
        trade.lower, trade.upper, trade.start, trade.end = 0.0, math.inf, 0.0, math.inf
    return bool(opened * (today | then) & ~(trade.hit | trade.touched))
