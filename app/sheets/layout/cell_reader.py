"""From a table's cells to values. What one cell leaves open, the rest of its sheet may settle."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache, partial
from typing import Any

import msgspec
import numpy as np

from app.core.jit.compiled import Floats
from app.schemas.coded import listed
from app.schemas.problems import shown
from app.schemas.sheet_options import DateOrder, DecimalMark, SheetOptions
from app.sheets.errors import BadCellError, DoubtError, Report, RowError, option
from app.sheets.formats.raw_sheet import BLANKS, BrokenCell, Formatted, as_lines, text_of
from app.sheets.layout.block import OPTIONS, Fault
from app.sheets.layout.table import Table
from app.sheets.values.columns import AMOUNTS, NUMBERS, Column, Kind
from app.sheets.values.dates import read_date
from app.sheets.values.desk_words import READERS, CellFields, is_tenor, read_text, split_amount
from app.sheets.values.numbers import NumberReadings, read_number
from app.sheets.vocabulary import WORDS, key_of, keys_in

_CLEAN_NUMBER = re.compile(r"-?[0-9]{1,20}(?:\.(?:[0-9]{4,20}|[0-9]{1,2}))?")
"""A number that reads the same in any sheet whose decimal mark is not a comma."""
_POINT_NUMBER = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]{1,20})?")
_THREE_DECIMALS = re.compile(r"\.[0-9]{3}\n")
_read_floats = msgspec.json.Decoder(list[float]).decode
_MARKS_SWAPPED = str.maketrans(".,", ",.")
_MARKS: tuple[DecimalMark, ...] = ("point", "comma")
_NEAR_SPOT = 5.0
_REMEMBERED = 4096


def scaled(value: float, power: int) -> float:
    """The value times 10 ** power. It works in decimal, so that 16.85% is exactly the float 0.1685."""
    return float(Decimal(repr(value)).scaleb(power)) if power else value


def _time_of_day(cell: str) -> str:
    """As hh:mm, from such as 9:15 or a workbook's 09:15:00. Other text is left for validation to refuse."""
    found = re.fullmatch("([0-9]{1,2}:[0-9]{2})(:00)?", cell)
    return found[1].zfill(5) if found else cell


def _all_floats(lines: str) -> Floats | None:
    """The numbers of these lines, with NaN for an empty one. None unless each is empty or a plain number.

    They are read as a JSON list, which is the quickest way at hand.
    """
    if not lines.isascii() or lines.encode().translate(None, b"0123456789.\n"):
        return None
    filled = lines.replace("\n\n", "\n-1\n").replace("\n\n", "\n-1\n")[1:-1].replace("\n", ",")
    try:
        numbers = np.array(_read_floats(f"[{filled}]"))
    except ValueError:
        return None
    return np.where(numbers < 0.0, np.nan, numbers)


class CellReader:
    """Reads the cells of one sheet's tables. `spots`, by pair, tell a level of 1.085 from one of 1,085."""

    def __init__(
        self, tables: Sequence[Table], options: SheetOptions, spots: Mapping[str, float], report: Report
    ) -> None:
        self._tables, self._spots, self._report, self._block = tables, spots, report, tables[0].block
        self._order, self.mark = options.date_order, options.decimal
        self._prefix = "markets_" if self._block.role == "markets" else ""
        if self._block.role == "markets":
            self._order = options.markets_date_order or self._order
            self.mark = options.markets_decimal or self.mark
        if self._block.grid is OPTIONS:
            self.mark = None
        elif self._block.grid.has_points_only:
            self.mark = self.mark or "point"
        patterns = {None: _CLEAN_NUMBER, "point": _POINT_NUMBER, "comma": re.compile("-?[0-9]{1,20}")}
        self._is_clean = patterns[self.mark].fullmatch
        """Whether `float` reads a cell rightly."""
        self.date = lru_cache(_REMEMBERED)(self._date)

    def fault(
        self, table: Table, number: int, column: str, cell: Any, error: BadCellError, at: int | None = None
    ) -> Fault:
        """The fault of a cell that could not be read.

        An ambiguous cell also stops the sheet, once for each column.
        """
        column = error.column or column if isinstance(error, RowError) else column
        if not isinstance(error, DoubtError):
            return Fault(column, text_of(cell), str(error), at=at)
        if self._report.is_first(table.block.title, column, error.code):
            self._report.stop(table.block.role, f"{table.place(number, column, at)}: {error}", error.code)
        return Fault(column, text_of(cell), str(error), error.code, at)

    def reader(self, column: Column) -> Callable[[str], Any]:
        """For a column that holds no numbers: a function of a cell's text, trimmed and not empty."""
        if column.kind == "text":
            return lambda cell: cell if cell.isascii() and cell[0] != "=" else read_text(cell)
        readers: dict[Kind, Callable[[str], Any]] = {
            **{kind: partial(read, column) for kind, read in READERS.items()},
            "date": self._date,
            "dates": lambda cell: [self._date(each) for each in _listed_dates(cell)],
            "count": self._count,
            "numbers": self._numbers,
            "weights": self._weights,
            "time": lambda cell: re.sub("(?<=[0-9]) (?=[0-9]{2}:)", "T", cell),
            "clock": _time_of_day,
            "expiry": partial(self._expiry, column),
        }
        return lru_cache(_REMEMBERED)(readers[column.kind])

    def _count(self, cell: str) -> int:
        if not (count := self.number("amount", cell)).is_integer():
            raise BadCellError(f"Must be a whole number, but is {shown(cell)}.")
        return int(count)

    def _numbers(self, cell: str) -> list[float]:
        """A comma parts them only with a space after it, since it may be a decimal mark."""
        parts = re.split(r",?\s+|[;|]", cell.strip("[]"))
        return [self.number("level", part) for part in parts if part]

    def _expiry(self, column: Column, cell: str) -> str | CellFields:
        if not is_tenor(cell):
            try:
                return CellFields(expiry_date=self._date(cell))
            except DoubtError:
                raise
            except BadCellError:
                if column.field == "expiry" and not cell.replace("/", "").isalpha():
                    raise BadCellError(
                        f"{shown(cell)} is no date or tenor. Write such as 2026-04-03 or 3M."
                    ) from None
        return cell if column.field == "expiry_tenor" else CellFields(expiry_tenor=cell)

    def _weights(self, cell: str) -> dict[date, float]:
        weights = {}
        for entry in filter(str.strip, re.split(r"[;|\r\n]|, ", cell.strip("{}"))):
            day, _, weight = (each.strip(" \"'") for each in entry.replace(":", "=").rpartition("="))
            if not day:
                raise BadCellError(f"{shown(entry)} is no day with a weight. Write such as 2026-03-18=2.5.")
            weights[self._date(day)] = self.number("years", weight)
        return weights

    def _texts(self, wanted: Callable[[Column], bool]) -> Iterator[tuple[str, Kind, str]]:
        """The text cells of the wanted columns, each with its kind and its pair.

        Most repeats are left out.
        """
        for table in self._tables:
            columns = [(at, each.kind) for at, each in table.columns.items() if wanted(each)]
            for rows, _ in table.batches() if columns else ():
                pairs = table.pairs_of(rows).tolist()
                for at, kind in columns:
                    for cell, pair in set(zip(listed(rows.columns[at]), pairs, strict=True)):
                        if type(cell) is str and (text := cell.strip(BLANKS)):
                            yield text, kind, pair

    def _mark_by_spot(self, readings: NumberReadings, pair: str) -> DecimalMark | None:
        spot = self._spots.get(pair, 0.0)
        near = (
            mark for mark in _MARKS if spot / _NEAR_SPOT < (readings.under(mark) or 0) < spot * _NEAR_SPOT
        )
        return next(near, None)

    def _is_plain_csv(self, cell: str) -> bool:
        return self._block.grid.separator == "," and "." in cell

    @cached_property
    def _marks_in_use(self) -> set[DecimalMark]:
        """The marks of the sheet's unambiguous numbers, or else those that put its levels near spot."""
        clear: set[DecimalMark] = set()
        likely: set[DecimalMark | None] = set()
        for cell, kind, pair in self._texts(lambda column: column.kind in NUMBERS and not column.is_of_life):
            if self._is_clean(cell):
                if "." in cell:
                    clear.add("point")
                continue
            with suppress(BadCellError):
                readings = read_number(split_amount(cell.partition("/")[0].strip()).number, kind)
                if readings.point is None or readings.comma is None:
                    clear.add("comma" if readings.point is None else "point")
                elif readings.point != readings.comma and kind == "level":
                    likely.add("point" if self._is_plain_csv(cell) else self._mark_by_spot(readings, pair))
        return clear or {mark for mark in likely if mark}

    def plain_numbers(self, cells: Sequence[Any]) -> Floats:
        """A column's unambiguous numbers, read at once. An empty cell gives NaN, and any other cell 0."""
        if text := as_lines(cells):
            has_commas = self.mark == "comma" or (
                not self.mark and self._block.grid.separator != "," and "," in text
            )
            text = text.translate(_MARKS_SWAPPED) if has_commas else text
            if (self.mark or not _THREE_DECIMALS.search(text)) and (numbers := _all_floats(text)) is not None:
                return numbers
            cells = text.split("\n")[1:-1]
            is_clean = (_POINT_NUMBER if self.mark else _CLEAN_NUMBER).fullmatch
            return np.array([float(cell) if is_clean(cell) else 0.0 if cell else math.nan for cell in cells])
        return np.array([cell if type(cell) is float else math.nan if cell == "" else 0.0 for cell in cells])

    def number(self, kind: Kind, cell: Any, pair: str = "") -> float:
        if type(cell) in (float, int):
            return float(cell)
        cell = text_of(cell)
        if self._is_clean(cell):
            return float(cell)
        point, comma = readings = read_number(cell, kind)
        if self.mark is not None:
            if (value := readings.under(self.mark)) is None:
                other = option(f"{self._prefix}decimal", "comma" if self.mark == "point" else "point")
                raise BadCellError(
                    f"{shown(cell)} is not a number with a decimal {self.mark}. Mend it, or set {other}."
                )
            return value
        if point is None or comma is None or point == comma:
            return (comma or 0.0) if point is None else point
        marks = self._marks_in_use
        if "comma" not in marks and self._is_plain_csv(cell):
            return point
        by_spot = self._mark_by_spot(readings, pair) if kind == "level" else None
        if by_spot in marks or (by_spot is None and len(marks) == 1):
            return point if (by_spot or min(marks)) == "point" else comma
        cause = "the sheet has both decimal marks" if marks else "no other number settles it"
        message = (
            f"{shown(cell)} may be {point:g} or {comma:g}, and {cause}. "
            f"Set {option(f'{self._prefix}decimal', *_MARKS)}."
        )
        raise DoubtError("", message, "ambiguous_number")

    def _orders_of(self, wanted: Callable[[Column], bool]) -> set[DateOrder]:
        """The orders, day first or month first, that the unambiguous dates of these columns show."""
        orders: set[DateOrder] = set()
        for cell, kind in {(cell, kind) for cell, kind, _ in self._texts(wanted)}:
            with suppress(BadCellError):
                for text in _listed_dates(cell) if kind == "dates" else [cell]:
                    possible = read_date(text).by_order.keys() - {"ymd"}
                    orders |= possible if len(possible) == 1 else set()
        return orders

    @cached_property
    def _orders_in_use(self) -> set[DateOrder]:
        orders = self._orders_of(lambda column: column.kind in ("date", "dates", "expiry"))
        return orders or self._orders_of(
            lambda column: column.field in ("trade_date", "value_date", "delivery_date")
        )

    def _date(self, cell: str) -> date:
        days, usual, short_year = read_date(cell)
        setting = f"{self._prefix}date_order"
        if self._order is not None:
            if self._order not in days:
                message = f"{shown(cell)} is not a date in the order {self._order}. Mend it, or set "
                raise BadCellError(message + f"{option(setting, *days)}.")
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
            raise DoubtError("", message, "ambiguous_date")
        day = days[min(orders)]
        if assumed and self._report.is_first(self._block.title, "assumed_date_order"):
            message = (
                f"In the {self._block.title}, {shown(cell)} was read as {day}, and others likewise. "
                f"To confirm or change that, set {option(setting, *days)}."
            )
            self._report.warn("assumed_date_order", message)
        return day


def shown_number(column: Column, cell: Formatted) -> float:
    """The number that a formatted cell shows, with the scale of its format or else of its heading applied."""
    usual = WORDS["shown_units"].get(column.field) or WORDS["shown_units"].get(column.kind, "")
    text = shown(str(cell))
    if cell.unknown and not (usual and cell.has_digits and key_of(cell.unknown) in keys_in(usual)):
        raise BadCellError(
            f"The cell is shown as {text}, and {shown(cell.unknown)} is no unit of this column. "
            "Give it a plain number format, or type what it means."
        )
    if (cell.is_percent or cell.power < 0) and column.kind != "ratio":
        raise BadCellError(f"{text} is a percentage, and this column takes a plain number. Write that.")
    if cell.is_percent:
        return cell.value
    power = cell.power or column.power
    if cell.power > 0 and column.power not in (0, power):
        raise BadCellError(f"{text} has one scale, and its heading another. Keep one of them.")
    if cell.hidden_power:
        if power not in (0, cell.hidden_power):
            raise BadCellError(
                f"The cell holds {cell.value:,.15g}, but its format shows it in another scale than the one "
                "that is named. Give it a plain number format."
            )
        return cell.value
    if cell.power > 0 and column.field not in AMOUNTS:
        raise BadCellError(
            f"The cell is shown as {text}, and only an amount takes a scale. Write it in full."
        )
    return scaled(cell.value, power)


def check_whole(cell: Any) -> None:
    if type(cell) is BrokenCell:
        remedy = (
            "Mend the formula."
            if cell.startswith("#")
            else "Open the workbook, let it calculate, and save it."
        )
        raise BadCellError(f"The cell holds {cell}. {remedy}")


def _listed_dates(cell: str) -> Iterator[str]:
    for part in filter(None, (each.strip(' "[]') for each in re.split(r"[;|\r\n]", cell))):
        try:
            read_date(part)
        except BadCellError:
            pieces = part.split("," if "," in part else " ")
            yield from filter(None, (each.strip(' "') for each in pieces))
        else:
            yield part
