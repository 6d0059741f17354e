"""Named columns over numbered rows, whatever holds them."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from app.schemas.book import SheetOptions
from app.schemas.fields import Warnings, notice
from app.schemas.problems import shown
from app.sheets.columns import Column, Layout, key_of
from app.sheets.errors import option, sheet_error

MOST_COLUMNS, _ROWS_NAMED = 500, 5
BLANKS = " \t\r\n\0\xa0\u2007\u202f\u200b\u3000\ufeff\x1a"

Row = Sequence[Any]
"""A cell is text, or a float in a column of numbers."""


class Fault(NamedTuple):
    column: Column | None
    """None for the row as a whole."""
    cell: str
    message: str


def place(title: str, row: int, column: str = "") -> str:
    return f"Row {row} of the {title}" + (f", column {column}" if column else "")


class RowNote:
    """One warning about any number of rows."""

    def __init__(self, code: str, message: str) -> None:
        self._code, self._message, self._rows = code, message, array("q")

    def add(self, row: int) -> None:
        self._rows.append(row)

    def warnings(self, title: str) -> Warnings:
        rows, count = ", ".join(map(str, self._rows[:_ROWS_NAMED])), len(self._rows)
        more = f" and {count - _ROWS_NAMED:,} more" if count > _ROWS_NAMED else ""
        where = f"{'Rows' if count > 1 else 'Row'} {rows}{more} of the {title}"
        return [notice(self._code, f"{where}: {self._message}")] if count else []


class Table(ABC):
    separator = ""
    """Of a table that was written as text."""

    def __init__(
        self, layout: Layout, kind: str, headings: list[str], header_row: int | None, options: SheetOptions
    ) -> None:
        self._layout, self.name, self.title = layout, layout.name, f"{layout.name} {kind}"
        self.headings = [heading.strip(BLANKS) for heading in headings]
        self.warnings: Warnings = []
        """Complete once `checked_rows` has been read."""
        ignored = {key_of(name) for name in (options.ignore_columns or "").split(",")} - {""}
        where = f"The {self.title}" if header_row is None else place(self.title, header_row)
        self.columns = self._read_header(where, ignored)
        """By position."""

    @abstractmethod
    def most_rows(self) -> int:
        """Quick to find, and never too few."""

    @abstractmethod
    def checked_rows(self) -> Iterator[tuple[int, Row, list[Fault]]]:
        """Each row that holds data, with its number and what is wrong with its shape."""

    def rows(self) -> Iterator[Row]:
        """The same rows, with nothing noted. Cells that cannot be trusted are left out."""
        return (row for _, row, _ in self.checked_rows())

    def _read_header(self, where: str, ignored: set[str]) -> dict[int, Column]:
        unknown, ignoring = [], option("ignore_columns", "NAMES")
        columns: dict[int, Column] = {}
        if any(self.headings[MOST_COLUMNS:]):
            raise sheet_error(self.name, f"{where}: there are over {MOST_COLUMNS} columns. Remove some.")
        for index, heading in enumerate(self.headings):
            if not heading or key_of(heading) in ignored:
                continue
            column = self._layout.column(heading)
            if column is None and self._layout.may_matter(heading):
                guess = self._layout.likeliest(heading, 0.6)
                hint = f"Did you mean {guess}? " if guess else ""
                message = (
                    f"{where}, column {shown(heading)}: unknown column, whose name suggests that it bears on "
                    f"prices. {hint}Rename it, or list it in {ignoring}."
                )
                raise sheet_error(self.name, message, "unknown_column")
            if column is None:
                unknown.append(shown(heading))
            elif first := next((at + 1 for at, other in columns.items() if other == column), None):
                message = f"{where}: columns {first} and {index + 1} are both {column.name}. Keep one."
                raise sheet_error(self.name, message, "duplicate_column")
            else:
                columns[index] = column
        if unknown:
            message = (
                f"The {self.title} has unknown columns, which were not read: {', '.join(unknown)}. "
                f"Rename them if they matter, or list them in {ignoring}."
            )
            self.warnings.append(notice("unknown_column", message))
        needed = ("pair", "type") if self.name == "trades" else ("pair", "spot", "atm", "rr25", "bf25")
        if missing := [name for name in needed if all(column.name != name for column in columns.values())]:
            message = f"{where}: the header has no column {' or '.join(missing)}. Add it, or rename one."
            raise sheet_error(self.name, message + (f" Unknown: {', '.join(unknown)}." if unknown else ""))
        return columns
