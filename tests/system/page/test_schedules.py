"""The ticket's products on a schedule, held to the same trades written as JSON."""

import pytest
from playwright.sync_api import expect

from tests.system.page.driver import PHONE, answer, number_in

MONTHLY = {"every": "1M", "count": 6}


@pytest.fixture
def flat(plain):
    """Under Black-Scholes, which prices a schedule quickly."""
    plain.unfold("model")
    plain.enter({"Model": "Black-Scholes"})
    return plain


def test_a_target_forward_is_solved_for_zero_cost_with_its_fixings_on_a_phone(plain, server):
    plain.page.set_viewport_size(PHONE)
    plain.enter(
        {"Structure": "Target forward, to buy EUR", "Target": "0.1", "Last gain paid": "Up to the target"}
    )
    request = plain.priced()
    trade = {"type": "target_forward", "option": "call", "strike": plain.figure("solved"), "notional": 10e6}
    trade |= {"schedule": MONTHLY, "target": 0.1, "last_payment": "capped", "leverage": 2}
    (leg,) = answer(server, {"market": request["market"], "trades": [trade]}, with_greeks=False)["legs"]
    assert leg["price"] == pytest.approx(0, abs=500)  # the strike is shown to six figures
    expect(plain.page.locator("#priced")).to_contain_text(
        "target forward on EUR 10m each, target 0.1, last gain capped, leverage 2 · Local-stochastic"
    )
    rows = [row.split("\t")[2:] for row in plain.settles("fixings").locator("tbody tr").all_inner_texts()]
    for (alive, forward, _), fixing in zip(rows, leg["fixings"], strict=True):
        assert number_in(alive) == pytest.approx(100 * fixing["probability_alive"], abs=0.06)
        assert number_in(forward) == pytest.approx(fixing["forward"], abs=1e-4)
    assert number_in(rows[-1][0]) < 90
    band = plain.settles("model-risk")
    expect(band.get_by_role("button")).to_contain_text(["Local vol", "Local-stochastic"])
    expect(band).not_to_contain_text("Vanna-Volga")
    assert plain.fits_its_width()
    assert plain.cut_off("#fixings .scrolls") == []


def test_an_accumulators_leverage_is_solved_and_an_average_takes_listed_dates(flat, server):
    flat.enter({"Product": "Accumulator", "Strike": "1.07", "Upper barrier": "1.12"})
    flat.press("Solve Leverage")
    request = flat.priced()
    (trade,) = request["trades"]
    assert (trade["schedule"], trade["leverage"]) == (MONTHLY, pytest.approx(flat.figure("solved"), rel=1e-5))
    assert answer(server, request, with_greeks=False)["total"]["price"] == pytest.approx(0, abs=1)

    flat.enter({"Product": "Average", "Option": "Forward", "Fixings": "15jan, 16feb", "Strike": "spot"})
    assert flat.priced()["trades"] == [
        {"type": "average", "side": "buy", "strike": 1.085, "notional": 10e6, "notional_currency": "EUR"}
        | {"schedule": {"dates": ["2027-01-15", "2027-02-16"]}}
    ]
    expect(flat.page.locator("#priced")).to_contain_text("1.0850 average forward on EUR 10m")
    flat.enter({"Fixings": "600x1D"})
    flat.enter({"Strike": "1.08"})
    expect(flat.error_at(flat.field("Fixings"))).to_contain_text("520")


def test_a_schedule_as_the_expiry_makes_a_strip_with_one_zero_cost_strike(flat, server):
    flat.enter({"Structure": "Forward extra, to buy EUR", "Expiry, leg 1": "3x1M"})
    request = flat.priced()
    singles = [
        {name: trade[name] for name in trade if name != "strip"} | {"expiry_tenor": tenor}
        for trade in request["trades"]
        for tenor in ("1M", "2M", "3M")
    ]
    assert answer(server, request, trades=singles)["total"]["price"] == pytest.approx(0, abs=1)
    expect(flat.settles("fixings").locator("tbody tr")).to_have_count(6)
    for fold in ("pictures", "details", "smile"):
        flat.unfold(fold)
    for card in ("ladder", "details", "smile", "model-risk"):
        flat.settles(card)
    expect(flat.page.locator("#details")).to_contain_text("as a share of one date's amount")


def test_a_shared_barrier_on_fixings_shares_the_fixing_that_hit_it(flat):
    flat.enter({"Structure": "Knock-out forward, to buy EUR", "Strike, leg 1": "1.08"})
    flat.press("More terms")
    flat.enter({"Watched, leg 1": "On the fixings", "Expiry, leg 1": "15oct26, 15jan27"})
    flat.enter({"Upper barrier, leg 1": "1.12", "Past fixings, leg 1": "1.13"})
    assert [trade["past_fixings"] for trade in flat.priced()["trades"]] == [[1.13], [1.13]]
    assert flat.figure("premium") == 0


def test_a_target_forward_that_has_reached_its_target_has_no_dates_to_come(flat):
    flat.press("More terms")
    flat.enter({"Product": "Target forward", "Fixings": "15oct26, 15jan27", "Strike": "1.05"})
    flat.enter({"Target": "0.05", "Past fixings": "1.12"})
    expect(flat.settles()).to_contain_text("0.0000% EUR")
    expect(flat.page.locator("#leg-1-expiry-echo")).to_have_text("No dates to come")
    expect(flat.settles("fixings").locator("tbody tr")).to_have_text(["None"])
    flat.settles("model-risk")
    for fold, card in (("details", "details"), ("pictures", "ladder")):
        flat.unfold(fold)
        flat.settles(card)
