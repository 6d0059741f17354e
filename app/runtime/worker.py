"""One of several workers, and what it shares with its parent.

The workers of a new service take connections at once, so that probes are answered while they compile.
None of them prices until all can. A worker that joins later takes no connection until it is as warm as
the others. So once the service is ready, no connection reaches a cold worker.
"""

import ctypes
import logging
import mmap
import multiprocessing
import os
import signal
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing import reduction
from multiprocessing.connection import Connection
from operator import methodcaller
from typing import Any, NoReturn, Self

from app.runtime.lifecycle import Lifecycle, Stage
from app.settings import SettingsError

_POLL_SECONDS = 0.05


class SharedFile:
    """A file with no name, which no cleaner of temporary files can remove. A worker gets its descriptor."""

    def __init__(self, size: int = 0) -> None:
        try:
            self._file = tempfile.TemporaryFile("a+b", buffering=0, prefix="vv-pricer-")  # noqa: SIM115
            self._file.write(bytes(size))
        except OSError:
            message = (
                "Several workers need a file in which to share metrics. Set TMPDIR to a writable folder."
            )
            raise SettingsError(message) from None

    def __index__(self) -> int:
        return self._file.fileno()

    def __reduce__(self) -> tuple[Any, ...]:
        if sys.platform == "win32":  # there it has a name, but cannot be removed while it is open
            return os.open, (self._file.name, os.O_RDWR | os.O_APPEND | os.O_BINARY | os.O_TEMPORARY)
        return methodcaller("detach"), (reduction.DupFd(self._file.fileno()),)


class ServiceStatus(ctypes.Structure):
    """The state of the whole service, in memory that the parent writes and every worker reads.

    `stage` is the highest that all workers have reached together. It never falls.
    """

    _fields_ = (("stage", ctypes.c_int), ("stopping", ctypes.c_bool), ("first_worker", ctypes.c_int))

    @classmethod
    def held_in(cls, file: SharedFile | int) -> Self:
        return cls.from_buffer(mmap.mmap(int(file), ctypes.sizeof(cls)))


@dataclass(frozen=True)
class Shared:
    """What a worker inherits. In the worker each file is a descriptor."""

    status_file: SharedFile | int
    metrics_file: SharedFile | int
    reports: Connection
    """Carries a worker's process id, with each stage that it reaches or the message of its failure."""


class WorkerLifecycle(Lifecycle):
    """Whether a worker is ready or stopping is a fact about the service, since any worker may get a probe."""

    def __init__(self, shared: Shared) -> None:
        super().__init__()
        self._status, self._reports = ServiceStatus.held_in(shared.status_file), shared.reports
        self.metrics_file, self._stage = int(shared.metrics_file), Stage.COLD
        if sys.platform != "win32":
            signal.signal(signal.SIGHUP, signal.SIG_IGN)  # sent to the whole group, it is for the parent
            signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
        threading.Thread(target=self._stop_with_the_service, daemon=True).start()

    @property
    def warm(self) -> bool:  # type: ignore[override]
        return bool(self._status.stage > Stage.COLD)

    @property
    def stopping(self) -> bool:  # type: ignore[override]
        return bool(self._status.stopping)

    def notice_stop(self) -> None:
        """A worker that is told to stop may only be making way for another, so it stays ready."""

    def quieten_unless_first(self) -> None:
        """Workers that start together share one compile, so only the first of them logs its progress."""
        if self._status.stage < Stage.EVERY_MODEL and self._status.first_worker != os.getpid():
            level = max(logging.WARNING, logging.getLogger("app").level)
            logging.getLogger("app.runtime.warmup").setLevel(level)

    def wait_until_as_warm_as_the_others(self) -> None:
        while self._stage < self._status.stage:
            if self.stopping:
                os._exit(0)
            time.sleep(_POLL_SECONDS)

    def _report(self, stage: Stage) -> None:
        self._stage = stage
        self._tell_parent(stage)

    def _end_with(self, message: str) -> NoReturn:
        self._tell_parent(message)
        os._exit(1)

    def _tell_parent(self, report: Stage | str) -> None:
        with suppress(OSError):
            self._reports.send((os.getpid(), report))

    def _stop_with_the_service(self) -> None:
        """Also stops if the parent is killed. Its workers would otherwise keep the port."""
        parent = multiprocessing.parent_process()
        assert parent is not None
        while parent.is_alive() and not self.stopping:
            parent.join(2 * _POLL_SECONDS)
        self._status.stopping = True
        signal.raise_signal(signal.SIGTERM)
