"""The tolerance, and the warnings that a fit has missed."""

import numpy as np
import pytest

from app.core import products
from app.core.diffusion.model import Heston, HestonParameters, LocalStochasticVol, LocalVol
from app.core.market.term_structure import Quote
from tests.core.diffusion import exact
from tests.core.diffusion.cases import (
    every_product,
    flat_market,
    flat_valuation,
    market_of,
    option,
    prices,
    reference_surfaces,
    results,
    touch,
)

SURFACES = reference_surfaces()
TOLERANCES = [1e-2, 1e-3, 1e-4, 1e-5]


def on_surface(api, surface, model, greeks=False):
    market, cases = surface["market"], surface["cases"]
    trades = [case["trade"] | {"pair": market["pair"]} for case in cases]
    body = {"markets": [market], "trades": trades, "model": model, "with_greeks": greeks}
    return zip(cases, api.post("/v1/portfolio", json=body).json()["results"], strict=True)


@pytest.mark.parametrize("tolerance", [0.001, None])
@pytest.mark.parametrize("mixing", [0, 0.6, 1])
def test_the_hybrid_keeps_its_released_prices(api, mixing, tolerance):
    """Those came from another solver, which agreed with a particle simulation."""
    model = {"type": "local_stochastic_vol", "mixing": mixing, "tolerance": tolerance}
    for surface in SURFACES.values():
        for case, row in on_surface(api, surface, model):
            room = (tolerance or 3e-4) * case["unit"]
            assert row["price"] == pytest.approx(case[f"mixing_{mixing}"], abs=room), case["trade"]
            assert row["warnings"] == []


def test_the_hybrid_keeps_its_released_greeks_at_a_loose_tolerance(api):
    """A gap is a share of the Greek, or of a fifth of its natural size if that is more."""
    gaps, model = [], {"type": "local_stochastic_vol", "mixing": 0.6, "tolerance": 0.001}
    for surface in SURFACES.values():
        for case, row in on_surface(api, surface, model, greeks=True):
            step, vol = surface["market"]["spot"] * case["deviation"], case["deviation"]
            moves, vol = {"delta": step, "gamma": step**2}, vol / case["trade"]["expiry_years"] ** 0.5
            if expected := case.get("greeks_0.6"):
                sizes = {n: max(abs(x), 0.2 * case["unit"] / moves.get(n, vol)) for n, x in expected.items()}
                gaps.append(max(abs(row["greeks"][n] - x) / sizes[n] for n, x in expected.items()))
    assert np.mean(np.array(gaps) <= 0.02) >= 0.97
    assert max(gaps) < 0.06


@pytest.mark.parametrize("tolerance", TOLERANCES)
@pytest.mark.parametrize("model", [Heston, LocalVol, lambda **more: LocalStochasticVol(0.7, **more)])
@pytest.mark.parametrize(("vol", "years"), [(0.12, 1.0), (0.06, 0.02), (0.4, 5.0)])
def test_flat_quotes_give_black_scholes_within_the_tolerance(model, tolerance, vol, years):
    market, trades = flat_market(vol, years=years), every_product(vol, years)
    expected = flat_valuation(market, trades, years).values["price"]
    for trade, price, flat in zip(
        trades, prices(market, model(tolerance=tolerance), trades, years), expected, strict=True
    ):
        unit = vol * years**0.5 if trade.payoff == products.VANILLA else 1.0
        assert price == pytest.approx(flat, abs=tolerance * unit), trade


@pytest.mark.parametrize("tolerance", TOLERANCES)
@pytest.mark.parametrize("vol_of_vol", [0.2, 0.6])
def test_heston_is_within_the_tolerance_of_the_exact_series(tolerance, vol_of_vol):
    parameters = HestonParameters(0.02, 1.0, 0.03, vol_of_vol, 0.0)
    trades = [
        option(1.0, 1.0, upper=1.2),
        option(-1.0, 1.0, upper=1.03),
        option(1.0, 0.9, lower=0.85, upper=1.2),
    ]
    trades += [touch(products.KNOCK_OUT, lower=0.97), touch(products.KNOCK_OUT, lower=0.9, upper=1.1)]
    found = prices(flat_market(0.15, 0.02, 0.02), Heston(parameters, tolerance=tolerance), trades)
    for trade, price in zip(trades, found, strict=True):
        expected = exact.knock_out(parameters, 1.0, 0.02, trade)
        assert price == pytest.approx(expected, abs=tolerance * (0.15 if trade.side else 1.0)), trade


@pytest.mark.parametrize(
    ("rho", "years", "barriers"),
    [
        (-0.8, 1.0, {"upper": 1.157}),
        (-0.9, 1.0, {"upper": 1.157}),
        (0.95, 0.25, {"lower": 0.8845, "upper": 1.042}),
    ],
)
def test_a_high_correlation_is_within_a_loose_tolerance_of_the_simulation(rho, years, barriers):
    market, parameters = flat_market(0.1, 0.04, 0.07), HestonParameters(0.04, 1.0, 0.01, 0.3, rho)
    trades = [touch(products.KNOCK_OUT, **barriers)]
    (simulated,) = results(market, Heston(parameters, "simulation", 200_000), trades, years)
    (price,) = prices(market, Heston(parameters, tolerance=1e-3), trades, years)
    assert price == pytest.approx(simulated.price, abs=1e-3 + 2.5 * simulated.standard_error)


def test_a_correlation_that_the_grids_cannot_resolve_is_reported():
    """The finest grids give 0.9336 and the simulation 0.9355."""
    model = Heston(HestonParameters(0.04, 1.0, 0.01, 0.3, -0.95), tolerance=1e-3)
    (result,) = results(flat_market(0.1, 0.04, 0.07), model, [touch(products.KNOCK_OUT, upper=1.157)])
    assert [warning.code for warning in result.warnings] == ["low_accuracy"]


@pytest.mark.parametrize("tolerance", [1e-3, None])
@pytest.mark.parametrize("mixing", [0.6, 1.0])
def test_an_overnight_quote_does_not_trouble_a_ten_year_trade(mixing, tolerance):
    quotes = [
        Quote(years, years, 0.03, 0.02, 0.09, -0.012, 0.003, -0.023, 0.01, True)
        for years in (1 / 365, 1 / 52, 1 / 12, 0.25, 1.0, 2.0, 5.0, 10.0)
    ]
    model, trades = LocalStochasticVol(mixing, tolerance=tolerance), [touch(lower=0.75)]
    with_it, without = (
        results(market_of("EURUSD", 1.0, each, butterfly="smile"), model, trades, 10.0)[0]
        for each in (quotes, quotes[1:])
    )
    assert with_it.warnings == ()
    assert max(abs(pillar.residual) for pillar in with_it.fit.residuals) < 2e-4
    assert with_it.price == pytest.approx(without.price, abs=2e-3)


def heston_warnings(api, surface, years):
    trade = {"type": "vanilla", "option": "call", "strike": surface["market"]["spot"], "expiry_years": years}
    return api.price(surface["market"], trade, {"type": "heston"}, with_greeks=False)["warnings"]


def test_heston_warns_only_of_a_miss_that_matters_to_a_price(api):
    for name in ("calm", "level", "yen", "carry", "emerging", "stressed"):
        assert [heston_warnings(api, SURFACES[name], years) for years in (0.17, 0.5, 1, 2)] == [[]] * 4
    (warning,) = heston_warnings(api, SURFACES["crisis"], 2)
    assert warning["code"] == "pillars_missed"
    assert "market.quotes[5]" in warning["message"]


def test_heston_warns_of_an_earlier_expiry_that_is_far_off():
    quotes = [Quote(t, t, 0.0, 0.0, vol, 0.0, 0.003) for t, vol in ((0.25, 0.06), (0.5, 0.16), (1.0, 0.12))]
    (warning,) = results(market_of("EURUSD", 1.0, quotes), Heston(), [touch(upper=1.1)])[0].warnings
    assert warning.code == "pillars_missed"
