"""Whether spot is near the kink that the linear ramp puts in a price at γ*."""

import math

from app.core.flat.setting import Corridor, Flat, flat_of, only, sides
from app.core.jit.compiled import Records, compiled, in_place, inlined
from app.core.jit.lanes import WIDTH, Lanes, lane_numbers, spread
from app.core.jit.masks import Mask, any_of, where
from app.core.market.smile import Smile
from app.core.products import VANILLA, Leg, Trade, claim_of
from app.core.vanna_volga.batch import BLANK, LegBatch, Position, eight_at
from app.core.vanna_volga.branch import FORMULA, KNOCK_OUT, NARROWED
from app.core.vanna_volga.formula import OFF_RAMP, adjusted, attenuation, underlying_of
from app.core.vanna_volga.legs import Part, corridor_in_force
from app.core.vanna_volga.model import ATTENUATED, Settings

HALF_A_DAY = 0.5 / 365.0
_OF_DELTA, _OF_FULL_HEDGE = 0.05, 0.002
"""A jump is small if it is under the sum of these shares."""


@inlined
def may_cross(leg: Leg, part: Part, flat: Flat, settings: Settings) -> Mask:
    """Spares most legs the full test: 1 − γ is a normal tail, so its log has a bounded slope."""
    here, there = 1.0 - part.gamma, 1.0 - settings.threshold
    steepness = 2.0 + 0.6 / math.sqrt(math.sqrt(there)) + 2.0 * abs(flat.carry) / flat.deviation
    # 2·|a − b| / (a + b) is at most |ln(a / b)|.
    reach = steepness * math.sqrt(HALF_A_DAY / min(leg.end, flat.years))
    is_near = 2.0 * abs(here - there) <= reach * (here + there)
    has_other_gamma = part.branch & NARROWED != 0  # put in force by a clamp
    has_kink = settings.formula == ATTENUATED and not settings.smooth_ramp
    return has_kink & (part.branch & FORMULA == KNOCK_OUT) & (leg.side != 0.0) & (is_near | has_other_gamma)


@compiled
def _delta_jump(leg: Leg, part: Part, flat: Flat, smile: Smile, settings: Settings) -> Lanes:
    """In ∂price/∂ln(spot), if γ* lies within half a day's standard move; else 0."""
    lower, upper, start, end = corridor = corridor_in_force(leg, part, flat, spread(0.0))
    move, gamma = flat.vol * math.sqrt(HALF_A_DAY), part.gamma
    if any_of(part.clamps != 0):
        gamma = where(part.clamps != 0, attenuation(corridor, flat, settings)[0], gamma)
    is_above, slope = gamma > settings.threshold, spread(0.0)
    crosses: Mask = spread(False)
    for barrier, outward in sides(lower, upper):
        # γ falls towards a barrier, and rises away from it.
        direction, is_tried = where(is_above, outward, -outward), (abs(barrier) < math.inf) & ~crosses
        if any_of(is_tried):
            ahead = where(direction > 0.0, upper, -lower)
            step = direction * where(start == 0.0, min(move, ahead), move)
            moved = only(is_tried, Corridor(lower - step, upper - step, start, end), flat)
            there = attenuation(moved, flat, settings)[0]
            slope = where(is_tried, (there - gamma) / step, slope)
            crosses |= is_tried & ((there > settings.threshold) != is_above)
    if not any_of(crosses):
        return spread(0.0)
    step = where(crosses, (settings.threshold - gamma) / slope, 0.0)
    flat = flat_of(smile, flat.spot * math.exp(step), flat.years)
    corridor = only(crosses, Corridor(lower - step, upper - step, start, end), flat)
    underlying = underlying_of(claim_of(leg), flat, smile)
    at = adjusted(underlying, flat, smile, settings, corridor, False, OFF_RAMP)
    # The ramp makes up what each factor would lack at γ = 1.
    lacking = (1.0 - settings.a) * (at.vega + at.vanna + at.gap) + (1.0 - settings.b - settings.c) * at.volga
    return where(crosses, slope * lacking / (1.0 - settings.threshold), 0.0)


@in_place
def find_delta_jumps(batch: LegBatch, stop: int, smiles: Records, settings: Settings) -> None:
    """Of the legs before `stop` that `may_cross`. They are few, so they are gathered to fill the lanes."""
    places, count = spread(BLANK), 0
    for place in range(batch.starts[0], stop):
        if batch.entries[place].may_cross:
            places, count = where(lane_numbers() == count, place, places), count + 1
        if count == WIDTH or (count and place == stop - 1):
            eight = eight_at(batch, places, smiles, 0)
            eight.entry.delta_jump = _delta_jump(eight.leg, eight.part, eight.flat, eight.smile, settings)
            places, count = spread(BLANK), 0


@inlined
def is_near_kink(trade: Trade, batch: LegBatch, position: Position) -> bool:
    """Whether half a day's standard move of spot would cross γ*, and delta jump by more than a little."""
    delta = jump = 0.0
    for place in range(position.start, position.stop):
        weight, entry = batch.legs[place].weight, batch.entries[place]
        delta += weight * batch.parts[place].flat_delta
        jump = max(jump, abs(weight * entry.delta_jump) if entry.may_cross else 0.0)
    if jump == 0.0:
        return False
    first, flat = batch.legs[position.start], position.flat
    paid: float = abs(first.weight) * (flat.spot if first.asset != 0.0 else 1.0)
    full_hedge = paid if trade.payoff == VANILLA else paid / flat.deviation
    return jump > _OF_DELTA * abs(delta) + _OF_FULL_HEDGE * full_hedge
