"""The family of American options and forwards."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from app.core import products
from app.core.diffusion.cost import estimate_american_cost
from app.core.diffusion.model import AtmVol, GridModel, needs_smile
from app.core.diffusion.pricer import Positions, Result, price_legs
from app.core.market.aged import market_of_aged_expiry
from app.core.market.surface import Market, fit_error
from app.core.market.term_structure import EXPIRY, Expiry
from app.core.portfolio.book import Book
from app.core.risk.accounts import Account, FlatGreeks, PricedPart
from app.core.risk.grid_models import grid_model, precision_on_grids, with_fits
from app.core.risk.inner_books import add_rows
from app.core.risk.on_fixings import FLAT_GREEKS
from app.core.risk.on_grids import UNITS_PER_COST
from app.core.risk.options import value_on_time
from app.core.risk.valuation import Model, Note, Precision, Valuation, Wanted


def _price(market: Market, book: Book, row: int, model: GridModel, wanted: Wanted) -> Result:
    assert book.contracts is not None
    trades, legs = book.trades[row : row + 1].copy(), np.zeros((1, 1), products.LEG)
    trade, leg = products.Trade(*trades.item()), legs[0, 0]
    leg["kind"], leg["weight"], leg["start"] = products.AMERICAN, trade.quantity, trade.start
    leg["asset"], leg["cash"], leg["strike"], leg["upper"] = (
        trade.side,
        -trade.side * trade.strike,
        trade.strike,
        math.inf,
    )
    leg["side"] = trade.side if book.contracts.terms["side"][row] else 0.0  # A forward must be exercised.
    expiry = Expiry(*book.expiries[trade.expiry].tolist())
    if market.lapse.years:
        left = book.countdowns[["years_left", "settlement_left"]][trade.expiry].tolist()
        before, expiry = expiry, Expiry(left[0], left[1], expiry.dated)
        market = market_of_aged_expiry(market.at_any_spot(), before, expiry, not needs_smile(model))
    trades["expiry"] = 0
    positions = Positions(np.array([expiry], EXPIRY), trades, legs, np.ones(1, np.int64))
    return price_legs(market, positions, model, greeks=wanted.greeks, by_expiry=wanted.by_expiry)[0]


class _OnQuotedPair(NamedTuple):
    model: GridModel

    def value(self, start: Valuation, wanted: Wanted) -> Valuation:
        market, book, values = start.market, start.book, start.values
        valuation = with_fits(start, self.model)
        for row in book.positions["americans"].tolist():
            if (fit := valuation.fits[book.trades["expiry"][row]])["fault"]:
                values["priced"][row], valuation.model_errors[row] = (
                    False,
                    fit_error(market, fit).under("market"),
                )
                continue
            found = flat = _price(market, book, row, self.model, wanted)
            if not isinstance(self.model, AtmVol):
                flat = _price(market, book, row, AtmVol(), Wanted(wanted.greeks and wanted.explain))
            if error := found.error or flat.error:
                values["priced"][row], valuation.model_errors[row] = False, error
                continue
            values["price"][row], values["black_scholes"][row] = found.price, flat.price
            valuation.notes[row] = Note(found.warnings, None, found.fit, True)
            if found.greeks is not None:
                valuation.greeks[row] = found.greeks
            if valuation.by_group is not None and found.by_quote is not None:
                valuation.by_group[valuation.groups[row]] += found.by_quote
            if wanted.explain:
                quantity = book.trades["quantity"].item(row)
                greeks = FlatGreeks(*(() if flat.greeks is None else flat.greeks[FLAT_GREEKS].tolist()))
                part = PricedPart("american", False, quantity, None, None, found.price, flat.price)
                valuation.accounts[row] = Account([part], greeks)
        return valuation


class Americans:
    def add_value(self, valuation: Valuation, model: Model, wanted: Wanted) -> Valuation:
        market, book, on_grids = valuation.market, valuation.book, grid_model(model)
        start = Valuation.of_nothing(market, book, wanted, valuation.groups)
        own = value_on_time(start, _OnQuotedPair(on_grids), wanted)
        rows = book.positions["americans"]
        add_rows(valuation, own, rows, rows)
        return with_fits(valuation, on_grids)

    def work(self, market: Market, book: Book, model: Model, wanted: Wanted) -> float:
        years = book.expiries["years"][book.trades["expiry"][book.positions["americans"]]].tolist()
        cost = estimate_american_cost(market, years, grid_model(model), wanted.greeks, wanted.by_expiry)
        return UNITS_PER_COST * (cost + estimate_american_cost(market, years, AtmVol(), False, False))

    def precision(self, market: Market, book: Book, model: Model) -> Precision:
        return precision_on_grids(market, book, model)


def bounds_of_americans(valuation: Valuation) -> Iterator[tuple[int, list[float]]]:
    """An option is worth at least nothing. A forward has no bounds."""
    assert valuation.book.contracts is not None
    rows = valuation.book.positions["americans"]
    terms = valuation.book.contracts.terms[["side", "quantity"]][rows]
    for row, (side, quantity) in zip(rows.tolist(), terms.tolist(), strict=True):
        yield row, sorted((0.0, quantity * math.inf)) if side else [-math.inf, math.inf]
