"""Gauss-Legendre panels for a Gaussian times functions with known sharp features.

A feature is (centre, width): a step or bell of that standard deviation. Panels are short only
near features, so the cost stays bounded however narrow one is, and the error stays near 1e-12.
An integral is one trade's, and its nodes fill the lanes.
"""

import math

import numpy as np

from app.core.jit.compiled import compiled, inlined
from app.core.jit.lanes import Lanes, load

Feature = tuple[float, float]

REACH = 8.0
"""Standard deviations beyond which a Gaussian no longer matters."""
POINTS = 16
_PANEL = 6.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(POINTS)


@inlined
def decay(centre: float, rate: float) -> Feature:
    """exp(−rate·distance) from `centre`, as the feature that needs the same panels."""
    return centre, 4.0 / abs(rate)


@compiled
def panel_end(start: float, stop: float, deviation: float, features: tuple[Feature, ...]) -> float:
    """Where the panel that begins at `start` ends, under a Gaussian of this deviation."""
    length = _PANEL * deviation
    for centre, width in features:
        if width < math.inf and start < centre + REACH * width < math.inf:
            resolved = _PANEL * width * deviation / math.sqrt(width * width + deviation * deviation)
            length = min(length, max(resolved, centre - REACH * width - start))
    # The least length keeps the march going where a feature is narrower than rounding.
    end = start + max(length, 1e-14 * abs(start))
    return end if start < end < stop else stop


@inlined
def nodes(start: float, end: float, first: int) -> tuple[Lanes, Lanes]:
    """The positions and weights of eight of a panel's POINTS nodes."""
    half = 0.5 * (end - start)
    return start + half * (1.0 + load(_NODES, first)), half * load(_WEIGHTS, first)
