"""Sorts a book's trades by pair, and keeps the errors of those that cannot be priced."""

import re
import sys
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from app.core.errors import InputError
from app.core.jit.compiled import Indices, Records
from app.core.products import TRADE
from app.core.stopping import stop_if_abandoned
from app.schemas.batch import AMOUNTS, Batch
from app.schemas.book import Pricing
from app.schemas.fields import Warnings, notice
from app.schemas.market import Market
from app.schemas.problems import InputErrors, each_of
from app.schemas.quick import quick_trade
from app.schemas.streams import Failed, FieldError, Refusal, Source, Unreadable
from app.schemas.trades import LONGEST_ID, Trade
from app.schemas.validation import tidy_pair, validate, without_nulls
from app.service.book.followers import Accepted, Followers
from app.service.book.grand_total import rates_into
from app.service.requests.market import read_market
from app.service.requests.models import model_in_request
from app.service.requests.pair_order import turned_round
from app.service.requests.trades import BookBuilder, pack_trade

Progress = Callable[[str, float, float | None], None]
"""Told the stage, how much of it is done, and out of how much."""
_REFUSED = -1
_MARKET: TypeAdapter[Market] = TypeAdapter(Market)
_TRADE: TypeAdapter[Trade] = TypeAdapter(Trade)
_PAIR = re.compile("[A-Z]{6}")
_NO_RECORD = bytes(TRADE.itemsize)


@dataclass
class PairBook:
    """The trades that are written on one pair."""

    pair: str
    slot: int
    """Among the pairs of the book."""
    quoted_as: str
    """Its market's pair: its own, or the inverse."""
    position: int
    """Of that market, among the markets."""
    builder: BookBuilder | None = None
    refusal: Refusal | None = None
    """Why none of its trades can be priced."""
    accepted: int = 0
    refused: int = 0
    """Of its trades, while they were read."""


def _text_in(data: Any, name: str) -> str | None:
    data = data.data if isinstance(data, Unreadable) else data
    value = data.get(name) if isinstance(data, dict) else None
    return value if isinstance(value, str) and len(value) <= LONGEST_ID else None


def _pair_in(data: Any) -> str | None:
    code = tidy_pair(_text_in(data, "pair") or "")
    return code if _PAIR.fullmatch(code) else None


def _has_null_amount(data: Any) -> bool:
    return type(data) is dict and {data[name] is None for name in AMOUNTS if name in data} == {True}


def _no_market(pair: str | None) -> InputError:
    if pair is None:
        return InputError("pair", "In a book this field is required, such as EURUSD. Add it.")
    return InputError("pair", f"There is no market for {pair}. Add one, or check the pair.", "no_market")


def _checked(schema: TypeAdapter[Any], data: Any, field: str) -> Any:
    if isinstance(data, Unreadable):
        raise InputErrors(data.errors)
    return validate(schema, data, field)


class Intake:
    """Keeps a trade as an id, a slot and a packed record, so that a large book stays small."""

    def __init__(
        self, pricing: Pricing, markets: Source, trades: Source, progress: Progress = lambda *_: None
    ) -> None:
        if pricing.model is not None:
            model_in_request(pricing.model)  # one that contradicts itself is refused before the long part
        self.pricing, self.progress = pricing, progress
        self.books: dict[str, PairBook] = {}
        self.ids: list[str | None] = []
        self._slots = array("q")
        """By trade: its pair's slot, or _REFUSED."""
        self.failures: dict[int, Failed] = {}
        self._locate_market, self._locate_trade = markets.locate, trades.locate
        self.market_notes, self.notes, self.carried = markets.notes, trades.notes, trades.carried
        self._read_markets(markets)
        self._markets = [book.builder.market for book in self.books.values() if book.builder]
        spots = {market.core.pair: market.core.spot for market in self._markets}
        self.rates = rates_into(pricing.report_currency, spots) if pricing.report_currency else {}
        """Into the report's currency."""
        self._null_amounts, self._followers = 0, Followers()
        for chunk in trades.chunks:
            stop_if_abandoned()
            if len(chunk):
                self._read_batch(Batch.of(chunk))
            progress("Reading", len(self.ids), trades.size)
        del self._followers  # it holds the builders, which pricing lets go of
        self.failures = dict(sorted(self.failures.items()))
        self.warnings: Warnings = [*markets.warnings, *trades.warnings, *self._own_warnings()]
        self.pairs = [*{book.quoted_as: None for book in self.books.values() if book.accepted}]
        """Those of the markets that need a model."""

    def _located(self, error: InputError) -> Sequence[InputError]:
        locate = self._locate_market if error.field.startswith("markets") else self._locate_trade
        return [locate(each) for each in each_of(error)]

    def _refusal(self, error: InputError) -> Refusal:
        errors = [FieldError(each.field, sys.intern(each.message)) for each in self._located(error)]
        return Refusal(error.code, errors[0].field, errors[0].message, errors)

    def _read_markets(self, markets: Source) -> None:
        errors: list[InputError] = []
        for position, data in enumerate(chain.from_iterable(markets.chunks)):
            field, pair = f"markets[{position}]", _pair_in(data)
            if pair in self.books:
                message = f"markets[{self.books[pair].position}] is {pair} too. Give each pair one market."
                raise InputError(f"{field}.pair", message, "duplicate_market")
            try:
                market = read_market(_checked(_MARKET, without_nulls(data), field), field)
                pair = market.core.pair.code
                self.books[pair] = PairBook(pair, position, pair, position, BookBuilder(market))
            except InputError as error:
                if pair is None:  # there is no telling whose trades it should fail
                    raise InputErrors(self._located(error)) from None
                self.books[pair] = PairBook(pair, position, pair, position, refusal=self._refusal(error))
                errors = errors or list(self._located(error))
        if not any(book.builder for book in self.books.values()):
            raise InputErrors(
                errors or [InputError("markets", "There is no market. Give one for each pair.")]
            )

    def _read_batch(self, batch: Batch) -> None:
        first, firsts = len(self.ids), batch.firsts
        self.ids += batch.ids
        null_amounts = np.array(list(map(_has_null_amount, batch.examples)))
        self._null_amounts += int(null_amounts[batch.kinds].sum())
        accepted, records, slots = self._read_in_full(batch.examples, first + firsts)
        (records, in_doubt), slots = self._followers.follow(batch, accepted, records), slots[batch.kinds]
        if len(rows := np.flatnonzero(in_doubt)):
            _, records[rows], slots[rows] = self._read_in_full(
                map(batch.trade_at, rows.tolist()), first + rows
            )
        self._slots.frombytes(slots.tobytes())
        books = list(self.books.values())
        for slot in np.flatnonzero(np.bincount(slots[slots != _REFUSED])).tolist():
            book, rows = books[slot], np.flatnonzero(slots == slot)
            assert book.builder is not None
            book.builder.extend(records.take(rows))
            book.accepted += len(rows)

    def _read_in_full(
        self, trades: Iterable[Any], places: Indices
    ) -> tuple[list[Accepted | None], Records, Indices]:
        """With each one's record and slot."""
        accepted: list[Accepted | None] = [None] * len(places)
        records, slots = [_NO_RECORD] * len(places), [_REFUSED] * len(places)
        for at, (place, data) in enumerate(zip(places.tolist(), map(without_nulls, trades), strict=True)):
            field = f"trades[{place}]"
            try:
                trade = quick_trade(data) or _checked(_TRADE, data, field)
                if (book := self.books.get(trade.pair or "") or self._inverse_book(trade.pair)) is None:
                    raise _no_market(trade.pair).under(field)
                if book.builder is not None:
                    records[at] = pack_trade(*book.builder.terms_of(trade, field))
                    accepted[at], slots[at], self.ids[place] = (book.builder, trade), book.slot, trade.id
                elif book.refusal is not None:
                    self._refuse(place, data, book.refusal)
            except InputError as error:
                self._refuse(place, data, self._refusal(error))
        return accepted, np.frombuffer(b"".join(records), TRADE), np.array(slots, np.int64)

    def _inverse_book(self, pair: str | None) -> PairBook | None:
        """Opens one for a pair that has none, if its inverse has a market."""
        if pair is None or (quoted := self.books.get(pair[3:] + pair[:3])) is None:
            return None
        builder = quoted.builder and BookBuilder(turned_round(quoted.builder.market))
        book = PairBook(pair, len(self.books), quoted.pair, quoted.position, builder, quoted.refusal)
        return self.books.setdefault(pair, book)

    def _refuse(self, place: int, data: Any, refusal: Refusal) -> None:
        failed = self.failures[place] = Failed(_text_in(data, "id"), _pair_in(data), refusal)
        self.ids[place] = failed.id
        if book := self.books.get(failed.pair or "") or self._inverse_book(failed.pair):
            book.refused += 1

    def _own_warnings(self) -> Warnings:
        needed = {book.quoted_as for book in self.books.values() if book.refused}
        warnings = [
            notice("unusable_market", f"No trade needs {book.pair}, whose market is refused: {why.message}")
            for book in self.books.values()
            if (why := book.refusal) and book.quoted_as not in needed
        ]
        if self._null_amounts:
            message = (
                f"In {self._null_amounts:,} of the trades the notional or payout is null, so the price is "
                "for an amount of 1. Fill them in."
            )
            warnings.append(notice("default_amount", message))
        if len(days := sorted({market.dates.valuation for market in self._markets if market.dates})) > 1:
            message = f"The markets' valuation dates run from {days[0]} to {days[-1]}. Check for a stale one."
            warnings.append(notice("valuation_dates_differ", message))
        if strays := len(self.failures) - sum(book.refused for book in self.books.values()):
            message = f"No total counts {strays:,} of the failed trades, as they name no pair with a market."
            warnings.append(notice("trades_without_market", message))
        return warnings

    def places_of(self, book: PairBook) -> Indices:
        """Where the pair's accepted trades lie in the whole book."""
        return np.flatnonzero(np.frombuffer(self._slots, np.int64) == book.slot)

    def fail(self, book: PairBook, place: int, error: InputError) -> None:
        """For an accepted trade. The core's paths start with `market`, `trade` or `model`."""
        owner, dot, rest = error.field.partition(".")
        owner = {"market": f"markets[{book.position}]", "trade": f"trades[{place}]"}.get(owner, owner)
        refusal = self._refusal(InputError(owner + dot + rest, error.message, error.code))
        self.failures[place] = Failed(self.ids[place], book.pair, refusal)
