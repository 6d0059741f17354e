"""What only a real process shows."""

import json
import os
import signal
import socket
import subprocess
import sys
import time

import psutil
import pytest

from tests.runtime.cases import CALIBRATION, PARAMETERS, PRICE, entries, scrape, start_upload
from tests.service import ROOT, Server, problem_in

pytestmark = pytest.mark.usefixtures("warm")

FRESH = {"Connection": "close"}
PRICED = ("vv_trades_priced_total", "/v1/price")


def finish(connection, body):
    connection.sendall(body)
    with connection, connection.makefile("rb") as reply:
        return reply.read()


def held_request(server):
    body = json.dumps(PRICE).encode()
    connection = start_upload(server, "/v1/price", len(body))
    assert b"100 Continue" in connection.recv(100)
    return connection, body


def test_two_workers_share_counts_outlive_one_another_and_stop_gracefully(tmp_path):
    (scratch := tmp_path / "tmp").mkdir()
    with Server(tmp_path, "--workers", "2", env={"TMPDIR": str(scratch)}) as server:
        server.wait_until()
        while server.log.read_text().count("kernels ready") < 2:
            server.wait_until(in_a_row=5)
        workers = [
            each["pid"] for each in entries(server.log.read_text()) if "kernels ready" in each["message"]
        ]
        for done, paused in enumerate(workers):  # so that the other one must answer
            os.kill(paused, signal.SIGSTOP)
            try:
                server.wait_until()
                assert server.request("PUT", CALIBRATION, json=PARAMETERS, headers=FRESH).status_code == 200
                assert server.post("/v1/price", json=PRICE, headers=FRESH).status_code == 200
                assert scrape(server, headers=FRESH)[PRICED] == done + 1
            finally:
                os.kill(paused, signal.SIGCONT)

        os.kill(workers[0], signal.SIGSTOP)
        time.sleep(1)  # so that it dies while its parent waits for its answer to a ping
        os.kill(workers[0], signal.SIGKILL)
        assert scrape(server.wait_until(), headers=FRESH)[PRICED] == 2
        connection, body = held_request(server)
        server.process.terminate()
        while "Waiting for connections" not in server.log.read_text():
            assert server.process.poll() is None
            time.sleep(0.02)
        assert finish(connection, body).startswith(b"HTTP/1.1 200")
        assert server.process.wait(30) == 0
    assert not list(scratch.iterdir())


def test_workers_do_not_outlive_a_killed_parent(tmp_path):
    """They would keep the port from the next start."""
    with Server(tmp_path, "--workers", "2", env={"TMPDIR": str(tmp_path)}) as server:
        children = psutil.Process(server.wait_until().process.pid).children()
        server.process.kill()
        _, left = psutil.wait_procs(children, timeout=20)
        running = [each for each in left if each.status() != psutil.STATUS_ZOMBIE]
        for each in running:
            each.kill()
    assert len(children) >= 2
    assert running == []


def test_a_stopping_replica_is_not_ready_but_still_prices(tmp_path):
    with Server(tmp_path, env={"VV_STOP_DELAY_SECONDS": "1"}) as server:
        connection, body = held_request(server.wait_until())
        server.process.terminate()
        assert problem_in(server.get("/health/ready", headers=FRESH), 503)["code"] == "stopping"
        assert finish(connection, body).startswith(b"HTTP/1.1 200")
        server.process.wait(30)
    assert ("/v1/price", 200) in [
        (each.get("route"), each.get("status")) for each in entries(server.log.read_text())
    ]


def test_the_bare_factory_takes_no_writes_without_a_key(tmp_path):
    with Server(
        tmp_path, command=(sys.executable, "-m", "uvicorn", "--factory", "app.main:create_app")
    ) as server:
        problem_in(server.wait_until("/health/live").request("PUT", CALIBRATION, json=PARAMETERS), 403)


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
