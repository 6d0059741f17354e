"""Greeks on a schedule, against markets that are moved by hand and priced again."""

import numpy as np
import pytest

from app.core.diffusion.model import AtmVol, LocalStochasticVol, LocalVol
from app.core.risk.book import GREEKS
from app.core.schedules.rules import accumulator, average, target_forward
from tests.core.diffusion.cases import flat_market
from tests.core.diffusion.fixings.schedules import MONTHS, priced, sloping_market

YEARS = MONTHS[1::2]
RULES = [
    target_forward(6, 1.0, 0.97, 0.1, "capped", leverage=2, knock_in=0.94),
    accumulator(6, 1.0, 0.97, leverage=2, upper=1.05),
    average(6, -1.0, 1.0),
]


def moved(market, name, by, only=None):
    quotes = [
        quote._replace(**{name: getattr(quote, name) + by}) if only in (None, index) else quote
        for index, quote in enumerate(market.quotes)
    ]
    return market._replace(quotes=quotes)


@pytest.mark.parametrize("model", [AtmVol(), LocalVol(), LocalStochasticVol(0.6)])
@pytest.mark.parametrize("rules", RULES)
def test_greeks_match_moved_markets(model, rules):
    market = sloping_market(expiries=(0.25, 1.0))
    result = priced(market, model, rules, YEARS, greeks=True)
    greeks = dict(zip(GREEKS, result.greeks, strict=True))
    up, down = (priced(market, model, rules, YEARS, spot).price for spot in (1.005, 0.995))
    assert greeks["delta"] == pytest.approx((up - down) / 0.01, rel=0.005)
    assert greeks["gamma"] == pytest.approx((up + down - 2 * result.price) / 0.005**2, rel=0.03)
    for greek, name in (("vega", "atm"), ("rr25", "rr25"), ("rho_foreign", "foreign_rate")):
        up, down = (priced(moved(market, name, by), model, rules, YEARS).price for by in (0.001, -0.001))
        assert greeks[greek] == pytest.approx((up - down) / 0.002, rel=0.02, abs=0.005), greek


def test_each_quotes_vega_matches_that_quote_moved_alone():
    market = sloping_market(expiries=(0.25, 0.5, 1.5, 2.0))
    by_quote = priced(market, LocalVol(), RULES[0], YEARS, by_expiry=True).by_quote
    for index in range(4):
        up, down = (
            priced(moved(market, "atm", by, index), LocalVol(), RULES[0], YEARS).price for by in (1e-3, -1e-3)
        )
        assert by_quote[index, 0] == pytest.approx((up - down) / 2e-3, abs=0.01)


@pytest.mark.parametrize("rules", RULES)
def test_theta_brings_every_fixing_nearer(rules):
    theta = priced(flat_market(), AtmVol(), rules, YEARS, greeks=True).greeks[GREEKS.index("theta")]
    later, earlier = (priced(flat_market(), AtmVol(), rules, YEARS - by).price for by in (0.005, -0.005))
    assert theta == pytest.approx((later - earlier) / 0.01, rel=0.005)


def test_a_fixing_at_spot_counts_in_delta():
    years = np.arange(6) / 6
    delta = priced(flat_market(), AtmVol(), RULES[0], years, greeks=True).greeks[0]
    up, down = (priced(flat_market(), AtmVol(), RULES[0], years, spot).price for spot in (1.003, 0.997))
    assert delta == pytest.approx((up - down) / 0.006, rel=0.005)
