"""The strikes that expire soon."""

from typing import NamedTuple

import numpy as np

from app.core import products
from app.core.jit.compiled import Floats, Indices
from app.core.market.clock import DAYS_A_YEAR
from app.core.market.moments import NO_DAY
from app.core.market.surface import Market
from app.core.market.term_structure import SAME_EXPIRY
from app.core.portfolio.binding import Book
from app.core.portfolio.inverse import inverse_trades
from app.core.portfolio.states import LIVE

AMOUNTS = ("call_notional", "put_notional", "not_knocked_in", "digital_payout")
"""The columns of `Expiring.amounts`. All are in Ccy1, and are negative when sold."""


class Expiring(NamedTuple):
    """An entry for each live option that has a strike. All is in the terms of the quoted pair."""

    rows: Indices
    strikes: Floats
    amounts: Floats


def expiring_options(market: Market, book: Book, days: int) -> Expiring:
    """Those that expire within so many calendar days. A payout in Ccy2 is converted at the strike."""
    assert book.contracts is not None
    expiry_days = book.contracts.maturities["day"]
    is_soon = book.expiries["years"] <= days / DAYS_A_YEAR + SAME_EXPIRY
    if market.dates:
        is_soon = np.where(expiry_days == NO_DAY, is_soon, expiry_days <= market.dates.now.day + days)
    rows = book.positions.get("options", np.zeros(0, np.int64))
    trades = book.trades.take(rows)
    chosen = is_soon[trades["expiry"]] & (trades["side"] != 0.0) & (book.lives["status"][rows] == LIVE)
    rows, trades = rows[chosen], inverse_trades(trades[chosen]) if market.inverted else trades[chosen]

    is_in = (trades["product"] == products.KNOCK_OUT) | (trades["touched"] | trades["hit"] != 0)
    has_notional, is_call = trades["payoff"] == products.VANILLA, trades["side"] > 0.0
    sizes = trades["quantity"] / np.where(trades["payoff"] == products.PAYS_DOMESTIC, trades["strike"], 1.0)
    kinds = has_notional & is_in & is_call, has_notional & is_in & ~is_call, has_notional & ~is_in
    return Expiring(rows, trades["strike"], np.column_stack([*kinds, ~has_notional]) * sizes[:, None])
