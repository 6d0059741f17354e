"""Trades on the inverse of the quoted pair, such as JPYUSD on USDJPY's quotes.

The quotes cannot be turned round: a 25-delta pillar is at 25 delta in one pair only, and Heston's
process is another in the other currency's measure. So the trades are restated, and their values
converted back: V(S) in the quoted Ccy2 is W(s) = s·V(1/s) in the quoted Ccy1, with s = 1/S.
"""

import numpy as np

from app.core.jit.compiled import Floats, Records
from app.core.market.surface import Market
from app.core.portfolio.binding import Book
from app.core.portfolio.inverse import OTHER_BARRIERS
from app.core.risk.accounts import Account, Adjustments, FlatGreeks
from app.core.risk.valuation import GREEKS, RHOS, Valuation


def _inverse_greeks(greeks: Floats, price: Floats, spot: Floats) -> Floats:
    """The risk reversals stay those that were quoted, since they are the ones that trade."""
    turned = greeks / spot[:, None]
    if greeks.shape[1]:
        turned[:, RHOS] = turned[:, RHOS][:, ::-1]
        delta, gamma, vanna, vega = map(GREEKS.index, ("delta", "gamma", "vanna", "vega"))
        turned[:, delta], turned[:, gamma] = price - spot * greeks[:, delta], spot**3 * greeks[:, gamma]
        turned[:, vanna] = greeks[:, vega] - spot * greeks[:, vanna]
    return turned


def _inverse_account(account: Account, strike: float, spot: float) -> Account:
    """It has no Ω and no hedge, which are of the quoted pair's options."""
    parts = [
        part._replace(
            # An option on one unit of a currency is one on `strike` units of the other.
            quantity=part.quantity * (strike if part.kind in ("vanilla", "knock_out") else 1.0),
            lower_barrier=part.upper_barrier and 1.0 / part.upper_barrier,
            upper_barrier=part.lower_barrier and 1.0 / part.lower_barrier,
            price=part.price / spot,
            black_scholes=part.black_scholes / spot,
        )
        for part in account.parts
    ]
    (delta, gamma, vega, vanna, volga), value = (
        account.flat_greeks,
        sum(part.black_scholes for part in account.parts),
    )
    flat_greeks = FlatGreeks(
        value - spot * delta, spot**3 * gamma, vega / spot, vega - spot * vanna, volga / spot
    )
    adjustments = Adjustments(*(amount / spot for amount in account.adjustments))
    return account._replace(
        parts=parts, flat_greeks=flat_greeks, adjustments=adjustments, omega=None, hedge=None
    )


def inverse_fits(fits: Records) -> Records:
    turned = fits.copy()
    turned["domestic_rate"], turned["foreign_rate"] = fits["foreign_rate"], fits["domestic_rate"]
    for index in np.flatnonzero(fits["negative_ranges"]).tolist():
        count = 2 * fits["negative_ranges"][index]
        turned["negative_ends"][index, :count] = -fits["negative_ends"][index, :count][::-1]
    return turned


def inverse_valuation(quoted: Valuation, market: Market, book: Book) -> Valuation:
    """That of `book` on an inverted `market`, from the valuation of its `inverse_trades`."""
    spots, values = quoted.book.trades["spot"], quoted.values.copy()
    for name in ("price", "black_scholes"):
        values[name] /= spots
    values["hit"] = OTHER_BARRIERS[values["hit"]]
    return quoted._replace(
        market=market,
        book=book,
        fits=inverse_fits(quoted.fits),
        values=values,
        greeks=_inverse_greeks(quoted.greeks, quoted.values["price"], spots),
        by_group=None if quoted.by_group is None else quoted.by_group * market.spot,
        accounts=[
            *map(_inverse_account, quoted.accounts, quoted.book.trades["strike"].tolist(), spots.tolist())
        ],
        notes={
            row: note._replace(standard_error=note.standard_error and note.standard_error / spots.item(row))
            for row, note in quoted.notes.items()
        },
    )
