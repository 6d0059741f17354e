"""`with_model_risk`: each trade's measured band, and that of several together."""

from dataclasses import replace
from typing import Any

import numpy as np

from app.core.jit.compiled import Floats, Indices
from app.core.market.surface import Market
from app.core.risk import band
from app.core.risk.book import Book
from app.schemas.fields import Warnings, notice
from app.service.requests.models import ChosenModel

_NAMES = ("vanna_volga", "hybrid", "local_vol", "low", "high", "mixing")


class BookBands:
    """A book's bands, which `measure` fills in. The model must have been chosen `with_both`."""

    def __init__(self, market: Market, book: Book, model: ChosenModel) -> None:
        assert model.both is not None
        vanna_volga, hybrid, self._source = model.both
        if hybrid != model.core:
            hybrid = replace(hybrid, tolerance=band.QUICK_TOLERANCE)
        self._market, self._book, self.models = market, book, (vanna_volga, hybrid)
        by_expiry = np.array([hybrid.mixing_at(years) for years in book.expiries["years"].tolist()])
        self._mixings = by_expiry[book.trades["expiry"]]
        self._prices = np.full((len(book.trades), band.COLUMNS), np.nan)
        self.warnings: dict[int, Warnings] = {}
        """By row, to add to the trade's own."""

    def work(self) -> float:
        return band.work_of_bands(self._market, self._book, *self.models)

    def measure(self, rows: Indices, part: Book) -> None:
        """`part` holds those rows of the book."""
        self.keep(rows, band.measure_bands(self._market, part, *self.models))

    def keep(self, rows: Indices, measured: band.Bands) -> None:
        self._prices[rows], errors, notices = measured
        for at, found in notices.items():
            self.warnings[int(rows[at])] = [notice(code, f"In model_risk: {text}") for code, text in found]
        for at, error in errors.items():
            message = (
                f"model_risk is left out, here and in the total, as a model gave no price. {error.message}"
            )
            self.warnings[int(rows[at])] = [notice("model_risk_unmeasured", message)]

    def _described(self, prices: Floats, mixings: list[Any]) -> list[dict[str, Any] | None]:
        amounts = np.column_stack([prices[:, : band.LOCAL_VOL + 1], *band.spans(prices)])
        return [
            dict(zip(_NAMES, (*row, mixing), strict=True), mixing_source=self._source) if known else None
            for row, mixing, known in zip(
                amounts.tolist(), mixings, np.isfinite(prices.sum(axis=1)).tolist(), strict=True
            )
        ]

    def of_rows(self, rows: slice = slice(None)) -> list[dict[str, Any] | None]:
        """`ModelRisk`, or None for a trade that a model could not price."""
        return self._described(self._prices[rows], self._mixings[rows].tolist())

    def total(self, rows: Indices | slice = slice(None)) -> dict[str, Any] | None:
        """One mixing holds for all the trades at once, so they are added up before the span is taken."""
        mixings = np.unique(self._mixings[rows]).tolist()
        mixing = mixings[0] if len(mixings) == 1 else None
        return self._described(self._prices[rows].sum(axis=0, keepdims=True), [mixing])[0]
