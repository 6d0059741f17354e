"""From what a Python caller has at hand to what JSON would have held."""

import os
import sys
from collections.abc import Iterable, Mapping
from datetime import date, datetime, time
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, TypeAdapter

from app.core.errors import InputError
from app.schemas.validation import validate
from app.sheets.reader import Given

Request = TypeVar("Request", bound=BaseModel)

_PLAIN = {str, float, int, bool, type(None), date}
_schema: Any = cache(TypeAdapter)


def is_pandas(value: object, kind: str) -> bool:
    """Without importing pandas, which may not be installed."""
    return isinstance(value, getattr(sys.modules.get("pandas"), kind, ()))


def plain(value: Any) -> Any:
    """What has no counterpart is left for validation to refuse."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, Mapping) or (is_pandas(value, "Series") and value.index.inferred_type == "string"):
        return {str(name): plain(item) for name, item in value.items()}
    if isinstance(value, BaseModel):  # validated again, since its fields may have been assigned to
        given = value.model_fields_set | {"type"}
        return {name: plain(item) for name, item in value if name in given}
    if isinstance(value, np.datetime64):
        return plain(value.astype("datetime64[us]").item() or str(value))
    if isinstance(value, datetime):  # pandas holds a day as its midnight
        return str(value).removesuffix(f" {time()}")
    if isinstance(value, Decimal | np.floating):
        return float(str(value))  # a float32 as it was written
    if isinstance(value, np.generic):
        return value.item()
    if (
        isinstance(value, Iterable)
        and not isinstance(value, str | bytes)
        and not is_pandas(value, "DataFrame")
    ):
        return [plain(item) for item in value]
    return value


def request_of(schema: type[Request], **fields: Any) -> Request:
    request: Request = validate(_schema(schema), plain(fields))
    return request


def book_part(given: Any, name: str) -> Given:
    """`name` is `markets` or `trades`."""
    if isinstance(given, str | os.PathLike):
        try:
            return Path(given).expanduser().read_bytes()
        except (OSError, ValueError, RuntimeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(name, f"{str(given)[:200]!r} cannot be read: {cause}. Check the path.") from None
    if is_pandas(given, "DataFrame"):
        if len(given) and "quotes" not in given.columns:
            frame: Given = given
            return frame
        # A row for each market, with its quotes in one cell.
        given = [row.dropna().to_dict() for _, row in given.iterrows()]
    items = plain(given)
    if not isinstance(items, dict | list):
        raise InputError(name, f"Must be a list, a DataFrame or a path, but is {type(given).__name__}.")
    return items if isinstance(items, list) else [items]
