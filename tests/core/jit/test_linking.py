"""Functions that are compiled once and shared by their callers."""

import sys

import numpy as np
from numba import njit

from app.core.jit.compiled import compiled, in_place
from app.core.jit.linking import KernelCompiler

# Not `kernel`, which would add to those that the warm-up waits for.
as_kernel = njit(pipeline_class=KernelCompiler, error_model="numpy")


@compiled
def _second(values):
    return values[1:][0]


@in_place
def _second_in_place(values):
    return _second(values)


def test_a_function_shared_by_callers_that_count_references_and_that_do_not_keeps_none():
    @as_kernel
    def both(values):
        found = 0.0
        for _ in range(3):
            found += _second_in_place(values) + _second(values) + _second_in_place(values)
        return found

    values = np.array([1.0, 2.0])
    both(values)
    references = sys.getrefcount(values)
    assert both(values) == 18.0
    assert sys.getrefcount(values) == references
