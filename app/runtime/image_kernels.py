"""`python -m app.runtime.image_kernels [KIND ...]` fills VV_CACHE_DIR for processors other than this one.

By default it does so for each of `processors.kinds`. Only the oldest kind's code is run, to learn the
kernels' signatures. The others are compiled from those, so the builder need not have their instructions.
"""

import logging
import multiprocessing
import os
import pickle
import pkgutil
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from app.runtime.processors import kinds
from app.settings import read_settings


def _aim_at(kind: str) -> None:
    """Before Numba is imported, which is why the functions below import late, each in a new process."""
    os.environ.update(NUMBA_CPU_NAME=kind, NUMBA_CPU_FEATURES="")
    logging.basicConfig(level=logging.INFO, format=f"{kind}: %(message)s")


def _run_and_list_signatures(cache_dir: Path, kind: str) -> bytes:
    _aim_at(kind)
    from app.core.jit.compiled import KERNELS
    from app.runtime.warmup import warm_up

    warm_up(cache_dir)
    return pickle.dumps({f"{each.py_func.__module__}:{each.__name__}": each.signatures for each in KERNELS})


def _compile_only(cache_dir: Path, signatures: bytes, kind: str) -> None:
    _aim_at(kind)
    from app.runtime.warmup import use_cache

    use_cache(cache_dir)
    for name, of_kernel in pickle.loads(signatures).items():
        for signature in of_kernel:
            pkgutil.resolve_name(name).compile(signature)


def build(cache_dir: Path, wanted: list[str]) -> None:
    oldest = kinds()[0]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as processes:
        signatures = processes.submit(_run_and_list_signatures, cache_dir, oldest).result()
        others = [kind for kind in wanted if kind != oldest]
        list(processes.map(partial(_compile_only, cache_dir, signatures), others))


if __name__ == "__main__":
    build(read_settings().cache_dir, sys.argv[1:] or kinds())
