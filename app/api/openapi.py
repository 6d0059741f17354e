"""The application's class: its OpenAPI document, and the layers around its routes."""

from collections.abc import Callable
from typing import Any

from fastapi import FastAPI
from starlette.types import ASGIApp

from app.api.guards.errors import MEANINGS, PROBLEM_JSON
from app.api.guards.keys import is_open, is_write

_KEY = {
    "type": "http",
    "scheme": "bearer",
    "description": "One of VV_READ_KEYS or, to change calibrations too, of VV_WRITE_KEYS, if they are set.",
}
_ERROR_HEADERS = {
    401: {"WWW-Authenticate": {"description": "The Bearer challenge.", "schema": {"type": "string"}}},
    503: {"Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}},
}
_REQUEST_ID = {"description": "The request's id in the log.", "schema": {"type": "string"}}


def _statuses_of_any_route(method: str, path: str, operation: dict[str, Any]) -> list[int]:
    """Those that come from the gateway or the router, and that a route therefore does not declare."""
    return [
        500,
        *([] if is_open(path) else [401]),
        *([403] if is_write(method.upper(), path) else []),
        *([404] if "{" in path else []),
        *([408, 413, 415, 503] if "requestBody" in operation else []),
    ]


def _complete(method: str, path: str, operation: dict[str, Any]) -> None:
    responses = operation["responses"]
    for status in _statuses_of_any_route(method, path, operation):
        responses.setdefault(str(status), {"description": MEANINGS[status]})
    for status, response in responses.items():
        headers = {"X-Request-ID": _REQUEST_ID, **_ERROR_HEADERS.get(int(status), {})}
        response["headers"] = response.get("headers", {}) | headers
        if int(status) >= 400:
            response["content"] = {PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    operation["responses"] = dict(sorted(responses.items()))
    if is_open(path):
        operation["security"] = []


class Api(FastAPI):
    def __init__(self, wrap: Callable[[ASGIApp], ASGIApp], **options: Any) -> None:
        """Unlike middleware that is added, `wrap` goes outside all of FastAPI's own."""
        super().__init__(**options)
        self._wrap = wrap

    def build_middleware_stack(self) -> ASGIApp:
        return self._wrap(super().build_middleware_stack())

    def openapi(self) -> dict[str, Any]:
        if self.openapi_schema is not None:
            return self.openapi_schema
        document = super().openapi()
        document["components"]["securitySchemes"] = {"bearer": _KEY}
        document["security"] = [{"bearer": []}, {}]
        for path, operations in document["paths"].items():
            for method, operation in operations.items():
                _complete(method, path, operation)
        return document
