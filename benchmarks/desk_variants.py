"""The bank's book over thirty pairs, and with a past. All quotes and histories are made up."""

import math
import random
from datetime import date, timedelta
from itertools import combinations

import numpy as np

from benchmarks import desk_book
from benchmarks.desk_book import PAIRS, TODAY

_BY_RANK = ("EUR", "GBP", "AUD", "NZD", "USD", "CAD", "CHF", "SEK", "MXN", "JPY")
"""The currency that comes first here is quoted first in a pair."""
_CROSSES = [first + second for first, second in combinations(_BY_RANK, 2) if first + second not in PAIRS]
_CROSS_QUOTES = (0.085, -0.09)
THIRTY_PAIRS = PAIRS | dict.fromkeys(_CROSSES[: 30 - len(PAIRS)], _CROSS_QUOTES)
HISTORY_YEARS = 5
_MEAN_AGE_DAYS = 90
_SWINGS_A_DAY = 8


def book_of_thirty_pairs(trades):
    """Each pair is as likely as any other."""
    draw, choices = random.Random(1), [{pair: quotes} for pair, quotes in THIRTY_PAIRS.items()]
    return {
        "markets": [desk_book.market(pair, THIRTY_PAIRS) for pair in THIRTY_PAIRS],
        "trades": [desk_book.trade(draw, number, draw.choice(choices)) for number in range(trades)],
    }


def history(market):
    """A random walk over the weekdays before today, at the pair's volatility, that ends at spot."""
    days = np.arange(TODAY - timedelta(365 * HISTORY_YEARS), TODAY, dtype="datetime64[D]")
    days = days[np.is_busday(days)]
    draw = np.random.default_rng(list(market["pair"].encode()))
    deviation = PAIRS[market["pair"]][0] / math.sqrt(260 * _SWINGS_A_DAY)
    walk = np.cumsum(draw.normal(0.0, deviation, len(days) * _SWINGS_A_DAY))
    levels = market["spot"] * np.exp(walk - walk[-1]).reshape(len(days), _SWINGS_A_DAY)
    columns = (np.round(each, 5).tolist() for each in (levels.max(axis=1), levels.min(axis=1), levels[:, -1]))
    return [
        {"date": str(day), "high": high, "low": low, "fixing": fixing}
        for day, high, low, fixing in zip(days, *columns, strict=True)
    ]


def _trade_date(draw: random.Random) -> date:
    day = TODAY - timedelta(min(1 + int(draw.expovariate(1 / _MEAN_AGE_DAYS)), 360 * HISTORY_YEARS))
    return day - timedelta(max(day.weekday() - 4, 0))


def with_a_past(book):
    """The same book with a history for each pair and a trade date on each trade. Some barriers were hit."""
    draw = random.Random(24)
    return {
        "markets": [market | {"history": history(market)} for market in book["markets"]],
        "trades": [trade | {"trade_date": str(_trade_date(draw))} for trade in book["trades"]],
    }
