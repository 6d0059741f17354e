"""Reading a grid between its nodes, by Lagrange's quintic."""

import numpy as np

from app.core.jit.compiled import Floats, compiled

POINTS = 6


@compiled
def first_around(nodes: Floats, point: float) -> int:
    """The first of the POINTS nodes around a point."""
    first = 0
    while first + POINTS < len(nodes) and nodes[first + POINTS // 2] < point:
        first += 1
    return first


@compiled
def lagrange_weights(nodes: Floats, first: int, point: float) -> Floats:
    """[0, n] weighs node `first` + n in the value, and [1, n] in the slope."""
    weights = np.empty((2, POINTS))
    for node in range(POINTS):
        value, slope, scale = 1.0, 0.0, 1.0
        for other in range(POINTS):
            if other != node:
                distance = point - nodes[first + other]
                value, slope = value * distance, slope * distance + value
                scale *= nodes[first + node] - nodes[first + other]
        weights[0, node], weights[1, node] = value / scale, slope / scale
    return weights
