"""A slice of one pair's trades, and its pricing. Both can travel, so that any process may do the work."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from app.core.diffusion.meter import cost_left, metered
from app.core.diffusion.model import LocalStochasticVol
from app.core.diffusion.pricer import Result
from app.core.errors import InputError
from app.core.jit.compiled import Floats, Indices, Records
from app.core.market.surface import Market
from app.core.risk.band import Bands, measure_bands
from app.core.risk.book import Book, Model, price_book
from app.core.risk.strikes import vols_and_deltas
from app.core.vanna_volga.model import VannaVolga


class Terms(NamedTuple):
    """What all of a pair's slices share."""

    market: Market
    model: Model
    greeks: bool
    by_expiry: bool
    with_risk: bool
    band_models: tuple[VannaVolga, LocalStochasticVol] | None


class Slice(NamedTuple):
    terms: Terms
    rows: Indices
    expiries: Indices
    """Where `book`'s trades and expiries lie among the pair's."""
    book: Book
    allowance: float
    """What the limit on work had left when the slice was cut."""


class PricedSlice(NamedTuple):
    """Mostly as in `Valuation`."""

    rows: Indices
    expiries: Indices
    trades: Records
    fits: Records
    values: Records
    greeks: Floats
    results: Sequence[Result]
    by_quote: Floats | None
    at_strikes: Floats | None
    bands: Bands | None
    errors: dict[int, InputError]
    """By the pair's row."""


class Outcome(NamedTuple):
    pair: str
    priced: PricedSlice | InputError
    """An error is the whole pair's."""
    cost: float


MapSlices = Callable[[Callable[[Slice], Outcome], Iterable[Slice]], Iterator[Outcome]]
"""The built-in `map`, or one that spreads the work and keeps its order."""


def slices_of(book: Book, terms: Terms, least: int, most: int) -> Iterator[Slice]:
    """In order of expiry. Between `least` and `most` trades, a slice ends where an expiry does.

    So few expiries are fitted twice. The cuts depend on the book alone, and so do sums over the slices.
    """
    by_time = np.argsort(book.expiries["years"], kind="stable")
    ranks = np.argsort(by_time)[book.trades["expiry"]]
    order = np.argsort(
        ranks.astype(np.min_scalar_type(len(by_time))), kind="stable"
    )  # short keys sort quickly
    ends, first = np.cumsum(np.bincount(ranks)), 0
    while first < len(order):
        end = min(int(ends[np.searchsorted(ends, min(first + least, len(order)))]), first + most)
        rows, first = order[first:end], end
        trades = book.trades.take(rows)
        are_new = np.diff(ranks[rows], prepend=-1) > 0
        used, trades["expiry"] = ranks[rows[are_new]], np.cumsum(are_new) - 1
        yield Slice(terms, rows, by_time[used], Book(book.expiries.take(by_time[used]), trades), cost_left())


def _priced(part: Slice) -> PricedSlice:
    market, model, greeks, by_expiry, with_risk, band_models = part.terms
    found = price_book(market, part.book, model, greeks=greeks, by_expiry=by_expiry, thetas=with_risk)
    failed = np.flatnonzero(~found.values["priced"]).tolist()
    return PricedSlice(
        part.rows,
        part.expiries,
        found.book.trades,
        found.fits,
        found.values,
        found.greeks,
        found.results,
        found.by_quote,
        vols_and_deltas(found, model) if with_risk else None,
        measure_bands(market, part.book, *band_models) if band_models else None,
        {int(part.rows[at]): found.error(at) for at in failed},
    )


def price_slice(part: Slice) -> Outcome:
    """It changes nothing, so it can be done again if its worker is lost. The caller charges the cost."""
    priced: PricedSlice | InputError
    with metered(part.allowance):
        try:
            priced = _priced(part)
        except InputError as error:
            priced = error
        return Outcome(part.terms.market.pair.code, priced, part.allowance - cost_left())
