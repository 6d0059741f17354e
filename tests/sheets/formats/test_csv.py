import csv
import io
import json
import re
from datetime import date

import pytest

from app.schemas.book import PortfolioForm
from app.sheets.errors import BadCellError
from app.sheets.formats.encoding import as_text
from app.sheets.values.dates import read_date
from app.sheets.values.numbers import read_number
from tests.sample_book import (
    EURUSD,
    MARKETS,
    MARKETS_CSV,
    TRADES,
    TRADES_CSV,
    portfolio,
    reply_in,
    upload,
)
from tests.service import InProcess, codes, problem_in

HEADER = "id;pair;type;option;strike;expiry_date;notional"


def calls(*rows, separator=";"):
    """A trades sheet of EURUSD calls, from each one's strike, expiry and notional."""
    return "\n".join([HEADER, *(f"x;EURUSD;vanilla;call;{row}" for row in rows)]).replace(";", separator)


def call_price(api, strike=1.1, day="2026-09-24", notional=1000):
    terms = {"strike": strike, "expiry_date": day, "notional": notional}
    return api.price(EURUSD, {"type": "vanilla", "option": "call", **terms})["price"]


def dates_as(style):
    return lambda text: re.sub(r"\d{4}-\d\d-\d\d", lambda day: style(date.fromisoformat(day[0])), text)


def german(text):
    text = re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";"))
    text = re.sub(r"(?<=;)\d{5,}(?=;)", lambda number: f"{int(number[0]):,}".replace(",", "."), text)
    return dates_as("{:%d.%m.%Y}".format)(text)


def loose_header(text):
    return re.sub(
        r"(?m)^(id|pair),.*", lambda row: re.sub("[_.]", " ", row[0]).title().replace(",", " , "), text
    )


SAME_BOOK = {
    "clean": str,
    "bom": lambda text: text.encode("utf-8-sig"),
    "unicode text": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "german": german,
    "sep line": lambda text: "sep=;\n" + german(text),
    "title and empty rows": lambda text: "Book, as of today\n\n" + text.replace("\n", "\n,,,\n \n"),
    "header in words": loose_header,
    "values in words": lambda text: text.replace("knock_out", " Knock Out ").replace("EURUSD", "eur/usd"),
    "percent": lambda text: re.sub(r"\b0\.0(\d)(\d\d)", r"\1.\2%", text),
    "thousands": lambda text: re.sub(r"\b\d{5,}", lambda number: f'"{int(number[0]):,}"', text),
    "month first": dates_as("{0.month}/{0.day}/{0.year}".format),
    "month names": dates_as("{:%d-%b-%y}".format),
    "serials": dates_as(lambda day: str(46023 + (day - date(2026, 1, 1)).days)),
    "trailing separators": lambda text: text.replace("\n", ",\n"),
    "code fence": lambda text: f"```csv\n{text}```",
}


@pytest.mark.parametrize("change", SAME_BOOK.values(), ids=SAME_BOOK)
def test_sheets_as_people_save_them_give_the_json_result(api, change):
    assert reply_in(upload(api, change(TRADES_CSV), change(MARKETS_CSV))) == portfolio(api)


def test_either_file_may_be_json(api):
    assert reply_in(upload(api, json.dumps(TRADES))) == portfolio(api)
    both = json.dumps({"markets": MARKETS, "trades": TRADES}).encode("utf-16")
    assert reply_in(upload(api, both, both)) == portfolio(api)
    with_model = json.dumps({"trades": TRADES, "model": {"type": "black_scholes"}})
    assert "options" in problem_in(upload(api, with_model), 422)["detail"]


def test_the_example_runs(api):
    (example,) = PortfolioForm.model_json_schema()["examples"]
    assert reply_in(upload(api, **example))["priced"] == 1


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Zürich €", "cp1252"),
        ("Москва 1", "cp1251"),
        ("上海交易", "gbk"),
        ("東京デスク", "cp932"),
        ("서울 거래", "cp949"),
    ],
)
def test_a_code_page_is_guessed_aloud(api, name, encoding):
    """One short id is too little to guess every code page by, but a wrong guess must not move a price."""
    sheet = TRADES_CSV.replace("Zürich-1", name).encode(encoding)
    guessed, told = reply_in(upload(api, sheet)), reply_in(upload(api, sheet, encoding=encoding))
    assert (told["results"][0]["id"], codes(told)) == (name, [])
    assert (guessed["totals"], codes(guessed)) == (told["totals"], ["assumed_encoding"])
    if encoding in ("cp1252", "gbk", "cp932"):
        assert guessed["results"][0]["id"] == name


def test_a_stray_byte_in_utf8_warns_and_moves_no_price(api):
    reply = reply_in(upload(api, TRADES_CSV.encode().replace(b"RKO-2", b"caf\xe9")))
    assert (reply["totals"], codes(reply)) == (reply_in(upload(api))["totals"], ["assumed_encoding"])


def test_a_western_sign_far_down_a_file_is_read():
    text = "id,amount\n" + "a,1\n" * 100_000 + "b,£5"
    assert as_text(text.encode("cp1252"), "trades", None)[0] == text.encode()


@pytest.mark.parametrize(
    ("text", "kind", "point", "comma"),
    [
        ("1,234", "amount", 1234, 1.234),
        ("1.234,5", "amount", None, 1234.5),
        ("1\u202f234,567", "amount", None, 1234.567),
        ("1’000’000.5", "amount", 1000000.5, None),
        ("10,00,000", "amount", 1e6, None),
        ("0,123", "amount", None, 0.123),
        ("1,235E+06", "amount", None, 1235000),
        ("１２", "amount", 12, 12),
        ("16.85 %", "ratio", 0.1685, None),
        ("(1,300%)", "ratio", None, -0.013),
        ("−.5", "ratio", -0.5, None),
        ("47.5-", "amount", -47.5, None),
    ],
)
def test_numbers(text, kind, point, comma):
    assert read_number(text, kind) == (point, comma)


@pytest.mark.parametrize(
    "text", ["nan", "1e999", "1_000", "5m", "$5", "1,2,3", "1 2", "10²", "(5", "-5-", ".", "105%", "#N/A"]
)
def test_what_is_not_a_number(text):
    with pytest.raises(BadCellError):
        read_number(text, "amount")


@pytest.mark.parametrize(
    "text",
    [
        "20261004",
        "2026/10/4",
        "4 Oct 2026",
        "04OCT26",
        "October 4th, 2026",
        "Sunday, 4 October 2026",
        "4. Okt. 2026",
        "46299",
        "46299,5",
        "2026-10-04 00:00:00",
        "2026-10-04T00:00:00Z",
        "2026年10月4日",
        "4 de octubre de 2026",
    ],
)
def test_dates_that_need_no_order(text):
    assert set(read_date(text).by_order.values()) == {date(2026, 10, 4)}


@pytest.mark.parametrize(
    "text", ["31/02/2026", "Oct-26", "3M", "1", "4 jui 2026", "2026-10-04T23:00:00-05:00"]
)
def test_what_is_not_a_date(text):
    with pytest.raises(BadCellError):
        read_date(text)


@pytest.mark.parametrize(
    ("rows", "column", "option", "terms"),
    [
        (["1,1;05/06/2026;1000"], "expiry_date", {"date_order": "dmy"}, {"day": "2026-06-05"}),
        (["1,1;05/06/2026;1000", "1;13/6/2026;1", "1;6/15/2026;1"], "expiry_date", {"date_order": "mdy"},
         {"day": "2026-05-06"}),
        (["1;2026-09-24;1.234"], "notional", {"decimal": "comma", "markets_decimal": "point"},
         {"strike": 1, "notional": 1234}),
        (["1;2026-09-24;1,234"], "notional", {"decimal": "point"}, {"strike": 1, "notional": 1234}),
        (["1.085;2026-09-24;1000", "1,1;2026-09-24;1"], "strike", {"decimal": "point"}, {"strike": 1.085}),
    ],
)  # fmt: skip
def test_what_is_ambiguous_names_its_row_column_and_option(api, rows, column, option, terms):
    detail = problem_in(upload(api, calls(*rows)), 422)["detail"]
    name, value = next(iter(option.items()))
    assert f"Row 2 of the trades sheet, column {column}:" in detail
    assert f"{name}={value}" in detail
    assert f"--{name.replace('_', '-')}" in detail
    assert reply_in(upload(api, calls(*rows), **option))["results"][0]["price"] == call_price(api, **terms)


@pytest.mark.parametrize(
    ("sheet", "terms", "warnings"),
    [
        (calls("1,1;05/06/2026;1.000", "1;24/09/2026;1"), {"day": "2026-06-05"}, []),
        (calls("1,1;05.06.2026;1000"), {"day": "2026-06-05"}, ["assumed_date_order"]),
        (calls("1,1;24/09/26;1000"), {}, ["assumed_date_order"]),
        (calls("1,085;2026-09-24;1.000"), {"strike": 1.085}, []),
        (calls('1.085;2026-09-24;"1,000"', separator=","), {"strike": 1.085}, []),
        (calls("1;2026-09-24;1.234", separator=","), {"strike": 1, "notional": 1.234}, []),
        (calls("1,1;2026-09-24;"), {"notional": 1}, ["default_amount"]),
        (calls("1,1;2026-09-24"), {"notional": 1}, ["short_rows", "default_amount"]),
        (calls("1,1;2026-09-24;1000") + "\nTotal;;;;;;1000", {}, ["skipped_rows"]),
        ("side;sell\n" + calls("1,1;2026-09-24;1000"), {}, ["skipped_rows"]),
    ],
)
def test_the_rest_of_the_sheet_settles_a_cell_or_the_reply_says_what_it_assumed(api, sheet, terms, warnings):
    reply = reply_in(upload(api, sheet))
    assert (reply["results"][0]["price"], codes(reply)) == (call_price(api, **terms), warnings)
    assert reply["failed"] == 0


def test_a_plain_number_is_never_rescaled_to_suit_spot(api):
    sheet = calls("1.085;2026-09-24;1", separator=",").replace("EURUSD", "USDJPY")
    market = MARKETS_CSV.replace("149.50", "1100")
    assert reply_in(upload(api, sheet, market))["results"][0]["strike"] == 1.085


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1.0900", "#REF!", "column strike: '#REF!' is not a number"),
        ("1.1800", "n/a", "column upper_barrier"),
        ("1.0900", "1,09", "There are 19 cells"),
        ("25000,", "25000,,extra", "There are 19 cells"),
        ("sell,call", "sel,call", "column side: Must be 'buy' or 'sell'"),
        ("10000000,,", "10000000,5,", "column payout: A knock_out has no payout"),
        ("25000,", "-5,", "column rebate.amount"),
        ("2026-09-24", "2025-09-24", "column expiry_date: This expired"),
    ],
)
def test_a_bad_row_is_named_and_spares_the_rest(api, old, new, words):
    reply = reply_in(upload(api, "Title\n\n" + TRADES_CSV.replace(old, new)))
    failed = reply["results"][1]
    assert (reply["failed"], reply["totals"]["EURUSD"]["failed"], failed["id"]) == (1, 1, "RKO-2")
    assert failed["error"]["message"].startswith("Row 5 of the trades sheet")
    assert words in failed["error"]["message"]


def test_a_dash_is_empty_where_the_trade_has_no_such_field(api):
    sheet = TRADES_CSV.replace("1.1000,,,3M,,5000000,,,,,,,", "1.1000,-,N/A,3M,,5000000,-,-,-,-,-,-,-")
    assert reply_in(upload(api, sheet)) == portfolio(api)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.0775", "7.75", "column atm: Must be at most 2"),
        ("1.0850,2026-03-16,3M", "1.0851,2026-03-16,3M", "column spot: This is '1.0851', but row 3 has"),
        (",3M,", ",1M,", "column expiry_tenor: This is the expiry of row 3"),
        ("-0.0045", "-0.45", "column rr25"),
    ],
)
def test_a_bad_quote_is_named_and_fails_its_pair(api, old, new, words):
    reply = reply_in(upload(api, markets=MARKETS_CSV.replace(old, new)))
    assert f"Row 4 of the markets sheet, {words}" in reply["results"][0]["error"]["message"]
    assert reply["results"][4:] == portfolio(api)["results"][4:]


def test_what_holds_for_a_pair_may_be_written_once(api):
    sheet = (
        "pair,spot,valuation_date,tenor,atm,rr25,bf25,domestic_rate,foreign_rate,"
        "conventions.atm,Premium Adjusted,holidays.usd\n"
        "EURUSD,1.085,2026-03-16,1M,7.4%,-0.3%,0.18%,4.3%,2.15%,Forward,YES,2026-03-18; 19 Mar 2026\n"
        'EURUSD,,,3M,7.75%,-0.45%,0.22%,4.25%,2.1%,,,"2026-03-20, 2026-03-23"\n'
    )
    market = EURUSD | {
        "quotes": EURUSD["quotes"][:2],
        "conventions": {"atm": "forward", "premium_adjusted": True},
        "holidays": {"USD": ["2026-03-18", "2026-03-19", "2026-03-20", "2026-03-23"]},
    }
    reply = reply_in(upload(api, markets=sheet))
    assert reply["results"][:4] == portfolio(api, TRADES[:4], [market])["results"]
    assert reply["totals"]["EURUSD"]["market"]["spot_date"] == "2026-03-24"


def test_an_unknown_column_is_reported(api):
    sheet = TRADES_CSV.replace("\n", ",Counterparty\n")
    reply = reply_in(upload(api, sheet))
    assert (reply["results"], codes(reply)) == (portfolio(api)["results"], ["unknown_column"])
    assert "Counterparty" in upload(api, sheet, accept="text/csv").text
    assert reply_in(upload(api, sheet, ignore_columns="book, counterparty")) == portfolio(api)


@pytest.mark.parametrize(
    ("sheet", "words"),
    [
        (TRADES_CSV.replace("upper_barrier", "upper_barier"), "Did you mean upper_barrier?"),
        (TRADES_CSV.replace("side", "Client Side"), "ignore_columns"),
        (TRADES_CSV.replace("touched", "Strike"), "columns 6 and 18 are both strike"),
        ("id,pair,strike,expiry_years\nx,EURUSD,1.1,1", "no column type"),
        (TRADES_CSV.replace("RKO-2", '"RKO-2'), "Row 3 of the trades sheet: a quotation mark"),
        (TRADES_CSV.partition("\n")[0], "no trades"),
        (TRADES_CSV.partition("\n")[2], "no header"),
        (TRADES_CSV + "," * 200_000, "characters"),
        (b"", "is empty"),
        (b"PK\x03\x04", "Save the sheet as CSV"),
        (b"\xff\xfea\x00b", "not valid utf-16"),
    ],
    ids=range(11),
)
def test_a_sheet_that_cannot_be_trusted_is_refused(api, sheet, words):
    assert words in problem_in(upload(api, sheet), 422)["detail"]


@pytest.mark.parametrize(
    "option",
    [{"date_order": "dym"}, {"encoding": "hex"}, {"model": "{"}, {"model": "sabr"}, {"greeks": "no"}],
    ids=str,
)
def test_a_bad_option_is_named(api, option):
    assert problem_in(upload(api, **option), 422)["errors"][0]["field"].startswith(next(iter(option)))


def test_the_form(api):
    path, files = "/v1/portfolio/csv", {"markets": MARKETS_CSV.encode(), "trades": TRADES_CSV.encode()}
    reply = reply_in(api.post(f"{path}?with_greeks=false&model=black_scholes", files=files))
    assert reply == portfolio(api, with_greeks=False, model={"type": "black_scholes"})
    assert "twice" in problem_in(api.post(f"{path}?trades=x", files=files), 422)["detail"]
    assert (
        problem_in(api.post(path, files={"markets": files["markets"]}), 422)["errors"][0]["field"] == "trades"
    )
    assert "multipart" in problem_in(api.post(path, json={}), 422)["detail"]
    problem_in(api.post(path, content=b"x", headers={"Content-Type": "multipart/form-data"}), 422)


def test_only_trades_count_towards_the_limit(warm, tmp_path):
    with InProcess(tmp_path, max_trades=7) as api:
        assert reply_in(upload(api, TRADES_CSV + "\n" * 9))["priced"] == 7
        assert "VV_MAX_TRADES" in problem_in(upload(api, calls(*["1;2026-09-24;1"] * 8)), 422)["detail"]


def rows_in(response, separator=","):
    assert response.headers["content-type"] == "text/csv; charset=utf-8"
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"), ""), delimiter=separator))


@pytest.mark.parametrize(("decimal", "separator"), [("point", ","), ("comma", ";")])
def test_results_as_csv_hold_every_digit(api, decimal, separator):
    sheet = TRADES_CSV.replace("152.50", "abc")
    response = upload(api, sheet, accept="application/json;q=0.5, text/csv", output_decimal=decimal)
    *rows, failed = rows_in(response, separator)
    assert response.content.startswith(b"\xef\xbb\xbfid")
    assert (failed["price"], failed["error_code"]) == ("", "invalid_input")
    assert "Row 8" in failed["error"]
    for row, result in zip(rows, portfolio(api, TRADES[:6])["results"], strict=True):
        assert (row["id"], row["currency"], row["error"]) == (result["id"], result["currency"], "")
        for name, value in {"price": result["price"], **result["greeks"]}.items():
            assert row[name].count(",") == (decimal == "comma")
            assert float(row[name].replace(",", ".")) == value


def test_totals_as_csv(api):
    rows = rows_in(upload(api, accept="text/csv", by_expiry="true"))
    total = portfolio(api, by_expiry=True)["totals"]["EURUSD"]
    assert [row["expiry"] for row in rows[:6]] == ["all", "1M", "3M", "6M", "1Y", "all"]
    assert float(rows[0]["price"]) == total["price"]
    assert [float(row["vega"]) for row in rows[1:5]] == [each["vega"] for each in total["by_expiry"]]


def test_text_stays_text_in_a_spreadsheet(api):
    risky = [
        "=1+1",
        "+A1",
        "-2+3",
        "@SUM(A1)",
        " =1",
        "\t=1",
        "＝1",
        "007",
        "1E5",
        "1-2",
        "MAR1",
        "1" * 18,
        "TRUE",
    ]
    safe = ["T-1", "42", 'a "b", c', "two\nlines", "Market 1"]
    trades = [{**TRADES[0], "id": name, "strike": strike} for strike in (1.1, -1) for name in risky + safe]
    body = {"markets": MARKETS, "trades": trades}
    rows = rows_in(api.post("/v1/portfolio", json=body, headers={"Accept": "text/csv"}))
    assert [row["id"] for row in rows] == 2 * ([f"'{name}" for name in risky] + safe)


@pytest.mark.parametrize(
    ("cell", "name"), [("007", "007"), ("1E5", "1E5"), ('"=""007"""', "007"), ("#1", "#1")]
)
def test_an_id_is_read_as_text(api, cell, name):
    assert reply_in(upload(api, TRADES_CSV.replace("RKO-2", cell)))["results"][1]["id"] == name


def test_a_delta_column_holds_for_its_own_row(api):
    header = "pair,spot,expiry_years,atm,rr25,bf25,domestic_rate,foreign_rate,delta\n"
    trades = "pair,type,lower_barrier,expiry_years\nUSDJPY,one_touch,125,1\nUSDJPY,one_touch,115,2"

    def prices(*deltas):
        rows = [
            f"USDJPY,149.5,{years},0.1,-0.02,0.003,0.005,0.04,{delta}"
            for years, delta in enumerate(deltas, 1)
        ]
        return [
            result["price"] for result in reply_in(upload(api, trades, header + "\n".join(rows)))["results"]
        ]

    usual = prices("", "")
    assert prices("spot", "forward") == prices("", "Forward") == prices("spot", "") == usual
    assert [one == other for one, other in zip(prices("", "spot"), usual, strict=True)] == [True, False]


def test_an_amount_split_at_its_separator_is_never_priced_in_silence(api):
    rows = [f"EURUSD,vanilla,call,1.1,2026-09-24,{cells}" for cells in ("250,000", "250,500", "250000,500")]
    reply = reply_in(upload(api, "\n".join(["pair,type,option,strike,expiry_date,notional,id", *rows])))
    assert reply["results"][0]["error"]["field"] == "trades[0].notional"
    assert codes(reply) == ["split_number"]
    assert reply["warnings"][0]["message"].startswith("Row 3 of")
    assert reply["results"][2]["price"] == call_price(api, notional=250000)


@pytest.mark.parametrize(
    ("heading", "status"), [("Booked By", 200), ("Trader", 200), ("Bought/Sold", 422), ("Observation", 422)]
)
def test_a_blotter_column_stops_the_book_only_if_it_may_change_a_price(api, heading, status):
    response = upload(api, f"{HEADER};{heading}\nx;EURUSD;vanilla;call;1,1;2026-09-24;1000;any")
    assert response.status_code == status
    assert "unknown_column" in response.text


def test_markets_of_different_days_draw_a_warning(api):
    markets = [EURUSD, EURUSD | {"pair": "GBPUSD", "valuation_date": "2025-03-14"}]
    assert codes(reply_in(api.post("/v1/portfolio", json={"markets": markets, "trades": []}))) == [
        "valuation_dates_differ"
    ]
