"""The normal distribution, by way of the Mills ratio R(z) = N(−z) / φ(z).

Barrier formulas multiply huge exponentials by tiny tails. With the tail written as φ·R the two
exponents can be added before either overflows, and φ is needed for the Greeks anyway.
Every function here takes floats or lanes.
"""

import math

from app.core.jit import elementary  # noqa: F401 (this import lets math.exp take lanes)
from app.core.jit.compiled import compiled, inlined
from app.core.jit.lanes import polynomial
from app.core.jit.masks import where

PEAK = 1.0 / math.sqrt(2.0 * math.pi)

# Laplace's continued fraction is R = 1/(z + 1/(z + T)), with T = 2/(z + 3/(z + …)). These polynomials'
# quotient is T to 1e-16 for all z ≥ 0: a least-squares fit of the relative error, in 60 digits.
_above = polynomial(
    20423190.6458857,
    25874371.146511346,
    16752450.968021916,
    7138017.793693653,
    2191312.712900721,
    503375.0799748139,
    87422.21099076813,
    11345.144020038531,
    1057.6827440362913,
    64.58066869113539,
    2.0,
)
_below = polynomial(
    16295348.498685697,
    26225184.572405923,
    21193816.336189885,
    11194432.61935869,
    4259488.454799478,
    1220551.5637597817,
    268317.7722602789,
    45285.62960807136,
    5769.443013082459,
    531.8413720180409,
    32.290334345567835,
    1.0,
)
_FARTHEST = 1e22
"""Beyond this the polynomials would overflow."""


@inlined
def mills_with_slopes(z: float) -> tuple[float, float, float]:
    """R(z), R'(z) = z·R − 1 and R''(z) = R + z·R', for z ≥ 0, in a form in which nothing cancels."""
    z = min(z, _FARTHEST)
    above, below = _above(z), _below(z)
    inner = z * below + above
    inverse = 1.0 / (z * inner + below)
    return inner * inverse, -below * inverse, above * inverse


@inlined
def mills(z: float) -> float:
    """R(z), for z ≥ 0."""
    return mills_with_slopes(z)[0]


@inlined
def pdf(z: float) -> float:
    return PEAK * math.exp(-0.5 * z * z)


@inlined
def weighted_cdf(z: float, weight: float, weighted_pdf: float) -> float:
    """weight·N(z), for a caller that already has weight·φ(z)."""
    tail = weighted_pdf * mills(abs(z))
    return where(z > 0.0, weight - tail, tail)


@compiled
def cdf(z: float) -> float:
    return weighted_cdf(z, 1.0, pdf(z))
