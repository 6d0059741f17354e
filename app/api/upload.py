"""Holds a request's body to a size and a pace as it arrives."""

import asyncio
from time import monotonic

from starlette.types import Message, Receive

from app.api.errors import ApiError
from app.api.heavy import take_place
from app.api.service import Service
from app.runtime.trace import Trace

LARGE_BYTES = 2**18
"""A larger body makes a request heavy, whatever its route."""
_LEAST_BYTES_A_SECOND = 100_000


class Upload:
    __slots__ = ("_is_book", "_receive", "_received", "_service", "_started", "_trace", "_whole")

    def __init__(self, service: Service, trace: Trace, receive: Receive, path: str) -> None:
        self._service, self._trace, self._receive = service, trace, receive
        self._is_book = path.startswith("/v1/portfolio")
        self._started, self._received, self._whole = monotonic(), 0, False

    def admit(self, size: int) -> None:
        """`size` is what the client declares, or what has arrived so far."""
        settings = self._service.settings
        limit = settings.max_book_bytes if self._is_book else settings.max_body_bytes
        if size > limit:
            setting = "VV_MAX_BOOK_BYTES" if self._is_book else "VV_MAX_BODY_BYTES"
            message = f"The body is over {limit:,} bytes ({setting}). Send less, or raise that setting."
            raise ApiError(413, "body_too_large", message)
        if size > LARGE_BYTES and not self._trace.has_heavy_place:
            take_place(self._service)
            self._trace.has_heavy_place = True

    async def receive(self) -> Message:
        if self._whole:  # a streamed reply listens for the client's leaving
            return await self._receive()
        patience = self._service.settings.upload_timeout_seconds
        behind = monotonic() - self._started - self._received / _LEAST_BYTES_A_SECOND
        try:
            async with asyncio.timeout(patience - max(behind, 0.0)):
                message = await self._receive()
        except TimeoutError:
            cause = (
                f"The body stalled for {patience:g} s (VV_UPLOAD_TIMEOUT_SECONDS), or fell that far behind "
                f"{_LEAST_BYTES_A_SECOND:,} bytes a second. Send it again, or raise that setting."
            )
            raise ApiError(408, "upload_timeout", cause, {"Connection": "close"}) from None
        self._received += len(message.get("body", b""))
        self._whole = not message.get("more_body", False)
        self.admit(self._received)
        return message
