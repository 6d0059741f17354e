"""Trades that are part-way through their life, or at its end."""

import math

import pytest

from tests.oracle_cases import codes, eurusd, without
from tests.oracle_price import Oracle

MARKET = eurusd() | {"valuation_date": "2025-03-12"}
CALL = {"option": "call", "strike": 1.05, "expiry_years": 1}
VANILLA = {"type": "vanilla", **CALL}
TOUCH = {"type": "one_touch", "expiry_years": 1, "payout": 100}
KIKO = {"type": "kiko", "lower_barrier": 1.0, "upper_barrier": 1.3, "knock_in": "lower", **CALL}
USD_DISCOUNT, EUR_DISCOUNT = math.exp(-0.04), math.exp(-0.02)
BEFORE, NOW = {"upper_barrier": 1.3, "touched": ["upper"]}, {"upper_barrier": 1.08}


def assert_same(api, trade, equivalent):
    reply, expected = api.price(MARKET, trade), api.price(MARKET, equivalent)
    assert reply["price"] == pytest.approx(Oracle(MARKET, equivalent).price(), abs=1e-8)
    for name in ("greeks", "black_scholes_greeks"):
        assert reply[name] == pytest.approx(expected[name], rel=1e-6, abs=1e-8)
    return reply


@pytest.mark.parametrize(
    ("trade", "if_hit_before", "if_hit_now"),
    [
        ({"type": "knock_out", **CALL}, 0, 0),
        ({"type": "digital", **CALL}, 0, 0),
        ({"type": "knock_out", "rebate": {"amount": 5}, **CALL}, 5 * USD_DISCOUNT, 5 * USD_DISCOUNT),
        ({"type": "knock_out", "rebate": {"amount": 5, "pay_at": "hit"}, **CALL}, 0, 5),
        ({"type": "knock_out", "rebate": {"amount": 5, "pay_at": "hit", "currency": "EUR"}, **CALL}, 0, 5.5),
        (TOUCH | {"type": "no_touch"}, 0, 0),
        (TOUCH, 100 * USD_DISCOUNT, 100 * USD_DISCOUNT),
        (TOUCH | {"payout_currency": "EUR"}, 110 * EUR_DISCOUNT, 110 * EUR_DISCOUNT),
        (TOUCH | {"pay_at": "hit"}, 0, 100),
        (TOUCH | {"pay_at": "hit", "side": "sell", "payout_currency": "EUR"}, 0, -110),
    ],
)
def test_what_is_left_after_a_hit(api, trade, if_hit_before, if_hit_now):
    before, now = api.price(MARKET, trade | BEFORE), api.price(MARKET, trade | NOW)
    assert (before["price"], now["price"]) == pytest.approx((if_hit_before, if_hit_now))
    assert ("barrier_hit" in codes(before), "barrier_hit" in codes(now)) == (False, True)
    assert before["explain"]["touch_probability"] == now["explain"]["touch_probability"] == 1
    assert before["greeks"]["vega"] == now["greeks"]["vega"] == 0


def test_a_payment_that_was_made_is_not_owed_again_while_spot_stays_beyond(api):
    reply = api.price(MARKET, TOUCH | NOW | {"pay_at": "hit", "touched": ["upper"]})
    assert reply["price"] == 0
    assert "barrier_hit" not in codes(reply)


@pytest.mark.parametrize("hit", [BEFORE, NOW, {"lower_barrier": 1.1}, NOW | {"window": {"end_years": 0.5}}])
def test_a_knock_in_that_was_hit_is_the_vanilla_and_loses_its_rebate(api, hit):
    assert_same(api, {"type": "knock_in", "rebate": {"amount": 1}, **CALL, **hit}, VANILLA)


@pytest.mark.parametrize("hit", [{"touched": ["lower"]}, {"lower_barrier": 1.12}])
def test_a_kiko_that_knocked_in_can_still_knock_out(api, hit):
    assert_same(api, KIKO | hit, {"type": "knock_out", "upper_barrier": 1.3, **CALL})


@pytest.mark.parametrize(
    "hit", [{"touched": ["upper"]}, {"touched": ["lower", "upper"]}, {"touched": ["lower"], **NOW}]
)
def test_a_kiko_that_knocked_out_is_dead(api, hit):
    assert api.price(MARKET, KIKO | hit)["price"] == 0


def test_a_daily_barrier_is_hit_at_its_contract_level_not_the_shifted_one(api):
    reply = api.price(MARKET, TOUCH | {"upper_barrier": 1.1, "monitoring": "daily", "pay_at": "hit"})
    assert reply["price"] == 100
    assert "barrier_hit" in codes(reply)


@pytest.mark.parametrize("later", [{"window": {"start_years": 0.5}}, {"monitoring": "expiry"}])
def test_a_barrier_that_is_not_watched_yet_is_not_hit(api, later):
    trade = {"type": "knock_out", **CALL, **NOW, **later}
    reply = api.price(MARKET, trade)
    assert reply["price"] == pytest.approx(Oracle(MARKET, trade).price(), abs=1e-8)
    assert "barrier_hit" not in codes(reply)


@pytest.mark.parametrize(
    "opened", [{"start_years": -0.5}, {"start_date": "2025-01-06"}, {"start_date": "2025-03-12"}]
)
def test_a_window_that_is_open_is_watched_from_now(api, opened):
    trade = {"type": "knock_out", "upper_barrier": 1.3, **CALL}
    window = opened | {"end_date": "2025-05-24"}
    assert_same(api, trade | {"window": window}, trade | {"window": {"end_years": 73 / 365}})


@pytest.mark.parametrize("years", [1, 1 / 365])
@pytest.mark.parametrize(
    "closed", [{"end_years": -9}, {"end_date": "2025-03-11"}, {"end_date": "2025-03-12"}]
)
def test_a_window_that_has_closed_leaves_the_vanilla_or_nothing(api, closed, years):
    terms = CALL | {"strike": 1.1, "expiry_years": years}
    watched = {"upper_barrier": 1.3, "window": closed}
    assert_same(api, {"type": "knock_out", **terms, **watched}, VANILLA | terms)
    assert_same(api, {"type": "knock_in", "touched": ["upper"], **terms, **watched}, VANILLA | terms)
    assert api.price(MARKET, {"type": "knock_in", **terms, **watched})["price"] == 0
    assert api.price(MARKET, TOUCH | watched | {"pay_at": "hit"})["price"] == 0


@pytest.mark.parametrize(("last_day", "owed"), [("2025-03-11", 0), ("2025-03-12", 100)])
def test_spot_counts_up_to_the_windows_last_day(api, last_day, owed):
    trade = TOUCH | NOW | {"pay_at": "hit", "window": {"end_date": last_day}}
    assert api.price(MARKET, trade)["price"] == owed


@pytest.mark.parametrize("today", [{"expiry_years": 0}, {"expiry_date": "2025-03-12"}])
@pytest.mark.parametrize(
    ("trade", "price", "delta"),
    [
        (VANILLA, 0.05, 1),
        (VANILLA | {"option": "put"}, 0, 0),
        (VANILLA | {"option": "put", "strike": 1.2, "side": "sell"}, -0.1, 1),
        ({"type": "digital", "payout_currency": "EUR", **CALL}, 1.1, 1),
        ({"type": "knock_out", "upper_barrier": 1.3, **CALL}, 0.05, 1),
        ({"type": "knock_out", "monitoring": "expiry", **NOW, **CALL}, 0, 0),
        ({"type": "knock_in", "upper_barrier": 1.3, "rebate": {"amount": 2}, **CALL}, 2, 0),
        ({"type": "knock_in", **BEFORE, **CALL}, 0.05, 1),
        (TOUCH | {"upper_barrier": 1.3, "pay_at": "hit"}, 0, 0),
        (TOUCH | NOW, 100, 0),
        (TOUCH | {"type": "no_touch", "upper_barrier": 1.3}, 100, 0),
    ],
)
def test_expiring_today_is_worth_intrinsic_value(api, today, trade, price, delta):
    reply = api.price(MARKET, without(trade, "expiry_years") | today)
    assert (reply["price"], reply["black_scholes"]) == pytest.approx((price, price))
    assert reply["greeks"] == dict.fromkeys(reply["greeks"], 0) | {"delta": delta}


@pytest.mark.parametrize(("field", "past"), [("expiry_years", -0.01), ("expiry_date", "2025-03-11")])
def test_an_expired_trade_is_refused(api, field, past):
    problem = api.refusal(
        "/v1/price", {"market": MARKET, "trade": without(VANILLA, "expiry_years") | {field: past}}
    )
    assert (problem["code"], problem["errors"][0]["field"]) == ("expired", f"trade.{field}")
