"""Spreads on spot and points, and solving at the bid or the offer and for an amount."""

import copy
import math

import pytest

from app.schemas.solve import SolveReply
from tests.service.test_two_way import CALL, KNOCK_OUT, SOLD, TOUCH, market, quote, value

POINTS = {1: (220.0, 6.0), 0.25: (50.0, 2.0)}
FORWARD = {"type": "forward", "strike": 1.05, "expiry_years": 1, "notional": 1e6}
MILLION = {"notional": 1e6}
COLLAR = [CALL | MILLION | {"option": "put", "strike": 1.05}, CALL | MILLION | SOLD | {"strike": None}]


def dealing(times=1.0, vols=1.0, implied="foreign_rate"):
    """Spot is 1.0998/1.1002, and the one-year points are 217/223."""
    sent = market(vols) | {"spot_spread": 0.0004 * times}
    for each in sent["quotes"]:
        points, spread = POINTS[each["expiry_years"]]
        each |= {implied: None, "forward_points": points, "forward_points_spread": spread * times}
    return sent


def part(found, source):
    return sum(each["offer"] for each in found["parts"] if each["source"] == source)


def test_a_forward_is_dealt_at_the_outrights_bid_and_offer(api):
    found = quote(api, dealing(), [FORWARD])
    outrights = [1.0998 + 0.0217, 1.1002 + 0.0223]
    assert [found["bid"], found["offer"]] == pytest.approx(
        [1e6 * math.exp(-0.03) * (at - 1.05) for at in outrights]
    )
    assert [each["source"] for each in found["parts"]] == ["spot", "forward_points"]
    assert found["warnings"] == []


@pytest.mark.parametrize("implied", ["foreign_rate", "domestic_rate"])
@pytest.mark.parametrize("rates", ["continuous", "money_market"])
@pytest.mark.parametrize(
    ("trades", "within"),
    [
        ([FORWARD | {"expiry_years": 0.6}], 1e-6),
        ([FORWARD | {"expiry_years": 2}, FORWARD | SOLD | {"expiry_years": 0.1}], 1e-6),
        ([FORWARD | {"pair": "USDEUR", "strike": 0.8, "expiry_years": 0.6}], 1e-6),
        ([KNOCK_OUT | {"expiry_years": 1, "upper_barrier": 1.5}], 1e-4),
        ([CALL], 2e-3),
    ],
)
def test_each_part_is_the_slope_in_its_quote_times_half_the_spread(api, trades, within, rates, implied):
    sent = dealing(implied=implied) | {"conventions": {"rates": rates}}

    def slope(name, step, place=None):
        up, down = copy.deepcopy(sent), copy.deepcopy(sent)
        for moved, by in ((up, step), (down, -step)):
            (moved if place is None else moved["quotes"][place])[name] += by
        return abs(value(api, up, trades) - value(api, down, trades)) / (2 * step)

    found = quote(api, sent, trades)
    assert part(found, "spot") == pytest.approx(slope("spot", 1e-5) * 0.0002, rel=within)
    expected = slope("forward_points", 0.1, 0) * 3.0 + slope("forward_points", 0.1, 1) * 1.0
    assert part(found, "forward_points") == pytest.approx(expected, rel=within)


def test_the_bounds_allow_for_the_spreads_and_still_hold(api):
    synthetic = [
        CALL | MILLION | {"strike": 1.05, "expiry_years": 1, **more}
        for more in ({}, SOLD | {"option": "put"})
    ]
    found, forward = quote(api, dealing(), synthetic), quote(api, dealing(), [FORWARD])
    assert (found["bid"], found["offer"]) == pytest.approx((forward["bid"], forward["offer"]), abs=0.5)
    assert quote(api, dealing(10, 50), [CALL | {"strike": 1.3}])["bid"] == pytest.approx(0.0, abs=1e-9)
    assert quote(api, dealing(10, 50), [TOUCH])["offer"] == pytest.approx(math.exp(-0.03 * 0.6))


def test_a_spread_that_is_missing_or_in_the_wrong_unit_is_named(api):
    def said(sent):
        return " ".join(each["message"] for each in quote(api, sent, [FORWARD])["warnings"])

    assert "give the market spot_spread" in said(market())
    assert "Give the market spot_spread" in said(dealing() | {"spot_spread": None})
    assert "1-year quote forward_points_spread" in said(market() | {"spot_spread": 0.0004})
    assert said(dealing() | {"spot_spread": 0}) == ""
    assert "for 0.5 pips, send 5e-05" in said(dealing() | {"spot_spread": 0.5})
    body = {"market": dealing() | {"spot_spread": 4}, "trade": FORWARD, "two_way": {}}
    assert api.refusal("/v1/price", body)["errors"][0]["field"] == "market.spot_spread"


def solved(api, trades, solve_for, target, model=None, shift=0.0):
    """The reply, once /v1/structure has shown that its level meets the target."""
    body = {
        "market": dealing(),
        "trades": trades,
        "solve_for": solve_for,
        "model": model,
        "with_greeks": False,
    }
    body |= {"target": {"type": "premium", **target}, "two_way": {"barrier_shift": shift} if shift else None}
    reply = api.answer("/v1/solve", body, SolveReply)
    moved = {solve_for["type"]: reply["level"]}
    final = [
        trade | moved if leg in reply["solve_for"]["legs"] else trade for leg, trade in enumerate(trades)
    ]
    found, side = quote(api, dealing(), final, shift, model), target.get("at", "price")
    reached = found[side] / (1.1 if target.get("currency") == "EUR" else 1.0)
    assert abs(reached - target.get("value", 0.0)) <= reply["tolerance"]
    assert "at" not in target or reply["two_way"][side] == pytest.approx(found[side], abs=1e-6)
    return reply


@pytest.mark.parametrize("model", ["vanna_volga", "local_vol"])
def test_a_collar_that_is_free_at_the_offer_gives_up_more(api, model):
    targets = {"at": "offer"}, {}, {"at": "bid"}
    offer, mid, bid = (
        solved(api, COLLAR, {"type": "strike"}, each, {"type": model})["level"] for each in targets
    )
    assert offer < mid < bid


def test_the_forward_that_is_free_at_the_offer_is_struck_at_the_outrights_offer(api):
    reply = solved(api, [FORWARD | {"strike": None}], {"type": "strike"}, {"at": "offer"})
    assert reply["level"] == pytest.approx(1.1002 + 0.0223, abs=1e-9)


def test_a_barrier_is_solved_at_the_bid_with_its_shift(api):
    target = {"at": "bid", "value": 9000, "currency": "EUR"}
    reply = solved(api, [KNOCK_OUT | MILLION], {"type": "upper_barrier"}, target, shift=0.002)
    assert "barrier_shift" in [each["source"] for each in reply["two_way"]["parts"]]


@pytest.mark.parametrize("currency", ["EUR", "USD"])
def test_a_notional_is_the_ratio_of_the_premiums(api, currency):
    sold = CALL | SOLD | {"strike": 1.2, "notional_currency": currency}
    reply = solved(api, [COLLAR[0], sold], {"type": "notional"}, {})
    assert reply["level"] == pytest.approx(-value(api, dealing(), COLLAR[:1]) / value(api, dealing(), [sold]))
    assert (reply["solve_for"]["legs"], reply["warnings"]) == ([1], [])
    assert solved(api, [COLLAR[0], sold], {"type": "notional"}, {"at": "offer"})["level"] > reply["level"]


def test_a_budget_buys_a_payout(api):
    touch = TOUCH | {"upper_barrier": 1.2}
    reply = solved(api, [touch], {"type": "payout"}, {"at": "offer", "value": 5e8})
    assert reply["level"] == pytest.approx(5e8 / quote(api, dealing(), [touch])["offer"])


@pytest.mark.parametrize(
    ("trades", "field"),
    [
        ([COLLAR[0], CALL], "target.value"),
        ([TOUCH], "solve_for.type"),
        ([COLLAR[0], CALL | {"notional": 2e6}], "solve_for.legs"),
        ([COLLAR[0], CALL, CALL | {"notional_currency": "USD"}], "solve_for.legs"),
    ],
)
def test_a_notional_that_cannot_be_found_is_refused(api, trades, field):
    body = {"market": dealing(), "trades": trades, "solve_for": {"type": "notional"}}
    assert api.refusal("/v1/solve", body)["errors"][0]["field"] == field
