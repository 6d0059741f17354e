"""The family of trades that are priced as other trades, such as a strip as one for each of its dates."""

from collections.abc import Callable, Sequence

import numpy as np

from app.core.jit.compiled import Indices
from app.core.market.discounting import discounts
from app.core.market.moves import inverse_market
from app.core.market.surface import Market
from app.core.portfolio.book import Book
from app.core.portfolio.contracts import STRIP
from app.core.portfolio.second_pass import InnerBook
from app.core.risk.accounts import Account, Adjustments, FlatGreeks
from app.core.risk.grid_models import grid_model, with_fits
from app.core.risk.inversion import inverse_valuation
from app.core.risk.valuation import Dated, Model, Note, Precision, Valuation, Wanted

_ADDED = ("price", "black_scholes")
_LARGEST = ("smile_arbitrage", "at_digital", "at_zero", "near_kink", "has_window", "model_risk")


def _added_account(first: Account, second: Account) -> Account:
    """The amounts add up. The chance of a touch and the attenuation are those of the later trade."""
    hedges = [hedge for hedge in (first.hedge, second.hedge) if hedge]
    return second._replace(
        parts=[*first.parts, *second.parts],
        flat_greeks=FlatGreeks(*np.add(first.flat_greeks, second.flat_greeks).tolist()),
        adjustments=Adjustments(*np.add(first.adjustments, second.adjustments).tolist()),
        hedge=hedges[0] if len(hedges) == 1 and not first.parts else None,
    )


def _added_note(first: Note, second: Note) -> Note:
    """Simulated errors are added as if the trades moved together, which is the most that they can be."""
    errors = [error for error in (first.standard_error, second.standard_error) if error is not None]
    warnings = {notice.code: notice for notice in (*first.warnings, *second.warnings)}
    return second._replace(warnings=tuple(warnings.values()), standard_error=sum(errors) if errors else None)


def add_rows(valuation: Valuation, other: Valuation, rows: Indices, owners: Indices) -> None:
    """Adds these `rows` of another valuation, which are all that it priced, to their `owners` in this one."""
    values, found = valuation.values, other.values.take(rows)
    for name in _ADDED:
        np.add.at(values[name], owners, found[name])
    for name in _LARGEST:
        np.maximum.at(values[name], owners, found[name])
    for name in ("clamps", "hit"):
        np.bitwise_or.at(values[name], owners, found[name])
    np.add.at(valuation.greeks, owners, other.greeks[rows])
    if valuation.by_group is not None and other.by_group is not None:
        valuation.by_group[: len(other.by_group)] += other.by_group
    # Vanna-Volga's doubt is a share of each trade's premium, so it is weighed by that premium.
    doubts, sizes = (
        np.bincount(owners, np.abs(found["price"]) * share) for share in (found["model_risk_of_premium"], 1.0)
    )
    in_doubt = np.flatnonzero(doubts > 0.0)
    values["model_risk_of_premium"][in_doubt] = np.ceil(doubts[in_doubt] / sizes[in_doubt] - 1e-9)
    for row, owner, is_priced in zip(rows.tolist(), owners.tolist(), found["priced"].tolist(), strict=True):
        if not is_priced:
            values["priced"][owner] = False
            valuation.model_errors.setdefault(owner, other.error(row))
        if row in other.notes:
            valuation.notes[owner] = _added_note(valuation.notes.get(owner, Note()), other.notes[row])
        if valuation.accounts:
            valuation.accounts[owner] = _added_account(valuation.accounts[owner], other.accounts[row])


def _dates_of_strip(found: Valuation, rows: Indices) -> Dated:
    book = found.book
    assert book.contracts is not None
    rows = rows[book.countdowns["years"][book.trades["expiry"][rows]] >= 0.0]
    places = book.trades["expiry"][rows]
    years, terms = book.expiries["years"][places], book.expiries["settlement_years"][places]
    forwards = book.trades["spot"][rows] * np.exp(discounts(found.market, years, terms).logs @ [-1.0, 1.0])
    return Dated(book.contracts.maturities["day"][places], years, forwards, found.values["price"][rows])


def market_of(inner: InnerBook, market: Market) -> Market:
    return inverse_market(market) if inner.is_inverse else market


class InnerBooks:
    """It is given the functions of a whole book, since an inner book may hold any family."""

    def __init__(
        self,
        price: Callable[..., Valuation],
        work: Callable[[Market, Book, Model, Wanted], float],
        precisions: Callable[[Market, Book, Model], Sequence[Precision]],
    ) -> None:
        self._price, self._work, self._precisions = price, work, precisions

    def add_value(self, valuation: Valuation, model: Model, wanted: Wanted) -> Valuation:
        assert valuation.book.contracts is not None
        inner: InnerBook
        for inner in valuation.book.positions["inner"]:
            groups = valuation.groups[inner.owners] if wanted.by_expiry else None
            found = self._price(
                market_of(inner, valuation.market), inner.book, model, groups=groups, **wanted._asdict()
            )
            if inner.is_inverse:
                errors = {row: found.error(row) for row in np.flatnonzero(~found.values["priced"]).tolist()}
                found = inverse_valuation(found, valuation.market, inner.book)._replace(model_errors=errors)
            add_rows(valuation, found, np.arange(len(inner.owners)), inner.owners)
            for owner in np.unique(inner.owners).tolist() if wanted.explain else ():
                if valuation.book.contracts.terms["family"][owner] == STRIP:
                    dated = _dates_of_strip(found, np.flatnonzero(inner.owners == owner))
                    valuation.notes[owner] = valuation.notes.get(owner, Note())._replace(dated=dated)
        return with_fits(valuation, grid_model(model))

    def work(self, market: Market, book: Book, model: Model, wanted: Wanted) -> float:
        return sum(
            self._work(market_of(each, market), each.book, model, wanted) for each in book.positions["inner"]
        )

    def precision(self, market: Market, book: Book, model: Model) -> Precision:
        """A strip's errors add up over its dates."""
        found = [Precision()]
        for inner in book.positions["inner"]:
            dates = int(np.bincount(inner.owners).max())
            for each in self._precisions(market_of(inner, market), inner.book, model):
                found.append(Precision(*(dates * share for share in each))._replace(of_target=each.of_target))
        return Precision(*map(max, zip(*found, strict=True)))
