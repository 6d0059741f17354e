"""What python-calamine does not tell of a workbook: errors, formulas with no value, signs and size."""

import copy
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, XMLPullParser, fromstring

from app.schemas.limits import Limits
from app.sheets.errors import sheet_error
from app.sheets.formats.raw_sheet import BrokenCell, Formatted, Row
from app.sheets.vocabulary import CURRENCIES, SCALES, SIGN

_NO_VALUE = BrokenCell("a formula with no value")
_PIECE, _LONGEST_ROW, _CELL_BYTES = 2**20, 2**24, 32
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
# Commas before it would scale the number for show alone.
_SCALE_IN_FORMAT = re.compile(r'[0#]\\? ?["\\] ?([A-Za-z]+)')
_SIGN_IN_FORMAT = re.compile(rf'\[\$([^\]-]+)|"\s*({SIGN}|[a-z]{{3}})\s*"|(?<!\[)([$€£¥])', re.IGNORECASE)


class _Sign(NamedTuple):
    """Of a cell's number format."""

    sign: str


@dataclass
class Marks:
    """Of one sheet."""

    cells: dict[int, dict[int, Any]] = field(default_factory=dict)
    """By row from 1 and column from 0: the cell's sign, or what stands in its place."""
    has_hidden_rows: bool = False

    def applied(self, number: int, row: Row, width: int) -> Row:
        row += [""] * (width - len(row))
        for at, mark in self.cells.get(number, {}).items():
            if type(mark) is not _Sign:
                row[at] = mark
            elif type(row[at]) in (float, int):
                row[at] = Formatted(float(row[at]), mark.sign)
        return row


class Archive:
    """Counts what it unpacks, whatever sizes the archive declares."""

    def __init__(self, data: bytes, limits: Limits) -> None:
        self._zip, self.limits, self._unpacked = zipfile.ZipFile(io.BytesIO(data)), limits, 0
        self.names = {info.filename.replace("\\", "/").lower(): info for info in self._zip.infolist()}
        self._unread = dict.fromkeys(self._zip.infolist())
        limits.check_unpacked(sum(info.file_size for info in self._unread))

    def _pieces(self, info: zipfile.ZipInfo) -> Iterator[bytes]:
        self._unread.pop(info, None)
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile
        endless = copy.copy(info)
        endless.file_size = 2**62
        with self._zip.open(endless) as part:
            while piece := part.read(_PIECE):
                self.count(len(piece))
                yield piece

    def count(self, size: int) -> None:
        self._unpacked += size
        self.limits.check_unpacked(self._unpacked)

    def pieces(self, name: str) -> Iterator[bytes]:
        return self._pieces(self.names[name.lower()])

    def tree(self, name: str) -> Element:
        if self.names[name].file_size > _LONGEST_ROW:
            raise zipfile.BadZipFile
        return fromstring(b"".join(self.pieces(name)))

    def whole_elements(self, name: str, closing: bytes) -> Iterator[bytes]:
        """Pieces that end where such an element does."""
        rest = b""
        for piece in self.pieces(name):
            head, found, rest = (rest + piece).rpartition(closing)
            if len(rest) > _LONGEST_ROW:
                raise zipfile.BadZipFile
            yield head + found
        yield rest

    def check_rest(self) -> None:
        for info in list(self._unread):
            for _ in self._pieces(info):
                pass


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _all(tree: Element, tag: str) -> list[dict[str, str]]:
    """The attributes of each such element, without their namespaces."""
    return [{_local(name): value for name, value in each.items()} for each in tree.iterfind(f".//{{*}}{tag}")]


def _sign_of(code: str) -> str:
    if "%" in re.sub(r'"[^"]*"|\\.', "", code):
        return "%"
    if "%" in code:  # shown after the number as it stands, which the sheet's unit covers
        return ""
    scale = _SCALE_IN_FORMAT.search(code)
    if scale and scale[1].lower() in SCALES:
        return scale[1].lower()
    signs = ("".join(found) for found in _SIGN_IN_FORMAT.findall(code))
    return next((sign for sign in signs if not sign.isalpha() or sign.upper() in CURRENCIES), "")


def _signed_styles(archive: Archive) -> dict[bytes, _Sign]:
    if "xl/styles.xml" not in archive.names:
        return {}
    styles = archive.tree("xl/styles.xml")
    codes = {"9": "0%", "10": "0.00%"}
    codes |= {each["numFmtId"]: each["formatCode"] for each in _all(styles, "numFmts/{*}numFmt")}
    signs = (_sign_of(codes.get(each.get("numFmtId", ""), "")) for each in _all(styles, "cellXfs/{*}xf"))
    return {b"%d" % at: _Sign(sign) for at, sign in enumerate(signs) if sign}


def _index_of(letters: bytes) -> int:
    return sum((code - ord("A") + 1) * 26**power for power, code in enumerate(reversed(letters.upper()))) - 1


class _SheetScan:
    """Searches a sheet's XML for the few cells that matter. Parsing it would take several times as long."""

    def __init__(self, signs: dict[bytes, _Sign], *, is_calculated: bool) -> None:
        self.marks, self._signs, self._is_calculated = Marks(), signs, is_calculated
        self._signed = re.compile(rb's="(%b)"' % b"|".join(signs)) if signs else None
        self.rows, self.columns = 0, 26

    def scan(self, xml: bytes) -> None:
        for match in self._signed.finditer(xml) if self._signed else ():
            if (cell := _cell_at(xml, match.start())) and cell[2] and (place := _REFERENCE.search(cell[1])):
                self._mark(place, self._signs[match[1]])
        if b"f>" in xml or b"f " in xml:
            for pattern in (_BARE_FORMULA,) if self._is_calculated else (_BARE_FORMULA, _ZERO_FORMULA):
                for match in pattern.finditer(xml):
                    cell = _cell_at(xml, match.start())
                    if cell and not (
                        b't="str"' in cell[1] and _VALUE.search(cell[2])
                    ):  # its value is no text
                        self._mark(_REFERENCE.search(cell[1]), _NO_VALUE)
        for match in _ERROR.finditer(xml):
            if cell := _cell_at(xml, match.start()):
                value = _VALUE.search(cell[2] or b"")
                error = (value and value[1][:20].decode(errors="replace")) or "#ERROR"
                self._mark(_REFERENCE.search(cell[1]), BrokenCell(error))
        self.marks.has_hidden_rows |= b'hidden="' in xml and _HIDDEN_ROW.search(xml) is not None

    def _mark(self, place: re.Match[bytes] | None, mark: Any) -> None:
        if place is None:
            raise sheet_error("", "The workbook has error cells that it does not place. Open it and save it.")
        self.marks.cells.setdefault(int(place[2]), {})[_index_of(place[1])] = mark

    def measure(self, xml: bytes, *, exactly: bool) -> None:
        """Roughly, empty cells that only have a format count too."""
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


def xlsx_marks(archive: Archive) -> dict[str, Marks]:
    """By sheet."""
    book, limits = archive.tree("xl/workbook.xml"), archive.limits
    targets = {
        each["Id"]: each["Target"]
        for each in _all(archive.tree("xl/_rels/workbook.xml.rels"), "Relationship")
    }
    # Some libraries write 0 for each formula, and ask the spreadsheet to calculate it on opening.
    is_calculated = not any(each.get("fullCalcOnLoad") in ("1", "true") for each in _all(book, "calcPr"))
    signs, long_strings, marks, cells = _signed_styles(archive), _long_strings(archive), {}, 0
    for sheet in _all(book, "sheet"):
        if sheet.get("id") not in targets:
            continue
        part = posixpath.normpath(posixpath.join("xl", targets[sheet["id"]])).lstrip("/").lower()
        scan, is_small = (
            _SheetScan(signs, is_calculated=is_calculated),
            archive.names[part].file_size < _EXACT_BELOW,
        )
        for xml in archive.whole_elements(part, b"row>"):
            scan.scan(xml)
            scan.measure(xml, exactly=is_small)
            if long_strings:
                archive.count(sum(long_strings.get(index, 0) for index in _SHARED.findall(xml)))
        if (cells + scan.rows * scan.columns) * _CELL_BYTES > limits.unpacked_bytes and not is_small:
            scan.rows, scan.columns = 0, 1
            for xml in archive.whole_elements(part, b"row>"):
                scan.measure(xml, exactly=True)
        cells += scan.rows * scan.columns
        limits.check_cells(cells, _CELL_BYTES, sheet["name"])
        marks[sheet["name"]] = scan.marks
    return marks


def _ods_mark(cell: dict[str, str], element: Element) -> Any:
    kinds = {value for name, value in element.items() if _local(name) == "value-type"}
    text = "".join(element.itertext()).strip()
    if "error" in kinds or ("formula" in cell and re.fullmatch(r"#[A-Z/0]+[!?]?|Err:\d+", text)):
        return BrokenCell(text[:20] if text.startswith("#") else "#ERROR")
    if "formula" in cell and not kinds and not len(element):
        return _NO_VALUE
    return _Sign("%") if "percentage" in kinds else _Sign(cell["currency"]) if "currency" in cell else None


def ods_marks(archive: Archive) -> dict[str, Marks]:
    """By sheet. Rows and cells may stand for many like them, so the size is checked as it grows."""
    parser: XMLPullParser[Element] = XMLPullParser(["start", "end"])
    marks, sheet, name = dict[str, Marks](), Marks(), ""
    row = column = width = repeats = cells = earlier = 0
    for piece in archive.pieces("content.xml"):
        parser.feed(piece)
        events: Any = parser.read_events()
        for event, element in events:
            tag, given = _local(element.tag), {_local(key): value for key, value in element.items()}
            if event == "start" and tag == "table":
                name, row, width, earlier = given.get("name", ""), 1, 0, cells
                sheet = marks[name] = Marks()
            elif event == "start" and tag == "table-row":
                column, repeats = 0, int(given.get("number-rows-repeated", 1))
                sheet.has_hidden_rows |= "visibility" in given and given["visibility"] != "visible"
            elif event == "end" and tag == "table-row":
                row += repeats
                element.clear()
            elif event == "end" and tag in ("table-cell", "covered-table-cell"):
                first, column = column, column + int(given.get("number-columns-repeated", 1))
                if len(element) or "value-type" in given or "formula" in given:
                    width = max(width, column)
                    cells = earlier + (row + repeats) * width
                    archive.limits.check_cells(cells, _CELL_BYTES, name)
                    archive.count((repeats * (column - first) - 1) * len("".join(element.itertext())))
                    if (mark := _ods_mark(given, element)) is not None:
                        for number in range(row, row + repeats):
                            sheet.cells.setdefault(number, {}).update(
                                dict.fromkeys(range(first, column), mark)
                            )
    return marks
