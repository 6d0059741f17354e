import json
import math
import tracemalloc

import pytest

from app.core.errors import InputError
from app.schemas.limits import Limits
from app.sheets.formats import json_trades
from app.sheets.formats.json_reader import read_request


def test_trades_are_found_whatever_stands_around_them():
    trades = [
        {"id": 'NaN "],[\\', "strike": -math.inf},
        {"id": "Infinity", "trades": [1]},
        {"strike": math.inf},
    ]
    document = json.dumps({"markets": trades, "trades": trades, "by_expiry": True}, indent=1).encode()
    pricing, markets, found = read_request(document, Limits())
    assert [each for chunk in found.chunks for each in chunk] == trades
    assert (pricing.by_expiry, list(markets.chunks)) == (True, [trades])


@pytest.mark.parametrize("item", [b"{}", b"0", b"[]"])
def test_a_long_list_is_refused_before_it_takes_memory(monkeypatch, item):
    monkeypatch.setattr(json_trades, "_MOST_UNCOUNTED", 1000)
    document = b'{"markets":[],"trades":[%b]}' % b",".join([item] * 300_000)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"VV_MAX_TRADES|list of objects"):
            read_request(document, Limits(trades=100))
        assert tracemalloc.get_traced_memory()[1] < len(document)
    finally:
        tracemalloc.stop()


def test_nan_reaches_validation_as_it_was_written():
    _, _, found = read_request(b'{"markets":[],"trades":[{"strike":NaN}]}', Limits())
    assert [math.isnan(each["strike"]) for chunk in found.chunks for each in chunk] == [True]


def test_a_counted_book_within_the_limit_is_read(monkeypatch):
    monkeypatch.setattr(json_trades, "_MOST_UNCOUNTED", 1)
    document = json.dumps({"markets": [], "trades": [{"id": "a", "pair": "EURUSD"}, None] * 2}).encode()
    assert read_request(document, Limits(trades=4))[2].size == 4
