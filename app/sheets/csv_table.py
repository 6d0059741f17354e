"""A table in CSV, as spreadsheets and people save it: its separator, its header, and rows that do not fit."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, pairwise

from app.core.errors import InputError
from app.schemas.book import SheetOptions
from app.schemas.problems import shown
from app.sheets.columns import NUMBERS, Layout
from app.sheets.errors import sheet_error
from app.sheets.table import BLANKS, MOST_COLUMNS, Fault, Row, RowNote, Table, place

_SEPARATORS = ",;\t|"
_DECLARED = re.compile(rb'"?sep=([^\w\r\n"])"?[,;\t ]*(?:\r\n?|\n)', re.IGNORECASE)
_HEADER_WITHIN, _LONGEST_LINE, _BLOCK = 100, 100_000, 2**20
_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum|summe|gesamt|totale|totaal)\b.{0,20}", re.IGNORECASE)
_SPLIT_NUMBER = re.compile(r"[-+]?[0-9]{1,3},[0-9]+(\.[0-9]+)?%?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}(\.[0-9]+)?")
_SPLIT = "a number seems to have been split at its thousands separator. Put quotes around it."


class CsvTable(Table):
    """Rows are numbered as a spreadsheet shows them, from 1."""

    def __init__(self, text: bytes, layout: Layout, options: SheetOptions) -> None:
        declared = _DECLARED.match(text)
        self._text, self._start, self.name = text, declared.end() if declared else 0, layout.name
        self._skipped = RowNote("skipped_rows", "not read, being above the header or a total.")
        headings = self._find_header(layout, declared[1].decode("latin-1") if declared else _SEPARATORS)
        super().__init__(layout, "sheet", headings, self._header_row, options)
        self._keys = [index for index, column in self.columns.items() if column.name in ("pair", "type")]

    def most_rows(self) -> int:
        blocks = (self._text[first : first + _BLOCK] for first in range(0, len(self._text), _BLOCK))
        return 1 + sum(block.count(b"\n") + block.count(b"\r") - block.count(b"\r\n") for block in blocks)

    def rows(self) -> Iterator[Row]:
        return (() if self._misfit(row) else row for _, row in self._data_rows())

    def checked_rows(self) -> Iterator[tuple[int, Row, list[Fault]]]:
        width = max(self.columns) + 1
        unnamed = [at for at, heading in enumerate(self.headings) if not heading]
        naming = {at for at, column in self.columns.items() if column.field in ("id", "pair")}
        short = RowNote("short_rows", "fewer cells than the header, so the last ones were taken as empty.")
        stray = RowNote("unknown_column", "cells under no column name were not read. Name the column.")
        split, splittable = RowNote("split_number", _SPLIT), self._amounts_before_text()
        for number, row in self._data_rows(noting=True):
            faults = []
            if (len(row) > len(self.headings) or unnamed) and (misfit := self._misfit(row)):
                faults.append(Fault(None, "", misfit))
                row = [cell if at in naming else "" for at, cell in enumerate(row)]
            elif unnamed and any(row[at].strip(BLANKS) for at in unnamed if at < len(row)):
                stray.add(number)
            for at in splittable:
                if _GROUPED.fullmatch(joined := ",".join(row[at : at + 2]).strip()):
                    if joined.endswith(",000"):  # other digits may be a small amount beside a numeric id
                        faults.append(Fault(self.columns[at], joined, f"In {joined}, {_SPLIT}"))
                    else:
                        split.add(number)
            if len(row) < width:
                short.add(number)
                row += [""] * (width - len(row))
            yield number, row, faults
        for note in (self._skipped, short, stray, split):
            self.warnings += note.warnings(self.title)

    def _lines(self) -> Iterator[str]:
        data = io.BytesIO(self._text)
        data.seek(self._start)
        with io.TextIOWrapper(data, "utf-8", newline="") as file:
            while line := file.readline(_LONGEST_LINE):
                if len(line) == _LONGEST_LINE:
                    message = f"A line has over {_LONGEST_LINE:,} characters. Check that this is a CSV file."
                    raise sheet_error(self.name, message)
                yield line

    def _find_header(self, layout: Layout, separators: str) -> list[str]:
        """The first row with the most known names, under the separator that gives the most."""
        best, above = 1, []
        for separator in separators:
            rows: list[list[str]] = []
            reader = csv.reader(self._lines(), delimiter=separator, skipinitialspace=separator != " ")
            with suppress(csv.Error):  # under the wrong separator, quotes need not pair up
                rows.extend(row[: MOST_COLUMNS + 1] for row in islice(reader, _HEADER_WITHIN))
            for number, row in enumerate(rows, 1):
                known = len({layout.column(cell) for cell in row if cell} - {None})
                if known > best:
                    best, self.separator, self._header_row, headings = known, separator, number, row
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
            if len(cells) > 3 or (len(cells) > 1 and layout.column(cells[0])):
                self._skipped.add(number)
        return headings

    def _data_rows(self, *, noting: bool = False) -> Iterator[tuple[int, list[str]]]:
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
        cause = "a quotation mark opens and swallows the rows below. Close or remove it."
        return sheet_error(self.name, f"{place(self.title, row)}: {cause}")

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
                self._skipped.add(number)
            return False
        return True

    def _misfit(self, row: list[str]) -> str | None:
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

    def _amounts_before_text(self) -> list[int]:
        """Where an unquoted 250,000 could split in two and still leave a row that fits the header."""
        if self.separator != ",":
            return []
        kinds = [self.columns[at].kind if at in self.columns else "text" for at in range(len(self.headings))]
        splittable = (("amount", "text"), ("level", "text"))
        return [at for at, neighbours in enumerate(pairwise(kinds)) if neighbours in splittable]
