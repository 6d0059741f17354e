"""Reads tables of past highs, lows and fixings, and gives each market the days of its pair."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from app.core.errors import InputError
from app.schemas.coded import Cells, coded, listed
from app.schemas.problems import shown
from app.schemas.sheet_options import SheetOptions
from app.schemas.streams import Source, Unreadable
from app.schemas.validation import tidy_pair
from app.sheets.errors import BadCellError, Report, RowNote, option
from app.sheets.formats.raw_sheet import Formatted, text_of
from app.sheets.layout.block import Block, Fault, RowBatch
from app.sheets.layout.cell_reader import CellReader, check_whole, shown_number
from app.sheets.layout.mapping import DeskMapping
from app.sheets.layout.table import ROWS_SHOWN, Table
from app.sheets.values.columns import PAST_LEVELS
from app.sheets.values.desk_words import PLACEHOLDERS, read_pair, read_text
from app.sheets.vocabulary import pair_in

_PATH = re.compile(r"markets\[(\d+)\]\.history(?:\[(\d+)\])?\.?(\w*)")
_OTHER_DAY = re.compile(r"history\[(\d+)\]")
_PAIR = re.compile("[A-Z]{6}")
_ON_INVERSE = {"high": "low", "low": "high", "fixing": "fixing"}
_MOST_ERRORS = 20


def _inverted(name: str, level: float) -> float:
    """Rounded so that, turned back, a high or a low still reaches a barrier at the very same level."""
    inverse = 1.0 / level
    if name == "high" and 1.0 / inverse < level:
        return math.nextafter(inverse, 0.0)
    return math.nextafter(inverse, math.inf) if name == "low" and 1.0 / inverse > level else inverse


class _Day(NamedTuple):
    """One row of a history."""

    table: Table
    number: int
    fields: dict[str, Any]
    """As a market's `history` has them in JSON."""
    faults: Sequence[Fault]

    def inverse(self) -> "_Day":
        """The day on the inverse pair. One that will be refused is kept, so its error quotes the sheet."""
        levels = {name: self.fields[name] for name in PAST_LEVELS if name in self.fields}
        if not all(1e-300 < each < 1e300 for each in levels.values()) or levels.get(
            "high", math.inf
        ) < levels.get("low", 0.0):
            return self
        others = {name: value for name, value in self.fields.items() if name not in levels}
        return self._replace(
            fields=others | {_ON_INVERSE[name]: _inverted(name, each) for name, each in levels.items()}
        )


def _is_missing(cell: Any) -> bool:
    """Whether the cell is empty, or has such as N/A. A workbook's error does not count: it fails its row."""
    text = text_of(cell).lower()
    return type(cell) is str and (not text or text in PLACEHOLDERS or text.startswith("#n/a"))


class _BatchReader:
    """Reads some rows of one table, column by column."""

    def __init__(self, table: Table, cells: CellReader, rows: RowBatch) -> None:
        self._table, self._cells, self._rows = table, cells, rows
        self.pairs = table.pairs_of(rows).tolist()

    def _fail(self, row: int, at: int, error: BadCellError) -> None:
        name, rows = self._table.columns[at].name, self._rows
        fault = self._cells.fault(self._table, rows.numbers[row], name, rows.row(row)[at], error, at)
        rows.faults.setdefault(row, []).append(fault)

    def _date(self, cell: Any) -> Any:
        try:
            check_whole(cell)
            if not (text := text_of(cell)):
                raise BadCellError("Empty. Write the date, or remove the row.")
            return self._cells.date(read_text(text))
        except BadCellError as error:
            return error

    def _dates(self, at: int, cells: Cells) -> list[Any]:
        dates = coded(cells, "").map(self._date).tolist()
        for row, day in enumerate(dates):
            if isinstance(day, BadCellError):
                dates[row] = None
                if row not in self._rows.faults:  # a row of the wrong shape has lost its cells
                    self._fail(row, at, day)
        return dates

    def _level(self, at: int, cell: Any, pair: str) -> float:
        check_whole(cell)
        if type(cell) is Formatted:
            return shown_number(self._table.columns[at], cell)
        return math.nan if _is_missing(cell) else self._cells.number("level", cell, pair)

    def _levels(self, at: int, cells: Cells) -> Sequence[float | None]:
        if isinstance(cells, np.ndarray):
            return listed(cells.astype(float))
        levels = self._cells.plain_numbers(cells := listed(cells))
        for row in np.flatnonzero(levels <= 0.0).tolist():
            try:
                levels[row] = self._level(at, cells[row], self.pairs[row])
            except BadCellError as error:
                levels[row] = math.nan
                self._fail(row, at, error)
        return listed(levels)

    def days(self) -> Iterator[_Day]:
        rows, readers = self._rows, {"date": self._dates, **dict.fromkeys(PAST_LEVELS, self._levels)}
        columns = {
            name: read(at, rows.columns[at])
            for name, read in readers.items()
            for at in self._table.places_of(name)
        }
        for row, (number, *values) in enumerate(zip(rows.numbers, *columns.values(), strict=True)):
            fields = {name: value for name, value in zip(columns, values, strict=True) if value is not None}
            yield _Day(self._table, number, fields, rows.faults.get(row, ()))


def _pair_of(market: Any) -> str:
    data = market.data if isinstance(market, Unreadable) else market
    return tidy_pair(data["pair"]) if isinstance(data, dict) and isinstance(data.get("pair"), str) else ""


class HistoryTables:
    """A book's history. `markets` are as JSON would have them, and `spots` settle a level such as 1,085."""

    def __init__(
        self,
        blocks: Sequence[Block],
        markets: Sequence[Any],
        spots: Mapping[str, float],
        options: SheetOptions,
        mapping: DeskMapping,
        report: Report,
    ) -> None:
        self._markets, self._report = markets, report
        self._pairs = list(map(_pair_of, markets))
        self.tables = [Table(block, mapping, report) for block in blocks]
        self._days: dict[str, list[_Day]] = {}
        """By the pair as the history writes it."""
        self._given: dict[int, list[_Day | None]] = {}
        """By a market's position, the row of each day of its `history`. None for one that it came with."""
        usable = [table for table in self.tables if self._check_header(table, options, mapping)]
        for _, group in groupby(usable, lambda table: table.block.grid):
            cells = CellReader(tables := list(group), options, spots, report)
            for table in tables:
                self._read(table, cells)

    def _check_header(self, table: Table, options: SheetOptions, mapping: DeskMapping) -> bool:
        """Gives a table with no column of pairs its pair. Returns whether the table can be read."""
        block, labelled = table.block, ""
        unread = RowNote("skipped_rows", "not read, as a history takes only its pair from outside its table.")
        for number, fact in block.facts:
            if mapping.candidates("markets", fact.label)[0].name == "pair":
                labelled = pair_in(str(fact.value)) or ""
            else:
                unread.extend([number])
        unread.tell(self._report, block.title)
        if not table.places_of("pair"):
            sole = self._pairs[0] if len(self._pairs) == 1 else ""
            table.pair = labelled or pair_in(block.grid.tab or "") or read_pair(options.pair or "") or sole
        needed = {
            "pair": table.places_of("pair") or table.pair or not self._pairs,
            "date": table.places_of("date"),
            "high, low or fixing": table.places_of(*PAST_LEVELS),
        }
        for name in (name for name, is_there in needed.items() if not is_there):
            remedy = f"Add it, or say which it is in {option('mapping', f'HEADING={name.split()[-1]}')}."
            self._report.stop(
                "history", f"{block.place(block.header_row)}: there is no column {name}. {remedy}"
            )
        return all(needed.values())

    def _read(self, table: Table, cells: CellReader) -> None:
        for rows in table.checked_batches():
            reader = _BatchReader(table, cells, rows)
            for pair, day in zip(reader.pairs, reader.days(), strict=True):
                if pair not in self._days and table.places_of("pair") and not _PAIR.fullmatch(pair):
                    cause = f"{shown(pair)} is no pair." if pair else "Empty."
                    message = f"{table.place(day.number, 'pair')}: {cause} Write one such as EURUSD."
                    self._report.stop("history", message)
                self._days.setdefault(pair, []).append(day)
                if len(table.first_rows) < ROWS_SHOWN:
                    table.first_rows.append((day.number, {"pair": pair} | day.fields))

    def _days_of(self, pair: str) -> list[_Day]:
        """The rows on the pair and on its inverse. If both have rows and a market, each keeps its own."""
        own, inverse = self._days.get(pair, []), pair[3:] + pair[:3]
        if own and inverse in self._pairs:
            return own
        return own + [day.inverse() for day in self._days.get(inverse, ())]

    def _with_history(self, position: int, market: Any) -> Any:
        data, errors = market if isinstance(market, Unreadable) else (market, ())
        if not self._pairs[position] or not (days := self._days_of(self._pairs[position])):
            return market
        if not isinstance(own := data.get("history") or [], list):  # validation will refuse it
            return market
        self._given[position] = [*[None] * len(own), *days]
        faults = [
            InputError(fault.column, fault.message, fault.code).under(f"markets[{position}].history[{at}]")
            for at, day in enumerate(days, len(own))
            for fault in day.faults
        ]
        data = data | {"history": own + [day.fields for day in days]}
        return Unreadable(data, [*errors, *faults[:_MOST_ERRORS]]) if errors or faults else data

    def _tell_unused(self) -> None:
        used = {"", *self._pairs, *(pair[3:] + pair[:3] for pair in self._pairs)}
        if self._pairs and (unused := [pair for pair in self._days if pair not in used]):
            first = self._days[unused[0]][0]
            message = (
                f"{first.table.place(first.number)}: there is no market for {', '.join(unused[:20])[:200]}, "
                "so that history was not used. Check the pair."
            )
            self._report.warn("unused_history", message)

    def added_to(self, source: Source) -> Source:
        """The markets with their history. `source` is the one that they came from."""
        markets = [self._with_history(*each) for each in enumerate(self._markets)]
        self._tell_unused()

        def locate(error: InputError) -> InputError:
            path = _PATH.match(error.field)
            if path is None or not (days := self._given.get(int(path[1]))):
                return source.locate(error)
            return _located(error, days, int(path[2]) if path[2] else None, path[3])

        return source._replace(chunks=[markets], locate=locate)


def _located(error: InputError, days: Sequence[_Day | None], at: int | None, column: str) -> InputError:
    """The error with its row named. `at` is None for an error of the whole history."""

    def other_row(found: re.Match[str]) -> str:
        other = days[int(found[1])] if column == "date" and int(found[1]) < len(days) else None
        return other.table.place(other.number).replace("Row", "row", 1) if other else found[0]

    if (day := days[-1 if at is None else at]) is None:
        return error
    place = day.table.block.place(None) if at is None else day.table.place(day.number, column)
    return InputError(error.field, f"{place}: {_OTHER_DAY.sub(other_row, error.message)}", error.code)
