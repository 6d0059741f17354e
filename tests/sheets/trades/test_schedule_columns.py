"""Trades on a schedule and Americans, under our own columns."""

import csv
import io

import pytest

from tests.sample_book import portfolio, reply_in, upload
from tests.service.test_schedules import (
    ACCUMULATOR,
    AMERICAN,
    AVERAGE,
    DAYS,
    FLEXIBLE,
    KNOCK_OUT,
    TARGET,
    VANILLA,
)

MARKETS = (
    "pair,spot,valuation_date,expiry_tenor,atm,rr25,bf25,domestic_rate,foreign_rate\n"
    "EURUSD,1.1,2026-03-19,1Y,0.1,-0.01,0.003,0.04,0.02\n"
)
QUOTE = {
    "expiry_tenor": "1Y",
    "atm": 0.1,
    "rr25": -0.01,
    "bf25": 0.003,
    "domestic_rate": 0.04,
    "foreign_rate": 0.02,
}
MARKET = {"pair": "EURUSD", "spot": 1.1, "valuation_date": "2026-03-19", "quotes": [QUOTE]}
PAST, MONTHLY = {"past_fixings": [1.11, 1.08]}, {"every": "1M", "count": 3}
TRADES = [
    TARGET | PAST | {"knock_in_level": 1.06, "settlement_currency": "EUR"},
    TARGET | PAST | {"strike": 1.08},
    TARGET
    | {
        "target": None,
        "target_count": 2,
        "last_payment": "none",
        "schedule": MONTHLY,
        "trade_date": "2026-03-02",
    },
    ACCUMULATOR | {"schedule": MONTHLY | {"first_date": "2026-04-15"}},
    AVERAGE | {"schedule": {"years": [-0.1, 0.1, 0.25]}, "past_fixings": [1.12]},
    KNOCK_OUT | PAST,
    VANILLA | {"strip": {"dates": DAYS[2:]}},
    VANILLA | {"strip": MONTHLY},
    AMERICAN,
    AMERICAN | {"exercise": "european"},
    FLEXIBLE | {"window": {"start_date": "2026-05-01"}},
]
TRADES = [{name: value for name, value in each.items() if value} | {"pair": "EURUSD"} for each in TRADES]


def as_sheet(trades, between="; "):
    def cells(trade):
        for name, value in trade.items():
            for field, each in value.items() if isinstance(value, dict) else [("", value)]:
                yield (
                    f"{name}.{field}".strip("."),
                    between.join(map(str, each)) if isinstance(each, list) else each,
                )

    rows, text = [dict(cells(trade)) for trade in trades], io.StringIO()
    writer = csv.DictWriter(text, list({name: None for row in rows for name in row}))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


@pytest.mark.parametrize("between", ["; ", " ", ", "])
def test_a_sheet_gives_what_json_does(api, between):
    expected = portfolio(api, TRADES, [MARKET], model={"type": "black_scholes"}, with_greeks=False)["results"]
    reply = reply_in(
        upload(
            api, as_sheet(TRADES, between), MARKETS, model='{"type": "black_scholes"}', with_greeks="false"
        )
    )
    assert [each.get("error") for each in reply["results"]] == [None] * len(TRADES)
    assert [(each["price"], each["warnings"]) for each in reply["results"]] == [
        (each["price"], each["warnings"]) for each in expected
    ]


def test_a_file_of_results_names_each_rows_model(api):
    text = upload(api, as_sheet([TRADES[4], TRADES[7]]), MARKETS, accept="text/csv", with_greeks="false").text
    rows = csv.DictReader(io.StringIO(text.lstrip("\ufeff")))
    assert [(row["model"], row["model_source"]) for row in rows] == [
        ("local_stochastic_vol", "default"),
        ("vanna_volga", "default"),
    ]


def test_a_table_with_no_schedule_may_have_its_own_column_called_target(api):
    (result,) = reply_in(upload(api, as_sheet([TRADES[-2] | {"Target": "Q3"}]), MARKETS))["results"]
    assert result["price"] > 0


def test_a_count_that_is_not_whole_fails_its_row(api):
    (result,) = reply_in(
        upload(api, as_sheet([TRADES[3] | {"schedule": {"every": "1M", "count": 2.5}}]), MARKETS)
    )["results"]
    assert (result["error"]["field"], "whole number" in result["error"]["message"]) == (
        "trades[0].schedule.count",
        True,
    )
