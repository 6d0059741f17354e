"""The one way from JSON to a schema, however it was encoded or spelled, with refusals in plain words."""

import difflib
import json
import math
import re
from collections.abc import Sequence
from functools import cache
from typing import Any, TypeVar

import jiter
from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from app.core.errors import InputError
from app.schemas.problems import InputErrors, shown

Parsed = TypeVar("Parsed")

_CHOICE_FIELDS = {
    *("type", "option", "side", "knock_in", "touched", "monitoring", "pay_at", "strike_at"),
    *("smile", "delta", "atm", "butterfly", "calendar", "attenuation", "formula", "constraint", "method"),
}
"""Fields whose values are lower-case words from a fixed list."""
_CURRENCY_FIELDS = {"currency", "payout_currency"}
_PAIR = re.compile(r"([A-Za-z]{3})[\s/\\._:\u2010-\u2015-]*([A-Za-z]{3})")

_MAX_LISTED = 20
_DECIMAL_FIELDS = {
    **dict.fromkeys(("atm", "rr25", "bf25", "rr10", "bf10"), "Volatilities"),
    **dict.fromkeys(("domestic_rate", "foreign_rate"), "Rates"),
    "strike_delta": "Deltas",
}
_BOUNDS = {
    "greater_than": ("gt", "above"),
    "greater_than_equal": ("ge", "at least"),
    "less_than": ("lt", "below"),
    "less_than_equal": ("le", "at most"),
}
_JSON_TYPES = {
    "float_type": "a number, without quotes",
    "int_type": "a whole number, without quotes",
    "string_type": "text, in quotes",
    "bool_type": "true or false, without quotes",
    "list_type": "a list, in square brackets",
    **dict.fromkeys(("model_type", "model_attributes_type", "dict_type"), "an object, in braces"),
}
_SIGN_REMEDIES = {
    **dict.fromkeys(("notional", "payout", "amount"), " For a short position, set side to sell."),
    "strike_delta": " The delta has no sign: a 25-delta put is 0.25.",
    **dict.fromkeys(("lower_barrier", "upper_barrier"), " Leave the field out for no barrier."),
}


def as_utf8(document: bytes) -> bytes:
    """From UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    encoding = json.detect_encoding(document)
    if encoding == "utf-8":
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


@cache
def _json_schema(schema: TypeAdapter[Any]) -> dict[str, Any]:
    return schema.json_schema()


def _walk(root: dict[str, Any], location: Sequence[int | str]) -> tuple[str, list[str]]:
    """The path without pydantic's union tags, and the fields of the object in which it ends."""

    def resolved(node: dict[str, Any]) -> dict[str, Any]:
        node = node["anyOf"][0] if "anyOf" in node else node  # an optional value
        return dict(root["$defs"][node["$ref"].rpartition("/")[2]]) if "$ref" in node else node

    path, node, fields = "", resolved(root), []
    for step in location:
        if step in (tags := node.get("discriminator", {}).get("mapping", {})):
            node = resolved({"$ref": tags[step]})
        elif isinstance(step, int):
            path, node = f"{path}[{step}]", resolved(node.get("items", {}))
        elif step != "[key]":
            fields = list(node.get("properties", {}))
            name = step[:60] if step.isprintable() else ascii(step[:60])
            path, node = f"{path}.{name}", resolved(node.get("properties", {}).get(step, {}))
    return path, fields


def _out_of_range(name: str, error: ErrorDetails) -> str:
    value, (key, words) = error["input"], _BOUNDS[error["type"]]
    message = f"Must be {words} {error['ctx'][key]:g}, but is {shown(value)}."
    if value <= 0 and name in _SIGN_REMEDIES:
        return message + _SIGN_REMEDIES[name]
    if name in _DECIMAL_FIELDS and 0.2 < abs(value) < 1e4 and not (name == "atm" and value < 0):
        return f"{message} {_DECIMAL_FIELDS[name]} are decimals: for {value:g}%, send {value / 100:g}."
    return message


def _message(name: str, error: ErrorDetails, siblings: list[str]) -> str:
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    if kind == "missing":
        return "This field is required. Add it."
    if kind == "extra_forbidden":
        guess = difflib.get_close_matches(name.strip().lower()[:60], siblings, n=1, cutoff=0.75)
        remedy = f"Did you mean {guess[0]}?" if guess else f"Remove it; the fields are {', '.join(siblings)}."
        return f"Unknown field. {remedy}"
    if kind == "finite_number" or (isinstance(value, float) and not math.isfinite(value)):
        return (
            f"Must be a finite number, not {shown(value)}. Send a real value, or leave out an optional field."
        )
    if kind in _BOUNDS:
        return _out_of_range(name, error)
    if kind in _JSON_TYPES:
        return f"Must be {_JSON_TYPES[kind]}, but is {shown(value)}."
    if kind == "literal_error":
        return f"Must be {context['expected']}, but is {shown(value)}."
    if kind == "union_tag_invalid":
        return f"Must be one of {context['expected_tags']}, but is {shown(value['type'])}."
    if kind == "union_tag_not_found":
        return "This field is required: it says what kind of object this is. Add it."
    if kind == "string_pattern_mismatch":
        form = "two currency codes, such as EURUSD" if name == "pair" else "a currency code, such as USD"
        return f"Must be {form}, but is {shown(value)}."
    return str(context["error"]) if kind == "value_error" else f"{error['msg']}."


def _refusals(error: ValidationError, schema: TypeAdapter[Any], parent: str) -> list[InputError]:
    errors = []
    # An unknown field comes first, as it is often a required one, mistyped.
    details = sorted(error.errors(include_url=False), key=lambda detail: detail["type"] != "extra_forbidden")
    for detail in details[:_MAX_LISTED]:
        path, siblings = _walk(_json_schema(schema), detail["loc"])
        path += ".type" if detail["type"].startswith("union_tag") else ""
        name = next((step for step in reversed(detail["loc"]) if isinstance(step, str)), "")
        errors.append(InputError((parent + path).removeprefix("."), _message(name, detail, siblings)))
    return errors


def validate(schema: TypeAdapter[Parsed], data: Any, field: str = "") -> Parsed:
    """Clean input, the usual kind, is never tidied. `field` is where `data` lies in the request."""
    try:
        parsed: Parsed = schema.validator.validate_python(data)
    except ValidationError:
        try:
            parsed = schema.validator.validate_python(tidy(data))
        except ValidationError as error:
            raise InputErrors(_refusals(error, schema, field)) from None
    return parsed
