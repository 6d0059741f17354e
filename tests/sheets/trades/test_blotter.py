"""A blotter's words, each held to the same trade written as JSON."""

import pytest

from tests.sample_book import EURUSD, portfolio, reply_in, upload
from tests.service import codes, problem_in
from tests.sheets.desk import dry_run, result_of, sheet_of

CALL = {"Product": "Vanilla", "Call/Put": "Call", "Strike": "1.09", "Notional": "1000000"}
AS_JSON = {"type": "vanilla", "option": "call", "strike": 1.09, "notional": 1e6}
KO, TOUCH = {"type": "knock_out"}, {"option": None, "strike": None, "notional": None, "payout": 1e6}
NO_OPTION = {"Call/Put": None, "Strike": None, "Notional": None}
YEN = {"Pair": "USDJPY", "Strike": "150"}
UP = {"Product": "RKO", "Barrier": "1.18"}
UP_JSON = KO | {"upper_barrier": 1.18}
FORWARD, FORWARD_JSON = {"Product": "Fwd", "Call/Put": None}, {"type": "forward", "option": None}
LEGS = {"Notional": None, "Ccy1 Amount": "1000000", "Ccy2 Amount": "1090000"}
CALL_AND_PUT = {"Call/Put": None, "Notional": None, "Call Ccy": "USD", "Call Amount": "1090000"}
CALL_AND_PUT |= {"Put Ccy": "EUR", "Put Amount": "1000000"}


def row(cells):
    return sheet_of({"Pair": "EURUSD", "Expiry": "24-Sep-2026", **CALL, **cells})


def price_of(api, terms):
    trade = {"pair": "EURUSD", "expiry_date": "2026-09-24", **AS_JSON, **terms}
    return portfolio(api, [trade])["results"][0]["price"]


# fmt: off
UNDERSTOOD = [
    (UP, UP_JSON),
    ({"Product": "KO", "Barrier": "1.18"}, UP_JSON),
    ({"Product": "Up & Out Call", "Call/Put": None, "Barrier": "1.18"}, UP_JSON),
    ({"Product": "Barrier", "Barrier Type": "UO", "Barrier Level": "1.18"}, UP_JSON),
    ({"Product": "KO", "Barrier": "1.02"}, KO | {"lower_barrier": 1.02}),
    ({"Product": "DI", "Barrier": "1.02"}, {"type": "knock_in", "lower_barrier": 1.02}),
    ({"Product": "RKI", "Call/Put": "USD Call", "Barrier": "1.02"},
     {"type": "knock_in", "option": "put", "lower_barrier": 1.02}),
    ({"Product": "EKO", "Barrier": "1.18"}, UP_JSON | {"monitoring": "expiry"}),
    ({"Product": "DKO", "Barrier": "1.18/1.02"}, UP_JSON | {"lower_barrier": 1.02}),
    ({"Product": "KIKO", "KI": "1.02", "KO": "1.18"},
     {"type": "kiko", "knock_in": "lower", "lower_barrier": 1.02, "upper_barrier": 1.18}),
    ({"Product": "KO", "Lower Barrier": "-", "Upper Barrier": "1.18"}, UP_JSON),
    ({"Product": "DNT", **NO_OPTION, "Barrier 1": "1.02", "Barrier 2": "1.18", "Amount": "1m", "Ccy": "EUR"},
     TOUCH | {"type": "no_touch", "lower_barrier": 1.02, "upper_barrier": 1.18, "payout_currency": "EUR"}),
    ({"Product": "OT", **NO_OPTION, "Barrier": "1.02", "Notional": "1000k", "Notional Ccy": "USD"},
     TOUCH | {"type": "one_touch", "lower_barrier": 1.02}),
    ({"Product": "OT", **YEN, **NO_OPTION, "Barrier": "155", "Payout ($)": "1000000"},
     TOUCH | {"pair": "USDJPY", "type": "one_touch", "upper_barrier": 155, "payout_currency": "USD"}),
    ({**YEN, "Notional": None, "Notional (¥)": "1.5bn"}, {"pair": "USDJPY", "strike": 150, "notional": 1e7}),
    ({**YEN, "Notional": None, "JPY Amount (mm)": "1500"},
     {"pair": "USDJPY", "strike": 150, "notional": 1e7}),
    ({"Notional": "USD 1.09m"}, {}),
    ({"Notional": None, "Amt": "1000000"}, {}),
    ({"Premium": "8500", "Ccy": "USD"}, {}),
    ({"Notional": "(1.0m)"}, {"side": "sell"}),
    ({"Notional": "-1000000", "B/S": "S"}, {"side": "sell"}),
    *(({name: word}, {"side": "sell"}) for name, word in
      [("BUYSELL", "SELL"), ("L/S", "Short"), ("Dir", "S"), ("Action", "Sold"), ("Sens", "sell")]),
    ({"Action": "New", "Desk": "European", "Class": "FX Option"}, {}),
    (UP | {"Rebate (€)": "5k"}, UP_JSON | {"rebate": {"amount": 5000, "currency": "EUR"}}),
    ({"Call/Put": "EUR Put / USD Call"}, {"option": "put"}),
    ({"Call/Put": "Call USD"}, {"option": "put"}),
    ({"Product": None, "Call/Put": "P"}, {"option": "put"}),
    ({"Strike": "25D"}, {"strike": None, "strike_delta": 0.25}),
    ({"Strike": "ATMF"}, {"strike": None, "strike_at": "forward"}),
    ({"Product": "Fwd", "Call/Put": "-"}, {"type": "forward", "option": None}),
    ({"Pair": None, "Ccy1": "EUR", "Ccy2": "USD"}, {}),
    ({"Pair": "USD/EUR", "Strike": "0.92", "Product": "KO", "Barrier": "0.99"},
     KO | {"pair": "USDEUR", "strike": 0.92, "upper_barrier": 0.99}),
    (UP | {"Status": "Knocked Out"}, UP_JSON | {"touched": ["upper"]}),
    (UP | {"Event": "knocked out"}, UP_JSON | {"touched": ["upper"]}),
    (UP | {"Knocked Out?": "N", "Status": "Live"}, UP_JSON),
    ({"Product": "KI", "Barrier": "1.18", "Triggered": "Y"}, {}),
    ({"Style": "European", "Barrier": "", "Ccy": "", "Instrument": ""}, {}),
    (UP | {"Exercise": "European", "Cut": "10am NY"}, UP_JSON),
    (UP | {"Barrier Style": "European"}, UP_JSON | {"monitoring": "expiry"}),
    # Spot is Friday 17 October, and six months on is Friday 17 April, for which Wednesday is the trade date.
    ({"Expiry": "6M", "Trade Date": "15-Oct-2025"}, {"expiry_date": "2026-04-15"}),
    ({"Expiry": "6M", "Trade Date": "2026-03-16"}, {"expiry_date": None, "expiry_tenor": "6M"}),
    ({"Tenor": "1Y", "Trade Date": "2025-09-24"}, {}),
    # Thursday 24 September settles on Monday 28.
    (FORWARD | {"Expiry": None, "Value Date": "28-Sep-2026"}, FORWARD_JSON),
    (FORWARD | {"Expiry": "", "Delivery": "2026-09-28"}, FORWARD_JSON),
    ({"Delivery": "2026-09-28", "Strategy": "Short dated", "Desk": "Asian", "Vol": "7.5"}, {}),
    ({"Strategy": "Short call spread", "Side": "Buy"}, {}),
    ({"Notional": None, "Volume": "1000000"}, {}),
    (FORWARD | {"Value Date": "03/04/2026"}, FORWARD_JSON),
    (LEGS, {}),
    (LEGS | {"Ccy2 Amount": "-"}, {}),
    (LEGS | {"Dealt Ccy": "USD"}, {}),
    ({"Notional": None, "USD Amt (m)": "(1.09)", "EUR Amt (m)": "(1)"}, {"side": "sell"}),
    (LEGS | FORWARD | {"Ccy2 Amount": "-1090000"}, FORWARD_JSON),
    (LEGS | FORWARD | {"Ccy1 Amount": "-1m"}, FORWARD_JSON | {"side": "sell"}),
    (CALL_AND_PUT, {"option": "put"}),
    (CALL_AND_PUT | {"Put Amount": ""}, {"option": "put"}),
]
DOUBTFUL = [
    ({"Product": "KO", "Strike": "1.15", "Barrier": "1.10"}, "between the strike and spot"),
    ({"Product": "RKO", "Strike": "1.05", "Barrier": "1.07"}, "above spot"),
    ({"Product": "RKO", "Call/Put": "USD Call", "Barrier": "1.18"}, "below spot"),
    ({"Product": "OT", **NO_OPTION, "Barrier": "1.085", "Payout": "1"}, "at spot"),
    ({"Product": "UO", "Lower Barrier": "1.02"}, "the upper barrier alone"),
    ({"Product": "DKO", "Barrier": "1.18"}, "two levels"),
    ({"Barrier": "1.18"}, "A vanilla has no barrier"),
    ({"Product": None, "Barrier": "1.18"}, "what product"),
    ({"Product": "OT", **NO_OPTION, "Barrier": "1.18", "Amount": "1m"}, "give its currency"),
    ({"Call/Put": "GBP Call"}, "not a currency of EURUSD"),
    ({"Call/Put": "EUR Call USD Call"}, "both"),
    ({"Notional": "(1m)", "Side": "Buy"}, "both sell and buy"),
    ({"Notional": "£1m"}, "no one currency"),
    ({"Notional": "€1m", "Notional Ccy": "USD"}, "both EUR and USD"),
    (UP | {"Status": "KO 12-Mar"}, "may mean that the trade is not live"),
    ({"Status": "Cancelled"}, "no longer live"),
    ({"Status": "Knocked out"}, "for this vanilla"),
    ({"Exercise": "Bermudan"}, "Only European exercise"),
    ({"Expiry": "1M", "Trade Date": "2025-10-15"}, "expired"),
    ({"Strike": None, "Strike (EUR)": "0.92"}, "are in USD"),
    (LEGS | {"Ccy2 Amount": "1100000"}, "is 1,090,000.00, but"),
    (LEGS | {"Ccy2 Amount": "-1090000"}, "opposite signs"),
    (LEGS | {"Strike": "25D"}, "a strike that is a level"),
    (CALL_AND_PUT | {"Call Ccy": "EUR", "Put Ccy": "USD"}, "Make them agree"),
    ({"Structure": "TARF"}, "TARF"),
    ({"Product Group": "EURUSD TARF"}, "TARF"),
    ({"Family": "Accumulator"}, "accumulator"),
    ({"Delivery Date": "2026-09-23"}, "comes before the expiry"),
    (FORWARD | {"Product": "FX Swap", "Far Rate": "1.1"}, "a row for each leg"),
]
STOPPING = [
    (UP | {"Style": "European"}, "ambiguous_style"),
    (UP | {"Kind": "European"}, "ambiguous_style"),
    ({"Notional": None, "Betrag": "5000000"}, "unknown_column"),
    ({"Client Dir": "Sell"}, "unknown_column"),
    ({"X": "S"}, "unknown_column"),
    ({"Notional": None, "Notional (?)": "1000000"}, "unknown_column"),
    ({"Sign": "-1"}, "unknown_column"),
    ({"Book": "Sell"}, "unknown_column"),
    (UP | {"Event": "KO"}, "unknown_column"),
    ({"Denom": "USD"}, "unknown_column"),
    ({"Strike": None, "Strike %": "101"}, "unknown_column"),
    ({"Notional (USD)": "1090000"}, "duplicate_column"),
    ({"Notional": None, "Vol": "5000000"}, "unknown_column"),
    ({"Notional": None, "Vol (m)": "5"}, "unknown_column"),
    ({"Strategy": "Short call"}, "unknown_column"),
    ({"Description": "Sold 6M EUR call"}, "unknown_column"),
    ({"Strategy": "TARF"}, "unknown_column"),
]
WARNED = [
    ({"Side": " "}, "blank_side"),
    (UP | {"Style": "American"}, "assumed_style"),
    (UP | {"Comment": "was this knocked out on Friday?"}, "unread_remark"),
    ({"Strike": "ATMF", "Trade Date": "2026-01-05"}, "trade_date"),
    ({"Tenor": "1M"}, "tenor_unused"),
    ({"Notional": "USD 1.09m"}, "assumed_option"),
    ({"Notional Ccy": "USD"}, "assumed_option"),
    (FORWARD | {"Value Date": "2026-06-29"}, "value_date"),
    (FORWARD | {"Expiry": None, "Value Date": "2026-09-27"}, "value_date"),
    (FORWARD | {"Expiry": "6M", "Value Date": "2026-06-18"}, "value_date"),
]
# fmt: on


@pytest.mark.parametrize(("cells", "terms"), UNDERSTOOD, ids=str)
def test_a_desks_words_give_the_price_of_the_json(api, cells, terms):
    assert result_of(api, row(cells)).get("price") == pytest.approx(price_of(api, terms), rel=1e-12)


@pytest.mark.parametrize(("cells", "words"), DOUBTFUL, ids=str)
def test_a_doubt_fails_its_row(api, cells, words):
    message = result_of(api, row(cells))["error"]["message"]
    assert message.startswith("Row 2 of the trades sheet")
    assert words in message


@pytest.mark.parametrize(("cells", "code"), STOPPING, ids=str)
def test_a_column_that_may_change_a_price_stops_the_sheet(api, cells, code):
    assert problem_in(upload(api, row(cells)), 422)["code"] == code


@pytest.mark.parametrize(("cells", "code"), WARNED, ids=str)
def test_a_guess_is_told_on_its_row(api, cells, code):
    assert codes(result_of(api, row(cells)))[0] == code


@pytest.mark.parametrize(
    "cells",
    [
        {"Call/Put": None, "option": "call", "notional_currency": "USD"},
        {"Call/Put": "EUR Call", "Notional Ccy": "USD"},
        {"Notional Ccy": "EUR"},
        FORWARD | {"Value Date": "2026-09-28"},
    ],
    ids=str,
)
def test_what_leaves_no_doubt_draws_no_warning(api, cells):
    assert codes(result_of(api, row(cells))) == []


def test_a_product_that_is_not_priced_fails_its_row_alone(api):
    header, line = row({"Structure": "Vanilla"}).splitlines()
    sheet = "\n".join([header, line, line.removesuffix("Vanilla") + "Pivot TARF"])
    assert ["error" in each for each in reply_in(upload(api, sheet))["results"]] == [False, True]


def test_a_side_in_a_text_column_may_be_mapped(api):
    sheet = row({"Product": None, "type": "vanilla", "Strategy": "Short call"})
    assert result_of(api, sheet, mapping="Strategy=type")["price"] == price_of(api, {"side": "sell"})


def test_each_remedy_for_a_doubtful_style_works(api):
    for meaning, terms in (("monitoring", {"monitoring": "expiry"}), ("exercise", {})):
        result = result_of(api, row(UP | {"Style": "European"}), mapping=f"Style={meaning}")
        assert result["price"] == price_of(api, UP_JSON | terms)


def test_a_cut_bears_on_the_price_at_a_time_of_day(api):
    market = {**EURUSD, "valuation_date": None, "valuation_time": "2026-03-16T09:00:00Z"}
    trade = {"pair": "EURUSD", "expiry_date": "2026-09-24", **AS_JSON}
    tokyo, usual = portfolio(api, [trade | {"cut": "tokyo"}, trade], [market])["results"]
    markets = "\n".join(
        ["Pair,Spot,Valuation Time,Tenor,ATM,RR25,BF25,USD Rate,EUR Rate"]
        + [
            f"EURUSD,1.085,2026-03-16 09:00:00Z,{','.join(map(str, each.values()))}"
            for each in EURUSD["quotes"]
        ]
    )
    assert result_of(api, row({"Cut": "TKY"}), markets=markets)["price"] == tokyo["price"] != usual["price"]


def test_a_repeated_id_is_told_on_its_row(api):
    header, line = row({"Trade ID": "V1"}).splitlines()
    first, second = reply_in(upload(api, "\n".join([header, line, line])))["results"]
    assert "repeated_id" not in codes(first)
    assert second["warnings"][0]["message"].startswith("Row 3 of the trades sheet: row 2 of")


@pytest.mark.parametrize("between", ["\n", "\n\n", "\n\nBarriers\n"])
def test_each_block_is_read_under_its_own_header(api, between):
    blocks = [
        "pair,type,option,strike,expiry_date,notional\nEURUSD,vanilla,call,1.09,2026-09-24,1000000",
        "pair,type,option,strike,lower_barrier,expiry_date,notional\nEURUSD,KO,call,1.09,1.02,2026-09-24,1m",
        "pair,type,option,lower_barrier,strike,expiry_date,notional\nEURUSD,KO,call,1.02,1.09,2026-09-24,1m",
    ]
    prices = [each["price"] for each in reply_in(upload(api, between.join(blocks)))["results"]]
    assert prices == [price_of(api, {}), *[price_of(api, KO | {"lower_barrier": 1.02})] * 2]


def test_rows_are_never_read_under_a_header_that_is_not_theirs(api):
    header, line = row({}).splitlines()
    sheet = "\n".join([header, line, "Paar;Tag;Art;Recht;Kurs;Betrag", line])
    assert "Row 3 of the trades sheet" in problem_in(upload(api, sheet), 422)["detail"]
    reply = reply_in(upload(api, "\n".join(["Amounts in thousands", header, line, "Sold", line])))
    assert (reply["failed"], "'Amounts in thousands'" in reply["warnings"][0]["message"]) == (1, True)


def test_a_header_of_two_rows(api):
    sheet = (
        ";;;;;Barrier;;Notional;;Premium;\nPair;Type;C/P;Strike;Expiry;Lower;Upper;Amount;Ccy;Amount;Ccy\n"
        "EURUSD;DKO;C;1.09;2026-09-24;1.02;1.18;1090000;USD;5000;EUR"
    )
    assert result_of(api, sheet)["price"] == pytest.approx(price_of(api, UP_JSON | {"lower_barrier": 1.02}))


def test_harmless_columns_draw_one_warning_or_are_carried(api):
    sheet = row({"Cpty": "=Bank A", "Premium": "85000", "Premium Ccy": "USD", "Price": "3"})
    assert codes(reply_in(upload(api, sheet))) == ["unknown_column"]
    reply = reply_in(upload(api, sheet, carry="all"))
    carried = {"Cpty": "=Bank A", "Premium": "85000", "Premium Ccy": "USD", "Price": "3"}
    assert (reply["warnings"], reply["results"][0]["carried"]) == ([], carried)
    header, line = upload(api, sheet, accept="text/csv", carry="cpty,price").text.splitlines()
    assert ",book_warnings,Cpty,Price (sheet),status," in header
    assert '"\'=Bank A","3",' in line


FRENCH = "Paire;Produit;Sens;Prix;Echeance;Montant\nEURUSD;Option d'achat;Cédé;1,09;24/09/2026;1 000 000"
WORDS = "Paire=pair;Produit=type;Sens=side\n# ours\nPrix = strike\nEcheance=expiry;Montant=Notional (EUR)"


@pytest.mark.parametrize(
    "mapping",
    [
        WORDS + "\nside:cédé=sell; Produit:Option d'achat=vanilla call",
        '{"columns": {"Paire": "pair", "Produit": "type", "Sens": "side", "Prix": "strike",'
        '"Echeance": "expiry", "Montant": "notional"},'
        '"values": {"Sens": {"Cédé": "S"}, "type": {"Option d\'achat": "Call"}}}',
    ],
)
def test_a_mapping_covers_any_words(api, mapping):
    assert result_of(api, FRENCH, mapping=mapping)["price"] == price_of(api, {"side": "sell"})


@pytest.mark.parametrize(("mapping", "words"), [("Sens=sid", "Did you mean side?"), ("Sens", "has no =")])
def test_a_bad_mapping_is_named(api, mapping, words):
    assert words in problem_in(upload(api, FRENCH, mapping=mapping), 422)["detail"]


def test_all_problems_come_at_once(api):
    markets = "pair,spot,valuation_date,tenor,atm,rr25,bf25,domestic_rate,foreign_rate,vol shift\n"
    markets += "EURUSD,1.085,2026-03-16,1Y,abc,0,0,0,0,1"
    trades = "pair,type,option,strike,upper_barier,Fixing,expiry_date,side\n"
    trades += "EURUSD,KO,call,x,1.2,ECB,2026-09-24,by\nEURUSD,KO,call,1.1,1.2,ECB,05/06/2026,buy"
    wanted = ["'vol shift'", "'upper_barier'", "'Fixing'", "05/06/2026", "'abc'", "'x'", "'by'"]
    for problems in (
        problem_in(upload(api, trades, markets), 422)["errors"],
        dry_run(api, markets, trades)["problems"],
    ):
        assert len(problems) == len(wanted)
        assert all(words in each["message"] for words, each in zip(wanted, problems, strict=True))


def test_a_dry_run_shows_each_column_and_the_first_rows(api):
    reply = dry_run(api, trades=row(UP | {"Notional": None, "Amount (USD k)": "(200)", "Cpty": "A"}))
    _, table = reply["tables"]
    meanings = {each["heading"]: each["meaning"] for each in table["columns"]}
    assert (reply["ok"], reply["trade_count"], meanings["Cpty"]) == (True, 1, "not read")
    assert meanings["Amount (USD k)"] == "amount, in USD, times 1,000"
    terms = {"side": "sell", "notional": 2e5, "notional_currency": "USD", "expiry_date": "2026-09-24"}
    assert table["first_rows"] == [{"row": 2, "read_as": {"pair": "EURUSD", **AS_JSON, **UP_JSON, **terms}}]


def test_a_dry_run_gives_every_trade_on_request_and_still_finds_their_problems(api):
    rows = [f"EURUSD,vanilla,call,{strike},6M,1m,note {strike}" for strike in (*range(1, 8), "x")]
    sheet = "\n".join(["pair,type,option,strike,tenor,notional,Cpty", *rows])
    assert dry_run(api, trades=sheet)["trades"] is None
    reply = dry_run(api, trades=sheet, with_trades="true", carry="Cpty")
    assert [each["read_as"].get("strike") for each in reply["trades"]] == [*range(1, 8), None]
    assert reply["trades"][6]["carried"] == {"Cpty": "note 7"}
    assert [problem["field"] for problem in reply["problems"]] == ["trades[7].strike"]


def test_a_dry_run_checks_trades_against_their_market(api):
    (problem,) = dry_run(api, trades=row({"Expiry": "2025-01-02"}))["problems"]
    assert (problem["code"], problem["field"]) == ("expired", "trades[0].expiry_date")
