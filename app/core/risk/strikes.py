"""The smile's volatility and delta at each trade's strike, whichever model prices it."""

import numpy as np

from app.core.jit.compiled import Floats
from app.core.market.at_strike import read_strikes
from app.core.market.surface import Market, blocks_of_expiries, smiles_at
from app.core.portfolio.binding import Book
from app.core.risk.late_delivery import delivered_on_time


def vols_and_deltas(market: Market, book: Book) -> Floats:
    """As [row, 2]. They are NaN for a trade with no strike on an option, no time left, or no smile."""
    readings, turn = np.full((len(book.trades), 2), np.nan), -1.0 if market.inverted else 1.0
    if "options" in book.positions:
        trades = delivered_on_time(market, book).trades
        for first, expiries, rows in blocks_of_expiries(
            book.expiries, trades["expiry"], book.positions["options"]
        ):
            read_strikes(*smiles_at(market, expiries, for_prices=True), first, trades, rows, turn, readings)
    return readings
