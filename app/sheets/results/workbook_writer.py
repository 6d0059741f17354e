"""Writes tables as the sheets of an .xlsx workbook, with XlsxWriter."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime, time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from app.core.errors import InputError
from app.core.stopping import stop_if_abandoned
from app.schemas.coded import listed
from app.schemas.fields import Warnings
from app.schemas.streams import BookReply
from app.sheets.results.life_tables import flow_table, flow_totals, flows_by_date, run_table
from app.sheets.results.result_tables import (
    CellKind,
    ResultTable,
    group_table,
    result_table,
    total_table,
    warning_table,
)

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_MOST_ROWS = 2**20 - 1
_LONGEST_TEXT = 16_000
"""A cell holds 32,767 units of UTF-16, and a character may take two."""
_FIRST_DAY = date(1900, 3, 1)
"""Spreadsheets disagree on the serial numbers of earlier days, so those are written as text."""
_PIECE_BYTES = 2**18
_STYLES: dict[str, dict[str, Any]] = {
    "header": {"bold": True},
    "text": {"quote_prefix": True},  # it stays text even when the cell is edited
    "amount": {"num_format": "#,##0.00"},
    "small_amount": {"num_format": "0.000000"},
    "vol": {"num_format": "0.00%"},
    "count": {"num_format": "#,##0"},
    "day": {"num_format": r"yyyy\-mm\-dd"},
    "time": {"num_format": r"yyyy\-mm\-dd\ hh:mm"},
}
_WIDTHS = {
    "warnings": 30,
    "error": 60,
    "message": 140,
    "code": 24,
    "status": 20,
    "events": 24,
    "first_ids": 30,
}


class _EveryDigit(float):
    """XlsxWriter formats a number to 16 digits, and a float may need 17 to be read back exactly."""

    def __format__(self, spec: str) -> str:
        return repr(self)


def _writable(text: str) -> str:
    """Cut to what a cell holds. A lone surrogate, which UTF-8 cannot hold, is written as its escape."""
    return (text if text.isascii() else text.encode(errors="backslashreplace").decode())[:_LONGEST_TEXT]


def _write_cell(sheet: Any, row: int, at: int, value: Any, kind: CellKind, styles: Mapping[str, Any]) -> None:
    """Text goes through `write_string`, which never makes a formula, a link or a number of it."""
    if isinstance(value, str):
        sheet.write_string(row, at, _writable(value), styles["text"])
    elif isinstance(value, bool):
        sheet.write_boolean(row, at, value)
    elif not isinstance(value, date):
        style = "small_amount" if kind == "amount" and 0 < abs(value) < 100 else kind
        sheet.write_number(row, at, _EveryDigit(value), None if kind == "text" else styles.get(style))
    elif value.toordinal() < _FIRST_DAY.toordinal():
        sheet.write_string(row, at, value.isoformat(), styles["text"])
    else:
        has_time = isinstance(value, datetime) and value.time() != time()
        sheet.write_datetime(row, at, value, styles["time" if has_time else "day"])


def _write_sheet(sheet: Any, table: ResultTable, styles: Mapping[str, Any]) -> None:
    sheet.freeze_panes(1, 0)
    for at, (name, kind) in enumerate(table.columns.items()):
        width = _WIDTHS.get(name, max(len(name) + 4, 18 if kind == "amount" else 12))
        sheet.set_column(at, at, min(width, 200))
        sheet.write_string(0, at, _writable(name), styles["header"])
    kinds, row = list(table.columns.values()), 0
    for chunk in table.chunks():
        stop_if_abandoned()
        for values in zip(*map(listed, chunk), strict=True):
            row += 1
            for at, value in enumerate(values):
                if value is not None and value != "":
                    _write_cell(sheet, row, at, value, kinds[at], styles)


@contextmanager
def _scratch_folder() -> Iterator[str]:
    """A temporary folder whose files are emptied before they are removed.

    After a failure XlsxWriter leaves them open until they are collected, and an open file keeps its space.
    """
    with TemporaryDirectory() as folder:
        try:
            yield folder
        finally:
            for path in Path(folder).iterdir():
                os.truncate(path, 0)


def workbook_pieces(tables: Mapping[str, ResultTable]) -> Iterator[bytes]:
    """A workbook with a sheet for each table, by its name. The first piece comes when all is written."""
    import xlsxwriter

    _check_rows(max(table.size for table in tables.values()))
    with _scratch_folder() as folder:
        path = Path(folder, "book.xlsx")
        # With constant_memory, finished rows wait in the folder and not in memory.
        options = {"constant_memory": True, "tmpdir": folder, "use_zip64": True, "nan_inf_to_errors": True}
        with xlsxwriter.Workbook(path, options) as workbook:
            styles = {name: workbook.add_format(style) for name, style in _STYLES.items()}
            for name, table in tables.items():
                _write_sheet(workbook.add_worksheet(name), table, styles)
        with path.open("rb") as file:
            while piece := file.read(_PIECE_BYTES):
                yield piece


def _check_rows(count: int) -> None:
    if count > _MOST_ROWS:
        message = f"A workbook's sheet holds {_MOST_ROWS:,} rows. Ask for CSV, or split the book."
        raise InputError("trades", message, "limit_exceeded")


def _codes(warnings: Warnings) -> str:
    return " ".join([each["code"] for each in warnings])


def _book_pieces(book: BookReply) -> Iterator[bytes]:
    """A generator, so that the tables are made by the thread that asks for the first piece."""
    tables = {}
    if book.pricing.has_groups:
        tables["Groups"] = group_table(book)
    if book.pricing.with_results:
        tables["Results"] = result_table(book, told=_codes)
    tables |= {"Totals": total_table(book), "Warnings": warning_table(book)}
    if book.pricing.with_cash_flows:
        tables["Cash flows"] = flow_table(book)
        tables |= {"Cash by date": flows_by_date(book), "Cash totals": flow_totals(book)}
    tables["Run"] = run_table(book)
    yield from workbook_pieces({name: table.without("book_warnings") for name, table in tables.items()})


def xlsx_pieces(book: BookReply) -> Iterator[bytes]:
    """A book's workbook. A result gives only its warnings' codes, and a sheet has their messages."""
    _check_rows(
        len(book.ids if book.pricing.with_results else book.summary.get("groups", ()))
    )  # before the caller opens its file
    return _book_pieces(book)
