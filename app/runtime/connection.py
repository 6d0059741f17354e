"""A client's connection: uvicorn's, but for whole replies, declined upgrades and a gentler end."""

import asyncio
from typing import Any, cast

from httptools import HttpParserError, HttpParserUpgrade, HttpRequestParser
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

BODY_HAS_ARRIVED = "vv.body_has_arrived"
"""A key of the scope. Such a body needs no timer, which would cost a twentieth of a price's time."""
_LAST_REQUEST_SECONDS = 1.0
_START_OF_ANY_REPLY = b"HTTP/1.1 "
_PROBE_SECONDS = 0.1


class _JoiningTransport:
    """Holds headers until the next write, or the event loop's next turn. A stream is never held.

    uvicorn writes headers and body apart. A replica that was killed between the two would lose the
    request, as nginx tries no other replica once it has headers. One write is also quicker than two.
    """

    def __init__(self, transport: asyncio.Transport, loop: asyncio.AbstractEventLoop) -> None:
        self._transport, self._loop, self._held = transport, loop, b""
        self._sent_ahead = 0

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)

    def write(self, data: bytes) -> None:
        if self._held:
            data, self._held = self._held + data, b""
        elif data[:5] == b"HTTP/" and data[:12] != b"HTTP/1.1 100":
            self._held, self._sent_ahead = data[self._sent_ahead :], 0
            self._loop.call_soon(self.release)
            return
        self._transport.write(data)

    def send_ahead(self) -> bool:
        """Sends one more byte of a reply that has not begun. False when no more can be known."""
        if byte := _START_OF_ANY_REPLY[self._sent_ahead : self._sent_ahead + 1]:
            self._sent_ahead += 1
            self._transport.write(byte)
        return bool(byte)

    def release(self) -> None:
        if self._held and not self._transport.is_closing():
            self.write(b"")

    def close(self) -> None:
        self.release()
        self._transport.close()


class Connection(HttpToolsProtocol):
    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self._joining = _JoiningTransport(transport, self.loop)
        super().connection_made(cast(asyncio.Transport, self._joining))

    def eof_received(self) -> bool:  # type: ignore[override]
        """Whether to stay open. A client that has sent a whole request may still wait for the reply."""
        if not self.cycle or self.cycle.more_body or self.cycle.response_complete:
            self._joining.release()
            return False
        self.cycle.keep_alive = self.cycle.waiting_for_100_continue = False
        if not self.pipeline:
            self._probe()
        return True

    def _probe(self) -> None:
        """Only a failed write tells a client that has left from one that has stopped sending."""
        if not (self.cycle.response_started or self.transport.is_closing()) and self._joining.send_ahead():
            self.loop.call_later(_PROBE_SECONDS, self._probe)

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        while data:
            try:
                self.parser.feed_data(data)
                if self.cycle and not self.cycle.more_body:
                    self.cycle.scope[BODY_HAS_ARRIVED] = True  # type: ignore[literal-required]
                return
            except HttpParserUpgrade as upgrade:
                if not self._should_upgrade():
                    return
                data = self._head_without_upgrade() + data[upgrade.args[0] :]
                self.parser = HttpRequestParser(self)
                self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # as uvicorn does
            except HttpParserError:
                self.logger.warning(refusal := "Invalid HTTP request received.")
                self.send_400_response(refusal)
                return

    def _should_upgrade(self) -> bool:
        """Keeps uvicorn from starting a request that offers an upgrade, whose body the parser skips."""
        return self.scope["method"] != "CONNECT"

    def _head_without_upgrade(self) -> bytes:
        """A server may ignore the offer (RFC 9110 §7.8). Java's HttpClient makes it on every connection."""
        method, version = self.scope["method"].encode(), self.scope["http_version"].encode()
        fields = [b"%b: %b" % field for field in self.headers if field[0] != b"upgrade"]
        return b"\r\n".join([b"%b %b HTTP/%b" % (method, self.url, version), *fields, b"", b""])

    def shutdown(self) -> None:
        """A request may be on its way. It is answered, and the reply tells the client to reconnect."""
        self.retire(_LAST_REQUEST_SECONDS)
        self.loop.call_later(_LAST_REQUEST_SECONDS, super().shutdown)
