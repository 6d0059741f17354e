"""Expiries and other points in time, given in years, by tenor or by date."""

from datetime import date
from typing import NamedTuple

from app.core.errors import InputError
from app.core.market.dates import PairDates, Settlement, parse_tenor
from app.core.market.term_structure import Expiry
from app.schemas.fields import MAX_YEARS, HasExpiry

DAYS_A_YEAR = 365.0
_SHORTEST = 1e-7


class Timing(NamedTuple):
    expiry: Expiry
    settlement: Settlement | None
    """None for an expiry given in years."""


def require_dates(dates: PairDates | None, field: str) -> PairDates:
    if dates is None:
        message = "Tenors and dates are counted from the market's valuation_date. Add it, or use years."
        raise InputError(field, message, "valuation_date_needed")
    return dates


def settlement_of_tenor(dates: PairDates | None, tenor: str, field: str) -> Settlement:
    dates = require_dates(dates, field)
    try:
        return dates.of_tenor(parse_tenor(tenor))
    except InputError as error:
        raise error.under(field) from None
    except ValueError as error:
        raise InputError(field, str(error)) from None


def years_until(day: date, dates: PairDates) -> float:
    return (day - dates.valuation).days / DAYS_A_YEAR


def expiry_field(item: HasExpiry) -> str:
    if item.expiry_years is not None:
        return "expiry_years"
    return "expiry_tenor" if item.expiry_tenor is not None else "expiry_date"


def expiry_label(item: HasExpiry) -> str:
    """For messages. A tenor has been parsed by now, so it is safe to show."""
    if item.expiry_years is not None:
        return f"{item.expiry_years:g}-year"
    return "".join(item.expiry_tenor.split()).upper() if item.expiry_tenor else str(item.expiry_date)


def timing_of(item: HasExpiry, dates: PairDates | None) -> Timing:
    years, tenor, day = item.expiry_years, item.expiry_tenor, item.expiry_date
    if (years is None) + (tenor is None) + (day is None) != 2:
        raise InputError(
            expiry_field(item), "Give exactly one of expiry_years, expiry_tenor and expiry_date."
        )
    if years is not None:
        if years < 0.0:
            raise InputError(
                "expiry_years", "This has expired, so it has no price. Check the sign.", "expired"
            )
        if 0.0 < years < _SHORTEST:
            raise InputError("expiry_years", f"Must be 0, for an expiry now, or at least {_SHORTEST:g}.")
        return Timing(Expiry(years, years), None)

    dates = require_dates(dates, expiry_field(item))
    if day is None:
        settlement = settlement_of_tenor(dates, tenor or "", "expiry_tenor")
    elif day < dates.valuation:
        message = (
            f"This expired on {day}, before the valuation date {dates.valuation}, so it has no price. "
            "Remove it, or check the two dates."
        )
        raise InputError("expiry_date", message, "expired")
    elif day.year > dates.valuation.year + MAX_YEARS:
        raise InputError("expiry_date", f"Must be at most {MAX_YEARS} years away. Check the year.")
    else:
        settlement = dates.of_expiry(day)
    settlement_years = (settlement.delivery - dates.spot).days / DAYS_A_YEAR
    return Timing(Expiry(years_until(settlement.expiry, dates), settlement_years), settlement)
