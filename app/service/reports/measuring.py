"""The risks of one part of a book. Its groups are priced together, so that they share their smiles."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from app.core.jit.compiled import Floats, Indices
from app.core.market.term_structure import Quote
from app.core.portfolio.binding import bind
from app.core.risk.reports.barriers import Barriers, live_barriers
from app.core.risk.reports.expiries import Expiring, expiring_options
from app.core.risk.reports.revaluation import BY_EXPIRY, Errors, revalue
from app.core.risk.reports.sensitivities import changes_on_curves, spot_ladder
from app.core.risk.valuation import DELTA, group_sums
from app.service.book.groups import rows_by_group
from app.service.replies.doubts import window_vega_warnings
from app.service.reports.books import Doubts, Part

_CURVES_AROUND_AN_EXPIRY, _PRICINGS_OF_A_JUMP = 4, 2
_Entries = TypeVar("_Entries", Barriers, Expiring)


class Measured(NamedTuple):
    """One group's share of a part. `price`, `by_quote` and `rates` are in Ccy2 of the pair as written."""

    group: int
    pair: str
    price: float
    delta: float
    """In Ccy1 of the pair as it is written."""
    quoted_price: float
    """In Ccy2 of the quoted pair."""
    by_quote: Floats
    rates: Floats
    """The change in price on each of `Measuring.curves`."""
    ladder: Floats
    barriers: Barriers
    expiring: Expiring
    """In `barriers` and `expiring`, `rows` holds the trades' places in the book."""


class MeasuredPart(NamedTuple):
    """The result of measuring one part. Its errors are keyed by the trades' places in the book."""

    by_group: list[Measured]
    failures: Errors
    gaps: Errors
    """For trades that have a price and Greeks today, but none on one of the moved markets."""
    doubts: Doubts


class Measuring(NamedTuple):
    """The job of measuring one part's risk. It holds all that it needs, so that any process may do it."""

    part: Part
    groups: Indices
    """Each row's group in the book."""
    shifts: Floats
    """The ladder's relative moves of spot."""
    curves: Sequence[Sequence[Quote]]
    """The market's quotes after each bump of a rate."""
    expiry_days: int

    def work(self) -> float:
        part, curves = self.part, len(self.curves)
        prices = curves if part.is_slow else min(curves, _CURVES_AROUND_AN_EXPIRY)
        with_greeks = np.count_nonzero(self.shifts) + _PRICINGS_OF_A_JUMP
        return part.work(by_expiry=True) + with_greeks * part.work(greeks=True) + prices * part.work()

    def run(self) -> MeasuredPart:
        part, (numbers, groups) = self.part, np.unique(self.groups, return_inverse=True)
        market, model = part.market.core, part.model.core
        book = bind(part.contracts, market)
        today = revalue(market, book, model, BY_EXPIRY, groups)
        if failures := part.by_place(today.errors()):
            if not len(rows := np.flatnonzero(~np.isnan(today.prices))):
                return MeasuredPart([], failures, {}, [])
            rest = self._replace(part=part.take(rows), groups=self.groups[rows]).run()
            return rest._replace(failures=failures | rest.failures)

        def split(entries: _Entries) -> list[_Entries]:
            placed = entries._replace(rows=part.places[entries.rows])
            by_group = rows_by_group(groups[entries.rows], len(numbers))
            return [type(placed)._make(column[own] for column in placed) for own in by_group]

        valuation = today.valuation
        assert valuation.by_group is not None
        sums = group_sums(np.array([today.prices, valuation.greeks[:, DELTA], today.as_quoted()[0]]), groups)
        ladders, ladder_gaps = spot_ladder(today, model, self.shifts)
        rates, rate_gaps = changes_on_curves(today, model, self.curves)
        barriers, barrier_gaps = live_barriers(market, book, model)
        expiring = expiring_options(market, book, self.expiry_days)
        own_barriers, own_expiring = split(barriers), split(expiring)
        by_group = [
            Measured(
                group=number,
                pair=part.pair,
                price=sums.item(at, 0),
                delta=sums.item(at, 1),
                quoted_price=sums.item(at, 2),
                by_quote=valuation.by_group[at],
                rates=rates[at],
                ladder=ladders[at],
                barriers=own_barriers[at],
                expiring=own_expiring[at],
            )
            for at, number in enumerate(numbers.tolist())
        ]

        windows = part.places[valuation.values["has_window"]]
        doubts = [(each, windows) for each in window_vega_warnings(part.contracts.terms, valuation.values)]
        gaps = part.by_place(ladder_gaps | rate_gaps | barrier_gaps)
        return MeasuredPart(by_group, {}, gaps, doubts + part.doubts(today))
