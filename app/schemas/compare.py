"""Models side by side, and the hybrid's mixing from quotes: the requests and the replies."""

from typing import Annotated, Any

from pydantic import ConfigDict, Field

from app.core.risk.calibration.targets import SpreadSource
from app.schemas import examples
from app.schemas.calibration import MAX_QUOTED_TRADES, MODEL_MADE_QUOTES, QuotedPrices, QuotedTrade
from app.schemas.fields import CalibrationsAsOf, Notice, Schema
from app.schemas.greeks import Greeks
from app.schemas.market import Market, MarketUsed
from app.schemas.models import LocalStochasticVolModel, Model, ModelUsed
from app.schemas.problems import CellError
from app.schemas.trades import Trade

_MOST_MODELS = 32
_EXAMPLE: dict[str, Any] = {
    "market": examples.MARKET,
    "trades": [examples.KNOCK_OUT, MODEL_MADE_QUOTES[-1]["trade"]],
    "models": [{"type": "vanna_volga"}, {"type": "heston"}, {"type": "local_vol"}],
    "market_prices": [None, {"mids": MODEL_MADE_QUOTES[-1]["mids"]}],
}


class CompareRequest(Schema):
    """Trades under several models. The example's market prices are model-made, not market data."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    market: Market
    """Spot and quotes."""
    trades: Annotated[list[Trade], Field(min_length=1)]
    """Each is priced under every model."""
    models: Annotated[list[Model], Field(min_length=1, max_length=_MOST_MODELS)]
    """A type may come more than once, with different parameters."""
    market_prices: list[QuotedPrices | None] | None = None
    """One for each trade, in order. Null for a trade that has none, which then counts in no ε."""
    with_greeks: bool = False
    """Whether each result has Greeks."""
    calibrations_as_of: CalibrationsAsOf = None


class ComparedTrade(Schema):
    """What holds for a trade under any model. Amounts are in Ccy2, for the whole position."""

    id: str | None
    """As sent."""
    product: str
    """Its `type`, after `double_` for a knock-out, knock-in or touch with two barriers."""
    strike: float | None
    """As priced, in Ccy2 per Ccy1. Null for touches."""
    black_scholes: float | None
    """The value at the ATM volatility, in Ccy2. Null if there is none."""
    market: MarketUsed | None
    """Conventions, dates and rates at its expiry. Null with `black_scholes`."""
    mid: float | None = None
    """The mean of the mids, or of bid and ask, in Ccy2. This and the rest need a market price."""
    market_smile_value: float | None = None
    """`mid − black_scholes`, in Ccy2."""
    spread: float | None = None
    """What a residual is divided by, in Ccy2."""
    spread_source: SpreadSource | None = None
    """`floor` is 0.0001 of the payout's or notional's value."""


class ModelResult(Schema):
    """One trade under one model: either `price` and the fields that go with it, or `error`."""

    id: str | None
    """The trade's, as sent."""
    price: float | None = None
    """In Ccy2, for the whole position, negative when sold."""
    smile_value: float | None = None
    """The price less the trade's `black_scholes`, in Ccy2."""
    standard_error: float | None = None
    """Of a simulated `price`, in Ccy2. Left out unless something was simulated."""
    greeks: Greeks | None = None
    """Left out unless `with_greeks`."""
    residual: float | None = None
    """price − mid, in Ccy2. Left out with no market price."""
    weighted_residual: float | None = None
    """In spreads. ε is the sum of their squares."""
    inside_spread: bool | None = None
    """Whether the price lies between the lowest and highest mid, or bid and ask, widened to the floor."""
    clamps: list[str] | None = None
    """The codes of the no-arbitrage bounds that bind."""
    warnings: list[Notice] | None = None
    """The same as when the trade is priced alone."""
    error: CellError | None = None
    """Why there is no price."""


class ComparedModel(Schema):
    """One model's results. An ε is null if the model failed on a trade that counts in it."""

    model: ModelUsed
    """The model, and where its parameters came from."""
    results: list[ModelResult]
    """In the order of the trades."""
    failed: int
    """How many trades have an error."""
    error: float | None
    """ε, over all trades with a market price. No unit. Null if there are none."""
    error_by_product: dict[str, float | None]
    """ε for each `product` that has a market price."""


class CompareReply(Schema):
    """Amounts are in Ccy2, for the whole position, and negative when sold."""

    currency: str
    """Ccy2."""
    trades: list[ComparedTrade]
    """In the order sent."""
    models: list[ComparedModel]
    """In the order sent."""
    warnings: list[Notice]
    """Those of the comparison. Each result has its own."""


class MixingRequest(Schema):
    """Quotes to fit the hybrid's mixing to. The example's are model-made, not market data."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"market": examples.MARKET, "quotes": MODEL_MADE_QUOTES}]}
    )

    market: Market
    """At the time of the quotes."""
    quotes: Annotated[list[QuotedTrade], Field(min_length=1, max_length=MAX_QUOTED_TRADES)]
    """Usually one-touches. All are fitted together."""


class MixingReply(Schema):
    """The mixing with the least ε. It is not stored."""

    model: LocalStochasticVolModel
    """It can be sent as it is, as a price's `model`."""
    error: float
    """ε, the sum of the squared residuals, each in its spread. No unit."""
    currency: str
    """Ccy2."""
    trades: list[ComparedTrade]
    """In the order of the quotes."""
    results: list[ModelResult]
    """At the fitted mixing, in the order of the quotes."""
    warnings: list[Notice]
    """Those of the fit, and each of the trades' once."""
