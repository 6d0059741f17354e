"""The shape of local volatility from one expiry to the next.

ln σ = a + b·u + Σ cₖ·|u − knotₖ|³ with u = x/√(width² + x²), at moneyness x: a natural cubic spline with a
knot at each pillar. So σ is positive and smooth whatever the quotes, and levels off in the wings.
"""

import math

import numpy as np

from app.core.diffusion.search import solve_in_place
from app.core.jit.compiled import Floats, compiled, in_place, inlined
from app.core.jit.elementary import exp
from app.core.jit.lanes import WIDTH, Lanes, at, load, magnitude, sqrt, store

MAX_KNOTS = 5
# A spline is a row: the times between which it holds, the width, the knots, then a, b and the cₖ.
START, END, _WIDTH, _KNOTS = range(4)
_LEVEL = _KNOTS + MAX_KNOTS
_SLOPE, _CUBES = _LEVEL + 1, _LEVEL + 2
COLUMNS = _CUBES + MAX_KNOTS

_SQUASH = 1.5
"""Standard deviations at which the wings start to level off."""
_MIN_KNOT_GAP = 0.05


@inlined
def log_vols(splines: Floats, row: int, moneyness: Lanes) -> Lanes:
    u = moneyness / sqrt(at(splines, (row, _WIDTH)) ** 2 + moneyness * moneyness)
    value = at(splines, (row, _LEVEL)) + at(splines, (row, _SLOPE)) * u
    for k in range(MAX_KNOTS):
        distance = magnitude(u - at(splines, (row, _KNOTS + k)))
        value += at(splines, (row, _CUBES + k)) * distance * (distance * distance)
    return value


@in_place
def mean_local_variances(
    splines: Floats, start: float, end: float, nodes: Floats, shift: float, variances: Floats
) -> None:
    """σ² at moneyness `nodes` − `shift`, which is a `line`, averaged over the time.

    ln σ is averaged over each cell too, or a coarse grid would step over the bend that one quote makes.
    """
    for i in range(len(variances)):
        variances[i] = 0.0
    for row in range(len(splines)):
        overlap = min(end, splines[row, END]) - max(start, splines[row, START])
        if overlap > 1e-12 * (end - start):
            share = overlap / (end - start)
            for i in range(0, len(variances), WIDTH):
                here = load(nodes, i) - shift
                below, above = load(nodes, i - 1) - shift, load(nodes, i + 1) - shift
                around = log_vols(splines, row, 0.5 * (below + here)) + log_vols(
                    splines, row, 0.5 * (here + above)
                )
                local = exp(2.0 / 3.0 * (log_vols(splines, row, here) + around))
                store(variances, i, load(variances, i) + share * local)


@compiled
def basis_splines(deviation: float, moneyness: Floats) -> Floats:
    """For each of the pillars, which are in order, the spline that is 1 at its knot and 0 at the others.

    Each cₖ is a twelfth of the jump in the third derivative.
    """
    size, width = len(moneyness), _SQUASH * deviation
    knots, basis = np.empty(size), np.zeros((size, COLUMNS))
    for k in range(size):
        knots[k] = moneyness[k] / math.hypot(width, moneyness[k])
        if k > 0:
            knots[k] = max(knots[k], knots[k - 1] + _MIN_KNOT_GAP)
    for row in range(size):
        spline, bends = basis[row], np.zeros((size, size + 1))
        bends[0, 0] = bends[-1, -2] = 1.0
        for k in range(1, size - 1):
            below, above = knots[k] - knots[k - 1], knots[k + 1] - knots[k]
            bends[k, k - 1], bends[k, k], bends[k, k + 1] = below, 2.0 * (below + above), above
            bends[k, size] = 6.0 * (
                ((row == k + 1) - (row == k)) / above - ((row == k) - (row == k - 1)) / below
            )
        solve_in_place(bends)
        for k in range(size - 1):
            third = (bends[k + 1, size] - bends[k, size]) / (knots[k + 1] - knots[k])
            spline[_CUBES + k] += third / 12.0
            spline[_CUBES + k + 1] -= third / 12.0
        lowest, highest = 1.0 * (row == 0), 1.0 * (row == size - 1)
        for k in range(size):
            spline[_KNOTS + k] = knots[k]
            lowest -= spline[_CUBES + k] * (knots[k] - knots[0]) ** 3
            highest -= spline[_CUBES + k] * (knots[-1] - knots[k]) ** 3
        spline[_WIDTH], spline[_SLOPE] = width, (highest - lowest) / (knots[-1] - knots[0])
        spline[_LEVEL] = lowest - spline[_SLOPE] * knots[0]
    return basis


def level_splines(times: list[float], variances: list[float]) -> Floats:
    """The splines of a σ that depends on time alone, from the total variance at each of `times`."""
    splines = np.zeros((len(times), COLUMNS))
    start = reached = 0.0
    for row, (end, variance) in enumerate(zip(times, variances, strict=True)):
        # A total variance that falls would need a negative σ². It waits until the curve is back.
        growth = max(variance - reached, 1e-12 * variance)
        splines[row, [START, END, _WIDTH, _LEVEL]] = start, end, 1.0, 0.5 * math.log(growth / (end - start))
        start, reached = end, reached + growth
    return splines


def stretched_splines(splines: Floats, stretch: float) -> Floats:
    """The splines that give the same variance when every time is `stretch` times as long."""
    stretched = splines.copy()
    stretched[:, START : END + 1] *= stretch
    stretched[:, _LEVEL] -= 0.5 * math.log(stretch)
    return stretched


@compiled
def through(basis: Floats, knot_values: Floats, start: float, end: float) -> Floats:
    """A table of the one spline with these values."""
    spline = np.zeros((1, COLUMNS))
    for column in range(COLUMNS):
        for k in range(len(basis)):
            spline[0, column] += basis[k, column] * (knot_values[k] if column >= _LEVEL else 1.0 * (k == 0))
    spline[0, START], spline[0, END] = start, end
    return spline
