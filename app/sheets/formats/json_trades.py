"""Finds the trades in a large JSON book. msgspec checks the syntax, and builds none of them."""

import re
from collections.abc import Iterator
from itertools import count

import msgspec
import numpy as np

from app.core.errors import InputError
from app.schemas.limits import Limits

_MOST_UNCOUNTED = 2**21
"""A list of this many items takes about 120 MB. A longer one is counted before it is kept."""
_UP_TO_NOT_A_NUMBER = re.compile(rb'((?:[^"NI]++|"(?:[^"\\]++|\\.)*+"?){0,9999}+)(NaN|Infinity)?', re.DOTALL)
_BYTE = re.compile(r" \(byte (\d+)\)")


Document = bytes | bytearray


class _Book(msgspec.Struct):
    trades: list[msgspec.Raw] = []


def offset_in(document: Document, trade: msgspec.Raw) -> int:
    """Where a trade starts. A `Raw` is a view of the document, and not a copy."""
    return int(np.frombuffer(trade, np.uint8).ctypes.data - np.frombuffer(document, np.uint8).ctypes.data)


def _check_count(document: Document, limits: Limits) -> None:
    """Stops at the first trade over the limit. Otherwise a body of `{},{},...` could take gigabytes."""
    numbers: Iterator[int] = count(1)

    class Counted(msgspec.Struct, gc=False):
        def __post_init__(self) -> None:
            if next(numbers) > limits.trades:
                raise OverflowError

    book = msgspec.defstruct("Book", [("trades", list[Counted | None], [])])
    try:
        found = len(msgspec.json.decode(document, type=book).trades)  # type: ignore[attr-defined]
    except OverflowError:
        found = limits.trades + 1
    except msgspec.ValidationError as error:
        message = f"A book of this size must be a list of objects under the name trades. {error}."
        raise InputError("trades", message) from None
    limits.check_trades(found, "trades or more")


def _trades(document: Document, limits: Limits) -> list[msgspec.Raw]:
    if len(document) > 2 * _MOST_UNCOUNTED and document.count(b",") > max(_MOST_UNCOUNTED, limits.trades):
        _check_count(document, limits)
    try:
        return msgspec.json.decode(document, type=_Book).trades
    except msgspec.ValidationError:
        return []


def _syntax_error(document: bytes, error: Exception) -> InputError:
    cause = str(error).removeprefix("JSON is malformed: ")
    if place := _BYTE.search(cause):
        line = 1 + document.count(b"\n", 0, int(place[1]))
        cause = f"{_BYTE.sub('', cause)}, on line {line}"
    elif "truncated" in cause:
        cause = "EOF comes too early, so a list, an object or a text never ends"
    remedy = "Check that the document is whole, and that its quotes, commas and brackets are in place."
    return InputError("", f"The JSON cannot be read: {cause}. {remedy}", "invalid_json")


def _trades_despite_nan(document: bytes, limits: Limits) -> tuple[Document, list[msgspec.Raw]]:
    """Python and pandas write NaN and Infinity. msgspec refuses them, but they must fail only their trades.

    So the trades are found in a copy that has digits in their place. The copy then gets the true text back.
    """
    copy = bytearray(_UP_TO_NOT_A_NUMBER.sub(lambda run: run[1] + b"1" * len(run[2] or b""), document))
    trades = _trades(copy, limits)
    copy[:] = document
    return copy, trades


def find_trades(document: bytes, limits: Limits) -> tuple[Document, list[msgspec.Raw]]:
    """The items of the list `trades`, unparsed, and the document that they are views of.

    There are none unless the document is an object with such a list.
    """
    try:
        try:
            return document, _trades(document, limits)
        except msgspec.DecodeError:
            return _trades_despite_nan(document, limits)
    except (msgspec.DecodeError, RecursionError) as error:
        raise _syntax_error(document, error) from None
