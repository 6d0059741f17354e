"""A sheet's rows as the objects that JSON would have held."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from app.core.errors import InputError
from app.schemas.book import SheetOptions
from app.schemas.fields import Warnings
from app.sheets.cells import Cells
from app.sheets.columns import Column
from app.sheets.errors import AmbiguousCellError, CellError
from app.sheets.table import BLANKS, RowNote, Table

_GROUPED = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}(\.[0-9]+)?")
_SPLIT = "a number seems to have been split at its thousands separator. Put quotes around it."


class Fault(NamedTuple):
    column: Column | None
    """None for the row as a whole."""
    cell: str
    message: str


def records_of(
    table: Table, options: SheetOptions, spots: Mapping[str, float], warnings: Warnings
) -> Iterator[tuple[int, dict[str, Any], list[Fault]]]:
    """Each row's number, its values, and its cells that cannot be read. `warnings` is filled at the end."""
    cells = Cells(table, options, spots)
    readers = [(index, column, cells.reader(column)) for index, column in table.columns.items()]
    width, unnamed = max(table.columns) + 1, [at for at, heading in enumerate(table.headings) if not heading]
    short = RowNote("short_rows", "fewer cells than the header, so the last ones were taken as empty.")
    stray = RowNote("unknown_column", "cells under no column name were not read. Name the column.")
    split, splittable = RowNote("split_number", _SPLIT), table.amounts_before_text()
    for number, row in table.rows(noting=True):
        record: dict[str, Any] = {}
        faults = []
        misfit = table.misfit(row) if len(row) > len(table.headings) or unnamed else None
        if misfit:
            faults.append(Fault(None, "", misfit))
        elif unnamed and any(row[at].strip(BLANKS) for at in unnamed if at < len(row)):
            stray.add(number)
        for at in splittable:
            if not misfit and _GROUPED.fullmatch(joined := ",".join(row[at : at + 2]).strip()):
                if joined.endswith(",000"):  # other digits may be a small amount beside a numeric id
                    faults.append(Fault(table.columns[at], joined, f"In {joined}, {_SPLIT}"))
                else:
                    split.add(number)
        if len(row) < width:
            short.add(number)
            row += [""] * (width - len(row))
        for index, column, read in readers:
            if not row[index] or not (cell := row[index].strip(BLANKS)):
                continue
            if misfit and column.field not in ("id", "pair"):
                continue
            try:
                value = read(cell, row)
            except CellError as error:
                faults.append(Fault(column, cell, str(error)))
                continue
            except AmbiguousCellError as error:
                message = f"{table.where(number, column.name)}: {error}"
                raise InputError(table.name, message, error.code) from None
            if column.parent:
                record.setdefault(column.parent, {})[column.field] = value
            else:
                record[column.field] = value
        yield number, record, faults
    warnings += table.warnings + cells.warnings
    for note in (table.skipped, short, stray, split):
        warnings += note.warnings(table.name)
