"""Requests whose answers come from numerical integration of the method, not from closed forms."""

import json
from pathlib import Path

import pytest

CASES = [
    pytest.param(json.loads(line), id=f"{path.stem}-{number}")
    for path in sorted((Path(__file__).parent.parent / "reference").glob("*.jsonl"))
    for number, line in enumerate(path.read_text().splitlines(), 1)
]


@pytest.mark.parametrize("case", CASES)
def test_agrees_with_numerical_integration(api, case):
    market, trade, expected = case["request"]["market"], case["request"]["trade"], case["expected"]
    reply = api.price(**case["request"])

    spot, vol, root = market["spot"], market["quotes"][0]["atm"], trade["expiry_years"] ** 0.5
    pays_cash = trade["type"] in ("digital", "one_touch", "no_touch")
    unit = 1.0 if pays_cash and trade.get("payout_currency") != market["pair"][:3] else spot
    assert reply["black_scholes"] == pytest.approx(expected["black_scholes"], abs=1e-9 * unit)
    assert reply["price"] == pytest.approx(expected["price"], abs=1e-9 * unit)
    if "gamma" in expected:
        assert reply["explain"]["gamma"] == pytest.approx(expected["gamma"], abs=1e-7)

    # A Greek is judged by the money that it stands for, over one natural move of its inputs.
    size, step = unit * (1.0 if pays_cash else vol * root), spot * vol * root
    moves = {"delta": step, "gamma": step**2, "vanna": step * vol, "volga": vol**2}
    moves |= {"rho_domestic": vol / root, "rho_foreign": vol / root}
    for name, value in expected.get("greeks", {}).items():
        room = 1e-3 * abs(value) + 2e-4 * size / moves.get(name, vol)
        assert reply["greeks"][name] == pytest.approx(value, abs=room), name
