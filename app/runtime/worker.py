"""One of several workers. It takes connections, and then prices, when its parent says so."""

import logging
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto
from multiprocessing.connection import Connection

import uvicorn

from app.runtime.lifecycle import Lifecycle, Stage
from app.runtime.logs import configure_logging
from app.settings import Settings

ServerFactory = Callable[[Lifecycle], uvicorn.Server]

_HEARTBEAT_SECONDS = 1.0


class Order(Enum):
    PRICE = auto()
    ACCEPT = auto()
    RETIRE = auto()
    """Leave the port to the others. The pipe's closing, in contrast, means that the service stops."""


class _Supervised(Lifecycle):
    """Sends its parent each stage that it reaches, or the message of its failure, and None as a heartbeat."""

    def __init__(self, parent: Connection, metrics_file: int) -> None:
        super().__init__()
        self._parent, self._sending, self.metrics_file = parent, threading.Lock(), metrics_file
        self.may_accept = threading.Event()

    def tell(self, news: Stage | str | None) -> None:
        with self._sending, suppress(OSError):
            self._parent.send(news)

    def _report(self, stage: Stage) -> None:
        self.tell(stage)

    def _report_failure(self, message: str) -> None:
        self.tell(message)

    def obey(self, server: uvicorn.Server) -> None:
        with suppress(EOFError, OSError):  # also when the parent is killed: its workers would keep the port
            while True:
                order = self._next_order()
                if order is Order.PRICE:
                    self.warm = True
                elif order is Order.ACCEPT:
                    self.may_accept.set()
                else:
                    server.config.timeout_lame_duck = 0
                    server.server_state.lame_duck = server.should_exit = True
        if not self.may_accept.is_set():
            os._exit(0)
        self.stopping = server.server_state.lame_duck = server.should_exit = True

    def _next_order(self) -> object:
        while not self._parent.poll(_HEARTBEAT_SECONDS):
            self.tell(None)
        return self._parent.recv()


def work(
    parent: Connection,
    settings: Settings,
    make_server: ServerFactory,
    listener: socket.socket,
    metrics_file: int,
    shows_progress: bool,
) -> None:
    configure_logging(settings)
    if not shows_progress:
        logging.getLogger("app.runtime.warmup").setLevel(max(logging.WARNING, logging.getLogger("app").level))
    lifecycle = _Supervised(parent, metrics_file)
    with suppress(KeyboardInterrupt):
        try:
            server = make_server(lifecycle)
        except Exception as error:
            lifecycle.fail(error)
        lifecycle.tell(Stage.COLD)
        threading.Thread(target=lifecycle.obey, args=(server,), daemon=True).start()
        lifecycle.start_warming(settings.cache_dir)
        lifecycle.may_accept.wait()
        if sys.platform != "win32":
            signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})  # a second Ctrl+C forces the stop
        server.run([listener])
