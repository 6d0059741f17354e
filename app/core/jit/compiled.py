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
"""Every kernel. Start-up gives each of them a cache on disk."""


def kernel(function: Function) -> Function:
    """Marks a compiled function that Python calls. It releases the GIL, and compiles at its first call."""
    dispatcher = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, pipeline_class=KernelCompiler)(
        function
    )
    KERNELS.append(dispatcher)
    return cast(Function, dispatcher)


def _for_kernels(function: Function, **options: bool) -> Function:
    link(function, lambda *_, **__: function, **options)
    return function


def compiled(function: Function) -> Function:
    """Marks a function that is compiled into the kernels that call it. From Python it runs as Python."""
    return _for_kernels(function)


def inlined(function: Function) -> Function:
    """Like `compiled`, but always inlined. It suits small functions, whose call outweighs their work."""
    return _for_kernels(function, forceinline=True)


def in_place(function: Function) -> Function:
    """Like `compiled`, but without reference counting. The function must not make or return an array."""
    return _for_kernels(function, _nrt=False)


def standing_for(original: Callable[[float], float], kind: Any) -> Callable[[Function], Function]:
    """Marks the function that compiled code inlines when it calls `original` on the Numba type `kind`."""

    def declare(function: Function) -> Function:
        link(original, lambda x: function if x == kind else None, forceinline=True)
        return function

    return declare


@cache  # NumPy compares a record type with itself quickly, but with an equal copy slowly.
def record_type(layout: type) -> np.dtype[Any]:
    """The NumPy record with a class's fields. `Annotated[Floats, n]` is n floats held in place."""
    fields: list[tuple[Any, ...]] = [
        (name, np.float64, get_args(hint)[1:]) if get_origin(hint) is Annotated else (name, hint)
        for name, hint in get_type_hints(layout, include_extras=True).items()
    ]
    return np.dtype(fields, align=True)
