"""Bounded least squares in a few unknowns, converged tightly enough to be differenced for Greeks.

Gauss-Newton steps in a trust region. Where misses remain, their own curvature slows that method, so it
is learnt from one step to the next, as by Dennis, Gay and Welsch (1981).
"""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from app.core.jit.compiled import Floats, compiled
from app.core.jit.lanes import WIDTH, table

Problem = TypeVar("Problem")

_SETTLED_MISS, _SETTLED_STEP = 1e-8, 1e-5
_TOO_SHORT_TO_JUDGE = 1e-3
"""The slopes are one-sided differences, so a step this short may be right and still raise the cost."""
_NEARBY = 0.3


@compiled
def solve_in_place(system: Floats) -> bool:
    """Gauss-Jordan on a symmetric matrix with the right-hand side as its last column. False if indefinite."""
    size = len(system)
    for row in range(size):
        pivot = system[row, row]
        if not pivot > 0.0:
            return False
        for column in range(row, size + 1):
            system[row, column] /= pivot
        for other in range(size):
            factor = system[other, row] if other != row else 0.0
            for column in range(row, size + 1):
                system[other, column] -= factor * system[row, column]
    return True


@compiled
def _products(left: Floats, right: Floats) -> Floats:
    """leftᵀ·right"""
    products = np.zeros((WIDTH, WIDTH))
    for miss in range(len(left)):
        for row in range(WIDTH):
            for column in range(WIDTH):
                products[row, column] += left[miss, row] * right[miss, column]
    return products


@compiled
def _bounded_step(
    products: Floats, curvature: Floats, damping: float, room: Floats, scales: Floats, step: Floats
) -> float:
    """Minimises the quadratic model, holding each unknown at the first bound that it meets.

    Returns the step's largest part against its scale, or infinity if the model has no minimum.
    """
    size = len(step)
    system, held = np.empty((size, size + 1)), np.zeros(size)
    for k in range(size):
        step[k], held[k] = 0.0, room[int(products[0, k + 1] < 0.0), k] == 0.0
    while True:
        for k in range(size):
            system[k, size] = 0.0 if held[k] else -products[0, k + 1]
            for m in range(size):
                damped = damping / scales[k] ** 2 if k == m else 0.0
                bend = products[k + 1, m + 1] + curvature[k, m] + damped
                system[k, size] -= 0.0 if held[k] else bend * step[m]
                system[k, m] = 1.0 * (k == m) if held[k] or held[m] else bend
        if not solve_in_place(system):
            return math.inf
        share, blocked, bound, longest = 1.0, -1, 0.0, 0.0
        for k in range(size):
            limit = room[int(system[k, size] > 0.0), k]
            if abs(limit - step[k]) < share * abs(system[k, size]):
                share, blocked, bound = abs((limit - step[k]) / system[k, size]), k, limit
        for k in range(size):
            step[k] = bound if k == blocked else step[k] + share * system[k, size]
            longest = max(longest, abs(step[k]) / scales[k])
        if blocked < 0:
            return longest
        held[blocked] = True


@compiled
def _learn(curvature: Floats, here: Floats, there: Floats, step: Floats, length: float) -> None:
    """The symmetric rank-one update of Σ miss·∇²miss. What a long step shows is of no use."""
    size = len(step)
    gaps, along, square = np.zeros(size), 0.0, 0.0
    for k in range(size):
        for miss in range(len(here)):
            gaps[k] += (there[miss, k + 1] - here[miss, k + 1]) * there[miss, 0]
        for m in range(size):
            gaps[k] -= curvature[k, m] * step[m]
        along, square = along + gaps[k] * step[k], square + gaps[k] ** 2
    for k in range(size):
        for m in range(size):
            if length > _NEARBY:
                curvature[k, m] = 0.0
            elif length > _SETTLED_STEP and abs(along) > 1e-2 * math.sqrt(square) * length:
                curvature[k, m] += gaps[k] * gaps[m] / along


@compiled
def least_squares(
    evaluate: Callable[[Problem, Floats, Floats], None],
    problem: Problem,
    count: int,
    unknowns: Floats,
    curvature: Floats,
    bounds: Floats,
    trials: int,
) -> tuple[bool, float]:
    """Moves `unknowns`, which have no unit, to the best fit. Says whether it got there, and the cost.

    `evaluate(problem, unknowns, misses)` gives each of `count` misses a row: its value, then its slope in
    each unknown. `bounds` has the lowest values, then the highest. A nearby fit can start from the
    `curvature` that this one leaves.
    """
    size = len(unknowns)
    here, there = table(count, WIDTH), table(count, WIDTH)
    step, trial, scales, room = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros((2, size))
    evaluate(problem, unknowns, here)
    products, radius = _products(here, here), 1.0
    # Along a curved valley a good step may raise the cost. It has only to beat the worst of the last three.
    costs = products[0, 0], products[0, 0], products[0, 0]
    for _ in range(trials):
        for k in range(size):
            room[0, k], room[1, k] = bounds[0, k] - unknowns[k], bounds[1, k] - unknowns[k]
            scales[k] = max(abs(unknowns[k]), 1.0)
        length, damping = math.inf, 0.0
        while length > radius:
            if damping > 1e30:
                return False, products[0, 0]
            length = _bounded_step(products, curvature, damping, room, scales, step)
            damping = max(3.0 * damping, 1e-9)
        effect = 0.0
        for k in range(size):
            at_bound = int(step[k] > 0.0)
            trial[k] = bounds[at_bound, k] if step[k] == room[at_bound, k] else unknowns[k] + step[k]
            for m in range(size):
                effect += step[k] * products[k + 1, m + 1] * step[m]
        settled = effect < _SETTLED_MISS**2 and length < _SETTLED_STEP
        if not settled:
            evaluate(problem, trial, there)
            found = _products(there, there)
            if not found[0, 0] < (math.inf if length < _TOO_SHORT_TO_JUDGE else max(costs)):
                radius = 0.3 * length
                continue
            _learn(curvature, here, there, step, length)
            radius = min(2.0 * radius, 1.0) if found[0, 0] < products[0, 0] else radius
            here, there, products, costs = there, here, found, (found[0, 0], costs[0], costs[1])
        for k in range(size):
            unknowns[k] = trial[k]
        if settled:
            return True, products[0, 0]
    return False, products[0, 0]
