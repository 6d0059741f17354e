"""What only a real process shows."""

import os
import re
import signal
import socket
import subprocess
import sys
import time

import pytest

from tests.runtime.cases import CALIBRATION, FRESH, PARAMETERS, entries, finish, held_request
from tests.service import ROOT, Server, problem_in

pytestmark = pytest.mark.usefixtures("warm")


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


def test_a_body_that_stalls_is_refused_even_after_one_that_came_whole(tmp_path):
    with Server(tmp_path, env={"VV_UPLOAD_TIMEOUT_SECONDS": "0.2"}) as server:
        head = b"POST /v1/price HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\n\r\n"
        connection = socket.create_connection(("127.0.0.1", server.wait_until().port), timeout=60)
        assert re.findall(rb"HTTP/1.1 (\d+)", finish(connection, head + b"{}" + head + b"{")) == [
            b"422",
            b"408",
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
