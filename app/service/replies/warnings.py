"""What a reply must say about an expiry, and about a trade."""

import math
from typing import Any

from app.core import products
from app.core.market.dates import PairDates
from app.core.market.moments import NO_DAY
from app.core.market.term_structure import Fit
from app.core.portfolio.contracts import Contract
from app.core.portfolio.states import CLOSED
from app.core.risk.valuation import Note
from app.schemas.fields import Warnings, notice
from app.service.replies.doubts import doubts_of
from app.service.replies.life import life_warnings
from app.service.replies.rows import Row
from app.service.replies.smiles import SMILE_REPLACED, smile_arbitrage
from app.service.requests.expiry import Timing
from app.service.requests.market import MarketData
from app.service.requests.models import ChosenModel

FAR_FROM_SPOT = 20.0

_EXPIRES_TODAY = notice(
    "expires_today",
    "The trade expires on the valuation date and no time of day is known, so it was given no time value. "
    "Before the cut, send valuation_time in place of valuation_date.",
)
_CUT_UNUSED = notice(
    "cut_unused",
    "The trade's cut is not the market's, but with no time of day only whole days were counted. Send "
    "valuation_time in place of valuation_date.",
)
_DAILY_NEAR_BARRIER = notice(
    "daily_near_barrier",
    "Spot is within two days' usual moves of a daily barrier. There the shift that stands for daily "
    "monitoring can be some percent off, and spot counts as a hit before the day's fixing. For the exact "
    "price, send monitoring: fixings with a schedule, such as every: 1D.",
)
_NEAR_IN_VOLS = 2.0 / math.sqrt(252.0)


def is_near_a_barrier(lower: Any, upper: Any, spot: float, vol: Any) -> Any:
    """For one trade or for columns. It also holds beyond a barrier."""
    reach = 1.0 + _NEAR_IN_VOLS * vol
    return (spot <= lower * reach) | (spot * reach >= upper)


def _date_warnings(dates: PairDates | None, timing: Timing) -> Warnings:
    day, delivery, warnings = timing.expiry_date, timing.delivery_date, []
    if dates is None or delivery is None:
        return []
    if uncovered := dates.beyond_calendar(delivery) or dates.beyond_calendar(dates.spot):
        message = (
            f"The calendar of {' and '.join(uncovered)} does not cover these dates, so holidays may be "
            "missing. List them in the market's holidays."
        )
        warnings.append(notice("beyond_calendar", message))
    days = dates.business_days
    if day and not days.is_open(day):
        message = (
            f"The expiry, {day}, is {'at the weekend' if days.is_weekend(day) else 'a holiday'} for this "
            f"pair, and was not moved. If the contract expires on {days.before(day)} or {days.after(day)}, "
            "the business days around it, send that as expiry_date."
        )
        warnings.append(notice("non_business_expiry", message))
    if (day is None or timing.delivery_years != timing.expiry.settlement_years) and not days.is_open(
        delivery
    ):
        message = (
            f"The delivery, {delivery}, is not a business day for this pair, and was not moved. If the "
            f"contract delivers on {days.before(delivery)} or {days.after(delivery)}, send that as "
            "delivery_date."
        )
        warnings.append(notice("non_business_delivery", message))
    if dates.time is None and timing.expiry.years > 0.0 and timing.cut not in (None, dates.cut):
        warnings.append(_CUT_UNUSED)
    return warnings


def _rate_warnings(market: MarketData, timing: Timing) -> Warnings:
    """Nothing is extrapolated for a delivery on or before the spot date."""
    quotes, names, years = market.core.quotes, market.core.names, timing.delivery_years
    if years <= 0.0 or quotes[0].settlement_years <= years <= quotes[-1].settlement_years:
        return []
    place, name = (
        ("before the first", names[0])
        if years < quotes[0].settlement_years
        else ("after the last", names[-1])
    )
    message = (
        f"The delivery lies {place} quote's ({name.expiry}), so that quote's rates were held flat. Add a "
        "quote on its other side."
    )
    return [notice("extrapolated", message)]


def expiry_warnings(market: MarketData, timing: Timing, fit: Fit) -> Warnings:
    """Those of the market, and those that hold for every trade at this expiry."""
    names, warnings = market.core.names, market.warnings.copy()
    quotes = market.core.quotes
    if fit.extrapolated:
        is_early = timing.expiry.years < quotes[0].years
        place = "before the first" if is_early else "after the last"
        held = "variances per weighted day" if is_early and market.core.clock.weights else "volatilities"
        message = (
            f"The expiry lies {place} quote ({names[fit.later].expiry}), so its {held} and "
            "rates were held flat. Add a quote on its other side."
        )
        warnings.append(notice("extrapolated", message))
    elif quotes[0].atm_alone or quotes[-1].atm_alone:
        whole = [index for index, quote in enumerate(quotes) if not quote.atm_alone]
        if whole and (fit.earlier < whole[0] or fit.later > whole[-1]):
            message = (
                "No quote on one side of the expiry has risk reversals and butterflies, so those of the "
                f"{names[whole[0 if fit.earlier < whole[0] else -1]].expiry} quote were held flat. Add rr25 "
                "and bf25 on the other side."
            )
            warnings.append(notice("extrapolated", message))
    if later := fit.falling_variance:
        message = (
            f"Total variance falls from the {names[later - 1].expiry} quote to the {names[later].expiry} "
            "one, which is an arbitrage. Check those quotes."
        )
        warnings.append(notice("calendar_arbitrage", message))
    if fit.replaced:
        warnings.append(SMILE_REPLACED)
    if not fit.pillars_in_order:
        message = (
            "Under these conventions the put, ATM and call pillars' strikes are not in that order, so the "
            "smile may not be the one that was meant. Check conventions.delta and conventions.atm."
        )
        warnings.append(notice("pillars_out_of_order", message))
    if timing.delivery_years > timing.expiry.settlement_years and not fit.extrapolated:
        warnings += _rate_warnings(market, timing)
    warnings += _date_warnings(market.dates, timing)
    if market.dates and market.dates.time is None and timing.expiry_date == market.dates.valuation:
        warnings.append(_EXPIRES_TODAY)
    return warnings


def maturity_warnings(
    market: MarketData, timing: Timing, fit: Fit, needs_volatility: bool, is_closed: bool
) -> Warnings:
    """Those of the market and of a trade's maturity, less the ones that cannot move its price.

    A book calls this once for each kind of maturity. If you make it look at something new, add that to the
    keys in `book/row_warnings.py`.
    """
    if needs_volatility:
        return expiry_warnings(market, timing, fit)
    warnings = [each for each in market.warnings if each["code"] != "flat_smile"]
    of_rates = [] if is_closed else _rate_warnings(market, timing)
    return warnings + of_rates + _date_warnings(market.dates, timing)


def _barrier_hit(hit: int) -> dict[str, str]:
    which = "lower" if hit & products.LOWER else "upper"
    message = (
        f"Spot is at or beyond the {which} barrier, which counts as a hit now: the price is the value of "
        "what is left. If it was hit before, list it in touched."
    )
    return notice("barrier_hit", message)


def _far_level(trade: Contract, spot: float) -> dict[str, str] | None:
    least, most = spot / FAR_FROM_SPOT, spot * FAR_FROM_SPOT
    for name, level in (
        ("strike", trade.strike),
        ("lower barrier", trade.lower),
        ("upper barrier", trade.upper),
    ):
        if not least < level < most and 0.0 < level < math.inf:
            message = f"The {name}, {level:g}, is far from spot, {spot:g}. Check its scale."
            return notice("unusual_level", message)
    return None


def trade_warnings(row: Row, market: MarketData, model: ChosenModel) -> Warnings:
    """Those of one trade and its model, but for the model's notes and doubts."""
    contract, life, value, timing, fit, note = row
    model, depends_on_path = (
        model.for_trade(note),
        life.has_live_barrier or bool(note and note.needs_grids and life.needs_volatility),
    )
    warnings = [model.uncalibrated] if depends_on_path and model.uncalibrated else []
    if (
        contract.monitoring == products.DAILY
        and is_near_a_barrier(contract.lower, contract.upper, market.core.spot, fit.vol)
        and (life.has_live_barrier or value.hit)
    ):
        warnings.append(_DAILY_NEAR_BARRIER)
    if value.hit:
        warnings.append(_barrier_hit(value.hit))
    has_trade_date, said_untouched = contract.trade_day != NO_DAY, bool(contract.said_untouched)
    warnings += life_warnings(life.doubtful_day, life.missing_day, has_trade_date, said_untouched)
    if value.smile_arbitrage:
        warnings.append(smile_arbitrage(market, timing.expiry, fit))
    if unusual := _far_level(contract, market.core.spot):
        warnings.append(unusual)
    return [*warnings, *model.warnings] if life.needs_volatility else warnings


def note_warnings(note: Note | None) -> Warnings:
    return [notice(*each) for each in note.warnings] if note else []


def warnings_of(row: Row, market: MarketData, model: ChosenModel, *, with_doubts: bool = True) -> Warnings:
    """All that a priced trade has, the same alone and among others. Its doubts come last."""
    contract, life, value, timing, fit, note = row
    return [
        *trade_warnings(row, market, model),
        *maturity_warnings(market, timing, fit, life.needs_volatility, life.status == CLOSED),
        *note_warnings(note),
        *(doubts_of(contract, value) if with_doubts else ()),
    ]
