"""A whole book, as JSON or as files."""

from collections.abc import Callable
from contextlib import AsyncExitStack
from functools import partial
from typing import Annotated

from anyio.to_thread import run_sync
from fastapi import APIRouter, Depends, Form, Request, Response

from app.api.books import BOOK_RESPONSES, form_fields, preferred_type
from app.api.counting import count_book
from app.api.guards.bodies import read_body
from app.api.guards.errors import problems
from app.api.guards.places import heavy_request
from app.api.routing import OwnReaderRoute, json_response, whole_or_in_pieces
from app.api.state import state_of
from app.schemas.book import PortfolioForm, PortfolioReply, PortfolioRequest, Pricing, Sheet
from app.schemas.dry_run import DryRunReply
from app.schemas.limits import Limits
from app.schemas.sheet_options import DecimalMark
from app.schemas.streams import Source
from app.service.book.intake import Intake
from app.service.book.pricing import PricedBook
from app.sheets.dry_run import dry_run
from app.sheets.formats.json_reader import read_request
from app.sheets.reader import read_form
from app.sheets.results.text_writers import csv_pieces, json_pieces
from app.sheets.results.workbook_writer import XLSX, xlsx_pieces

router = APIRouter(prefix="/v1", tags=["books"], route_class=OwnReaderRoute)


def _json_body(body: PortfolioRequest) -> None:
    """For the OpenAPI document."""


def _form_body(form: Annotated[PortfolioForm, Form(media_type="multipart/form-data")]) -> None:
    """For the OpenAPI document."""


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
        models = await state.versions.models_by_pair(intake.pairs, intake.pricing)
        book = await run_sync(PricedBook, intake, models, state.limits)
        await run_sync(count_book, book)
        kind = preferred_type(request)
        if kind == "text/csv":
            pieces = csv_pieces(book, sheet, decimal)
        else:
            pieces = (xlsx_pieces if kind == XLSX else json_pieces)(book)
        return await whole_or_in_pieces(request, pieces, kind, held)


@router.post(
    "/portfolio", response_model=PortfolioReply, responses=BOOK_RESPONSES, dependencies=[Depends(_json_body)]
)
async def portfolio(request: Request) -> Response:
    """Prices a book of any mix of products, pairs and expiries. A bad trade spares the rest."""
    return await _answer(request, partial(read_request, await read_body(request.receive)))


@router.post(
    "/portfolio/csv",
    response_model=PortfolioReply,
    responses=BOOK_RESPONSES,
    dependencies=[Depends(_form_body)],
)
async def portfolio_csv(request: Request) -> Response:
    """Prices a book from a desk's own sheets, as CSV or workbooks."""
    form = read_form(await form_fields(request))
    return await _answer(request, form.read, form.sheet, form.output_decimal)


@router.post(
    "/portfolio/dry-run",
    response_model=DryRunReply,
    responses=problems(413, 422, 503),
    dependencies=[Depends(_form_body)],
)
async def portfolio_dry_run(request: Request) -> Response:
    """Shows how a book's files are understood, and all their problems. Either may be missing."""
    form, limits = read_form(await form_fields(request)), state_of(request).limits
    async with heavy_request(request):
        reading = await run_sync(form.reading, limits)
        check = partial(dry_run, reading, form.pricing(), Intake, with_trades=form.with_trades)
        return json_response(await run_sync(check))
