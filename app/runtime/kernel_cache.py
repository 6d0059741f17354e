"""Keeps compiled kernels on disk, in files that are valid for exactly their sources and processor.

Numba's own cache misses edits to callees in other files, needs a writable folder even to read, and
trusts damaged files. This one takes its place, through the two methods that a dispatcher calls.
"""

import gc
import hashlib
import logging
import os
import pickle
import re
import stat
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numba
import numpy as np
import scipy
from filelock import FileLock
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

log = logging.getLogger(__name__)

_IMPORT = re.compile(r"^from (app[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_CHECKSUM_BYTES = hashlib.sha256().digest_size

BeforeCompiling = Callable[[str, Path], None]
"""Is told a missing kernel's name and the folder, and may put it there before it is compiled."""


@cache
def _source(module: str) -> str:
    path = getattr(sys.modules.get(module), "__file__", None)
    return Path(path).read_text(encoding="utf-8") if path else ""


def _sources(module: str) -> list[str]:
    """Of the module, and of all that it imports from this package."""
    seen, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) not in seen:
            seen.add(name)
            for parent, children in _IMPORT.findall(_source(name)):
                waiting += [parent, *(f"{parent}.{child}" for child in re.findall(r"\w+", children))]
    return [_source(name) for name in sorted(seen)]


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return True
    except OSError:
        return False


def _private_temporary_folder() -> Path | None:
    """The files hold code, so a folder that another user could have filled is never used."""
    if sys.platform == "win32":
        return None
    try:
        folder = Path(tempfile.gettempdir()) / f"vv-pricer-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return None
    is_private = stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077
    return folder if is_private else None


def _read_intact(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return payload if hashlib.sha256(payload).digest() == checksum else None


class _Files:
    """The cache folder. Nothing is written, or tried, until a kernel is found missing."""

    def __init__(
        self, cache_dir: Path, until_warm: ExitStack, lock: str, hook: BeforeCompiling | None
    ) -> None:
        self._cache_dir, self._until_warm = cache_dir, until_warm
        self._lock, self._before_compiling = lock, hook
        self._announced = False
        self.warm = False

    @cached_property
    def _writable(self) -> Path | None:
        return self._cache_dir if _is_writable(self._cache_dir) else _private_temporary_folder()

    def _read(self, name: str) -> bytes | None:
        payload = _read_intact(self._cache_dir / name)
        if payload is None and self._writable and self._writable != self._cache_dir:
            return _read_intact(self._writable / name)
        return payload

    def load(self, kernel: str, name: str) -> bytes | None:
        if (payload := self._read(name)) is not None:
            return payload
        if self.warm:
            log.warning("Compiling %s, which the warm-up left out.", name)
            return None
        if not self._announced:
            self._begin_compiling()
        # Another worker may have compiled it while this one waited for the lock.
        if self._before_compiling and self._writable and self._read(name) is None:
            self._before_compiling(kernel, self._writable)
        return self._read(name)

    def _begin_compiling(self) -> None:
        self._announced = True
        log.info("Compiling the pricing kernels. This takes about a minute; later starts load them.")
        if self._writable != self._cache_dir:
            outcome = f"the kernels go to {self._writable}" if self._writable else "every start compiles"
            remedy = "Set VV_CACHE_DIR to a writable folder."
            log.warning("Cannot write to %s, so %s. %s", self._cache_dir, outcome, remedy)
        if self._writable is not None:
            with suppress(OSError, NotImplementedError):  # without locks, each worker compiles for itself
                self._until_warm.enter_context(FileLock(self._writable / self._lock))

    def save(self, name: str, payload: bytes) -> None:
        if self._writable is None:
            return
        partial = self._writable / f"{uuid.uuid4().hex}.partial"
        try:
            partial.write_bytes(hashlib.sha256(payload).digest() + payload)
            partial.replace(self._writable / name)
        except OSError as error:
            log.warning("Cannot keep %s, so the next start compiles it again: %s", name, error)
            with suppress(OSError):
                partial.unlink()


class _KernelCache(NullCache):  # type: ignore[misc]
    def __init__(self, kernel: Any, files: _Files) -> None:
        self._name, self._files = kernel.__name__, files
        versions = [sys.version, numba.__version__, np.__version__, scipy.__version__]
        options = [numba.config.OPT, numba.config.BOUNDSCHECK, kernel.targetctx.codegen().magic_tuple()]
        self._identity = repr([versions, options, _sources(kernel.py_func.__module__)])

    def _file_name(self, signature: Iterable[Any]) -> str:
        identity = f"{self._identity} {[str(argument) for argument in signature]}"
        return f"{self._name}-{hashlib.sha256(identity.encode()).hexdigest()[:24]}.kernel"

    def load_overload(self, signature: Iterable[Any], context: Any) -> Any:
        context.refresh()
        payload = self._files.load(self._name, self._file_name(signature))
        return None if payload is None else CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Iterable[Any], compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:  # such code holds addresses of this process
            self._files.save(self._file_name(signature), dumps(compiled._reduce()))


@contextmanager
def warming(
    kernels: Iterable[Any],
    cache_dir: Path,
    *,
    lock: str = "compiling.lock",
    before_compiling: BeforeCompiling | None = None,
) -> Iterator[None]:
    """Call the kernels inside this. Of several processes, one compiles and the others load its work."""
    with ExitStack() as until_warm:
        gc.disable()  # the compiler makes millions of objects, and collecting among them takes seconds
        until_warm.callback(gc.enable)
        files = _Files(cache_dir, until_warm, lock, before_compiling)
        for kernel in kernels:
            kernel._cache = _KernelCache(kernel, files)
        yield
        files.warm = True
