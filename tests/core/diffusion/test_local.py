"""Local volatility and the hybrid."""

import math

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813

from app.core.diffusion.contract import contract_of
from app.core.diffusion.dynamics import fit_dynamics
from app.core.diffusion.legs import Priced
from app.core.diffusion.model import Heston, LocalStochasticVol, LocalVol
from app.core.diffusion.strip import StripSource
from app.core.market.surface import smiles_at
from app.core.market.term_structure import EXPIRY, Expiry, Quote
from app.core.products import leg_rows
from tests.core.diffusion.cases import (
    USDCHF,
    USDJPY,
    clark_market,
    flat_valuation,
    market_of,
    option,
    positions_of,
    prices,
    results,
    touch,
)

MODELS = [LocalVol(), LocalStochasticVol(0.5), LocalStochasticVol(1.0)]


def assert_pillars_reprice(market, model, years):
    """By the backward equation that prices trades, not the forward one that the fit uses."""
    smile = smiles_at(market, np.array([Expiry(years, years)], EXPIRY))[0][0, 0]
    discount, count = smile["domestic_discount"], smile["pillars"]
    forward = market.spot * smile["foreign_discount"] / discount
    trades = [option(math.copysign(1.0, k), forward * math.exp(k)) for k in smile["moneyness"][:count]]
    # A vanilla's price is read from the fit, so the backward equation and the leverage get a far barrier.
    strip = StripSource(market, Expiry(years, years), flat=False).strip
    dynamics = fit_dynamics(model, strip)
    legs, found = (
        leg_rows(positions_of(flat_valuation(market, trades, years)).legs[:, 0]),
        results(market, model, trades, years),
    )
    for trade, leg, vol, result in zip(trades, legs, smile["vols"], found, strict=False):
        never_hit = contract_of(leg, market.spot, years)._replace(upper=2.0 * dynamics.reach[1])
        on_own_grid = Priced(never_hit, dynamics).refined(1e-5 * market.spot, 3).value
        for price in (result.price, on_own_grid):
            deviation = ql.blackFormulaImpliedStdDev(int(trade.side), trade.strike, forward, price, discount)
            assert deviation / math.sqrt(years) == pytest.approx(vol, abs=2e-4)
        assert result.warnings == ()
        assert all(abs(pillar.residual) < 2e-4 and pillar.local_vol > 0.0 for pillar in result.fit.residuals)


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize("market", [USDCHF, USDJPY], ids=["USDCHF", "USDJPY"])
def test_the_papers_pillars_reprice(market, model):
    assert_pillars_reprice(market, model, 1.0)


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize("pair", ["EURUSD", "EURJPY"])
def test_clarks_pillars_reprice_at_every_expiry(published, pair, model):
    market = clark_market(published("surface_clark.csv"), pair)
    for quote in market.quotes:
        assert_pillars_reprice(market, model, quote.years)


TWO_EXPIRIES = market_of(
    "EURUSD",
    1.1,
    [Quote(0.25, 0.25, 0.05, 0.01, 0.1, -0.01, 0.003), Quote(1, 1, 0.02, 0.03, 0.12, -0.02, 0.004)],
)


@pytest.mark.parametrize("years", [0.1, 0.2501, 0.6, 1.5])
def test_pillars_reprice_between_and_beyond_the_quotes(years):
    assert_pillars_reprice(TWO_EXPIRIES, LocalVol(), years)


def test_no_mixing_is_local_volatility_and_a_little_is_close_to_it():
    trades = [option(1.0, 95.0, upper=110.0), touch(lower=80.0)]
    local = prices(USDJPY, LocalVol(), trades)
    assert prices(USDJPY, LocalStochasticVol(0.0), trades) == local
    knock_out, one_touch = prices(USDJPY, LocalStochasticVol(1e-5), trades)
    assert knock_out == pytest.approx(local[0], abs=3e-5 * USDJPY.spot)
    assert one_touch == pytest.approx(local[1], abs=3e-4)


def test_mixing_leads_from_local_volatility_towards_heston():
    trade = [touch(lower=0.9, upper=1.3)]
    local, half, full, heston = (prices(USDCHF, model, trade)[0] for model in (*MODELS, Heston()))
    assert local > half > full
    assert abs(full - heston) < 0.35 * abs(local - heston)


@pytest.mark.parametrize("model", MODELS[:2], ids=str)
def test_a_calendar_arbitrage_is_reported_only_after_it(model):
    quotes = [Quote(0.5, 0.5, 0.0, 0.0, 0.2, 0.0, 0.002), Quote(1.0, 1.0, 0.0, 0.0, 0.1, 0.0, 0.002)]
    trades = [option(1.0, 1.0), option(1.0, 1.0)._replace(expiry=1)]
    before, after = results(market_of("EURUSD", 1.0, quotes), model, trades, [0.5, 1.0])
    assert before.warnings == ()
    assert after.warnings[0].code == "pillars_missed"
    assert "market.quotes[1]" in after.warnings[0].message
    assert after.price >= before.price - 3e-5
