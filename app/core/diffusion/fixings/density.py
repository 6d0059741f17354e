"""A schedule's payments on one grid, from the forward equation for spot, variance and the trade's state.

Between fixings the state stands still, so each of its levels has its own density and all follow the
same equation (Luo and Shevchenko, arXiv 1304.7563, do this backward). Going forward gives each fixing's
payment and the chance of reaching it in one pass. Spot is ln(spot / forward), which has no drift.
"""

import math
from typing import NamedTuple

import numpy as np

from app.core.diffusion.adi import add_change, equation_on, find_change, set_terms
from app.core.diffusion.fixings.states import StateAxis, move_levels, point_of, state_at
from app.core.diffusion.fixings.transition import (
    GAUSS_POINT,
    Transition,
    gather_masses,
    pass_fixing,
    transition_on,
)
from app.core.diffusion.interpolation import POINTS, lagrange_weights
from app.core.diffusion.leverage import VARIANCE_FLOOR, Leverage, set_local_variances
from app.core.diffusion.model import HestonParameters
from app.core.jit.compiled import Floats, Indices, Records, compiled, kernel
from app.core.jit.elementary import rotation
from app.core.jit.lanes import WIDTH, lane, lane_numbers, line, parts_of, spread, table, total
from app.core.schedules.rules import Rule, apply_rule

PAID, ENDED = range(2)
_PANELS = 256


class ScheduleGrid(NamedTuple):
    """One level of a schedule's mesh."""

    nodes: Floats
    """ln(spot / forward) in the quoted pair."""
    first: int
    """The first of the nodes around today's spot."""
    u: Floats
    """The relative variances. Where the variance is not random they are all 1."""
    start: int
    """Where u = 1."""
    states: StateAxis
    marks: Floats
    """The times at which stretches of steps end: fixings, and quoted expiries between them."""
    steps: Indices
    """By mark. They are even in the square root of time, so the first are short."""
    fixings: Indices
    """By mark: the fixing's number, or −1."""


@compiled
def _paid_on_state(
    transition: Transition, rule: Rule, fixing: int, density: Floats, side_by_side: bool
) -> float:
    """The mean of a payment that depends on the state after the last fixing.

    The payment has a kink between two levels. So it is integrated against the state's density, which is
    Σ μₙ·Tₙ(x) / (π·√(1 − x²)) over all whole n, where μₙ is the expectation of Chebyshev's Tₙ.
    """
    axis = transition.axis
    masses, moments = np.zeros(axis.count), np.zeros(axis.count)
    for node in range(len(transition.measure)):
        gather_masses(transition, density, node, side_by_side)
        for k in range(axis.count):
            masses[k] += transition.measure[node] * transition.masses[k]
    for k in range(axis.count):
        for degree in range(axis.count):
            moments[degree] += masses[k] * math.cos(degree * math.acos(axis.points[k]))

    kink, paid = math.acos(lane(point_of(axis.maps, fixing, spread(rule.strike)), 0)), 0.0
    for start, end in ((0.0, kink), (kink, math.pi)):
        width = (end - start) / _PANELS
        for panel in range(0, _PANELS, WIDTH):
            for inset in (GAUSS_POINT, 1.0 - GAUSS_POINT):
                point = parts_of(rotation(start + width * (panel + inset + lane_numbers())))[0]
                series, polynomial, before = spread(-moments[0]), spread(1.0), point
                for degree in range(axis.count):
                    series += 2.0 * moments[degree] * polynomial
                    polynomial, before = 2.0 * point * polynomial - before, polynomial
                payment = apply_rule(rule, state_at(axis.maps, fixing, point), spread(0.0))[0]
                paid += 0.5 * width / math.pi * total(series * payment)
    return paid


@kernel
def roll_through_fixings(
    grid: ScheduleGrid,
    rules: Records,
    state: float,
    forwards: Floats,
    turn: float,
    splines: Floats,
    heston: HestonParameters,
    leverage: Leverage,
) -> Floats:
    """[PAID or ENDED, fixing]: each fixing's mean payment, and the chance that it ends the trade.

    `forwards` are in the trade's pair, and `turn` is −1 if that is the inverse of the quoted one.
    """
    size, columns, is_hybrid = len(grid.nodes), len(grid.u), len(leverage.middles) > 0
    nodes, local, room = line(size), line(size), line(leverage.columns)
    for i in range(size):
        nodes[i] = grid.nodes[i]
    equation = equation_on(grid.nodes, grid.u, heston, VARIANCE_FLOOR * is_hybrid, True)
    transition = transition_on(grid.nodes, turn, grid.states, state, columns)
    # Where the variance is not random, the lanes are free to hold eight levels of the state.
    side_by_side = equation.is_still
    layers = len(transition.levels) // WIDTH if side_by_side else grid.states.count
    density = table(layers * size, columns).reshape((layers, size, columns))
    weights = lagrange_weights(grid.nodes, grid.first, 0.0)
    for n in range(POINTS):
        density[0, grid.first + n, grid.start] = weights[0, n]

    found, time, filled = np.zeros((2, len(rules))), 0.0, 1
    for mark in range(len(grid.marks)):
        root, steps, fixing = math.sqrt(time), grid.steps[mark], grid.fixings[mark]
        for step in range(1, steps + 1):
            end = (root + (math.sqrt(grid.marks[mark]) - root) * step / steps) ** 2
            if not end > time:
                continue
            damped = time == 0.0  # all the probability starts at one point (Rannacher 1984)
            set_local_variances(splines, heston, leverage, time, end, nodes, 0.0, local, room)
            set_terms(equation, local, 0.0, time, end, damped)
            for layer in range(filled):
                find_change(equation, density[layer], 0, size - 1, end - time, damped, layer > 0, False)
                add_change(equation.work, density[layer], 0, size - 1)
            time = end
        if fixing >= 0:
            rule, filled = rules[fixing], layers
            paid, ended = pass_fixing(transition, rule, fixing, forwards[fixing], density, side_by_side)
            if rule.pays_on_state:
                paid = _paid_on_state(transition, rule, fixing, density, side_by_side)
            found[PAID, fixing], found[ENDED, fixing] = paid, ended
            move_levels(grid.states, fixing, transition.levels)
    return found
