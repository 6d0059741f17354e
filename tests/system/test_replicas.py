"""Two replicas behind the shipped nginx configuration, with Redis."""

import itertools
import json
import os
import signal
import threading
import time
from contextlib import ExitStack, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest

from app.settings import Settings
from tests.load import let_pass, steady_load, wait_for
from tests.ports import free_port
from tests.redis_server import replicated
from tests.runtime.cases import started, workers_of
from tests.service import Server, problem_in
from tests.store.address import Address
from tests.system.cluster import Cluster, Front
from tests.system.tools import AS_WRITER, PARAMETERS, PRICE_REQUEST, WRITE_KEY

SHORTER_WAITS = {" 120s;": " 500ms;", " 300s;": " 2s;"}


@pytest.fixture(scope="module")
def running(warm, tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster.start()


@pytest.fixture
def cluster(running):
    running.heal()
    return running


@contextmanager
def losing_nothing(front, api, pair):
    """Prices and writes throughout. Every price must be right, and no write applied twice."""
    numbers = itertools.count(1)

    def price(client):
        return client.post("/v1/price", json=PRICE_REQUEST)

    def write(client):
        body = PARAMETERS | {"a": next(numbers) / 1e5}
        return client.put(f"/v1/calibrations/{pair}", json=body, headers=AS_WRITER)

    with (
        steady_load(front.url, price, 8) as prices,
        steady_load(front.url, write, 1) as writes,
    ):
        let_pass(prices)
        yield prices
        let_pass(prices)
    assert [each for each in prices if not (isinstance(each, httpx.Response) and each.is_success)] == []
    assert {each.json()["price"] for each in prices} == {api.price(**PRICE_REQUEST)["price"]}
    stored = [
        each["model"]["a"] for each in front.get(f"/v1/calibrations/{pair}/versions").json()["versions"]
    ]
    assert len(stored) == len(set(stored))
    assert {each.status_code for each in writes} <= {200, 503}
    assert {each.json()["model"]["a"] for each in writes if each.is_success} <= set(stored)
    print(f"{len(prices)} prices, none lost; {len(stored)} of {len(writes)} writes applied, none twice")


def test_killing_a_replica_loses_no_price(cluster, api):
    with losing_nothing(cluster.front, api, "EURUSD"):
        next(iter(cluster.replicas.values())).process.kill()
    assert any(entry["replica_statuses"] == "502, 200" for entry in cluster.front.log())


def test_a_rolling_restart_loses_no_price(cluster, api):
    with losing_nothing(cluster.front, api, "GBPUSD"):
        for port, replica in cluster.replicas.items():
            replica.process.terminate()
            replica.process.wait(90)
            cluster.start_replica(port).wait_until()


def test_a_replica_that_is_compiling_is_passed_over(cluster, api, tmp_path):
    port, replica = next(iter(cluster.replicas.items()))
    replica.process.terminate()
    replica.process.wait(90)
    cold = cluster.start_replica(port, VV_CACHE_DIR=str(tmp_path)).wait_until("/health/live")
    earlier = len(cluster.front.log())
    with losing_nothing(cluster.front, api, "AUDUSD"):
        wait_for(
            lambda: any(each["replica_statuses"] == "503, 200" for each in cluster.front.log()[earlier:])
        )
    cold.process.kill()
    cold.process.wait()


def test_every_replica_prices_with_a_calibration_that_outlived_redis(cluster):
    cluster.front.request(
        "PUT", "/v1/calibrations/USDCAD", json=PARAMETERS, headers=AS_WRITER
    ).raise_for_status()
    cluster.redis.restart()
    market = PRICE_REQUEST["market"] | {"pair": "USDCAD"}
    for replica in cluster.replicas.values():
        assert replica.wait_until().price(market, PRICE_REQUEST["trade"])["model"]["a"] == PARAMETERS["a"]


def assert_limit(front, path, text, limit):
    assert front.post(path, content=text.ljust(limit)).status_code == 200
    assert problem_in(front.post(path, content=text.ljust(limit + 1)), 413)["code"] == "body_too_large"


def test_the_front_takes_bodies_up_to_the_services_own_limits(cluster):
    assert_limit(cluster.front, "/v1/price", json.dumps(PRICE_REQUEST), Settings().max_body_bytes)
    limit, count = Settings().max_book_bytes, 20_000
    trade = json.dumps(PRICE_REQUEST["trade"] | {"pair": "USDCHF"}).ljust(limit // count - 2)
    book = f'{{"markets": [{json.dumps(PRICE_REQUEST["market"])}], "trades": [{",".join([trade] * count)}]}}'
    assert_limit(cluster.front, "/v1/portfolio", book, limit)


@contextmanager
def stand_in(status, received):
    """A replica that reads a request, then answers with this status, hangs up (None) or "hangs"."""

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            received.append(self.rfile.read(int(self.headers.get("Content-Length", 0))))
            if status == "hangs":
                self.rfile.read()  # until the front gives up
            elif status:
                self.send_response(status)
                self.send_header("Content-Length", "0")
                self.end_headers()

        do_GET = do_POST = do_PUT = do_DELETE = answer  # noqa: N815

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


@contextmanager
def front_over(folder, *statuses):
    """Yields the front, and the bodies that reached a replica. A replica that is "down" has no listener."""
    with ExitStack() as stack:
        received = []
        ports = [
            free_port() if each == "down" else stack.enter_context(stand_in(each, received))
            for each in statuses
        ]
        yield stack.enter_context(Front(folder, ports, SHORTER_WAITS)), received


@pytest.mark.parametrize(
    ("method", "status"), [*itertools.product(["POST", "PUT", "DELETE"], [None, 503]), ("PUT", "hangs")]
)
def test_a_write_that_reached_a_replica_is_never_repeated(tmp_path, method, status):
    with front_over(tmp_path, status, status) as (front, received):
        reply = front.request(method, "/v1/calibrations/EURUSD", content=b"change")
    assert (reply.status_code, received) == (503, [b"change"])
    if status != 503:
        assert (problem_in(reply, 503)["code"], reply.headers.get("Retry-After")) == ("outcome_unknown", None)


def test_a_write_that_reached_the_second_replica_is_of_unknown_outcome(tmp_path):
    with front_over(tmp_path, "down", None) as (front, _):
        replies = [front.request("PUT", "/v1/calibrations/EURUSD", content=b"change") for _ in range(2)]
    assert [problem_in(each, 503)["code"] for each in replies] == ["outcome_unknown"] * 2


def test_a_failed_read_is_not_told_of_a_change(tmp_path):
    with front_over(tmp_path, None, None) as (front, _):
        assert problem_in(front.get("/v1/calibrations/EURUSD"), 503)["code"] == "no_replica"


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE"])
def test_a_write_goes_round_a_replica_that_is_down(tmp_path, method):
    with front_over(tmp_path, "down", 200) as (front, received):
        statuses = [
            front.request(method, "/v1/calibrations/EURUSD", content=b"change").status_code for _ in range(4)
        ]
    assert (statuses, received) == ([200] * 4, [b"change"] * 4)


@pytest.mark.parametrize("fault", [None, "hangs"])
def test_a_price_left_unanswered_by_one_replica_is_made_by_the_other(tmp_path, fault):
    with front_over(tmp_path, fault, 200) as (front, received):
        assert [front.post("/v1/price", content=b"trade").status_code for _ in range(2)] == [200, 200]
    assert len(received) > 2


def test_a_book_that_timed_out_is_not_started_again(tmp_path):
    with front_over(tmp_path, "hangs", "hangs") as (front, received):
        assert problem_in(front.post("/v1/portfolio", content=b"book"), 503)["code"] == "no_replica"
    assert received == [b"book"]


def test_replicas_that_were_all_busy_are_tried_again_at_once(tmp_path):
    with front_over(tmp_path, 503, 503) as (front, received):
        for body in (b"first", b"second"):
            front.post("/v1/price", content=body)
    assert b"second" in received


@pytest.mark.parametrize("path", ["/v1/price", "/v1/calibrations/EURUSD"])
def test_with_no_replica_the_front_gives_a_problem_document(tmp_path, path):
    with front_over(tmp_path, "down", "down") as (front, _):
        reply = front.post(path, json=PRICE_REQUEST)
    assert (problem_in(reply, 503)["code"], reply.headers["Retry-After"]) == ("no_replica", "2")


@pytest.mark.parametrize(
    ("method", "path", "more", "status"),
    [
        ("POST", "/v1/price", {}, 503),
        ("PUT", "/v1/calibrations/EURUSD", {}, 503),
        ("POST", "/v1/price", {"content": bytes(5 * 2**20)}, 413),
        ("PUT", "/v1/calibrations/EURUSD", {"content": bytes(5 * 2**20)}, 413),
        ("GET", "/metrics", {}, 404),
        ("TRACE", "/v1/price", {}, 400),
        ("GET", "/v1/price", {"cookies": "c" * 10_000}, 400),
    ],
)
def test_a_page_can_read_the_front_s_own_errors_and_their_ids(tmp_path, method, path, more, status):
    headers = {"X-Request-ID": "desk-7", "Origin": "https://desk.example", "Cookie": more.get("cookies", "c")}
    with front_over(tmp_path, None, None) as (front, _):
        reply = front.request(method, path, headers=headers, content=more.get("content"))
    problem_in(reply, status)
    assert (reply.headers["X-Request-ID"], reply.headers["Access-Control-Allow-Origin"]) == ("desk-7", "*")
    assert "X-Request-ID" in reply.headers["Access-Control-Expose-Headers"]


@pytest.mark.parametrize("path", ["/v1/price", "/v1/calibrations/EURUSD"])
def test_with_no_replica_a_preflight_passes_once(tmp_path, path):
    with front_over(tmp_path, "down", "down") as (front, _):
        reply = front.request("OPTIONS", path, headers={"Origin": "https://desk.example"})
    assert (reply.status_code, reply.headers["Access-Control-Max-Age"]) == (204, "0")
    assert "Authorization" in reply.headers["Access-Control-Allow-Headers"]


def test_a_replica_logs_the_client_s_real_address(cluster):
    from_elsewhere = httpx.HTTPTransport(local_address="127.0.0.7")
    with httpx.Client(transport=from_elsewhere, trust_env=False) as client:
        client.get(f"{cluster.front.url}/health/live", headers={"X-Forwarded-For": "127.0.0.99"})
    wait_for(
        lambda: any('"client":"127.0.0.7"' in each.log.read_text() for each in cluster.replicas.values()), 20
    )


def test_no_price_fails_through_a_killed_worker_a_restart_and_a_failover(api, tmp_path):
    with ExitStack() as stack:
        old, new = stack.enter_context(replicated(tmp_path))
        address = stack.enter_context(Address(old))
        env = {"VV_STORE_URL": address.url, "VV_WRITE_KEYS": WRITE_KEY}
        server = stack.enter_context(Server(tmp_path, "--workers", "2", env=env))
        front = stack.enter_context(Front(tmp_path, [server.port] * 2))
        victim, _ = started(server)
        with losing_nothing(front, api, "EURUSD") as prices:
            os.kill(victim, signal.SIGKILL)
            workers = started(server, times=3)
            server.process.send_signal(signal.SIGHUP)
            wait_for(lambda: not workers & workers_of(server), 240)
            old.command("FAILOVER")  # it waits until the replica has every write
            wait_for(lambda: new.command("ROLE")[0] == "master")
            old.kill()
            time.sleep(0.3)
            address.server = new
            let_pass(prices)
        assert front.request("PUT", "/v1/calibrations/EURUSD", json=PARAMETERS, headers=AS_WRITER).is_success
