"""A second process that compiles `price_trades`, half of all the work, while the first does the rest.

It only fills the cache. If it cannot run or fails, the first process compiles that kernel itself.
"""

import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np

from app.core.market.smile import SMILE
from app.core.market.term_structure import FIT
from app.core.products import LEG, MAX_LEGS, TRADE
from app.core.vanna_volga.explain import EXPLANATION
from app.core.vanna_volga.legs import PART
from app.core.vanna_volga.model import VannaVolga, settings_of
from app.core.vanna_volga.pricer import VALUE, price_trades
from app.runtime.kernel_cache import warming


class CompileHelper:
    """Started when another kernel is found missing, and waited for when its own is wanted."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def before_compiling(self, kernel: str, folder: Path) -> None:
        if kernel == price_trades.__name__:
            if self._process:
                self._process.wait()
        elif self._process is None and _usable_cores() > 1:
            with suppress(OSError):
                self._process = start(folder)

    def close(self) -> None:
        if self._process:
            self._process.communicate()  # closes its input, which ends it


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def start(folder: Path) -> subprocess.Popen[bytes]:
    # -P and this process's path, so that an `app` in the working folder is not taken for ours.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, folder],
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


def _price_an_empty_book() -> None:
    """Has the types of a real call, without the smiles that the other process is still compiling."""
    price_trades(
        settings_of(VannaVolga()),
        np.zeros((0, 1), SMILE),
        np.zeros(0, FIT),
        0,
        np.zeros(0, TRADE),
        np.zeros(0, np.int64),
        np.zeros(0, VALUE),
        np.zeros((0, 0)),
        np.zeros((1, MAX_LEGS), LEG),
        np.zeros((1, MAX_LEGS), PART),
        np.zeros(0, EXPLANATION),
    )


def _end_with_the_parent() -> None:
    """The pipe closes however the parent ends, even by SIGKILL."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    with warming([price_trades], Path(sys.argv[1]), lock="helping.lock"):
        _price_an_empty_book()
    os._exit(0)  # the parent is waiting, and taking the compiler's objects apart takes seconds
