"""Second-order dual numbers: a value that carries its exact delta, vega, vanna and volga."""

from typing import NamedTuple

from app.core.jit.compiled import inlined
from app.core.jit.lanes import Lanes, spread
from app.core.jit.masks import Mask, where
from app.core.jit.normal import mills_with_slopes

NIL = -0.0
"""A zero that the compiler may leave out of a sum. It may not leave out +0, which turns −0 into +0."""


class Jet(NamedTuple):
    """f and its derivatives in x = ln(spot) and σ, scaled by σ so that all have the unit of f."""

    value: Lanes
    delta: Lanes
    """∂f/∂x"""
    vega: Lanes
    """σ·∂f/∂σ"""
    vanna: Lanes
    """σ·∂²f/∂x∂σ"""
    volga: Lanes
    """σ²·∂²f/∂σ²"""


@inlined
def constant(value: Lanes) -> Jet:
    return spread(Jet(value, 0.0, 0.0, 0.0, 0.0))


@inlined
def linear_in_spot(value: Lanes, delta: Lanes) -> Jet:
    """A quantity that σ does not move."""
    return spread(Jet(value, delta, NIL, NIL, NIL))


@inlined
def without_spot(f: Jet) -> Jet:
    """For a function of a later level, which today's spot does not move."""
    return spread(Jet(f.value, 0.0, f.vega, 0.0, f.volga))


@inlined
def power_of_vol(power: float, value: Lanes, delta: Lanes) -> Jet:
    """A quantity that is proportional to σ^power."""
    return spread(Jet(value, delta, power * value, power * delta, power * (power - 1.0) * value))


@inlined
def add(f: Jet, g: Jet) -> Jet:
    return Jet(f.value + g.value, f.delta + g.delta, f.vega + g.vega, f.vanna + g.vanna, f.volga + g.volga)


@inlined
def add_where(condition: Mask, f: Jet, g: Jet) -> Jet:
    return where(condition, add(f, g), f)


@inlined
def scale(factor: Lanes, f: Jet) -> Jet:
    return Jet(factor * f.value, factor * f.delta, factor * f.vega, factor * f.vanna, factor * f.volga)


@inlined
def subtract(f: Jet, g: Jet) -> Jet:
    return add(f, scale(-1.0, g))


@inlined
def multiply(f: Jet, g: Jet) -> Jet:
    return Jet(
        f.value * g.value,
        f.delta * g.value + f.value * g.delta,
        f.vega * g.value + f.value * g.vega,
        f.vanna * g.value + f.delta * g.vega + f.vega * g.delta + f.value * g.vanna,
        f.volga * g.value + 2.0 * f.vega * g.vega + f.value * g.volga,
    )


@inlined
def chain(f: Jet, value: Lanes, slope: Lanes, curvature: Lanes) -> Jet:
    """g(f), from g, g' and g'' at f."""
    return Jet(
        value,
        slope * f.delta,
        slope * f.vega,
        slope * f.vanna + curvature * f.delta * f.vega,
        slope * f.volga + curvature * f.vega * f.vega,
    )


@inlined
def exponential(f: Jet, value: Lanes) -> Jet:
    """k·exp(f), from its value, which the caller computes in whatever way is safe from overflow."""
    return chain(f, value, value, value)


@inlined
def signed_tail(z: Jet) -> Jet:
    """(N(z) − [z > 0]) / φ(z): what is left of N once its step is taken out."""
    value, slope, curvature = mills_with_slopes(abs(z.value))
    sign = where(z.value > 0.0, -1.0, 1.0)
    return chain(z, sign * value, -slope, sign * curvature)
