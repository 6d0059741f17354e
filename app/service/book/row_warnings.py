"""The warnings of a pair's trades as one column, worked out once for each set of trades that must share them.

Each part repeats a part of `warnings_of`, and the tests hold a book's rows to the same trades priced alone.
"""

from collections.abc import Iterable
from datetime import date
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.core.jit.compiled import Indices, Records
from app.core.market.dates import PairDates
from app.core.market.moments import NEVER, NO_DAY
from app.core.portfolio.contracts import Contracts
from app.core.portfolio.states import CLOSED
from app.core.products import DAILY
from app.core.risk.book import Valuation
from app.schemas.coded import Coded, alike, coded, only
from app.schemas.fields import Warnings
from app.service.replies.desk import theta_warnings
from app.service.replies.doubts import doubts_by_row
from app.service.replies.rows import each_row, fit_rows, timings_of
from app.service.replies.warnings import (
    FAR_FROM_SPOT,
    is_near_a_barrier,
    maturity_warnings,
    note_warnings,
    trade_warnings,
)
from app.service.requests.market import MarketData
from app.service.requests.models import ChosenModel

_MATURITIES_AT_ONCE = 5000


def _distinct(by_kind: Iterable[Warnings], kinds: Indices) -> Coded:
    """With one code for the kinds whose warnings are the same."""
    found: dict[tuple[str, ...], tuple[int, Warnings]] = {}
    codes = [
        found.setdefault(tuple([each["message"] for each in own]), (len(found), own))[0] for own in by_kind
    ]
    return Coded([own for _, own in found.values()], np.array(codes)[kinds])


def _of_trades(valuation: Valuation, terms: Records, market: MarketData, model: ChosenModel) -> Coded:
    lives, values, spot = valuation.book.lives, valuation.values, market.core.spot
    is_far = np.zeros(len(terms), bool)
    for name in ("strike", "lower", "upper"):
        levels = terms[name].copy()  # It is compared four times, and a packed copy is quicker to read.
        is_far |= (
            (levels > 0.0)
            & (levels < np.inf)
            & ((levels <= spot / FAR_FROM_SPOT) | (levels >= spot * FAR_FROM_SPOT))
        )
    needs_grids = np.zeros(len(terms), bool)
    needs_grids[[row for row, note in valuation.notes.items() if note.needs_grids]] = True
    if (is_daily := terms["monitoring"] == DAILY).any():
        is_daily &= is_near_a_barrier(
            terms["lower"], terms["upper"], spot, valuation.fits["vol"][terms["maturity"]]
        )
    keys = [
        needs_grids,
        is_daily,
        *(values[name] for name in ("priced", "hit")),
        *(lives[name] for name in ("has_live_barrier", "needs_volatility")),
        *(coded(lives[name]).codes for name in ("doubtful_day", "missing_day") if lives[name].min() < NEVER),
        terms["trade_day"] != NO_DAY,
        terms["said_untouched"],
        (terms["maturity"] + 1) * values["smile_arbitrage"],
        only(is_far),
    ]
    firsts, kinds = alike(keys, len(terms))
    rows = each_row(valuation, firsts)
    return _distinct((trade_warnings(row, market, model) if row.value.priced else [] for row in rows), kinds)


def _keys_of_dates(contracts: Contracts, dates: PairDates) -> list[NDArray[Any]]:
    """By maturity. A warning of a day that is closed names it, so each such maturity is a kind of its own."""
    today, keys = dates.valuation.toordinal(), [Coded.of(contracts.cuts).codes]
    for given in (contracts.maturities["day"], contracts.maturities["delivery_day"]):
        days = np.where(given == NO_DAY, today, given)
        first = int(days.min())
        is_open = dates.business_days.open_between(first, int(days.max()))[days - first]
        years = (np.datetime64(date.min) + (days - 1)).astype("datetime64[Y]").astype(np.int64)
        keys += [given == NO_DAY, given == today, years - years.min(), only(~is_open & (given != NO_DAY))]
    return keys


def _kinds_of_maturities(valuation: Valuation, market: MarketData) -> Indices:
    """Numbers the maturities that agree in all that `maturity_warnings` looks at."""
    book, fits, quotes = valuation.book, valuation.fits, market.core.quotes
    years, delivery = book.expiries["years"], book.countdowns["delivery_years"]
    settlement = book.expiries["settlement_years"]
    names_quotes = fits["extrapolated"] | quotes[0].atm_alone | quotes[-1].atm_alone
    keys = [
        *(fits[name] * names_quotes for name in ("earlier", "later")),
        *(fits[name] for name in ("extrapolated", "falling_variance", "replaced", "pillars_in_order")),
        *(years > 0.0, years < quotes[0].years),
        *(delivery > 0.0, delivery < quotes[0].settlement_years, delivery > quotes[-1].settlement_years),
        *(delivery < settlement, delivery > settlement),
    ]
    if market.dates and book.contracts:
        keys += _keys_of_dates(book.contracts, market.dates)
    return alike(keys, len(years))[1]


def _of_maturities(valuation: Valuation, terms: Records, market: MarketData) -> Coded:
    lives = valuation.book.lives
    flags = lives["needs_volatility"], lives["status"] == CLOSED
    firsts, kinds = alike([_kinds_of_maturities(valuation, market)[terms["maturity"]], *flags], len(terms))

    def of_some(rows: Indices) -> Iterable[Warnings]:
        places = terms["maturity"][rows]
        columns = timings_of(valuation.book, places), fit_rows(valuation.fits.take(places))
        return (
            maturity_warnings(market, *each)
            for each in zip(*columns, *(flag[rows].tolist() for flag in flags), strict=True)
        )

    parts = np.split(firsts, range(_MATURITIES_AT_ONCE, len(firsts), _MATURITIES_AT_ONCE))
    return _distinct(chain.from_iterable(map(of_some, parts)), kinds)


def warnings_by_row(
    valuation: Valuation,
    market: MarketData,
    model: ChosenModel,
    *,
    with_thetas: bool,
    more: dict[int, Warnings],
) -> Coded:
    """`more` has further ones, by row."""
    assert valuation.book.contracts is not None
    terms, values = valuation.book.contracts.terms, valuation.values
    of_notes = {row: note_warnings(note) for row, note in valuation.notes.items() if note.warnings}
    parts = [
        _of_trades(valuation, terms, market, model),
        _of_maturities(valuation, terms, market),
        Coded.sparse(of_notes, len(terms), []),
        doubts_by_row(terms, values),
    ]
    if with_thetas:
        firsts, kinds = alike([np.isnan(values["theta_per_day"] + values["theta_overnight"])], len(terms))
        parts.append(Coded([theta_warnings(row.value) for row in each_row(valuation, firsts)], kinds))
    return Coded.combined(lambda *lists: list(chain(*lists)), *parts, Coded.sparse(more, len(terms), []))
