"""Money-market rates, and the continuously compounded ones that the core works in.

`years` run from the spot date to delivery, on days/365. `days` is the year of the quoted rate's day count,
or 0 if it is quoted as a continuous rate. With t = years·365/days, one unit grows to 1 + r·t up to a year,
and to (1 + r)^t beyond.
"""

import math

from app.core.jit.compiled import compiled

_SIMPLE_YEARS = 372 / 365
"""Weekends and holidays can make a twelve-month deposit this long."""


@compiled
def continuous_rate(quoted: float, years: float, days: int) -> float:
    if not days:
        return quoted
    if years > _SIMPLE_YEARS:
        return math.log1p(quoted) * 365.0 / days
    return math.log1p(quoted * years * 365.0 / days) / years if years > 0.0 else quoted * 365.0 / days


@compiled
def quoted_rate(continuous: float, years: float, days: int) -> float:
    if not days:
        return continuous
    if years > _SIMPLE_YEARS:
        return math.expm1(continuous * days / 365.0)
    return (math.expm1(continuous * years) / years if years > 0.0 else continuous) * days / 365.0


@compiled
def rate_slope(continuous: float, years: float, days: int) -> float:
    """How far the continuous rate moves for each unit of the quoted one."""
    if not days:
        return 1.0
    return math.exp(-continuous * (days / 365.0 if years > _SIMPLE_YEARS else years)) * 365.0 / days


@compiled
def held_rate(continuous: float, years: float, years_left: float, days: int) -> float:
    """The continuous rate once only `years_left` remain, if the quoted one has not moved."""
    return continuous_rate(quoted_rate(continuous, years, days), years_left, days)


@compiled
def marginal_rate(continuous: float, years: float, days: int) -> float:
    """The slope of ln(growth) in `years`, with the quoted rate held."""
    if years > _SIMPLE_YEARS:
        return continuous
    return quoted_rate(continuous, years, days) * rate_slope(continuous, years, days)
