"""Opening the file, and laying it out if it is new. Nothing here waits for a lock."""

import os
import sqlite3
from collections.abc import Callable
from pathlib import Path

from app.store.backend import LAYOUT, require_known_layout

# Sources have their own table, so that looking up parameters never touches their pages.
_CREATE = (
    "CREATE TABLE layout (format INTEGER NOT NULL)",
    f"INSERT INTO layout VALUES ({LAYOUT})",
    "CREATE TABLE versions (pair TEXT NOT NULL, version INTEGER NOT NULL, format INTEGER NOT NULL, "
    "record TEXT NOT NULL, retired_at TEXT, PRIMARY KEY (pair, version)) WITHOUT ROWID",
    "CREATE TABLE sources (pair TEXT NOT NULL, version INTEGER NOT NULL, source TEXT NOT NULL, "
    "PRIMARY KEY (pair, version))",
)
# Made at its first use, so that a store laid out by any release can have it.
CREATE_RECEIPTS = (
    "CREATE TABLE IF NOT EXISTS receipts (pair TEXT NOT NULL, name TEXT NOT NULL, request TEXT NOT NULL, "
    "version INTEGER NOT NULL, PRIMARY KEY (pair, name)) WITHOUT ROWID"
)


def is_error(error: sqlite3.Error, *codes: int) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in codes


class Database:
    """One connection, which gives text as bytes. It may pass between threads, but not be shared."""

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._path, self._is_snapshot = str(path), False
        try:
            self._open(path.as_uri(), self._prepare)
        except sqlite3.OperationalError as error:
            if not (is_error(error, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN) and path.is_file()):
                raise
            self._open_snapshot(path)

    def is_in_place(self) -> bool:
        """False once the file is deleted or replaced: SQLite would go on using one that nobody else sees."""
        try:
            return self._stamp() == self._stamp_at_opening
        except OSError:
            return False

    def _open(self, uri: str, prepare: Callable[[], object]) -> None:
        self.connection = sqlite3.connect(uri, 0, isolation_level=None, check_same_thread=False, uri=True)
        self.connection.text_factory = bytes
        try:
            self._stamp_at_opening = self._stamp()
            prepare()
        except BaseException:
            self.connection.close()
            raise

    def _open_snapshot(self, path: Path) -> None:
        """In a read-only folder SQLite cannot make the file in which readers and writers meet.

        It then reads without locks and sees no later change, so `is_in_place` looks for those.
        """
        self._is_snapshot = True
        options = "mode=ro&vfs=unix-none" if Path(f"{path}-wal").exists() else "immutable=1"
        # A log that has no such file beside it can be read only in this mode.
        self._open(
            f"{path.as_uri()}?{options}", lambda: self.connection.execute("PRAGMA locking_mode = EXCLUSIVE")
        )

    def _stamp(self) -> object:
        if not self._is_snapshot:
            return os.stat(self._path).st_ino  # noqa: PTH116 (Path.stat is slower)
        files = [Path(self._path), *filter(Path.exists, [Path(f"{self._path}-wal")])]
        return [(each.st_ino, each.st_size, each.st_mtime_ns) for each in map(Path.stat, files)]

    def check_layout(self) -> None:
        (layout,) = self.connection.execute("SELECT max(format) FROM layout").fetchone()
        if not isinstance(layout, int):
            raise sqlite3.DatabaseError("its format number is missing")
        require_known_layout(layout)

    def _prepare(self) -> None:
        execute = self.connection.execute
        is_laid_out = self._is_laid_out()
        if is_laid_out:
            # Before the journal mode is set, which writes to the file.
            self.check_layout()
        execute("PRAGMA synchronous = FULL")
        execute("PRAGMA fullfsync = ON")  # On macOS, a plain fsync stops at the drive's cache.
        if execute("PRAGMA journal_mode = WAL").fetchall() != [(b"wal",)]:
            raise sqlite3.OperationalError("its file system cannot hold a write-ahead log; use a local disk")
        if not is_laid_out:
            execute("BEGIN IMMEDIATE")
            # Another worker may have got there first.
            if not self._is_laid_out():
                for statement in _CREATE:
                    execute(statement)
            execute("COMMIT")

    def _is_laid_out(self) -> bool:
        return bool(self.connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'layout'").fetchall())
