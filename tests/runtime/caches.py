"""Caches of the real kernels, from which some are missing."""

import shutil
from contextlib import ExitStack, contextmanager

from filelock import FileLock

from app.runtime.kernel_cache import Folder
from app.settings import Settings


def cache_without(folder, *kernels):
    """Needs the `warm` fixture. Returns the variable that points a process at the copy."""
    filled = Folder(Settings().cache_dir).writable
    left_out = shutil.ignore_patterns("*.lock", "*.partial", *(f"{name}-*" for name in kernels))
    return {"VV_CACHE_DIR": str(shutil.copytree(filled, folder / "kernels", ignore=left_out))}


@contextmanager
def held_back(folder, *kernels):
    """As `cache_without`, while another process seems to compile those kernels. It ends with the block."""
    filled, env = Folder(Settings().cache_dir).writable, cache_without(folder, *kernels)
    files = [file for name in kernels for file in filled.glob(f"{name}-*-*.kernel")]
    with ExitStack() as locks:
        for stem in {file.name.rpartition("-")[0] for file in files}:
            locks.enter_context(FileLock(f"{env['VV_CACHE_DIR']}/{stem}.lock"))
        yield env
        for file in files:
            shutil.copy(file, env["VV_CACHE_DIR"])
