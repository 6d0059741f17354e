"""POST /v1/compare and POST /v1/mixing. Every market price here is made up or model-made."""

import pytest

from app.schemas import examples
from app.schemas.compare import CompareReply, CompareRequest, MixingReply
from tests.service import InProcess

MARKET, KNOCK_OUT = examples.MARKET, examples.KNOCK_OUT
(QUOTE,) = MARKET["quotes"]
FLAT, VANNA_VOLGA, LOCAL = ({"type": name} for name in ("black_scholes", "vanna_volga", "local_vol"))
TOUCH = {"type": "one_touch", "upper_barrier": 1.25, "expiry_years": 1}
CORRIDOR = {**TOUCH, "lower_barrier": 0.9, "side": "sell"}


def compare(api, trades, models, market=MARKET, **more):
    return api.answer(
        "/v1/compare", {"market": market, "trades": trades, "models": models, **more}, CompareReply
    )


def test_each_result_is_the_trade_priced_alone(api):
    trades, models = [KNOCK_OUT, CORRIDOR], [FLAT, VANNA_VOLGA, LOCAL]
    reply = compare(api, trades, models, with_greeks=True)
    for model, compared in zip(models, reply["models"], strict=True):
        assert (compared["error"], compared["error_by_product"]) == (None, {})
        for trade, result in zip(trades, compared["results"], strict=True):
            alone = api.price(MARKET, trade, model)
            assert all(result[name] == alone[name] for name in ("price", "greeks", "warnings"))
            assert result["smile_value"] == alone["price"] - alone["black_scholes"]
            assert compared["model"] == alone["model"]


def test_the_error_is_the_papers_by_model_and_by_product(api):
    trades = [TOUCH, KNOCK_OUT, {**TOUCH, "upper_barrier": 1.35}, CORRIDOR]
    quoted = [{"mids": [0.35, 0.36, 0.4]}, None, {"bid": 0.15, "ask": 0.17}, {"mids": [-0.6, -0.64]}]
    reply = compare(api, trades, [FLAT, LOCAL], market_prices=quoted)
    for compared in reply["models"]:
        first, _, second, double = (result["price"] for result in compared["results"])
        expected = {
            "one_touch": ((first - 0.37) / 0.05) ** 2 + ((second - 0.16) / 0.02) ** 2,
            "double_one_touch": ((double + 0.62) / 0.04) ** 2,
        }
        assert compared["error_by_product"] == pytest.approx(expected)
        assert compared["error"] == pytest.approx(sum(expected.values()))
    assert reply["trades"][0]["market_smile_value"] == pytest.approx(
        0.37 - api.price(MARKET, TOUCH, FLAT)["price"]
    )


def test_a_failure_spares_the_rest_and_leaves_no_flattering_error(api):
    market = {**MARKET, "quotes": [QUOTE, {**QUOTE, "expiry_years": 2, "rr25": -0.9}]}
    trades, quoted = [TOUCH, {**CORRIDOR, "expiry_years": 2}], [{"mids": [0.3, 0.4]}, {"mids": [-0.7, -0.8]}]
    reply = compare(api, trades, [LOCAL, FLAT], market, market_prices=quoted)
    local, flat = reply["models"]
    assert (local["failed"], flat["failed"]) == (1, 0)
    assert local["results"][1]["error"]["field"].startswith("market.quotes[1]")
    assert local["error"] is local["error_by_product"]["double_one_touch"] is None
    assert min(local["error_by_product"]["one_touch"], flat["error"]) > 0
    assert [warning["code"] for warning in reply["warnings"]] == ["trades_failed"]


@pytest.mark.parametrize(
    ("more", "field"),
    [
        ({"market_prices": []}, "market_prices"),
        ({"market_prices": [{"mids": [37]}]}, "market_prices[0].mids"),
        ({"models": [FLAT, {"type": "heston", "seed": 1}]}, "models[1].seed"),
        ({"models": [{**VANNA_VOLGA, "calibration_version": 9}]}, "models[0].calibration_version"),
        ({"models": []}, "models"),
    ],
)
def test_bad_requests_are_refused_by_field(api, more, field):
    problem = api.refusal("/v1/compare", {"market": MARKET, "trades": [TOUCH], "models": [FLAT], **more})
    assert problem["errors"][0]["field"] == field


def test_the_work_of_all_models_counts(warm, tmp_path):
    with InProcess(tmp_path, max_work=7_000) as api:
        compare(api, [TOUCH], [LOCAL])
        twice = {"market": MARKET, "trades": [TOUCH], "models": [LOCAL, LOCAL]}
        quotes = {"market": MARKET, "quotes": [{"trade": TOUCH, "mids": [0.36]}]}
        for path, body in (("/v1/compare", twice), ("/v1/mixing", quotes)):
            assert api.refusal(path, body)["code"] == "limit_exceeded"


def test_the_mixing_behind_model_made_quotes_is_found(api):
    hybrid, quotes = {"type": "local_stochastic_vol", "mixing": 0.62}, []
    for trade in (TOUCH, {**TOUCH, "upper_barrier": 1.15, "payout": 1e6}):
        price = api.price(MARKET, trade, hybrid, with_greeks=False)["price"]
        quotes.append({"trade": trade, "bid": 0.99 * price, "ask": 1.01 * price})
    reply = api.answer("/v1/mixing", {"market": MARKET, "quotes": quotes}, MixingReply)
    assert reply["model"] == {**hybrid, "mixing": pytest.approx(0.62, abs=2e-3)}
    assert reply["error"] == pytest.approx(sum(each["weighted_residual"] ** 2 for each in reply["results"]))
    assert reply["warnings"] == []


def test_vanillas_cannot_fix_the_mixing(api):
    vanilla = {"type": "vanilla", "option": "call", "strike_at": "atm", "expiry_years": 1}
    body = {"market": MARKET, "quotes": [{"trade": vanilla, "mids": [0.07]}]}
    assert api.refusal("/v1/mixing", body)["code"] == "mixing_not_determined"


def test_the_example_runs(api):
    (example,) = CompareRequest.model_config["json_schema_extra"]["examples"]
    assert all(each["error"] > 0 for each in api.answer("/v1/compare", example, CompareReply)["models"])
