"""The reports on a whole book, each as JSON or as files."""

from collections.abc import Callable
from contextlib import AsyncExitStack
from functools import partial
from typing import Annotated, Any

from anyio.to_thread import run_sync
from fastapi import APIRouter, Depends, Form, Request, Response

from app.api.books import BOOK_RESPONSES, form_fields, preferred_type
from app.api.counting import count_report
from app.api.guards.bodies import read_body
from app.api.guards.places import heavy_request
from app.api.routing import OwnReaderRoute, whole_or_in_pieces
from app.api.state import state_of
from app.schemas.limits import Limits
from app.schemas.reports.common import Report, ReportName, ReportRequest
from app.schemas.reports.pnl import BookPnlForm, BookPnlReply, BookPnlRequest
from app.schemas.reports.risk import BookRiskForm, BookRiskReply, BookRiskRequest
from app.schemas.reports.scenarios import BookScenariosForm, BookScenariosReply, BookScenariosRequest
from app.schemas.sheet_options import DecimalMark
from app.service.reports.jobs import Workers
from app.service.reports.making import ReportIntake
from app.sheets.reports.file_requests import read_form_request, read_report_form
from app.sheets.reports.json_requests import read_json_request
from app.sheets.reports.tables import report_pieces
from app.sheets.results.workbook_writer import XLSX

router = APIRouter(prefix="/v1/portfolio", tags=["reports"], route_class=OwnReaderRoute)

_STYLES = {"application/json": "json", "text/csv": "csv", XLSX: "xlsx"}


async def _answer(
    request: Request, read: Callable[[Limits], ReportRequest], decimal: DecimalMark = "point"
) -> Response:
    state, kind = state_of(request), preferred_type(request)
    async with AsyncExitStack() as held:
        await held.enter_async_context(heavy_request(request))
        intake = await run_sync(ReportIntake, await run_sync(read, state.limits))
        reply = await run_sync(intake.report, await intake.models(state.versions), Workers(state.limits))
        count_report(reply)
        pieces = await run_sync(report_pieces, intake.name, intake.options, reply, _STYLES[kind], decimal)
        return await whole_or_in_pieces(request, pieces, kind, held)


def _add_routes(
    name: ReportName, body_type: Any, form_type: Any, reply: type[Report], description: str
) -> None:
    async def of_json(request: Request) -> Response:
        return await _answer(request, partial(read_json_request, name, await read_body(request.receive)))

    async def of_files(request: Request) -> Response:
        form = read_report_form(name, await form_fields(request))
        return await _answer(request, partial(read_form_request, name, form), form.output_decimal)

    def json_body(body: body_type) -> None:
        """For the OpenAPI document."""

    def form_body(form: Annotated[form_type, Form(media_type="multipart/form-data")]) -> None:
        """For the OpenAPI document."""

    add = partial(router.add_api_route, methods=["POST"], response_model=reply, responses=BOOK_RESPONSES)
    add(f"/{name}", of_json, name=f"book_{name}", description=description, dependencies=[Depends(json_body)])
    add(
        f"/{name}/csv",
        of_files,
        name=f"book_{name}_csv",
        description=f"As /v1/portfolio/{name}, from a desk's own sheets, as CSV or workbooks.",
        dependencies=[Depends(form_body)],
    )


_add_routes(
    "risk",
    BookRiskRequest,
    BookRiskForm,
    BookRiskReply,
    "A book's delta by currency, vega and rate risk by expiry, spot ladders, barriers and coming expiries.",
)
_add_routes(
    "scenarios",
    BookScenariosRequest,
    BookScenariosForm,
    BookScenariosReply,
    "Prices a book in full under named shocks, and gives its value at risk.",
)
_add_routes(
    "pnl",
    BookPnlRequest,
    BookPnlForm,
    BookPnlReply,
    "Explains a book's profit from one day to another, with nothing left over.",
)
