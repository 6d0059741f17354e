"""One time step of the pricing equation in spot and relative variance.

    ∂V/∂t + ½·a·w·S²·V_SS + μ·S·V_S + c·√a·u·S·V_Su + (generator of u)·V = 0

where a(t, S) is the local variance, w = u + floor, and c the coupling. The forward equation is its
transpose, so one step serves both. Arrays are [spot, variance], and lanes run along the variance: the
systems in spot are solved side by side. Those in variance are all alike, and are solved in blocks of eight.
Where the variance is not random, u is 1 in every lane, and each lane is a problem of its own.
"""

import math
from typing import NamedTuple

import numpy as np

from app.core.diffusion.axes import FIRST, SECOND, spot_weights, store_differences
from app.core.diffusion.model import HestonParameters
from app.core.diffusion.variance import mean_variance
from app.core.jit.compiled import Floats, compiled, in_place, inlined
from app.core.jit.lanes import WIDTH, Lanes, at, if_less, lane_numbers, load, spread, sqrt, store, table

_THETA, _L_STABLE_THETA = 1.0 / 3.0, 1.0 - math.sqrt(0.5)
# A term of the equation is three rows: the weights of the node below, the node itself and the one above.
_DIFFUSION, _DRIFT, _MIXED = 0, 3, 6
_GENERATOR, _SLOPE = 0, 3
_U, _UPWIND_GAP = 6, 7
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
    inverses: Floats
    """Row k is what a 1 at variance k gives in its own block of eight: see `_invert_blocks`."""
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
    rows, columns, is_still = len(nodes), len(u), u[0] == u[-1]
    by_variance, terms = table(_UPWIND_GAP + 1, columns), table(6, columns + 1)
    for j in range(0, columns, WIDTH):
        store(by_variance, (_U, j), load(u, j))
    if not is_still:
        _set_variance_weights(by_variance, terms, u, forward)
    work = table((_SWEPT + 1) * rows, columns).reshape((_SWEPT + 1, rows, columns))
    return Equation(
        forward,
        is_still,
        heston,
        floor,
        spot_weights(nodes),
        by_variance,
        table(9, rows + 1),
        terms,
        table(columns, WIDTH),
        work,
    )


@in_place
def _set_variance_terms(equation: Equation, mean: float) -> None:
    _, kappa, theta, xi, _ = equation.heston
    weights, terms = equation.by_variance, equation.variance_terms
    for j in range(0, weights.shape[1], WIDTH):
        u = load(weights, (_U, j))
        drift, noise = kappa * theta / mean * (1.0 - u), xi * xi / mean * u
        # Where drift dominates, just enough diffusion is added to keep every weight positive. Added in
        # this norm, it is of fourth order elsewhere and smooth in the parameters.
        upwind = drift * load(weights, (_UPWIND_GAP, j))
        noise = sqrt(sqrt(noise * noise * (noise * noise) + upwind * upwind * (upwind * upwind)))
        for side in range(3):
            weight = drift * load(weights, (FIRST + side, j)) + noise * load(weights, (SECOND + side, j))
            store(terms, _place(_GENERATOR, side, j, equation.forward), weight)


@in_place
def _invert_blocks(terms: Floats, implicit: float, inverses: Floats) -> None:
    """Inverts each diagonal block of 1 − implicit·A_variance, once the blocks before it are eliminated.

    This is Thomas's method on the transposed matrix, with a column of the identity in each lane.
    """
    pivot = 0.0
    for start in range(0, len(inverses), WIDTH):
        row = spread(0.0)
        for k in range(start, start + WIDTH):
            lower, upper = (
                implicit * at(terms, (_GENERATOR + 2, k - 1)),
                implicit * at(terms, (_GENERATOR, k)),
            )
            pivot = 1.0 / (1.0 - implicit * at(terms, (_GENERATOR + 1, k)) - lower * upper * pivot)
            row = pivot * (lower * row + if_less(abs(lane_numbers() - (k - start)), 0.5, 1.0, 0.0))
            store(inverses, (k, 0), row)
        for k in range(start + WIDTH - 2, start - 1, -1):
            upper = implicit * at(terms, (_GENERATOR, k + 1)) * at(inverses, (k, k - start))
            row = load(inverses, (k, 0)) + upper * row
            store(inverses, (k, 0), row)


@inlined
def _three(terms: Floats, term: int, j: int, factor: float) -> tuple[Lanes, Lanes, Lanes]:
    return (
        factor * load(terms, (term, j)),
        factor * load(terms, (term + 1, j)),
        factor * load(terms, (term + 2, j)),
    )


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
        generator = _three(equation.variance_terms, _GENERATOR, j, axes)
        slope = _three(equation.variance_terms, _SLOPE, j, mixed)
        below, here = load(v, (first, j)), load(v, (first + 1, j))
        slope_below, slope_here = _along_variance(slope, v, first, j), _along_variance(slope, v, first + 1, j)
        in_variance = _along_variance(generator, v, first + 1, j)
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
                known += in_variance
                known += at(terms, (_MIXED, i)) * slope_below
                known += at(terms, (_MIXED + 1, i)) * slope_here
                known += at(terms, (_MIXED + 2, i)) * slope_above
                slope_below, slope_here = slope_here, slope_above
                in_variance = _along_variance(generator, v, i + 1, j)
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
            swept = (implicit * down * swept + known) * pivot
            store(work, (result, i, j), swept)
            below, here = here, above
        swept = load(work, (KNOWN, last, j))
        store(work, (result, last, j), swept)
        for i in range(last - 1, first, -1):
            swept = load(work, (result, i, j)) + load(work, (_UPPERS, i, j)) * swept
            store(work, (result, i, j), swept)


@inlined
def _four(rows: Floats, first: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    return (
        load(rows, (first, 0)),
        load(rows, (first + 1, 0)),
        load(rows, (first + 2, 0)),
        load(rows, (first + 3, 0)),
    )


@in_place
def _solve_in_variance(equation: Equation, first: int, last: int, implicit: float) -> None:
    """CHANGE = (1 − implicit·A_variance)⁻¹·SWEPT, by Thomas's method on blocks of eight.

    Neighbouring blocks meet in one element, so a single number is carried from each to the next.
    """
    terms, inverses, work = equation.variance_terms, equation.inverses, equation.work
    for j in range(0, len(inverses), WIDTH):
        a, b, c, d = _four(inverses, j)
        e, f, g, h = _four(inverses, j + 4)
        from_below = implicit * at(terms, (_GENERATOR, j)) * a
        for i in range(first, last + 1):
            found = at(work, (CHANGE, i, j - 1)) * from_below if j else spread(0.0)
            for k, weights in enumerate((a, b, c, d, e, f, g, h)):
                found += at(work, (_SWEPT, i, j + k)) * weights
            store(work, (CHANGE, i, j), found)
    for j in range(len(inverses) - WIDTH, 0, -WIDTH):
        from_above = implicit * at(terms, (_GENERATOR + 2, j - 1)) * load(inverses, (j - 1, 0))
        for i in range(first, last + 1):
            found = load(work, (CHANGE, i, j - WIDTH)) + at(work, (CHANGE, i, j)) * from_above
            store(work, (CHANGE, i, j - WIDTH), found)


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
        _set_variance_terms(equation, mean)
        _invert_blocks(equation.variance_terms, dt if damped else _THETA * dt, equation.inverses)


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
            _solve_in_variance(equation, first, last, implicit)


@in_place
def add_change(work: Floats, values: Floats, first: int, last: int) -> None:
    for i in range(first, last + 1):
        for j in range(0, values.shape[1], WIDTH):
            store(values, (i, j), load(values, (i, j)) + load(work, (CHANGE, i, j)))


def cost_of(node_steps: int) -> float:
    """In microseconds, with the set-up."""
    return 0.0045 * node_steps
