"""Reads a book from JSON a few trades at a time, so that one bad trade spares the rest."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import jiter
import numpy as np
from pydantic import TypeAdapter

from app.core.errors import InputError
from app.core.jit.compiled import Indices
from app.schemas.batch import Batch
from app.schemas.book import Pricing
from app.schemas.limits import Limits
from app.schemas.streams import TRADES_AT_ONCE, Source, Unreadable
from app.schemas.validation import as_utf8, parse_json, validate
from app.sheets.formats.json_outline import outline_of

_BYTES_AT_ONCE, _LONGEST_TRADE = 2**20, 2**17
_POSITION = re.compile(r" at line \d+ column \d+")
_JSON_START = re.compile(rb'\s*(\{\s*["}]|\[\s*[{\]])')


class _Request(Pricing):
    """`PortfolioRequest`, with its markets and trades left to be checked one by one."""

    markets: list[object]
    trades: list[object]


_REQUEST = TypeAdapter(_Request)


def _one_trade(document: bytes, start: int, end: int, index: int, limits: Limits) -> Any:
    field = f"trades[{index}]"
    limits.check_part(end - start, "in one trade", field)
    text = document[start:end]
    if len(text.strip()) > _LONGEST_TRADE:  # listing the faults of such junk would take seconds
        message = f"This takes {len(text):,} bytes, far more than any trade. Check its brackets and fields."
        return Unreadable(None, [InputError(field, message, "limit_exceeded")])
    try:
        return jiter.from_json(text, catch_duplicate_keys=True)
    except ValueError as error:
        cause = _POSITION.sub("", str(error))[:200]
    try:
        data = jiter.from_json(text)
    except ValueError:
        # Broken syntax leaves in doubt where this trade ends and the next one starts.
        line = 1 + document.count(b"\n", 0, end - len(text.lstrip()))
        remedy = f"Check that the trade on line {line} and below is JSON, in UTF-8."
        if not text.strip():
            cause, remedy = "a comma has no trade beside it", f"Remove it, near line {line}."
        message = f"The JSON cannot be read: {cause}. {remedy}"
        raise InputError(field, message, "invalid_json") from None
    return Unreadable(data, [InputError(field, f"{cause}. Give each field once.", "invalid_json")])


def _chunk(document: bytes, cuts: Indices, first: int, limits: Limits) -> Batch | list[Any]:
    """The trades between these cuts, which start with the book's trade `first`."""

    def trade_at(at: int) -> Any:
        return _one_trade(document, int(cuts[at]) + 1, int(cuts[at + 1]), first + at, limits)

    if np.diff(cuts).max() <= _LONGEST_TRADE:
        text = b"".join((b"[", memoryview(document)[cuts[0] + 1 : cuts[-1]], b"]"))
        with suppress(ValueError):
            if chunk := Batch.of_json(text, trade_at) or jiter.from_json(
                text, catch_duplicate_keys=True, cache_mode="keys"
            ):
                return chunk
    return list(map(trade_at, range(len(cuts) - 1)))


def _chunks(document: bytes, cuts: Indices, limits: Limits) -> Iterator[Batch | list[Any]]:
    first = 0
    while first < len(cuts) - 1:
        fitting = int(np.searchsorted(cuts, cuts[first] + _BYTES_AT_ONCE, "right")) - 1
        last = max(min(first + TRADES_AT_ONCE, fitting), first + 1)
        yield _chunk(document, cuts[first : last + 1], first, limits)
        first = last


def _split(document: bytes, limits: Limits) -> tuple[Any, Source | None]:
    """The document with its list of trades emptied, and those trades."""
    outline = outline_of(document, "trades", limits.trades)
    if outline is None:
        limits.check_part(len(document), "outside a list called trades", "")
        return parse_json(document), None
    if not outline.closed:
        message = (
            "The JSON cannot be read: its list of trades never ends. Check that the document is whole, "
            "and that its quotes and brackets pair up."
        )
        raise InputError("", message, "invalid_json")
    limits.check_trades(outline.count)
    start, end = int(outline.cuts[0]) + 1, int(outline.cuts[-1])
    limits.check_part(len(document) - (end - start), "outside its trades", "markets")
    try:
        rest = parse_json(document[:start] + document[end:])
    except InputError:  # again with the trades' line breaks, so that the message has the true line
        rest = parse_json(document[:start] + b"\n" * document.count(b"\n", start, end) + document[end:])
    if outline.count == 1 and not document[start:end].strip(b" \t\r\n"):
        return rest, Source([], size=0)
    return rest, Source(_chunks(document, outline.cuts, limits), size=outline.count)


def _parsed(trades: list[Any], limits: Limits) -> Source:
    limits.check_trades(len(trades))
    return Source.of(trades)


def read_request(document: bytes, limits: Limits) -> tuple[Pricing, Source, Source]:
    """A whole `PortfolioRequest`: its options, markets and trades."""
    rest, trades = _split(as_utf8(document), limits)
    request = validate(_REQUEST, rest)
    return request, Source([request.markets]), trades or _parsed(request.trades, limits)


def is_json(text: bytes) -> bool:
    return _JSON_START.match(text) is not None


def _listed(data: Any, name: str) -> list[Any]:
    """A file holds a list, one item, or an object with the list under its name."""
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
        rest, trades = _split(text, limits)
    except InputError as error:
        raise error if error.field else error.under(name) from None
    items = _listed(rest, name)
    return Source([items]) if name == "markets" else trades or _parsed(items, limits)
