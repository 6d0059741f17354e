"""A claim between barriers that are watched for its whole life, by the method of images.

With x = ln(S_T/S), v = σ²T and m = carry − v/2, the density of surviving paths is
Σ ± exp(m·c/v)·φ((x − c − m)/√v)/√v over the image offsets c (Kunitomo and Ikeda 1992). A payoff
α·S_T + β on an interval integrates each image to exp(·)·[N(·) − N(·)], once under each measure.
"""

import math
from typing import NamedTuple

from app.core.flat.jet import (
    NIL,
    Jet,
    add,
    add_where,
    constant,
    exponential,
    linear_in_spot,
    multiply,
    power_of_vol,
    scale,
    signed_tail,
)
from app.core.flat.setting import CERTAIN_EXIT, NEGLIGIBLE, Flat, Side, image_offset, paying_range, sides
from app.core.jit.compiled import compiled, inlined
from app.core.jit.elementary import exp_unless_zero
from app.core.jit.lanes import Lanes, spread
from app.core.jit.masks import Mask, any_of, where
from app.core.jit.normal import PEAK
from app.core.products import Claim


class _End(NamedTuple):
    """Of the range in which a claim pays. The amounts that it pays there are signed by `outward`."""

    level: Lanes
    outward: Lanes
    asset: Lanes
    cash: Lanes


@inlined
def _end(claim: Claim, flat: Flat, side: Side) -> _End:
    asset, is_paid = spread(0.0), (claim.asset != 0.0) & (abs(side.barrier) < math.inf)
    if any_of(is_paid):
        asset = where(is_paid, claim.asset * flat.spot * math.exp(side.barrier), 0.0)
    return _End(side.barrier, side.outward, side.outward * asset, side.outward * claim.cash)


@inlined
def _ends(claim: Claim, flat: Flat, low: Lanes, high: Lanes) -> tuple[_End, _End]:
    first, second = sides(low, high)
    return _end(claim, flat, first), _end(claim, flat, second)


@inlined
def _edge(
    end: _End, flat: Flat, offset: Lanes, offset_delta: float, log_scale: Lanes
) -> tuple[Jet, Lanes, Lanes]:
    """The tails of one image at one end of the paying range, and z under each measure."""
    level, half, inverse = end.level, 0.5 * flat.deviation, 1.0 / flat.deviation
    distance = level - flat.carry
    square = -0.5 * inverse * inverse * (distance * distance + offset * (offset - 2.0 * level))
    square_delta = inverse * inverse * (distance - offset - offset_delta * (offset - level))
    exponent = add(
        add(power_of_vol(-2.0, square, square_delta), power_of_vol(2.0, -0.5 * half * half, NIL)),
        linear_in_spot(log_scale - 0.5 * distance, 0.5),
    )
    z = power_of_vol(-1.0, (distance - offset) * inverse, (-1.0 - offset_delta) * inverse)
    foreign, domestic = add(z, power_of_vol(1.0, -half, NIL)), add(z, power_of_vol(1.0, half, NIL))
    tails = add(scale(end.asset, signed_tail(foreign)), scale(end.cash, signed_tail(domestic)))
    found = multiply(exponential(exponent, PEAK * flat.domestic_discount * math.exp(exponent.value)), tails)
    is_negligible = exponent.value + max(level, 0.0) < -NEGLIGIBLE - 10.0
    return where(is_negligible, constant(0.0), found), foreign.value, domestic.value


@inlined
def _centre(flat: Flat, measure: float, offset: Lanes, offset_delta: float, log_scale: Lanes) -> Jet:
    """The step of N that an image adds when its centre lies in the paying range.

    `measure` is +1 for the foreign one, where the amount moves with spot, and −1 for the domestic.
    """
    slope = flat.carry / (flat.deviation * flat.deviation)
    spot_delta = 0.5 * (measure * offset_delta + measure + 1.0)
    exponent = add(
        power_of_vol(-2.0, slope * offset, slope * offset_delta),
        linear_in_spot(log_scale + 0.5 * measure * offset, spot_delta),
    )
    return exponential(exponent, exp_unless_zero(exponent.value))


@compiled
def _image(
    wanted: Mask,
    claim: Claim,
    flat: Flat,
    ends: tuple[_End, _End],
    offset: Lanes,
    offset_delta: float,
    log_scale: Lanes,
) -> Jet:
    """One image's value of asset·S_T + cash, paid between the ends, times exp(log_scale); else 0."""
    total, highest = constant(0.0), where(ends[0].outward > 0.0, ends[0], ends[1])
    # N(z) is a step and a tail. Read off the tails' own z, a centre exactly on an end is counted once.
    foreign_steps = domestic_steps = where(highest.level == math.inf, 1.0, 0.0)
    for end in ends:
        is_end, outward = wanted & (abs(end.level) < math.inf), end.outward
        if any_of(is_end):
            tails, foreign_z, domestic_z = _edge(end, flat, offset, offset_delta, log_scale)
            total = add_where(is_end, total, tails)
            foreign_steps += where(is_end & (foreign_z > 0.0), outward, 0.0)
            domestic_steps += where(is_end & (domestic_z > 0.0), outward, 0.0)
    asset, cash = claim.asset * flat.spot * flat.foreign_discount, claim.cash * flat.domestic_discount
    for measure, steps, amount in ((1.0, foreign_steps, asset), (-1.0, domestic_steps, cash)):
        inside = wanted & (steps != 0.0) & (amount != 0.0)
        if any_of(inside):
            step = _centre(flat, measure, offset, offset_delta, log_scale)
            total = add_where(inside, total, scale(amount, step))
    return total


@inlined
def ends_between(
    claim: Claim, flat: Flat, log_strike: Lanes, lower: Lanes, upper: Lanes, log_scale: Lanes
) -> Jet:
    """The claim, paid only if spot ends between the two levels, times exp(log_scale)."""
    low, high = paying_range(claim, log_strike, lower, upper)
    return _image(low < high, claim, flat, _ends(claim, flat, low, high), spread(0.0), 0.0, log_scale)


@inlined
def stays_between(
    claim: Claim, flat: Flat, log_strike: Lanes, lower: Lanes, upper: Lanes, log_scale: Lanes
) -> Jet:
    """The claim, paid only if spot stays between the two levels, times exp(log_scale)."""
    low, high = paying_range(claim, log_strike, lower, upper)
    variance, width = flat.deviation * flat.deviation, upper - lower
    pays = ~((low >= high) | (variance > CERTAIN_EXIT * width * width))
    ends = _ends(claim, flat, low, high)
    total = _image(pays, claim, flat, ends, spread(0.0), 0.0, log_scale)
    for side in sides(lower, upper):
        nearest, matters, order = where(side.outward < 0.0, low, high), pays, 1
        while True:
            # Where there is no such image, its offset is infinite.
            offset = image_offset(side, width, order)
            matters &= offset * (offset - 2.0 * nearest) < 2.0 * NEGLIGIBLE * variance
            matters &= abs(offset) < math.inf
            if not any_of(matters):
                break
            mirrored = float(order & 1)
            term = _image(matters, claim, flat, ends, offset, -2.0 * mirrored, log_scale)
            total = add_where(matters, total, scale(1.0 - 2.0 * mirrored, term))
            order += 1
    return total
