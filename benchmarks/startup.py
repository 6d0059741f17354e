"""From launching `vv-pricer` until its first price: the service, compiling and not, and then the command."""

import os
import subprocess
import sys
import tempfile
import time

from benchmarks.report import Row
from tests.load import wait_for
from tests.runtime.cases import PRICE
from tests.service import ROOT, Server

COMMANDS = (
    "examples/markets.csv examples/trades.csv --by-expiry",
    "examples/grid.csv examples/blotter.csv --pair EURUSD --spot 1.085 --valuation-date 2026-03-16",
)
ROUNDS = 5


def _row(work, seconds, limit):
    share = f"{seconds / limit:.0%} of the limit"
    return Row(work, f"{seconds:.1f} s", "", share, f"under {limit} s", seconds < limit)


def _start(folder, env):
    """The seconds until it has answered a price with Greeks, and until every model is ready."""
    started = time.perf_counter()
    with Server(folder, env=env) as server:
        # By its log, as probes would take their time from the compiler.
        wait_for(lambda: "Vanna-Volga is ready" in server.log.read_text(), 600)
        server.wait_until().post("/v1/price", json=PRICE).raise_for_status()
        answered = time.perf_counter() - started
        wait_for(lambda: "Every model is ready" in server.log.read_text(), 600)
        return answered, time.perf_counter() - started


def _command(arguments, env):
    started = time.perf_counter()
    command = [sys.executable, "-m", "app", "price", *arguments.split()]
    subprocess.run(command, cwd=ROOT, env=os.environ | env, capture_output=True, check=True)
    return time.perf_counter() - started


def measure():
    with tempfile.TemporaryDirectory() as folder:
        env = {
            "VV_CACHE_DIR": f"{folder}/kernels",
            "VV_STORE_URL": f"sqlite:///{folder}/store.db",
            "PYTHONDONTWRITEBYTECODE": "",  # Python keeps its bytecode, as it does by default
        }
        (first, every_model), (later, _) = _start(folder, env), _start(folder, env)
        command = max(min(_command(each, env) for _ in range(ROUNDS)) for each in COMMANDS)
    return [
        _row("First start, which compiles, until a Vanna-Volga price", first, 35),
        _row("First start, until every model is ready", every_model, 60),
        _row("Later start, until a price", later, 5),
        _row("`vv-pricer price` on the examples, once compiled", command, 1.5),
    ]
