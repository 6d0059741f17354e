"""Target forwards through HTTP on one worker, in units of Q, and beside ORE where it is installed."""

import importlib.util
import json
import subprocess
import sys
import tempfile
from functools import partial

from benchmarks import desk_book, ore
from benchmarks.hybrid import HYBRID, in_q, new_quotes, row_in_q, ticket_seconds
from benchmarks.report import Row
from tests.service import ROOT, Server

BLACK_SCHOLES = {"type": "black_scholes"}
WORK = {
    "Black-Scholes": (BLACK_SCHOLES, False, 100, 30),
    "the hybrid": (HYBRID, False, 690, 250),
    "the hybrid, with all Greeks": (HYBRID, True, 7000, 2000),
}
"""The model, whether with Greeks, and the floor and the aim in Q."""


def target_forwards(every, count, copies):
    """Around the strike that costs nothing, with a target of one yen for each fixing."""
    terms = {
        "type": "target_forward",
        "option": "call",
        "notional": 1e6,
        "leverage": 2,
        "target": float(count),
    }
    terms["schedule"] = {"every": every, "count": count}
    return [
        terms | {"strike": 141.0 + n % 4, "last_payment": ("full", "capped", "none")[n % 3]}
        for n in range(copies)
    ]


def _growth(seconds):
    few, many = (
        min(seconds(target_forwards(every, count, 3), HYBRID, False) for _ in range(3))
        for every, count in (("1M", 12), ("1D", 520))
    )
    ratio = (many / 520) / (few / 12)
    work = "target forward, the hybrid, 520 daily fixings"
    return Row(
        work,
        f"{many * 1e3:.0f} ms",
        f"12 fixings {few * 1e3:.1f} ms",
        f"{ratio:.2f} × for each fixing",
        "1 ×",
        ratio <= 1.0,
    )


def _beside_ore(server):
    """ORE is timed inside its own process, and we are timed through HTTP."""
    found = subprocess.run(
        [sys.executable, "-m", "benchmarks.ore"], cwd=ROOT, capture_output=True, check=True
    )
    price, seconds = json.loads(found.stdout)
    rates = {"domestic_rate": ore.RATES["USD"], "foreign_rate": ore.RATES["EUR"]}
    quote = {"expiry_years": 1, "atm": ore.VOL, "rr25": 0, "bf25": 0} | rates
    market = {"pair": "EURUSD", "spot": ore.SPOT, "quotes": [quote]}
    trade = {"type": "target_forward", "option": "call", "strike": ore.STRIKE, "notional": ore.NOTIONAL}
    trade |= {"leverage": ore.LEVERAGE, "target": ore.TARGET, "last_payment": "full"}
    trade["schedule"] = {"years": [days / 365 for days in ore.DAYS]}
    ours = min(
        ticket_seconds(server, market, [trade] * 20, BLACK_SCHOLES, new_quotes, False) for _ in range(3)
    )
    unit = len(ore.DAYS) * ore.NOTIONAL * ore.SPOT * ore.VOL * (ore.DAYS[-1] / 365) ** 0.5
    gap = abs(server.price(market, trade, BLACK_SCHOLES, with_greeks=False)["price"] - price) / unit
    result = f"{seconds / ours:.1f} × as fast, {gap:.0e} of a unit apart"
    work = "target forward, flat Black-Scholes"
    return Row(
        work,
        f"{ours * 1e3:.2f} ms",
        f"ORE's simulation {seconds * 1e3:.1f} ms",
        result,
        "1 ×",
        ours < seconds,
    )


def measure():
    market, trades = desk_book.market("USDJPY"), target_forwards("1M", 12, 12)
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        server.wait_until()

        def seconds(trades, model, greeks):
            return ticket_seconds(server, market, trades, model, new_quotes, greeks)

        times = in_q([partial(seconds, trades, model, greeks) for model, greeks, _, _ in WORK.values()])
        for (work, (_, _, most, aim)), (taken, q) in zip(WORK.items(), times, strict=True):
            yield row_in_q(f"target forward, 12 fixings, new quotes, {work}", taken, q, most, aim)
        yield _growth(seconds)
        if importlib.util.find_spec("ORE"):
            yield _beside_ore(server)
