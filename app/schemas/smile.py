"""One expiry's smile: the request and the reply."""

from typing import Annotated

from pydantic import ConfigDict, Field

from app.schemas import examples
from app.schemas.explain import Omega
from app.schemas.fields import HasExpiry, Level, Notice, Schema
from app.schemas.market import Market, MarketUsed

MAX_STRIKES = 5000


class SmileRequest(HasExpiry):
    """One expiry of a market."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"market": examples.MARKET, "expiry_years": 1, "strikes": [1.0, 1.2]}]
        }
    )

    market: Market
    """Spot and quotes."""
    strikes: Annotated[list[Level], Field(max_length=MAX_STRIKES)] | None = None
    """In Ccy2 per Ccy1. By default, 61 strikes over three standard deviations either side of ATM."""


class Pillar(Schema):
    label: str
    """10P, 25P, ATM, 25C or 10C."""
    strike: float
    """In Ccy2 per Ccy1."""
    vol: float
    """As a decimal."""


class Strangle(Schema):
    """A broker's strangle: both strikes are solved at one volatility."""

    put_strike: float
    """In Ccy2 per Ccy1."""
    call_strike: float
    """In Ccy2 per Ccy1."""
    vol: float
    """ATM plus the broker butterfly, as a decimal."""


class StrikeRange(Schema):
    low: float
    """In Ccy2 per Ccy1."""
    high: float
    """In Ccy2 per Ccy1."""


class SmilePoint(Schema):
    """The smile at one strike. Nothing here is floored, so that a smile's faults can be seen."""

    strike: float
    """In Ccy2 per Ccy1."""
    vol: float | None
    """As a decimal. Null, as are the deltas, where the `vanna_volga` smile's price has no volatility."""
    call: float
    """In Ccy2, for one unit of Ccy1."""
    put: float
    """In Ccy2, for one unit of Ccy1."""
    call_delta: float | None
    """As a decimal, at `vol`, under the market's conventions."""
    put_delta: float | None
    """As a negative decimal, at `vol`, under the market's conventions."""
    digital_call: float
    """In Ccy2, for a payout of one unit of Ccy2."""
    density: float
    """The implied probability density of spot at expiry, per unit of strike."""


class SmileReply(Schema):
    """Volatilities are decimals. The 10-delta fields are null without 10-delta quotes."""

    pillars: list[Pillar]
    """By strike."""
    rr25: float
    """The 25-delta risk reversal at this expiry."""
    smile_bf25: float
    """The mean of the 25-delta pillars' volatilities, less ATM."""
    broker_bf25: float | None
    """The one volatility, less ATM, that prices the 25-delta strangle as the smile does, if any."""
    vega_weighted_bf25: float
    """The 25-delta pillars' volatilities weighted by vega, less ATM: near the broker butterfly."""
    broker_strangle25: Strangle | None
    """The broker's 25-delta strikes."""
    rr10: float | None
    """The 10-delta risk reversal at this expiry."""
    smile_bf10: float | None
    """The mean of the 10-delta pillars' volatilities, less ATM."""
    broker_bf10: float | None
    """The one volatility, less ATM, that prices the 10-delta strangle as the smile does, if any."""
    broker_strangle10: Strangle | None
    """The broker's 10-delta strikes."""
    omega: Omega
    """What the smile charges for each Greek."""
    points: list[SmilePoint]
    """In the order of `strikes`."""
    negative_density: list[StrikeRange]
    """Where the smile admits arbitrage."""
    market: MarketUsed
    """Conventions, dates and rates."""
    warnings: list[Notice]
    """What deserves a second look."""
