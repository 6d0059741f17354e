"""The flat value and exact Greeks of any knock-out, with or without a window."""

import math

from app.core.flat.bridge import survival_features, survival_to
from app.core.flat.images import ends_between, stays_between
from app.core.flat.jet import Jet, add, constant, exponential, multiply, power_of_vol, without_spot
from app.core.flat.quadrature import POINTS, REACH, decay, nodes, panel_end
from app.core.flat.setting import Corridor, Flat, only, paying_range
from app.core.jit.compiled import compiled, inlined
from app.core.jit.lanes import WIDTH, Lanes, lane, lane_numbers, spread, total
from app.core.jit.masks import any_of, where
from app.core.jit.normal import PEAK
from app.core.products import Claim


@inlined
def log_strike_of(claim: Claim, flat: Flat) -> Lanes:
    return where(claim.side != 0.0, math.log(claim.strike / flat.spot), 0.0)


@inlined
def log_rarity(claim: Claim, flat: Flat, log_strike: Lanes) -> Lanes:
    """About −ln P(the claim pays). Values scaled by exp of this keep their ratios through underflow."""
    z = claim.side * (log_strike - flat.carry) / flat.deviation - 0.5 * flat.deviation
    # Past 10,000 deviations no smile gives the claim a value, and z²/2 is too large to cancel.
    return where((z > 3.0) & (z < 1e4), 0.5 * z * z, 0.0)


@inlined
def log_density(x: Lanes, carry: float, variance: float, measure: float) -> Jet:
    """ln of the density of log-spot at x, less ln(PEAK/√variance) but with its derivatives.

    `measure` is +1 for the foreign one and −1 for the domestic.
    """
    distance = x - carry
    square = power_of_vol(-2.0, -0.5 * distance * distance / variance, distance / variance)
    rest = spread(Jet(0.5 * measure * distance, -0.5 * measure, -1.0, 0.0, 1.0))
    return add(add(square, power_of_vol(2.0, -0.125 * variance, 0.0)), rest)


@compiled
def _window_knock_out(
    claim: Claim, flat: Flat, corridor: Corridor, log_strike: float, log_scale: float
) -> Jet:
    """For one window, to t₂: ∫ density(x at t₂) · P(survived | x) · (the claim's value at t₂, x) dx."""
    share, years_left = corridor.end / flat.years, flat.years - corridor.end
    carry, deviation = flat.carry * share, flat.vol * math.sqrt(corridor.end)
    variance = deviation * deviation
    # Today's discount factors, so that the value at t₂ comes out in today's money.
    after = Flat(
        1.0,
        flat.vol,
        years_left,
        flat.domestic_rate,
        flat.foreign_rate,
        flat.domestic_discount,
        flat.domestic_discount * math.exp(flat.carry - carry),
        flat.vol * math.sqrt(years_left),
        flat.carry - carry,
    )
    # The paths that pay an out-of-the-money claim head for its strike, not for the forward.
    shortfall = max(claim.side * (log_strike - flat.carry), 0.0)
    centre = carry + claim.side * shortfall * share
    reach = REACH * deviation + 0.5 * variance
    left, stop = max(corridor.lower, centre - reach), min(corridor.upper, centre + reach)
    if years_left == 0.0:
        left, stop = paying_range(claim, log_strike, left, stop)
    smoothing = after.deviation if claim.side != 0.0 and years_left > 0.0 else math.inf
    features = survival_features(corridor, flat.vol) + (  # noqa: RUF005 (Numba cannot unpack here)
        (log_strike - after.carry, smoothing),
        (centre, smoothing if shortfall > 0.0 else math.inf),
        decay(log_strike, shortfall / (flat.deviation * flat.deviation)),
    )
    value = constant(0.0)
    while left < stop:
        right = panel_end(left, stop, deviation, features)
        for first in range(0, POINTS, WIDTH):
            x, weight = nodes(left, right, first)
            exponent = log_density(x, carry, variance, -1.0)
            asset = where(claim.asset != 0.0, claim.asset * flat.spot * math.exp(x), spread(0.0))
            scaled = exponent.value + log_scale
            if smoothing == math.inf:
                forward = asset * after.foreign_discount + claim.cash * flat.domestic_discount
                paid = constant(forward * math.exp(scaled))
            else:
                later = Claim(claim.side, asset, claim.cash, claim.strike)
                paid = ends_between(*spread((later, after, log_strike - x, -math.inf, math.inf, scaled)))
            density = exponential(exponent, weight * (PEAK / deviation))
            survival = survival_to(spread(corridor), spread(flat.vol), x)
            value = add(value, multiply(multiply(density, without_spot(paid)), survival))
        left = right
    return total(value)


@inlined
def knock_out(claim: Claim, flat: Flat, corridor: Corridor, log_strike: Lanes, log_scale: Lanes) -> Jet:
    """The claim's value in Ccy2 if it dies outside the corridor, times exp(log_scale)."""
    whole_life = (corridor.start == 0.0) & (corridor.end == flat.years)
    at_expiry = ~whole_life & (corridor.start >= flat.years)
    has_window = ~(whole_life | at_expiry)
    lower, upper, _, _ = only(whole_life, corridor, flat)
    value = stays_between(claim, flat, log_strike, lower, upper, log_scale)
    if any_of(at_expiry):
        inside = ends_between(claim, flat, log_strike, corridor.lower, corridor.upper, log_scale)
        value = where(at_expiry, inside, value)
    if any_of(has_window):
        for index in range(WIDTH):
            if lane(has_window, index):
                found = _window_knock_out(*lane((claim, flat, corridor, log_strike, log_scale), index))
                value = where(lane_numbers() == index, found, value)
    return value
