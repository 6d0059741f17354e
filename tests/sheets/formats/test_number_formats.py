"""A cell means what its number format really shows, in .xlsx, .ods and .xls alike."""

import pytest

from tests.sample_book import MARKETS_CSV, reply_in, upload
from tests.service import codes
from tests.sheets.desk import dry_run, ods, ods_texts, saved, trades_read, workbook

TOUCH = {"pair": "EURUSD", "type": "one_touch", "upper_barrier": 1.2, "expiry": "1Y", "payout": 1e6}
CALL = {"pair": "EURUSD", "type": "vanilla", "option": "call", "strike": 1.1, "expiry": "1Y"}
QUOTE = {"pair": "EURUSD", "spot": 1.085, "date": "2026-03-16", "tenor": "1Y", "ATM": 8, "25D RR": 0.2}
QUOTE |= {"25D BF": 0.3, "USD Rate": 3, "EUR Rate": 2}


def formatted(row, heading, value, code):
    row = row | {heading: value}

    def change(book):
        book["Sheet"].cell(2, list(row).index(heading) + 1).number_format = code

    return workbook(change, Sheet=[list(row), list(row.values())])


@pytest.mark.parametrize(
    ("value", "code", "payout", "currency"),
    [
        (5, r"0\ \U\S\D", 5, "USD"),
        (5, r"\E\U\R\ 0", 5, "EUR"),
        (5, "0_€", 5, None),
        (5, "0*€", 5, None),
        (5, "0_k", 5, None),
        (5, "[$-409]0", 5, None),
        (5, "[Red]0;[Blue]0", 5, None),
        (5, '0".-"', 5, None),
        (5, "0.-", 5, None),
        (5, "_(0_);(0)", 5, None),
        (-5, "-0;0", 5, None),
        (5, '0;0"m";0"k";@"bn"', 5, None),
        (-5, '0"k";(0"m")', 5e6, None),
        (5, r"0.0\ \m\i\o", 5e6, None),
        (5, '0.0" Mio. €"', 5e6, "EUR"),
        (5, '0"kEUR"', 5e3, "EUR"),
        (5, '[$€-407]0"m"', 5e6, "EUR"),
        (5, 'General"m"', 5e6, None),
        (5e6, "#,##0,", 5e6, None),
        (5e3, '[>=1000000]0.0,,"m";[>=1000]0.0,"k";0', 5e3, None),
        (5, '[>=1000000]0.0,,"m";[>=1000]0.0,"k";0', 5, None),
        (5, '[<100]0"m";0', 5e6, None),
        (500, '[<100]0"m";0', 500, None),
        (5e6, r"#\ ###\ ##0", 5e6, None),
        (5e6, "0.00E+00", 5e6, None),
    ],
)
def test_only_what_a_format_shows_counts(api, value, code, payout, currency):
    (trade,) = trades_read(api, formatted(TOUCH, "payout", value, code))
    assert (trade["payout"], trade.get("payout_currency")) == (payout, currency)


@pytest.mark.parametrize(
    ("heading", "value", "code", "field", "meant"),
    [
        ("strike", 25, '0"D"', "strike_delta", 0.25),
        ("strike", 1.1, '"$"0.0000', "strike", 1.1),
        ("expiry", 3, '0"M"', "expiry_tenor", "3M"),
        ("id", 7, '"T-"000', "id", "7"),
        ("Notional (k)", 5e6, "#,##0,", "notional", 5e6),
        ("Notional (m)", 5, '0"m"', "notional", 5e6),
    ],
)
def test_a_format_in_other_columns(api, heading, value, code, field, meant):
    assert trades_read(api, formatted({"id": 1} | CALL, heading, value, code))[0][field] == meant


@pytest.mark.parametrize(("code", "seen"), [("-0;0", "-5"), ("(0);0", "(5)"), (r'\-0"m"', "-5")])
def test_a_purchase_that_is_shown_as_a_sale_fails_its_row(api, code, seen):
    (result,) = reply_in(upload(api, formatted(TOUCH, "payout", 5, code)))["results"]
    assert f"shown as '{seen}'" in result["error"]["message"]


def test_a_rebate_takes_the_currency_that_its_cell_shows(api):
    row = CALL | {"type": "knock_out", "upper_barrier": 1.2}
    (trade,) = trades_read(api, formatted(row, "rebate", 500, "[$€-2]0"))
    assert trade["rebate"] == {"amount": 500, "currency": "EUR"}


@pytest.mark.parametrize(
    ("heading", "value", "code", "words"),
    [
        ("notional", 5, '0" lots"', "'lots' is no unit"),
        ("notional", 5, '0"万"', "no unit"),
        ("notional", 5, '"K"0', "no unit"),
        ("notional", 5e6, '0,"M"', "another scale"),
        ("Notional (m)", 5e6, "0,", "another scale"),
        ("Notional (k)", 5, '0"m"', "its heading another"),
        ("notional", 5, '0"%"', "percentage"),
        ("notional", 5, r"0\ \M\X\N", "shown in MXN"),
        ("strike", 110, r"0\.00", "no unit"),
        ("strike", 1.1, '0.0"k"', "only an amount"),
        ("strike", 50, '0" pips"', "no unit"),
    ],
)
def test_a_unit_that_is_not_understood_fails_its_row(api, heading, value, code, words):
    (result,) = reply_in(upload(api, formatted(CALL, heading, value, code)))["results"]
    assert words in result["error"]["message"]


@pytest.mark.parametrize(
    ("heading", "value", "code"),
    [("ATM", 8, '0.00"%"'), ("ATM", 8, "0.00_%"), ("25D RR", 20, '0"bp"'), ("USD Rate", 0.03, '0%" p.a."')],
)
def test_a_quote_is_what_its_cell_shows(api, heading, value, code):
    (quote,) = dry_run(api, formatted(QUOTE, heading, value, code))["markets"][0]["quotes"]
    assert [quote[name] for name in ("atm", "rr25", "domestic_rate")] == [0.08, 0.002, 0.03]


def test_the_k_of_koruna_is_not_thousands(api):
    reply = reply_in(upload(api, saved("koruna_format.xlsx"), saved("koruna_markets.csv")))
    assert [round(each["price"]) for each in reply["results"]] == [905_408] * 4


def test_saved_files_with_padding_and_units(api):
    plain, padded = reply_in(upload(api, saved("euro_padding.xlsx")))["results"]
    assert plain["price"] == padded["price"]
    assert dry_run(api, saved("percent_padding_markets.xlsx"))["markets"][0]["quotes"][0]["atm"] == 0.08
    assert trades_read(api, saved("unit_in_format.xlsx"))[0]["strike_delta"] == 0.25


@pytest.mark.parametrize(("text", "fails"), [("k", True), (".", True), ("'", False)])
def test_an_ods_cell_with_a_unit_among_its_digits_fails_its_row(api, text, fails):
    styles = (
        '<number:number-style style:name="N"><number:number>'
        f'<number:embedded-text number:position="3">{text}</number:embedded-text>'
        "</number:number></number:number-style>"
        '<style:style style:name="ce" style:family="table-cell" style:data-style-name="N"/>'
    )
    amount = '<table:table-cell table:style-name="ce" office:value-type="float" office:value="5000"/>'
    data = ods(ods_texts([*CALL, "notional"]), [*ods_texts(CALL.values()), amount], styles=styles)
    assert reply_in(upload(api, data))["failed"] == fails


def test_an_ods_keeps_its_merged_cells_and_scales(api):
    first, second = trades_read(api, saved("merged_barrier.ods"))
    assert first["upper_barrier"] == second["upper_barrier"] == 1.2
    assert trades_read(api, saved("millions_format.ods"))[0]["notional"] == 5e6


@pytest.mark.parametrize(
    ("style", "value"),
    [
        ("<number:number/><number:text>m</number:text>", 5),
        ('<number:number number:display-factor="1000000"/><number:text> m</number:text>', 5e6),
        ('<number:number/><style:map style:condition="value()&gt;=0" style:apply-style-name="K"/>', 5e3),
    ],
)
def test_an_ods_cell_takes_its_columns_style(api, style, value):
    styles = (
        '<number:number-style style:name="K"><number:number/><number:text>k</number:text>'
        "</number:number-style>"
        f'<number:number-style style:name="N">{style}</number:number-style>'
        '<style:style style:name="parent" style:family="table-cell" style:data-style-name="N"/>'
        '<style:style style:name="ce" style:family="table-cell" style:parent-style-name="parent"/>'
    )
    columns = (
        '<table:table-column table:number-columns-repeated="5"/>'
        '<table:table-column table:default-cell-style-name="ce"/>'
    )
    amount = f'<table:table-cell office:value-type="float" office:value="{value}"/>'
    data = ods(
        ods_texts([*CALL, "notional"]), [*ods_texts(CALL.values()), amount], styles=styles, columns=columns
    )
    assert trades_read(api, data)[0]["notional"] == 5e6


def test_an_xls_keeps_its_scales_errors_and_hidden_rows(api):
    reply = reply_in(upload(api, saved("formats.xls"), MARKETS_CSV))
    plain, scaled, hidden, lots, error = reply["results"]
    assert plain["price"] == scaled["price"] == hidden["price"]
    assert "'lots' is no unit" in lots["error"]["message"]
    assert "#DIV/0!" in error["error"]["message"]
    assert "hidden_rows" in codes(reply)
