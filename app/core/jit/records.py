"""Makes and reads arrays of records. NumPy's own ways visit every field, which slows a single price."""

import math
import struct
from collections import namedtuple
from collections.abc import Callable
from itertools import accumulate, starmap
from operator import itemgetter
from typing import Any, TypeVar, cast

import numpy as np

from app.core.jit.compiled import Records, record_type

Layout = TypeVar("Layout")
_CODES = {"i": "q", "f": "d", "b": "?"}
_HUGE_PAGE = 2**21
_FEW = 100
"""A column shorter than this is quicker to search as a list than as an array."""


def from_bytes(record: np.dtype[Any], packed: bytearray) -> Records:
    """An array of records that shares the memory of `packed`. The caller must not use `packed` again."""
    return np.ndarray(len(packed) // record.itemsize, record, packed)


def zeroed(record: np.dtype[Any], *shape: int) -> Records:
    """An array of zeroed records. A large one is aligned to huge pages, which avoids most page faults."""
    size = record.itemsize * math.prod(shape)
    if size < _HUGE_PAGE:
        return np.ndarray(shape, record, bytearray(size))
    memory = np.zeros(size + 2 * _HUGE_PAGE, np.uint8)
    return np.ndarray(shape, record, memory, -memory.ctypes.data % _HUGE_PAGE)


def holds(column: Records, value: int) -> bool:
    return value in (column.tolist() if len(column) < _FEW else column)


def has_any(column: Records) -> bool:
    return any(column.tolist()) if len(column) < _FEW else bool(column.any())


def packing(record: np.dtype[Any]) -> struct.Struct:
    """The `struct` layout of an aligned record. Each element of an array field is a value of its own."""
    fields = (record[name] for name in record.names or ())
    return struct.Struct("".join(_CODES[each.base.kind] * math.prod(each.shape) for each in fields) + "0d")


def row_reader(
    layout: type[Layout], row_type: Callable[[str, list[str]], Any] = namedtuple
) -> Callable[[Records], list[Layout]]:
    """A function from an array of these records to read-only rows. A field that is an array gives a tuple."""
    record, names = record_type(cast(type, layout)), list(layout.__annotations__)
    row, unpack = row_type(layout.__name__, names), packing(record).iter_unpack
    sizes = [math.prod(record[name].shape) for name in names]
    places = zip(accumulate(sizes, initial=0), sizes, strict=False)
    fields_of = itemgetter(*(slice(first, first + size) if size > 1 else first for first, size in places))

    def row_with_arrays(*numbers: Any) -> Any:
        return row(*fields_of(numbers))

    make = row_with_arrays if max(sizes) > 1 else row

    def read(records: Records) -> list[Layout]:
        return [
            *starmap(make, unpack((records if records.dtype is record else records.astype(record)).tobytes()))
        ]

    return read
