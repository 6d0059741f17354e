"""The errors, number formats, merged cells, hidden rows and size of an .ods workbook's sheets."""

import re
from bisect import bisect_right
from functools import cache
from typing import Any
from xml.etree.ElementTree import Element, XMLPullParser

from app.sheets.formats.archive import CELL_BYTES, Archive, attributes_of, local_name
from app.sheets.formats.number_formats import NumberFormat, number_format
from app.sheets.formats.raw_sheet import BrokenCell
from app.sheets.formats.sheet_marks import NO_VALUE, SheetMarks

_NUMBER_STYLES = ("number-style", "currency-style", "percentage-style")
_MOST_PARENTS = 20


class _Styles:
    """Writes each number style as the format code that Excel has for it, so that one parser reads both."""

    def __init__(self) -> None:
        self._of_numbers: dict[str, Element] = {}
        self._of_cells: dict[str, dict[str, str]] = {}
        self.format_of = cache(self._format_of)

    def add(self, element: Element) -> None:
        """Any element that is not a style of numbers or of cells is passed over."""
        tag, given = local_name(element.tag), attributes_of(element)
        if tag in _NUMBER_STYLES:
            self._of_numbers[given.get("name", "")] = element
        elif tag == "style" and given.get("family") == "table-cell":
            self._of_cells[given.get("name", "")] = given

    def _number_style(self, cell_style: str) -> Element | None:
        for _ in range(_MOST_PARENTS):
            given = self._of_cells.get(cell_style, {})
            if "data-style-name" in given:
                return self._of_numbers.get(given["data-style-name"])
            cell_style = given.get("parent-style-name", "")
        return None

    def _format_of(self, cell_style: str, currency: str, is_percentage: bool) -> NumberFormat | None:
        """`currency` and `is_percentage` are the cell's own, and hold even if it has no style."""
        if (style := self._number_style(cell_style)) is None:
            return number_format(f"[${currency}]0" + "%" * is_percentage)
        sections = []
        for given in map(attributes_of, style.iterfind("{*}map")):
            if (other := self._of_numbers.get(given.get("apply-style-name", ""))) is not None:
                condition = given.get("condition", "").removeprefix("value()").replace("!=", "<>")
                sections.append(f"[{condition}]{_format_code(other, currency)}")
        return number_format(";".join([*sections, _format_code(style, currency)]))


def _format_code(style: Element, currency: str) -> str:
    code, is_percentage = "", local_name(style.tag) == "percentage-style"
    for part in style:
        tag, text = local_name(part.tag), part.text or ""
        if tag == "text":
            code += "".join(each if each == "%" and is_percentage else f"\\{each}" for each in text)
        elif tag == "currency-symbol":
            code += f"[${currency or text}]"
        elif tag in ("number", "scientific-number", "fraction"):
            for inner in part.iterfind("{*}embedded-text"):  # text among the digits
                code += "0" + "".join(f"\\{each}" for each in inner.text or "")
            code += "0" + "," * attributes_of(part).get("display-factor", "").partition(".")[0].count("000")
    return code


def _mark(element: Element, cell: dict[str, str], style: str, styles: _Styles) -> Any:
    kinds = {value for name, value in element.items() if local_name(name) == "value-type"}
    text = "".join(element.itertext()).strip()
    if "error" in kinds or ("formula" in cell and re.fullmatch(r"#[A-Z/0]+[!?]?|Err:\d+", text)):
        return BrokenCell(text[:20] if text.startswith("#") else "#ERROR")
    if "formula" in cell and not kinds and not len(element):
        return NO_VALUE
    if kinds.isdisjoint(("float", "percentage", "currency")):
        return None
    return styles.format_of(style, cell.get("currency", ""), "percentage" in kinds)


class _ContentScan:
    """Follows content.xml. One row or cell may stand for many like it, so the size is checked as it grows."""

    def __init__(self, archive: Archive, styles: _Styles) -> None:
        self._archive, self._styles = archive, styles
        self.marks: dict[str, SheetMarks] = {}
        self._cells = self._column = self._repeats = 0
        self._row_style = ""
        self._start_sheet("")

    def _start_sheet(self, name: str) -> None:
        self._name, self._sheet = name, SheetMarks()
        self._row, self._width, self._cells_of_earlier_sheets = 1, 0, self._cells
        self._column_starts, self._column_styles = [0], list[str]()

    def start(self, element: Element) -> None:
        tag, given = local_name(element.tag), attributes_of(element)
        if tag == "table":
            self._start_sheet(given.get("name", ""))
            self.marks[self._name] = self._sheet
        elif tag == "table-column":
            self._column_starts.append(self._column_starts[-1] + int(given.get("number-columns-repeated", 1)))
            self._column_styles.append(given.get("default-cell-style-name", ""))
        elif tag == "table-row":
            self._column, self._repeats = 0, int(given.get("number-rows-repeated", 1))
            self._row_style = given.get("default-cell-style-name", "")
            self._sheet.has_hidden_rows |= given.get("visibility", "visible") != "visible"

    def end(self, element: Element) -> None:
        tag = local_name(element.tag)
        if tag == "table-row":
            self._row += self._repeats
            element.clear()
        elif tag in ("table-cell", "covered-table-cell"):
            self._end_cell(element, attributes_of(element))
        elif tag != "p":
            self._styles.add(element)

    def _column_style(self, at: int) -> str:
        run = bisect_right(self._column_starts, at) - 1
        return self._column_styles[run] if run < len(self._column_styles) else ""

    def _end_cell(self, element: Element, given: dict[str, str]) -> None:
        columns = range(self._column, self._column + int(given.get("number-columns-repeated", 1)))
        rows, self._column = range(self._row, self._row + self._repeats), columns.stop
        if not (len(element) or "value-type" in given or "formula" in given):
            return
        self._width = max(self._width, columns.stop)
        self._cells = self._cells_of_earlier_sheets + rows.stop * self._width
        self._archive.limits.check_cells(self._cells, CELL_BYTES, self._name)
        self._archive.count((len(rows) * len(columns) - 1) * len("".join(element.itertext())))
        height = int(given.get("number-rows-spanned", 1))
        for at in columns:
            style = given.get("style-name") or self._row_style or self._column_style(at)
            if (mark := _mark(element, given, style, self._styles)) is not None:
                for number in rows:
                    self._sheet.mark(number, at, mark)
            if height > 1:
                self._sheet.merged.append((rows.start, rows.start + height - 1, at))


def ods_marks(archive: Archive) -> dict[str, SheetMarks]:
    """By sheet name."""
    styles = _Styles()
    for element in archive.tree("styles.xml").iter() if "styles.xml" in archive.names else ():
        styles.add(element)
    scan = _ContentScan(archive, styles)
    parser: XMLPullParser[Element] = XMLPullParser(["start", "end"])
    for piece in archive.pieces("content.xml"):
        parser.feed(piece)
        events: Any = parser.read_events()
        for event, element in events:
            (scan.start if event == "start" else scan.end)(element)
    return scan.marks
