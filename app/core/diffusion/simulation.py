"""Heston barriers by simulation."""

import math
from itertools import pairwise

import numpy as np

from app.core.diffusion.axes import Period, shares_of
from app.core.diffusion.contract import Contract
from app.core.diffusion.meter import charge
from app.core.diffusion.model import HestonParameters
from app.core.diffusion.strip import Strip, accrued
from app.core.diffusion.variance import mean_variance
from app.core.errors import InputError
from app.core.flat.setting import CERTAIN_EXIT, NEGLIGIBLE
from app.core.jit.compiled import Floats, compiled, kernel

STEPS = 200
PATH_STEP = 0.05
"""Its cost."""
_SWITCH = 1.5
"""Andersen's ψ_c, between the quadratic and the exponential rule."""


@compiled
def _survival(
    start: float, end: float, lower: float, upper: float, variance: float, skew: float
) -> tuple[float, float]:
    """The chance that a Brownian bridge meets neither barrier, and the upper one's share of the rest.

    The variance grows by `skew` per unit of log-spot, so each barrier sees that of halfway to it.
    """
    if end <= lower or end >= upper:
        return 0.0, 1.0 if end >= upper else 0.0
    middle, down, up = 0.5 * (start + end), math.inf, math.inf
    if lower > -math.inf:
        towards = max(variance + 0.5 * skew * (lower - middle), 0.25 * variance)
        down = 2.0 * (start - lower) * (end - lower) / towards
    if upper < math.inf:
        towards = max(variance + 0.5 * skew * (upper - middle), 0.25 * variance)
        up = 2.0 * (upper - start) * (upper - end) / towards
    if min(down, up) >= 0.5 * NEGLIGIBLE:
        return 1.0, 0.0
    down, up, width = math.exp(-down), math.exp(-up), upper - lower
    if variance > CERTAIN_EXIT * width * width:
        return 0.0, up / (down + up)
    survival, shift = 1.0 - down - up, width
    while (shift - width) ** 2 < 0.25 * NEGLIGIBLE * variance and width < math.inf:
        survival += math.exp(-2.0 * shift * (shift + end - start) / variance)
        survival += math.exp(-2.0 * shift * (shift - end + start) / variance)
        survival -= math.exp(-2.0 * (start - lower + shift) * (end - lower + shift) / variance)
        survival -= math.exp(-2.0 * (upper - start + shift) * (upper - end + shift) / variance)
        shift += width
    return min(max(survival, 0.0), 1.0), up / (down + up)


@kernel
def simulate_paths(
    normals: Floats, moments: Floats, xi: float, rho: float, terms: Floats, hits: Floats, paths: Floats
) -> None:
    """Takes `paths`, rows of ln(S/spot), v, survival and what hits have paid, through one step.

    v follows the Quadratic-Exponential rule of Andersen (2008). With δ = v' − E[v'] and the integrated
    variance I = E[I] + δ·dt/2, ln S gains carry − I/2 + ρ·(1 + κ·dt/2)·δ/ξ + √((1 − ρ²)·I)·Z.
    `moments` has E[v'], Var[v'] and E[I] as intercept and slope in v. Survival is that of a Brownian
    bridge with variance I, by the method of images.
    """
    carry, half_step, gain, lower, upper = terms[0], terms[1], terms[2], terms[3], terms[4]
    for path in range(len(paths)):
        level, v, alive, z = paths[path, 0], paths[path, 1], paths[path, 2], normals[0, path]
        if alive == 0.0:
            continue
        mean = moments[0, 0] + moments[0, 1] * v
        psi = (moments[1, 0] + moments[1, 1] * v) / (mean * mean)
        if psi <= _SWITCH:
            square = 2.0 / psi - 1.0 + math.sqrt(2.0 / psi * (2.0 / psi - 1.0))
            change = mean * (2.0 * math.sqrt(square) * z + z * z - 1.0) / (1.0 + square)
        else:
            positive, tail = 2.0 / (psi + 1.0), 0.5 * math.erfc(z * math.sqrt(0.5))
            change = (mean / positive * math.log(positive / tail) if tail < positive else 0.0) - mean
        variance = max(moments[2, 0] + moments[2, 1] * v + half_step * change, 1e-300)
        noise = rho * gain * change / xi + math.sqrt((1.0 - rho * rho) * variance) * normals[1, path]
        moved = level + carry - 0.5 * variance + noise
        survival, upper_share = _survival(level, moved, lower, upper, variance, 2.0 * half_step * rho * xi)
        paths[path, 3] += alive * (1.0 - survival) * (hits[0] + upper_share * (hits[1] - hits[0]))
        paths[path, 0], paths[path, 1], paths[path, 2] = moved, max(mean + change, 0.0), alive * survival


def _moments(parameters: HestonParameters, step: float) -> Floats:
    _, kappa, theta, xi, _ = parameters
    reverted = -math.expm1(-kappa * step)
    span = reverted / kappa
    from_zero = step * mean_variance(parameters._replace(v0=0.0), 0.0, step)
    return np.array(
        [
            (theta * reverted, 1.0 - reverted),
            (0.5 * theta * xi * xi * reverted * span, xi * xi * (1.0 - reverted) * span),
            (from_zero, span),
        ]
    )


def _require_short_steps(parameters: HestonParameters, years: float) -> None:
    """The standard error says nothing of the bias from steps in which the variance changes wholesale."""
    noise = parameters.vol_of_vol**2 / mean_variance(parameters, 0.0, years)
    if max(4.0 * parameters.kappa, noise) * years > STEPS:
        message = (
            f"The variance moves too fast for the simulation's {STEPS} steps. Lower kappa or vol_of_vol, "
            "or set method to finite_difference."
        )
        raise InputError("model.parameters", message, "not_resolved")


def _payoffs(contract: Contract, levels: Floats) -> Floats:
    pays = (levels >= contract.pays_from) & (levels < contract.pays_to)
    return np.where(pays, contract.asset * np.exp(levels) + contract.cash, 0.0)


def simulate(contract: Contract, parameters: HestonParameters, strip: Strip, count: int, seed: int) -> Floats:
    """Each path's discounted value. Contracts with the same window and seed see the same paths."""
    _require_short_steps(parameters, strip.years)
    # The scheme divides by ξ, and this much of it changes no price.
    parameters = parameters._replace(vol_of_vol=max(parameters.vol_of_vol, 1e-12))
    _, kappa, _, xi, rho = parameters
    random = np.random.Generator(np.random.SFC64(seed))
    paths, normals = np.tile([0.0, parameters.v0, 1.0, 0.0], (count, 1)), np.empty((2, count))
    bounds, barriers = (0.0, contract.start, contract.end, 1.0), contract.barriers(strip)
    paid_at_hit = contract.at_hit * _payoffs(contract, np.nan_to_num(barriers, posinf=0.0, neginf=0.0))
    for index in range(2 if contract.at_hit else 3):
        start, end = bounds[index] * strip.years, bounds[index + 1] * strip.years
        if index == 1:
            beyond = (paths[:, 0] <= barriers[0]) | (paths[:, 0] >= barriers[1])
            if contract.at_hit:
                paths[beyond, 3] = _payoffs(contract, paths[beyond, 0]) * accrued(strip.rates, start)[1]
            paths[beyond, 2] = 0.0
        if end <= start:
            continue
        cells = max(STEPS * (end - start) / strip.years, 0.1 * STEPS)
        times = start + (end - start) * shares_of(Period.between(start, end, cells, strip.rates.times), 1)
        watched = barriers if index == 1 else (-math.inf, math.inf)
        for before, after in pairwise(times.tolist()):
            if (step := after - before) > 0.0:
                carry = accrued(strip.rates, after)[0] - accrued(strip.rates, before)[0]
                hit = paid_at_hit * accrued(strip.rates, before + 0.5 * step)[1]
                terms = np.array([carry, 0.5 * step, 1.0 + 0.5 * kappa * step, *watched])
                charge(PATH_STEP * count)
                random.standard_normal(out=normals)
                simulate_paths(normals, _moments(parameters, step), float(xi), float(rho), terms, hit, paths)
    values: Floats = paths[:, 3] if contract.at_hit else paths[:, 2] * _payoffs(contract, paths[:, 0])
    return strip.discount * values


def standard_error(legs: list[Floats]) -> float:
    """Of the sum of these values by path."""
    return float(np.std(np.sum(legs, axis=0), ddof=1) / math.sqrt(len(legs[0])))
