"""Nets the risks of a book's parts by quoted pair, in the report's currency and a desk's units."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from app.core.jit.compiled import Floats, Indices
from app.core.market.cuts import cut_label
from app.core.market.moments import date_of
from app.core.market.term_structure import Quote
from app.core.risk.reports.barriers import Barriers, daily_deviation
from app.core.risk.reports.expiries import AMOUNTS, Expiring
from app.core.risk.valuation import QUOTE_RISKS
from app.service.book.intake import Intake
from app.service.reports.books import ReportBook
from app.service.requests.market import MarketData, read_market

_POINT, _BASIS_POINT = 0.01, 1e-4
_RATE_FIELDS = ("domestic_rate", "foreign_rate", "forward_points", "forward")
Rows = Iterator[dict[str, Any]]


class Measured(NamedTuple):
    """The risks of one part of a book. `price` to `rates` are in Ccy2 of the pair as it is written."""

    pair: str
    places: Indices
    price: float
    delta: float
    """In Ccy1 of the pair as it is written."""
    quoted_price: float
    """In Ccy2 of the quoted pair."""
    by_quote: Floats
    rates: Floats
    """The change in price on each of `QuotedPair.curves`."""
    ladder: Floats
    barriers: Barriers
    expiring: Expiring


class RateBump(NamedTuple):
    place: int
    """Of the quote, in order of expiry."""
    field: str
    size: float
    """In basis points of a rate, or in pips of a forward."""


def _rate_bumps(market: MarketData) -> Iterator[tuple[RateBump, Sequence[Quote]]]:
    """Raises each rate and forward as it was sent, and reads the market's quotes again.

    A forward is raised as far as a basis point of carry would take it, whatever the size of its pip.
    """
    sent, pip = market.sent, market.pip_size
    for place, (read, name) in enumerate(zip(market.core.quotes, market.core.names, strict=True)):
        quote, pips = (
            sent.quotes[name.position],
            _BASIS_POINT * sent.spot * read.settlement_years / pip or 1.0,
        )
        moves = (1.0, _BASIS_POINT), (1.0, _BASIS_POINT), (pips, pips), (pips, pips * pip)
        for field, (size, step) in zip(_RATE_FIELDS, moves, strict=True):
            if (given := getattr(quote, field)) is not None:
                quotes = list(sent.quotes)
                quotes[name.position] = quote.model_copy(update={field: given + step})
                bumped = read_market(sent.model_copy(update={"quotes": quotes, "history": None}))
                yield RateBump(place, field, size), bumped.core.quotes


class QuotedPair(NamedTuple):
    """What the netting needs of one market."""

    market: MarketData
    bumps: Sequence[RateBump]
    curves: Sequence[Sequence[Quote]]
    """The quotes after each bump."""
    deviation: float
    """Of ln(spot), until the next business day."""
    rate: float
    """Units of the report's currency for one of Ccy2."""
    reports_in_foreign: bool

    @classmethod
    def of(cls, intake: Intake, pair: str) -> "QuotedPair":
        market = intake.books[pair].market
        assert market is not None
        bumps, curves = zip(*_rate_bumps(market), strict=True)
        rate, in_foreign = intake.rates.get(pair[3:], math.nan), intake.pricing.report_currency == pair[:3]
        return cls(market, bumps, curves, daily_deviation(market.core), rate, in_foreign)

    def rate_at(self, spot: float) -> float:
        """`rate`, once this pair's spot has moved."""
        return 1.0 / spot if self.reports_in_foreign else self.rate


def _same_level(level: float) -> float:
    """A level that was written on the inverse pair must net with the same level on the quoted one."""
    return float(f"{level:.12g}")


def _vega(pair: QuotedPair, parts: Sequence[Measured], book: ReportBook) -> Rows:
    core, count = pair.market.core, len(QUOTE_RISKS) if pair.market.has_10_delta else 3
    sums = np.sum([part.by_quote * (_POINT * book.intake.rates[part.pair[3:]]) for part in parts], axis=0)
    for name, amounts in zip(core.names, sums[:, :count].tolist(), strict=True):
        risks = dict.fromkeys(QUOTE_RISKS) | dict(zip(QUOTE_RISKS, amounts, strict=False))
        yield {"pair": core.pair.code, "expiry": name.expiry, **risks}


def _rates(pair: QuotedPair, parts: Sequence[Measured], book: ReportBook) -> Rows:
    core = pair.market.core
    sums = np.sum([part.rates * book.intake.rates[part.pair[3:]] for part in parts], axis=0)
    rows = [
        {"pair": core.pair.code, "expiry": name.expiry, **dict.fromkeys(_RATE_FIELDS)} for name in core.names
    ]
    for bump, change in zip(pair.bumps, sums.tolist(), strict=True):
        rows[bump.place][bump.field] = change / bump.size
    return iter(rows)


def _ladder(pair: QuotedPair, parts: Sequence[Measured], shifts: Floats) -> Rows:
    core, sums = pair.market.core, np.sum([part.ladder for part in parts], axis=0)
    today = np.sum([part.quoted_price for part in parts], axis=0).item() * pair.rate_at(core.spot)
    for shift, (price, delta, gamma) in zip(shifts.tolist(), sums.tolist(), strict=True):
        spot = core.spot * (1.0 + shift)
        value = price * pair.rate_at(spot)
        amounts = {"value": value, "pnl": value - today if shift else 0.0, "delta": delta}
        yield {
            "pair": core.pair.code,
            "shift": shift,
            "spot": spot,
            **amounts,
            "gamma": _POINT * spot * gamma,
        }


def _barriers(pair: QuotedPair, parts: Sequence[Measured], book: ReportBook) -> Rows:
    core, by_level = pair.market.core, defaultdict(list)
    for part in parts:
        columns = (each.tolist() for each in (part.places[part.barriers.rows], *part.barriers[1:]))
        for place, level, is_upper, is_watched, chances, jumps in zip(*columns, strict=True):
            netted = (*jumps, 0.0, 0.0) if is_watched else (0.0, 0.0, *jumps)
            by_level[_same_level(level), is_upper].append((place, not is_watched, *chances, *netted))
    for (level, is_upper), entries in by_level.items():
        places, are_later, in_a_day, by_expiry, *jumps = zip(*entries, strict=True)
        trades = list(dict.fromkeys(places))  # A strip has an entry for each of its dates.
        value, delta, later_value, later_delta = map(sum, jumps)
        sign, rate = 1.0 if is_upper else -1.0, pair.rate_at(level)
        yield {
            "pair": core.pair.code,
            "level": level,
            "side": "upper" if is_upper else "lower",
            "trades": len(trades),
            "ids": book.labels(trades),
            "pips": sign * (level - core.spot) / pair.market.pip_size,
            "deviations": sign * math.log(level / core.spot) / pair.deviation,
            "touch_probability": max(by_expiry),
            "touch_probability_one_day": max(in_a_day),
            "value_jump": value * rate,
            "delta_jump": delta,
            "later_trades": len(set(compress(places, are_later))),
            "later_value_jump": later_value * rate,
            "later_delta_jump": later_delta,
        }


def _expiries(pair: QuotedPair, parts: Sequence[Measured], book: ReportBook) -> Rows:
    core, by_strike = pair.market.core, defaultdict(list)
    for part in parts:
        columns = (each.tolist() for each in (part.places[part.expiring.rows], *part.expiring[1:3]))
        for expiry, place, strike, amounts in zip(part.expiring.expiries, *columns, strict=True):
            by_strike[expiry, _same_level(strike)].append((place, *amounts))
    for ((day, years, cut), strike), entries in by_strike.items():
        places, *by_kind = zip(*entries, strict=True)
        sums = dict(zip(AMOUNTS, map(sum, by_kind), strict=True))
        yield {
            "date": date_of(day),
            "cut": cut and cut_label(cut),
            "expiry_years": years,
            "pair": core.pair.code,
            "strike": strike,
            "trades": len(places),
            "ids": book.labels(places),
            "notional": sums["call_notional"] + sums["put_notional"],
            **sums,
            "pips": (strike - core.spot) / pair.market.pip_size,
            "near": abs(math.log(strike / core.spot)) <= pair.deviation,
        }


def exposure_of(
    parts: Sequence[Measured], book: ReportBook, pairs: Mapping[str, QuotedPair], shifts: Floats
) -> dict[str, Any]:
    """As `Exposure`."""
    markets, value, by_pair = book.intake.markets, 0.0, defaultdict(list)
    held: dict[str, float] = defaultdict(float)
    for part in parts:
        by_pair[markets.quoted_as(part.pair)].append(part)
        value += part.price * book.intake.rates[part.pair[3:]]
        held[part.pair[:3]] += part.delta
        held[part.pair[3:]] += part.price - part.delta * markets.of_pair(part.pair).spot
    netted = [(pair, by_pair[code]) for code, pair in pairs.items() if code in by_pair]
    barriers = (row for each in netted for row in _barriers(*each, book))
    expiries = (row for each in netted for row in _expiries(*each, book))
    return {
        "value": value,
        "delta_by_currency": dict(sorted(held.items())),
        "vega": [row for each in netted for row in _vega(*each, book)],
        "rates": [row for each in netted for row in _rates(*each, book)],
        "ladder": [row for each in netted for row in _ladder(*each, shifts)],
        "barriers": sorted(barriers, key=lambda row: abs(row["deviations"])),
        "expiries": sorted(
            expiries, key=lambda row: (row["expiry_years"], row["cut"] or "", row["pair"], row["strike"])
        ),
    }
