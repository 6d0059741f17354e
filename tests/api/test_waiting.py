"""Requests that need a kernel while the warm-up is still compiling it."""

import asyncio

import pytest

from app.api.guards import places
from app.api.routes import pricing
from app.runtime.trace import current_trace
from tests.runtime.cases import MARKET, PRICE, TRADE
from tests.service import problem_in

GRID = {"market": MARKET, "trades": [TRADE], "axes": [{"type": "spot", "levels": [1.1]}]}
BOOK = {"markets": [MARKET], "trades": [TRADE | {"pair": "USDCHF"}]}
MORE_THAN_THE_THREADS = 45


@pytest.fixture
def compiling(api, monkeypatch):
    """A service in which a grid and a single price seem to need a missing kernel."""

    def after_waiting(use_case):
        def call(*arguments):
            current_trace.get().wait_for_kernels()
            return use_case(*arguments)

        return call

    for name in ("scenarios", "price"):
        monkeypatch.setattr(pricing, name, after_waiting(getattr(pricing, name)))
    monkeypatch.setattr(places, "_POLL_SECONDS", 0.005)
    monkeypatch.setattr(api.service.lifecycle, "is_warming", True)
    return api


async def waiting_grids(api, count):
    grids = []
    async with asyncio.timeout(120):
        while len(grids) < count:
            grids.append(asyncio.create_task(api.client.post("/v1/scenarios", json=GRID)))
            while api.service.waiting_for_kernels < len(grids):
                await asyncio.sleep(0.001)
    return grids


def test_waiting_requests_hold_up_no_book_and_are_limited_in_number(compiling, monkeypatch):
    monkeypatch.setattr(places, "_MOST_WAITING", MORE_THAN_THE_THREADS)

    async def run():
        try:
            grids = await waiting_grids(compiling, MORE_THAN_THE_THREADS)
            assert (await compiling.client.post("/v1/portfolio", json=BOOK)).json()["priced"] == 1
            one_more = await compiling.client.post("/v1/scenarios", json=GRID)
            assert problem_in(one_more, 503)["code"] == "warming_up"
        finally:
            compiling.service.lifecycle.is_warming = False
        assert {reply.status_code for reply in await asyncio.gather(*grids)} == {200}

    compiling.loop.run_until_complete(run())
    assert compiling.service.heavy_requests == 0


def test_a_stop_ends_the_wait(compiling, monkeypatch):
    (grid,) = compiling.loop.run_until_complete(waiting_grids(compiling, 1))
    monkeypatch.setattr(compiling.service.lifecycle, "stopping", True)
    assert problem_in(compiling.loop.run_until_complete(grid), 503)["code"] == "stopping"
    assert compiling.service.heavy_requests == 0


def test_work_on_the_event_loop_is_refused_rather_than_kept_waiting(compiling):
    assert problem_in(compiling.post("/v1/price", json=PRICE), 503)["code"] == "warming_up"
