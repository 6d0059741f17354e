"""Sends a reply's headers and body in one write.

uvicorn writes them apart. A replica that was killed between the two would lose the request, as nginx
tries no other replica once it has headers. One write is also quicker than two.
"""

import asyncio
from typing import Any, cast

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol


class _JoiningTransport:
    """Holds headers until the next write, or the event loop's next turn. A stream is never held."""

    def __init__(self, transport: asyncio.Transport, loop: asyncio.AbstractEventLoop) -> None:
        self._transport, self._loop, self._held = transport, loop, b""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)

    def write(self, data: bytes) -> None:
        if self._held:
            data, self._held = self._held + data, b""
        elif data[:5] == b"HTTP/" and data[:12] != b"HTTP/1.1 100":
            self._held = data
            self._loop.call_soon(self.release)
            return
        self._transport.write(data)

    def release(self) -> None:
        if self._held and not self._transport.is_closing():
            self.write(b"")

    def close(self) -> None:
        self.release()
        self._transport.close()


class WholeReplies(HttpToolsProtocol):
    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self._joining = _JoiningTransport(transport, self.loop)
        super().connection_made(cast(asyncio.Transport, self._joining))

    def eof_received(self) -> None:
        self._joining.release()  # the event loop closes the socket itself once this returns
