"""The diffusion models through HTTP on one worker, in units of Q: QuantLib's time for one single barrier."""

import json
import math
import random
import tempfile

from benchmarks import desk_book
from benchmarks.books import barrier_book
from benchmarks.load import post, requests_per_second
from benchmarks.peer import quantlib_seconds
from benchmarks.portfolio import book_cost, book_seconds, growth
from benchmarks.report import Row
from tests.core.diffusion.cases import reference_surfaces
from tests.service import Server

HYBRID = {"type": "local_stochastic_vol", "mixing": 0.6, "tolerance": 0.001}
BOOK = (8, 3)
WORK = {
    "one barrier, new quotes": (300, 100),
    "the same with all Greeks": (1500, 500),
    "a tick of spot, with all Greeks": (120, 50),
    "5,000 barriers over 250 expiries, each": BOOK,
}
"""The floor and the aim, in Q."""
OTHER_MODELS = {
    "the hybrid at the default tolerance": {"type": "local_stochastic_vol", "mixing": 0.6},
    "Heston": {"type": "heston", "tolerance": 0.001},
    "local volatility": {"type": "local_vol", "tolerance": 0.001},
}
TRADES, MORE_TRADES, EXPIRIES, PEERS, ROUNDS = 5_000, 50_000, 250, 2_000, 3
BANK_TRADES = 100_000
_JITTER = random.Random(2009)


def new_quotes(market):
    quotes = [
        quote | {name: quote[name] * _JITTER.uniform(0.999, 1.001) for name in ("atm", "rr25", "bf25")}
        for quote in market["quotes"]
    ]
    return market | {"quotes": quotes}


def ticked(market):
    return market | {"spot": market["spot"] * _JITTER.uniform(0.9999, 1.0001)}


def with_forward_points(market):
    """In place of the foreign rate, which a tick then moves, and with it the strikes of the pillars."""

    def converted(quote):
        carry = (quote["domestic_rate"] - quote["foreign_rate"]) * quote["expiry_years"]
        return quote | {"foreign_rate": None, "forward_points": market["spot"] * math.expm1(carry) / 0.01}

    return market | {"pip_size": 0.01, "quotes": [converted(quote) for quote in market["quotes"]]}


def book_of(market, count, model):
    vol = market["quotes"][-1]["atm"]
    trades = barrier_book(count, doubles=0.25, expiries=EXPIRIES, market=market, vol=vol)[1]
    return json.dumps({"markets": [market], "trades": trades, "model": model, "with_greeks": False}).encode()


def ticket_seconds(server, market, trades, model, change, greeks):
    """The mean over the trades, one request at a time, after each has been priced on the market as it was."""
    for move in (dict, change):
        bodies = [{"market": move(market), "trade": t, "model": model, "with_greeks": greeks} for t in trades]
        rate = requests_per_second(server.port, [post("/v1/price", body) for body in bodies], clients=1)
    return 1.0 / rate


def in_q(works):
    """Each one's seconds and Q. The machine drifts, so Q is taken on either side, in the median round."""
    peers = barrier_book(PEERS, doubles=0.0, expiries=EXPIRIES)

    def timed(work):
        before, seconds, after = quantlib_seconds(*peers), work(), quantlib_seconds(*peers)
        return seconds, (before + after) / (2 * PEERS)

    rounds = [[timed(work) for work in works] for _ in range(ROUNDS)]
    return [
        sorted(each, key=lambda pair: pair[0] / pair[1])[ROUNDS // 2] for each in zip(*rounds, strict=True)
    ]


def _table(server, surface, model):
    market, trades = surface["market"], [case["trade"] for case in surface["cases"]]
    return in_q(
        [
            lambda: ticket_seconds(server, market, trades, model, new_quotes, False),
            lambda: ticket_seconds(server, market, trades, model, new_quotes, True),
            lambda: ticket_seconds(server, market, trades, model, ticked, True),
            lambda: book_seconds(server, book_of(new_quotes(market), TRADES, model)) / TRADES,
        ]
    )


def row_in_q(work, seconds, q, most, aim):
    target = f"{most:,} Q" + (f" (aim {aim:,})" if aim else "")
    result = f"{seconds / q:,.1f} Q"
    return Row(work, f"{seconds * 1e3:.2f} ms", f"Q = {q * 1e6:.1f} µs", result, target, seconds / q <= most)


def _forward_points(server, surface):
    market, trades = with_forward_points(surface["market"]), [case["trade"] for case in surface["cases"]]
    works = [
        lambda c=change: ticket_seconds(server, market, trades, HYBRID, c, True)
        for change in (ticked, new_quotes)
    ]
    rounds = [[work() for work in works] for _ in range(2 * ROUNDS)]
    tick, fresh = (min(each) for each in zip(*rounds, strict=True))
    work, peer = "hybrid, yen, a tick with forward points and all Greeks", f"new quotes {fresh * 1e3:.2f} ms"
    return Row(
        work,
        f"{tick * 1e3:.2f} ms",
        peer,
        f"{tick / fresh:.2f} × as long",
        "1 ×, to within 5%",
        tick <= 1.05 * fresh,
    )


def _banks_book(server):
    """Each round has new quotes, so that it pays for every expiry's fit."""
    book = desk_book.book(BANK_TRADES) | {"model": HYBRID, "with_greeks": False}

    def seconds_a_trade():
        body = json.dumps(book | {"markets": [new_quotes(market) for market in book["markets"]]})
        return book_seconds(server, body.encode()) / BANK_TRADES

    ((seconds, q),) = in_q([seconds_a_trade])
    return row_in_q(f"hybrid, a bank's book of {BANK_TRADES:,} trades, each", seconds, q, *BOOK)


def measure():
    surfaces = reference_surfaces()
    with tempfile.TemporaryDirectory() as folder:
        with Server(folder) as server:
            server.wait_until()
            for name, allowance in (("yen", 1), ("crisis", 5)):
                times = _table(server, surfaces[name], HYBRID)
                for (work, (most, aim)), (seconds, q) in zip(WORK.items(), times, strict=True):
                    yield row_in_q(f"hybrid, {name}, {work}", seconds, q, allowance * most, allowance * aim)
            yield _banks_book(server)
            yield _forward_points(server, surfaces["yen"])
            for name, model in OTHER_MODELS.items():
                times = _table(server, surfaces["yen"], model)
                allowance = 2 if "tolerance" in model else 5
                for (work, (most, _)), (seconds, q) in zip(WORK.items(), times, strict=True):
                    yield row_in_q(f"{name}, yen, {work}", seconds, q, allowance * most, None)
        costs = []
        for count in (TRADES, MORE_TRADES):
            with Server(folder) as server:
                book_seconds(
                    server.wait_until(), book_of(surfaces["calm"]["market"], 1, HYBRID)
                )  # loads the kernels
                costs.append(book_cost(server, book_of(surfaces["yen"]["market"], count, HYBRID), 1))
    yield from growth(f"hybrid, yen, {EXPIRIES} expiries", *costs, (TRADES, MORE_TRADES))
    memory = costs[1][1]
    work = f"hybrid, yen, {MORE_TRADES:,} barriers, peak memory above idle"
    yield Row(
        work,
        f"{memory:.0f} MB",
        "",
        f"{memory * 1e6 / MORE_TRADES:.0f} bytes a trade",
        "under 200 MB",
        memory < 200,
    )
