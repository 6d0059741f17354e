"""The quick readers of records, against NumPy's own."""

import numpy as np
import pytest

from app.core.jit.compiled import record_type
from app.core.jit.records import has_any, holds, row_reader, zeroed
from app.core.market.term_structure import Fit
from app.core.products import Leg, Trade
from app.core.vanna_volga.explain import Explanation
from app.core.vanna_volga.legs import Part
from app.core.vanna_volga.pricer import Value


@pytest.mark.parametrize("layout", [Fit, Trade, Leg, Part, Value, Explanation])
def test_rows_hold_what_numpy_reads(layout):
    table, random = zeroed(record_type(layout), 6, 2), np.random.default_rng(1)
    assert not any(table.tobytes())
    for name in table.dtype.names:
        table[name] = random.integers(-2, 3, table[name].shape) * 1.5
    column = table[:, 1]  # not contiguous
    rows = row_reader(layout)(column)
    for name in table.dtype.names:
        np.testing.assert_array_equal([getattr(row, name) for row in rows], column[name], strict=True)


@pytest.mark.parametrize("count", [1, 99, 100, 1000, 20_000])
def test_a_column_is_searched_to_its_end(count):
    column = zeroed(record_type(Trade), count)["product"]
    assert (has_any(column), holds(column, 4)) == (False, False)
    column[-1] = 4
    assert (has_any(column), holds(column, 4), holds(column, 3)) == (True, True, False)
