"""A book's results as an .xlsx workbook, a piece at a time.

The XML is written here: XlsxWriter and openpyxl give nothing until the last row, and drop a 17th digit.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from datetime import date, datetime
from functools import lru_cache
from html import escape
from itertools import islice
from typing import Any

from app.core.errors import InputError
from app.schemas.coded import listed
from app.schemas.fields import Warnings
from app.schemas.streams import BookReply
from app.sheets.formats.raw_sheet import letters_of
from app.sheets.results.result_tables import CellKind, ResultTable, result_table, total_table, warning_table

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_MOST_ROWS, _LONGEST_TEXT = (
    2**20 - 1,
    16_000,
)  # a cell holds 32,767 units of UTF-16, and a character may take two
_DAY_ZERO, _FIRST_DAY = datetime(1899, 12, 30), datetime(1900, 3, 1)
"""Spreadsheets disagree on the numbers of days before the second."""
_UNSAFE = re.compile(r"[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN, _RELATIONS = f"{_SCHEMAS}/spreadsheetml/2006/main", f"{_SCHEMAS}/officeDocument/2006/relationships"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_FORMATS = ("#,##0.00", "0.000000", "0.00%", "#,##0", "yyyy\\-mm\\-dd", "yyyy\\-mm\\-dd\\ hh:mm")
# Styles by position: the default, each format, the header, and text that stays text when it is edited.
_LARGE, _SMALL, _PERCENT, _COUNT, _DAY, _TIME, _HEADER, _QUOTED = range(1, 9)
_STYLE_OF: dict[CellKind, int] = {"vol": _PERCENT, "count": _COUNT}
_WIDTHS = {"warnings": 30, "error": 60, "message": 140, "code": 24, "first_ids": 30}


def _styles() -> str:
    formats = "".join(
        f'<numFmt numFmtId="{164 + at}" formatCode="{code}"/>' for at, code in enumerate(_FORMATS)
    )
    numbers = [f'numFmtId="{164 + at}" fontId="0" applyNumberFormat="1"' for at in range(len(_FORMATS))]
    styles = [
        'numFmtId="0" fontId="0"',
        *numbers,
        'numFmtId="0" fontId="1" applyFont="1"',
        'numFmtId="0" fontId="0" quotePrefix="1"',
    ]
    font = '<sz val="11"/><name val="Calibri"/>'
    return (
        f'<styleSheet xmlns="{_MAIN}"><numFmts count="{len(_FORMATS)}">{formats}</numFmts>'
        f'<fonts count="2"><font>{font}</font><font><b/>{font}</font></fonts>'
        '<fills count="2"><fill><patternFill patternType="none"/></fill>'
        '<fill><patternFill patternType="gray125"/></fill></fills>'
        '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
        '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
        f'<cellXfs count="{len(styles)}">'
        + "".join(f'<xf {style} fillId="0" borderId="0" xfId="0"/>' for style in styles)
        + '</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
        "</styleSheet>"
    )


def _relations(*targets: tuple[str, str]) -> str:
    listed = (
        f'<Relationship Id="rId{number}" Type="{_RELATIONS}/{kind}" Target="{target}"/>'
        for number, (kind, target) in enumerate(targets, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{"".join(listed)}</Relationships>'


def _package(names: list[str]) -> dict[str, str]:
    """By path, every part but the sheets."""
    parts = [("worksheet", f"worksheets/sheet{number}.xml") for number in range(1, len(names) + 1)]
    parts.append(("styles", "styles.xml"))
    types = "".join(
        f'<Override PartName="/xl/{path}" ContentType="{XLSX.removesuffix("sheet")}{kind}+xml"/>'
        for kind, path in [("sheet.main", "workbook.xml"), *parts]
    )
    sheets = "".join(
        f'<sheet name="{name}" sheetId="{at}" r:id="rId{at}"/>' for at, name in enumerate(names, 1)
    )
    return {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        "_rels/.rels": _relations(("officeDocument", "xl/workbook.xml")),
        "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}">'
        f"<bookViews><workbookView/></bookViews><sheets>{sheets}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relations(*parts),
        "xl/styles.xml": _styles(),
    }


@lru_cache(1024)
def _text(text: str, style: int = _QUOTED) -> str:
    """A cell, from after its reference. A string is never a formula, whatever it starts with."""
    safe = _UNSAFE.sub(lambda each: f"_x{ord(each[0]):04X}_", escape(text[:_LONGEST_TEXT], quote=False))
    return f's="{style}" t="inlineStr"><is><t xml:space="preserve">{safe}</t></is></c>'


def _cell(value: Any, kind: CellKind) -> str:
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
        if moment < _FIRST_DAY:
            return _text(value.isoformat())
        days = (moment - _DAY_ZERO).total_seconds() / 86_400
        return f's="{_DAY if days.is_integer() else _TIME}"><v>{days!r}</v></c>'
    style = _STYLE_OF.get(kind, 0) if kind != "amount" else _SMALL if 0 < abs(value) < 100 else _LARGE
    return f's="{style}"><v>{value!r}</v></c>'


def _sheet(table: ResultTable) -> Iterator[str]:
    shown = [
        (at, name, kind) for at, (name, kind) in enumerate(table.columns.items()) if name != "book_warnings"
    ]
    columns = [(at, f'<c r="{letters_of(place)}', kind) for place, (at, _, kind) in enumerate(shown)]
    widths = (
        _WIDTHS.get(name, max(len(name) + 4, 18 if kind == "amount" else 12)) for _, name, kind in shown
    )
    yield (
        f'{_DECLARATION}<worksheet xmlns="{_MAIN}"><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
        "</sheetView></sheetViews><cols>"
        + "".join(
            f'<col min="{at}" max="{at}" width="{min(width, 200)}" customWidth="1"/>'
            for at, width in enumerate(widths, 1)
        )
        + '</cols><sheetData><row r="1">'
        + "".join(
            f'{start}1" {_text(name, _HEADER)}'
            for (_, start, _), (_, name, _) in zip(columns, shown, strict=True)
        )
        + "</row>"
    )
    number = 1
    for chunk in table.chunks():
        rows, parts = zip(*map(listed, chunk), strict=True), []
        for row in islice(rows, _MOST_ROWS + 1 - number):
            number += 1
            line = f'{number}" '
            cells = [
                start + line + _cell(row[at], kind)
                for at, start, kind in columns
                if row[at] is not None and row[at] != ""
            ]
            parts.append(f'<row r="{number}">{"".join(cells)}</row>')
        yield "".join(parts)
    yield "</sheetData></worksheet>"


class _Spool(io.RawIOBase):
    """Holds what an archive has written until it is taken. As it cannot seek, the archive never goes back."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def write(self, data: Any) -> int:
        self._pieces.append(bytes(data))
        return len(data)

    def take(self) -> bytes:
        taken, self._pieces = b"".join(self._pieces), []
        return taken


def _codes(warnings: Warnings) -> str:
    return " ".join([each["code"] for each in warnings])


def _pieces(tables: dict[str, Callable[[], ResultTable]]) -> Iterator[bytes]:
    spool = _Spool()
    with zipfile.ZipFile(spool, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for path, xml in _package(list(tables)).items():
            with archive.open(path, "w") as part:
                part.write((_DECLARATION + xml).encode())
        for number, table in enumerate(tables.values(), 1):
            with archive.open(f"xl/worksheets/sheet{number}.xml", "w") as part:
                for xml in _sheet(table()):
                    part.write(xml.encode())
                    yield spool.take()
    yield spool.take()


def xlsx_pieces(book: BookReply) -> Iterator[bytes]:
    """A result names its warnings, and the last sheet has their messages."""
    if len(book.ids) > _MOST_ROWS:
        raise InputError(
            "trades",
            f"A workbook holds {_MOST_ROWS:,} rows. Ask for CSV, or split the book.",
            "limit_exceeded",
        )
    return _pieces(
        {
            "Results": lambda: result_table(book, told=_codes),
            "Totals": lambda: total_table(book),
            "Warnings": lambda: warning_table(book),
        }
    )
