"""docker-compose.yml itself, started, upgraded and backed up by the commands in docs/containers.md."""

import json
import os
import re
import subprocess
from contextlib import contextmanager

import pytest

from tests.containers.client import CALIBRATION, Published
from tests.containers.engine import NAME
from tests.load import let_pass, steady_load, wait_for
from tests.manual.pages import documented
from tests.ports import free_port
from tests.service import ROOT, problem_in
from tests.system.tools import PARAMETERS, PRICE_REQUEST, WRITE_KEY, run

REPLICAS = ("pricer-1", "pricer-2")

# This request needs no store. When a container leaves, Podman 4.3 can lose its DNS for a while, and a
# replica then cannot open a connection to Redis. So the test of the store comes before any replica leaves.
WITH_PARAMETERS = PRICE_REQUEST | {"model": {"type": "vanna_volga", **PARAMETERS}}


class Stack:
    """The compose file as a project of its own. A second file names the base images, and forbids pulling."""

    def __init__(self, docker, bases, folder):
        self._docker, self._bases, self._folder = docker, bases, folder
        self.front = Published(free_port())
        docker.env |= {
            "COMPOSE_PROJECT_NAME": NAME,
            "COMPOSE_FILE": f"{ROOT / 'docker-compose.yml'}{os.pathsep}{folder / 'images.json'}",
            "FRONT_ADDRESS": "127.0.0.1",
            "FRONT_PORT": str(self.front.port),
            "VV_READ_KEYS": "",
            "VV_WRITE_KEYS": WRITE_KEY,
        }
        self.set_release("first")

    def set_release(self, release):
        """The label makes the next build a new image, without compiling again."""
        build = {"args": {"BASE": self._bases["python"]}, "labels": {"release": release}}
        services = {name: {"build": build} for name in REPLICAS}
        services |= {
            name: {"image": self._bases[name], "pull_policy": "never"} for name in ("nginx", "redis")
        }
        (self._folder / "images.json").write_text(json.dumps({"services": services}))

    def follow_manual(self, comment):
        env = self._docker.env | {"REDIS_CLI": "docker compose exec -T redis redis-cli"}
        run("sh", "-ec", documented(comment), cwd=self._folder, env=env, stdin=subprocess.DEVNULL)

    def compose(self, *arguments):
        return self._docker("compose", *arguments)

    def logs(self, *services):
        return run("docker", "compose", "logs", *services, env=self._docker.env)

    def inspect(self, service, field):
        return self._docker.inspect(self.compose("ps", "--all", "--quiet", service), field)


@pytest.fixture(scope="module")
def stack(docker, bases, tmp_path_factory):
    stack = Stack(docker, bases, tmp_path_factory.mktemp("compose"))
    try:
        stack.follow_manual("Start the replicas")
        stack.front.wait_until()
        yield stack
    finally:
        logs = stack.logs().splitlines()  # pytest shows them if a test has failed
        print(*(line for line in logs if not re.search(r'"status":"?200', line)), sep="\n")
        stack.compose("down", "--volumes")


@contextmanager
def losing_no_price(front, api):
    """Two clients price throughout, and never retry. Every reply must be the right price."""
    with steady_load(front.url, lambda client: client.post("/v1/price", json=WITH_PARAMETERS), 2) as replies:
        let_pass(replies, 50)
        yield
        let_pass(replies, 50)
    failures = [getattr(each, "text", each) for each in replies if getattr(each, "status_code", None) != 200]
    assert not failures, failures
    expected = api.price(**WITH_PARAMETERS)["price"]
    assert all(each.json()["price"] == pytest.approx(expected) for each in replies)


def prices_answered_by(stack, replica):
    return stack.logs(replica).count('"route":"/v1/price"')


def wait_until_it_prices(stack, replica):
    before = prices_answered_by(stack, replica)

    def has_priced():
        for _ in range(4):
            stack.front.price(**WITH_PARAMETERS)
        return prices_answered_by(stack, replica) > before

    wait_for(has_priced)


def test_the_front_prices_on_both_replicas_and_guards_writes(stack, api):
    assert stack.front.price(**PRICE_REQUEST)["price"] == pytest.approx(api.price(**PRICE_REQUEST)["price"])
    for replica in REPLICAS:
        wait_until_it_prices(stack, replica)
    problem_in(stack.front.request("PUT", CALIBRATION, json=PARAMETERS), 401)
    problem_in(stack.front.get("/metrics"), 404)


@pytest.mark.parametrize("service", [*REPLICAS, "nginx", "redis"])
def test_each_service_runs_read_only_without_privileges(stack, service):
    facts = stack.compose("exec", "-T", service, "cat", "/proc/1/status", "/proc/1/mounts").splitlines()
    assert {"CapBnd:\t0000000000000000", "NoNewPrivs:\t1"} <= set(facts)
    assert "Uid:\t0\t0\t0\t0" not in facts
    (root_options,) = (words[3] for words in map(str.split, facts) if words[1:2] == ["/"])
    assert root_options.startswith("ro,")


def test_a_backup_is_restored_and_outlasts_the_containers(stack):
    assert [stack.front.calibrate(0.1), stack.front.calibrate(0.2)] == [1, 2]
    history = stack.front.history()
    stack.follow_manual("Back up Redis")
    assert stack.front.calibrate(0.3) == 3
    stack.compose("stop", *REPLICAS)
    stack.follow_manual("Restore Redis")
    stack.compose("down")
    stack.follow_manual("Start the replicas")
    assert stack.front.wait_until().history() == history
    assert stack.front.calibrate(0.4) == 3


def test_a_killed_replica_loses_no_price_and_is_brought_back(stack, api):
    with losing_no_price(stack.front, api):
        stack.compose("kill", "pricer-1")
        assert stack.inspect("pricer-1", ".State.ExitCode") == "137"
    stack.follow_manual("Bring back a replica")
    wait_until_it_prices(stack, "pricer-1")


def test_a_replica_that_exits_is_restarted(stack, api):
    started = stack.inspect("pricer-2", ".State.StartedAt")
    with losing_no_price(stack.front, api):
        stack.compose("exec", "--detach", "pricer-2", "sh", "-c", "kill 1")
        wait_for(lambda: stack.inspect("pricer-2", ".State.StartedAt") != started)
        wait_for(lambda: stack.inspect("pricer-2", ".State.Health.Status") == "healthy", 120)
    wait_until_it_prices(stack, "pricer-2")


def test_the_upgrade_replaces_both_replicas_and_loses_no_price(stack, api):
    stack.set_release("second")
    with losing_no_price(stack.front, api):
        stack.follow_manual("Upgrade the replicas")
    for replica in REPLICAS:
        assert stack.inspect(replica, ".Config.Labels.release") == "second"
        wait_until_it_prices(stack, replica)
