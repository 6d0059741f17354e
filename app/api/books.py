"""What the routes that take a whole book share: their forms, and the kinds of reply."""

from typing import Any

from fastapi import Request
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException

from app.api.guards.errors import problems
from app.api.state import state_of
from app.core.errors import InputError
from app.schemas.problems import shown
from app.sheets.results.workbook_writer import XLSX

_CSV = {"text/csv": {"schema": {"type": "string", "description": "The columns are listed in the manual."}}}
_WORKBOOK = {XLSX: {"schema": {"type": "string", "format": "binary"}}}
BOOK_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {
        "description": "The results, as JSON or, if Accept prefers it, as CSV or a workbook.",
        "content": _CSV | _WORKBOOK,
    },
    **problems(409, 413, 422, 503),
}
_MOST_PARTS = 64


def preferred_type(request: Request) -> str:
    weights = {}
    for choice in request.headers.get("accept", "").lower().replace(" ", "").split(","):
        kind, *parameters = choice.split(";")
        weight = next((each[2:] for each in parameters if each.startswith("q=")), "1")
        weights[kind] = float(weight) if weight.isascii() and weight.replace(".", "", 1).isdigit() else 0.0
    return max(("application/json", "text/csv", XLSX), key=lambda kind: weights.get(kind, 0.0))


async def form_fields(request: Request) -> dict[str, str | bytes]:
    """Those of the query string and of the multipart form. A file is its bytes."""
    remedy = "Send multipart/form-data with the files markets and trades, or one that holds both."
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        raise InputError("", f"The body is not a multipart form. {remedy}")
    fields: dict[str, str | bytes] = {}
    largest = state_of(request).settings.max_book_bytes
    try:
        async with request.form(max_files=_MOST_PARTS, max_fields=_MOST_PARTS, max_part_size=largest) as form:
            for name, part in (*request.query_params.multi_items(), *form.multi_items()):
                if name in fields:
                    raise InputError("", f"The field {shown(name)} is given twice. Give it once.")
                if not isinstance(part, UploadFile):
                    fields[name] = part
                elif (
                    part.filename or part.size
                ):  # a browser sends an empty part for a file that was not chosen
                    fields[name] = await part.read()
    except HTTPException as error:
        if error.status_code != 400:
            raise
        raise InputError("", f"The form cannot be read: {error.detail} {remedy}") from None
    return fields
