"""Reads a book into a `Portfolio` and a `MarketSet`, and keeps the errors of the trades that are refused."""

import re
import sys
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from pydantic import TypeAdapter

from app.core.errors import InputError
from app.core.jit.compiled import Indices, Records
from app.core.jit.records import zeroed
from app.core.market.market_set import MarketSet
from app.core.portfolio.binding import bind
from app.core.portfolio.contracts import CONTRACT, Portfolio
from app.core.portfolio.faults import binding_errors
from app.core.stopping import stop_if_abandoned
from app.schemas.batch import Batch, Chunk, in_batches
from app.schemas.book import Pricing
from app.schemas.coded import Coded
from app.schemas.fields import Warnings, notice
from app.schemas.market import Market
from app.schemas.problems import InputErrors, each_of
from app.schemas.streams import Failed, FieldError, Refusal, Source, Unreadable
from app.schemas.trade_columns import AMOUNTS
from app.schemas.trades import LONGEST_ID, Trade
from app.schemas.validation import tidy_pair, validate, without_nulls
from app.service.book.followers import Example, Followers
from app.service.book.grand_total import conversion_rates, cross_warnings
from app.service.requests.market import MarketData, read_market
from app.service.requests.models import model_in_request
from app.service.requests.pair_order import turned_round
from app.service.requests.trades import BookBuilder, pack_contract

Progress = Callable[[str, float, float | None], None]
"""Told the stage, how much of it is done, and out of how much."""
_REFUSED = -1
_MARKET: TypeAdapter[Market] = TypeAdapter(Market)
_TRADE: TypeAdapter[Trade] = TypeAdapter(Trade)
_PAIR = re.compile("[A-Z]{6}")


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
    market: MarketData | None = None
    """Turned round if the trades are on its inverse."""
    refusal: Refusal | None = None
    """Why none of its trades can be priced."""
    accepted: int = 0
    refused: int = 0
    """Of its trades, while they were read."""


class _Read(NamedTuple):
    """A batch that has been read."""

    first: int
    """The place of its first trade in the book."""
    contracts: Records
    slots: Indices
    """Each trade's `PairBook.slot`, or _REFUSED."""


def _of_slot(batches: Sequence[_Read], slot: int) -> tuple[Records, Indices]:
    """One pair's contracts, and their places in the book."""
    rows = [np.flatnonzero(batch.slots == slot) for batch in batches]
    count, start = sum(map(len, rows)), 0
    terms, places = zeroed(CONTRACT, count), np.empty(count, np.int64)
    for batch, own in zip(batches, rows, strict=True):
        span, start = slice(start, start + len(own)), start + len(own)
        batch.contracts.take(own, out=terms[span], mode="clip")  # The default mode copies twice.
        places[span] = batch.first + own
    return terms, places


def _text_in(data: Any, name: str) -> str | None:
    data = data.data if isinstance(data, Unreadable) else data
    value = data.get(name) if isinstance(data, dict) else None
    return value if isinstance(value, str) and len(value) <= LONGEST_ID else None


def _pair_in(data: Any) -> str | None:
    code = tidy_pair(_text_in(data, "pair") or "")
    return code if _PAIR.fullmatch(code) else None


def _tags_in(data: Any) -> dict[str, str] | None:
    """As much of a refused trade's tags as can be read, so that its group is known to lack it."""
    data = data.data if isinstance(data, Unreadable) else data
    tags = data.get("tags") if isinstance(data, dict) else None
    if not isinstance(tags, dict):
        return None
    return {
        str(name): str(value) for name, value in tags.items() if isinstance(value, str | int | float)
    } or None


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
    """A book that has been read. Pricing changes nothing in it, so it can be priced any number of times.

    A trade is kept as an id and a packed contract, so that a large book stays small.
    """

    def __init__(
        self, pricing: Pricing, markets: Source, trades: Source, progress: Progress = lambda *_: None
    ) -> None:
        if pricing.model is not None:
            model_in_request(pricing.model)  # one that contradicts itself is refused before the long part
        self.pricing, self.progress = pricing, progress
        self.books: dict[str, PairBook] = {}
        self.ids: list[str | None] = []
        self.tags: list[dict[str, str] | None] = []
        """These two are by trade, in the order sent."""
        self.failures: dict[int, Failed] = {}
        self._locate_market, self._locate_trade = markets.locate, trades.locate
        self.market_notes, self.notes, self.carried = markets.notes, trades.notes, trades.carried
        self._read_markets(markets)
        self.markets = MarketSet(book.market.core for book in self.books.values() if book.market)
        self.rates = (
            conversion_rates(self.markets, pricing.report_currency) if pricing.report_currency else {}
        )
        """Into the report's currency."""
        self._builders: dict[str, BookBuilder] = {}
        self._null_amounts = 0
        self.portfolio = self._read_trades(trades)
        self.failures = dict(sorted(self.failures.items()))
        self.warnings: Warnings = [*markets.warnings, *trades.warnings, *self._own_warnings()]
        self.pairs = {book.quoted_as: False for book in self.books.values() if book.accepted}
        """Those of the markets that need a model, each with whether it has slow trades."""
        for pair, contracts in self.portfolio.contracts.items():
            self.pairs[self.books[pair].quoted_as] |= contracts.has_slow_trades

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
                self.books[pair] = PairBook(pair, position, pair, position, market)
            except InputError as error:
                if pair is None:  # there is no telling whose trades it should fail
                    raise InputErrors(self._located(error)) from None
                self.books[pair] = PairBook(pair, position, pair, position, refusal=self._refusal(error))
                errors = errors or list(self._located(error))
        if not any(book.market for book in self.books.values()):
            raise InputErrors(
                errors or [InputError("markets", "There is no market. Give one for each pair.")]
            )

    def _chunks(self, trades: Source) -> Iterator[Chunk]:
        done = 0
        for chunk in trades.chunks:
            stop_if_abandoned()
            yield chunk
            done += len(chunk)
            self.progress("Reading", done, trades.size)

    def _read_trades(self, trades: Source) -> Portfolio:
        followers, known = Followers(), dict[Hashable, tuple[Example, bool]]()
        batches = [self._read_batch(batch, followers, known) for batch in in_batches(self._chunks(trades))]
        contracts, places = {}, {}
        for book in self.books.values():
            terms, own = _of_slot(batches, book.slot)
            if len(own):
                contracts[book.pair] = self._builders.pop(book.pair).contracts(terms).in_order_of_expiry()
                places[book.pair], book.accepted = own, len(own)
        return Portfolio(contracts, places)

    def _read_batch(
        self, batch: Batch, followers: Followers, known: dict[Hashable, tuple[Example, bool]]
    ) -> _Read:
        """Reads one batch's contracts. `known` has the examples of earlier batches, by their shapes."""
        first, read = len(self.ids), dict[int, Example | None]()
        self.ids += batch.ids
        found = []
        for row, shape in zip(batch.firsts.tolist(), batch.shapes or [None] * len(batch.firsts), strict=True):
            if (each := known.get(shape)) is None:
                data = batch.trade_at(row)
                read[row] = example = self._read_in_full(data, first + row)
                if example and shape:
                    known[shape] = example, _has_null_amount(data)
            found.append(each or (example, _has_null_amount(data)))
        examples, null_amounts = zip(*found, strict=True)
        self._null_amounts += int(np.array(null_amounts)[batch.kinds].sum())

        by_row = Coded.of_one_type(examples)[batch.kinds]
        records, tags, in_doubt = followers.follow(batch, by_row)
        slots = by_row.map(lambda example: example.slot if example else _REFUSED).array()
        self.tags += tags.tolist()
        for row in np.flatnonzero(in_doubt).tolist():
            if row not in read:
                read[row] = self._read_in_full(batch.trade_at(row), first + row)
        for row, example in read.items():
            slots[row], self.tags[first + row] = (
                (example.slot, example.trade.tags) if example else (_REFUSED, None)
            )
        accepted = {row: example.record for row, example in read.items() if example}
        records.put(list(accepted), np.frombuffer(b"".join(accepted.values()), CONTRACT))
        return _Read(first, records, slots)

    def _read_in_full(self, data: Any, place: int) -> Example | None:
        """None if the trade is refused."""
        stop_if_abandoned()
        data, field = without_nulls(data), f"trades[{place}]"
        try:
            trade = _checked(_TRADE, data, field)
            if (book := self.books.get(trade.pair or "") or self._inverse_book(trade.pair)) is None:
                raise _no_market(trade.pair).under(field)
            if book.market is not None:
                builder = self._builders.get(book.pair) or self._builders.setdefault(
                    book.pair, BookBuilder(book.market)
                )
                record, self.ids[place] = pack_contract(*builder.contract_of(trade, field)), trade.id
                return Example(builder, trade, record, book.slot)
            assert book.refusal is not None
            self._refuse(place, data, book.refusal)
        except InputError as error:
            self._refuse(place, data, self._refusal(error))
        return None

    def _inverse_book(self, pair: str | None) -> PairBook | None:
        """Opens one for a pair that has none, if its inverse has a market."""
        if pair is None or (quoted := self.books.get(pair[3:] + pair[:3])) is None:
            return None
        market = quoted.market and turned_round(quoted.market)
        book = PairBook(pair, len(self.books), quoted.pair, quoted.position, market, quoted.refusal)
        return self.books.setdefault(pair, book)

    def _refuse(self, place: int, data: Any, refusal: Refusal) -> None:
        failed = self.failures[place] = Failed(_text_in(data, "id"), _pair_in(data), refusal, _tags_in(data))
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
        if (
            len(days := sorted({market.dates.valuation for market in self.markets.values() if market.dates}))
            > 1
        ):
            message = f"The markets' valuation dates run from {days[0]} to {days[-1]}. Check for a stale one."
            warnings.append(notice("valuation_dates_differ", message))
        if strays := len(self.failures) - sum(book.refused for book in self.books.values()):
            message = f"No total counts {strays:,} of the failed trades, as they name no pair with a market."
            warnings.append(notice("trades_without_market", message))
        return warnings + cross_warnings(self.markets)

    def failure(self, pair: str, place: int, error: InputError) -> Failed:
        """For an accepted trade that has no price. The core's paths start with `market`, `trade` or
        `model`."""
        owner, dot, rest = error.field.partition(".")
        owner = {"market": f"markets[{self.books[pair].position}]", "trade": f"trades[{place}]"}.get(
            owner, owner
        )
        return Failed(
            self.ids[place],
            pair,
            self._refusal(InputError(owner + dot + rest, error.message, error.code)),
            self.tags[place],
        )

    def refusals(self) -> list[Refusal]:
        """All that is known without pricing: of the markets, and of the trades as they are read and bound."""
        failures = dict(self.failures)
        for pair, contracts in self.portfolio.contracts.items():
            market, places = self.markets.of_pair(pair), self.portfolio.places[pair].tolist()
            for row, error in binding_errors(market, bind(contracts, market)).items():
                failures[places[row]] = self.failure(pair, places[row], error)
        of_markets = [book.refusal for book in self.books.values() if book.refusal]
        return of_markets + [failures[place].error for place in sorted(failures)]
