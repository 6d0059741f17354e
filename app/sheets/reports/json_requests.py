"""A report's request from JSON. Its trades are read as a book's are, so that a bad one spares the rest."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import msgspec
from pydantic import TypeAdapter, create_model

from app.core.errors import InputError
from app.schemas.book import Pricing
from app.schemas.fields import Schema, notice
from app.schemas.limits import Limits
from app.schemas.reports.common import BookSources, ReportName, ReportOptions, ReportRequest
from app.schemas.reports.pnl import DayOptions, PnlOptions
from app.schemas.reports.risk import RiskOptions
from app.schemas.reports.scenarios import ScenarioOptions
from app.schemas.streams import Source
from app.schemas.validation import as_utf8, parse_json, validate
from app.sheets.formats.json_reader import split_book
from app.sheets.formats.json_trades import offset_in

OPTIONS: Mapping[ReportName, type[ReportOptions]] = {
    "risk": RiskOptions,
    "scenarios": ScenarioOptions,
    "pnl": PnlOptions,
}
DAYS = ("before", "after")


class _Book(Schema):
    """Its markets and trades are left to be checked one by one."""

    markets: list[object]
    trades: list[object]


class _FirstDay(DayOptions, _Book):
    pass


class _SecondDay(DayOptions):
    markets: list[object]
    trades: list[object] | None = None


class _TwoDays(Schema):
    before: _FirstDay
    after: _SecondDay


@cache
def _request_schema(name: ReportName) -> TypeAdapter[Any]:
    return TypeAdapter(
        create_model("Request", __base__=(OPTIONS[name], _TwoDays if name == "pnl" else _Book))
    )


def pricing_of(options: ReportOptions, day: DayOptions | None = None) -> Pricing:
    """How one of a report's books is priced. What a day says of itself comes before the request's."""
    day = day or DayOptions()
    return Pricing(
        report_currency=options.report_currency,
        model=day.model or options.model,
        calibrations_as_of=day.calibrations_as_of or options.calibrations_as_of,
    )


def _split_days(text: bytes, limits: Limits) -> tuple[Any, dict[str, Source | None]]:
    """The request with each day's list of trades emptied, and those trades by day."""
    try:
        fields = msgspec.json.decode(text, type=dict[str, msgspec.Raw])
    except (ValueError, RecursionError):  # It is read whole, which finds the fault or lets NaN through.
        return split_book(text, limits)[0], {}
    days = {name: fields[name] for name in DAYS if name in fields}
    rest = bytearray(text)
    for raw in sorted(days.values(), key=lambda raw: -offset_in(text, raw)):
        rest[offset_in(text, raw) : offset_in(text, raw) + len(raw)] = b"0"
    limits.check_part(len(rest), "outside before and after", "")
    request, trades = parse_json(bytes(rest)), {}
    for name, raw in days.items():
        try:
            request[name], trades[name] = split_book(bytes(raw), limits)
        except InputError as error:
            raise error.under(name) from None
    return request, trades


def _without_book_fields(name: ReportName, request: Any) -> list[str]:
    """A body that was made for /v1/portfolio may ask for more results. Gives those that were switched on."""
    if not isinstance(request, dict):
        return []
    unused = [field for field in Pricing.model_fields if field not in OPTIONS[name].model_fields]
    return [field for field in unused if request.pop(field, None) not in (None, False)]


def read_json_request(name: ReportName, document: bytes, limits: Limits) -> ReportRequest:
    if name == "pnl":
        data, trades = _split_days(as_utf8(document), limits)
    else:
        data, of_book = split_book(as_utf8(document), limits)
        trades = {"": of_book}
    warnings = [
        notice("option_unused", f"{field} adds nothing to this report. Send it to /v1/portfolio.")
        for field in _without_book_fields(name, data)
    ]
    request, books = validate(_request_schema(name), data), []
    for field in DAYS if name == "pnl" else [""]:
        sent = getattr(request, field) if field else request
        limits.check_trades(len(sent.trades or ()))
        own_trades = None if sent.trades is None else trades.get(field) or Source.of(sent.trades)
        markets = Source([sent.markets], warnings=warnings)
        books.append(BookSources(pricing_of(request, sent if field else None), markets, own_trades, field))
    return ReportRequest(name, request, books)
