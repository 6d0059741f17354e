"""Vendors' grids, each held to the same market written as JSON."""

import pytest

from tests.sample_book import reply_in, upload
from tests.service import codes
from tests.sheets.desk import dry_run

RATES = {"domestic_rate": 0.043, "foreign_rate": 0.0215}
QUOTES = [
    {"expiry_tenor": "1M", "atm": 0.074, "rr25": -0.003, "bf25": 0.0018, **RATES},
    {"expiry_tenor": "1Y", "atm": 0.0825, "rr25": -0.0065, "bf25": 0.0031, **RATES},
]
MARKET = {"pair": "EURUSD", "spot": 1.085, "valuation_date": "2026-03-16", "quotes": QUOTES}
OPTIONS = {"pair": "eur/usd", "spot": "1.085", "valuation_date": "2026-03-16"}
OPTIONS |= {"domestic_rate": "4.3%", "foreign_rate": "0.0215"}
ROWS = "\n1M;7.40;-0.30;0.18\n1Y;8.25;-0.65;0.31"
GRID = "Tenor;ATM;25D RR;25D BF" + ROWS
TWO_WAY = "\n1M;7.3;7.5;-0.4;-0.2;0.13;0.23\n1Y;8.15;8.35;-0.75;-0.55;0.26;0.36"
SPREADS = {"atm_spread": 0.002, "rr25_spread": 0.002, "bf25_spread": 0.001}


def market_in(api, grid, **options):
    reply = dry_run(api, grid, **options)
    assert reply["problems"] == []
    (market,) = reply["markets"]
    return market


@pytest.mark.parametrize(
    "grid",
    [
        GRID,
        GRID.replace(".", ","),
        "Expiry;ATM (%);RR 25D;Fly" + ROWS,
        ";ATM Vol;25Δ Risk Reversal;25 Delta Butterfly" + ROWS,
        "Term;Mid Vol;RR25;25DBF" + ROWS,
        ";;25 Delta;\nTenor;ATM;RR;BF" + ROWS,
        "Tenor;ATM;Risk Reversal;Strangle\n;;25D;25D" + ROWS,
        "Tenor;ATM;25D RR;25D BF\n;%;%;%" + ROWS,
        "Tenor;EURUSD ATM;EUR/USD 25D RR;EURUSD 25D BF" + ROWS,
        "Tenor;ATM;25D RR USD;25D BF" + ROWS.replace("-", ""),
        "Tenor;ATM;0.25 RR;BF 0.25" + ROWS,
        "Tenor;Quote;Value\n1M;ATM;7.4\n1M;25D RR;-0.3\n1M;25BF;0.18\n"
        "1Y;ATM;8.25\n1Y;25D RR;-0.65\n1Y;25BF;0.31",
        "Pair;Type;Tenor;Mid (%);Ticker\nEURUSD;ATM;1M;7.4;a\nEURUSD;ATM;1Y;8.25;b\nEURUSD;RR;1M;-0.3;c\n"
        "EURUSD;RR;1Y;-0.65;d\nEURUSD;BF;1M;0.18;e\nEURUSD;BF;1Y;0.31;f",
        "Vols\n\n" + GRID + "\n\nSource: made up",
        "Tenor;ATM;RR 25D (bp);BF 25D (bp)\n1M;7.4;-30;18\n1Y;8.25;-65;31",
        "Tenor;1M;1Y\nATM;7.40;8.25\n25D RR;-0.30;-0.65\n25D BF;0.18;0.31",
        ";1M;1Y\nATM;0.074;0.0825\nRR;-0.003;-0.0065\nFly;0.0018;0.0031",
        "Tenor;RR;BF\n1M;-0.3;0.18\n1Y;-0.65;0.31\n\nTenor;ATM\n1M;7.4\n1Y;8.25",
        "Tenor;ATM\n1M;7.4\n1Y;8.25\n\nTenor;25D RR;25D BF\n12M;-0.65;0.31\n1M;-0.3;0.18",
    ],
)
def test_a_grid_with_its_options(api, grid):
    assert market_in(api, grid, **OPTIONS) == MARKET


@pytest.mark.parametrize(
    "grid",
    [
        "Tenor;ATM Bid;ATM Ask;25D RR Bid;25D RR Ask;Bid 25D BF;Offer 25D BF" + TWO_WAY,
        "Tenor;ATM;;25D RR;;25D BF;\n;Bid;Ask;Bid;Ask;Bid;Ask" + TWO_WAY,
        "Tenor;ATM;25RR;25BF\n1M;7.3/7.5;-0.4/-0.2;0.13 / 0.23\n1Y;8.15/8.35;-0.75/-0.55;0.26/0.36%",
        ";1M;;1Y;\n;Bid;Ask;Bid;Ask\nATM;7.3;7.5;8.15;8.35\n25RR;-0.4;-0.2;-0.75;-0.55\n25BF;.13;.23;.26;.36",
        ";;1M;1Y\nATM;Bid;7.3;8.15\n;Ask;7.5;8.35\nRR;Bid;-0.4;-0.75\n;Ask;-0.2;-0.55\nBF;Bid;.13;.26\n;Ask;.23;.36",
    ],
)
def test_bid_and_ask_give_the_mid_and_the_spread(api, grid):
    assert market_in(api, grid, **OPTIONS) == MARKET | {"quotes": [each | SPREADS for each in QUOTES]}


@pytest.mark.parametrize(
    ("heading", "cell", "mid"),
    [
        ("25RR", "-0.1/0.2", 0.0005),
        ("25RR", "-0.3/+0.1", -0.001),
        ("Fwd Pts", "-262/-260", -261),
        ("Fwd Pts", "-0.5/0.5", 0),
    ],
)
def test_a_two_way_cell_whose_signs_are_clear(api, heading, cell, mid):
    (market,) = dry_run(api, f"Tenor;ATM;{heading}\n1M;7.4;{cell}")["markets"]
    assert market["quotes"][0]["rr25" if heading == "25RR" else "forward_points"] == mid


@pytest.mark.parametrize(
    ("heading", "cell", "remedy"),
    [
        ("Fwd Pts", "-262/260", "'-262/-260' or '-262/+260'"),
        ("Fwd Pts", "-260/262", "'-262/-260' or"),
        ("25RR", "-0.3/0.1", "'-0.3/-0.1' or"),
        ("25RR", "-1.1/1.4", "'-1.4/-1.1' or"),
        ("EUR Rate", "-0.6/0.5%", "'-0.6/-0.5%' or"),
    ],
)
def test_a_minus_that_may_hold_for_both_sides_is_refused(api, heading, cell, remedy):
    assert remedy in dry_run(api, f"Tenor;ATM;{heading}\n1M;7.4;{cell}")["problems"][0]["message"]


def test_a_high_rate_with_no_atm_to_show_its_unit_is_told(api):
    (warning,) = dry_run(api, "Tenor;JPY Rate\n1M;0.5", pair="USDJPY")["warnings"]
    assert "read as 50%, and may be 0.5%" in warning["message"]


@pytest.mark.parametrize("line", ["3M;N/A;N/A;N/A", "ON;-;-;-", "3M;#N/A N/A;;--"])
def test_a_row_with_no_quotes_is_left_out(api, line):
    reply = dry_run(api, GRID.replace("\n1Y", f"\n{line}\n1Y"), vol_unit="percent", **OPTIONS)
    assert (reply["markets"], codes(reply)) == ([MARKET], ["skipped_rows"])
    assert reply["warnings"][0]["message"].startswith("Row 3 ")


def test_a_row_with_no_quotes_still_gives_its_pair_and_spot(api):
    grid = "Pair;Spot;Tenor;ATM\nGBPUSD;1.27;1M;9\nEURUSD;1.085;1W;N/A\n;;1Y;8.25"
    _, euro = dry_run(api, grid)["markets"]
    assert euro == {"pair": "EURUSD", "spot": 1.085, "quotes": [{"expiry_tenor": "1Y", "atm": 0.0825}]}


def test_a_delta_over_50_is_told(api):
    reply = dry_run(api, "Tenor;75C;ATM;25C\n1M;7.73;7.4;7.43", vol_unit="percent", **OPTIONS)
    assert codes(reply) == ["assumed_column"]


@pytest.mark.parametrize(
    "header",
    [
        "10P;25P;ATM;25C;10C",
        "90C;75C;ATM;25C;10C",
        "90C;75C;50;25C;10C",
        "-10;-25;ATM;+25;+10",
        "-0.1;-0.25;ATM;0.25;0.1",
        "-10D;-25D;ATM;25D;10D",
    ],
)
def test_volatilities_by_delta_give_smile_butterflies(api, header):
    market = market_in(api, f"Tenor;{header}\n1M;8.2;7.73;7.4;7.43;7.7", **OPTIONS)
    assert market["quotes"] == [QUOTES[0] | {"rr10": -0.005, "bf10": 0.0055}]
    assert market["conventions"] == {"butterfly": "smile"}


@pytest.mark.parametrize(
    ("grid", "second"),
    [
        ("Pair;EURUSD\nSpot;1.085\nDate: 16-Mar-2026\nUSD Rate;4.3\nEUR Rate;2.15\n\n" + GRID, None),
        ("EUR/USD vols as of 16 Mar 2026, spot 1.0850\n" + GRID, "Ccy;Rate\nUSD;4.3\nEUR;2.15\nJPY;0.5"),
        (GRID, "Pair;Spot;As of;USD Rate (%);EUR Rate (%)\nEURUSD;1.085;2026-03-16;4.3;2.15"),
        (
            GRID,
            "Pair;EURUSD\nSpot;1.085\nDate;2026-03-16\n\nTenor;USD;EUR\n1M;4.3%;2.15%\n1Y;4.3%;2.15%",
        ),
    ],
)
def test_what_a_grid_lacks_may_stand_above_it_or_on_a_second_sheet(api, grid, second):
    assert market_in(api, grid, rates=second) == MARKET


@pytest.mark.parametrize("header", [GRID.partition("\n")[0], ""])
def test_each_pair_may_have_its_own_section(api, header):
    grid = f"As of;2026-03-16\nEURUSD\nSpot;1.085\n{GRID}\n\nGBPUSD\nSpot;1.27\n{header}{ROWS}"
    second = "Currency;Rate\nUSD;4.3%\nEUR;2.15%\nGBP;2.15%"
    assert dry_run(api, grid, rates=second)["markets"] == [MARKET, MARKET | {"pair": "GBPUSD", "spot": 1.27}]


@pytest.mark.parametrize(
    "second",
    [
        "USDJPY Spot;149.5\nEURUSD Spot;1.0850",
        "Pair;USDJPY\nSpot;149.5\nPair;EURUSD\nSpot;1.0850",
        "Pair;Tenor;Spot\nUSDJPY;1M;\n;1Y;149.5\nEURUSD;1M;\n;1Y;1.0850",
    ],
)
def test_another_pairs_data_is_not_taken(api, second):
    assert market_in(api, GRID, rates=second, **OPTIONS | {"spot": ""}) == MARKET


def test_pairs_may_stand_side_by_side(api):
    grid = ";GBPUSD;;;EURUSD;;\nTenor;ATM;RR;BF;ATM;RR;BF\n1M;9;-1;0.2;7.4;-0.3;0.18\n1Y;;;;8.25;-0.65;0.31"
    pound, euro = dry_run(api, grid, **OPTIONS)["markets"]
    assert (euro, pound["quotes"]) == (
        MARKET,
        [{"expiry_tenor": "1M", "atm": 0.09, "rr25": -0.01, "bf25": 0.002}],
    )


def test_any_other_field_may_be_a_column_or_an_option(api):
    grid = (
        "Tenor;ATM;25RR;25BF;Outright;USD Depo;day_weights.dates\n1M;7.4;-0.3;0.18;1.087;4.3;2026-03-18=2.5\n"
    )
    fields = "valuation_time=2026-03-16T09:00:00Z; cut=Tokyo; conventions.rates=money market"
    reply = dry_run(api, grid + "1Y;8.25;;;1.107;4.3;", pair="EURUSD", spot="1.085", market_fields=fields)
    (market,) = reply["markets"]
    assert (reply["problems"], market.pop("quotes")[1]) == (
        [],
        {"expiry_tenor": "1Y", "atm": 0.0825, "forward": 1.107, "domestic_rate": 0.043},
    )
    assert market == {"pair": "EURUSD", "spot": 1.085, "valuation_time": "2026-03-16T09:00:00Z"} | {
        "cut": "tokyo",
        "conventions": {"rates": "money_market"},
        "day_weights": {"dates": {"2026-03-18": 2.5}},
    }


def test_an_incomplete_grid_is_shown_as_far_as_it_goes(api):
    reply = dry_run(api, GRID)
    assert reply["markets"] == [
        {"quotes": [{name: each[name] for name in each if name not in RATES} for each in QUOTES]}
    ]
    assert {each["code"] for each in reply["problems"]} == {"incomplete_market"}
    assert [each["field"].partition(".")[2] for each in reply["problems"]] == list(OPTIONS)
    assert codes(reply) == ["assumed_percent"]
    assert reply["tables"][0]["columns"][1] == {
        "heading": "ATM",
        "field": "atm",
        "meaning": "atm, in percent",
    }
    points = dry_run(api, "Tenor;Fwd Pts\n1M;19/21", pair="EURUSD")["markets"]
    assert points == [{"pair": "EURUSD", "quotes": [{"expiry_tenor": "1M", "forward_points": 20}]}]


def test_an_option_never_overrides_the_sheet_in_silence(api):
    reply = dry_run(api, "Spot;1.2\n" + GRID, vol_unit="percent", **OPTIONS)
    assert (reply["markets"][0]["spot"], codes(reply)) == (1.2, ["option_unused"])
    reply = dry_run(api, "USDJPY\n" + GRID, vol_unit="percent", **OPTIONS)
    assert ("spot" in reply["markets"][0], codes(reply)) == (False, ["option_unused"])


@pytest.mark.parametrize(
    ("quote", "code", "words"),
    [
        ("USDHKD,0.9,-0.3,0.2,4%,4%", "implausible_atm", "column atm: An ATM volatility of 90%"),
        ("USDJPY,10%,-0.8%,0.3%,0.1,4%", "bare_number", "column domestic_rate: '0.1' is a bare number"),
        ("EURUSD,8%,-0.05,0.3%,4%,2%", "bare_number", "read as -5%, and may be -0.05%"),
        ("EURUSD,8,-0.5,0.3,0.04,0.02", "bare_number", "read as 0.04%, and may be 4%"),
        ("EURUSD,0.08%,0,0,4%,2%", "implausible_atm", "If it is 8%"),
    ],
)
def test_a_doubtful_unit_is_told_in_the_book_and_on_each_trade(api, quote, code, words):
    markets = f"pair,atm,rr25,bf25,domestic_rate,foreign_rate,spot,expiry_years\n{quote},1,1"
    trades = f"pair,type,option,strike,expiry_years\n{quote[:6]},vanilla,put,1,1"
    reply = reply_in(upload(api, trades, markets))
    for warnings in (reply["warnings"], reply["results"][0]["warnings"]):
        assert any(each["code"] == code and words in each["message"] for each in warnings)


def test_the_unit_may_be_stated(api):
    grid = "Tenor;ATM;25RR;25BF\n1Y;0.9;-0.3;0.2"
    reply = dry_run(api, grid, **OPTIONS | {"pair": "USDHKD", "vol_unit": "percent"})
    assert (reply["markets"][0]["quotes"][0]["atm"], reply["warnings"]) == (0.009, [])


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        (GRID.replace("7.40", "7.5/7.3"), "the lower first"),
        (GRID.replace("ATM", "ATM Bid"), "only the bid"),
        ("Tenor;25P;ATM\n1M;7.7;7.4", "the call, the put and ATM together"),
        ("Tenor;25P;ATM;25C\n1M;0.33;7.4;0.03", "not spreads"),
        ("Tenor;ATM;Skew;Wings" + ROWS, "may be the smile's"),
        (GRID.replace("7.40", "N/A"), "not a number"),
        (
            "Tenor;Quote;Value\n1M;ATM;7.4\n1M;RR;0\n1M;BF;0\n1M;ATM;7.5\n1M;RR;0\n1M;BF;0",
            "the expiry of row 2",
        ),
        (GRID + "\n1M;7;0;0", "the expiry of row 2"),
    ],
)
def test_a_quote_that_cannot_be_trusted_is_refused(api, grid, words):
    assert words in dry_run(api, grid, **OPTIONS)["problems"][0]["message"]
