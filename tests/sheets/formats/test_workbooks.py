"""Workbooks in and out. openpyxl writes those that go in, and reads those that come out."""

import io
import zipfile
from datetime import date, datetime

import openpyxl
import pytest
from python_calamine import load_workbook

import vv_pricer as vv
from app.sheets.results.workbook_writer import XLSX
from tests.sample_book import EURUSD, MARKETS_CSV, TRADES, TRADES_CSV, portfolio, reply_in, upload
from tests.service import InProcess, codes, problem_in
from tests.sheets.desk import dry_run, ods, ods_texts, workbook

VOLS = [
    ["Tenor", "ATM", "25D RR", "25D BF", "USD Rate", "EUR Rate"],
    *(list(each.values()) for each in EURUSD["quotes"]),
]
SPOT = [["Pair", "EURUSD"], ["Spot", 1.085], ["Date", date(2026, 3, 16)]]
HEADER = ["Deal", "Pair", "Product", "B/S", "C/P", "Strike", "Barrier", "Expiry", "Notional", "Rebate"]
RKO = ["RKO-2", "EURUSD", "RKO", "S", "C", 1.09, 1.18, date(2026, 9, 24), 10_000_000, 25_000]


def book(*rows, change=lambda _: None, **more):
    return workbook(
        change, Notes=[["Read me"]], Deals=[HEADER, *(rows or [RKO])], Vols=VOLS, Spot=SPOT, **more
    )


def send(api, data, **options):
    return api.post("/v1/portfolio/csv", files={"trades": data}, data=options)


def edited(data, part, old, new):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(data)) as source,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as copy,
    ):
        assert old in source.read(part)
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new) if name == part else source.read(name))
    return file.getvalue()


@pytest.fixture(scope="module")
def price(api):
    return portfolio(api, TRADES[1:2])["results"][0]["price"]


def test_one_workbook_holds_the_whole_book(api, price, tmp_path):
    for response in (send(api, book()), upload(api, book(), book())):
        reply = reply_in(response)
        assert (reply["results"][0]["price"], reply["warnings"]) == (price, [])
    (tmp_path / "book").write_bytes(book())
    assert vv.price_book(tmp_path / "book").results[0].price == price
    assert [each.role for each in vv.dry_run(tmp_path / "book").tables if each.header_row] == [
        "markets",
        "trades",
    ]


def test_a_number_shown_in_percent_is_not_divided_again(api, price):
    def change(book):
        book["Vols"]["B1"] = "ATM (%)"
        for row in book["Vols"]["B2:F5"]:
            for cell in row:
                cell.number_format = "0.00%"

    reply = reply_in(send(api, book(change=change)))
    assert (reply["results"][0]["price"], reply["warnings"]) == (price, [])


def test_a_currency_in_a_cells_format_is_read_aloud(api, price):
    def change(book):
        book["Deals"]["I2"].number_format = "[$$-409]#,##0"

    (result,) = reply_in(send(api, book([*RKO[:8], 10_900_000, 25_000], change=change)))["results"]
    assert (result["price"], codes(result)[0]) == (pytest.approx(price), "assumed_currency")


@pytest.mark.parametrize(("value", "code"), [(10, '0.0"m"'), (10_000_000, '0.0,,"m"'), (-1e7, "0;(0)")])
def test_an_amount_is_what_its_cell_shows(api, price, value, code):
    def change(book):
        book["Deals"]["I2"].number_format = code

    assert reply_in(send(api, book([*RKO[:8], value, 25_000], change=change)))["results"][0]["price"] == price


def test_a_merged_cell_holds_for_each_of_its_rows(api, price):
    data = book(RKO, ["2", *RKO[1:]], change=lambda book: book["Deals"].merge_cells("D2:D3"))
    assert [each["price"] for each in reply_in(send(api, data))["results"]] == [price, price]


@pytest.mark.parametrize(("cell", "words"), [("#N/A", "holds #N/A"), ("=1+1", "a formula with no value")])
def test_an_error_or_a_formula_with_no_value_fails_its_row(api, price, cell, words):
    bad, good = reply_in(send(api, book([*RKO[:-1], cell], ["2", *RKO[1:]])))["results"]
    assert bad["error"]["message"].startswith("Row 2 of the sheet 'Deals', column rebate.amount")
    assert words in bad["error"]["message"]
    assert good["price"] == price


@pytest.mark.parametrize(("value", "failed"), [(b"25000", 0), (b"0", 1)])
def test_a_formula_gives_its_saved_value_unless_that_is_a_placeholder(api, price, value, failed):
    data = edited(book([*RKO[:-1], "=5*5000"]), "xl/worksheets/sheet2.xml", b"<v />", b"<v>%b</v>" % value)
    reply = reply_in(send(api, data))
    assert (reply["failed"], reply["results"][0].get("price", price)) == (failed, price)


def test_two_sheets_of_trades_must_be_named(api):
    data = book(Old=[HEADER, RKO])
    assert problem_in(send(api, data), 422)["code"] == "ambiguous_sheet"
    assert [reply_in(send(api, data, trades_sheet=names))["priced"] for names in ("old", "Deals, Old")] == [
        1,
        2,
    ]
    assert "It has 'Notes', 'Deals'" in problem_in(send(api, data, trades_sheet="New"), 422)["detail"]


def test_a_report_beside_the_book_is_not_taken_for_it(api, price):
    risk = [["Pair", "Delta", "Gamma", "Vega"], ["EURUSD", 1e6, 2e5, 3e4]]
    sums = [["Pair", "Notional", "Ccy", "Count"], ["EURUSD", 1e7, "EUR", 1]]
    reply = reply_in(send(api, book(Risk=risk, Sums=sums)))
    assert ([each["price"] for each in reply["results"]], codes(reply)) == ([price], ["unread_sheet"] * 2)


def test_what_is_hidden_is_told(api):
    def change(book):
        book["Old"].sheet_state, book["Deals"].row_dimensions[2].hidden = "hidden", True

    reply = reply_in(send(api, book(change=change, Old=[HEADER, RKO])))
    assert (reply["priced"], codes(reply)) == (1, ["hidden_rows", "unread_sheet"])


def test_an_ods_sheet_and_its_errors(api, price):
    error = '<table:table-cell table:formula="of:=1/0"><text:p>#DIV/0!</text:p></table:table-cell>'
    good, bad = reply_in(upload(api, ods(ods_texts(HEADER), ods_texts(RKO), [*ods_texts(RKO[:-1]), error])))[
        "results"
    ]
    assert (good["price"], "#DIV/0!" in bad["error"]["message"]) == (price, True)


def test_what_a_workbook_unpacks_to_is_bounded(warm, tmp_path):
    def stray(book):
        book["Deals"]["ZZ5000"] = 1

    padded = edited(book(), "xl/worksheets/sheet2.xml", b"<sheetData>", b"<sheetData>" + b" " * 2**21)
    with InProcess(tmp_path, max_unpacked_bytes=2**20) as api:
        assert reply_in(send(api, book()))["priced"] == 1
        for data in (padded, book(change=stray)):
            assert "VV_MAX_UNPACKED_BYTES" in problem_in(send(api, data), 422)["detail"]


@pytest.mark.parametrize("data", [book()[:2000], b"\xd0\xcf\x11\xe0" + bytes(600)], ids=["xlsx", "xls"])
def test_a_damaged_workbook_is_refused(api, data):
    assert "damaged" in dry_run(api, data)["problems"][0]["message"]


def test_results_as_a_workbook(api):
    ids = ["=1+1", "007", "a\x01<b>&_x0041_"]
    sheet = TRADES_CSV.replace("Zürich-1", ids[0]).replace("RKO-2", ids[1]).replace("152.50", "abc")
    options = {"with_risk": "true", "with_premium": "true", "report_currency": "USD"}
    response = upload(api, sheet.replace("DNT-3", ids[2]), MARKETS_CSV, XLSX, **options)
    reply = reply_in(upload(api, sheet, **options))
    written = openpyxl.load_workbook(io.BytesIO(response.content))
    assert (response.headers["content-type"], written.sheetnames) == (
        XLSX,
        ["Results", "Totals", "Warnings", "Run"],
    )
    assert {each.freeze_panes for each in written} == {"A2"}
    results, totals, warnings, _ = (
        [
            {name.value: cell for name, cell in zip(each[1], row, strict=True)}
            for row in each.iter_rows(min_row=2)
        ]
        for each in written
    )
    assert [(row["id"].value, row["id"].data_type) for row in results[:2]] == [
        (each, "s") for each in ids[:2]
    ]
    assert load_workbook(io.BytesIO(response.content)).get_sheet_by_index(0).to_python()[3][0] == ids[2]
    assert [row["price"].value for row in results] == [each.get("price") for each in reply["results"]]
    rko, wanted = results[1], reply["results"][1]
    assert (rko["price"].number_format, rko["expiry_date"].value) == ("#,##0.00", datetime(2026, 9, 24))
    assert rko["risk_vega_per_point"].value == wanted["risk"]["vega_per_point"]["amount"]
    assert rko["premium_foreign_percent"].value == wanted["premium"]["foreign_percent"]
    assert (totals[-1]["pair"].value, totals[-1]["price"].value) == ("all", reply["grand_total"]["price"])
    assert {"partial_total", "uncalibrated_pair", "invalid_input"} <= {row["code"].value for row in warnings}
