"""A market, as it is sent and as it was used."""

from datetime import date, datetime
from typing import Annotated, Literal

from pydantic import Field

from app.core.market.conventions import AtmKind, ButterflyKind, DeltaKind, RateKind, SmileKind
from app.core.market.cuts import CutName
from app.schemas.fields import (
    Currency,
    CutTime,
    Day,
    HasExpiry,
    Level,
    Moment,
    PairCode,
    Rate,
    Schema,
    Vol,
    VolSpread,
)

MAX_QUOTES = 1000
MAX_HOLIDAYS = 2000
MAX_HISTORY = 10_000

_Spread = Annotated[float, Field(ge=0, le=1)]
_Weight = Annotated[float, Field(ge=0, le=1000)]
_Days = Annotated[list[Day], Field(max_length=MAX_HOLIDAYS)]


class Conventions(Schema):
    """What the quotes mean. Each part that is left out takes the pair's market default."""

    delta: DeltaKind | None = None
    """By default spot up to 1.05 years between the eleven main currencies, and forward otherwise."""
    premium_adjusted: bool | None = None
    """Whether deltas include the premium. By default, when the premium is paid in Ccy1."""
    atm: AtmKind | None = None
    """The ATM strike. By default delta-neutral, but the forward for BRL, CLP, COP, PEN and ARS."""
    butterfly: ButterflyKind | None = None
    """`broker` (the default) is the one-volatility strangle; `smile` is the mean of the pillars."""
    rates: RateKind | None = None
    """`continuous` (the default) is on days/365. A `money_market` rate is simple, from the spot date to
    delivery on its currency's day count, and compounds yearly beyond one year."""


class DayWeights(Schema):
    """Each day's variance against an ordinary day's. A day runs from cut to cut, and ends on its date."""

    weekend: _Weight = 1.0
    """Of Saturdays and Sundays."""
    holiday: _Weight = 1.0
    """Of other days on which either currency is closed."""
    dates: Annotated[dict[Day, _Weight], Field(max_length=MAX_HOLIDAYS)] | None = None
    """By YYYY-MM-DD, such as 2.5 for a central bank's meeting. These come before the other two."""


class Quote(HasExpiry):
    """One expiry's quotes. Give both rates, or one rate and either `forward_points` or `forward`.

    A quote with fewer takes the rest from the other quotes' curve.
    """

    atm: Vol
    """At-the-money volatility, as a decimal: 16.85% is 0.1685."""
    rr25: VolSpread | None = None
    """25-delta risk reversal, call minus put volatility, as a decimal. With `atm` alone, the risk reversals
    and butterflies come from the neighbouring quotes."""
    bf25: VolSpread | None = None
    """25-delta butterfly, as a decimal. Comes with `rr25`."""
    rr10: VolSpread | None = None
    """10-delta risk reversal, as a decimal. Comes with `bf10`."""
    bf10: VolSpread | None = None
    """10-delta butterfly, as a decimal. Comes with `rr10`."""
    domestic_rate: Rate | None = None
    """Ccy2's rate to delivery, as a decimal, of the kind in `conventions.rates`."""
    foreign_rate: Rate | None = None
    """Ccy1's rate to delivery, as a decimal, of the kind in `conventions.rates`."""
    forward_points: Annotated[float, Field(ge=-1e15, le=1e15)] | None = None
    """In pips: forward = spot + points × the market's `pip_size`."""
    forward: Level | None = None
    """The outright for delivery, in Ccy2 per Ccy1."""
    delta: DeltaKind | None = None
    """The kind of delta at this expiry, in place of the market's. Spot deltas come before forward ones."""
    atm_spread: _Spread | None = None
    """Offer minus bid of `atm`, as a decimal. The spreads serve two-way prices, and are 0 by default."""
    rr25_spread: _Spread | None = None
    """Offer minus bid of `rr25`, as a decimal."""
    bf25_spread: _Spread | None = None
    """Offer minus bid of `bf25`, as a decimal."""
    rr10_spread: _Spread | None = None
    """Offer minus bid of `rr10`, as a decimal."""
    bf10_spread: _Spread | None = None
    """Offer minus bid of `bf10`, as a decimal."""
    forward_points_spread: Annotated[float, Field(ge=0, le=1e15)] | None = None
    """Offer minus bid of the forward points, in pips, also where the forward is given by rates or
    outright."""


class HistoryDay(Schema):
    """What spot did on one day. Any of the three numbers may be missing."""

    date: Day
    """YYYY-MM-DD, up to today."""
    high: Level | None = None
    """The day's highest spot, in Ccy2 per Ccy1."""
    low: Level | None = None
    """The day's lowest spot, in Ccy2 per Ccy1."""
    fixing: Level | None = None
    """Spot at the day's cut, in Ccy2 per Ccy1. It decides expiries, and barriers that are watched daily."""


class Market(Schema):
    """One currency pair's spot and quotes."""

    pair: PairCode
    """Ccy1Ccy2. Prices are in Ccy2."""
    spot: Level
    """Units of Ccy2 for one of Ccy1."""
    quotes: Annotated[list[Quote], Field(min_length=1, max_length=MAX_QUOTES)]
    """One for each expiry, in any order."""
    smile: SmileKind | None = None
    """The curve through the pillars. By default `polynomial`, and `arbitrage_free` at an expiry where that
    does not fit. `vanna_volga` takes 25-delta quotes only."""
    conventions: Conventions | None = None
    """What the quotes mean, where that is not the pair's default."""
    pip_size: Level | None = None
    """In Ccy2. By default 0.01 when Ccy2 is JPY, HUF or KRW, and 0.0001 otherwise, which is not
    every pair's usual pip: `/v1/pairs/{pair}` gives that."""
    valuation_date: Day | None = None
    """Today, YYYY-MM-DD. Tenors and dates need this or `valuation_time`."""
    valuation_time: Moment | None = None
    """Now, in RFC 3339 with an offset, in place of `valuation_date`. Volatility then runs to the cut."""
    cut: CutName = "new_york"
    """The time of day at which the quotes expire, and the trades that name no other."""
    day_weights: DayWeights | None = None
    """How variance is spread between the quotes, and so how it decays. By default evenly."""
    calendar: Literal["built_in", "weekends_only"] = "built_in"
    """Which days are closed, besides `holidays`."""
    holidays: Annotated[dict[Currency, _Days], Field(max_length=200)] | None = None
    """More closed days, YYYY-MM-DD, by currency code. USD's count for crosses too."""
    cut_time: CutTime | None = None
    """In place of `cut`, for a cut that has no name."""
    history: Annotated[list[HistoryDay], Field(max_length=MAX_HISTORY)] | None = None
    """Past days, in any order. Hits, exercise and lapse follow from them."""
    spot_spread: Annotated[float, Field(ge=0, le=1e12)] | None = None
    """Offer minus bid of `spot`, in Ccy2 per Ccy1 and not in pips. It serves two-way prices, and is 0 by
    default."""


class ConventionsUsed(Schema):
    delta: DeltaKind
    """The kind of delta at this expiry."""
    premium_adjusted: bool
    """Whether deltas include the premium."""
    atm: AtmKind
    """The ATM strike."""
    butterfly: ButterflyKind
    """The kind of butterfly that the quotes were taken to be."""
    rates: RateKind | None = None
    """The kind of rate that was quoted, which the rhos move. Left out for continuous rates."""


class MarketUsed(Schema):
    """The market at the expiry, as it was used."""

    pair: str
    """Ccy1Ccy2."""
    spot: float
    """In Ccy2 per Ccy1."""
    forward: float
    """For delivery, in Ccy2 per Ccy1."""
    pip_size: float
    """In Ccy2."""
    domestic_rate: float
    """Ccy2's, as a decimal, continuously compounded over `settlement_years`."""
    foreign_rate: float
    """Ccy1's, as a decimal, continuously compounded over `settlement_years`."""
    atm: float
    """The ATM volatility, as a decimal, over `expiry_years`."""
    smile: SmileKind
    """The curve through the pillars."""
    conventions: ConventionsUsed
    """What the quotes were taken to mean."""
    expiry_years: float
    """From valuation to expiry, in years of 365 days."""
    settlement_years: float
    """From the spot date to delivery, in years of 365 days."""
    valuation_date: date | None
    """As sent, or the trade date at `valuation_time`."""
    valuation_time: datetime | None = None
    """In UTC. This and the next two are left out unless it was sent."""
    cut: CutName | None = None
    """That of this expiry, unless it was given in years or by `cut_time`."""
    expiry_time: datetime | None = None
    """That cut on the expiry date, in UTC."""
    spot_date: date | None
    """When the price is paid. Null with no `valuation_date`."""
    expiry_date: date | None
    """Null for an expiry given in years."""
    delivery_date: date | None
    """Null for an expiry given in years."""
