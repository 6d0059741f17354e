"""The sheets of a workbook as grids. python-calamine reads their values."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple
from xml.etree.ElementTree import ParseError

from app.core.errors import InputError
from app.schemas.limits import Limits
from app.sheets.errors import sheet_error
from app.sheets.formats.archive import Archive
from app.sheets.formats.ods_marks import ods_marks
from app.sheets.formats.raw_sheet import RawSheet, Rows
from app.sheets.formats.sheet_marks import SheetMarks
from app.sheets.formats.xls_marks import xls_marks
from app.sheets.formats.xlsx_marks import xlsx_marks

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAVE = "Save it as .xlsx, or its sheet as CSV, and send that."
_MOST_MERGED = 100_000


class Tab(NamedTuple):
    name: str
    is_hidden: bool
    has_hidden_rows: bool


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _XLS))


class Workbook:
    """An open workbook. `name` is its field in the form."""

    def __init__(self, data: bytes, name: str, limits: Limits) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._name, self._limits = name, limits
        with self._reading():
            # An archive's size is checked before it is opened. An .xls is opened first, to find a password.
            self._marks = self._archive_marks(data) if data.startswith(_ZIP) else {}
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            if data.startswith(_XLS):
                self._marks = xls_marks(data)
        self.tabs = [
            Tab(
                each.name,
                each.visible != SheetVisibleEnum.Visible,
                self._marks.get(each.name, SheetMarks()).has_hidden_rows,
            )
            for each in self._book.sheets_metadata
            if each.typ == SheetTypeEnum.WorkSheet
        ]

    @contextmanager
    def _reading(self) -> Iterator[None]:
        from python_calamine import CalamineError, PasswordError

        damaged = (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            ParseError,
            LookupError,
            ValueError,
            OverflowError,
            RuntimeError,
            OSError,
        )
        try:
            yield
        except InputError as error:
            raise error.under("" if error.field else self._name) from None
        except PasswordError:
            raise sheet_error(self._name, "The workbook has a password. Save it without one.") from None
        except BaseException as error:
            # A panic in the library's Rust is no Exception, and its class cannot be imported.
            if not isinstance(error, (CalamineError, *damaged)) and type(error).__name__ != "PanicException":
                raise
            message = (
                "This is a damaged workbook, or an archive. Save the sheet as CSV or .xlsx, and send that."
            )
            raise sheet_error(self._name, message) from None

    def _archive_marks(self, data: bytes) -> dict[str, SheetMarks]:
        archive = Archive(data, self._limits)
        if "xl/workbook.bin" in archive.names:
            raise sheet_error("", f"In an .xlsb workbook, errors cannot be told from empty cells. {_SAVE}")
        marks = ods_marks(archive) if "content.xml" in archive.names else xlsx_marks(archive)
        archive.check_rest()
        return marks

    def grid(self, tab: str) -> RawSheet:
        marks = self._marks.get(tab, SheetMarks())
        with self._reading():
            sheet = self._book.get_sheet_by_name(tab)
            _fill_merged(sheet, marks)
        return RawSheet(partial(self._rows, sheet, marks), "sheet", tab)

    def _rows(self, sheet: "CalamineSheet", marks: SheetMarks, first: int) -> Rows:
        margin = [""] * (sheet.start[1] if sheet.start else 0)
        width = max((at + 1 for row in marks.cells.values() for at in row), default=0)
        with self._reading():
            rows = enumerate(sheet.iter_rows() if sheet.start else (), 1)
            number = 0
            for number, row in islice(rows, first - 1, None):
                yield (
                    number,
                    marks.applied(number, margin + row, width) if margin or number in marks.cells else row,
                )
        for number in sorted(each for each in marks.cells if each > max(number, first - 1)):
            yield number, marks.applied(number, [], width)


def _fill_merged(sheet: "CalamineSheet", marks: SheetMarks) -> None:
    """A cell that is merged over several rows holds for each."""
    listed = [(top + 1, bottom + 1, left) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()]
    tall = [(top, bottom, left) for top, bottom, left in listed + marks.merged if bottom > top]
    if not tall or not sheet.start:
        return
    tops, margin = {top for top, _, _ in tall}, [""] * sheet.start[1]
    width = max(left for _, _, left in tall) + 1
    rows = enumerate(islice(sheet.iter_rows(), max(tops)), 1)
    held = {number: marks.applied(number, margin + row, width) for number, row in rows if number in tops}
    filled = [(top, bottom, left) for top, bottom, left in tall if top in held and held[top][left] != ""]
    if sum(bottom - top for top, bottom, _ in filled) > _MOST_MERGED:
        message = f"The sheet {sheet.name!r} has over {_MOST_MERGED:,} merged cells. Unmerge and fill them."
        raise sheet_error("", message, "limit_exceeded")
    for top, bottom, left in filled:
        for number in range(top + 1, bottom + 1):
            marks.mark(number, left, held[top][left])
