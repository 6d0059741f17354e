"""What a desk calls its own columns and values, and which columns it wants passed over or carried along."""

import re
from collections.abc import Iterator

from pydantic import TypeAdapter

from app.core.errors import InputError
from app.schemas.problems import InputErrors, shown
from app.schemas.sheet_options import SheetMapping, SheetOptions
from app.schemas.validation import parse_json, validate
from app.sheets.layout.known_headings import KNOWN_HEADINGS
from app.sheets.values.columns import ROLES, Column, Role, column_of
from app.sheets.values.desk_words import suits
from app.sheets.vocabulary import key_of

_MAPPING = TypeAdapter(SheetMapping)
_IGNORE = "ignore"
LETTER_OF_SHEET = re.compile(r"(.{1,100})!([A-Za-z]{1,2})")
"""A column named by its sheet and its letter, such as `markets!F`."""


def comma_separated(names: str | None) -> list[str]:
    return [name.strip() for name in (names or "").split(",") if name.strip()]


def assignments(text: str, field: str) -> Iterator[tuple[str, str]]:
    """Each `left = right` of a text that has one to a line, or semicolons between them."""
    lines = (line for line in text.splitlines() if not line.lstrip().startswith("# "))
    for entry in filter(str.strip, re.split(r";(?=[^;]*=|\s*$)", ";".join(filter(str.strip, lines)))):
        left, equals, right = entry.rpartition("=")
        if not equals or ";" in left:
            raise InputError(field, f"{shown(entry.split(';')[0].strip())} has no =. Write NAME=MEANING.")
        yield left.strip(), right.strip(" ;")


def _parsed(text: str) -> SheetMapping:
    if text.lstrip().startswith("{"):
        try:
            return validate(_MAPPING, parse_json(text.encode(errors="replace")))
        except InputError as error:
            raise error.under("mapping") from None
    mapping = SheetMapping()
    for left, right in assignments(text, "mapping"):
        column, colon, value = left.partition(":")
        if colon:
            mapping.values.setdefault(column, {})[value] = right
        else:
            mapping.columns[left] = right
    return mapping


def _heading_key(heading: str) -> str:
    """The key by which a name in the options is matched with a heading.

    A letter with its sheet keeps its `!`, or `trades!A` would match the heading `Trades A`.
    """
    return (key_of(heading[:200]) or heading.strip()) + "!" * bool(LETTER_OF_SHEET.fullmatch(heading.strip()))


class DeskMapping:
    def __init__(self, options: SheetOptions) -> None:
        given = _parsed(options.mapping or "")
        meant = {_heading_key(heading): name for heading, name in given.columns.items()}
        self._ignored = {key for key, name in meant.items() if key_of(name) in (_IGNORE, "")}
        self._columns = {key: name for key, name in meant.items() if key not in self._ignored}
        self._ignored |= set(map(_heading_key, comma_separated(options.ignore_columns)))
        self._values = {
            _heading_key(column): {cell.strip().casefold(): meaning for cell, meaning in values.items()}
            for column, values in given.values.items()
        }
        self.carried = {_heading_key(name): name for name in comma_separated(options.carry)}
        """The columns to copy into the results: by key, each name as the user wrote it."""
        self.carries_all = self.carried.pop("all", None) is not None
        self.names = [*given.columns, *given.values, *comma_separated(options.ignore_columns)]
        """Each column that the options name, as it was written: a heading, or a letter."""
        self.trade_fields = list(_trade_fields(options.trade_fields or ""))
        """The fields that the options give to every trade, each with its cell."""
        if errors := [error for name in self._columns.values() if (error := _no_such_field(name))]:
            raise InputErrors(errors)

    def alias(self, heading: str, name: str, old_heading: str) -> None:
        """Makes what the options say of `name` hold for `heading`, which was `old_heading` in the sheet."""
        key, named, old = map(_heading_key, (heading, name, old_heading))
        self._values[key] = self._values.get(old, {}) | self._values.get(named, {})
        if named in self._ignored or (named not in self._columns and old in self._ignored):
            self._ignored.add(key)
        elif meaning := self._columns.get(named) or self._columns.get(old) or old_heading:
            self._columns[key] = meaning

    def ignores(self, heading: str) -> bool:
        return bool(heading) and _heading_key(heading) in self._ignored

    def renames(self, heading: str) -> bool:
        return bool(self._columns) and _heading_key(heading) in self._columns

    def is_same(self, name: str, heading: str) -> bool:
        return _heading_key(name) == _heading_key(heading)

    def carries(self, heading: str) -> bool:
        return _heading_key(heading) in self.carried

    def candidates(self, role: Role, heading: str) -> tuple[Column, ...]:
        if self.renames(heading):
            return _columns_called(role, self._columns[_heading_key(heading)])
        return KNOWN_HEADINGS[role].candidates(heading)

    def values(self, heading: str, column: Column | None) -> dict[str, str]:
        """What to read in place of a cell, by its text in lower case."""
        by_field = self._values.get(key_of(column.name), {}) if column else {}
        return by_field | self._values.get(_heading_key(heading), {})


def _columns_called(role: Role, name: str) -> tuple[Column, ...]:
    """A value date is otherwise found by its cells, so it has no known heading."""
    if role == "trades" and key_of(name) == "valuedate":
        return (column_of(role, "value_date"),)
    return KNOWN_HEADINGS[role].candidates(name)


def _trade_fields(text: str) -> Iterator[tuple[Column, str]]:
    for name, cell in assignments(text, "trade_fields"):
        if not (columns := _columns_called("trades", name)):
            raise InputError("trade_fields", f"A trade has no field {shown(name)}. Check its name.")
        if cell:
            yield next((column for column in columns if suits(column, cell)), columns[0]), cell


def _no_such_field(name: str) -> InputError | None:
    if any(_columns_called(role, name) for role in ROLES):
        return None
    guess = next(filter(None, (known.likeliest(name, 0.6) for known in KNOWN_HEADINGS.values())), None)
    remedy = f"Did you mean {guess}?" if guess else f"Name a field, such as notional, or write {_IGNORE}."
    return InputError("mapping", f"No column can be read as {shown(name)}. {remedy}")
