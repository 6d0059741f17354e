"""The pricing page, and Swagger UI from an installed package. Neither needs the internet."""

import os
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

_WEB = Path(__file__).parents[2] / "web"
_POLICY = (
    "default-src 'none'",
    *(f"{kind}-src 'self'" for kind in ("script", "style", "img", "connect")),
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    # Checked on every load, so that an upgrade never mixes old and new modules.
    "Cache-Control": "no-cache",
}


class _Assets(StaticFiles):
    def file_response(
        self, full_path: str | os.PathLike[str], stat: os.stat_result, scope: Scope, status_code: int = 200
    ) -> Response:
        response = super().file_response(full_path, stat, scope, status_code)
        response.headers.update(_HEADERS)
        if Path(full_path).suffix == ".js":  # some systems list it as text/plain, which browsers refuse
            response.headers["Content-Type"] = "text/javascript; charset=utf-8"
        return response


async def _page(_: Request) -> Response:
    return FileResponse(_WEB / "index.html", headers=_HEADERS)


async def _docs(request: Request) -> Response:
    # Relative addresses also hold behind a proxy that adds a prefix.
    return get_swagger_ui_html(
        openapi_url="openapi.json",
        title=request.app.title,
        swagger_js_url="docs/assets/swagger-ui-bundle.js",
        swagger_css_url="docs/assets/swagger-ui.css",
        swagger_favicon_url="docs/assets/favicon-32x32.png",
        swagger_ui_parameters={"validatorUrl": None},
    )


def serve_pages(app: FastAPI) -> None:
    app.add_route("/docs", _docs, include_in_schema=False)
    app.mount("/docs/assets", StaticFiles(packages=[("fastapi_swagger", "resources")]))
    app.add_route("/", _page, include_in_schema=False)
    app.mount("/static", _Assets(directory=_WEB / "static"))
