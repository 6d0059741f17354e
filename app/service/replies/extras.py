"""What a price or a structure has only on request: its model risk, and its bid and offer."""

from typing import Any

import numpy as np

from app.core.portfolio.contracts import Contracts
from app.core.risk.book import Book
from app.core.risk.two_way import two_way_work
from app.core.risk.work import within_work
from app.schemas.fields import Warnings
from app.schemas.limits import Limits
from app.schemas.price import ExtraOptions
from app.service.replies.band import BookBands
from app.service.replies.two_way import two_way
from app.service.requests.market import MarketData
from app.service.requests.models import ChosenModel


class Extras:
    """Of a book whose trades all have a price."""

    def __init__(
        self, asked: ExtraOptions, market: MarketData, book: Book, model: ChosenModel, limits: Limits
    ) -> None:
        assert book.contracts is not None
        self._two_way, self._market, self._contracts = asked.two_way, market, book.contracts
        self._model, self._limits = model, limits
        self._bands = BookBands(market.core, book, model) if asked.with_model_risk else None
        if asked.two_way and len(book.trades) > 1:  # each leg alone, and then all of them netted
            work = two_way_work(market.core, book, model.core, asked.two_way.barrier_shift)
            limits.check_work(2.0 * work, "two_way")
        if self._bands:
            limits.check_work(self._bands.work(), "with_model_risk")
            with within_work(limits.work):
                self._bands.measure(np.arange(len(book.trades)), book)

    def add_to_leg(self, reply: dict[str, Any], row: int) -> None:
        if self._bands:
            if band := self._bands.of_rows(slice(row, row + 1))[0]:
                reply["model_risk"] = band
            reply["warnings"] += self._bands.warnings.get(row, ())
        if self._two_way:
            reply["warnings"] += self._add_two_way(reply, self._contracts.take([row]))

    def add_to_total(self, total: dict[str, Any]) -> Warnings:
        if self._bands and (band := self._bands.total()):
            total["model_risk"] = band
        return self._add_two_way(total, self._contracts)

    def _add_two_way(self, reply: dict[str, Any], contracts: Contracts) -> Warnings:
        if self._two_way is None:
            return []
        reply["two_way"], warnings = two_way(
            self._two_way, self._market, contracts, self._model, self._limits
        )
        return warnings
