"""The servers and the browser are shared. Each test has a browser profile of its own, with nothing saved."""

from contextlib import ExitStack

import pytest

from tests.service import Server
from tests.system.page.driver import Desk, headless_browser
from tests.system.tools import READ_KEY, WRITE_KEY


@pytest.fixture(scope="package")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="package")
def browser(downloads):
    with headless_browser(downloads) as browser:
        yield browser


@pytest.fixture(scope="package")
def server(warm, tmp_path_factory):
    """A service with no keys. No test stores a calibration in it."""
    with Server(tmp_path_factory.mktemp("open")) as server:
        yield server.wait_until()


@pytest.fixture(scope="package")
def locked(warm, tmp_path_factory):
    """A service with keys. Each test that stores a calibration in it uses a pair of its own."""
    keys = {"VV_READ_KEYS": READ_KEY, "VV_WRITE_KEYS": WRITE_KEY}
    with Server(tmp_path_factory.mktemp("locked"), env=keys) as server:
        yield server.wait_until()


@pytest.fixture
def visit(browser, server):
    """Gives a new user's browser at each call."""
    with ExitStack() as users:
        yield lambda service=server, **options: users.enter_context(
            Desk.of_new_user(browser, service.url, **options)
        )


@pytest.fixture
def desk(visit):
    """The sample's knock-out, priced."""
    desk = visit().open_sample()
    desk.settles()
    return desk


@pytest.fixture
def plain(visit):
    """A vanilla, which needs no model-risk band at each change."""
    desk = visit().open_sample(type="vanilla")
    desk.settles()
    return desk
