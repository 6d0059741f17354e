"""Reads a book from JSON a few trades at a time, so that one bad trade spares the rest."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import jiter
import msgspec
from pydantic import TypeAdapter

from app.core.errors import InputError
from app.schemas.batch import Chunk
from app.schemas.book import Pricing
from app.schemas.limits import Limits
from app.schemas.streams import TRADES_AT_ONCE, Source, Unreadable
from app.schemas.trade_columns import TradeColumns
from app.schemas.validation import as_utf8, parse_json, validate
from app.sheets.formats.json_trades import Document, find_trades, offset_in

_BYTES_AT_ONCE, _LONGEST_TRADE = 2**20, 2**17
_POSITION = re.compile(r" at line \d+ column \d+")
_JSON_START = re.compile(rb'\s*(\{\s*["}]|\[\s*[{\]])')


class _Request(Pricing):
    """`PortfolioRequest`, with its markets and trades left to be checked one by one."""

    markets: list[object]
    trades: list[object]


_REQUEST = TypeAdapter(_Request)


def _one_trade(document: Document, trade: msgspec.Raw, index: int, limits: Limits) -> Any:
    """The trade as plain data, or `Unreadable`. jiter reads it, because it can refuse a repeated key."""
    field = f"trades[{index}]"
    limits.check_part(len(trade), "in one trade", field)
    if len(trade) > _LONGEST_TRADE:  # listing all the faults of such a trade would take seconds
        message = f"This takes {len(trade):,} bytes, far more than any trade. Check its brackets and fields."
        return Unreadable(None, [InputError(field, message, "limit_exceeded")])
    text = bytes(trade)
    try:
        return jiter.from_json(text, catch_duplicate_keys=True)
    except ValueError as error:
        cause = _POSITION.sub("", str(error))[:200]
    try:
        data = jiter.from_json(text)
    except ValueError:
        line = 1 + document.count(b"\n", 0, offset_in(document, trade))
        remedy = f"Check that the trade on line {line} and below is JSON, in UTF-8."
        raise InputError(field, f"The JSON cannot be read: {cause}. {remedy}", "invalid_json") from None
    return Unreadable(data, [InputError(field, f"{cause}. Give each field once.", "invalid_json")])


def _span(document: Document, trades: list[msgspec.Raw]) -> slice:
    """Where these neighbouring trades lie in the document."""
    return slice(offset_in(document, trades[0]), offset_in(document, trades[-1]) + len(trades[-1]))


def _chunk(document: Document, trades: list[msgspec.Raw], first: int, limits: Limits) -> Chunk:
    """`first` is the index in the book of the first of these trades."""

    def trade_at(at: int) -> Any:
        return _one_trade(document, trades[at], first + at, limits)

    if max(map(len, trades)) <= _LONGEST_TRADE:
        text = b"".join((b"[", memoryview(document)[_span(document, trades)], b"]"))
        with suppress(ValueError):
            return TradeColumns.of_json(text, trade_at) or jiter.from_json(
                text, catch_duplicate_keys=True, cache_mode="keys"
            )
    return list(map(trade_at, range(len(trades))))


def _chunks(document: Document, trades: list[msgspec.Raw], limits: Limits) -> Iterator[Chunk]:
    """Each has at most `TRADES_AT_ONCE` trades, and fewer if they are long."""
    first = 0
    while some := trades[first : first + TRADES_AT_ONCE]:
        while len(some) > 1 and (span := _span(document, some)).stop - span.start > _BYTES_AT_ONCE:
            some = some[: len(some) // 2]
        yield _chunk(document, some, first, limits)
        first += len(some)


def split_book(text: bytes, limits: Limits) -> tuple[Any, Source | None]:
    """The document with its list of trades emptied, and those trades. None if it has none."""
    document, trades = find_trades(text, limits)
    if not trades:
        limits.check_part(len(document), "outside a list called trades", "")
        return parse_json(text), None
    limits.check_trades(len(trades))
    start, end, _ = _span(document, trades).indices(len(document))
    limits.check_part(len(document) - (end - start), "outside its trades", "markets")
    try:
        rest = parse_json(text[:start] + text[end:])
    except InputError:  # again with the trades' line breaks, so that the message has the true line
        rest = parse_json(text[:start] + b"\n" * document.count(b"\n", start, end) + text[end:])
    return rest, Source(_chunks(document, trades, limits), size=len(trades))


def _parsed(trades: list[Any], limits: Limits) -> Source:
    limits.check_trades(len(trades))
    return Source.of(trades)


def read_request(document: bytes, limits: Limits) -> tuple[Pricing, Source, Source]:
    """A whole `PortfolioRequest`: its options, markets and trades."""
    rest, trades = split_book(as_utf8(document), limits)
    request = validate(_REQUEST, rest)
    return request, Source([request.markets]), trades or _parsed(request.trades, limits)


def is_json(text: bytes) -> bool:
    return _JSON_START.match(text) is not None


def _listed(data: Any, name: str) -> list[Any]:
    """The items of a file, which holds a list, one item, or an object with the list under `name`."""
    if isinstance(data, list):
        return data
    if name not in data:
        return [data]
    if data.keys() - {"markets", "trades"}:
        message = "This file may hold markets and trades only. Give the model and the rest as options."
        raise InputError(name, message)
    if not isinstance(data[name], list):
        raise InputError(name, "Must be a list, in square brackets.")
    return list(data[name])


def read_json_file(text: bytes, name: str, limits: Limits) -> Source:
    """`name` is `markets` or `trades`. `text` is UTF-8, and `is_json`."""
    if name == "trades" and text.lstrip().startswith(b"["):
        text = b'{"trades":%b}' % text
    try:
        rest, trades = split_book(text, limits)
    except InputError as error:
        raise error if error.field else error.under(name) from None
    items = _listed(rest, name)
    return Source([items]) if name == "markets" else trades or _parsed(items, limits)
