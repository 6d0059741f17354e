"""A slice of one pair's trades, and its pricing. Both can travel, so that any process may do the work."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from app.core.diffusion.meter import cost_left, metered
from app.core.diffusion.model import LocalStochasticVol
from app.core.errors import InputError
from app.core.jit.compiled import Floats, Indices, Records
from app.core.market.surface import Market
from app.core.portfolio.binding import bind
from app.core.portfolio.contracts import Contracts
from app.core.risk.band import Bands, measure_bands
from app.core.risk.book import Model, price_book
from app.core.risk.strikes import vols_and_deltas
from app.core.risk.valuation import Note
from app.core.vanna_volga.model import VannaVolga


class PairPricing(NamedTuple):
    """What all of a pair's slices share."""

    market: Market
    model: Model
    greeks: bool
    by_expiry: bool
    thetas: bool
    at_strikes: bool
    band_models: tuple[VannaVolga, LocalStochasticVol] | None


class Slice(NamedTuple):
    pricing: PairPricing
    rows: Indices
    """Where its contracts lie among the pair's."""
    contracts: Contracts
    groups: Indices | None
    """If risk is wanted by group, each contract's, counted among the groups that the slice has."""
    allowance: float
    """What the limit on work had left when the slice was cut."""


class PricedSlice(NamedTuple):
    """The fields mean what they do in `Valuation`. `notes` and `errors` are by the pair's row."""

    rows: Indices
    fits: Records
    values: Records
    greeks: Floats
    by_group: Floats | None
    notes: dict[int, Note]
    errors: dict[int, InputError]
    at_strikes: Floats | None
    bands: Bands | None


class Outcome(NamedTuple):
    pair: str
    priced: PricedSlice | InputError
    """An error is the whole pair's."""
    cost: float


MapSlices = Callable[[Callable[[Slice], Outcome], Iterable[Slice]], Iterator[Outcome]]
"""The built-in `map`, or one that spreads the work and keeps its order."""


def rows_of_slices(contracts: Contracts, least: int, most: int) -> Iterator[Indices]:
    """In order of maturity. Between `least` and `most` trades, a slice ends where a maturity does.

    So few smiles are fitted twice. The cuts depend on the book alone, and so do sums over the slices.
    """
    maturities = contracts.terms["maturity"]
    short_keys = maturities.astype(np.min_scalar_type(len(contracts.maturities)))  # They sort more quickly.
    order, ends, first = np.argsort(short_keys, kind="stable"), np.cumsum(np.bincount(maturities)), 0
    while first < len(order):
        end = min(int(ends[np.searchsorted(ends, min(first + least, len(order)))]), first + most)
        yield order[first:end]
        first = end


def _priced(part: Slice) -> PricedSlice:
    (market, model, greeks, by_expiry, thetas, at_strikes, band_models), rows = part.pricing, part.rows
    book = bind(part.contracts, market)
    found = price_book(
        market, book, model, greeks=greeks, by_expiry=by_expiry, thetas=thetas, groups=part.groups
    )
    return PricedSlice(
        rows,
        found.fits,
        found.values,
        found.greeks,
        found.by_group,
        {rows.item(at): note for at, note in found.notes.items()},
        {rows.item(at): found.error(at) for at in np.flatnonzero(~found.values["priced"]).tolist()},
        vols_and_deltas(market, book) if at_strikes else None,
        measure_bands(market, book, *band_models) if band_models else None,
    )


def price_slice(part: Slice) -> Outcome:
    """It changes nothing, so it can be done again if its worker is lost. The caller charges the cost."""
    priced: PricedSlice | InputError
    with metered(part.allowance):
        try:
            priced = _priced(part)
        except InputError as error:
            priced = error
        return Outcome(part.pricing.market.pair.code, priced, part.allowance - cost_left())
