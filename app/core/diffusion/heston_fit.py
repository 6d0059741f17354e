"""Fits Heston's parameters to an expiry's slices."""

import math
from functools import lru_cache
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from app.core.diffusion.fourier import FOR_FITS, VANILLA, european_prices, heston_prices
from app.core.diffusion.meter import charge
from app.core.diffusion.model import HestonParameters
from app.core.diffusion.pillars import deviation_of, vega, vol_residuals
from app.core.diffusion.search import least_squares
from app.core.diffusion.strip import Slice, Slices
from app.core.jit.compiled import Floats, Indices, compiled, kernel
from app.core.jit.lanes import load, spread, store

REVERSIONS_PER_LIFE = 1.0
"""κ·T, where the quotes cannot tell κ from the vol-of-vol."""
MAX_CORRELATION = 0.95
SLICE_COST = 100.0

EARLIER_WEIGHT = 0.3
"""Of all earlier slices together, against the expiry's own."""
_PRIOR_WEIGHT = 3e-4
# The unknowns have no unit. With σ the ATM volatility and z = ξ·√T/σ they are ln(v₀/σ²), z·ρ,
# z²·(1 − ρ²/ρ_max²), ln(θ/v₀) and ln(κ·T). Prices are smooth in them even at ξ = 0.
_BOUNDS = np.array([[-5.0, -10.0, 0.0, -4.0, -2.0], [5.0, 10.0, 80.0, 4.0, 3.0]])
_START, _FAST_START = np.array([[0.0, 0.0, 1.0, 0.0, 0.0], [0.5, 0.0, 20.0, -1.0, 2.5]])
_UNKNOWNS, _ALWAYS_FREE = 5, 3
_NO_CURVATURE = np.zeros((_UNKNOWNS, _UNKNOWNS))
_BOUNDS_FOR_ONE_SLICE = _BOUNDS * (np.arange(_UNKNOWNS) < _ALWAYS_FREE)
_STEP = 1e-5
"""Long, since rounding in the slopes would be noise in the Greeks."""
_ROUNDS, _TRIALS = 8, 25
"""The work is counted, and can be stopped, between rounds."""
_FAR_BELOW = 0.1


class _Pillars(NamedTuple):
    """Those of slice n run from `firsts[n]`, its ATM, to the next slice's."""

    years: Floats
    firsts: Indices
    vols: Floats
    moneyness: Floats


class HestonFit(NamedTuple):
    parameters: HestonParameters
    settled: bool
    """False if the search ran out of trials."""
    cost: float
    unknowns: Floats
    curvature: Floats

    def distance(self, other: "HestonFit") -> float:
        return float((np.abs(self.unknowns - other.unknowns) / np.maximum(np.abs(other.unknowns), 1.0)).max())

    @property
    def is_on_bound(self) -> bool:
        """Or nearly: on flat quotes the vol-of-vol stops just short of 0."""
        return bool(np.abs(_BOUNDS - self.unknowns).min() < 1e-3)


@compiled
def _trials(pillars: _Pillars, unknowns: Floats) -> Floats:
    """The parameters, then the same with each unknown moved."""
    years, vol = pillars.years[-1], pillars.vols[pillars.firsts[-2]]
    trials = np.empty((_UNKNOWNS + 1, _UNKNOWNS))
    for n in range(len(trials)):
        row = trials[n]
        for k in range(_UNKNOWNS):
            row[k] = unknowns[k] + _STEP * (n == k + 1)
        level, skew, curvature, slope, speed = row[0], row[1], row[2], row[3], row[4]
        size = math.sqrt((skew / MAX_CORRELATION) ** 2 + curvature)
        row[0], row[1] = vol * vol * math.exp(level), REVERSIONS_PER_LIFE / years * math.exp(speed)
        row[2], row[3] = row[0] * math.exp(slope), size * vol / math.sqrt(years)
        row[4] = MAX_CORRELATION * (skew / MAX_CORRELATION / size) if size else 0.0
    return trials


@compiled
def _misses(pillars: _Pillars, unknowns: Floats, misses: Floats) -> None:
    """A row for each pillar, in shares of its ATM volatility, then three for the earlier level and the pull.

    Heston cannot follow every ATM curve, and would bend the smiles in the attempt. So the earlier smiles
    count by their shapes, and by the mean of their levels, which θ can meet.
    """
    trials, earlier, level = _trials(pillars, unknowns), len(pillars.years) - 1, spread(0.0)
    for index, years in enumerate(pillars.years):
        atm, end, root = pillars.firsts[index], pillars.firsts[index + 1], math.sqrt(years)
        prices = european_prices(trials, years, pillars.moneyness[atm:end], FOR_FITS)
        unit = pillars.vols[atm] * root
        for row in range(atm, end):
            k, price = pillars.moneyness[row], prices[0, row - atm, VANILLA]
            implied = deviation_of(k, price, pillars.vols[row] * root)
            misses[row, 0] = (implied - pillars.vols[row] * root) / unit
            for n in range(1, len(trials)):
                change = prices[n, row - atm, VANILLA] - price
                misses[row, n] = change / (_STEP * unit * vega(k, implied)) if implied else 0.0
        if index < earlier:
            at_the_money = load(misses, (atm, 0))
            level += at_the_money * (EARLIER_WEIGHT / earlier)
            for row in range(atm, end):
                shape = load(misses, (row, 0)) - at_the_money
                store(misses, (row, 0), shape * (EARLIER_WEIGHT / math.sqrt(earlier)))
    store(misses, (len(pillars.vols), 0), level)
    for k in range(_ALWAYS_FREE, _UNKNOWNS):
        misses[k - _UNKNOWNS, 0], misses[k - _UNKNOWNS, k + 1] = _PRIOR_WEIGHT * unknowns[k], _PRIOR_WEIGHT


@kernel
def search_heston(
    pillars: _Pillars, unknowns: Floats, curvature: Floats, bounds: Floats, trials: int
) -> tuple[Floats, bool, float]:
    count = len(pillars.vols) + 1 + _UNKNOWNS - _ALWAYS_FREE
    settled, cost = least_squares(_misses, pillars, count, unknowns, curvature, bounds, trials)
    return _trials(pillars, unknowns)[0], settled, cost


def _search(slices: Slices, start: Floats, curvature: Floats) -> HestonFit:
    years, vols, moneyness = zip(*slices, strict=True)
    firsts = np.array([0, *accumulate(map(len, vols))])
    pillars = _Pillars(np.array(years), firsts, np.array([*chain(*vols)]), np.array([*chain(*moneyness)]))
    bounds = _BOUNDS if len(slices) > 1 else _BOUNDS_FOR_ONE_SLICE
    unknowns, curvature = start.copy(), curvature.copy()
    for _ in range(_ROUNDS):
        charge(SLICE_COST * len(slices))
        parameters, settled, cost = search_heston(pillars, unknowns, curvature, bounds, _TRIALS)
        if settled:
            break
    return HestonFit(HestonParameters(*parameters.tolist()), settled, cost, unknowns, curvature)


@lru_cache(maxsize=1024)
def fit_heston(slices: Slices, unbumped: Slices) -> HestonFit:
    """Least squares in volatility. A bumped fit starts from the unbumped one.

    One slice fixes three parameters, so θ = v₀ and κ = 1/T are held. With more, both are free, and
    a weak pull towards those values settles what the quotes leave open.
    """
    if slices != unbumped:
        base = fit_heston(unbumped, unbumped)
        return _search(slices, base.unknowns, base.curvature)
    fit = _search(slices, _START, _NO_CURVATURE)
    if fit.parameters.theta > _FAR_BELOW * fit.parameters.v0:
        return fit
    # A falling ATM curve has two minima: a slow reversion to a far lower level, and a fast one to a near one.
    return min(fit, _search(slices, _FAST_START, _NO_CURVATURE), key=lambda each: each.cost)


def heston_residuals(parameters: HestonParameters, pillars: Slice) -> Floats:
    moneyness = np.array(pillars.moneyness)
    prices = heston_prices(np.array([parameters]), pillars.years, moneyness)[0, :, VANILLA].copy()
    return vol_residuals(pillars.years, np.array(pillars.vols), moneyness, prices)
