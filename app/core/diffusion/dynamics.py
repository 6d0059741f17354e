"""A model fitted to one strip, in the terms that the pricing equation needs."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.core.diffusion.heston_fit import HestonFit, fit_heston
from app.core.diffusion.levels import effort_for
from app.core.diffusion.leverage import NO_LEVERAGE, Leverage, fit_leverage
from app.core.diffusion.local_vol import LocalSurface, fit_local_vol
from app.core.diffusion.model import GridModel, Heston, HestonParameters, LocalStochasticVol, LocalVol
from app.core.diffusion.spline import level_splines
from app.core.diffusion.strip import Strip
from app.core.diffusion.variance import VarianceAxis, mean_variance, tail_scale
from app.core.jit.compiled import Floats

_LONG_TAIL = 0.6
"""The variance has a long tail below this `VarianceAxis.width`."""
_HIGH_CORRELATION = 0.65


@dataclass(frozen=True, eq=False)
class Dynamics:
    strip: Strip
    heston: HestonParameters | None
    """With the hybrid's mixing applied. None if the variance is not random."""
    surface: LocalSurface | None
    """None under Heston and Black-Scholes."""
    variances: VarianceAxis | None
    """That of the unbumped fit."""
    heston_fit: HestonFit | None

    @property
    def is_hybrid(self) -> bool:
        return self.heston is not None and self.surface is not None

    @property
    def extra_levels(self) -> int:
        """How many levels to go beyond a tolerance's least, where coarse grids can agree and still be off."""
        if self.heston and abs(self.heston.rho) > _HIGH_CORRELATION:  # errors then fall slowly at first
            return 2
        return int(self.variances is not None and self.variances.width < _LONG_TAIL)

    def leverage(self, level: int) -> Leverage:
        if self.surface and self.heston and self.variances:
            return fit_leverage(self.surface, self.heston, self.variances, level)
        return NO_LEVERAGE

    @cached_property
    def splines(self) -> Floats:
        """Of the local volatility. Heston has none."""
        if self.surface:
            return self.surface.splines
        slices = () if self.heston else self.strip.slices
        return level_splines([each.years for each in slices], [each.deviation**2 for each in slices])

    def deviations_at(self, times: Floats) -> Floats:
        """A typical σ·√t at each of these times. It never falls."""
        if self.surface is None and self.heston is not None:
            return np.sqrt([time * mean_variance(self.heston, 0.0, time) for time in times.tolist()])
        known, variances = zip(
            (0.0, 0.0), *[(s.years, s.deviation**2) for s in self.strip.slices], strict=True
        )
        return np.asarray(np.sqrt(np.interp(times, known, np.maximum.accumulate(variances))))

    @cached_property
    def deviation(self) -> float:
        """A typical σ·√T."""
        if self.surface is None and self.heston is not None:
            return math.sqrt(self.strip.years * mean_variance(self.heston, 0.0, self.strip.years))
        return max(pillars.deviation for pillars in self.strip.slices)

    @cached_property
    def reach(self) -> tuple[float, float]:
        """The moneyness below and above that spot hardly ever passes."""
        if self.surface is not None:
            return self.surface.reach
        tail = tail_scale(self.heston, self.strip.years) if self.heston else 0.0
        wide = self.deviation * math.sqrt(1.0 + 2.0 * tail)
        reach = min(wide * (5.0 + 0.5 * self.deviation), 100.0)
        return -reach, reach


def fit_dynamics(
    model: GridModel, strip: Strip, base: Dynamics | None = None, vol_shift: float = 0.0
) -> Dynamics:
    """A bumped fit has a `base`. `vol_shift` moves √v₀ and √θ of given parameters, as the quotes cannot."""
    unbumped = base.strip if base else strip
    heston = surface = fit = None
    mixing = float(isinstance(model, Heston))
    if isinstance(model, LocalStochasticVol):
        mixing = model.mixing_at(unbumped.years)
    if isinstance(model, Heston) and model.parameters:
        heston = HestonParameters(*map(float, model.parameters))
        if vol_shift:
            v0, theta = ((math.sqrt(v) + vol_shift) ** 2 for v in (heston.v0, heston.theta))
            heston = heston._replace(v0=v0, theta=theta)
    elif mixing:
        fit = fit_heston(strip.quoted, unbumped.quoted)
        heston = fit.parameters._replace(vol_of_vol=mixing * fit.parameters.vol_of_vol)
    if isinstance(model, LocalVol | LocalStochasticVol):
        surface = fit_local_vol(
            strip.weighted, unbumped.weighted, effort_for(model.tolerance).fineness, unbumped.stretch
        )
    variances = base.variances if base else heston and VarianceAxis.covering(heston, strip.years)
    return Dynamics(strip, heston, surface, variances, fit)
