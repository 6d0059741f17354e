"""The application factory."""

import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import date
from pathlib import Path
from types import FrameType

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp

from app import __version__
from app.api.gateway import Gateway
from app.api.guards.errors import handle_errors
from app.api.guards.keys import Access
from app.api.openapi import Api
from app.api.routes import book, calibrations, monitoring, pricing
from app.api.routes.pages import serve_pages
from app.api.state import State
from app.core.market.calendars import preload
from app.runtime.logs import RequestLog, configure_logging
from app.runtime.metrics import Metrics
from app.runtime.warmup import warm_up
from app.settings import Settings, read_settings
from app.store import open_store

log = logging.getLogger(__name__)

_DESCRIPTION = (
    "Prices first-generation FX exotics by the Vanna-Volga method of Bossens, Rayée, Skantzos and Deelstra. "
    "Volatilities and rates are decimals. For a pair Ccy1Ccy2, Ccy1 is foreign, Ccy2 is domestic, and "
    "prices are in Ccy2."
)


def _prepare(state: State) -> None:
    try:
        preload(range(date.today().year, date.today().year + 3))
        warm_up(state.settings.cache_dir)
    except Exception as error:
        log.exception("The kernels could not be prepared, so the service stops: %s", error)
        os.kill(os.getpid(), signal.SIGTERM)
        return
    gc.freeze()  # start-up's objects live for good, and would lengthen every full collection
    # A thread that prices a book gives way to the event loop this often; the default is 5 ms.
    sys.setswitchinterval(0.001)
    state.warm = True


def _notice_stop(state: State) -> None:
    """The server tells the application of a stop only once it has closed its port."""
    stop = signal.getsignal(signal.SIGTERM)
    if callable(stop) and threading.current_thread() is threading.main_thread():

        def note_and_stop(number: int, frame: FrameType | None) -> None:
            state.stopping = True
            stop(number, frame)

        signal.signal(signal.SIGTERM, note_and_stop)


def _with_cors(app: ASGIApp, origins: tuple[str, ...]) -> ASGIApp:
    return CORSMiddleware(
        app,
        allow_origins=origins,
        allow_methods=("GET", "POST", "PUT", "DELETE"),
        allow_headers=("*",),
        expose_headers=("ETag", "X-Request-ID", "Retry-After", "WWW-Authenticate"),
    )


def create_app(
    settings: Settings | None = None, *, on_loopback: bool = False, metrics_folder: Path | None = None
) -> FastAPI:
    """`on_loopback` vouches that only this machine can connect. Workers share `metrics_folder`."""
    settings = settings or read_settings()
    state = State(settings, open_store(settings.store_url), Metrics(metrics_folder))
    request_log = RequestLog(settings)

    def wrap(inner: ASGIApp) -> ASGIApp:
        gateway = Gateway(inner, app.routes, state, Access(settings, on_loopback), request_log)
        # Outside, so that a preflight needs no key and a page can read a refusal.
        return _with_cors(gateway, settings.cors_origins) if settings.cors_origins else gateway

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        configure_logging(settings)
        _notice_stop(state)
        # In a thread, so that probes are answered, and a stop is not held up, while it compiles.
        threading.Thread(target=_prepare, args=(state,), daemon=True).start()
        yield
        request_log.flush()
        await state.store.close()

    app: Api = Api(
        wrap,
        title="vv-pricer",
        version=__version__,
        description=_DESCRIPTION,
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        # FastAPI's own would export exceptions' messages, which may quote a trade.
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
    )
    app.state.service = state
    handle_errors(app)
    for module in (pricing, book, calibrations, monitoring):
        app.include_router(module.router)
    serve_pages(app)
    return app
