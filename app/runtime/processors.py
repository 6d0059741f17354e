"""The kinds of processor that the image has kernels for, and the choice among them.

The image's Python calls `choose` as it starts, since Numba reads its target once, when it is imported.
"""

import os
import platform

from llvmlite.binding import get_host_cpu_features

_ADDED_BY_LEVEL = {
    "x86-64-v2": "",  # NumPy needs it, so there is nothing older to fall back on
    "x86-64-v3": "avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave",
    "x86-64-v4": "avx512f avx512bw avx512cd avx512dq avx512vl",
}


def kinds() -> list[str]:
    """By LLVM's names. The first runs wherever the product does."""
    return list(_ADDED_BY_LEVEL) if platform.machine().lower() in ("x86_64", "amd64") else ["generic"]


def best_kind() -> str:
    best, *newer = kinds()
    # LLVM asks the processor, and leaves out what the operating system has turned off.
    features = get_host_cpu_features() if newer else {}
    for kind in newer:
        if not all(map(features.get, _ADDED_BY_LEVEL[kind].split())):
            break
        best = kind
    return best


def choose() -> None:
    """Leaves alone a NUMBA_CPU_NAME that is set."""
    if not os.environ.get("NUMBA_CPU_NAME"):
        os.environ["NUMBA_CPU_NAME"] = best_kind()
        os.environ.setdefault("NUMBA_CPU_FEATURES", "")  # else Numba would add the host's own
