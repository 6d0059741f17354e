"""One expiry's smile, and what it says at any strike.

A smile lives in moneyness, ln(strike / forward), so it does not depend on spot. Prices are
undiscounted and per unit of forward, and none is floored.
"""

import math
from typing import Annotated

from app.core.jit.compiled import Floats, compiled, inlined, record_type
from app.core.jit.masks import any_of, largest, where
from app.core.jit.normal import pdf, weighted_cdf
from app.core.market.black import black, forward_delta, implied_deviation
from app.core.market.pieces import beyond, piece_density

# Pillars, in the order in which they are stored. A flat smile has one, the others three or five.
ATM, PUT_25, CALL_25, PUT_10, CALL_10 = range(5)
PILLAR_LABELS = ("ATM", "25P", "25C", "10P", "10C")
# Smile.kind
VANNA_VOLGA, POLYNOMIAL, ARBITRAGE_FREE = range(3)
# Smile.atm_kind
DELTA_NEUTRAL, ATM_FORWARD, ATM_SPOT = range(3)

_SQUASH = 2.25


class Smile:
    years: float
    vol: float
    deviation: float
    """σ·√T at the ATM volatility."""
    domestic_rate: float
    """Per year of the volatility clock, as is the foreign rate."""
    foreign_rate: float
    domestic_discount: float
    foreign_discount: float
    kind: int
    broker: bool
    """Whether its butterflies were solved from a broker's, and so depend on its kind."""
    spot_delta: bool
    premium_adjusted: bool
    atm_kind: int
    pillars: int
    vols: Annotated[Floats, 5]
    moneyness: Annotated[Floats, 5]
    nodes: Annotated[Floats, 5]
    coefficients: Annotated[Floats, 5]
    """P in Newton's form, on `nodes`."""
    knots: Annotated[Floats, 5]
    """Under `arbitrage_free`, the pillars by strike, then the log density at each: see `pieces.py`."""
    heights: Annotated[Floats, 5]
    widths: Annotated[Floats, 6]
    """Each piece's width, then its z, from the lower tail to the upper."""
    slopes: Annotated[Floats, 6]
    omega_vega: float
    """The three Ω, as prices of σ·vega, σ·S·vanna and σ²·volga."""
    omega_vanna: float
    omega_volga: float
    simple_vanna: float
    """RR cost / vanna(RR) and BF cost / volga(BF), in the units of Ω."""
    simple_volga: float
    quantiles: Annotated[Floats, 5]
    """Each pillar's ±d, from which the next search for its strike starts."""
    jacobian: Annotated[Floats, 4]
    """Of the broker's strangles in the smile butterflies: a head start for bumped fits."""
    bump: float
    """How far the bumped input lies from the market's; 0 for a bump that does not apply."""


SMILE = record_type(Smile)


@inlined
def pillar_side(pillar: int) -> float:
    return -1.0 if pillar & 1 else 1.0


@inlined
def pillar_delta(pillar: int) -> float:
    return 0.25 if pillar <= CALL_25 else 0.10


@inlined
def has_gap(smile: Smile) -> bool:
    """Whether its vanillas differ from those that Ω gives."""
    return smile.kind != VANNA_VOLGA


@inlined
def as_forward_delta(delta: float, smile: Smile, spot_delta: bool) -> float:
    return delta / smile.foreign_discount if spot_delta else delta


@inlined
def squash(smile: Smile, moneyness: float) -> tuple[float, float]:
    """u = x/√(2.25 + x²) with x = moneyness/σ√T, and the inverse of that root."""
    x = moneyness / smile.deviation
    inverse = 1.0 / math.sqrt(_SQUASH + x * x)
    return x * inverse, inverse


@inlined
def log_vol_ratio(smile: Smile, u: float) -> tuple[float, float, float]:
    """P(u), P'(u) and P''(u)."""
    value = slope = curvature = 0.0
    for index in range(largest(smile.pillars) - 1, -1, -1):
        in_use = index < smile.pillars  # smiles side by side in lanes may differ in that
        distance = where(in_use, u - smile.nodes[index], 0.0)
        curvature = curvature * distance + 2.0 * slope
        slope = slope * distance + value
        value = value * distance + where(in_use, smile.coefficients[index], 0.0)
    return value, slope, curvature


@inlined
def polynomial_deviation(smile: Smile, moneyness: float) -> tuple[float, float, float]:
    """w = σ·√T·exp(P(u)), and its first two derivatives in moneyness."""
    u, inverse = squash(smile, moneyness)
    value, slope, curvature = log_vol_ratio(smile, u)
    ratio = math.exp(max(value, -30.0))
    du = _SQUASH * inverse * inverse * inverse
    log_slope = slope * du
    log_curvature = curvature * du * du - 3.0 * log_slope * u * inverse
    second = ratio * (log_curvature + log_slope * log_slope) / smile.deviation
    return smile.deviation * ratio, ratio * log_slope, second


@inlined
def cost_of_vega(smile: Smile, d2: float) -> tuple[float, float]:
    """Ω · (vega, vanna, volga) / vega of a vanilla, a parabola q in d₂, and q'."""
    linear = smile.omega_volga * smile.deviation - smile.omega_vanna / smile.deviation
    return smile.omega_vega + d2 * (linear + smile.omega_volga * d2), linear + 2.0 * smile.omega_volga * d2


@inlined
def binaries_by_formula(smile: Smile, side: float, moneyness: float) -> tuple[float, float]:
    """`binaries` of the two smiles that are one formula. It and all that it calls also run in lanes."""
    d2 = -moneyness / smile.deviation - 0.5 * smile.deviation
    cost, cost_slope = cost_of_vega(smile, d2)
    deviation, skew = smile.deviation, (d2 + smile.deviation) * cost - cost_slope
    is_polynomial = smile.kind == POLYNOMIAL
    if any_of(is_polynomial):
        own, own_skew, _ = polynomial_deviation(smile, moneyness)
        deviation, skew, cost = where(is_polynomial, (own, own_skew, 0.0), (deviation, skew, cost))
    d2 = -moneyness / deviation - 0.5 * deviation
    asset_density, density = pdf(d2 + deviation), pdf(d2)
    asset, cash = (
        weighted_cdf(side * (d2 + deviation), 1.0, asset_density),
        weighted_cdf(side * d2, 1.0, density),
    )
    return asset + side * asset_density * (deviation * cost - skew), cash - side * density * skew


@compiled
def binaries(smile: Smile, side: float, moneyness: float) -> tuple[float, float]:
    """The asset-or-nothing and cash-or-nothing options, from the strike derivative of the vanilla."""
    if smile.kind == ARBITRAGE_FREE:
        return beyond(smile, side, moneyness)
    return binaries_by_formula(smile, side, moneyness)


@compiled
def vanilla(smile: Smile, side: float, moneyness: float) -> float:
    """Black at the polynomial's volatility, or the flat price + Ω · Greeks (Castagna and Mercurio)."""
    if smile.kind == ARBITRAGE_FREE:
        asset, cash = beyond(smile, side, moneyness)
        return side * (asset - math.exp(moneyness) * cash)
    if smile.kind == POLYNOMIAL:
        return black(side, moneyness, polynomial_deviation(smile, moneyness)[0])
    d2 = -moneyness / smile.deviation - 0.5 * smile.deviation
    vega = pdf(d2 + smile.deviation) * smile.deviation
    return black(side, moneyness, smile.deviation) + vega * cost_of_vega(smile, d2)[0]


@compiled
def density_by_formula(smile: Smile, moneyness: float) -> float:
    """`density` of the two smiles that are one formula. The moneyness may be lanes."""
    if smile.kind == POLYNOMIAL:
        deviation, slope, curvature = polynomial_deviation(smile, moneyness)
        d2 = -moneyness / deviation - 0.5 * deviation
        shape = (1.0 + (d2 + deviation) * slope) * (1.0 + d2 * slope) + deviation * curvature
    else:
        deviation = smile.deviation
        d2 = -moneyness / deviation - 0.5 * deviation
        cost, slope = cost_of_vega(smile, d2)
        d1 = d2 + deviation
        shape = 1.0 + d2 * (d1 * cost - slope) - cost - d1 * slope + 2.0 * smile.omega_volga
    return pdf(d2) * shape / deviation


@compiled
def density(smile: Smile, moneyness: float) -> float:
    """The implied density of ln(S_T / forward)."""
    if smile.kind == ARBITRAGE_FREE:
        return piece_density(smile, moneyness)
    return density_by_formula(smile, moneyness)


@compiled
def deviation_at(smile: Smile, moneyness: float) -> float:
    """Implied σ·√T; NaN where the price is negative, or too small to have one."""
    if smile.kind == POLYNOMIAL:
        return polynomial_deviation(smile, moneyness)[0]
    price = vanilla(smile, 1.0 if moneyness > 0.0 else -1.0, moneyness)
    nearest = ATM
    for pillar in range(1, smile.pillars):
        if abs(moneyness - smile.moneyness[pillar]) < abs(moneyness - smile.moneyness[nearest]):
            nearest = pillar
    return implied_deviation(moneyness, price, smile.vols[nearest] * math.sqrt(smile.years))


@compiled
def _delta_excess(smile: Smile, side: float, moneyness: float, target: float) -> float:
    deviation = deviation_at(smile, moneyness)
    # A price that is floored at its intrinsic value has no volatility left.
    deviation = deviation if deviation > 0.0 else 1e-12
    return forward_delta(side, moneyness, deviation, smile.premium_adjusted) - target


@compiled
def moneyness_on_smile(smile: Smile, side: float, delta: float, spot_delta: bool) -> float:
    """The strike whose unsigned delta, at the smile's own volatility, is `delta`; NaN if none."""
    for pillar in range(1, smile.pillars):
        if spot_delta == smile.spot_delta and pillar_side(pillar) == side and pillar_delta(pillar) == delta:
            return float(smile.moneyness[pillar])
    target = as_forward_delta(delta, smile, spot_delta)
    # From a pillar, which is on the right branch, walk to a change of sign; then the Illinois method.
    near: float = smile.moneyness[CALL_25 if side > 0.0 else PUT_25]
    near_excess = _delta_excess(smile, side, near, target)
    stride = 0.05 * smile.deviation * (side if near_excess > 0.0 else -side)
    if smile.kind == ARBITRAGE_FREE and near_excess > 0.0:
        stride *= 8.0  # its steps cost more, and its wings have no second root to step over
    far, far_excess = near, near_excess
    for _ in range(120):
        if not near_excess * far_excess > 0.0:
            break
        near, near_excess, stride = far, far_excess, 1.05 * stride
        far += stride
        far_excess = _delta_excess(smile, side, far, target)
    for _ in range(100):
        if not near_excess * far_excess < 0.0 or abs(far_excess) < 1e-15 * target:
            break
        middle = far - far_excess * (far - near) / (far_excess - near_excess)
        if middle == far:
            break
        excess = _delta_excess(smile, side, middle, target)
        near, near_excess = (far, far_excess) if excess * far_excess < 0.0 else (near, 0.5 * near_excess)
        far, far_excess = middle, excess
    return far if abs(far_excess) < 1e-8 * target else math.nan
