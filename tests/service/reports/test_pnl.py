"""A day's profit, against the values and cash flows of the two days' own books."""

import math
import random
from datetime import date, timedelta
from itertools import pairwise

import pytest

from tests.report_books import CALL, EURUSD, MARKETS, TRADES, priced, report, shifted, value, with_currencies
from tests.service import codes

STEPS = ("time", "spot", "rates", "atm", "smile", "model", "events", "deals", "translation")
TUESDAY = [each | {"valuation_date": "2026-03-17"} for each in MARKETS]
TOUCH = {"id": "t", "pair": "EURUSD", "type": "one_touch", "upper_barrier": 1.1, "expiry_date": "2026-06-17"}
TOUCH |= {"trade_date": "2026-03-16", "payout": 5e5, "pay_at": "hit", "side": "sell"}


def explain(api, markets, trades=TRADES, later_trades=None, first=MARKETS, **more):
    before, after = {"markets": first, "trades": trades}, {"markets": markets, "trades": later_trades}
    reply = report(api, "pnl", before=before, after=after, **more)
    for each in reply["by_trade"]:
        assert sum(each[step] for step in STEPS) == pytest.approx(each["pnl"], abs=1e-6)
    return reply


def steps_taken(explained):
    return {step for step in STEPS if explained[step]}


@pytest.mark.parametrize(
    ("field", "step"), [("atm", "atm"), ("rr25", "smile"), ("bf10", "smile"), ("domestic_rate", "rates")]
)
def test_one_kind_of_quote_moves_one_step_and_the_greeks_foresee_it(api, field, step):
    markets = shifted(MARKETS, field, 1e-4)
    total = explain(api, markets)["total"]
    assert steps_taken(total) == {step}
    assert total[step] == pytest.approx(value(api, markets) - value(api))
    assert abs(total["gap"]) < 0.02 * abs(total["pnl"])


def test_time_is_theta_and_a_forward_has_no_volatility(api):
    forward = {
        "pair": "EURUSD",
        "type": "forward",
        "strike": 1.09,
        "notional": 1e7,
        "expiry_date": "2026-05-20",
    }
    call, bought = explain(api, TUESDAY, [CALL, forward])["by_trade"]
    assert call["time"] == pytest.approx(api.price(EURUSD, CALL)["risk"]["theta_per_day"]["amount"])
    assert (steps_taken(call), steps_taken(bought)) == ({"time", "atm"}, {"time"})


def test_a_new_calibration_is_the_model_step(new_api):
    before = {"markets": MARKETS, "trades": TRADES, "calibrations_as_of": "2020-01-01T00:00:00Z"}
    old = value(new_api)
    new_api.request(
        "PUT", "/v1/calibrations/EURUSD", json={"attenuation": "survival", "a": 0.9, "b": 0.1, "c": 0.3}
    )
    total = report(new_api, "pnl", before=before, after={"markets": MARKETS})["total"]
    assert steps_taken(total) == {"model"}
    assert total["model"] == pytest.approx(value(new_api) - old)


def test_marking_a_sold_touch_as_touched_loses_its_payout_once(api):
    marked, worth = TOUCH | {"touched": ["upper"]}, value(api, trades=[TOUCH])
    reply = explain(api, MARKETS, [TOUCH], [marked])
    assert (steps_taken(reply["total"]), reply["paid"]) == ({"events"}, {"USD": -5e5})
    assert reply["total"]["pnl"] == pytest.approx(-5e5 - worth)
    history = [{"date": "2026-03-17", "high": 1.102, "low": 1.08, "fixing": 1.085}]
    for markets in (TUESDAY, [EURUSD | {"valuation_date": "2026-03-19", "history": history}]):
        assert explain(api, markets, [marked], [marked])["total"]["pnl"] == 0


def test_deals_are_matched_by_id_and_a_failure_is_no_deal(api):
    kept, gone, doubled, broken, new = (CALL | {"id": name} for name in "abcde")
    new["deal_premium"] = {"amount": 1e5, "currency": "USD", "date": "2026-03-18"}
    later = [new, doubled | {"notional": 2e7}, broken | {"pair": "EURUDS"}, kept]
    reply, worth = explain(api, MARKETS, [kept, gone, doubled, broken], later), value(api, trades=[CALL])
    assert {each["id"]: (each["deal"], each["deals"]) for each in reply["by_trade"]} == {
        "a": ("kept", 0),
        "b": ("removed", pytest.approx(-worth)),
        "c": ("amended", pytest.approx(worth)),
        "e": ("new", pytest.approx(worth - 1e5)),
    }
    assert [each["error"]["field"] for each in reply["failures"]] == ["after.trades[2].pair"]


def test_dropping_a_trade_that_has_settled_makes_no_profit(api):
    spot_deal = {"id": "s", "pair": "EURUSD", "type": "forward", "strike": 1.0, "notional": 1e6}
    reply = explain(api, TUESDAY, [spot_deal | {"delivery_date": "2026-03-17"}], [])
    assert (reply["total"]["deals"], reply["paid"]) == (0, {"EUR": 1e6, "USD": -1e6})


def test_doubtful_matches_warn_and_a_missing_market_fails_its_trades(api):
    by_tenor = {name: each for name, each in CALL.items() if name != "expiry_date"} | {"expiry_tenor": "2W"}
    assert {"ids_not_unique", "expiry_moved"} <= set(codes(explain(api, TUESDAY, [by_tenor], [by_tenor])))
    reply = explain(api, TUESDAY[1:], [CALL])
    assert (reply["priced"], reply["failures"][0]["error"]["field"]) == (0, "after.markets")
    days = {"before": {"markets": TUESDAY, "trades": [CALL]}, "after": {"markets": MARKETS}}
    assert "Swap" in api.refusal("/v1/portfolio/pnl", days | {"report_currency": "USD"})["detail"]


def simulated_month():
    """EURUSD on each business day, with the history up to that day's close."""
    draw, market, days = random.Random(3), EURUSD | {"history": []}, []
    for day in (date(2026, 3, 16) + timedelta(count) for count in range(32)):
        if day.weekday() < 5:
            (moved,) = with_currencies([market], EUR=math.exp(draw.gauss(0.001, 0.006)))
            for field, size in (("atm", 0.001), ("rr25", 0.0001), ("domestic_rate", 0.0003)):
                (moved,) = shifted([moved], field, draw.gauss(0, size))
            low, high = sorted([market["spot"], moved["spot"]])
            record = {
                "date": str(day),
                "high": high * 1.004,
                "low": low / 1.004,
                "fixing": moved["spot"] * 1.001,
            }
            market = moved | {"valuation_date": str(day), "history": [*market["history"], record]}
            days.append(market)
    return days


def test_a_month_of_profits_is_the_change_in_value_plus_the_cash_paid(api):
    """Each day's cash is taken from the last day's own list of flows, and converted at that day's spot."""
    days, dealt = simulated_month(), {"trade_date": "2026-03-16"}
    trades = [each | dealt for each in TRADES if each["pair"] == "EURUSD"]
    for number, expiry in enumerate(["2026-03-20", "2026-03-31", "2026-04-09", "2026-04-15"]):
        call = CALL | dealt | {"expiry_date": expiry, "strike": 1.07 + 0.01 * number}
        trades += [call, call | {"option": "put", "settlement": "cash", "settlement_currency": "EUR"}]
        trades += [
            call | {"type": "knock_out", "upper_barrier": 1.11, "rebate": {"amount": 1e4, "pay_at": "hit"}}
        ]
        trades += [TOUCH | {"upper_barrier": 1.1 + 0.005 * number, "payout_currency": "EUR"}]
    premium = {"amount": 9e4, "currency": "USD", "date": "2026-03-27"}
    later_deal = CALL | {"trade_date": "2026-03-25", "deal_premium": premium}
    replies = [
        explain(api, [second], [*trades, later_deal], first=[first]) for first, second in pairwise(days)
    ]

    last = priced(api, days[-1:], [*trades, later_deal], with_cash_flows=True)
    spots = {each["valuation_date"]: each["spot"] for each in days}
    flows = [each for each in last["cash_flows"]["by_date"] if each["paid"]]
    cash = sum(each["amount"] * (spots[each["date"]] if each["currency"] == "EUR" else 1) for each in flows)
    change = last["grand_total"]["price"] - value(api, days[:1], trades)
    assert sum(each["total"]["pnl"] for each in replies) == pytest.approx(change + cash, abs=1e-4)
    assert set().union(*(steps_taken(each["total"]) for each in replies)) == set(STEPS) - {
        "model",
        "translation",
    }
    events = {event["type"] for each in last["results"] for event in each["events"]}
    assert {"hit_upper", "exercised", "lapsed"} <= events


def test_a_target_forward_passes_a_fixing_in_all_three_reports(api):
    trade = {"pair": "EURUSD", "type": "target_forward", "option": "call", "strike": 1.08, "notional": 1e6}
    trade |= {"schedule": {"dates": ["2026-03-17", "2026-04-17"]}, "target": 0.05, "last_payment": "full"}
    flat, second = (
        {"type": "black_scholes"},
        [TUESDAY[0] | {"history": [{"date": "2026-03-17", "fixing": 1.087}]}],
    )
    total, worth = explain(api, second, [trade], model=flat)["total"], value(api, trades=[trade], model=flat)
    assert total["pnl"] == pytest.approx(value(api, second, [trade], model=flat) - worth)
    assert total["events"] == pytest.approx(0.002 * 1e6, rel=0.1)
    stress = report(api, "scenarios", trades=[trade], model=flat, scenarios=[{"name": "a", "days": 1}])
    assert stress["scenarios"][0]["pnl"] == pytest.approx(total["time"])
    assert report(api, "risk", trades=[trade], model=flat)["value"] == pytest.approx(worth)


@pytest.mark.parametrize("model", [None, {"type": "local_vol"}], ids=["vanna_volga", "local_vol"])
def test_hours_pass_through_a_cut_for_trades_on_the_inverse_pair(api, model):
    undated = {name: each for name, each in EURUSD.items() if name != "valuation_date"} | {
        "quotes": EURUSD["quotes"][2:4]
    }
    first = undated | {"valuation_time": "2026-03-16T08:00:00Z"}
    second = undated | {
        "valuation_time": "2026-03-16T16:00:00Z",
        "spot": 1.088,
        "history": [{"date": "2026-03-16", "fixing": 1.087}],
    }
    put = CALL | {"pair": "USDEUR", "option": "put", "strike": 1 / 1.08, "notional": 1.08e7}
    trades = [put | {"expiry_date": "2026-03-16", "settlement": "cash", "settlement_currency": "USD"}, put]
    reply = explain(api, [second], trades, first=[first], model=model)
    assert reply["total"]["pnl"] == pytest.approx(
        value(api, [second], trades, model=model) - value(api, [first], trades, model=model)
    )
    assert reply["by_trade"][0]["events"] == pytest.approx(-0.001 * 1e7)
    assert steps_taken(reply["total"]) <= {"time", "spot", "atm", "events", "translation"}
    assert "step_skipped" not in codes(reply)
