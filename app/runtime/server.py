"""Runs the application under uvicorn."""

import errno
import ipaddress
import logging
import multiprocessing
import os
import signal
import socket
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import uvicorn
from starlette.types import ASGIApp
from uvicorn.config import STARTUP_FAILURE
from uvicorn.importer import import_from_string
from uvicorn.supervisors import Multiprocess

from app.runtime.logs import configure_logging
from app.runtime.whole_replies import WholeReplies
from app.settings import Settings, SettingsError, read_settings, unknown_variables
from app.store import open_store

log = logging.getLogger(__name__)

_FACTORY = "app.main:create_app"
"""Named, not imported, as a parent of workers has no use for the kernels."""
_HUNG_WORKER_SECONDS = 60
"""A worker that compiles on a busy machine can miss uvicorn's default of 5."""


class _Workers(Multiprocess):
    def keep_subprocess_alive(self) -> None:
        for worker in self.processes:  # else a ping to a worker that dies would wait out its whole time
            worker.child_conn.close()
        super().keep_subprocess_alive()

    def terminate_all(self) -> None:
        for listener in self.sockets:  # else new connections would queue for workers that are leaving
            listener.close()
        super().terminate_all()


def _stop_with_the_parent() -> None:
    """Workers that outlived a killed parent would keep the port from the next start."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)


def _worker_app(settings: Settings, on_loopback: bool, metrics_folder: Path | None) -> ASGIApp:
    create_app: Callable[..., ASGIApp] = import_from_string(_FACTORY)
    threading.Thread(target=_stop_with_the_parent, daemon=True).start()
    configure_logging(settings)
    return create_app(settings, on_loopback=on_loopback, metrics_folder=metrics_folder)


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:  # TypeError, for a name that cannot be encoded
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "No such host"
        option = "--port" if number in (errno.EADDRINUSE, errno.EACCES) else "--host"
        raise SettingsError(
            f"Cannot listen on {host!a}, port {port}: {cause}. Try another {option}."
        ) from None


def _metrics_folder() -> tempfile.TemporaryDirectory[str]:
    try:
        return tempfile.TemporaryDirectory(prefix="vv-pricer-metrics-")
    except OSError:
        message = "Several workers need a folder in which to share metrics. Set TMPDIR to a writable one."
        raise SettingsError(message) from None


def _config(settings: Settings, listener: socket.socket, workers: int, folder: Path | None) -> uvicorn.Config:
    host, port = listener.getsockname()[:2]
    configure_logging(settings)
    for variable in unknown_variables():
        log.warning("%a is not a setting, and is ignored.", variable)
    log.info("Listening on http://%s:%d; the API is at /docs.", f"[{host}]" if ":" in host else host, port)
    return uvicorn.Config(
        partial(_worker_app, settings, ipaddress.ip_address(host).is_loopback, folder),
        factory=True,
        workers=workers,
        log_config=None,
        access_log=False,
        server_header=False,
        http=WholeReplies,
        ws="none",
        timeout_keep_alive=settings.keep_alive_seconds,
        timeout_lame_duck=settings.stop_delay_seconds,
        timeout_graceful_shutdown=settings.stop_timeout_seconds,
        timeout_worker_healthcheck=_HUNG_WORKER_SECONDS,
    )


def run(host: str, port: int, workers: int) -> None:
    settings = read_settings()
    try:
        open_store(settings.store_url)
    except ValueError as error:
        raise SettingsError(f"VV_STORE_URL: {error}") from None
    with _listen(host, port) as listener, suppress(KeyboardInterrupt):
        if workers > 1:
            with _metrics_folder() as folder:
                _Workers(_config(settings, listener, workers, Path(folder)), [listener]).run()
        else:
            server = uvicorn.Server(_config(settings, listener, 1, None))
            server.run([listener])
            if not server.started:
                raise SystemExit(STARTUP_FAILURE)
