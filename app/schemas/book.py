"""A book on several pairs: the request, as JSON or as a form with files, and the reply."""

from datetime import date, datetime
from typing import Any, Literal

from pydantic import ConfigDict

from app.core.market.conventions import SmileKind
from app.schemas import examples
from app.schemas.band import ModelRisk, WithModelRisk
from app.schemas.book_files import BookFiles
from app.schemas.fields import CalibrationsAsOf, Currency, Notice, Schema
from app.schemas.greeks import Greeks, Risk
from app.schemas.life import BookFlows, CashFlow, Event
from app.schemas.market import ConventionsUsed, Market
from app.schemas.models import Model, ModelSource, ModelUsed
from app.schemas.price import Premium
from app.schemas.problems import FieldProblem
from app.schemas.sheet_options import DecimalMark, SheetOptions
from app.schemas.trades import GroupBy, Trade
from app.schemas.two_way import TwoWay, TwoWayRequest

Sheet = Literal["results", "totals", "groups", "cash_flows", "cash_by_date", "cash_totals", "run"]
CASH_SHEETS = ("cash_flows", "cash_by_date", "cash_totals")

_TRADES: list[Any] = [
    {"id": "rko", "pair": "USDCHF", **examples.KNOCK_OUT},
    {
        "id": "touch",
        "pair": "USDCHF",
        "type": "one_touch",
        "side": "sell",
        "upper_barrier": 1.55,
        "expiry_years": 1,
        "payout": 100_000,
    },
]


class Wanted(Schema):
    """What a book's reply holds."""

    with_greeks: bool = True
    """Whether to give `greeks`, by trade and in total."""
    by_expiry: bool = False
    """Whether to give each pair's ATM, risk reversal and butterfly risk by quoted expiry, in `totals`."""
    with_premium: bool = False
    """Whether to give each trade's `premium`, in a desk's styles."""
    with_risk: bool = False
    """Whether to give `risk`, by trade and in total, and each trade's `strike_vol` and `delta_percent`."""
    with_model_risk: WithModelRisk = False
    report_currency: Currency | None = None
    """A currency code. Adds `grand_total` in that currency, converted at the spots of the book's markets."""
    with_cash_flows: bool = False
    """Whether to give each trade's known `cash_flows`, and the book's by date and currency."""
    with_results: bool = True
    """If false, `results` is empty, and `failures` lists the trades that have no price."""
    calibrations_as_of: CalibrationsAsOf = None


class Pricing(Wanted):
    """How a book is priced."""

    model: Model | None = None
    """For every pair. By default Vanna-Volga, with each pair's stored calibration if it has one."""
    group_by: GroupBy | None = None
    """Names of tags. Adds `groups`: a pair's trades that agree in these tags are netted as a structure is."""
    two_way: TwoWayRequest | None = None
    """Adds each group's bid and offer. With no `group_by`, each pair's trades are one group."""

    @property
    def has_groups(self) -> bool:
        return self.group_by is not None or self.two_way is not None

    @property
    def needs_thetas(self) -> bool:
        """Whether any `risk` is given. A group has it with its Greeks, as a structure does."""
        return self.with_risk or (self.has_groups and self.with_greeks)


class PortfolioRequest(Pricing):
    """Any mix of products, pairs and expiries."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"markets": [examples.MARKET], "trades": _TRADES}]}
    )

    markets: list[Market]
    """One for each pair. A market that cannot be used fails its own trades."""
    trades: list[Trade]
    """Each with its `pair`. A trade that cannot be priced gets an error and spares the rest."""


class PortfolioForm(BookFiles, SheetOptions, Wanted):
    """Files, and options. The options may also be given in the query string."""

    model_config = ConfigDict(strict=False, json_schema_extra={"examples": [examples.FILES]})

    model: str | None = None
    """The model as JSON text, or just its `type`. By default each pair's stored calibration."""
    group_by: str | None = None
    """Names of tags, separated by commas. Adds `groups`, each netted as a structure is."""
    two_way: str | None = None
    """`true`, or JSON text such as {"barrier_shift": 0.001}. Adds each group's bid and offer."""
    sheet: Sheet | None = None
    """What a CSV reply holds. By default the groups if there are any; else the totals with `by_expiry` or
    without `with_results`; else a row for each trade. A table of cash turns `with_cash_flows` on."""
    output_decimal: DecimalMark = "point"
    """The decimal mark of a CSV reply. With `comma`, semicolons separate its cells."""
    with_trades: bool = False
    """Whether a dry run gives every trade as it was read, in `trades`."""


class TradeError(Schema):
    """Why a trade has no price."""

    code: str
    """A stable name, listed in docs/reference/codes.md."""
    field: str
    """The first error's path, such as `trades[7].strike` or `markets[0].quotes[2].atm`."""
    message: str
    """The first error's cause and remedy. For a sheet, it names the row and the column."""
    errors: list[FieldProblem]
    """What is wrong, field by field."""


class RowModel(Schema):
    type: str
    """As in a request's `model`."""
    source: ModelSource
    """Where its parameters came from."""
    calibration_version: int | None
    """That of the stored calibration, if one was used."""


class TradeResult(Schema):
    """Either `price` and the fields that go with it, or `error`. The others are left out."""

    id: str | None
    """The trade's, as sent."""
    pair: str | None
    """Ccy1Ccy2. Null if the trade does not name one."""
    currency: str | None = None
    """Ccy2."""
    price: float | None = None
    """In Ccy2, for the whole position, negative when sold."""
    standard_error: float | None = None
    """Of a simulated `price`, in Ccy2. Left out unless something was simulated."""
    black_scholes: float | None = None
    """The value at the ATM volatility, in Ccy2."""
    strike: float | None = None
    """As priced, in Ccy2 per Ccy1. Null for touches."""
    greeks: Greeks | None = None
    """Null unless `with_greeks`."""
    premium: Premium | None = None
    """Left out unless `with_premium`."""
    risk: Risk | None = None
    """Left out unless `with_risk`."""
    strike_vol: float | None = None
    """The smile's volatility at the strike, as a decimal. Left out unless `with_risk` and there is one."""
    delta_percent: float | None = None
    """The vanilla's delta at `strike_vol`, as in /v1/price. Left out where `strike_vol` is."""
    model_risk: ModelRisk | None = None
    """Left out unless `with_model_risk`, and with the warning `model_risk_unmeasured`."""
    model: RowModel | None = None
    """What priced it. Left out unless the hybrid priced some of the book in place of Vanna-Volga."""
    clamps: list[str] | None = None
    """The codes of the no-arbitrage bounds that bind, listed in docs/reference/codes.md."""
    warnings: list[Notice] | None = None
    """What deserves a second look: the same as when the trade is priced alone."""
    expiry_date: date | None = None
    """Left out for an expiry given in years."""
    delivery_date: date | None = None
    """Left out for an expiry given in years."""
    carried: dict[str, str] | None = None
    """By heading, the cells of a sheet's columns that were to be carried into the results."""
    error: TradeError | None = None
    """Why there is no price."""
    status: Literal["live", "awaiting_settlement", "closed"] | None = None
    """`awaiting_settlement` when only known flows are left, and `closed` when nothing is."""
    events: list[Event] | None = None
    """What has happened to the trade, in order."""
    cash_flows: list[CashFlow] | None = None
    """Those that are already known, in order of date. Left out unless `with_cash_flows`."""
    tags: dict[str, str] | None = None
    """The trade's, as sent. Left out if it has none."""


class ExpiryRisk(Schema):
    """The derivatives of a pair's total price by one expiry's quotes, with all others fixed."""

    expiry: str
    """The quote's tenor, date or years."""
    expiry_years: float
    """From valuation to the quote's expiry, in years of 365 days."""
    vega: float
    """In Ccy2 per 1.00 of this ATM volatility."""
    rr25: float
    """In Ccy2 per 1.00 of this 25-delta risk reversal."""
    bf25: float
    """In Ccy2 per 1.00 of this 25-delta butterfly, as quoted."""
    rr10: float | None = None
    """In Ccy2 per 1.00 of this 10-delta risk reversal. Left out when the market has no such quote."""
    bf10: float | None = None
    """In Ccy2 per 1.00 of this 10-delta butterfly. Left out when the market has no such quote."""


class PairMarketUsed(Schema):
    """A pair's market, as it was used."""

    spot: float
    """In Ccy2 per Ccy1."""
    pip_size: float
    """In Ccy2."""
    smile: SmileKind
    """The curve through the pillars. A trade that warns `smile_replaced` used `arbitrage_free`."""
    conventions: ConventionsUsed
    """What the quotes were taken to mean. `delta` is that of the shortest expiries."""
    forward_delta_beyond: float | None
    """The expiry, in years, after which spot deltas give way to forward deltas. Null if they do not."""
    valuation_date: date | None
    """As sent, or the trade date at `valuation_time`."""
    valuation_time: datetime | None = None
    """In UTC. Left out unless it was sent."""
    spot_date: date | None
    """When prices are paid. Null with no `valuation_date`."""


class PairTotal(Schema):
    """Sums over one pair's priced trades."""

    currency: str
    """Ccy2."""
    priced: int
    """How many trades the sums hold."""
    failed: int
    """How many of the pair's trades the sums leave out."""
    price: float
    """In Ccy2."""
    black_scholes: float
    """In Ccy2."""
    greeks: Greeks | None
    """Null unless `with_greeks` and the pair could be priced."""
    risk: Risk | None = None
    """Left out unless `with_risk` and a trade was priced."""
    model_risk: ModelRisk | None = None
    """Left out unless `with_model_risk`, and if that of any priced trade was not measured."""
    by_expiry: list[ExpiryRisk] | None
    """For every quote, earliest first. Null unless `by_expiry` and the pair could be priced."""
    model: ModelUsed | None
    """The model, and where its parameters came from. Null if the pair could not be priced."""
    market: PairMarketUsed | None
    """Null if the pair could not be priced."""


class GrandTotal(Schema):
    """The sum over all pairs, in the report's currency."""

    currency: str
    """The `report_currency`."""
    price: float
    """In `currency`."""
    black_scholes: float
    """In `currency`."""
    priced: int
    """How many trades the sums hold."""
    failed: int
    """How many they leave out. Unless it is 0, the book has the warning `partial_total`."""
    model_risk: ModelRisk | None = None
    """The sum of the pairs', in `currency`, each pair at its own mixing. Left out unless all have one."""
    rates: dict[str, float]
    """By currency code: the units of `currency` at which one unit of it was converted."""


class GroupResult(Schema):
    """One pair's trades that agree in the tags of `group_by`, netted as the total of /v1/structure is."""

    tags: dict[str, str | None]
    """A value for each name in `group_by`. It is null for the trades that lack that tag."""
    pair: str | None
    """Ccy1Ccy2, as the trades are written. Null for failed trades that name none."""
    currency: str | None
    """Ccy2."""
    priced: int
    """How many of its trades have a price."""
    failed: int
    """How many have none. Unless it is 0, the group's amounts are null, and `error` is the first trade's."""
    price: float | None
    """In Ccy2."""
    black_scholes: float | None
    """In Ccy2."""
    greeks: Greeks | None
    """Null unless `with_greeks`."""
    risk: Risk | None
    """Null unless `with_greeks` or `with_risk`."""
    two_way: TwoWay | None = None
    """The bid and the offer. Left out unless they are asked for, and null if there is an `error`."""
    warnings: list[Notice]
    """Each of its trades' once, and those of its bid and offer."""
    error: TradeError | None = None
    """Why it has no price, or no bid and offer. Left out if it has them."""


class TradeFailure(Schema):
    """A trade that has no price."""

    trade: int
    """Its place among the trades, from 0."""
    id: str | None
    """The trade's, as sent."""
    pair: str | None
    """Ccy1Ccy2. Null if the trade does not name one."""
    tags: dict[str, str] | None
    """The trade's, as far as they could be read."""
    error: TradeError
    """Why there is no price."""


class RunMarket(Schema):
    valuation_date: date | None
    """Null for a market with no dates."""
    spot: float
    """In Ccy2 per Ccy1."""


class Run(Schema):
    """What is needed to get these results again, besides the same markets and trades."""

    version: str
    """Of the software."""
    calibrations_as_of: datetime
    """Send this back to price with the same calibrations. It is when the last of them changed, or the start
    of 1970 if none was stored or needed."""
    markets: dict[str, RunMarket]
    """By pair, for each market that could be used."""


class PortfolioReply(Schema):
    """Amounts in different currencies are added only in `grand_total`."""

    priced: int
    """How many trades have a price."""
    failed: int
    """How many have an error, those on a pair with no market included."""
    warnings: list[Notice]
    """Those about the book or its files as a whole."""
    totals: dict[str, PairTotal]
    """By the trades' pair. Those on the inverse of a market's pair have a total of their own."""
    grand_total: GrandTotal | None = None
    """Left out with no `report_currency`. Null, with the warning `no_conversion`, if a rate is missing."""
    cash_flows: BookFlows | None = None
    """Left out unless `with_cash_flows`."""
    run: Run | None = None
    """How to repeat this run."""
    groups: list[GroupResult] | None = None
    """In the order of their first trades. Left out unless `group_by` or `two_way` is given."""
    failures: list[TradeFailure] | None = None
    """In the order sent. Left out if `with_results`, as each error is then in its trade's result."""
    results: list[TradeResult]
    """One for each trade, in the order sent. Empty unless `with_results`."""
