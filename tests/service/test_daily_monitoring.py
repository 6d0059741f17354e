"""The shifted barriers of daily monitoring against a seeded simulation of 252 fixings a year."""

import math
from functools import cache

import numpy as np
import pytest

from tests.oracle_cases import BLACK_SCHOLES, eurusd

SPOT, VOL, DOMESTIC, FOREIGN, PATHS = 1.1, 0.1, 0.04, 0.02, 300_000
STATED_ERROR = {
    21: {"no_touch": 0.007, "knock_out": 0.0002 * SPOT},
    126: {"no_touch": 0.002, "knock_out": 0.0001 * SPOT},
}
"""By fixings: of the payout and of the notional, for barriers two daily moves or more from spot."""


@cache
def simulate(days):
    """Each path's lowest, highest and last fixing."""
    random, level = np.random.default_rng(days), np.zeros(PATHS)
    low, high = np.full(PATHS, np.inf), np.full(PATHS, -np.inf)
    for _ in range(days):
        moves = random.standard_normal(PATHS // 2) * VOL / math.sqrt(252)
        level += (DOMESTIC - FOREIGN - VOL**2 / 2) / 252 + np.concatenate([moves, -moves])
        low, high = np.minimum(low, level), np.maximum(high, level)
    return SPOT * np.exp([low, high, level])


def simulated_price(trade, fixings):
    """With its standard error."""
    low, high, last = fixings
    alive = (low > trade.get("lower_barrier", 0)) & (high < trade.get("upper_barrier", np.inf))
    paid = alive * (np.maximum(last - trade["strike"], 0) if "strike" in trade else 1)
    pairs = paid.reshape(2, -1).mean(axis=0) * math.exp(-DOMESTIC * trade["expiry_years"])
    return pairs.mean(), pairs.std() / math.sqrt(len(pairs))


@pytest.mark.parametrize("days", STATED_ERROR)
@pytest.mark.parametrize(
    "terms", [{"type": "no_touch"}, {"type": "knock_out", "option": "call", "strike": 1.08}]
)
@pytest.mark.parametrize("sides", [["lower"], ["upper"], ["lower", "upper"]])
def test_agrees_with_simulation(api, days, terms, sides):
    distance = VOL * math.sqrt(days / 252)
    levels = {"lower": SPOT * math.exp(-0.8 * distance), "upper": SPOT * math.exp(1.2 * distance)}
    trade = terms | {f"{side}_barrier": levels[side] for side in sides} | {"expiry_years": days / 252}
    daily, continuous = (
        api.price(eurusd(), trade | {"monitoring": monitoring}, BLACK_SCHOLES)["price"]
        for monitoring in ("daily", "continuous")
    )
    expected, noise = simulated_price(trade, simulate(days))
    room = STATED_ERROR[days][trade["type"]] + 3 * noise
    assert abs(daily - expected) < room < abs(continuous - expected)
