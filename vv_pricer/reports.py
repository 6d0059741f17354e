"""The reports on a whole book: its risk, its scenarios and a day's profit.

Each takes its book as `price_book` does. `options` are that function's for reading files, and its `store`,
`cores`, `cluster` and `progress`.
"""

import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from app.core.errors import InputError
from app.runtime.progress import progress_bar
from app.runtime.spread import spread_over
from app.schemas.limits import Limits
from app.schemas.reports.common import ReportName, ReportRequest
from app.schemas.reports.pnl import DayOptions
from app.schemas.reports.risk import EXPIRY_DAYS
from app.service.reports.jobs import Workers
from app.service.reports.making import ReportIntake
from app.service.requests.models import model_without_store
from app.sheets.files import FILES
from app.sheets.reports.file_requests import read_files
from app.sheets.reports.json_requests import OPTIONS
from app.sheets.reports.scenario_table import read_scenarios, scenarios_of_rows
from vv_pricer.calls import BookPart, Fields, Moment, door, settings, with_store
from vv_pricer.inputs import book_files, contents, is_pandas, plain, request_of, sheet_options
from vv_pricer.report_replies import BookPnlReply, BookRiskReply, BookScenariosReply

Reply = TypeVar("Reply", BookRiskReply, BookScenariosReply, BookPnlReply)
_NO_LIMITS = Limits()


def _report(
    name: ReportName, reply: type[Reply], books: Mapping[str, Mapping[str, Any]], given: dict[str, Any]
) -> Reply:
    """`books` has each book's files and own options, by its field. `given` has all the other keywords."""
    store, cores, cluster = given.pop("store", None), given.pop("cores", 1), given.pop("cluster", None)
    progress = given.pop("progress", None)
    if isinstance(given["group_by"], str):
        given["group_by"] = [given["group_by"]]
    options = request_of(
        OPTIONS[name], **{each: given.pop(each) for each in given.keys() & OPTIONS[name].model_fields}
    )
    sources = []
    for field, book in books.items():
        own = dict(book)
        try:
            files = book_files(*(own.pop(file, None) for file in ("markets", "trades", "rates", "history")))
            day = request_of(DayOptions, **{each: own.pop(each, None) for each in DayOptions.model_fields})
            reading = sheet_options(given | own)
        except InputError as error:
            raise error.under(field) from None
        sources.append(read_files(options, files, reading, _NO_LIMITS, field, day))
    with (
        spread_over(cores, cluster, settings().cache_dir) as spread,
        progress_bar(wanted=progress is not False) as show,
    ):
        intake = ReportIntake(ReportRequest(name, options, sources), show)
        if store is None:
            books_and_pairs = zip(intake.intakes, intake.pairs, strict=True)
            models = [
                dict.fromkeys(pairs, model_without_store(each.pricing.model))
                for each, pairs in books_and_pairs
            ]
            return reply.of(name, options, intake.report(models, Workers(_NO_LIMITS, spread, show)))
        stored = with_store(store, intake.models)
        return reply.of(name, options, intake.report(stored, Workers(_NO_LIMITS, spread, show)))


def _on_one_book(name: ReportName, reply: type[Reply], keywords: dict[str, Any]) -> Reply:
    given = keywords.pop("options") | keywords
    return _report(name, reply, {"": {file: given.pop(file) for file in FILES}}, given)


@door
def book_risk(
    markets: BookPart,
    trades: "BookPart | None" = None,
    *,
    report_currency: str,
    rates: "BookPart | None" = None,
    history: "BookPart | None" = None,
    group_by: str | Iterable[str] | None = None,
    ladder_shifts: Iterable[float] | None = None,
    expiry_days: int = EXPIRY_DAYS,
    model: Fields | None = None,
    calibrations_as_of: Moment = None,
    **options: Any,
) -> BookRiskReply:
    """Delta by currency, vega and rate risk by expiry, spot ladders, barriers and the coming expiries.

    `options` are those of `price_book` for reading files, and its `store`, `cores`, `cluster` and `progress`.
    """
    return _on_one_book("risk", BookRiskReply, dict(locals()))


def _scenarios(given: Any, encoding: str | None) -> Any:
    if isinstance(given, str | os.PathLike):
        return read_scenarios(contents(given, "scenarios"), encoding, _NO_LIMITS)
    if is_pandas(given, "DataFrame") and "shocks" not in given.columns:
        return plain(scenarios_of_rows(enumerate(plain(given), 1)))
    return given


@door
def book_scenarios(
    markets: BookPart,
    trades: "BookPart | None" = None,
    *,
    scenarios: BookPart,
    report_currency: str,
    rates: "BookPart | None" = None,
    history: "BookPart | None" = None,
    confidence: float | None = None,
    group_by: str | Iterable[str] | None = None,
    with_trades: bool = False,
    model: Fields | None = None,
    calibrations_as_of: Moment = None,
    **options: Any,
) -> BookScenariosReply:
    """The book's profit under each scenario and, with `confidence`, its VaR and expected shortfall.

    `scenarios` is a list as in the route, or a DataFrame or a file with a row for each shock. `options` are
    as for `book_risk`.
    """
    scenarios = _scenarios(scenarios, options.get("encoding"))
    return _on_one_book("scenarios", BookScenariosReply, dict(locals()))


@door
def book_pnl(
    before: Mapping[str, Any],
    after: Mapping[str, Any],
    *,
    report_currency: str,
    group_by: str | Iterable[str] | None = None,
    with_trades: bool = True,
    model: Fields | None = None,
    calibrations_as_of: Moment = None,
    **options: Any,
) -> BookPnlReply:
    """The profit from one day to another, explained with nothing left over.

    Each day is a dict of `markets` and `trades`, as `price_book` takes them; the second day's trades may be
    left out. A day may also have its own `history`, `rates`, `model`, `calibrations_as_of` and options for
    reading. `options` are as for `book_risk`.
    """
    given = dict(locals())
    days = {field: given.pop(field) for field in ("before", "after")}
    for field, day in days.items():
        if not isinstance(day, Mapping):
            raise InputError(field, f"Must be a dict of markets and trades, but is {type(day).__name__}.")
    return _report("pnl", BookPnlReply, days, given.pop("options") | given)
