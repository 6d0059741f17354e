"""Every failure leaves as an RFC 9457 problem document."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

import msgspec
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from app.core.errors import InputError
from app.runtime.trace import current_trace
from app.schemas.problems import InputErrors, Problem, field_problems
from app.store import KeyReusedError, NewerFormatError, StoreUnavailableError, VersionConflictError

PROBLEM_JSON = "application/problem+json"
RETRY_SOON = {"Retry-After": "2"}

MEANINGS = {
    401: "A key is needed, and none was sent or it is not known.",
    403: "The caller may not change calibrations.",
    404: "There is no such thing.",
    408: "The body arrived too slowly.",
    409: "The stored calibration was written by a later release.",
    412: "The calibration is not at the version that the request expects.",
    413: "The body is larger than the service's limit.",
    415: "The body's Content-Encoding is not gzip.",
    422: "The input cannot be priced. `errors` names each field, the cause and the remedy.",
    500: "The service failed. Its log has the cause, under the X-Request-ID.",
    503: "The service is starting or busy, or its store is unavailable. Try again after Retry-After. "
    "After `outcome_unknown`, repeat a change only with its Idempotency-Key or If-Match.",
}
_HTTP_ERRORS = {
    404: ("not_found", "There is no such route. /docs lists them."),
    405: (
        "method_not_allowed",
        "This route does not take that method. The Allow header lists those it does.",
    ),
}


class ApiError(Exception):
    """A refusal that is not about the input's content."""

    def __init__(
        self, status: int, code: str, message: str, headers: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(message)
        self.status, self.code, self.headers = status, code, headers


EXPECTED = (
    *(InputError, RequestValidationError, ApiError, HTTPException, ClientDisconnect),
    *(StoreUnavailableError, VersionConflictError, NewerFormatError, KeyReusedError),
)
"""Any other exception is a fault of the service."""


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`. app.api.openapi gives them their media type."""
    return {status: {"model": Problem, "description": MEANINGS[status]} for status in statuses}


def problem_response(status: int, error: InputError, headers: Mapping[str, str] | None = None) -> Response:
    if trace := current_trace.get():
        trace.code = error.code
    document = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "code": error.code,
        "detail": str(error),
        "errors": field_problems(error),
    }
    return Response(msgspec.json.encode(document), status, headers, PROBLEM_JSON)


def _as_refusal(error: Exception) -> ApiError:
    if isinstance(error, ApiError):
        return error
    if isinstance(error, HTTPException):
        code, message = _HTTP_ERRORS.get(error.status_code, ("bad_request", str(error.detail)))
        return ApiError(error.status_code, code, message, error.headers)
    if isinstance(error, StoreUnavailableError) and error.outcome_unknown:
        remedy = "With an Idempotency-Key or If-Match, a change is safe to repeat."
        return ApiError(503, "outcome_unknown", f"{error} {remedy}")
    if isinstance(error, StoreUnavailableError):
        return ApiError(503, "store_unavailable", str(error), RETRY_SOON)
    if isinstance(error, VersionConflictError):
        return ApiError(412, "version_conflict", str(error))
    if isinstance(error, NewerFormatError):
        return ApiError(409, "newer_format", str(error))
    if isinstance(error, ClientDisconnect):
        return ApiError(400, "bad_request", "The connection closed before the whole body arrived.")
    return ApiError(500, "internal_error", "The service failed. Its log has the cause.")


def response_for(error: Exception) -> Response:
    if isinstance(error, RequestValidationError):  # of a path, query or form: bodies have their own reader
        details = error.errors()
        error = InputErrors([InputError(str(each["loc"][-1]), f"{each['msg']}.") for each in details])
    if isinstance(error, KeyReusedError):
        error = InputError("Idempotency-Key", str(error), "idempotency_key_reused")
    if isinstance(error, InputError):
        return problem_response(422, error)
    refusal = _as_refusal(error)
    return problem_response(refusal.status, InputError("", str(refusal), refusal.code), refusal.headers)


async def _handle(_: Request, error: Exception) -> Response:
    return response_for(error)


def handle_errors(app: FastAPI) -> None:
    for kind in (*EXPECTED, Exception):
        app.add_exception_handler(kind, _handle)
