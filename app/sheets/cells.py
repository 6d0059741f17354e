"""From a table's cells to values. What one cell leaves open, the rest of its sheet may settle."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import date
from functools import cached_property, lru_cache, partial
from typing import Any

from app.core.errors import InputError
from app.schemas.book import DateOrder, DecimalMark, SheetOptions
from app.schemas.fields import Warnings, notice
from app.schemas.problems import shown
from app.schemas.validation import tidy_pair
from app.sheets.columns import NUMBERS, Column, Kind, key_of
from app.sheets.dates import read_date
from app.sheets.errors import CellError, option
from app.sheets.numbers import Readings, plain, read_number
from app.sheets.table import BLANKS, Fault, Row, Table, place

_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "1", "wahr", "vrai", "verdadero", "vero"), True),
    **dict.fromkeys(("false", "no", "n", "0", "falsch", "faux", "falso"), False),
}
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_CLEAN_NUMBER = re.compile(r"-?[0-9]{1,20}(\.([0-9]{1,2}|[0-9]{4,20}))?")
_MARKS: tuple[DecimalMark, ...] = ("point", "comma")
_NEAR_SPOT = 5.0
_REMEMBERED = 4096


def _text(cell: str) -> str:
    formula = _TEXT_FORMULA.fullmatch(cell)  # how exports keep 007 from becoming 7
    return unicodedata.normalize("NFC", formula[1] if formula else cell)


def _code(cell: str) -> str:
    return tidy_pair(plain(cell).upper().removesuffix("."))


def _word(choices: Mapping[str, str], cell: str) -> str:
    """Text that is no choice is left for validation, which lists them."""
    return choices.get(key_of(cell), cell)


def _words(choices: Mapping[str, str], cell: str) -> list[str]:
    words = [word for word in re.findall(r"\w+", plain(cell).lower()) if word != "and"]
    if words in (["none"], ["no"]) or cell in ("[]", "-"):
        return []
    return list(choices.values()) if words == ["both"] else words or [cell]


def _flag(cell: str) -> bool:
    if (flag := _FLAGS.get(plain(cell).lower().removesuffix("."))) is None:
        raise CellError(f"Must be true or false, but is {shown(cell)}.")
    return flag


class Cells:
    """`spots`, by pair, tell a level of 1.085 from one of 1,085."""

    def __init__(self, table: Table, options: SheetOptions, spots: Mapping[str, float]) -> None:
        self._table, self._spots = table, spots
        self._order, self._mark = options.date_order, options.decimal
        if table.name == "markets":
            self._order = options.markets_date_order or self._order
            self._mark = options.markets_decimal or self._mark
        self._prefix = "markets_" if table.name == "markets" else ""
        self._pair_at = next(index for index, column in table.columns.items() if column.name == "pair")
        self._warnings: Warnings = []

    def records(self, warnings: Warnings) -> Iterator[tuple[int, dict[str, Any], list[Fault]]]:
        """Each row's number, the object that JSON would have held, and its faults. Last, `warnings`."""
        table = self._table
        readers = [(index, column, self._reader(column)) for index, column in table.columns.items()]
        for number, row, faults in table.checked_rows():
            record: dict[str, Any] = {}
            for index, column, read in readers:
                if (value := row[index]) == "":
                    continue
                if type(value) is not float:
                    if not (cell := value.strip(BLANKS)):
                        continue
                    try:
                        value = read(cell, row)
                    except CellError as error:
                        faults.append(Fault(column, cell, str(error)))
                        continue
                    except InputError as error:  # an option must settle it, so the whole sheet stops
                        message = f"{place(table.title, number, column.name)}: {error}"
                        raise InputError(table.name, message, error.code) from None
                if column.parent:
                    record.setdefault(column.parent, {})[column.field] = value
                else:
                    record[column.field] = value
            yield number, record, faults
        warnings += table.warnings + self._warnings

    def _reader(self, column: Column) -> Callable[[str, Row], Any]:
        """A function of a cell, trimmed and not empty, and its row."""
        if column.kind in NUMBERS:
            return partial(self._number, column.kind)
        if column.kind == "text":
            return lambda cell, _: cell if cell.isascii() and cell[0] != "=" else _text(cell)
        choices = {key_of(choice): choice for choice in column.choices}
        readers: dict[Kind, Callable[[str], Any]] = {
            "code": _code,
            "word": partial(_word, choices),
            "words": partial(_words, choices),
            "flag": _flag,
            "date": self._date,
            "dates": lambda cell: [self._date(each) for each in _listed_dates(cell)],
        }
        read = lru_cache(_REMEMBERED)(readers[column.kind])
        return lambda cell, _: read(cell)

    def _cells(self, kinds: tuple[Kind, ...]) -> Iterator[tuple[str, Kind, Row]]:
        columns = [(index, each.kind) for index, each in self._table.columns.items() if each.kind in kinds]
        for row in self._table.rows():
            for index, kind in columns:
                if index < len(row) and type(row[index]) is str and (cell := row[index].strip(BLANKS)):
                    yield cell, kind, row

    def _mark_by_spot(self, readings: Readings, row: Row) -> DecimalMark | None:
        if self._pair_at >= len(row):
            return None
        spot = self._spots.get(_code(row[self._pair_at].strip(BLANKS)), 0.0)
        near = (
            mark for mark in _MARKS if spot / _NEAR_SPOT < (readings.under(mark) or 0) < spot * _NEAR_SPOT
        )
        return next(near, None)

    def _is_plain_csv(self, cell: str) -> bool:
        return self._table.separator == "," and "." in cell

    @cached_property
    def _marks_in_use(self) -> set[DecimalMark]:
        """Those of the sheet's clear numbers or, with none, those that put its levels near spot."""
        clear: set[DecimalMark] = set()
        likely: set[DecimalMark | None] = set()
        for cell, kind, row in self._cells(NUMBERS):
            if _CLEAN_NUMBER.fullmatch(cell):
                if "." in cell:
                    clear.add("point")
                continue
            with suppress(CellError):
                readings = read_number(cell, kind)
                if readings.point is None or readings.comma is None:
                    clear.add("comma" if readings.point is None else "point")
                elif readings.point != readings.comma and kind == "level":
                    likely.add("point" if self._is_plain_csv(cell) else self._mark_by_spot(readings, row))
        return clear or {mark for mark in likely if mark}

    def _number(self, kind: Kind, cell: str, row: Row) -> float:
        if self._mark != "comma" and _CLEAN_NUMBER.fullmatch(cell):
            return float(cell)
        point, comma = readings = read_number(cell, kind)
        if self._mark is not None:
            if (value := readings.under(self._mark)) is None:
                other = option(f"{self._prefix}decimal", "comma" if self._mark == "point" else "point")
                raise CellError(
                    f"{shown(cell)} is not a number with a decimal {self._mark}. Mend it, or set {other}."
                )
            return value
        if point is None or comma is None or point == comma:
            return (comma or 0.0) if point is None else point
        marks = self._marks_in_use
        if "comma" not in marks and self._is_plain_csv(cell):
            return point
        by_spot = self._mark_by_spot(readings, row) if kind == "level" else None
        if by_spot in marks or (by_spot is None and len(marks) == 1):
            return point if (by_spot or min(marks)) == "point" else comma
        cause = "the sheet has both decimal marks" if marks else "no other number settles it"
        message = (
            f"{shown(cell)} may be {point:g} or {comma:g}, and {cause}. "
            f"Set {option(f'{self._prefix}decimal', *_MARKS)}."
        )
        raise InputError("", message, "ambiguous_number")

    @cached_property
    def _orders_in_use(self) -> set[DateOrder]:
        """Those that the sheet's clear dates have, of the two with the year last."""
        orders: set[DateOrder] = set()
        for cell, kind in {(cell, kind) for cell, kind, _ in self._cells(("date", "dates"))}:
            with suppress(CellError):
                for text in _listed_dates(cell) if kind == "dates" else [cell]:
                    possible = read_date(text).by_order.keys() - {"ymd"}
                    orders |= possible if len(possible) == 1 else set()
        return orders

    def _date(self, cell: str) -> date:
        days, usual, short_year = read_date(cell)
        setting = f"{self._prefix}date_order"
        if self._order is not None:
            if self._order not in days:
                message = f"{shown(cell)} is not a date in the order {self._order}. Mend it, or set "
                raise CellError(message + f"{option(setting, *days)}.")
            return days[self._order]
        orders: set[DateOrder] = days.keys() - {"ymd"}
        assumed = short_year and "ymd" in days
        if len({days[order] for order in orders}) == 1:
            orders = {min(orders)}
        elif orders and self._orders_in_use:
            orders = self._orders_in_use
        elif orders and usual:
            orders, assumed = {usual}, True
        if len(orders) != 1:
            ways = " or ".join(f"{day.day} {day:%B %Y}" for day in dict.fromkeys(days.values()))
            is_mixed = len(orders & self._orders_in_use) > 1
            cause = "the sheet has both orders" if is_mixed else "no other date settles it"
            message = (
                f"{shown(cell)} may be {ways}, and {cause}. Set {option('date_order', *days)}, "
                "or write it as YYYY-MM-DD."
            )
            raise InputError("", message, "ambiguous_date")
        day = days[min(orders)]
        if assumed and not self._warnings:
            message = (
                f"In the {self._table.title}, {shown(cell)} was read as {day}, and others likewise. "
                f"To confirm or change that, set {option(setting, *days)}."
            )
            self._warnings.append(notice("assumed_date_order", message))
        return day


def _listed_dates(cell: str) -> Iterator[str]:
    for part in filter(None, (each.strip(' "[]') for each in re.split(r"[;|\r\n]", cell))):
        try:
            read_date(part)
        except CellError:
            pieces = part.split("," if "," in part else " ")
            yield from filter(None, (each.strip(' "') for each in pieces))
        else:
            yield part
