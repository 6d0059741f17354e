"""The hybrid on a steep smile, against a simulation of its dynamics that finds its own leverage.

It takes the fitted local volatility and Heston parameters, and shares nothing else with the grids.
"""

import math

import numpy as np
import pytest

from app.core.diffusion.fitted import fitted_model
from app.core.diffusion.model import LocalStochasticVol, LocalVol
from app.core.market.moves import inverse_market
from app.core.market.term_structure import Expiry
from app.core.schedules.rules import accumulator, average, target_forward
from tests.core.diffusion.fixings.schedules import priced, sloping_market

YEARS, PATHS, STEPS, BINS = np.arange(1, 5) / 4, 200_000, 30, 60
MARKET, HYBRID = sloping_market(2.5, (0.25, 0.5, 0.75, 1.0)), LocalStochasticVol(0.8, tolerance=1e-3)
DOMESTIC, FOREIGN = (
    np.array([getattr(q, name) for q in MARKET.quotes]) for name in ("domestic_rate", "foreign_rate")
)


def local_vols(spline, moneyness):
    width, knots, (level, slope), cubes = spline[2], spline[3:8], spline[8:10], spline[10:]
    u = moneyness / np.hypot(width, moneyness)
    return np.exp(level + slope * u + np.abs(u[:, None] - knots) ** 3 @ cubes)


@pytest.fixture(scope="module")
def fixings(warm):
    """[fixing, path], by Euler's scheme with full truncation. E[w | spot] is the mean in bins of spot."""
    dynamics = fitted_model(MARKET.at_any_spot(), Expiry(1.0, 1.0), HYBRID).dynamics
    v0, kappa, theta, xi, rho = dynamics.heston
    random, dt, ladder = np.random.default_rng(7), 0.25 / STEPS, np.linspace(-1.0, 1.0, 4001)
    x, v, found = np.zeros(PATHS), np.full(PATHS, v0), []
    for spline in dynamics.splines:
        vols = local_vols(spline, ladder)
        for _ in range(STEPS):
            positive = np.maximum(v, 0.0)
            w = positive / positive.mean() + 0.01
            bins = np.clip((x - x.mean()) / (x.std() + 1e-12) * 8 + BINS / 2, 0, BINS - 1).astype(int)
            expected = (np.bincount(bins, w) + 1.01) / (np.bincount(bins) + 1)
            variance = vols[np.clip(x * 2000 + 2000.5, 0, 4000).astype(int)] ** 2 * w / expected[bins] * dt
            first, second = np.hstack([z := random.standard_normal((2, PATHS // 2)), -z])
            x += np.sqrt(variance) * first - 0.5 * variance
            noise = rho * first + math.sqrt(1 - rho**2) * second
            v += kappa * (theta - positive) * dt + xi * np.sqrt(positive * dt) * noise
        found.append(np.exp(x) / np.exp(x).mean())
    return np.array(found) * np.exp((DOMESTIC - FOREIGN) * YEARS)[:, None]


def target_payments(x):
    gains = np.maximum(x - 0.97, 0.0)
    before = gains.cumsum(axis=0) - gains
    return np.where(before < 0.08, np.minimum(gains, 0.08 - before) + 2 * np.minimum(x - 0.97, 0.0), 0.0)


def accumulator_payments(x):
    return (np.maximum.accumulate(x) < 1.03) * np.where(x > 0.95, x - 0.95, 2 * (x - 0.95))


def average_payments(x):
    return np.outer([0, 0, 0, 1], np.maximum(0.99 - x.mean(axis=0), 0.0))


PRODUCTS = [
    (target_forward(4, 1.0, 0.97, 0.08, "capped", leverage=2), target_payments),
    (accumulator(4, 1.0, 0.95, leverage=2, upper=1.03), accumulator_payments),
    (average(4, -1.0, 0.99), average_payments),
]


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize(("rules", "payments"), PRODUCTS)
def test_the_hybrid_agrees_with_particles(fixings, rules, payments, inverted):
    # A payment in the quoted Ccy1 is worth the fixing in the quoted Ccy2.
    values = np.exp(-DOMESTIC * YEARS) @ (payments(1 / fixings) * fixings if inverted else payments(fixings))
    market = inverse_market(MARKET) if inverted else MARKET
    allowed = 3 * values.std() / math.sqrt(PATHS)
    assert priced(market, HYBRID, rules, YEARS).price == pytest.approx(values.mean(), abs=allowed)
    if payments is accumulator_payments:  # so the test can tell the models apart
        assert abs(priced(market, LocalVol(), rules, YEARS).price - values.mean()) > 3 * allowed
