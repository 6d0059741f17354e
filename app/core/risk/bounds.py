"""The least and the most that trades can be worth, under any model with the market's rates.

Whatever barriers are hit, legs pay at least min f(S) and at most max f(S) at expiry. Cash and a forward
can hedge any straight line in S, so the value lies between the convex envelope of the first and the
concave envelope of the second, at the forward, discounted. Where spot and the forwards have spreads, the
bounds are the widest that their bids and offers give.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from app.core import products
from app.core.jit.compiled import Floats, Indices, Records
from app.core.products import Leg, leg_rows
from app.core.risk.americans import bounds_of_americans
from app.core.risk.book import price_book
from app.core.risk.on_fixings import bounds_on_fixings
from app.core.risk.options import legs_of
from app.core.risk.spreads import Spreads, hedges_of
from app.core.risk.valuation import Valuation
from app.core.vanna_volga.model import BlackScholes

_MOST_LEGS, _MOST_PATHS = 48, 256
"""Beyond these, an expiry's trades are bounded one by one, which is looser but as safe."""
_BESIDE, _FAR = 1e-12, 1e9


class _Watch(NamedTuple):
    """Barriers that are watched alike, so that the nearer are hit first."""

    side: float
    """+1 for upper barriers, and −1 for lower."""
    start: float
    end: float
    daily: bool


class _Delivery(NamedTuple):
    spot: float
    domestic_discount: float
    foreign_discount: float


def _barriers(leg: Leg) -> list[tuple[_Watch, float]]:
    """Those that are watched before expiry. Levels are times the side, so that the nearer is less."""
    sides = ((-1.0, leg.lower), (1.0, leg.upper)) if leg.kind == products.KNOCKS_OUT else ()
    return [
        (_Watch(side, leg.start, leg.end, leg.daily), side * at) for side, at in sides if 0.0 < at < math.inf
    ]


def _reaches(legs: Sequence[Leg]) -> dict[_Watch, list[float]]:
    """A path is told by its reach under each watch: the nearest barrier that it does not hit."""
    reaches: dict[_Watch, set[float]] = defaultdict(lambda: {math.inf})
    for leg in legs:
        for watch, level in _barriers(leg):
            reaches[watch].add(level)
    return {watch: sorted(levels) for watch, levels in reaches.items()}


def _payoff(leg: Leg, spots: Floats) -> Floats:
    """If it is not knocked out before expiry."""
    pays = leg.side * (spots - leg.strike) >= 0.0
    if leg.kind == products.KNOCKS_OUT_AT_EXPIRY:
        pays &= (leg.lower < spots) & (spots < leg.upper)
    return np.where(pays, leg.weight * (leg.asset * spots + leg.cash), 0.0)


def _envelope(spots: Floats, payoffs: Floats, forward: float) -> float:
    """The highest chord over the forward."""
    below = spots <= forward
    left, right = spots[below, None], spots[~below]
    share = (forward - left) / (right - left)
    return float(np.max(payoffs[below, None] + share * (payoffs[~below] - payoffs[below, None])))


def _paid_at_expiry(legs: Sequence[Leg], deliveries: Sequence[_Delivery]) -> Floats:
    """The least and the most under each of the deliveries."""
    forwards = [each.spot * each.foreign_discount / each.domestic_discount for each in deliveries]
    levels = np.array([forwards[0], *(each for leg in legs for each in (leg.strike, leg.lower, leg.upper))])
    levels = np.unique(levels[(levels > 0.0) & (levels < np.inf)])
    spots = np.array(
        [levels[0] / _FAR, *levels * (1.0 - _BESIDE), *levels * (1.0 + _BESIDE), levels[-1] * _FAR]
    )
    payoffs, reaches = [(_payoff(leg, spots), _barriers(leg)) for leg in legs], _reaches(legs)
    least, most = np.full(len(spots), np.inf), np.full(len(spots), -np.inf)
    for path in itertools.product(*reaches.values()):
        reach, paid, can_end = (
            dict(zip(reaches, path, strict=True)),
            np.zeros(len(spots)),
            np.full(len(spots), True),
        )
        for payoff, barriers in payoffs:
            if all(level >= reach[watch] for watch, level in barriers):
                paid += payoff
        for watch, level in reach.items():
            if watch.end == math.inf and not watch.daily:  # a daily barrier is priced as one further off
                can_end &= watch.side * spots < level
        np.minimum(least, paid, out=least, where=can_end)
        np.maximum(most, paid, out=most, where=can_end)
    ends = [(-_envelope(spots, -least, forward), _envelope(spots, most, forward)) for forward in forwards]
    return np.multiply([[each.domestic_discount] for each in deliveries], ends)


def _of_legs(legs: Sequence[Leg], deliveries: Sequence[_Delivery]) -> Floats:
    later = [leg for leg in legs if leg.kind not in (products.PAID_NOW, products.PAID_AT_HIT)]
    all_bounds = _paid_at_expiry(later, deliveries) if later else np.zeros((len(deliveries), 2))
    for (spot, domestic, foreign), bounds in zip(deliveries, all_bounds, strict=True):
        for leg in legs:
            if leg.kind == products.PAID_NOW:
                bounds += leg.weight * (leg.asset * spot + leg.cash)
            elif leg.kind == products.PAID_AT_HIT:  # under a negative rate, it is worth most if paid last
                most = leg.weight * (leg.asset * spot * max(foreign, 1.0) + leg.cash * max(domestic, 1.0))
                bounds += sorted((0.0, most))
    return np.array([all_bounds[:, 0].min(), all_bounds[:, 1].max()])


def _of_options(valuation: Valuation, spreads: Spreads, count: int, legs: Records, counts: Indices) -> Floats:
    expiries, maturities, fits = valuation.book.expiries, valuation.book.trades["expiry"], valuation.fits
    years, times = expiries["settlement_years"], expiries[["years", "settlement_years"]].tolist()
    discounts = (np.exp(-fits[rate] * years) for rate in ("domestic_rate", "foreign_rate"))
    at_mid = np.column_stack([np.full(len(years), valuation.market.spot), *discounts])
    corners = (at_mid[:, None] * spreads.corners(years)).tolist()
    netting: dict[tuple[int, tuple[float, float]], list[int]] = defaultdict(list)
    for row in np.flatnonzero(valuation.values["priced"] & (counts > 0)).tolist():
        netting[valuation.groups.item(row), times[maturities[row]]].append(row)
    bounds = np.zeros((count, 2))
    for (group, _), rows in netting.items():
        deliveries = [_Delivery(*corner) for corner in corners[maturities[rows[0]]]]
        apart = [leg_rows(legs[row, : counts[row]]) for row in rows]
        netted = [leg for own in apart for leg in own]
        is_small = len(netted) <= _MOST_LEGS and math.prod(map(len, _reaches(netted).values())) <= _MOST_PATHS
        for some in [netted] if is_small else apart:
            bounds[group] += _of_legs(some, deliveries)
    return bounds


def _of_payments(
    valuation: Valuation, spreads: Spreads, count: int, legs: Records, counts: Indices
) -> Floats:
    """No model changes their value, so they lie between their own bid and offer."""
    book = valuation.book._replace(positions={"payments": valuation.book.positions["payments"]})
    alone = price_book(valuation.market, book, BlackScholes(), groups=valuation.groups)
    of_spot, of_points = hedges_of(alone, spreads, valuation.groups, count).half_spreads(spreads)
    return alone.prices_by_group()[:, None] + np.outer(of_spot + of_points.sum(axis=1), [-1.0, 1.0])


def _of_inner_books(
    valuation: Valuation, spreads: Spreads, count: int, legs: Records, counts: Indices
) -> Floats:
    """A trade that was restated from the inverse pair is left with no bounds."""
    market, bounds = valuation.market, np.zeros((count, 2))
    for book, owners, is_inverse in valuation.book.positions["inner"]:
        groups = valuation.groups[owners]
        if is_inverse:
            bounds[groups] = -np.inf, np.inf
        else:
            found, own = price_book(market, book, BlackScholes(), groups=groups), groups.max() + 1
            bounds[:own] += value_bounds(found, spreads, own, *legs_of(market, book))
    return bounds


def _by_rows(of_rows: Callable[[Valuation], Iterable[tuple[int, Sequence[float]]]]) -> Callable[..., Floats]:
    """For a family whose trades are bounded one by one."""

    def by_group(valuation: Valuation, spreads: Spreads, count: int, *_: Any) -> Floats:
        bounds = np.zeros((count, 2))
        for row, ends in of_rows(valuation):
            bounds[valuation.groups[row]] += ends
        return bounds

    return by_group


_BOUNDS: dict[str, Callable[..., Floats]] = {
    "options": _of_options,
    "payments": _of_payments,
    "fixings": _by_rows(bounds_on_fixings),
    "americans": _by_rows(bounds_of_americans),
    "inner": _of_inner_books,
}


def value_bounds(
    valuation: Valuation, spreads: Spreads, count: int, legs: Records, counts: Indices
) -> Floats:
    """As [group, 2], the least and the most for each of `count` groups. The last two are from `legs_of`."""
    by_family = (
        _BOUNDS[family](valuation, spreads, count, legs, counts) for family in valuation.book.positions
    )
    return sum(by_family, np.zeros((count, 2)))
