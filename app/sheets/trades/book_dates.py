"""What the markets say of the trades' dates: each pair's calendar, and where spot stood on a past day."""

import math
from collections.abc import Mapping
from datetime import date
from functools import cache

from app.core.market.cuts import trade_date
from app.core.market.dates import PairDates, pair_dates
from app.core.market.pair import Pair
from app.schemas.market import HistoryDay, Market

LIKELY_YEARS = range(1970, 2101)
NO_RANGE = (math.nan, math.nan)


def _dates_of(market: Market) -> PairDates | None:
    pair, now = Pair.of(market.pair), market.valuation_time
    today = now.date() if now else market.valuation_date
    if today is None or today.year not in LIKELY_YEARS:
        return None
    extra = frozenset((code, day) for code, days in (market.holidays or {}).items() for day in days)
    today = trade_date(pair, now) if now else today
    return pair_dates(pair, today, built_in=market.calendar == "built_in", extra=extra)


class BookDates:
    """A trade's market may be that of the inverse pair."""

    def __init__(self, markets: Mapping[str, Market]) -> None:
        self._markets = markets
        self.has_history = any(market.history for market in markets.values())
        self.of = cache(self._of)
        self._past_days = cache(self._days_by_date)

    def _market(self, pair: str) -> Market | None:
        return self._markets.get(pair) or self._markets.get(pair[3:] + pair[:3])

    def _of(self, pair: str) -> PairDates | None:
        """None if the pair has no market with a date."""
        market = self._market(pair)
        return _dates_of(market) if market else None

    def _days_by_date(self, pair: str) -> dict[date, HistoryDay]:
        market = self._market(pair)
        return {day.date: day for day in market.history or ()} if market else {}

    def range_on(self, pair: str, day: date | None) -> tuple[float, float]:
        """The lowest and the highest spot that the history has for that day, or `NO_RANGE`."""
        past = self._past_days(pair).get(day) if day else None
        if past is None or not (levels := [each for each in (past.low, past.high, past.fixing) if each]):
            return NO_RANGE
        low, high = min(levels), max(levels)
        return (low, high) if pair in self._markets else (1.0 / high, 1.0 / low)
