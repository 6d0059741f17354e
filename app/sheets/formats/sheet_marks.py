"""What python-calamine does not tell of a sheet: its errors, number formats, merged cells and hidden rows."""

from dataclasses import dataclass, field
from typing import Any

from app.sheets.formats.number_formats import NumberFormat
from app.sheets.formats.raw_sheet import BrokenCell, Row

NO_VALUE = BrokenCell("a formula with no value")


@dataclass
class SheetMarks:
    """Rows count from 1, and columns from 0."""

    cells: dict[int, dict[int, Any]] = field(default_factory=dict)
    """By row and column: the cell's `NumberFormat`, or a value to read in the cell's place."""
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    """The top row, bottom row and column of each merged cell that python-calamine does not list."""
    has_hidden_rows: bool = False

    def mark(self, number: int, at: int, mark: Any) -> None:
        self.cells.setdefault(number, {})[at] = mark

    def applied(self, number: int, row: Row, width: int) -> Row:
        """The row with its marks, padded to `width`."""
        row += [""] * (width - len(row))
        for at, mark in self.cells.get(number, {}).items():
            if type(mark) is not NumberFormat:
                row[at] = mark
            elif type(row[at]) in (float, int):
                row[at] = mark.applied(row[at])
        return row
