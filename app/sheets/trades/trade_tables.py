"""The tables of trades: a row for each trade."""

import re
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from itertools import groupby
from operator import attrgetter
from typing import Any

import numpy as np

from app.core.errors import InputError
from app.schemas.batch import Batch
from app.schemas.coded import Coded, listed
from app.schemas.fields import Warnings, notice
from app.schemas.market import Market
from app.schemas.problems import shown
from app.schemas.sheet_options import SheetOptions
from app.schemas.streams import Source, Unreadable
from app.sheets.errors import Report, RowNote, option
from app.sheets.formats.raw_sheet import Formatted, text_of
from app.sheets.layout.cell_reader import CellReader
from app.sheets.layout.mapping import DeskMapping
from app.sheets.layout.table import ROWS_SHOWN, Table
from app.sheets.trades.batches import batch_of
from app.sheets.trades.book_dates import BookDates
from app.sheets.trades.kinds import sort_rows
from app.sheets.trades.row_reader import RowReader, lacks
from app.sheets.trades.row_translator import TranslatedRow, Translator
from app.sheets.trades.titles import apply_titles
from app.sheets.values.columns import Column
from app.sheets.values.desk_words import read_pair

_PATH = re.compile(r"trades\[(\d+)\]\.?([\w.]*)")
_CARRIED_WITH_ALL = ("remark", "trade_date", "other_date", "value_date", "deal_spot")
"""Columns that are read, but that no column of the results repeats."""
_NAME_A_PRODUCT = ("type", "option", "call_currency", "put_currency")
_DEFAULT_AMOUNT = "no notional or payout, so the price is for an amount of 1."


class TradeReader:
    def __init__(
        self,
        tables: Sequence[Table],
        options: SheetOptions,
        words: DeskMapping,
        spots: Mapping[str, float],
        markets: Mapping[str, Market],
        report: Report,
    ) -> None:
        self._tables, self._options, self._dates, self._report = tables, options, BookDates(markets), report
        self._spots = spots
        self._numbers, self._firsts = array("q"), list[int]()
        """`_numbers` has each trade's row number, and `_firsts` the index of each table's first trade."""
        self._ids: list[str | None] = []
        self._notes: dict[int, Warnings] = {}
        self._fault_places: dict[tuple[int, str], int] = {}
        """By a trade's index and an error's message, the position of the column at fault."""
        self._given = {table: self._lacking(table, words) for table in tables}
        self._carried_from = [_carried_from(table, words) for table in tables]
        self._carried: dict[str, list[Any]] = {name: [] for each in self._carried_from for name in each}
        for name in words.carried.values():
            if not any(words.is_same(name, heading) for heading in self._carried):
                report.warn(
                    "option_unused", f"The trades have no column {shown(name)} to carry. Check its name."
                )
        for _, group in groupby(tables, lambda table: table.block.grid):
            apply_titles(group, [column.name for column, _ in words.trade_fields], report)
        for table in tables:
            self._check_header(table)

    def source(self) -> Source:
        size = sum(table.block.size for table in self._tables)
        return Source(self._chunks(), self._locate, (), size, notes=self._notes, carried=self._carried)

    def _lacking(self, table: Table, words: DeskMapping) -> list[tuple[Column, str]]:
        """Those of `trade_fields` for which the table has no column."""
        for column, _ in words.trade_fields:
            if not lacks(table, column):
                message = (
                    f"The {table.block.title} gives the {column.name}, so that of trade_fields was not used."
                )
                self._report.warn("option_unused", message)
        return [(column, cell) for column, cell in words.trade_fields if lacks(table, column)]

    def _check_header(self, table: Table) -> None:
        given = {column.name: cell for column, cell in self._given[table]}
        table.pair = read_pair(given.get("pair") or self._options.pair or "")
        where = table.block.place(table.block.header_row)
        needed = {
            "pair": table.places_of("pair") or len(table.places_of("ccy1", "ccy2")) == 2 or table.pair,
            "type": table.places_of(*_NAME_A_PRODUCT) or given.keys() & _NAME_A_PRODUCT,
        }
        for name in (name for name, is_there in needed.items() if not is_there):
            other = (
                f", set {option('pair', 'EURUSD')}"
                if name == "pair"
                else f", set {option('trade_fields', 'type=vanilla')}"
            )
            message = (
                f"{where}: the header has no column {name}. Add it{other}, "
                f"or say which it is in {option('mapping', f'HEADING={name}')}."
            )
            self._report.stop("trades", message)

    def _place(self, index: int, column: str = "", at: int | None = None) -> str:
        return self._tables[bisect_right(self._firsts, index) - 1].place(self._numbers[index], column, at)

    def _locate(self, error: InputError) -> InputError:
        if (path := _PATH.match(error.field)) is None:
            return error
        place = self._place(int(path[1]), path[2], self._fault_places.get((int(path[1]), error.message)))
        return InputError(error.field, f"{place}: {error.message}", error.code)

    def _chunks(self) -> Iterator[Batch]:
        for _, group in groupby(self._tables, lambda table: table.block.grid):
            cells = CellReader(tables := list(group), self._options, self._spots, self._report)
            for table in tables:
                yield from self._batches(RowReader(table, cells, self._given[table]))
        self._note_repeats(self._ids)
        self._ids.clear()

    def _batches(self, reader: RowReader) -> Iterator[Batch]:
        table, carried_from = reader.table, self._carried_from[len(self._firsts)]
        self._firsts.append(len(self._numbers))
        translator = Translator(reader, self._tables, self._dates, self._spots)
        unsized = RowNote("default_amount", _DEFAULT_AMOUNT)
        for rows in table.checked_batches():
            first, count = len(self._numbers), len(rows.numbers)
            self._numbers.fromlist(list(rows.numbers))
            batch, examples = batch_of(
                sort_rows(reader, rows, self._spots, self._dates), partial(translator.read, rows, first)
            )
            for at, example in _rows_where(batch, examples, attrgetter("warnings")):
                for warning in example.warnings:
                    self._note(first + at, warning["code"], warning["message"])
            for at, example in _rows_where(batch, examples, attrgetter("faults")):
                for fault in example.faults:
                    if fault.at is not None:
                        self._fault_places.setdefault((first + at, fault.message), fault.at)
            unsized.extend(
                rows.numbers[at] for at, _ in _rows_where(batch, examples, attrgetter("is_unsized"))
            )
            self._ids += batch.ids
            for name, cells in self._carried.items():
                column = (
                    listed(rows.columns[carried_from[name]], "") if name in carried_from else [""] * count
                )
                cells += map(_carried_cell, column)
            for at in range(min(count, ROWS_SHOWN - len(table.first_rows))):
                trade = batch.trade_at(at)
                table.first_rows.append(
                    (rows.numbers[at], trade.data if isinstance(trade, Unreadable) else trade)
                )
            yield batch
        unsized.tell(self._report, table.block.title)

    def _note_repeats(self, ids: Sequence[str | None]) -> None:
        """Warns on each row whose id an earlier row has. `ids` has the id of every trade."""
        if len(set(named := list(filter(None, ids)))) == len(named):
            return
        first_with_id: dict[str, int] = {}
        for index, name in enumerate(ids):
            if name and (first := first_with_id.setdefault(name, index)) != index:
                where = self._place(first).replace("Row", "row", 1)
                self._note(index, "repeated_id", f"{where} has this id too, and both count. Remove a copy.")

    def _note(self, index: int, code: str, message: str) -> None:
        self._notes.setdefault(index, []).append(notice(code, f"{self._place(index)}: {message}"))


def _rows_where(
    batch: Batch, examples: Sequence[TranslatedRow], test: Callable[[TranslatedRow], Any]
) -> Iterator[tuple[int, TranslatedRow]]:
    """The positions of the rows whose example passes the test, each with that example."""
    of_kind = Coded(examples, batch.kinds)
    rows = np.flatnonzero(of_kind.map(lambda each: bool(test(each))).array())
    return zip(rows.tolist(), of_kind[rows].tolist(), strict=True)


def _carried_from(table: Table, words: DeskMapping) -> dict[str, int]:
    """By heading, the columns to copy into the results."""
    places: dict[str, int] = {}
    for at, heading in enumerate(table.headings):
        column = table.columns.get(at)
        is_unread = column is None or column.field in _CARRIED_WITH_ALL or column.is_of_life
        if heading and (words.carries(heading) or (words.carries_all and is_unread)):
            places[f"{heading} ({at + 1})" if heading in places else heading] = at
    return places


def _carried_cell(cell: Any) -> Any:
    if isinstance(cell, Formatted):
        cell = cell.value
    if not isinstance(cell, float | date):
        return text_of(cell) or None
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell
