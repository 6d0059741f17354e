"""Dupire's forward equation, with a trial volatility in each lane."""

import math
from typing import NamedTuple

import numpy as np

from app.core.diffusion.axes import SECOND, spot_weights
from app.core.diffusion.interpolation import POINTS, first_around, lagrange_weights
from app.core.diffusion.spline import log_vols
from app.core.jit.compiled import Floats, compiled, in_place, inlined, kernel
from app.core.jit.elementary import exp
from app.core.jit.lanes import WIDTH, Lanes, at, load, spread, store, table, total

_GAMMA = 1.0 - math.sqrt(0.5)
_VARIANCES, _PIVOTS, _UPPERS, _STAGE, _VALUES = range(0, 5 * WIDTH, WIDTH)


class Forward(NamedTuple):
    """One grid on its way from one expiry to the next. Values are calls less their intrinsic value."""

    nodes: Floats
    """Moneyness. The middle one is 0."""
    weights: Floats
    shapes: Floats
    """[knot, node]: what each knot adds to ln σ."""
    earlier: Floats
    """The values at the earlier expiry, on the middle nodes."""
    years: float
    steps: int
    work: Floats


@compiled
def forward_on(nodes: Floats, basis: Floats, earlier: Floats, years: float, steps: int) -> Forward:
    size = len(nodes)
    shapes = table(len(basis), size)
    for i in range(size):
        shapes[0, i] = nodes[i]
    for knot in range(len(basis) - 1, -1, -1):
        for i in range(0, size, WIDTH):
            store(shapes, (knot, i), log_vols(basis, knot, load(shapes, (0, i))))
    return Forward(nodes, spot_weights(nodes), shapes, earlier, years, steps, table(size, _VALUES + WIDTH))


@in_place
def advance(grid: Forward, trials: Floats) -> None:
    """Solves for the ln σ at each knot in `trials[knot, lane]`.

    ∂c/∂t = ½·σ²·K²·∂²c/∂K² (Dupire 1994), per unit of forward. The intrinsic value's kink becomes a source
    at the forward. The scheme is Alexander's two-stage L-stable one (1977), on steps that lengthen evenly:
    y₁ = (1 − γ·dt·A)⁻¹·y and y₂ = (1 − γ·dt·A)⁻¹·(y + (1 − γ)/γ·(y₁ − y)), with γ = 1 − √½.
    """
    nodes, weights, shapes, earlier, years, steps, work = grid
    size, forward, margin = len(nodes), len(nodes) // 2, (len(nodes) - len(earlier)) // 2
    source = -weights[SECOND, forward] * math.expm1(nodes[forward - 1])
    for i in range(size):
        log_vol = spread(0.0)
        for knot in range(len(shapes)):
            log_vol += at(shapes, (knot, i)) * load(trials, (knot, 0))
        store(work, (i, _VARIANCES), exp(2.0 * log_vol))
        store(work, (i, _VALUES), earlier[i - margin] if margin <= i < size - margin else 0.0)
    for step in range(steps):
        dt = _GAMMA * years * (2 * step + 1) / steps**2
        swept = upper = spread(0.0)
        for i in range(1, size - 1):
            rate = dt * load(work, (i, _VARIANCES))
            lower = rate * at(weights, (SECOND, i))
            pivot = 1.0 / (1.0 - rate * at(weights, (SECOND + 1, i)) - lower * upper)
            upper = rate * at(weights, (SECOND + 2, i)) * pivot
            known = load(work, (i, _VALUES)) + rate * (source if i == forward else 0.0)
            swept = lower * pivot * swept + known * pivot
            store(work, (i, _PIVOTS), pivot)
            store(work, (i, _UPPERS), upper)
            store(work, (i, _STAGE), swept)
        _substitute(work, _STAGE)
        swept = spread(0.0)
        for i in range(1, size - 1):
            rate, pivot = dt * load(work, (i, _VARIANCES)), load(work, (i, _PIVOTS))
            before = load(work, (i, _VALUES))
            known = before + (1.0 - _GAMMA) / _GAMMA * (load(work, (i, _STAGE)) - before)
            known += rate * (source if i == forward else 0.0)
            swept = rate * at(weights, (SECOND, i)) * pivot * swept + known * pivot
            store(work, (i, _VALUES), swept)
        _substitute(work, _VALUES)


@inlined
def _substitute(work: Floats, column: int) -> None:
    solved = spread(0.0)
    for i in range(len(work) - 2, 0, -1):
        solved = load(work, (i, column)) + load(work, (i, _UPPERS)) * solved
        store(work, (i, column), solved)


@compiled
def _beyond_forward(node: float, side: float) -> float:
    """The intrinsic value of the option that is out of the money on this `side`. With it there is no kink."""
    return -side * math.expm1(node) if side * node < 0.0 else 0.0


@compiled
def trial_prices(grid: Forward, moneyness: float) -> Lanes:
    """Of the out-of-the-money option."""
    first, side = first_around(grid.nodes, moneyness), 1.0 if moneyness > 0.0 else -1.0
    weights, prices = lagrange_weights(grid.nodes, first, moneyness), spread(0.0)
    for n in range(POINTS):
        time_values = load(grid.work, (first + n, _VALUES))
        prices += weights[0, n] * (time_values + _beyond_forward(grid.nodes[first + n], side))
    return prices


@compiled
def time_values(grid: Forward, mix: Lanes) -> Floats:
    """Under a mix of the trials."""
    values = np.empty(len(grid.nodes))
    for i in range(len(values)):
        values[i] = total(mix * load(grid.work, (i, _VALUES)))
    return values


@kernel
def read_binaries(nodes: Floats, values: Floats, moneyness: float, near: float) -> tuple[float, float]:
    """The asset-or-nothing and cash-or-nothing calls, from the time values around `near`."""
    if not nodes[POINTS] < near < nodes[-1 - POINTS]:
        return (0.0, 0.0) if near > 0.0 else (1.0, 1.0)
    first, side = first_around(nodes, near), 1.0 if near > 0.0 else -1.0
    weights, price, slope = lagrange_weights(nodes, first, moneyness), 0.0, 0.0
    for n in range(POINTS):
        value = values[first + n] + _beyond_forward(nodes[first + n], side)
        price, slope = price + weights[0, n] * value, slope + weights[1, n] * value
    parity = 1.0 if side < 0.0 else 0.0
    return parity + price - slope, parity - slope * math.exp(-moneyness)
