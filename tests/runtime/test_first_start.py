"""A service whose kernels are still being compiled."""

import gzip
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest

from app.core.jit.compiled import KERNELS
from tests.load import wait_for
from tests.runtime.caches import held_back
from tests.runtime.cases import FRESH, MARKET, PRICE, TRADE, entries, messages, serve_after
from tests.service import Server, problem_in

pytestmark = pytest.mark.usefixtures("warm")

DIFFUSION = [each.__name__ for each in KERNELS if each.py_func.__module__.startswith("app.core.diffusion")]
MODEL = {"type": "local_vol"}
BOOK = {"markets": [MARKET], "trades": [TRADE | {"pair": "USDCHF"}]}
ON_GRIDS = {
    "/v1/price": PRICE | {"model": MODEL, "with_greeks": False},
    "/v1/portfolio": BOOK | {"model": MODEL, "with_greeks": False},
    "/v1/compare": {"market": MARKET, "trades": [TRADE], "models": [MODEL]},
    "/v1/scenarios": {
        "market": MARKET,
        "trades": [TRADE],
        "axes": [{"type": "spot", "levels": [1.1]}],
        "model": MODEL,
    },
}


def test_vanna_volga_is_served_while_requests_for_the_other_models_wait(api, tmp_path):
    with ExitStack() as running, ThreadPoolExecutor(len(ON_GRIDS)) as clients:
        with held_back(tmp_path, *DIFFUSION) as env:
            server = running.enter_context(Server(tmp_path, env=env))
            files = set(Path(env["VV_CACHE_DIR"]).glob("*.kernel"))
            server.wait_until()
            waiting = {
                path: clients.submit(server.post, path, content=gzip.compress(json.dumps(body).encode()))
                for path, body in ON_GRIDS.items()
            }
            with pytest.raises(httpx.ReadTimeout):
                server.post("/v1/price", json=ON_GRIDS["/v1/price"], timeout=1)
            wait_for(lambda: '"status":499' in server.log.read_text())
            assert server.price(**PRICE) == api.price(**PRICE)
            # As many wait as there are places, and hold none.
            assert server.post("/v1/portfolio", json=BOOK).json()["priced"] == 1
            assert not any(each.done() for each in waiting.values())
            assert set(Path(env["VV_CACHE_DIR"]).glob("*.kernel")) == files
        for path, reply in waiting.items():
            assert reply.result().status_code == 200
            assert reply.result().json() == api.post(path, json=ON_GRIDS[path]).json()


@pytest.mark.parametrize("workers", "12")
def test_a_person_is_shown_the_progress_and_then_the_address(tmp_path, workers):
    command = serve_after(tmp_path, "from app.runtime import warmup", "warmup._PROGRESS_SECONDS = 0.1")
    count = sum("diffusion" not in kernel.py_func.__module__ for kernel in KERNELS)
    with ExitStack() as running:
        with held_back(tmp_path, "read_smile") as env:
            server = running.enter_context(Server(tmp_path, "--workers", workers, env=env, command=command))
            wait_for(lambda: f"Compiling Vanna-Volga: {count - 1} of {count} done" in server.log.read_text())
            for _ in range(10):
                assert (
                    server.wait_until("/health/live").get("/health/ready", headers=FRESH).status_code == 503
                )
                assert problem_in(server.post("/v1/price", json=PRICE), 503)["code"] == "warming_up"
        wait_for(lambda: f"Every model is ready. Open {server.url}" in messages(server))
    assert not [each for each in entries(server.log.read_text()) if each.get("route") == "/health/ready"]
    assert sum(each.startswith("Compiling the pricing kernels.") for each in messages(server)) == 1


@pytest.mark.parametrize("workers", "12")
@pytest.mark.parametrize("broken", ["_call_vanna_volga", "diffusion.warm_up"])
def test_a_failed_warm_up_ends_the_service_with_one_message(tmp_path, workers, broken):
    command = serve_after(tmp_path, "from app.runtime import warmup", f"warmup.{broken} = lambda **_: 1 / 0")
    with Server(tmp_path, "--workers", workers, command=command) as server:
        assert server.process.wait(120) == 3
    (error,) = [each["message"] for each in entries(server.log.read_text()) if each["level"] != "info"]
    assert "cannot prepare to price (ZeroDivisionError" in error


def test_workers_that_crash_as_they_warm_up_end_the_service(tmp_path):
    command = serve_after(tmp_path, "import os", "__name__ == '__main__' or os.kill(os.getpid(), 9)")
    with Server(tmp_path, "--workers", "2", command=command) as server:
        assert server.process.wait(120) == 3
    (error,) = [each["message"] for each in entries(server.log.read_text()) if each["level"] == "error"]
    assert "keep dying" in error
