"""The one interface to every model: what a book is worth under it, and what finding that costs."""

from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from app.core import products
from app.core.diffusion.cost import estimate_cost
from app.core.diffusion.model import Diffusion, needs_smile
from app.core.diffusion.pricer import Positions, Result, price_legs
from app.core.jit.compiled import Floats, Records
from app.core.jit.records import zeroed
from app.core.market.surface import Market, smiles_at
from app.core.market.term_structure import DIRECTIONS_BY_EXPIRY, DIRECTIONS_FOR_GREEKS, FIRST_DIRECTION
from app.core.products import LEG, MAX_LEGS
from app.core.risk.theta import reprice_later
from app.core.risk.valuation import GREEKS, QUOTE_RISKS, Book, Valuation, blocks, fix_strikes
from app.core.vanna_volga.explain import EXPLANATION
from app.core.vanna_volga.legs import PART
from app.core.vanna_volga.model import BlackScholes, VannaVolga, settings_of
from app.core.vanna_volga.pricer import VALUE, price_trades

Model = VannaVolga | BlackScholes | Diffusion

UNITS_PER_COST = 2.0
"""A unit of work is one single barrier's price under Vanna-Volga, with room to spare."""
_DOUBLE, _WINDOW, _AT_HIT, _GREEKS, _SMILE = 3.0, 30.0, 3.0, 12.0, 20.0


class Pricer(Protocol):
    @property
    def uses_smile(self) -> bool: ...

    def value(
        self, market: Market, book: Book, greeks: bool, by_expiry: bool, explain: bool
    ) -> Valuation: ...

    def work(self, market: Market, book: Book, greeks: bool, by_expiry: bool) -> float: ...


def _on_neighbours(market: Market, book: Book, fits: Records, values: Records, greeks: Floats) -> Floats:
    """A trade's risk falls on the two quotes around its expiry."""
    priced, count = values["priced"], len(market.quotes)
    earlier, later = (fits[name][book.trades["expiry"][priced]] for name in ("earlier", "later"))
    by_quote = np.zeros((count, len(QUOTE_RISKS)))
    for offset, risk in enumerate(QUOTE_RISKS):
        whole, share = greeks[priced, GREEKS.index(risk)], greeks[priced, len(GREEKS) + offset]
        by_quote[:, offset] = np.bincount(earlier, share, count) + np.bincount(later, whole - share, count)
    return by_quote


def _room_to_explain(count: int) -> tuple[Records, Records, Records]:
    return zeroed(LEG, count, MAX_LEGS), zeroed(PART, count, MAX_LEGS), zeroed(EXPLANATION, count)


_UNEXPLAINED = _room_to_explain(0)


class ClosedForm(NamedTuple):
    model: VannaVolga | BlackScholes
    thetas: bool = False

    @property
    def uses_smile(self) -> bool:
        return not isinstance(self.model, BlackScholes)

    def value(self, market: Market, book: Book, greeks: bool, by_expiry: bool, explain: bool) -> Valuation:
        book = fix_strikes(market, book)
        count = len(book.trades)
        directions = DIRECTIONS_BY_EXPIRY if by_expiry else DIRECTIONS_FOR_GREEKS if greeks else 0
        values, risks = zeroed(VALUE, count), np.zeros((count, directions and FIRST_DIRECTION + directions))
        legs, parts, told = _room_to_explain(count) if explain else _UNEXPLAINED
        settings, flat, all_fits = settings_of(self.model), not self.uses_smile, []
        for first, expiries, rows in blocks(book):
            smiles, fits = smiles_at(market, expiries, directions=directions, flat=flat, aged=self.thetas)
            price_trades(settings, smiles, fits, first, book.trades, rows, values, risks, legs, parts, told)
            all_fits.append(fits)
        fits = np.concatenate(all_fits) if first else fits
        by_quote = _on_neighbours(market, book, fits, values, risks) if by_expiry else None
        return Valuation(market, book, fits, values, risks, legs, parts, told, smiles, (), by_quote)

    def work(self, market: Market, book: Book, greeks: bool, by_expiry: bool) -> float:
        trades = book.trades
        units = np.where((trades["lower"] > 0.0) & (trades["upper"] < np.inf), _DOUBLE, 1.0)
        units *= np.where((trades["start"] > 0.0) | (trades["end"] < np.inf), _WINDOW, 1.0)
        units *= np.where(
            (trades["product"] == products.TOUCH_AT_HIT) | (trades["rebate"] != 0.0), _AT_HIT, 1.0
        )
        return (float(units.sum()) + _SMILE * len(book.expiries)) * (_GREEKS if greeks or by_expiry else 1.0)


_FLAT = ClosedForm(BlackScholes())


class OnGrids(NamedTuple):
    """The flat pass finds the legs, flat values, hits and faults. The model then prices those legs."""

    model: Diffusion
    thetas: bool = False

    @property
    def uses_smile(self) -> bool:
        return needs_smile(self.model)

    def value(self, market: Market, book: Book, greeks: bool, by_expiry: bool, explain: bool) -> Valuation:
        flat = _FLAT.value(market, book, greeks=False, by_expiry=False, explain=True)
        values, (expiries, trades) = flat.values, flat.book
        priced, leg_prices, rows = values["priced"], flat.parts["price"], np.flatnonzero(values["priced"])
        positions = Positions(expiries, trades.take(rows), flat.legs.take(rows, axis=0), values["legs"][rows])
        results = [Result(np.nan)] * len(trades)
        risks = np.zeros((len(trades), len(GREEKS) if greeks or by_expiry else 0))
        by_quote = np.zeros((len(market.quotes), len(QUOTE_RISKS)))
        found = price_legs(market, positions, self.model, greeks=greeks, by_expiry=by_expiry)
        for row, result in zip(rows.tolist(), found, strict=True):
            results[row], priced[row] = result, result.error is None
            if result.error is None:
                values["price"][row] = result.price
                leg_prices[row, : len(result.leg_prices)] = result.leg_prices
            if result.greeks is not None:
                risks[row] = result.greeks
            if result.by_quote is not None:
                by_quote += result.by_quote
        if self.uses_smile:  # only the real smiles know what to warn of
            fits = smiles_at(market, expiries)[1]
            np.copyto(flat.fits, fits, where=fits["fault"] == 0)
        explanations = flat.explanations if explain else flat.explanations[:0]
        valuation = flat._replace(
            greeks=risks, explanations=explanations, results=results, by_quote=by_quote if by_expiry else None
        )
        if self.thetas:
            price = partial(OnGrids(self.model).value, greeks=False, by_expiry=False, explain=False)
            reprice_later(valuation, price, flat=not self.uses_smile)
        return valuation

    def work(self, market: Market, book: Book, greeks: bool, by_expiry: bool) -> float:
        cost = estimate_cost(market, *book, self.model, greeks=greeks, by_expiry=by_expiry)
        return _FLAT.work(market, book, greeks=False, by_expiry=False) + UNITS_PER_COST * cost


def pricer_of(model: Model, thetas: bool = False) -> Pricer:
    return OnGrids(model, thetas) if isinstance(model, Diffusion) else ClosedForm(model, thetas)
