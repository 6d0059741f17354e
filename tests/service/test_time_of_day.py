"""The valuation time, cuts, and expiries on closed days."""

import pytest

from tests.desk_markets import (
    CALL,
    FLAT,
    LOCAL_VOL,
    NO_TOUCH,
    at_the_money,
    changes_after,
    expiring,
    market,
    quote,
)
from tests.oracle_cases import codes
from tests.service import problem_in

HOURS = 24 * 365


@pytest.mark.parametrize(
    ("now", "cut", "expiry", "hours"),
    [
        ("2026-01-12T09:00:00Z", None, "2026-01-12", 6),
        ("2026-07-13T09:00:00Z", None, "2026-07-13", 5),
        ("2026-07-13T11:00:00+02:00", "london", "2026-07-13", 5),
        ("2026-03-16T09:00:00Z", "london", "2026-03-16", 6),  # Summer time has begun in New York alone.
        ("2026-03-16T09:00:00Z", "new_york", "2026-03-16", 5),
        ("2026-03-06T10:00:00-05:00", None, "2026-03-09", 71),
        ("2026-03-10T09:30:00+09:00", "tokyo", "2026-03-11", 29.5),
        ("2026-01-12T09:00:00Z", "ecb", "2026-01-13", 28.25),
    ],
)
def test_volatility_runs_to_the_cut(api, now, cut, expiry, hours):
    own = {"cut": cut} if cut else {}
    for on_market, on_trade in ((own, {}), ({}, own)):
        reply = api.price(
            market(quote("1W", **FLAT), on=now, **on_market), CALL | expiring(expiry) | on_trade
        )
        assert reply["market"]["expiry_years"] == pytest.approx(hours / HOURS, rel=1e-14)
        assert reply["market"]["cut"] == (cut or "new_york")
        assert reply["price"] == pytest.approx(at_the_money(0.01 * hours / HOURS), rel=1e-10)
        assert codes(reply) == {"extrapolated"}


def test_a_tokyo_trade_lies_between_new_york_quotes(api):
    sent = market(quote("ON", atm=0.12, **FLAT), quote("1W", **FLAT), on="2026-01-12T15:00:00Z")
    reply = api.price(sent, CALL | {"expiry_tenor": "1W", "cut": "tokyo"})
    variance = 0.12**2 * 24 + (0.01 * 168 - 0.12**2 * 24) * (144 - 9) / 144
    assert reply["price"] == pytest.approx(at_the_money(variance / HOURS), rel=1e-10)
    assert reply["market"]["expiry_time"] == "2026-01-19T06:00:00Z"
    assert reply["market"]["settlement_years"] == 7 / 365


@pytest.mark.parametrize(
    ("pair", "now", "trade_date", "spot_date"),
    [
        ("EURUSD", "2026-01-13T21:59:59Z", "2026-01-13", "2026-01-15"),
        ("EURUSD", "2026-01-13T22:00:00Z", "2026-01-14", "2026-01-16"),
        ("EURUSD", "2026-07-14T21:00:00Z", "2026-07-15", "2026-07-17"),
        ("EURUSD", "2026-07-17T21:00:00Z", "2026-07-20", "2026-07-22"),
        ("NZDUSD", "2026-01-13T17:59:00Z", "2026-01-13", "2026-01-15"),
        ("AUDNZD", "2026-01-13T18:00:00Z", "2026-01-14", "2026-01-16"),
        ("NZDUSD", "2026-07-14T18:30:00Z", "2026-07-14", "2026-07-16"),
    ],
)
def test_the_trade_date_rolls(api, pair, now, trade_date, spot_date):
    used = api.smile(market(quote("1M"), pair=pair, on=now), expiry_tenor="1M")["market"]
    assert (used["valuation_date"], used["spot_date"], used["valuation_time"]) == (trade_date, spot_date, now)


@pytest.mark.parametrize(
    "now", ["0001-01-01T00:00:00Z", "9999-12-31T23:59:59Z", "2026-01-12T25:00:00Z", "2026-01-12T09:00:00", 5]
)
def test_what_is_no_time_is_refused(api, now):
    body = {"market": market(quote("1W"), valuation_time=now), "trade": CALL | expiring("1W")}
    assert api.refusal("/v1/price", body)["errors"][0]["field"] == "market.valuation_time"


def test_at_its_cut_a_trade_has_its_payoff_and_after_it_has_expired(api):
    trade = CALL | {"strike": 1.0, "expiry_date": "2026-01-12"}
    assert api.price(market(quote("1W"), on="2026-01-12T15:00:00Z"), trade)["price"] == pytest.approx(0.1)
    body = {"market": market(quote("1W"), on="2026-01-12T15:00:01Z"), "trade": trade}
    problem = api.refusal("/v1/price", body)
    assert problem["code"] == "expired"
    assert "2026-01-12 15:00 UTC" in problem["detail"]


@pytest.mark.parametrize(("model", "within"), [(None, 1e-9), (LOCAL_VOL, 1e-3)])
def test_a_window_closes_at_the_trades_cut(api, model, within):
    sent, tokyo = market(quote("1W", **FLAT), on="2026-01-12T01:00:00Z"), {"cut": "tokyo"}
    window = NO_TOUCH | tokyo | {"upper_barrier": 1.102, "expiry_tenor": "1W"}
    alone = NO_TOUCH | {"upper_barrier": 1.102, "expiry_years": 5 / HOURS}
    reply = api.price(sent, window | {"window": {"end_date": "2026-01-12"}}, model, with_greeks=False)
    assert reply["price"] == pytest.approx(api.price(sent, alone)["price"], abs=within)


def test_time_passes_in_hours_and_the_spot_date_rolls_on_the_way(api):
    def on(now):
        return market(quote("2026-02-12"), on=now)

    trade = CALL | expiring("2026-02-12")
    later = [api.price(on(now), trade)["price"] for now in ("2026-01-13T18:00:00Z", "2026-01-14T00:00:00Z")]
    today = api.price(on("2026-01-13T12:00:00Z"), trade)["price"]
    found = changes_after(api, on("2026-01-13T12:00:00Z"), [trade], days=[0.25, 0.5])
    assert found == pytest.approx([price - today for price in later], rel=1e-8)


@pytest.mark.parametrize(
    ("pair", "expiry", "warns"),
    [
        ("EURUSD", "2026-04-04", True),
        ("EURUSD", "2026-04-03", True),
        ("EURUSD", "2026-04-02", False),
        ("EURUSD", "2026-05-25", True),
        ("EURJPY", "2026-05-25", False),
        ("USDSAR", "2026-04-10", True),
        ("EURUSD", "1W", True),  # Good Friday
        ("EURUSD", "2W", False),
    ],
)
def test_an_expiry_on_a_closed_day_warns(api, pair, expiry, warns):
    reply = api.price(market(quote("ON"), quote("1Y"), pair=pair, on="2026-03-27"), CALL | expiring(expiry))
    assert codes(reply) == ({"non_business_expiry"} if warns else set())


def test_a_books_rows_keep_their_own_cuts_and_warnings(api):
    sent = market(quote("ON"), quote("1M"), on="2026-01-12T09:00:00Z")
    terms = [expiring("1W"), expiring("1W") | {"cut": "tokyo"}, expiring("2026-01-17")]
    trades = [CALL | each | {"pair": "EURUSD"} for each in terms]
    rows = api.post("/v1/portfolio", json={"markets": [sent], "trades": trades}).json()["results"]
    for row, trade in zip(rows, trades, strict=True):
        alone = api.price(sent, trade)
        assert (row["price"], codes(row)) == (alone["price"], codes(alone))
    assert rows[1]["price"] < rows[0]["price"]


@pytest.mark.parametrize(
    ("now", "price"), [("2026-03-10T15:00:00Z", 20_000), ("2026-03-12", 0), ("2026-03-13", 0)]
)
def test_a_forward_past_its_expiry_keeps_its_value_until_it_delivers(api, now, price):
    sent, forward = market(quote("1M"), on=now), {"type": "forward", "strike": 1.08, "notional": 1e6}
    assert api.price(sent, forward | expiring("2026-03-10"))["price"] == pytest.approx(price)
    assert api.price(sent, forward | expiring(0))["price"] == pytest.approx(20_000)


def test_a_time_sent_as_the_valuation_date_is_pointed_to_its_own_field(api):
    sent = market(quote("1M"), valuation_date="2026-03-10T08:00:00Z")
    refused = api.post("/v1/price", json={"market": sent, "trade": CALL | expiring("1M")})
    assert "valuation_time" in problem_in(refused, 422)["errors"][0]["message"]
