"""A contract's value on one grid, by finite differences. Until the end, values are amounts paid at expiry."""

import math

import numpy as np

from app.core.diffusion.adi import KNOWN, add_change, cost_of, equation_on, find_change, set_terms
from app.core.diffusion.contract import Contract
from app.core.diffusion.dynamics import Dynamics
from app.core.diffusion.exercise import allow_exercise, set_source
from app.core.diffusion.interpolation import POINTS, first_around, lagrange_weights
from app.core.diffusion.leverage import VARIANCE_FLOOR, Leverage, set_local_variances
from app.core.diffusion.mesh import ContractGrid, Mesh
from app.core.diffusion.meter import charge
from app.core.diffusion.model import HestonParameters
from app.core.diffusion.strip import Rates, accrued
from app.core.diffusion.variance import STILL
from app.core.jit.compiled import Floats, compiled, in_place, kernel
from app.core.jit.lanes import WIDTH, line, load, store, table

_BEFORE, _DURING, _AFTER = range(3)


@compiled
def _moved_nodes(contract: Contract, grid: ContractGrid, move: float, widening: float) -> Floats:
    """Padded. Nodes follow a `move` of spot, but those near a barrier follow its `widening`.

    Local volatility moves with spot and has detail finer than a cell. Sliding over fixed nodes, it would
    make the value ripple.
    """
    nodes, scale = line(len(grid.nodes)), grid.scale
    lower, upper = grid.nodes[grid.first], grid.nodes[grid.last]
    has_lower, has_upper = contract.lower > -math.inf, contract.upper < math.inf
    for i, node in enumerate(grid.nodes):
        follows, outwards = 1.0, 1.0 * has_upper - 1.0 * has_lower
        for barrier, watched in ((lower, has_lower), (upper, has_upper)):
            if watched and (move or widening):
                # Within a cell of spot there is no room to go from still to moving, so spot's nodes stay too.
                is_close = abs(barrier) <= 0.015 * scale
                width = 0.3 * scale if is_close else max(0.4 * abs(barrier), 0.025 * scale)
                follows *= 1.0 - math.exp(-(((node - barrier) / width) ** 2))
        if has_lower and has_upper:
            across = min(max((2.0 * node - lower - upper) / (upper - lower), -1.0), 1.0)
            outwards = math.sin(0.5 * math.pi * across)
        nodes[i] = node + move * follows + widening * outwards * (1.0 - follows)
    return nodes


@compiled
def _set_payoffs(values: Floats, contract: Contract, laid_out: Floats, nodes: Floats) -> None:
    """Averaged over the cell that has the jump or kink (Pooley et al. 2003), where the nodes were laid out.

    From there they are carried to the moved nodes, to second order, by differences that conserve a
    jump's area. Averaged afresh, a jump would be linear in the move and lose its gamma.
    """
    size = len(laid_out)
    levels, payoffs = np.empty(size), np.empty(size)
    for i in range(size):
        levels[i] = math.exp(laid_out[i])
    pays_from, pays_to = math.exp(min(contract.pays_from, 700.0)), math.exp(min(contract.pays_to, 700.0))
    for i in range(size):
        low = 0.5 * (levels[max(i - 1, 0)] + levels[i])
        high = 0.5 * (levels[i] + levels[min(i + 1, size - 1)])
        start, end = min(max(low, pays_from), pays_to), min(max(high, pays_from), pays_to)
        level = levels[i] + 0.5 * ((start + end) - (low + high))
        payoffs[i] = (end - start) / (high - low) * (contract.asset * level + contract.cash)
    for i in range(size):
        payoff = payoffs[i]
        if 0 < i < size - 1 and nodes[i] != laid_out[i]:
            below = levels[i] - levels[i - 1]
            above = levels[i + 1] - levels[i]
            shift = math.exp(nodes[i]) - levels[i]
            bend = (payoffs[i + 1] - payoffs[i]) / above - (payoffs[i] - payoffs[i - 1]) / below
            payoff += shift * (payoffs[i + 1] - payoffs[i - 1] + shift * bend) / (below + above)
        _fill(values, i, payoff)


@in_place
def _fill(values: Floats, row: int, value: float) -> None:
    for j in range(0, values.shape[1], WIDTH):
        store(values, (row, j), value)


@in_place
def _sure_value(contract: Contract, rates: Rates, node: float, time: float, is_hit: bool) -> float:
    """With no volatility left: at or beyond a barrier that is or will be watched, or far from the forward."""
    if contract.at_hit != is_hit:
        return 0.0
    years = rates.times[-1]
    carry, growth = accrued(rates, max(time, contract.start * years) if is_hit else years)
    level = node + carry - accrued(rates, time)[0]
    pays = contract.pays_from <= level < contract.pays_to
    return (contract.asset * math.exp(level) + contract.cash) * growth if pays else 0.0


@kernel
def roll_back(
    contract: Contract,
    grid: ContractGrid,
    rates: Rates,
    splines: Floats,
    heston: HestonParameters,
    leverage: Leverage,
    move: float,
    widening: float,
) -> float:
    """The first step after the payoff or a change of barriers is damped (Rannacher 1984)."""
    size, years, is_hybrid = len(grid.nodes), rates.times[-1], len(leverage.middles) > 0
    # A payoff that is carried to moved nodes has dips. Exercise would cut them off, and add to gamma.
    follows_spot = len(splines) > 0 and not contract.is_american
    nodes = _moved_nodes(contract, grid, move if follows_spot else 0.0, widening)
    equation = equation_on(nodes[:size], grid.u, heston, VARIANCE_FLOOR * is_hybrid, False)
    values, local, room = table(size, len(grid.u)), line(size), line(leverage.columns)
    forgone = table(size if contract.is_american else 0, len(grid.u))
    if not contract.at_hit:
        _set_payoffs(values, contract, grid.nodes, nodes)
    bounds = (0.0, contract.start * years, contract.end * years, years)
    # What is paid at a hit is worth nothing once the window has closed.
    for period in range(_DURING if contract.at_hit else _AFTER, -1, -1):
        shares, start, length = grid.shares[period], bounds[period], bounds[period + 1] - bounds[period]
        first, last = (grid.first, grid.last) if period == _DURING else (0, size - 1)
        ends = (
            (first, contract.lower > -math.inf and period < _AFTER),
            (last, contract.upper < math.inf and period < _AFTER),
        )
        for row, is_hit in ends:
            if is_hit and period == _DURING:
                _fill(values, row, _sure_value(contract, rates, nodes[row], bounds[_AFTER], is_hit))
        may_exercise = contract.is_american and period == _DURING
        for step in range(len(shares) - 2, -1, -1):
            before, after = start + length * shares[step], start + length * shares[step + 1]
            if not after > before:
                continue
            earlier, later = accrued(rates, before)[0], accrued(rates, after)[0]
            forward = move + 0.5 * (earlier + later)
            set_local_variances(splines, heston, leverage, before, after, nodes, forward, local, room)
            if may_exercise:
                set_source(equation.work[KNOWN], forgone, after - before)
            for row, is_hit in ends:
                value = _sure_value(contract, rates, nodes[row], before, is_hit)
                for j in range(0, len(grid.u), WIDTH):
                    store(equation.work, (KNOWN, row, j), value - load(values, (row, j)))
            drift, damped = (later - earlier) / (after - before), step == len(shares) - 2
            set_terms(equation, local, drift, before, after, damped)
            find_change(equation, values, first, last, after - before, damped, False, may_exercise)
            add_change(equation.work, values, first, last)
            if may_exercise:
                growth = accrued(rates, before)[1]
                allow_exercise(contract, nodes[:size], growth, after - before, values, forgone)
        for row in range(size):
            if not first <= row <= last:
                _fill(values, row, _sure_value(contract, rates, nodes[row], start, True))

    # The nodes to read are chosen where they were laid out, so that no bump changes them.
    first, last = (0, size - 1) if contract.start else (grid.first, grid.last)
    first += first_around(grid.nodes[first : last + 1], 0.0)
    weights, value = lagrange_weights(nodes, first, move), 0.0
    for n in range(POINTS):
        value += weights[0, n] * values[first + n, grid.start]
    return value * math.exp(-rates.domestic[-1])


def solve(contract: Contract, dynamics: Dynamics, mesh: Mesh, level: int, move: float = 0.0) -> float:
    """With ln(spot) moved by `move`, and the local volatility and leverage with it."""
    grid, strip = mesh.at(level), dynamics.strip
    charge(cost_of(grid.size))
    splines = dynamics.splines
    widening = contract.widening(strip) - mesh.widening
    leverage = dynamics.leverage(level)
    return roll_back(contract, grid, strip.rates, splines, dynamics.heston or STILL, leverage, move, widening)
