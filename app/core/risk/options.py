"""The family of first-generation options: vanillas, digitals, barriers and touches, under any model."""

from typing import Protocol

import numpy as np

from app.core.diffusion.model import Diffusion
from app.core.jit.compiled import Indices, Records
from app.core.market.moves import inverse_market
from app.core.market.surface import Market
from app.core.portfolio.binding import Book
from app.core.portfolio.inverse import inverse_trades
from app.core.risk.closed_form import FLAT, ClosedForm, Workings
from app.core.risk.inversion import inverse_valuation
from app.core.risk.late_delivery import add_rate_risk, delivered_on_time
from app.core.risk.on_grids import OnGrids
from app.core.risk.theta import restate_theta
from app.core.risk.valuation import Model, Precision, Valuation, Wanted
from app.core.risk.wings import move_to_lenders


class OnQuotedPair(Protocol):
    def value(self, start: Valuation, wanted: Wanted) -> Valuation:
        """Writes its family's rows of `start`, and gives it with its fits."""


class OptionPricer(OnQuotedPair, Protocol):
    """A model, for options that are written on the quoted pair and deliver on their expiry's spot date."""

    @property
    def uses_smile(self) -> bool: ...

    @property
    def follows_atm(self) -> bool:
        """Whether its prices move with the ATM quotes."""

    def work(self, market: Market, book: Book, wanted: Wanted) -> float: ...

    def precision(self, market: Market, book: Book) -> Precision: ...


def pricer_of(model: Model) -> OptionPricer:
    return OnGrids(model) if isinstance(model, Diffusion) else ClosedForm(model)


def value_on_time(start: Valuation, pricer: OnQuotedPair, wanted: Wanted) -> Valuation:
    market, book = start.market, start.book
    if market.inverted:
        restated = start._replace(
            market=inverse_market(market), book=book._replace(trades=inverse_trades(book.trades))
        )
        return inverse_valuation(value_on_time(restated, pricer, wanted), market, book)
    valuation = pricer.value(start, wanted)
    if wanted.greeks and (market.clock.weights or market.conventions.domestic_days):
        restate_theta(valuation)
    if valuation.by_group is not None:
        move_to_lenders(market, valuation.by_group)
    return valuation


class Options:
    """Its pricer must come first, as it writes its rows where the others add to theirs."""

    def add_value(self, start: Valuation, model: Model, wanted: Wanted) -> Valuation:
        market, book = start.market, start.book
        if not book.has_late_delivery:
            return value_on_time(start, pricer_of(model), wanted)
        on_time = start._replace(book=delivered_on_time(market, book))
        valuation = value_on_time(on_time, pricer_of(model), wanted)._replace(book=book)
        if wanted.greeks:
            add_rate_risk(
                valuation,
                lambda other: value_on_time(
                    Valuation.of_nothing(market, other, Wanted()), pricer_of(model), Wanted()
                ),
            )
        return valuation

    def work(self, market: Market, book: Book, model: Model, wanted: Wanted) -> float:
        return pricer_of(model).work(market, book, wanted)

    def precision(self, market: Market, book: Book, model: Model) -> Precision:
        return pricer_of(model).precision(market, book)


def legs_of(market: Market, book: Book) -> tuple[Records, Indices]:
    """What the options pay, under any model: `legs[row, leg]`, and how many legs each row has."""
    workings, on_time = Workings.for_rows(len(book.trades)), delivered_on_time(market, book)
    if "options" not in book.positions:
        return workings.legs, np.zeros(len(book.trades), np.int64)
    valuation = FLAT.run_kernel(Valuation.of_nothing(market, on_time, Wanted()), Wanted(), workings)
    return workings.legs, valuation.values["legs"]
