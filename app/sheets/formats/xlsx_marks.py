"""The errors, formulas with no value, number formats, hidden rows and size of an .xlsx workbook's sheets."""

import posixpath
import re
from typing import Any

from app.sheets.errors import sheet_error
from app.sheets.formats.archive import CELL_BYTES, Archive, attributes_of_all
from app.sheets.formats.number_formats import NumberFormat, number_format
from app.sheets.formats.raw_sheet import BrokenCell
from app.sheets.formats.sheet_marks import NO_VALUE, SheetMarks

_EXACT_BELOW = 2**22

_TAG = rb"<(?:\w+:)?"
_CELL = re.compile(_TAG + rb"c\b([^>]*)>(?:(?<=/>)|(.*?)</(?:\w+:)?c>)", re.DOTALL)
_ERROR = re.compile(rb"""t=["']e["']""")
_FORMULA_END = rb"(?:</(?:\w+:)?f>|" + _TAG + rb"f\b[^>]*/>)\s*+"
_BARE_FORMULA = re.compile(_FORMULA_END + rb"(?!" + _TAG + rb"(?:v>[^<]|v [^>/]*>[^<]|is>))")
_ZERO_FORMULA = re.compile(_FORMULA_END + _TAG + rb"v>0<")
_VALUE = re.compile(_TAG + rb"v\b[^>]*>([^<]*)")
_REFERENCE = re.compile(rb"""\br=["']([A-Za-z]{1,9})([0-9]{1,12})["']""")
_FILLED = re.compile(_REFERENCE.pattern + rb"[^>]*+(?<!/)>(?!</)")
_WIDE = re.compile(rb'r="([A-Z]{2,9})[0-9]')
_ROW = re.compile(rb"""row\b[^>]*\br=["']([0-9]{1,12})""")
_HIDDEN_ROW = re.compile(rb'row [^>]*hidden="(?:1|true)"[^>/]*>')
_SHARED = re.compile(rb"""t=["']s["'][^>]*>\s*""" + _TAG + rb"v>([0-9]{1,9})<")


def _formats_by_style(archive: Archive) -> dict[bytes, NumberFormat]:
    """By a style's index, the number formats that show a unit or a scale."""
    if "xl/styles.xml" not in archive.names:
        return {}
    styles = archive.tree("xl/styles.xml")
    codes = {"9": "0%", "10": "0.00%"}  # of the built-in formats, only these two name a unit
    codes |= {each["numFmtId"]: each["formatCode"] for each in attributes_of_all(styles, "numFmts/{*}numFmt")}
    formats = (
        number_format(codes.get(each.get("numFmtId", ""), ""))
        for each in attributes_of_all(styles, "cellXfs/{*}xf")
    )
    return {b"%d" % at: each for at, each in enumerate(formats) if each}


def _index_of(letters: bytes) -> int:
    return sum((code - ord("A") + 1) * 26**power for power, code in enumerate(reversed(letters.upper()))) - 1


class _SheetScan:
    """Searches a sheet's XML for the few cells that matter. Parsing it would take several times as long."""

    def __init__(self, formats: dict[bytes, NumberFormat], *, is_calculated: bool) -> None:
        self.marks, self._formats, self._is_calculated = SheetMarks(), formats, is_calculated
        self._formatted = re.compile(rb's="(%b)"' % b"|".join(formats)) if formats else None
        self.rows, self.columns = 0, 26

    def scan(self, xml: bytes) -> None:
        for match in self._formatted.finditer(xml) if self._formatted else ():
            if (cell := _cell_at(xml, match.start())) and cell[2] and (place := _REFERENCE.search(cell[1])):
                self._mark(place, self._formats[match[1]])
        if b"f>" in xml or b"f " in xml:
            for pattern in (_BARE_FORMULA,) if self._is_calculated else (_BARE_FORMULA, _ZERO_FORMULA):
                for match in pattern.finditer(xml):
                    cell = _cell_at(xml, match.start())
                    if cell and not (
                        b't="str"' in cell[1] and _VALUE.search(cell[2])
                    ):  # a formula that gave empty text does have a value
                        self._mark(_REFERENCE.search(cell[1]), NO_VALUE)
        for match in _ERROR.finditer(xml):
            if cell := _cell_at(xml, match.start()):
                value = _VALUE.search(cell[2] or b"")
                error = (value and value[1][:20].decode(errors="replace")) or "#ERROR"
                self._mark(_REFERENCE.search(cell[1]), BrokenCell(error))
        self.marks.has_hidden_rows |= b'hidden="' in xml and _HIDDEN_ROW.search(xml) is not None

    def _mark(self, place: re.Match[bytes] | None, mark: Any) -> None:
        if place is None:
            raise sheet_error("", "The workbook has error cells that it does not place. Open it and save it.")
        self.marks.mark(int(place[2]), _index_of(place[1]), mark)

    def measure(self, xml: bytes, *, exactly: bool) -> None:
        """Finds the last row and column.

        Unless `exactly`, it is quick, but counts empty cells that have a format.
        """
        if exactly:
            places = _FILLED.findall(xml)
            rows, letters = [int(row) for _, row in places], {letters for letters, _ in places}
        else:
            rows, letters = (
                [*map(int, _ROW.findall(xml, max(xml.rfind(b"row "), 0)))],
                set(_WIDE.findall(xml)),
            )
        self.rows, self.columns = (
            max([self.rows, *rows]),
            max([self.columns, *(_index_of(each) + 1 for each in letters)]),
        )


def _cell_at(xml: bytes, inside: int) -> re.Match[bytes] | None:
    start = inside + 1
    for _ in range(3):  # past the tags of its formula
        start = max(xml.rfind(b"<", 0, start), 0)
        if cell := _CELL.match(xml, start):
            return cell if cell.end() > inside else None
    return None


def _long_strings(archive: Archive) -> dict[bytes, int]:
    """By index, the lengths of shared strings that would take much room if many cells held them."""
    if "xl/sharedstrings.xml" not in archive.names:
        return {}
    lengths = (
        len(each)
        for xml in archive.whole_elements("xl/sharedstrings.xml", b"si>")
        for each in re.split(rb"</(?:\w+:)?si>", xml)[:-1]
    )
    return {b"%d" % at: length for at, length in enumerate(lengths) if length > 300 and (at or length > 600)}


def xlsx_marks(archive: Archive) -> dict[str, SheetMarks]:
    """The marks by sheet name. It refuses a workbook whose cells would take too much memory."""
    book, limits = archive.tree("xl/workbook.xml"), archive.limits
    targets = {
        each["Id"]: each["Target"]
        for each in attributes_of_all(archive.tree("xl/_rels/workbook.xml.rels"), "Relationship")
    }
    # Some libraries write 0 for each formula, and ask the spreadsheet to calculate it on opening.
    is_calculated = not any(
        each.get("fullCalcOnLoad") in ("1", "true") for each in attributes_of_all(book, "calcPr")
    )
    formats, long_strings, marks, cells = _formats_by_style(archive), _long_strings(archive), {}, 0
    for sheet in attributes_of_all(book, "sheet"):
        if sheet.get("id") not in targets:
            continue
        part = posixpath.normpath(posixpath.join("xl", targets[sheet["id"]])).lstrip("/").lower()
        scan, is_small = (
            _SheetScan(formats, is_calculated=is_calculated),
            archive.names[part].file_size < _EXACT_BELOW,
        )
        for xml in archive.whole_elements(part, b"row>"):
            scan.scan(xml)
            scan.measure(xml, exactly=is_small)
            if long_strings:
                archive.count(sum(long_strings.get(index, 0) for index in _SHARED.findall(xml)))
        if (cells + scan.rows * scan.columns) * CELL_BYTES > limits.unpacked_bytes and not is_small:
            scan.rows, scan.columns = 0, 1
            for xml in archive.whole_elements(part, b"row>"):
                scan.measure(xml, exactly=True)
        cells += scan.rows * scan.columns
        limits.check_cells(cells, CELL_BYTES, sheet["name"])
        marks[sheet["name"]] = scan.marks
    return marks
