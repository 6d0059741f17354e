"""Every clamp is seen to bind, to be reported, and to give the oracle's price."""

import pytest

from app.core.vanna_volga.clamps import Clamp
from tests.oracle_cases import Draw, unit_of
from tests.oracle_price import Oracle

KINDS = ("vanilla", "digital", "digital", "knock_out", "no_touch", "one_touch", "one_touch")


def test_each_clamp_binds_on_a_steep_smile(api):
    draw, unseen = Draw(3), {clamp.code: 2 for clamp in Clamp}
    for _ in range(1500):
        market = {
            "pair": "USDJPY",
            "spot": 95.47,
            "smile": "vanna_volga",
            "conventions": {"butterfly": "smile"},
        }
        quote, smile = draw.quote(market, 1, 0.15, draw.ordinary_rates(), skew=0.7)
        market["quotes"], model = [quote], draw.model()
        trade = draw.trade(market, smile, draw.choice(KINDS))
        reply = api.price(market, trade, model, with_greeks=False)
        bound = {clamp["code"] for clamp in reply["explain"]["clamps"]}
        if any(unseen[code] > 0 for code in bound):
            expected = Oracle(market, trade, model).price()
            assert reply["price"] == pytest.approx(expected, abs=2e-8 * unit_of(market, trade)), bound
            unseen |= {code: unseen[code] - 1 for code in bound}
        if max(unseen.values()) <= 0:
            return
    pytest.fail(f"Some clamps never bound: {unseen}")
