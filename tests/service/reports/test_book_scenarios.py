"""A book's scenarios, against markets that are moved by hand."""

import pytest

from tests.report_books import CALL, EURUSD, MARKETS, TRADES, report, shifted, value, with_currencies
from tests.service import InProcess, codes, problem_in

PATH, BOOK = "/v1/portfolio/scenarios", {"markets": MARKETS, "trades": TRADES[:5], "report_currency": "USD"}


def shock(kind, shift, **more):
    return {"type": kind, "shift": shift, **more}


def one(*shocks, **more):
    return [{"name": "one", "shocks": list(shocks), **more}]


@pytest.mark.parametrize(
    ("shocks", "markets"),
    [
        ([shock("spot", 0.03, pair="USDJPY")], with_currencies(MARKETS, JPY=1 / 1.03)),
        ([shock("spot", 0.03, pair="JPYUSD")], with_currencies(MARKETS, JPY=1.03)),
        (
            [shock("spot", 0.03, pair="USDJPY"), shock("spot", 0.0, pair="EURJPY")],
            [each | {"spot": each["spot"] * (1.03 if each["pair"] == "USDJPY" else 1)} for each in MARKETS],
        ),
        (
            [shock("atm", 0.01, pair="EURUSD", expiry_tenor="12M")],
            shifted(MARKETS, "atm", 0.01, "EURUSD", "1Y"),
        ),
        ([shock("rr25", 0.002, pair="JPYUSD")], shifted(MARKETS, "rr25", -0.002, "USDJPY")),
        ([shock("rate", 0.01, currency="MXN")], shifted(MARKETS, "domestic_rate", 0.01, "USDMXN")),
    ],
)
def test_a_scenario_is_the_book_on_other_markets(api, shocks, markets):
    (result,) = report(api, "scenarios", scenarios=one(*shocks))["scenarios"]
    assert result["pnl"] == pytest.approx(value(api, markets) - value(api), abs=1e-4)


def test_a_day_that_passes_is_theta(api):
    (result,) = report(api, "scenarios", trades=[CALL], scenarios=one(days=1))["scenarios"]
    assert result["pnl"] == pytest.approx(api.price(EURUSD, CALL)["risk"]["theta_per_day"]["amount"])


def test_var_is_the_kth_worst_loss_and_its_trades_add_up(api):
    cash = [{"pair": "EURUSD", "type": "cash", "currency": "EUR", "amount": size} for size in (3e6, 1e6)]
    cash[0]["tags"] = {"desk": "A"}
    falls = [{"name": str(n), "shocks": [shock("spot", -n / 1000, currency="EUR")]} for n in range(100)]
    asked = {
        "markets": [EURUSD],
        "trades": cash,
        "scenarios": falls,
        "group_by": ["desk"],
        "with_trades": True,
    }
    assert report(api, "scenarios", **asked, confidence=0.99)["worst_scenarios"] == ["99"]
    reply = report(api, "scenarios", **asked, confidence=0.97)
    assert [reply["var"], reply["expected_shortfall"]] == pytest.approx([4.34e6 * 0.097, 4.34e6 * 0.098])
    for parts in (reply["worst_trades"], reply["groups"]):
        assert [each["var"] for each in parts] == pytest.approx([0.75 * reply["var"], 0.25 * reply["var"]])
    assert reply["scenarios"][10]["by_trade"] == pytest.approx([-32550, -10850])


@pytest.mark.parametrize(
    ("sent", "field"),
    [
        (shock("spot", 0.01, currency="ZAR"), "currency"),
        (shock("spot", 0.01, pair="GBPJPY"), "pair"),
        (shock("atm", 0.01, expiry_tenor="5M"), "expiry_tenor"),
        (shock("atm", 0.01, expiry_tenor="soon"), "expiry_tenor"),
        (shock("spot", -5, pair="EURUSD"), "shift"),
        (shock("rate", 0.01), "currency"),
    ],
)
def test_a_shock_that_cannot_be_meant_is_refused(api, sent, field):
    refusal = api.refusal(PATH, BOOK | {"scenarios": one(sent)})
    assert refusal["errors"][0]["field"] == f"scenarios[0].shocks[0].{field}"


def test_a_volatility_is_floored_and_a_percentage_warns(api):
    reply = report(api, "scenarios", trades=[CALL], scenarios=one(shock("atm", -1)))
    assert {"volatility_floored", "unusual_quote"} <= set(codes(reply))
    assert reply["scenarios"][0]["pnl"] == pytest.approx(-reply["base"])  # The call is out of the money.


def test_a_market_that_fails_in_a_scenario_is_named_and_the_var_says_so(api):
    scenarios = one(shock("rr25", 0.08, pair="EURUSD"))
    reply = report(api, "scenarios", trades=[CALL, CALL | {"id": "b"}], scenarios=scenarios, confidence=0.5)
    (failure,) = reply["scenarios"][0]["failed"]
    assert (failure["ids"], failure["field"][:10]) == (["#1", "b"], "markets[0]")
    assert {"partial_scenario", "partial_var"} <= set(codes(reply))


def test_every_scenario_counts_as_work(warm, tmp_path):
    days = [{"name": str(count), "days": count} for count in range(100)]
    with InProcess(tmp_path, max_work=10_000) as api:
        assert api.post(PATH, json=BOOK | {"scenarios": days[:2]}).is_success
        assert problem_in(api.post(PATH, json=BOOK | {"scenarios": days}), 422)["code"] == "limit_exceeded"
