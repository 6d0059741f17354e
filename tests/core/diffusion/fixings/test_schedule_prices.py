"""Prices on a schedule, against published tables, closed forms and one another's identities."""

import math

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from app.core.diffusion.fixings.cost import estimate_schedules_cost
from app.core.diffusion.fixings.pricer import price_schedules
from app.core.diffusion.meter import cost_left, metered
from app.core.diffusion.model import AtmVol, Heston, HestonParameters, LocalStochasticVol, LocalVol
from app.core.market.moves import inverse_market
from app.core.schedules.rules import accumulator, average, paid_at_hit, target_forward
from tests.core.diffusion.cases import flat_market, forget_fits, option, prices
from tests.core.diffusion.fixings.schedules import MONTHS, position, priced, sloping_market

HESTON = Heston(HestonParameters(0.008, 1.5, 0.012, 0.3, -0.4))
HYBRID = LocalStochasticVol(0.6, tolerance=1e-3)
TARGET = target_forward(12, 1.0, 0.96, 0.15, "full", leverage=2)


def black(side, forward, strike, deviation):
    d = np.log(forward / strike) / deviation + 0.5 * deviation
    return side * (forward * norm.cdf(side * d) - strike * norm.cdf(side * (d - deviation)))


def test_luo_and_shevchenkos_table(published):
    for row in published("target_forward.csv"):
        years = np.arange(1, 21) * 30 / 365
        rules = target_forward(
            20, 1.0, float(row["strike"]), float(row["target"]), row["last_payment"], leverage=0
        )
        result = priced(flat_market(float(row["vol"]), 0.0, 0.0), AtmVol(), rules, years, float(row["spot"]))
        assert result.price == pytest.approx(float(row["value"]), abs=1.5e-4), row


@pytest.mark.parametrize(
    "model", [AtmVol(), LocalVol(), HESTON, LocalStochasticVol(0.6), LocalStochasticVol(1.0)]
)
@pytest.mark.parametrize("target", [5.0, 1000.0])
def test_a_target_out_of_reach_is_a_strip_of_vanillas(model, target):
    years = [0.25, 0.5, 0.75, 1.0]
    market = sloping_market()
    result = priced(market, model, target_forward(4, 1.0, 0.97, target, "full", leverage=2), years)
    if isinstance(model, AtmVol):
        quotes = [quote for quote in market.quotes if quote.years in years]
        terms = [
            (math.exp((q.domestic_rate - q.foreign_rate) * q.years), 0.97, q.atm * q.years**0.5)
            for q in quotes
        ]
        strip = [
            math.exp(-q.domestic_rate * q.years) * (black(1, *t) - 2 * black(-1, *t))
            for q, t in zip(quotes, terms, strict=True)
        ]
    else:
        strip = [
            np.dot([1, -2], prices(market, model, [option(1.0, 0.97), option(-1.0, 0.97)], t)) for t in years
        ]
    assert result.by_fixing.shares == pytest.approx(strip, abs=3e-5)
    assert result.by_fixing.alive == pytest.approx(1.0)
    assert result.by_fixing.expected_life == pytest.approx(1.0)


@pytest.mark.parametrize("model", [LocalVol(), LocalStochasticVol(0.6)])
@pytest.mark.parametrize("expiries", [(1.0,), (0.02, 0.4, 2.0)])
def test_it_is_that_strip_between_the_quotes_too(model, expiries):
    market, years = sloping_market(1.5, expiries), MONTHS[::2]
    result = priced(market, model, target_forward(6, 1.0, 0.96, 1000.0, "full", leverage=2), years)
    strip = [
        np.dot([1, -2], prices(market, model, [option(1.0, 0.96), option(-1.0, 0.96)], t)) for t in years
    ]
    assert result.by_fixing.shares == pytest.approx(strip, abs=3e-5)


def test_a_touch_on_three_fixings_follows_the_trivariate_normal():
    years, vol, carry = np.array([0.1, 0.5, 0.6]), 0.12, 0.02
    limits = math.log(1.03) - (carry - 0.5 * vol**2) * years
    covariance = vol**2 * np.minimum.outer(years, years)
    untouched = [1.0] + [
        multivariate_normal(cov=covariance[:n, :n], abseps=1e-7, seed=1).cdf(limits[:n]) for n in (1, 2, 3)
    ]
    result = priced(flat_market(), AtmVol(), paid_at_hit([True] * 3, 0.0, 1.03, 0.0, 1.0), years)
    assert result.by_fixing.alive == pytest.approx(untouched[:3], abs=5e-5)
    assert result.by_fixing.shares == pytest.approx(-np.diff(untouched) * np.exp(-0.03 * years), abs=5e-5)
    assert result.by_fixing.forwards == pytest.approx(np.exp(carry * years))
    assert result.by_fixing.expected_life == pytest.approx(np.diff([0, *years]) @ untouched[:3], abs=5e-5)


def test_an_average_of_one_fixing_is_a_vanilla_and_parity_holds_for_twelve():
    market, discount = flat_market(), math.exp(-0.03)
    vanilla = discount * black(-1, math.exp(0.02), 1.05, 0.12)
    assert priced(market, AtmVol(), average(1, -1.0, 1.05), [1.0]).price == pytest.approx(vanilla, abs=1e-5)
    call, put, forward = (priced(market, HESTON, average(12, side, 1.05)).price for side in (1.0, -1.0, 0.0))
    assert forward == pytest.approx(discount * (np.exp(0.02 * MONTHS).mean() - 1.05), rel=1e-12)
    assert call - put == pytest.approx(forward, abs=1e-5)


@pytest.mark.parametrize("rules", [TARGET, average(12, -1.0, 1.0), accumulator(12, -1.0, 1.02, lower=0.93)])
def test_an_inverse_pair_prices_as_if_it_were_quoted_that_way(rules):
    """Under Black-Scholes either way round is the same model, so long as the rates change places."""
    direct = priced(flat_market(0.12, 0.01, 0.05), AtmVol(), rules, greeks=True)
    turned = priced(inverse_market(flat_market(0.12, 0.05, 0.01)), AtmVol(), rules, greeks=True)
    assert turned.price == pytest.approx(direct.price, abs=1e-4)
    assert turned.by_fixing.alive == pytest.approx(direct.by_fixing.alive, abs=1e-4)
    assert turned.greeks == pytest.approx(direct.greeks, rel=0.01, abs=0.02)


def test_a_fixing_with_no_time_left_is_at_spot():
    market, years = flat_market(), np.arange(12) / 12
    now = priced(market, AtmVol(), TARGET, years, 1.01)
    rest = priced(market, AtmVol(), TARGET[1:], years[1:], 1.01, state=0.05)
    assert now.price == pytest.approx(0.05 + rest.price, abs=1e-12)
    redeemed = priced(market, AtmVol(), TARGET, years, 1.2, greeks=True)
    assert (redeemed.price, *redeemed.greeks[:2]) == pytest.approx((0.24, 1.0, 0.0), abs=1e-5)
    assert redeemed.by_fixing.alive.tolist() == [1] + 11 * [0]
    last = priced(market, AtmVol(), TARGET[:1], [0.0], 0.96 - 0.01, greeks=True)
    assert (last.price, last.greeks[0]) == pytest.approx((-0.02, 2.0))


def test_a_trade_has_the_same_numbers_alone_and_in_a_book():
    market, book = sloping_market(), [position(average(3, 1.0, 1.0), MONTHS[3::4]), position(TARGET)]
    together = price_schedules(market, book, HYBRID)
    forget_fits()
    assert price_schedules(market, book[1:], HYBRID)[0].price == together[1].price


@pytest.mark.parametrize("model", [AtmVol(), HYBRID])
def test_the_work_is_as_estimated_and_linear_in_the_fixings(model):
    spent = {}
    for count in (26, 104):
        book = [
            position(target_forward(count, 1.0, 0.96, 0.01 * count, "full"), np.arange(1, count + 1) / count)
        ]
        with metered(1e9):
            assert price_schedules(sloping_market(), book, model)[0].error is None
            spent[count] = 1e9 - cost_left()
        assert spent[count] < 3 * estimate_schedules_cost(sloping_market(), book, model)
    assert spent[104] < 6 * spent[26]
