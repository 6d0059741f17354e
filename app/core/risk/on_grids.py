"""Options under the diffusion models. A flat pass finds the legs and hits, and the grids price the legs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from app.core import products
from app.core.diffusion.cost import estimate_cost
from app.core.diffusion.model import DEFAULT_TOLERANCE, Diffusion, needs_smile
from app.core.diffusion.pricer import Positions, Result, price_legs
from app.core.jit.compiled import Indices, Records
from app.core.market.aged import market_of_aged_expiry
from app.core.market.surface import Market, smiles_at
from app.core.market.term_structure import EXPIRY, Expiry
from app.core.portfolio.binding import Book
from app.core.risk.closed_form import FLAT, Workings, add_accounts
from app.core.risk.valuation import Note, Precision, Valuation, Wanted

UNITS_PER_COST = 2.0
"""A unit of work is one single barrier's price under Vanna-Volga, with room to spare."""
_PRICE_NOISE, _DELTA_NOISE = 3e-8, 1e-6
"""Values take steps of this size, as shares of a structure's, as the grid changes with a level."""


def _by_market(valuation: Valuation, rows: Indices, flat: bool) -> Iterator[tuple[Market, Records, Indices]]:
    """The rows that share a market, with it and the expiries on it. After a lapse each expiry has its own."""
    market, book = valuation.market, valuation.book
    if not market.lapse.years:
        yield market, book.expiries, rows
        return
    after, slots = np.zeros(len(book.expiries), EXPIRY), book.trades["expiry"][rows]
    after["years"], after["settlement_years"] = (
        book.countdowns["years_left"],
        book.countdowns["settlement_left"],
    )
    after["dated"], quoted = book.expiries["dated"], market.at_any_spot()
    for slot in sorted(set(slots.tolist())):
        ends = Expiry(*book.expiries[slot].tolist()), Expiry(*after[slot].tolist())
        yield market_of_aged_expiry(quoted, *ends, flat), after, rows[slots == slot]


def _keep(valuation: Valuation, workings: Workings, row: int, result: Result) -> None:
    if result.error is not None:
        valuation.values["priced"][row], valuation.model_errors[row] = False, result.error
        return
    valuation.values["price"][row] = result.price
    workings.parts["price"][row, : len(result.leg_prices)] = result.leg_prices
    valuation.notes[row] = Note(result.warnings, result.standard_error, result.fit)
    if result.greeks is not None:
        valuation.greeks[row] = result.greeks
    if valuation.by_group is not None and result.by_quote is not None:
        valuation.by_group[valuation.groups[row]] += result.by_quote


class OnGrids(NamedTuple):
    model: Diffusion

    @property
    def uses_smile(self) -> bool:
        return needs_smile(self.model)

    @property
    def follows_atm(self) -> bool:
        """Heston with given parameters reads no volatility from the market."""
        return self.uses_smile

    def value(self, start: Valuation, wanted: Wanted) -> Valuation:
        market, book, values, workings = (
            start.market,
            start.book,
            start.values,
            Workings.for_rows(len(start.values)),
        )
        fits = FLAT.run_kernel(start._replace(greeks=np.zeros((len(values), 0))), Wanted(), workings).fits
        valuation, options = start._replace(fits=fits), book.positions["options"]
        if self.uses_smile:  # Only the real smiles know what to warn of.
            real = smiles_at(market, book.expiries)[1]
            places = np.flatnonzero((real["fault"] == 0) | bool(market.lapse.years))
            fits.put(places, real.take(places))
            values["priced"][options] &= fits["fault"][book.trades["expiry"][options]] == 0
        for own, expiries, rows in _by_market(
            valuation, options[values["priced"][options]], not self.uses_smile
        ):
            positions = Positions(
                expiries, book.trades.take(rows), workings.legs.take(rows, axis=0), values["legs"][rows]
            )
            results = price_legs(own, positions, self.model, greeks=wanted.greeks, by_expiry=wanted.by_expiry)
            for row, result in zip(rows.tolist(), results, strict=True):
                _keep(valuation, workings, row, result)
        if wanted.explain:
            add_accounts(valuation, workings)
        return valuation

    def work(self, market: Market, book: Book, wanted: Wanted) -> float:
        trades = book.trades.take(book.positions["options"])
        cost = estimate_cost(
            market, book.expiries, trades, self.model, greeks=wanted.greeks, by_expiry=wanted.by_expiry
        )
        return FLAT.work(market, book, Wanted()) + UNITS_PER_COST * cost

    def precision(self, market: Market, book: Book) -> Precision:
        """Where one grid gives way to another, values step by up to the model's own error."""
        step = price_step = self.model.tolerance or DEFAULT_TOLERANCE
        if np.all(book.trades["payoff"] == products.VANILLA):
            vols = smiles_at(market, book.expiries, flat=True)[1]["vol"]
            price_step *= min(float(np.max(vols * np.sqrt(book.expiries["years"]))), 1.0)
        return Precision(_PRICE_NOISE, _DELTA_NOISE, 1e-3, price_step, step * _DELTA_NOISE / _PRICE_NOISE)
