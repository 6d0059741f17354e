import math

import numpy as np
import pytest

from app.core import products
from app.core.diffusion import heston_fit
from app.core.diffusion.model import Heston, HestonParameters, LocalStochasticVol, LocalVol
from app.core.market.term_structure import Quote
from app.core.risk.book import GREEKS
from tests.core.diffusion.cases import (
    USDCHF,
    USDJPY,
    every_product,
    flat_market,
    flat_valuation,
    market_of,
    option,
    prices,
    results,
    touch,
)

MODELS = [Heston(), LocalVol(), LocalStochasticVol(0.7)]
every_model = pytest.mark.parametrize("model", MODELS, ids=["heston", "local", "hybrid"])
FLAT_GREEKS = [GREEKS.index(name) for name in GREEKS if name[:2] not in ("rr", "bf")]
FIELDS = {"vega": "atm", "rho_domestic": "domestic_rate", "rho_foreign": "foreign_rate"}


def moved(market, **changes):
    quotes = [
        q._replace(**{name: getattr(q, name) + by for name, by in changes.items()}) for q in market.quotes
    ]
    return market._replace(quotes=quotes)


@every_model
def test_flat_quotes_give_the_black_scholes_greeks(model):
    market, trades = flat_market(), every_product(0.12, 1.0)
    expected = flat_valuation(market, trades, 1.0, 1.01, greeks=True).greeks[:, FLAT_GREEKS]
    for result, row in zip(results(market, model, trades, 1.0, 1.01, greeks=True), expected, strict=True):
        assert result.greeks[FLAT_GREEKS] == pytest.approx(row, rel=2e-3, abs=2e-4 * np.abs(row).max())
        assert result.warnings == ()


@every_model
def test_a_window_that_closes_tomorrow_has_the_black_scholes_delta(model):
    market, trades = flat_market(), [touch(products.KNOCK_OUT, upper=1.016, end=1 / 365)]
    expected = flat_valuation(market, trades, 1.0, 1.01, greeks=True).greeks[0, 0]
    (result,) = results(market, model, trades, 1.0, 1.01, greeks=True)
    assert result.greeks[0] == pytest.approx(expected, rel=2e-3)


def test_with_no_barrier_the_hybrid_has_the_local_models_price_and_greeks():
    trades = [option(1.0, 95.0), option(1.0, 100.0, payoff=products.PAYS_DOMESTIC)]
    local, hybrid = (
        results(USDJPY, model, trades, greeks=True) for model in (LocalVol(), LocalStochasticVol(1.0))
    )
    for expected, found in zip(local, hybrid, strict=True):
        assert (found.price, *found.greeks) == (expected.price, *expected.greeks)
        assert found.warnings == ()


def test_the_hybrids_gamma_is_that_of_prices_at_spots_far_apart():
    model, h = LocalStochasticVol(0.5), 0.01 * USDJPY.spot
    trades = [
        option(1.0, 95.0, lower=75.0),
        option(1.0, 97.0, payoff=products.PAYS_DOMESTIC, lower=82.0),
    ]
    for trade, result in zip(trades, results(USDJPY, model, trades, greeks=True), strict=True):
        up, down = prices(USDJPY, model, [trade._replace(spot=USDJPY.spot + by) for by in (h, -h)])
        gamma = result.greeks[GREEKS.index("gamma")]
        assert gamma == pytest.approx((up + down - 2 * result.price) / h**2, rel=0.03)


def test_greeks_that_the_hybrids_grids_do_not_resolve_are_reported():
    """The default tolerance goes on to finer grids for the window, and a loose one does not."""
    trades = [option(1.0, 95.0, lower=75.0), option(1.0, 95.47, upper=102.8, start=0.3, end=0.7)]
    smooth, refined = results(USDJPY, LocalStochasticVol(0.5), trades, greeks=True)
    (rough,) = results(USDJPY, LocalStochasticVol(0.5, tolerance=1e-3), trades[1:], greeks=True)
    assert smooth.warnings == refined.warnings == ()
    assert [warning.code for warning in rough.warnings] == ["rough_greeks"]
    assert rough.greeks != pytest.approx(refined.greeks, rel=0.02)


@every_model
def test_greeks_are_the_slopes_of_prices_on_moved_markets(model):
    def price(spot=0.0, years=1.0, **changes):
        trade = option(1.0, 1.0, upper=1.25, lower=0.85, spot=USDCHF.spot + spot, start=0.3 + (years - 1.0))
        return prices(
            moved(USDCHF, years=years - 1.0, settlement_years=years - 1.0, **changes), model, [trade], years
        )[0]

    trade = option(1.0, 1.0, upper=1.25, lower=0.85, start=0.3)
    result = results(USDCHF, model, [trade], greeks=True)[0]
    greeks, h = dict(zip(GREEKS, result.greeks, strict=True)), 0.005
    assert result.price == price()
    assert greeks["delta"] == pytest.approx((price(h) - price(-h)) / (2 * h), rel=0.01)
    assert greeks["gamma"] == pytest.approx((price(h) + price(-h) - 2 * result.price) / h**2, rel=0.03)
    assert greeks["volga"] == pytest.approx(
        (price(atm=h) + price(atm=-h) - 2 * result.price) / h**2, abs=0.03
    )
    corners = price(h, atm=h) - price(h, atm=-h) - price(-h, atm=h) + price(-h, atm=-h)
    assert greeks["vanna"] == pytest.approx(corners / (4 * h * h), rel=0.02)
    assert greeks["theta"] == pytest.approx((price(years=0.99) - price(years=1.01)) / 0.02, rel=0.01)
    for name in ("vega", "rr25", "bf25", "rho_domestic", "rho_foreign"):
        field = FIELDS.get(name, name)
        assert greeks[name] == pytest.approx(
            (price(**{field: 5e-4}) - price(**{field: -5e-4})) / 1e-3, rel=0.01
        )
    assert greeks["rr10"] == greeks["bf10"] == 0.0


def test_all_expiries_and_the_10_delta_quotes_move_together():
    quote = Quote(0.25, 0.25, 0.02, 0.01, 0.1, -0.01, 0.003, -0.019, 0.01, True)
    market = market_of("EURUSD", 1.0, [quote, quote._replace(years=1.0, settlement_years=1.0, atm=0.11)])
    trades = [option(1.0, 1.0, upper=1.15)]
    greeks = dict(zip(GREEKS, results(market, LocalVol(), trades, 0.7, greeks=True)[0].greeks, strict=True))
    for name in ("vega", "rr10", "bf10", "rho_foreign"):
        up, down = (
            prices(moved(market, **{FIELDS.get(name, name): h}), LocalVol(), trades, 0.7)[0]
            for h in (2e-4, -2e-4)
        )
        assert greeks[name] == pytest.approx((up - down) / 4e-4, rel=0.01)


@pytest.mark.parametrize("method", ["finite_difference", "simulation"])
def test_vega_of_given_parameters_moves_both_of_their_volatilities(method):
    def model(shift, method="finite_difference"):
        v0, theta = (0.15 + shift) ** 2, (math.sqrt(0.03) + shift) ** 2
        return Heston(HestonParameters(v0, 1.5, theta, 0.4, -0.3), method, 1_000)

    trades = [option(1.0, 1.09, upper=1.3)]
    greeks = dict(
        zip(GREEKS, results(USDCHF, model(0.0, method), trades, greeks=True)[0].greeks, strict=True)
    )
    up, down = (prices(USDCHF, model(shift), trades)[0] for shift in (1e-3, -1e-3))
    assert greeks["vega"] == pytest.approx((up - down) / 2e-3, rel=0.01)
    assert greeks["rr25"] == greeks["bf25"] == 0.0


def skewed_with_little_butterfly(first_atm):
    """Heston's fit to it crawls along the bound on the correlation."""
    quotes = [
        Quote(0.02, 0.02, 0.02, 0.01, first_atm, -0.028, 0.001),
        Quote(1, 1, 0.02, 0.01, 0.1, -0.031, 0.001),
    ]
    return market_of("EURUSD", 1.0, quotes, butterfly="smile")


def test_a_heston_fit_on_its_bound_has_smooth_greeks():
    market, trades, h = skewed_with_little_butterfly(0.091), [option(1.0, 1.02)], 1e-3
    (result,) = results(market, Heston(), trades, greeks=True)
    greeks = dict(zip(GREEKS, result.greeks, strict=True))
    up, down = (prices(moved(market, atm=by), Heston(), trades)[0] for by in (h, -h))
    assert greeks["vega"] == pytest.approx((up - down) / (2 * h), rel=1e-4)
    assert greeks["volga"] == pytest.approx((up + down - 2 * result.price) / h**2, rel=0.01)
    assert (result.fit.parameters.rho, result.warnings) == (-heston_fit.MAX_CORRELATION, ())


def test_a_heston_fit_that_does_not_settle_is_reported(monkeypatch):
    monkeypatch.setattr(heston_fit, "_TRIALS", 0)
    (result,) = results(skewed_with_little_butterfly(0.09101), Heston(), [option(1.0, 1.02)], greeks=True)
    assert "rough_greeks" in [warning.code for warning in result.warnings]


def test_a_heston_fit_that_is_about_to_jump_is_reported():
    def warnings(shift):
        terms = [
            (0.00274, 0.1394, -0.0334, 0.001),
            (0.08333, 0.1395, -0.0335, 0.001),
            (0.5, 0.1351, -0.0324, 0.0009),
        ]
        quotes = [Quote(t, t, 0.03 + 0.005 * t, 0.01, atm, rr, bf + shift) for t, atm, rr, bf in terms]
        market = market_of("EURUSD", 1.1, quotes, butterfly="smile")
        return results(market, Heston(), [option(1.0, 1.1)], 0.547, greeks=True)[0].warnings

    assert "jump" in warnings(2.4e-4)[0].message
    assert warnings(1e-3) == ()


def test_gamma_next_to_a_barrier_is_right_at_a_loose_tolerance():
    market = flat_market(0.3, 0.0, 0.05)
    trades = [option(1.0, 0.95185, payoff=products.PAYS_DOMESTIC, lower=0.99569)]
    expected = flat_valuation(market, trades, 0.5, greeks=True).greeks[0, GREEKS.index("gamma")]
    (result,) = results(market, LocalVol(tolerance=1e-3), trades, 0.5, greeks=True)
    assert result.greeks[GREEKS.index("gamma")] == pytest.approx(expected, rel=0.02)
