"""The morning's risk, against markets that are moved by hand and priced as a book."""

import pytest

from tests.report_books import (
    CALL,
    EURUSD,
    MARKETS,
    TRADES,
    USDJPY,
    priced,
    report,
    shifted,
    value,
    with_currencies,
)
from tests.service import codes

KNOCK_OUT = CALL | {"type": "knock_out", "strike": 1.07, "upper_barrier": 1.11}


def row(rows, **keys):
    (found,) = (each for each in rows if keys.items() <= each.items())
    return found


def test_delta_vega_and_the_ladder_are_those_of_moved_markets(api):
    risk, base = report(api, "risk"), value(api)
    assert risk["value"] == pytest.approx(base, rel=1e-12)
    up, down = (value(api, with_currencies(MARKETS, JPY=1 + step)) for step in (1e-7, -1e-7))
    assert risk["delta_by_currency"]["JPY"] / 149.5 == pytest.approx((up - down) / 2e-7, rel=1e-4)
    for name, field in (("vega", "atm"), ("rr25", "rr25"), ("bf10", "bf10")):
        up, down = (value(api, shifted(MARKETS, field, step, "USDJPY", "3M")) for step in (1e-6, -1e-6))
        assert row(risk["vega"], pair="USDJPY", expiry="3M")[name] == pytest.approx(
            (up - down) / 2e-4, rel=1e-3
        )
    rung = row(risk["ladder"], pair="USDJPY", shift=-0.05)
    total = priced(api, with_currencies(MARKETS, JPY=1 / 0.95))["totals"]["USDJPY"]
    assert [rung["value"] * rung["spot"], rung["delta"], rung["gamma"] * 100 / rung["spot"]] == pytest.approx(
        [total["price"], total["greeks"]["delta"], total["greeks"]["gamma"]], rel=1e-5
    )


def test_rate_risk_moves_each_number_as_it_was_sent(api):
    quotes = [
        {name: each for name, each in quote.items() if name != "foreign_rate"}
        | {"forward_points": 3.0 * place**2}
        for place, quote in enumerate(EURUSD["quotes"])
    ]
    markets = [EURUSD | {"quotes": quotes, "conventions": {"rates": "money_market"}}]
    trades = [each for each in TRADES if each["pair"] == "EURUSD"] + [CALL | {"delivery_date": "2027-01-20"}]
    base = value(api, markets, trades)
    for each in report(api, "risk", markets=markets, trades=trades)["rates"]:
        rate, points = (
            value(api, shifted(markets, field, size, tenor=each["expiry"]), trades) - base
            for field, size in (("domestic_rate", 1e-4), ("forward_points", 0.1))
        )
        assert each["domestic_rate"] == pytest.approx(rate, abs=1e-6)
        assert each["forward_points"] == pytest.approx(10 * points, rel=0.01, abs=0.01)
        assert each["foreign_rate"] is None


@pytest.mark.parametrize("model", [None, {"type": "local_vol"}], ids=["vanna_volga", "local_vol"])
def test_barriers_are_netted_and_only_those_watched_today_jump(api, model):
    market = EURUSD | {"quotes": EURUSD["quotes"][3:5]}
    trades = [KNOCK_OUT, KNOCK_OUT | {"side": "sell", "notional": 4e6}, KNOCK_OUT | {"monitoring": "expiry"}]
    (barrier,) = report(api, "risk", markets=[market], trades=trades, model=model, ladder_shifts=[])[
        "barriers"
    ]
    near = api.price(market | {"spot": 1.11 - 1e-6}, KNOCK_OUT, model)["greeks"]["delta"]
    assert (barrier["trades"], barrier["later_trades"], barrier["side"]) == (3, 1, "upper")
    assert barrier["delta_jump"] == pytest.approx(-0.6 * near, rel=0.01)
    assert barrier["value_jump"] == pytest.approx(0, abs=1)
    assert [barrier["later_value_jump"], barrier["later_delta_jump"]] == pytest.approx([-0.04 * 1e7, -1e7])
    assert barrier["touch_probability"] == pytest.approx(
        api.price(market, KNOCK_OUT)["explain"]["touch_probability"]
    )


def test_the_chance_of_a_touch_in_a_day_is_that_of_an_overnight_touch(api):
    touch = {"pair": "EURUSD", "type": "one_touch", "lower_barrier": 1.081}
    (barrier,) = report(api, "risk", trades=[touch | {"expiry_tenor": "3M"}])["barriers"]
    overnight = api.price(EURUSD, touch | {"expiry_tenor": "ON"})["explain"]["touch_probability"]
    assert barrier["touch_probability_one_day"] == pytest.approx(overnight)
    assert barrier["pips"] == pytest.approx(40)


def test_a_trade_on_the_inverse_pair_nets_with_its_twin(api):
    trade = KNOCK_OUT | {"pair": "USDJPY", "strike": 149.4, "upper_barrier": 153, "expiry_date": "2026-04-01"}
    twin = {"pair": "JPYUSD", "type": "knock_out", "option": "put", "strike": 1 / 149.4, "side": "sell"}
    twin |= {"lower_barrier": 1 / 153, "notional": 149.4e7, "expiry_date": "2026-04-01"}
    risk = report(api, "risk", markets=[USDJPY], trades=[trade, twin])
    (barrier,), (strike,) = risk["barriers"], risk["expiries"]
    amounts = [barrier["delta_jump"], strike["notional"], *risk["delta_by_currency"].values()]
    amounts += [each[name] for each in risk["ladder"] for name in ("value", "delta", "gamma")]
    amounts += [each["rr25"] for each in risk["vega"]] + [each["foreign_rate"] for each in risk["rates"]]
    assert amounts == pytest.approx([0] * len(amounts), abs=1)
    assert (barrier["level"], barrier["trades"], strike["strike"], strike["near"]) == (153, 2, 149.4, True)


def test_expiries_go_by_date_cut_and_strike(api):
    soon = CALL | {"expiry_date": "2026-03-18", "strike": 1.1}
    knock_in = soon | {"type": "knock_in", "upper_barrier": 1.2}
    trades = [
        soon,
        soon | {"option": "put", "side": "sell", "notional": 3e6},
        knock_in,
        soon | {"cut": "tokyo"},
        CALL,
    ]
    found = report(api, "risk", trades=trades)["expiries"]
    assert [(each["cut"], each["notional"], each["not_knocked_in"], each["near"]) for each in found] == [
        ("new_york", 7e6, 1e7, False),
        ("tokyo", 1e7, 0, False),
    ]


def test_a_group_is_its_trades_alone_and_a_failure_spares_the_rest(api):
    trades = [each | {"tags": {"desk": "AB"[place % 2]}} for place, each in enumerate(TRADES[:12])]
    risk = report(api, "risk", trades=[*trades, CALL | {"expiry_date": "2026-03-02"}], group_by=["desk"])
    alone, (first, _) = report(api, "risk", trades=trades[::2]), risk["groups"]
    assert first["tags"] == {"desk": "A"}
    assert first["delta_by_currency"] == pytest.approx(alone["delta_by_currency"])
    assert sorted(each["vega"] for each in first["vega"]) == pytest.approx(
        sorted(each["vega"] for each in alone["vega"])
    )
    assert [(each["trade"], each["error"]["code"]) for each in risk["failures"]] == [(12, "expired")]
    assert "partial_total" in codes(risk)


def test_a_strip_counts_as_its_dates(api):
    days, terms = ["2026-04-01", "2026-04-15"], {k: v for k, v in KNOCK_OUT.items() if k != "expiry_date"}
    strip = report(api, "risk", trades=[terms | {"strip": {"dates": days}}])
    apart = report(api, "risk", trades=[terms | {"expiry_date": day} for day in days])
    assert strip["barriers"][0]["delta_jump"] == pytest.approx(apart["barriers"][0]["delta_jump"])
    assert [(each["date"], each["notional"]) for each in strip["expiries"]] == [(day, 1e7) for day in days]
