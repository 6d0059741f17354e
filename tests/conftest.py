import csv
import gc
import os
import signal
from pathlib import Path

import pytest

from app.runtime.warmup import warm_up
from app.settings import Settings
from tests.service import InProcess

# A long file that started last would leave the other cores idle.
STARTED_FIRST = (
    "tests/api/test_calibrations_across_workers.py",
    "tests/core/diffusion/test_accuracy.py",
    "tests/runtime/",
    "tests/system/test_install.py",
    "tests/system/test_clients.py",
    "tests/system/test_fuzz.py",
    "tests/system/test_replicas.py",
    "tests/system/page/",
    "tests/system/test_workers.py",
)


def pytest_configure():
    # A shell's background job ignores SIGINT, and so would every process that a test interrupts.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: [not item.nodeid.startswith(path) for path in STARTED_FIRST])


def pytest_collection_finish():
    gc.freeze()  # all that is imported lives for good, and would lengthen every full collection


@pytest.fixture(scope="session")
def published():
    """Reads a table of other people's numbers, which are not part of the project."""
    folder = os.environ.get("VV_REFERENCE_DIR")
    if not folder:
        pytest.skip("VV_REFERENCE_DIR is not set, so the published tables are not available")

    def rows(name):
        with (Path(folder) / name).open(newline="") as file:
            return list(csv.DictReader(file))

    return rows


@pytest.fixture(scope="session")
def warm():
    warm_up(Settings().cache_dir)


@pytest.fixture(scope="session")
def api(warm, tmp_path_factory):
    """The service with an empty store. Tests that write calibrations use `new_api`."""
    with InProcess(tmp_path_factory.mktemp("store")) as service:
        yield service


@pytest.fixture
def new_api(warm, tmp_path):
    with InProcess(tmp_path) as service:
        yield service
