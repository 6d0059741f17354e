"""A second process that compiles kernels, so that the first keeps its core and its GIL for other work.

It only fills the cache. If it cannot run or fails, the first process compiles those kernels itself.
"""

import gc
import os
import pkgutil
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from app.core.jit.compiled import KERNELS
from app.runtime.kernel_cache import CachedKernel, Folder


def compile_elsewhere(call_kernels: Callable[[], None], cache_dir: Path, *, niceness: int = 0) -> None:
    """Runs a module's function in the helper, and returns when that has ended."""
    # -P and this process's path, so that an `app` in the working folder is not taken for ours.
    command = [sys.executable, "-P", "-m", __name__, f"{call_kernels.__module__}:{call_kernels.__name__}"]
    with (
        suppress(OSError),
        subprocess.Popen(
            [*command, cache_dir, str(niceness)],
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,  # out of reach of Ctrl+C, which its parent may outlive
        ) as helper,
    ):
        helper.wait()


def _end_with_the_parent() -> None:
    """The pipe closes however the parent ends, even by SIGKILL."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _main(function: str, cache_dir: str, niceness: str) -> None:
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(int(niceness))
    sys.modules["scipy.linalg"] = None  # type: ignore[assignment]  # Numba would import it, to look for BLAS
    gc.disable()
    call_kernels, folder = pkgutil.resolve_name(function), Folder(Path(cache_dir))
    for kernel in KERNELS:
        CachedKernel(kernel, folder, lambda _: None)
    # Several workers' helpers, taking the kernels in turns, would each compile what those share.
    with folder.locked(call_kernels.__name__):
        call_kernels()
    os._exit(0)  # the parent is waiting, and taking the compiler's objects apart takes seconds


if __name__ == "__main__":
    _main(*sys.argv[1:])
