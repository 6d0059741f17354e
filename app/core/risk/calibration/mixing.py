"""The hybrid's mixing that minimises ε: one for all quotes, or one for each expiry.

Prices are smooth in the mixing. So a spline through a few quick trials stands in for the model, and
full prices then correct the spline at its own best point, until that point stays put.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from app.core.diffusion.model import LocalStochasticVol
from app.core.errors import InputError
from app.core.jit.compiled import Floats, Indices
from app.core.market.surface import Market
from app.core.risk.book import Book, Valuation, price_book
from app.core.risk.calibration.targets import Targets, require_quotes_priced
from app.core.risk.work import work_of

_SCAN, _SCAN_TOLERANCE = (0.0, 0.25, 0.5, 0.75, 1.0), 1e-3
_CANDIDATES = np.arange(2001) / 2000
_MOST_CORRECTIONS = 4
_SETTLED = 7e-4
_LEAST_EFFECT = 1e-3
"""Of a trade's largest leg: prices that move less between mixings 0 and 1 cannot tell them apart."""


class Fitted(NamedTuple):
    """The mixing of some quotes."""

    rows: Indices
    mixing: float
    low: float
    high: float
    """With `low`, the ends of the mixings that add under 1 to ε."""


class MixingFit(NamedTuple):
    model: LocalStochasticVol
    valuation: Valuation
    """The quoted trades under `model`."""
    groups: list[Fitted]
    """By rising expiry. One whose prices do not depend on the mixing is left out."""


def mixing_work(market: Market, book: Book) -> float:
    quick = work_of(market, book, LocalStochasticVol(1.0, tolerance=_SCAN_TOLERANCE), greeks=False)
    return len(_SCAN) * quick + _MOST_CORRECTIONS * work_of(
        market, book, LocalStochasticVol(1.0), greeks=False
    )


class _Splines:
    """Each quote's price as a function of the mixing."""

    def __init__(self, market: Market, book: Book, targets: Targets) -> None:
        models = (LocalStochasticVol(mixing, tolerance=_SCAN_TOLERANCE) for mixing in _SCAN)
        trials = [require_quotes_priced(price_book(market, book, model, explain=True)) for model in models]
        prices = np.array([trial.values["price"] for trial in trials])
        largest = [max((abs(part.price) for part in each.parts), default=0.0) for each in trials[0].accounts]
        self.informative = np.ptp(prices, axis=0) > _LEAST_EFFECT * np.array(largest)
        self._residuals, self._targets = CubicSpline(_SCAN, targets.residuals(prices))(_CANDIDATES), targets

    def best(self, rows: Indices) -> Fitted:
        errors = np.sum(self._residuals[:, rows] ** 2, axis=1)
        near = _CANDIDATES[errors <= errors.min() + 1.0]
        return Fitted(rows, float(_CANDIDATES[errors.argmin()]), float(near[0]), float(near[-1]))

    def correct(self, fitted: Fitted, prices: Floats) -> None:
        """Makes the group's splines pass through `prices`, which are at its mixing."""
        rows, at = fitted.rows, np.searchsorted(_CANDIDATES, fitted.mixing)
        self._residuals[:, rows] += self._targets.residuals(prices)[rows] - self._residuals[at, rows]


def best_mixing(market: Market, book: Book, targets: Targets, *, by_expiry: bool) -> MixingFit:
    """A trade that cannot be priced raises. A trade has its expiry's mixing, so expiries are fitted apart."""
    splines, years = _Splines(market, book, targets), book.expiries["years"][book.trades["expiry"]]
    if not splines.informative.any():
        message = (
            "These prices do not depend on the mixing. Give one-touches with barriers that spot may well "
            "reach, on a market with a smile."
        )
        raise InputError("quotes", message, "mixing_not_determined")
    expiries = np.unique(years[splines.informative]).tolist()
    grouped = [np.flatnonzero(years == each) for each in expiries] if by_expiry else [np.arange(len(years))]
    groups = [splines.best(rows) for rows in grouped]
    for _ in range(_MOST_CORRECTIONS):
        mixings = [group.mixing for group in groups]
        model = LocalStochasticVol(tuple(zip(expiries, mixings, strict=True)) if by_expiry else mixings[0])
        fit = MixingFit(model, require_quotes_priced(price_book(market, book, model)), groups)
        for group in groups:
            splines.correct(group, fit.valuation.values["price"])
        # A mixing that has settled is kept as it is, and with it the model's cached fit.
        moved = [(old, splines.best(old.rows)) for old in groups]
        groups = [new if abs(new.mixing - old.mixing) > _SETTLED else old for old, new in moved]
        if [group.mixing for group in groups] == mixings:
            break
    return fit
