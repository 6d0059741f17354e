"""The service for tests and benchmarks: in this process through httpx, or as a real server."""

import asyncio
import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import uvicorn

from app.main import create_app
from app.schemas.price import PriceReply
from app.schemas.problems import Problem
from app.schemas.smile import SmileReply
from app.settings import Settings
from tests.ports import free_port

ROOT = Path(__file__).parents[2]


class Calls:
    """Short forms that also hold each reply to its schema."""

    def get(self, path, **options):
        return self.request("GET", path, **options)

    def post(self, path, **options):
        return self.request("POST", path, **options)

    def answer(self, path, body, schema):
        response = self.post(path, json=body)
        assert response.status_code == 200, response.text
        schema.model_validate_json(response.content)
        return response.json()

    def price(self, market, trade, model=None, **more):
        return self.answer(
            "/v1/price", {"market": market, "trade": trade, "model": model, **more}, PriceReply
        )

    def smile(self, market, **more):
        return self.answer("/v1/smile", {"market": market, **more}, SmileReply)

    def refusal(self, path, body):
        return problem_in(self.post(path, json=body), 422)


def codes(reply):
    return [warning["code"] for warning in reply["warnings"]]


def problem_in(response, status):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    Problem.model_validate_json(response.content)
    return response.json()


class InProcess(Calls):
    """The kernels must be warm already. `settings` are fields of Settings."""

    def __init__(self, folder, on_loopback=True, **settings):
        settings = {"store_url": f"sqlite:///{folder}/store.db", "log_requests": False, **settings}
        self.app = create_app(Settings(**settings), on_loopback=on_loopback)
        self.service = self.app.state.service
        self.service.lifecycle.warm = True
        self.client = httpx.AsyncClient(transport=httpx.ASGITransport(self.app), base_url="http://127.0.0.1")
        self.loop = asyncio.new_event_loop()

    def request(self, method, path, **options):
        return self.loop.run_until_complete(self.client.request(method, path, **options))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.loop.run_until_complete(self.client.aclose())
        self.loop.run_until_complete(self.service.store.close())
        self.loop.close()


@contextmanager
def listening(api):
    """Serves this process's application on a loopback port, and gives its URL."""
    server = uvicorn.Server(uvicorn.Config(api.app, lifespan="off", log_config=None, ws="none"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=api.loop.run_until_complete, args=[server.serve([listener])])
        thread.start()
        try:
            yield url
        finally:
            server.should_exit = True
            thread.join()


class Server(Calls):
    """`vv-pricer serve` on a free loopback port. `env` holds VV_* variables; the log is in `folder`."""

    def __init__(self, folder, *options, env=None, command=(sys.executable, "-m", "app", "serve"), cwd=ROOT):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.log = Path(folder) / f"server-{self.port}.log"
        environment = {**os.environ, "VV_STORE_URL": f"sqlite:///{folder}/store.db", **(env or {})}
        with self.log.open("wb") as log:
            arguments = [*command, "--port", str(self.port), *options]
            self.process = subprocess.Popen(arguments, cwd=cwd, env=environment, stdout=log, stderr=log)
        self.client = httpx.Client(base_url=self.url, timeout=120, trust_env=False)

    def request(self, method, path, **options):
        return self.client.request(method, path, **options)

    def wait_until(self, path="/health/ready", seconds=240, in_a_row=1):
        """Each try is a new connection, so `in_a_row` tries reach every worker."""
        deadline, good = time.monotonic() + seconds, 0
        while good < in_a_row:
            assert self.process.poll() is None, self.log.read_text()
            assert time.monotonic() < deadline, self.log.read_text()
            try:
                good = good + 1 if self.get(path, headers={"Connection": "close"}).is_success else 0
            except httpx.TransportError:
                good = 0
            time.sleep(0.005 if good else 0.05)
        return self

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.close()
        self.process.terminate()
        try:
            self.process.wait(30)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
