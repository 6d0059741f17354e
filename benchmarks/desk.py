"""The bank's book through HTTP on one worker, in units of Q: QuantLib's time for one single barrier."""

import gzip
import json
import statistics
import tempfile

from benchmarks.books import barrier_book
from benchmarks.desk_book import book
from benchmarks.desk_variants import HISTORY_YEARS, book_of_thirty_pairs, with_a_past
from benchmarks.peer import quantlib_seconds
from benchmarks.portfolio import FEWER, TRADES, book_cost, growth, require_all_priced, timed, waits
from benchmarks.report import Row
from tests.service import Server

ROUNDS, PEERS, PEER_EXPIRIES = 5, 2000, 12
WORKS = {"prices": (False, 0.35, 0.15), "all Greeks": (True, 0.7, 0.3)}
"""Whether it has Greeks, and the floor and the aim for each trade, in Q."""
VARIANTS = {"30 pairs": (1.3, 1.1), "past": (1.5, None)}
"""The floor and the aim, against the plain book."""
LABELS = {
    "30 pairs": "over 30 pairs in random order",
    "past": f"with {HISTORY_YEARS} years of history and trade dates",
}
MOST_MEGABYTES = 600


def _body(request, greeks):
    return json.dumps(request | {"with_greeks": greeks}).encode()


def _seconds(server, body, packed):
    """Unpacking the reply is the client's work, and is not counted."""
    seconds, reply = timed(server, "/v1/portfolio", body, {"Accept-Encoding": "gzip"} if packed else None)
    require_all_priced(gzip.decompress(reply) if packed else reply)
    return seconds


def _rounds(server, bodies):
    """Each round's seconds by work and variant. The machine drifts, so each round has its own Q."""
    peers = barrier_book(PEERS, doubles=0.0, expiries=PEER_EXPIRIES)
    for _ in range(ROUNDS):
        seconds, peer_times = {}, []
        for (work, variant), body in bodies.items():
            seconds[work, variant] = _seconds(server, body, packed=variant == "gzip")
            peer_times.append(quantlib_seconds(*peers) / PEERS)
        yield seconds | {"Q": statistics.median(peer_times)}


def _speed_rows(rounds):
    def median(key, over=None):
        return statistics.median(each[key] / (each[over] if over else 1.0) for each in rounds)

    peer = f"Q = {median('Q') * 1e6:.1f} µs"
    for work, (_, most, aim) in WORKS.items():
        plain, packed = (work, "plain"), (work, "gzip")
        cost, target = median(plain, "Q") / TRADES, f"{most} Q (aim {aim})"
        name = f"a bank's book of {TRADES:,} trades, {work}"
        yield Row(name, f"{median(plain):.2f} s", peer, f"{cost:.2f} Q a trade", target, cost <= most)
        result = f"{median(packed, 'Q') / TRADES:.2f} Q a trade"
        yield Row(f"{work}, with the reply in gzip", f"{median(packed):.2f} s", peer, result, "none", True)
        for variant, (most, aim) in VARIANTS.items():
            if (key := (work, variant)) in rounds[0]:
                ratio, target = median(key, plain), f"at most {most} ×" + (f" (aim {aim})" if aim else "")
                times = f"{median(key):.2f} s", f"the plain book {median(plain):.2f} s"
                yield Row(
                    f"{work}, {LABELS[variant]}", *times, f"{ratio:.2f} × as long", target, ratio <= most
                )


def _bodies():
    plain, thirty, bodies = book(TRADES), book_of_thirty_pairs(TRADES), {}
    for work, (greeks, _, _) in WORKS.items():
        bodies[work, "plain"] = bodies[work, "gzip"] = _body(plain, greeks)
        bodies[work, "30 pairs"] = _body(thirty, greeks)
    return bodies | {("prices", "past"): _body(with_a_past(plain), greeks=False)}


def measure():
    bodies, fewer = _bodies(), book(FEWER)
    greeks, barrier = (
        bodies["all Greeks", "plain"],
        next(each for each in fewer["trades"] if each["type"] == "knock_out"),
    )
    market = next(each for each in fewer["markets"] if each["pair"] == barrier["pair"])
    with tempfile.TemporaryDirectory() as folder:
        with Server(folder) as server:
            small = book_cost(server, _body(fewer, greeks=True), 3)
        with Server(folder) as server:
            _, memory = large = book_cost(server, greeks, 2)
            yield from _speed_rows(list(_rounds(server, bodies)))
            yield from waits(server, greeks, json.dumps({"market": market, "trade": barrier}).encode())
    yield from growth("a bank's book with Greeks", small, large)
    yield Row(
        "a bank's book with Greeks, peak memory above idle",
        f"{memory:.0f} MB",
        f"the request {len(greeks) / 1e6:.0f} MB",
        f"{memory * 1e6 / TRADES:.0f} bytes a trade",
        f"under {MOST_MEGABYTES} MB (aim 200)",
        memory < MOST_MEGABYTES,
    )
