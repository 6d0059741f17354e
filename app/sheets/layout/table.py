"""A block whose columns are known, and the rows that do not fit them."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import compress, pairwise
from typing import Any

from app.schemas.coded import Coded, alike, coded, listed
from app.schemas.problems import shown
from app.sheets.errors import Report, RowNote
from app.sheets.formats.raw_sheet import Row, text_of
from app.sheets.layout.block import Block, Fault, RowBatch
from app.sheets.layout.column_assignment import assign_columns
from app.sheets.layout.known_headings import KNOWN_HEADINGS
from app.sheets.layout.mapping import DeskMapping
from app.sheets.values.columns import AMOUNTS, NUMBERS, Column
from app.sheets.values.desk_words import read_pair
from app.sheets.vocabulary import key_of

ROWS_SHOWN = 5
_WRITTEN_AS = {
    **dict.fromkeys(AMOUNTS, AMOUNTS),
    **dict.fromkeys(("lower_barrier", "upper_barrier"), ("barrier",)),
    **dict.fromkeys(("expiry_date", "expiry_tenor"), ("expiry",)),
    "delivery_date": ("value_date",),
}
_SPLIT_NUMBER = re.compile(r"[-+]?[0-9]{1,3},[0-9]+(\.[0-9]+)?%?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}(\.[0-9]+)?")
_THOUSANDS = re.compile(r"\n[0-9]{3}(?![0-9])")
_SPLIT = "a number seems to have been split at its thousands separator. Put quotes around it."


def _meant(values: dict[str, str], cell: Any) -> Any:
    return values.get(text_of(cell).casefold(), cell)


def _split_numbers(rows: RowBatch, places: list[int]) -> Iterator[tuple[int, int, str]]:
    """The row, the column and the number, wherever a cell and the next would make one with a comma."""
    for place in places:
        left, right = map(listed, rows.columns[place : place + 2])
        if _THOUSANDS.search("\n" + "\n".join(right)):
            joined = map(str.strip, map(",".join, zip(left, right, strict=True)))
            yield from ((at, place, each) for at, each in enumerate(joined) if _GROUPED.fullmatch(each))


class Table:
    def __init__(self, block: Block, mapping: DeskMapping, report: Report) -> None:
        self.block, self.headings, self._report = block, block.headings, report
        self.columns: dict[int, Column] = assign_columns(block, mapping, report)
        """What each column that is read holds, by its position."""
        self.pair = ""
        """The pair of the rows that name none."""
        self.in_percent: set[int] = set()
        """The columns whose bare numbers were taken for percentages."""
        self.first_rows: list[tuple[int, dict[str, Any]]] = []
        """The first rows as they were understood, for a dry run."""
        self._separator = block.grid.separator
        meant = {at: mapping.values(self.headings[at], column) for at, column in self.columns.items()}
        self._meant = [(at, values) for at, values in meant.items() if values]
        self._pair_from = self.places_of("pair") or self.places_of("ccy1") + self.places_of("ccy2")

    @property
    def has_unknown_columns(self) -> bool:
        unread = (heading for at, heading in enumerate(self.headings) if heading and at not in self.columns)
        return not all(map(KNOWN_HEADINGS[self.block.role].is_harmless, unread))

    def places_of(self, *names: str) -> list[int]:
        return [at for at, column in self.columns.items() if column.name in names]

    def place(self, number: int, field: str = "", at: int | None = None) -> str:
        """Names a cell for a message: by its row, its field, and its heading if that is another word.

        Several columns may give one field. `at` says which is meant, and without it they are all named.
        """
        places = self.places_of(field) or self.places_of(*_WRITTEN_AS.get(field, ()))
        headings = [self.headings[each] for each in (places if at is None else [at]) if self.headings[each]]
        if not headings or (len(places) <= 1 and [*map(key_of, headings)] == [key_of(field)]):
            return self.block.place(number, field)
        named = " and ".join(map(shown, headings))
        if at is not None and self.headings.count(self.headings[at]) > 1 and self.block.letter(at):
            named += f" in {self.block.letter(at)}"
        return self.block.place(number, f"{field} ({named})")

    def meaning_of(self, at: int) -> str:
        if (column := self.columns.get(at)) is None:
            return "not read"
        return (column._replace(power=-2) if at in self.in_percent else column).meaning

    def pair_of(self, row: Row) -> str:
        return read_pair("".join([text_of(row[at]) for at in self._pair_from])) or self.pair

    def pairs_of(self, rows: RowBatch) -> Coded:
        firsts, codes = alike([coded(rows.columns[at]).codes for at in self._pair_from], len(rows.numbers))
        return Coded([self.pair_of(rows.row(at)) for at in firsts.tolist()], codes)

    def batches(self) -> Iterator[tuple[RowBatch, dict[int, Row]]]:
        """The block's batches, with the mapping's replacements made.

        A row that does not fit the header gets a fault, and keeps only its id and its pair.
        """
        naming = self.places_of("id", "pair")
        for rows, odd in self.block.batches():
            suspects = odd
            if self._separator and self.headings and not self.headings[-1]:
                spilt = (at for at, cell in enumerate(listed(rows.columns[-1])) if cell)
                suspects = {at: rows.row(at) for at in spilt} | odd
            for at, row in suspects.items():
                if misfit := self._misfit(row):
                    rows.faults[at] = [Fault("", "", misfit)]
            for place, cells in enumerate(rows.columns if rows.faults else ()):
                if place not in naming:
                    rows.columns[place] = [
                        "" if at in rows.faults else cell for at, cell in enumerate(listed(cells))
                    ]
            for place, values in self._meant:
                rows.columns[place] = coded(rows.columns[place], "").map(partial(_meant, values)).tolist()
            yield rows, odd

    def checked_batches(self) -> Iterator[RowBatch]:
        """The batches, with a fault for each row of the wrong shape.

        The warnings are given after the last.
        """
        width, splittable = max(self.columns, default=0) + 1, self._amounts_before_text()
        unnamed = [at for at, heading in enumerate(self.headings) if not heading and at not in self.columns]
        short = RowNote("short_rows", "fewer cells than the header, so the last ones were taken as empty.")
        stray = RowNote("unknown_column", "cells under no column name were not read. Name the column.")
        split = RowNote("split_number", _SPLIT)
        for rows, odd in self.batches():
            short.extend(rows.numbers[at] for at, row in odd.items() if len(row) < width)
            if unnamed:
                texts = (map(text_of, listed(rows.columns[place], "")) for place in unnamed)
                stray.extend(compress(rows.numbers, map(any, zip(*texts, strict=True))))
            for at, place, joined in sorted(_split_numbers(rows, splittable)):
                if joined.endswith(",000"):  # other digits may be a small amount beside a numeric id
                    fault = Fault(self.columns[place].name, joined, f"In {joined}, {_SPLIT}")
                    rows.faults.setdefault(at, []).append(fault)
                else:
                    split.extend([rows.numbers[at]])
            yield rows
        for note in (short, stray, split):
            note.tell(self._report, self.block.title)

    def _misfit(self, row: Row) -> str | None:
        """Why a row of text that runs past the last named column cannot be trusted, if it cannot."""
        if not self._separator:
            return None
        spills = any(map(text_of, row[len(self.headings) :]))
        overruns = len(row) > len(self.headings) or (not self.headings[-1] and any(row[-1:]))
        if not spills and not (overruns and self._separator == "," and self._has_split_number(row)):
            return None
        return (
            f"There are {len(row)} cells, and the header names {sum(map(bool, self.headings))}. Put quotes "
            f"around any value that holds a {shown(self._separator)}, or name the extra column."
        )

    def _has_split_number(self, row: Row) -> bool:
        return any(
            index in self.columns
            and self.columns[index].kind in NUMBERS
            and _SPLIT_NUMBER.fullmatch(f"{left.strip()},{right.strip()}")
            for index, (left, right) in enumerate(pairwise(row))
        )

    def _amounts_before_text(self) -> list[int]:
        """Where an unquoted 250,000 could split in two and still leave a row that fits the header."""
        if self._separator != "," or self.block.is_turned or self.block.header_row is None:
            return []
        strict = {at: column.kind for at, column in self.columns.items() if not column.is_of_life}
        kinds = [strict.get(at, "text") for at in range(len(self.headings))]
        splittable = (("amount", "text"), ("level", "text"))
        return [at for at, neighbours in enumerate(pairwise(kinds)) if neighbours in splittable]
