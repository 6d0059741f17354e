"""Random books are walked day by day over simulated paths until all is settled.

The flows that the service reports must equal the payoffs, which are worked out here directly from each path.
"""

import math
import random
from datetime import date

import numpy as np
import pytest

from tests.desk_markets import market, quote
from tests.sample_book import portfolio

DAYS = np.busday_offset("2026-03-02", np.arange(34)).tolist()
LAST_EXPIRY, CURRENCIES = 24, ("EUR", "USD")
OPTIONS = ("vanilla", "knock_out", "knock_in", "kiko")
KINDS = (*OPTIONS, "forward", "digital", "one_touch", "no_touch")


def simulated_path(draw):
    """Each business day's high, low and fixing, from eight steps a day."""
    path, spot = [], 1.1
    for day in DAYS:
        seen = [spot := spot * math.exp(draw.gauss(0.0, 0.0025)) for _ in range(8)]
        path.append({"date": str(day), "high": max(seen), "low": min(seen), "fixing": spot})
    return path


def random_trade(draw, path):
    """Its days are given as places in DAYS, where the spot date is always two places on."""
    kind, dealt = draw.choice(KINDS), draw.randrange(8)
    expiry, spot = draw.randrange(dealt + 4, LAST_EXPIRY), path[dealt]["fixing"]
    trade = {"type": kind, "side": draw.choice(["buy", "sell"]), "trade_date": dealt, "expiry_date": expiry}
    if "touch" not in kind:
        trade["strike"] = spot * draw.uniform(0.98, 1.02)
    if kind in (*OPTIONS, "digital"):
        trade["option"] = draw.choice(["call", "put"])
    if kind in (*OPTIONS, "forward"):
        trade |= {"notional": 1e6, "notional_currency": draw.choice(CURRENCIES)}
        if draw.random() < 0.4:
            trade |= {"settlement": "cash", "settlement_currency": draw.choice(CURRENCIES)}
    else:
        trade |= {"payout": 1e5, "payout_currency": draw.choice(CURRENCIES)}
    if draw.random() < 0.3:
        trade["delivery_date"] = expiry + draw.randrange(1, 8)
    if draw.random() < 0.5:
        trade["deal_premium"] = {"amount": draw.randrange(1, 9000), "currency": draw.choice(CURRENCIES)}
    if kind not in ("vanilla", "forward") and (kind != "digital" or draw.random() < 0.5):
        trade |= random_barriers(draw, kind, spot, dealt, expiry)
    return trade


def random_barriers(draw, kind, spot, dealt, expiry):
    levels = {
        "lower_barrier": spot * draw.uniform(0.97, 0.998),
        "upper_barrier": spot * draw.uniform(1.002, 1.03),
    }
    terms = dict(draw.sample(sorted(levels.items()), 2 if kind == "kiko" else draw.choice([1, 1, 2])))
    terms["monitoring"] = draw.choice(["continuous", "continuous", "daily", "expiry"])
    if terms["monitoring"] != "expiry" and draw.random() < 0.4:
        start, end = sorted(draw.sample(range(dealt, expiry), 2))
        terms["window"] = draw.choice(
            [{"start_date": start}, {"end_date": end}, {"start_date": start, "end_date": end}]
        )
    if kind == "kiko":
        terms["knock_in"] = draw.choice(["lower", "upper"])
    pay_at = "expiry" if kind == "knock_in" else draw.choice(["hit", "expiry"])
    if kind == "one_touch":
        terms["pay_at"] = pay_at
    if kind in OPTIONS and draw.random() < 0.5:
        terms["rebate"] = {"amount": 5000, "currency": draw.choice(CURRENCIES), "pay_at": pay_at}
    return terms


def with_dates(terms):
    return {
        name: str(DAYS[value]) if name.endswith("_date") else with_dates(value) if name == "window" else value
        for name, value in terms.items()
    }


def first_hit(trade, path, side):
    """The place of the day on which this barrier was hit, or infinity."""
    if (level := trade.get(f"{side}_barrier")) is None:
        return math.inf
    window, expiry, outward = trade.get("window", {}), trade["expiry_date"], 1 if side == "upper" else -1
    first = expiry if trade["monitoring"] == "expiry" else window.get("start_date", -1)
    last = window.get("end_date", expiry)
    for day in range(max(first, trade["trade_date"] + 1), last + 1):
        is_watched_all_day = trade["monitoring"] == "continuous" and first < day < last
        seen = path[day][("high" if side == "upper" else "low") if is_watched_all_day else "fixing"]
        if outward * (seen - level) >= 0:
            return day
    return math.inf


def claim_flows(trade, fixing, delivery):
    """What a trade that has survived its barriers pays."""
    side = {"call": 1, "put": -1, None: 0}[trade.get("option")]
    if "payout" in trade:
        pays = side * (fixing - trade.get("strike", 0)) >= 0
        return [(delivery, trade["payout_currency"], trade["payout"])] * pays
    strike = trade["strike"]
    if side and side * (fixing - strike) <= 0:
        return []
    euros = (side or 1) * trade["notional"] / (strike if trade["notional_currency"] == "USD" else 1)
    if "settlement" not in trade:
        return [(delivery, "EUR", euros), (delivery, "USD", -euros * strike)]
    currency = trade["settlement_currency"]
    return [(delivery, currency, euros * (fixing - strike) / (fixing if currency == "EUR" else 1))]


def payoff_flows(trade, path):
    kind, delivery = trade["type"], trade.get("delivery_date", trade["expiry_date"] + 2)
    hits = {side: first_hit(trade, path, side) for side in ("lower", "upper")}
    knocked_in = hits.pop(trade["knock_in"]) if kind == "kiko" else min(hits.values())
    hit = min(hits.values())
    is_alive = hit < math.inf if kind in ("knock_in", "one_touch") else hit == math.inf
    flows = []
    if is_alive and (kind != "kiko" or knocked_in < math.inf):
        paid_on = hit + 2 if trade.get("pay_at") == "hit" else delivery
        flows = claim_flows(trade, path[trade["expiry_date"]]["fixing"], paid_on)
    if (rebate := trade.get("rebate")) and not is_alive:
        flows.append(
            (hit + 2 if rebate["pay_at"] == "hit" else delivery, rebate["currency"], rebate["amount"])
        )
    if premium := trade.get("deal_premium"):
        flows.append((trade["trade_date"] + 2, premium["currency"], -premium["amount"]))
    sign = 1 if trade["side"] == "buy" else -1
    return sorted((DAYS[day], currency, sign * amount) for day, currency, amount in flows)


def listed(flows):
    return sorted((date.fromisoformat(each["date"]), each["currency"], each["amount"]) for each in flows)


def same(flows):
    return [(day, currency, pytest.approx(amount, rel=1e-9)) for day, currency, amount in flows]


@pytest.mark.parametrize("seed", range(4))
def test_the_flows_of_a_walked_book_are_its_payoffs(api, seed):
    draw = random.Random(seed)
    path = simulated_path(draw)
    trades = [random_trade(draw, path) for _ in range(150)]
    sent = [with_dates(trade) | {"pair": "EURUSD"} for trade in trades]
    payoffs, statuses = [payoff_flows(trade, path) for trade in trades], set()
    # With no interest, a flow is worth its face, and a late delivery changes no exercise.
    quotes = quote("1Y", domestic_rate=0, foreign_rate=0)
    for place, today in enumerate(DAYS):
        spot, history = path[place]["fixing"], path[: place + 1]
        now = market(quotes, on=str(today), spot=spot, calendar="weekends_only", history=history)
        rows = portfolio(api, sent, [now], with_cash_flows=True, with_greeks=False)["results"]
        for trade, row, payoff in zip(trades, rows, payoffs, strict=True):
            if trade["trade_date"] > place:
                assert row["error"]["code"] == "not_yet_dealt"
                continue
            flows = row["cash_flows"]
            paid = listed(each for each in flows if each["paid"])
            assert paid == same([flow for flow in payoff if flow[0] <= today]), (trade, today)
            statuses.add(row["status"])
            if row["status"] != "live":
                assert listed(flows) == same(payoff), (trade, today)
                due = [each for each in flows if not each["paid"] and each["kind"] != "premium"]
                worth = sum(each["amount"] * (spot if each["currency"] == "EUR" else 1) for each in due)
                assert row["price"] == pytest.approx(worth, abs=1e-6), (trade, today)
    assert statuses == {"live", "awaiting_settlement", "closed"}
    assert {row["status"] for row in rows} == {"closed"}
