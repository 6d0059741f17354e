"""A trade's schedule: its days by the pair's calendar, and the terms of the products that have one."""

import math
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import Any

from app.core.errors import InputError
from app.core.jit.compiled import Records
from app.core.market.cuts import Cut
from app.core.market.dates import PairDates, Tenor, parse_tenor
from app.core.market.moments import NO_DAY, SHORTEST_YEARS
from app.core.portfolio.contracts import Maturity, Schedule
from app.schemas import schedules
from app.schemas.fields import MAX_YEARS
from app.schemas.trades import ByRule, SingleExpiry, TargetForward
from app.service.requests.expiry import (
    GivenExpiry,
    expiry_field,
    maturity_of,
    require_dates,
    require_usual_year,
)

_YEARS_OF_UNIT = {"D": 1 / 365, "W": 7 / 365, "M": 1 / 12, "Y": 1.0}


def _require_rising(times: Sequence[Any], field: str) -> None:
    for place, (earlier, later) in enumerate(pairwise(times), 1):
        if later <= earlier:
            message = f"{later} does not come after {earlier}. List them in order, each once."
            raise InputError(f"{field}[{place}]", message)


def _regular_days(
    every: str, count: int, first: date | None, dates: PairDates, dealt: date | None
) -> list[date]:
    try:
        step = parse_tenor(every)
    except ValueError as error:
        raise InputError("every", str(error)) from None
    if count * step.count * _YEARS_OF_UNIT[step.unit] > MAX_YEARS:
        raise InputError("count", f"The schedule must span at most {MAX_YEARS} years. Check count and every.")
    if first:
        require_usual_year(first, "first_date")
    days, start, open_days = [first] if first else [], first or dealt or dates.valuation, dates.business_days
    for multiple in range(1, count + 1 - len(days)):
        try:
            day = dates.of_tenor(Tenor(multiple * step.count, step.unit), start).expiry
        except InputError as error:
            raise error.under("every") from None
        day = day if open_days.is_open(day) else open_days.after(day)
        days.append(max(day, open_days.after(days[-1])) if days else day)
    return days


def _of_days(days: Sequence[date], field: str, dates: PairDates, cut: Cut | None) -> Sequence[Maturity]:
    _require_rising(days, field)
    try:
        for day in (days[0], days[-1]):
            require_usual_year(day, field)
        return [maturity_of(GivenExpiry(expiry_date=day), dates, cut, None, None) for day in days]
    except InputError as error:
        raise InputError(field, error.message, error.code) from None


@lru_cache(maxsize=64)  # A ticket is priced again and again on the same days.
def _regular(
    every: str, count: int, first: date | None, dates: PairDates, cut: Cut | None, dealt: date | None
) -> Sequence[Maturity]:
    return _of_days(_regular_days(every, count, first, dates, dealt), "every", dates, cut)


def _maturities(
    schedule: schedules.Schedule, dates: PairDates | None, cut: Cut | None, dealt: date | None
) -> Sequence[Maturity]:
    if (schedule.dates is None) + (schedule.years is None) + (schedule.every is None) != 2:
        raise InputError("", "Give exactly one of dates, years and every.")
    if schedule.every is None and (schedule.count or schedule.first_date):
        message = "This goes with every. A list of dates or years needs no more, so remove it."
        raise InputError("count" if schedule.count else "first_date", message)
    if schedule.years is not None:
        _require_rising(schedule.years, "years")
        if cut:
            raise InputError(
                "years", "A schedule in years has no time of day. Remove the cut, or give dates."
            )
        return [Maturity(NO_DAY, years if abs(years) >= SHORTEST_YEARS else 0.0) for years in schedule.years]
    if schedule.every is None:
        return _of_days(schedule.dates or (), "dates", require_dates(dates, "dates"), cut)
    if schedule.count is None:
        raise InputError("count", "Say how many days the schedule has, such as 12.")
    return _regular(
        schedule.every, schedule.count, schedule.first_date, require_dates(dates, "every"), cut, dealt
    )


def read_schedule(
    schedule: schedules.Schedule, field: str, dates: PairDates | None, cut: Cut | None, dealt: date | None
) -> Sequence[Maturity]:
    """`field` is `schedule` or `strip`."""
    try:
        maturities = _maturities(schedule, dates, cut, dealt)
    except InputError as error:
        raise error.under(field) from None
    if field == "strip" and maturities[0].day == NO_DAY and maturities[0].at < 0.0:
        message = "This has expired, so it has no price. Remove it, or give the strip's dates."
        raise InputError("strip.years[0]", message, "expired")
    return maturities


def _check_target(trade: TargetForward) -> None:
    if (trade.target is None) == (trade.target_count is None):
        message = "Give exactly one of target, a sum of gains in Ccy2 per Ccy1, and target_count."
        raise InputError("target", message)
    if trade.target_count and trade.last_payment == "capped":
        message = "A count leaves no part of a target to pay. With target_count, use full or none."
        raise InputError("last_payment", message)
    level, sign = trade.knock_in_level, 1.0 if trade.option == "call" else -1.0
    if level and trade.strike and sign * (level - trade.strike) > 0.0:
        message = (
            f"A {trade.option} loses {'below' if sign > 0.0 else 'above'} its strike, {trade.strike:g}, so "
            f"its knock-in must lie on that side, but is {level:g}. Check the level and the option."
        )
        raise InputError("knock_in_level", message)


def rule_terms(trade: ByRule, maturities: Records, cut: Cut | None) -> tuple[Schedule, dict[str, Any]]:
    """Its `Schedule`, and the fields of its `Contract` that only such a trade has."""
    schedule = Schedule(maturities, cut, "average", past_fixings=trade.past_fixings or ())
    if trade.type == "average":
        return schedule, {}
    if trade.type == "accumulator":
        barriers = {"lower": trade.lower_barrier or 0.0, "upper": trade.upper_barrier or math.inf}
        return schedule._replace(product="accumulator"), {"leverage": trade.leverage, **barriers}
    _check_target(trade)
    schedule = schedule._replace(
        product="target_sum" if trade.target else "target_count", last_payment=trade.last_payment
    )
    levels = {
        "target": trade.target or float(trade.target_count or 0),
        "knock_in_level": trade.knock_in_level or 0.0,
    }
    return schedule, {"leverage": trade.leverage, **levels}


def schedule_field(trade: SingleExpiry, expiry: GivenExpiry) -> str | None:
    """`schedule` or `strip` if one of them stands in place of the trade's expiry, and otherwise None."""
    fields = trade.__dict__  # Asking a model for a field that it lacks is slow.
    on_fixings = fields.get("monitoring") == "fixings"
    for name in ("schedule", "past_fixings"):
        if fields.get(name) is not None and not on_fixings:
            message = (
                "This goes with monitoring: fixings. For one trade on each of several expiries, use strip."
            )
            raise InputError(name, message)
    if trade.strip is None and not on_fixings:
        return None
    if on_fixings and trade.strip is not None:
        raise InputError(
            "strip",
            "A barrier on fixings has its own schedule, so it cannot be a strip. Send a trade for each.",
        )
    field = "schedule" if on_fixings else "strip"
    if fields[field] is None:
        raise InputError(
            field, "With monitoring: fixings, give the fixings here. The last of them is the expiry."
        )
    if expiry != GivenExpiry():
        raise InputError(
            expiry_field(expiry), f"The {field} stands in place of the expiry. Remove one of the two."
        )
    if trade.delivery_date is not None:
        raise InputError(
            "delivery_date", f"Each day of a {field} delivers on its own spot date. Remove this field."
        )
    if field == "strip" and fields.get("window") is not None:
        raise InputError(
            "window", "One window cannot serve all the expiries of a strip. Send a trade for each."
        )
    return field
