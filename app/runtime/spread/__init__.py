"""A `map` whose calls run on local cores or on a Dask cluster. loky and Dask do the scheduling."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from multiprocessing import current_process
from numbers import Integral
from pathlib import Path
from typing import Any

from app.core.errors import InputError
from app.runtime.spread.errand import WorkerError
from app.runtime.spread.pools import on_cluster, on_cores

__all__ = ["WorkerError", "spread_over"]


def spread_over(
    cores: object, cluster: object, cache_dir: Path
) -> AbstractContextManager[Callable[..., Iterator[Any]]]:
    """On one core, it gives the built-in `map`. `cores` and `cluster` are as the user gave them."""
    if isinstance(cores, bool) or not isinstance(cores, Integral) or int(cores) < 0:
        raise InputError("cores", "This must be a whole number, such as 4, or 0 for every core.")
    if cluster is None:
        # A daemonic process, such as a worker of a multiprocessing pool, may not start processes.
        stays_here = cores == 1 or current_process().daemon
        return nullcontext(map) if stays_here else on_cores(int(cores), cache_dir)
    if cores != 1:
        raise InputError(
            "cores", "A cluster uses all of its workers. Give either cores or cluster, not both."
        )
    return on_cluster(cluster)
