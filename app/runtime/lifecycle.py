"""A serving process from its start to its stop: what it can price yet, and whether it is leaving."""

import gc
import logging
import os
import signal
import sys
import textwrap
import threading
from collections.abc import Callable
from datetime import date
from enum import IntEnum
from functools import partial
from pathlib import Path
from types import FrameType
from typing import Any, NoReturn

from uvicorn.config import STARTUP_FAILURE

log = logging.getLogger(__name__)


class Stage(IntEnum):
    COLD = 0
    VANNA_VOLGA = 1
    EVERY_MODEL = 2


def announce(stage: Stage, url: str | None) -> None:
    ready = "Every model is ready" if stage is Stage.EVERY_MODEL else "Vanna-Volga is ready"
    log.info("%s.%s", ready, f" Open {url}" if url else "")


class Lifecycle:
    """The state of a process that serves alone. One of several workers has a `WorkerLifecycle`."""

    warm = False
    """Whether Vanna-Volga's kernels are ready."""
    stopping = False
    metrics_file: int | None = None

    def __init__(self, url: str | None = None) -> None:
        self._url, self._has_started = url, False
        self.is_warming = False
        """Whether any kernel is still being prepared. It stays true until the diffusion models are ready."""

    def start_warming(self, cache_dir: Path) -> None:
        """Prepares the kernels in a thread, so that a compile holds up neither probes nor a stop."""
        if not self._has_started:
            self._has_started = self.is_warming = True
            threading.Thread(target=self._warm_up, args=(cache_dir,), daemon=True).start()

    def notice_stop(self) -> None:
        """Sets `stopping` at the signal. uvicorn tells the application only after it has closed its port."""
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if callable(stop := signal.getsignal(number)):
                    signal.signal(number, partial(self._note_and_stop, stop))

    def fail(self, error: Exception) -> NoReturn:
        """Ends the process after a failed warm-up."""
        log.debug("The warm-up failed.", exc_info=error)
        cause = textwrap.shorten(f"{type(error).__name__}: {error}", 300)
        self._end_with(
            f"The service cannot prepare to price ({cause}). Check the installed versions and any NUMBA_ "
            "variables, and empty VV_CACHE_DIR. VV_LOG_LEVEL=debug shows where it failed."
        )

    def _end_with(self, message: str) -> NoReturn:
        log.error(message)
        os._exit(STARTUP_FAILURE)  # this status tells a supervisor not to try again

    def _report(self, stage: Stage) -> None:
        self.warm = True
        announce(stage, self._url)

    def _note_and_stop(self, stop: Callable[..., Any], number: int, frame: FrameType | None) -> None:
        self.stopping = True
        stop(number, frame)

    def _reach(self, stage: Stage) -> None:
        gc.freeze()  # start-up's objects live for good, and would lengthen every full collection
        # A book makes many objects and few cycles. At the default of 700, collecting adds a tenth to it.
        gc.set_threshold(20_000)
        # A thread that prices a book gives way to the event loop this often; the default is 5 ms.
        sys.setswitchinterval(0.001)
        self.is_warming = stage is not Stage.EVERY_MODEL
        self._report(stage)

    def _warm_up(self, cache_dir: Path) -> None:
        try:
            # These are imported late, since a parent of workers has no use for the kernels.
            from app.core.market.calendars import preload
            from app.runtime.warmup import use_cache

            preload(range(date.today().year - 1, date.today().year + 4))
            use_cache(cache_dir).warm_up_in_stages(partial(self._reach, Stage.VANNA_VOLGA))
        except Exception as error:
            self.fail(error)
        self._reach(Stage.EVERY_MODEL)
