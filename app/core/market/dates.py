"""Spot, expiry and delivery dates by the rules of the FX market."""

import math
from calendar import monthrange
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from app.core.errors import InputError
from app.core.jit.compiled import Indices
from app.core.market.business_days import BusinessDays, between, cached_weakly, days_of, place_in_year
from app.core.market.calendars import SATURDAY, is_beyond_calendar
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


@dataclass(frozen=True)
class DateRules:
    """A pair's date rules, for any trade date."""

    pair: Pair
    # Each needs one business day between the trade and spot. Empty for a T+1 pair.
    clearing: tuple[BusinessDays, ...]
    trading: BusinessDays  # Both currencies.
    settling: BusinessDays  # Both currencies and USD.

    def spot(self, trade: date) -> date:
        return date.fromordinal(_spots_in_year(self, trade.year).item(place_in_year(trade)))

    def spots_between(self, first: int, last: int) -> Indices:
        """`spot` for each day from one ordinal to another."""
        return between(partial(_spots_in_year, self), first, last)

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


@cached_weakly(2048)
def _spots_in_year(rules: DateRules, year: int) -> Indices:
    """The ordinal of the spot date of each day of the year."""
    trades = days_of(year)
    cleared = np.max([trades, *(days.after_each(trades, year) for days in rules.clearing)], axis=0)
    return rules.settling.after_each(cleared, year)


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

    @cached_property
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
        return _settlement_after(self.rules, dealt or self.valuation, tenor)

    def of_expiry(self, expiry: date) -> Settlement:
        """The expiry as given, even on a holiday, with its spot date for delivery."""
        return _settlement_at(self.rules, expiry)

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


@cached_weakly(65_536)
def _settlement_at(rules: DateRules, expiry: date) -> Settlement:
    return Settlement(expiry, rules.spot(expiry))


@cached_weakly(65_536)
def _settlement_after(rules: DateRules, valuation: date, when: Tenor) -> Settlement:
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
