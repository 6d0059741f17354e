"""A book's results as JSON, as rows, or as CSV that a spreadsheet opens safely."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import msgspec
from msgspec.structs import astuple

from app.schemas.book import DecimalMark, Sheet
from app.schemas.fields import Warnings
from app.schemas.streams import GREEK_NAMES, BookReply, Failed, Priced

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
_NOT_KEPT_AS_TEXT = re.compile(
    r"[\s\x00-\x1f\u200b\ufeff]*[-=+@＝＋－＠'].*|[\t\r\n].*"  # formulas, and our own mark
    r"|\s*(true|false|#[a-z/0]+[!?]?)\s*"
    r"|(?=.*\d)[\s\d.,:/%$€£¥()-]+(e[-+]?\d+|[ap]m)?\s*"  # numbers, dates and times
    rf"|(?=.*\d)[\s\d./-]*{_MONTH}[\s\d.,/-]*",
    re.IGNORECASE | re.DOTALL,
)
_SHOWN_UNCHANGED = re.compile("0|[1-9][0-9]{0,10}")
_MODEL_COLUMNS = ("model", "model_source", "calibration_version")
_ROWS_AT_ONCE = 250


def json_pieces(book: BookReply) -> Iterator[bytes]:
    encode = msgspec.json.Encoder().encode
    yield encode(book.summary)[:-1] + b',"results":['
    for number, results in enumerate(book.results()):
        yield b"".join((b"," if number else b"", memoryview(encode(results))[1:-1]))
    yield b"]}"


def text_cell(text: str | None) -> str | None:
    """With an apostrophe in front if a spreadsheet would run it, or rewrite it as a number or a date."""
    if text and _NOT_KEPT_AS_TEXT.fullmatch(text) and not _SHOWN_UNCHANGED.fullmatch(text):
        return f"'{text}"
    return text


def _joined(warnings: Warnings) -> str:
    return " | ".join([f"{each['code']}: {each['message']}" for each in warnings])


def _encoded(rows: Iterable[Sequence[Any]], decimal: DecimalMark) -> bytes:
    text = io.StringIO()
    if decimal == "comma":
        # Quoting only where needed is safe here: this separator is the one that such a reader splits at.
        rows = ([repr(x).replace(".", ",") if isinstance(x, float) else x for x in row] for row in rows)
        csv.writer(text, delimiter=";").writerows(rows)
    else:
        csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    return text.getvalue().encode()


def _header(names: Sequence[str], decimal: DecimalMark, *, is_ascii: bool) -> bytes:
    """Excel needs a byte-order mark to read UTF-8. Other readers trip on it, so it comes only if needed."""
    line = (";" if decimal == "comma" else ",").join(names) + "\r\n"
    return (b"" if is_ascii else codecs.BOM_UTF8) + line.encode()


def _greek_names(book: BookReply) -> Sequence[str]:
    return GREEK_NAMES[: None if book.has_10_delta else -2]


def _model_cells(model: dict[str, Any] | None) -> list[Any]:
    return [model and model[name] for name in ("type", "source", "calibration_version")]


def result_rows(
    book: BookReply, text: Callable[[str | None], str | None]
) -> tuple[Sequence[str], Iterator[list[list[Any]]]]:
    """The columns, and a row for each trade, some at a time. The user's own words go through `text`."""
    greeks = _greek_names(book) if book.pricing.with_greeks else ()
    used = {pair: total["model"] for pair, total in book.summary["totals"].items() if total["model"]}
    sampled = ("standard_error",) * any(model.get("method") == "simulation" for model in used.values())
    priced = (
        *("currency", "price", "black_scholes", *sampled, *greeks, "strike", "expiry_date", "delivery_date"),
        *(*_MODEL_COLUMNS, "clamps", "warnings"),
    )
    models = {pair: _model_cells(model) for pair, model in used.items()}
    unpriced = [None] * len(priced)

    def cells(result: Priced | Failed) -> list[Any]:
        if isinstance(result, Failed):
            errors = " | ".join(f"{each.field}: {each.message}" for each in result.error.errors)
            return [text(result.id), result.pair, *unpriced, result.error.code, text(errors), None]
        return [
            *(text(result.id), result.pair, result.currency, result.price, result.black_scholes),
            *((result.standard_error,) if sampled else ()),
            *(astuple(result.greeks)[: len(greeks)] if greeks else ()),
            *(result.strike, result.expiry_date, result.delivery_date, *models[result.pair]),
            *(" ".join(result.clamps), _joined(result.warnings), None, None, None),
        ]

    def chunks() -> Iterator[list[list[Any]]]:
        for number, results in enumerate(book.results()):
            rows = [cells(result) for result in results]
            if number == 0:
                rows[0][-1] = _joined(book.summary["warnings"])
            yield rows

    return ("id", "pair", *priced, "error_code", "error", "book_warnings"), chunks()


def total_rows(book: BookReply) -> tuple[Sequence[str], list[list[Any]]]:
    """The columns, and a row for each pair, followed by one for each of its expiries if those are wanted."""
    names = (
        *("pair", "currency", "expiry", "priced", "failed", "price", "black_scholes", *_greek_names(book)),
        *(*_MODEL_COLUMNS, "book_warnings"),
    )
    rows = []
    for pair, total in book.summary["totals"].items():
        model = dict(zip(_MODEL_COLUMNS, _model_cells(total["model"]), strict=True))
        rows.append({**total, **(total["greeks"] or {}), **model, "pair": pair, "expiry": "all"})
        rows += [{**risk, "pair": pair, "currency": total["currency"]} for risk in total["by_expiry"] or ()]
    if about_book := _joined(book.summary["warnings"]):
        rows[:1] = [{**(rows[0] if rows else {}), "book_warnings": about_book}]
    return names, [[row.get(name) for name in names] for row in rows]


def csv_pieces(book: BookReply, sheet: Sheet | None, decimal: DecimalMark) -> Iterator[bytes]:
    """With decimal commas, cells are separated by semicolons."""
    about_book = _joined(book.summary["warnings"])
    if (sheet or ("totals" if book.pricing.by_expiry else "results")) == "totals":
        names, rows = total_rows(book)
        yield _header(names, decimal, is_ascii=about_book.isascii()) + _encoded(rows, decimal)
        return
    messages = (each.message for failed in book.failures.values() for each in failed.error.errors)
    is_ascii = all(text.isascii() for texts in (book.ids, messages, [about_book]) for text in texts if text)
    names, chunks = result_rows(book, text_cell)
    yield _header(names, decimal, is_ascii=is_ascii)
    for rows in chunks:
        firsts = range(0, len(rows), _ROWS_AT_ONCE)
        yield b"".join([_encoded(rows[first : first + _ROWS_AT_ONCE], decimal) for first in firsts])
