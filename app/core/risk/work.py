"""What a book costs to price, known before it is priced. A unit is about one single barrier's price."""

from contextlib import AbstractContextManager

from app.core.diffusion.meter import metered
from app.core.market.surface import Market
from app.core.risk.pricers import UNITS_PER_COST, Model, pricer_of
from app.core.risk.valuation import Book

_OVERRUN = 1.5
"""A request that passed on its estimate may go this far over the limit before it is stopped."""


def work_of(market: Market, book: Book, model: Model, *, greeks: bool, by_expiry: bool = False) -> float:
    """With no trades, it is the work on the market, which each call of `price_book` repeats."""
    return pricer_of(model).work(market, book, greeks, by_expiry)


def within_work(limit: int) -> AbstractContextManager[None]:
    """Inside this, a diffusion model that runs well over the limit is stopped."""
    return metered(_OVERRUN * limit / UNITS_PER_COST)
