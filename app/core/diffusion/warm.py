"""Calls each of the package's kernels once."""

import math

import numpy as np

from app.core.diffusion.contract import Contract
from app.core.diffusion.dynamics import fit_dynamics
from app.core.diffusion.fixings.mesh import ScheduleMesh
from app.core.diffusion.fixings.solved import solve
from app.core.diffusion.heston_fit import heston_residuals
from app.core.diffusion.legs import Priced
from app.core.diffusion.model import MIN_PATHS, LocalStochasticVol
from app.core.diffusion.simulation import simulate
from app.core.diffusion.strip import Rates, Slice, Strip
from app.core.schedules.rules import average


def warm_up() -> None:
    pillars = Slice(1.0, (0.1, 0.108, 0.098), (0.005, -0.067, 0.071))
    strip = Strip((pillars,), Rates(np.array([0.0, 1.0]), np.zeros(2), np.zeros(2)))
    dynamics = fit_dynamics(LocalStochasticVol(0.5), strip)
    digital = Contract(0.0, 1.0, 0.0, math.inf, upper=0.1)
    Priced(digital, dynamics).refined()
    Priced(digital.without_barriers(), dynamics).refined()
    rules, ones = average(1, 1.0, 1.0), np.ones(1)
    solve(ScheduleMesh(rules, 0.0, ones, ones, 1.0, dynamics), 1, dynamics, rules, 0.0, ones, ones, 0.0)
    assert dynamics.heston is not None
    heston_residuals(dynamics.heston, pillars)
    simulate(digital, dynamics.heston, strip, MIN_PATHS, 0)
