"""Survival probability and expected first exit time, in closed form.

Measure time in horizons and distance in standard deviations. A barrier at distance d, with drift θ
towards it, has images at distances dₙ. With g = exp(θ·d − θ²/2 − dₙ²/2)/√2π and the Mills ratio R:

    P(τ < 1)    = Σ ± g·[R(dₙ − θ) + R(dₙ + θ)]
    E[(1 − τ)⁺] = P(τ < 1) − Σ ± g·dₙ·[R(dₙ − θ) − R(dₙ + θ)] / θ

The second is the time integral of the first; 1 minus it solves the paper's first-exit PDE (§5.2).
"""

import math

from app.core.flat.quadrature import POINTS, REACH, Feature, decay, nodes, panel_end
from app.core.flat.setting import CERTAIN_EXIT, NEGLIGIBLE, Corridor, Flat, only, sides
from app.core.jit.compiled import compiled, inlined
from app.core.jit.lanes import WIDTH, Lanes, lane, lane_numbers, spread, total
from app.core.jit.masks import Mask, any_of, where
from app.core.jit.normal import PEAK, cdf, mills, pdf

_SMALL_DRIFT = 0.01


@inlined
def image_distance(distance: Lanes, width: Lanes, order: int) -> Lanes:
    """dₙ, for n ≥ 1; d₀ is the distance. Odd orders count negatively."""
    return (order + 1) * width - distance if order & 1 else order * width + distance


@inlined
def _image(wanted: Mask, distance: Lanes, image: Lanes, drift: Lanes) -> tuple[Lanes, Lanes]:
    speed, miss = abs(drift), distance - drift
    g = PEAK * math.exp(-0.5 * (miss * miss + (image - distance) * (image + distance)))
    near, far = g * mills(abs(image - speed)), g * mills(abs(image + speed))
    if any_of(wanted & (image < speed)):
        near = where(image < speed, math.exp(drift * distance - speed * image) - near, near)
        # A bumped spot may be just past the barrier.
        far = where(image < -speed, math.exp(drift * distance + speed * image) - far, far)
    quotient = (near - far) / speed
    if any_of(wanted & (speed <= _SMALL_DRIFT)):
        # It is 0/0 at zero drift: take its series, from R⁽ⁿ⁺¹⁾ = d·R⁽ⁿ⁾ + n·R⁽ⁿ⁻¹⁾.
        r0 = mills(abs(image))
        r0 = where(image >= 0.0, r0, 1.0 / pdf(image) - r0)
        r1 = image * r0 - 1.0
        r2 = image * r1 + r0
        r3 = image * r2 + 2.0 * r1
        r5 = image * (image * r3 + 3.0 * r2) + 4.0 * r3
        square = speed * speed
        series = -2.0 * g * (r1 + square * (r3 / 6.0 + square * r5 / 120.0))
        quotient = where(speed <= _SMALL_DRIFT, series, quotient)
    return near + far, near + far - image * quotient


@compiled
def _passage(lower: Lanes, upper: Lanes, drift: Lanes, deviation: Lanes) -> tuple[Lanes, Lanes]:
    """P(τ < 1) and E[(1 − τ)⁺], for the drift and deviation of log-spot over the whole horizon."""
    inverse, share = 1.0 / deviation, spread(1.0)
    width = (upper - lower) * inverse
    is_narrow = CERTAIN_EXIT * width * width < 1.0
    if any_of(is_narrow):
        # Every path is out by this share of the horizon, and stopping there bounds the series.
        share = where(is_narrow, CERTAIN_EXIT * width * width, 1.0)
        drift, inverse = drift * share, inverse / math.sqrt(share)
        width = (upper - lower) * inverse
    hit = lost = spread(0.0)
    for barrier, outward in sides(lower, upper):
        distance, toward = outward * barrier * inverse, outward * drift * inverse
        clearance = where(toward > 0.0, max(distance - toward, 0.0), distance)
        order, image, matters = 0, distance, clearance * clearance < 2.0 * NEGLIGIBLE
        while any_of(matters):
            image_hit, image_lost = _image(matters, distance, image, toward)
            sign = -1.0 if order & 1 else 1.0
            hit, lost = where(matters, (hit + sign * image_hit, lost + sign * image_lost), (hit, lost))
            order += 1
            image = image_distance(distance, width, order)
            matters &= clearance * clearance + (image - distance) * (image + distance) < 2.0 * NEGLIGIBLE
    return hit, share * lost + (1.0 - share) * hit


@compiled
def opening_features(corridor: Corridor, vol: float, drift: float) -> tuple[Feature, ...]:
    """Where a first passage changes quickly with the level at which the window opens."""
    length = corridor.end - corridor.start
    deviation, rate = vol * math.sqrt(length), 2.0 * drift / (vol * vol)
    return (
        decay(corridor.lower, rate),
        decay(corridor.upper, rate),
        (corridor.lower - drift * length, deviation),
        (corridor.upper - drift * length, deviation),
    )


@compiled
def _late_passage(corridor: Corridor, vol: float, drift: float) -> tuple[float, float]:
    """`_passage` over one window, averaged over the level at which it opens. Outside is a hit."""
    lower, upper, start, end = corridor
    centre, deviation = drift * start, vol * math.sqrt(start)
    window_drift, window_deviation = drift * (end - start), vol * math.sqrt(end - start)
    outside = cdf((lower - centre) / deviation) + cdf((centre - upper) / deviation)
    left, stop = max(lower, centre - REACH * deviation), min(upper, centre + REACH * deviation)
    # Paths that open far from the only barrier add nothing.
    if lower == -math.inf:
        left = max(left, upper - max(window_drift, 0.0) - REACH * window_deviation)
    if upper == math.inf:
        stop = min(stop, lower - min(window_drift, 0.0) + REACH * window_deviation)
    features, hit, lost = opening_features(corridor, vol, drift), spread(0.0), spread(0.0)
    while left < stop:
        right = panel_end(left, stop, deviation, features)
        for first in range(0, POINTS, WIDTH):
            x, weight = nodes(left, right, first)
            weight *= pdf((x - centre) / deviation) / deviation
            hit_from, lost_from = _passage(
                lower - x, upper - x, spread(window_drift), spread(window_deviation)
            )
            hit, lost = hit + weight * hit_from, lost + weight * lost_from
        left = right
    return outside + total(hit), outside + total(lost)


@inlined
def first_exit(corridor: Corridor, flat: Flat, measure: float) -> tuple[Lanes, Lanes]:
    """P(no knock-out) and E[min(time of knock-out, T)] / T.

    `measure` is +1 for the foreign one and −1 for the domestic.
    """
    drift = flat.domestic_rate - flat.foreign_rate + 0.5 * measure * flat.vol * flat.vol
    is_late = corridor.start > 0.0
    lower, upper, _, end = only(~is_late, corridor, flat)
    deviation = where(end == flat.years, flat.deviation, flat.vol * math.sqrt(end))
    hit, lost = _passage(lower, upper, drift * end, deviation)
    if any_of(is_late):
        for index in range(WIDTH):
            if lane(is_late, index):
                found = _late_passage(*lane((corridor, flat.vol, drift), index))
                hit, lost = where(lane_numbers() == index, found, (hit, lost))
    years_lost = lost * (corridor.end - corridor.start) + hit * (flat.years - corridor.end)
    return 1.0 - hit, 1.0 - years_lost / flat.years
