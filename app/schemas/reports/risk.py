"""The morning's risk on a whole book."""

import datetime
from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from app.schemas import examples
from app.schemas.book_files import BookFiles
from app.schemas.fields import Schema
from app.schemas.reports.common import EXAMPLE_BOOK, Report, ReportForm, ReportOptions, Tags, WholeBook

LADDER_SHIFTS = (-0.05, -0.02, -0.01, -0.005, 0.0, 0.005, 0.01, 0.02, 0.05)
EXPIRY_DAYS = 35


class RiskOptions(ReportOptions):
    ladder_shifts: Annotated[list[Annotated[float, Field(gt=-1, lt=1)]], Field(max_length=201)] | None = None
    """The ladder's moves of spot, as decimals: 0.01 is 1% up. By default 0, ±0.5%, ±1%, ±2% and ±5%."""
    expiry_days: Annotated[int, Field(ge=0, le=20_000)] = EXPIRY_DAYS
    """How many calendar days ahead `expiries` looks."""


class BookRiskRequest(RiskOptions, WholeBook):
    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE_BOOK | {"report_currency": "USD"}]})


class BookRiskForm(BookFiles, ReportForm):
    """Files, and options. The options may also be given in the query string."""

    model_config = ConfigDict(json_schema_extra={"examples": [examples.FILES | {"report_currency": "USD"}]})

    ladder_shifts: str | None = None
    """The ladder's moves of spot, separated by commas or semicolons, as `-0.01,0,0.01` or `-1%,0,1%`."""
    expiry_days: int | None = None
    """How many calendar days ahead `expiries` looks. By default 35."""


class QuoteRisk(Schema):
    """The change in value for one point of one expiry's quotes, in the report's currency."""

    pair: str
    """As its market is quoted. Trades on the inverse pair are included."""
    expiry: str
    """The quote's tenor, date or years."""
    vega: float
    """For one point (0.01) of the ATM volatility."""
    rr25: float
    """For one point of the 25-delta risk reversal."""
    bf25: float
    """For one point of the 25-delta butterfly, as quoted."""
    rr10: float | None
    """For one point of the 10-delta risk reversal. Null if the market has no 10-delta quotes."""
    bf10: float | None
    """For one point of the 10-delta butterfly. Null if the market has no 10-delta quotes."""


class RateRisk(Schema):
    """The change in value, in the report's currency, when one number of a quote rises and the rest stay.

    Each is null if the quote does not have that number.
    """

    pair: str
    """As its market is quoted."""
    expiry: str
    """The quote's tenor, date or years."""
    domestic_rate: float | None
    """For one basis point of Ccy2's rate."""
    foreign_rate: float | None
    """For one basis point of Ccy1's rate."""
    forward_points: float | None
    """For one pip of the forward points."""
    forward: float | None
    """For one pip of the outright."""


class Rung(Schema):
    """A pair's trades at another spot. Barriers on the way are hit. The amounts are null if a trade fails."""

    pair: str
    """As its market is quoted."""
    shift: float
    """The move of spot, as a decimal."""
    spot: float
    """In Ccy2 per Ccy1."""
    value: float | None
    """In the report's currency: at this spot if that is Ccy1, and otherwise at today's rate for Ccy2."""
    pnl: float | None
    """`value` less today's."""
    delta: float | None
    """In Ccy1."""
    gamma: float | None
    """The change in delta for 1% of spot, in Ccy1."""


class BarrierRisk(Schema):
    """The live barriers at one level, netted."""

    pair: str
    """As its market is quoted."""
    level: float
    """In Ccy2 per Ccy1."""
    side: Literal["lower", "upper"]
    """Whether spot hits it by falling or by rising."""
    trades: int
    """How many trades have it."""
    ids: list[str]
    """Those of the first 20. A trade with no id is shown as # and its number, from 1."""
    pips: float
    """How far spot must move to reach it. Negative if spot is beyond a barrier that is not yet watched."""
    deviations: float
    """The same in standard deviations of spot until the next business day, at the ATM volatility."""
    touch_probability: float
    """The chance of a hit by expiry, at the ATM volatility: the highest among its trades."""
    touch_probability_one_day: float
    """The same until the next business day."""
    value_jump: float | None
    """The value with the barrier hit, less the limit as spot nears it, in the report's currency."""
    delta_jump: float | None
    """The same for delta, in Ccy1. Both jumps count only the trades that watch the level today."""
    later_trades: int
    """How many of the trades watch it only in a later window, or at expiry."""
    later_value_jump: float | None
    """Their `value_jump`, as if the window were open or the expiry had come."""
    later_delta_jump: float | None
    """Their `delta_jump`, likewise."""


class ExpiringStrike(Schema):
    """The live options of one expiry and strike, netted. Amounts are in Ccy1, and negative when sold."""

    date: datetime.date | None
    """Null for an expiry given in years."""
    cut: str | None
    """Its name, or its time and zone. Null for an expiry given in years."""
    expiry_years: float
    """From valuation to expiry, in years of 365 days."""
    pair: str
    """As its market is quoted."""
    strike: float
    """In Ccy2 per Ccy1."""
    trades: int
    """How many trades have it."""
    ids: list[str]
    """Those of the first 20."""
    notional: float
    """Calls and puts together: how far delta at expiry rises as spot goes up through the strike."""
    call_notional: float
    """The calls' part of `notional`."""
    put_notional: float
    """The puts' part of `notional`."""
    not_knocked_in: float
    """The notional of options that have yet to knock in. It is not part of `notional`."""
    digital_payout: float
    """The digitals' payouts. One in Ccy2 is converted at the strike."""
    pips: float
    """The strike less spot."""
    near: bool
    """Whether spot is within one standard deviation of its move until the next business day."""


class Exposure(Schema):
    value: float
    """In the report's currency."""
    delta_by_currency: dict[str, float]
    """The amount of each currency that the trades are long. At today's spots they add up to `value`."""
    vega: list[QuoteRisk]
    """By pair and quoted expiry."""
    rates: list[RateRisk]
    """By pair and quoted expiry."""
    ladder: list[Rung]
    """By pair and spot."""
    barriers: list[BarrierRisk]
    """Nearest first, in `deviations`."""
    expiries: list[ExpiringStrike]
    """Earliest first."""


class GroupExposure(Exposure):
    tags: Tags
    """A value for each name in `group_by`, or null for trades that lack the tag."""


class BookRiskReply(Exposure, Report):
    groups: list[GroupExposure]
    """Empty without `group_by`."""
