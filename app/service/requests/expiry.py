"""Now, expiries and other points in time, given in years, by tenor or by date."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from app.core.errors import InputError
from app.core.jit.compiled import Records
from app.core.jit.records import from_bytes, packing
from app.core.market.clock import DAYS_A_YEAR
from app.core.market.cuts import Cut, cut_time, trade_date
from app.core.market.dates import PairDates, Settlement, pair_dates, parse_tenor
from app.core.market.pair import Pair
from app.core.market.term_structure import EXPIRY, Expiry
from app.core.market.weights import DayWeights, WeightsFromNow
from app.schemas.fields import MAX_YEARS, HasExpiry, Warnings, notice
from app.schemas.market import Market

_FIRST_YEAR, _LAST_YEAR = 1970, 2100
_SHORTEST, _SLIVER = 1e-7, 1e-6
_PACKED_EXPIRY = packing(EXPIRY)
_years_label = lru_cache(maxsize=1024)("{:g}-year".format)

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


class Timing(NamedTuple):
    expiry: Expiry
    settlement: Settlement | None
    """None for an expiry given in years."""
    cut: Cut | None = None
    """Where it is not the market's."""


class Timings:
    """By the index in `Trade.expiry`. Kept as columns: an object for each of a large book's expiries
    would stall every garbage collection, and other requests with it."""

    def __init__(self) -> None:
        self.years: list[float] = []
        self._expiries = bytearray()
        self.settlements: list[Settlement | None] = []
        self._own_cuts: dict[int, Cut] = {}

    def __len__(self) -> int:
        return len(self.years)

    def __getitem__(self, index: int) -> Timing:
        terms = _PACKED_EXPIRY.unpack_from(self._expiries, index * _PACKED_EXPIRY.size)
        expiry = tuple.__new__(Expiry, terms)  # skips a slow Python call
        return tuple.__new__(Timing, (expiry, self.settlements[index], self._own_cuts.get(index)))

    def __iter__(self) -> Iterator[Timing]:
        return map(self.__getitem__, range(len(self)))

    def append(self, timing: Timing) -> None:
        if timing.cut:
            self._own_cuts[len(self)] = timing.cut
        self.years.append(timing.expiry.years)
        self._expiries += _PACKED_EXPIRY.pack(*timing.expiry)
        self.settlements.append(timing.settlement)

    def records(self) -> Records:
        return from_bytes(EXPIRY, self._expiries.copy())


def read_dates(market: Market, pair: Pair) -> PairDates | None:
    """The market's now, and its calendar."""
    today, time, weights = market.valuation_date, market.valuation_time, market.day_weights
    if time is not None:
        if today is not None:
            message = "Give valuation_time or valuation_date, not both. The time settles the date."
            raise InputError("valuation_date", message)
        today = trade_date(pair, time) if _FIRST_YEAR <= time.year <= _LAST_YEAR else time.date()
    if today is None:
        return require_dates(None, "day_weights", "Day weights") if weights else None
    if not _FIRST_YEAR <= today.year <= _LAST_YEAR:
        field = "valuation_time" if time else "valuation_date"
        raise InputError(field, f"Must lie from {_FIRST_YEAR} to {_LAST_YEAR}. Check the year.")
    extra = frozenset((code, day) for code, days in (market.holidays or {}).items() for day in days)
    dates = pair_dates(pair, today, built_in=market.calendar == "built_in", extra=extra)
    if time or market.cut != dates.cut:
        dates = dates.at(time, market.cut)
    if weights and {weights.weekend, weights.holiday, *(weights.dates or {}).values()} != {1.0}:
        listed = frozenset((weights.dates or {}).items())
        days = DayWeights(weights.weekend, weights.holiday, listed, dates.business_days)
        dates = replace(
            dates, clock=dates.clock._replace(weights=WeightsFromNow(days, today, time, dates.cut))
        )
    return dates


def require_dates(dates: PairDates | None, field: str, what: str = "Tenors and dates") -> PairDates:
    if dates is None:
        message = f"{what} are counted from the market's valuation_date or valuation_time. Add one."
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


def years_until(day: date, dates: PairDates, cut: Cut | None = None) -> float:
    """On the volatility clock: to that day's cut, which is by default the market's."""
    if dates.time is None or not _FIRST_YEAR <= day.year < date.max.year:
        return (day - dates.valuation).days / DAYS_A_YEAR
    years = (cut_time(day, cut or dates.cut) - dates.time).total_seconds() / 86_400 / DAYS_A_YEAR
    return max(years, _SHORTEST) if years > 0.0 else years


def weighted_window(start: float, end: float, years: float, dates: PairDates | None) -> tuple[float, float]:
    """A window's ends in weighted time, for a trade that expires in `years`."""
    if dates is None or dates.clock.weights is None:
        return start, end
    opens, closes = dates.clock.stretched(np.array([start, end]), years).tolist()
    # Across days of no weight, a window must still open after now and before the expiry, and last a while.
    if start > 0.0:
        opens = min(max(opens, _SLIVER * start), years - 2.0 * _SLIVER * (years - start))
    if 0.0 < end < years:
        end = max(closes, opens + _SLIVER * (end - max(start, 0.0)))
    return opens if start > 0.0 else start, end


def expiry_field(item: HasExpiry) -> str:
    if item.expiry_years is not None:
        return "expiry_years"
    return "expiry_tenor" if item.expiry_tenor is not None else "expiry_date"


def expiry_label(item: HasExpiry) -> str:
    """For messages. A tenor has been parsed by now, so it is safe to show."""
    if item.expiry_years is not None:
        return _years_label(item.expiry_years)
    return "".join(item.expiry_tenor.split()).upper() if item.expiry_tenor else str(item.expiry_date)


def _expired(item: HasExpiry, day: date, dates: PairDates, cut: Cut | None) -> InputError:
    when = f"on {day}, before the valuation date {dates.valuation}"
    if dates.time and day.year >= _FIRST_YEAR:
        cut = cut or dates.cut
        when = f"at the {cut} cut, {cut_time(day, cut):%Y-%m-%d %H:%M} UTC, before the valuation time"
    message = f"This expired {when}, so it has no price. Remove it, or check the two dates."
    if getattr(item, "type", None) == "forward" and day.year >= _FIRST_YEAR:
        delivery = dates.of_expiry(day).delivery
        if delivery >= dates.valuation:
            message = (
                f"This expired {when}, but delivers on {delivery}. To value it at spot until then, send "
                "expiry_years: 0 in place of the date."
            )
    return InputError("expiry_date", message, "expired")


def timing_of(item: HasExpiry, dates: PairDates | None, cut: Cut | None = None) -> Timing:
    """`cut` is a trade's own."""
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
        if cut:
            message = (
                "An expiry in years has no time of day. Remove cut, or give expiry_date or expiry_tenor."
            )
            raise InputError("cut", message)
        return tuple.__new__(Timing, (tuple.__new__(Expiry, (years, years, 0)), None, None))

    dates = require_dates(dates, expiry_field(item))
    if day is None:
        settlement = settlement_of_tenor(dates, tenor or "", "expiry_tenor")
    elif day.year > dates.valuation.year + MAX_YEARS:
        raise InputError("expiry_date", f"Must be at most {MAX_YEARS} years away. Check the year.")
    elif years_until(day, dates, cut) < 0.0:
        raise _expired(item, day, dates, cut)
    else:
        settlement = dates.of_expiry(day)
    settlement_years = max((settlement.delivery - dates.spot).days, 0) / DAYS_A_YEAR
    expiry = Expiry(years_until(settlement.expiry, dates, cut), settlement_years, True)
    return Timing(expiry, settlement, None if cut == dates.cut else cut)


def date_warnings(dates: PairDates, timing: Timing) -> Warnings:
    """Those of one expiry's dates."""
    if timing.settlement is None:
        return []
    (day, delivery), warnings = timing.settlement, []
    if uncovered := dates.beyond_calendar(delivery) or dates.beyond_calendar(dates.spot):
        message = (
            f"The calendar of {' and '.join(uncovered)} does not cover these dates, so holidays may be "
            "missing. List them in the market's holidays."
        )
        warnings.append(notice("beyond_calendar", message))
    if not (days := dates.business_days).is_open(day):
        message = (
            f"The expiry, {day}, is {'at the weekend' if days.is_weekend(day) else 'a holiday'} for this "
            f"pair, and was not moved. If the contract expires on {days.before(day)} or {days.after(day)}, "
            "the business days around it, send that as expiry_date."
        )
        warnings.append(notice("non_business_expiry", message))
    if dates.time is None and timing.expiry.years == 0.0:
        warnings.append(_EXPIRES_TODAY)
    elif dates.time is None and timing.cut:
        warnings.append(_CUT_UNUSED)
    return warnings
