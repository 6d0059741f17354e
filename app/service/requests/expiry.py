"""Now, expiries and other points in time, given in years, by tenor or by date."""

import math
from dataclasses import replace
from datetime import date, time
from functools import lru_cache
from typing import NamedTuple

from app.core.errors import InputError
from app.core.market.clock import DAYS_A_YEAR, NO_STEP, SAME_TIME, Step
from app.core.market.cuts import Cut, CutName, LocalTime, cut_label, cut_time, trade_date
from app.core.market.dates import PairDates, Settlement, pair_dates, parse_tenor
from app.core.market.moments import NO_DAY, SHORTEST_YEARS, Moment, years_until
from app.core.market.pair import Pair
from app.core.market.term_structure import Expiry
from app.core.market.weights import DayWeights, WeightsFromNow
from app.core.portfolio.contracts import Maturity
from app.schemas.fields import MAX_YEARS, CutTime, HasExpiry
from app.schemas.market import Market

FIRST_YEAR, LAST_YEAR = 1970, 2100
_years_label = lru_cache(maxsize=1024)("{:g}-year".format)


class GivenExpiry(NamedTuple):
    """The three fields of `HasExpiry`, of which one should be set."""

    expiry_years: float | None = None
    expiry_tenor: str | None = None
    expiry_date: date | None = None


class Timing(NamedTuple):
    """A maturity as a reply tells of it."""

    expiry: Expiry
    expiry_date: date | None
    delivery_date: date | None
    cut: Cut | None
    """None if it has no expiry date."""
    delivery_years: float
    """From the spot date to delivery."""


def read_cut(named: CutName | None, local: CutTime | None) -> Cut | None:
    if local is None:
        return named
    if named is not None:
        raise InputError("cut_time", "Give cut or cut_time, not both.")
    return LocalTime(time.fromisoformat(local.time), local.zone)


def require_usual_year(day: date, field: str) -> None:
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise InputError(field, f"Must lie from {FIRST_YEAR} to {LAST_YEAR}. Check the year.")


def read_dates(market: Market, pair: Pair) -> PairDates | None:
    """The market's now, and its calendar."""
    today, now, weights = market.valuation_date, market.valuation_time, market.day_weights
    # A client may send the default cut beside cut_time without meaning it.
    cut = read_cut(None if market.cut == "new_york" else market.cut, market.cut_time) or market.cut
    if now is not None:
        if today is not None:
            message = "Give valuation_time or valuation_date, not both. The time settles the date."
            raise InputError("valuation_date", message)
        today = trade_date(pair, now) if FIRST_YEAR <= now.year <= LAST_YEAR else now.date()
    if today is None:
        return require_dates(None, "day_weights", "Day weights") if weights else None
    require_usual_year(today, "valuation_time" if now else "valuation_date")
    extra = frozenset((code, day) for code, days in (market.holidays or {}).items() for day in days)
    dates = pair_dates(pair, today, built_in=market.calendar == "built_in", extra=extra)
    if now or cut != dates.cut:
        dates = dates.at(now, cut)
    if weights and {weights.weekend, weights.holiday, *(weights.dates or {}).values()} != {1.0}:
        listed = frozenset((weights.dates or {}).items())
        days = DayWeights(weights.weekend, weights.holiday, listed, dates.business_days)
        dates = replace(
            dates, clock=dates.clock._replace(weights=WeightsFromNow(days, today, now, dates.cut))
        )
    return dates


def require_dates(dates: PairDates | None, field: str, what: str = "Tenors and dates") -> PairDates:
    if dates is None:
        message = f"{what} are counted from the market's valuation_date or valuation_time. Add one."
        raise InputError(field, message, "valuation_date_needed")
    return dates


def settlement_of_tenor(dates: PairDates, tenor: str, field: str, dealt: date | None) -> Settlement:
    try:
        return dates.of_tenor(parse_tenor(tenor), dealt)
    except InputError as error:
        raise error.under(field) from None
    except ValueError as error:
        raise InputError(field, str(error)) from None


@lru_cache(maxsize=16_384)
def point_in_time(day: date, cut: Cut) -> tuple[int, float]:
    """A day's cut, as in `app.core.market.moments`. A day that no clock reaches has no time."""
    return day.toordinal(), cut_time(
        day, cut
    ).timestamp() if FIRST_YEAR <= day.year < date.max.year else math.nan


def years_from_now(day: int, at: float, dates: PairDates | None) -> float:
    return years_until(day, at, dates.now if dates else Moment(), 0.0)


def lapse_of_years(years: float) -> Step:
    """One that follows no calendar."""
    return Step(years, math.inf, math.floor((years + SAME_TIME) * DAYS_A_YEAR)) if years else NO_STEP


def lapse_of(days: float, dates: PairDates | None, field: str) -> Step:
    """The passing of so many calendar days in a scenario."""
    if dates is None or not days:
        return lapse_of_years(days / DAYS_A_YEAR)
    if dates.time is None and days % 1.0:
        message = "With a valuation_date, days are whole. For hours, send valuation_time instead."
        raise InputError(field, message)
    return dates.step(days)


def expiry_field(item: HasExpiry | GivenExpiry) -> str:
    if item.expiry_years is not None:
        return "expiry_years"
    return "expiry_tenor" if item.expiry_tenor is not None else "expiry_date"


def expiry_label(item: HasExpiry) -> str:
    """For messages. A tenor has been parsed by now, so it is safe to show."""
    if item.expiry_years is not None:
        return _years_label(item.expiry_years)
    return "".join(item.expiry_tenor.split()).upper() if item.expiry_tenor else str(item.expiry_date)


def _expired(day: date, dates: PairDates) -> InputError:
    when = f"on {day}, before the valuation date {dates.valuation}"
    if dates.time and day.year >= FIRST_YEAR:
        moment = f"{cut_time(day, dates.cut):%Y-%m-%d %H:%M} UTC"
        when = f"at the {cut_label(dates.cut)} cut, {moment}, before the valuation time"
    message = f"This expired {when}, so it has no price. Remove it, or check the two dates."
    return InputError("expiry_date", message, "expired")


def _require_one_expiry(item: HasExpiry | GivenExpiry) -> None:
    if (item.expiry_years is None) + (item.expiry_tenor is None) + (item.expiry_date is None) != 2:
        raise InputError(
            expiry_field(item), "Give exactly one of expiry_years, expiry_tenor and expiry_date."
        )


def _checked_years(years: float) -> float:
    if years < 0.0:
        raise InputError("expiry_years", "This has expired, so it has no price. Check the sign.", "expired")
    if 0.0 < years < SHORTEST_YEARS:
        raise InputError("expiry_years", f"Must be 0, for an expiry now, or at least {SHORTEST_YEARS:g}.")
    return years


def _require_within_reach(day: date, dates: PairDates, field: str) -> None:
    if day.year > dates.valuation.year + MAX_YEARS:
        raise InputError(field, f"Must be at most {MAX_YEARS} years away. Check the year.")


def _settlement_of(item: HasExpiry | GivenExpiry, dates: PairDates, dealt: date | None) -> Settlement:
    if (day := item.expiry_date) is None:
        return settlement_of_tenor(dates, item.expiry_tenor or "", "expiry_tenor", dealt)
    _require_within_reach(day, dates, "expiry_date")
    if day.year < FIRST_YEAR:
        raise _expired(day, dates)
    return dates.of_expiry(day)


def timing_of(item: HasExpiry, dates: PairDates | None) -> Timing:
    """For a quote or a smile, whose expiry must not have passed."""
    _require_one_expiry(item)
    if item.expiry_years is not None:
        years = _checked_years(item.expiry_years)
        return Timing(Expiry(years, years, False), None, None, None, years)
    dates = require_dates(dates, expiry_field(item))
    day, delivery = _settlement_of(item, dates, None)
    if (years := years_from_now(*point_in_time(day, dates.cut), dates)) < 0.0:
        raise _expired(day, dates)
    settlement_years = max((delivery - dates.spot).days, 0) / DAYS_A_YEAR
    return Timing(Expiry(years, settlement_years, True), day, delivery, dates.cut, settlement_years)


def _checked_delivery(delivery: date, dates: PairDates | None) -> PairDates:
    dates = require_dates(dates, "delivery_date")
    _require_within_reach(delivery, dates, "delivery_date")
    if delivery.year < FIRST_YEAR:
        require_usual_year(delivery, "delivery_date")
    return dates


def maturity_by_delivery(
    delivery: date, dates: PairDates | None, cut: Cut | None, *, fixes: bool
) -> Maturity:
    """For a forward with no expiry. One that `fixes` does so on the day whose spot date is its delivery."""
    dates, day = _checked_delivery(delivery, dates), delivery.toordinal()
    if fixes:
        return maturity_of(GivenExpiry(expiry_date=dates.rules.expiry(delivery)), dates, cut, None, delivery)
    return Maturity(NO_DAY, 0.0, day, day)


def maturity_of(
    given: GivenExpiry, dates: PairDates | None, cut: Cut | None, dealt: date | None, delivery: date | None
) -> Maturity:
    """A trade's. `cut` is its own, if it has one, and a tenor counts from the day on which it was `dealt`."""
    _require_one_expiry(given)
    if given.expiry_years is not None:
        years = _checked_years(given.expiry_years)
        if cut or delivery:
            field, lacks = ("delivery_date", "date") if delivery else ("cut", "time of day")
            field = "cut_time" if isinstance(cut, LocalTime) and not delivery else field
            message = (
                f"An expiry in years has no {lacks}. Remove {field}, or give expiry_date or expiry_tenor."
            )
            raise InputError(field, message)
        return Maturity(NO_DAY, years)
    dates = require_dates(dates, expiry_field(given))
    day, spot = _settlement_of(given, dates, dealt)
    if delivery is not None:
        _checked_delivery(delivery, dates)
        if delivery < day:
            message = f"The delivery, {delivery}, comes before the expiry, {day}. Check the two dates."
            raise InputError("delivery_date", message)
    return Maturity(*point_in_time(day, cut or dates.cut), spot.toordinal(), (delivery or spot).toordinal())
