"""What reaches the socket, write by write, under the server's own configuration."""

import asyncio
from unittest.mock import Mock

import pytest
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from uvicorn.server import ServerState

from app.runtime import server
from app.runtime.lifecycle import Lifecycle
from app.settings import Settings

GET = b"GET / HTTP/1.1\r\nHost: a\r\n\r\n"
EXPECTING = b"POST / HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\nContent-Length: 2\r\n\r\n"


@pytest.fixture
def writes():
    async def exchange(app, request, half_close):
        config = server._server(Settings(), True, 1, Lifecycle()).config
        config.app, config.factory, config.interface = app, False, "asgi3"
        config.load()
        events = []
        transport = Mock(write=events.append, close=lambda: events.append("closed"))
        transport.get_extra_info.return_value = None
        transport.is_closing = lambda: "closed" in events
        protocol = config.http_protocol_class(config, ServerState(), {})
        protocol.connection_made(transport)
        for packet in request if isinstance(request, list) else [request]:
            protocol.data_received(packet)
        if half_close:  # after the application's first step, and before the loop's next turn
            await asyncio.sleep(0)
            if not protocol.eof_received():
                transport.close()
        for _ in range(20):
            await asyncio.sleep(0)
        seen = list(events)
        protocol.connection_lost(None)
        return seen

    return lambda app, request=GET, half_close=False: asyncio.run(exchange(app, request, half_close))


def test_headers_and_body_leave_together(writes):
    (reply,) = writes(Response(b"price"))
    assert reply.startswith(b"HTTP/1.1 200 OK\r\n")
    assert reply.endswith(b"\r\n\r\nprice")


@pytest.mark.parametrize("half_close", [False, True])
def test_headers_with_no_body_are_sent(writes, half_close):
    reply = writes(Response(b"price"), GET.replace(b"GET", b"HEAD"), half_close)[0]
    assert reply.endswith(b"content-length: 5\r\n\r\n")


def test_a_refusal_is_sent_before_the_connection_closes(writes):
    reply, end = writes(Response(), b"not HTTP\r\n\r\n")
    assert (reply[:12], end) == (b"HTTP/1.1 400", "closed")


def test_a_client_that_waits_to_send_its_body_is_told_to_go_on(writes):
    async def reads(scope, receive, send):
        await receive()

    assert writes(reads, EXPECTING) == [b"HTTP/1.1 100 Continue\r\n\r\n"]


def test_headers_and_body_stay_together_after_a_go_on(writes):
    async def reads_and_answers(scope, receive, send):
        await receive()
        await Response(b"price")(scope, receive, send)

    go_on, reply = writes(reads_and_answers, EXPECTING + b"{}")
    assert (go_on, reply[:12], reply[-5:]) == (b"HTTP/1.1 100 Continue\r\n\r\n", b"HTTP/1.1 200", b"price")


def test_a_stream_is_not_gathered_in_memory(writes):
    async def pieces():
        for piece in (b"a", b"b", b"c"):
            yield piece

    first, *rest = writes(StreamingResponse(pieces()))
    assert first.endswith(b"\r\n\r\n1\r\na\r\n")
    assert rest == [b"1\r\nb\r\n", b"1\r\nc\r\n", b"0\r\n\r\n"]


async def echo(scope, receive, send):
    request = Request(scope, receive)
    await Response(b"<%b %b>" % (scope["query_string"], await request.body()))(scope, receive, send)


@pytest.mark.parametrize("offer", [b"h2c", b"websocket", b"TLS/1.2"])
@pytest.mark.parametrize(
    "rest", [b"Content-Length: 5\r\n\r\ntrade", b"Transfer-Encoding: chunked\r\n\r\n5\r\ntrade\r\n0\r\n\r\n"]
)
@pytest.mark.parametrize("packet_bytes", [1, 7, 1000])
def test_an_offer_to_upgrade_is_ignored_and_the_body_kept(writes, offer, rest, packet_bytes):
    head = b"POST /?a HTTP/1.1\r\nHost: a\r\nConnection: Upgrade, HTTP2-Settings\r\nUpgrade: %b\r\n" % offer
    stream = 2 * (head + rest) + GET
    replies = writes(echo, [stream[at : at + packet_bytes] for at in range(0, len(stream), packet_bytes)])
    assert [reply.partition(b"\r\n\r\n")[2] for reply in replies] == [b"<a trade>", b"<a trade>", b"< >"]


def test_a_tunnel_is_refused(writes):
    assert writes(echo, b"CONNECT a:443 HTTP/1.1\r\nHost: a\r\n\r\n")[0].startswith(b"HTTP/1.1 400")


@pytest.mark.parametrize("request_", [GET, EXPECTING + b"{}"])
def test_a_reply_follows_the_bytes_that_were_sent_ahead_to_a_silent_client(writes, request_):
    async def late(scope, receive, send):
        await asyncio.sleep(0)
        await echo(scope, receive, send)

    ahead, rest, end = writes(late, request_, half_close=True)
    assert (ahead, rest[:16], end) == (b"H", b"TTP/1.1 200 OK\r\n", "closed")
