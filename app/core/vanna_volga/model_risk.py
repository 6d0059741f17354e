"""How far a Vanna-Volga price may be from the hybrid's at a mixing of 0.6, in closed form.

A knock-out is hedged by Europeans: its payoff inside the barrier, less that payoff's mirror image beyond
it (Carr and Chou). The hedge costs what Ω charges, unattenuated, plus what Ω misses in the wing. At the hit
it is unwound, and being odd about the barrier it is then exposed only to the skew that prevails there.
Those amounts, and what one volatility and one carry miss of the term structure, are the terms of
`HybridCorrections`:

    bias = flat value + Σ BIAS·term − price        doubt = Σ DOUBT·|term|        risk = √(bias² + doubt²)

So the estimate holds for any a, b, c, ramp, formula or clamp. `python -m study.weights` fits the constants.
Levels are in standard deviations of log-spot, and times are shares of the trade's life.
"""

import math
from typing import NamedTuple

from app.core.flat.setting import Flat, sides
from app.core.jit.compiled import compiled, inlined
from app.core.jit.lanes import Lanes, spread
from app.core.jit.masks import any_of, where
from app.core.jit.normal import PEAK
from app.core.market.smile import Smile, cost_of_vega, polynomial_deviation
from app.core.market.term_structure import Fit
from app.core.products import KNOCKS_OUT, PAID_AT_HIT, Leg
from app.core.vanna_volga.legs import Part


class HybridCorrections(NamedTuple):
    """The amounts that lead from a leg's flat value to the hybrid's price, in Ccy2 for one unit of it."""

    skew: float
    """What Ω charges for vega and vanna."""
    skew_unused: float
    """The part of that for the time after the hit."""
    convexity: float
    """What Ω charges for volga."""
    skew_squared: float
    """The convexity that a steep skew brings with it."""
    wing: float
    """What Ω misses of the digital at the barrier, where the payoff jumps."""
    unwind_at_skew: float
    """The hedge's vanna at the hit, times today's skew."""
    unwind_at_barrier: float
    """The same vanna, times the share by which the barrier's volatility exceeds ATM's."""
    uneven_drift: float
    """The effect of carry that accrues earlier or later in the life than the variance does."""
    uneven_window: float
    """The effect of the variance that the ATM curve gives the window: see `window_variance.py`."""
    past_window: float
    """The skew of the option that is left when an early window closes."""
    early_wing: float
    """`wing`, for the share of the life after the window."""
    off_centre: float
    """The smile's cost where carry takes the forward far from the barrier. It only adds to the doubt."""


BIAS = HybridCorrections(0.85, -0.54, 0.68, 0.35, 0.46, 0.22, 0.61, 0.53, 0.95, 1.23, 0.45, 0.0)
DOUBT = HybridCorrections(0.09, 0.0, 0.13, 0.0, 0.06, 0.0, 0.0, 0.41, 0.15, 0.49, 0.55, 0.17)

_OUT_OF_REACH = 8.0


@inlined
def _bell(z: Lanes) -> Lanes:
    """The normal density, to within 0.002, for a fraction of the cost of an exponential."""
    value = max(1.0 - z * z / 128.0, 0.0)
    for _ in range(6):
        value *= value
    return PEAK * value


@inlined
def _wing(smile: Smile, x: Lanes) -> tuple[Lanes, Lanes]:
    """At x from the forward: the volatility over ATM's, and the digital call on the smile less that by Ω."""
    deviation, slope, _ = polynomial_deviation(smile, x * smile.deviation)
    ratio = min(max(deviation / smile.deviation, 0.25), 4.0)
    cost, cost_slope = cost_of_vega(smile, -x - 0.5 * smile.deviation)
    on_smile, on_flat = _bell(x / ratio), _bell(x)
    # N(−x/ratio) − N(−x), by the logarithmic mean of the two densities.
    beyond = where(x != 0.0, 2.0 * (on_smile - on_flat) * ratio / (x * (1.0 + ratio)), 0.0)
    return ratio, beyond - on_smile * min(max(slope, -2.0), 2.0) - on_flat * (x * cost + cost_slope)


@inlined
def _vanna_at_hit(leg: Leg, level: Lanes, outward: Lanes, left: Lanes) -> tuple[Lanes, Lanes]:
    """E[payoff·He₃(Z)] inside a barrier, with a deviation of `left` to run; and the payoff just inside."""
    paid, pays_further_in = leg.asset * level + leg.cash, leg.side * outward < 0.0
    z = 2.0 * outward * (level - leg.strike) / ((level + leg.strike) * left)  # how far inside the strike is
    past_strike = ((leg.asset * leg.strike + leg.cash) * z * z - paid) * _bell(z)
    strike_inside = where(pays_further_in, (past_strike, 0.0), (-PEAK * paid - past_strike, paid))
    no_strike_inside = where((leg.side == 0.0) | pays_further_in, (-PEAK * paid, paid), (0.0, 0.0))
    return where((leg.side == 0.0) | (z <= 0.0), no_strike_inside, strike_inside)


@inlined
def _lower_share(lower: Lanes, upper: Lanes, drift: Lanes, end: Lanes) -> Lanes:
    """Roughly, of the paths that hit a barrier, those that hit the lower one first."""
    share, is_double = where(upper == math.inf, 1.0, 0.0), upper - lower < math.inf
    if any_of(is_double):
        log_odds = (upper - lower) * drift - (upper + lower) * (0.7 + 0.5 * (upper - lower) / end)
        share = where(is_double, 1.0 / (1.0 + math.exp(log_odds)), share)
    return share


@inlined
def _skew_past_window(leg: Leg, part: Part, flat: Flat, smile: Smile, end: Lanes) -> Lanes:
    """The option that outlives a window keeps the skew of its own expiry."""
    distance = 2.0 * (flat.spot - leg.strike) / (flat.spot + leg.strike) + flat.carry
    z = distance / flat.deviation - 0.5 * flat.deviation
    outlives = where((leg.asset * leg.cash != 0.0) & (end < 1.0), part.survival, 0.0)
    left_vega = outlives * leg.strike * flat.domestic_discount * flat.deviation * _bell(z)
    return (1.0 - math.sqrt(end)) * left_vega * (smile.omega_vega - z * smile.omega_vanna / flat.deviation)


@inlined
def corrections_of(leg: Leg, part: Part, flat: Flat, smile: Smile, fit: Fit) -> HybridCorrections:
    """For priced legs that have a live barrier. Called from plain Python, it takes a single leg."""
    inverse, end = 1.0 / flat.deviation, min(leg.end / flat.years, 1.0)
    drift, skew, root = flat.carry * inverse, smile.omega_vanna * inverse, math.sqrt(end)
    hit, unused = max(1.0 - part.survival, 1e-12), max(1.0 - part.exit_time, 0.0)
    left = flat.deviation * math.sqrt(min(max(unused / hit, 1e-4), 1.0))
    centred = 1.0 / (1.0 + drift * drift * hit)
    # Both the payoff and its mirror image count. What is paid at the hit is lost by surviving.
    weight = where(leg.kind == PAID_AT_HIT, -2.0, 2.0 * flat.domestic_discount)

    lower, upper = part.lower * inverse, part.upper * inverse
    lower_share = _lower_share(lower, upper, drift, end)
    wing = at_skew = at_barrier = spread(0.0)
    for barrier, outward in sides(lower, upper):
        in_reach = abs(barrier) < _OUT_OF_REACH + abs(drift)
        if any_of(in_reach):
            level, share = where(outward < 0.0, (leg.lower, lower_share), (leg.upper, 1.0 - lower_share))
            vanna, jump = _vanna_at_hit(leg, level, outward, left)
            ratio, digital = _wing(smile, (barrier - drift * end) / root)
            unwound = weight * hit * share * centred * vanna
            wing -= where(in_reach, weight * outward * jump * digital, 0.0)
            at_skew += where(in_reach, unwound * outward * skew, 0.0)
            at_barrier += where(in_reach, unwound * 2.0 * (ratio - 1.0) / (ratio + 1.0), 0.0)

    # A window that ends early meets the skew of a shorter expiry.
    charged = root * (smile.omega_vega * part.flat_vega + smile.omega_vanna * part.flat_vanna)
    past_window = spread(0.0)
    if any_of(end < 1.0):
        past_window = _skew_past_window(leg, part, flat, smile, end)
    return HybridCorrections(
        charged,
        charged * unused,
        smile.omega_volga * part.flat_volga,
        skew * skew * part.flat_volga,
        wing,
        at_skew,
        at_barrier,
        (fit.early_carry - drift * fit.early_variance) * part.flat_delta * flat.deviation * unused,
        part.curve_move,
        past_window,
        (1.0 - end) * wing,
        (abs(skew) + 2.0 * abs(smile.omega_volga)) * (1.0 - centred) * part.flat_vega,
    )


@compiled
def bias_and_doubt(leg: Leg, part: Part, flat: Flat, smile: Smile, fit: Fit) -> tuple[Lanes, Lanes]:
    """For one unit of each priced leg: the hybrid's estimated price less its own, and the doubt in that."""
    is_watched = (leg.kind == KNOCKS_OUT) | (leg.kind == PAID_AT_HIT)
    if not any_of(is_watched):
        return spread((0.0, 0.0))
    hybrid, doubt, terms = part.black_scholes, spread(0.0), corrections_of(leg, part, flat, smile, fit)
    for at in range(len(terms)):
        hybrid += BIAS[at] * terms[at]
        doubt += DOUBT[at] * abs(terms[at])
    return where(is_watched, (max(hybrid, 0.0) - part.price, doubt), (0.0, 0.0))
