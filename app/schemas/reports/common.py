"""What the three reports' requests and replies have in common."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from pydantic import ConfigDict

from app.schemas import examples
from app.schemas.book import Pricing, Run, TradeFailure
from app.schemas.fields import CalibrationsAsOf, Currency, Notice, Schema
from app.schemas.market import Market
from app.schemas.models import Model, ModelUsed
from app.schemas.sheet_options import DecimalMark, SheetOptions
from app.schemas.streams import Source
from app.schemas.trades import GroupBy, Trade

ReportName = Literal["risk", "scenarios", "pnl"]
Tags = dict[str, str | None]

EXAMPLE_BOOK: dict[str, Any] = {
    "markets": [examples.MARKET],
    "trades": [{"id": "rko", "pair": "USDCHF", **examples.KNOCK_OUT}],
}


class ReportOptions(Schema):
    report_currency: Currency
    """The currency of the amounts. They are converted at the spots of the book's own markets."""
    model: Model | None = None
    """For every pair. By default Vanna-Volga, with each pair's stored calibration if it has one."""
    calibrations_as_of: CalibrationsAsOf = None
    group_by: GroupBy | None = None
    """Names of tags. The report is then also given for each set of their values, across all pairs."""
    table: str | None = None
    """The table that a CSV reply holds, as docs/risk.md names them. By default the first."""


class WholeBook(Schema):
    markets: list[Market]
    """One for each pair. A market that cannot be used fails its own trades."""
    trades: list[Trade]
    """Each with its `pair`. A trade that cannot be priced is listed, and spares the rest."""


class ReportForm(SheetOptions):
    model_config = ConfigDict(strict=False)

    report_currency: Currency
    """The currency of the amounts. They are converted at the spots of the book's own markets."""
    model: str | None = None
    """The model as JSON text, or just its `type`. By default each pair's stored calibration."""
    calibrations_as_of: CalibrationsAsOf = None
    group_by: str | None = None
    """Names of tags, separated by commas."""
    table: str | None = None
    """The table that a CSV reply holds, as docs/risk.md names them. By default the first."""
    output_decimal: DecimalMark = "point"
    """The decimal mark of a CSV reply. With `comma`, semicolons separate its cells."""


class Report(Schema):
    currency: str
    """The `report_currency`."""
    priced: int
    """How many trades the report holds."""
    failed: int
    """How many it leaves out. Unless this is 0, the report has the warning `partial_total`."""
    failures: list[TradeFailure]
    """Those trades."""
    warnings: list[Notice]
    """Those about the book, and one for each kind that its trades drew."""
    models: dict[str, ModelUsed]
    """By quoted pair, the model and where its parameters came from."""
    run: Run
    """How to repeat this run."""


class BookSources(NamedTuple):
    """One day's book, not yet validated."""

    pricing: Pricing
    markets: Source
    trades: Source | None
    """None for a second day that keeps the first day's trades."""
    field: str = ""
    """Where it lies in the request."""


class ReportRequest(NamedTuple):
    """A report's request as any door has read it. A day's profit has two books, and the others one."""

    name: ReportName
    options: ReportOptions
    books: Sequence[BookSources]


Reply = Mapping[str, Any]
"""A `Report` as plain data. A long list of numbers may be an array, and NaN stands for null."""
