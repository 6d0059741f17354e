"""What only a real process shows."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request

import pytest

from tests.load import wait_for
from tests.manual.pages import documented
from tests.runtime.cases import (
    CALIBRATION,
    FRESH,
    MARKET,
    PARAMETERS,
    PRICE,
    TRADE,
    entries,
    finish,
    held_request,
    serve_after,
)
from tests.service import ROOT, Server, problem_in

pytestmark = pytest.mark.usefixtures("warm")

UVICORN_COMMAND = documented("Run under uvicorn").strip()
LONG_BOOK = {"markets": [MARKET], "trades": [TRADE | {"pair": "USDCHF"}] * 400}


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
@pytest.mark.parametrize("workers", "12")
def test_a_stopping_replica_is_not_ready_but_still_prices(tmp_path, stop, workers):
    with Server(tmp_path, "--workers", workers, env={"VV_STOP_DELAY_SECONDS": "2"}) as server:
        connection, body = held_request(server.wait_until())
        server.process.send_signal(stop)
        while (probe := server.get("/health/ready", headers=FRESH)).is_success:
            time.sleep(0.01)  # until the port closes, if it never says so
        assert problem_in(probe, 503)["code"] == "stopping"
        assert finish(connection, body).startswith(b"HTTP/1.1 200")
        server.process.wait(30)
    assert ("/v1/price", 200) in [
        (each.get("route"), each.get("status")) for each in entries(server.log.read_text())
    ]


ENDLESS_GRID = """
import time
from app.api.routes import pricing
from app.core.stopping import stop_if_abandoned
def scenarios(*_):
    while True:
        stop_if_abandoned()
        time.sleep(0.01)
pricing.scenarios = scenarios
"""


@pytest.fixture(scope="module")
def server(warm, tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    command = serve_after(folder, ENDLESS_GRID)
    with Server(folder, env={"VV_UPLOAD_TIMEOUT_SECONDS": "1"}, command=command) as running:
        yield running.wait_until()


def connect(server):
    return socket.create_connection(("127.0.0.1", server.port), timeout=60)


def raw(method, path, body):
    content = json.dumps(body)
    head = f"{method} {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(content)}\r\n\r\n"
    return (head + content).encode()


def reply_after_half_close(server, request):
    with connect(server) as connection, connection.makefile("rb") as reply:
        connection.sendall(request)
        connection.shutdown(socket.SHUT_WR)
        return reply.read()


def test_a_body_that_stalls_is_refused_even_after_one_that_came_whole(server):
    head = b"POST /v1/price HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\n\r\n"
    replies = finish(connect(server), head + b"{}" + head + b"{")
    assert re.findall(rb"HTTP/1.1 (\d+)", replies) == [b"422", b"408"]


@pytest.mark.parametrize(
    "request_",
    [
        raw("POST", "/v1/price", PRICE),
        raw(
            "POST",
            "/v1/price",
            PRICE | {"model": {"type": "heston", "method": "simulation"}, "with_greeks": False},
        ),
        raw("POST", "/v1/portfolio", LONG_BOOK),
        raw("PUT", CALIBRATION, PARAMETERS),
    ],
    ids=["quick", "long", "streamed", "a change"],
)
@pytest.mark.parametrize("pipelined", [1, 2])
def test_a_client_that_only_stops_sending_gets_its_reply(server, request_, pipelined):
    replies = reply_after_half_close(server, request_ * pipelined)
    before, *each = replies.split(b"HTTP/1.1 200 OK\r\n")
    assert (before, len(each)) == (b"", pipelined)
    assert all(reply.endswith((b"}", b"}\r\n0\r\n\r\n")) for reply in each)


def test_a_client_that_sends_all_before_it_reads_gets_an_early_refusal(server):
    """urllib also asks for the connection to be closed."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError) as refusal:
        opener.open(f"{server.url}/v1/price", b" " * 20_000_000, timeout=60)
    with refusal.value as reply:
        assert (reply.status, json.load(reply)["code"]) == (413, "body_too_large")


def test_half_a_request_is_dropped_when_its_client_stops_sending(server):
    assert reply_after_half_close(server, raw("POST", "/v1/price", PRICE)[:-1]) == b""


def test_work_stops_when_its_client_closes_the_connection(server):
    grid = {"market": MARKET, "trades": [TRADE], "axes": [{"type": "spot", "levels": [1.1]}]}
    with connect(server) as connection:
        connection.sendall(raw("POST", "/v1/scenarios", grid))
    wait_for(lambda: '"route":"/v1/scenarios","status":499' in server.log.read_text())


@pytest.fixture(scope="module")
def stock_server(warm, tmp_path_factory):
    command = (sys.executable, "-m", "uvicorn", "--factory", "app.main:create_app")
    with Server(tmp_path_factory.mktemp("stock"), command=command) as running:
        yield running.wait_until()


def test_the_bare_factory_takes_no_writes_without_a_key(stock_server):
    problem_in(stock_server.request("PUT", CALIBRATION, json=PARAMETERS), 403)


def test_the_manuals_uvicorn_command_prices_and_declines_h2c(api, tmp_path):
    offer = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": ""}
    with Server(tmp_path, command=(sys.executable, "-m", *UVICORN_COMMAND.split())) as server:
        for headers in ({}, offer):
            reply = server.wait_until().post("/v1/price", json=PRICE, headers=headers)
            assert reply.json() == api.price(**PRICE)


@pytest.fixture(params=["server", "stock_server"])
def any_server(request):
    return request.getfixturevalue(request.param)


def test_a_price_that_is_pipelined_behind_a_streamed_book_is_answered(any_server):
    last = raw("POST", "/v1/price", PRICE).replace(b"Host:", b"Connection: close\r\nHost:")
    replies = finish(connect(any_server), raw("POST", "/v1/portfolio", LONG_BOOK) + last)
    assert b"transfer-encoding: chunked" in replies
    assert re.findall(rb"HTTP/1.1 (\d+)", replies) == [b"200", b"200"]


@pytest.mark.parametrize("accepted", [b"identity", b"gzip"])
def test_an_http_1_0_client_gets_a_long_reply_with_its_length_and_no_chunks(any_server, accepted):
    request = raw("POST", "/v1/portfolio", LONG_BOOK)
    request = request.replace(b"HTTP/1.1", b"HTTP/1.0\r\nAccept-Encoding: " + accepted)
    head, _, body = finish(connect(any_server), request).partition(b"\r\n\r\n")
    assert b"chunked" not in head
    assert b"content-length: %d" % len(body) in head.split(b"\r\n")
    assert len(json.loads(body)["results"]) == 400


@pytest.mark.parametrize(("env", "words"), [({"VV_STORE_URL": "mysql://db"}, "VV_STORE_URL"), ({}, "in use")])
def test_a_start_that_cannot_work_ends_in_one_line(env, words):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        command = [sys.executable, "-m", "app", "serve", "--port", str(taken.getsockname()[1])]
        ended = subprocess.run(
            command, cwd=ROOT, env=os.environ | env, capture_output=True, text=True, timeout=60
        )
    (line,) = (ended.stdout + ended.stderr).splitlines()
    assert ended.returncode == 1
    assert words in line
