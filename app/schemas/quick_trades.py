"""Accepts clean trades several times faster than pydantic, through structs derived from its models.

It never refuses a trade: whatever it does not accept goes to `app.schemas.validation.validate`.
"""

import operator
from datetime import date
from functools import cache, reduce
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin, get_type_hints

import msgspec
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from app.schemas.fields import Day
from app.schemas.trades import Trade


def _constraints(field: FieldInfo) -> msgspec.Meta:
    known: dict[str, Any] = {}
    for rule in field.metadata:
        names = [name for name in ("gt", "ge", "lt", "le", "max_length", "pattern") if hasattr(rule, name)]
        if not names:
            raise TypeError(f"{rule!r} has no counterpart in msgspec.")
        known |= {name: getattr(rule, name) for name in names}
    if "pattern" in known:  # Python's $ would allow a line break at the end
        known["pattern"] = known["pattern"].replace("$", r"\Z")
    return msgspec.Meta(**known)


def _counterpart(hint: Any) -> Any:
    origin, arguments = get_origin(hint), get_args(hint)
    if hint == Day:
        return date
    if origin is Annotated:
        return Annotated[(_counterpart(arguments[0]), *map(_constraints, arguments[1:]))]
    if origin in (Union, UnionType):
        return reduce(operator.or_, map(_counterpart, arguments))
    return _struct(hint) if isinstance(hint, type) and issubclass(hint, BaseModel) else hint


@cache
def _struct(model: type[BaseModel]) -> type[msgspec.Struct]:
    checks = model.__pydantic_decorators__
    if checks.field_validators or checks.model_validators:
        raise TypeError(f"{model.__name__}'s validators have no counterpart in msgspec.")
    hints = get_type_hints(model, include_extras=True)
    fields = [
        (name, _counterpart(hints[name]), msgspec.NODEFAULT if field.is_required() else field.default)
        for name, field in model.model_fields.items()
        if name != "type"
    ]
    tag = get_args(hints["type"])[0] if "type" in hints else None
    return msgspec.defstruct(
        model.__name__,
        fields,
        namespace={"type": tag},
        tag=tag,
        kw_only=True,
        forbid_unknown_fields=True,
        gc=False,
    )


_TRADES: Any = list[_counterpart(get_args(Trade)[0])]  # type: ignore[misc]


def quick_trades(chunk: list[Any]) -> list[Trade] | None:
    """Objects with the attributes of `Trade`, or None unless every one is valid as it stands."""
    try:
        trades: list[Trade] = msgspec.convert(chunk, _TRADES)
    except msgspec.ValidationError:
        return None
    return trades
