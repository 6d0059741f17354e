"""What a desk calls its own columns and values, and which columns it wants passed over or carried along."""

import re
from collections.abc import Iterator

from pydantic import TypeAdapter

from app.core.errors import InputError
from app.schemas.problems import InputErrors, shown
from app.schemas.sheet_options import SheetMapping, SheetOptions
from app.schemas.validation import parse_json, validate
from app.sheets.layout.known_headings import KNOWN_HEADINGS
from app.sheets.values.columns import Column, Role
from app.sheets.vocabulary import key_of

_MAPPING = TypeAdapter(SheetMapping)
_IGNORE = "ignore"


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
    return key_of(heading[:200]) or heading.strip()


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
        """By key, as they were named."""
        self.carries_all = self.carried.pop("all", None) is not None
        if errors := [error for name in self._columns.values() if (error := _no_such_field(name))]:
            raise InputErrors(errors)

    def ignores(self, heading: str) -> bool:
        return bool(heading) and _heading_key(heading) in self._ignored

    def renames(self, heading: str) -> bool:
        return bool(self._columns) and _heading_key(heading) in self._columns

    def is_same(self, name: str, heading: str) -> bool:
        return _heading_key(name) == _heading_key(heading)

    def carries(self, heading: str) -> bool:
        return _heading_key(heading) in self.carried

    def candidates(self, role: Role, heading: str) -> tuple[Column, ...]:
        name = self._columns[_heading_key(heading)] if self.renames(heading) else heading
        return KNOWN_HEADINGS[role].candidates(name)

    def values(self, heading: str, column: Column | None) -> dict[str, str]:
        """What to read in place of a cell, by its text in lower case."""
        by_field = self._values.get(key_of(column.name), {}) if column else {}
        return by_field | self._values.get(_heading_key(heading), {})


def _no_such_field(name: str) -> InputError | None:
    if any(known.candidates(name) for known in KNOWN_HEADINGS.values()):
        return None
    guess = next(filter(None, (known.likeliest(name, 0.6) for known in KNOWN_HEADINGS.values())), None)
    remedy = f"Did you mean {guess}?" if guess else f"Name a field, such as notional, or write {_IGNORE}."
    return InputError("mapping", f"No column can be read as {shown(name)}. {remedy}")
