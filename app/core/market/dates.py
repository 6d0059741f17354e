"""Spot, expiry and delivery dates by the rules of the FX market."""

import math
import weakref
from calendar import monthrange
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.errors import InputError
from app.core.jit.compiled import Indices
from app.core.market.calendars import SATURDAY, SUNDAY, holidays_of, is_beyond_calendar, weekend
from app.core.market.clock import DAYS_A_YEAR, Clock, Step
from app.core.market.currencies import currency
from app.core.market.cuts import Cut, rolled_date, trade_date
from app.core.market.moments import Moment
from app.core.market.pair import Pair
from app.core.market.tenor import Tenor, parse_tenor

__all__ = [
    "BusinessDays",
    "DateRules",
    "PairDates",
    "Settlement",
    "Tenor",
    "pair_dates",
    "parse_tenor",
    "spot_lag",
]

_DAY = timedelta(1)


class Settlement(NamedTuple):
    expiry: date
    delivery: date


class BusinessDays(NamedTuple):
    """The days on which all of some currencies are open."""

    built_in: tuple[str, ...] = ()
    extra: frozenset[date] = frozenset()
    own_weekends: tuple[str, ...] = ()
    """Those whose weekend is not Saturday and Sunday, or was not always."""
    works_sundays: bool = False

    def is_weekend(self, day: date) -> bool:
        weekday = day.weekday()
        if weekday == SATURDAY or (weekday == SUNDAY and not self.works_sundays):
            return True
        return bool(self.own_weekends) and any(
            weekday in weekend(code, day.year) for code in self.own_weekends
        )

    def is_open(self, day: date) -> bool:
        if self.is_weekend(day) or day in self.extra:
            return False
        for code in self.built_in:  # noqa: SIM110 (a generator doubles the cost of a book's dates)
            if day in holidays_of(code, day.year):
                return False
        return True

    def after(self, day: date) -> date:
        day += _DAY
        while not self.is_open(day):
            day += _DAY
        return day

    def before(self, day: date) -> date:
        day -= _DAY
        while not self.is_open(day):
            day -= _DAY
        return day


@dataclass(frozen=True)
class DateRules:
    """A pair's date rules, for any trade date."""

    pair: Pair
    # Each needs one business day between the trade and spot. Empty for a T+1 pair.
    clearing: tuple[BusinessDays, ...]
    trading: BusinessDays  # Both currencies.
    settling: BusinessDays  # Both currencies and USD.

    def spot(self, trade: date) -> date:
        cleared = trade
        for days in self.clearing:
            cleared = max(cleared, days.after(trade))
        return self.settling.after(cleared)

    def delivery(self, spot: date, months: int) -> date:
        """Modified following, and end of month to end of month."""
        year, months_past_january = divmod(12 * spot.year + spot.month - 1 + months, 12)
        month = months_past_january + 1
        month_end = date(year, month, monthrange(year, month)[1])
        last = self.settling.before(month_end + _DAY)
        if last < month_end.replace(day=1):
            raise InputError(
                "",
                f"the holidays leave no day for delivery in {month_end:%Y-%m}: "
                "remove some, or give an expiry date",
            )
        spot_ends_its_month = self.settling.after(spot) > spot.replace(
            day=monthrange(spot.year, spot.month)[1]
        )
        if spot_ends_its_month or spot.day >= last.day:
            return last
        return self.settling.after(date(year, month, spot.day) - _DAY)

    def expiry(self, delivery: date) -> date:
        """The latest business day whose spot date is not after delivery."""
        day = self.trading.before(delivery)
        while not _can_expire(day) or self.spot(day) > delivery:
            day = self.trading.before(day)
        return day

    def day_table(self, first: int, last: int) -> tuple[NDArray[np.bool_], Indices]:
        """For each day from one ordinal to another: whether it is a business day, and its spot date."""
        years = range(date.fromordinal(first).year, date.fromordinal(last).year + 1)
        start = first - date(years[0], 1, 1).toordinal()
        table = np.concatenate([_year_table(self, year) for year in years])[start : start + last + 1 - first]
        return table[:, 0].astype(bool), table[:, 1]


@lru_cache(maxsize=1024)
def _year_table(rules: DateRules, year: int) -> Indices:
    days = map(date.fromordinal, range(date(year, 1, 1).toordinal(), date(year + 1, 1, 1).toordinal()))
    return np.array([(rules.trading.is_open(day), rules.spot(day).toordinal()) for day in days], np.int64)


@dataclass(frozen=True)
class PairDates:
    """The dates of one pair as seen from one valuation date. Made by `pair_dates`."""

    valuation: date
    spot: date
    without_calendar: tuple[str, ...]
    """The pair's currencies that have weekends only although built-in calendars were asked for."""
    rules: DateRules = field(repr=False)
    time: datetime | None = None
    """Now, in UTC, if it is known. `valuation` is then its trade date."""
    cut: Cut = "new_york"
    """That of the quotes."""
    clock: Clock = Clock()  # noqa: RUF009 (it is immutable)

    @property
    def now(self) -> Moment:
        return Moment(self.valuation.toordinal(), self.time.timestamp() if self.time else math.nan)

    def at(self, time: datetime | None, cut: Cut) -> "PairDates":
        now = replace(self, time=time, cut=cut)
        today = rolled_date(self.rules.pair, time) if time else self.valuation
        overnight = (self.business_days.after(today) - today).days
        return replace(now, clock=Clock((now.step(1), now.step(overnight))))

    def step(self, days: float) -> Step:
        """Whole days, unless the time is known."""
        rules, lapse = self.rules, timedelta(days)
        day = trade_date(rules.pair, self.time + lapse) if self.time else self.valuation + lapse
        spot_years = (rules.spot(day) - self.spot).days / DAYS_A_YEAR
        return Step(days / DAYS_A_YEAR, spot_years, (day - self.valuation).days)

    @property
    def business_days(self) -> BusinessDays:
        """Those of both currencies."""
        return self.rules.trading

    def of_tenor(self, tenor: Tenor, dealt: date | None = None) -> Settlement:
        """Counted from the day on which it was `dealt`, which is by default today.

        Raises InputError, with an empty field, when extra holidays leave the tenor no dates.
        """
        return _settlement(weakref.ref(self.rules), dealt or self.valuation, tenor)

    def of_expiry(self, expiry: date) -> Settlement:
        """The expiry as given, even on a holiday, with its spot date for delivery."""
        return _settlement(weakref.ref(self.rules), self.valuation, expiry)

    def beyond_calendar(self, day: date) -> tuple[str, ...]:
        """The currencies, USD on a cross too, whose calendars lack holidays in that day's year."""
        return _beyond_calendar(self.rules.settling.built_in, day.year)


def spot_lag(pair: Pair) -> int:
    return min(currency(code).lag_against_usd for code in pair) if "USD" in pair else 2


@lru_cache(maxsize=512)
def pair_dates(
    pair: Pair, valuation: date, *, built_in: bool = True, extra: frozenset[tuple[str, date]] = frozenset()
) -> PairDates:
    """`extra` holds further holidays as (currency, day). They apply with or without `built_in`."""

    def business_days(*codes: str) -> BusinessDays:
        known = tuple(code for code in dict.fromkeys(codes) if built_in and currency(code).calendar)
        own_weekends = tuple(code for code in codes if currency(code).week != "monday_to_friday")
        closed = frozenset(day for code, day in extra if code in codes)
        return BusinessDays(known, closed, own_weekends, works_sundays=own_weekends == codes)

    def clearing_days(code: str) -> BusinessDays:
        if code == "USD":  # any weekday will do, which is why its holiday on T+1 does not count
            return BusinessDays()
        return business_days(code, "USD") if currency(code).counts_usd_holidays else business_days(code)

    clearing = tuple(map(clearing_days, dict.fromkeys((*pair, "USD")))) if spot_lag(pair) == 2 else ()
    rules = DateRules(pair, clearing, business_days(*pair), business_days(*pair, "USD"))
    without_calendar = tuple(code for code in pair if built_in and not currency(code).calendar)
    return PairDates(valuation, rules.spot(valuation), without_calendar, rules).at(None, "new_york")


@lru_cache(maxsize=65_536)
def _settlement(reference: weakref.ref[DateRules], valuation: date, when: Tenor | date) -> Settlement:
    # The key is weak so that these many small entries keep no request's list of holidays alive.
    rules = reference()
    assert rules is not None
    if isinstance(when, date):
        return Settlement(when, rules.spot(when))

    if when.unit in ("D", "W"):
        expiry = valuation + timedelta(when.count * (7 if when.unit == "W" else 1))
        while not _can_expire(expiry):
            expiry += _DAY
        return Settlement(expiry, rules.spot(expiry))

    delivery = rules.delivery(rules.spot(valuation), when.count * (12 if when.unit == "Y" else 1))
    expiry = rules.expiry(delivery)
    if expiry <= valuation:
        raise InputError(
            "",
            f"the holidays leave {when.count}{when.unit} no expiry after {valuation} for delivery on "
            f"{delivery}: remove some, or give an expiry date",
        )
    return Settlement(expiry, delivery)


@lru_cache(maxsize=4096)
def _beyond_calendar(currencies: tuple[str, ...], year: int) -> tuple[str, ...]:
    return tuple(code for code in currencies if is_beyond_calendar(code, year))


def _can_expire(day: date) -> bool:
    return day.weekday() < SATURDAY and (day.month, day.day) != (1, 1)
