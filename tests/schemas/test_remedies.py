"""Whoever does what a refusal says gets the price of the trade that was meant, by the oracle."""

import json
import math

import pytest

from tests.oracle_cases import eurusd, without_none
from tests.oracle_price import Oracle
from tests.sample_book import portfolio
from tests.service import problem_in

MARKET = eurusd()
CALL = {"type": "vanilla", "option": "call", "strike": 1.1, "expiry_years": 1, "notional": 2e6}
OUT = CALL | {"type": "knock_out", "upper_barrier": 1.3}
IN = OUT | {"type": "knock_in", "rebate": {"amount": 1e4, "pay_at": "expiry"}}
TOUCH = {
    "type": "one_touch",
    "upper_barrier": 1.2,
    "expiry_years": 1,
    "payout": 1e5,
    "payout_currency": "EUR",
}
BY_DELTA = without_none(CALL | {"option": "put", "strike": None, "strike_delta": 0.25})

# The trade that was meant, the slip, the words of the remedy, and the changes that those ask for.
# fmt: off
SLIPS = [
    (CALL, {"notional": 2.2e6, "notional_ccy": "USD"}, "Did you mean notional_currency?",
     {"notional_ccy": None, "notional_currency": "USD"}),
    (CALL, {"notional": 2.2e6, "currency": "USD"}, "only if it has no bearing",
     {"currency": None, "notional_currency": "USD"}),
    (CALL, {"notional": None, "notional_usd": 2.2e6}, "notional_currency set to USD",
     {"notional_usd": None, "notional": 2.2e6, "notional_currency": "USD"}),
    (CALL, {"strike": None, "strike_rate": 1.1}, "Send this as strike", {"strike_rate": None, "strike": 1.1}),
    (CALL, {"premium_currency": "EUR"}, "only if it has no bearing", {"premium_currency": None}),
    (TOUCH, {"premium_currency": "USD"}, "only if it has no bearing", {"premium_currency": None}),
    (CALL, {"notional": 1.7e6, "notional_currency": "GBP"}, "with the amount in that currency",
     {"notional": 2e6, "notional_currency": "EUR"}),
    (CALL, {"notional": None, "payout": 2e6}, "Send this as notional", {"payout": None, "notional": 2e6}),
    (TOUCH, {"payout": None, "notional": 1e5}, "Send this as payout", {"notional": None, "payout": 1e5}),
    (TOUCH, {"payout_currency": None, "notional_currency": "EUR"}, "Send this as payout_currency",
     {"notional_currency": None, "payout_currency": "EUR"}),
    (OUT, {"type": "vanilla"}, "its type is digital or knock_out", {"type": "knock_out"}),
    (CALL, {"type": "forward"}, "change the type", {"type": "vanilla"}),
    (OUT, {"type": "kiko", "knock_in": "lower"}, "change the type", {"type": "knock_out", "knock_in": None}),
    (CALL | {"side": "sell"}, {"side": None, "notional": -2e6}, "drop the sign and set side to sell",
     {"side": "sell", "notional": 2e6}),
    (IN | {"side": "sell"}, {"rebate": {"amount": -1e4}}, "Drop the sign", {"rebate": {"amount": 1e4}}),
    (IN, {"rebate": {"amount": 1e4, "pay_at": "hit"}}, "Set pay_at to expiry", {"rebate": IN["rebate"]}),
    (CALL, {"notional": math.nan}, "Send its real value", {"notional": 2e6}),
    (OUT, {"lower_barrier": 0}, "Leave the field out", {"lower_barrier": None}),
    (OUT, {"lower_barrier": -math.inf}, "Leave the field out", {"lower_barrier": None}),
    (BY_DELTA, {"strike_delta": 25}, "send 0.25", {"strike_delta": 0.25}),
    (BY_DELTA, {"strike_delta": -25}, "a 25-delta put is 0.25", {"strike_delta": 0.25}),
    (CALL, {"expiry_years": 365}, "for 365 days, send 1.", {"expiry_years": 1}),
    (OUT, {"window": {"end_years": 1.01}}, "Leave its end out", {"window": {}}),
    (OUT | {"monitoring": "expiry"}, {"monitoring": None, "window": {"start_years": 1}},
     "monitoring: expiry in place of the window", {"window": None, "monitoring": "expiry"}),
    (OUT | {"window": {"start_years": 0.5}}, {"touched": ["upper"]}, "remove touched", {"touched": None}),
    (CALL, {"pair": "EURUDS"}, "the pair", {"pair": "EURUSD"}),
]
# fmt: on


@pytest.mark.parametrize(("meant", "slip", "words", "remedy"), SLIPS, ids=[each[2] for each in SLIPS])
def test_a_trades_remedy_leads_to_the_price_that_was_meant(api, meant, slip, words, remedy):
    sent = without_none(meant | {"pair": "EURUSD"} | slip)
    alone = api.post("/v1/price", content=json.dumps({"market": MARKET, "trade": sent}))
    assert words in problem_in(alone, 422)["errors"][0]["message"]
    in_book = api.post("/v1/portfolio", content=json.dumps({"markets": [MARKET], "trades": [sent]}))
    assert words in in_book.json()["results"][0]["error"]["message"]
    mended = api.price(MARKET, without_none(sent | remedy), with_greeks=False)
    assert mended["price"] == pytest.approx(Oracle(MARKET, meant).price(), rel=1e-6)


def test_another_quote_is_not_taken_for_a_slip_of_the_finger(api):
    market = eurusd(rr15=-0.015)
    assert "Did you mean" not in api.refusal("/v1/price", {"market": market, "trade": CALL})["detail"]


def test_a_value_date_is_not_taken_for_the_expiry(api):
    market = MARKET | {"valuation_date": "2026-03-10"}
    forward = {"type": "forward", "strike": 1.1}
    sent = {"market": market, "trade": forward | {"value_date": "2026-06-15"}}
    assert "Send this as delivery_date" in api.refusal("/v1/price", sent)["detail"]
    mended = api.price(market, forward | {"delivery_date": "2026-06-15"})
    assert mended["price"] == pytest.approx(
        api.price(market, forward | {"expiry_date": "2026-06-11"})["price"]
    )


def test_a_books_remedies_lead_to_its_total(api):
    gbpchf, link = MARKET | {"pair": "GBPCHF"}, MARKET | {"pair": "USDCHF", "spot": 0.9}
    trades = [CALL | {"pair": "EURUSD"}, CALL | {"pair": "GBPCHF"}]
    book = portfolio(api, trades, [MARKET], report_currency="USD")
    assert "no market for GBPCHF. Add one" in book["results"][1]["error"]["message"]
    book = portfolio(api, trades, [MARKET, gbpchf], report_currency="USD")
    assert "Add a market such as CHF against USD" in book["warnings"][0]["message"]
    book = portfolio(api, trades, [MARKET, gbpchf, link], report_currency="USD")
    expected = Oracle(MARKET, CALL).price() + Oracle(gbpchf, CALL).price() / 0.9
    assert book["grand_total"]["price"] == pytest.approx(expected)
