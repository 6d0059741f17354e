"""The scenarios and the morning's risk of a bank's book, through HTTP on one core."""

import json
import random
import tempfile

from benchmarks import desk_book
from benchmarks.books import barrier_book
from benchmarks.peer import quantlib_seconds
from benchmarks.portfolio import peak_above_idle, timed
from benchmarks.report import Row
from tests.service import Server

TRADES, SCENARIOS, FEWER_SCENARIOS = 10_000, 250, 50
ROUNDS, PEER_TRADES = 2, 2000
MOST_MEGABYTES, MOST_GROWTH = 300, 1.5


def scenarios(count):
    """Each moves every currency against the dollar, and every pair's ATM volatilities."""
    draw, currencies = random.Random(1), [code for code in desk_book.IN_USD if code != "USD"]
    held = [code for code in currencies if any(code in pair for pair in desk_book.PAIRS)]
    return [
        {
            "name": f"Day {number}",
            "shocks": [{"type": "spot", "currency": code, "shift": draw.gauss(0, 0.006)} for code in held]
            + [{"type": "atm", "pair": pair, "shift": draw.gauss(0, 0.003)} for pair in desk_book.PAIRS],
        }
        for number in range(count)
    ]


def _cost(server, path, request, sample):
    """The best seconds, the best Q and the peak megabytes, of rounds in which we and QuantLib take turns."""
    body, ours, peer = json.dumps(request).encode(), [], []
    with peak_above_idle(server) as megabytes:
        for _ in range(ROUNDS):
            seconds, reply = timed(server, path, body)
            reply = json.loads(reply)
            assert not reply["failed"]
            assert not any(each["failed"] for each in reply.get("scenarios", ()))
            ours.append(seconds)
            peer.append(quantlib_seconds(*sample) / PEER_TRADES)
        return min(ours), min(peer), megabytes()


def _speed(work, seconds, q, count, most, aim):
    each = seconds / count / q
    return Row(
        work,
        f"{seconds:.2f} s",
        f"Q is {1e6 * q:.0f} µs",
        f"{each:.3g} Q",
        f"{most} Q (aim {aim})",
        each <= most,
    )


def measure():
    sample = barrier_book(PEER_TRADES, doubles=0.0, expiries=250)
    book = desk_book.book(TRADES) | {"report_currency": "USD"}
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        server.wait_until()
        few, many = (
            _cost(
                server,
                "/v1/portfolio/scenarios",
                book | {"scenarios": scenarios(count), "confidence": 0.99},
                sample,
            )
            for count in (FEWER_SCENARIOS, SCENARIOS)
        )
        risk = _cost(server, "/v1/portfolio/risk", book, sample)
    work = f"{TRADES:,} trades under {SCENARIOS} scenarios"
    yield _speed(f"{work}, for each trade and scenario", *many[:2], TRADES * SCENARIOS, 0.15, 0.04)
    yield _speed(f"The morning's risk on {TRADES:,} trades, for each trade", *risk[:2], TRADES, 5, 1.5)
    yield Row(
        f"{work}, peak memory above idle",
        f"{many[2]:.0f} MB",
        f"{FEWER_SCENARIOS} scenarios {few[2]:.0f} MB",
        f"{many[2] / few[2]:.2f} ×",
        f"under {MOST_MEGABYTES} MB, and under {MOST_GROWTH} ×",
        many[2] < min(MOST_MEGABYTES, MOST_GROWTH * few[2]),
    )
    memory = f"{risk[2]:.0f} MB"
    yield Row(
        "That risk, peak memory above idle",
        memory,
        "",
        memory,
        f"under {MOST_MEGABYTES} MB",
        risk[2] < MOST_MEGABYTES,
    )
