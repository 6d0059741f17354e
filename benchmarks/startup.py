"""From launching `vv-pricer serve` until it is ready, with an empty cache of kernels and with a full one."""

import tempfile
import time

from benchmarks.report import Row
from tests.load import wait_for
from tests.service import Server


def _row(work, seconds, limit):
    share = f"{seconds / limit:.0%} of the limit"
    return Row(work, f"{seconds:.1f} s", "", share, f"under {limit} s", seconds < limit)


def _start(folder):
    """The seconds until it is ready, and until every model is."""
    started = time.perf_counter()
    with Server(folder, env={"VV_CACHE_DIR": f"{folder}/kernels"}) as server:
        server.wait_until(seconds=600)
        ready = time.perf_counter() - started
        wait_for(lambda: "Every model is ready" in server.log.read_text(), 600)
        return ready, time.perf_counter() - started


def measure():
    with tempfile.TemporaryDirectory() as folder:
        (first, every_model), (later, _) = _start(folder), _start(folder)
    return [
        _row("First start, which compiles", first, 90),
        _row("First start, until every model is ready", every_model, 180),
        _row("Later start", later, 5),
    ]
