"""A table in a pandas DataFrame. Its numbers are taken as they are, and its text is read as a sheet's."""

from collections.abc import Iterator
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from app.schemas.book import SheetOptions
from app.sheets.columns import NUMBERS, Layout
from app.sheets.table import Fault, Row, Table

if TYPE_CHECKING:
    from pandas import DataFrame, Series


def _values(series: "Series[Any]") -> list[Any]:
    """NaN, None and their kin are empty cells."""
    if (held := series.to_numpy()).dtype in (np.float16, np.float32):  # pandas would widen them
        return ["" if np.isnan(value) else _number(value) for value in held]
    return series.astype(object).where(series.notna(), "").tolist()


def _spread(heading: str, values: list[Any]) -> Iterator[tuple[str, list[Any]]]:
    """A column of dicts, such as `window`, gives one for each of their keys."""
    if dict not in set(map(type, values)):
        yield heading, values
        return
    nested = [value if isinstance(value, dict) else {} for value in values]
    for key in dict.fromkeys(key for each in nested for key in each):
        yield f"{heading}.{key}", ["" if each.get(key) is None else each[key] for each in nested]
    if any(rest := ["" if isinstance(value, dict) else str(value) for value in values]):
        yield heading, rest


def _text(value: Any) -> str:
    if isinstance(value, str):
        return str(value)
    if isinstance(value, list | tuple | np.ndarray):
        return "; ".join(map(str, value))
    # An empty cell turns a column of whole numbers, such as ids, into floats.
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _number(value: Any) -> float | str:
    if type(value) is not float:
        if not isinstance(value, Real | Decimal) or isinstance(value, bool | np.timedelta64):
            return _text(value)
        if isinstance(value, np.floating):  # a float32's 1.1 as it was written, not 1.100000023841858
            value = float(str(value))
    return float(value) if abs(value) < 1e300 else _text(value)


class FrameTable(Table):
    """Rows are numbered by position, from 0. An index whose name may bear on prices counts as a column."""

    def __init__(self, frame: "DataFrame", layout: Layout, options: SheetOptions) -> None:
        levels = [name for name in frame.index.names if isinstance(name, str) and name not in frame.columns]
        named = [name for name in levels if layout.column(name) or layout.may_matter(name)]
        frame = frame.reset_index(named) if named else frame
        spread = [each for name, series in frame.items() for each in _spread(str(name), _values(series))]
        # An empty column cannot bear on a price, whatever its name.
        spread = [(name, cells) for name, cells in spread if layout.column(name) or any(map(_text, cells))]
        super().__init__(layout, "DataFrame", [heading for heading, _ in spread], None, options)
        self._cells = [values for _, values in spread]
        for at, column in self.columns.items():
            self._cells[at] = list(map(_number if column.kind in NUMBERS else _text, self._cells[at]))

    def most_rows(self) -> int:
        return len(self._cells[0])

    def checked_rows(self) -> Iterator[tuple[int, Row, list[Fault]]]:
        return ((number, row, []) for number, row in enumerate(zip(*self._cells, strict=True)))
