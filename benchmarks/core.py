"""The core alone, on one thread: smile fits, clamps and all, from arrays in to arrays out."""

import time
from collections import defaultdict

from pydantic import TypeAdapter

from app.core.risk.book import price_book
from app.core.vanna_volga.model import VannaVolga
from app.schemas.market import Market
from app.schemas.trades import Trade
from app.service.requests.market import read_market
from app.service.requests.trades import BookBuilder
from benchmarks.books import barrier_book
from benchmarks.peer import quantlib_seconds
from benchmarks.report import Row

TRADES, WINDOW_TRADES, EXPIRIES, ROUNDS = 100_000, 5_000, 12, 10
KINDS = {"single": 0.0, "double": 1.0}
WINDOWS = {"early-ending": (0.0, 0.5), "late-starting": (0.5, 1.0), "mid-life": (0.3, 0.7)}
AGAINST_PEER = {
    "single": (("price", 100, 200), ("all Greeks", 10, 20)),
    "double": (("price", 120, 250), ("all Greeks", 10, 20)),
}
"""The work, and how many times as fast as QuantLib's price it must be, and aims to be."""


def _timer(market, trades, greeks=False):
    """A function that prices the book once, and gives the seconds by trade."""
    builder, schema = BookBuilder(read_market(Market(**market))), TypeAdapter(Trade)
    for trade in trades:
        builder.add(schema.validate_python(trade))
    book = builder.book()

    def seconds_each():
        started = time.perf_counter()
        valuation = price_book(builder.market.core, book, VannaVolga(), greeks=greeks)
        seconds = time.perf_counter() - started
        assert valuation.values["priced"].all()
        return seconds / len(trades)

    return seconds_each


def _with_window(trade, start, end):
    years = trade["expiry_years"]
    return {**trade, "window": {"start_years": start * years, "end_years": end * years}}


def _best_seconds():
    """By kind of barrier and work. All take turns, and QuantLib prices a share of the book in each."""
    books = {kind: barrier_book(TRADES, doubles=share, expiries=EXPIRIES) for kind, share in KINDS.items()}
    timers = {}
    for kind, (market, trades) in books.items():
        timers[kind, "price"], timers[kind, "all Greeks"] = (
            _timer(market, trades),
            _timer(market, trades, True),
        )
        for name, window in WINDOWS.items():
            timers[kind, name] = _timer(
                market, [_with_window(each, *window) for each in trades[:WINDOW_TRADES]]
            )
    times = defaultdict(list)
    for turn in range(ROUNDS):
        for kind, (market, trades) in books.items():
            times[kind, "peer"].append(quantlib_seconds(market, trades[turn::ROUNDS]) * ROUNDS / TRADES)
        for key, timer in timers.items():
            times[key].append(timer())
    return {key: min(each) for key, each in times.items()}


def measure():
    rows, seconds = [], _best_seconds()
    single = seconds["single", "price"]
    for kind in KINDS:
        for work, least, aim in AGAINST_PEER[kind]:
            ours, peer = seconds[kind, work], seconds[kind, "peer"]
            rows.append(
                Row(
                    f"core, {TRADES:,} {kind} barriers, {work}",
                    f"{ours * 1e6:.2f} µs",
                    f"QuantLib's price {peer * 1e6:.1f} µs",
                    f"{peer / ours:.1f} × as fast",
                    f"{least} × (aim {aim})",
                    peer / ours >= least,
                )
            )
        for name in WINDOWS:
            ours, most = seconds[kind, name], 1000 if (name, kind) == ("mid-life", "double") else 100
            rows.append(
                Row(
                    f"core, {name} {kind} barrier, price",
                    f"{ours * 1e6:.1f} µs",
                    f"our single barrier {single * 1e6:.2f} µs",
                    f"{ours / single:.0f} singles",
                    f"under {most} (aim {most // 10})",
                    ours / single < most,
                )
            )
    return rows
