"""Finds a sheet's separator and header, and gives its rows."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, pairwise

from app.core.errors import InputError
from app.schemas.book import SheetOptions
from app.schemas.fields import Warnings, notice
from app.schemas.problems import shown
from app.sheets.columns import NUMBERS, Column, Layout, key_of
from app.sheets.errors import option, sheet_error

_SEPARATORS = ",;\t|"
_DECLARED = re.compile(rb'"?sep=([^\w\r\n"])"?[,;\t ]*(?:\r\n?|\n)', re.IGNORECASE)
_HEADER_WITHIN, _LONGEST_LINE, _MOST_COLUMNS = 100, 100_000, 500
_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum|summe|gesamt|totale|totaal)\b.{0,20}", re.IGNORECASE)
_SPLIT_NUMBER = re.compile(r"[-+]?[0-9]{1,3},[0-9]+(\.[0-9]+)?%?")
_ROWS_NAMED, _BLOCK = 5, 2**20
BLANKS = " \t\r\n\0\xa0\u2007\u202f\u200b\u3000\ufeff\x1a"


def place(sheet: str, row: int, column: str = "") -> str:
    return f"Row {row} of the {sheet} sheet" + (f", column {column}" if column else "")


class RowNote:
    """One warning about any number of rows."""

    def __init__(self, code: str, message: str) -> None:
        self._code, self._message = code, message
        self._rows: list[int] = []
        self._count = 0

    def add(self, row: int) -> None:
        self._count += 1
        if self._count <= _ROWS_NAMED:
            self._rows.append(row)

    def warnings(self, sheet: str) -> Warnings:
        rows = ", ".join(map(str, self._rows))
        if self._count > _ROWS_NAMED:
            rows += f" and {self._count - _ROWS_NAMED:,} more"
        where = f"{'Rows' if self._count > 1 else 'Row'} {rows} of the {sheet} sheet"
        return [notice(self._code, f"{where}: {self._message}")] if self._count else []


class Table:
    """Rows are numbered as a spreadsheet shows them, from 1."""

    def __init__(self, text: bytes, layout: Layout, options: SheetOptions) -> None:
        declared = _DECLARED.match(text)
        self._text, self._start = text, declared.end() if declared else 0
        self._layout, self.name = layout, layout.name
        self.warnings: Warnings = []
        self.skipped = RowNote("skipped_rows", "not read, being above the header or a total.")
        self._find_header(declared[1].decode("latin-1") if declared else _SEPARATORS)
        self._ignored = {key_of(name) for name in (options.ignore_columns or "").split(",")} - {""}
        self.columns = self._read_header()
        """By position."""
        self._keys = [index for index, column in self.columns.items() if column.name in ("pair", "type")]

    def _lines(self) -> Iterator[str]:
        data = io.BytesIO(self._text)
        data.seek(self._start)
        with io.TextIOWrapper(data, "utf-8", newline="") as file:
            while line := file.readline(_LONGEST_LINE):
                if len(line) == _LONGEST_LINE:
                    message = f"A line has over {_LONGEST_LINE:,} characters. Check that this is a CSV file."
                    raise sheet_error(self.name, message)
                yield line

    def line_count(self) -> int:
        """Never too few."""
        blocks = (self._text[first : first + _BLOCK] for first in range(0, len(self._text), _BLOCK))
        return 1 + sum(block.count(b"\n") + block.count(b"\r") - block.count(b"\r\n") for block in blocks)

    def _find_header(self, separators: str) -> None:
        """The first row with the most known names, under the separator that gives the most."""
        best, above = 1, []
        for separator in separators:
            rows: list[list[str]] = []
            reader = csv.reader(self._lines(), delimiter=separator, skipinitialspace=separator != " ")
            with suppress(csv.Error):  # under the wrong separator, quotes need not pair up
                rows.extend(row[: _MOST_COLUMNS + 1] for row in islice(reader, _HEADER_WITHIN))
            for number, row in enumerate(rows, 1):
                known = len({self._layout.column(cell) for cell in row if cell} - {None})
                if known > best:
                    best, self.separator, self._header_row, self.headings = known, separator, number, row
                    above = rows[: number - 1]
        if best == 1:
            example = "pair, type, strike" if self.name == "trades" else "pair, spot, atm"
            cause = "has no header" if self._text.strip() else "is empty"
            message = (
                f"The {self.name} file {cause}. CSV needs a row of column names, such as {example}; "
                "JSON must start with its first bracket."
            )
            raise sheet_error(self.name, message)
        for number, row in enumerate(above, 1):  # a title is passed over, but not what looks like data
            cells = [cell for cell in row if cell.strip(BLANKS)]
            if len(cells) > 3 or (len(cells) > 1 and self._layout.column(cells[0])):
                self.skipped.add(number)

    def where(self, row: int, column: str = "") -> str:
        return place(self.name, row, column)

    def _read_header(self) -> dict[int, Column]:
        self.headings = [heading.strip(BLANKS) for heading in self.headings]
        where, unknown = self.where(self._header_row), []
        columns: dict[int, Column] = {}
        if any(self.headings[_MOST_COLUMNS:]):
            raise sheet_error(self.name, f"{where}: there are over {_MOST_COLUMNS} columns. Remove some.")
        for index, heading in enumerate(self.headings):
            if not heading or key_of(heading) in self._ignored:
                continue
            column = self._layout.column(heading)
            if column is None and self._layout.may_matter(heading):
                raise self._doubtful(heading)
            if column is None:
                unknown.append(shown(heading))
            elif first := next((at + 1 for at, other in columns.items() if other == column), None):
                message = f"{where}: columns {first} and {index + 1} are both {column.name}. Keep one."
                raise sheet_error(self.name, message, "duplicate_column")
            else:
                columns[index] = column
        if unknown:
            message = (
                f"The {self.name} sheet has unknown columns, which were not read: {', '.join(unknown)}. "
                f"Rename them if they matter, or list them in {option('ignore_columns', 'NAMES')}."
            )
            self.warnings.append(notice("unknown_column", message))
        needed = ("pair", "type") if self.name == "trades" else ("pair", "spot", "atm", "rr25", "bf25")
        if missing := [name for name in needed if all(column.name != name for column in columns.values())]:
            message = f"{where}: the header has no column {' or '.join(missing)}. Add it, or rename one."
            raise sheet_error(self.name, message + (f" Unknown: {', '.join(unknown)}." if unknown else ""))
        return columns

    def _doubtful(self, heading: str) -> InputError:
        guess = self._layout.likeliest(heading, 0.6)
        message = (
            f"{self.where(self._header_row, shown(heading))}: unknown column, whose name suggests that it "
            f"bears on prices. {f'Did you mean {guess}? ' if guess else ''}Rename it, or list it in "
            f"{option('ignore_columns', 'NAMES')}."
        )
        return sheet_error(self.name, message, "unknown_column")

    def rows(self, *, noting: bool = False) -> Iterator[tuple[int, list[str]]]:
        """The rows that hold data, with their numbers. With `noting`, totals are noted as skipped."""
        reader = csv.reader(self._lines(), delimiter=self.separator, skipinitialspace=self.separator != " ")
        number, line, key = 0, 0, self._keys[0]
        try:
            for number, row in enumerate(reader, 1):
                wrapped, line = reader.line_num > line + 1, reader.line_num
                if number <= self._header_row:
                    continue
                if wrapped and any("\n" in cell or "\r" in cell for cell in row if self._is_row(cell)):
                    raise self._open_quote(number)
                plain = len(row) > key and len(row[key]) == 6 and row[key].isalpha() and row[key].isupper()
                if (plain and row[key] != self.headings[key]) or self._holds_data(number, row, noting):
                    yield number, row
        except csv.Error:
            raise self._open_quote(number + 1) from None

    def _is_row(self, cell: str) -> bool:
        return cell.count(self.separator) >= max(len(self.columns) - 2, 2)

    def _open_quote(self, row: int) -> InputError:
        message = (
            f"{self.where(row)}: a quotation mark opens and swallows the rows below. Close or remove it."
        )
        return sheet_error(self.name, message)

    def _holds_data(self, number: int, row: list[str], noting: bool) -> bool:
        cells = [cell.strip(BLANKS) for cell in row]
        filled = [cell for cell in cells if cell]
        if not "".join(filled).strip("-–—=_") or (len(filled) == 1 and filled[0].startswith(("#", "```"))):
            return False
        if cells[: len(self.headings)] == self.headings:  # of another file, pasted below
            return False
        keys = [cells[index] for index in self._keys if index < len(cells) and cells[index]]
        if _TOTAL.fullmatch(filled[0]) and keys in ([], filled[:1]):
            if noting:
                self.skipped.add(number)
            return False
        return True

    def misfit(self, row: list[str]) -> str | None:
        """Why a row that runs past the last named column cannot be trusted, if it cannot."""
        spills = any(cell.strip(BLANKS) for cell in row[len(self.headings) :])
        overruns = len(row) > len(self.headings) or (not self.headings[-1] and any(row[-1:]))
        if not spills and not (overruns and self.separator == "," and self._has_split_number(row)):
            return None
        return (
            f"There are {len(row)} cells, and the header names {sum(map(bool, self.headings))}. Put quotes "
            f"around any value that holds a {shown(self.separator)}, or name the extra column."
        )

    def _has_split_number(self, row: list[str]) -> bool:
        return any(
            index in self.columns
            and self.columns[index].kind in NUMBERS
            and _SPLIT_NUMBER.fullmatch(f"{left.strip()},{right.strip()}")
            for index, (left, right) in enumerate(pairwise(row))
        )

    def amounts_before_text(self) -> list[int]:
        """Where an unquoted 250,000 could split in two and still leave a row that fits the header."""
        if self.separator != ",":
            return []
        texts = {
            at
            for at in range(len(self.headings))
            if at not in self.columns or self.columns[at].kind == "text"
        }
        return [
            at
            for at, column in self.columns.items()
            if column.kind in ("amount", "level") and at + 1 in texts
        ]
