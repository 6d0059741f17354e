"""Heston's variance relative to its mean, u = v / E[v], and its grid.

du = (κθ/m)·(1 − u)·dt + (ξ/√m)·√u·dW with m = E[v]. Since u starts at 1 and has mean 1, one grid
serves any v₀ and θ, and shrinks to a point as ξ goes to 0.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from app.core.diffusion.model import HestonParameters
from app.core.jit.compiled import Floats, compiled
from app.core.jit.lanes import WIDTH

_TAIL = 4.5
"""Standard deviations of √u that the grid covers."""
_MOST_STRETCH = 1.25

STILL = HestonParameters(1.0, 1.0, 1.0, 0.0, 0.0)
"""u stays at 1."""


@compiled
def _mean_decay(exponent: float) -> float:
    """The mean of e⁻ˣ from 0 to `exponent`."""
    return -math.expm1(-exponent) / exponent if exponent > 0.0 else 1.0


@compiled
def mean_variance(parameters: HestonParameters, start: float, end: float) -> float:
    """E[v], averaged over the time."""
    v0, kappa, theta, _, _ = parameters
    return theta + (v0 - theta) * math.exp(-kappa * start) * _mean_decay(kappa * (end - start))


def tail_scale(parameters: HestonParameters, years: float) -> float:
    """The scale of u's exponential tail, at its largest up to `years`."""
    times = [years * share for share in (0.03, 0.1, 0.3, 0.6, 1.0)]
    spreads = [t * _mean_decay(parameters.kappa * t) / mean_variance(parameters, t, t) for t in times]
    return 0.5 * parameters.vol_of_vol**2 * max(spreads)


class VarianceAxis(NamedTuple):
    """√u = lowest + width·sinh(η), with η evenly spaced up to the node where u = 1.

    Above that its steps lengthen as far as needed for the cells to fill half-lanes and still cover the tail.
    """

    lowest: float
    width: float
    cells_below_mean: int
    cells: int
    stretch: float

    @classmethod
    def covering(cls, parameters: HestonParameters, years: float) -> "VarianceAxis":
        reach = _TAIL * max(math.sqrt(0.5 * tail_scale(parameters, years)), 0.01)
        # The longer the tail, the more of the rest lies close to 0.
        below, width = min(reach, 1.0), min(3.0 / reach, 1.0)
        mean_at = math.asinh(below / width)
        cells_below = max(4, round(3.0 * mean_at))
        even = cells_below * math.asinh((below + reach) / width) / mean_at
        cells = max(WIDTH, WIDTH // 2 * math.ceil(even / _MOST_STRETCH / (WIDTH // 2)))
        return cls(
            1.0 - below, width, cells_below, cells, max(even - cells, 0.0) / (cells - cells_below) ** 3
        )


class Variances(NamedTuple):
    nodes: Floats
    """Whole lanes of them."""
    start: int
    """The node where u = 1."""


@lru_cache(maxsize=256)
def variances_at(axis: VarianceAxis | None, level: int) -> Variances:
    """With no axis, every lane holds u = 1."""
    if axis is None:
        return Variances(np.ones(WIDTH), 0)
    lowest, width, below, cells, stretch = axis
    places = np.arange(WIDTH * math.ceil(cells * level / WIDTH)) / level
    places += stretch * np.minimum(np.maximum(places - below, 0.0), cells - below) ** 3
    roots = lowest + width * np.sinh(math.asinh((1.0 - lowest) / width) / below * places)
    return Variances(roots * roots, below * level)
