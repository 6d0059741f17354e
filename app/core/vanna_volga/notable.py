"""Which of a trade's estimated errors are large enough to warn of, and their figures for the warning.

A trade's *unit* is its payout, or notional × spot × σ√T. Figures are rounded, because they are estimates,
and so that the rows of a book share a few messages.
"""

import math

from app.core.jit.compiled import inlined
from app.core.jit.masks import where
from app.core.products import PAYS_FOREIGN, VANILLA, Trade
from app.core.vanna_volga.batch import LegBatch, Position
from app.core.vanna_volga.clamps import Clamp

RISK_OF_UNIT = 0.02
"""A risk of this share of the unit is warned of, whatever the premium."""
RISK_OF_PREMIUM, LEAST_RISK = 0.4, 0.002
"""So is a risk of this share of the premium, if it is at least `LEAST_RISK` of the unit."""
CURVE_MOVE_OF_PREMIUM, LEAST_CURVE_MOVE = 0.02, 1e-4
"""The same two for the move that the ATM curve would give a window's price."""

_CAN_LEAVE_NOTHING = (Clamp.KNOCK_OUT_FLOOR | Clamp.KNOCK_OUT_CAP | Clamp.DOUBLE_CAP).value
"""The floor sets a knock-out to 0. A cap can do the same to a knock-in, which is the rest of the claim."""


@inlined
def _size_and_unit(trade: Trade, position: Position) -> tuple[float, float]:
    """The payout or the notional, and the unit, both in Ccy2."""
    size = abs(trade.quantity) * (position.flat.spot if trade.payoff in (VANILLA, PAYS_FOREIGN) else 1.0)
    return size, size * position.flat.deviation if trade.payoff == VANILLA else size


@inlined
def _roughly(percent: float) -> float:
    """A whole number, or one significant figure below 1."""
    # The usual scales are found without the loop, whose branch would often be mispredicted.
    scale = where(percent < 0.1, 100.0, where(percent < 1.0, 10.0, 1.0))
    while percent * scale < 1.0:
        scale *= 10.0
    return math.floor(percent * scale + 0.5) / scale


@inlined
def _percent_of_premium(amount: float, price: float) -> int:
    """A positive amount in percent of the price, to one significant figure, from 1 to 100."""
    percent = min(100.0 * amount / abs(price), 100.0)
    step, per_step = where(percent < 10.0, (1, 1.0), (10, 0.1))
    return int(step) * int(max(percent * per_step + 0.5, 1.0))


@inlined
def notable_risk(trade: Trade, batch: LegBatch, position: Position, price: float) -> tuple[float, int]:
    """The model risk in percent of the payout or notional, and of the premium. Both are 0 unless notable."""
    bias = doubt = 0.0
    for place in range(position.start, position.stop):
        weight, entry = batch.legs[place].weight, batch.entries[place]
        bias, doubt = bias + weight * entry.bias, doubt + abs(weight) * entry.doubt
    size, unit = _size_and_unit(trade, position)
    # The gap is judged against the smaller of the two models' prices.
    premium = min(abs(price), abs(price + bias))
    least = min(RISK_OF_UNIT * unit, max(RISK_OF_PREMIUM * premium, LEAST_RISK * unit))
    square = bias * bias + doubt * doubt
    if square > least * least > 0.0:
        risk = math.sqrt(square)
        return _roughly(100.0 * risk / size), _percent_of_premium(risk, price)
    return 0.0, 0


@inlined
def notable_curve_move(trade: Trade, batch: LegBatch, position: Position, price: float) -> int:
    """How far the ATM curve would move the price, in percent of it: above 0 if dearer, 0 unless notable."""
    move = 0.0
    for place in range(position.start, position.stop):
        move += batch.legs[place].weight * batch.parts[place].curve_move
    unit = _size_and_unit(trade, position)[1]
    if abs(move) > max(CURVE_MOVE_OF_PREMIUM * abs(price), LEAST_CURVE_MOVE * unit):
        percent = _percent_of_premium(abs(move), price)
        return percent if move * trade.quantity > 0.0 else -percent
    return 0


@inlined
def is_clamped_to_zero(trade: Trade, position: Position, price: float, clamps: int) -> bool:
    """Whether a clamp has left the trade no value, though a barrier that is still live could let it pay."""
    is_zero = abs(price) <= 1e-12 * _size_and_unit(trade, position)[0]
    return is_zero & (clamps & _CAN_LEAVE_NOTHING != 0)  # With `and`, the processor would often guess wrong.
