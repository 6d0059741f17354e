"""Clients generated from the committed schema, by the commands in docs/api.md."""

import json
import math
import os
import shutil
from pathlib import Path

import pytest

from app.schemas.examples import MARKET
from tests.manual.pages import documented
from tests.sample_book import portfolio
from tests.service import ROOT
from tests.system.tools import (
    PYTHON_TOOLS,
    SCHEMA,
    SEARCH_PATH,
    WRITE_KEY,
    run,
    tool,
    unavailable,
)

CLIENTS = ROOT / "tests" / "system" / "clients"
TRADES = json.loads((CLIENTS / "trades.json").read_text())


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(SCHEMA.parent, tmp_path / "openapi")
    return shutil.copytree(CLIENTS, tmp_path, dirs_exist_ok=True)


def generate(comment, folder):
    printed = run("sh", "-ec", documented(comment), cwd=folder, env=os.environ | {"PATH": SEARCH_PATH})
    assert "warn" not in printed.lower()
    assert "⚠" not in printed


def assert_saw_what_the_service_says(printed, api):
    seen = json.loads(printed)
    assert seen["prices"] == {trade["type"]: api.price(MARKET, trade)["price"] for trade in TRADES}
    assert seen["total"] == pytest.approx(sum(seen["prices"].values()), rel=1e-12)
    # A forward to buy dollars for a million francs at 1.1, and its gain when spot rises by 1%.
    dollars, francs = 1e6 / 1.1 * 1.0902 * math.exp(-0.0203), 1e6 * math.exp(-0.013)
    assert seen["reports"] == pytest.approx([0, dollars - francs, 0.01 * dollars, 0.01 * dollars])
    assert seen["versions"] == [1, 1]
    assert 0.155 < seen["calibrated_price"] < 0.161
    assert seen["error"] == [422, "market.quotes[0].atm"]


def test_the_clients_try_every_product():
    union = json.loads(SCHEMA.read_text())["components"]["schemas"]["PriceRequest"]["properties"]["trade"]
    assert {trade["type"] for trade in TRADES} == set(union["discriminator"]["mapping"])


def test_the_python_client(folder, service, api):
    tool("openapi-python-client")
    generate("Generate the Python client", folder)
    shutil.copytree(ROOT / "examples", folder, dirs_exist_ok=True)
    env = os.environ | {"PYTHONPATH": str(folder / "vv-pricer-client")}
    printed = run(PYTHON_TOOLS / "python", "desk.py", service.url, WRITE_KEY, cwd=folder, env=env)
    assert_saw_what_the_service_says(printed, api)
    assert json.loads(printed)["book"] == pytest.approx([each["price"] for each in portfolio(api)["results"]])


def test_the_typescript_client(folder, service, api):
    run(
        tool("npm"),
        "install",
        "--no-package-lock",
        "--ignore-scripts",
        "--no-audit",
        "--prefer-offline",
        cwd=folder,
    )
    generate("Generate the TypeScript types", folder)
    run(
        folder / "node_modules/.bin/tsc",
        "--strict",
        "--target",
        "es2022",
        "--module",
        "nodenext",
        "desk.ts",
        cwd=folder,
    )
    assert_saw_what_the_service_says(run(tool("node"), "desk.js", service.url, WRITE_KEY, cwd=folder), api)


def test_the_java_client(folder, service, api):
    """It offers h2c, as Java's HttpClient does by default."""
    tool("openapi-generator-cli")
    # The generator's own jar holds the Jackson and the HTTP classes that its code needs, but for these.
    jars = [Path("/usr/share/java", name) for name in ("httpmime.jar", "geronimo-annotation-1.3-spec.jar")]
    if not all(map(Path.exists, jars)):
        unavailable("libhttpmime-java or libgeronimo-annotation-1.3-spec-java is not installed")
    class_path = os.pathsep.join(
        map(str, ["classes", *PYTHON_TOOLS.parent.rglob("openapi-generator.jar"), *jars])
    )
    run(
        "sh",
        "-ec",
        documented("Generate the Java client"),
        cwd=folder,
        env=os.environ | {"PATH": SEARCH_PATH},
    )
    sources = ["Desk.java", *(folder / "java-client/src/main").rglob("*.java")]
    run(
        tool("javac"),
        "-encoding",
        "UTF-8",
        "-proc:none",
        "-cp",
        class_path,
        "-d",
        "classes",
        *sources,
        cwd=folder,
    )
    printed = run(tool("java"), "-cp", class_path, "Desk", service.url, WRITE_KEY, cwd=folder)
    assert_saw_what_the_service_says(printed, api)
