"""Options under the models that have a closed form: Vanna-Volga and Black-Scholes."""

from typing import NamedTuple

import numpy as np

from app.core import products
from app.core.jit.compiled import Floats, Indices, Records
from app.core.jit.records import row_reader, zeroed
from app.core.market.surface import Market, blocks_of_expiries, smiles_at
from app.core.market.term_structure import DIRECTIONS_BY_EXPIRY, DIRECTIONS_FOR_GREEKS, FIRST_DIRECTION
from app.core.portfolio.binding import Book
from app.core.products import LEG, MAX_LEGS, leg_rows
from app.core.risk.accounts import account_of_legs
from app.core.risk.valuation import GREEKS, QUOTE_RISKS, Precision, Valuation, Wanted
from app.core.vanna_volga.explain import EXPLANATION, Explanation
from app.core.vanna_volga.legs import PART, Part
from app.core.vanna_volga.model import BlackScholes, VannaVolga, settings_of
from app.core.vanna_volga.pricer import price_trades

_DOUBLE, _WINDOW, _AT_HIT, _GREEKS, _SMILE = 3.0, 30.0, 3.0, 12.0, 20.0
"""Units of work. The first four multiply that of a single barrier's price, and the last is for each
expiry."""
_part_rows, _explanation_rows = row_reader(Part), row_reader(Explanation)


class Workings(NamedTuple):
    """What the kernel keeps of each row if it is asked to. A row's `Value.legs` says how many legs it has."""

    legs: Records
    parts: Records
    explanations: Records

    @classmethod
    def for_rows(cls, count: int) -> "Workings":
        return cls(zeroed(LEG, count, MAX_LEGS), zeroed(PART, count, MAX_LEGS), zeroed(EXPLANATION, count))


_NO_WORKINGS = Workings.for_rows(0)


def add_accounts(valuation: Valuation, workings: Workings) -> None:
    values, flats = valuation.values, _explanation_rows(workings.explanations)
    counts, hits = values["legs"].tolist(), values["hit"].tolist()
    for row in valuation.book.positions["options"].tolist():
        legs, parts = (
            leg_rows(workings.legs[row, : counts[row]]),
            _part_rows(workings.parts[row, : counts[row]]),
        )
        was_hit = bool(hits[row] or valuation.accounts[row].touch_probability)
        valuation.accounts[row] = account_of_legs(legs, parts, flats[row], was_hit)


def _add_to_neighbours(valuation: Valuation, rows: Indices, greeks: Floats) -> None:
    """A trade's risk falls on the two quotes around its expiry.

    `greeks` ends with the earlier quote's share of each risk.
    """
    assert valuation.by_group is not None
    rows = rows[valuation.values["priced"][rows]]
    groups, maturities, greeks = valuation.groups[rows], valuation.book.trades["expiry"][rows], greeks[rows]
    count, quotes, _ = valuation.by_group.shape
    earlier, later = (groups * quotes + valuation.fits[name][maturities] for name in ("earlier", "later"))
    for offset, risk in enumerate(QUOTE_RISKS):
        whole, share = greeks[:, GREEKS.index(risk)], greeks[:, len(GREEKS) + offset]
        sums = np.bincount(earlier, share, count * quotes) + np.bincount(later, whole - share, count * quotes)
        valuation.by_group[:, :, offset] += sums.reshape(count, quotes)


class ClosedForm(NamedTuple):
    model: VannaVolga | BlackScholes

    @property
    def uses_smile(self) -> bool:
        return not isinstance(self.model, BlackScholes)

    @property
    def follows_atm(self) -> bool:
        return True

    def run_kernel(self, start: Valuation, wanted: Wanted, workings: Workings) -> Valuation:
        """Prices the options, and fills `workings` if it has room."""
        market, book, values, greeks = start.market, start.book, start.values, start.greeks
        directions = DIRECTIONS_FOR_GREEKS if wanted.greeks and not wanted.spot_only else 0
        if wanted.by_expiry:
            directions = DIRECTIONS_BY_EXPIRY
            greeks = np.zeros((len(values), FIRST_DIRECTION + directions))
        settings, options, all_fits = settings_of(self.model), book.positions["options"], []
        for first, expiries, rows in blocks_of_expiries(book.expiries, book.trades["expiry"], options):
            smiles, fits = smiles_at(
                market, expiries, directions=directions, flat=not self.uses_smile, for_prices=True
            )
            price_trades(settings, smiles, fits, first, book.trades, rows, values, greeks, *workings)
            all_fits.append(fits)
        valuation = start._replace(fits=np.concatenate(all_fits) if first else fits)
        if wanted.by_expiry:
            _add_to_neighbours(valuation, options, greeks)
            return valuation._replace(greeks=greeks[:, : len(GREEKS)])
        return valuation

    def value(self, start: Valuation, wanted: Wanted) -> Valuation:
        workings = Workings.for_rows(len(start.values)) if wanted.explain else _NO_WORKINGS
        valuation = self.run_kernel(start, wanted, workings)
        if wanted.explain:
            add_accounts(valuation, workings)
        return valuation

    def work(self, market: Market, book: Book, wanted: Wanted) -> float:
        trades = book.trades
        units = np.where((trades["lower"] > 0.0) & (trades["upper"] < np.inf), _DOUBLE, 1.0)
        units *= np.where((trades["start"] > 0.0) | (trades["end"] < np.inf), _WINDOW, 1.0)
        units *= np.where(
            (trades["product"] == products.TOUCH_AT_HIT) | (trades["rebate"] != 0.0), _AT_HIT, 1.0
        )
        work = float(units[book.positions["options"]].sum()) + _SMILE * len(book.expiries)
        return work * (_GREEKS if wanted.greeks else 1.0)

    def precision(self, market: Market, book: Book) -> Precision:
        return Precision()


FLAT = ClosedForm(BlackScholes())
