"""The flat value and exact Greeks of cash paid at the moment of a hit.

In the units of `passage`, under the payout currency's measure and with its rate r, λ² = θ² + 2r and

    E[exp(−r·τ); τ < 1] = Σ ± exp(θ·d − λ²/2 − dₙ²/2)/√2π · [R(dₙ − λ) + R(dₙ + λ)]

The bracket is even in λ, so its series in λ² stays real when a negative rate makes λ imaginary.
"""

import math

from app.core.flat.jet import (
    Jet,
    add,
    add_where,
    chain,
    constant,
    exponential,
    linear_in_spot,
    multiply,
    power_of_vol,
    scale,
    signed_tail,
    subtract,
    without_spot,
)
from app.core.flat.knock_out import log_density
from app.core.flat.passage import image_distance, opening_features
from app.core.flat.quadrature import POINTS, REACH, nodes, panel_end
from app.core.flat.setting import CERTAIN_EXIT, NEGLIGIBLE, Corridor, Flat, only, sides
from app.core.jit.compiled import compiled, inlined
from app.core.jit.lanes import WIDTH, Lanes, lane, lane_numbers, spread, total
from app.core.jit.masks import Mask, any_of, where
from app.core.jit.normal import PEAK
from app.core.products import Claim

_SERIES_BELOW = 0.1


@compiled
def _weighted_cdf(z: Jet, log_weight: Jet, weighted_pdf: Jet) -> Jet:
    """exp(log_weight)·N(z), given exp(log_weight)·φ(z)."""
    tail = multiply(weighted_pdf, signed_tail(z))
    return add_where(z.value > 0.0, tail, exponential(log_weight, math.exp(log_weight.value)))


@inlined
def _series(wanted: Mask, image: Jet, square: Jet, log_weight: Jet, g: Jet) -> Jet:
    """2·Σ λ²ᵏ·aₖ over even k, where aₖ = g·R⁽ᵏ⁾/k! and (k + 1)·aₖ₊₁ = dₙ·aₖ + aₖ₋₁."""
    even, odd = _weighted_cdf(scale(-1.0, image), log_weight, g), scale(-1.0, g)
    found, power, order = even, constant(1.0), 0.0
    while any_of(wanted):
        odd = scale(1.0 / (order + 1.0), add(multiply(image, even), odd))
        even = scale(1.0 / (order + 2.0), add(multiply(image, odd), even))
        power = multiply(power, square)
        found = add_where(wanted, found, multiply(power, even))
        order += 2.0
        wanted &= order < 20.0 + 6.0 * abs(square.value)
    return scale(2.0, found)


@inlined
def _image(wanted: Mask, distance: Jet, image: Jet, drift: Jet, rate: Lanes) -> Jet:
    miss, excess = subtract(distance, drift), subtract(image, distance)
    exponent = scale(-0.5, add(multiply(miss, miss), multiply(excess, add(image, distance))))
    g = exponential(exponent, PEAK * math.exp(exponent.value - rate))
    square = add(multiply(drift, drift), constant(2.0 * rate))
    by_series, found = wanted & (square.value < _SERIES_BELOW), constant(0.0)
    if any_of(by_series):
        found = _series(by_series, image, square, subtract(multiply(drift, distance), scale(0.5, square)), g)
    if any_of(wanted & ~by_series):
        root = math.sqrt(square.value)
        speed = chain(square, root, 0.5 / root, -0.25 / (root * square.value))
        lead = add(drift, speed)
        # θ − λ = −2r/(θ + λ), which does not cancel under a strong drift
        inverse = 1.0 / lead.value
        lag = scale(-2.0 * rate, chain(lead, inverse, -inverse * inverse, 2.0 * inverse * inverse * inverse))
        lag, extra = where(drift.value > 0.0, lag, subtract(drift, speed)), multiply(speed, excess)
        near = _weighted_cdf(subtract(speed, image), subtract(multiply(lag, distance), extra), g)
        far = _weighted_cdf(scale(-1.0, add(speed, image)), add(multiply(lead, distance), extra), g)
        found = where(by_series, found, add(near, far))
    return found


@compiled
def _discounted_hit(lower: Lanes, upper: Lanes, flat: Flat, measure: Lanes, years: Lanes) -> Jet:
    """E[exp(−r·τ); τ < years], for barriers that are watched from now."""
    width = upper - lower
    years = min(years, CERTAIN_EXIT * (width / flat.vol) * (width / flat.vol))
    deviation = flat.vol * math.sqrt(years)
    rate = where(measure > 0.0, flat.foreign_rate, flat.domestic_rate) * years
    carry = (flat.domestic_rate - flat.foreign_rate) * years
    drift = add(power_of_vol(-1.0, carry / deviation, 0.0), power_of_vol(1.0, 0.5 * measure * deviation, 0.0))
    value = constant(0.0)
    for barrier, outward in sides(lower, upper):
        distance = power_of_vol(-1.0, outward * barrier / deviation, -outward / deviation)
        toward = scale(outward, drift)
        clearance = max(distance.value - max(toward.value, 0.0), 0.0)
        order, image, matters = 0, distance.value, clearance * clearance < 2.0 * NEGLIGIBLE
        while any_of(matters):
            sign = -1.0 if order & 1 else 1.0
            term = _image(matters, distance, power_of_vol(-1.0, image, sign * distance.delta), toward, rate)
            value = add_where(matters, value, scale(sign, term))
            order += 1
            image = image_distance(distance.value, width / deviation, order)
            beyond = (image - distance.value) * (image + distance.value)
            matters &= clearance * clearance + beyond < 2.0 * NEGLIGIBLE
    return value


@compiled
def _late_hit(corridor: Corridor, flat: Flat, measure: float) -> Jet:
    """For one window: the value when it opens, averaged over spot then. Outside the corridor it is 1."""
    lower, upper, start, end = corridor
    carry, deviation = (flat.domestic_rate - flat.foreign_rate) * start, flat.vol * math.sqrt(start)
    value = constant(0.0)
    for barrier, outward in ((lower, -1.0), (upper, 1.0)):
        if abs(barrier) < math.inf:
            z = power_of_vol(-1.0, (carry - barrier) / deviation, 1.0 / deviation)
            z = scale(outward, add(z, power_of_vol(1.0, 0.5 * measure * deviation, 0.0)))
            exponent = scale(-0.5, multiply(z, z))
            density = exponential(exponent, PEAK * math.exp(exponent.value))
            value = add_where(lane_numbers() == 0.0, value, _weighted_cdf(z, constant(0.0), density))
    centre = carry + 0.5 * measure * deviation * deviation
    left, stop = max(lower, centre - REACH * deviation), min(upper, centre + REACH * deviation)
    features = opening_features(corridor, flat.vol, centre / start)
    while left < stop:
        right = panel_end(left, stop, deviation, features)
        for first in range(0, POINTS, WIDTH):
            x, weight = nodes(left, right, first)
            exponent = log_density(x, carry, deviation * deviation, measure)
            density = exponential(exponent, weight * (PEAK / deviation) * math.exp(exponent.value))
            hit = _discounted_hit(*spread((lower - x, upper - x, flat, measure, end - start)))
            value = add(value, multiply(density, without_spot(hit)))
        left = right
    discount = math.exp(-(flat.foreign_rate if measure > 0.0 else flat.domestic_rate) * start)
    return total(scale(discount, value))


@compiled
def paid_at_hit(cash: Claim, flat: Flat, corridor: Corridor) -> Jet:
    """The value in Ccy2 of one unit of either currency, paid when spot leaves the corridor."""
    measure, is_late = where(cash.asset != 0.0, 1.0, -1.0), corridor.start > 0.0
    lower, upper, _, end = only(~is_late, corridor, flat)
    value = _discounted_hit(lower, upper, flat, measure, end)
    for index in range(WIDTH):
        if lane(is_late, index):
            value = where(lane_numbers() == index, _late_hit(*lane((corridor, flat, measure), index)), value)
    asset = cash.asset * flat.spot
    return multiply(linear_in_spot(asset + cash.cash, asset), value)
