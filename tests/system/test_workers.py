"""Several workers behind one port, as they start, die, restart and stop."""

import itertools
import os
import shutil
import signal
import sys
from contextlib import suppress
from pathlib import Path

import httpx
import psutil
import pytest

from tests.load import let_pass, steady_load, wait_for
from tests.manual.pages import documented
from tests.ports import free_port
from tests.runtime.cases import (
    CALIBRATION,
    FRESH,
    PARAMETERS,
    PRICE,
    finish,
    held_request,
    scrape,
    serve_after,
    started,
    workers_of,
)
from tests.service import ROOT, Server
from tests.system.tools import run, tool

pytestmark = pytest.mark.usefixtures("warm")

PRICED = ("vv_trades_priced_total", "/v1/price")


def prices_and_probes():
    """On kept connections and new ones."""
    turns = itertools.cycle(
        [("POST", "/v1/price", {}), ("POST", "/v1/price", FRESH), ("GET", "/health/ready", {})]
    )

    def send(client):
        method, path, headers = next(turns)
        return client.request(method, path, json=PRICE if method == "POST" else None, headers=headers)

    return send


def failures(outcomes):
    return [each for each in outcomes if not (isinstance(each, httpx.Response) and each.is_success)]


def test_they_share_counts_outlive_one_another_and_stop_gracefully(tmp_path):
    (scratch := tmp_path / "tmp").mkdir()
    with Server(tmp_path, "--workers", "2", env={"TMPDIR": str(scratch)}) as server:
        workers = started(server)
        shutil.rmtree(scratch)  # as a cleaner of temporary files would
        for done, paused in enumerate(workers):  # so that the other one must answer
            os.kill(paused, signal.SIGSTOP)
            try:
                server.wait_until()
                assert server.request("PUT", CALIBRATION, json=PARAMETERS, headers=FRESH).status_code == 200
                assert server.post("/v1/price", json=PRICE, headers=FRESH).status_code == 200
                assert scrape(server, headers=FRESH)[PRICED] == done + 1
            finally:
                os.kill(paused, signal.SIGCONT)

        for each in workers:
            os.kill(each, signal.SIGKILL)
        assert scrape(server.wait_until(), headers=FRESH)[PRICED] == 2
        connection, body = held_request(server)
        server.process.terminate()
        wait_for(lambda: "Waiting for connections" in server.log.read_text())
        assert finish(connection, body).startswith(b"HTTP/1.1 200")
        assert server.process.wait(60) == 0


def test_they_do_not_outlive_a_killed_parent(tmp_path):
    """They would keep the port from the next start."""
    with Server(tmp_path, "--workers", "2") as server:
        children = psutil.Process(server.wait_until().process.pid).children()
        server.process.kill()
        _, left = psutil.wait_procs(children, timeout=20)
        running = [each for each in left if each.status() != psutil.STATUS_ZOMBIE]
        for each in running:
            each.kill()
    assert len(children) >= 2
    assert running == []


def test_readiness_waits_for_a_slow_worker_that_accepts(tmp_path):
    one_is_slow = f"""
import pathlib, time
from app.core.market import calendars
def preload(years):
    try:
        pathlib.Path("{tmp_path}/slow").touch(exist_ok=False)
    except FileExistsError:
        return
    time.sleep(4)
calendars.preload = preload
"""
    with Server(tmp_path, "--workers", "2", command=serve_after(tmp_path, one_is_slow)) as server:
        server.wait_until()
        assert failures(server.post("/v1/price", json=PRICE, headers=FRESH) for _ in range(200)) == []


def test_a_restart_fails_no_request(tmp_path):
    """It is asked for again half-way, and of every process, as `systemctl kill` would."""
    with Server(tmp_path, "--workers", "2") as server:
        old = started(server)
        with steady_load(server.url, prices_and_probes(), 4) as outcomes:
            let_pass(outcomes)
            server.process.send_signal(signal.SIGHUP)
            wait_for(lambda: workers_of(server) - old)
            old = workers_of(server)
            for each in (server.process.pid, *old):
                os.kill(each, signal.SIGHUP)
            wait_for(lambda: not old & workers_of(server), 240)
            let_pass(outcomes)
        assert len(workers_of(server)) == 2
    assert failures(outcomes) == []


def test_a_death_fails_only_the_requests_that_the_worker_held(tmp_path):
    with Server(tmp_path, "--workers", "2") as server:
        victim, _ = started(server)
        with steady_load(server.url, prices_and_probes(), 4) as outcomes:
            let_pass(outcomes)
            os.kill(victim, signal.SIGKILL)
            started(server, times=3)
            let_pass(outcomes)
    assert len(failures(outcomes)) <= 4
    assert all(isinstance(each, httpx.TransportError) for each in failures(outcomes))


def test_a_restart_into_a_broken_release_keeps_the_old_workers(tmp_path):
    with Server(tmp_path, "--workers", "2", command=serve_after(tmp_path)) as server:
        old = started(server)
        serve_after(tmp_path, "from app.runtime import warmup", "warmup._call_vanna_volga = lambda: 1 / 0")
        server.process.send_signal(signal.SIGHUP)
        wait_for(lambda: "restart is given up" in server.log.read_text(), 240)
        assert server.post("/v1/price", json=PRICE).status_code == 200
        assert workers_of(server) == old


def test_one_that_hangs_is_replaced(tmp_path):
    command = serve_after(tmp_path, "from app.runtime import supervisor", "supervisor._HUNG_SECONDS = 5")
    with Server(tmp_path, "--workers", "2", command=command) as server:
        hung, _ = started(server)
        os.kill(hung, signal.SIGSTOP)
        wait_for(lambda: len(workers_of(server) - {hung}) == 2)
        assert not psutil.pid_exists(hung)


def test_one_that_hangs_does_not_hold_up_a_stop(tmp_path):
    command = serve_after(tmp_path, "from app.runtime import supervisor", "supervisor._EXITING_SECONDS = 2")
    with Server(tmp_path, "--workers", "2", env={"VV_STOP_TIMEOUT_SECONDS": "1"}, command=command) as server:
        hung = psutil.Process(min(started(server)))
        hung.suspend()
        server.process.terminate()
        try:
            assert server.process.wait(30) == 0
            assert not hung.is_running()
        finally:
            with suppress(psutil.NoSuchProcess):
                hung.kill()


def test_ctrl_c_while_they_import_ends_quietly(tmp_path):
    """A terminal sends it to every process."""
    importing = f"__name__ == '__main__' or (open(f'{tmp_path}/{{os.getpid()}}.pid', 'w'), time.sleep(2))"
    with Server(
        tmp_path, "--workers", "2", command=serve_after(tmp_path, "import os, time", importing)
    ) as server:
        wait_for(lambda: len(list(tmp_path.glob("*.pid"))) == 2)
        for each in (server.process.pid, *workers_of(server)):
            os.kill(each, signal.SIGINT)
        assert server.process.wait(60) == 0
    assert "Traceback" not in server.log.read_text()


def test_the_manuals_first_commands_serve_a_desk(tmp_path):
    """They run as written, but on loopback and a free port."""
    script = documented("Serve a desk")
    assert "--host 0.0.0.0 " in script
    port = free_port()
    script = script.replace("--host 0.0.0.0", f"--host 127.0.0.1 --port {port}").replace(
        ":8000/", f":{port}/"
    )
    script = f"trap 'kill $!; wait' EXIT\n{script}"
    env = {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "VV_STORE_URL": f"sqlite:///{tmp_path}/store.db",
        "no_proxy": "127.0.0.1",
    }
    for name in ("curl", "openssl"):
        tool(name)
    assert '{"ready":true' in run("bash", "-ec", script, cwd=ROOT, env=os.environ | env)


def test_a_signal_adds_a_worker_and_another_takes_one_away(tmp_path):
    with Server(tmp_path, "--workers", "2") as server:
        started(server)
        with steady_load(server.url, prices_and_probes(), 4) as outcomes:
            server.process.send_signal(signal.SIGTTIN)
            assert len(started(server, times=3)) == 3
            server.process.send_signal(signal.SIGTTOU)
            wait_for(lambda: len(workers_of(server)) == 2)
            let_pass(outcomes)
    assert failures(outcomes) == []
