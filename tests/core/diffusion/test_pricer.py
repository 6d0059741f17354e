"""What holds under every model."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from app.core import products
from app.core.diffusion import fitted, local_vol
from app.core.diffusion.cost import estimate_cost
from app.core.diffusion.local_vol import fit_local_vol
from app.core.diffusion.model import Heston, HestonParameters, LocalStochasticVol, LocalVol
from app.core.diffusion.warm import warm_up
from app.core.errors import InputError
from app.core.jit.compiled import KERNELS
from app.core.market.clock import Clock
from app.core.market.term_structure import Quote
from tests.core.diffusion.cases import (
    USDCHF,
    every_product,
    flat_market,
    flat_valuation,
    forget_fits,
    market_of,
    option,
    prices,
    results,
    touch,
)

MODELS = [Heston(), LocalVol(), LocalStochasticVol(0.7)]
every_model = pytest.mark.parametrize("model", MODELS, ids=["heston", "local", "hybrid"])


def assert_black_scholes(found, trades, expected):
    for result, trade, price in zip(found, trades, expected, strict=True):
        assert result.price == pytest.approx(price, abs=3e-5 if trade.payoff == products.VANILLA else 3e-4)


@every_model
@pytest.mark.parametrize(
    ("vol", "domestic", "foreign", "years", "settlement"),
    [
        (0.12, 0.03, 0.01, 1.0, 1.0),
        (0.1, 0.05, -0.01, 1 / 365, 3 / 365),
        (1.0, 0.05, 0.01, 10.0, 10.0),
        (0.02, -0.01, 0.05, 1.0, 1.0),
    ],
    ids=["ordinary", "over a weekend", "ten years at 100%", "strong carry"],
)
def test_flat_quotes_give_black_scholes(model, vol, domestic, foreign, years, settlement):
    market, trades = flat_market(vol, domestic, foreign, years), every_product(vol, years)
    expected = flat_valuation(market, trades, years, settlement).values["price"]
    assert_black_scholes(results(market, model, trades, years, settlement), trades, expected)


@every_model
def test_flat_quotes_give_black_scholes_when_each_settles_at_its_own_pace(model):
    days = [(7, 7), (14, 14), (28, 32), (92, 94)]
    quotes = [Quote(expiry / 365, delivery / 365, 0.045, 0.02, 0.07, 0.0, 0.0) for expiry, delivery in days]
    market, clocks = market_of("EURUSD", 1.1, quotes), quotes[2][:2]
    trades = [touch(upper=1.115), touch(products.TOUCH_AT_HIT, upper=1.105), option(1.0, 1.1, lower=1.09)]
    expected = flat_valuation(market, trades, *clocks).values["price"]
    assert_black_scholes(results(market, model, trades, *clocks), trades, expected)


def test_simulation_with_no_vol_of_vol_gives_black_scholes():
    market, trades = flat_market(), every_product(0.12, 1.0)
    model = Heston(HestonParameters(0.12**2, 1.0, 0.12**2, 0.0, 0.0), "simulation", 5_000)
    for result, price in zip(
        results(market, model, trades), flat_valuation(market, trades).values["price"], strict=True
    ):
        assert result.price == pytest.approx(price, abs=4.0 * (result.standard_error or 0.0) + 1e-12)


@every_model
def test_rates_follow_the_term_structure(model):
    """A barrier watched for three months sees only the rates up to then."""
    quotes = [Quote(0.25, 0.25, 0.12, 0.0, 0.1, 0.0, 0.0), Quote(1.0, 1.0, 0.01, 0.04, 0.1, 0.0, 0.0)]
    market = market_of("EURUSD", 1.0, quotes)
    short = flat_valuation(market, [touch(products.TOUCH_AT_HIT, upper=1.05), touch(upper=1.05)], 0.25)
    at_hit, at_expiry = prices(
        market, model, [touch(products.TOUCH_AT_HIT, upper=1.05, end=0.25), touch(upper=1.05, end=0.25)]
    )
    assert at_hit == pytest.approx(short.values["price"][0], abs=3e-4)
    assert at_expiry == pytest.approx(short.values["price"][1] * math.exp(0.12 * 0.25 - 0.01), abs=3e-4)


@every_model
@pytest.mark.parametrize("vols", [(0.2, 0.15, 0.13, 0.125), (0.14, 0.1, 0.11, 0.12)])
def test_flat_smiles_on_any_atm_curve_have_no_vol_of_vol(model, vols):
    """With no carry, a barrier watched for the whole life sees only the total variance."""
    quotes = [
        Quote(t, t, 0.02, 0.02, vol, 0.0, 0.0) for t, vol in zip((0.1, 0.25, 0.5, 1.0), vols, strict=True)
    ]
    market, trades = market_of("EURUSD", 1.0, quotes), [option(1.0, 1.0, upper=1.2), touch(lower=0.9)]
    assert_black_scholes(
        results(market, model, trades), trades, flat_valuation(market, trades).values["price"]
    )


@every_model
def test_a_carry_that_no_grid_can_follow_is_priced_only_where_the_outcome_is_sure(model):
    market, forward = flat_market(0.001, 0.5, 0.0), math.exp(0.5)
    sure = [option(1.0, forward), option(1.0, 1.0, upper=2.0), option(1.0, 1.0, upper=1.3), touch(upper=1.3)]
    *found, unsure = results(market, model, [*sure, touch(upper=forward)])
    assert_black_scholes(found, sure, flat_valuation(market, sure).values["price"])
    assert (unsure.error.field, unsure.error.code) == ("model", "not_resolved")
    assert math.isnan(unsure.price)


@every_model
def test_prices_keep_their_bounds(model):
    spot = USDCHF.spot
    for upper in (1.0001 * spot, 1.3, 2.5, 6.0, 1e6):
        kinds = (products.KNOCK_OUT, products.KNOCK_IN)
        trades = [option(1.0, spot), *(option(1.0, spot, kind, upper=upper) for kind in kinds)]
        trades.append(option(1.0, spot, products.KIKO, lower=0.9, upper=upper, knock_in=products.UPPER))
        vanilla, knock_out, knock_in, kiko = prices(USDCHF, model, trades)
        assert min(knock_out, knock_in, kiko) >= 0.0
        assert knock_out + knock_in == pytest.approx(vanilla, abs=1e-15)
    call, put = prices(USDCHF, model, [option(1.0, 1.2), option(-1.0, 1.2)])
    assert call - put == pytest.approx(spot * math.exp(-0.0203) - 1.2 * math.exp(-0.013), abs=1e-6)


@every_model
def test_settled_trades_need_no_model(model):
    broken = market_of("EURUSD", 1.0, [Quote(1.0, 1.0, 0.0, 0.0, 0.1, -0.5, 0.0)])
    trades = [option(1.0, 0.9), touch(products.TOUCH_AT_HIT, upper=0.95)._replace(expiry=1)]
    trades.append(option(1.0, 0.9, upper=0.95)._replace(expiry=1))
    found = results(broken, model, trades, [0.0, 1.0], greeks=True)
    assert [(result.price, result.greeks[0]) for result in found] == [(pytest.approx(0.1), 1), (1, 0), (0, 0)]


@every_model
def test_a_quote_with_no_smile_stops_only_the_trades_that_need_it(model):
    good = Quote(0.25, 0.25, 0.02, 0.01, 0.1, -0.01, 0.003)
    quotes = [
        good,
        good._replace(years=0.5, settlement_years=0.5, rr25=-0.5),
        good._replace(years=1, settlement_years=1),
    ]
    trades = [touch(upper=1.1)._replace(expiry=index) for index in range(3)]
    before, at, after = results(
        market_of("EURUSD", 1.0, quotes, butterfly="smile"), model, trades, [0.25, 0.5, 1.0]
    )
    assert (before.error, before.warnings) == (None, ())
    assert at.error.field == "market.quotes[1].rr25"
    assert after.warnings[0].code == "quote_skipped"
    without = market_of("EURUSD", 1.0, quotes[::2], butterfly="smile")
    assert after.price == pytest.approx(prices(without, model, trades[:1])[0], abs=1e-5)


@every_model
def test_a_trade_is_the_same_alone_in_a_book_and_on_threads(model):
    years = [1.0, 0.5]
    trades = [
        option(1.0, 1.1, upper=1.3 + 0.01 * n, spot=1.08 + 0.01 * n)._replace(expiry=n % 2) for n in range(4)
    ]
    in_book = prices(USDCHF, model, trades, years)
    forget_fits()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda trade: prices(USDCHF, model, [trade], years)[0], trades)) == in_book


def test_a_fit_is_kept_for_any_spot_and_the_cache_is_bounded():
    prices(USDCHF, LocalVol(), [option(1.0, 1.1)])
    misses = fit_local_vol.cache_info().misses
    prices(USDCHF._replace(spot=1.2), LocalVol(), [touch(upper=1.3)])
    assert fit_local_vol.cache_info().misses == misses
    assert fit_local_vol.cache_info().maxsize is not None


def counted_calls(monkeypatch, module, name):
    calls, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *arguments: calls.append(name) or function(*arguments))
    return calls


def test_a_tick_fits_nothing_again_in_a_book_of_many_expiries(monkeypatch):
    years, model = np.linspace(0.1, 1.0, 100).tolist(), LocalVol(tolerance=1e-3)
    trades = [option(1.0, 1.1)._replace(expiry=index) for index in range(len(years))]
    forget_fits()
    fits = counted_calls(monkeypatch, fitted, "fit_dynamics")
    for spot in (1.09, 1.1):
        prices(USDCHF._replace(spot=spot), model, trades, years)
    assert len(fits) == len(years)


class QuietFirstQuarter:
    def table(self, years):
        return np.array([[0.0, 0.25, 10.25], [0.0, 0.1, 10.1]])


def test_expiries_share_the_fits_of_earlier_quotes_under_day_weights(monkeypatch):
    quotes = [Quote(t, t, 0.02, 0.01, 0.08 + 0.02 * t, -0.01, 0.003) for t in (0.1, 0.25, 0.5, 1.0)]
    market = market_of("EURUSD", 1.0, quotes)._replace(clock=Clock(weights=QuietFirstQuarter()))
    years, model = [0.6, 0.7, 0.8], LocalVol(tolerance=1e-3)
    trades = [option(1.0, 1.0, upper=1.2)._replace(expiry=index) for index in range(len(years))]
    forget_fits()
    searches = counted_calls(monkeypatch, local_vol, "search_slice")
    in_book = prices(market, model, trades, years)
    assert len(searches) == 3 + len(years)
    forget_fits()
    assert prices(market, model, trades[-1:], years) == in_book[-1:]


@pytest.mark.parametrize("method", ["finite_difference", "simulation"])
def test_parameters_beyond_the_numerics_are_never_priced_in_silence(method):
    wild = HestonParameters(0.0004, 0.01, 0.0004, 5.0, -0.99)
    result = results(flat_market(0.02, 0.1, 0.0), Heston(wild, method), [touch(upper=1.105)])[0]
    assert result.error or result.warnings


@pytest.mark.parametrize(
    ("build", "field"),
    [
        (lambda: Heston(HestonParameters(0.04, 1.0, 0.04, 0.3, -1.5)), "model.parameters.rho"),
        (lambda: Heston(HestonParameters(math.nan, 1.0, 0.04, 0.3, 0.0)), "model.parameters.v0"),
        (lambda: Heston(paths=10), "model.paths"),
        (lambda: LocalStochasticVol(1.1), "model.mixing"),
        (lambda: LocalStochasticVol(0.5, tolerance=1e-6), "model.tolerance"),
        (lambda: Heston(tolerance=math.nan), "model.tolerance"),
    ],
)
def test_settings_out_of_range_are_refused(build, field):
    with pytest.raises(InputError) as refusal:
        build()
    assert refusal.value.field == field


@every_model
def test_cost_grows_with_trades_expiries_and_greeks(model):
    def cost(rows, greeks=False):
        trades = [touch(upper=1.3)._replace(expiry=expiry) for expiry in rows]
        years = [0.5, 1.0][: max(rows) + 1]
        return estimate_cost(USDCHF, *flat_valuation(USDCHF, trades, years).book[:2], model, greeks=greeks)

    assert np.all(np.diff([0, cost([0]), cost([0, 0]), cost([0, 1]), cost([0, 1], greeks=True)]) > 0)


def test_warming_up_reaches_every_kernel_with_the_only_types_that_it_gets():
    warm_up()
    ours = [kernel for kernel in KERNELS if kernel.py_func.__module__.startswith("app.core.diffusion")]
    assert [len(kernel.signatures) for kernel in ours] == [1] * len(ours)
