"""Elementary functions of lanes, to about 1e-15. Each narrows its argument and sums a Taylor series.

Once this module is imported, `math.exp` and `math.log` take lanes too, and handle infinities.
"""

import math

from app.core.jit.compiled import inlined, standing_for
from app.core.jit.lane_code import REAL
from app.core.jit.lanes import (
    Lanes,
    complex_of,
    exponent,
    floor,
    if_less,
    magnitude,
    parts_of,
    polynomial,
    power_of_two,
    spread,
    sqrt,
    with_sign,
)
from app.core.jit.masks import any_of, where

_exp_series = polynomial(*(1.0 / math.factorial(n) for n in range(14)))
_expm1_series = polynomial(*(1.0 / math.factorial(n) for n in range(1, 14)))
_sine_series = polynomial(*((-1.0) ** n / math.factorial(2 * n + 1) for n in range(11)))
_cosine_series = polynomial(*((-1.0) ** n / math.factorial(2 * n) for n in range(12)))
_artanh_series = polynomial(*(1.0 / (2 * n + 1) for n in range(10)))
_arctan_series = polynomial(*((-1.0) ** n / (2 * n + 1) for n in range(19)))
# Each constant is split in two. The first part has so few bits that its whole multiples are exact.
_LN2, _LN2_REST = 0.693145751953125, 1.4286068203094173e-06
_PI, _PI_REST = 3.1415926218032837, 3.178650954705639e-08
_LARGEST_EXPONENT = 700.0


@inlined
def clipped(x: Lanes, lowest: float, highest: float) -> Lanes:
    """x, limited to the range. A NaN stays NaN."""
    return min(max(x, lowest), highest)


@inlined
def _exp_in_range(x: Lanes) -> Lanes:
    twos = floor(x * (1.0 / math.log(2.0)) + 0.5)
    return _exp_series(x - twos * _LN2 - twos * _LN2_REST) * power_of_two(twos)


@inlined
def exp(x: Lanes) -> Lanes:
    """eˣ, with x limited to ±700."""
    return _exp_in_range(clipped(x, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))


@inlined
def expm1(x: Lanes) -> Lanes:
    return if_less(magnitude(x), 0.3, x * _expm1_series(x), exp(x) - 1.0)


@inlined
def log(x: Lanes) -> Lanes:
    """The logarithm of positive numbers, from ln m = 2·artanh((m − 1)/(m + 1))."""
    twos = exponent(x * math.sqrt(2.0))
    near_one = x * power_of_two(0.0 - twos)
    ratio = (near_one - 1.0) / (near_one + 1.0)
    return twos * math.log(2.0) + 2.0 * ratio * _artanh_series(ratio * ratio)


@standing_for(math.exp, REAL)
def _exp_of_any(x: Lanes) -> Lanes:
    return where(x < -_LARGEST_EXPONENT, 0.0, where(x > _LARGEST_EXPONENT, math.inf, _exp_in_range(x)))


@standing_for(math.log, REAL)
def _log_of_any(x: Lanes) -> Lanes:
    found = where(x == math.inf, x, log(clipped(x, 1e-307, 1e307)))
    return where(x > 0.0, found, where(x == 0.0, -math.inf, math.nan))


@inlined
def exp_unless_zero(x: Lanes) -> Lanes:
    """`math.exp`, which skips the work when every lane is 0."""
    return math.exp(x) if any_of(x != 0.0) else spread(1.0)


@inlined
def asinh(x: Lanes) -> Lanes:
    return with_sign(log(magnitude(x) + sqrt(x * x + 1.0)), x)


@inlined
def rotation(angle: Lanes) -> Lanes:
    """cos(angle) + i·sin(angle), as complex lanes."""
    half_turns = floor(angle * (1.0 / math.pi) + 0.5)
    rest = angle - half_turns * _PI - half_turns * _PI_REST
    sign = 1.0 - 2.0 * half_turns + 4.0 * floor(0.5 * half_turns)
    return sign * complex_of(_cosine_series(rest * rest), rest * _sine_series(rest * rest))


@inlined
def squared_modulus(z: Lanes) -> Lanes:
    x, y = parts_of(z)
    return x * x + y * y


@inlined
def complex_exp(z: Lanes) -> Lanes:
    x, y = parts_of(z)
    return exp(x) * rotation(y)


@inlined
def complex_sqrt(z: Lanes) -> Lanes:
    """The principal square root. z must not be 0."""
    x, y = parts_of(z)
    larger = sqrt(0.5 * (sqrt(squared_modulus(z)) + magnitude(x)))
    smaller = 0.5 * y / larger
    return if_less(x, 0.0, complex_of(magnitude(smaller), with_sign(larger, y)), complex_of(larger, smaller))


@inlined
def complex_log(z: Lanes) -> Lanes:
    """The principal logarithm.

    z is reflected into the right half-plane, and its angle is found as four times that of its fourth root.
    The series converges quickly for so small an angle.
    """
    x, y = parts_of(z)
    modulus = sqrt(squared_modulus(z))
    halved = modulus + magnitude(x)
    tangent = y / (halved + sqrt(halved * halved + y * y))
    angle = 4.0 * tangent * _arctan_series(tangent * tangent)
    return complex_of(log(modulus), if_less(x, 0.0, with_sign(math.pi, y) - angle, angle))
