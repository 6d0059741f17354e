"""One trade with all Greeks through HTTP, on one worker. No two requests have the same quotes."""

import random
import tempfile

from benchmarks import echo
from benchmarks.books import made_up_quote
from benchmarks.load import best_rates, post
from benchmarks.report import Row
from tests.service import Server

REQUESTS = 3000
TENORS = {"ON": 1 / 365, "1W": 1 / 52, "2W": 1 / 26, "1M": 1 / 12, "2M": 1 / 6, "3M": 0.25, "4M": 1 / 3}
TENORS |= {"6M": 0.5, "9M": 0.75, "1Y": 1.0, "18M": 1.5, "2Y": 2.0}
TRADE = {"type": "knock_out", "option": "call", "strike": 1.1, "upper_barrier": 1.25, "notional": 1_000_000}


def _jittered(years, jitter):
    quote = made_up_quote(years)
    return quote | {name: quote[name] * jitter.uniform(0.99, 1.01) for name in ("atm", "rr25", "bf25")}


def one_quote(jitter):
    market = {"pair": "EURUSD", "spot": jitter.uniform(1.09, 1.11), "quotes": [_jittered(1.0, jitter)]}
    return {"market": market, "trade": {**TRADE, "expiry_years": 1.0}}


def twelve_expiries(jitter):
    """The trade lies between two quoted expiries, so both are fitted under every bump."""
    quotes = []
    for tenor, years in TENORS.items():
        quote = _jittered(years, jitter)
        del quote["expiry_years"]
        quotes.append(
            quote | {"expiry_tenor": tenor, "rr10": 1.8 * quote["rr25"], "bf10": 3.4 * quote["bf25"]}
        )
    market = one_quote(jitter)["market"] | {"valuation_date": "2026-01-15", "quotes": quotes}
    return {"market": market, "trade": {**TRADE, "expiry_tenor": "10M"}}


def price_requests(make_body, count=REQUESTS):
    jitter = random.Random(2009)
    return [post("/v1/price", make_body(jitter)) for _ in range(count)]


def measure():
    small, large = price_requests(one_quote), price_requests(twelve_expiries)
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(folder) as ours,
        Server(folder, command=echo.COMMAND) as peer,
    ):
        ours.wait_until()
        peer.wait_until("/openapi.json")
        one, echoed, twelve = best_rates([(ours.port, small), (peer.port, small), (ours.port, large)])
    return [
        Row(
            "HTTP, one trade, all Greeks",
            f"{one:,.0f} requests/s",
            f"FastAPI echo {echoed:,.0f} requests/s",
            f"{one / echoed:.0%} of the echo",
            "55%",
            one / echoed >= 0.55,
        ),
        Row(
            "HTTP, the same on twelve expiries with 10-delta quotes",
            f"{1e6 / twelve:.0f} µs",
            f"one quote {1e6 / one:.0f} µs",
            f"{one / twelve:.2f} × as long",
            "at most 3 ×",
            one / twelve <= 3,
        ),
    ]
