"""Pips, outrights, money-market rates, and each pair's conventions."""

import math
from datetime import date

import pytest
import QuantLib as ql  # noqa: N813

from app.schemas.market import Market
from app.schemas.pairs import PairConventions
from app.service.requests.market import read_market
from app.service.requests.spreads import spreads_of
from tests.desk_markets import CALL, KNOCK_OUT, LOCAL_VOL, expiring, market, quote, slope
from tests.oracle_cases import codes
from tests.service import problem_in

MONEY_MARKET = {"conventions": {"rates": "money_market"}}


def conventions(api, pair):
    response = api.get(f"/v1/pairs/{pair}")
    PairConventions.model_validate_json(response.content)
    return response.json()


@pytest.mark.parametrize(
    ("pair", "spot", "default", "usual"),
    [
        ("EURUSD", 1.1, 1e-4, 1e-4),
        ("ZARJPY", 8.0, 0.01, 0.01),
        ("USDCZK", 23.0, 1e-4, 1e-3),
        ("EURINR", 90.0, 1e-4, 0.01),
        ("USDCLP", 950.0, 1e-4, 1),
        ("USDIDR", 16_000.0, 1e-4, 1),
        ("XPTEUR", 900.0, 1e-4, 1),
        ("XAUJPY", 400_000.0, 0.01, 1),
        ("USDKRW", 1400.0, 0.01, None),
        ("USDTWD", 32.0, 1e-4, None),
        ("JPYUSD", 0.0067, 1e-4, None),
        ("USDXYZ", 5.0, 1e-4, None),
    ],
)
def test_points_on_a_pip_that_is_not_the_usual_one_warn_with_both_forwards(api, pair, spot, default, usual):
    known = conventions(api, pair)
    assert (known["default_pip_size"], known["usual_pip_size"]) == (default, usual)
    sent = market(quote(1, foreign_rate=None, forward_points=3), pair=pair, spot=spot)
    reply = api.smile(sent, expiry_years=1)
    assert reply["market"]["forward"] == pytest.approx(spot + 3 * default, rel=1e-14)
    told = [each["message"] for each in reply["warnings"] if each["code"] == "pip_size_assumed"]
    assert len(told) == (usual != default)
    for message in told:
        assert f"{spot + 3 * default:.8g}" in message
        assert f"{spot + 3 * (usual or 0.01):.8g}" in message
    assert "pip_size_assumed" not in codes(api.smile(sent | {"pip_size": default}, expiry_years=1))
    assert "pip_size_assumed" not in codes(api.smile(sent | {"quotes": [quote(1)]}, expiry_years=1))


def test_a_pairs_conventions(api):
    assert conventions(api, "usd/cad") == conventions(api, "USDCAD")
    expected = {
        "USDCAD": {"spot_lag": 1, "calendars": ["New York", "Toronto"], "forward_delta_beyond": 1.05},
        "EURCAD": {"spot_lag": 2, "calendars": ["TARGET", "Toronto", "New York"], "premium_currency": "EUR"},
        "BRLUSD": {"market_order": "USDBRL", "atm": "forward", "delta": "forward", "premium_adjusted": False},
    }
    for pair, fields in expected.items():
        assert fields.items() <= conventions(api, pair).items()
    gulf = conventions(api, "GBPQAR")
    assert (gulf["foreign"]["day_count"], gulf["domestic"]["day_count"]) == ("act/365", "act/360")
    assert gulf["domestic"]["weekend"] == ["friday", "saturday"]


@pytest.mark.parametrize("pair", ["EUR", "EUREUR", "EUR1SD"])
def test_what_is_no_pair_has_no_conventions(api, pair):
    assert problem_in(api.get(f"/v1/pairs/{pair}"), 422)["errors"][0]["field"] == "pair"


@pytest.mark.parametrize("missing", ["domestic_rate", "foreign_rate"])
def test_an_outright_stands_for_the_missing_rate(api, missing):
    by_forward = market(quote(0.5, forward=1.1 * math.exp(0.01), **{missing: None}))
    reply, expected = (
        api.price(sent, KNOCK_OUT | expiring(0.5)) for sent in (by_forward, market(quote(0.5)))
    )
    assert reply["price"] == pytest.approx(expected["price"], rel=1e-12)
    assert reply["greeks"] == pytest.approx(expected["greeks"], rel=1e-5)


def test_a_quote_with_no_rates_takes_the_curves(api):
    ends = quote(0.5, domestic_rate=0.03), quote(2, foreign_rate=0.01)
    bare = {"domestic_rate": None, "foreign_rate": None}
    sent = market(*ends, quote(1, **bare), quote(3, **bare), quote(1.5, forward=1.2, **bare))
    used = {years: api.smile(sent, expiry_years=years) for years in (1, 1.5, 3)}
    assert used[1]["market"]["domestic_rate"] == pytest.approx(0.015 + (0.08 - 0.015) / 3)
    assert used[1]["market"]["foreign_rate"] == pytest.approx(0.01 + (0.02 - 0.01) / 3)
    assert used[1.5]["market"]["forward"] == pytest.approx(1.2)
    assert used[3]["market"]["forward"] == pytest.approx(1.1 * math.exp(0.03 * 3))
    assert codes(used[1]) == {"rates_interpolated"}


@pytest.mark.parametrize("tenor", ["1W", "9M", "1Y", "2Y", "10Y"])
@pytest.mark.parametrize(
    ("pair", "domestic", "foreign"),
    [("GBPUSD", ql.Actual360(), ql.Actual365Fixed()), ("EURJPY", ql.Actual365Fixed(), ql.Actual360())],
)
def test_money_market_rates_agree_with_quantlib(api, pair, domestic, foreign, tenor):
    sent = market(quote(tenor), pair=pair, on="2026-03-11", **MONEY_MARKET)
    used = api.smile(sent, expiry_tenor=tenor)["market"]
    period = [ql.Date.from_date(date.fromisoformat(used[name])) for name in ("spot_date", "delivery_date")]
    kind = ql.Compounded if tenor in ("2Y", "10Y") else ql.Simple
    growth = [
        ql.InterestRate(rate, basis, kind, ql.Annual).compoundFactor(*period)
        for rate, basis in ((0.04, domestic), (0.02, foreign))
    ]
    assert used["forward"] == pytest.approx(1.1 * growth[0] / growth[1], rel=1e-13)
    assert math.exp(used["domestic_rate"] * used["settlement_years"]) == pytest.approx(growth[0], rel=1e-13)
    assert used["conventions"]["rates"] == "money_market"


@pytest.mark.parametrize(("model", "within"), [(None, 1e-6), (LOCAL_VOL, 2e-3)])
@pytest.mark.parametrize("expiry", ["3M", "9M", "18M"])
def test_rhos_move_money_market_rates_as_quoted(api, model, within, expiry):
    quotes = quote("3M", domestic_rate=0.3), quote("1Y", domestic_rate=0.15), quote("2Y", domestic_rate=0.12)
    sent = market(*quotes, pair="USDZAR", on="2026-03-11", **MONEY_MARKET)
    trade = KNOCK_OUT | {"upper_barrier": 1.4} | expiring(expiry)
    greeks = api.price(sent, trade, model)["greeks"]
    for side in ("domestic", "foreign"):
        assert greeks[f"rho_{side}"] == pytest.approx(
            slope(api, sent, trade, f"{side}_rate", model), rel=within
        )


@pytest.mark.parametrize(
    ("pair", "rates", "warns"),
    [
        ("USDBRL", {}, True),
        ("USDBRL", {"domestic_rate": None, "forward": 1.2}, False),
        ("XYZUSD", {}, True),
        ("XAUUSD", {}, False),
    ],
)
def test_a_money_market_rate_with_no_known_day_count_warns(api, pair, rates, warns):
    reply = api.smile(market(quote(1, **rates), pair=pair, **MONEY_MARKET), expiry_years=1)
    assert ("day_count_assumed" in codes(reply)) == warns
    on_360 = 1.1 * (360 + 0.04 * 365) / (360 + 0.02 * 365)
    assert reply["market"]["forward"] == pytest.approx(rates.get("forward", on_360), rel=1e-13)


def test_points_stand_for_a_money_market_rate(api):
    forward = 1.1 * (1 + 0.04 * 182.5 / 360) / (1 + 0.02 * 182.5 / 360)
    by_points = quote(0.5, foreign_rate=None, forward_points=(forward - 1.1) * 1e4)
    reply, expected = (
        api.price(market(each, **MONEY_MARKET), CALL | expiring(0.5)) for each in (by_points, quote(0.5))
    )
    assert reply["price"] == pytest.approx(expected["price"], rel=1e-12)
    assert reply["greeks"] == pytest.approx(expected["greeks"], rel=1e-5)


def test_spreads_line_up_with_the_sorted_quotes():
    sent = market(quote(2, atm_spread=0.004, bf10_spread=0.002), quote(1, rr25_spread=0.003))
    spreads = spreads_of(read_market(Market(**sent))).vols
    assert spreads.tolist() == [[0, 0.003, 0, 0, 0], [0.004, 0, 0, 0, 0.002]]
