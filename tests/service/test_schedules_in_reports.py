"""Trades on a schedule in a book's risk, its scenarios and a day's profit."""

import pytest

from tests.desk_markets import BLACK_SCHOLES, quote, shifted
from tests.service.test_schedules import (
    ACCUMULATOR,
    DAYS,
    EVERY_KIND,
    KNOCK_OUT,
    STRIP,
    TARGET,
    TOUCH,
    VANILLA,
    flows,
    on,
    price,
)

NO_RATES = [quote(tenor, domestic_rate=0, foreign_rate=0) for tenor in ("ON", "1Y")]


def book(trades):
    return [
        trade | {"pair": "EURUSD", "id": str(number), "trade_date": "2026-03-16"}
        for number, trade in enumerate(trades)
    ]


def report(api, name, **body):
    response = api.post(
        f"/v1/portfolio/{name}", json=body | {"report_currency": "USD", "model": BLACK_SCHOLES}
    )
    assert response.status_code == 200, response.text
    assert response.json()["failed"] == 0
    return response.json()


def test_a_scenario_is_the_book_priced_on_the_moved_market(api):
    shocks = [{"type": "spot", "pair": "EURUSD", "shift": 0.01}, {"type": "atm", "shift": 0.02}]
    sent = on("03-19", 1.1, 1.08)
    reply = report(
        api,
        "scenarios",
        markets=[sent],
        trades=book(EVERY_KIND),
        scenarios=[{"name": "up", "shocks": shocks}],
    )
    later = shifted(sent, "atm", 0.02) | {"spot": 1.111}
    expected = sum(
        price(api, later, trade)["price"] - price(api, sent, trade)["price"] for trade in EVERY_KIND
    )
    assert reply["scenarios"][0]["pnl"] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("trade", EVERY_KIND)
def test_a_days_profit_across_two_fixings_counts_what_they_paid(api, trade):
    before, after = on("03-16", quotes=NO_RATES), on("03-19", 1.12, 1.08, quotes=NO_RATES)
    total = report(
        api, "pnl", before={"markets": [before], "trades": book([trade])}, after={"markets": [after]}
    )["total"]
    opening, closing = price(api, before, trade), price(api, after, trade)
    paid = sum(
        amount * (1.1 if code == "EUR" else 1) for _, code, amount, is_paid in flows(closing) if is_paid
    )
    assert total["pnl"] == pytest.approx(closing["price"] + paid - opening["price"], abs=0.02)
    # Spot and the quotes have not moved, so all is time, or else what the history adds to fixings at spot.
    at_spot = price(api, on("03-19", 1.1, 1.1, quotes=NO_RATES), trade)
    paid = sum(
        amount * (1.1 if code == "EUR" else 1) for _, code, amount, is_paid in flows(at_spot) if is_paid
    )
    assert total["time"] == pytest.approx(at_spot["price"] + paid - opening["price"], abs=2)
    assert total["time"] + total["events"] == pytest.approx(total["pnl"], abs=2)


def test_a_books_risk_has_their_delta_and_vega(api):
    sent = on("03-19", 1.1, 1.08)
    reply = report(api, "risk", markets=[sent], trades=book(EVERY_KIND), ladder_shifts=[0.01])
    greeks = [api.price(sent, trade, BLACK_SCHOLES)["greeks"] for trade in EVERY_KIND]
    assert reply["delta_by_currency"]["EUR"] == pytest.approx(sum(each["delta"] for each in greeks))
    assert sum(row["vega"] for row in reply["vega"]) == pytest.approx(
        0.01 * sum(each["vega"] for each in greeks)
    )


def test_a_strip_shows_the_barriers_and_expiries_of_its_dates(api):
    terms = {"type": "knock_out", "upper_barrier": 1.13}
    strip, alone = (
        report(api, "risk", markets=[on("03-16")], trades=book(trades), ladder_shifts=[0.01], expiry_days=7)
        for trades in ([STRIP | terms], [VANILLA | terms | {"expiry_date": day} for day in DAYS])
    )
    (barrier,), (expected,) = strip["barriers"], alone["barriers"]
    for name in ("value_jump", "delta_jump", "touch_probability"):
        assert barrier[name] == pytest.approx(expected[name])
    assert (barrier["trades"], expected["trades"]) == (1, 5)
    assert [(row["date"], row["notional"]) for row in strip["expiries"]] == [(DAYS[0], 1e6), (DAYS[1], 1e6)]


@pytest.mark.parametrize("trade", [ACCUMULATOR, KNOCK_OUT, TOUCH])
def test_a_barrier_on_fixings_jumps_as_it_will_at_the_next_one(api, trade):
    flat = [quote("1Y", domestic_rate=0, foreign_rate=0)]
    reply = report(
        api, "risk", markets=[on("03-16", quotes=flat)], trades=book([trade, TARGET]), ladder_shifts=[0.01]
    )
    (barrier,) = reply["barriers"]
    hit, near = (
        price(api, on("03-17", spot=spot, quotes=flat), trade)["price"] for spot in (1.13, 1.13 - 1e-8)
    )
    assert (barrier["value_jump"], barrier["later_value_jump"]) == (0, pytest.approx(hit - near, abs=1))
    chance = price(api, on("03-16", quotes=flat), TOUCH)["price"] / 5e5
    assert (barrier["touch_probability"], barrier["touch_probability_one_day"]) == pytest.approx(
        (chance, 0), abs=1e-4
    )
