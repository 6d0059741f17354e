"""Twenty tickets of seventy legs in all, two ways and with Greeks, in one call through HTTP."""

import json
import random
import tempfile

from benchmarks import desk_book
from benchmarks.books import barrier_book
from benchmarks.peer import quantlib_seconds
from benchmarks.portfolio import timed
from benchmarks.report import Row
from tests.service import Server

TICKETS, LEGS = 20, 70
MOST, AIM = 700, 200
"""In Q, which is QuantLib's time for one Vanna-Volga barrier."""
ROUNDS, CALLS, PEER_TRADES = 7, 20, 2000
SPREADS = {"atm_spread": 0.003, "rr25_spread": 0.002, "bf25_spread": 0.0015}


def tickets(pairs, tick=0.0):
    """Each ticket is neighbouring trades of the desk's book on one pair, and the pairs are drawn as the
    book's are.

    `tick` moves every spot and volatility, so that nothing of an earlier call can be used again.
    """
    book, draw, legs = desk_book.book(2000), random.Random(1), []
    unused = {pair: iter([each for each in book["trades"] if each["pair"] == pair]) for pair in pairs}
    for ticket in range(TICKETS):
        (pair,) = draw.choices(pairs, [1 / (rank + 1) for rank in range(len(pairs))])
        size = len(range(ticket, LEGS, TICKETS))
        legs += [next(unused[pair]) | {"tags": {"ticket": str(ticket)}} for _ in range(size)]
    markets = [each for each in book["markets"] if each["pair"] in {leg["pair"] for leg in legs}]
    for market in markets:
        market["spot"] *= 1.0 + tick
        market["quotes"] = [each | SPREADS | {"atm": each["atm"] + tick} for each in market["quotes"]]
    return {"markets": markets, "trades": legs, "group_by": ["ticket"], "two_way": {}, "with_results": False}


def _seconds(server, body):
    seconds, reply = timed(server, "/v1/portfolio", body)
    assert [bool(group["two_way"]) for group in json.loads(reply)["groups"]] == [True] * TICKETS
    return seconds, len(reply)


def measure():
    """The best of rounds in which we and QuantLib take turns."""
    sample = barrier_book(PEER_TRADES, doubles=0.0, expiries=250)
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        server.wait_until()
        for pairs in (["EURUSD"], list(desk_book.PAIRS)):
            requests = [tickets(pairs, 1e-6 * call) for call in range(CALLS)]
            bodies, ours, peer = [json.dumps(each).encode() for each in requests], [], []
            for _ in range(ROUNDS):
                ours += [_seconds(server, body) for body in bodies]
                peer.append(quantlib_seconds(*sample) / PEER_TRADES)
            (seconds, size), count = min(ours), len(requests[0]["markets"])
            yield Row(
                f"{TICKETS} tickets of {LEGS} legs on {count} pair{'s' * (count > 1)}, two ways, with Greeks",
                f"{1e3 * seconds:.1f} ms, {size / 1e3:.0f} kB",
                f"Q is {1e6 * min(peer):.0f} µs",
                f"{seconds / min(peer):.0f} Q",
                f"{MOST} Q (aim {AIM})",
                seconds <= MOST * min(peer),
            )
