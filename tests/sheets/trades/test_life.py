"""A blotter's dates, premium and settlement, each held to the same trade written as JSON."""

import random

import pytest

from app.schemas.limits import Limits
from app.schemas.sheet_options import SheetOptions
from app.sheets.reader import read_book
from app.sheets.trades import row_translator
from tests.sample_book import MARKETS_CSV, portfolio, reply_in, upload
from tests.service import codes
from tests.sheets.desk import result_of, saved, sheet_of, trades_read

CALL = {"Pair": "EURUSD", "Product": "Call", "Strike": "1.1", "Expiry": "2026-06-15"}
AS_JSON = {"pair": "EURUSD", "type": "vanilla", "option": "call", "strike": 1.1, "expiry_date": "2026-06-15"}
FORWARD = {"type": "forward", "option": None, "expiry_date": None, "delivery_date": "2026-03-17"}
BY_VALUE = {"Expiry": None, "Value Date": "17-Mar-2026"}
DEALT, DEALT_JSON = {"Trade Date": "13-Mar-2026"}, {"trade_date": "2026-03-13"}
PREMIUM = {"amount": 8500, "currency": "EUR"}
NOT_AN_OPTION = dict.fromkeys(("option", "strike", "expiry_date"))
HISTORY = b"""pair,date,high,low
EURUSD,2026-03-11,1.075,1.07
EURUSD,2026-03-12,1.09,1.07
EURUSD,2026-03-13,1.09,1.084"""

READ = [
    (DEALT | {"Expiry": "3M"}, DEALT_JSON | {"expiry_date": None, "expiry_tenor": "3M"}, []),
    ({"Value Date": "2026-12-17"}, {"delivery_date": "2026-12-17"}, []),
    ({"Settlement": "2026-12-17"}, {"delivery_date": "2026-12-17"}, []),
    ({"Value Date": "2026-03-18"}, {}, []),
    ({"Value Date": "soon", "Delivery Date": "tbd"}, {}, ["value_date"]),
    ({"Trade Date": "03/02/2026"}, {}, ["trade_date"]),
    ({"Trade Date": "2026-07-01"}, {}, ["trade_date"]),
    ({"Trade Date": "2026-03-17"}, {}, ["trade_date"]),
    (DEALT | {"Strike": "ATMF"}, {"strike": None, "strike_at": "forward"}, ["trade_date"]),
    (BY_VALUE | {"Product": "FX Spot"}, FORWARD, []),
    (BY_VALUE | {"Product": "Swap"}, FORWARD, []),
    (
        {"Product": "NDF", "Expiry": None, "Fixing Date": "2026-06-15", "Settle Ccy": "EUR"},
        {"type": "forward", "option": None, "settlement": "cash", "settlement_currency": "EUR"},
        [],
    ),
    ({"Product": "NDF"}, {"type": "forward", "option": None, "settlement": "cash"}, ["settlement"]),
    ({"Settlement": "Deliverable", "Settlement Ccy": "USD"}, {"settlement": "physical"}, []),
    (DEALT | {"Premium": "(8.5k)", "Ccy": "EUR"}, DEALT_JSON | {"deal_premium": PREMIUM}, []),
    (
        {"Premium (EUR)": "8500", "Value Date": "2026-03-18"},
        {"deal_premium": PREMIUM | {"date": "2026-03-18"}},
        [],
    ),
    (DEALT | {"Premium": "8500"}, DEALT_JSON | {"deal_premium": {"amount": 8500}}, ["deal_premium"]),
    *(
        (
            DEALT | {"Notional": str(size), "Premium": f"USD {paid}"},
            DEALT_JSON | {"notional": size, "deal_premium": {"amount": paid, "currency": "USD"}},
            ["deal_premium"] * is_a_rate,
        )
        for size, paid, is_a_rate in [
            (10**7, 0.0125, True),
            (10**7, 1.25, True),
            (10**6, 850, True),
            (10**8, 5000, False),
            (50_000, 600, False),
        ]
    ),
    ({"Premium": "EUR 8500"}, {}, ["deal_premium"]),
    (DEALT | {"Premium": "GBP 8500"}, DEALT_JSON, ["deal_premium"]),
    (
        {"deal_premium.amount": "8500", "deal_premium.currency": "EUR", "deal_premium.date": "2026-03-18"},
        {"deal_premium": PREMIUM | {"date": "2026-03-18"}},
        [],
    ),
    (
        {"tags.Book": "Sell", "tags.type": "007", "tags.a.b": "x"},
        {"tags": {"Book": "Sell", "type": "007", "a.b": "x"}},
        [],
    ),
    (
        {"cut_time.time": "9:15", "cut_time.zone": "Asia/Seoul"},
        {"cut_time": {"time": "09:15", "zone": "Asia/Seoul"}},
        [],
    ),
    ({"Cut": "PTAX"}, {"cut": "sao_paulo"}, []),
    (
        {
            "Product": "cash",
            "Strike": "",
            "Expiry": "",
            "payout_currency": "",
            "payout": "",
            "currency": "EUR",
            "amount": "5",
        },
        NOT_AN_OPTION | {"type": "cash", "currency": "EUR", "amount": 5},
        [],
    ),
    (
        {"Product": "KIKO Call", "KI": "1.05", "KO": "1.2", "Rebate": "5", "Status": "Live"},
        {
            "type": "kiko",
            "knock_in": "lower",
            "lower_barrier": 1.05,
            "upper_barrier": 1.2,
            "rebate": {"amount": 5},
        },
        [],
    ),
]


@pytest.mark.parametrize(("cells", "terms", "warned"), READ, ids=str)
def test_a_row_is_read_as_its_json(api, cells, terms, warned):
    sheet, trade = sheet_of(CALL | cells), {name: each for name, each in (AS_JSON | terms).items() if each}
    assert trades_read(api, sheet) == [trade]
    result = result_of(api, sheet)
    (expected,) = portfolio(api, [trade])["results"]
    of_sheet = [code for code in dict.fromkeys(codes(result)) if code not in codes(expected)]
    assert (result["price"], of_sheet) == (expected["price"], warned)


def test_a_late_value_date_is_the_delivery(api):
    (result,) = reply_in(upload(api, saved("late_value_date.csv")))["results"]
    assert (result["expiry_date"], result["delivery_date"]) == ("2026-06-15", "2026-12-17")


def test_the_history_places_a_lone_barrier_and_overrules_a_stale_status(api):
    """Spot is 1.085. It was below 1.08 on the 11th, on both sides on the 12th, and above on the 13th."""
    rows = [("11", ""), ("12", ""), ("13", ""), ("10", ""), ("11", "Live")]
    sheet = "Pair,Product,Barrier,Expiry,Trade Date,Status\n" + "".join(
        f"EURUSD,OT,1.08,2026-06-15,2026-03-{day},{status}\n" for day, status in rows
    )
    files = {"markets": MARKETS_CSV.encode(), "trades": sheet.encode(), "history": HISTORY}
    results = reply_in(api.post("/v1/portfolio/csv", files=files))["results"]
    assert ["assumed_barrier_side" in codes(each) for each in results] == [False, True, False, True, False]
    assert results[0]["events"] == results[4]["events"] == [{"date": "2026-03-12", "type": "hit_upper"}]
    assert results[2]["status"] == "live"


def test_a_premium_in_pips_warns_on_its_own_row_among_rows_of_one_kind(api):
    sheet = "Pair,Product,Strike,Expiry,Trade Date,Notional,Premium,Premium Ccy\n" + "".join(
        f"EURUSD,Call,1.1,2026-06-15,2026-03-13,{cells},USD\n"
        for cells in ("1000000,12500", "1000000,125", "10000,125", "2000000,125", "1000000,")
    )
    results = reply_in(upload(api, sheet))["results"]
    assert ["deal_premium" in codes(each) for each in results] == [False, True, False, True, False]


def random_blotter():
    draw = random.Random(1)
    cells = {
        "Trade Date": ["2026-03-11", "2026-03-13", "2026-03-02", "2026-03-03"] * 3
        + ["2026-03-16", "2026-07-01", ""],
        "Expiry": ["2026-06-15", "2026-09-15", "3M", "6M"],
        "Value Date": ["2026-03-04", "2026-03-18", "2026-06-17", "2026-12-17", "2026-12-18", "2026-12-19"],
        "Premium": ["100", "200", "300", "-400"],
        "tags.book": ["a", "b"],
        "B/S": ["B", "S"],
    }
    products = ["Call,1.1,,", "Fwd,1.1,,", "OT,,1.08,", "RKO Call,1.1,1.2,5", "RKO Call,1.1,1.3,6"]
    lines = (
        ",".join(["EURUSD,EUR", draw.choice(products), *map(draw.choice, cells.values())])
        for _ in range(1000)
    )
    return "\n".join([",".join(["Pair,Premium Ccy,Product,Strike,Barrier,Rebate", *cells]), *lines]).encode()


def test_rows_with_their_own_dates_follow_their_kind_and_read_as_they_would_alone(api, monkeypatch):
    sheet = random_blotter()
    files = {"markets": MARKETS_CSV.encode(), "trades": sheet, "history": HISTORY}
    (batch,) = read_book(files["markets"], sheet, SheetOptions(), Limits())[1].chunks
    assert len(batch.firsts) < len(batch) / 2
    following = api.post("/v1/portfolio/csv?with_cash_flows=true", files=files).json()
    monkeypatch.setattr(row_translator, "COVERED_FIELDS", frozenset())
    assert following == api.post("/v1/portfolio/csv?with_cash_flows=true", files=files).json()
    assert following["priced"] > 900  # a few forwards are dealt after their value date
