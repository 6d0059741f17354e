"""Local volatility, fitted to each slice in turn. Later expiries share the fits of earlier quotes.

Slices are fitted in weighted years, which all expiries have in common. Only the surface is on an expiry's
own clock.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from app.core.diffusion import dupire
from app.core.diffusion.dupire import Forward
from app.core.diffusion.meter import charge
from app.core.diffusion.pillars import deviation_of, out_of_the_money, vega
from app.core.diffusion.search import least_squares
from app.core.diffusion.spline import (
    END,
    basis_splines,
    log_vols,
    mean_local_variances,
    stretched_splines,
    through,
)
from app.core.diffusion.strip import Slice, Slices
from app.core.jit.compiled import Floats, compiled, kernel
from app.core.jit.lanes import WIDTH, lane, line, load, spread, store, table, total
from app.core.jit.normal import PEAK
from app.core.market.smile import ATM

_NODE_STEP_COST = 0.05
"""Over all the trials of a fit."""
_MAX_LOG_RATIO = 3.0
"""Knots stay within a factor e³ of the ATM volatility."""
_PRIOR_WEIGHT = 3e-4
_CELLS_PER_UNIT, _STEPS = 3, 3
"""Of the coarse grid, for each unit of fineness. The fine grid has twice as many."""
_STEP, _TRIALS = 1e-6, 100
_TAIL = 5.0
_DISTANCES = np.sinh(np.linspace(0.0, 7.0, 73))


class _Problem(NamedTuple):
    coarse: Forward
    fine: Forward
    moneyness: Floats
    targets: Floats
    """[pillar]: the price, and the change in it that counts as a miss of 1."""
    prior: float
    trials: Floats
    """As last solved."""
    prices: Floats


@compiled
def _misses(problem: _Problem, knot_values: Floats, misses: Floats) -> None:
    """To first order, the errors in volatility as shares of the ATM volatility, then the prior's pull."""
    size = len(knot_values)
    for k in range(size):
        store(problem.trials, (k, 0), knot_values[k])
        problem.trials[k, k + 1] += _STEP
    dupire.advance(problem.coarse, problem.trials)
    dupire.advance(problem.fine, problem.trials)
    for k in range(size):
        coarse = dupire.trial_prices(problem.coarse, problem.moneyness[k])
        prices = (4.0 * dupire.trial_prices(problem.fine, problem.moneyness[k]) - coarse) / 3.0
        price, target, unit = lane(prices, 0), problem.targets[k, 0], problem.targets[k, 1]
        store(problem.prices, (k, 0), prices)
        store(misses, (k, 0), (prices - price) / (_STEP * unit))
        misses[k, 0] = (price - target) / unit
        misses[size + k, 0] = _PRIOR_WEIGHT * (knot_values[k] - problem.prior)
        misses[size + k, k + 1] = _PRIOR_WEIGHT


@kernel
def search_slice(
    nodes: tuple[Floats, Floats],
    earlier: tuple[Floats, Floats],
    steps: int,
    start: float,
    years: float,
    pillars: Floats,
    atm: float,
    prior: float,
    knot_values: Floats,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Moves `knot_values` to fit `pillars`, which are moneyness and volatilities in order of strike.

    Returns the spline, the time values on both grids, and the residual and local volatility by pillar.
    """
    moneyness, vols, size, root = pillars[0], pillars[1], len(knot_values), math.sqrt(years)
    basis, targets, bounds = basis_splines(atm * root, moneyness), np.empty((size, 2)), np.empty((2, size))
    for k in range(size):
        targets[k, 0] = out_of_the_money(moneyness[k], vols[k] * root)
        targets[k, 1] = max(vega(moneyness[k], vols[k] * root), 1e-6 * PEAK) * atm * root
        bounds[0, k], bounds[1, k] = math.log(atm) - _MAX_LOG_RATIO, math.log(atm) + _MAX_LOG_RATIO
        knot_values[k] = min(max(knot_values[k], bounds[0, k]), bounds[1, k])
    coarse = dupire.forward_on(nodes[0], basis, earlier[0], years - start, steps)
    fine = dupire.forward_on(nodes[1], basis, earlier[1], years - start, 2 * steps)
    problem = _Problem(coarse, fine, moneyness, targets, prior, table(size, WIDTH), table(size, WIDTH))
    if not least_squares(_misses, problem, 2 * size, knot_values, np.zeros((size, size)), bounds, _TRIALS)[0]:
        _misses(problem, knot_values, table(2 * size, WIDTH))

    # The search's last step is so short that a mix of the trials before it stands for a new solution.
    shares = np.zeros(WIDTH)
    for k in range(size):
        shares[k + 1] = (knot_values[k] - problem.trials[k, 0]) / _STEP
    shares[0] = 1.0 - total(load(shares, 0))
    spline, mix, report = through(basis, knot_values, start, years), load(shares, 0), np.empty((2, size))
    for k in range(size):
        price = total(mix * load(problem.prices, (k, 0)))
        report[0, k] = deviation_of(moneyness[k], price, vols[k] * root) / root - vols[k]
        report[1, k] = math.exp(lane(log_vols(spline, 0, spread(moneyness[k])), 0))
    return spline, dupire.time_values(coarse, mix), dupire.time_values(fine, mix), report


@kernel
def find_reach(splines: Floats, deviation: float) -> float:
    """The moneyness that spot hardly ever passes on the side of this signed σ·√T, by ∫dx/(σ·√T)."""
    middles = line(len(_DISTANCES) - 1)
    variances = np.empty(len(_DISTANCES) - 1)
    years = splines[-1, END]
    for i in range(len(middles)):
        middles[i] = 0.5 * deviation * (_DISTANCES[i] + _DISTANCES[i + 1])
    mean_local_variances(splines, 0.0, years, middles, 0.0, variances)
    travelled = reach = 0.0
    for i in range(len(middles)):
        local, gap = math.sqrt(years * variances[i]), abs(deviation) * (_DISTANCES[i + 1] - _DISTANCES[i])
        length = gap / (local * (1.0 + 0.5 * local / _TAIL))
        reach += gap * min(max((_TAIL - travelled) / length, 0.0), 1.0)
        travelled += length
    return math.copysign(min(reach, 100.0), deviation)


class _Strikes(NamedTuple):
    """Moneyness is width·sinh(n/cells), with n up to `each_side` either way on the coarse grid."""

    width: float
    cells: int
    each_side: int


@lru_cache(maxsize=64)
def _nodes(strikes: _Strikes) -> tuple[Floats, Floats]:
    fine = strikes.width * np.sinh(
        np.arange(-2 * strikes.each_side, 2 * strikes.each_side + 1) / (2 * strikes.cells)
    )
    return fine[::2].copy(), fine


@dataclass(frozen=True, eq=False, slots=True)
class FittedSlice:
    pillars: Slice
    strikes: _Strikes
    knot_values: Floats
    spline: Floats
    time_values: tuple[Floats, Floats]
    """On the coarse grid and the fine one."""
    residuals: Floats
    local_vols: Floats
    """At the pillars."""


@lru_cache(maxsize=2048)
def _fit_slice(
    pillars: Slice, earlier: FittedSlice | None, base: FittedSlice | None, fineness: int
) -> FittedSlice:
    """A bumped fit starts from its `base`, and keeps that one's grids."""
    years, vols, moneyness = pillars
    start, variance = (earlier.pillars.years, earlier.pillars.deviation**2) if earlier else (0.0, 0.0)
    # Where the pillars cannot decide, σ leans to the forward ATM volatility.
    prior = 0.5 * math.log(max((pillars.deviation**2 - variance) / (years - start), 0.01 * vols[ATM] ** 2))
    order = sorted(range(len(vols)), key=moneyness.__getitem__)
    in_order = np.array([[moneyness[n] for n in order], [vols[n] for n in order]])
    if base:
        strikes, knot_values = base.strikes, base.knot_values.copy()
    else:
        first = _Strikes(min(pillars.deviation, 1.0), _CELLS_PER_UNIT * fineness, 0)
        strikes = earlier.strikes if earlier else first
        widest = max(vols) * math.sqrt(years)
        count = math.ceil(strikes.cells * math.asinh(min(widest * (12.0 + widest), 100.0) / strikes.width))
        strikes = strikes._replace(each_side=max(count, strikes.each_side))
        knot_values = prior + np.log(in_order[1] / vols[ATM])
    before, steps = earlier.time_values if earlier else (np.zeros(1), np.zeros(1)), _STEPS * fineness
    charge(_NODE_STEP_COST * 10 * strikes.each_side * steps)
    spline, coarse, fine, report = search_slice(
        _nodes(strikes), before, steps, start, years, in_order, vols[ATM], prior, knot_values
    )
    by_pillar = np.empty(report.shape)
    by_pillar[:, order] = report
    return FittedSlice(pillars, strikes, knot_values, spline, (coarse, fine), by_pillar[0], by_pillar[1])


class LocalSurface:
    """The fitted slices, on a clock that runs `stretch` years for each of theirs."""

    def __init__(
        self, fits: list[FittedSlice], base: "LocalSurface | None", fineness: int, stretch: float
    ) -> None:
        self.splines = stretched_splines(np.concatenate([fit.spline for fit in fits]), stretch)
        self._vol_scale = stretch**-0.5
        self.fits = fits[-1:] if base else fits
        """Bumped surfaces are many, and only their last slice is read."""
        self.unbumped, self.fineness = base, fineness

    def at_pillars(self) -> tuple[list[Floats], list[Floats]]:
        """By slice: the errors in implied volatility, and the local volatilities."""
        scale = self._vol_scale
        return [scale * fit.residuals for fit in self.fits], [scale * fit.local_vols for fit in self.fits]

    @cached_property
    def reach(self) -> tuple[float, float]:
        """The moneyness below and above that spot hardly ever passes."""
        deviation = max(fit.pillars.deviation for fit in self.fits)
        return find_reach(self.splines, -deviation), find_reach(self.splines, deviation)

    def binaries_above(self, level: int, moneyness: float, near: float) -> tuple[float, float]:
        """As Heston's, on the grid of level 1 or 2. Bumps share `near`, and so the nodes that are read."""
        last = self.fits[-1]
        return dupire.read_binaries(
            _nodes(last.strikes)[level - 1], last.time_values[level - 1], moneyness, near
        )


@lru_cache(maxsize=512)
def fit_local_vol(slices: Slices, unbumped: Slices, fineness: int, stretch: float) -> LocalSurface:
    """Least squares in volatility, on prices extrapolated from two grids."""
    base = None if slices == unbumped else fit_local_vol(unbumped, unbumped, fineness, stretch)
    # Wide smiles need finer grids. There are few sizes, so that expiries still share their fits.
    scaled = fineness * min(math.ceil(2.0 * max(pillars.deviation for pillars in unbumped)), 6)
    fits: list[FittedSlice] = []
    for index, pillars in enumerate(slices):
        if base and slices[: index + 1] == unbumped[: index + 1]:
            fits.append(base.fits[index])
        else:
            fits.append(_fit_slice(pillars, fits[-1] if fits else None, base and base.fits[index], scaled))
    return LocalSurface(fits, base, fineness, stretch)
