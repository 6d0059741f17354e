"""A whole book, as JSON or as files."""

from collections.abc import Callable
from contextlib import AsyncExitStack
from functools import partial
from typing import Annotated, Any

from anyio.to_thread import run_sync
from fastapi import APIRouter, Depends, Form, Request, Response
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException

from app.api.counting import count_book
from app.api.guards.bodies import read_body
from app.api.guards.errors import problems
from app.api.guards.places import heavy_request
from app.api.routing import OwnReaderRoute, whole_or_in_pieces
from app.api.state import state_of
from app.core.errors import InputError
from app.schemas.book import DecimalMark, PortfolioForm, PortfolioReply, PortfolioRequest, Pricing, Sheet
from app.schemas.limits import Limits
from app.schemas.problems import shown
from app.schemas.streams import Source
from app.service.book.intake import Intake
from app.service.book.pricing import PricedBook
from app.sheets.json_book import read_request
from app.sheets.reader import BookFiles, read_form
from app.sheets.writer import csv_pieces, json_pieces

router = APIRouter(prefix="/v1", tags=["books"], route_class=OwnReaderRoute)

_CSV = {"text/csv": {"schema": {"type": "string", "description": "The columns are listed in docs/books.md."}}}
_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"description": "The results, as JSON or, if Accept prefers it, as CSV.", "content": _CSV},
    **problems(409, 413, 422, 503),
}
_MOST_PARTS = 32


def _json_body(body: PortfolioRequest) -> None:
    """For the OpenAPI document."""


def _form_body(form: Annotated[PortfolioForm, Form(media_type="multipart/form-data")]) -> None:
    """For the OpenAPI document."""


def _prefers_csv(request: Request) -> bool:
    weights = {}
    for choice in request.headers.get("accept", "").lower().replace(" ", "").split(","):
        kind, *parameters = choice.split(";")
        weight = next((each[2:] for each in parameters if each.startswith("q=")), "1")
        weights[kind] = float(weight) if weight.isascii() and weight.replace(".", "", 1).isdigit() else 0.0
    return weights.get("text/csv", 0.0) > weights.get("application/json", 0.0)


async def _form_of(request: Request) -> BookFiles:
    remedy = "Send multipart/form-data with two files, markets and trades."
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        raise InputError("", f"The body is not a multipart form. {remedy}")
    fields: dict[str, str | bytes] = {}
    largest = state_of(request).settings.max_book_bytes
    try:
        async with request.form(max_files=_MOST_PARTS, max_fields=_MOST_PARTS, max_part_size=largest) as form:
            for name, part in (*request.query_params.multi_items(), *form.multi_items()):
                if name in fields:
                    raise InputError("", f"The field {shown(name)} is given twice. Give it once.")
                fields[name] = await part.read() if isinstance(part, UploadFile) else part
    except HTTPException as error:
        if error.status_code != 400:
            raise
        raise InputError("", f"The form cannot be read: {error.detail} {remedy}") from None
    return read_form(fields)


async def _answer(
    request: Request,
    read: Callable[[Limits], tuple[Pricing, Source, Source]],
    sheet: Sheet | None = None,
    decimal: DecimalMark = "point",
) -> Response:
    state = state_of(request)
    async with AsyncExitStack() as held:
        await held.enter_async_context(heavy_request(request))
        intake = await run_sync(Intake, *await run_sync(read, state.limits))
        del read  # and with it the body, before the results need room
        models = await state.versions.models_by_pair(intake.pairs, intake.pricing.model)
        book = await run_sync(PricedBook, intake, models, state.limits)
        await run_sync(count_book, book)
        if not _prefers_csv(request):
            return await whole_or_in_pieces(json_pieces(book), "application/json", held)
        return await whole_or_in_pieces(csv_pieces(book, sheet, decimal), "text/csv", held)


@router.post(
    "/portfolio", response_model=PortfolioReply, responses=_RESPONSES, dependencies=[Depends(_json_body)]
)
async def portfolio(request: Request) -> Response:
    """Prices a book of any mix of products, pairs and expiries. A bad trade spares the rest."""
    return await _answer(request, partial(read_request, await read_body(request.receive)))


@router.post(
    "/portfolio/csv", response_model=PortfolioReply, responses=_RESPONSES, dependencies=[Depends(_form_body)]
)
async def portfolio_csv(request: Request) -> Response:
    """Prices a book from a quote sheet and a trades sheet, as spreadsheets save them."""
    form = await _form_of(request)
    return await _answer(request, form.read, form.sheet, form.output_decimal)
