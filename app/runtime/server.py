"""Runs the application under uvicorn, in this process or in several workers."""

import ctypes
import errno
import ipaddress
import logging
import multiprocessing
import os
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import uvicorn
from uvicorn.config import STARTUP_FAILURE
from uvicorn.importer import import_from_string

from app.runtime.connection import Connection
from app.runtime.garbage import made_for_good
from app.runtime.lifecycle import Lifecycle
from app.runtime.logs import configure_logging
from app.runtime.supervisor import Supervisor
from app.runtime.worker import ServiceStatus, Shared, SharedFile, WorkerLifecycle
from app.settings import Settings, SettingsError, read_settings, unknown_variables
from app.store import open_store

log = logging.getLogger(__name__)

_FACTORY = "app.main:create_app"
"""The factory is imported by name when it is needed, since a parent of workers has no use for the kernels."""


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


def _application(settings: Settings, on_loopback: bool, lifecycle: Lifecycle) -> Any:
    with made_for_good():
        from app.runtime.warmup import use_cache

        use_cache(settings.cache_dir).start_helper()  # ahead of the application, which is slow to import
        create_app = import_from_string(_FACTORY)
    return create_app(settings, on_loopback=on_loopback, lifecycle=lifecycle)


def _application_of_a_worker(settings: Settings, on_loopback: bool, shared: Shared) -> Any:
    """uvicorn calls this in each worker, which takes no connection until it returns."""
    configure_logging(settings)
    lifecycle = WorkerLifecycle(shared)
    try:
        application = _application(settings, on_loopback, lifecycle)
    except Exception as error:
        lifecycle.fail(error)
    lifecycle.quieten_unless_first()
    lifecycle.start_warming(settings.cache_dir)
    lifecycle.wait_until_as_warm_as_the_others()
    return application


def _config(settings: Settings, factory: Callable[[], Any], workers: int) -> uvicorn.Config:
    return uvicorn.Config(
        factory,
        factory=True,
        workers=workers,
        log_config=None,
        access_log=False,
        server_header=False,
        http=Connection,
        ws="none",
        reset_contextvars=True,
        timeout_keep_alive=settings.keep_alive_seconds,
        timeout_lame_duck=settings.stop_delay_seconds,
        timeout_graceful_shutdown=settings.stop_timeout_seconds,
    )


def _serve_alone(settings: Settings, on_loopback: bool, listener: socket.socket, url: str) -> None:
    application = _application(settings, on_loopback, Lifecycle(url))
    server = uvicorn.Server(_config(settings, lambda: application, 1))
    server.run([listener])
    if not server.started:
        raise SystemExit(STARTUP_FAILURE)


def _serve_in_workers(
    settings: Settings, on_loopback: bool, listener: socket.socket, url: str, workers: int
) -> None:
    from_workers, to_parent = multiprocessing.Pipe(duplex=False)
    shared = Shared(SharedFile(ctypes.sizeof(ServiceStatus)), SharedFile(), to_parent)
    config = _config(settings, partial(_application_of_a_worker, settings, on_loopback, shared), workers)
    Supervisor(config, listener, ServiceStatus.held_in(shared.status_file), from_workers, url).run()


def _url(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def run(host: str, port: int, workers: int) -> None:
    settings = read_settings()
    try:
        open_store(settings.store_url)
    except ValueError as error:
        raise SettingsError(f"VV_STORE_URL: {error}") from None
    with _listen(host, port) as listener, suppress(KeyboardInterrupt):
        host, port = listener.getsockname()[:2]
        configure_logging(settings)
        for variable in unknown_variables():
            log.warning("%a is not a setting, and is ignored.", variable)
        log.info("Listening on %s; the API is at /docs.", _url(host, port))
        address = ipaddress.ip_address(host)
        to_open = _url("localhost" if address.is_unspecified else host, port)
        if workers > 1:
            _serve_in_workers(settings, address.is_loopback, listener, to_open, workers)
        else:
            _serve_alone(settings, address.is_loopback, listener, to_open)
