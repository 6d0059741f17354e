"""The parent of several workers, which share one listening socket.

uvicorn's own lets a worker accept as soon as it runs. Here a worker is let in only when it is as warm
as the warmest that accepts, and none prices until all that accept can. So probes are answered during a
first compile, and once the service is ready, no connection reaches a cold worker.
"""

import logging
import multiprocessing
import os
import signal
import socket
import sys
import tempfile
import time
from contextlib import suppress
from multiprocessing import connection, reduction, resource_tracker
from multiprocessing.process import BaseProcess
from operator import methodcaller
from typing import Any

from uvicorn.config import STARTUP_FAILURE

from app.runtime.lifecycle import Stage, announce
from app.runtime.worker import Order, ServerFactory, work
from app.settings import Settings, SettingsError

log = logging.getLogger(__name__)

_TURN_SECONDS = 0.2
_HUNG_SECONDS = 60.0
_IMPORTING_SECONDS = 60.0
_EXITING_SECONDS = 15.0
_TRIES_TO_WARM_UP = 3
_SIGNALS = ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP", "SIGTTIN", "SIGTTOU")
_IGNORED_SIGNALS = ("SIGQUIT", "SIGUSR1", "SIGUSR2")


class _MetricsFile:
    """It has no name for a cleaner of temporary files to find. A worker inherits its descriptor."""

    def __init__(self) -> None:
        try:
            self._file = tempfile.TemporaryFile("a+b", prefix="vv-pricer-metrics-")  # noqa: SIM115
        except OSError:
            message = (
                "Several workers need a file in which to share metrics. Set TMPDIR to a writable folder."
            )
            raise SettingsError(message) from None

    def __reduce__(self) -> tuple[Any, ...]:
        if sys.platform == "win32":  # where it has a name, but cannot be removed while it is open
            return os.open, (self._file.name, os.O_RDWR | os.O_APPEND | os.O_BINARY | os.O_TEMPORARY)
        return methodcaller("detach"), (reduction.DupFd(self._file.fileno()),)


def _start_shielded(process: BaseProcess) -> None:
    """A signal to the whole group is the parent's to act on. Ctrl+C would break a worker's imports."""
    if sys.platform == "win32":
        process.start()
        return
    resource_tracker.ensure_running()  # now, as its own start unblocks SIGINT
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGHUP})
    try:
        process.start()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Worker:
    def __init__(self, *arguments: Any) -> None:
        self.pipe, theirs = multiprocessing.Pipe()
        self.process = multiprocessing.get_context("spawn").Process(target=work, args=(theirs, *arguments))
        _start_shielded(self.process)
        theirs.close()
        self.stage: Stage | None = None
        self.failure: str | None = None
        self.orders: set[Order] = set()
        self.is_outdated, self._silent_seconds = False, -_IMPORTING_SECONDS

    def order(self, order: Order) -> None:
        if order not in self.orders:
            self.orders.add(order)
            with suppress(OSError):
                self.pipe.send(order)

    def listen(self, seconds: float) -> None:
        self._silent_seconds += seconds
        with suppress(EOFError, OSError):
            while self.pipe.poll():
                news, self._silent_seconds = self.pipe.recv(), 0.0
                if isinstance(news, Stage):
                    self.stage = news
                elif news:
                    self.failure = news
        if self._silent_seconds > _HUNG_SECONDS:
            self.process.kill()


class Supervisor:
    def __init__(
        self, settings: Settings, make_server: ServerFactory, listener: socket.socket, url: str
    ) -> None:
        self._listener, self._url = listener, url
        self._stop_seconds = settings.stop_delay_seconds + settings.stop_timeout_seconds + _EXITING_SECONDS
        self._arguments = (settings, make_server, listener, _MetricsFile())
        self._workers: list[_Worker] = []
        self._wanted = self._deaths_while_warming = 0
        self._announced, self._is_stopping, self._must_restart = Stage.COLD, False, False

    def run(self, workers: int) -> None:
        self._wanted = workers
        for name in (*_SIGNALS, *_IGNORED_SIGNALS):
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), self._on_signal)
        try:
            self._keep_the_count()
            while not self._is_stopping:
                started = time.monotonic()
                connection.wait([each.pipe for each in self._workers], _TURN_SECONDS)
                # No more than a turn, as the workers may have been paused together with this process.
                self._hear_the_workers(min(time.monotonic() - started, _TURN_SECONDS))
                self._admit()
                self._keep_the_count()
        finally:
            self._stop()

    def _stop(self) -> None:
        self._listener.close()  # else new connections would queue for workers that are leaving
        deadline = time.monotonic() + self._stop_seconds
        for each in self._workers:
            each.pipe.close()
        for each in self._workers:
            each.process.join(max(deadline - time.monotonic(), 0.0))
            if each.process.is_alive():
                log.warning("Worker %d does not stop, and is killed.", each.process.pid)
                each.process.kill()
                each.process.join()

    def _on_signal(self, number: int, _: object) -> None:
        name = signal.Signals(number).name
        if name == "SIGHUP":
            self._must_restart = True  # not now, when a worker may be started and not yet listed
        elif name in ("SIGTTIN", "SIGTTOU"):
            self._wanted = max(1, self._wanted + (1 if name == "SIGTTIN" else -1))
        elif name in _SIGNALS:
            self._is_stopping = True

    def _staying(self) -> list[_Worker]:
        return [each for each in self._workers if Order.RETIRE not in each.orders]

    def _is_restarting(self) -> bool:
        return any(each.is_outdated for each in self._staying())

    def _hear_the_workers(self, seconds: float) -> None:
        for each in list(self._workers):
            status = each.process.exitcode  # first, so that a dead worker's last words are heard
            each.listen(seconds)
            if status is not None:
                self._workers.remove(each)
                each.pipe.close()
                if Order.RETIRE not in each.orders and not self._is_stopping:
                    self._on_death(each, status)

    def _on_death(self, worker: _Worker, status: int) -> None:
        cause, failure = signal.strsignal(-status) if status < 0 else f"status {status}", worker.failure
        self._deaths_while_warming += worker.stage is not Stage.EVERY_MODEL
        if not failure and self._deaths_while_warming >= _TRIES_TO_WARM_UP * self._wanted:
            failure = (
                f"Workers keep dying as they warm up ({cause}). Check the memory, and any NUMBA_CPU_NAME."
            )
        if not failure:
            log.warning("Worker %d ended (%s), and is replaced.", worker.process.pid, cause)
        elif self._is_restarting() and self._announced > Stage.COLD:
            log.error("The restart is given up, and the old workers go on. %s", failure)
            self._deaths_while_warming = 0
            for each in self._workers:
                each.is_outdated = False
        else:
            log.error(failure)
            raise SystemExit(STARTUP_FAILURE)

    def _admit(self) -> None:
        stages = {each: each.stage for each in self._staying() if each.stage is not None}
        warmest = max((stage for each, stage in stages.items() if Order.ACCEPT in each.orders), default=0)
        admitted = [each for each, stage in stages.items() if Order.ACCEPT in each.orders or stage >= warmest]
        coldest = min((stages[each] for each in admitted), default=Stage.COLD)
        for each in admitted:
            if coldest > Stage.COLD:
                each.order(Order.PRICE)
            each.order(Order.ACCEPT)
        if coldest is Stage.EVERY_MODEL and len(admitted) >= self._wanted + self._is_restarting():
            self._deaths_while_warming = 0
        if coldest > self._announced:
            self._announced = coldest
            announce(coldest, self._url)

    def _keep_the_count(self) -> None:
        """A restart replaces one worker at a time, and retires the old one when the new one accepts."""
        if self._must_restart:
            self._must_restart = False
            for each in self._workers:
                each.is_outdated = True
        accepting = [each for each in self._staying() if Order.ACCEPT in each.orders]
        if len(accepting) > self._wanted:
            max(accepting, key=lambda each: each.is_outdated).order(Order.RETIRE)
        staying = self._staying()
        shows_progress = all(each.stage is Stage.EVERY_MODEL for each in staying)
        for _ in range(self._wanted + self._is_restarting() - len(staying)):
            self._workers.append(_Worker(*self._arguments, shows_progress))
            shows_progress = False
