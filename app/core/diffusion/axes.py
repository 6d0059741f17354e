"""Grids in log-spot and in time.

An axis is a list of anchors with a number of cells between each two. A grid at `level` n has n times
those cells, so that its errors fall as 1/n² and two levels can be extrapolated.
"""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from app.core.jit.compiled import Floats, Indices, compiled, inlined, kernel
from app.core.jit.elementary import asinh, expm1
from app.core.jit.lanes import WIDTH, Lanes, at, if_less, load, magnitude, spread, sqrt, store, table, total

FIRST, SECOND = 0, 3
"""The rows at which a table of weights has those of each derivative: below, centre and above."""
_LEAST_FIRST_CELLS = 2
_SAME_TIME = 1e-3
"""A quoted expiry within this share of a period from its end gets no time of its own."""
_LANES = np.arange(float(WIDTH))


class Cluster(NamedTuple):
    """Adds weight / √(width² + distance²) cells per unit of length."""

    centre: float
    width: float
    weight: float


@inlined
def _cells_up_to(clusters: Floats, y: Lanes) -> tuple[Lanes, Lanes]:
    """Σ weight·asinh((y − centre)/width), and its slope."""
    cells = slope = spread(0.0)
    for n in range(len(clusters)):
        distance, weight = (y - at(clusters, (n, 0))) * (1.0 / at(clusters, (n, 1))), at(clusters, (n, 2))
        cells += weight * asinh(distance)
        slope += weight / at(clusters, (n, 1)) / sqrt(distance * distance + 1.0)
    return cells, slope


@kernel
def place_nodes(clusters: Floats, anchors: Floats, cells: Indices, level: int) -> Floats:
    """Between anchors, spaces nodes evenly in the clusters' cells, by Newton's method within a bracket."""
    count = 0
    for each in cells:
        count += level * each
    nodes, first = np.empty(count + WIDTH), 0
    for segment in range(len(cells)):
        start, end, size = anchors[segment], anchors[segment + 1], level * cells[segment]
        lowest, highest = _cells_up_to(clusters, spread(start))[0], _cells_up_to(clusters, spread(end))[0]
        for cell in range(1, size, WIDTH):
            share = (cell + load(_LANES, 0)) / size
            share = if_less(share, 1.0, share, (size - 1.0) / size)
            low, high = spread(nodes[first + cell - 1] if cell > 1 else start), spread(end)
            y = low + share * (high - low)
            for _ in range(100):
                found, slope = _cells_up_to(clusters, y)
                excess = found - lowest - share * (highest - lowest)
                low, high = if_less(excess, 0.0, y, low), if_less(excess, 0.0, high, y)
                y -= excess / slope
                if total(magnitude(excess)) < 1e-3:
                    break
                y = if_less((y - low) * (high - y), 0.0, 0.5 * (low + high), y)
            store(nodes, first + cell, y)
        nodes[first] = start
        first += size
    nodes[count] = anchors[-1]
    return nodes[: count + 1]


class SpotAxis(NamedTuple):
    clusters: Sequence[Cluster]
    anchors: Sequence[float]
    cells: Sequence[int]

    @classmethod
    def through(cls, anchors: Sequence[float], clusters: Sequence[Cluster]) -> "SpotAxis":
        counts = [
            sum([weight * math.asinh((y - centre) / width) for centre, width, weight in clusters])
            for y in anchors
        ]
        return cls(clusters, anchors, [math.ceil(high - low) for low, high in pairwise(counts)])


@inlined
def store_differences(weights: Floats, index: int, below: Lanes, above: Lanes) -> None:
    """Three-point weights of ∂ and ½·∂², from the gaps on either side."""
    down, up = 1.0 / (below * (below + above)), 1.0 / (above * (below + above))
    store(weights, (FIRST, index), -1.0 * above * down)
    store(weights, (FIRST + 1, index), above * down - below * up)
    store(weights, (FIRST + 2, index), below * up)
    store(weights, (SECOND, index), down)
    store(weights, (SECOND + 1, index), -1.0 * (down + up))
    store(weights, (SECOND + 2, index), up)


@compiled
def spot_weights(nodes: Floats) -> Floats:
    """For S·∂/∂S and ½·S²·∂²/∂S², zero at the ends and in the padding. Exact for a forward."""
    size = len(nodes)
    weights, gaps = table(6, size), np.ones(size + WIDTH + 1)
    for i in range(1, size):
        gaps[i] = nodes[i] - nodes[i - 1]
    for i in range(0, size, WIDTH):
        store_differences(weights, i, -1.0 * expm1(-1.0 * load(gaps, i)), expm1(load(gaps, i + 1)))
    for row in range(len(weights)):
        weights[row, 0] = 0.0
        for i in range(size - 1, weights.shape[1]):
            weights[row, i] = 0.0
    return weights


class Period(NamedTuple):
    """Steps evenly spaced in φ, where the share of the period is sin²(φ·π/2).

    They are short at the end, where a payoff is rough, and at the start, where the density is.
    """

    angles: tuple[float, ...] = (0.0,)
    cells: tuple[int, ...] = ()
    """None in a period of no length."""

    @classmethod
    def between(cls, start: float, end: float, cells: float, expiries: Iterable[float]) -> "Period":
        """With a step ending on each of the quoted `expiries`, where the coefficients jump."""
        if end <= start:
            return cls()
        shares = [(expiry - start) / (end - start) for expiry in expiries]
        inside = [share for share in shares if _SAME_TIME < share < 1.0 - _SAME_TIME]
        angles = (0.0, *[2.0 / math.pi * math.asin(math.sqrt(share)) for share in inside], 1.0)
        counts = [math.ceil(cells * (b - a)) for a, b in pairwise(angles)]
        counts[0] = max(counts[0], _LEAST_FIRST_CELLS)
        return cls(angles, tuple(counts))


@lru_cache(maxsize=256)
def shares_of(period: Period, level: int) -> Floats:
    """Where each step starts and ends, from 0 to 1."""
    marks = [0, *accumulate(level * cells for cells in period.cells)]
    shares: Floats = np.sin(0.5 * np.pi * np.interp(np.arange(marks[-1] + 1), marks, period.angles)) ** 2
    return shares
