"""Nets the risks of a book's parts by quoted pair, in the report's currency and a desk's units."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from app.core.jit.compiled import Floats
from app.core.market.cuts import cut_label
from app.core.market.moments import date_of
from app.core.risk.reports.expiries import AMOUNTS
from app.core.risk.valuation import QUOTE_RISKS
from app.service.reports.books import ReportBook
from app.service.reports.measuring import Measured
from app.service.reports.quoted_pair import RATE_FIELDS, QuotedPair

_POINT = 0.01
Rows = Iterator[dict[str, Any]]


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
        {"pair": core.pair.code, "expiry": name.expiry, **dict.fromkeys(RATE_FIELDS)} for name in core.names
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
        columns = (each.tolist() for each in part.barriers)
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
        columns = (each.tolist() for each in part.expiring)
        for place, strike, amounts, day, years, cut in zip(*columns, strict=True):
            by_strike[day, years, cut, _same_level(strike)].append((place, *amounts))
    for (day, years, cut, strike), entries in by_strike.items():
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
