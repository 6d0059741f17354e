"""Reads CSV as spreadsheets and people save it."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice, repeat
from typing import TextIO

from app.core.errors import InputError
from app.sheets.errors import sheet_error
from app.sheets.formats.raw_sheet import MOST_COLUMNS, RawSheet, Rows

_SEPARATORS = ",;\t|"
_DECLARED = re.compile(rb'"?sep=([^\w\r\n"])"?[,;\t ]*(?:\r\n?|\n)', re.IGNORECASE)
_LINE_BREAK = re.compile(rb"[\r\n]")
_GROUPED_BY_POINTS = re.compile(rb"\.[0-9]{3}\.[0-9]{3}")
_HEADER_WITHIN, _LONGEST_LINE = 100, 100_000
_CHARACTERS_AT_ONCE = 16_384

_HeadingCounter = Callable[[Sequence[str]], int]
"""Counts the known headings in a row. The separator that finds the most is the file's."""


class _Csv:
    def __init__(self, text: bytes, name: str, count_headings: _HeadingCounter) -> None:
        declared = _DECLARED.match(text)
        self._text, self._start, self._name = text, declared.end() if declared else 0, name
        self._row_is_line_until = 1
        """Each row above this one takes a single line, so it can be skipped without parsing."""
        self._is_checked = False
        """Whether it is known that no quotation mark is left open."""
        for first in range(0, len(text) - _LONGEST_LINE + 1, _LONGEST_LINE // 2):
            if not _LINE_BREAK.search(text, first, first + _LONGEST_LINE):
                message = f"A line has over {_LONGEST_LINE:,} characters. Check that this is a CSV file."
                raise sheet_error(name, message)
        separators = declared[1].decode("latin-1") if declared else _SEPARATORS
        self.separator = max(
            separators, key=lambda separator: self._most_recognised(separator, count_headings)
        )
        self._is_bare = b'"' not in text and f"{self.separator} ".encode() not in text
        """Whether nothing is quoted or padded, so that a line need only be split."""

    def _lines(self, newline: str | None = "") -> TextIO:
        data = io.BytesIO(self._text)
        data.seek(self._start)
        return io.TextIOWrapper(data, "utf-8", newline=newline)

    def _bare_lines(self) -> Iterator[list[str]]:
        """The lines of the file without their line breaks, many at a time."""
        file = self._lines(None)
        while text := file.read(_CHARACTERS_AT_ONCE) + file.readline():
            yield text.removesuffix("\n").split("\n")

    def _most_recognised(self, separator: str, count_headings: _HeadingCounter) -> int:
        """The most known headings that any of the first rows has, when it is split at this separator."""
        most = 0
        reader = csv.reader(self._lines(), delimiter=separator, skipinitialspace=separator != " ")
        with suppress(csv.Error):  # under the wrong separator, quotes need not pair up
            for row in islice(reader, _HEADER_WITHIN):
                if len(row) > 1:
                    most = max(most, count_headings(row[:MOST_COLUMNS]))
        return most

    def rows_from(self, first: int) -> Rows:
        if not self._is_bare:
            return self._parsed_rows(first)
        lines = islice(chain.from_iterable(self._bare_lines()), first - 1, None)
        return enumerate(map(str.split, lines, repeat(self.separator)), first)

    def _parsed_rows(self, first: int) -> Rows:
        skipped = min(first, self._row_is_line_until) - 1
        lines = islice(self._lines(), skipped, None)
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=self.separator != " ")
        number, wrapped, width = skipped, -skipped, 0
        if self._is_checked:
            yield from islice(enumerate(reader, skipped + 1), first - 1 - skipped, None)
            return
        try:
            for number, row in enumerate(reader, skipped + 1):
                if reader.line_num != number + wrapped:
                    wrapped = reader.line_num - number
                    if any(self._swallows_rows(cell, width) for cell in row):
                        raise self._open_quote(number)
                elif wrapped == -skipped and number > self._row_is_line_until:
                    self._row_is_line_until = number
                width = len(row) or width
                if number >= first:
                    yield number, row
        except csv.Error:
            raise self._open_quote(number + 1) from None
        self._is_checked = True

    def _swallows_rows(self, cell: str, width: int) -> bool:
        return (
            width > 1 and ("\n" in cell or "\r" in cell) and cell.count(self.separator) >= max(width - 2, 2)
        )

    def _open_quote(self, row: int) -> InputError:
        cause = "a quotation mark opens and swallows the rows below. Close or remove it."
        return sheet_error(self._name, f"Row {row} of the {self._name} sheet: {cause}")


def csv_sheet(text: bytes, name: str, count_headings: _HeadingCounter) -> RawSheet:
    """`text` is UTF-8, and `name` that of its field in the form."""
    file = _Csv(text, name, count_headings)
    has_points_only = file.separator == "," and b'"' not in text and not _GROUPED_BY_POINTS.search(text)
    noun = "rates sheet" if name == "rates" else "sheet"
    return RawSheet(file.rows_from, noun, None, file.separator, has_points_only)
