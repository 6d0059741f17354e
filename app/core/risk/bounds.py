"""The no-arbitrage bounds on the value of each group of a book's trades.

A group's options are netted at each expiry. Where spot and the forwards have spreads, the bounds are the
widest that their bids and offers give.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from app.core import products
from app.core.jit.compiled import Floats, Indices, Records
from app.core.risk.americans import bounds_of_americans
from app.core.risk.book import price_book
from app.core.risk.envelopes import bound_sets
from app.core.risk.on_fixings import bounds_on_fixings
from app.core.risk.options import legs_of
from app.core.risk.spreads import Spreads, hedges_of
from app.core.risk.valuation import Valuation
from app.core.vanna_volga.model import BlackScholes


def _deliveries(valuation: Valuation, spreads: Spreads) -> Floats:
    """By maturity, as `bound_sets` takes them."""
    years, fits = valuation.book.expiries["settlement_years"], valuation.fits
    discounts = (np.exp(-fits[rate] * years) for rate in ("domestic_rate", "foreign_rate"))
    at_mid = np.column_stack([np.full(len(years), valuation.market.spot), *discounts])
    return np.asarray(at_mid[:, None] * spreads.corners(years))


def _of_options(valuation: Valuation, spreads: Spreads, count: int, legs: Records, counts: Indices) -> Floats:
    maturities, deliveries = valuation.book.trades["expiry"], _deliveries(valuation, spreads)
    bounds = np.zeros((count, 2))

    def add_sets(rows: Indices, firsts: Indices) -> Indices:
        """Each set runs from one of `firsts` in `rows` to the next. Returns the rows of those that are too
        large."""
        in_use = np.arange(products.MAX_LEGS) < counts[rows, None]
        edges = np.append(firsts, len(rows))
        starts, found = np.append(0, np.cumsum(counts[rows]))[edges], np.empty((len(firsts), 2))
        listed = legs.take(rows, axis=0).compress(in_use.ravel())
        bound_sets(listed, starts, deliveries[maturities[rows[firsts]]], found)
        too_large = np.isnan(found[:, 0])
        np.add.at(bounds, valuation.groups[rows[firsts[~too_large]]], found[~too_large])
        return rows.compress(np.repeat(too_large, np.diff(edges)))

    rows, expiries = np.flatnonzero(valuation.values["priced"] & (counts > 0)), valuation.book.expiries
    keys = np.array(
        [
            valuation.groups[rows],
            *(expiries[name][maturities[rows]] for name in ("years", "settlement_years")),
        ]
    )
    order = np.lexsort(keys)
    firsts = np.flatnonzero(np.diff(keys[:, order], prepend=-1.0).any(axis=0))
    if len(apart := add_sets(rows[order], firsts)):  # One by one is looser, but as safe.
        add_sets(apart, np.arange(len(apart)))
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
