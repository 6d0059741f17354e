"""Columns whose cells repeat, so that work is done once for each distinct cell and not for each row."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from types import NoneType
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from app.core.jit.compiled import Floats, Indices

_NEVER_EQUAL = {str, float, NoneType}
"""No cell of one of these types equals one of another, as True and 1 do."""


def _distinct(cells: NDArray[Any]) -> tuple[NDArray[Any], Indices]:
    """The distinct cells, and each row's place among them.

    `np.unique` with `return_inverse` gives the same, but is slower on a column with many repeats.
    """
    if (cells == cells[:1]).all():
        return cells[:1], np.zeros(len(cells), np.int64)
    values = np.unique(cells)
    return values, values.searchsorted(cells)


def alike(keys: Iterable[NDArray[Any]], count: int) -> tuple[Indices, Indices]:
    """Numbers the rows that agree in every key. Returns each kind's first row, in order, and each row's kind.

    A key has a small whole number, or a flag, for each of the `count` rows.
    """
    kinds, size = np.zeros(count, np.int64), 1
    for key in keys:
        if np.count_nonzero(key):
            width = 2 if key.dtype == bool else int(key.max()) + 1
            kinds, size = kinds * width + key, size * width
            if size > 16 * count:
                used, kinds = _distinct(kinds)
                size = len(used)
    if size == 1:
        return np.arange(min(count, 1)), kinds
    first_rows = np.full(size, count)
    np.minimum.at(first_rows, kinds, np.arange(count))
    firsts = np.sort(first_rows[first_rows < count])
    renumbered = np.zeros(size, np.int64)
    renumbered[kinds[firsts]] = np.arange(len(firsts))
    return firsts, renumbered[kinds]


def only(rows: NDArray[np.bool_]) -> Indices:
    """A key that makes each of these rows a kind of its own."""
    return np.where(rows, np.cumsum(rows), 0)


@dataclass(frozen=True, slots=True)
class Coded:
    values: Sequence[Any]
    codes: Indices
    """For each row, its place in `values`."""

    @classmethod
    def of(cls, cells: Sequence[Any]) -> "Coded":
        if len(types := set(map(type, cells))) == 1 or types <= _NEVER_EQUAL:
            return cls.of_one_type(cells)
        typed = cls.of_one_type(zip(map(type, cells), cells, strict=True))
        return cls([cell for _, cell in typed.values], typed.codes)

    @classmethod
    def of_one_type(cls, cells: Iterable[Any]) -> "Coded":
        """Some may be None."""
        places: dict[Any, int] = defaultdict(itertools.count().__next__)
        codes = np.fromiter(map(places.__getitem__, cells), np.int64)
        return cls(list(places), codes)

    @classmethod
    def all(cls, value: Any, count: int) -> "Coded":
        return cls([value], np.zeros(count, np.int64))

    @classmethod
    def flags(cls, flags: NDArray[np.bool_]) -> "Coded":
        return cls([False, True], flags.astype(np.int64))

    @classmethod
    def sparse(cls, by_row: Mapping[int, Any], count: int, otherwise: Any = None) -> "Coded":
        if not by_row:
            return cls.all(otherwise, count)
        codes = np.zeros(count, np.int64)
        codes[list(by_row)] = np.arange(1, len(by_row) + 1)
        return cls([otherwise, *by_row.values()], codes)

    @classmethod
    def combined(cls, function: Callable[..., Any], *columns: "Coded") -> "Coded":
        """`function` of each row's cells in these columns."""
        firsts, kinds = alike([column.codes for column in columns], len(columns[0]))
        return cls(list(map(function, *(column[firsts].tolist() for column in columns))), kinds)

    @classmethod
    def joined(cls, columns: Sequence["Coded"]) -> "Coded":
        """The rows of these columns, one column after another."""
        values: list[Any] = []
        codes = []
        for column in columns:
            codes.append(column.codes + len(values))
            values += column.values
        return cls(values, np.concatenate(codes))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: slice | NDArray[Any]) -> "Coded":
        return Coded(self.values, self.codes[rows])

    def map(self, function: Callable[[Any], Any]) -> "Coded":
        """It may be called on values that no row has."""
        if len(self.values) > len(self):
            return Coded.combined(function, self)
        return Coded(list(map(function, self.values)), self.codes)

    def merged(self) -> "Coded":
        """With one code for values that are equal."""
        return Coded.of(self.values)[self.codes]

    def tolist(self) -> list[Any]:
        if len(self.values) == 1:
            return [self.values[0]] * len(self)
        if isinstance(values := self.values, np.ndarray):
            cells: list[Any] = values.take(self.codes).tolist()
            return cells
        if len(values) > len(self):
            return list(map(values.__getitem__, self.codes.tolist()))
        return self.indexed().tolist()

    def indexed(self) -> "Coded":
        """The same column, from which many slices are quicker to list."""
        return Coded(cast(Sequence[Any], np.fromiter(self.values, object, len(self.values))), self.codes)

    def array(self) -> NDArray[Any]:
        """Of numbers or flags."""
        return np.array(self.values)[self.codes]

    def counted(self) -> Iterable[tuple[Any, int]]:
        """Each value that a row has, and how many have it."""
        counts = np.bincount(self.codes).tolist()
        return ((value, count) for value, count in zip(self.values, counts, strict=False) if count)


Cells = Floats | Coded | Sequence[Any]
"""A column. Among floats, NaN is an empty cell."""


def listed(cells: Cells, empty: Any = None) -> Sequence[Any]:
    if isinstance(cells, np.ndarray) and (are_empty := np.isnan(cells)).any():
        if are_empty.all():
            return [empty] * len(cells)
        cells = np.where(are_empty, np.array(empty, object), cells)
    return cells.tolist() if isinstance(cells, np.ndarray | Coded) else cells


def coded(cells: Cells, empty: Any = None) -> Coded:
    if isinstance(cells, np.ndarray):
        values, codes = _distinct(cells)
        return Coded(listed(values, empty), codes)
    return cells if isinstance(cells, Coded) else Coded.of(cells)
