"""Heston, local volatility and the hybrid, through every route."""

import csv
import io
import json
import threading

import numpy as np
import pytest

from app.core.diffusion import pricer
from app.core.risk import on_grids
from app.schemas import examples
from app.schemas.book import PortfolioReply
from app.schemas.scenarios import ScenariosReply
from app.schemas.solve import SolveReply
from tests.service import InProcess, codes, problem_in

MARKET, KNOCK_OUT = examples.MARKET, examples.KNOCK_OUT
(QUOTE,) = MARKET["quotes"]
HESTON, LOCAL = {"type": "heston"}, {"type": "local_vol"}
HYBRID = {"type": "local_stochastic_vol", "mixing": 0.5}
GIVEN = {"v0": 0.03, "kappa": 1.5, "theta": 0.03, "vol_of_vol": 0.3, "rho": -0.2}
SIMULATED = {"type": "heston", "parameters": GIVEN, "method": "simulation", "paths": 4000, "seed": 7}
TOUCH = {"type": "one_touch", "upper_barrier": 1.25, "expiry_years": 1}
# Total variance falls, which no model can match.
INVERTED = {**MARKET, "quotes": [{**QUOTE, "expiry_years": 0.5, "atm": 0.3}, QUOTE]}

every_model = pytest.mark.parametrize("model", [HESTON, LOCAL, HYBRID], ids=lambda model: model["type"])


def portfolio(market, trades, model, **more):
    trades = [{**trade, "pair": market["pair"]} for trade in trades]
    return {"markets": [market], "trades": trades, "model": model, "with_greeks": False, **more}


def ladder(market, trades, model, axis):
    return {"market": market, "trades": trades, "model": model, "axes": [axis], "with_greeks": False}


def solving(market, model, value):
    goal = {"solve_for": {"type": "upper_barrier"}, "target": {"type": "premium", "value": value}}
    return {"market": market, "trades": [TOUCH], "model": model, "with_greeks": False, **goal}


@every_model
def test_a_vanilla_at_a_pillar_has_the_markets_price_and_greeks(api, model):
    trade = {"type": "vanilla", "option": "call", "strike_delta": 0.25, "expiry_years": 1, "side": "sell"}
    reply, smile = api.price(MARKET, trade, model), api.price(MARKET, trade)
    assert reply["price"] == pytest.approx(smile["price"], abs=3e-5)
    assert reply["black_scholes_greeks"] == smile["black_scholes_greeks"]
    for name in ("delta", "vega", "rr25", "bf25", "rho_domestic", "rho_foreign", "theta"):
        # Off the pillar each model has its own smile, whose slope is in these.
        assert reply["greeks"][name] == pytest.approx(smile["greeks"][name], rel=0.1), name


@every_model
def test_the_explanation_adds_up_and_makes_nothing_up(api, model):
    trade = {**KNOCK_OUT, "type": "knock_in", "rebate": {"amount": 5000}}
    reply, flat = (
        api.price(MARKET, trade, each, with_greeks=False) for each in (model, {"type": "black_scholes"})
    )
    explain = reply["explain"]
    assert reply["black_scholes"] == flat["price"] != reply["price"]
    assert sum(explain["adjustments"].values()) == pytest.approx(reply["price"] - flat["price"])
    assert [part["kind"] for part in explain["parts"]] == ["vanilla", "knock_out", "no_touch"]
    assert sum(part["price"] for part in explain["parts"]) == pytest.approx(reply["price"])
    assert explain["touch_probability"] == flat["explain"]["touch_probability"]
    assert {explain[name] for name in ("gamma", "p_vanna", "p_volga", "omega", "hedge")} == {None}
    assert reply["warnings"] == []
    assert "standard_error" not in reply


@every_model
def test_the_reply_reports_the_fit(api, model):
    used = api.price(MARKET, TOUCH, model, with_greeks=False)["model"]
    pillars = api.smile(MARKET, expiry_years=1)["pillars"]
    assert {each["pillar"]: each["vol"] for each in used["residuals"]} == {
        p["label"]: p["vol"] for p in pillars
    }
    assert used["fit_error"] <= max(abs(each["residual"]) for each in used["residuals"]) < 2e-4
    assert used["held"] == ([] if model is LOCAL else ["kappa", "theta"])
    assert (used["parameters"] is None) == (model is LOCAL)
    assert used.get("variance_floor") == (0.01 if model is HYBRID else None)


def test_a_simulation_gives_its_standard_error_on_every_route(api):
    reply = api.price(MARKET, TOUCH, SIMULATED, with_greeks=False)
    grid = api.price(MARKET, TOUCH, {**HESTON, "parameters": GIVEN}, with_greeks=False)
    error = reply["standard_error"]
    assert 0 < abs(reply["price"] - grid["price"]) < 3.5 * error < 0.03
    assert SIMULATED.items() <= reply["model"].items()
    body = portfolio(MARKET, [TOUCH], SIMULATED)
    assert api.answer("/v1/portfolio", body, PortfolioReply)["results"][0]["standard_error"] == error
    (row,) = csv.DictReader(
        io.StringIO(api.post("/v1/portfolio", json=body, headers={"Accept": "text/csv"}).text)
    )
    assert float(row["standard_error"]) == error
    body = ladder(MARKET, [TOUCH], SIMULATED, {"type": "atm", "shifts": [0]})
    assert api.answer("/v1/scenarios", body, ScenariosReply)["base"]["trades"][0]["standard_error"] == error


@pytest.mark.parametrize(
    ("model", "field"),
    [
        ({**HESTON, "paths": 5000}, "model.paths"),
        ({**HESTON, "parameters": {**GIVEN, "rho": 1.5}}, "model.parameters.rho"),
        ({**HYBRID, "mixing": 1.1}, "model.mixing"),
        ({**LOCAL, "mixing": 0.5}, "model.mixing"),
        ({**LOCAL, "tolerance": 0.1}, "model.tolerance"),
        ({**HYBRID, "tolerance": 0}, "model.tolerance"),
        ({"type": "vanna_volga", "tolerance": 0.001}, "model.tolerance"),
    ],
)
def test_bad_models_are_refused_by_field(api, model, field):
    problem = api.refusal("/v1/price", {"market": MARKET, "trade": TOUCH, "model": model})
    assert [error["field"] for error in problem["errors"]] == [field]


def test_a_book_gives_each_trade_as_alone_and_a_failure_spares_the_rest(api):
    market = {**MARKET, "quotes": [QUOTE, {**QUOTE, "expiry_years": 2, "rr25": -0.9}]}
    hit = {**TOUCH, "upper_barrier": 1.05, "pay_at": "hit"}
    trades = [KNOCK_OUT, {**TOUCH, "expiry_years": 2}, {**TOUCH, "expiry_years": 0.5}, hit]
    reply = api.answer("/v1/portfolio", portfolio(market, trades, LOCAL, with_greeks=True), PortfolioReply)
    assert reply["results"][1]["error"]["field"].startswith("markets[0].quotes[1]")
    for index in (0, 2, 3):
        alone = api.price(market, trades[index], LOCAL)
        for name in ("price", "black_scholes", "greeks", "warnings"):
            assert reply["results"][index][name] == alone[name]
    assert [fit["expiry_years"] for fit in reply["totals"]["USDCHF"]["model"]["fits"]] == [0.5, 1]


def test_sheets_take_a_model_by_name(api):
    files = {"markets": json.dumps([MARKET]), "trades": json.dumps([{**TOUCH, "pair": "USDCHF"}])}
    reply = api.post("/v1/portfolio/csv", files=files, data={"model": "Local Vol", "with_greeks": "false"})
    assert reply.json()["results"][0]["price"] == api.price(MARKET, TOUCH, LOCAL, with_greeks=False)["price"]


@every_model
def test_risk_by_expiry_is_that_of_moving_each_quote_and_adds_up(api, model):
    quotes = [{**QUOTE, "expiry_years": years, "atm": 0.16 + 0.01 * years} for years in (0.25, 0.5, 1, 2)]
    trades = [{**TOUCH, "expiry_years": 0.75}, {**TOUCH, "upper_barrier": 1.15, "expiry_years": 0.5}]
    trades.append({**KNOCK_OUT, "type": "knock_in", "expiry_years": 0.4, "notional": 10})

    def total(index=0, name="atm", shift=0.0, **more):
        moved = [{**q, name: q[name] + shift * (n == index)} for n, q in enumerate(quotes)]
        body = portfolio(
            {**MARKET, "quotes": moved}, trades, model | {"tolerance": 1e-5 if shift else None}, **more
        )
        return api.answer("/v1/portfolio", body, PortfolioReply)["totals"]["USDCHF"]

    found, h = total(by_expiry=True, with_greeks=True), 2e-4
    for risk, name in (("vega", "atm"), ("rr25", "rr25"), ("bf25", "bf25")):
        buckets = [row[risk] for row in found["by_expiry"]]
        slopes = [(total(n, name, h)["price"] - total(n, name, -h)["price"]) / (2 * h) for n in range(3)]
        assert buckets[:3] == pytest.approx(slopes, abs=0.02 * max(map(abs, slopes)))
        assert (buckets[3], sum(buckets)) == (0.0, pytest.approx(found["greeks"][risk], rel=1e-12))


@every_model
def test_a_tolerance_is_taken_and_told(api, model):
    usual, loose = (api.price(MARKET, TOUCH, model | more) for more in ({}, {"tolerance": 0.01}))
    assert ("tolerance" in usual["model"], loose["model"]["tolerance"]) == (False, 0.01)
    assert 0 < abs(loose["price"] - usual["price"]) < 0.01


@pytest.mark.parametrize(
    ("axis", "market", "trade"),
    [
        ({"type": "spot", "levels": [1.15]}, {"spot": 1.15}, {}),
        ({"type": "rr25", "shifts": [-0.01]}, {"quotes": [{**QUOTE, "rr25": -0.023}]}, {}),
        (
            {"type": "time", "years": [0.25]},
            {"quotes": [{**QUOTE, "expiry_years": 0.75}]},
            {"expiry_years": 0.75},
        ),
    ],
)
def test_a_cell_is_the_price_on_its_own_market(api, axis, market, trade):
    (cell,) = api.answer("/v1/scenarios", ladder(MARKET, [TOUCH], HESTON, axis), ScenariosReply)["cells"]
    alone = api.price({**MARKET, **market}, {**TOUCH, **trade}, HESTON, with_greeks=False)
    assert cell["price"] == pytest.approx(alone["price"], abs=1e-6)
    assert cell["trades"][0]["explain"]["gamma"] is None


def test_a_solved_barrier_gives_the_premium(api):
    reply = api.answer("/v1/solve", solving(MARKET, LOCAL, 0.3), SolveReply)
    alone = api.price(MARKET, {**TOUCH, "upper_barrier": reply["level"]}, LOCAL, with_greeks=False)
    assert alone["price"] == pytest.approx(0.3, abs=1e-6)
    assert reply["chosen"] == "only_solution"


def test_a_target_within_a_step_between_grids_is_met(api):
    quote = {
        **QUOTE,
        "atm": 0.15,
        "rr25": -0.0489,
        "bf25": 0.0004,
        "domestic_rate": 0.04,
        "foreign_rate": 0.02,
    }
    market, model = {"pair": "EURUSD", "spot": 1.1, "quotes": [quote]}, {**HESTON, "tolerance": 0.001}

    def prices(levels):
        body = portfolio(market, [{**TOUCH, "upper_barrier": level} for level in levels], model)
        return np.array([row["price"] for row in api.post("/v1/portfolio", json=body).json()["results"]])

    ends = 1.29, 1.31
    for _ in range(3):  # closes in on the largest step
        levels = np.linspace(*ends, 65).tolist()
        values = prices(levels)
        at = np.abs(np.diff(values) - np.median(np.diff(values))).argmax()
        ends = levels[at : at + 2]
    assert abs(values[at + 1] - values[at]) > 1e-4
    target = float(values[at : at + 2].mean())
    reply = api.answer("/v1/solve", solving(market, model, target), SolveReply)
    assert reply["level"] == pytest.approx(ends[0], rel=1e-3)
    assert abs(reply["achieved"] - target) <= reply["tolerance"] == pytest.approx(0.001)


def test_a_models_warnings_reach_every_route(api):
    assert "pillars_missed" in codes(api.price(INVERTED, TOUCH, LOCAL, with_greeks=False))
    earlier = {**TOUCH, "expiry_years": 0.5}
    results = api.post("/v1/portfolio", json=portfolio(INVERTED, [TOUCH, earlier], LOCAL)).json()["results"]
    assert ["pillars_missed" in codes(result) for result in results] == [True, False]
    grid = api.post("/v1/scenarios", json=ladder(INVERTED, [TOUCH], LOCAL, {"type": "atm", "shifts": [0.01]}))
    assert codes(grid.json()).count("pillars_missed") == 1
    assert "pillars_missed" in grid.json()["cells"][0]["trades"][0]["warning_codes"]
    assert "pillars_missed" in codes(api.post("/v1/solve", json=solving(INVERTED, LOCAL, 0.3)).json())


def test_the_work_counts_on_every_route(warm, tmp_path):
    def bodies(model):
        yield "/v1/price", {"market": MARKET, "trade": TOUCH, "model": model}
        yield "/v1/portfolio", portfolio(MARKET, [TOUCH], model)
        yield "/v1/scenarios", ladder(MARKET, [TOUCH], model, {"type": "atm", "shifts": [0]})
        yield "/v1/solve", solving(MARKET, model, 0.3)

    with InProcess(tmp_path, max_work=20_000) as api:
        assert {api.post(path, json=body).status_code for path, body in bodies(None)} == {200}
        assert {api.refusal(path, body)["code"] for path, body in bodies(SIMULATED)} == {"limit_exceeded"}


def test_work_beyond_the_estimate_is_stopped(warm, tmp_path):
    wild = {**HESTON, "parameters": {**GIVEN, "vol_of_vol": 2.0, "rho": -0.95}}
    with InProcess(tmp_path, max_work=6_000) as api:
        api.price(MARKET, TOUCH, {**HESTON, "parameters": GIVEN}, with_greeks=False)
        assert "finer grids" in api.refusal("/v1/portfolio", portfolio(MARKET, [KNOCK_OUT], wild))["detail"]


def test_one_price_takes_a_thread_and_a_heavy_place(new_api, monkeypatch):
    seen = []

    def watched(*arguments, **options):
        seen.append((threading.current_thread() is threading.main_thread(), new_api.service.heavy_requests))
        return pricer.price_legs(*arguments, **options)

    monkeypatch.setattr(on_grids, "price_legs", watched)
    new_api.price(MARKET, TOUCH, LOCAL, with_greeks=False)
    assert seen == [(False, 1)]
    new_api.service.heavy_requests = new_api.service.settings.max_heavy_requests
    problem_in(new_api.post("/v1/price", json={"market": MARKET, "trade": TOUCH, "model": LOCAL}), 503)
    new_api.price(MARKET, TOUCH)
