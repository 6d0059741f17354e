"""A target, a leverage or a knock-in level as the unknown of a search."""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from app.core.errors import InputError
from app.core.jit.compiled import Floats, Records
from app.core.market.surface import Market, smiles_at
from app.core.portfolio.binding import Book
from app.core.risk.book import Model
from app.core.risk.levels import copies, work_of_copies
from app.core.risk.solve import Goal, Trial

TermName = Literal["target", "leverage", "knock_in_level"]
LEVERAGES = 1e-3, 100.0
_WIDEST_DEVIATIONS = 6.0


class UnknownTerm(NamedTuple):
    field: TermName
    """Of `Contract`."""
    market: Market
    legs: list[int]

    @property
    def name(self) -> str:
        return self.field.replace("knock_in_", "knock-in ")

    def scan(self, book: Book, goal: Goal) -> Floats:
        levels = self._usual_levels(book)
        lowest, highest = goal.lowest or levels[0], goal.highest or levels[-1]
        if not lowest < highest:
            message = (
                f"A search for the {self.name} runs from {levels[0]:.8g} to {levels[-1]:.8g}. Give both "
                "ends, or neither."
            )
            raise InputError(f"solve_for.{'min' if goal.lowest else 'max'}_level", message)
        return np.unique([lowest, highest, *levels[(lowest < levels) & (levels < highest)]])

    def _usual_levels(self, book: Book) -> Floats:
        """Few are needed: the price is linear in the leverage, and turns seldom in the others."""
        if self.field == "leverage":
            return np.array(LEVERAGES)
        assert book.contracts is not None
        terms, spot = book.contracts.terms[self.legs], self.market.spot
        expiries = book.expiries[terms["maturity"]]
        vols = smiles_at(self.market, expiries, flat=True)[1]["vol"]
        reach = _WIDEST_DEVIATIONS * float(np.clip(vols * np.sqrt(expiries["years"]), 1e-4, 1.0).max())
        strike, side = float(terms["strike"][0]), float(terms["side"][0])
        reach += abs(math.log(strike / spot))
        if self.field == "knock_in_level":
            return np.sort(strike * np.exp(-side * reach * np.linspace(0.0, 1.0, 8) ** 2))
        fixings = max(len(book.contracts.schedules[place].maturities) for place in terms["schedule"].tolist())
        return spot * reach * np.geomspace(1e-4, fixings, 16)

    def trials(self, terms: Records, levels: Floats) -> Iterator[Trial]:
        if len(levels):
            copied = copies(terms, len(levels))
            copied[self.field] = levels[:, None]
            yield Trial(levels, self.market, copied)

    def work(self, book: Book, count: int, model: Model, *, greeks: bool) -> float:
        return work_of_copies(self.market, book, count, model, greeks=greeks)
