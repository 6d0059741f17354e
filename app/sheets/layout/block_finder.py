"""Finds the tables in a grid. Each header starts a new one, of quotes, trades or past days."""

import re
from bisect import bisect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from app.core.errors import InputError
from app.core.stopping import stop_if_abandoned
from app.sheets.errors import sheet_error
from app.sheets.formats.raw_sheet import MOST_COLUMNS, BrokenCell, RawSheet, Row, Rows, letters_of, text_of
from app.sheets.layout.block import Block, Fact
from app.sheets.layout.expiries_across import by_pair, turned
from app.sheets.layout.header_finder import (
    FoundHeader,
    best_header,
    facts_in,
    first_expiry,
    is_foreign_header,
    is_value,
    recognised,
    with_named_deltas,
)
from app.sheets.layout.known_headings import KNOWN_HEADINGS
from app.sheets.layout.long_form import widened
from app.sheets.layout.mapping import DeskMapping
from app.sheets.values.columns import Role
from app.sheets.values.desk_words import is_date
from app.sheets.vocabulary import ALARMS, WORDS, pair_in, pattern_of

_TOTAL = re.compile(r"(grand |sub-? ?)?(totals?|sum|summe|gesamt|totale|totaal)\b.{0,20}", re.IGNORECASE)
_ID = re.compile(r"\S*\d\S*|.*([,;\t|].*){4}", re.DOTALL)
_TITLES = pattern_of(WORDS["trades"]["titles"])
_HEADER_WITHIN, _MOST_LOOKS, _MOST_HEADINGS = 500, 100_000, 5000
_LONGEST_RUN, _MOST_KEYS = 12, 10_000

_Line = tuple[int, list[str]]


@dataclass
class _Span:
    """A header and the rows under it."""

    role: Role
    headings: list[str]
    header_row: int
    first: int
    across_from: int | None = None
    """The column of the first expiry, if expiries run across."""
    last: int = 0
    count: int = 0
    facts: list[tuple[int, Fact]] = field(default_factory=list)


class _Finder:
    def __init__(self, grid: RawSheet, mapping: DeskMapping, usual: Role) -> None:
        self._grid, self._mapping, self._usual = grid, mapping, usual
        self.spans: list[_Span] = []
        self.facts: list[tuple[int, Fact]] = []
        """The labelled cells that no table has taken yet, with their rows."""
        self.passed: set[int] = set()
        """The rows that hold no data."""
        self.skipped: dict[int, str] = {}
        """The text of the passed rows that may hold data, by row. The user is warned of them."""
        self.titles: list[tuple[int, str]] = []
        """The lines of text that are no header and no data."""
        self._fact_rows: dict[int, list[str]] = {}
        self._run: list[_Line] = []
        """The latest rows that have only words. The next row of data shows whether they were a header."""
        self._span = _Span(usual, [], 0, 0)
        self._key = 0
        self._data_keys: set[Any] = set()
        """The cells that rows of data have had in the column `_key`. Any row with one of them is data too."""

    def scan(self) -> None:
        span, key, keys, is_settled = self._span, 0, self._data_keys, False
        looks = 0
        for number, row in self._grid.rows_from(1):
            if is_settled and len(row) > key and row[key] in keys and (row[key - 1] != "" or _has_two(row)):
                span.count, span.last = span.count + 1, number
                continue
            if not any(row):
                continue
            if (looks := looks + 1) > (_MOST_LOOKS if self.spans else _HEADER_WITHIN):
                if self.spans:
                    raise self._too_many(
                        f"{_MOST_LOOKS:,} rows that do not fit its header. Check the export."
                    )
                return
            stop_if_abandoned()
            self._look_at(number, row)
            span, key, keys = self._span, self._key, self._data_keys
            is_settled = not self._run and not self.facts
        self._end_run()
        if self.spans and self._span.role == "markets":
            self._span.facts, self.facts = self._span.facts + self.facts, []

    def _look_at(self, number: int, row: Row) -> None:
        cells, span, mapping = [text_of(cell) for cell in row[: MOST_COLUMNS + 1]], self._span, self._mapping
        if self._is_past_day(cells):
            return self._take(number, row, cells)
        cells = with_named_deltas(cells, mapping)
        filled = [cell for cell in cells if cell]
        self.passed.add(number)
        if len(filled) == 1 and any(type(cell) is BrokenCell for cell in row):
            return self._take(number, row, cells)
        if not "".join(filled).strip("-–—=_:"):
            return None
        if len(filled) == 1 and filled[0].startswith(("#", "```")):
            return self.titles.append((number, filled[0]))
        if self._is_total(cells, filled):
            return self._skip(number, cells)
        in_trades = span.role == "trades" and bool(self.spans)
        if not (in_trades and span.last == number - 1) and (first := first_expiry(cells, mapping)):
            self._end_run()
            self._note(number, cells, facts_in(cells[:first], mapping))
            return self._start(_Span("markets", cells, number, number + 1, first))
        names_pairs = len(filled) > 1 and all(len(cell) <= 7 and pair_in(cell) for cell in filled)
        facts = [] if names_pairs else facts_in(cells, mapping)
        if facts and (not in_trades or len(filled) == 1 or facts[0].label == filled[0]):
            self._end_run()
            typed = dict(zip(cells, row, strict=False))
            return self._note(number, cells, [Fact(label, typed.get(text, text)) for label, text in facts])
        values = 0 if names_pairs else sum(is_value(cell, mapping) for cell in filled)
        is_cut_short = len(filled) == 1 and self.spans and _ID.fullmatch(filled[0])
        if (values and recognised(filled, mapping) <= 2 * values + 1) or is_cut_short:
            return self._take(number, row, cells)
        if len(self._run) == _LONGEST_RUN:
            self._end_run()
        return self._run.append((number, cells))

    def _is_past_day(self, cells: list[str]) -> bool:
        """Whether the row goes on with a history. With a pair and a date alone, it would pass for a title."""
        if self._span.role != "history" or not self.spans or self._run:
            return False
        found = (self._mapping.candidates("history", heading) for heading in self._span.headings)
        return any(
            columns and columns[0].field == "date" and is_date(cell)
            for cell, columns in zip(cells, found, strict=False)
        )

    def _is_total(self, cells: list[str], filled: list[str]) -> bool:
        """Whether the row is a total. A trade whose id is Total is not, since it has a pair or a product."""
        if not _TOTAL.fullmatch(filled[0]) or not self.spans:
            return False
        found = (self._mapping.candidates(self._span.role, heading) for heading in self._span.headings)
        keys = [
            cell
            for cell, columns in zip(cells, found, strict=False)
            if columns and columns[0].field in ("pair", "type")
        ]
        return all(cell in ("", filled[0]) or not cell[0].isalpha() for cell in keys)

    def _skip(self, number: int, cells: list[str]) -> None:
        self.skipped[number] = " ".join(filter(None, cells))[:80]

    def _note(self, number: int, cells: list[str], facts: list[Fact]) -> None:
        self._fact_rows[number] = cells
        span = self._span
        starts_next = span.role == "markets" and span.count and self._names_pair(facts)
        if starts_next and len(span.facts) == 1 and self._names_pair([span.facts[0][1]]):
            span.facts, self.facts = span.facts + self.facts, []  # they stood below their table
        self.facts += [(number, fact) for fact in facts]

    def _names_pair(self, facts: list[Fact]) -> bool:
        found = (self._mapping.candidates("markets", fact.label) for fact in facts)
        return any(column.field == "pair" for columns in found for column in columns)

    def _take(self, number: int, row: Row, cells: list[str]) -> None:
        """Adds a row of data to the current table, with any labelled cells that stood above it."""
        self._end_run()
        span = self._span
        if not self.spans:
            return self._pass_over(number, cells)
        if self.facts and span.role == "trades":
            for at, _ in self.facts:
                (self._skip if span.count else self._pass_over)(at, self._fact_rows[at])
            self.facts = []
        elif span.count and self._names_pair([fact for _, fact in self.facts]):
            self._start(replace(span, first=number, count=0, facts=[]))
        span = self._span
        span.facts, self.facts = span.facts + self.facts, []
        self.passed.discard(number)
        span.count, span.last = span.count + 1, number
        if (
            len(row) > self._key
            and cells[self._key]
            and len(self._data_keys) < _MOST_KEYS
            and span.across_from is None
        ):
            self._data_keys.add(row[self._key])
        return None

    def _pass_over(self, number: int, cells: list[str]) -> None:
        """Notes a row that is no data as a title.

        It warns if the row looks like data, or like a term of the trades.
        """
        filled = [cell for cell in cells if cell]
        is_labelled = len(filled) > 1 and (
            recognised(filled[:1], self._mapping) or KNOWN_HEADINGS[self._usual].may_matter(filled[0])
        )
        self.titles.append((number, " ".join(filled)))
        text = " ".join(filled).lower()
        if len(filled) > 3 or is_labelled or _TITLES.search(text) or ALARMS.search(text):
            self._skip(number, cells)

    def _end_run(self) -> None:
        run, self._run, span = self._run, [], self._span
        if run and span.across_from and not span.count and not any(run[0][1][: span.across_from]):
            self.passed.discard(run.pop(0)[0])  # such as Bid and Ask under each expiry
        if not run:
            return
        header = best_header([cells for _, cells in run], self._mapping, span.role, self._usual)
        if header is None and span.count and is_foreign_header(run[-1][1]):
            header = FoundHeader(span.role, run[-1][1], range(len(run) - 1, len(run)))
        if header is not None:
            for number, cells in run[: header.rows.start]:
                self._pass_over(number, cells)
            if (header.role, header.headings) != (span.role, span.headings) or self.facts:
                first, last = run[header.rows.start][0], run[header.rows.stop - 1][0]
                self._start(_Span(header.role, header.headings, first, last + 1))
            run = run[header.rows.stop :]
        for number, cells in run:
            if not self.spans:
                self._pass_over(number, cells)
            elif sum(map(bool, cells)) == 1 and not ALARMS.match("".join(cells).lower()):
                self.titles.append((number, "".join(cells)))
                self._skip(number, cells)
            else:  # A line such as Sold may bear on the rows below, so it is kept as a row, and fails.
                self.passed.discard(number)
                self._span.count, self._span.last = self._span.count + 1, number

    def _too_many(self, what: str) -> InputError:
        return sheet_error(
            self._usual, f"The {self._grid.title(self._usual)} has over {what}", "limit_exceeded"
        )

    def _start(self, span: _Span) -> None:
        if len(self.spans) > 1 and sum(len(each.headings) + 1 for each in self.spans) > _MOST_HEADINGS:
            raise self._too_many(f"{_MOST_HEADINGS:,} headings in its headers. Put its rows under fewer.")
        if span.role == "markets" or (
            span.role == "history" and self._names_pair([fact for _, fact in self.facts])
        ):
            span.facts, self.facts = self.facts, []
        elif self.spans and self._span.role == "markets":
            self._span.facts, self.facts = self._span.facts + self.facts, []
        self.spans.append(span)
        self._span, self._data_keys = span, set()
        found = [self._mapping.candidates(span.role, heading) for heading in span.headings]
        kinds = [columns[0].kind if columns else "" for columns in found]
        self._key = next((kinds.index(kind) for kind in ("pair", "product", "expiry") if kind in kinds), 0)


def _has_two(row: Row) -> bool:
    return len(row) - row.count("") > 1


def _data_rows(grid: RawSheet, span: _Span, passed: set[int]) -> Callable[[], Rows]:
    def among_others() -> Rows:
        for number, row in grid.rows_from(span.first):
            if number > span.last:
                return
            if number not in passed and any(row):
                yield number, row

    if span.count == span.last - span.first + 1:
        return lambda: islice(grid.rows_from(span.first), span.count)
    return among_others


def find_blocks(grid: RawSheet, mapping: DeskMapping, usual: Role) -> tuple[list[Block], dict[int, str]]:
    """The tables of a sheet, and the text of the rows that were passed over but may hold data.

    `usual` is the role that the sheet was sent in.
    """
    finder = _Finder(grid, mapping, usual)
    finder.scan()
    blocks = list(_blocks(grid, finder, mapping))
    if finder.facts and not any(block.role == "markets" for block in blocks):
        blocks.append(Block(grid, "markets", [], None, lambda: iter(()), 0, finder.facts))
    return blocks, finder.skipped


def _blocks(grid: RawSheet, finder: _Finder, mapping: DeskMapping) -> Iterator[Block]:
    titles, taken = sorted(finder.titles), 0
    for span in finder.spans:
        rows = _data_rows(grid, span, finder.passed)
        block = Block(grid, span.role, list(span.headings), span.header_row, rows, span.count, span.facts)
        until = len(titles) if span is finder.spans[-1] else bisect(titles, (span.last + 1, ""), taken)
        block, taken = block._replace(titles=titles[taken:until]), until
        block = block._replace(letters=list(map(letters_of, range(len(span.headings)))))
        if span.role == "markets" and span.across_from is None:
            block = widened(block, mapping)
        for each in [block] if span.across_from is None else turned(block, span.across_from):
            yield from by_pair(each) if span.role == "markets" else [each]
