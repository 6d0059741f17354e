"""The pricing step that every report repeats. A trade that fails has NaN, so that no sum can hide it."""

from typing import NamedTuple

import numpy as np

from app.core.diffusion.meter import OverBudgetError
from app.core.errors import InputError
from app.core.jit.compiled import Floats, Indices
from app.core.market.surface import Market
from app.core.portfolio.binding import Book
from app.core.risk.book import price_book
from app.core.risk.valuation import DELTA, GREEKS, Model, Valuation, Wanted
from app.core.stopping import stop_if_abandoned

GAMMA = GREEKS.index("gamma")
Errors = dict[int, InputError]
"""By row."""
PRICES, ALL_GREEKS = Wanted(), Wanted(greeks=True)
DELTA_AND_GAMMA, BY_EXPIRY = Wanted(greeks=True, spot_only=True), Wanted(greeks=True, by_expiry=True)


class Revalued(NamedTuple):
    valuation: Valuation
    prices: Floats
    """By row, in Ccy2 of the pair as it is written."""

    def errors(self) -> Errors:
        return {row: self.valuation.error(row) for row in np.flatnonzero(np.isnan(self.prices)).tolist()}

    def as_quoted(self) -> Floats:
        """[3, row]: price, delta and gamma in the quoted pair's terms. The valuation must have Greeks."""
        valuation, prices = self.valuation, self.prices
        spots, deltas, gammas = valuation.book.trades["spot"], *valuation.greeks[:, [DELTA, GAMMA]].T
        columns = [prices, deltas, gammas]
        if valuation.market.inverted:
            columns = [prices / spots, prices - spots * deltas, spots**3 * gammas]
        return np.where(np.isnan(prices), np.nan, columns)


def revalue(
    market: Market, book: Book, model: Model, wanted: Wanted = PRICES, groups: Indices | None = None
) -> Revalued:
    """As `price_book`, but a model that cannot be used on this market fails each row and raises nothing."""
    stop_if_abandoned()
    try:
        valuation = price_book(market, book, model, groups=groups, **wanted._asdict())
    except OverBudgetError:
        raise
    except InputError as error:
        valuation = Valuation.of_nothing(market, book, wanted, groups)
        valuation.values["priced"] = False
        valuation.model_errors.update(dict.fromkeys(range(len(book.trades)), error))
    return Revalued(valuation, np.where(valuation.values["priced"], valuation.values["price"], np.nan))
