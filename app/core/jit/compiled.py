"""How the core uses Numba: its decorators, and records that Python and compiled code share."""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np
from numba import njit
from numpy.typing import NDArray

from app.core.jit.linking import KernelCompiler, link

Function = TypeVar("Function", bound=Callable[..., Any])
Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Records = NDArray[Any]

KERNELS: list[Any] = []
"""Every entry point, so that start-up can give them a cache on disk."""


def kernel(function: Function) -> Function:
    """An entry point from Python. It releases the GIL, and compiles at its first call."""
    dispatcher = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, pipeline_class=KernelCompiler)(
        function
    )
    KERNELS.append(dispatcher)
    return cast(Function, dispatcher)


def _for_kernels(function: Function, **options: bool) -> Function:
    link(function, lambda *_, **__: function, **options)
    return function


def compiled(function: Function) -> Function:
    """Compiled into the kernels that call it. Called from Python, it stays plain Python."""
    return _for_kernels(function)


def inlined(function: Function) -> Function:
    """As `compiled`, for small functions on the hot path, where a call costs more than the work."""
    return _for_kernels(function, forceinline=True)


def in_place(function: Function) -> Function:
    """As `compiled`, for one that neither makes nor returns an array. Nothing in it counts references."""
    return _for_kernels(function, _nrt=False)


def standing_for(original: Callable[[float], float], kind: Any) -> Callable[[Function], Function]:
    """As `inlined`, for what compiled code runs when it calls `original` on this Numba type."""

    def declare(function: Function) -> Function:
        link(original, lambda x: function if x == kind else None, forceinline=True)
        return function

    return declare


@cache  # NumPy is quick to see that a record is itself, and slow to compare two
def record_type(layout: type) -> np.dtype[Any]:
    """The NumPy record with a class's fields. `Annotated[Floats, n]` is n floats held in place."""
    fields: list[tuple[Any, ...]] = [
        (name, np.float64, get_args(hint)[1:]) if get_origin(hint) is Annotated else (name, hint)
        for name, hint in get_type_hints(layout, include_extras=True).items()
    ]
    return np.dtype(fields, align=True)
