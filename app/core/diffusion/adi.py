"""One time step of the pricing equation in spot and relative variance.

    ∂V/∂t + ½·a·w·S²·V_SS + μ·S·V_S + c·√a·u·S·V_Su + (generator of u)·V = 0

where a(t, S) is the local variance, w = u + floor, and c the coupling. The forward equation is its
transpose, so one step serves both. Arrays are [spot, variance], and lanes run along the variance: the
systems in spot are solved side by side, and those in variance, which are all alike, by one inverse.
Where the variance is not random, u is 1 in every lane, and each lane is a problem of its own.
"""

import math
from typing import NamedTuple

import numpy as np

from app.core.diffusion.axes import FIRST, SECOND, spot_weights, store_differences
from app.core.diffusion.model import HestonParameters
from app.core.diffusion.variance import mean_variance
from app.core.jit.compiled import Floats, compiled, in_place, inlined
from app.core.jit.lanes import WIDTH, Lanes, at, if_less, load, spread, sqrt, store, table

_THETA, _L_STABLE_THETA = 1.0 / 3.0, 1.0 - math.sqrt(0.5)
# A term of the equation is three rows: the weights of the node below, the node itself and the one above.
_DIFFUSION, _DRIFT, _MIXED = 0, 3, 6
_GENERATOR, _SLOPE = 0, 3
_U, _UPWIND_GAP = 6, 7
_ROWS_AT_ONCE = 6
KNOWN, CHANGE, _PIVOTS, _UPPERS, _SWEPT = range(5)


class Equation(NamedTuple):
    """On one grid, with room to work in."""

    forward: bool
    is_still: bool
    """Whether the variance is not random."""
    heston: HestonParameters
    floor: float
    by_spot: Floats
    """The weights of differences."""
    by_variance: Floats
    """The same, then u and the gap that the drift points to."""
    spot_terms: Floats
    variance_terms: Floats
    inverse: Floats
    """Of 1 − dt·A_variance, transposed."""
    work: Floats
    """[KNOWN, CHANGE and so on, spot, variance]"""


@inlined
def _place(term: int, side: int, index: int, forward: bool) -> tuple[int, int]:
    """Of a node's weight on a neighbour. The forward equation is the transpose."""
    return (term + 2 - side, index + side - 1) if forward else (term + side, index)


@compiled
def _set_variance_weights(by_variance: Floats, terms: Floats, u: Floats, forward: bool) -> None:
    columns, gaps = len(u), np.ones(len(u) + 1)
    for j in range(1, columns):
        gaps[j] = u[j] - u[j - 1]
    for j in range(0, columns, WIDTH):
        store_differences(by_variance, j, load(gaps, j), load(gaps, j + 1))
        store(by_variance, (_UPWIND_GAP, j), if_less(load(u, j), 1.0, load(gaps, j + 1), load(gaps, j)))
    for row in range(SECOND + 3):
        by_variance[row, 0] = by_variance[row, -1] = 0.0
    for j in range(0, columns, WIDTH):
        for side in range(3):
            store(terms, _place(_SLOPE, side, j, forward), load(u, j) * load(by_variance, (FIRST + side, j)))
    # At both ends only the drift acts, inwards. The first gap is of second order in the spacing.
    by_variance[FIRST + 1, 0], by_variance[FIRST + 2, 0] = -1.0 / gaps[1], 1.0 / gaps[1]
    by_variance[FIRST, -1], by_variance[FIRST + 1, -1] = -1.0 / gaps[-2], 1.0 / gaps[-2]


@compiled
def equation_on(nodes: Floats, u: Floats, heston: HestonParameters, floor: float, forward: bool) -> Equation:
    rows, columns, is_still = len(nodes) + _ROWS_AT_ONCE, len(u), u[0] == u[-1]
    by_variance, terms = table(_UPWIND_GAP + 1, columns), table(6, columns + 1)
    for j in range(0, columns, WIDTH):
        store(by_variance, (_U, j), load(u, j))
    if not is_still:
        _set_variance_weights(by_variance, terms, u, forward)
    work = table((_SWEPT + 1) * rows, columns).reshape((_SWEPT + 1, rows, columns))
    inverse = table(columns + 1, columns)
    return Equation(
        forward,
        is_still,
        heston,
        floor,
        spot_weights(nodes),
        by_variance,
        table(9, rows),
        terms,
        inverse,
        work,
    )


@in_place
def _set_variance_terms(equation: Equation, mean: float, implicit: float) -> None:
    _, kappa, theta, xi, _ = equation.heston
    weights, terms, inverse = equation.by_variance, equation.variance_terms, equation.inverse
    columns = weights.shape[1]
    for j in range(0, columns, WIDTH):
        u = load(weights, (_U, j))
        drift, noise = kappa * theta / mean * (1.0 - u), xi * xi / mean * u
        # Where drift dominates, just enough diffusion is added to keep every weight positive. Added in
        # this norm, it is of fourth order elsewhere and smooth in the parameters.
        upwind = drift * load(weights, (_UPWIND_GAP, j))
        noise = sqrt(sqrt(noise * noise * (noise * noise) + upwind * upwind * (upwind * upwind)))
        for side in range(3):
            weight = drift * load(weights, (FIRST + side, j)) + noise * load(weights, (SECOND + side, j))
            store(terms, _place(_GENERATOR, side, j, equation.forward), weight)

    # Thomas's method on each column of the identity. The spare last row keeps the upper band.
    upper = 0.0
    for k in range(columns):
        lower = implicit * at(terms, (_GENERATOR + 2, k - 1))
        pivot = 1.0 / (1.0 - implicit * at(terms, (_GENERATOR + 1, k)) - lower * upper)
        inverse[columns, k] = upper = implicit * at(terms, (_GENERATOR, k + 1)) * pivot
        for j in range(0, columns, WIDTH):
            store(inverse, (k, j), lower * pivot * load(inverse, (k - 1, j)) if k else spread(0.0))
        inverse[k, k] = pivot
    for k in range(columns - 2, -1, -1):
        for j in range(0, columns, WIDTH):
            later = at(inverse, (columns, k)) * load(inverse, (k + 1, j))
            store(inverse, (k, j), load(inverse, (k, j)) + later)


@inlined
def _three(terms: Floats, term: int, j: int) -> tuple[Lanes, Lanes, Lanes]:
    return load(terms, (term, j)), load(terms, (term + 1, j)), load(terms, (term + 2, j))


@inlined
def _along_variance(weights: tuple[Lanes, Lanes, Lanes], v: Floats, i: int, j: int) -> Lanes:
    """At the ends it reads another row's numbers, with a weight of 0."""
    return weights[0] * load(v, (i, j - 1)) + weights[1] * load(v, (i, j)) + weights[2] * load(v, (i, j + 1))


@in_place
def _solve_in_spot(
    equation: Equation,
    v: Floats,
    first: int,
    last: int,
    axes: float,
    mixed: float,
    implicit: float,
    has_pivots: bool,
    adds: bool,
) -> None:
    """Solves (1 − implicit·A_spot)·SWEPT = KNOWN. With no variance to solve for, the result goes to CHANGE.

    First KNOWN becomes (axes·(A_spot + A_variance) + mixed·A_mixed)·v, or with `adds` grows by that.
    """
    terms, work, is_still = equation.spot_terms, equation.work, equation.is_still
    result = CHANGE if is_still else _SWEPT
    for j in range(0, v.shape[1], WIDTH):
        w = load(equation.by_variance, (_U, j)) + equation.floor
        generator = _three(equation.variance_terms, _GENERATOR, j)
        slope = _three(equation.variance_terms, _SLOPE, j)
        below, here = load(v, (first, j)), load(v, (first + 1, j))
        slope_below, slope_here = _along_variance(slope, v, first, j), _along_variance(slope, v, first + 1, j)
        swept, upper = load(work, (KNOWN, first, j)), spread(0.0)
        store(work, (result, first, j), swept)
        for i in range(first + 1, last):
            above = load(v, (i + 1, j))
            down = at(terms, (_DIFFUSION, i)) * w + at(terms, (_DRIFT, i))
            centre = at(terms, (_DIFFUSION + 1, i)) * w + at(terms, (_DRIFT + 1, i))
            up = at(terms, (_DIFFUSION + 2, i)) * w + at(terms, (_DRIFT + 2, i))
            known = axes * (down * below + centre * here + up * above)
            if not is_still:
                slope_above = _along_variance(slope, v, i + 1, j)
                cross = at(terms, (_MIXED, i)) * slope_below + at(terms, (_MIXED + 1, i)) * slope_here
                cross += at(terms, (_MIXED + 2, i)) * slope_above
                known += axes * _along_variance(generator, v, i, j) + mixed * cross
                slope_below, slope_here = slope_here, slope_above
            if adds:
                known += load(work, (KNOWN, i, j))
            store(work, (KNOWN, i, j), known)
            if has_pivots:
                pivot = load(work, (_PIVOTS, i, j))
            else:
                pivot = 1.0 / (1.0 - implicit * centre - implicit * down * upper)
                upper = implicit * up * pivot
                store(work, (_PIVOTS, i, j), pivot)
                store(work, (_UPPERS, i, j), upper)
            swept = implicit * down * pivot * swept + known * pivot
            store(work, (result, i, j), swept)
            below, here = here, above
        swept = load(work, (KNOWN, last, j))
        store(work, (result, last, j), swept)
        for i in range(last - 1, first, -1):
            swept = load(work, (result, i, j)) + load(work, (_UPPERS, i, j)) * swept
            store(work, (result, i, j), swept)


@in_place
def _solve_in_variance(inverse: Floats, work: Floats, first: int, last: int) -> None:
    """CHANGE = (1 − implicit·A_variance)⁻¹·SWEPT"""
    columns, swept = inverse.shape[1], work[_SWEPT]
    for i in range(first, last + 1, _ROWS_AT_ONCE):
        for j in range(0, columns, WIDTH):
            # Sums that do not wait for one another keep the processor's multipliers busy.
            a = b = c = d = e = f = spread(0.0)
            for k in range(columns):
                weights = load(inverse, (k, j))
                a, b = a + at(swept, (i, k)) * weights, b + at(swept, (i + 1, k)) * weights
                c, d = c + at(swept, (i + 2, k)) * weights, d + at(swept, (i + 3, k)) * weights
                e, f = e + at(swept, (i + 4, k)) * weights, f + at(swept, (i + 5, k)) * weights
            for row, found in enumerate((a, b, c, d, e, f)):
                store(work, (CHANGE, i + row, j), found)


@in_place
def set_terms(
    equation: Equation, local: Floats, drift: float, start: float, end: float, damped: bool
) -> None:
    """Prepares the equation for the step from `start` to `end`. `local` is a at each spot."""
    dt, mean, forward = end - start, mean_variance(equation.heston, start, end), equation.forward
    coupling = equation.heston.rho * equation.heston.vol_of_vol / math.sqrt(mean)
    weights, terms = equation.by_spot, equation.spot_terms
    for i in range(0, len(local), WIDTH):
        variance, mixing = load(local, i), coupling * sqrt(load(local, i))
        for side in range(3):
            slope = load(weights, (FIRST + side, i))
            store(terms, _place(_DIFFUSION, side, i, forward), variance * load(weights, (SECOND + side, i)))
            store(terms, _place(_DRIFT, side, i, forward), drift * slope)
            store(terms, _place(_MIXED, side, i, forward), mixing * slope)
    if not equation.is_still:
        _set_variance_terms(equation, mean, dt if damped else _THETA * dt)


@in_place
def find_change(
    equation: Equation,
    values: Floats,
    first: int,
    last: int,
    dt: float,
    damped: bool,
    has_pivots: bool,
    has_source: bool,
) -> None:
    """Leaves the step's change in CHANGE. At the rows `first` and `last`, KNOWN holds it already.

    The modified Craig-Sneyd scheme with θ = 1/3 (in 't Hout and Welfert 2009), or, if damped,
    Douglas's with θ = 1. `has_pivots` says that other values have taken this same step.
    `has_source` says that the other rows of KNOWN hold dt times a source term.
    """
    # Each fixing roughens the density anew. In one dimension a smaller θ damps that at once, and is stable.
    theta = _L_STABLE_THETA if equation.is_still and equation.forward else _THETA
    work, implicit = equation.work, dt if damped else theta * dt
    for stage in range(1 if damped else 2):
        v, axes, mixed = (work[CHANGE], (0.5 - theta) * dt, 0.5 * dt) if stage else (values, dt, dt)
        again = stage > 0
        _solve_in_spot(
            equation, v, first, last, axes, mixed, implicit, again or has_pivots, again or has_source
        )
        if not equation.is_still:
            _solve_in_variance(equation.inverse, work, first, last)


@in_place
def add_change(work: Floats, values: Floats, first: int, last: int) -> None:
    for i in range(first, last + 1):
        for j in range(0, values.shape[1], WIDTH):
            store(values, (i, j), load(values, (i, j)) + load(work, (CHANGE, i, j)))


def cost_of(node_steps: int, columns: int) -> float:
    """In microseconds, with the set-up. The inverse makes each node dearer on a long axis of variance."""
    return node_steps * (0.0035 + 0.0001 * columns)
