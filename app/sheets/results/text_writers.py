"""A book's results as JSON, or as CSV that a spreadsheet opens safely."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby, repeat
from typing import Any

import msgspec
import numpy as np

from app.core.jit.compiled import Floats
from app.schemas.book import Pricing, Sheet
from app.schemas.coded import Cells, Coded, listed
from app.schemas.sheet_options import DecimalMark
from app.schemas.streams import BookReply
from app.sheets.formats.raw_sheet import as_lines
from app.sheets.results.life_tables import single_table
from app.sheets.results.result_tables import ResultTable, joined

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
_NOT_KEPT_AS_TEXT = re.compile(
    r"[\s\x00-\x1f\u200b\ufeff]*[-=+@＝＋－＠'].*|[\t\r\n].*"  # formulas, and our own mark
    r"|\s*(true|false|#[a-z/0]+[!?]?)\s*"
    r"|(?=.*\d)[\s\d.,:/%$€£¥()-]+(e[-+]?\d+|[ap]m)?\s*"  # numbers, dates and times
    rf"|(?=.*\d)[\s\d./-]*{_MONTH}[\s\d.,/-]*",
    re.IGNORECASE | re.DOTALL,
)
_UNLIKE_A_NAME = re.compile(rf"\n(?!\Z)(?:[^A-Za-z]|(?=[A-Za-z]{{3}})(?i:true|false|{_MONTH}))")
"""Finds a line that a spreadsheet might not keep as text. If there is none, no cell needs a closer look."""
_SHOWN_UNCHANGED = re.compile("0|[1-9][0-9]{0,10}")
_NEEDS_QUOTES = re.compile('[;"\r\n]')


def json_pieces(book: BookReply) -> Iterator[bytes]:
    encode = msgspec.json.Encoder().encode
    yield encode(book.summary)[:-1] + b',"results":['
    warnings = book.columns["warnings"].map(lambda each: msgspec.Raw(encode(each)))  # long, and often shared
    for number, results in enumerate(book.results(warnings=warnings) if book.pricing.with_results else ()):
        yield b"".join((b"," if number else b"", memoryview(encode(results))[1:-1]))
    yield b"]}"


def text_cell(text: str | None) -> str | None:
    """With an apostrophe in front if a spreadsheet would run it, or rewrite it as a number or a date."""
    if text and _NOT_KEPT_AS_TEXT.fullmatch(text) and not _SHOWN_UNCHANGED.fullmatch(text):
        return f"'{text}"
    return text


def _text_cells(cells: Sequence[Any]) -> Sequence[Any]:
    if (text := as_lines(cells)) and not _UNLIKE_A_NAME.search(text):
        return cells
    return [text_cell(cell) if isinstance(cell, str) else cell for cell in cells]


def _written(cell: Any, decimal: DecimalMark) -> str:
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if isinstance(cell, float | int):
        return repr(cell).replace(".", ",") if decimal == "comma" else repr(cell)
    text = "" if cell is None else str(cell)
    # Quoting only where needed is safe with semicolons: they are what such a reader splits at.
    return (
        text if decimal == "comma" and not _NEEDS_QUOTES.search(text) else '"' + text.replace('"', '""') + '"'
    )


def _column(cells: Floats | Sequence[Any], decimal: DecimalMark) -> Sequence[str]:
    if isinstance(cells, np.ndarray):  # msgspec writes floats ten times as fast as repr, and as exactly
        text = msgspec.json.encode(cells.tolist())[1:-1].decode().replace("null", _written(None, decimal))
        return text.split(",") if decimal == "point" else text.replace(",", ";").replace(".", ",").split(";")
    if (lines := as_lines(cells)) and not _NEEDS_QUOTES.search(lines.replace("\n", "")):
        return cells if decimal == "comma" else lines.replace("\n", '"\n"').split("\n")[1:-1]
    return list(map(_written, cells, repeat(decimal)))


def _columns(chunk: list[Cells], decimal: DecimalMark, separator: str) -> Iterator[Sequence[str]]:
    """The columns as text. Neighbouring columns whose cells repeat are joined into one, which is quicker."""
    for _, group in groupby(chunk, type):
        repeating = []
        for cells in group:
            if isinstance(cells, Coded):
                repeating.append(cells.map(partial(_written, decimal=decimal)))
            else:
                yield _column(cells, decimal)
        if repeating:
            yield Coded.combined(lambda *row: separator.join(row), *repeating).tolist()


def _header(names: Sequence[str], decimal: DecimalMark, *, is_ascii: bool) -> bytes:
    """Excel needs a byte-order mark to read UTF-8. Other readers trip on it, so it comes only if needed."""
    line = io.StringIO()
    csv.writer(line, delimiter=";" if decimal == "comma" else ",").writerow(names)
    return (b"" if is_ascii else codecs.BOM_UTF8) + line.getvalue().encode()


def _usual_sheet(pricing: Pricing) -> Sheet:
    if pricing.has_groups:
        return "groups"
    return "results" if pricing.with_results and not pricing.by_expiry else "totals"


def _lines(chunk: list[Cells], decimal: DecimalMark) -> bytes:
    separator = ";" if decimal == "comma" else ","
    rows = map(separator.join, zip(*_columns(chunk, decimal, separator), strict=True))
    return "\r\n".join([*rows, ""]).encode()


def csv_pieces(book: BookReply, sheet: Sheet | None, decimal: DecimalMark) -> Iterator[bytes]:
    """With decimal commas, cells are separated by semicolons."""
    texts: list[Iterable[Any]] = [[joined(book.summary["warnings"])]]
    sheet = sheet or _usual_sheet(book.pricing)
    table = single_table(book, sheet, _text_cells)
    if sheet == "cash_flows":
        texts.append(book.ids)
    elif sheet == "groups":
        texts += [table.columns, *(listed(cells) for cells in table.cells(slice(None)))]
    elif sheet == "results":
        texts += [book.ids, table.columns, *book.carried.values()]
        texts.append(tag for tags in filter(None, book.tags) for tag in tags.values())
        texts.append(each.message for failed in book.failures.values() for each in failed.error.errors)
        texts.append(joined(each or []) for each in book.columns["warnings"].values)
    is_ascii = all((as_lines(each) or "".join(map(str, each))).isascii() for each in map(list, texts))
    yield _header(list(table.columns), decimal, is_ascii=is_ascii)
    yield from (_lines(chunk, decimal) for chunk in table.chunks())


def table_csv_pieces(table: ResultTable, decimal: DecimalMark) -> Iterator[bytes]:
    """Any table whose text columns and headings may hold the user's own words."""
    are_text = [kind == "text" for kind in table.columns.values()]
    pieces = [
        _lines(
            [
                _text_cells(listed(cells)) if is_text else cells
                for cells, is_text in zip(chunk, are_text, strict=True)
            ],
            decimal,
        )
        for chunk in table.chunks()
    ]
    names = _text_cells(list(table.columns))
    yield _header(names, decimal, is_ascii="".join(names).isascii() and all(map(bytes.isascii, pieces)))
    yield from pieces
