"""Choices by lane, records side by side, and the formulas that serve both floats and lanes."""

import math

import numpy as np
import pytest
from numba import njit
from scipy.integrate import quad

from app.core.jit.lane_records import copy_record, record_in, side_by_side
from app.core.jit.lanes import lane, lane_numbers, load, store
from app.core.jit.masks import any_of, largest, where
from app.core.jit.normal import mills_with_slopes

RECORD = np.dtype([("flag", bool), ("count", np.int64), ("size", float), ("row", float, 2)], align=True)


@njit
def _apply(x, found):
    a = load(x, 0)
    chosen = where((a > 1.0) | ~(a >= 0.0), (a, 1.0), (-a, 2.0))
    results = (math.exp(a), math.log(a), min(a, 1.0), max(a, 1.0), *chosen, *mills_with_slopes(abs(a)))
    for row in range(len(results)):
        store(found, (row, 0), results[row])


def applied(*x):
    found = np.zeros((9, 8))
    _apply(np.array(x), found)
    return found


def test_infinities_and_nan_keep_their_meaning():
    x = np.array([-math.inf, -800.0, 0.0, 1e-300, 2.5, 1e300, math.inf, math.nan])
    with np.errstate(all="ignore"):
        outside = ~((x >= 0) & (x <= 1))
        expected = [np.exp(x), np.log(x), np.minimum(x, 1), np.maximum(x, 1), np.where(outside, x, -x)]
    np.testing.assert_allclose(applied(*x)[:6], [*expected, 2 - outside], rtol=2e-15)


def test_the_mills_ratio_and_its_slopes_are_their_integrals():
    """R⁽ⁿ⁾(z) = ∫ (−t)ⁿ·exp(−z·t − t²/2) dt over t > 0."""
    points = (0.0, 0.3, 1.0, 2.7, 6.0, 15.0, 80.0, 1e6)
    for z, in_lanes in zip(points, applied(*points)[6:].T, strict=True):

        def integrand(t, n, z=z):
            return (-t) ** n * math.exp(-z * t - 0.5 * t * t)

        expected = [quad(integrand, 0, 50 / (4 + z), (n,), epsabs=0, epsrel=1e-13)[0] for n in range(3)]
        assert in_lanes == pytest.approx(expected, rel=5e-15, abs=0)
        assert mills_with_slopes(z) == pytest.approx(expected, rel=5e-15, abs=0)


def test_records_are_read_and_written_lane_by_lane():
    @njit
    def work(records):
        odd, even = side_by_side(records, 2 * lane_numbers() + 1), side_by_side(records, 2 * lane_numbers())
        even.size, even.count, even.flag = where(odd.flag, odd.row[1], odd.size), odd.count | 8, ~odd.flag
        copy_record(records[16], record_in(odd, 2))
        return largest(odd.count), any_of(odd.size > 7.4), any_of(odd.size > 7.5), lane(odd.flag, 1)

    records = np.array([(n % 3 == 0, n, n / 2, (0, -n)) for n in range(17)], RECORD)
    odd = records[1::2].copy()
    assert work(records) == (15, True, False, True)
    assert records["size"][:16:2].tolist() == np.where(odd["flag"], -odd["count"], odd["size"]).tolist()
    assert records["count"][:16:2].tolist() == (odd["count"] | 8).tolist()
    assert records["flag"][:16:2].tolist() == (~odd["flag"]).tolist()
    assert records[16] == odd[2]
    assert (records[1::2] == odd).all()
