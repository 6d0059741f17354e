"""The image's steps and command, replayed as its user on a tree that this user cannot write."""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter
from pathlib import Path

import pytest

from app.core.jit.compiled import KERNELS
from app.runtime.processors import best_kind, kinds
from tests.load import wait_for
from tests.service import ROOT, Server, problem_in
from tests.system.dockerfile import Image, instructions
from tests.system.tools import (
    AS_WRITER,
    COMPOSE,
    PARAMETERS,
    PRICE_REQUEST,
    WRITE_KEY,
    run,
    tool,
    unavailable,
)

NOBODY = 65534
DOCKERFILE = instructions((ROOT / "Dockerfile").read_text())


def as_user(user, group):
    return [tool("setpriv"), f"--reuid={user}", f"--regid={group}", "--clear-groups", "--no-new-privs"]


def python_for_any_user():
    probe = "import ensurepip, sys; assert sys.version_info >= (3, 11)"
    for python in (Path(sys.executable).resolve(), Path("/usr/bin/python3")):
        command = [*as_user(NOBODY, NOBODY), "env", python, "-I", "-c", probe]
        if subprocess.run(command, capture_output=True).returncode == 0:
            return python
    return unavailable("no Python with venv can be run by other users; install python3-venv")


@pytest.fixture(scope="module")
def image(checkout):
    if os.geteuid() != 0:
        unavailable("only root can replay the Dockerfile, which changes user")
    with tempfile.TemporaryDirectory() as name:  # pytest's own folders are closed to other users
        Path(name).chmod(0o755)
        yield Image(checkout, Path(name), python_for_any_user())


def inside(image, command, **more):
    """With the image's environment and nothing else."""
    variables = [f"{name}={value}" for name, value in (image.env | more).items()]
    return [*as_user(image.user, image.group), shutil.which("env"), "-i", *variables, *command]


def start(image, folder, **env):
    """The last --host and --port win, which keeps the test on loopback."""
    command = inside(image, [*image.entrypoint, *image.command], **env)
    return Server(folder, "--host", "127.0.0.1", command=command, cwd=image.workdir)


def health(image, server):
    command = [part.replace(image.port, str(server.port)) for part in image.health_check]
    return subprocess.run(inside(image, command), cwd=image.workdir, capture_output=True).returncode


def test_its_user_can_write_only_to_the_volume(image):
    assert image.user != 0
    writable = run(*inside(image, ["find", image.root, "-writable", "-prune"]), cwd=image.root)
    assert [Path(line) for line in writable.splitlines()] == image.volumes


def test_it_starts_warm_prices_and_keeps_calibrations(image, api, tmp_path):
    with start(image, tmp_path, VV_WRITE_KEYS=WRITE_KEY) as first:
        first.wait_until()
        assert health(image, first) == 0
        assert first.price(**PRICE_REQUEST)["price"] == pytest.approx(api.price(**PRICE_REQUEST)["price"])
        problem_in(first.request("PUT", "/v1/calibrations/EURUSD", json=PARAMETERS), 401)
        first.request("PUT", "/v1/calibrations/EURUSD", json=PARAMETERS, headers=AS_WRITER).raise_for_status()
    assert "Compiling" not in first.log.read_text()
    with start(image, tmp_path) as second:
        assert second.wait_until().get("/v1/calibrations/EURUSD").json()["version"] == 1


def test_it_is_unhealthy_without_its_store(image, tmp_path):
    with start(image, tmp_path, VV_STORE_URL=f"sqlite:///{image.root}/unwritable.db") as server:
        assert health(image, server.wait_until("/health/live")) == 1


TARGET = (
    "from numba.core.registry import cpu_target as t; print(*t.target_context.codegen().magic_tuple()[1:])"
)


def test_it_takes_this_processor_s_best_kind_unless_told_otherwise(image):
    for env, kind in (({}, best_kind()), ({"NUMBA_CPU_NAME": "generic"}, "generic")):
        assert run(*inside(image, ["python", "-c", TARGET], **env), cwd=image.workdir).split() == [kind]


@pytest.mark.parametrize("kind", kinds()[: kinds().index(best_kind()) + 1])
def test_each_kind_that_runs_here_is_whole_and_gives_the_same_prices(image, api, tmp_path, kind):
    with start(image, tmp_path, NUMBA_CPU_NAME=kind) as server:
        for model in (None, {"type": "local_stochastic_vol", "mixing": 0.6}):
            found, expected = (
                each.price(**PRICE_REQUEST, model=model) for each in (server.wait_until(), api)
            )
            assert found["price"] == pytest.approx(expected["price"])
        wait_for(lambda: "Every model is ready" in server.log.read_text())
    assert "Compiling" not in server.log.read_text()


def test_it_has_every_kernel_for_every_kind(image):
    files = Counter(file.name.partition("-")[0] for file in Path(image.env["VV_CACHE_DIR"]).glob("*.kernel"))
    assert files == Counter(each.__name__ for each in KERNELS * len(kinds()))


def test_the_build_context_is_exactly_what_is_copied():
    copies = [text.split()[:-1] for name, text in DOCKERFILE if name == "COPY" and "--from" not in text]
    rules = (ROOT / ".dockerignore").read_text().splitlines()
    assert "*" in rules
    assert {rule[1:] for rule in rules if rule.startswith("!")} == {name for each in copies for name in each}


def test_every_package_of_the_wheel_is_copied():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    for package in project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]:
        assert [
            "COPY",
            f"{package} {package}",
        ] in DOCKERFILE  # the build passes over a missing one in silence


def test_the_compose_file_follows_the_specification():
    run(tool("check-jsonschema"), "--builtin-schema", "vendor.compose-spec", ROOT / "docker-compose.yml")


def test_compose_publishes_only_the_front_and_on_loopback():
    published = {
        name: service["ports"] for name, service in COMPOSE["services"].items() if "ports" in service
    }
    assert published == {"nginx": ["${FRONT_ADDRESS:-127.0.0.1}:${FRONT_PORT:-8000}:8080"]}
    assert all(service["read_only"] for service in COMPOSE["services"].values())


def test_nginx_knows_every_replica_at_the_images_port():
    port = dict(DOCKERFILE)["EXPOSE"]
    replicas = {f"{name}:{port}" for name, service in COMPOSE["services"].items() if "build" in service}
    lines = (ROOT / "deploy" / "replicas.conf").read_text().splitlines()
    assert {line.split()[1] for line in lines if line.startswith("server")} == replicas
