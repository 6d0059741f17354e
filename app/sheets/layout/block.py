"""A header and the rows under it, before anything is known of what its columns hold."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from app.schemas.coded import Cells, Coded
from app.sheets.formats.raw_sheet import RawSheet, Row, Rows, letters_of
from app.sheets.values.columns import Role

ROWS_AT_ONCE = 25_000
"""The size of a batch. One row of each kind is read in full in every batch, so small ones would be slow."""

OPTIONS = RawSheet.of([], "options", ",")
"""Stands for the options, which are read as a row of cells."""


class Fact(NamedTuple):
    """Something that a sheet says of a whole market, outside its table."""

    label: str
    value: Any
    """A cell."""


class Fault(NamedTuple):
    column: str
    """Empty for the row as a whole."""
    cell: str
    message: str
    code: str = "invalid_input"
    at: int | None = None
    """The position of the cell's column, since several columns may give one field."""


class RowBatch(NamedTuple):
    """Some rows of a block, as a column for each of its headings."""

    numbers: Sequence[int]
    columns: list[Cells]
    faults: dict[int, list[Fault]]
    """By position, what is wrong with a row's shape."""

    def row(self, at: int) -> Row:
        return [cells[at] if type(cells) is list else _cell_at(cells, at) for cells in self.columns]

    def lines(self) -> Iterator[tuple[int, Row, list[Fault]]]:
        return ((number, self.row(at), self.faults.get(at, [])) for at, number in enumerate(self.numbers))


def _cell_at(cells: Cells, at: int) -> Any:
    if type(cells) is np.ndarray:
        return "" if math.isnan(cell := cells.item(at)) else cell
    return cells.values[cells.codes[at]] if isinstance(cells, Coded) else cells[at]


def _transposed(lines: Rows, width: int) -> tuple[RowBatch, dict[int, Row]]:
    """The rows as columns, and by position the rows of another width.

    The cells go into one flat list, since a list for each row would keep the garbage collector busy.
    """
    numbers, cells, odd = list[int](), list[Any](), {}
    for number, row in lines:
        if len(row) == width:
            cells += row
        else:
            odd[len(numbers)] = row
            cells += (row + [""] * width)[:width]
        numbers.append(number)
    return RowBatch(numbers, [cells[at::width] for at in range(width)], {}), odd


class Block(NamedTuple):
    """A header and the rows of data under it."""

    grid: RawSheet
    role: Role
    headings: list[str]
    header_row: int | None
    rows: Callable[[], Rows]
    size: int
    facts: Sequence[tuple[int, Fact]] = ()
    """The labelled cells around it, each with its row."""
    is_turned: bool = False
    """Whether its rows are the grid's columns."""
    titles: Sequence[tuple[int, str]] = ()
    """The lines of text above it, among its rows and, for the last of a grid, below it. With their rows."""
    columns: Sequence[Cells] = ()
    """The same cells as `rows`, where they were given as columns."""

    letters: Sequence[str] = ()
    """For each heading, the letter of its column in the sheet. Empty where it has no column of its own."""

    def letter(self, at: int) -> str:
        return self.letters[at] if at < len(self.letters) else ""

    def batches(self) -> Iterator[tuple[RowBatch, dict[int, Row]]]:
        """The rows in batches.

        Each comes with those of its rows that are shorter or longer than the header.
        """
        if self.columns:
            for first in range(0, self.size, ROWS_AT_ONCE):
                some = slice(first, first + ROWS_AT_ONCE)
                yield RowBatch(range(self.size)[some], [cells[some] for cells in self.columns], {}), {}
            return
        lines = self.rows()
        while (batch := _transposed(islice(lines, ROWS_AT_ONCE), len(self.headings)))[0].numbers:
            yield batch

    @property
    def title(self) -> str:
        return self.grid.title(self.role)

    def place(self, number: int | None, column: str = "") -> str:
        if number is None or self.grid is OPTIONS:
            return f"The {self.title}" + (f", {column}" if column else "")
        if self.is_turned:
            return f"Column {letters_of(number - 1)} of the {self.title}" + (
                f", row {column}" if column else ""
            )
        return f"Row {number} of the {self.title}" + (f", column {column}" if column else "")
