"""The number formats, errors and hidden rows of an .xls workbook, as xlrd reads them."""

import io
import struct

from app.sheets.formats.number_formats import number_format
from app.sheets.formats.raw_sheet import BrokenCell
from app.sheets.formats.sheet_marks import SheetMarks


def xls_marks(data: bytes) -> dict[str, SheetMarks]:
    """By sheet name. Raises ValueError if the file is damaged."""
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=data,
            formatting_info=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,  # some exports overlap their streams, and Excel opens them
            logfile=io.StringIO(),
        )
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError, struct.error, AssertionError, TypeError) as error:
        raise ValueError(str(error)) from error
    formats = [number_format(book.format_map[style.format_key].format_str or "") for style in book.xf_list]
    marks = {}
    for sheet in book.sheets():
        found = marks[sheet.name] = SheetMarks()
        for row in range(sheet.nrows):
            for at, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    found.mark(row + 1, at, BrokenCell(xlrd.error_text_from_code.get(cell.value, "#ERROR")))
                elif cell.ctype == xlrd.XL_CELL_NUMBER and (shown_as := formats[cell.xf_index]):
                    found.mark(row + 1, at, shown_as)
            if row in sheet.rowinfo_map and sheet.rowinfo_map[row].hidden and any(sheet.row_values(row)):
                found.has_hidden_rows = True
    return marks
