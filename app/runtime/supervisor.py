"""The parent of several workers: uvicorn's, with overrides for what the manual promises and uvicorn lacks.

uvicorn starts the workers, replaces those that die or hang, and restarts them in turn on SIGHUP. It knows
nothing of the warm-up, waits without limit for a worker to stop, and would start a crashing one for ever.
"""

import logging
import signal
import socket
import sys
import threading
import time
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection

import uvicorn
from uvicorn.config import STARTUP_FAILURE
from uvicorn.supervisors import Multiprocess

from app.runtime.lifecycle import Stage, announce
from app.runtime.worker import ServiceStatus

log = logging.getLogger(__name__)

_HUNG_SECONDS = 60
_WARM_UP_SECONDS = 900
"""How long a restart waits for each new worker. A new release has to compile its kernels."""
_EXITING_SECONDS = 15
_TRIES_TO_WARM_UP = 3


class Supervisor(Multiprocess):
    def __init__(
        self,
        config: uvicorn.Config,
        listener: socket.socket,
        status: ServiceStatus,
        reports: Connection,
        url: str,
    ) -> None:
        """`status` and `reports` are shared with each worker's `WorkerLifecycle`."""
        super().__init__(config, [listener])
        config.timeout_worker_healthcheck = _HUNG_SECONDS
        self._status, self._reports, self._url = status, reports, url
        self._stages: dict[int | None, Stage] = {}
        self._deaths_while_warming, self._has_failed = 0, False
        # uvicorn only queues a signal, and may be waiting for a hung or a warming worker.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: self._begin_stop())

    def run(self) -> None:
        super().run()
        if self._has_failed:
            raise SystemExit(STARTUP_FAILURE)

    def init_processes(self) -> None:
        """The workers start with Ctrl+C blocked. It would break their imports, each with a traceback."""
        if sys.platform != "win32":
            resource_tracker.ensure_running()  # its own start unblocks the signal, so that comes first
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        super().init_processes()
        self._status.first_worker = self.processes[0].pid
        if sys.platform != "win32":
            signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})

    def keep_subprocess_alive(self) -> None:
        before = list(self.processes)
        for worker in before:
            worker.child_conn.close()  # while it is open here, a ping to a dying worker waits in vain
        super().keep_subprocess_alive()
        failure = self._read_reports()
        for worker in before:
            if worker not in self.processes and worker.exitcode is not None:
                failure = failure or self._note_death(worker.pid, worker.exitcode)
        if failure:
            log.error(failure)
            self._has_failed = True
            self.should_exit.set()
            self._begin_stop()
        coldest = min(self._stages.get(worker.pid, Stage.COLD) for worker in self.processes)
        if coldest is Stage.EVERY_MODEL:
            self._deaths_while_warming = 0
        if coldest > self._status.stage and not failure:
            self._status.stage = coldest
            announce(coldest, self._url)

    def restart_all(self) -> None:
        self.config.timeout_worker_healthcheck = _WARM_UP_SECONDS
        super().restart_all()
        self.config.timeout_worker_healthcheck = _HUNG_SECONDS
        if failure := self._read_reports():
            log.error("The restart is given up, and the old workers go on. %s", failure)

    def terminate_all(self) -> None:
        self.sockets[0].close()  # otherwise new connections would queue for workers that are leaving
        super().terminate_all()

    def _read_reports(self) -> str | None:
        """Notes the stages that workers have reached. Returns the message of a failed warm-up, if any."""
        failure = None
        while self._reports.poll():
            pid, report = self._reports.recv()
            if isinstance(report, Stage):
                self._stages[pid] = report
            else:
                failure = report
        return failure

    def _note_death(self, pid: int | None, exit_code: int) -> str | None:
        """Returns a message if the service should give up."""
        cause = signal.strsignal(-exit_code) if exit_code < 0 else f"status {exit_code}"
        self._deaths_while_warming += self._stages.pop(pid, None) is not Stage.EVERY_MODEL
        if self._deaths_while_warming >= _TRIES_TO_WARM_UP * self.processes_num:
            return f"Workers keep dying as they warm up ({cause}). Check the memory, and any NUMBA_CPU_NAME."
        log.warning("Worker %d ended (%s), and is replaced.", pid, cause)
        return None

    def _begin_stop(self) -> None:
        if not self._status.stopping:
            self._status.stopping = True
            threading.Thread(target=self._stop_in_time, daemon=True).start()

    def _stop_in_time(self) -> None:
        self.should_exit.set()
        grace = self.config.timeout_lame_duck + (self.config.timeout_graceful_shutdown or 0)
        time.sleep(grace + _EXITING_SECONDS)
        for worker in self.processes:
            if worker.exitcode is None:
                log.warning("Worker %d does not stop, and is killed.", worker.pid)
                worker.process.kill()
