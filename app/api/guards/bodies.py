"""Holds a body to a size and a pace as it arrives, and its JSON to a depth and a length.

Validation alone would list every fault in a huge document.
"""

import asyncio
import math
from time import monotonic
from typing import Any

from starlette.requests import ClientDisconnect
from starlette.types import Message, Receive

from app.api.guards.compression import GZIP_START, Unpacker
from app.api.guards.errors import ApiError
from app.api.guards.places import take_place
from app.api.state import State
from app.core.errors import InputError
from app.runtime.trace import Trace
from app.schemas.limits import check_limit
from app.schemas.validation import parse_json
from app.settings import Settings

LARGE_BYTES = 2**18
"""A larger body makes a request heavy, whatever its route."""
_LEAST_BYTES_A_SECOND = 100_000

_MOST_FIELDS = 256
"""More than any object of the API can have."""
_SAMPLE_ITEMS = 20


class Upload:
    """A request's body as it arrives, held to its limits and unpacked if it is gzipped."""

    def __init__(self, state: State, trace: Trace, receive: Receive, path: str, has_arrived: bool) -> None:
        self._state, self._trace, self._receive, self._has_arrived = state, trace, receive, has_arrived
        self._is_book = path.startswith("/v1/portfolio")
        self._limit = state.settings.max_book_bytes if self._is_book else state.settings.max_body_bytes
        self._started, self._received, self._unpacked, self._whole = monotonic(), 0, 0, False
        self._unpacker: Unpacker | None = None

    def admit(self, size: int) -> None:
        """`size` is what the client declares, or what has arrived so far."""
        if size > (limit := self._limit):
            setting = "VV_MAX_BOOK_BYTES" if self._is_book else "VV_MAX_BODY_BYTES"
            message = f"The body is over {limit:,} bytes ({setting}). Send less, or raise that setting."
            raise ApiError(413, "body_too_large", message)
        if size > LARGE_BYTES and not self._trace.has_heavy_place:
            take_place(self._state)
            self._trace.has_heavy_place = True

    async def receive(self) -> Message:
        if self._whole:  # long work and a streamed reply listen for the client's leaving
            return await self._receive()
        if self._unpacker and self._unpacker.has_piece:
            await asyncio.sleep(0)  # other requests get their turn
        else:
            message = await (self._receive() if self._has_arrived else self._receive_in_time())
            self._note_arrival(message)
        if self._unpacker and self._unpacker.has_piece:
            message = self._unpacker.piece()
            self._unpacked += len(message["body"])
            self.admit(self._unpacked)
        self._whole = not message.get("more_body", False)
        return message

    async def _receive_in_time(self) -> Message:
        patience = self._state.settings.upload_timeout_seconds
        behind = monotonic() - self._started - self._received / _LEAST_BYTES_A_SECOND
        try:
            async with asyncio.timeout(patience - max(behind, 0.0)):
                return await self._receive()
        except TimeoutError:
            cause = (
                f"The body stalled for {patience:g} s (VV_UPLOAD_TIMEOUT_SECONDS), or fell that far behind "
                f"{_LEAST_BYTES_A_SECOND:,} bytes a second. Send it again, or raise that setting."
            )
            raise ApiError(408, "upload_timeout", cause, {"Connection": "close"}) from None

    def _note_arrival(self, message: Message) -> None:
        body = message.get("body", b"")
        if not self._received and body.startswith(GZIP_START):
            self._unpacker = Unpacker()
        self._received += len(body)
        self.admit(self._received)
        if self._unpacker and message["type"] == "http.request":
            self._unpacker.feed(message)


async def read_body(receive: Receive, enough: float = math.inf) -> bytes:
    """Stops once it has more than `enough`. Starlette's reader is slower, and keeps the body to the end."""
    chunks, size, more = [], 0, True
    while more and size <= enough:
        message = await receive()
        if message["type"] != "http.request":
            raise ClientDisconnect
        chunks.append(message.get("body", b""))
        size, more = size + len(chunks[-1]), message.get("more_body", False)
    return b"".join(chunks)


def _check(value: Any, depth: int, field: str, settings: Settings) -> None:
    check_limit(depth, settings.max_depth, "or more levels of nesting", "VV_MAX_DEPTH", field)
    if isinstance(value, list):
        check_limit(len(value), settings.max_list_items, "items in one list", "VV_MAX_LIST_ITEMS", field)
        for index, item in enumerate(value):
            if isinstance(item, (dict, list)):
                _check(item, depth + 1, f"{field}[{index}]", settings)
    elif isinstance(value, dict):
        if len(value) > _MOST_FIELDS:
            message = f"This object has {len(value):,} fields. Remove those that /docs does not list."
            raise InputError(field, message, "limit_exceeded")
        for name, item in value.items():
            if isinstance(item, (dict, list)):
                _check(item, depth + 1, f"{field}.{ascii(name[:60])[1:-1]}".removeprefix("."), settings)


def sample_of(value: Any) -> Any:
    """The same document with only the start of each list, in which wholesale junk shows cheaply."""
    if isinstance(value, list):
        return [sample_of(item) for item in value[:_SAMPLE_ITEMS]]
    if isinstance(value, dict):
        return {name: sample_of(item) for name, item in value.items()}
    return value


def parse_within_limits(document: bytes, settings: Settings) -> Any:
    # Counting bytes gives upper bounds at next to no cost, and spares the usual request the walk.
    values, containers = document.count(b",") + 1, document.count(b"{") + document.count(b"[")
    check_limit(max(values, containers), settings.max_json_values, "JSON values", "VV_MAX_JSON_VALUES", "")
    data = parse_json(document)
    if containers > settings.max_depth or values > _MOST_FIELDS or values > settings.max_list_items:
        _check(data, 1, "", settings)
    return data
