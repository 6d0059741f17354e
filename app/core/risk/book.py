"""The one way to a price, under any model. A single trade is a book of one."""

from app.core.market.surface import Market
from app.core.risk.pricers import Model, pricer_of
from app.core.risk.valuation import GREEKS, QUOTE_RISKS, Book, Valuation, fix_strikes

__all__ = ["GREEKS", "QUOTE_RISKS", "Book", "Model", "Valuation", "fix_strikes", "price_book"]


def price_book(
    market: Market,
    book: Book,
    model: Model,
    *,
    greeks: bool = False,
    by_expiry: bool = False,
    explain: bool = False,
) -> Valuation:
    """A trade that cannot be priced spares the rest: see `values["priced"]` and `Valuation.error`.

    Any order of expiries gives the same results; sorted is fastest.
    """
    return pricer_of(model).value(market, book, greeks, by_expiry, explain)
