"""A thread that runs transactions, so that the event loop never waits for a lock or a sync."""

import asyncio
import random
import sqlite3
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from app.store.backend import NO_ANSWER
from app.store.errors import StoreUnavailableError
from app.store.sqlite.database import Database, is_error

T = TypeVar("T")

# Writes that queue up share one lock and one sync, so a burst fits in the deadline on a slow disk.
_WRITES_PER_COMMIT = 16


class _Job(NamedTuple):
    work: Callable[[sqlite3.Connection], Any]
    outcome: Future[Any]


class Worker:
    def __init__(self, path: Path, *, writes: bool) -> None:
        self._path = path
        self._writes = writes
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="sqlite-store")
        self._queue: deque[_Job] = deque()
        self._database: Database | None = None

    async def run(self, work: Callable[[sqlite3.Connection], T], deadline: float) -> T:
        """Runs `work` at most once, in a transaction. Work not begun by the deadline never runs."""
        outcome: Future[T] = Future()
        self._queue.append(_Job(work, outcome))
        self._thread.submit(self._run_batch)
        try:
            async with asyncio.timeout(deadline - time.monotonic()):
                return await asyncio.wrap_future(outcome)
        except TimeoutError:
            has_begun = not outcome.cancel()
            raise StoreUnavailableError(NO_ANSWER, outcome_unknown=self._writes and has_begun) from None

    def dispose_of(self, database: Database) -> None:
        """Closes a connection off the event loop: the last one to close syncs the file."""
        self._thread.submit(database.connection.close)

    async def close(self, deadline: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(deadline - time.monotonic()):
                await asyncio.shield(asyncio.wrap_future(self._thread.submit(self._disconnect)))

    def _run_batch(self) -> None:
        size = min(len(self._queue), _WRITES_PER_COMMIT if self._writes else 1)
        jobs = [self._queue.popleft() for _ in range(size)]
        is_committing = False
        try:
            connection = self._begin_while_wanted(jobs)
            if connection is None:
                return
            jobs = [job for job in jobs if job.outcome.set_running_or_notify_cancel()]
            results = [job.work(connection) for job in jobs]
            is_committing = self._writes
            connection.execute("COMMIT")
        except Exception as error:
            # Rolls back, and lets the next job find the file as it is by then.
            self._disconnect()
            for job in jobs:
                if job.outcome.running() or job.outcome.set_running_or_notify_cancel():
                    job.outcome.set_exception(_translated(error, outcome_unknown=is_committing))
        else:
            for job, result in zip(jobs, results, strict=True):
                job.outcome.set_result(result)

    def _begin_while_wanted(self, jobs: list[_Job]) -> sqlite3.Connection | None:
        # SQLite's own busy handler backs off to 100 ms, which starves whoever has waited longest,
        # and it is not called at all when two workers switch a new file to WAL at once.
        while not all(job.outcome.cancelled() for job in jobs):
            try:
                return self._begin()
            except sqlite3.OperationalError as error:
                if not is_error(error, sqlite3.SQLITE_BUSY):
                    raise
                if self._database is not None:
                    self._database.connection.rollback()
                time.sleep(random.uniform(0.001, 0.01))
        return None

    def _begin(self) -> sqlite3.Connection:
        if self._database is None or not self._database.is_in_place():
            self._disconnect()
            self._database = Database(self._path)
        self._database.connection.execute("BEGIN IMMEDIATE" if self._writes else "BEGIN")
        self._database.check_layout()
        return self._database.connection

    def _disconnect(self) -> None:
        database, self._database = self._database, None
        if database is not None:
            database.connection.close()


def _translated(error: Exception, *, outcome_unknown: bool) -> Exception:
    if isinstance(error, sqlite3.Error):
        return StoreUnavailableError(f"SQLite: {error}", outcome_unknown=outcome_unknown)
    if isinstance(error, OSError):
        return StoreUnavailableError(f"its folder cannot be made or read ({error.strerror})")
    return error
