"""A report's request from files, DataFrames or lists."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from app.core.errors import InputError
from app.schemas.limits import Limits
from app.schemas.reports.common import BookSources, ReportForm, ReportName, ReportOptions, ReportRequest
from app.schemas.reports.pnl import BookPnlForm, DayOptions
from app.schemas.reports.risk import BookRiskForm
from app.schemas.reports.scenarios import BookScenariosForm
from app.schemas.sheet_options import SheetOptions
from app.schemas.validation import validate
from app.sheets.files import FILES, Given
from app.sheets.layout.mapping import comma_separated
from app.sheets.reader import Reading, model_in_text, tidy_form
from app.sheets.reports.json_requests import DAYS, OPTIONS, pricing_of
from app.sheets.reports.scenario_table import read_scenarios, read_shift

FORMS: Mapping[ReportName, type[ReportForm]] = {
    "risk": BookRiskForm,
    "scenarios": BookScenariosForm,
    "pnl": BookPnlForm,
}
_OF_TRADES = ("carry", "trade_fields", "trades_sheet")
_schema: Any = cache(TypeAdapter)


def read_files(
    options: ReportOptions,
    files: Mapping[str, "Given | None"],
    sheet_options: SheetOptions,
    limits: Limits,
    field: str = "",
    day: DayOptions | None = None,
) -> BookSources:
    """One day's book. `field` is `before` or `after` for a day's profit, and the second may lack trades."""
    try:
        reading = Reading(files, sheet_options, limits)
        keeps_trades = field == "after" and files.get("trades") is None and reading.lacks("trades")
        if keeps_trades:
            for_markets = sheet_options.model_copy(update=dict.fromkeys(_OF_TRADES))
            reading = Reading({**files, "trades": []}, for_markets, limits)
        markets, trades = reading.for_pricing()
    except InputError as error:
        raise error.under(field) from None
    return BookSources(pricing_of(options, day), markets, None if keeps_trades else trades, field)


def read_report_form(name: ReportName, fields: Mapping[str, Any]) -> ReportForm:
    form: ReportForm = validate(_schema(FORMS[name]), tidy_form(fields))
    return form


def _options(name: ReportName, form: ReportForm, limits: Limits) -> ReportOptions:
    """A form has text, or a file, where JSON has lists and objects."""
    given = {field: getattr(form, field) for field in OPTIONS[name].model_fields}
    given |= {"model": model_in_text(form.model), "group_by": comma_separated(form.group_by)}
    if shifts := given.get("ladder_shifts"):
        cells = re.split(";" if ";" in shifts else ",", shifts)
        given["ladder_shifts"] = [read_shift(cell, "ladder_shifts") for cell in cells]
    if (file := given.get("scenarios")) is not None:
        given["scenarios"] = read_scenarios(file, form.encoding, limits)
    given = {field: value for field, value in given.items() if value is not None}
    options: ReportOptions = validate(_schema(OPTIONS[name]), given)
    return options


def read_form_request(name: ReportName, form: ReportForm, limits: Limits) -> ReportRequest:
    options = _options(name, form, limits)
    if not isinstance(form, BookPnlForm):
        files = {file: getattr(form, file) for file in FILES}
        return ReportRequest(name, options, [read_files(options, files, form, limits)])
    later = {"valuation_date": form.after_valuation_date or form.valuation_date}
    later["spot"] = form.after_spot or form.spot
    books = []
    for field, sheet_options in zip(DAYS, (form, form.model_copy(update=later)), strict=True):
        files = {file: getattr(form, f"{field}_{file}") for file in FILES}
        day = DayOptions(calibrations_as_of=getattr(form, f"{field}_calibrations_as_of"))
        books.append(read_files(options, files, sheet_options, limits, field, day))
    return ReportRequest(name, options, books)
