"""Forwards, whose value needs no model: it is the same under all, and no smile or grid can spoil it."""

import numpy as np

from app.core import products
from app.core.diffusion.pricer import Result
from app.core.jit.records import holds
from app.core.market.surface import Market
from app.core.risk.pricers import Pricer, pricer_of
from app.core.risk.valuation import GREEKS, Book, Valuation, fix_strikes
from app.core.vanna_volga.model import BlackScholes

_FLAT = pricer_of(BlackScholes(), thetas=True)
_NEVER_MOVED = [name for name in GREEKS if name not in ("delta", "rho_domestic", "rho_foreign", "theta")]


def has_forwards(book: Book) -> bool:
    return holds(book.trades["product"], products.FORWARD)


def value_with_forwards(
    pricer: Pricer, market: Market, book: Book, greeks: bool, by_expiry: bool, explain: bool
) -> Valuation:
    """As `Pricer.value`."""
    book = fix_strikes(market, book)
    rows, others = np.flatnonzero(book.trades["product"] == products.FORWARD), book.trades.copy()
    others["strike"][rows] = np.nan  # every pricer passes over a trade that has no strike
    whole = pricer.value(market, Book(book.expiries, others), greeks, by_expiry, explain)
    flat = _FLAT.value(market, Book(book.expiries, book.trades[rows]), greeks or by_expiry, False, explain)
    whole.values[rows] = flat.values
    np.copyto(whole.fits["vol"], flat.fits["vol"], where=whole.fits["fault"] != 0)
    if flat.greeks.size:
        flat.greeks[:, [GREEKS.index(name) for name in _NEVER_MOVED]] = 0.0  # but for rounding, they are
        whole.greeks[rows, : len(GREEKS)] = flat.greeks
    if explain:
        flat.explanations["gamma"] = 0.0
        whole.legs[rows], whole.parts[rows], whole.explanations[rows] = (
            flat.legs,
            flat.parts,
            flat.explanations,
        )
    if results := list(whole.results):
        for row, price in zip(rows.tolist(), flat.values["price"].tolist(), strict=True):
            results[row] = Result(price)
    return whole._replace(book=book, results=results)
