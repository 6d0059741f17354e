"""The options can cover any sheet: they name a column by its letter, and give the fields that it lacks."""

import pytest

import vv_pricer as vv
from tests.sample_book import MARKETS_CSV, TRADES_CSV, reply_in, upload
from tests.service import codes
from tests.sheets.desk import dry_run, saved, trades_read, workbook

MARKET = {"pair": "USDJPY", "spot": "150", "valuation_date": "2026-03-16"}
RATES = {"domestic_rate": "1%", "foreign_rate": "4%"}
TWO_AMOUNTS = "Pair,Product,Strike,Expiry,Amount,Amount,\nEURUSD,Call,1.1,1Y,5,7,9"


@pytest.mark.parametrize(
    "options",
    [
        {"ignore_columns": "F,G,H,I"},
        {"ignore_columns": "markets!F, column G"},
        {"mapping": "A=ignore; B=ignore; C=ignore; D=ignore"},
    ],
    ids=str,
)
def test_a_letter_names_one_of_two_blocks(api, options):
    """The calls and puts of the second block give the same quotes as the first."""
    trades = (
        "id,pair,type,option,strike,expiry_tenor,notional,side,cut\n1,USDJPY,vanilla,call,150,3M,5,sell,ny"
    )
    reply = dry_run(api, saved("side_by_side_markets.csv"), trades, **MARKET, **RATES, **options)
    (quote,) = reply["markets"][0]["quotes"]
    assert (reply["ok"], quote["atm"], quote["rr25"], quote["bf25"]) == (True, 0.12, 0.02, 0.004)
    assert all(column["field"] for column in reply["tables"][-1]["columns"])


@pytest.mark.parametrize(
    ("options", "notional"),
    [
        ({"ignore_columns": "trades!E, trades!G"}, 7),
        ({"mapping": "F=ignore; G=ignore; E=Notional (m)"}, 5e6),
        ({"mapping": "Amount=ignore; G=notional"}, 9),
        ({"mapping": "Amount=ignore; trades!F=notional; trades!F: 7=8; trades!G=ignore"}, 8),
    ],
    ids=str,
)
def test_a_letter_names_a_repeated_or_blank_heading(api, options, notional):
    assert trades_read(api, TWO_AMOUNTS, **options)[0]["notional"] == notional


def test_a_letter_counts_from_the_sheets_first_column(api):
    rows = [[None, None, *line.split(",")[:6]] for line in TWO_AMOUNTS.splitlines()]
    assert trades_read(api, workbook(Deals=rows), ignore_columns="Deals!G")[0]["notional"] == 7


def test_a_heading_comes_before_a_letter_and_a_doubtful_letter_stops(api):
    sheet = "Pair,Product,X,Expiry,B\nEURUSD,Call,1.1,1Y,5"
    assert trades_read(api, sheet, mapping="X=strike; B=notional")[0]["notional"] == 5
    problem = dry_run(api, MARKETS_CSV, TRADES_CSV, ignore_columns="C")["problems"][0]
    assert "markets!C or trades!C" in problem["message"]


def test_an_option_gives_a_quote_its_tenor(api):
    reply = dry_run(
        api,
        saved("tenor_in_heading_markets.csv"),
        pair="USDCAD",
        valuation_date="2026-03-16",
        mapping="FWD3M=forward; RR25D3M=rr25; BF25D3M=bf25",
        market_fields="tenor=3M",
    )
    quote = {"expiry_tenor": "3M", "forward": 1.373, "atm": 0.16, "rr25": -0.027, "bf25": 0.004}
    assert (reply["problems"], reply["markets"][0]["quotes"]) == ([], [quote | {"foreign_rate": 0.005}])


def test_an_option_gives_the_trades_what_their_sheet_lacks(api, tmp_path):
    whole = "Pair,Strike,Trade Date,Product,Expiry,Side,Amount\n" + "".join(
        f"EURUSD,{strike},2026-02-16,Call,3M,Sell,2m\n" for strike in (1.1, 1.12)
    )
    lacking = "\n".join(",".join(line.split(",")[:3]) for line in whole.splitlines())
    expected = [each["price"] for each in reply_in(upload(api, whole))["results"]]
    reply = reply_in(upload(api, lacking, trade_fields="product=Call; expiry=3M; side=Sell; amount=2m"))
    assert [each["price"] for each in reply["results"]] == expected
    (tmp_path / "book.csv").write_text(MARKETS_CSV + lacking)
    fields = {"product": "Call", "expiry": "3M", "side": "Sell", "amount": 2e6}
    assert [
        each.price for each in vv.price_book(tmp_path / "book.csv", trade_fields=fields).results
    ] == expected


def test_a_sheets_own_column_comes_before_the_option(api):
    reply = reply_in(upload(api, trade_fields="expiry=1W"))
    assert (reply["results"], codes(reply)) == (reply_in(upload(api))["results"], ["option_unused"])


@pytest.mark.parametrize(
    ("rates", "named", "unnamed"),
    [("4%,abc", "EUR", "USD"), ("abc,2%", "USD", "EUR"), ("4%,900%", "EUR", "USD")],
)
def test_an_error_says_which_of_two_rates(api, rates, named, unnamed):
    sheet = f"pair,spot,date,tenor,atm,USD Rate,EUR Rate\nEURUSD,1.085,2026-03-16,1Y,8%,{rates}"
    message = dry_run(api, sheet)["problems"][0]["message"]
    assert (f"'{named} Rate'" in message, f"'{unnamed} Rate'" in message) == (True, False)


def test_an_error_says_which_of_two_amounts(api):
    sheet = "Pair,Product,Strike,Expiry,EUR Amount,USD Amount\nEURUSD,Call,1.1,1Y,100,abc"
    assert "('USD Amount')" in reply_in(upload(api, sheet))["results"][0]["error"]["message"]
