"""Lanes and their functions, against NumPy."""

import numpy as np
import pytest
from numba import njit

from app.core.jit import elementary, lanes
from app.core.jit.lanes import WIDTH, complex_of, load, parts_of, store

RANDOM = np.random.default_rng(1)


@njit
def _apply(x, y, found):
    for i in range(0, len(x), WIDTH):
        a, b = load(x, i), load(y, i)
        z = complex_of(a, b)
        results = (
            complex_of(elementary.exp(a), elementary.log(lanes.magnitude(b))),
            complex_of(elementary.asinh(a), lanes.total(b)),
            elementary.rotation(b),
            elementary.complex_exp(z),
            elementary.complex_sqrt(z),
            elementary.complex_log(z),
            (2.0 - z) * z / (z + b) + 1 / z - z / a,
        )
        for row in range(len(results)):
            real, imaginary = parts_of(results[row])
            store(found, (row, 0, i), real)
            store(found, (row, 1, i), imaginary)


def applied(x, y):
    found = np.zeros((7, 2, len(x)))
    _apply(x, y, found)
    return found[:, 0] + 1j * found[:, 1]


@pytest.mark.parametrize("scale", [1e-3, 1.0, 100.0])
def test_functions_agree_with_numpy(scale):
    x, y = scale * RANDOM.standard_normal((2, 800))
    z, found = x + 1j * y, applied(x, y)
    assert found[0].real == pytest.approx(np.exp(x), rel=2e-15, abs=0)
    assert found[0].imag == pytest.approx(np.log(abs(y)), rel=2e-15, abs=0)
    assert found[1].real == pytest.approx(np.arcsinh(x), rel=2e-15, abs=1e-15)
    assert found[1].imag[::WIDTH] == pytest.approx(y.reshape(-1, WIDTH).sum(axis=1), abs=1e-14 * scale)
    for row, expected in enumerate((np.exp(1j * y), np.exp(z), np.sqrt(z)), 2):
        assert np.abs(found[row] / expected - 1).max() < 2e-15
    assert np.abs(found[5] - np.log(z)).max() < 3e-15
    assert np.abs(found[6] / ((2 - z) * z / (z + y) + 1 / z - z / x) - 1).max() < 1e-13


def test_a_nan_is_never_turned_into_a_number():
    found = applied(np.full(WIDTH, np.nan), np.full(WIDTH, np.nan))
    assert np.isnan(found.real).all()
    assert np.isnan(found.imag).all()


def test_a_table_is_aligned_and_padded():
    made = njit(lambda: lanes.table(3, 9))()
    assert (made.shape, made.ctypes.data % 64, made.any()) == ((3, 16), 0, False)
