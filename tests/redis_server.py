"""A redis-server of the test's own, on a free loopback port, with append-only persistence.

with RedisServer(tmp_path) as server:
    store = open_store(server.url)
    server.kill()
    server.start()
"""

import os
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
import redis

from tests.ports import free_port

START_LIMIT_SECONDS = 20


class RedisServer:
    """`options` are further arguments of redis-server, and override the defaults."""

    def __init__(self, folder, *options):
        self._program = shutil.which("redis-server")
        if self._program is None:
            if os.environ.get("VV_REQUIRE_REDIS"):
                pytest.fail("redis-server is not installed, and VV_REQUIRE_REDIS is set")
            pytest.skip("redis-server is not installed")
        self._folder = Path(folder)
        self._options = options
        self._process = None
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        """Returns once the data are loaded. After `kill`, it has the same port and files."""
        self._folder.mkdir(parents=True, exist_ok=True)
        log = self._folder / "redis.log"
        command = [self._program, "--bind", "127.0.0.1", "--port", str(self.port), "--dir", str(self._folder)]
        command += ["--save", "", "--appendonly", "yes", "--appendfsync", "always", *self._options]
        with log.open("w") as output:
            self._process = subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT)
        give_up = time.monotonic() + START_LIMIT_SECONDS
        # The log, unlike a PING, needs no password and cannot come from another server.
        while "ready to accept connections" not in log.read_text().lower():
            if self._process.poll() is not None or time.monotonic() > give_up:
                self.kill()
                pytest.fail(f"redis-server did not start:\n{log.read_text()}")
            time.sleep(0.005)

    def kill(self):
        """kill -9, which also ends a paused server."""
        self._process.kill()
        self._process.wait()

    def command(self, *command):
        with redis.Redis.from_url(self.url, decode_responses=True) as client:
            return client.execute_command(*command)

    def hand_over_to(self, replica):
        """Promotes the replica, once it has all that this server has."""
        with redis.Redis.from_url(self.url, socket_timeout=None) as client:
            client.set("handed over", 1)
            assert client.wait(1, 1000 * START_LIMIT_SECONDS) == 1
        replica.command("REPLICAOF", "NO", "ONE")

    def restart(self):
        self.kill()
        self.start()

    def pause(self):
        """The server hangs: connections are accepted, and never answered."""
        self._process.send_signal(signal.SIGSTOP)
        os.waitpid(self._process.pid, os.WUNTRACED)

    def resume(self):
        self._process.send_signal(signal.SIGCONT)


@contextmanager
def replicated(folder, *options):
    """A primary, and its replica."""
    options = ("--repl-diskless-sync-delay", "0", *options)
    with (
        RedisServer(folder / "primary", *options) as primary,
        RedisServer(folder / "replica", "--replicaof", "127.0.0.1", str(primary.port), *options) as replica,
    ):
        yield primary, replica
