"""Rows of cells, whatever holds them, before anything is known of their meaning."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime
from itertools import islice
from typing import Any, NamedTuple

MOST_COLUMNS = 500
BLANKS = " \t\r\n\0\xa0\u2007\u202f\u200b\u3000\ufeff\x1a"

Row = list[Any]
"""A cell is text or, from a workbook or a DataFrame, a typed value. An empty one is ""."""
Rows = Iterator[tuple[int, Row]]
"""Rows, each with its number."""


class BrokenCell(str):
    """A workbook's error, or a formula that has no value. The text says which."""

    __slots__ = ()


class Formatted(NamedTuple):
    """A workbook's number whose format shows a unit or a scale."""

    value: float
    """As it is stored."""
    is_percent: bool = False
    """Whether the format multiplies it by 100 and adds a percent sign, so that the value is a decimal."""
    power: int = 0
    """The power of ten of a scale that is written after it: 6 for `0"m"`, and -2 for `0"%"`."""
    hidden_power: int = 0
    """The power of ten by which the format divides it for show: 6 for `0,,`."""
    currency: str = ""
    unknown: str = ""
    """Any other text that is shown, such as the D of 25D."""
    before: str = ""
    after: str = ""
    """All the text that is shown on each side of the digits."""
    has_digits: bool = True

    def __str__(self) -> str:
        """As the cell shows it, but with every digit. A currency alone is left out."""
        shown = self.value * (100 if self.is_percent else 1)
        digits = f"{shown:.12g}%" if self.is_percent else f"{shown:.15g}"
        if not self.unknown and self.power in (0, self.hidden_power):
            return digits
        if self.hidden_power:
            digits = f"{shown / 10**self.hidden_power:.15g}"
        return self.before + digits * self.has_digits + self.after


class RawSheet(NamedTuple):
    rows_from: Callable[[int], Rows]
    """Gives the rows from that number on. Rows are numbered as a spreadsheet shows them, from 1."""
    noun: str = "sheet"
    tab: str | None = None
    """Its name in a workbook."""
    separator: str = ""
    """The character between the cells of a CSV file. Empty for a workbook or a DataFrame."""
    has_points_only: bool = False
    """Whether it is known, with no look at its cells, that none has a decimal comma."""

    @classmethod
    def of(cls, rows: Iterable[Row], noun: str = "sheet", separator: str = "") -> "RawSheet":
        held = list(rows)
        return cls(lambda first: islice(enumerate(held, 1), first - 1, None), noun, None, separator)

    def title(self, role: str) -> str:
        if self.tab is not None:
            return f"sheet {self.tab!r}"
        return self.noun if " " in self.noun or self.noun == "options" else f"{role} {self.noun}"


def text_of(cell: Any) -> str:
    """As a spreadsheet would show it, with no blanks around it."""
    if isinstance(cell, str):
        return cell.strip(BLANKS)
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e20:  # such as an id
        return str(int(cell))
    if isinstance(cell, date) and not isinstance(cell, datetime):
        return cell.isoformat()
    return str(cell)


def as_lines(cells: Sequence[Any]) -> str | None:
    """The cells as one text with a line break around each, so that one search covers them all.

    None unless every cell is one line of text.
    """
    try:
        text = "\n".join(["", *cells, ""])
    except TypeError:
        return None
    return text if text.count("\n") == len(cells) + 1 else None


def letters_of(index: int) -> str:
    """A column's name in a spreadsheet, from its position from 0."""
    return (letters_of(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
