"""The package as pip installs it, run away from the checkout."""

import sys

import pytest

from app import __version__
from tests.load import wait_for
from tests.service import Server, problem_in
from tests.system.tools import PRICE_REQUEST, run, tool


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Holds one environment and one cache of kernels for both installs."""
    folder = tmp_path_factory.mktemp("home")
    run(sys.executable, "-m", "venv", folder / "venv")
    return folder


def install(home, checkout, requirement):
    """The pins only constrain, so a dependency that the package fails to declare is missed."""
    run(home / "venv/bin/pip", "uninstall", "--yes", "vv-pricer")
    run(home / "venv/bin/pip", "install", "--constraint", checkout / "requirements.txt", requirement)
    assert run(home / "venv/bin/vv-pricer", "--version", cwd=home) == f"vv-pricer {__version__}\n"


def serve(home, cache):
    env = {"VV_CACHE_DIR": str(cache), "PYTHONPATH": ""}
    return Server(home, command=(home / "venv/bin/vv-pricer", "serve"), cwd=home, env=env)


def assert_says_that_it_compiles(server):
    server.wait_until("/health/live")
    wait_for(lambda: "Compiling" in server.log.read_text())
    assert server.get("/health/live").json() == {"live": True}
    for refused in (server.post("/v1/price", json=PRICE_REQUEST), server.get("/health/ready")):
        assert problem_in(refused, 503)["code"] == "warming_up"
        assert int(refused.headers["Retry-After"]) > 0


def assert_works(server, api):
    server.wait_until(seconds=600)
    assert server.price(**PRICE_REQUEST)["price"] == pytest.approx(api.price(**PRICE_REQUEST)["price"])
    assert server.get("/docs").status_code == 200


def test_a_wheel_compiles_on_its_first_start_only(home, checkout, api, tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path, checkout)
    install(home, checkout, *tmp_path.glob("*.whl"))
    with serve(home, home / "kernels") as first:
        assert_says_that_it_compiles(first)
        assert_works(first, api)
    with serve(home, home / "kernels") as second:
        assert_works(second, api)
    assert "Compiling" not in second.log.read_text()


def test_an_install_from_git_serves(home, checkout, api, tmp_path):
    git = (tool("git"), f"--git-dir={tmp_path / 'repository'}", f"--work-tree={checkout}")
    run(git[0], "init", "--bare", tmp_path / "repository")
    run(*git, "add", "--all", cwd=checkout)
    run(
        *git, "-c", "user.name=Test", "-c", "user.email=test@example.com", "commit", "-m", "All", cwd=checkout
    )
    install(home, checkout, f"git+{(tmp_path / 'repository').as_uri()}")
    with serve(home, tmp_path / "empty") as cold:
        assert_says_that_it_compiles(cold)
    with serve(home, home / "kernels") as server:  # the wheel's kernels, if its test has run
        assert_works(server, api)
