import copy
import json
import math
import random

import pytest

from app.schemas.book import PortfolioRequest
from app.service.book import pair as pair_module
from app.service.book import pricing
from tests.sample_book import EURUSD, MARKETS, TRADES, USDJPY, portfolio, reply_in, trade
from tests.service import InProcess, codes, problem_in

PATH = "/v1/portfolio"
GOOD = TRADES[0]
STEEP = {
    "pair": "AUDJPY",
    "spot": 95.47,
    "smile": "vanna_volga",
    "quotes": [
        {"expiry_years": 1, "atm": 0.1595, "rr25": -0.0955, "bf25": 0.00175}
        | {"domestic_rate": 0.0174, "foreign_rate": 0.0374}
    ],
}


def varied_trades(count):
    """Near and far strikes, barriers that are hit, and expiries beyond the quotes, in no order."""
    draw, trades = random.Random(5), []
    for index in range(count):
        market = draw.choice([*MARKETS, STEEP])
        spot, kind = market["spot"], draw.choice(["vanilla", "digital", "knock_out", "knock_in", "one_touch"])
        terms = {"expiry_years": draw.choice([0, 0.01, 0.4, 1, 1, 1.7]), "side": draw.choice(["buy", "sell"])}
        if kind != "one_touch":
            strike = {"strike": spot * draw.choice([0.01, 0.9, 1.0, 1.25, 1.25, 30])}
            terms |= {
                "option": draw.choice(["call", "put"]),
                **draw.choice([strike, strike, {"strike_at": "atm"}]),
            }
        if kind not in ("vanilla", "digital"):
            terms["upper_barrier"] = spot * draw.choice([0.99, 1.05, 1.3])
        trades.append(trade(str(index), market["pair"], kind, **terms))
    return trades


def body_with(*trades):
    """Each trade is JSON text."""
    return f'{{"trades": [\n{", ".join(trades)}],\n"markets": {json.dumps(MARKETS)}}}'


def test_a_trade_is_the_same_alone_and_in_a_book(api, monkeypatch):
    monkeypatch.setattr(pair_module, "_TRADES_AT_ONCE", 7)
    monkeypatch.setattr(pricing, "_RESULTS_AT_ONCE", 50)
    markets = {market["pair"]: market for market in (*MARKETS, STEEP)}
    trades, seen = TRADES + varied_trades(200), set()
    for sent, result in zip(trades, portfolio(api, trades, list(markets.values()))["results"], strict=True):
        alone = api.price(markets[sent["pair"]], sent)
        for name in ("id", "currency", "price", "black_scholes", "strike", "greeks", "warnings"):
            assert result[name] == alone[name], name
        assert set(result["clamps"]) == {clamp["code"] for clamp in alone["explain"]["clamps"]}
        for name in ("expiry_date", "delivery_date"):
            assert result.get(name) == alone["market"][name]
        seen |= {*codes(result), *result["clamps"]}
    assert seen >= {"barrier_hit", "extrapolated", "unusual_level", "smile_arbitrage", "vanilla_floor"}


def test_the_example_runs(api):
    (example,) = PortfolioRequest.model_json_schema()["examples"]
    assert portfolio(api, **example)["priced"] == 2


def test_totals_are_by_pair_and_say_what_they_leave_out(api):
    reply = portfolio(api, [*TRADES, {**GOOD, "strike": -1}, {**GOOD, "pair": "GBPUSD"}])
    assert (reply["priced"], reply["failed"], codes(reply)) == (7, 2, ["trades_without_market"])
    counts = {
        pair: (each["currency"], each["priced"], each["failed"]) for pair, each in reply["totals"].items()
    }
    assert counts == {"EURUSD": ("USD", 4, 1), "USDJPY": ("JPY", 3, 0)}
    for pair, total in reply["totals"].items():
        own = [result for result in reply["results"] if result["pair"] == pair and "price" in result]
        assert total["price"] == pytest.approx(math.fsum(each["price"] for each in own), rel=1e-13)
        for name, value in total["greeks"].items():
            assert value == pytest.approx(math.fsum(each["greeks"][name] for each in own), rel=1e-12)
        assert total["model"]["source"] == "default"
        assert total["market"]["conventions"]["premium_adjusted"] == (pair == "USDJPY")
        assert total["market"]["forward_delta_beyond"] == 1.05


@pytest.mark.parametrize("quote", ["atm", "rr25", "bf25", "rr10"])
def test_risk_by_expiry_is_what_moving_that_quote_does(api, quote):
    quotes = [{**each, "rr10": 1.9 * each["rr25"], "bf10": 3.4 * each["bf25"]} for each in EURUSD["quotes"]]
    market = {**EURUSD, "quotes": quotes[::-1]}
    trades = TRADES[:4] + [{**GOOD, "expiry_tenor": tenor} for tenor in ("2W", "2M", "2Y")]
    reply = portfolio(api, trades, [market], by_expiry=True, with_greeks=False)
    buckets = reply["totals"]["EURUSD"]["by_expiry"]
    assert [bucket["expiry"] for bucket in buckets] == ["1M", "3M", "6M", "1Y"]
    assert reply["results"][0]["greeks"] is None

    def total(index, move):
        moved = copy.deepcopy(market)
        moved["quotes"][3 - index][quote] += move
        return portfolio(api, trades, [moved], with_greeks=False)["totals"]["EURUSD"]["price"]

    for index, bucket in enumerate(buckets):
        expected = (total(index, 1e-5) - total(index, -1e-5)) / 2e-5
        assert bucket["vega" if quote == "atm" else quote] == pytest.approx(expected, rel=1e-4, abs=1)


@pytest.mark.parametrize(
    ("bad", "field", "code"),
    [
        ("7", "trades[1]", "invalid_input"),
        ("null", "trades[1]", "invalid_input"),
        ("[1, {}]", "trades[1]", "invalid_input"),
        ('{"id": "x", "strike": 1, "strike": 2}', "trades[1]", "invalid_json"),
        ({"strike": math.nan}, "trades[1].strike", "invalid_input"),
        ({"notional": 10**400}, "trades[1].notional", "invalid_input"),
        ({"upper_barier": 1.2}, "trades[1].upper_barier", "invalid_input"),
        ({"id": 7}, "trades[1].id", "invalid_input"),
        ({"pair": None}, "trades[1].pair", "invalid_input"),
        ({"expiry_tenor": None, "expiry_date": "2026-01-05"}, "trades[1].expiry_date", "expired"),
        ({"strike": None, "strike_delta": 0.9999}, "trades[1].strike_delta", "no_strike_for_delta"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_trade_spares_the_rest(api, bad, field, code):
    text = bad if isinstance(bad, str) else json.dumps(GOOD | bad)
    reply = reply_in(api.post(PATH, content=body_with(json.dumps(GOOD), text, json.dumps(TRADES[1]))))
    first, failed, last = reply["results"]
    assert (failed["error"]["field"], failed["error"]["code"]) == (field, code)
    assert "price" not in failed
    clean = portfolio(api, TRADES[:2])
    assert [first, last] == clean["results"]
    assert reply["totals"]["EURUSD"]["greeks"] == clean["totals"]["EURUSD"]["greeks"]


@pytest.mark.parametrize(("name", "value"), [("atm", 9.8), ("rr25", -0.5)])
def test_a_bad_market_fails_only_its_own_trades(api, name, value):
    bad = {**USDJPY, "quotes": [{**USDJPY["quotes"][0], name: value}]}
    reply = portfolio(api, markets=[EURUSD, bad])
    assert reply["results"][:4] == portfolio(api)["results"][:4]
    assert {each["error"]["field"] for each in reply["results"][4:]} == {f"markets[1].quotes[0].{name}"}
    assert (reply["totals"]["USDJPY"]["priced"], reply["totals"]["USDJPY"]["failed"]) == (0, 3)


def test_a_bad_market_that_no_trade_needs_is_reported(api):
    assert codes(portfolio(api, [GOOD], [EURUSD, {**USDJPY, "spot": 0}])) == ["unusable_market"]


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"markets": []}, "markets"),
        ({"markets": [{**EURUSD, "spot": 0}]}, "markets[0].spot"),
        ({"markets": [EURUSD, 3]}, "markets[1]"),
        ({"markets": [EURUSD, {**EURUSD, "pair": "eur/usd"}]}, "markets[1].pair"),
        ({"trades": {}}, "trades"),
        ({"with_greek": False}, "with_greek"),
        ({"model": {"type": "vanna_volga", "a": 1}}, "model.attenuation"),
        ({"model": {"type": "vanna_volga", "calibration_version": 3}}, "model.calibration_version"),
    ],
)
def test_what_concerns_the_whole_book_refuses_it(api, change, field):
    assert api.refusal(PATH, {"markets": MARKETS, "trades": TRADES} | change)["errors"][0]["field"] == field


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("", "EOF"),
        (body_with("{}", "{}")[:16], "never ends"),
        (body_with("{}", '\n{"id" 3}'), "line 3"),
        (body_with("{}", ""), "comma"),
        (body_with("{}", "\n\n{}") + "}", "line 5"),
        (body_with("{}")[:-1] + ', "trades": []}', "duplicate key"),
        (body_with("[" * 5000 + "]" * 5000), "recursion"),
    ],
    ids=range(7),
)
def test_broken_json_is_refused_with_its_place(api, body, words):
    problem = problem_in(api.post(PATH, content=body), 422)
    assert problem["code"] == "invalid_json"
    assert words in problem["detail"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_any_unicode_and_loose_spelling_are_read(api, encoding):
    trades = [{**each, "pair": each["pair"].lower(), "type": each["type"].upper()} for each in TRADES]
    body = json.dumps({"markets": MARKETS, "trades": trades}, ensure_ascii=False, indent=2)
    assert reply_in(api.post(PATH, content=body.encode(encoding))) == portfolio(api)


def test_an_escaped_key_and_an_empty_book(api):
    body = body_with(json.dumps(GOOD)).replace('"trades"', '"tr\\u0061des"')
    assert reply_in(api.post(PATH, content=body))["priced"] == 1
    empty = portfolio(api, [])
    assert list(empty.pop("run")["markets"]) == ["EURUSD", "USDJPY"]
    assert empty == {"priced": 0, "failed": 0, "warnings": [], "totals": {}, "results": []}


def test_each_pair_has_its_own_stored_calibration(new_api):
    parameters = {"attenuation": "survival", "a": 0.9, "b": 0.1, "c": 0.3}
    assert new_api.request("PUT", "/v1/calibrations/EURUSD", json=parameters).is_success
    reply = portfolio(new_api)
    assert [total["model"]["source"] for total in reply["totals"].values()] == ["calibration", "default"]
    expected = new_api.price(EURUSD, TRADES[1], {"type": "vanna_volga", **parameters})
    assert reply["results"][1]["price"] == expected["price"]

    pinned = portfolio(new_api, model={"type": "vanna_volga", "calibration_version": 1})
    assert pinned["results"][:4] == reply["results"][:4]
    assert {each["error"]["code"] for each in pinned["results"][4:]} == {"unknown_calibration_version"}
    assert pinned["totals"]["USDJPY"]["failed"] == 3


def test_a_store_that_is_down_is_never_the_default(warm, tmp_path):
    (tmp_path / "store.db").write_text("not a database" * 100)
    with InProcess(tmp_path) as api:
        response = api.post(PATH, json={"markets": MARKETS, "trades": TRADES})
        assert problem_in(response, 503)["code"] == "store_unavailable"
        assert portfolio(api, model={"type": "black_scholes"})["priced"] == 7
        assert api.service.heavy_requests == 0


@pytest.mark.parametrize(
    ("setting", "limit", "status"),
    [
        ("max_trades", 6, 422),
        ("max_work", 100, 422),
        ("max_body_bytes", 500, 422),
        ("max_book_bytes", 500, 413),
    ],
)
def test_a_refusal_names_its_limit(warm, tmp_path, setting, limit, status):
    with InProcess(tmp_path, **{setting: limit}) as api:
        response = api.post(PATH, json={"markets": MARKETS, "trades": TRADES})
    assert f"VV_{setting.upper()}" in problem_in(response, status)["detail"]


def test_a_book_at_the_limit_is_priced_unless_the_worker_is_busy(warm, tmp_path):
    with InProcess(tmp_path, max_trades=7, max_heavy_requests=1) as api:
        assert portfolio(api)["priced"] == portfolio(api)["priced"] == 7
        api.service.heavy_requests = 1
        assert problem_in(api.post(PATH, json={"markets": MARKETS, "trades": []}), 503)["code"] == "too_busy"


@pytest.mark.parametrize(("count", "is_whole"), [(3, True), (1000, False)])
def test_only_a_long_reply_is_streamed(api, count, is_whole):
    response = api.post(PATH, json={"markets": MARKETS, "trades": [GOOD] * count})
    assert len(response.json()["results"]) == count
    assert ("content-length" in response.headers) == is_whole


def test_a_large_book_keeps_its_order(api):
    trades = [{**GOOD, "id": str(n), "notional": n, "pair": MARKETS[n % 2]["pair"]} for n in range(6000)]
    first, *rest = portfolio(api, trades, with_greeks=False)["results"]
    assert first["error"]["field"] == "trades[0].notional"
    assert [each["id"] for each in rest] == [each["id"] for each in trades[1:]]
    for number, result in enumerate(rest, 1):
        assert result["price"] == pytest.approx(number * rest[1 - number % 2]["price"] / (2 - number % 2))
