"""The one way to a price, under any model. A single trade is a book of one."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from app.core.jit.compiled import Indices
from app.core.jit.records import has_any
from app.core.market.market_set import MarketSet
from app.core.market.moves import moved
from app.core.market.surface import Market, smiles_at
from app.core.portfolio.binding import Book, Family, bind
from app.core.portfolio.contracts import Portfolio
from app.core.risk.americans import Americans
from app.core.risk.inner_books import InnerBooks
from app.core.risk.inversion import inverse_fits
from app.core.risk.on_fixings import OnFixingsPricer
from app.core.risk.options import Options
from app.core.risk.payments import Payments
from app.core.risk.valuation import GREEKS, QUOTE_RISKS, THETAS, Model, Precision, Valuation, Wanted

__all__ = ["GREEKS", "PRICERS", "QUOTE_RISKS", "Book", "Model", "Valuation", "price_book", "price_portfolio"]


class FamilyPricer(Protocol):
    def add_value(self, valuation: Valuation, model: Model, wanted: Wanted, /) -> Valuation:
        """Adds what the family's positions are worth to the rows that they belong to."""

    def work(self, market: Market, book: Book, model: Model, wanted: Wanted) -> float:
        """What that costs, in units of about one single barrier's price under Vanna-Volga."""

    def precision(self, market: Market, book: Book, model: Model) -> Precision: ...


def _with_every_fit(valuation: Valuation) -> Valuation:
    """A trade that needs no smile still reports its rates and ATM volatility, whether or not a smile fits."""
    market, fits, expiries = valuation.market, valuation.fits, valuation.book.expiries
    if len(fits) == len(expiries) and not has_any(fits["fault"]):
        return valuation
    flat = smiles_at(market, expiries, flat=True)[1]
    if len(fits) < len(expiries):
        return valuation._replace(fits=inverse_fits(flat) if market.inverted else flat)
    np.copyto(fits["vol"], flat["vol"], where=fits["fault"] != 0)
    return valuation


def _add_thetas(today: Valuation, model: Model) -> None:
    """Fills in the price after each step of the market's clock, less today's, or NaN if there is none."""
    contracts, values, found = today.book.contracts, today.values, {}
    assert contracts is not None
    for name, step in zip(THETAS, today.market.clock.steps, strict=True):
        if step not in found:
            later = moved(today.market, lapse=step)
            then = price_book(later, bind(contracts, later), model).values
            found[step] = np.where(then["priced"], then["price"] - values["price"], np.nan)
        values[name] = found[step]


def price_book(
    market: Market,
    book: Book,
    model: Model,
    *,
    greeks: bool = False,
    by_expiry: bool = False,
    explain: bool = False,
    spot_only: bool = False,
    thetas: bool = False,
    groups: Indices | None = None,
) -> Valuation:
    """Sends each family of positions to its pricer. `book` must have been bound to `market`.

    A trade that cannot be priced spares the rest: see `values["priced"]` and `Valuation.error`. Any order of
    maturities gives the same results, and sorted is fastest. With `thetas`, each trade is also priced
    tomorrow and on the next business day. `groups` has each row's group, and asks for each group's risk by
    expiry.
    """
    by_expiry = by_expiry or groups is not None
    wanted = Wanted(greeks or by_expiry, by_expiry, explain, spot_only)
    valuation = Valuation.of_nothing(market, book, wanted, groups)
    for family in book.positions:
        valuation = PRICERS[family].add_value(valuation, model, wanted)
    if thetas:
        _add_thetas(valuation, model)
    return _with_every_fit(valuation)


def work_of_families(market: Market, book: Book, model: Model, wanted: Wanted) -> float:
    return sum(PRICERS[family].work(market, book, model, wanted) for family in book.positions)


def precisions_of_families(market: Market, book: Book, model: Model) -> list[Precision]:
    return [PRICERS[family].precision(market, book, model) for family in book.positions]


PRICERS: Mapping[Family, FamilyPricer] = {
    "options": Options(),
    "payments": Payments(),
    "fixings": OnFixingsPricer(),
    "americans": Americans(),
    "inner": InnerBooks(price_book, work_of_families, precisions_of_families),
}


def price_portfolio(
    portfolio: Portfolio, markets: MarketSet, models: Mapping[str, Model], **wanted: bool
) -> dict[str, Valuation]:
    """By the pair that the trades are written on. `models` is by the pair that is quoted."""
    valuations = {}
    for pair, contracts in portfolio.contracts.items():
        market, model = markets.of_pair(pair), models[markets.quoted_as(pair)]
        valuations[pair] = price_book(market, bind(contracts, market), model, groups=None, **wanted)
    return valuations
