"""Trades on a schedule through the API: their dates, their past, every route, and bad input."""

import math

import pytest

from app.schemas.price import PriceReply
from tests.desk_markets import BLACK_SCHOLES, HYBRID, LOCAL_VOL, changes_after, market, quote, slope
from tests.oracle_cases import without_none
from tests.sample_book import portfolio
from tests.service import codes

DAYS = ["2026-03-17", "2026-03-18", "2026-04-17", "2026-05-18", "2026-06-17"]
DATED = {"notional": 1e6, "schedule": {"dates": DAYS}}
BUYS = {"option": "call", "strike": 1.09} | DATED
TARGET = BUYS | {"type": "target_forward", "leverage": 2, "target": 0.05, "last_payment": "capped"}
ACCUMULATOR = BUYS | {"type": "accumulator", "leverage": 2, "upper_barrier": 1.13}
AVERAGE = BUYS | {"type": "average"}
KNOCK_OUT = BUYS | {"type": "knock_out", "upper_barrier": 1.13, "monitoring": "fixings"}
TOUCH = {
    "type": "one_touch",
    "upper_barrier": 1.13,
    "payout": 5e5,
    "monitoring": "fixings",
    "schedule": {"dates": DAYS},
}
VANILLA = {"type": "vanilla", "option": "call", "strike": 1.09, "notional": 1e6}
STRIP = VANILLA | {"strip": {"dates": DAYS}}
AMERICAN = VANILLA | {"option": "put", "strike": 1.12, "exercise": "american", "expiry_date": DAYS[-1]}
FLEXIBLE = {
    "type": "forward",
    "strike": 1.1,
    "notional": 1e6,
    "exercise": "american",
    "expiry_date": DAYS[-1],
}
EVERY_KIND = [TARGET, ACCUMULATOR, AVERAGE, KNOCK_OUT, TOUCH, STRIP, AMERICAN, FLEXIBLE]
QUICK = HYBRID | {"tolerance": 0.001}


def on(today, *fixings, **fields):
    """A market in 2026. `fixings` are those of DAYS, with None for one that is missing."""
    history = [{"date": day, "fixing": level} for day, level in zip(DAYS, fixings, strict=False) if level]
    quotes = quote("ON"), quote("1M"), quote("1Y")
    return market(*quotes, on=f"2026-{today}", calendar="weekends_only", history=history) | fields


def price(api, sent, trade, model=BLACK_SCHOLES):
    return api.price(sent, trade, model, with_greeks=False)


def refusal(api, sent, trade):
    response = api.post("/v1/price", json={"market": sent, "trade": trade, "model": BLACK_SCHOLES})
    assert response.status_code == 422, response.text
    return response.json()["errors"][0]


def flows(reply):
    return [
        (each["date"], each["currency"], round(each["amount"], 2), each["paid"])
        for each in reply["cash_flows"]
    ]


def events(reply):
    return [(each["date"], each["type"]) for each in reply["events"]]


@pytest.mark.parametrize("trade", EVERY_KIND)
def test_a_reply_is_whole_and_its_parts_add_up(api, trade):
    sent = on("03-19", 1.1, 1.08)
    reply = api.price(sent, trade, QUICK, with_model_risk=True, two_way={})
    PriceReply.model_validate(reply, strict=False)
    assert sum(part["price"] for part in reply["explain"]["parts"]) == pytest.approx(reply["price"])
    flat = api.price(sent, trade, BLACK_SCHOLES)
    assert reply["black_scholes"] == pytest.approx(flat["price"], rel=1e-9)
    assert reply["black_scholes_greeks"]["vega"] == pytest.approx(flat["greeks"]["vega"], rel=1e-3)
    assert reply["model_risk"]["low"] <= reply["price"] <= reply["model_risk"]["high"]


def test_each_fixing_has_its_forward_its_chance_and_its_share(api):
    reply = price(api, on("03-16"), TARGET)
    assert [each["date"] for each in reply["fixings"]] == DAYS
    assert reply["fixings"][2]["forward"] == pytest.approx(1.1 * math.exp(0.02 * 34 / 365))
    assert sum(each["price"] for each in reply["fixings"]) == pytest.approx(reply["price"])
    alive = [each["probability_alive"] for each in reply["fixings"]]
    assert alive == sorted(alive, reverse=True)
    assert (alive[0], reply["gain_so_far"]) == (1, 0)
    assert 32 / 365 < reply["expected_life"] < 93 / 365


@pytest.mark.parametrize(
    ("schedule", "days"),
    [
        ({"every": "1M", "count": 3}, ["2026-04-16", "2026-05-14", "2026-06-16"]),
        ({"every": "1D", "count": 3, "first_date": "2026-04-02"}, ["2026-04-02", "2026-04-07", "2026-04-08"]),
        ({"every": "1W", "count": 3}, ["2026-03-23", "2026-03-30", "2026-04-07"]),
    ],
)
def test_a_regular_schedule_follows_the_calendar(api, schedule, days):
    """Good Friday and Easter Monday, 3 and 6 April, are closed for the euro."""
    reply = price(api, on("03-16", calendar="built_in"), AVERAGE | {"schedule": schedule})
    assert [each["date"] for each in reply["fixings"]] == days


def test_a_target_part_way_is_its_unpaid_flow_and_a_fresh_trade_with_what_is_left(api):
    reply = price(api, on("03-19", 1.11, 1.08), TARGET)
    rest = price(api, on("03-19"), TARGET | {"schedule": {"dates": DAYS[2:]}, "target": 0.03})
    assert flows(reply) == [("2026-03-19", "USD", 20_000, True), ("2026-03-20", "USD", -20_000, False)]
    assert reply["price"] == pytest.approx(rest["price"] - 20_000 * math.exp(0.04 * 3 / 365), abs=0.01)
    assert (reply["gain_so_far"], reply["status"]) == (pytest.approx(0.02), "live")
    assert (
        price(api, on("03-19", 1.2, 1.2), TARGET | {"past_fixings": [1.11, 1.08]})["price"] == reply["price"]
    )
    assert price(api, on("03-19", None, 1.08), TARGET | {"past_fixings": [1.11]})["price"] == reply["price"]


@pytest.mark.parametrize(("today", "status"), [("03-19", "awaiting_settlement"), ("07-01", "closed")])
def test_a_redeemed_target_needs_no_later_fixing(api, today, status):
    reply = price(api, on(today, 1.11, 1.15), TARGET | {"side": "sell"}, None)
    assert [amount for _, _, amount, _ in flows(reply)] == [-20_000, -30_000]
    assert (reply["status"], events(reply), reply["fixings"]) == (status, [(DAYS[1], "redeemed")], [])
    assert reply["price"] == pytest.approx(0 if status == "closed" else -30_000 * math.exp(0.04 * 3 / 365))


def test_a_past_fixing_is_settled_as_the_trade_says(api):
    sent, day = on("03-18", 1.08), "2026-03-19"
    exchanged = price(api, sent, ACCUMULATOR | {"settlement": "physical"})
    assert flows(exchanged) == [(day, "EUR", 2e6, False), (day, "USD", -2.18e6, False)]
    in_euros = price(api, sent, ACCUMULATOR | {"settlement_currency": "EUR"})
    assert flows(in_euros) == [(day, "EUR", round(-20_000 / 1.08, 2), False)]


def test_barriers_and_averages_take_their_past_from_the_fixings(api):
    hit, over = on("03-19", 1.1, 1.14), on("07-01", 1.1, 1.12, 1.1, 1.08, 1.12)
    assert (
        events(price(api, hit, ACCUMULATOR)) == events(price(api, hit, KNOCK_OUT)) == [(DAYS[1], "hit_upper")]
    )
    assert flows(price(api, hit, TOUCH | {"pay_at": "hit"})) == [("2026-03-20", "USD", 5e5, False)]
    assert price(api, hit, TOUCH)["price"] == pytest.approx(5e5 * math.exp(-0.04 * 88 / 365))
    european = price(api, hit, VANILLA | {"expiry_date": DAYS[-1]})["price"]
    assert price(api, hit, KNOCK_OUT | {"type": "knock_in"})["price"] == pytest.approx(european, abs=10)
    assert flows(price(api, over, KNOCK_OUT)) == [
        ("2026-06-19", "EUR", 1e6, True),
        ("2026-06-19", "USD", -1.09e6, True),
    ]
    average = price(api, over, AVERAGE)
    assert (flows(average), events(average)) == (
        [("2026-06-19", "USD", 14_000, True)],
        [(DAYS[-1], "exercised")],
    )
    assert price(api, hit, AVERAGE)["average_so_far"] == pytest.approx(1.12)


def test_spot_beyond_a_barrier_on_fixings_is_no_hit_until_the_fixing(api):
    beyond = on("03-17T08:00:00Z", spot=1.1301)
    assert price(api, beyond, KNOCK_OUT)["price"] > 100
    daily = price(api, beyond, KNOCK_OUT | {"monitoring": "daily", "schedule": None, "expiry_date": DAYS[-1]})
    assert (daily["price"], "daily_near_barrier" in codes(daily)) == (0, True)


def test_a_knock_in_and_its_knock_out_make_the_vanilla(api):
    terms = KNOCK_OUT | {"window": {"start_date": "2026-04-01"}, "rebate": {"amount": 1e4}}
    both = sum(
        price(api, on("03-16"), terms | {"type": kind}, LOCAL_VOL)["price"]
        for kind in ("knock_in", "knock_out")
    )
    vanilla = price(api, on("03-16"), VANILLA | {"expiry_date": DAYS[-1]}, LOCAL_VOL)["price"]
    assert both == pytest.approx(vanilla + 1e4 * math.exp(-0.04 * 93 / 365), abs=15)


@pytest.mark.parametrize("model", [None, BLACK_SCHOLES, QUICK])
@pytest.mark.parametrize(
    "terms",
    [
        VANILLA | {"strike": None, "strike_delta": 0.25, "notional_currency": "USD"},
        VANILLA | {"type": "knock_in", "lower_barrier": 1.07},
        {"type": "forward", "strike": 1.1, "side": "sell"},
        AMERICAN | {"expiry_date": None},
    ],
)
def test_a_strip_is_the_sum_of_its_dates(api, terms, model):
    sent, days = on("03-16"), DAYS[2:4]
    reply = api.price(sent, terms | {"strip": {"dates": days}}, model)
    alone = [api.price(sent, terms | {"expiry_date": day}, model) for day in days]
    assert [each["price"] for each in reply["fixings"]] == pytest.approx([each["price"] for each in alone])
    assert reply["greeks"] == pytest.approx(
        {name: sum(each["greeks"][name] for each in alone) for name in reply["greeks"]}
    )
    assert reply["risk"]["theta_per_day"]["amount"] == pytest.approx(
        sum(each["risk"]["theta_per_day"]["amount"] for each in alone)
    )
    assert reply["model"]["type"] == alone[0]["model"]["type"]


def test_a_strips_past_dates_are_decided_by_the_history(api):
    reply = price(api, on("03-19", 1.08, 1.1), STRIP, None)
    assert flows(reply) == [("2026-03-20", "EUR", 1e6, False), ("2026-03-20", "USD", -1.09e6, False)]
    assert (reply["status"], len(reply["fixings"])) == ("live", 3)
    assert DAYS[1] in refusal(api, on("03-19", 1.08), STRIP)["message"]


def test_a_target_out_of_reach_has_the_strips_price_greeks_and_thetas(api):
    sent = on("03-16T12:00:00Z", day_weights={"weekend": 0.1}, quotes=[quote("1Y")])
    far = api.price(sent, TARGET | {"leverage": 0, "target": 0.6}, BLACK_SCHOLES)
    strip = api.price(sent, STRIP, BLACK_SCHOLES)
    assert far["price"] == pytest.approx(strip["price"], abs=30)
    for name in ("delta", "gamma", "vega", "rho_domestic", "rho_foreign"):
        assert far["greeks"][name] == pytest.approx(strip["greeks"][name], rel=0.005), name
    assert far["greeks"]["theta"] == pytest.approx(strip["greeks"]["theta"], rel=0.03)
    assert far["risk"]["theta_per_day"]["amount"] == pytest.approx(
        strip["risk"]["theta_per_day"]["amount"], rel=0.03
    )


@pytest.mark.parametrize("trade", [TARGET, AVERAGE, KNOCK_OUT])
def test_time_passes_a_fixing_at_spot(api, trade):
    """With no rates and one volatility, tomorrow's market is today's."""
    quotes = [quote(tenor, domestic_rate=0, foreign_rate=0) for tenor in ("ON", "1Y")]
    today = api.price(on("03-16", quotes=quotes), trade, BLACK_SCHOLES)
    tomorrow = price(api, on("03-17", 1.1, quotes=quotes), trade)["price"]
    assert today["risk"]["theta_per_day"]["amount"] == pytest.approx(tomorrow - today["price"], abs=1)
    later = price(api, on("03-19", 1.1, 1.1, quotes=quotes), trade)
    paid = sum(amount for _, _, amount, is_paid in flows(later) if is_paid)
    (change,) = changes_after(api, on("03-16", quotes=quotes), [trade], BLACK_SCHOLES, days=[3])
    assert change == pytest.approx(later["price"] + paid - today["price"], abs=1)


@pytest.mark.parametrize(
    "trade", [TARGET, AMERICAN, FLEXIBLE | {"window": {"start_date": "2026-05-01"}}, STRIP]
)
def test_an_inverse_pair_is_priced_as_written_alone_and_among_others(api, trade):
    turned = trade | {"pair": "USDEUR", "strike": 0.91}
    rates = {"domestic_rate": 0.02, "foreign_rate": 0.04}
    quoted_that_way = on("03-19", 0.92, 0.9, pair="USDEUR", spot=1 / 1.1, quotes=[quote("1Y", **rates)])
    sent = on("03-19", 1 / 0.92, 1 / 0.9, quotes=[quote("1Y")])
    expected, reply = (api.price(each, turned, BLACK_SCHOLES) for each in (quoted_that_way, sent))
    assert reply["price"] == pytest.approx(expected["price"], abs=20)
    assert flows(reply) == flows(expected)
    for name in ("delta", "rho_domestic", "rho_foreign", "theta"):
        assert reply["greeks"][name] == pytest.approx(expected["greeks"][name], rel=0.005), name
    cash = {"type": "cash", "currency": "USD", "amount": 0}
    total = api.post(
        "/v1/structure", json={"market": sent, "trades": [turned, cash], "model": BLACK_SCHOLES}
    ).json()["total"]
    assert total["price"] == pytest.approx(1.1 * reply["price"], abs=20)
    assert total["greeks"]["delta"] == pytest.approx(
        reply["price"] - reply["greeks"]["delta"] / 1.1, rel=0.005
    )


def test_a_notional_in_ccy2_is_converted_at_the_strike(api):
    in_dollars = price(api, on("03-16"), TARGET | {"notional": 1.09e6, "notional_currency": "USD"})
    assert in_dollars["price"] == pytest.approx(price(api, on("03-16"), TARGET)["price"])


def test_an_american_forward_is_taken_when_the_carry_says(api):
    """The dollar's rate is the higher, so a buyer of euros waits until the expiry."""
    sent, european = on("03-16"), FLEXIBLE | {"exercise": "european"}
    assert price(api, sent, FLEXIBLE)["price"] == pytest.approx(price(api, sent, european)["price"], abs=5)
    sent = on("03-16", quotes=[quote("1Y", domestic_rate=0.0, foreign_rate=0.05)])
    first_day = price(api, sent, european | {"expiry_date": "2026-05-18"})["price"]
    assert price(api, sent, FLEXIBLE | {"window": {"start_date": "2026-05-18"}})["price"] == pytest.approx(
        first_day, abs=5
    )
    assert price(api, on("07-01", *[1.1] * 5), AMERICAN)["events"] == [
        {"date": DAYS[-1], "type": "exercised"}
    ]


def test_the_hybrid_takes_the_place_of_vanna_volga_with_the_pairs_mixing(new_api):
    api, sent = new_api, on("03-16")
    by_default = price(api, sent, AVERAGE, None)
    assert (by_default["model"]["type"], by_default["model"]["mixing"]) == ("local_stochastic_vol", 0.6)
    assert codes(by_default) == ["uncalibrated_pair"]
    parameters = {"attenuation": "survival", "a": 1, "b": 0.5, "c": 0.5}
    assert api.request("PUT", "/v1/calibrations/EURUSD", json=parameters | {"mixing": 0.5}).status_code < 300
    expected = price(api, sent, AVERAGE, HYBRID)["price"]
    for model in ({"type": "vanna_volga"}, {"type": "vanna_volga"} | parameters):
        reply = price(api, sent, AVERAGE, model)
        assert (reply["price"], codes(reply), reply["model"]["source"]) == (
            expected,
            ["model_replaced"],
            "calibration",
        )
        book = portfolio(api, [AVERAGE | {"pair": "EURUSD"}], [sent], model=model, with_greeks=False)
        assert book["results"][0]["price"] == expected


def test_a_book_gives_each_trade_as_alone_and_names_its_model(api):
    sent, barrier = (
        on("03-19", 1.1, 1.08),
        VANILLA | {"type": "knock_out", "upper_barrier": 1.2, "expiry_tenor": "1M"},
    )
    trades = [each | {"pair": "EURUSD"} for each in (*EVERY_KIND, barrier, TARGET | {"strike": 1.08})]
    early = TARGET | {"pair": "EURUSD", "schedule": {"dates": ["2026-03-13", *DAYS]}}
    *results, failed = portfolio(api, [*trades, early], [sent], with_greeks=False)["results"]
    for trade, result in zip(trades, results, strict=True):
        alone = price(api, sent, trade, None)
        assert [result[name] for name in ("price", "warnings", "status")] == [
            alone[name] for name in ("price", "warnings", "status")
        ]
        assert result["model"].items() <= alone["model"].items()
    assert (failed["error"]["code"], "2026-03-13" in failed["error"]["message"]) == ("fixing_missing", True)


def test_by_expiry_adds_up_to_the_slope_in_all_the_quotes(api):
    sent, trades = on("03-16"), [each | {"pair": "EURUSD"} for each in (TARGET, STRIP, AMERICAN)]
    total = portfolio(api, trades, [sent], model=BLACK_SCHOLES, by_expiry=True)["totals"]["EURUSD"]
    expected = sum(slope(api, sent, trade, "atm", BLACK_SCHOLES, 2e-3) for trade in trades)
    assert sum(row["vega"] for row in total["by_expiry"]) == pytest.approx(expected, rel=0.02)


def test_a_target_in_pips_or_cash_warns(api):
    assert [codes(price(api, on("03-16"), TARGET | {"target": target})) for target in (0.3, 500)] == [
        [],
        ["unusual_target"],
    ]


@pytest.mark.parametrize(
    ("trade", "field", "words"),
    [
        (TARGET | {"schedule": {"every": "1D", "count": 521}}, "schedule.count", "520"),
        (TARGET | {"schedule": {"years": [n / 100 for n in range(1, 522)]}}, "schedule.years", "520"),
        (TARGET | {"schedule": {"every": "1M"}}, "schedule.count", "how many"),
        (TARGET | {"schedule": {"every": "1Y", "count": 100}}, "schedule.count", "50 years"),
        (TARGET | {"schedule": {"dates": DAYS[::-1]}}, "schedule.dates[1]", "in order"),
        (TARGET | {"schedule": {}}, "schedule", "exactly one"),
        (TARGET | {"schedule": {"years": [-0.1, 0.1]}}, "past_fixings", "-0.1 years"),
        (TARGET | {"past_fixings": [1.1]}, "past_fixings", "only 0"),
        (TARGET | {"target_count": 2}, "target", "exactly one"),
        (TARGET | {"target": None, "target_count": 2}, "last_payment", "full or none"),
        (TARGET | {"knock_in_level": 1.2}, "knock_in_level", "below"),
        (TARGET | {"expiry_tenor": "1Y"}, "expiry_tenor", "give schedule alone"),
        (TARGET | {"strike": None}, "strike", "Give the strike"),
        (KNOCK_OUT | {"monitoring": "daily"}, "schedule", "monitoring: fixings"),
        (KNOCK_OUT | {"schedule": None}, "schedule", "give the fixings"),
        (KNOCK_OUT | {"expiry_tenor": "1Y"}, "expiry_tenor", "in place of"),
        (
            KNOCK_OUT | {"window": {"start_date": "2026-04-18", "end_date": "2026-04-25"}},
            "window",
            "No fixing",
        ),
        (STRIP | {"delivery_date": "2026-12-01"}, "delivery_date", "own spot date"),
        (FLEXIBLE | {"exercise": "european", "window": {"start_years": 0.1}}, "window", "American"),
        (FLEXIBLE | {"window": {"end_years": 0.1}}, "window.end_years", "runs to the expiry"),
    ],
)
def test_bad_input_names_its_field(api, trade, field, words):
    error = refusal(api, on("03-16"), trade)
    assert (error["field"], words in error["message"]) == (f"trade.{field}", True), error


@pytest.mark.parametrize(
    ("trade", "name", "model"),
    [
        (TARGET, "strike", QUICK),
        (TARGET | {"strike": 1.085}, "target", BLACK_SCHOLES),
        (TARGET | {"strike": 1.075}, "leverage", BLACK_SCHOLES),
        (TARGET | {"strike": 1.1}, "knock_in_level", BLACK_SCHOLES),
        (ACCUMULATOR | {"strike": 1.085}, "upper_barrier", BLACK_SCHOLES),
        (AVERAGE | {"option": None, "notional_currency": "USD"}, "strike", None),
        (FLEXIBLE, "strike", LOCAL_VOL),
    ],
)
def test_the_solver_finds_the_term_that_costs_nothing(api, trade, name, model):
    sent = on("03-16")
    body = {
        "market": sent,
        "trades": [without_none(trade | {name: None})],
        "model": model,
        "solve_for": {"type": name},
    }
    reply = api.post("/v1/solve", json=body | {"with_greeks": False}).json()
    assert price(api, sent, trade | {name: reply["level"]}, model)["price"] == pytest.approx(
        0, abs=reply["tolerance"]
    )
    assert (reply["tolerance"] < 200, "levels_not_priced" in codes(reply)) == (True, False)


def test_one_strike_is_solved_across_the_strips_of_a_forward_extra(api):
    bought = STRIP | {"strike": None}
    sold = bought | {"type": "knock_in", "option": "put", "side": "sell", "lower_barrier": 1.06}
    body = {"market": on("03-16"), "trades": [bought, sold], "solve_for": {"type": "strike"}}
    strike = {"strike": api.post("/v1/solve", json=body).json()["level"], "strip": None}
    legs = [leg | strike | {"expiry_date": day} for leg in (bought, sold) for day in DAYS]
    total = api.post("/v1/structure", json={"market": on("03-16"), "trades": legs}).json()["total"]
    assert total["price"] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    "trade", [ACCUMULATOR, KNOCK_OUT, STRIP | {"type": "knock_out", "upper_barrier": 1.13}]
)
def test_a_barrier_shift_moves_the_barrier_to_come_and_leaves_the_past(api, trade):
    sent = on("03-19", 1.1, 1.1295)
    sides = api.price(sent, trade, BLACK_SCHOLES, two_way={"barrier_shift": 0.001})["two_way"]
    later = trade | {"strip" if "strip" in trade else "schedule": {"dates": DAYS[2:]}}
    lower, mid, upper = (
        price(api, sent, later | {"upper_barrier": 1.13 + by})["price"] for by in (-0.0011, 0, 0.0011)
    )
    assert sides["offer"] - sides["bid"] == pytest.approx(upper - lower, rel=1e-6)
    assert lower < mid < upper


def test_a_ladder_of_spots_and_strikes_gives_the_trade_sent_again(api):
    axes = [{"type": "spot", "levels": [1.08, 1.12]}, {"type": "strike", "levels": [1.07]}]
    body = {"market": on("03-19", 1.1, 1.08), "trades": [TARGET], "model": BLACK_SCHOLES, "axes": axes}
    cells = api.post("/v1/scenarios", json=body).json()["cells"]
    for cell, spot in zip(cells, (1.08, 1.12), strict=True):
        assert (
            cell["price"] == price(api, on("03-19", 1.1, 1.08, spot=spot), TARGET | {"strike": 1.07})["price"]
        )


def test_such_a_quote_can_fit_the_mixing_but_not_vanna_volga(new_api):
    mid = price(new_api, on("03-16"), ACCUMULATOR | {"strike": 1.11}, QUICK)["price"]
    quoted = {"trade": ACCUMULATOR | {"strike": 1.11}, "bid": mid - 100, "ask": mid + 100}
    body = {"market": on("03-16"), "quotes": [quoted]}
    assert mid < 0
    assert new_api.post("/v1/mixing", json=body).json()["model"]["mixing"] == pytest.approx(0.5, abs=0.03)
    refused = new_api.post("/v1/calibrations/EURUSD", json=body).json()
    assert refused["errors"][0]["field"] == "quotes[0].trade"
