"""A pair's spot ladder, and its risk to each quoted rate."""

from collections.abc import Sequence

import numpy as np

from app.core.diffusion.model import Diffusion
from app.core.jit.compiled import Floats, Indices
from app.core.market.surface import Market
from app.core.market.term_structure import SAME_EXPIRY, Quote
from app.core.portfolio.binding import Book, bind
from app.core.portfolio.contracts import BALANCE, FORWARD, OPTION
from app.core.risk.reports.revaluation import DELTA_AND_GAMMA, Errors, Revalued, revalue
from app.core.risk.valuation import Model, group_sums

_ROWS_AT_ONCE = 50_000


def spot_ladder(today: Revalued, model: Model, shifts: Floats) -> tuple[Floats, Errors]:
    """[group, rung, 3]: price, delta and gamma as quoted, with the quoted spot moved by each relative shift.

    The rungs are copies of the trades in one book, so that they share their smiles.
    """
    market, groups, contracts = today.valuation.market, today.valuation.groups, today.valuation.book.contracts
    assert contracts is not None
    count, errors = len(groups), Errors()
    ladder = np.repeat(group_sums(today.as_quoted(), groups)[:, None], len(shifts), axis=1)
    spots = market.spot / (1.0 + shifts) if market.inverted else market.spot * (1.0 + shifts)
    moved_rungs, at_once = np.flatnonzero(shifts), max(_ROWS_AT_ONCE // count, 1)
    for first in range(0, len(moved_rungs), at_once):
        rungs = moved_rungs[first : first + at_once]
        copies = contracts.with_terms(contracts.terms.take(np.tile(np.arange(count), len(rungs))))
        book = bind(copies, market, spots=np.repeat(spots[rungs], count))
        found = revalue(market, book, model, DELTA_AND_GAMMA)
        by_rung = found.as_quoted().reshape(3, len(rungs), count).swapaxes(0, 1)
        ladder[:, rungs] = group_sums(by_rung, groups)
        errors |= {row % count: error for row, error in found.errors().items()}
    return ladder, errors


def _quotes_read(market: Market, book: Book, model: Model) -> tuple[Indices, Indices]:
    """By row, the places of the first and the last quote whose rates its price can depend on.

    A closed form reads only the quotes around a trade's expiry and payments. Anything else may read all.
    """
    assert book.contracts is not None
    count, last = len(book.trades), len(market.quotes) - 1
    firsts, lasts = np.zeros(count, np.int64), np.full(count, last)
    if isinstance(model, Diffusion) or any(quote.atm_alone for quote in market.quotes):
        return firsts, lasts
    years, terms = np.array([quote[:2] for quote in market.quotes]).T
    if np.any(np.diff(terms) < 0.0):
        return firsts, lasts
    lows, highs = np.full(count, last + 1), np.full(count, -1)

    def include(rows: Indices, quoted: Floats, times: Floats) -> None:
        np.minimum.at(lows, rows, np.clip(np.searchsorted(quoted, times - SAME_EXPIRY) - 1, 0, last))
        np.maximum.at(highs, rows, np.minimum(np.searchsorted(quoted, times + SAME_EXPIRY), last))

    if (options := book.positions.get("options")) is not None:
        maturities = book.trades["expiry"][options]
        include(options, years, book.expiries["years"][maturities])
        include(options, terms, book.expiries["settlement_years"][maturities])
        include(options, terms, book.countdowns["delivery_years"][maturities])
    if (payments := book.positions.get("payments")) is not None:
        include(payments["row"], terms, payments["settlement_years"])
        include(payments["row"], terms, payments["delivery_years"])
    is_bounded = np.isin(book.contracts.terms["family"], (OPTION, FORWARD, BALANCE)) & (highs >= 0)
    return np.where(is_bounded, lows, firsts), np.where(is_bounded, highs, lasts)


def changes_on_curves(
    today: Revalued, model: Model, curves: Sequence[Sequence[Quote]]
) -> tuple[Floats, Errors]:
    """[group, curve]: the change in price, in Ccy2, with each of `curves` in place of the market's quotes.

    The curves differ from those quotes in their rates alone. Only the trades that one can move are priced.
    """
    market, book = today.valuation.market, today.valuation.book
    assert book.contracts is not None
    firsts, lasts = _quotes_read(market, book, model)
    groups, errors = today.valuation.groups, Errors()
    changes = np.zeros((groups.max() + 1, len(curves)))
    for number, quotes in enumerate(curves):
        places = [place for place, quote in enumerate(quotes) if quote != market.quotes[place]]
        if places and len(rows := np.flatnonzero((firsts <= places[-1]) & (lasts >= places[0]))):
            bumped = market._replace(quotes=quotes)
            found = revalue(bumped, bind(book.contracts.take(rows), bumped), model)
            changes[:, number] = np.bincount(groups[rows], found.prices - today.prices[rows], len(changes))
            errors |= {rows.item(at): error for at, error in found.errors().items()}
    return changes, errors
