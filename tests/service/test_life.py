"""A trade's life: what the history decides, what is left in doubt, late delivery, and bad input."""

import math

import pytest
from scipy.stats import norm

from app.schemas.price import StructureReply
from app.schemas.scenarios import ScenariosReply
from app.schemas.solve import SolveReply
from tests.desk_markets import BLACK_SCHOLES, HYBRID, LOCAL_VOL, market, quote, shifted, slope
from tests.sample_book import portfolio
from tests.service import codes

DEALT = {"trade_date": "2026-03-16", "expiry_date": "2026-06-17"}
CALL = {"type": "vanilla", "option": "call", "strike": 1.1, "notional": 1e6} | DEALT
KNOCK_OUT = CALL | {"type": "knock_out", "upper_barrier": 1.13}
KIKO = KNOCK_OUT | {"type": "kiko", "lower_barrier": 1.07, "knock_in": "lower"}
TOUCH = {"type": "one_touch", "upper_barrier": 1.13, "payout": 5e5, "pay_at": "hit"} | DEALT
EVERY_MODEL = [None, BLACK_SCHOLES, LOCAL_VOL, HYBRID, {"type": "heston"}]
LATE = {"trade_date": None, "delivery_date": "2026-12-16"}
SLOPING = quote("1M"), quote("3M", foreign_rate=0.025), quote("1Y", domestic_rate=0.05, foreign_rate=0.01)


def on(today, *quotes, **days):
    """A market in March 2026. `days` change the calm history, as in d17={"high": 1.14}; None drops a day."""
    calm = {day: {"high": 1.11, "low": 1.09, "fixing": 1.1} for day in (16, 17, 18, 19, 20) if day < today}
    changed = calm | {
        int(name[1:]): change and calm.get(int(name[1:]), {}) | change for name, change in days.items()
    }
    history = [{"date": f"2026-03-{day}", **levels} for day, levels in changed.items() if levels]
    quotes = quotes or (quote("ON"), quote("1Y"))
    return market(*quotes, on=f"2026-03-{today}", calendar="weekends_only", history=history)


def events(reply):
    return [(each["date"], each["type"]) for each in reply["events"]]


def inverse(trade):
    """The same trade with an upper barrier, written on USDEUR."""
    turned = {name: value for name, value in trade.items() if name != "upper_barrier"} | {"pair": "USDEUR"}
    if "upper_barrier" in trade:
        turned["lower_barrier"] = 1 / trade["upper_barrier"]
    if "strike" not in trade:
        return turned | {"payout_currency": "USD"}
    way = {"side": "sell"} if trade["type"] == "forward" else {"option": "put"}
    return turned | way | {"strike": 1 / trade["strike"], "notional_currency": "EUR"}


@pytest.mark.parametrize("model", EVERY_MODEL)
def test_every_model_takes_its_hits_from_the_history(api, model):
    sent = on(18, d17={"high": 1.14})
    knocked_in = api.price(sent, KNOCK_OUT | {"type": "knock_in"}, model)
    assert knocked_in["price"] == pytest.approx(api.price(sent, CALL, model)["price"], rel=1e-12)
    knocked_out = api.price(sent, KNOCK_OUT | {"rebate": {"amount": 1e4, "pay_at": "hit"}}, model)
    assert knocked_out["price"] == pytest.approx(1e4 * math.exp(0.04 / 365))  # It is paid a day before spot.
    assert (knocked_out["status"], codes(knocked_out)) == ("awaiting_settlement", [])
    assert sum(part["price"] for part in knocked_out["explain"]["parts"]) == knocked_out["price"]


@pytest.mark.parametrize(
    "trade",
    [
        TOUCH,
        KNOCK_OUT | {"type": "knock_in"},
        CALL | {"expiry_date": "2026-03-17", "strike": 1.05},
        CALL
        | {"expiry_date": "2026-03-17", "strike": 1.05, "settlement": "cash", "settlement_currency": "USD"},
        CALL | LATE,
        CALL | LATE | {"settlement": "cash", "settlement_currency": "EUR"},
        {"type": "forward", "strike": 1.05, "notional": 1e6, "delivery_date": "2026-05-20"},
    ],
)
def test_a_trade_on_the_inverse_pair_has_the_same_life(api, trade):
    sent = on(18, *SLOPING, d17={"high": 1.14})
    quoted, turned = api.price(sent, trade), api.price(sent, inverse(trade))
    assert (turned["price"] * 1.1, turned["status"]) == (pytest.approx(quoted["price"]), quoted["status"])
    assert turned["greeks"]["rho_foreign"] * 1.1 == pytest.approx(quoted["greeks"]["rho_domestic"], rel=1e-6)
    flows = [{each["currency"]: each["amount"] for each in reply["cash_flows"]} for reply in (quoted, turned)]
    assert flows[1] == pytest.approx(flows[0])
    mixed = api.answer("/v1/structure", {"market": sent, "trades": [trade, inverse(trade)]}, StructureReply)
    assert mixed["total"]["price"] == pytest.approx(2 * quoted["price"])


def test_touched_is_the_users_word(api):
    calm, spiked = on(18), on(18, d17={"high": 1.14})
    told = api.price(calm, TOUCH | {"touched": ["upper"]})
    assert (told["price"], told["status"], events(told)) == (0, "closed", [(None, "hit_upper")])
    assert told["cash_flows"] == [
        {"date": None, "currency": "USD", "amount": 5e5, "kind": "payout", "paid": True}
    ]
    dated = api.price(spiked, TOUCH | {"touched": ["upper"]})
    assert (dated["price"], dated["cash_flows"]) == tuple(
        map(api.price(spiked, TOUCH).get, ("price", "cash_flows"))
    )
    denied = api.price(spiked, TOUCH | {"touched": []})
    assert (denied["price"], "hit_in_doubt" in codes(denied)) == (api.price(calm, TOUCH)["price"], True)


def test_a_kiko_that_is_told_of_its_knock_in_can_still_be_knocked_out_by_the_history(api):
    reply = api.price(on(19, d18={"high": 1.14}), KIKO | {"touched": ["lower"]})
    assert (reply["price"], events(reply)) == (0, [(None, "hit_lower"), ("2026-03-18", "hit_upper")])


def test_nothing_is_watched_after_a_knock_out(api):
    sent = on(19, d17={"high": 1.14}, d18={"low": 1.06})
    for trade in (KIKO, KNOCK_OUT | {"lower_barrier": 1.07}):
        assert events(api.price(sent, trade)) == [("2026-03-17", "hit_upper")]


@pytest.mark.parametrize("model", [None, LOCAL_VOL])
@pytest.mark.parametrize("pay_at", ["hit", "expiry"])
@pytest.mark.parametrize("touched", [None, ["lower"]])
def test_a_kikos_rebate_is_a_one_touch_on_its_knock_out(api, model, pay_at, touched):
    sent, kiko = on(17), KIKO | {"touched": touched}
    with_rebate = api.price(sent, kiko | {"rebate": {"amount": 5e5, "pay_at": pay_at}}, model)["price"]
    parts = (api.price(sent, each, model)["price"] for each in (kiko, TOUCH | {"pay_at": pay_at}))
    assert with_rebate == pytest.approx(sum(parts), rel=1e-9)


@pytest.mark.parametrize(
    ("terms", "days", "doubts"),
    [
        ({"trade_date": None}, {"d17": {"high": 1.14}}, ["hit_in_doubt"]),
        ({"window": {"start_date": "2026-03-17"}}, {"d17": {"high": 1.14}}, ["hit_in_doubt"]),
        ({"window": {"end_date": "2026-03-18"}}, {"d18": {"high": 1.14}}, ["hit_in_doubt"]),
        ({"window": {"end_date": "2026-03-17"}}, {"d18": {"high": 1.14}}, []),
        ({"trade_date": "2026-02-02"}, {}, ["history_incomplete"]),
        ({"trade_date": "2025-02-03", "window": {"end_date": "2025-06-02"}}, {}, ["history_incomplete"]),
        ({}, {"d17": {"high": None}}, ["history_incomplete"]),
        ({}, {"d17": {"low": None}}, []),
        ({"monitoring": "daily"}, {"d17": {"fixing": None}}, ["history_incomplete"]),
        ({"monitoring": "daily"}, {"d17": {"high": None, "low": None}}, []),
        ({"monitoring": "expiry"}, {"d17": None}, []),
        ({"window": {"start_date": "2026-03-18"}}, {"d17": None}, []),
    ],
)
def test_a_doubt_is_told_and_settles_nothing(api, terms, days, doubts):
    reply = api.price(on(20, **days), KNOCK_OUT | terms)
    assert [code for code in codes(reply) if code.startswith(("hit", "history"))] == doubts
    assert (reply["status"], reply["events"]) == ("live", [])


def test_a_missing_day_matters_after_a_hit_only_while_a_payment_at_the_hit_is_due(api):
    sent = on(19, d17=None, d18={"high": 1.14})
    assert (codes(api.price(sent, KNOCK_OUT)), codes(api.price(sent, TOUCH))) == ([], ["history_incomplete"])


def test_a_past_trade_date_with_no_history_is_a_doubt(api):
    assert "history_incomplete" in codes(api.price(on(18) | {"history": None}, KNOCK_OUT))
    assert "history_incomplete" not in codes(api.price(on(17) | {"history": None}, KNOCK_OUT))


def test_a_holiday_is_not_missing(api):
    sent = on(19, d17=None) | {"holidays": {"EUR": ["2026-03-17"]}}
    assert "history_incomplete" not in codes(api.price(sent, KNOCK_OUT))


def test_before_the_cut_the_days_fixing_decides_nothing(api):
    sent, call = on(17, d17={"fixing": 1.12}) | {"valuation_date": None}, CALL | {"expiry_date": "2026-03-17"}
    before, after = (
        api.price(sent | {"valuation_time": f"2026-03-17T{at}:00Z"}, call) for at in ("13:00", "15:00")
    )
    assert (before["status"], events(after)) == ("live", [("2026-03-17", "exercised")])


def black(forward, strike, deviation):
    high = math.log(forward / strike) / deviation + deviation / 2
    return forward * norm.cdf(high) - strike * norm.cdf(high - deviation)


@pytest.mark.parametrize("currency", [None, "USD", "EUR"])
def test_late_delivery_has_its_closed_form(api, currency):
    """From the spot date, 18 March, it is 93 days to the expiry's spot date and 273 to delivery."""
    own, late, deviation = 93 / 365, 273 / 365, 0.1 * math.sqrt(93 / 365)
    terms = LATE | ({"settlement": "cash", "settlement_currency": currency} if currency else {})
    forward = 1.1 * math.exp(0.02 * (own if currency else late))
    discount = math.exp(-0.04 * own - (0.02 if currency == "EUR" else 0.04) * (late - own))
    call = api.price(on(16), CALL | terms, BLACK_SCHOLES)
    assert call["price"] == pytest.approx(1e6 * discount * black(forward, 1.1, deviation), rel=1e-10)
    assert call["market"]["forward"] == pytest.approx(1.1 * math.exp(0.02 * late))
    outright = {"type": "forward", "strike": 1.05, "notional": 1e6} | DEALT | terms
    assert api.price(on(16), outright)["price"] == pytest.approx(1e6 * discount * (forward - 1.05), rel=1e-10)


@pytest.mark.parametrize(
    "trade",
    [
        CALL,
        KNOCK_OUT | {"rebate": {"amount": 1e4, "currency": "EUR"}},
        TOUCH | {"pay_at": "expiry"},
        {
            "type": "forward",
            "strike": 1.05,
            "notional": 1e6,
            "settlement": "cash",
            "settlement_currency": "EUR",
        }
        | DEALT,
    ],
    ids=lambda trade: trade["type"],
)
@pytest.mark.parametrize("conventions", [None, {"rates": "money_market"}])
def test_a_late_trades_rhos_and_theta_are_those_of_its_price(api, trade, conventions):
    sent, trade = on(16, *SLOPING) | {"conventions": conventions}, trade | LATE
    reply = api.price(sent, trade)
    for side in ("domestic", "foreign"):
        assert reply["greeks"][f"rho_{side}"] == pytest.approx(
            slope(api, sent, trade, f"{side}_rate"), rel=1e-4
        )
    assert reply["greeks"]["theta"] / 365 == pytest.approx(reply["risk"]["theta_per_day"]["amount"], rel=0.02)


def test_a_past_expiry_with_late_delivery_is_decided_on_the_forward(api):
    """At a fixing of 1.1 the forward to December is about 1.1166."""
    call = CALL | LATE | {"expiry_date": "2026-03-17"}
    outcomes = [events(api.price(on(18), call | {"strike": strike}))[0][1] for strike in (1.11, 1.12)]
    assert outcomes == ["exercised", "lapsed"]


def test_a_forward_by_its_value_date_is_struck_at_that_dates_forward(api):
    reply = api.price(
        on(16, *SLOPING), {"type": "forward", "strike_at": "forward", "delivery_date": "2026-08-19"}
    )
    assert (reply["price"], reply["strike"]) == pytest.approx((0, reply["market"]["forward"]), abs=1e-14)
    assert reply["strike"] > 1.105


def test_an_ndf_by_its_value_date_fixes_two_days_before(api):
    ndf = {"type": "forward", "strike": 1.05, "settlement": "cash", "delivery_date": "2026-03-19"}
    (flow,) = api.price(on(18, d17={"fixing": 1.105}), ndf)["cash_flows"]
    assert (flow["date"], flow["amount"], flow["kind"]) == ("2026-03-19", pytest.approx(0.055), "settlement")
    assert api.refusal("/v1/price", {"market": on(18, d17=None), "trade": ndf})["code"] == "expired"


def test_a_scenario_keeps_the_past_and_a_payment_is_no_loss(api):
    trades = [TOUCH, KNOCK_OUT, CALL | {"expiry_date": "2026-03-17", "strike": 1.05}]
    axes = [{"type": "time", "days": [30]}, {"type": "spot", "levels": [1.0]}]
    body = {"market": on(18, d17={"high": 1.14}), "trades": trades, "axes": axes}
    reply = api.answer("/v1/scenarios", body, ScenariosReply)
    assert [each["price"] for each in reply["cells"][0]["trades"]] == pytest.approx([5e5, 0, -5e4])
    assert codes(reply) == []


def test_the_solver_knows_the_past_and_the_delivery(api):
    sent, trade = on(18, d17={"high": 1.14}), KNOCK_OUT | {"type": "knock_in", "delivery_date": "2026-12-16"}
    target = {"type": "premium", "value": api.price(sent, CALL | LATE | {"strike": 1.15})["price"]}
    body = {"market": sent, "trades": [trade], "solve_for": {"type": "strike"}, "target": target}
    assert api.answer("/v1/solve", body, SolveReply)["level"] == pytest.approx(1.15)


def test_a_shifted_barrier_is_not_hit_by_the_past(api):
    def bid(high):
        return api.price(on(18, d17={"high": high}), KNOCK_OUT, two_way={"barrier_shift": 0.005})["two_way"][
            "bid"
        ]

    assert bid(1.129) == bid(1.11) > 0


def test_a_book_nets_its_flows_and_gives_its_tags_back(api):
    forward = {"type": "forward", "strike": 1.05, "notional": 1e6, "delivery_date": "2026-03-19"}
    trades = [
        TOUCH
        | {"side": "sell", "deal_premium": {"amount": 9e4}, "tags": {"book": " Corporate", "type": "A-b"}},
        forward | {"pair": "eur/usd", "side": "Buy", "tags": {"type": "A-b"}},
        {"type": "cash", "currency": "EUR", "amount": -5},
    ]
    trades = [{"pair": "EURUSD"} | trade for trade in trades]
    book = portfolio(api, trades, [on(18, d17={"high": 1.14})], with_cash_flows=True)
    assert [row.get("tags") for row in book["results"]] == [trade.get("tags") for trade in trades]
    assert [tuple(each.values()) for each in book["cash_flows"]["by_date"]] == [
        ("2026-03-18", "USD", 9e4, True),
        ("2026-03-19", "EUR", 1e6, False),
        ("2026-03-19", "USD", -1.55e6, False),
    ]
    assert (book["cash_flows"]["paid"], book["cash_flows"]["due"]) == (
        {"USD": 9e4},
        {"EUR": 1e6, "USD": -1.55e6},
    )


@pytest.mark.parametrize(
    ("terms", "field"),
    [
        ({"delivery_date": "2026-06-16"}, "delivery_date"),
        ({"expiry_date": None, "expiry_years": 1, "delivery_date": "2027-06-16"}, "delivery_date"),
        ({"expiry_date": None, "delivery_date": "2026-06-16"}, "expiry_date"),
        ({"trade_date": "2026-06-18"}, "trade_date"),
        ({"trade_date": "2026-03-19"}, "trade_date"),
        ({"trade_date": "0001-01-01"}, "trade_date"),
        ({"strike": None, "strike_delta": 0.25}, "strike_delta"),
        ({"strike": None, "strike_at": "atm"}, "strike_at"),
        ({"settlement_currency": "EUR"}, "settlement_currency"),
        ({"settlement": "cash", "settlement_currency": "GBP"}, "settlement_currency"),
        ({"deal_premium": {"amount": -1}}, "deal_premium.amount"),
        ({"deal_premium": {"amount": 1, "date": "2026-03-13"}}, "deal_premium.date"),
        ({"deal_premium": {"amount": 1}, "trade_date": None}, "deal_premium.date"),
        ({"deal_premium": {"amount": 1, "currency": "GBP"}}, "deal_premium.currency"),
        ({"cut": "tokyo", "cut_time": {"time": "15:00", "zone": "Asia/Tokyo"}}, "cut_time"),
        ({"cut_time": {"time": "25:00", "zone": "Asia/Tokyo"}}, "cut_time.time"),
        ({"cut_time": {"time": "15:00", "zone": "Seoul"}}, "cut_time.zone"),
        ({"tags": {"book": 7}}, "tags.book"),
    ],
)
def test_a_bad_term_fails_its_own_row_wherever_it_stands_in_its_kind(api, terms, field):
    good = CALL | {
        "pair": "EURUSD",
        "delivery_date": "2026-06-19",
        "deal_premium": {"amount": 1},
        "tags": {"a": "b"},
    }
    bad = {name: value for name, value in (good | terms).items() if value is not None}
    assert (
        api.refusal("/v1/price", {"market": on(18), "trade": bad})["errors"][0]["field"] == f"trade.{field}"
    )
    rows = portfolio(api, [good, bad, good], [on(18)])["results"]
    assert [row.get("error", {}).get("field") for row in rows] == [None, f"trades[1].{field}", None]


def test_each_bad_day_of_a_history_is_named(api):
    history = [
        {"date": "2026-03-16", "high": 1.0, "low": 1.1},
        {"date": "2026-03-16"},
        {"date": "2026-03-19"},
    ]
    errors = api.refusal("/v1/price", {"market": on(18) | {"history": history}, "trade": CALL})["errors"]
    fields = [each["field"].removeprefix("market.history") for each in errors]
    assert fields == ["[0].high", "[1].date", "[2].date"]


@pytest.mark.parametrize(
    ("scale", "warns"), [(1.0, False), (1.02, False), (1.16, True), (100, True), (0.826, True)]
)
def test_a_history_far_from_spot_warns(api, scale, warns):
    sent = on(18)
    sent["history"] = [{"date": day["date"], "fixing": scale * day["fixing"]} for day in sent["history"]]
    assert ("unusual_quote" in codes(api.price(sent, CALL))) == warns


def test_one_mistyped_day_warns(api):
    assert "unusual_quote" in codes(api.price(on(20, d17={"high": 11.1}), KNOCK_OUT))


@pytest.mark.parametrize(("fixing", "warns"), [(1.112, False), (1.135, True), (1.07, True)])
def test_a_fixing_outside_its_days_range_warns(api, fixing, warns):
    assert ("unusual_quote" in codes(api.price(on(20, d17={"fixing": fixing}), KNOCK_OUT))) == warns


@pytest.mark.parametrize(
    ("day", "fixing", "warns"),
    [("2026-02-16", 110.0, True), ("2026-02-16", 1.2, False), ("2008-07-15", 1.7, False)],
)
def test_a_fixing_in_another_unit_warns_in_a_history_with_gaps(api, day, fixing, warns):
    sent = on(20)
    sent["history"].append({"date": day, "fixing": fixing})
    assert ("unusual_quote" in codes(api.price(sent, CALL))) == warns


def test_a_forward_with_no_date_is_told_of_its_delivery_date(api):
    (result,) = portfolio(api, [{"pair": "EURUSD", "type": "forward", "strike": 1.1}])["results"]
    assert "delivery_date" in result["error"]["message"]


def test_a_markets_cut_can_be_given_by_its_time(api):
    sent = market(quote("1W"), on="2026-03-16T01:00:00Z")
    named = api.price(sent | {"cut": "tokyo"}, CALL)
    timed = api.price(sent | {"cut_time": {"time": "15:00", "zone": "Asia/Tokyo"}}, CALL)
    assert (timed["price"], timed["market"]["expiry_time"]) == (named["price"], "2026-06-17T06:00:00Z")


def test_with_points_the_typed_rate_moves_the_price_by_both_rhos(api):
    sent = market(quote("1Y", foreign_rate=None, forward_points=200), on="2026-03-16")
    trade = CALL | {"expiry_date": None, "expiry_tenor": "1Y"}
    greeks, moved = api.price(sent, trade)["greeks"], api.price(shifted(sent, "domestic_rate", 1e-6), trade)
    change = (moved["price"] - api.price(sent, trade)["price"]) / 1e-6
    assert change == pytest.approx(greeks["rho_domestic"] + greeks["rho_foreign"], rel=1e-4)
