"""A bid and an offer for a book's trades taken together, under any model.

The half-spread is Σ |∂price/∂quote| · spread/2 over each expiry's quotes. A barrier shift adds the change
in value when every barrier is moved against the client. Both sides stay within the no-arbitrage bounds.
"""

import math
from typing import NamedTuple

import numpy as np

from app.core import products
from app.core.jit.compiled import Floats, Indices, Records
from app.core.market.moments import NO_DAY
from app.core.market.surface import Market
from app.core.portfolio.binding import bind
from app.core.portfolio.contracts import Contracts
from app.core.risk.book import Book, Model, Valuation, price_book
from app.core.risk.bounds import value_bounds
from app.core.risk.levels import NARROWEST
from app.core.risk.options import legs_of
from app.core.risk.work import work_of

_MOVED_COPIES = 6
"""A trade's two barriers each move both ways, and then together for each side."""


class Sides(NamedTuple):
    """What something adds to the bid and to the offer."""

    bid: float = 0.0
    offer: float = 0.0


class TwoWay(NamedTuple):
    valuation: Valuation
    """At mid."""
    bid: float
    offer: float
    risks: Floats
    """|∂price/∂quote|, as `Valuation.by_quote`."""
    shift: Sides
    bounds: Sides


class _Barrier(NamedTuple):
    """Trades that share a barrier have it moved as one, so that a knock-in and its knock-out net."""

    name: str
    rows: Indices


def two_way_work(market: Market, book: Book, model: Model, barrier_shift: float) -> float:
    work = work_of(market, book, model, greeks=False, by_expiry=True)
    return work + (_MOVED_COPIES * work_of(market, book, model, greeks=False) if barrier_shift else 0.0)


def _priced(valuation: Valuation) -> Valuation:
    for row in np.flatnonzero(~valuation.values["priced"])[:1].tolist():
        raise valuation.error(row)
    return valuation


def _live_barriers(mid: Valuation) -> list[_Barrier]:
    """Those that have not been hit, and whose window has not closed."""
    legs, counts = legs_of(mid.market, mid.book)
    in_use, barriers = np.arange(products.MAX_LEGS) < counts[:, None], []
    for name in ("lower", "upper"):
        is_live = np.any(in_use & (legs[name] > 0.0) & (legs[name] < np.inf), axis=1)
        rows = np.flatnonzero(is_live)
        levels = mid.book.trades[name][rows]
        barriers += [_Barrier(name, rows[levels == level]) for level in np.unique(levels)]
    return barriers


def _kept_apart(terms: Records, spot: float) -> Records:
    """A shift may take a barrier past zero, or past the other barrier."""
    np.maximum(terms["upper"], spot * 1e-12, out=terms["upper"])
    np.clip(terms["lower"], 0.0, terms["upper"] / NARROWEST**2, out=terms["lower"])
    return terms


def _shift_costs(mid: Valuation, contracts: Contracts, model: Model, distance: float) -> Sides:
    """Each barrier is tried alone to find its worse way for each side. Then all move together."""
    if not distance or not (barriers := _live_barriers(mid)):
        return Sides()
    market, prices, trades = mid.market, mid.values["price"], contracts.terms.copy()
    # The past stays as it was: the history is not searched again for a barrier that has been shifted.
    trades["touched"], trades["trade_day"] = mid.book.trades["touched"], NO_DAY

    def changes(moved: list[Records], rows: list[Indices]) -> Floats:
        book = bind(contracts.with_terms(_kept_apart(np.concatenate(moved), market.spot)), market)
        gains = _priced(price_book(market, book, model)).values["price"] - prices[np.concatenate(rows)]
        return np.array([each.sum() for each in np.split(gains, np.cumsum([*map(len, rows)])[:-1])])

    steps, tried = np.array([-distance, distance]), []
    for name, rows in barriers:
        for step in steps:
            tried.append(trades[rows])
            tried[-1][name] += step
    alone = changes(tried, [rows for _, rows in barriers for _ in steps]).reshape(-1, 2)
    found = [0.0, *alone.ravel().tolist()]
    if len(barriers) > 1:
        together = [trades.copy(), trades.copy()]
        for moved, costs in zip(together, (-alone, alone), strict=True):
            for (name, rows), cost in zip(barriers, costs, strict=True):
                moved[name][rows] += steps[cost.argmax()] if cost.max() > 0.0 else 0.0
        live = np.unique(np.concatenate([rows for _, rows in barriers]))
        found += changes([moved[live] for moved in together], [live, live]).tolist()
    return Sides(min(found), max(found))


def _simpler(mid: Valuation, contracts: Contracts) -> Records | None:
    """What bounds a lone trade with barriers: its option with none, or a touch's digital."""
    terms = contracts.terms.copy()
    if len(terms) > 1 or terms["rebate"][0] or not (barriers := _live_barriers(mid)):
        return None
    if terms["side"][0]:
        terms["product"], terms["touched"] = products.KNOCK_OUT, 0
        terms["lower"], terms["upper"] = 0.0, np.inf
        return terms
    is_watched_to_expiry = (
        terms["monitoring"][0] == products.CONTINUOUS and mid.book.trades["end"][0] == np.inf
    )
    if len(barriers) > 1 or not is_watched_to_expiry or terms["product"][0] == products.TOUCH_AT_HIT:
        return None
    terms["monitoring"], terms["opens_day"], terms["opens_at"] = products.AT_EXPIRY, NO_DAY, -np.inf
    return terms


def _bounds(mid: Valuation, contracts: Contracts, model: Model, spreads: Floats) -> tuple[float, float]:
    least, most = value_bounds(mid)
    if (simpler := _simpler(mid, contracts)) is None:
        return least, most
    bound = two_way(mid.market, contracts.with_terms(simpler), model, spreads, 0.0)
    is_cap = (simpler["quantity"][0] > 0.0) == (simpler["product"][0] == products.KNOCK_OUT)
    return (least, min(most, bound.offer)) if is_cap else (max(least, bound.bid), most)


def two_way(
    market: Market, contracts: Contracts, model: Model, spreads: Floats, barrier_shift: float
) -> TwoWay:
    """`spreads` are offer − bid, as `Valuation.by_quote`. A trade that cannot be priced raises."""
    mid = _priced(price_book(market, bind(contracts, market), model, by_expiry=True))
    assert mid.by_quote is not None
    price, risks = math.fsum(mid.values["price"]), np.abs(mid.by_quote)
    half_spread = 0.5 * float(np.sum(risks * spreads))
    shift = _shift_costs(mid, contracts, model, barrier_shift * market.spot)
    wide = Sides(price - half_spread + shift.bid, price + half_spread + shift.offer)
    least, most = _bounds(mid, contracts, model, spreads)
    # A model's own price may break a bound that spans several legs. The mid stays between the two sides.
    bid, offer = min(max(wide.bid, least), price), max(min(wide.offer, most), price)
    return TwoWay(mid, bid, offer, risks, shift, Sides(bid - wide.bid, offer - wide.offer))
