"""A trade's flat Greeks, and the three quoted structures that replicate them."""

import math

from app.core.flat.jet import Jet, add, constant, scale
from app.core.flat.setting import Flat
from app.core.jit.compiled import compiled, in_place, inlined, record_type
from app.core.jit.lanes import lane, lane_numbers, spread
from app.core.market.pillars import flat_greeks, omega
from app.core.market.smile import ATM, CALL_25, PUT_25, Smile
from app.core.vanna_volga.batch import LegBatch, Position
from app.core.vanna_volga.greeks import spot_step
from app.core.vanna_volga.legs import flat_leg


class Explanation:
    delta: float
    """The Black-Scholes Greeks at the ATM volatility, for the whole position."""
    gamma: float
    vega: float
    vanna: float
    volga: float
    has_hedge: bool
    atm: float
    """Ccy1 notionals of the ATM, risk reversal and butterfly with that vega, vanna and volga."""
    risk_reversal: float
    butterfly: float
    omega_vega: float
    """Ccy2 per unit of each flat Greek."""
    omega_vanna: float
    omega_volga: float


EXPLANATION = record_type(Explanation)


@inlined
def _flat_values(batch: LegBatch, position: Position, step: float) -> Jet:
    """In the first three lanes: with spot moved down by the share `step`, as it is, and moved up."""
    in_use, today = lane_numbers() < 3.0, position.flat
    flat = spread(Flat(today.spot * (1.0 + step * (lane_numbers() - 1.0)), *today[1:]))
    total = constant(0.0)
    for place in range(position.start, position.stop):
        leg = batch.legs[place]
        total = add(total, scale(leg.weight, flat_leg(in_use, leg, flat)))
    return total


@compiled
def _pillar_weight(value: Jet, flat: Flat, smile: Smile, pillar: int) -> float:
    """How many of one pillar's vanilla the replicating portfolio holds (Lagrange's formula in d₂)."""
    deviation = smile.deviation
    own = -smile.moneyness[pillar] / deviation - 0.5 * deviation
    first = -smile.moneyness[(pillar + 1) % 3] / deviation - 0.5 * deviation
    second = -smile.moneyness[(pillar + 2) % 3] / deviation - 0.5 * deviation
    linear = -deviation * value.vanna
    moment = value.volga - (deviation + first + second) * linear + first * second * value.vega
    vega = flat_greeks(smile, pillar)[0] * flat.spot * flat.foreign_discount
    weight: float = moment / ((own - first) * (own - second) * vega)
    return weight


@in_place
def explain(batch: LegBatch, position: Position, smile: Smile, explanation: Explanation) -> None:
    """Fills a zeroed explanation."""
    flat, step = position.flat, spot_step(batch, position)
    values = _flat_values(batch, position, step)
    below, value, above = lane(values.delta, 0), lane(values, 1), lane(values.delta, 2)
    explanation.delta = value.delta / flat.spot
    if flat.years == 0.0:
        return
    explanation.gamma = (above / (1.0 + step) - below / (1.0 - step)) / (2.0 * step * flat.spot**2)
    explanation.vega, explanation.volga = value.vega / flat.vol, value.volga / flat.vol**2
    explanation.vanna = value.vanna / (flat.vol * flat.spot)
    if smile.pillars > 1:
        put, call = _pillar_weight(value, flat, smile, PUT_25), _pillar_weight(value, flat, smile, CALL_25)
        explanation.atm = put + _pillar_weight(value, flat, smile, ATM) + call
        explanation.risk_reversal, explanation.butterfly = 0.5 * (call - put), put + call
        explanation.has_hedge = math.isfinite(explanation.atm)
        explanation.omega_vega, explanation.omega_vanna, explanation.omega_volga = omega(smile, flat.spot)
