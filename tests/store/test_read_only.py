"""A SQLite store in a folder that its reader cannot write."""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from app.store import StoreUnavailableError
from tests.store.samples import EURUSD, parameters
from tests.store.sites import opened

pytestmark = pytest.mark.anyio

NOBODY = 65534


@pytest.fixture
def folder():
    with tempfile.TemporaryDirectory(suffix=" 100%") as name:  # pytest's own are closed to other users
        yield Path(name)


@contextmanager
def read_only(folder):
    """Permissions would not bind root, so it becomes another user meanwhile."""
    is_root = os.geteuid() == 0
    for path in (folder, *folder.iterdir()):
        path.chmod(0o555)
    if is_root:
        os.setresuid(NOBODY, NOBODY, 0)
    try:
        yield
    finally:
        if is_root:
            os.setresuid(0, 0, 0)
        for path in (folder, *folder.iterdir()):
            path.chmod(0o755)


@pytest.mark.parametrize("form", ["closed", "with its log", "with its log and index", "without a log"])
async def test_it_is_read_and_refuses_changes(folder, tmp_path, form):
    async with opened(f"sqlite:///{tmp_path}/store.db") as writer:
        written = await writer.write(EURUSD, parameters())
        for suffix in {"with its log": ["", "-wal"], "with its log and index": ["", "-wal", "-shm"]}.get(
            form, []
        ):
            shutil.copy(tmp_path / f"store.db{suffix}", folder)
    if form == "without a log":
        with closing(sqlite3.connect(tmp_path / "store.db")) as database:
            database.execute("PRAGMA journal_mode = DELETE")
    if not (folder / "store.db").exists():
        shutil.copy(tmp_path / "store.db", folder)
    async with opened(f"sqlite:///{folder}/store.db") as store:
        with read_only(folder):
            assert [await store.current(EURUSD) for _ in range(3)] == [written] * 3
            assert "read-only" in (await store.ping())[0]
            with pytest.raises(StoreUnavailableError, match="readonly") as refusal:
                await store.write(EURUSD, parameters())
            assert not refusal.value.outcome_unknown


async def test_its_reader_sees_what_someone_else_writes(folder):
    url = f"sqlite:///{folder}/store.db"
    async with opened(url) as reader:
        for a in (1, 2, 3):
            async with opened(url) as writer:
                written = await writer.write(EURUSD, parameters(a))
            with read_only(folder):
                assert [await reader.current(EURUSD) for _ in range(3)] == [written] * 3


async def test_a_missing_file_is_not_taken_for_an_empty_store(folder):
    async with opened(f"sqlite:///{folder}/mistyped.db") as store:
        with read_only(folder), pytest.raises(StoreUnavailableError, match="unable to open"):
            await store.current(EURUSD)
