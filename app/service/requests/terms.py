"""A trade's terms, each read into its fields of a `Contract`.

The checks here look only at which fields a trade has, or at one term by itself. A check that compares the
values of two terms belongs in `checks.py`, where it also runs on the columns of a book.
"""

import math
from datetime import date
from typing import NamedTuple

from app.core import products
from app.core.errors import InputError
from app.core.market.cuts import Cut
from app.core.market.dates import PairDates
from app.core.market.moments import NO_DAY
from app.core.market.pair import Pair
from app.core.portfolio import contracts
from app.schemas.trades import (
    BarrierTrade,
    ByRule,
    Deal,
    DealPremium,
    Forward,
    HasStrike,
    Rebate,
    Vanilla,
    Window,
)
from app.service.requests.expiry import point_in_time, require_dates, require_usual_year, settlement_of_tenor

BARRIER_BITS = {"lower": products.LOWER, "upper": products.UPPER}
_MONITORING = {
    "continuous": products.CONTINUOUS,
    "daily": products.DAILY,
    "expiry": products.AT_EXPIRY,
    "fixings": products.AT_FIXINGS,
}
_NAMED_STRIKES = {
    "atm": contracts.AT_THE_MONEY,
    "forward": contracts.AT_THE_FORWARD,
    "spot": contracts.AT_SPOT,
}


class StrikeTerms(NamedTuple):
    side: float = 0.0
    strike: float = 0.0
    strike_rule: int = contracts.BY_LEVEL


class BarrierTerms(NamedTuple):
    lower: float = 0.0
    upper: float = math.inf
    knock_in: int = 0
    monitoring: int = products.CONTINUOUS
    touched: int = 0
    said_untouched: int = False


class WindowTerms(NamedTuple):
    opens_day: int = NO_DAY
    opens_at: float = -math.inf
    closes_day: int = NO_DAY
    closes_at: float = math.inf


class RebateTerms(NamedTuple):
    rebate: float = 0.0
    rebate_payoff: int = products.PAYS_DOMESTIC
    rebate_at_hit: int = False


class PremiumTerms(NamedTuple):
    premium: float = 0.0
    premium_payoff: int = products.PAYS_DOMESTIC
    premium_day: int = NO_DAY


NO_STRIKE, NO_BARRIERS, NO_WINDOW = StrikeTerms(), BarrierTerms(), WindowTerms()
NO_REBATE, NO_PREMIUM = RebateTerms(), PremiumTerms()


def payoff_in(currency: str | None, pair: Pair, field: str) -> int:
    if currency is None or currency == pair.domestic:
        return products.PAYS_DOMESTIC
    if currency == pair.foreign:
        return products.PAYS_FOREIGN
    message = (
        f"{currency} is not a currency of {pair.code}. Use {pair.foreign} or {pair.domestic}, with the "
        "amount in that currency. A payment in a third one, a quanto, cannot be priced."
    )
    raise InputError(field, message)


def read_strike(trade: HasStrike) -> StrikeTerms:
    side = 1.0 if trade.option == "call" else -1.0
    level, delta, name = trade.strike, trade.strike_delta, trade.strike_at
    if (level is None) + (delta is None) + (name is None) != 2:
        raise InputError("strike", "Give exactly one of strike, strike_delta and strike_at.")
    if name is not None:
        return StrikeTerms(side, 0.0, _NAMED_STRIKES[name])
    return StrikeTerms(side, level) if level else StrikeTerms(side, delta or 0.0, contracts.BY_DELTA)


def read_forward_strike(trade: Forward) -> StrikeTerms:
    if (trade.strike is None) == (trade.strike_at is None):
        raise InputError("strike", "Give exactly one of strike, the agreed rate, and strike_at.")
    if trade.strike_at is not None:
        return StrikeTerms(0.0, 0.0, _NAMED_STRIKES[trade.strike_at])
    return StrikeTerms(0.0, trade.strike or 0.0)


def read_agreed_strike(trade: ByRule) -> StrikeTerms:
    if trade.strike is None:
        raise InputError("strike", "Give the strike, in Ccy2 per Ccy1. To find one, use /v1/solve.")
    return StrikeTerms({"call": 1.0, "put": -1.0, None: 0.0}[trade.option], trade.strike)


def is_american(trade: Vanilla | Forward) -> bool:
    window = trade.window if trade.type == "forward" else None
    if trade.exercise == "european":
        if window is not None:
            raise InputError(
                "window", "Only an American forward has a window. Set exercise to american, or remove it."
            )
        return False
    if trade.delivery_date is not None:
        message = "An American trade delivers at spot when it is exercised. Give its expiry, and remove this."
        raise InputError("delivery_date", message)
    if window is not None and (ends := window_fields(window, "end")):
        raise InputError(
            f"window.{ends[0]}", "The window runs to the expiry. Give its end as the expiry, and remove this."
        )
    return True


def _touched(trade: BarrierTrade) -> int:
    bits = 0
    for name in trade.touched or ():
        if getattr(trade, f"{name}_barrier") is None:
            raise InputError(
                "touched", f"The trade has no {name}_barrier to have touched. Check which was hit."
            )
        bits |= BARRIER_BITS[name]
    return bits


def read_barriers(trade: BarrierTrade) -> BarrierTerms:
    lower, upper, knock_in = trade.lower_barrier, trade.upper_barrier, 0
    if lower is None and upper is None:
        if trade.type != "digital":
            raise InputError("lower_barrier", f"A {trade.type} needs lower_barrier, upper_barrier or both.")
        if trade.window or trade.touched or trade.monitoring != "continuous":
            field = "window" if trade.window else "touched" if trade.touched else "monitoring"
            message = (
                "This applies to barriers, and the trade has none. Add its barrier, or remove this field."
            )
            raise InputError(field, message)
    if trade.type == "kiko":
        if lower is None or upper is None:
            field = "lower_barrier" if lower is None else "upper_barrier"
            raise InputError(field, "A kiko needs both barriers. Add this one, or change the type.")
        knock_in = BARRIER_BITS[trade.knock_in]
    monitoring = _MONITORING[trade.monitoring]
    return BarrierTerms(
        lower or 0.0, upper or math.inf, knock_in, monitoring, _touched(trade), trade.touched == []
    )


def window_fields(window: Window, end: str) -> list[str]:
    """The fields that give the window's `start` or `end`."""
    return [
        name for unit in ("years", "date", "tenor") if getattr(window, name := f"{end}_{unit}") is not None
    ]


def _window_end(
    window: Window, end: str, dates: PairDates | None, cut: Cut | None, dealt: date | None
) -> tuple[int, float] | None:
    if not (given := window_fields(window, end)):
        return None
    field, value = f"window.{given[-1]}", getattr(window, given[-1])
    if len(given) > 1:
        raise InputError(field, f"Give at most one of {end}_years, {end}_date and {end}_tenor.")
    if field.endswith("years"):
        return NO_DAY, value
    dates = require_dates(dates, field)
    day = settlement_of_tenor(dates, value, field, dealt).expiry if field.endswith("tenor") else value
    return point_in_time(day, cut or dates.cut)


def read_window(
    window: Window | None, dates: PairDates | None, cut: Cut | None, dealt: date | None
) -> WindowTerms:
    if window is None:
        return NO_WINDOW
    opens, closes = (_window_end(window, end, dates, cut, dealt) for end in ("start", "end"))
    return WindowTerms(*(opens or NO_WINDOW[:2]), *(closes or NO_WINDOW[2:]))


def read_rebate(rebate: Rebate | None, product: str, pair: Pair, sign: float) -> RebateTerms:
    if rebate is None:
        return NO_REBATE
    if rebate.pay_at == "hit" and product == "knock_in":
        message = (
            "A knock-in's rebate is owed only if no barrier is hit, so it is paid at expiry. "
            "Set pay_at to expiry."
        )
        raise InputError("rebate.pay_at", message)
    payoff = payoff_in(rebate.currency, pair, "rebate.currency")
    return RebateTerms(sign * rebate.amount, payoff, rebate.pay_at == "hit")


def read_trade_day(dealt: date | None, dates: PairDates | None) -> int:
    if dealt is None:
        return NO_DAY
    require_dates(dates, "trade_date")
    require_usual_year(dealt, "trade_date")
    return dealt.toordinal()


def read_premium(
    premium: DealPremium | None, pair: Pair, sign: float, dates: PairDates | None, dealt: date | None
) -> PremiumTerms:
    if premium is None:
        return NO_PREMIUM
    dates, day = require_dates(dates, "deal_premium.date"), premium.date
    if day is None:
        if dealt is None:
            message = "Give the day on which the premium is paid, or else the trade's trade_date."
            raise InputError("deal_premium.date", message)
        day = dates.of_expiry(dealt).delivery
    require_usual_year(day, "deal_premium.date")
    payoff = payoff_in(premium.currency, pair, "deal_premium.currency")
    return PremiumTerms(-sign * premium.amount, payoff, day.toordinal())


def read_settlement(trade: Deal, pair: Pair, payoff: int) -> int:
    """A payout is cash as it is, so only a trade with a notional has a choice."""
    currency = trade.settlement_currency
    if trade.settlement == "physical":
        if currency is not None:
            message = (
                "A physical trade delivers both currencies. Set settlement to cash, or remove this field."
            )
            raise InputError("settlement_currency", message)
        return products.PHYSICAL
    paid_in = payoff_in(currency, pair, "settlement_currency")
    if payoff != products.VANILLA and currency is not None and paid_in != payoff:
        message = "A payout is made in its payout_currency. Give that currency here, or remove this field."
        raise InputError("settlement_currency", message)
    return paid_in
