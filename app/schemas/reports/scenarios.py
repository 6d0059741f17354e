"""A whole book under named shocks, and its value at risk."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from app.schemas import examples
from app.schemas.book_files import LEFT_OUT, BookFiles, File
from app.schemas.fields import MAX_YEARS, Currency, PairCode, Schema, TenorText
from app.schemas.reports.common import EXAMPLE_BOOK, Report, ReportForm, ReportOptions, Tags, WholeBook

_EXAMPLES: Any = [
    {"name": "Franc up", "shocks": [{"type": "spot", "currency": "CHF", "shift": 0.05}]},
    {"name": "A calm week", "days": 7, "shocks": [{"type": "atm", "shift": -0.01}]},
]
_EXAMPLE_FORM: Any = examples.FILES | {
    "scenarios": "name,type,currency,shift\nFranc up,spot,CHF,5%\n",
    "report_currency": "USD",
}


class Shock(Schema):
    type: Literal["spot", "atm", "rr25", "bf25", "rr10", "bf10", "rate"]
    """What moves. `spot` takes a `pair` or a `currency`, and `rate` a `currency`. The others take a `pair`,
    or move every pair if they have none."""
    shift: Annotated[float, Field(ge=-1000, le=1000)]
    """A decimal. For `spot` it is relative: 0.01 is 1% up. For the others it is added: 0.01 is one point."""
    pair: PairCode | None = None
    """Ccy1Ccy2, either way round. If its spot moves and it has USD, crosses with no shock of their own
    follow."""
    currency: Currency | None = None
    """The currency whose rate moves, or whose value moves against all others."""
    expiry_tenor: TenorText | None = None
    """The one quote to move. By default all move."""


class Scenario(Schema):
    name: Annotated[str, Field(min_length=1, max_length=200)]
    """Any text that no other scenario has."""
    days: Annotated[float, Field(ge=0, le=365 * MAX_YEARS)] = 0.0
    """Calendar days that pass. They are whole unless the markets have a `valuation_time` or no date."""
    shocks: list[Shock] = Field(default_factory=list)
    """Shocks to the same quote add up, and those to the same spot compound."""


class ScenarioOptions(ReportOptions):
    scenarios: Annotated[list[Scenario], Field(min_length=1)]
    """The book is priced in full under each."""
    confidence: Annotated[float, Field(gt=0, lt=1)] | None = None
    """A decimal, such as 0.99. It adds `var` and `expected_shortfall`, with what makes them."""
    with_trades: bool = False
    """Whether to give each trade's profit in each scenario."""


class BookScenariosRequest(ScenarioOptions, WholeBook):
    model_config = ConfigDict(
        json_schema_extra={"examples": [EXAMPLE_BOOK | {"report_currency": "USD", "scenarios": _EXAMPLES}]}
    )


class BookScenariosForm(BookFiles, ReportForm):
    """Files, and options. The options may also be given in the query string."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE_FORM]})

    scenarios: File = LEFT_OUT
    """JSON, or a table with a row for each shock: name, type, pair, currency, expiry_tenor, shift, days."""
    confidence: float | None = None
    """A decimal, such as 0.99. It adds `var` and `expected_shortfall`, with what makes them."""
    with_trades: bool = False
    """Whether to give each trade's profit in each scenario."""


class ScenarioFailure(Schema):
    """Trades that have a price today but, for one reason, none in a scenario. Its profit leaves them out."""

    pair: str
    """As the trades are written."""
    trades: int
    """How many they are."""
    ids: list[str]
    """Those of the first 20. A trade with no id is shown as # and its number, from 1."""
    code: str
    """A stable name, listed in docs/reference/codes.md."""
    field: str
    """The path of the market, or of the first trade, that is at fault."""
    message: str
    """The cause and the remedy."""


class GroupProfit(Schema):
    tags: Tags
    """A value for each name in `group_by`, or null for trades that lack the tag."""
    pnl: float
    """In the report's currency."""


class ScenarioResult(Schema):
    name: str
    """As sent."""
    pnl: float
    """The book's value in the report's currency at the scenario's spots, less today's at today's."""
    by_pair: dict[str, float]
    """`pnl` by the pair that the trades are written on."""
    by_group: list[GroupProfit]
    """`pnl` by group. Empty without `group_by`."""
    by_trade: list[float | None] | None = None
    """`pnl` of each of the reply's `trades`, or null if it fails here. Left out unless `with_trades`."""
    failed: list[ScenarioFailure]
    """What `pnl` leaves out, besides the reply's `failures`."""


class Tail(Schema):
    var: float | None
    """The k-th worst loss, where k = ⌈scenarios × (1 − confidence)⌉. A loss is positive. Null without
    `confidence`."""
    expected_shortfall: float | None
    """The mean of the k worst losses. Null without `confidence`."""


class GroupTail(Tail):
    """A group taken alone, with its own worst scenarios."""

    tags: Tags
    """A value for each name in `group_by`, or null for trades that lack the tag."""
    base: float
    """Its value today, in the report's currency."""


class TradeBase(Schema):
    trade: int
    """Its place among the trades as they were sent, from 0."""
    id: str | None
    """The trade's, as sent."""
    pair: str
    """As it is written."""
    base: float
    """Its value today, in the report's currency."""


class TradeInTail(TradeBase):
    var: float
    """Its loss in the scenario that sets the VaR. Over all trades these add up to `var`."""
    expected_shortfall: float
    """Its mean loss in `worst_scenarios`. Over all trades these add up to `expected_shortfall`."""


class BookScenariosReply(Tail, Report):
    base: float
    """The book's value today, in the report's currency."""
    confidence: float | None
    """As sent."""
    scenarios: list[ScenarioResult]
    """In the order sent."""
    worst_scenarios: list[str]
    """The names of the k worst, worst first. The last sets the VaR. Empty without `confidence`."""
    worst_trades: list[TradeInTail]
    """The 20 that add most to `expected_shortfall`, largest first. Empty without `confidence`."""
    groups: list[GroupTail]
    """Empty without `group_by`."""
    trades: list[TradeBase] | None = None
    """The priced trades, in the order sent. Left out unless `with_trades`."""
