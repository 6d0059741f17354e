"""The closed-form first exit time against the paper's PDE (its §5.2), solved by finite differences."""

import math

import numpy as np
import pytest
from scipy.linalg import solve_banded

from tests.oracle_cases import eurusd, without_none

VOL, SPOT, YEARS = 0.15, 1.1, 1.5


def exit_time(lower, upper, start, end, drift, cells):
    """E[min(τ, T)] solves u_t + σ²u_xx/2 + μ·u_x = 0, with u = t at a live barrier and u = T at `end`."""
    low, high = (math.log(level / SPOT) if level else sign for level, sign in ((lower, -1.2), (upper, 1.2)))
    dx = (high - low) / cells
    margin = round(1 / dx) if start else 0
    x = low + dx * np.arange(-margin, cells + margin + 1)

    def march(u, later, earlier, edges):
        times = later - (later - earlier) * np.linspace(0, 1, cells // 2 + 1) ** 2
        spread, lean = VOL**2 / (2 * dx * dx), drift / (2 * dx)
        stencil = np.array([spread + lean, -2 * spread, spread - lean])
        for step, (time, dt) in enumerate(zip(times[1:], -np.diff(times), strict=True)):
            implicit = 1 if step < 4 else 0.5
            right = u + (1 - implicit) * dt * np.convolve(u, stencil, "same")
            bands = np.outer([0, 1, 0] - implicit * dt * stencil, np.ones(len(u)))
            bands[1, [0, -1]], bands[0, 1], bands[2, -2], right[[0, -1]] = 1, 0, 0, edges(time)
            u = solve_banded((1, 1), bands, right, check_finite=False)
        return u

    u = march(np.full(cells + 1, YEARS), end, start, lambda t: (t if lower else YEARS, t if upper else YEARS))
    if start:  # outside the barriers when the window opens is a hit then
        u = march(np.pad(u, margin, "edge"), start, 0, lambda _, ends=u[[0, -1]]: ends)
    near = np.argsort(abs(x))[:6]
    return np.polyfit(x[near] / dx, u[near], 5)[-1]


@pytest.mark.parametrize("carry", [0.05, VOL**2 / 2], ids=["drift", "zero drift in one measure"])
@pytest.mark.parametrize(("start", "end"), [(0, YEARS), (0, 0.6), (0.5, YEARS), (0.4, 1.1)])
@pytest.mark.parametrize(("lower", "upper"), [(1.0, None), (None, 1.25), (0.95, 1.3)])
def test_gamma_solves_the_papers_pde(api, lower, upper, start, end, carry):
    market = eurusd(atm=VOL, domestic_rate=carry, foreign_rate=0)
    trade = {"type": "no_touch", "lower_barrier": lower, "upper_barrier": upper, "expiry_years": YEARS}
    trade["window"] = {"start_years": start, "end_years": end}
    coarse, fine = (
        np.mean([exit_time(lower, upper, start, end, carry + sign * VOL**2 / 2, cells) for sign in (-1, 1)])
        for cells in (120, 240)
    )
    gamma = api.price(market, without_none(trade))["explain"]["gamma"]
    assert gamma == pytest.approx((4 * fine - coarse) / 3 / YEARS, abs=1e-5)
