"""One call as it travels to a worker and back. Only a worker with the very same code may make it."""

import hashlib
import io
import pickle
import platform
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
import scipy

import app
from app.core.errors import InputError
from app.runtime.warmup import use_cache
from app.settings import read_settings


class WorkerError(RuntimeError):
    """The workers could not be reached, were lost, or run other code. The message gives the remedy."""


def _build() -> str:
    """All that a price depends on. The sources count, as an edited checkout keeps its version."""
    root, digest = Path(app.__file__).parent, hashlib.sha256()
    for package in ("core", "service", "runtime/spread"):
        for path in sorted((root / package).rglob("[a-z_]*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    python = ".".join(platform.python_version_tuple()[:2])
    libraries = (
        f"Python {python}, NumPy {np.__version__}, SciPy {scipy.__version__}, Numba {numba.__version__}"
    )
    return f"vv-pricer {app.__version__} (sources {digest.hexdigest()[:12]}; {libraries})"


BUILD = _build()
"""Now, not at the first call: by then an upgrade may have changed the files under this process."""


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, InputError):  # its arguments are not those that it gives to `Exception`
            return type(value).__new__, (type(value), *value.args), vars(value)
        return NotImplemented


def _packed(value: object) -> bytes:
    """Protocol 5 may hand back read-only arrays, for which the kernels would be compiled again."""
    _Pickler(stream := io.BytesIO(), protocol=4).dump(value)
    return stream.getvalue()


def carry_out(call: bytes, cache_dir: str | None) -> bytes:
    use_cache(Path(cache_dir) if cache_dir else read_settings().cache_dir)
    function, argument = pickle.loads(call)
    return _packed(function(argument))


def errand(function: Callable[[Any], Any], argument: object, cache_dir: Path | None) -> Callable[[], Any]:
    """For a worker to call. With no `cache_dir`, it takes its kernels from its own VV_CACHE_DIR."""
    call, folder, ours, module = _packed((function, argument)), cache_dir and str(cache_dir), BUILD, __name__

    # A nested function travels whole, so that a worker with no such module can still say so.
    def price_with_vv_pricer() -> bytes | str:
        from importlib import import_module

        try:
            there = import_module(module)
        except ImportError as error:
            return f"no vv-pricer that can do this work ({error})"
        answer: bytes | str = there.carry_out(call, folder) if ours == there.BUILD else there.BUILD
        return answer

    return price_with_vv_pricer


def result_of(answer: bytes | str) -> Any:
    """From what an errand returned."""
    if isinstance(answer, str):
        raise WorkerError(
            f"A worker has {answer}, but this process has {BUILD}, so their prices could differ. "
            "Install the same on both, and restart both."
        )
    return pickle.loads(answer)
