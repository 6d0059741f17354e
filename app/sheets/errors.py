"""The ways in which a cell or a sheet is refused, and the report that gathers them for one reply."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field

from app.core.errors import InputError
from app.schemas.fields import Warnings, notice

_ROWS_NAMED = 5


class BadCellError(ValueError):
    """A cell that fails its own trade or market."""


class RowError(BadCellError):
    """A cell that does not go with the others of its row."""

    def __init__(self, column: str, message: str) -> None:
        super().__init__(message)
        self.column = column


class DoubtError(RowError):
    """An ambiguous cell, such as 03/04/2026.

    It stops the whole sheet, since one option settles all like it.
    """

    def __init__(self, column: str, message: str, code: str) -> None:
        super().__init__(column, message)
        self.code = code


@dataclass
class Report:
    """Gathers the problems and warnings of a book. Reading goes on after a problem, so one pass shows all."""

    stops: list[InputError] = field(default_factory=list)
    """What keeps the whole book from being priced."""
    warnings: Warnings = field(default_factory=list)
    _said: set[tuple[str, ...]] = field(default_factory=set)

    def stop(self, sheet: str, message: str, code: str = "invalid_sheet") -> None:
        self.stops.append(InputError(sheet, message, code))

    def warn(self, code: str, message: str) -> None:
        if self.is_first(code, message):
            self.warnings.append(notice(code, message))

    def is_first(self, *topic: str) -> bool:
        is_new = topic not in self._said
        self._said.add(topic)
        return is_new


class RowNote:
    """One warning about any number of rows."""

    def __init__(self, code: str, message: str) -> None:
        self._code, self._message, self._rows = code, message, array("q")

    def extend(self, rows: Iterable[int]) -> None:
        self._rows.extend(rows)

    def tell(self, report: Report, title: str) -> None:
        rows, count = ", ".join(map(str, self._rows[:_ROWS_NAMED])), len(self._rows)
        more = f" and {count - _ROWS_NAMED:,} more" if count > _ROWS_NAMED else ""
        if count:
            report.warn(
                self._code, f"{'Rows' if count > 1 else 'Row'} {rows}{more} of the {title}: {self._message}"
            )


def sheet_error(sheet: str, message: str, code: str = "invalid_sheet") -> InputError:
    return InputError(sheet, message, code)


def option(name: str, *values: str) -> str:
    """How a message names an option, for the route and for the command."""
    return f"{' or '.join(f'{name}={value}' for value in values)} (--{name.replace('_', '-')})"
