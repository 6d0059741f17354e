"""From what a Python caller has at hand to what JSON would have held."""

import json
import os
import sys
from collections.abc import Iterable, Mapping
from datetime import date, datetime, time
from decimal import Decimal
from functools import cache
from io import IOBase
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, TypeAdapter

from app.core.errors import InputError
from app.schemas.sheet_options import SheetOptions
from app.schemas.text import encodable
from app.schemas.validation import validate
from app.sheets.files import Given
from app.sheets.formats.encoding import as_text

Request = TypeVar("Request", bound=BaseModel)

_PLAIN = {float, int, bool, type(None), date}
_AMOUNTS = {"notional", "payout"}
_LONGER_THAN_A_DAY = ("Y", "M", "W")
_schema: Any = cache(TypeAdapter)


def is_pandas(value: object, kind: str) -> bool:
    """Without importing pandas, which may not be installed."""
    return isinstance(value, getattr(sys.modules.get("pandas"), kind, ()))


def _cells(series: Any) -> Any:
    """pandas would widen a float32."""
    return held if (held := series.to_numpy()).dtype in (np.float16, np.float32) else series


def _row(names: Any, cells: Iterable[Any]) -> dict[str, Any]:
    """Empty cells are left out, as in a sheet. Not so a trade's only amount, which would then be 1."""
    if names.has_duplicates:
        raise InputError("", f"Two columns are named {names[names.duplicated()][0]}. Keep one.")
    row, isna = dict(zip(names, cells, strict=True)), sys.modules["pandas"].isna
    filled = {name for name, cell in row.items() if isna(cell) is not True}
    kept = filled if filled & _AMOUNTS else filled | _AMOUNTS
    fields: dict[str, Any] = {}
    for name in filter(kept.__contains__, row):
        parent, dot, field = str(name).partition(".")
        if dot and parent not in kept:  # such as rebate.amount
            fields.setdefault(parent, {})[field] = row[name]
        else:
            fields[name] = row[name]
    return fields


def _from_numpy(value: Any) -> Any:
    if isinstance(value, np.timedelta64):  # its item() may be a bare count, of months or nanoseconds
        return str(value)
    if isinstance(value, np.datetime64):
        is_day = np.datetime_data(value.dtype)[0] not in _LONGER_THAN_A_DAY
        return plain(value.astype("datetime64[us]").item() or str(value)) if is_day else repr(value)
    return float(str(value)) if isinstance(value, np.floating) else value.item()  # a float32 as written


def plain(value: Any) -> Any:
    """What has no counterpart is left for validation to refuse."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, str):
        return encodable(str.__str__(value))  # for a subclass, such as an Enum, this gives its text
    if isinstance(value, Mapping):
        return {str(plain(name)): plain(item) for name, item in value.items()}
    if isinstance(value, BaseModel):  # validated again, since its fields may have been assigned to
        given = value.model_fields_set | {"type"}
        return {name: plain(item) for name, item in value if name in given}
    if is_pandas(value, "DataFrame"):
        frame = value.reset_index([name for name in value.index.names if name and name not in value.columns])
        rows = zip(*(_cells(series) for _, series in frame.items()), strict=True)
        return [plain(_row(frame.columns, row)) for row in rows]
    if is_pandas(value, "Series"):
        is_row = value.index.inferred_type == "string"
        return plain(_row(value.index, _cells(value)) if is_row else list(_cells(value)))
    if isinstance(value, np.generic):
        return _from_numpy(value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return str(value) if np.ma.is_masked(value) else plain(value[()])
    if isinstance(value, datetime):  # pandas holds a day as its midnight
        return str(value).removesuffix(f" {time()}")
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, Iterable) and not isinstance(value, bytes | IOBase):
        return [plain(item) for item in value]
    return value


def request_of(schema: type[Request], **fields: Any) -> Request:
    request: Request = validate(_schema(schema), plain(fields))
    return request


def contents(path: "str | os.PathLike[str]", name: str) -> bytes:
    try:
        return Path(path).expanduser().read_bytes()
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(name, f"{str(path)[:200]!r} cannot be read: {cause}. Check the path.") from None


def _book_part(given: Any, name: str) -> Given:
    if isinstance(given, str | os.PathLike):
        return contents(given, name)
    # With a column `quotes`, a row is a whole market and not a sheet's row.
    if is_pandas(given, "DataFrame") and len(given) and "quotes" not in given.columns:
        frame: Given = given
        return frame
    items = plain(given)
    if not isinstance(items, dict | list):
        raise InputError(name, f"Must be a list, a DataFrame or a path, but is {type(given).__name__}.")
    return items if isinstance(items, list) else [items]


def book_files(markets: Any, trades: Any, rates: Any, history: Any) -> dict[str, Given]:
    optional = {"trades": trades, "rates": rates, "history": history}
    others = {name: given for name, given in optional.items() if given is not None}
    return {name: _book_part(given, name) for name, given in {"markets": markets, **others}.items()}


def _option_text(name: str, given: Any) -> str:
    """As the form would have it."""
    if name == "mapping" and (
        isinstance(given, os.PathLike) or (isinstance(given, str) and not {"=", "{"} & set(given))
    ):
        return as_text(contents(given, name), name, None)[0].decode()
    value = plain(given)
    if isinstance(value, dict) and name == "mapping":
        return json.dumps(value if value.keys() <= {"columns", "values"} else {"columns": value}, default=str)
    if isinstance(value, dict):
        return "\n".join(f"{field}={each}" for field, each in value.items())
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def sheet_options(given: Mapping[str, Any]) -> SheetOptions:
    texts = {name: _option_text(name, value) for name, value in given.items() if value is not None}
    return request_of(SheetOptions, **texts)
