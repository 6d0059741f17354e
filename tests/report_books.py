"""Books for the reports' tests, and their markets moved by hand."""

import copy

from app.schemas.reports.pnl import BookPnlReply
from app.schemas.reports.risk import BookRiskReply
from app.schemas.reports.scenarios import BookScenariosReply
from benchmarks import desk_book

REPLIES = {"risk": BookRiskReply, "scenarios": BookScenariosReply, "pnl": BookPnlReply}
MARKETS, TRADES = desk_book.book(80).values()
EURUSD, USDJPY = MARKETS[:2]
CALL = {"pair": "EURUSD", "type": "vanilla", "option": "call", "strike": 1.09, "notional": 1e7}
CALL["expiry_date"] = "2026-05-20"


def report(api, name, **body):
    book = {} if name == "pnl" else {"markets": MARKETS, "trades": TRADES}
    return api.answer(f"/v1/portfolio/{name}", book | {"report_currency": "USD"} | body, REPLIES[name])


def priced(api, markets=MARKETS, trades=TRADES, **more):
    reply = api.post(
        "/v1/portfolio", json={"markets": markets, "trades": trades, "report_currency": "USD"} | more
    )
    assert reply.json()["failed"] == 0, reply.text
    return reply.json()


def value(api, markets=MARKETS, trades=TRADES, **more):
    return priced(api, markets, trades, with_greeks=False, **more)["grand_total"]["price"]


def shifted(markets, field, size, pair=None, tenor=None):
    markets = copy.deepcopy(markets)
    for market in markets:
        for quote in market["quotes"]:
            if pair in (None, market["pair"]) and tenor in (None, quote["expiry_tenor"]):
                quote[field] += size
    return markets


def with_currencies(markets, **factors):
    def factor(pair):
        return factors.get(pair[:3], 1) / factors.get(pair[3:], 1)

    return [market | {"spot": market["spot"] * factor(market["pair"])} for market in markets]
