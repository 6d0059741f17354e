"""The two kinds of workers. Both are processes, as the hybrid holds the GIL for a third of its time."""

import atexit
import os
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from app.core.errors import InputError
from app.runtime.spread.errand import WorkerError, errand, result_of

_AHEAD_PER_CORE = 16
"""Calls in flight: enough to keep the others busy behind a slow one, and few enough to bound memory."""
_LEAST_CLUSTER_CORES = 16
"""A cluster may be empty at first, and grow with its queue."""
_IDLE_SECONDS = 60
"""Local workers stay this long for another book, with their kernels and fits."""
_idle_pools: dict[tuple[int, int], Any] = {}
"""Local pools that no book is using, by their parent's process id and their size. A fork cannot use them."""
# A pool that is released after Python has begun to clear its modules makes loky print a traceback.
atexit.register(_idle_pools.clear)


class _InOrder:
    """A `map` that keeps only so many calls in flight. `Executor.map` would submit them all at once."""

    def __init__(
        self, submit: Callable[[Callable[[], Any]], Any], cores: int, cache_dir: Path | None
    ) -> None:
        self._submit, self._ahead, self._cache_dir = submit, _AHEAD_PER_CORE * cores, cache_dir
        self.in_flight: deque[Any] = deque()
        """Futures, loky's or Dask's."""

    def __call__(self, function: Callable[[Any], Any], arguments: Iterable[Any]) -> Iterator[Any]:
        for argument in arguments:
            self.in_flight.append(self._submit(errand(function, argument, self._cache_dir)))
            if len(self.in_flight) >= self._ahead:
                yield self._oldest()
        while self.in_flight:
            yield self._oldest()

    def _oldest(self) -> Any:
        result = result_of(self.in_flight[0].result())
        self.in_flight.popleft()
        return result


def _take_pool(cores: int) -> Any:
    """An idle pool, or a new one. loky's reusable executor is left alone, as the caller may be using it."""
    import loky

    if pool := _idle_pools.pop((os.getpid(), cores), None):
        with suppress(BrokenExecutor):
            pool.submit(int)  # this raises if a worker was killed while the pool was idle
            return pool
    # Ctrl+C reaches the whole process group. The workers ignore it, and this process ends them.
    ignore_ctrl_c = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
    return loky.ProcessPoolExecutor(cores, timeout=_IDLE_SECONDS, **ignore_ctrl_c)


@contextmanager
def on_cores(cores: int, cache_dir: Path) -> Iterator[_InOrder]:
    """A `map` over local processes. It uses every core if `cores` is 0, or more than there are."""
    import loky

    cores = min(cores or loky.cpu_count(), loky.cpu_count())
    pool = _take_pool(cores)
    spread = _InOrder(pool.submit, cores, cache_dir.absolute())
    try:
        yield spread
    except BrokenExecutor as error:
        message = "A worker process died, perhaps for lack of memory. Try again, or with fewer cores."
        raise WorkerError(message) from error
    finally:
        if spread.in_flight or _idle_pools.setdefault((os.getpid(), cores), pool) is not pool:
            pool.shutdown(kill_workers=True)


def _is_address(address: object) -> bool:
    """Whether Dask can parse the address. A client with a malformed one closes slowly, and logs errors."""
    from distributed.comm import get_address_host

    try:
        return isinstance(address, str) and bool(get_address_host(address))
    except ValueError:
        return False


def _client(cluster: object, stack: ExitStack) -> Any:
    """A Dask client for the cluster. If it is opened here, `stack` closes it."""
    try:
        from distributed import Client
    except ImportError as error:
        raise WorkerError('A cluster needs Dask. In a checkout, run: pip install ".[dask]"') from error
    if isinstance(cluster, Client):
        if cluster.asynchronous or cluster.status != "running":
            raise InputError("cluster", "This Dask client is closed or asynchronous. Give a plain, open one.")
        return cluster
    address = getattr(cluster, "scheduler_address", cluster)
    if not _is_address(address):
        raise InputError("cluster", "Give a Dask client, or its scheduler's address, as tcp://host:8786.")
    try:
        return stack.enter_context(Client(cluster, set_as_default=False))
    except (OSError, ValueError, RuntimeError) as error:
        message = f"No Dask scheduler answers at {address!r}. Check the address, as tcp://host:8786. {error}"
        raise WorkerError(message) from error


@contextmanager
def on_cluster(cluster: object) -> Iterator[_InOrder]:
    """Dask gives a lost worker's calls to the others."""
    with ExitStack() as stack:
        client = _client(cluster, stack)
        from distributed import KilledWorker
        from distributed.client import ClosedClientError
        from distributed.comm.core import CommClosedError

        cores = max(sum(client.nthreads().values()), _LEAST_CLUSTER_CORES)
        spread = _InOrder(lambda call: client.submit(call, pure=False), cores, None)
        try:
            yield spread
        except (KilledWorker, CancelledError, ClosedClientError, CommClosedError) as error:
            message = f"The Dask cluster gave the work up. Check its logs and memory, and try again. {error}"
            raise WorkerError(message) from error
        finally:
            for future in spread.in_flight:
                future.release()  # Dask drops the work that nobody wants
