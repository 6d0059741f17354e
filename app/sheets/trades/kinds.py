"""Sorts rows of trades into kinds, column by column, so that only one row of each kind is read in full.

Rows of one kind have the same words and the same cells filled. Their levels lie in the same order, among
themselves and against spot, and so do their dates. So the rules of a blotter give them all the same answer as
their example.

A row follows its example only if every column that it fills is listed here as covered. A new column is
therefore safe, and slow, until it is listed. List it only if no rule compares it with a row's expiry, levels
or amounts, or if `_Sorter` makes that comparison part of the kind.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import cached_property, partial
from itertools import combinations
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.jit.compiled import Floats, Indices
from app.core.market.calendars import SATURDAY
from app.core.market.dates import parse_tenor
from app.schemas.coded import Cells, Coded, alike, coded, listed, only
from app.schemas.fields import Amount, Level
from app.schemas.trade_columns import EXPIRIES, SIGNED, out_of_bounds
from app.schemas.trades import LONGEST_ID
from app.sheets.errors import BadCellError
from app.sheets.formats.raw_sheet import as_lines
from app.sheets.layout.block import RowBatch
from app.sheets.layout.known_headings import KNOWN_HEADINGS
from app.sheets.trades.book_dates import LIKELY_YEARS, BookDates
from app.sheets.trades.deal_dates import may_be_a_rate
from app.sheets.trades.row_reader import RowReader
from app.sheets.values.columns import JSON_FIELDS, LOOSE_BARRIERS, Column
from app.sheets.values.desk_words import CellFields

_Key = NDArray[Any]
_VARYING_NUMBERS = frozenset(
    {
        "strike",
        "lower_barrier",
        "upper_barrier",
        "barrier",
        "barrier2",
        "ko_barrier",
        "ki_barrier",
        "deal_spot",
    }
    | {"notional", "payout", "amount"}
)
"""Covered columns whose numbers may differ within a kind."""
_OWN_DATES = frozenset(
    {"trade_date", "delivery_date", "value_date", "premium.date", "deal_premium.date"}
    | {"window.start_date", "window.end_date"}
)
_OWN_AMOUNTS = frozenset({"rebate.amount", "premium.amount", "deal_premium.amount"})
"""These two, and the tags, are covered columns that give each row its own value of one of `VARYING`."""
_SHARED_FIELDS = frozenset(
    {"pair", "type", "option", "side", "strike_delta", "strike_at", "notional_currency", "payout_currency"}
    | {"knock_in", "touched", "monitoring", "pay_at", "cut", "settlement", "settlement_currency"}
)
_SHARED_COLUMNS = _SHARED_FIELDS.union(
    {"id", "ccy1", "ccy2", "amount_currency", "option_currency", "call_currency", "put_currency"},
    {"style", "exercise", "status", "remark", "is_knocked_out", "is_knocked_in", "is_hit", "is_live"},
    {"rebate.currency", "rebate.pay_at", "premium.currency", "deal_premium.currency"},
    {"cut_time.time", "cut_time.zone", "other_date"},
    {f"window.{end}_{form}" for end in ("start", "end") for form in ("tenor", "years")},
)
"""Covered columns whose cells are the same throughout a kind."""
_BESIDE_A_NUMBER = _SHARED_COLUMNS.union(
    {"format_sign", "warnings", "premium.is_negative"},
    {name.replace("amount", "format_sign") for name in _OWN_AMOUNTS},
)
"""What else the cell of a varying number may say, as `(EUR 5m)` gives a side and a currency."""
COVERED_FIELDS = _SHARED_FIELDS.union(
    {"id", "expiry_date", "expiry_tenor", "expiry_years", "cut_time"},
    {"trade_date", "delivery_date", "window", "rebate", "deal_premium", "tags"},
    {"strike", "lower_barrier", "upper_barrier", "notional", "payout"},
)
"""An example with any other field speaks for no row but itself."""
_UNUSUAL = object()
_NOT_IN_PLAIN_IDS = ("\n\n", "\n ", " \n", *"=\t\r\0\x1a")
"""Among ids joined by line breaks, these show a blank id, one with blanks around it, or a formula."""


class Sorted(NamedTuple):
    firsts: Indices
    kinds: Indices
    ids: Sequence[str | None] | None
    """Each row's id. None unless just one column has the ids."""
    expiries: Coded
    numbers: list[tuple[Column, Floats]]
    """The levels and amounts that vary within a kind. All are positive, or NaN."""
    own: Mapping[str, Coded]
    """By column, the other values that vary within a kind: dates, tags, rebates and premiums."""
    signs: Mapping[str, NDArray[np.int8]]
    """Those of `SIGNED` that vary within a kind. A row with 0 has its example's."""


def _order(one: Floats, other: Floats) -> _Key:
    return (one > other) + 2 * (one < other)


def _ordinals(days: Coded) -> Floats:
    return days.map(lambda day: day.toordinal() if day else np.nan).array().astype(float)


def _expiry_field(expiries: Coded, name: str) -> Coded:
    return expiries.map(itemgetter(EXPIRIES.index(name)))


def _are_plain(ids: str | None) -> bool:
    return bool(ids and ids.isascii() and not any(each in ids for each in _NOT_IN_PLAIN_IDS))


def _field_given(expiry: tuple[Any, ...]) -> int:
    return next((at for at, value in enumerate(expiry) if value is not None), len(EXPIRIES))


class _Sorter:
    def __init__(self, reader: RowReader, rows: RowBatch, dates: BookDates) -> None:
        self._dates = dates
        self._reader, self._rows, self._count = reader, rows, len(rows.numbers)
        self._alone = np.zeros(self._count, bool)
        self._alone[list(rows.faults)] = True
        self._alone |= any(
            column.name not in _SHARED_COLUMNS and not column.tag for column, _, _ in reader.given
        )
        self._keys: list[_Key] = []
        self._says_more = np.zeros(self._count, bool)
        """The rows in which a number's cell says more, as `(EUR 5m)` does."""
        self._columns = reader.table.columns
        self._is_text = bool(reader.table.block.grid.separator)
        self._words: dict[int, Coded] = {}

    @cached_property
    def _pairs(self) -> Coded:
        return self._reader.table.pairs_of(self._rows)

    def _coded(self, at: int) -> Coded:
        if at not in self._words:
            cells = self._rows.columns[at]
            self._words[at] = Coded.of_one_type(listed(cells)) if self._is_text else coded(cells, "")
        return self._words[at]

    def _value(self, at: int, cell: Any, pair: str = "") -> Any:
        try:
            return self._reader.value(at, cell, pair)
        except BadCellError as error:
            return error

    def _ids(self, at: int, cells: Cells) -> Sequence[str | None]:
        cells = listed(cells, "")
        types = {str} if self._is_text else set(map(type, cells))
        if types == {str} and _are_plain(as_lines(cells)):
            ids = cells
        elif types == {int}:
            ids = list(map(str, cells))
        else:
            values = [self._value(at, cell) for cell in cells]
            self._alone |= [isinstance(each, BadCellError) for each in values]
            ids = [each if isinstance(each, str) else None for each in values]
        if max(map(len, filter(None, ids)), default=0) > LONGEST_ID:
            self._alone |= [len(each or "") > LONGEST_ID for each in ids]
        return ids

    def _split(self, at: int, cell: Any, pair: str) -> tuple[float, str | None]:
        """A cell's positive number or NaN, and all else that it says, as text.

        The text is None if the cell's row must be read in full.
        """
        value, name = self._value(at, cell, pair), self._columns[at].name
        if isinstance(value, BadCellError):
            return np.nan, repr((type(cell), cell))
        terms = dict(value) if type(value) is CellFields else {} if value is None else {name: value}
        number = terms.pop(name) if terms.get(name, 0.0) > 0.0 else np.nan
        return number, repr(terms) if _BESIDE_A_NUMBER.issuperset(terms) else None

    def _numbers(self, at: int, cells: Cells) -> Floats:
        numbers = self._reader.plain_numbers(at, cells)
        if len(rest := np.flatnonzero(numbers <= 0.0)):
            written = (
                cells[rest]
                if isinstance(cells, np.ndarray | Coded)
                else [cells[row] for row in rest.tolist()]
            )
            read = Coded.combined(lambda *cell: self._split(at, *cell), coded(written), self._pairs[rest])
            numbers[rest] = read.map(itemgetter(0)).array()
            said = Coded.of([repr({}), None, *(words for _, words in read.values)]).codes[2:][read.codes]
            self._keys.append(key := np.zeros(self._count, np.int64))
            key[rest] = said
            self._alone |= key == 1
            self._says_more |= key > 0
        self._keys.append(np.isnan(numbers))
        self._alone |= out_of_bounds(numbers, Level if self._columns[at].kind == "level" else Amount)
        return numbers

    def _expiries(self) -> Coded:
        """Each row's expiry. A row whose cells are filled, but do not give exactly one, is read in full."""
        columns = [*map(self._coded, self._reader.expiry_columns)] or [Coded.all("", self._count)]
        found = Coded.combined(self._reader.expiry, *columns)
        self._keys.append(fields := found.map(_field_given).array())
        is_filled = np.any([each.map(lambda cell: cell != "").array() for each in columns], axis=0)
        self._alone |= is_filled & (fields == len(EXPIRIES))
        return found

    def _gist(self, at: int, cell: Any) -> Any:
        """What of a remark, or of a date in an unknown column, counts towards its row's kind.

        That is True for all the cells that cannot change the row's reading, and the cell itself for any
        other.
        """
        value = self._value(at, cell)
        if self._columns[at].field == "remark":
            return value in (None, {}) or cell
        return type(value) is CellFields or cell

    def _day(self, at: int, cell: Any) -> Any:
        """A cell's date. None if the cell is empty, and `_UNUSUAL` if it is anything else."""
        value = self._value(at, cell)
        if isinstance(value, str):
            try:
                value = self._reader.cells.date(value)
            except BadCellError:
                return _UNUSUAL
        if isinstance(value, date):
            return value if value.year in LIKELY_YEARS else _UNUSUAL
        return None if value in (None, {}) else _UNUSUAL

    def _tag(self, at: int, cell: Any) -> Any:
        return _UNUSUAL if isinstance(value := self._value(at, cell), BadCellError) else value

    def _own_values(self, at: int, read: Callable[[int, Any], Any]) -> Coded:
        """Whether a row has a value is part of its kind. One with an unusual cell is read in full."""
        values = self._coded(at).map(partial(read, at))
        self._keys.append(values.map(lambda value: value is None).array())
        self._alone |= values.map(lambda value: value is _UNUSUAL).array()
        return values.map(lambda value: None if value is _UNUSUAL else value)

    @cached_property
    def _traded_pairs(self) -> Coded:
        """Each row's pair, also where only its product names it. All the columns must have their keys."""
        if self._reader.table.places_of("pair") and all(self._pairs.values):
            return self._pairs
        firsts, kinds = alike([*self._keys, only(self._alone)], self._count)
        return Coded(
            [self._reader.record(self._rows, at)[0].get("pair", "") for at in firsts.tolist()], kinds
        )

    def _level_orders(
        self, numbers: list[tuple[Column, Floats]], dealt: Coded, spots: Mapping[str, float]
    ) -> Iterator[_Key]:
        for (first, one), (second, other) in combinations(numbers, 2):
            if first.kind == second.kind:
                yield _order(one, other)
        if loose := [levels for column, levels in numbers if column.field in LOOSE_BARRIERS]:
            marks = [self._traded_pairs.map(lambda pair: spots.get(pair, np.nan)).array()]
            if self._dates.has_history:
                marks += list(Coded.combined(self._dates.range_on, self._traded_pairs, dealt).array().T)
            yield from (_order(levels, mark) for levels in loose for mark in marks)

    def _expiry_day(self, pair: str, tenor: str | None, dealt: date | None) -> float:
        if tenor and (dates := self._dates.of(pair)):
            with suppress(ValueError):
                return dates.of_tenor(parse_tenor(tenor), dealt).expiry.toordinal()
        return np.nan

    def _date_orders(self, own: Mapping[str, Coded], dealt: Coded, expiries: Coded) -> Iterator[_Key]:
        """The comparisons that `DealDates` makes."""
        trade_days = _ordinals(dealt)
        if "trade_date" in own:
            todays = self._traded_pairs.map(lambda pair: (dates := self._dates.of(pair)) and dates.valuation)
            yield _order(trade_days, _ordinals(todays))
        yield from (
            _ordinals(own[name]) < trade_days for name in ("premium.date", "value_date") if name in own
        )
        for name in own.keys() & {"value_date", "delivery_date"}:
            yield own[name].map(lambda day: bool(day and day.weekday() >= SATURDAY)).array()
        if "value_date" not in own:
            return
        value_days, by_name = _ordinals(own["value_date"]), partial(_expiry_field, expiries)
        expiry_days = _ordinals(by_name("expiry_date"))
        if any((tenors := by_name("expiry_tenor").merged()).values):
            counted = Coded.combined(self._expiry_day, self._traded_pairs, tenors, dealt)
            expiry_days = np.fmax(expiry_days, counted.array())
        yield value_days < expiry_days
        if "delivery_date" in own:
            yield value_days == _ordinals(own["delivery_date"])

    def _may_vary(self, name: str) -> bool:
        """Whether the side or the option comes from its one column alone, and no rule of a blotter asks for
        it."""
        table = self._reader.table
        if len(places := table.places_of(name)) != 1 or self._columns[places[0]].is_hint:
            return False
        others = [at for at in table.places_of("type", "option") if at not in places]
        said = [self._value(at, cell) for at in others for cell in self._coded(at).values]
        terms = {term for each in said if type(each) is CellFields for term in each}
        if any(column.kind == "product" for column, _, _ in self._reader.given):
            return False
        if name == "side":
            return "side" not in terms
        return (
            not terms
            and not self._reader.given
            and all(
                KNOWN_HEADINGS["trades"].is_own(table.headings[at]) and column.name in JSON_FIELDS["trades"]
                for at, column in self._columns.items()
            )
        )

    def _signs(self, at: int) -> NDArray[np.int8]:
        """The signs of a column of `SIGNED`. A cell that says anything else gives 0, and is part of the
        kind."""
        cells, known = self._coded(at), SIGNED[self._columns[at].name]
        words = cells.map(partial(self._value, at))
        signs = words.map(lambda word: known.get(word, 0) if isinstance(word, str) else 0).array()
        signs = np.where(self._says_more, 0, signs).astype(np.int8)
        self._keys.append(np.where(signs == 0, cells.codes + 1, 0))
        return signs

    def sorted(self, spots: Mapping[str, float]) -> Sorted:
        ids, expiries, numbers, own = None, self._expiries(), [], {}
        signed = {name: self._reader.table.places_of(name)[0] for name in SIGNED if self._may_vary(name)}
        for at, column in self._columns.items():
            cells, is_sole = self._rows.columns[at], len(self._reader.table.places_of(column.name)) == 1
            if column.name == "id" and is_sole:
                ids = self._ids(at, cells)
            elif at in self._reader.expiry_columns or column.name in signed:
                continue
            elif column.name in _VARYING_NUMBERS:
                numbers.append((column, self._numbers(at, cells)))
            elif column.name in _OWN_AMOUNTS and is_sole:
                own[column.name] = coded(self._numbers(at, cells))
            elif (column.name in _OWN_DATES or column.tag) and is_sole:
                own[column.name] = self._own_values(at, self._tag if column.tag else self._day)
            elif column.field == "remark" or (column.field == "other_date" and is_sole):
                self._keys.append(self._coded(at).map(partial(self._gist, at)).merged().codes)
            elif column.name in _SHARED_COLUMNS:
                self._keys.append(self._coded(at).codes)
            else:
                self._alone |= self._coded(at).map(lambda cell: cell != "").array()
        signs = {name: self._signs(at) for name, at in signed.items()}
        dealt = own.get("trade_date", Coded.all(None, self._count))
        orders = [*self._level_orders(numbers, dealt, spots), *self._date_orders(own, dealt, expiries)]
        if "premium.amount" in own:
            premiums = own["premium.amount"].array().astype(float)
            orders += [may_be_a_rate(premiums, sizes) for column, sizes in numbers if column.kind == "amount"]
        return Sorted(
            *alike([*self._keys, *orders, only(self._alone)], self._count), ids, expiries, numbers, own, signs
        )


def sort_rows(reader: RowReader, rows: RowBatch, spots: Mapping[str, float], dates: BookDates) -> Sorted:
    return _Sorter(reader, rows, dates).sorted(spots)
