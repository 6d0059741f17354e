"""From a market's past days as they are sent to the core's `History`."""

import math
from collections.abc import Sequence
from datetime import date

import numpy as np

from app.core.errors import InputError
from app.core.market.clock import DAYS_A_YEAR
from app.core.market.dates import PairDates
from app.core.market.history import History, no_history
from app.core.market.surface import Market
from app.schemas.fields import MAX_YEARS, Warnings, notice
from app.schemas.market import HistoryDay
from app.schemas.problems import InputErrors
from app.service.requests.expiry import FIRST_YEAR, require_dates

_MOST_ERRORS = 20
_FAR_IN_DEVIATIONS, _LEAST_FAR = 6.0, 0.05
"""The last record is far from spot if it is both so many standard deviations and this share of spot away."""
_WILD_MOVE = 0.4
"""Within a day, or from one day to the next, as a logarithm. It is more often a slip than a devaluation."""
_STRAY_FIXING = 0.005
"""The share by which a fixing may lie outside its day's high and low, as it may have another source."""


def _errors(records: Sequence[HistoryDay], today: date) -> list[InputError]:
    errors, places, first_year = [], dict[date, int](), max(today.year - MAX_YEARS, FIRST_YEAR)
    for place, record in enumerate(records):
        day, field, message = record.date, "date", ""
        if day > today:
            message = f"{day} comes after the valuation date {today}. Remove it, or check the two dates."
        elif day.year < first_year:
            message = f"{day} is too long ago: a history starts in {first_year} or later. Check the year."
        elif places.setdefault(day, place) != place:
            message = f"{day} is the date of history[{places[day]}] again. Keep one of them."
        elif record.high and record.low and record.high < record.low:
            field, message = (
                "high",
                f"On {day} the high, {record.high:g}, is below the low, {record.low:g}. Swap them.",
            )
        if message:
            errors.append(InputError(f"history[{place}].{field}", message))
    return errors


def read_history(records: Sequence[HistoryDay] | None, dates: PairDates | None) -> History | None:
    if not records:
        return no_history(dates.rules, dates.valuation.toordinal()) if dates else None
    dates = require_dates(dates, "history", "A history's days")
    if errors := _errors(records, dates.valuation):
        raise InputErrors(errors[:_MOST_ERRORS])
    days = np.array([record.date.toordinal() for record in records])
    order = np.argsort(days)
    highs, lows, fixings = np.array([(record.high, record.low, record.fixing) for record in records], float)[
        order
    ].T
    return History(dates.rules, dates.valuation.toordinal(), days[order], highs, lows, fixings)


def history_warnings(market: Market) -> Warnings:
    """A history of another pair, or in another unit, would hit barriers that spot never reached."""
    if (history := market.history) is None or not len(history.days):
        return []
    levels = np.log([history.highs, history.lows, history.fixings])
    tops, bottoms = np.fmax.reduce(levels), np.fmin.reduce(levels)
    known = ~np.isnan(tops)
    days, tops, bottoms = history.days[known], tops[known], bottoms[known]
    if not len(days):
        return []
    deviation = market.quotes[0].atm * math.sqrt((history.today - days[-1] + 2) / DAYS_A_YEAR)
    distance = max(bottoms[-1] - math.log(market.spot), math.log(market.spot) - tops[-1])
    steps, gaps = np.abs(np.diff(tops, prepend=tops[0])), np.diff(days, prepend=days[0])
    is_far = steps > _FAR_IN_DEVIATIONS * market.quotes[-1].atm * np.sqrt(gaps / DAYS_A_YEAR)
    moves = np.maximum(tops - bottoms, steps * (is_far | (gaps < 7)))
    highs, lows, fixings = levels[:, known]
    if distance > max(_FAR_IN_DEVIATIONS * deviation, _LEAST_FAR):
        day, level = date.fromordinal(days[-1]), math.exp(tops[-1])
        message = (
            f"The history ends at {level:.6g} on {day}, far from spot, {market.spot:g}. Check its pair and "
            "its unit."
        )
    elif len(wild := np.flatnonzero(moves > _WILD_MOVE)):
        message = (
            f"The history moves by {math.expm1(moves[wild[0]]):.0%} on {date.fromordinal(days[wild[0]])}. "
            "Check that day's numbers."
        )
    elif len(stray := np.flatnonzero(np.fmax(fixings - highs, lows - fixings) > _STRAY_FIXING)):
        message = (
            f"The fixing of {date.fromordinal(days[stray[0]])} lies outside that day's high and low, and "
            "can hit a barrier that they did not reach. Check that day's numbers."
        )
    else:
        return []
    return [notice("unusual_quote", message)]
