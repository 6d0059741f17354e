"""Pools of trades shaped like the paper's (§6), and model-made quotes for them. None is market data."""

import numpy as np
from pydantic import TypeAdapter
from scipy.special import ndtri

from app.core.risk.book import price_book
from app.schemas.market import Market
from app.schemas.trades import Trade
from app.service.requests.market import read_market
from app.service.requests.trades import BookBuilder

EXPIRIES = (0.25, 1.0)
_TRADE = TypeAdapter(Trade)


def made_up_market(pair, spot, atm, rr25, bf25):
    quote = {"atm": atm, "rr25": rr25, "bf25": bf25, "domestic_rate": 0.013, "foreign_rate": 0.02}
    return {"pair": pair, "spot": spot, "quotes": [{"expiry_years": years, **quote} for years in EXPIRIES]}


MILD = made_up_market("USDCHF", 1.0902, 0.1685, -0.013, 0.0104)
STEEP = made_up_market("USDJPY", 95.47, 0.17, -0.07, 0.004)


def barrier(market, years, chance, side):
    """Above spot (`side` 1) or below it (−1), with about that chance of a touch."""
    return market["spot"] * float(np.exp(-side * ndtri(chance / 2) * market["quotes"][0]["atm"] * years**0.5))


def one_touch(market, years, chance, side):
    name = "upper_barrier" if side > 0 else "lower_barrier"
    return {"type": "one_touch", "expiry_years": years, name: barrier(market, years, chance, side)}


def one_touches(market, chances=(0.2, 0.4, 0.6, 0.8)):
    return [
        one_touch(market, years, each, side) for years in EXPIRIES for each in chances for side in (1, -1)
    ]


def paper_pool(market):
    """At each expiry, 8 reverse knock-outs and one-touches, and 10 double knock-outs and one-touches."""
    trades = []
    for years in EXPIRIES:
        barriers = [{"upper_barrier": barrier(market, years, each, 1)} for each in np.linspace(0.1, 0.9, 8)]
        for chance in np.linspace(0.06, 0.75, 5):
            for below, above in ((0.1, chance), (chance, 0.1)):
                lower, upper = barrier(market, years, below, -1), barrier(market, years, above, 1)
                barriers.append({"lower_barrier": lower, "upper_barrier": upper})
        for product in ({"type": "one_touch"}, {"type": "knock_out", "option": "call", "strike_at": "spot"}):
            trades += [{**product, "expiry_years": years, **each} for each in barriers]
    return trades


def mixed_pool(market, random, count):
    """Every product, with windows, rebates, daily monitoring, sold trades and payouts in either currency."""
    trades, spot, foreign = [], market["spot"], market["pair"][:3]
    kinds = ["knock_out", "knock_in", "kiko", "digital", "one_touch", "no_touch", "one_touch"]
    for kind in random.choice(kinds, count).tolist():
        years, size = float(random.choice([0.25, 0.6, 1.0])), float(10 ** random.uniform(0, 7))
        trade = {"type": kind, "expiry_years": years, "side": "sell" if random.random() < 0.3 else "buy"}
        for side in (1, -1) if kind == "kiko" or random.random() < 0.4 else (random.choice([1, -1]),):
            level = barrier(market, years, random.uniform(0.01, 0.8), side)
            trade["upper_barrier" if side > 0 else "lower_barrier"] = level
        if kind in ("digital", "one_touch", "no_touch"):
            trade |= {"payout": size, "payout_currency": foreign if random.random() < 0.5 else None}
        else:
            trade["notional"] = size
        if "touch" not in kind:
            trade |= {
                "option": str(random.choice(["call", "put"])),
                "strike": spot * random.uniform(0.9, 1.1),
            }
        if kind == "kiko":
            trade["knock_in"] = str(random.choice(["lower", "upper"]))
        if kind == "one_touch" and random.random() < 0.5:
            trade["pay_at"] = "hit"
        if kind == "knock_out" and random.random() < 0.4:
            trade["rebate"] = {"amount": 0.02 * size * spot, "pay_at": str(random.choice(["hit", "expiry"]))}
        if (watching := random.random()) < 0.25:
            start, end = [(0.0, 0.5), (0.5, 1.0), (0.3, 0.7)][random.integers(3)]
            trade["window"] = {"start_years": start * years, "end_years": end * years}
        if 0.15 < watching < 0.45:
            trade["monitoring"] = "expiry" if watching > 0.4 else "daily"
        trades.append(trade)
    return trades


def book_of(market, trades):
    """The core's market and book."""
    builder = BookBuilder(read_market(Market(**market)))
    for trade in trades:
        builder.add(_TRADE.validate_python(trade))
    return builder.market.core, builder.book()


def sizes_of(market, trades):
    """The value of each payout or notional, in Ccy2."""
    in_foreign = [
        trade.get("payout_currency") or "knock" in trade["type"] or "notional" in trade for trade in trades
    ]
    amounts = [trade.get("payout", trade.get("notional", 1.0)) for trade in trades]
    return np.where([bool(each) for each in in_foreign], market["spot"], 1.0) * amounts


def model_made_quotes(market, trades, model, *, noise=0.0, spread=0.004, random=None):
    """Three mids around the model's price. `noise` and `spread` are shares of each trade's size."""
    prices, sizes = price_book(*book_of(market, trades), model).values["price"], sizes_of(market, trades)
    widths = 0.5 * spread * sizes
    if noise:
        prices = prices + noise * sizes * random.normal(size=len(trades))
        prices = np.where([trade.get("side") == "sell" for trade in trades], np.minimum(prices, 0.0), prices)
        widths = widths * random.lognormal(size=len(trades))
    mids = np.column_stack([prices - widths, prices, prices + widths]).tolist()
    return [{"trade": trade, "mids": each} for trade, each in zip(trades, mids, strict=True)]
