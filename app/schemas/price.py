"""The price of one trade, or of a structure's legs: the requests and the replies."""

from typing import Any

from pydantic import ConfigDict, Field

from app.schemas import examples
from app.schemas.band import ModelRisk, WithModelRisk
from app.schemas.explain import Explain
from app.schemas.fields import CalibrationsAsOf, Notice, Schema
from app.schemas.greeks import FlatGreeks, Greeks, Money, Risk
from app.schemas.life import CashFlow, Event, Status
from app.schemas.market import Market, MarketUsed
from app.schemas.models import Model, ModelUsed
from app.schemas.schedules import OnSchedule
from app.schemas.structure import StructureRequest
from app.schemas.trades import Trade
from app.schemas.two_way import TwoWay, TwoWayRequest

_RISK_REVERSAL: list[Any] = [
    {
        "type": "vanilla",
        "option": option,
        "side": side,
        "strike_delta": 0.25,
        "expiry_years": 1,
        "notional": 1e6,
    }
    for option, side in (("call", "buy"), ("put", "sell"))
]


class ExtraOptions(Schema):
    with_model_risk: WithModelRisk = False
    two_way: TwoWayRequest | None = None
    """Adds `two_way`, a bid and an offer. Send {} for the quotes' spreads alone."""


class PriceRequest(ExtraOptions):
    """One trade on one market."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"market": examples.MARKET, "trade": examples.KNOCK_OUT}]}
    )

    market: Market
    """Spot and quotes."""
    trade: Trade
    """What to price."""
    model: Model | None = None
    """By default Vanna-Volga, with the pair's stored calibration if it has one."""
    with_greeks: bool = True
    """Whether to work out `greeks`, `black_scholes_greeks` and `risk`."""
    calibrations_as_of: CalibrationsAsOf = None


class StructurePriceRequest(ExtraOptions, StructureRequest):
    """The legs of a structure, on one market."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"market": examples.MARKET, "trades": _RISK_REVERSAL}]}
    )


class Premium(Schema):
    """The price in each style, negative when sold. Styles that do not apply to the trade are null."""

    domestic_cash: float
    """In Ccy2."""
    foreign_cash: float
    """In Ccy1, at spot."""
    domestic_percent: float | None
    """Ccy2 premium, in percent of the Ccy2 notional (notional × strike)."""
    foreign_percent: float | None
    """Ccy1 premium, in percent of the Ccy1 notional."""
    domestic_pips: float | None
    """Ccy2 premium per unit of Ccy1 notional, in pips of the market's `pip_size`."""
    foreign_pips: float | None
    """Ccy1 premium per unit of Ccy2 notional, in pips of 0.0001 (0.01 for JPY, HUF and KRW)."""
    percent_of_payout: float | None
    """For touches and digitals: the premium in the payout's currency, in percent of the payout."""


class PriceReply(OnSchedule):
    """Amounts are in Ccy2, for the whole position, and negative when sold."""

    id: str | None
    """The trade's, as sent."""
    price: float
    """In Ccy2, for settlement on the spot date."""
    standard_error: float | None = None
    """Of a simulated `price`, in Ccy2. Left out unless something was simulated."""
    currency: str
    """Ccy2."""
    black_scholes: float
    """The value at the ATM volatility, in Ccy2."""
    strike: float | None
    """As priced, in Ccy2 per Ccy1. Null for touches."""
    strike_vol: float | None
    """The smile's volatility at the strike, as a decimal, under any model. Null for touches and forwards, at
    expiry, and where the smile has none."""
    delta_percent: float | None
    """The vanilla's delta at `strike_vol`, under the market's conventions: 25 for a 25-delta call and -25 for
    a put, bought or sold. Null where `strike_vol` is."""
    notional: Money | None
    """In Ccy1, with no sign. Null for touches and digitals."""
    counter_notional: Money | None
    """In Ccy2, at the strike. Null for touches and digitals."""
    premium: Premium
    """The price in a desk's styles."""
    greeks: Greeks | None
    """Null unless `with_greeks`."""
    black_scholes_greeks: FlatGreeks | None
    """Those of `black_scholes`, with a daily barrier's shift held fixed. Null unless `with_greeks`."""
    risk: Risk | None
    """Null unless `with_greeks`."""
    two_way: TwoWay | None = None
    """The bid and the offer. Left out unless it is asked for."""
    model_risk: ModelRisk | None = None
    """Left out unless `with_model_risk`, and with the warning `model_risk_unmeasured`."""
    explain: Explain
    """How the price came about."""
    model: ModelUsed
    """The model, and where its parameters came from."""
    market: MarketUsed
    """Conventions, dates and rates."""
    warnings: list[Notice]
    """What deserves a second look."""
    status: Status = "live"
    events: list[Event] = Field(default_factory=list)
    """What has happened to the trade, in order."""
    cash_flows: list[CashFlow] = Field(default_factory=list)
    """Those that are already known, in order of date."""
    tags: dict[str, str] | None = None
    """The trade's, as sent. Left out if it has none."""


class StructureTotal(Schema):
    """Sums over the legs."""

    price: float
    """In Ccy2, for settlement on the spot date. Negative if it is received."""
    currency: str
    """Ccy2."""
    black_scholes: float
    """The value at the ATM volatilities, in Ccy2."""
    premium: Premium
    """A style in percent or pips is of one leg's notional or payout, and null unless all have the same."""
    greeks: Greeks | None
    """Null unless `with_greeks`."""
    black_scholes_greeks: FlatGreeks | None
    """Those of `black_scholes`. Null unless `with_greeks`."""
    risk: Risk | None
    """Null unless `with_greeks`."""
    two_way: TwoWay | None = None
    """The bid and the offer, with the legs netted first. Left out unless it is asked for."""
    model_risk: ModelRisk | None = None
    """Left out unless `with_model_risk`, and with the warning `model_risk_unmeasured`."""


class StructureReply(Schema):
    legs: list[PriceReply]
    """Each trade, in the order sent, as /v1/price gives it."""
    total: StructureTotal
    """The structure as a whole."""
    warnings: list[Notice]
    """Each of the legs' once, but `no_spread` only if it holds for the total."""
