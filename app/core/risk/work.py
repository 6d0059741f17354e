"""What is known of a book's pricing before it is done: its cost, and how exact it will be."""

from contextlib import AbstractContextManager

from app.core.diffusion.meter import metered
from app.core.market.surface import Market
from app.core.risk.book import Book, precisions_of_families, work_of_families
from app.core.risk.on_grids import UNITS_PER_COST
from app.core.risk.valuation import Model, Precision, Wanted

_OVERRUN = 1.5
"""A request that passed on its estimate may go this far over the limit before it is stopped."""


def work_of(market: Market, book: Book, model: Model, *, greeks: bool, by_expiry: bool = False) -> float:
    """In units of about one single barrier's price under Vanna-Volga."""
    wanted = Wanted(greeks or by_expiry, by_expiry)
    return work_of_families(market, book, model, wanted)


def work_on_market(market: Market, book: Book, model: Model, *, greeks: bool) -> float:
    """The part of `work_of` that each call of `price_book` repeats, however few trades it has."""
    no_positions = {family: positions[:0] for family, positions in book.positions.items()}
    return work_of(market, book._replace(positions=no_positions), model, greeks=greeks)


def within_work(limit: int) -> AbstractContextManager[None]:
    """Inside this, a diffusion model that runs well over the limit is stopped."""
    return metered(_OVERRUN * limit / UNITS_PER_COST)


def precision_of(market: Market, book: Book, model: Model) -> Precision:
    """That of the least exact of the book's pricers."""
    by_family = precisions_of_families(market, book, model)
    return Precision(*map(max, zip(Precision(), *by_family, strict=True)))
