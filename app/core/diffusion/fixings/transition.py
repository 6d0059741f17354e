"""What one fixing does to the probabilities on a grid.

A rule has kinks and jumps that fall between nodes. Applied at the nodes alone, it would give errors that
jump about as the grid or spot changes, and neither extrapolation nor Greeks would work. So each node's
fixing is spread over the four cells around it, by the weights of Catmull and Rom's cubic, and the rule is
integrated piece by piece between its breaks. That is of fourth order, and twice differentiable in the
breaks. No probability moves to another spot or variance: it only ends, or moves to another state.

Lanes run along the levels of the state.
"""

import math
from typing import NamedTuple

import numpy as np

from app.core.diffusion.fixings.states import StateAxis, point_of
from app.core.jit.compiled import Floats, compiled, in_place, inlined
from app.core.jit.elementary import exp
from app.core.jit.lanes import WIDTH, Lanes, at, if_less, line, load, spread, store, table, total
from app.core.jit.masks import any_of, where
from app.core.schedules.rules import Rule, apply_rule

GAUSS_POINT = 0.5 - 0.5 / math.sqrt(3.0)
"""The first of Gauss's two points from 0 to 1."""
_GHOSTS = 2
"""Nodes added at each end, so that the outermost ones have four cells too."""
_BREAKS = 5
_PAID, _ENDED, _MOVED = range(3)
"""The rows of a node's outcomes. From _MOVED on there is one for each polynomial, or each count."""

Four = tuple[Lanes, Lanes, Lanes, Lanes]


class Transition(NamedTuple):
    """One grid's nodes and states, with room to work in."""

    nodes: Floats
    """ln(fixing / forward) in the quoted pair, with the ghosts."""
    turn: float
    """−1 if the trade is on the inverse of the quoted pair, and otherwise 1."""
    measure: Floats
    """By node: what turns a probability into one under the measure of the trade's Ccy2."""
    axis: StateAxis
    levels: Floats
    """The states before the fixing."""
    breaks: Floats
    """[break, level]: where the rule has a kink or a jump, as an index into `nodes`."""
    outcomes: Floats
    """[node modulo 4, row, level]: for a probability of 1 at that node and level."""
    masses: Floats
    """By level, at one node."""
    moments: Floats
    """[polynomial, variance], at one node."""


@compiled
def transition_on(nodes: Floats, turn: float, axis: StateAxis, state: float, columns: int) -> Transition:
    size, count = len(nodes), axis.count
    extended, measure, levels = np.empty(size + 2 * _GHOSTS), np.empty(size), line(count)
    for i in range(size):
        extended[i + _GHOSTS], measure[i] = nodes[i], math.exp(nodes[i]) if turn < 0.0 else 1.0
    for ghost in range(1, _GHOSTS + 1):
        extended[_GHOSTS - ghost] = nodes[0] - ghost * (nodes[1] - nodes[0])
        extended[size + _GHOSTS - 1 + ghost] = nodes[-1] + ghost * (nodes[-1] - nodes[-2])
    for k in range(len(levels)):
        levels[k] = state + k * axis.is_counted
    outcomes = table(4 * (_MOVED + count), count).reshape((4, _MOVED + count, len(levels)))
    breaks, moments = table(_BREAKS, count), table(count, columns)
    return Transition(extended, turn, measure, axis, levels, breaks, outcomes, line(count), moments)


@inlined
def _cubic_weights(t: Lanes) -> Four:
    """Catmull and Rom's, of the four nodes around a cell, at the share `t` of the way across it."""
    rest = 1.0 - t
    before, beyond = -0.5 * t * rest * rest, -0.5 * t * t * rest
    return before, rest - 2.0 * before + beyond, t - 2.0 * beyond + before, beyond


@inlined
def _between(nodes: Floats, cell: int, weights: Four) -> Lanes:
    near = weights[1] * at(nodes, cell) + weights[2] * at(nodes, cell + 1)
    return near + weights[0] * at(nodes, cell - 1) + weights[3] * at(nodes, cell + 2)


@in_place
def _index_of(transition: Transition, forward: float, level: float) -> float:
    """Where the fixing equals `level`, as an index into the nodes with a fraction. It is 0 off the grid."""
    nodes = transition.nodes
    low, high = 1, len(nodes) - 2
    moneyness = transition.turn * math.log(level / forward) if level > 0.0 else math.inf
    if not nodes[low] < moneyness < nodes[high]:
        return 0.0
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if nodes[middle] <= moneyness else (low, middle)
    # The cubic is nearly a straight line, so steps along the chord converge quickly.
    share = 0.0
    for _ in range(8):
        share += (moneyness - _between(nodes, low, _cubic_weights(share))) / (nodes[high] - nodes[low])
    return low + share


@in_place
def _find_breaks(transition: Transition, rule: Rule, forward: float) -> None:
    breaks, levels = transition.breaks, transition.levels
    for row, level in enumerate((rule.strike, rule.knock_in, rule.lower, rule.upper)):
        index = _index_of(transition, forward, level)
        for k in range(0, len(levels), WIDTH):
            store(breaks, (row, k), index)
    if rule.adds_gain:
        for k in range(transition.axis.count):
            redeems_at = rule.strike + rule.side * (rule.target - levels[k]) / rule.adds_gain
            breaks[_BREAKS - 1, k] = _index_of(transition, forward, redeems_at)


@inlined
def _add(
    outcomes: Floats, cell: int, row: int, k: int, weights: tuple[Four, Four], a: Lanes, b: Lanes
) -> None:
    """Gives the four nodes around a cell their shares of the values `a` and `b` at Gauss's two points."""
    for n in range(4):
        place = (cell - 1 + n) & 3, row, k
        store(outcomes, place, load(outcomes, place) + weights[0][n] * a + weights[1][n] * b)


@inlined
def _integrate_piece(
    transition: Transition,
    rule: Rule,
    fixing: int,
    forward: float,
    cell: int,
    k: int,
    start: Lanes,
    end: Lanes,
) -> None:
    """Adds the outcomes of a stretch of one cell, in which the rule is smooth, for eight levels from `k`."""
    nodes, turn, _, axis, levels, _, outcomes, _, _ = transition
    inset, half, state = GAUSS_POINT * (end - start), 0.5 * (end - start), load(levels, k)
    weights = _cubic_weights(start - cell + inset), _cubic_weights(end - cell - inset)
    paid_a, after_a, ends_a = apply_rule(rule, state, forward * exp(turn * _between(nodes, cell, weights[0])))
    paid_b, after_b, ends_b = apply_rule(rule, state, forward * exp(turn * _between(nodes, cell, weights[1])))
    lives_a, lives_b = where(ends_a, spread(0.0), half), where(ends_b, spread(0.0), half)
    _add(outcomes, cell, _PAID, k, weights, half * paid_a, half * paid_b)
    _add(outcomes, cell, _ENDED, k, weights, half - lives_a, half - lives_b)
    if not any_of(lives_a + lives_b > 0.0):
        return
    if axis.is_counted:
        for level in range(k, min(k + WIDTH + 1, axis.count)):
            a = if_less(abs(after_a - at(levels, level)), 0.5, lives_a, 0.0)
            b = if_less(abs(after_b - at(levels, level)), 0.5, lives_b, 0.0)
            _add(outcomes, cell, _MOVED + level, k, weights, a, b)
        return
    point_a = point_b = spread(0.0)
    if axis.count > 1:
        point_a, point_b = point_of(axis.maps, fixing, after_a), point_of(axis.maps, fixing, after_b)
    # Chebyshev's recurrence, T₊ = 2·x·T − T₋, starts from T₋₁ = x and T₀ = 1.
    a, b, before_a, before_b = lives_a, lives_b, lives_a * point_a, lives_b * point_b
    for degree in range(axis.count):
        _add(outcomes, cell, _MOVED + degree, k, weights, a, b)
        a, before_a = 2.0 * point_a * a - before_a, a
        b, before_b = 2.0 * point_b * b - before_b, b


@inlined
def _mass_weighted(outcomes: Floats, slot: int, row: int, masses: Floats) -> float:
    sums = spread(0.0)
    for k in range(0, len(masses), WIDTH):
        sums += load(outcomes, (slot, row, k)) * load(masses, k)
    return total(sums)


@inlined
def _move_side_by_side(transition: Transition, density: Floats, node: int, slot: int) -> None:
    """For a density with eight levels of the state in the lanes of each layer."""
    _, _, _, axis, _, _, outcomes, masses, moments = transition
    for degree in range(axis.count):
        moments[degree, 0] = _mass_weighted(outcomes, slot, _MOVED + degree, masses)
    for layer in range(len(density)):
        moved = spread(0.0)
        if not axis.is_counted:
            for degree in range(axis.count):
                moved += at(moments, (degree, 0)) * load(axis.to_levels, (degree, layer * WIDTH))
        store(density, (layer, node, 0), moved)
    if axis.is_counted:
        for k in range(axis.count):
            density[k // WIDTH, node, k % WIDTH] = moments[k, 0]


@inlined
def _move_by_layer(transition: Transition, density: Floats, node: int, slot: int) -> None:
    """For a density with one level of the state in each layer, and the variance in the lanes."""
    _, _, _, axis, _, _, outcomes, _, moments = transition
    for j in range(0, density.shape[2], WIDTH):
        for degree in range(axis.count):
            moment = spread(0.0)
            # A count either stays or rises by one.
            for k in range(max(degree - 1, 0), degree + 1) if axis.is_counted else range(axis.count):
                moment += at(outcomes, (slot, _MOVED + degree, k)) * load(density, (k, node, j))
            store(moments, (degree, j), moment)
        for k in range(axis.count):
            moved = load(moments, (k, j))
            if not axis.is_counted:
                moved = spread(0.0)
                for degree in range(axis.count):
                    moved += at(axis.to_levels, (degree, k)) * load(moments, (degree, j))
            store(density, (k, node, j), moved)


@in_place
def gather_masses(transition: Transition, density: Floats, node: int, side_by_side: bool) -> None:
    """Sets `masses` to the probability of each level at a node, whatever the variance."""
    for layer in range(len(density)):
        sums = spread(0.0)
        for j in range(0, density.shape[2], WIDTH):
            sums += load(density, (layer, node, j))
        if side_by_side:
            store(transition.masses, layer * WIDTH, sums)
        else:
            transition.masses[layer] = total(sums)


@in_place
def pass_fixing(
    transition: Transition, rule: Rule, fixing: int, forward: float, density: Floats, side_by_side: bool
) -> tuple[float, float]:
    """Takes `density[layer, node, lane]` through a fixing. Gives the mean payment and chance of ending."""
    nodes, _, measure, _, levels, breaks, outcomes, masses, _ = transition
    _find_breaks(transition, rule, forward)
    paid = ended = 0.0
    for cell in range(1, len(nodes) + 1):
        for k in range(0, len(levels) if cell < len(nodes) - 2 else 0, WIDTH):
            start = spread(float(cell))
            while any_of(start < cell + 1.0):
                end = spread(cell + 1.0)
                for row in range(_BREAKS):
                    end = if_less(start, load(breaks, (row, k)), min(end, load(breaks, (row, k))), end)
                _integrate_piece(transition, rule, fixing, forward, cell, k, start, end)
                start = end

        # No later cell reaches the node before this one. The grid's two ends hold no probability.
        node, slot = cell - 1 - _GHOSTS, (cell - 1) & 3
        if 0 < node < len(measure) - 1:
            gather_masses(transition, density, node, side_by_side)
            paid += measure[node] * _mass_weighted(outcomes, slot, _PAID, masses)
            ended += measure[node] * _mass_weighted(outcomes, slot, _ENDED, masses)
            if side_by_side:
                _move_side_by_side(transition, density, node, slot)
            else:
                _move_by_layer(transition, density, node, slot)
        for row in range(outcomes.shape[1]):
            for k in range(0, len(levels), WIDTH):
                store(outcomes, (slot, row, k), 0.0)
    return paid, ended
