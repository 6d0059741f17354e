"""pydantic's errors in plain words, each with a remedy that leads to the price that was meant."""

import difflib
import math
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from app.core.errors import InputError
from app.schemas.problems import shown
from app.schemas.trades import TRADE_TYPES

_MAX_LISTED = 20
_DIGITS = re.compile("[0-9]")
_DECIMAL_FIELDS = {
    **dict.fromkeys(("atm", "rr25", "bf25", "rr10", "bf10"), "Volatilities"),
    **dict.fromkeys(("atm_spread", "rr25_spread", "bf25_spread", "rr10_spread", "bf10_spread"), "Spreads"),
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
    **dict.fromkeys(("notional", "payout"), " For a short position, drop the sign and set side to sell."),
    "amount": " Drop the sign: a rebate is received on a trade that is bought, and paid on one that is sold.",
    "forward": " This is the outright. Points go in forward_points.",
    "strike_delta": " The delta has no sign: a 25-delta put is 0.25.",
    **dict.fromkeys(("lower_barrier", "upper_barrier"), " Leave the field out for no barrier."),
}
_FORMS = {"pair": "two currency codes, such as EURUSD", "time": "a time of day as hh:mm, such as 15:30"}
_AMOUNT_IN_CURRENCY = re.compile("(notional|payout)_(?!ccy|cur|amt)([a-z]{3})")
_SPOT_DATE_FOLLOWS = (
    "The spot date follows from the valuation date: it is two business days later in most pairs. Send "
    "valuation_date, and check the reply's spot_date."
)
_LOOKALIKES = {
    **dict.fromkeys(
        ("expiry_time", "expiry_cut"), "Name the time of day in cut, and give the market a valuation_time."
    ),
    "expiry_days": "Send this as expiry_tenor, such as 30D.",
    "strike_rate": "Send this as strike.",
}
"""Names that are spelt much like a field that means something else."""
_COUNTERPARTS = {
    "notional": "payout",
    "payout": "notional",
    "notional_currency": "payout_currency",
    "payout_currency": "notional_currency",
}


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
    if name in ("expiry_years", "start_years", "end_years") and 0 < value < 1e5:
        return f"{message} This is in years: for {value:g} days, send {value / 365:.10g}."
    if name in _DECIMAL_FIELDS and 0.2 < abs(value) < 1e4 and not (name == "atm" and value < 0):
        return f"{message} {_DECIMAL_FIELDS[name]} are decimals: for {value:g}%, send {value / 100:g}."
    return message


def _for_another_type(name: str, kind: str) -> str | None:
    """Without such a field the trade would price, but as another trade."""
    if name in _COUNTERPARTS and _COUNTERPARTS[name] in TRADE_TYPES[kind].model_fields:
        return f"A {kind} has no {name}. Send this as {_COUNTERPARTS[name]}."
    if (kind, name) == ("forward", "option"):
        return "A forward has no option. In its place, set side to buy or sell Ccy1, or else change the type."
    if (
        name.startswith("expiry_")
        and name not in (fields := TRADE_TYPES[kind].model_fields)
        and "schedule" in fields
    ):
        return f"A {kind} has no {name}. Its last fixing is its expiry, so give schedule alone."
    # `amount` and `currency` on a deal more likely mean its notional than that it is a balance.
    if owners := [
        other for other, model in TRADE_TYPES.items() if name in model.model_fields and other != "cash"
    ]:
        return f"A {kind} has no {name}. If the trade has one, its type is {' or '.join(owners)}."
    return None


def _for_unknown(name: str, location: Sequence[int | str], siblings: list[str]) -> str:
    kind = location[-2] if len(location) > 1 else None
    if kind in TRADE_TYPES and "side" in siblings and (remedy := _for_another_type(name, str(kind))):
        return remedy
    name = name.strip().lower()[:60]
    if name in ("delivery_date", "value_date", "settlement_date") and "cut" in siblings:
        return "Send this as delivery_date." if "delivery_date" in siblings else _SPOT_DATE_FOLLOWS
    if name in _LOOKALIKES and "cut" in siblings:
        return _LOOKALIKES[name]
    if (amount := _AMOUNT_IN_CURRENCY.fullmatch(name)) and amount[1] in siblings:
        return f"Send this as {amount[1]}, with {amount[1]}_currency set to {amount[2].upper()}."
    # rr15 is another quote, and premium_currency another currency: neither is a slip of the finger.
    alike = [each for each in siblings if _DIGITS.findall(each) == _DIGITS.findall(name)]
    guess = difflib.get_close_matches(name, alike, n=1, cutoff=0.75)
    if guess and name != "premium_currency":
        return f"Did you mean {guess[0]}?"
    return f"Remove it only if it has no bearing on the price. The fields are {', '.join(siblings)}."


def _message(name: str, error: ErrorDetails, siblings: list[str]) -> str:
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    if kind == "missing":
        return "This field is required. Add it."
    if kind == "extra_forbidden":
        return f"Unknown field. {_for_unknown(name, error['loc'], siblings)}"
    if kind == "finite_number" or (isinstance(value, float) and not math.isfinite(value)):
        remedy = (
            _SIGN_REMEDIES[name] if name in ("lower_barrier", "upper_barrier") else " Send its real value."
        )
        return f"Must be a finite number, not {shown(value)}.{remedy}"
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
        return f"Must be {_FORMS.get(name, 'a currency code, such as USD')}, but is {shown(value)}."
    return str(context["error"]) if kind == "value_error" else f"{error['msg']}."


def refusals(error: ValidationError, schema: TypeAdapter[Any], parent: str) -> list[InputError]:
    errors = []
    # An unknown field comes first, as it is often a required one, mistyped.
    details = sorted(error.errors(include_url=False), key=lambda detail: detail["type"] != "extra_forbidden")
    for detail in details[:_MAX_LISTED]:
        path, siblings = _walk(_json_schema(schema), detail["loc"])
        path += ".type" if detail["type"].startswith("union_tag") else ""
        name = next((step for step in reversed(detail["loc"]) if isinstance(step, str)), "")
        errors.append(InputError((parent + path).removeprefix("."), _message(name, detail, siblings)))
    return errors
