"""A book's profit from one day to another, explained."""

from typing import Any, Literal

from pydantic import ConfigDict

from app.schemas import examples
from app.schemas.book import Run
from app.schemas.book_files import LEFT_OUT, File
from app.schemas.fields import CalibrationsAsOf, Schema
from app.schemas.market import Market
from app.schemas.models import Model, ModelUsed
from app.schemas.reports.common import EXAMPLE_BOOK, Report, ReportForm, ReportOptions, Tags, WholeBook
from app.schemas.trades import Trade

_EXAMPLE: Any = {
    "before": EXAMPLE_BOOK,
    "after": {"markets": [examples.MARKET | {"spot": 1.1}]},
    "report_currency": "USD",
}
_EXAMPLE_FORM: Any = {
    "before_markets": examples.MARKETS_SHEET,
    "before_trades": examples.TRADES_SHEET,
    "after_markets": examples.MARKETS_SHEET.replace("1.0902", "1.1"),
    "report_currency": "USD",
}


class DayOptions(Schema):
    model: Model | None = None
    """For this day, in place of the request's."""
    calibrations_as_of: CalibrationsAsOf = None


class FirstDay(DayOptions, WholeBook):
    """The book on the first day."""


class SecondDay(DayOptions):
    """The book on the second day."""

    markets: list[Market]
    """One for each pair, with the `history` that has been added since the first day."""
    trades: list[Trade] | None = None
    """Matched with the first day's by `id`. By default those, with the dates and strikes that they had."""


class PnlOptions(ReportOptions):
    with_trades: bool = True
    """Whether to give `by_trade`."""


class BookPnlRequest(PnlOptions):
    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    before: FirstDay
    """The first day."""
    after: SecondDay
    """The second day. It may be any time from the first on."""


class BookPnlForm(ReportForm):
    """Files, and options. The options may also be given in the query string, and serve both days."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE_FORM]})

    before_markets: File = LEFT_OUT
    """The first day's quote sheet, as CSV, a workbook or JSON. It may hold the trades too."""
    before_trades: File = LEFT_OUT
    """The first day's trades, in the same forms."""
    before_rates: File = LEFT_OUT
    """A second sheet of the first day's market data."""
    before_history: File = LEFT_OUT
    """The past days that were known on the first day, as a table of pair, date, high, low and fixing."""
    after_markets: File = LEFT_OUT
    """The second day's quote sheet. It may hold the trades too."""
    after_trades: File = LEFT_OUT
    """The second day's trades. By default the first day's."""
    after_rates: File = LEFT_OUT
    """A second sheet of the second day's market data."""
    after_history: File = LEFT_OUT
    """All the past days that were known on the second day."""
    before_calibrations_as_of: CalibrationsAsOf = None
    after_calibrations_as_of: CalibrationsAsOf = None
    after_valuation_date: str | None = None
    """In place of `valuation_date`, for the second day."""
    after_spot: str | None = None
    """In place of `spot`, for the second day."""
    with_trades: bool = True
    """Whether to give `by_trade`."""


class Explained(Schema):
    """In the report's currency. The nine from `time` to `translation` add up to `pnl`."""

    pnl: float
    """The change in the value of the trades and their unpaid premiums, plus what was paid in between."""
    time: float
    """Theta: time passes, and each expiry keeps its quotes."""
    spot: float
    """With the hits that the second day's spot proves."""
    rates: float
    """Rates and forward points to each delivery, with the roll down their curve."""
    atm: float
    """The ATM volatility at each expiry, with the roll down its curve."""
    smile: float
    """The quoted risk reversals and butterflies."""
    model: float
    """A new calibration, or another model."""
    events: float
    """The hits and fixings that the second day's history, or a trade's `touched`, adds."""
    deals: float
    """New, amended and removed trades."""
    translation: float
    """The first day's value at the second day's spots, less at its own."""
    predicted: float
    """What the first day's Greeks predicted, with `translation`."""
    gap: float
    """`pnl` less `predicted`. No Greek foresees `model`, `events` or `deals`, so they are part of it."""


class GroupExplained(Explained):
    tags: Tags
    """A value for each name in `group_by`, as on the trades' last day. Null for trades that lack the tag."""


class TradeExplained(Explained):
    id: str | None
    """The trade's, as sent."""
    pair: str
    """As it is written."""
    deal: Literal["kept", "new", "amended", "removed"]
    """`amended` if its terms on the second day give it another value."""


class Prediction(Schema):
    """The parts of the book's `predicted`, in the report's currency."""

    theta: float
    """The first day's book after the time that passed, less its value then."""
    delta: float
    """Delta times the move of spot."""
    gamma: float
    """Half of gamma times the square of that move."""
    vega: float
    """Vega times the move of the ATM volatility at each trade's expiry."""
    vanna: float
    """Vanna times both moves."""
    volga: float
    """Half of volga times the square of the volatility's move."""
    smile: float
    """The risk reversal and butterfly risks times the moves of those quotes."""
    rho: float
    """The rhos times the moves of the rates."""
    translation: float
    """As in `total`."""


class BookPnlReply(Report):
    """`run` and `models` are the second day's."""

    total: Explained
    """For the whole book."""
    by_pair: dict[str, Explained]
    """By the pair that the trades are written on."""
    by_group: list[GroupExplained]
    """Empty without `group_by`."""
    by_trade: list[TradeExplained] | None = None
    """The first day's trades in their order, and then the new ones. Left out unless `with_trades`."""
    predicted: Prediction
    """By Greek."""
    paid: dict[str, float]
    """By currency, what was received after the first valuation date. What was paid out is negative."""
    value_before: float
    """Of the trades and their unpaid premiums on the first day, at its spots."""
    value_after: float
    """The same on the second day. `pnl` is the change, plus `paid` at the second day's spots."""
    run_before: Run
    """The first day's `run`."""
    models_before: dict[str, ModelUsed]
    """The first day's `models`."""
