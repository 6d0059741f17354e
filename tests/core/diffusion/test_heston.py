import math

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from scipy.stats import norm

from app.core import products
from app.core.diffusion.model import Heston, HestonParameters, LocalStochasticVol
from app.core.market.term_structure import Quote
from tests.core.diffusion import exact
from tests.core.diffusion.cases import USDCHF, USDJPY, flat_market, market_of, option, prices, results, touch

MILD = HestonParameters(0.04, 1.5, 0.04, 0.3, -0.6)
NO_FELLER = HestonParameters(0.02, 1.0, 0.03, 0.8, -0.7)


def quantlib_option(parameters, domestic, foreign, side, strike, days):
    today = ql.Settings.instance().evaluationDate
    curves = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, r, ql.Actual365Fixed()))
        for r in (domestic, foreign)
    )
    model = ql.HestonModel(ql.HestonProcess(*curves, ql.QuoteHandle(ql.SimpleQuote(1.0)), *parameters))
    vanilla = ql.VanillaOption(ql.PlainVanillaPayoff(int(side), strike), ql.EuropeanExercise(today + days))
    vanilla.setPricingEngine(ql.AnalyticHestonEngine(model, 1e-12, 100_000))
    return vanilla.NPV()


def test_vanillas_match_lewis(published):
    for row in published("heston_vanilla.csv"):
        parameters = HestonParameters(
            *(float(row[name]) for name in ("v0", "kappa", "theta", "sigma", "rho"))
        )
        market = flat_market(0.3, float(row["r_dom"]), float(row["r_for"]))._replace(spot=float(row["spot"]))
        trade = option(1.0 if row["option_type"] == "call" else -1.0, float(row["strike"]))
        price = prices(market, Heston(parameters), [trade], float(row["t"]))[0]
        assert price == pytest.approx(float(row["expected"]), rel=1e-12)


@pytest.mark.parametrize("days", [2, 365, 3650])
@pytest.mark.parametrize("parameters", [MILD, NO_FELLER, HestonParameters(0.09, 0.2, 0.01, 1.5, 0.8)])
def test_vanillas_and_digitals_match_quantlib(parameters, days):
    strike, step = math.exp(0.1 * math.sqrt(days / 365)), 1e-5
    below, call, above = (
        quantlib_option(parameters, 0.03, 0.01, 1, strike + h, days) for h in (-step, 0, step)
    )
    trades = [option(1.0, strike), option(1.0, strike, payoff=products.PAYS_DOMESTIC)]
    vanilla, digital = prices(flat_market(), Heston(parameters), trades, days / 365)
    assert vanilla == pytest.approx(call, abs=1e-10)
    assert digital == pytest.approx((below - above) / (2 * step), abs=2e-6)


@pytest.mark.parametrize(
    ("parameters", "years"),
    [
        (MILD, 1.0),
        (NO_FELLER, 1.0),
        (HestonParameters(0.01, 2.0, 0.01, 0.3, 0.0), 0.02),
        (HestonParameters(0.04, 0.3, 0.02, 1.0, 0.0), 5.0),
        (HestonParameters(0.0025, 5.0, 0.09, 0.5, 0.0), 0.5),
    ],
)
def test_barriers_match_the_exact_series(parameters, years):
    parameters = parameters._replace(rho=0.0)

    def away(deviations):
        return math.exp(deviations * math.sqrt(parameters.v0 * years))

    trades = [
        option(1.0, 1.0, upper=away(1.3)),
        option(-1.0, 1.0, lower=away(-1.0)),
        option(1.0, 1.0, lower=away(-0.5)),
        option(1.0, away(-0.2), lower=away(-1.0), upper=away(1.0)),
        option(1.0, away(-1.0), upper=1.0001),
        touch(products.KNOCK_OUT, upper=away(0.7)),
        touch(products.KNOCK_OUT, lower=0.9999),
        touch(products.KNOCK_OUT, lower=away(-1.0), upper=away(1.0)),
        touch(products.KNOCK_OUT, lower=away(-0.2), upper=away(0.2)),
    ]
    found = prices(flat_market(0.1, 0.02, 0.02), Heston(parameters), trades, years)
    for trade, price in zip(trades, found, strict=True):
        expected = exact.knock_out(parameters, years, 0.02, trade)
        assert price == pytest.approx(expected, abs=3e-5 if trade.side else 3e-4)


@pytest.mark.parametrize("parameters", [MILD, NO_FELLER])
def test_grid_matches_quantlib_where_the_barrier_hardly_matters(parameters):
    """With correlation and carry, which the series leaves out. The window closes before spot can move."""
    price = prices(flat_market(), Heston(parameters), [option(1.0, 1.05, upper=1.3, end=1e-3)])[0]
    assert price == pytest.approx(quantlib_option(parameters, 0.03, 0.01, 1, 1.05, 365), abs=3e-5)


@pytest.mark.parametrize("parameters", [MILD, NO_FELLER])
def test_barriers_agree_with_the_simulation(parameters):
    trades = [
        option(1.0, 1.0, upper=1.2),
        option(-1.0, 1.0, products.KNOCK_IN, lower=0.85, end=0.5),
        touch(lower=0.9, upper=1.1),
        touch(products.TOUCH_AT_HIT, products.PAYS_FOREIGN, lower=0.9, upper=1.1, start=0.2, end=0.7),
    ]
    market = flat_market(0.15, 0.06, 0.01)
    simulated = results(market, Heston(parameters, "simulation", 30_000), trades)
    for price, result in zip(prices(market, Heston(parameters), trades), simulated, strict=True):
        assert abs(result.price - price) < 3.5 * result.standard_error < 0.01


def test_simulation_is_seeded_and_its_error_is_its_scatter():
    trade, parameters = touch(products.KNOCK_OUT, lower=0.8, upper=1.2), MILD._replace(rho=0.0)
    market = flat_market(0.2, 0.02, 0.02)
    runs = [results(market, Heston(parameters, "simulation", 1_000, seed), [trade])[0] for seed in range(25)]
    assert results(market, Heston(parameters, "simulation", 1_000, 3), [trade])[0].price == runs[3].price
    expected = exact.knock_out(parameters, 1.0, 0.02, trade)
    scores = [(run.price - expected) / run.standard_error for run in runs]
    assert 0.6 < math.sqrt(np.mean(np.square(scores))) < 1.4


@pytest.mark.parametrize("market", [USDCHF, USDJPY], ids=["USDCHF", "USDJPY"])
def test_three_pillars_are_fitted_with_two_parameters_held(market):
    fit = results(market, Heston(), [option(1.0, market.spot)])[0].fit
    assert fit.held == ("kappa", "theta")
    assert (fit.parameters.kappa, fit.parameters.theta) == (1.0, fit.parameters.v0)
    assert fit.error < 1e-8
    moved = market._replace(quotes=[market.quotes[0]._replace(bf25=market.quotes[0].bf25 + 1e-5)])
    assert results(moved, Heston(), [option(1.0, market.spot)])[0].fit.parameters == pytest.approx(
        tuple(fit.parameters), rel=0.01
    )


def quote_from(parameters, days, wings=False):
    """Forward deltas without premium, ATM at the forward and zero rates, from QuantLib's prices."""
    root, vols = math.sqrt(days / 365), []
    for d1 in (None, *norm.ppf([0.75, 0.25, 0.9, 0.1])):
        deviation = math.sqrt(parameters.v0) * root
        for _ in range(25):
            strike = 1.0 if d1 is None else math.exp(deviation * (0.5 * deviation - d1))
            call = quantlib_option(parameters, 0.0, 0.0, 1, strike, days)
            deviation = ql.blackFormulaImpliedStdDev(
                ql.Option.Call, strike, 1.0, call, 1.0, 0.0, deviation, 1e-12
            )
        vols.append(deviation / root)
    atm, put, call, far_put, far_call = vols
    ten_delta = (far_call - far_put, 0.5 * (far_call + far_put) - atm, True) if wings else ()
    return Quote(days / 365, days / 365, 0.0, 0.0, atm, call - put, 0.5 * (call + put) - atm, *ten_delta)


def test_several_expiries_give_back_the_parameters_behind_them():
    parameters = HestonParameters(0.03, 2.0, 0.045, 0.5, -0.4)
    quotes = [quote_from(parameters, days) for days in (30, 91, 182, 365)]
    market = market_of("EURUSD", 1.0, quotes, delta="forward", atm="forward", butterfly="smile")
    fit = results(market, Heston(), [option(1.0, 1.0)])[0].fit
    assert fit.parameters == pytest.approx(tuple(parameters), rel=0.01)
    assert (fit.held, fit.warnings) == ((), ())


def test_the_better_of_two_minima_is_found():
    """The parameters are those of SciPy's dogbox search on the same misses."""
    quotes = [Quote(t, t, 0.1, 0.03, vol, 0.0048, 0.0042) for t, vol in ((0.02, 0.1575), (30.0, 0.0823))]
    fit = results(market_of("EURUSD", 1.0, quotes), Heston(), [option(1.0, 1.0)], 0.98)[0].fit
    assert fit.parameters == pytest.approx((0.028882, 16.025, 0.0061546, 0.76559, -0.079715), rel=1e-3)


@pytest.mark.parametrize(("wings", "room"), [(False, 0.012), (True, 0.005)])
def test_on_hestons_own_surface_the_hybrid_differs_most_for_want_of_wings(wings, room):
    parameters, market = HestonParameters(0.01, 2.0, 0.01, 0.3, -0.3), flat_market(0.1, 0.0, 0.0)
    trades = [touch(products.KNOCK_OUT, lower=math.exp(-x), upper=math.exp(x)) for x in (0.04, 0.09, 0.2)]
    quotes = [quote_from(parameters, days, wings) for days in (30, 91, 182, 365)]
    made = market_of("EURUSD", 1.0, quotes, delta="forward", atm="forward", butterfly="smile")
    gaps = np.subtract(
        prices(made, LocalStochasticVol(1.0), trades), prices(market, Heston(parameters), trades)
    )
    assert 0.5 * room < np.abs(gaps).max() < room


def test_a_smile_that_heston_cannot_match_is_reported():
    frown = market_of("EURUSD", 1.0, [Quote(1.0, 1.0, 0.0, 0.0, 0.1, 0.0, -0.003)], butterfly="smile")
    result = results(frown, Heston(), [option(1.0, 1.0)])[0]
    assert [warning.code for warning in result.warnings] == ["pillars_missed"]
    assert "market.quotes[0]" in result.warnings[0].message
    assert result.fit.error > 1e-3


def test_given_parameters_need_no_smile():
    broken = market_of("EURUSD", 1.0, [Quote(1.0, 1.0, 0.03, 0.01, 0.1, -0.5, 0.0)])
    assert prices(broken, Heston(MILD), [option(1.0, 1.0)]) == prices(
        flat_market(), Heston(MILD), [option(1.0, 1.0)]
    )
