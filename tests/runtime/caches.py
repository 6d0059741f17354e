"""Caches of the real kernels, from which some are missing."""

import shutil

from app.runtime.kernel_cache import Folder
from app.settings import Settings


def cache_without(folder, *kernels):
    """Needs the `warm` fixture. Returns the variable that points a process at the copy."""
    filled = Folder(Settings().cache_dir).writable
    left_out = shutil.ignore_patterns("*.lock", "*.partial", *(f"{name}-*" for name in kernels))
    return {"VV_CACHE_DIR": str(shutil.copytree(filled, folder / "kernels", ignore=left_out))}
