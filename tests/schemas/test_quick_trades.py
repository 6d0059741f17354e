"""The quick reader of a large book's trades must agree with the schema."""

import math

import msgspec
import pytest
from pydantic import TypeAdapter

from app.schemas.quick_trades import quick_trades
from app.schemas.trades import TRADE_TYPES, Rebate, Trade, Window
from tests.sample_book import TRADES

# fmt: off
ODD_VALUES = [
    None, True, 0, 1, -1, 0.5, 1e-13, 51, 1e13, 1e19, 10**400, math.nan, math.inf, -math.inf, "", "1",
    "x" * 257, "EUR", "EUR\n", "eur", "EURUSD", "EURUSD\n", "call", "hit", "lower", "daily", "atm", "vanilla",
    "2026-09-24", "2026-02-30", "20260924", "0000-01-01", "2026-09-24T00:00:00", [], ["lower"], ["lower"] * 3,
    ["up"], {}, {"amount": 1}, "x" * 33,
]
# fmt: on


def _changes():
    for name in {"unknown", *(name for model in TRADE_TYPES.values() for name in model.model_fields)}:
        yield from ({name: value} for value in ODD_VALUES)
    for value in ODD_VALUES:
        yield from ({"window": {name: value}} for name in (*Window.model_fields, "type"))
        yield from ({"rebate": {"amount": 1, name: value}} for name in (*Rebate.model_fields, "type"))


def _fields(value):
    if isinstance(value, msgspec.Struct):
        return {name: _fields(each) for name, each in msgspec.structs.asdict(value).items()}
    return value


@pytest.mark.parametrize("base", TRADES, ids=lambda trade: trade["type"])
def test_the_quick_reader_accepts_only_what_the_schema_does(base):
    schema = TypeAdapter(Trade)
    assert quick_trades([base])
    for change in _changes():
        if quick := quick_trades([base | change]):
            expected = schema.validate_python(base | change).model_dump()
            assert {"type": quick[0].type, **_fields(quick[0])} == expected
