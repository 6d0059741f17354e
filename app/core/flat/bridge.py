"""The chance that spot survives a window, given where it ends. It does not depend on the drift.

For a path from 0 to x at t₂, watched from t₁, with y running over the images of x and ρ = t₁/t₂:

    P = Σ ± exp((x² − y²) / 2σ²t₂) · [N((upper − ρ·y)/s) − N((lower − ρ·y)/s)],  s² = σ²·ρ·(t₂ − t₁)

The bracket is the chance of being inside when the window opens; it is 1 when t₁ = 0.
"""

import math

from app.core.flat.jet import (
    Jet,
    add_where,
    constant,
    exponential,
    multiply,
    power_of_vol,
    scale,
    signed_tail,
)
from app.core.flat.quadrature import POINTS, REACH, Feature, decay, nodes, panel_end
from app.core.flat.setting import CERTAIN_EXIT, NEGLIGIBLE, Corridor, Flat, image_offset, only, sides
from app.core.jit.compiled import compiled, inlined
from app.core.jit.lanes import WIDTH, Lanes, lane, lane_numbers, spread, total
from app.core.jit.masks import any_of, where
from app.core.jit.normal import PEAK, pdf


@inlined
def _image(corridor: Corridor, vol: Lanes, x: Lanes, y: Lanes) -> Jet:
    weight_delta = (y - x) / (vol * vol * corridor.end)
    log_weight = power_of_vol(-2.0, -0.5 * (y + x) * weight_delta, weight_delta)
    weight, is_late = exponential(log_weight, math.exp(log_weight.value)), corridor.start != 0.0
    if not any_of(is_late):
        return weight
    length = corridor.end - corridor.start
    share = corridor.start / corridor.end
    inverse = 1.0 / (vol * math.sqrt(share * length))
    z_delta = -inverse * length / corridor.end
    found, steps = constant(0.0), where(corridor.upper == math.inf, 1.0, 0.0)
    for level, outward in sides(corridor.lower, corridor.upper):
        z = power_of_vol(-1.0, (level - share * y) * inverse, z_delta)
        steps += where((abs(level) < math.inf) & (z.value > 0.0), outward, 0.0)
        # log_weight − z²/2, in a form in which nothing large cancels
        free = (level - share * x) * inverse
        value = -0.5 * (free * free + (y - x) * (y + x - 2.0 * level) / (vol * vol * length))
        matters = value > -NEGLIGIBLE
        if any_of(matters):
            density = exponential(
                power_of_vol(-2.0, value, -free * z_delta), outward * PEAK * math.exp(value)
            )
            found = add_where(matters, found, multiply(density, signed_tail(z)))
    return where(is_late, add_where(steps != 0.0, found, weight), weight)


@inlined
def survival_to(corridor: Corridor, vol: Lanes, x: Lanes) -> Jet:
    """P(no knock-out | spot is at x when the window closes), for x inside the corridor."""
    width, is_late = corridor.upper - corridor.lower, corridor.start != 0.0
    variance = vol * vol * (corridor.end - corridor.start)
    is_out = variance > CERTAIN_EXIT * width * width
    chance = constant(1.0)
    if any_of(is_late):
        chance = where(is_late, _image(corridor, vol, x, x), chance)
    for side in sides(corridor.lower, corridor.upper):
        nearest, matters, order = where(is_late, side.barrier, 0.0), ~is_out, 1
        while True:
            sign = -1.0 if order & 1 else 1.0
            y = image_offset(side, width, order) + sign * x
            matters &= (abs(y) < math.inf) & ((y - x) * (y + x - 2.0 * nearest) < 2.0 * NEGLIGIBLE * variance)
            if not any_of(matters):
                break
            chance = add_where(matters, chance, scale(sign, _image(corridor, vol, x, y)))
            order += 1
    return where(is_out, constant(0.0), chance)


@compiled
def survival_features(corridor: Corridor, vol: float) -> tuple[Feature, Feature, Feature, Feature]:
    """Where `survival_to` changes quickly: next to each barrier, and where paths open on one."""
    variance = vol * vol * corridor.end
    stretch = corridor.end / corridor.start if corridor.start > 0.0 else math.inf
    width = vol * math.sqrt(stretch * (corridor.end - corridor.start))
    return (
        decay(corridor.lower, 2.0 * corridor.lower / variance),
        decay(corridor.upper, 2.0 * corridor.upper / variance),
        (corridor.lower * stretch, width),
        (corridor.upper * stretch, width),
    )


@compiled
def _survival_mid_life(corridor: Corridor, vol: float, years: float, x: float) -> float:
    """For one window that neither starts now nor ends at expiry: `survival_to`, over where it closes."""
    lower, upper, _, end = corridor
    centre, deviation = x * end / years, vol * math.sqrt(end * (years - end) / years)
    left, stop = max(lower, centre - REACH * deviation), min(upper, centre + REACH * deviation)
    features, chance = survival_features(corridor, vol), spread(0.0)
    while left < stop:
        right = panel_end(left, stop, deviation, features)
        for first in range(0, POINTS, WIDTH):
            level, weight = nodes(left, right, first)
            survival = survival_to(spread(corridor), spread(vol), level).value
            chance += weight * pdf((level - centre) / deviation) * survival
        left = right
    return total(chance) / deviation


@inlined
def survival_given_expiry(corridor: Corridor, flat: Flat, x: Lanes) -> Lanes:
    """P(no knock-out | spot is at x at expiry)."""
    lower, upper, start, end = corridor
    ends_early = end != flat.years
    is_out, is_mid_life = ~ends_early & ~((lower < x) & (x < upper)), ends_early & (start != 0.0)
    # Backwards in time, a window that ends early is one that starts late.
    backwards = Corridor(lower - x, upper - x, flat.years - end, flat.years)
    watched, target = where(ends_early, (backwards, -x), (corridor, x))
    chance = survival_to(only(~is_out & ~is_mid_life, watched, flat), flat.vol, target).value
    if any_of(is_mid_life):
        for index in range(WIDTH):
            if lane(is_mid_life, index):
                found = _survival_mid_life(*lane((corridor, flat.vol, flat.years, x), index))
                chance = where(lane_numbers() == index, found, chance)
    return where(is_out, 0.0, chance)
