"""American options and forwards, against a binomial tree and the bounds that exercise gives."""

import math

import numpy as np
import pytest

from app.core import products
from app.core.diffusion.model import AtmVol, Heston, HestonParameters, LocalStochasticVol, LocalVol
from app.core.diffusion.pricer import price_legs
from app.core.risk.book import GREEKS
from tests.core.diffusion.cases import USDCHF, flat_market, flat_valuation, option, positions_of, prices


def american(market, model, side, strike, opens=0.0, greeks=False):
    """With a `side` of 0 it is a forward."""
    positions = positions_of(flat_valuation(market, [option(side or 1.0, strike)]))
    leg = positions.legs[0, 0]
    leg["kind"], leg["side"], leg["start"] = products.AMERICAN, side, opens
    (result,) = price_legs(market, positions, model, greeks=greeks)
    assert result.error is None
    return result


def tree(side, strike, opens=0.0, spot=1.0, vol=0.1, domestic=0.007, foreign=0.04, steps=2000):
    """Cox, Ross and Rubinstein's, as the mean of an even and an odd number of steps."""
    values = []
    for count in (steps, steps + 1):
        up = math.exp(vol / math.sqrt(count))
        chance = (math.exp((domestic - foreign) / count) - 1 / up) / (up - 1 / up)
        levels = spot * up ** np.arange(-count, count + 1, 2)
        value = np.maximum(side * (levels - strike), 0.0) if side else levels - strike
        for step in range(count - 1, -1, -1):
            value = (chance * value[1:] + (1 - chance) * value[:-1]) * math.exp(-domestic / count)
            levels = levels[:-1] * up
            if step >= opens * count:
                value = np.maximum(value, (side or 1.0) * (levels - strike))
        values.append(value[0])
    return sum(values) / 2


@pytest.mark.parametrize(
    "model", [AtmVol(), LocalVol(), Heston(HestonParameters(0.01, 1.0, 0.01, 1e-3, 0.0), tolerance=1e-3)]
)
@pytest.mark.parametrize(
    "terms", [(1.0, 1.0), (1.0, 0.94), (1.0, 0.8), (-1.0, 1.02), (0.0, 0.98, 0.5), (0.0, 3.0)]
)
def test_flat_quotes_give_the_binomial_tree(model, terms):
    assert american(flat_market(0.1, 0.007, 0.04), model, *terms).price == pytest.approx(
        tree(*terms), abs=3e-5
    )


def test_greeks_follow_the_tree():
    result = american(flat_market(0.1, 0.007, 0.04), AtmVol(), 1.0, 0.97, greeks=True)
    greeks, centre = dict(zip(GREEKS, result.greeks, strict=True)), tree(1.0, 0.97)
    up, down = (tree(1.0, 0.97, spot=spot) for spot in (1.01, 0.99))
    assert greeks["delta"] == pytest.approx((up - down) / 0.02, rel=0.003)
    assert greeks["gamma"] == pytest.approx((up + down - 2 * centre) / 1e-4, rel=0.02)
    up, down = (tree(1.0, 0.97, vol=vol) for vol in (0.11, 0.09))
    assert greeks["vega"] == pytest.approx((up - down) / 0.02, rel=0.01)
    assert greeks["volga"] == pytest.approx((up + down - 2 * centre) / 1e-4, rel=0.05)
    assert result.warnings == ()


def test_under_the_hybrid_exercise_adds_value_only_where_waiting_costs_carry():
    model, (quote,) = LocalStochasticVol(0.6), USDCHF.quotes
    for foreign, low, high in ((0.0, -3e-5, 3e-5), (0.08, 0.005, 0.02)):
        market = USDCHF._replace(quotes=[quote._replace(foreign_rate=foreign)])
        (european,) = prices(market, model, [option(1.0, 1.05)])
        assert low < american(market, model, 1.0, 1.05).price - european < high
