"""Work stops when its client leaves. Steps are counted, not seconds."""

import asyncio
import json
import threading

import pytest

from app.core.diffusion import simulation
from app.core.vanna_volga import pricer
from tests.runtime.cases import CALIBRATION, FIT, MARKET, PRICE, TRADE, scrape

HYBRID = {"type": "local_stochastic_vol", "mixing": 0.6}
SPOTS = {"type": "spot", "levels": [1.0 + step / 10_000 for step in range(1000)]}
BOOK = {"markets": [MARKET], "trades": [TRADE | {"pair": "USDCHF"}] * 1000}
REQUESTS = {
    "a book": ("/v1/portfolio", BOOK),
    "a book's risk": ("/v1/portfolio/risk", BOOK | {"report_currency": "USD"}),
    "a book's scenarios": (
        "/v1/portfolio/scenarios",
        BOOK
        | {"trades": BOOK["trades"][:9], "report_currency": "USD", "scenarios": [{"name": "a", "days": 1}]},
    ),
    "a grid": ("/v1/scenarios", {"market": MARKET, "trades": [TRADE], "axes": [SPOTS], "with_greeks": True}),
    "a comparison": (
        "/v1/compare",
        {"market": MARKET, "trades": [TRADE], "models": [HYBRID, HYBRID | {"mixing": 1}]},
    ),
    "a hybrid's price": ("/v1/price", PRICE | {"model": HYBRID}),
    "a fit": (CALIBRATION, FIT),
}


def steps_of_abandoned(new_api, monkeypatch, path, body, module, kernel):
    """The arguments of each call of the kernel, when the client leaves during the first."""
    left, steps, replies = threading.Event(), [], []
    unread = [{"type": "http.request", "body": json.dumps(body).encode()}]
    real_step = getattr(module, kernel)

    def step(*arguments):
        steps.append(arguments)
        left.set()
        asyncio.run_coroutine_threadsafe(asyncio.sleep(0.05), new_api.loop).result()  # the news arrives
        real_step(*arguments)

    async def receive():
        if unread:
            return unread.pop()
        while not left.is_set():
            await asyncio.sleep(0.001)
        return {"type": "http.disconnect"}

    async def send(message):
        replies.append(message)

    monkeypatch.setattr(module, kernel, step)
    scope = {
        "type": "http",
        "method": "POST",
        "path": path,
        "query_string": b"",
        "headers": [(b"host", b"localhost")],
    }
    new_api.loop.run_until_complete(new_api.app(scope, receive, send))
    assert (replies, new_api.service.heavy_requests) == ([], 0)
    assert [key[3] for key in scrape(new_api) if key[0] == "vv_requests_total"] == ["499"]
    assert new_api.get("/v1/calibrations").json()["calibrations"] == []
    return steps


@pytest.mark.parametrize(("path", "body"), REQUESTS.values(), ids=REQUESTS)
def test_work_ends_with_the_step_in_which_its_client_left(new_api, monkeypatch, path, body):
    (arguments,) = steps_of_abandoned(new_api, monkeypatch, path, body, pricer, "price_rows")
    assert len(arguments[5]) < 1000


def test_a_simulation_ends_with_the_time_step_in_which_its_client_left(new_api, monkeypatch):
    body = PRICE | {"model": {"type": "heston", "method": "simulation"}}
    assert len(steps_of_abandoned(new_api, monkeypatch, "/v1/price", body, simulation, "simulate_paths")) == 1
