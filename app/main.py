"""The application factory."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp

from app import __version__
from app.api.gateway import Gateway
from app.api.guards.errors import handle_errors
from app.api.guards.keys import Access
from app.api.openapi import Api
from app.api.routes import book, calibrations, monitoring, pairs, pricing, reports
from app.api.routes.pages import serve_pages
from app.api.state import State
from app.runtime.lifecycle import Lifecycle
from app.runtime.logs import RequestLog, configure_logging
from app.runtime.metrics import Metrics
from app.settings import Settings, read_settings
from app.store import open_store

_DESCRIPTION = (
    "Prices first-generation FX exotics by the Vanna-Volga method of Bossens, Rayée, Skantzos and Deelstra. "
    "Volatilities and rates are decimals. For a pair Ccy1Ccy2, Ccy1 is foreign, Ccy2 is domestic, and "
    "prices are in Ccy2."
)


def _with_cors(app: ASGIApp, origins: tuple[str, ...]) -> ASGIApp:
    return CORSMiddleware(
        app,
        allow_origins=origins,
        allow_methods=("GET", "HEAD", "POST", "PUT", "DELETE"),
        allow_headers=("*",),
        expose_headers=("ETag", "X-Request-ID", "Retry-After", "WWW-Authenticate"),
    )


def create_app(
    settings: Settings | None = None,
    *,
    on_loopback: bool = False,
    metrics_folder: Path | None = None,
    lifecycle: Lifecycle | None = None,
) -> FastAPI:
    """`on_loopback` vouches that only this machine can connect. Other servers' workers can share
    their metrics in `metrics_folder`.
    """
    settings, lifecycle = settings or read_settings(), lifecycle or Lifecycle()
    metrics = Metrics(metrics_folder / "totals" if metrics_folder else lifecycle.metrics_file)
    state = State(settings, open_store(settings.store_url), metrics, lifecycle)
    request_log = RequestLog(settings)

    def wrap(inner: ASGIApp) -> ASGIApp:
        gateway = Gateway(inner, app.routes, state, Access(settings, on_loopback), request_log).serve
        # Outside, so that a preflight needs no key and a page can read a refusal.
        return _with_cors(gateway, settings.cors_origins) if settings.cors_origins else gateway

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        configure_logging(settings)
        lifecycle.notice_stop()
        lifecycle.start_warming(settings.cache_dir)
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
    for module in (pricing, book, reports, pairs, calibrations, monitoring):
        app.include_router(module.router)
    serve_pages(app)
    return app
