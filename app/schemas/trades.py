"""Trades, as they are sent."""

from typing import Annotated, Literal, get_args

from pydantic import BaseModel, Field

from app.core.market.cuts import CutName
from app.core.schedules.rules import MAX_FIXINGS, LastPayment
from app.schemas.fields import (
    Amount,
    Currency,
    CutTime,
    Day,
    HasCut,
    Level,
    PairCode,
    Schema,
    TenorText,
    Years,
)
from app.schemas.schedules import PastFixings, Schedule

BarrierName = Literal["lower", "upper"]
PayAt = Literal["expiry", "hit"]
Exercise = Literal["european", "american"]
LONGEST_ID = 256
MAX_LEVERAGE = 100.0
TagName = Annotated[str, Field(min_length=1, max_length=64)]
Tags = Annotated[dict[TagName, Annotated[str, Field(max_length=LONGEST_ID)]], Field(max_length=32)]
GroupBy = Annotated[list[TagName], Field(max_length=32)]
"""The names of the tags by which a report groups its trades."""
SignedAmount = Annotated[float, Field(ge=-1e18, le=1e18)]


class Window(Schema):
    """When the barriers are watched. With no start that is from now, and with no end, up to expiry."""

    start_years: Years | None = None
    """Years from now until it opens; negative if it has opened."""
    end_years: Years | None = None
    """Years from now until it closes; negative if it has closed."""
    start_date: Day | None = None
    """The day on which it opens, YYYY-MM-DD."""
    end_date: Day | None = None
    """The day on which it closes, YYYY-MM-DD."""
    start_tenor: TenorText | None = None
    """It opens on this tenor's expiry date."""
    end_tenor: TenorText | None = None
    """It closes on this tenor's expiry date."""


class Rebate(Schema):
    """Paid if a knock-out or a KIKO knocks out, or if a knock-in never knocks in."""

    amount: Annotated[float, Field(ge=0, le=1e18)]
    """In `currency`, for the whole trade."""
    currency: Currency | None = None
    """A currency of the pair; by default Ccy2."""
    pay_at: PayAt = "expiry"
    """A knock-in's rebate is always paid at expiry."""


class DealPremium(Schema):
    """What was paid for the trade. It is one of its cash flows, and never part of its `price`."""

    amount: SignedAmount
    """In `currency`. The buyer pays it, so it has no sign when the trade is sold."""
    currency: Currency | None = None
    """A currency of the pair; by default Ccy2."""
    date: Day | None = None
    """When it is paid, YYYY-MM-DD. By default the spot date of `trade_date`."""


class Position(Schema):
    id: Annotated[str, Field(max_length=LONGEST_ID)] | None = None
    """Any text. It is given back with the result."""
    pair: PairCode | None = None
    """Ccy1Ccy2: the market's pair, or its inverse. Levels, call and put, and the reply are in this pair."""
    side: Literal["buy", "sell"] = "buy"
    """Amounts are negative when sold."""
    tags: Tags | None = None
    """Text by name, such as {"book": "Corporate"}. It is given back, and a book's results can be grouped by
    it."""


class Dealt(Position):
    cut_time: CutTime | None = None
    """In place of `cut`, for a cut that has no name."""
    trade_date: Day | None = None
    """When it was dealt, YYYY-MM-DD. Tenors count from it, and the history's later days can hit its
    barriers."""
    deal_premium: DealPremium | None = None
    """What was paid for the trade."""


class TradeBase(Dealt, HasCut):
    delivery_date: Day | None = None
    """YYYY-MM-DD. By default the spot date of the expiry. A forward may give this alone, with no expiry."""
    settlement: Literal["physical", "cash"] = "physical"
    """`cash` pays the gain at the expiry's fixing in place of the two amounts. A cash forward is an NDF."""
    settlement_currency: Currency | None = None
    """Of a cash settlement: a currency of the pair, by default Ccy2. Ccy1 is converted at the fixing."""
    strip: Schedule | None = None
    """In place of the expiry: one such trade for each of these expiries, with the amounts of each."""


class HasStrike(TradeBase):
    option: Literal["call", "put"]
    """A call pays when spot ends above the strike."""
    strike: Level | None = None
    """In Ccy2 per Ccy1. Give exactly one of `strike`, `strike_delta` and `strike_at`."""
    strike_delta: Annotated[float, Field(ge=1e-6, lt=1)] | None = None
    """The vanilla's unsigned delta, as a decimal, at the smile's volatility and the market's conventions."""
    strike_at: Literal["atm", "forward", "spot"] | None = None
    """A strike by name. `atm` follows the market's conventions."""


class HasNotional(TradeBase):
    notional: Amount = 1.0
    """In `notional_currency`."""
    notional_currency: Currency | None = None
    """A currency of the pair; by default Ccy1. One in Ccy2 is converted at the strike, even as it moves."""


class HasPayout(TradeBase):
    payout: Amount = 1.0
    """In `payout_currency`."""
    payout_currency: Currency | None = None
    """A currency of the pair; by default Ccy2."""


class HasBarriers(TradeBase):
    lower_barrier: Level | None = None
    """In Ccy2 per Ccy1. Hit when spot is at or below it."""
    upper_barrier: Level | None = None
    """In Ccy2 per Ccy1. Hit when spot is at or above it."""
    window: Window | None = None
    """When the barriers are watched; by default for the whole life."""
    monitoring: Literal["continuous", "daily", "expiry", "fixings"] = "continuous"
    """How often the barriers are watched. `fixings` tests them on the days of `schedule` alone."""
    schedule: Schedule | None = None
    """With `monitoring: fixings`, in place of the expiry, which is the last of these."""
    past_fixings: PastFixings | None = None
    """With a `schedule`: its own fixings so far, oldest first, in place of the history's."""
    touched: Annotated[list[BarrierName], Field(max_length=2)] | None = None
    """The barriers that were hit earlier, whatever the history shows. An empty list says that none was."""


class Vanilla(HasNotional, HasStrike):
    """A call or put."""

    type: Literal["vanilla"]
    """The kind of trade."""
    exercise: Exercise = "european"
    """An `american` option may be exercised at any time, for delivery at spot."""


class Forward(HasNotional):
    """Buys Ccy1 at the strike on the delivery date, or with `side: sell` sells it."""

    type: Literal["forward"]
    """The kind of trade."""
    strike: Level | None = None
    """The agreed rate, in Ccy2 per Ccy1. Give either this or `strike_at`."""
    strike_at: Literal["atm", "forward", "spot"] | None = None
    """A strike by name. At `forward` the trade is worth nothing."""
    exercise: Exercise = "european"
    """The holder of an `american` forward, the buyer, chooses when to take delivery, and must by the
    expiry."""
    window: Window | None = None
    """Of an `american` forward: its start is the earliest exercise. It runs to the expiry."""


class Digital(HasBarriers, HasPayout, HasStrike):
    """Pays a fixed amount if spot ends beyond the strike. Barriers, if any, knock it out."""

    type: Literal["digital"]
    """The kind of trade."""


class KnockOut(HasBarriers, HasNotional, HasStrike):
    """A call or put that dies when a barrier is hit. It needs one barrier or both."""

    type: Literal["knock_out"]
    """The kind of trade."""
    rebate: Rebate | None = None
    """Paid if it knocks out."""


class KnockIn(HasBarriers, HasNotional, HasStrike):
    """A call or put that comes alive when a barrier is hit. It needs one barrier or both."""

    type: Literal["knock_in"]
    """The kind of trade."""
    rebate: Rebate | None = None
    """Paid at expiry if it never knocks in."""


class Kiko(HasBarriers, HasNotional, HasStrike):
    """Knocks in at one barrier and out at the other, which stays live after the knock-in."""

    type: Literal["kiko"]
    """The kind of trade."""
    knock_in: BarrierName
    """Which of the two barriers knocks in."""
    rebate: Rebate | None = None
    """Paid if it knocks out, whether or not it has knocked in."""


class OneTouch(HasBarriers, HasPayout):
    """Pays a fixed amount if a barrier is hit. It needs one barrier or both."""

    type: Literal["one_touch"]
    """The kind of trade."""
    pay_at: PayAt = "expiry"
    """When the payout is made."""


class NoTouch(HasBarriers, HasPayout):
    """Pays a fixed amount at expiry if no barrier is hit. It needs one barrier or both."""

    type: Literal["no_touch"]
    """The kind of trade."""


class PaysOnFixings(Dealt):
    strike: Level | None = None
    """The agreed rate, in Ccy2 per Ccy1. Only a solve for it may leave it out."""
    notional: Amount = 1.0
    """In `notional_currency`. It is for each fixing, but for the whole of an average."""
    notional_currency: Currency | None = None
    """A currency of the pair; by default Ccy1. One in Ccy2 is converted at the strike, even as it moves."""
    schedule: Schedule
    """The fixings, past ones too. What each pays is due on its own spot date."""
    past_fixings: PastFixings | None = None
    """Its own fixings so far, oldest first, in place of the history's. The history gives any later ones."""
    cut: CutName | None = None
    """The time of day of the fixings, where it is not the market's `cut`."""
    settlement: Literal["physical", "cash"] = "cash"
    """How a past fixing is settled: as its gain or loss, or as an exchange at the strike."""
    settlement_currency: Currency | None = None
    """Of a cash settlement: a currency of the pair, by default Ccy2. Ccy1 is converted at the fixing."""


class LeveragedForwards(PaysOnFixings):
    option: Literal["call", "put"]
    """A `call` buys Ccy1 at the strike, and gains at a fixing above it. A `put` sells, and gains below it."""
    leverage: Annotated[float, Field(ge=0, le=MAX_LEVERAGE)] = 1.0
    """A fixing with a loss pays this many times the loss."""


class TargetForward(LeveragedForwards):
    """Pays each fixing's gain or leveraged loss, until the gains reach a target."""

    type: Literal["target_forward"]
    """The kind of trade."""
    target: Level | None = None
    """The sum of gains that ends it, in Ccy2 per Ccy1: 0.15 for 1,500 pips of EURUSD. Losses do not count."""
    target_count: Annotated[int, Field(ge=1, le=MAX_FIXINGS)] | None = None
    """In place of `target`: the number of fixings with a gain that ends it."""
    last_payment: LastPayment
    """What the fixing that ends it pays: its `full` gain, what was left of the target (`capped`), or
    `none`."""
    knock_in_level: Level | None = None
    """In Ccy2 per Ccy1. A loss is paid only at a fixing at or beyond this."""


class Accumulator(LeveragedForwards):
    """Pays each fixing's gain or leveraged loss, until a fixing at or beyond a barrier, which pays
    nothing."""

    type: Literal["accumulator"]
    """The kind of trade."""
    lower_barrier: Level | None = None
    """In Ccy2 per Ccy1. It is tested on the fixings alone."""
    upper_barrier: Level | None = None
    """In Ccy2 per Ccy1. It is tested on the fixings alone."""


class Average(PaysOnFixings):
    """An option or a forward on the arithmetic mean of the fixings, paid in cash after the last."""

    type: Literal["average"]
    """The kind of trade."""
    option: Literal["call", "put"] | None = None
    """Left out, it is a forward that pays the mean less the strike."""
    settlement: Literal["cash"] = "cash"
    """An average is settled in cash."""


class Cash(Position):
    """A balance in one of the pair's currencies. It is worth its face."""

    type: Literal["cash"]
    """The kind of trade."""
    currency: Currency
    """A currency of the pair."""
    amount: SignedAmount
    """In `currency`, negative if it is owed."""


SingleExpiry = Vanilla | Digital | KnockOut | KnockIn | Kiko | OneTouch | NoTouch | Forward
ByRule = TargetForward | Accumulator | Average
Deal = SingleExpiry | ByRule
"""Any trade but a balance."""
BarrierTrade = Digital | KnockOut | KnockIn | Kiko | OneTouch | NoTouch
Trade = Annotated[Deal | Cash, Field(discriminator="type")]

TRADE_TYPES: dict[str, type[BaseModel]] = {
    get_args(model.model_fields["type"].annotation)[0]: model for model in get_args(get_args(Trade)[0])
}


def needs_grids(trade: Deal | Cash) -> bool:
    """Whether it has no closed form, so that the hybrid takes the place of Vanna-Volga."""
    fields = trade.__dict__  # Asking a model for a field that it lacks is slow.
    return fields.get("schedule") is not None or fields.get("exercise") == "american"


def is_slow(trade: Deal | Cash) -> bool:
    """Whether it takes milliseconds to price under every model."""
    return needs_grids(trade) or trade.__dict__.get("strip") is not None
