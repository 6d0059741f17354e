"""A client's connection: uvicorn's, with overrides for what the manual promises and uvicorn lacks.

- An offer to upgrade the protocol is declined, and the request keeps its body.
- Only so many pipelined requests are read ahead.
- A client that shuts its sending side gets its reply, and work stops for a client that has left.
- A client that is still sending can read an early refusal.
- A request that is on its way as the server stops is answered.
- A reply's headers leave with its body (`ReplyWriter`).
"""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any, cast

from httptools import HttpParserError, HttpParserUpgrade, HttpRequestParser
from uvicorn.protocols.http.flow_control import HIGH_WATER_LIMIT, FlowControl
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol, RequestResponseCycle

from app.runtime.reply_writer import ReplyWriter

BODY_HAS_ARRIVED = "vv.body_has_arrived"
"""A key of the scope. A body that is here already needs no time-out, which costs a twelfth of a price."""
_LAST_REQUEST_SECONDS = 1.0


class _BoundedFlow(FlowControl):
    """uvicorn resumes reading whenever the running request listens, however many are queued behind it."""

    def __init__(self, transport: asyncio.Transport, is_full: Callable[[], bool]) -> None:
        super().__init__(transport)
        self._is_full = is_full

    def resume_reading(self) -> None:
        if self.read_paused and not self._is_full():
            super().resume_reading()


async def _close_unless_body_was_asked_for(
    cycle: RequestResponseCycle, app: Any, scope: Any, receive: Any, send: Any
) -> None:
    """After a refusal in place of `100 Continue`, the next bytes could be the body or another request."""

    async def send_or_close(message: Any) -> None:
        if cycle.waiting_for_100_continue and cycle.more_body:
            cycle.keep_alive = False
        await send(message)

    await app(scope, receive, send_or_close)


class Connection(HttpToolsProtocol):
    """Give it to uvicorn as `--http app.runtime.connection:Connection`. `vv-pricer serve` always uses it."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._writer, self._bytes_read_ahead = ReplyWriter(transport, self.loop), 0
        self.flow = _BoundedFlow(transport, self._has_read_enough_ahead)

    def _has_read_enough_ahead(self) -> bool:
        return bool(self.pipeline) and self._bytes_read_ahead > HIGH_WATER_LIMIT

    def _start_asgi_task(self, cycle: RequestResponseCycle, app: Any) -> None:
        self._writer.running, cycle.transport = cycle, cast(asyncio.Transport, self._writer)
        if cycle.waiting_for_100_continue:
            app = partial(_close_unless_body_was_asked_for, cycle, app)
        super()._start_asgi_task(cycle, app)

    def on_message_complete(self) -> None:
        super().on_message_complete()
        cast(Any, self.scope)[BODY_HAS_ARRIVED] = True

    def connection_lost(self, exc: Exception | None) -> None:
        """uvicorn tells only the last request to have arrived, which may be queued behind the running one."""
        if (running := self._writer.running) and not running.response_complete:
            running.disconnected = True
            running.message_event.set()
        super().connection_lost(exc)

    def eof_received(self) -> bool:  # type: ignore[override]
        """Whether to stay open. A client that has sent a whole request may still wait for the reply."""
        if not self.cycle or self.cycle.more_body or self.cycle.response_complete:
            return False
        self.cycle.keep_alive = self.cycle.waiting_for_100_continue = False
        self._writer.probe()
        return True

    def data_received(self, data: bytes) -> None:
        if self._writer.is_lingering:
            return
        self._unset_keepalive_if_required()
        self._bytes_read_ahead = len(data) + (self._bytes_read_ahead if self.pipeline else 0)
        try:
            self._parse(data)
        except HttpParserError:
            self.logger.warning(refusal := "Invalid HTTP request received.")
            self.send_400_response(refusal)
            return
        if self._has_read_enough_ahead():
            self.flow.pause_reading()
        elif self.pipeline:  # reading goes on, since that is how a client's leaving is noticed
            self.flow.resume_reading()
        elif self.cycle and self.cycle.response_complete:  # this was the late body of a refused request
            self.timeout_keep_alive_task = self.loop.call_later(
                self.timeout_keep_alive, self.timeout_keep_alive_handler
            )

    def _parse(self, data: bytes) -> None:
        """The parser skips the body of a request that offers an upgrade, so that request is parsed again.

        A server may ignore the offer (RFC 9110 §7.8). Java's HttpClient offers h2c on every connection.
        """
        while True:
            try:
                self.parser.feed_data(data)
                return
            except HttpParserUpgrade as upgrade:
                if not self._should_upgrade():
                    return
                data = self._head_without_upgrade() + data[upgrade.args[0] :]
                self.parser = HttpRequestParser(self)
                self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # as uvicorn does

    def _should_upgrade(self) -> bool:
        """True keeps uvicorn from starting a request that offers an upgrade. `_parse` then declines it."""
        return self.scope["method"] != "CONNECT"

    def _head_without_upgrade(self) -> bytes:
        method, version = self.scope["method"].encode(), self.scope["http_version"].encode()
        fields = [b"%b: %b" % field for field in self.headers if field[0] != b"upgrade"]
        return b"\r\n".join([b"%b %b HTTP/%b" % (method, self.url, version), *fields, b"", b""])

    def shutdown(self) -> None:
        """uvicorn closes an idle connection at once, which would fail a request that is on its way."""
        self.retire(_LAST_REQUEST_SECONDS)
        self.loop.call_later(_LAST_REQUEST_SECONDS, super().shutdown)
