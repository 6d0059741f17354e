"""The trades sheet: a row for each trade."""

import re
from array import array
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from app.core.errors import InputError
from app.schemas.book import SheetOptions
from app.schemas.fields import Warnings
from app.schemas.limits import Limits
from app.schemas.streams import TRADES_AT_ONCE, Source, Unreadable
from app.schemas.trades import TRADE_TYPES
from app.sheets.cells import Cells
from app.sheets.errors import sheet_error
from app.sheets.table import Fault, RowNote, Table, place

_FIELDS = {name: frozenset(model.model_fields) for name, model in TRADE_TYPES.items()}
_PLACEHOLDERS = {"-", "--", "–", "—", "n/a", "na", "none", "null"}
_PATH = re.compile(r"trades\[(\d+)\]\.?([\w.]*)")


def _locate(title: str, rows: "array[int]", error: InputError) -> InputError:
    if (path := _PATH.match(error.field)) is None:
        return error
    where = place(title, rows[int(path[1])], path[2])
    return InputError(error.field, f"{where}: {error.message}", error.code)


def _errors(record: dict[str, Any], faults: list[Fault], index: int) -> list[InputError]:
    """A dash or n/a is as good as an empty cell, but only in a column that the trade has no use for."""
    kind = record.get("type", "")
    fields, errors = _FIELDS.get(kind), []
    for column, cell, message in faults:
        unused = column and fields and (column.parent or column.field) not in fields
        if not (unused and cell.lower() in _PLACEHOLDERS):
            errors.append(InputError(column.name if column else "", message))
    for name in [name for name in record if fields and name not in fields]:
        values = record[name].values() if isinstance(record[name], dict) else [record[name]]
        if all(value == [] or str(value).lower() in _PLACEHOLDERS for value in values):
            del record[name]
        else:
            errors.append(InputError(name, f"A {kind} has no {name}. Empty this cell, or check the type."))
    return [error.under(f"trades[{index}]") for error in errors]


def _chunks(table: Table, cells: Cells, rows: "array[int]", warnings: Warnings) -> Iterator[list[Any]]:
    sized = any(column.field in ("notional", "payout") for column in table.columns.values())
    unsized = RowNote("default_amount", "no notional or payout, so the price is for an amount of 1.")
    chunk: list[Any] = []
    for number, record, faults in cells.records(warnings):
        fields, errors = _FIELDS.get(record.get("type", "")), None
        if faults or (fields and not fields.issuperset(record)):
            errors = _errors(record, faults, len(rows))
        if sized and fields and not errors and "notional" not in record and "payout" not in record:
            unsized.add(number)
        chunk.append(Unreadable(record, errors) if errors else record)
        rows.append(number)
        if len(chunk) == TRADES_AT_ONCE:
            yield chunk
            chunk = []
    if not rows:
        raise sheet_error("trades", f"The {table.title} has a header but no trades. Check the export.")
    warnings += unsized.warnings(table.title)
    yield chunk


def read_trades(table: Table, options: SheetOptions, spots: Mapping[str, float], limits: Limits) -> Source:
    size = table.most_rows()
    if size > limits.trades:  # not every line is a trade
        size = sum(1 for _ in table.rows())
        limits.check_trades(size)
    rows = array("q")
    warnings: Warnings = []
    chunks = _chunks(table, Cells(table, options, spots), rows, warnings)
    return Source(chunks, partial(_locate, table.title, rows), warnings, size)
