"""What the container files must agree on. tests/containers runs them under a real engine."""

import re
import tomllib

from tests.service import ROOT
from tests.system.tools import COMPOSE, run, tool

DOCKERFILE = (ROOT / "Dockerfile").read_text()
COPIED = {
    name for sources in re.findall(r"^COPY (?!--from)(.+) \S+$", DOCKERFILE, re.M) for name in sources.split()
}


def test_the_build_context_is_exactly_what_is_copied():
    rules = (ROOT / ".dockerignore").read_text().splitlines()
    assert "*" in rules
    assert {rule[1:] for rule in rules if rule.startswith("!")} == COPIED


def test_every_package_of_the_wheel_is_copied():
    """The wheel's build passes over a missing package in silence."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert set(project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]) <= COPIED


def test_the_compose_file_follows_the_specification():
    run(tool("check-jsonschema"), "--builtin-schema", "vendor.compose-spec", ROOT / "docker-compose.yml")


def test_compose_publishes_only_the_front_and_on_loopback():
    published = {
        name: service["ports"] for name, service in COMPOSE["services"].items() if "ports" in service
    }
    assert published == {"nginx": ["${FRONT_ADDRESS:-127.0.0.1}:${FRONT_PORT:-8000}:8080"]}
    assert all(service["read_only"] for service in COMPOSE["services"].values())


def test_nginx_knows_every_replica_at_the_images_port():
    port = re.search(r"^EXPOSE (\d+)$", DOCKERFILE, re.M)[1]
    replicas = {f"{name}:{port}" for name, service in COMPOSE["services"].items() if "build" in service}
    lines = (ROOT / "deploy" / "replicas.conf").read_text().splitlines()
    assert {line.split()[1] for line in lines if line.startswith("server")} == replicas
