"""What reaches the socket, write by write, under the server's own configuration."""

import asyncio
from contextvars import ContextVar
from unittest.mock import Mock

import pytest
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol
from uvicorn.server import ServerState

from app.runtime import server
from app.settings import Settings

GET = b"GET / HTTP/1.1\r\nHost: a\r\n\r\n"
EXPECTING = b"POST / HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\nContent-Length: 2\r\n\r\n"


def connected(app, protocol_class=None):
    config = server._config(Settings(), lambda: app, 1)
    config.interface = "asgi3"
    config.load()
    events = []
    transport = Mock(write=events.append, close=lambda: events.append("closed"))
    transport.write_eof = lambda: events.append("ended")
    transport.get_extra_info = {"peername": ("127.0.0.1", 1)}.get
    transport.is_closing = lambda: "closed" in events
    protocol = (protocol_class or config.http_protocol_class)(config, ServerState(), {})
    protocol.connection_made(transport)
    return protocol, events


@pytest.fixture
def writes():
    async def exchange(app, request=GET, half_close=False, protocol_class=None):
        protocol, events = connected(app, protocol_class)
        for packet in request if isinstance(request, list) else [request]:
            protocol.data_received(packet)
        if half_close:  # after the application's first step, and before the loop's next turn
            await asyncio.sleep(0)
            if not protocol.eof_received():
                protocol.transport.close()
        for _ in range(50):
            await asyncio.sleep(0)
        seen = list(events)
        protocol.connection_lost(None)
        return seen

    return lambda *arguments, **options: asyncio.run(exchange(*arguments, **options))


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


async def pieces_of_a_stream(scope, receive, send):
    await StreamingResponse(iter_pieces())(scope, receive, send)


async def iter_pieces():
    for piece in (b"", b"HTTP/1.1", b"", 20 * b"b"):
        yield piece


async def names_its_request(scope, receive, send):
    told = [scope[name] for name in ("method", "http_version", "path", "raw_path", "query_string")]
    await Response(repr([*told, scope["headers"], scope["client"], scope["scheme"]]))(scope, receive, send)


@pytest.mark.parametrize(
    "app",
    [
        Response(b"price", headers={"ETag": '"1"'}),
        Response(status_code=204),
        Response(status_code=304),
        Response(b"late", 408, {"Connection": "close"}),
        pieces_of_a_stream,
        names_its_request,
        echo,
    ],
)
@pytest.mark.parametrize(
    "request_",
    [
        GET,
        GET + GET,
        GET.replace(b"GET", b"HEAD"),
        GET.replace(b"1.1", b"1.0"),
        GET.replace(b"/ ", b"/a%20b?c=%20 "),
        GET.replace(b"a\r\n", b"a \t\r\nConnection: close\r\n"),
        GET.replace(b"a\r\n", b"a\r\nX-Forwarded-For: 192.0.2.7\r\n") + GET,
        GET.replace(b"a\r\n", b"a\r\nX-Forwarded-Proto: https\r\n"),
        EXPECTING + b"{}",
    ],
)
def test_replies_are_those_of_uvicorn(writes, app, request_):
    def sent(**options):
        events = writes(app, request_, **options)
        stream = b"".join(each for each in events if each != "closed")
        return sorted(stream.split(b"\r\n")), "closed" in events  # in any order of headers

    assert sent() == sent(protocol_class=HttpToolsProtocol)


async def fails(scope, receive, send):
    raise ValueError


async def says_nothing(scope, receive, send):
    pass


@pytest.mark.parametrize("app", [fails, says_nothing])
def test_an_application_that_cannot_begin_its_reply_gives_a_500(writes, app):
    reply, end = writes(app)
    assert (reply[:12], end) == (b"HTTP/1.1 500", "closed")


@pytest.mark.parametrize("headers", [{"Content-Length": "4"}, {"a": "b\r\nc: d"}])
def test_a_malformed_reply_is_not_sent(writes, headers):
    assert writes(Response(b"price", headers=headers)) == ["closed"]


def on_a_fake_clock(app):
    """A function that moves a connection's clock on, sends it a packet, and says whether it is open."""
    protocol, events = connected(app)
    now, timers = [0.0], []
    protocol.loop = Mock(create_task=asyncio.create_task)

    def call_later(delay, call):
        timers.append(timer := (now[0] + delay, call))
        return Mock(cancel=lambda: timers.remove(timer))

    protocol.loop.call_later = call_later

    async def is_open_at(time, packet=b""):
        while timers and timers[0][0] <= time:
            now[0], call = timers.pop(0)
            call()
        now[0] = time
        if packet:
            protocol.data_received(packet)
            await asyncio.sleep(0)
        return "closed" not in events

    return is_open_at


def test_a_connection_closes_only_when_it_has_been_idle_for_long_enough():
    async def run():
        is_open_at = on_a_fake_clock(echo)
        idle = Settings().keep_alive_seconds
        assert await is_open_at(0, GET)
        assert await is_open_at(idle - 1, GET)
        assert await is_open_at(2 * idle - 2, EXPECTING)
        assert await is_open_at(5 * idle, b"{}")  # the request was under way
        assert await is_open_at(6 * idle - 1)
        assert not await is_open_at(6 * idle)

    asyncio.run(run())


async def refuse(scope, receive, send):
    await Response(status_code=413)(scope, receive, send)


def test_a_refused_body_that_comes_late_leaves_the_connection_idle():
    async def run():
        is_open_at = on_a_fake_clock(refuse)
        assert await is_open_at(0, b"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\n\r\n")
        assert await is_open_at(0, b"{}")
        assert not await is_open_at(Settings().keep_alive_seconds)

    asyncio.run(run())


def test_a_client_that_was_refused_before_it_sent_its_body_must_reconnect(writes):
    reply, end = writes(refuse, EXPECTING)
    assert b"connection: close" in reply
    assert end == "ended"


def test_a_pipelined_request_has_a_context_of_its_own(writes):
    seen = ContextVar("seen", default=b"first")

    async def tell(scope, receive, send):
        found = seen.get()
        seen.set(b"another's")
        await Response(found)(scope, receive, send)

    assert [reply[-5:] for reply in writes(tell, GET + GET)] == [b"first", b"first"]


def test_a_request_with_another_behind_it_hears_that_its_client_has_left():
    async def run():
        heard = []

        async def listen(scope, receive, send):
            heard.extend([(await receive())["type"] for _ in range(2)])

        protocol, events = connected(listen)
        protocol.data_received(GET + GET)
        await asyncio.sleep(0)
        assert protocol.eof_received()
        assert events == [b"H"]  # the write that fails if it has left
        protocol.connection_lost(None)
        await asyncio.wait_for(asyncio.gather(*protocol.tasks), 60)
        assert heard == ["http.request", "http.disconnect"]

    asyncio.run(run())


@pytest.mark.parametrize("body", [b"", 50_000 * b"x"], ids=["short", "long"])
def test_pipelined_requests_are_read_only_a_little_ahead_of_their_replies(body):
    request = b"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: %d\r\n\r\n%b" % (len(body), body)
    total = 400_000 // len(request)

    async def run():
        answered = []

        async def listen_and_answer(scope, receive, send):
            await Request(scope, receive).body()
            listening = asyncio.create_task(receive())  # as long work does, to hear its client leave
            await asyncio.sleep(0)
            await Response()(scope, receive, send)
            answered.append(await listening)

        protocol, _ = connected(listen_and_answer)
        stream, read, most_ahead = request * total, 0, 0
        for _ in range(20 * total + 1000):
            if not protocol.flow.read_paused and (packet := stream[read : read + 10_000]):
                protocol.data_received(packet)
                read += len(packet)
            most_ahead = max(most_ahead, read - len(answered) * len(request))
            await asyncio.sleep(0)
            if len(answered) == total:
                break
        protocol.connection_lost(None)
        assert len(answered) == total
        assert most_ahead < 100_000 + 2 * len(body)

    asyncio.run(run())


def test_a_tunnel_is_refused(writes):
    assert writes(echo, b"CONNECT a:443 HTTP/1.1\r\nHost: a\r\n\r\n")[0].startswith(b"HTTP/1.1 400")


@pytest.mark.parametrize("request_", [GET, EXPECTING + b"{}"])
def test_a_reply_follows_the_bytes_that_were_sent_ahead_to_a_silent_client(writes, request_):
    async def late(scope, receive, send):
        await asyncio.sleep(0)
        await echo(scope, receive, send)

    ahead, rest, end = writes(late, request_, half_close=True)
    assert (ahead, rest[:16], end) == (b"H", b"TTP/1.1 200 OK\r\n", "closed")
