"""What docker-compose.yml runs, as processes on loopback: nginx, two replicas and Redis."""

import json
import subprocess
from contextlib import ExitStack, suppress

import httpx

from tests.load import wait_for
from tests.ports import free_port
from tests.redis_server import RedisServer
from tests.service import ROOT, Calls, Server
from tests.system.tools import COMPOSE, WRITE_KEY, tool


def compose_redis(folder):
    tool("redis-server")
    return RedisServer(folder, "--appendonly", "no", *COMPOSE["services"]["redis"]["command"][1:])


class Front(Calls):
    """The shipped configuration, with its addresses and its temporary folder changed."""

    def __init__(self, folder, replica_ports, more_changes=()):
        self.url = f"http://127.0.0.1:{free_port()}"
        self._folder = folder
        changes = {f"pricer-{n}:8000": f"127.0.0.1:{port}" for n, port in enumerate(replica_ports, 1)}
        changes |= {"/tmp/": f"{folder}/", "listen 8080": f"listen {self.url.removeprefix('http://')}"}
        changes.update(more_changes)
        for shipped in (ROOT / "deploy").glob("*.conf"):
            text = shipped.read_text()
            for old, new in changes.items():
                text = text.replace(old, new)
            (folder / shipped.name).write_text(text)
        self.client = httpx.Client(base_url=self.url, timeout=60, trust_env=False)

    def request(self, method, path, **options):
        return self.client.request(method, path, **options)

    def log(self):
        return [json.loads(line) for line in (self._folder / "access.log").read_text().split("\n")[:-1]]

    def _listens(self):
        assert self._process.poll() is None, (self._folder / "error.log").read_text()
        with suppress(httpx.TransportError):
            return self.get("/metrics").status_code == 404

    def __enter__(self):
        options = [
            each.replace("/etc/vv-pricer", str(self._folder))
            for each in COMPOSE["services"]["nginx"]["entrypoint"][1:]
        ]
        # Started by root, its workers would become a user who cannot enter the test's folder.
        command = [tool("nginx"), *options, "-g", "user root;"]
        with (
            (self._folder / "access.log").open("ab") as out,
            (self._folder / "error.log").open("ab") as errors,
        ):
            self._process = subprocess.Popen(command, stdout=out, stderr=errors)
        wait_for(self._listens)
        return self

    def __exit__(self, *_):
        self.client.close()
        self._process.terminate()
        self._process.wait(30)


class Replica(Server):
    """On a given port, so that it can take another's place."""

    def __init__(self, folder, port, env):
        super().__init__(folder, "--port", str(port), env=env)
        self.port, self.url = port, f"http://127.0.0.1:{port}"
        self.client.base_url = self.url


class Cluster(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self._folder = folder
        self.replicas = {}

    def start(self):
        self.redis = self.enter_context(compose_redis(self._folder / "redis"))
        for _ in range(2):
            self.start_replica(free_port())
        self.front = self.enter_context(Front(self._folder, self.replicas))
        return self

    def start_replica(self, port, **env):
        settings = {"VV_STORE_URL": self.redis.url, "VV_WRITE_KEYS": WRITE_KEY, **env}
        self.replicas[port] = self.enter_context(Replica(self._folder, port, settings))
        return self.replicas[port]

    def heal(self):
        for port, replica in self.replicas.items():
            if replica.process.poll() is not None:
                self.start_replica(port)
        for replica in self.replicas.values():
            replica.wait_until()
