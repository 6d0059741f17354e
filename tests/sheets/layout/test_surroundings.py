"""What titles, stray columns and second sheets say of a book. Prices are held to the same trade as JSON."""

import io
from datetime import date

import openpyxl
import pytest

from app.sheets.results.workbook_writer import XLSX
from tests.sample_book import MARKETS_CSV, portfolio, reply_in, upload
from tests.service import codes
from tests.sheets.desk import dry_run, workbook

HEADER, LINE = "Pair;Call/Put;Strike;Expiry;Notional", "EURUSD;Call;1.1;2026-09-24;"
AS_JSON = {"pair": "EURUSD", "type": "vanilla", "option": "call", "strike": 1.1, "expiry_date": "2026-09-24"}
BARRIER = "Pair;Product;Strike;Barrier;Expiry;Notional;{}\nEURUSD;KO Call;1.09;1.18;6M;1m;{}"
DAY = {"pair": "EURUSD", "spot": "1.085", "valuation_date": "2026-03-16"}
RATES = {"domestic_rate": "4.3%", "foreign_rate": "2%"}


def prices_in(reply):
    return [result["price"] for result in reply["results"]]


@pytest.mark.parametrize(
    ("sheet", "changes"),
    [
        (f"Amounts in thousands\n{HEADER}\n{LINE}2000", {}),
        (f"# notionals in EUR m\n{HEADER}\n{LINE}2", {}),
        (f"FX options (notionals in USD millions)\n{HEADER}\n{LINE}2.2", {}),
        (f"Figures in USD\n{HEADER}\n{LINE}2m", {}),
        (f"Amounts in USD\n{HEADER};Notional Ccy\n{LINE}2m;EUR", {}),
        (f"{HEADER}\n;;;;(USD m)\n{LINE}2.2", {}),
        (f"Premiums in thousands\n{HEADER}\n{LINE}2000000", {}),
        (f"Sold options\n{HEADER};Side\n{LINE}2m;S", {"side": "sell"}),
        (f"{HEADER};C/P Ccy\n{LINE}2m;USD", {"option": "put"}),
        (f"{HEADER};Entered\n{LINE}2m;2025-10-15", {}),
        (
            f"{HEADER};Product;Barrier\n{LINE}2m;DKO;1.00 - 1.18",
            {"type": "knock_out", "lower_barrier": 1.0, "upper_barrier": 1.18},
        ),
    ],
)
def test_it_is_understood(api, sheet, changes):
    expected = portfolio(api, [AS_JSON | {"notional": 2e6} | changes])
    assert prices_in(reply_in(upload(api, sheet))) == pytest.approx(prices_in(expected), rel=1e-12)


def test_a_unit_holds_down_to_the_next(api):
    parts = [
        "In thousands",
        HEADER,
        f"{LINE}5",
        f"{HEADER};Id",
        f"{LINE}6;a",
        "In millions",
        HEADER,
        f"{LINE}7",
    ]
    reply = dry_run(api, trades="\n".join(parts))
    firsts = [table["first_rows"][0]["read_as"] for table in reply["tables"] if table["role"] == "trades"]
    assert [each["notional"] for each in firsts] == [5e3, 6e3, 7e6]
    assert "assumed_column" in codes(reply)


@pytest.mark.parametrize(
    ("sheet", "told"),
    [
        (f"{HEADER}\n{LINE}2000\nAll amounts in thousands", "above their header"),
        (f"Bought\n{HEADER}\n{LINE}1m\n\nSold options\n{HEADER}\n{LINE}1m", "Add a column side"),
        (workbook(Short=[HEADER.split(";"), f"{LINE}1m".split(";")]), "Add a column side"),
        ("Knocked out\n" + BARRIER.format("Id", "a"), "Add a column status"),
        (BARRIER.format("Entered", "2025-10-15"), "may count from 2025-10-15"),
        (BARRIER.format("Txn", "Sell to open"), "may be the side"),
        (BARRIER.format("Bucket", "Short"), "perhaps not ours"),
        (BARRIER.format("Buyer", "Bank A"), "may be the side"),
        (BARRIER.format("Ex", "E"), "may be European"),
        (BARRIER.format("Flag", "K/O"), "that it was hit"),
        (BARRIER.format("Flag", "Dead"), "no longer live"),
        (f"{HEADER};Product\n{LINE}1m;Asian", "but is 'Asian'"),
        ("Pair;Product;Barrier;Expiry;Payout;Settlement Ccy\nUSDJPY;OT;155;6M;1m;USD", "the currency of"),
    ],
    ids=lambda each: each[-20:] if isinstance(each, str) else "workbook",
)
def test_it_is_not_priced_in_doubt(api, sheet, told):
    (problem,) = dry_run(api, trades=sheet)["problems"]
    assert told in problem["message"]


@pytest.mark.parametrize(("heading", "day"), [("Entered", "2026-03-16"), ("Last Modified", "2026-03-13")])
def test_a_date_that_is_no_past_trade_date_leaves_a_tenor_alone(api, heading, day):
    assert dry_run(api, trades=BARRIER.format(heading, day))["ok"]


@pytest.mark.parametrize(
    ("grid", "told"),
    [
        ("Tenor;ATM;RR;BF\n1M;7.30/50;-0.3;0.18", "just its last digits"),
        ("Tenor;ATM;RR;Favours;BF\n1M;7.4;0.3;EUR Puts;0.18", "risk reversal's sign"),
    ],
)
def test_a_quote_in_doubt_is_refused(api, grid, told):
    (problem,) = dry_run(api, grid, **DAY, **RATES)["problems"]
    assert told in problem["message"]


def test_a_bare_rate_beside_a_percentage_in_the_options_warns(api):
    reply = dry_run(api, "Tenor;ATM\n1M;0.074", **DAY, domestic_rate="4.3%", foreign_rate="0.1")
    assert "bare_number" in codes(reply)


def test_rates_at_other_tenors_are_interpolated(api):
    rates = "Tenor;USD Rate;EUR Rate\n6M;4%;2%\n2Y;5%;2%"
    reply = dry_run(api, "Tenor;ATM\n1M;7.4%\n1Y;8%\n3Y;9%", rates=rates, **DAY)
    quotes = reply["markets"][0]["quotes"]
    # Rate times time is 0.02 at half a year and 0.1 at two, and a year is a third of the way.
    assert [each["domestic_rate"] for each in quotes] == pytest.approx([0.04, 0.02 + 0.08 / 3, 0.05])
    assert [each["foreign_rate"] for each in quotes] == pytest.approx([0.02] * 3)
    assert "rates_interpolated" in codes(reply)


def test_carried_cells_keep_within_what_a_workbook_holds(api):
    rows = [[*f"{LINE}1m".split(";"), cell] for cell in ("\U0001f600" * 20_000, date(1900, 1, 5))]
    files = {"markets": MARKETS_CSV.encode(), "trades": workbook(Book=[[*HEADER.split(";"), "Cpty"], *rows])}
    response = api.post("/v1/portfolio/csv", files=files, data={"carry": "Cpty"}, headers={"accept": XLSX})
    header, *results = openpyxl.load_workbook(io.BytesIO(response.content))["Results"].values
    long, early = (row[header.index("Cpty")] for row in results)
    assert 0 < len(long.encode("utf-16-le")) // 2 <= 32_767
    assert early == "1900-01-05"
