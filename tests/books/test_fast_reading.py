"""The short cuts for large books must agree with the plain readers."""

import asyncio
import json
import math
import random
from contextlib import AsyncExitStack
from itertools import pairwise

import msgspec
import pytest
from pydantic import TypeAdapter

from app.api import routing
from app.schemas.quick_trades import quick_trades
from app.schemas.trades import TRADE_TYPES, Rebate, Trade, Window
from app.sheets import json_outline as outline
from tests.books.samples import TRADES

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


@pytest.mark.parametrize("block", [1, 2, 7, 64])
def test_the_outline_cuts_where_a_parser_would(monkeypatch, block):
    monkeypatch.setattr(outline, "_BLOCK", block)
    draw = random.Random(block)

    def anything(depth):
        if depth == 0 or draw.random() < 0.4:
            return "".join(draw.choices(['"', "\\", ",", "[", "]", "{", "}", "é", '"trades":['], k=4))
        items = [anything(depth - 1) for _ in range(draw.randrange(3))]
        return items if draw.random() < 0.5 else {anything(0): items, "trades": items}

    for _ in range(20):
        items = [anything(2) for _ in range(draw.randrange(1, 5))]
        whole = {'x"trades': [1], "before": anything(2), "trades": items, "after": anything(2)}
        document = json.dumps(whole, ensure_ascii=False, indent=draw.choice([None, 1])).encode()
        count, cuts, closed = outline.outline_of(document, "trades", 10)
        assert (count, closed) == (len(items), True)
        assert [json.loads(document[start + 1 : end]) for start, end in pairwise(cuts)] == items


def test_a_client_that_stops_reading_gives_up_its_place(monkeypatch):
    monkeypatch.setattr(routing, "_STALLED_SECONDS", 0.01)
    released = []

    async def never(*_):
        await asyncio.Event().wait()

    held = AsyncExitStack()
    held.callback(released.append, True)
    response = routing.Pieces(iter([b"a"]), "text/csv", held)
    asyncio.run(held.aclose())
    assert not released
    asyncio.run(response({"type": "http"}, never, never))
    assert released
