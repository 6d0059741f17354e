"""What a price or a structure has only on request: its model risk, and its bid and offer."""

from typing import Any

import numpy as np

from app.core.errors import InputError
from app.core.risk.book import Book, price_book
from app.core.risk.two_way import two_way_work
from app.core.risk.work import within_work
from app.schemas.fields import Warnings
from app.schemas.limits import Limits
from app.schemas.price import ExtraOptions
from app.schemas.two_way import TwoWayRequest
from app.service.replies.band import BookBands
from app.service.replies.two_way import GroupQuotes, two_way_error
from app.service.requests.market import MarketData
from app.service.requests.models import ChosenModel
from app.service.requests.spreads import read_widths


def quote_structure(
    asked: TwoWayRequest, market: MarketData, book: Book, model: ChosenModel, limits: Limits
) -> tuple[GroupQuotes, GroupQuotes]:
    """With each leg as a group of its own, and with all of them as one group."""
    widths, count = read_widths(asked, market), len(book.trades)
    work = two_way_work(market.core, book, model.core, asked.barrier_shift)
    limits.check_work(min(count, 2) * work, "two_way")
    try:
        with within_work(limits.work):
            mid = price_book(market.core, book, model.core, groups=np.arange(count))
            legs = GroupQuotes(mid, market, model.core, widths)
            return legs, GroupQuotes(mid.as_one_group(), market, model.core, widths) if count > 1 else legs
    except InputError as error:
        raise two_way_error(error) from None


class Extras:
    """Of a book whose trades all have a price."""

    def __init__(
        self, asked: ExtraOptions, market: MarketData, book: Book, model: ChosenModel, limits: Limits
    ) -> None:
        self._bands = BookBands(market.core, book, model) if asked.with_model_risk else None
        if self._bands:
            limits.check_work(self._bands.work(), "with_model_risk")
            with within_work(limits.work):
                self._bands.measure(np.arange(len(book.trades)), book)
        self._of_legs: GroupQuotes | None = None
        self._of_total: GroupQuotes | None = None
        if asked.two_way:
            self._of_legs, self._of_total = quote_structure(asked.two_way, market, book, model, limits)

    def add_to_leg(self, reply: dict[str, Any], row: int) -> None:
        if self._bands:
            if band := self._bands.of_rows(slice(row, row + 1))[0]:
                reply["model_risk"] = band
            reply["warnings"] += self._bands.warnings.get(row, ())
        if self._of_legs:
            reply["two_way"], warnings = self._of_legs.of_group(row)
            reply["warnings"] += warnings

    def add_to_total(self, total: dict[str, Any]) -> Warnings:
        if self._bands and (band := self._bands.total()):
            total["model_risk"] = band
        if self._of_total is None:
            return []
        total["two_way"], warnings = self._of_total.of_group(0)
        return warnings
