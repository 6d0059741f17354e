"""A book is read as columns, with one trade of each kind in full. That must change no trade's result."""

import io
import json
from datetime import date, timedelta

import pandas as pd
import pytest

import vv_pricer as vv
from app.schemas.coded import Coded, alike
from app.service.book import followers
from app.service.book.intake import Intake
from benchmarks import desk_book
from benchmarks.desk_variants import with_a_past
from tests.alike_books import as_csv, dealt_trades, desk_rows, json_trades, own_rows
from tests.sample_book import MARKETS

BOOKS = {
    "objects": json_trades,
    "objects with premiums and tags": dealt_trades,
    "our own columns": lambda seed: as_csv(own_rows(seed)),
    "a blotter": lambda seed: as_csv(desk_rows(seed)),
    "a DataFrame": lambda seed: pd.DataFrame(own_rows(seed)),
    "a blotter's DataFrame": lambda seed: pd.read_csv(io.BytesIO(as_csv(desk_rows(seed)))),
}


def _reply(trades, folder):
    if isinstance(trades, bytes):
        (folder / "trades.csv").write_bytes(trades)
        trades = folder / "trades.csv"
    return json.loads(
        vv.price_book(MARKETS, trades, with_greeks=False, with_cash_flows=True).model_dump_json()
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("make", BOOKS.values(), ids=BOOKS)
def test_trades_read_together_are_as_if_read_one_by_one(warm, make, seed, tmp_path, monkeypatch):
    together = _reply(make(seed), tmp_path)
    monkeypatch.setattr("app.schemas.streams.TRADES_AT_ONCE", 40)
    monkeypatch.setattr("app.sheets.layout.block.ROWS_AT_ONCE", 40)
    assert together == _reply(make(seed), tmp_path)
    for name in ("schemas.streams.TRADES", "sheets.layout.block.ROWS"):
        monkeypatch.setattr(f"app.{name}_AT_ONCE", 1)
    monkeypatch.setattr("app.schemas.batch._SORTED_AT_ONCE", 1)
    monkeypatch.setattr(followers, "_COVERED", frozenset())
    assert together == _reply(make(seed), tmp_path)
    assert min(together["priced"], together["failed"]) > 20


@pytest.mark.parametrize("form", [list, pd.DataFrame, as_csv])
def test_only_one_trade_of_a_kind_is_read_in_full(warm, form, tmp_path, monkeypatch):
    read, read_in_full = [], Intake._read_in_full

    def noting(self, data, place):
        read.append(place)
        return read_in_full(self, data, place)

    monkeypatch.setattr(Intake, "_read_in_full", noting)
    trades = [
        {"id": f"T{at}", "pair": "EURUSD", "type": "vanilla", "option": ("call", "put")[at % 2]}
        | {"strike": 1 + at / 1024, "notional": 1000 + at, "expiry_date": f"2026-09-{1 + at % 28:02}"}
        for at in range(100)
    ]
    trades[50]["notional"] = 1e19
    reply = _reply(form(trades), tmp_path)
    assert (read, reply["priced"]) == ([0, 50], 99)


def test_a_date_that_is_exported_empty_does_not_speak_for_those_below(warm, tmp_path):
    sheet = b"""Pair,Product,Strike,Expiry,Trade Date
EURUSD,call,1.1,6M,=""
EURUSD,call,1.1,6M,="2026-01-05"
"""
    expiries = [each["expiry_date"][:7] for each in _reply(sheet, tmp_path)["results"]]
    assert expiries == ["2026-09", "2026-07"]


@pytest.mark.parametrize("pair", ["EURUSD", "GBPUSD"], ids=["priced", "failed"])
def test_a_frame_of_results_can_be_edited_and_leaves_its_reply_alone(warm, pair):
    book = vv.price_book(MARKETS, [{"pair": pair, "type": "forward", "strike": 1.1, "expiry_tenor": "3M"}])
    before, frame = book.model_dump_json(), book.to_pandas()
    frame.loc[0, ["price", "delta"]] = 5.0
    assert (frame["price"][0], book.model_dump_json()) == (5.0, before)


def test_kinds_are_numbered_in_the_order_of_their_first_rows():
    keys = [Coded.of(cells).codes for cells in ("baabba", [1, True, True, 1.0, 1, "1"])]
    firsts, kinds = alike(keys, 6)
    assert (firsts.tolist(), kinds.tolist()) == ([0, 1, 3, 5], [0, 1, 1, 2, 0, 3])


def test_a_field_that_is_not_known_to_be_covered_is_read_in_full(warm, tmp_path, monkeypatch):
    read, read_in_full = [], Intake._read_in_full
    monkeypatch.setattr(Intake, "_read_in_full", lambda *call: read.append(call[2]) or read_in_full(*call))
    monkeypatch.setattr(followers, "_COVERED", followers._COVERED - {"settlement"})
    forward = {"pair": "EURUSD", "type": "forward", "strike": 1.1, "expiry_tenor": "3M"}
    reply = _reply([forward] * 3 + [forward | {"settlement": "cash"}] * 3, tmp_path)
    assert (sorted(read), reply["priced"]) == ([0, 3, 4, 5], 6)


@pytest.mark.parametrize("timed", [False, True])
def test_a_banks_book_with_a_past_has_the_prices_and_warnings_of_its_trades_alone(warm, timed):
    book = with_a_past(desk_book.book(400))
    for market in book["markets"]:
        market["history"], market["quotes"] = market["history"][-60:], market["quotes"][2:-1]
        if timed:
            market["valuation_time"] = market.pop("valuation_date") + "T09:00:00Z"
    for trade in book["trades"][::7]:
        trade["delivery_date"] = str(date.fromisoformat(trade["expiry_date"]) + timedelta(10))
    for trade in book["trades"][::11]:
        trade["cut"] = "tokyo"
    markets = {market["pair"]: market for market in book["markets"]}
    results = vv.price_book(book["markets"], book["trades"], with_greeks=False).model_dump()["results"]
    for trade, result in zip(book["trades"], results, strict=True):
        alone = vv.price(market=markets[trade["pair"]], trade=trade, with_greeks=False).model_dump()
        assert [result[name] for name in ("price", "warnings")] == [alone["price"], alone["warnings"]]
    codes = {warning["code"] for result in results for warning in result["warnings"]}
    assert codes >= {"extrapolated", "non_business_expiry", "non_business_delivery"}
