"""The sheets of a workbook as grids. python-calamine reads their values."""

import io
import re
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
from app.sheets.formats.raw_sheet import RawSheet, Rows
from app.sheets.formats.workbook_marks import Archive, Marks, ods_marks, xlsx_marks

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAVE = "Save it as .xlsx, or its sheet as CSV, and send that."
# BIFF8's records for an error and for a formula that gave one, with the seven codes of errors.
_XLS_ERROR = re.compile(
    rb"\x05\x02\x08\x00...\x00..[\x00\x07\x0f\x17\x1d\x24\x2a]\x01"
    rb"|\x06\x00.[\x00-\x1f]...\x00..\x02\x00[\x00\x07\x0f\x17\x1d\x24\x2a]\x00\x00\x00\xff\xff",
    re.DOTALL,
)
_MOST_MERGED = 100_000


class Tab(NamedTuple):
    name: str
    is_hidden: bool
    has_hidden_rows: bool


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _XLS))


class Workbook:
    """`name` is that of its field in the form."""

    def __init__(self, data: bytes, name: str, limits: Limits) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._name, self._limits = name, limits
        with self._reading():
            self._marks = self._read_marks(data)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.tabs = [
            Tab(
                each.name,
                each.visible != SheetVisibleEnum.Visible,
                self._marks.get(each.name, Marks()).has_hidden_rows,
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

    def _read_marks(self, data: bytes) -> dict[str, Marks]:
        if data.startswith(_XLS):
            if _XLS_ERROR.search(data):
                raise sheet_error(
                    "", f"The workbook has error cells, which .xls does not let us place. {_SAVE}"
                )
            return {}
        archive = Archive(data, self._limits)
        if "xl/workbook.bin" in archive.names:
            raise sheet_error("", f"In an .xlsb workbook, errors cannot be told from empty cells. {_SAVE}")
        marks = ods_marks(archive) if "content.xml" in archive.names else xlsx_marks(archive)
        archive.check_rest()
        return marks

    def grid(self, tab: str) -> RawSheet:
        marks = self._marks.get(tab, Marks())
        with self._reading():
            sheet = self._book.get_sheet_by_name(tab)
            _fill_merged(sheet, marks)
        return RawSheet(partial(self._rows, sheet, marks), "sheet", tab)

    def _rows(self, sheet: "CalamineSheet", marks: Marks, first: int) -> Rows:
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


def _fill_merged(sheet: "CalamineSheet", marks: Marks) -> None:
    """A cell that is merged over several rows holds for each."""
    tall = [
        (top + 1, bottom + 1, left)
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()
        if bottom > top
    ]
    if not tall or not sheet.start or sum(bottom - top for top, bottom, _ in tall) > _MOST_MERGED:
        return
    tops, margin = {top for top, _, _ in tall}, [""] * sheet.start[1]
    width = max(left for _, _, left in tall) + 1
    rows = enumerate(islice(sheet.iter_rows(), max(tops)), 1)
    held = {number: marks.applied(number, margin + row, width) for number, row in rows if number in tops}
    for top, bottom, left in tall:
        for number in range(top + 1, bottom + 1) if top in held and held[top][left] != "" else ():
            marks.cells.setdefault(number, {})[left] = held[top][left]
