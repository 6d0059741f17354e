"""What the passing of time does to a trade, and which barriers were hit on the way."""

import math

from app.core.jit.compiled import Floats, Indices, Records, compiled, inlined, kernel
from app.core.market.clock import SAME_TIME
from app.core.products import AT_EXPIRY, LOWER, UPPER, Trade


@inlined
def _beyond(trade: Trade, spot: float) -> int:
    return LOWER * (spot <= trade.lower) + UPPER * (spot >= trade.upper)


@inlined
def _nearer(years: float, lived: float) -> float:
    return years - lived if abs(years - lived) > SAME_TIME else 0.0


@compiled
def travel(trades: Records, row: int, spot_today: float, lived: float) -> int:
    """Brings a trade, which holds its new spot, `lived` years on. Returns the barriers left in doubt.

    Only the two ends of spot's path are known, so a barrier counts as hit where they prove it: spot is
    beyond it today or at the end, with the window open then; or at both ends, with the window between.
    """
    trade = trades[row]
    today, then = _beyond(trade, spot_today), _beyond(trade, trade.spot)
    watched = trade.monitoring != AT_EXPIRY and trade.end >= 0.0
    open_today = watched and trade.start <= 0.0
    trade.start, trade.end = _nearer(trade.start, lived), _nearer(trade.end, lived)
    opened = watched and trade.start <= 0.0
    open_then = opened and trade.end >= 0.0
    trade.hit |= open_today * today | open_then * then | opened * (today & then)
    if lived > 0.0 and trade.end <= 0.0:  # once a window has closed, all that is left of it is `hit`
        trade.lower, trade.upper, trade.start, trade.end = 0.0, math.inf, 0.0, math.inf
    return int(opened * (today | then) & ~(trade.hit | trade.touched))


@kernel
def travel_all(trades: Records, spot_today: float, lived: Floats, in_doubt: Indices) -> None:
    """`travel`, with `lived` by expiry."""
    for row in range(len(trades)):
        in_doubt[row] = travel(trades, row, spot_today, lived[trades[row].expiry])
