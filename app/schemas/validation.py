"""The one way from JSON to a schema, however it was encoded or spelled."""

import json
import re
from typing import Any, TypeVar

import jiter
from pydantic import TypeAdapter, ValidationError

from app.core.errors import InputError
from app.schemas.problems import InputErrors
from app.schemas.refusals import refusals

Parsed = TypeVar("Parsed")

_CHOICE_FIELDS = {
    *("type", "option", "side", "knock_in", "touched", "monitoring", "pay_at", "strike_at"),
    *("smile", "delta", "atm", "butterfly", "calendar", "attenuation", "formula", "constraint", "method"),
    *("cut", "settlement", "rates", "ramp", "default_model"),
}
"""Fields whose values are lower-case words from a fixed list."""
_CURRENCY_FIELDS = {
    "currency",
    "payout_currency",
    "notional_currency",
    "settlement_currency",
    "report_currency",
}
_PAIR = re.compile(r"([A-Za-z]{3})[\s/\\._:\u2010-\u2015-]*([A-Za-z]{3})")


def as_utf8(document: bytes) -> bytes:
    """From UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    if document.startswith(b'{"') or (encoding := json.detect_encoding(document)) == "utf-8":
        return document
    try:
        return document.decode(encoding).encode()
    except UnicodeError:
        message = f"The body starts as {encoding.upper()} but is not valid in it. Send UTF-8."
        raise InputError("", message, "invalid_json") from None


def parse_json(document: bytes) -> Any:
    """NaN and Infinity get through, so that validation can name the field that holds them."""
    try:
        return jiter.from_json(as_utf8(document), catch_duplicate_keys=True)
    except InputError:
        raise
    except ValueError as error:
        remedy = "Send one JSON object, in UTF-8 or UTF-16."
        if "duplicate key" in str(error):
            remedy = "Give each field once."
        raise InputError(
            "", f"The JSON cannot be read: {str(error)[:200]}. {remedy}", "invalid_json"
        ) from None


def tidy_pair(text: str) -> str:
    """`eur/usd` and `EUR-USD` as `EURUSD`. Other text is left for validation to refuse."""
    match = _PAIR.fullmatch(text.strip())
    return (match[1] + match[2]).upper() if match else text


def tidy(value: Any, field: str = "") -> Any:
    """Mends letter case, stray spaces and separators, wherever that cannot change the meaning."""
    if field == "tags":  # They are the user's own text.
        return value
    if isinstance(value, list):
        return [tidy(item, field) for item in value]
    if isinstance(value, dict) and field == "holidays":
        days: dict[str, Any] = {}
        for currency, listed in value.items():
            code, listed = currency.strip().upper(), tidy(listed)
            known = days.get(code, [])
            days[code] = known + listed if isinstance(known, list) and isinstance(listed, list) else None
        return days
    if isinstance(value, dict):
        return {name: tidy(item, name) for name, item in value.items()}
    if not isinstance(value, str) or field == "id":
        return value
    if field == "pair":
        return tidy_pair(value)
    if field in _CHOICE_FIELDS:
        return re.sub(r"[\s-]+", "_", value.strip().lower())
    return value.strip().upper() if field in _CURRENCY_FIELDS else value.strip()


_MAY_HOLD_NULLS = frozenset((type(None), dict, list))


def without_nulls(item: Any, depth: int = 2) -> Any:
    """A table's export has a null in every empty cell. An object of nothing but nulls is one too."""
    if type(item) is list and depth:
        return [without_nulls(each, depth - 1) if type(each) is dict else each for each in item]
    if type(item) is not dict or _MAY_HOLD_NULLS.isdisjoint(map(type, item.values())):
        return item
    kept = {name: value for name, value in item.items() if value is not None}
    for name in [name for name, value in kept.items() if depth and type(value) in (dict, list)]:
        kept[name] = without_nulls(item[name], depth - 1)
        if item[name] and not kept[name]:
            del kept[name]
    return kept


def validate(schema: TypeAdapter[Parsed], data: Any, field: str = "") -> Parsed:
    """Clean input, the usual kind, is never tidied. `field` is where `data` lies in the request."""
    try:
        parsed: Parsed = schema.validator.validate_python(data)
    except ValidationError:
        try:
            parsed = schema.validator.validate_python(tidy(data))
        except ValidationError as error:
            raise InputErrors(refusals(error, schema, field)) from None
    return parsed
