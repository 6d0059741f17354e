"""Books of barriers on one pair through HTTP, from the first byte sent to the last received.

Memory is read from Linux's /proc.
"""

import http.client
import json
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import httpx
import numpy as np
import pandas as pd

import vv_pricer as vv
from benchmarks import desk_book
from benchmarks.books import as_csv, as_workbook, barrier_book
from benchmarks.desk_variants import with_a_past
from benchmarks.peer import quantlib_seconds
from benchmarks.report import Row
from tests.service import Server

TRADES, FEWER, EXPIRIES = 100_000, 10_000, 250
LINEAR = 1.5
"""The most that a trade may cost in the larger book, against one in the smaller."""
BOOKS_PROBED, PROBE_GAP = 6, 0.005
ROUNDS, PEER_SHARE = 5, 10
_IDLE_MEGABYTES = {}


def timed(server, path, body=None, headers=None):
    """The seconds taken, and the reply."""
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=120)
    started = time.perf_counter()
    connection.request("POST" if body else "GET", path, body, headers or {})
    response = connection.getresponse()
    reply = response.read()
    seconds = time.perf_counter() - started
    connection.close()
    assert response.status == 200, reply[:500]
    return seconds, reply


def _body(market, trades, greeks):
    return json.dumps({"markets": [market], "trades": trades, "with_greeks": greeks}).encode()


def _form(market, sheet, greeks=True, accept="application/json"):
    files = {"markets": json.dumps(market).encode(), "trades": sheet}
    request = httpx.Request("POST", "/", data={"with_greeks": greeks}, files=files)
    return request.read(), {"Content-Type": request.headers["Content-Type"], "Accept": accept}


def require_all_priced(reply):
    if reply.startswith(b"{"):
        assert json.loads(reply[: reply.index(b',"results":[')] + b"}")["failed"] == 0
    else:
        assert reply.count(b'"vanna_volga"') == reply.count(b"\n") - 1  # a failed row names no model


def book_seconds(server, body):
    """`body` is JSON, or a form with its headers."""
    sent = ("/v1/portfolio/csv", *body) if isinstance(body, tuple) else ("/v1/portfolio", body)
    seconds, reply = timed(server, *sent)
    require_all_priced(reply)
    return seconds


def _megabytes(server, name):
    lines = Path(f"/proc/{server.process.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(name)) * 1024 / 1e6


@contextmanager
def peak_above_idle(server):
    """Gives a function for the peak megabytes from now on, above those of the server when it was first
    asked."""
    server.wait_until()
    idle = _IDLE_MEGABYTES.setdefault(server.process.pid, _megabytes(server, "VmRSS"))
    Path(f"/proc/{server.process.pid}/clear_refs").write_text("5")  # forgets the earlier peak
    yield lambda: _megabytes(server, "VmHWM") - idle


def book_cost(server, body, runs):
    """The best time, and the peak memory above idle, on a server that has priced no book before."""
    with peak_above_idle(server) as megabytes:
        return min(book_seconds(server, body) for _ in range(runs)), megabytes()


def growth(work, small, large, counts=(FEWER, TRADES)):
    for name, unit, few, many in zip(("time", "memory"), ("s", "MB"), small, large, strict=True):
        ratio = (many / counts[1]) / (few / counts[0])
        yield Row(
            f"{work}, {name} from {counts[0]:,} to {counts[1]:,} trades",
            f"{many:.3g} {unit}",
            f"our smaller book {few:.3g} {unit}",
            f"{ratio:.2f} × by trade",
            f"linear (under {LINEAR})",
            ratio < LINEAR,
        )


def _frame_seconds(market, frame):
    started = time.perf_counter()
    prices = vv.price_book([market], frame, with_greeks=False).to_pandas()["price"]
    seconds = time.perf_counter() - started
    assert prices.notna().all()
    return seconds


def speed_rows():
    """The best of rounds that take turns. In each, QuantLib prices a tenth of the trades."""
    market, trades = barrier_book(TRADES, doubles=0.5, expiries=EXPIRIES)
    sheet, frame, sample = as_csv(trades), pd.DataFrame(trades), trades[::PEER_SHARE]
    bodies = {}
    for name, greeks in (("prices", False), ("prices and all Greeks", True)):
        bodies[name], bodies[f"CSV, {name}"] = (
            _body(market, trades, greeks),
            _form(market, sheet, greeks, "text/csv"),
        )
    del trades
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        server.wait_until()
        works = {name: partial(book_seconds, server, body) for name, body in bodies.items()}
        works["frame"] = partial(_frame_seconds, market, frame)
        works["peer"] = lambda: PEER_SHARE * quantlib_seconds(market, sample)
        rounds = [{name: work() for name, work in works.items()} for _ in range(ROUNDS)]
    best = {name: min(each[name] for each in rounds) for name in works}
    for work, name, least, aim in (
        (f"HTTP, {TRADES:,} barriers, prices", "prices", 15, 30),
        ("the same with all Greeks", "prices and all Greeks", 7, 12),
        (f"DataFrame in and out, {TRADES:,} barriers, prices", "frame", 30, 60),
    ):
        ratio, peer = best["peer"] / best[name], f"QuantLib's prices {best['peer']:.1f} s"
        target = f"{least} × (aim {aim})"
        yield Row(work, f"{best[name]:.2f} s", peer, f"{ratio:.1f} × as fast", target, ratio >= least)
    for name in ("prices", "prices and all Greeks"):
        ours, ratio = best[f"CSV, {name}"], best[f"CSV, {name}"] / best[name]
        cells = f"{ours:.2f} s", f"as JSON {best[name]:.2f} s", f"{ratio:.2f} × as long", "at most 2 ×"
        yield Row(f"HTTP, CSV in and out, {name}", *cells, ratio <= 2)


def blotter_rows():
    """A bank's book with a trade date on every trade, as JSON and as CSV. Both replies are JSON."""
    book = desk_book.book(TRADES)
    book["trades"] = with_a_past(book)["trades"]
    bodies = [json.dumps(book).encode(), _form(book["markets"], as_csv(book["trades"]))]
    del book
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        server.wait_until()
        rounds = [[book_seconds(server, body) for body in bodies] for _ in range(ROUNDS)]
    as_json, seconds = map(min, zip(*rounds, strict=True))
    ratio = seconds / as_json
    cells = f"{seconds:.2f} s", f"as JSON {as_json:.2f} s", f"{ratio:.2f} × as long", "at most 2 × (aim 1.3)"
    yield Row(f"HTTP, a CSV blotter of {TRADES:,} trades with trade dates", *cells, ratio <= 2)


def waits(server, book, single):
    """Single prices and health checks in turn, while books are priced one after another."""
    probes = {"single price": ("/v1/price", single), "health check": ("/health/ready", None)}
    idle = {name: [timed(server, *probe)[0] for _ in range(100)] for name, probe in probes.items()}
    busy = {name: [] for name in probes}
    with ThreadPoolExecutor(1) as pool:
        for _ in range(BOOKS_PROBED):
            pricing = pool.submit(book_seconds, server, book)
            while not pricing.done():
                for name, probe in probes.items():
                    busy[name].append(timed(server, *probe)[0])
                time.sleep(PROBE_GAP)
            pricing.result()
    for name, times in busy.items():
        slow = 1e3 * np.percentile(times, 99)
        yield Row(
            f"{name} during a book, 99th percentile of {len(times):,}",
            f"{slow:.0f} ms",
            f"idle {1e3 * np.percentile(idle[name], 99):.1f} ms",
            f"the slowest {1e3 * max(times):.0f} ms",
            "under 100 ms",
            slow < 100,
        )


def workbook_rows():
    """The same trades as CSV and as a workbook. Memory is taken on a server for each, and times in turns."""
    market, trades = barrier_book(TRADES, doubles=0.5, expiries=EXPIRIES)
    forms, memories = [_form(market, write(trades)) for write in (as_csv, as_workbook)], []
    with tempfile.TemporaryDirectory() as folder:
        for form in forms:
            with Server(folder) as server:
                memories.append(book_cost(server, form, 3)[1])
        with Server(folder) as server:
            server.wait_until()
            rounds = [[book_seconds(server, form) for form in forms] for _ in range(ROUNDS)]
    (csv_seconds, seconds), (csv_memory, memory) = map(min, zip(*rounds, strict=True)), memories
    work, ratio = f"workbook of {TRADES:,} barriers with Greeks", seconds / csv_seconds
    yield Row(
        work,
        f"{seconds:.2f} s",
        f"its CSV {csv_seconds:.2f} s",
        f"{ratio:.2f} × as long",
        "at most 2 ×",
        ratio <= 2,
    )
    yield Row(
        f"{work}, peak memory above idle",
        f"{memory:.0f} MB",
        f"its CSV {csv_memory:.0f} MB",
        f"{memory * 1e6 / TRADES:.0f} bytes a trade",
        "under 300 MB",
        memory < 300,
    )


def own_expiry_rows():
    costs = []
    with tempfile.TemporaryDirectory() as folder:
        for count in (FEWER, TRADES):
            body = _body(*barrier_book(count, doubles=0.5, expiries=count), greeks=True)
            with Server(folder) as server:
                costs.append(book_cost(server, body, 1))
    return growth("barriers with an expiry each", *costs)


def measure():
    return [*speed_rows(), *blotter_rows(), *own_expiry_rows(), *workbook_rows()]
