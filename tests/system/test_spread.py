"""A book on a Dask cluster of two worker processes on loopback, and a script that is interrupted."""

import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack, nullcontext

import psutil
import pytest
from distributed import Client, LocalCluster
from typer.testing import CliRunner

import vv_pricer as vv
from app.cli import cli
from app.runtime.spread import errand
from tests.service import ROOT
from tests.spread_book import HYBRID, in_full, mixed_book

LOOPBACK = "127.0.0.1"
HEALTH = f"{LOOPBACK}:0"
"""Even with no dashboard Dask serves its health, by default on every interface."""


@pytest.fixture(scope="module")
def cluster(warm, tmp_path_factory):
    """A client, and the workers' processes by name. None is started again once it is killed."""
    with ExitStack() as stack:
        options = {"host": LOOPBACK, "dashboard_address": HEALTH, "scheduler_kwargs": {"dashboard": False}}
        scheduler = stack.enter_context(LocalCluster(n_workers=0, **options))
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += ["--host", LOOPBACK, "--no-dashboard", "--dashboard-address", HEALTH, "--no-nanny"]
        command += ["--nthreads", "1", "--local-directory", tmp_path_factory.mktemp("dask")]
        workers = {}
        for name in ("first", "second"):
            workers[name] = stack.enter_context(subprocess.Popen([*command, "--name", name], cwd=ROOT))
            stack.callback(workers[name].kill)
        client = stack.enter_context(Client(scheduler, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield client, workers


def test_the_command_takes_an_address(cluster, tmp_path, monkeypatch):
    monkeypatch.setenv("VV_STORE_URL", f"sqlite:///{tmp_path}/store.db")
    files = [str(ROOT / "examples" / name) for name in ("markets.csv", "trades.csv")]
    command = ["price", *files, "--format", "json", "--model", json.dumps(HYBRID)]
    on_cluster = ["--cluster", cluster[0].scheduler.address]
    alone, spread = (CliRunner().invoke(cli, command + more) for more in ([], on_cluster))
    assert (spread.exit_code, spread.stdout) == (0, alone.stdout)


def test_a_worker_with_other_code_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(errand, "BUILD", "vv-pricer 0.0.1")
    with pytest.raises(vv.WorkerError, match=rf"has vv-pricer {vv.__version__} .* has vv-pricer 0\.0\.1"):
        vv.price_book(*mixed_book(9), cluster=cluster[0])


@pytest.mark.parametrize("nonsense", ["", 8786, "127.0.0.1:port", "http://127.0.0.1:8787"])
def test_what_is_no_cluster_is_refused(nonsense):
    with pytest.raises(vv.InputError, match=r"^cluster: Give a Dask client"):
        vv.price_book(*mixed_book(9), cluster=nonsense)


def test_a_worker_killed_midway_changes_nothing(cluster, monkeypatch):
    (client, workers), book, killed_at = cluster, mixed_book(400), []
    options = {"model": HYBRID, "by_expiry": True, "with_risk": True}
    monkeypatch.setattr("app.service.book.pair._SLOWEST_SLICE", (8, 8))
    alone = vv.price_book(*book, **options)

    def kill_a_busy_worker(stage, done, total):
        if stage == "Pricing" and done > total / 10 and not killed_at:
            names = {address: each["name"] for address, each in client.scheduler_info()["workers"].items()}
            busy = next(address for address, tasks in client.processing().items() if tasks)
            workers[names[busy]].kill()
            killed_at.append(done)

    monkeypatch.setattr("vv_pricer.calls.progress_bar", lambda **_: nullcontext(kill_a_busy_worker))
    spread = vv.price_book(*book, **options, cluster=client)
    assert killed_at[0] < 200
    assert len(client.nthreads()) == 1
    assert in_full(spread) == in_full(alone)

    def compiled():
        from app.core.jit.compiled import KERNELS

        return [kernel.__name__ for kernel in KERNELS if kernel.stats.cache_misses]

    assert [*client.run(compiled).values()] == [[]]


UNGUARDED_SCRIPT = """
import contextlib, vv_pricer as vv, vv_pricer.calls
from tests.spread_book import HYBRID, mixed_book

vv_pricer.calls.progress_bar = lambda **_: contextlib.nullcontext(lambda stage, *_: print(stage, flush=True))
try:
    vv.price_book(*mixed_book(20_000), model=HYBRID, with_greeks=False, cores=2)
except KeyboardInterrupt:
    raise SystemExit(130)
"""


def test_ctrl_c_stops_a_plain_script_and_its_workers(warm, tmp_path):
    (script := tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "process_group": 0}
    with subprocess.Popen(
        [sys.executable, script], env=os.environ | {"PYTHONPATH": str(ROOT)}, **options
    ) as run:
        assert "Pricing\n" in run.stdout
        workers = [each for each in psutil.Process(run.pid).children() if "--process-name" in each.cmdline()]
        os.killpg(run.pid, signal.SIGINT)
        assert (run.communicate(timeout=60)[1], run.returncode) == ("", 130)
    assert workers
    assert not any(each.is_running() for each in workers)
