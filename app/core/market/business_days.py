"""Business days as tables of whole years, so that a date is looked up and never walked to."""

import weakref
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import lru_cache, partial
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from app.core.jit.compiled import Indices
from app.core.market.calendars import SATURDAY, SUNDAY, holidays_of, weekend

_Function = TypeVar("_Function", bound=Callable[..., Any])
_NUMPY_EPOCH = date(1970, 1, 1).toordinal()
_FEW_HOLIDAYS = 100
"""A year with no more extra holidays than this is sure to have business days left."""


def cached_weakly(size: int) -> Callable[[_Function], _Function]:
    """An `lru_cache` that does not keep its first argument alive, which may hold many holidays."""

    def decorate(function: _Function) -> _Function:
        cached = lru_cache(size)(lambda reference, *rest: function(reference(), *rest))
        return cast(_Function, lambda owner, *rest: cached(weakref.ref(owner), *rest))

    return decorate


@dataclass(frozen=True)
class BusinessDays:
    """The days on which all of some currencies are open."""

    built_in: tuple[str, ...] = ()
    extra: frozenset[date] = frozenset()
    own_weekends: tuple[str, ...] = ()
    """Those whose weekend is not Saturday and Sunday, or was not always."""
    works_sundays: bool = False

    def weekend(self, year: int) -> set[int]:
        """The days of the week that are closed, from Monday as 0."""
        closed = {SATURDAY} if self.works_sundays else {SATURDAY, SUNDAY}
        return closed.union(*(weekend(code, year) for code in self.own_weekends))

    def is_weekend(self, day: date) -> bool:
        return day.weekday() in self.weekend(day.year)

    def is_open(self, day: date) -> bool:
        return bool(_open_in_year(self, day.year)[place_in_year(day)])

    def open_between(self, first: int, last: int) -> NDArray[np.bool_]:
        """`is_open` for each day from one ordinal to another."""
        return between(partial(_open_in_year, self), first, last)

    def after(self, day: date) -> date:
        days = _open_around(self, day.year)
        return date.fromordinal(days[days.searchsorted(day.toordinal(), "right")])

    def after_each(self, ordinals: Indices, year: int) -> Indices:
        """`after` for many days, which lie in this year or just after it."""
        days = _open_around(self, year)
        return days[days.searchsorted(ordinals, "right")]

    def before(self, day: date) -> date:
        days = _open_around(self, day.year)
        return date.fromordinal(days[days.searchsorted(day.toordinal()) - 1])


def days_of(year: int) -> Indices:
    return np.arange(date(year, 1, 1).toordinal(), date(year, 12, 31).toordinal() + 1)


def place_in_year(day: date) -> int:
    return day.toordinal() - date(day.year, 1, 1).toordinal()


def between(table_of_year: Callable[[int], NDArray[Any]], first: int, last: int) -> NDArray[Any]:
    """Joins the tables of whole years, and cuts out the days from one ordinal to another."""
    start, end = date.fromordinal(first), date.fromordinal(last)
    table = np.concatenate([table_of_year(year) for year in range(start.year, end.year + 1)])
    return table[place_in_year(start) :][: last + 1 - first]


@cached_weakly(4096)
def _open_in_year(days: BusinessDays, year: int) -> NDArray[np.bool_]:
    """Whether each day of the year is a business day."""
    holidays = [day for day in days.extra if day.year == year]
    holidays += [day for code in days.built_in for day in holidays_of(code, year)]
    closed = days.weekend(year)
    week = [weekday not in closed for weekday in range(7)]
    return np.is_busday((days_of(year) - _NUMPY_EPOCH).astype("datetime64[D]"), week, holidays)


@cached_weakly(2048)
def _open_around(days: BusinessDays, year: int) -> Indices:
    """The ordinals of the business days of a year, and of enough years on each side to hold some more."""
    extras, first, last = Counter(day.year for day in days.extra), year - 1, year + 1
    while extras[first] > _FEW_HOLIDAYS:
        first -= 1
    while extras[last] > _FEW_HOLIDAYS:
        last += 1
    return np.concatenate([days_of(each)[_open_in_year(days, each)] for each in range(first, last + 1)])
