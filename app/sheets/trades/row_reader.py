"""From a row of trades to what it says, field by field, in the desk's terms."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from app.core.jit.compiled import Floats
from app.schemas import coded, trade_columns
from app.schemas.fields import notice
from app.schemas.problems import shown
from app.sheets.errors import BadCellError, RowError, option
from app.sheets.formats.raw_sheet import BLANKS, Formatted, text_of
from app.sheets.layout.block import Fault, RowBatch
from app.sheets.layout.cell_reader import CellReader, check_whole, scaled, shown_number
from app.sheets.layout.table import Table
from app.sheets.values.columns import AMOUNT_CURRENCIES, AMOUNTS, BARRIERS, EXPIRIES, LEGS, NUMBERS, Column
from app.sheets.values.desk_words import (
    PLACEHOLDERS,
    CellFields,
    add_term,
    named_strike,
    names_unpriced,
    read_word,
    split_amount,
    suits,
)
from app.sheets.vocabulary import (
    ALARMS,
    VALUES,
    WORDS,
    currency_of,
    is_doubtful_dollar,
    key_of,
    keys_in,
    phrases,
    words_of,
)

_Reader = Callable[[Any, str], Any]
_REMEMBERED = 2**14
_UNHIT = frozenset(keys_in(WORDS["trades"]["unhit"]))
_ALTERNATIVES = (EXPIRIES, ("strike", "strike_delta", "strike_at"), AMOUNTS, BARRIERS, AMOUNT_CURRENCIES)
"""Fields that say the same thing in different ways. A table with one of them does not lack the others."""
_BETWEEN_LEVELS = re.compile(r"/|(?<=[0-9]) ?[-–] ?(?=[0-9])")


@lru_cache(1024)
def _currency(sign: str, pair: str, field: str) -> CellFields:
    if (code := currency_of(sign, pair)) is None:
        message = (
            f"{shown(sign.upper())} names no one currency of {pair or 'the pair'}. Write the currency's code."
        )
        raise BadCellError(message)
    terms = CellFields({field: code})
    if is_doubtful_dollar(sign, pair):
        message = f"$ was read as USD, and {pair} has another dollar. To be sure, write the currency's code."
        terms["warnings"] = (notice("assumed_currency", message),)
    return terms


def _amount(cells: CellReader, column: Column, cell: Any, pair: str) -> float | CellFields:
    if type(cell) is Formatted:
        value, sign = shown_number(column, cell), ""
    else:
        number, power, sign = split_amount(cell) if type(cell) is str else (cell, 0, "")
        if power and column.power not in (0, power):
            raise BadCellError(f"{shown(cell)} has one scale, and its heading another. Keep one of them.")
        value = scaled(cells.number("amount", number), power or column.power)
    terms = CellFields({column.name: value})
    if value < 0.0 and not column.parent and column.field not in LEGS:
        terms = CellFields({column.name: -value, "side": "sell"})
    for each in filter(None, (column.currency, sign)):
        for name, term in _currency(each, pair, column.currency_field).items():
            add_term(terms, name, term)
    if column.field in LEGS:
        owner = terms.pop("leg_currency", column.field.removesuffix("_amount"))
        terms["legs"] = ((owner, terms.pop(column.name)),)
        return terms
    if type(cell) is Formatted and cell.currency:
        terms[f"{column.parent}.format_sign" if column.parent else "format_sign"] = cell.currency
    return terms if len(terms) > 1 else value


def _level(cells: CellReader, column: Column, cell: Any, pair: str) -> float | CellFields:
    if column.currency and currency_of(column.currency, pair) != pair[3:]:
        raise BadCellError(
            f"The heading says {column.currency.upper()}, but the levels of {pair} are in {pair[3:]}."
        )
    parts = _BETWEEN_LEVELS.split(cell) if type(cell) is str and column.field == "barrier" else ()
    if len(parts) == 2 and cell[-1].isdigit():
        first, second = (cells.number("level", part, pair) for part in parts)
        if not 0.2 * first < second < 5.0 * first:
            raise BadCellError(f"{shown(cell)} is not two levels. Write each in full.")
        return CellFields(barrier=first, barrier2=second)
    return shown_number(column, cell) if type(cell) is Formatted else cells.number("level", cell, pair)


def _unread(column: Column, cell: str) -> CellFields:
    if cell.lower() in PLACEHOLDERS:
        return CellFields()
    message = (
        f"The {column.field} {shown(cell)} was not read. If it bears on the price, say it in a known way."
    )
    return CellFields(warnings=(notice("unread_remark", message),))


def _remark(column: Column, cell: str) -> CellFields:
    """Reads a status or a remark.

    A status counts only if it is the whole cell. A cell that merely starts like one that ends a trade fails
    its row.
    """
    statuses = [status for _, status in phrases(words_of(cell[:100]), VALUES["status"])]
    if statuses == ["live"]:
        is_unhit = column.field == "status" and key_of(cell) in _UNHIT
        return CellFields(statuses=("unhit",)) if is_unhit else CellFields()
    if (
        len(statuses) == 1 and statuses[0] and (column.field == "status" or len(cell) > 2)
    ):  # KO may be a product
        return CellFields(statuses=(statuses[0],))
    is_alarming = ALARMS.search(cell.lower())
    doubtful = (
        statuses if column.field == "status" else statuses[:1] if is_alarming or len(statuses) == 1 else []
    )
    if set(doubtful) - {"live", None}:
        raise BadCellError(
            f"{shown(cell)} may mean that the trade is not live. Write just its status, such as knocked out."
        )
    return _unread(column, cell) if is_alarming or column.field == "status" else CellFields()


def _word_or_warning(column: Column, cell: str) -> str | CellFields:
    """Reads a cut or a kind of settlement. An unknown one only warns, since few prices depend on it."""
    return read_word(column, cell) if suits(column, cell) else _unread(column, cell)


def _unsigned_premium(read: _Reader, column: Column, cell: Any, pair: str) -> Any:
    value = read(cell, pair)
    terms = value if type(value) is CellFields else CellFields({column.name: value})
    if terms[column.name] < 0.0:
        return CellFields(terms | {column.name: -terms[column.name], "premium.is_negative": True})
    return value


def _reader(cells: CellReader, column: Column) -> _Reader:
    """A function of a cell that is not empty, and its row's pair."""
    read = _strict_reader(cells, column)
    if column.name == "premium.amount":
        read = partial(_unsigned_premium, read, column)
    if column.is_of_life:
        return lambda cell, pair: CellFields() if text_of(cell).lower() in PLACEHOLDERS else read(cell, pair)
    return read


def _strict_reader(cells: CellReader, column: Column) -> _Reader:
    if column.kind not in NUMBERS:
        read = cells.reader(column)
        if column.kind == "currency" and column.field not in ("ccy1", "ccy2"):
            return lambda cell, pair: _currency(read(cell), pair, column.name)
        if column.field in ("remark", "status"):
            read = lru_cache(1024)(partial(_remark, column))
        elif column.field == "other_date":
            return lambda cell, _: CellFields(other_dates=(cell,))
        elif column.field in ("cut", "settlement"):
            read = lru_cache(1024)(partial(_word_or_warning, column))
        elif column.field == "type":
            return lambda cell, _: CellFields(says_cash=True) if key_of(cell) == "cash" else read(cell)
        return lambda cell, _: read(cell)
    if column.field in AMOUNTS:
        return partial(_amount, cells, column)

    def number(cell: Any, pair: str) -> Any:
        text = str(cell) if type(cell) in (str, Formatted) and column.field.startswith("strike") else "0"
        if not text[-1].isdigit() and (strike := named_strike(text)):
            return strike
        if column.kind == "level":
            return _level(cells, column, cell, pair)
        if type(cell) is Formatted:
            return shown_number(column, cell)
        return scaled(cells.number(column.kind, cell), 0 if "%" in str(cell) else column.power)

    return number


def lacks(table: Table, column: Column) -> bool:
    """Whether none of the table's columns gives this field, in any of its forms."""
    if column.name in ("lower_barrier", "upper_barrier", "barrier2"):  # it may be the second of two
        return not table.places_of(column.name)
    alike = next((names for names in _ALTERNATIVES if column.name in names), [column.name])
    return not table.places_of(*alike)


class RowReader:
    """Reads the rows of one table. `given` are the fields that the options add to each, with their cells."""

    def __init__(self, table: Table, cells: CellReader, given: Sequence[tuple[Column, str]]) -> None:
        self.table, self.cells = table, cells
        self.given = [(column, cell, _reader(cells, column)) for column, cell in given]
        hints_last = sorted(table.columns.items(), key=lambda each: each[1].is_hint)
        self._readers = {at: (column, _reader(cells, column)) for at, column in hints_last}
        self._names = {at: column.name for at, column in hints_last}
        self.expiry_columns = table.places_of(*EXPIRIES)
        self.value = lru_cache(_REMEMBERED, typed=True)(self._value)
        self.expiry = lru_cache(_REMEMBERED, typed=True)(self._expiry)

    def plain_numbers(self, at: int, cells: coded.Cells) -> Floats:
        """A column's numbers that need no more reading. An empty cell gives NaN, and any other 0 or less."""
        is_typed = isinstance(cells, np.ndarray)
        numbers = np.array(cells, float) if is_typed else self.cells.plain_numbers(coded.listed(cells))
        column = self.table.columns[at]
        return numbers * 0.0 if column.currency or column.power or column.field in LEGS else numbers

    def _value(self, at: int, cell: Any, pair: str) -> Any:
        """What a cell says, or None if it is empty."""
        column, read = self._readers[at]
        if type(cell) is str:
            return read(text, pair) if (text := cell.strip(BLANKS)) else None
        check_whole(cell)
        if type(cell) is Formatted and column.name == "id":  # an id is its number, however it is shown
            cell = cell.value
        return read(cell if column.kind in NUMBERS else text_of(cell), pair)

    def _expiry(self, *cells: Any) -> tuple[Any, ...]:
        """A row's expiry as a `Batch` holds it, from the cells of `expiry_columns`.

        Every item is None unless the cells give exactly one expiry.
        """
        said: list[tuple[str, Any]] = []
        try:
            for at, cell in zip(self.expiry_columns, cells, strict=False):
                said += self._terms(at, cell, "")
        except BadCellError:
            said = []
        return tuple(map(dict(said if len(said) == 1 else ()).get, trade_columns.EXPIRIES))

    def _terms(self, at: int, cell: Any, pair: str) -> Iterable[tuple[str, Any]]:
        value = self.value(at, cell, pair)
        return (
            value.items()
            if type(value) is CellFields
            else ()
            if value is None
            else [(self._names[at], value)]
        )

    def record(self, rows: RowBatch, position: int) -> tuple[dict[str, Any], list[Fault]]:
        """What a row says, and its faults."""
        row, faults = rows.row(position), list(rows.faults.get(position, ()))
        record: dict[str, Any] = {}
        pair = self.table.pair_of(row)
        for at, (column, _) in self._readers.items():
            if (cell := row[at]) == "":
                continue
            try:
                for name, term in self._terms(at, cell, pair):
                    add_term(record, name, term)
            except BadCellError as error:
                if column.parent == "premium":
                    record.setdefault("premium", {})["fault"] = str(error)
                elif not column.is_hint or names_unpriced(text_of(cell)):
                    faults.append(
                        self.cells.fault(self.table, rows.numbers[position], column.name, cell, error, at)
                    )
                elif isinstance(error, RowError):
                    add_term(record, "warnings", _unread(column, text_of(cell)).get("warnings", ()))
        for column, cell, read in self.given:
            try:
                value = read(cell, pair)
                for name, term in value.items() if type(value) is CellFields else [(column.name, value)]:
                    add_term(record, name, term)
            except BadCellError as error:
                faults.append(Fault(column.name, "", f"In {option('trade_fields', repr(cell))}: {error}"))
        if pair:
            record.setdefault("pair", pair)
        return record, faults
