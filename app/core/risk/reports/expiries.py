"""The strikes that expire soon."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core import products
from app.core.jit.compiled import Floats, Indices
from app.core.market.clock import DAYS_A_YEAR
from app.core.market.moments import NO_DAY
from app.core.market.surface import Market
from app.core.market.term_structure import SAME_EXPIRY
from app.core.portfolio.binding import Book
from app.core.portfolio.inverse import inverse_trades
from app.core.portfolio.states import LIVE
from app.core.risk.inner_books import market_of

AMOUNTS = ("call_notional", "put_notional", "not_knocked_in", "digital_payout")
"""The columns of `Expiring.amounts`. All are in Ccy1, and are negative when sold."""


class Expiring(NamedTuple):
    """An entry for each live option that has a strike. All is in the terms of the quoted pair."""

    rows: Indices
    strikes: Floats
    amounts: Floats
    days: Indices
    years: Floats
    cuts: NDArray[np.object_]
    """`days`, `years` and `cuts` give each option's expiry. A cut is None if the expiry has no date."""


def _option_rows(book: Book) -> Indices:
    """American options and barrier options on fixings expire as the others do."""
    assert book.contracts is not None
    terms, schedules = book.contracts.terms, book.contracts.schedules
    rows = [
        row
        for row, _, _ in book.positions.get("fixings", ())
        if schedules[terms["schedule"][row]].product == "barrier"
    ]
    rows += [row for row in book.positions.get("americans", ()) if terms["side"][row]]
    return np.concatenate([book.positions.get("options", ()), rows]).astype(np.int64)


def _in_book(market: Market, book: Book, days: int) -> Expiring:
    assert book.contracts is not None
    expiry_days = book.contracts.maturities["day"]
    is_soon = book.expiries["years"] <= days / DAYS_A_YEAR + SAME_EXPIRY
    if market.dates:
        is_soon = np.where(expiry_days == NO_DAY, is_soon, expiry_days <= market.dates.now.day + days)
    rows = _option_rows(book)
    trades = book.trades.take(rows)
    chosen = is_soon[trades["expiry"]] & (trades["side"] != 0.0) & (book.lives["status"][rows] == LIVE)
    rows, trades = rows[chosen], inverse_trades(trades[chosen]) if market.inverted else trades[chosen]

    is_in = (trades["product"] == products.KNOCK_OUT) | (trades["touched"] | trades["hit"] != 0)
    has_notional, is_call = trades["payoff"] == products.VANILLA, trades["side"] > 0.0
    sizes = trades["quantity"] / np.where(trades["payoff"] == products.PAYS_DOMESTIC, trades["strike"], 1.0)
    kinds = has_notional & is_in & is_call, has_notional & is_in & ~is_call, has_notional & ~is_in
    amounts, places = np.column_stack([*kinds, ~has_notional]) * sizes[:, None], trades["expiry"]
    expiries = expiry_days, book.expiries["years"], np.fromiter(book.contracts.cuts, object)
    return Expiring(rows, trades["strike"], amounts, *(column[places] for column in expiries))


def expiring_options(market: Market, book: Book, days: int) -> Expiring:
    """Those that expire within so many calendar days, with a strip's dates among them.

    A payout in Ccy2 is converted at the strike.
    """
    found = [_in_book(market, book, days)]
    for inner in book.positions.get("inner", ()):
        more = expiring_options(market_of(inner, market), inner.book, days)
        found.append(more._replace(rows=inner.owners[more.rows]))
    return Expiring(*map(np.concatenate, zip(*found, strict=True)))
