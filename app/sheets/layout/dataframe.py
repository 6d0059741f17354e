"""A table in a DataFrame or a list. Its numbers are taken as they are, and its text is read as a sheet's."""

from collections.abc import Iterator
from decimal import Decimal
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from app.core.errors import InputError
from app.schemas.coded import Cells, Coded, listed
from app.schemas.text import encodable
from app.sheets.formats.raw_sheet import MOST_COLUMNS, RawSheet, Rows, text_of
from app.sheets.layout.block import Block
from app.sheets.layout.block_finder import find_blocks
from app.sheets.layout.header_finder import first_expiry
from app.sheets.layout.known_headings import KNOWN_HEADINGS
from app.sheets.layout.mapping import DeskMapping
from app.sheets.values.columns import Role

if TYPE_CHECKING:
    from pandas import DataFrame, Series


def _values(series: "Series[Any]") -> Cells:
    """A column's cells. NaN, None and pandas' other missing values are empty cells."""
    if series.dtype in (np.float64, np.int64):
        numbers = series.to_numpy()
        if not (np.abs(numbers) >= 1e300).any():
            return numbers
    elif series.dtype.kind == "M":
        codes, distinct = series.factorize()
        return Coded(["", *map(_cell, distinct)], codes + 1)
    elif (held := series.to_numpy()).dtype in (np.float16, np.float32):
        return ["" if np.isnan(value) else value for value in held]  # pandas would widen them
    return series.astype(object).where(series.notna(), "").tolist()


def _plain_text(series: "Series[Any]") -> list[str] | None:
    """The cells of a column that is all ASCII text, which need no closer look."""
    values: list[Any] = np.asarray(series, object).tolist() if series.dtype.kind == "O" else []
    return values if set(map(type, values)) == {str} and "".join(values).isascii() else None


def _columns(heading: str, series: "Series[Any]") -> Iterator[tuple[str, Cells]]:
    """A column of dicts, such as `window`, gives one for each of their keys."""
    if text := _plain_text(series):
        yield heading, text
    elif not isinstance(values := _values(series), list):
        yield heading, values
    elif dict not in set(map(type, values)):
        yield heading, list(map(_cell, values))
    else:
        nested = [value if isinstance(value, dict) else {} for value in values]
        for key in dict.fromkeys(key for each in nested for key in each):
            yield f"{heading}.{key}", ["" if each.get(key) is None else _cell(each[key]) for each in nested]
        if any(rest := ["" if isinstance(value, dict) else _cell(str(value)) for value in values]):
            yield heading, rest


def _is_empty(cells: Cells) -> bool:
    return bool(np.isnan(cells).all()) if isinstance(cells, np.ndarray) else not any(map(str, listed(cells)))


def _cell(value: Any) -> Any:
    """The value as a cell: text, an int or a finite float."""
    if type(value) is str:
        return encodable(value)
    if type(value) is float and abs(value) < 1e300:
        return value
    if isinstance(value, list | tuple | np.ndarray):
        return encodable("; ".join(map(str, value)))
    if not isinstance(value, Real | Decimal) or isinstance(value, bool | np.timedelta64):
        return encodable(str(value))
    if isinstance(value, Integral) and abs(int(value)) < 1e300:
        return int(value)
    # Through its text, so that a float32's 1.1 is not 1.100000023841858.
    number = float(str(value)) if isinstance(value, np.floating | Decimal | Integral) else float(value)
    return number if abs(number) < 1e300 else str(value)


def _heading(name: Any) -> str:
    """A column's name as one heading. The levels of a MultiIndex are joined."""
    parts = map(text_of, name if isinstance(name, tuple) else (name,))
    return " ".join(part for part in parts if not part.startswith("Unnamed: ")).strip()


def frame_blocks(frame: "DataFrame", role: Role, mapping: DeskMapping) -> list[Block]:
    """Rows are numbered by position, from 0. An index that may bear on prices counts as a column."""
    known = KNOWN_HEADINGS[role]
    levels = [name for name in frame.index.names if isinstance(name, str) and name not in frame.columns]
    named = [name for name in levels if mapping.candidates(role, name) or known.may_matter(name)]
    if role == "markets" and not named and frame.index.inferred_type == "string":
        frame = frame.rename_axis("").reset_index(allow_duplicates=True)
    if role == "history" and not named and frame.index.inferred_type in ("datetime64", "datetime", "date"):
        frame = frame.rename_axis("date").reset_index(allow_duplicates=True)
    frame = frame.reset_index(named) if named else frame
    found = [each for name, series in frame.items() for each in _columns(_heading(name), series)]
    # An empty column cannot bear on a price, whatever its name.
    found = [(name, cells) for name, cells in found if known.is_own(name) or not _is_empty(cells)]
    headings, columns = [encodable(name) for name, _ in found], [cells for _, cells in found]

    def rows() -> Rows:
        return enumerate(map(list, zip(*(listed(cells, "") for cells in columns), strict=True)))

    if role == "markets" and first_expiry(headings, mapping) is not None:
        return find_blocks(RawSheet.of([headings, *(row for _, row in rows())], "DataFrame"), mapping, role)[
            0
        ]
    return [Block(RawSheet.of([], "DataFrame"), role, headings, None, rows, len(frame), columns=columns)]


def list_block(items: list[Any], role: Role) -> Block:
    """A table with a row for each object, and a column for each key. Rows are numbered from 0."""
    for at, item in enumerate(items):
        if not isinstance(item, dict):
            raise InputError(f"{role}[{at}]", "Must be an object, with a field for each column.")
    headings = list(dict.fromkeys(name for item in items for name in item))
    if len(headings) > MOST_COLUMNS:
        raise InputError(role, f"There are over {MOST_COLUMNS} different fields. Remove some.")

    def rows() -> Rows:
        for at, item in enumerate(items):
            values = map(item.get, headings)
            yield at, ["" if value is None or value != value else _cell(value) for value in values]  # or NaN

    return Block(RawSheet.of([], "list"), role, headings, None, rows, len(items))
