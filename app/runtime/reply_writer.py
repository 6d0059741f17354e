"""What uvicorn writes a connection's replies to, in place of the bare transport."""

import asyncio
from contextlib import suppress

from uvicorn.protocols.http.httptools_impl import RequestResponseCycle

_START_OF_ANY_REPLY = b"HTTP/1.1 "
_PROBE_SECONDS = 0.1
_LINGER_SECONDS = 5.0


class ReplyWriter:
    def __init__(self, transport: asyncio.Transport, loop: asyncio.AbstractEventLoop) -> None:
        self._transport, self._loop, self.is_closing = transport, loop, transport.is_closing
        self.running: RequestResponseCycle | None = None
        """The request that is being answered, or was answered last."""
        self.is_lingering = False
        """Whether the last reply has been sent, so that whatever still arrives is to be dropped."""
        self._headers_are_of: RequestResponseCycle | None = None
        self._held_headers, self._bytes_sent_ahead = b"", 0

    def write(self, data: bytes) -> None:
        """Holds a reply's headers back until the first piece of its body.

        nginx tries no other replica once it has headers. A replica that was killed between the two writes
        would therefore lose the request.
        """
        running, data, self._bytes_sent_ahead = self.running, data[self._bytes_sent_ahead :], 0
        assert running is not None
        are_headers = running.response_started and running is not self._headers_are_of
        if are_headers and running.scope["method"] != "HEAD":
            self._held_headers, self._headers_are_of = data, running
        else:
            self._transport.write(self._held_headers + data)
            self._held_headers = b""

    def close(self) -> None:
        """Lingers if the client is still sending. Closing would reset it, and it would lose the reply."""
        if self.running and self.running.more_body and self.running.response_complete:
            self.is_lingering = True
            with suppress(OSError, RuntimeError):  # the client may just have left
                self._transport.write_eof()
            self._loop.call_later(_LINGER_SECONDS, self._transport.close)
        else:
            self._transport.close()

    def probe(self) -> None:
        """Finds out whether a client that has stopped sending has also left. Only a failed write shows that.

        So the bytes with which every reply starts are sent ahead, one at a time.
        """
        byte = _START_OF_ANY_REPLY[self._bytes_sent_ahead :][:1]
        if byte and self.running and not (self.running.response_started or self.is_closing()):
            self._bytes_sent_ahead += 1
            self._transport.write(byte)
            self._loop.call_later(_PROBE_SECONDS, self.probe)
