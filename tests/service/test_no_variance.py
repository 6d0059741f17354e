"""Greeks of a trade that expires after days of no weight, so that its volatility is next to nothing."""

import math

import pytest
from scipy.stats import norm

from tests.desk_markets import BLACK_SCHOLES, CALL, HYBRID, LOCAL_VOL, expiring, market, quote

MODELS = [None, BLACK_SCHOLES, {"type": "heston"}, LOCAL_VOL, HYBRID]
SUNDAY, MONDAY = "2026-03-15", "2026-03-16"


def friday(weight=0, **changes):
    weights = {"weekend": weight, "dates": {MONDAY: weight}}
    return market(quote("1W", **changes), quote("1M", **changes), on="2026-03-13", day_weights=weights)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("weight", [0, 1e-5])
@pytest.mark.parametrize(("expiry", "days_of_carry"), [(SUNDAY, 0), (MONDAY, 1)])
@pytest.mark.parametrize(
    "terms",
    [
        {"strike": 1.09},
        {"strike": 1.099},
        {"strike": 1.09, "type": "knock_out", "upper_barrier": 1.11},
        {"strike": 1.09, "type": "knock_out", "upper_barrier": 1.11, "monitoring": "expiry"},
    ],
)
def test_a_call_that_is_sure_to_pay_has_the_greeks_of_a_forward(
    api, model, weight, expiry, days_of_carry, terms
):
    greeks = api.price(friday(weight), CALL | terms | expiring(expiry), model)["greeks"]
    years = days_of_carry / 365
    discount = math.exp(-0.02 * years)
    assert greeks["delta"] == pytest.approx(discount, abs=1e-6)
    assert greeks["rho_foreign"] == pytest.approx(-1.1 * years * discount, abs=1e-5)
    for name in ("gamma", "vega", "vanna", "volga", "rr25", "bf25"):
        assert greeks[name] == pytest.approx(0, abs=1e-4), name


@pytest.mark.parametrize("model", MODELS)
def test_at_the_strike_the_greeks_are_blacks(api, model):
    reply = api.price(friday(rr25=0, bf25=0), CALL | expiring(SUNDAY), model)
    deviation = reply["market"]["atm"] * math.sqrt(2 / 365)
    assert deviation < 1e-6
    greeks = reply["greeks"]
    assert greeks["delta"] == pytest.approx(0.5, abs=1e-3)
    assert greeks["gamma"] == pytest.approx(norm.pdf(0) / (1.1 * deviation), rel=2e-3)
    assert greeks["vega"] == pytest.approx(1.1 * norm.pdf(0) * deviation / 0.1, rel=2e-3)
    assert greeks["volga"] == pytest.approx(0, abs=1e-4)
