"""How quotes are weighed, which are refused, and what the reply warns of."""

import pytest

from app.core.vanna_volga.model import VannaVolga
from app.schemas.calibration import FitReply, FitRequest
from tests.calibration_calls import PATH, TOUCH, abc, preview, warnings_of
from tests.pools import MILD, STEEP, made_up_market, model_made_quotes, one_touch, one_touches, paper_pool
from tests.service import InProcess, problem_in

CALL = {"type": "knock_out", "option": "call", "strike": 1.09, "upper_barrier": 1.35, "expiry_years": 1}
VANILLA = {"type": "vanilla", "option": "call", "strike": 1.09, "expiry_years": 1}


@pytest.fixture
def quotes(warm):
    return model_made_quotes(MILD, one_touches(MILD), VannaVolga(a=0.6, c=0.6))


def test_the_example_runs(api):
    (example,) = FitRequest.model_json_schema()["examples"]
    reply = api.answer(PATH, example, FitReply)
    assert reply["model"]["a"] == pytest.approx(0.42, abs=0.05)
    assert reply["warnings"] == []


@pytest.mark.parametrize(
    ("quote", "mid", "spread", "source"),
    [
        ({"mids": [0.30, 0.31, 0.35]}, 0.32, 0.05, "mids"),
        ({"bid": 0.30, "ask": 0.34}, 0.32, 0.04, "bid_ask"),
        ({"mids": [0.30, 0.32], "bid": 0.2, "ask": 0.5}, 0.31, 0.02, "mids"),
        ({"mids": [0.31], "bid": 0.30, "ask": 0.34}, 0.31, 0.04, "bid_ask"),
        ({"mids": [0.3]}, 0.3, 1e-4, "floor"),
        ({"bid": 0.3, "ask": 0.30002}, 0.30001, 1e-4, "floor"),
        ({"mids": [3e5, 3e5], "trade": TOUCH | {"payout": 1e6}}, 3e5, 100, "floor"),
        ({"mids": [3e5], "trade": TOUCH | {"payout": 1e6, "payout_currency": "USD"}}, 3e5, 109.02, "floor"),
        ({"mids": [-2e4], "trade": CALL | {"notional": 1e6, "side": "sell"}}, -2e4, 109.02, "floor"),
        ({"bid": -0.34, "ask": -0.30, "trade": TOUCH | {"side": "sell"}}, -0.32, 0.04, "bid_ask"),
    ],
)
def test_mid_and_spread(api, quotes, quote, mid, spread, source):
    quote = {"trade": TOUCH} | quote
    reply = preview(api, MILD, [quote, *quotes])
    row, priced = reply["residuals"][0], api.price(MILD, quote["trade"], reply["model"])

    assert (row["mid"], row["spread"], row["spread_source"]) == (
        pytest.approx(mid),
        pytest.approx(spread),
        source,
    )
    assert (row["price"], row["black_scholes"]) == (priced["price"], priced["black_scholes"])
    assert row["residual"] == pytest.approx(priced["price"] - mid)
    assert row["weighted_residual"] == pytest.approx((priced["price"] - mid) / spread)
    assert reply["error"] == pytest.approx(sum(each["weighted_residual"] ** 2 for each in reply["residuals"]))
    assert ("spread_floored" in warnings_of(reply)) == (source == "floor")


@pytest.mark.parametrize(
    ("offsets", "inside"), [((-0.001, 0.03, 0.03), True), ((0.001, 0.002, 0.03), False), ((4e-5,), True)]
)
def test_inside_is_between_the_lowest_and_highest_mid(api, quotes, offsets, inside):
    price = api.price(MILD, VANILLA)["price"]
    quote = {"trade": VANILLA, "mids": [price + each for each in offsets]}
    assert preview(api, MILD, [quote, *quotes])["residuals"][0]["inside_spread"] == inside


def test_size_and_side_do_not_change_a_quotes_weight(api):
    quotes = model_made_quotes(MILD, paper_pool(MILD), VannaVolga("survival", 0.8, 0.3, 0.1))
    unit = [{"trade": each["trade"], "mids": each["mids"][1:2]} for each in quotes]
    scaled = []
    for index, each in enumerate(unit):
        size, sign = 10.0 ** (index % 9), (-1) ** index
        terms = {
            "notional" if "option" in each["trade"] else "payout": size,
            "side": "buy" if sign > 0 else "sell",
        }
        scaled.append({"trade": each["trade"] | terms, "mids": [sign * size * each["mids"][0]]})
    expected, reply = preview(api, MILD, unit), preview(api, MILD, scaled)
    assert reply["error"] == pytest.approx(expected["error"], rel=1e-9)
    assert abc(reply["model"]) == pytest.approx(abc(expected["model"]), abs=1e-9)


FLAT = made_up_market("USDCHF", 1.0902, 0.1685, 0.0, 0.0)
NEARLY_FLAT = made_up_market("USDCHF", 1.0902, 0.1685, -1e-7, 1e-7)
NEVER_TOUCHED = [{"trade": one_touch(STEEP, 1.0, each, 1), "mids": [0.0]} for each in (0.05, 0.1, 0.15)]


@pytest.mark.parametrize(
    ("market", "quotes", "constraint", "words"),
    [
        (MILD, [{"trade": TOUCH, "mids": [0.3]}] * 2, "none", "too few, with 2 quotes for 3"),
        (MILD, [{"trade": TOUCH, "mids": [0.3]}] * 5, "none", "too few of them differ"),
        (FLAT, [{"trade": TOUCH, "mids": [0.3]}] * 5, "a_equals_c", "smile is flat"),
        (NEARLY_FLAT, [{"trade": TOUCH, "mids": [0.3]}], "a_equals_c", "nearly flat"),
        (MILD, [{"trade": VANILLA, "mids": [0.07]}], "a_equals_c", "no price depends"),
        (MILD, [{"trade": TOUCH | {"upper_barrier": 1}, "mids": [0.98]}], "a_equals_c", "no price depends"),
        (MILD, [{"trade": TOUCH | {"upper_barrier": 9}, "mids": [0.01]}], "a_equals_c", "no price depends"),
        (
            MILD,
            [{"trade": TOUCH | {"monitoring": "expiry"}, "mids": [0.2]}],
            "b_c_half_a",
            "no price depends",
        ),
        (STEEP, NEVER_TOUCHED, "a_equals_c", "clamps hold 3 quotes of 3"),
        (STEEP, NEVER_TOUCHED, "none", "clamps hold"),
    ],
)
def test_quotes_that_cannot_identify_the_parameters(new_api, market, quotes, constraint, words):
    path = f"/v1/calibrations/{market['pair']}"
    problem = new_api.refusal(path, {"market": market, "quotes": quotes, "constraint": constraint})
    assert (problem["code"], problem["errors"][0]["field"]) == ("parameters_not_identified", "quotes")
    assert words in problem["detail"]
    problem_in(new_api.get(path), 404)


def test_quotes_made_on_a_plateau_are_not_fitted_to_its_edge(api):
    quotes = model_made_quotes(STEEP, [each["trade"] for each in NEVER_TOUCHED], VannaVolga(a=3.0, c=3.0))
    problem = api.refusal("/v1/calibrations/USDJPY", {"market": STEEP, "quotes": quotes, "store": False})
    assert "clamps hold 3 quotes of 3" in problem["detail"]


@pytest.mark.parametrize(
    ("quote", "field", "words"),
    [
        ({}, "mids", "no price"),
        ({"mids": []}, "mids", "at least 1"),
        ({"mid": 0.3}, "mid", "Did you mean mids"),
        ({"bid": 0.3}, "ask", "together"),
        ({"bid": 0.4, "ask": 0.3}, "bid", "Swap"),
        ({"mids": [35.0]}, "mids", "not in percent"),
        ({"mids": [-0.3]}, "mids", "bought trade's price is positive"),
        ({"mids": [0.02], "trade": CALL | {"side": "sell"}}, "mids", "sold trade's price is negative"),
        ({"mids": [0.0], "trade": TOUCH | {"payout": 1e-300}}, "trade", "too small"),
        ({"mids": [0.3], "trade": TOUCH | {"pair": "EURUSD"}}, "trade.pair", "the market is USDCHF"),
        ({"mids": [0.3], "trade": TOUCH | {"expiry_years": -1}}, "trade.expiry_years", "expired"),
        (
            {"mids": [0.3], "trade": CALL | {"strike": None, "strike_delta": 0.99}},
            "trade.strike_delta",
            "No strike",
        ),
    ],
)
def test_a_bad_quote_is_named(api, quotes, quote, field, words):
    body = {"market": MILD, "quotes": [quotes[0], {"trade": TOUCH} | quote], "store": False}
    error = api.refusal(PATH, body)["errors"][0]
    assert error["field"] == f"quotes[1].{field}"
    assert words in error["message"]


def test_a_bad_market_is_named(api, quotes):
    for market, field in (
        (STEEP, "market.pair"),
        (made_up_market("USDCHF", 1.09, 0.1, 0.5, 0), "market.quotes[0]"),
    ):
        problem = api.refusal(PATH, {"market": market, "quotes": quotes, "store": False})
        assert problem["errors"][0]["field"].startswith(field)


def test_a_fit_is_heavy_work(quotes, tmp_path):
    body = {"market": MILD, "quotes": quotes}
    with InProcess(tmp_path, max_work=1000, max_heavy_requests=1) as api:
        assert api.refusal(PATH, body)["code"] == "limit_exceeded"
        api.service.heavy_requests = 1
        assert problem_in(api.post(PATH, json=body), 503)["code"] == "too_busy"


def test_one_quote_is_fitted_exactly_and_has_no_standard_error(api, quotes):
    reply = preview(api, MILD, quotes[:1])
    assert reply["model"]["a"] == pytest.approx(0.6, abs=1e-10)
    assert (abc(reply["standard_errors"]), [*warnings_of(reply)]) == ([None] * 3, ["few_quotes"])


@pytest.mark.parametrize(("a", "warns"), [(-0.2, True), (0.0, False), (1.0, False), (1.8, True)])
def test_an_implausible_fit_warns(api, a, warns):
    reply = preview(api, MILD, model_made_quotes(MILD, one_touches(MILD), VannaVolga(a=a, c=a)))
    assert reply["model"]["a"] == pytest.approx(a, abs=1e-10)
    assert ("implausible_parameters" in warnings_of(reply)) == warns


def test_wide_spreads_and_a_stray_quote_warn(api, quotes):
    wide = model_made_quotes(MILD, one_touches(MILD)[:3], VannaVolga(), spread=0.1)
    assert [*warnings_of(preview(api, MILD, wide))] == ["weakly_identified"]
    quotes[5]["mids"] = [mid + 0.03 for mid in quotes[5]["mids"]]
    assert warnings_of(preview(api, MILD, quotes))["poor_fit"].startswith("quotes[5]:")


def test_the_markets_and_the_trades_warnings_are_carried_once(api):
    market = made_up_market("CHFUSD", 0.92, 0.1685, 0.013, 0.0104)
    trades = [*one_touches(market)[:2], *(one_touch(market, 2.0, 0.3, side) for side in (1, -1))]
    trades.append(trades[0] | {"upper_barrier": 0.9})
    reply = preview(api, market, model_made_quotes(market, trades, VannaVolga()))

    codes = sorted(each["code"] for each in reply["warnings"])
    assert codes == ["barrier_hit", "extrapolated", "pair_order", "uninformative_quotes"]
    assert warnings_of(reply)["extrapolated"].startswith("quotes[2], quotes[3]:")
    assert warnings_of(reply)["barrier_hit"].startswith("quotes[4]:")
