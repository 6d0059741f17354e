"""The Book view."""

import csv
import io
import re

import pytest
from openpyxl import Workbook, load_workbook
from playwright.sync_api import expect

from tests.service import ROOT
from tests.system.page.driver import PHONE, answer, number_in
from tests.system.tools import AS_WRITER, PARAMETERS, READ_KEY

EXAMPLES = [ROOT / "examples" / name for name in ("markets.csv", "trades.csv")]

DROP_A_BLOTTER = r"""rows => {
    const dataTransfer = new DataTransfer(), header = "id,pair,type,option,strike,tenor,notional";
    dataTransfer.items.add(new File([[header, rows].join("\n")], "blotter.csv"));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


def workbook_of_the_examples(path):
    book = Workbook(write_only=True)
    for example in EXAMPLES:
        sheet = book.create_sheet(example.stem)
        for row in csv.reader(example.read_text().splitlines()):
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_is_priced_and_downloaded_by_keyboard_on_a_phone(plain, server, tmp_path, downloads):
    files = {example.stem: example.read_bytes() for example in EXAMPLES}
    book = server.post("/v1/portfolio/csv", files=files).json()
    page = plain.page
    page.set_viewport_size(PHONE)
    plain.field("Pair").focus()
    plain.tab_to("Book", backwards=True)
    page.keyboard.press("Enter")
    with page.expect_file_chooser() as chooser:  # it takes a moment to start listening
        plain.tab_to("Choose files")
        page.keyboard.press("Space")
    chooser.value.set_files(workbook_of_the_examples(tmp_path / "book.xlsx"))
    expect(plain.settles("understood")).to_contain_text(f"{len(book['results'])} rows of trades")
    expect(plain.settles("book-results")).to_contain_text("Valued on an earlier day: EURUSD")
    for pair, total in book["totals"].items():
        assert number_in(plain.row(pair, ".totals").first.inner_text()) == pytest.approx(
            total["price"], abs=0.5
        )

    plain.tab_to("Model risk")
    page.keyboard.press("Enter")
    band = page.locator(".book-model-risk tbody tr").first
    expect(band).to_be_visible()  # the plain results stay current until it comes
    *_, low, high = band.locator("td").all_inner_texts()
    assert number_in(low) < number_in(high)
    plain.tab_to("Download .xlsx")
    _, content = plain.download("Download .xlsx", downloads)
    header, *rows = load_workbook(io.BytesIO(content)).worksheets[0].values
    assert [row[header.index("price")] for row in rows] == pytest.approx(
        [each["price"] for each in book["results"]]
    )
    assert plain.fits_its_width()


def test_50000_dropped_trades_are_priced_on_the_pages_market_and_shown_a_page_at_a_time(plain, server):
    request = plain.priced()
    rows = [f"T{place},EURUSD,vanilla,call,{1 + place / 5e5},6M,1000000" for place in range(50_000)]
    rows[41_234] = "<i>bad</i>,EURUSD,vanilla,call,-1,6M,1000000"
    plain.page.evaluate(DROP_A_BLOTTER, "\n".join(rows))
    results = plain.settles("book-trades")
    expect(plain.page.locator("#book-counts dd")).to_contain_text(["49,999", "1"])
    expect(plain.page.locator("#understood")).to_contain_text("EURUSD comes from the Price view")
    lines = results.locator("#book-rows tbody tr")
    expect(lines).to_have_count(50)
    plain.enter({"Rows to show": "Failed"})
    expect(lines).to_contain_text(re.compile("41235<i>bad</i>.*41236", re.DOTALL))
    plain.enter({"Rows to show": "All rows"})
    plain.press("Price")  # sorts by it
    last = {"type": "vanilla", "option": "call", "strike": 1.099998, "expiry_tenor": "6M", "notional": 1e6}
    price = answer(server, request, trades=[last])["total"]["price"]
    expect(lines.first).to_contain_text(re.compile(f"T49999.*{price:,.0f} USD"))
    plain.enter({"Find rows": "t4999"})
    expect(lines).to_have_count(11)


def test_a_book_on_the_pages_market_follows_it_but_only_when_in_sight(plain):
    plain.page.evaluate(DROP_A_BLOTTER, "T1,EURUSD,vanilla,call,1.09,6M,10m")
    totals = plain.settles("book-results").locator(".totals td").first
    before = totals.inner_text()
    plain.go_to("Price")
    plain.enter({"Spot": "1.2"})
    plain.settles()
    after = plain.premium.inner_text()
    assert len(plain.sent("/v1/portfolio/csv")) == 1
    with plain.holding_the_reply():
        plain.go_to("Book")
    expect(plain.page.locator("#book-results .answer")).to_have_attribute("data-state", "pending")
    expect(plain.page.get_by_role("button", name="Download .csv")).to_be_disabled()
    plain.release_the_reply()
    expect(totals).to_have_text(after)
    assert after != before
    plain.field("Choose files").set_input_files(EXAMPLES[1])
    expect(plain.page.locator("#book-results")).to_contain_text("Left out: blotter.csv")


def test_a_workbooks_trades_are_not_dropped_in_silence(plain, tmp_path):
    plain.go_to("Book")
    plain.field("Choose files").set_input_files(workbook_of_the_examples(tmp_path / "book.xlsx"))
    plain.settles("book-results")
    plain.page.evaluate(DROP_A_BLOTTER, "T1,EURUSD,vanilla,call,1.09,6M,10m")
    expect(plain.page.locator("#book-results")).to_contain_text("Left out: the trades of book.xlsx")


def test_a_date_order_settles_only_the_file_that_it_was_set_for(plain):
    def choose(name):
        rows = b"id,pair,type,option,strike,expiry,notional\nT1,EURUSD,vanilla,call,1.09,03/05/2027,1m"
        plain.field("Choose files").set_input_files({"name": name, "mimeType": "text/csv", "buffer": rows})
        expect(plain.page.locator("#book-results")).to_contain_text("Nothing is priced")

    plain.go_to("Book")
    for name in ("london.csv", "new york.csv"):
        choose(name)
        expect(plain.field("Date order")).to_have_value("")
        plain.enter({"Date order": "Day first"})
        expect(plain.page.locator("#book-rows")).to_contain_text("2027-05-03")
    plain.page.reload()
    choose("tokyo.csv")


def test_a_sheets_name_settles_only_the_workbook_that_it_was_typed_for(plain, tmp_path):
    plain.go_to("Book")
    plain.field("Choose files").set_input_files(workbook_of_the_examples(tmp_path / "monday.xlsx"))
    plain.unfold("book-options")
    plain.enter({"Trades sheet": "trades"})
    plain.settles("book-results")
    plain.field("Choose files").set_input_files(workbook_of_the_examples(tmp_path / "tuesday.xlsx"))
    expect(plain.news).to_contain_text("Cleared, as the files have changed: Trades sheet")
    expect(plain.field("Trades sheet")).to_have_value("")


def test_rows_say_what_they_are_and_are_found_by_pair_and_sorted_by_worth(plain):
    plain.paste("Pair\tSpot\tTenor\tATM\tUSD rate\tJPY rate\nUSDJPY\t150\t6M\t10\t4\t0.5")
    expect(plain.field("Pair")).to_have_value("USDJPY")
    rows = ["middle,USDJPY,vanilla,call,148,6M,2m", "large,EURUSD,vanilla,call,1.09,6M,10m"]
    plain.page.evaluate(DROP_A_BLOTTER, "\n".join([*rows, "small,EURUSD,vanilla,call,1.09,6M,100k"]))
    ids = plain.settles("book-trades").locator("#book-rows td:nth-child(2)")
    expect(plain.page.locator("#book-rows td:nth-child(4)").first).to_have_text(
        "Buy 6M 148.00 USD call on USD 2m"
    )
    for column in ("Price", "Vega per point"):
        plain.press(column)
        expect(ids).to_have_text(["small", "middle", "large"])
    plain.enter({"Find rows": "EUR/USD"})
    expect(ids).to_have_text(["small", "large"])


def test_downloads_and_model_risk_keep_to_the_run_on_screen_after_a_colleagues_fit(visit, locked, downloads):
    desk = visit(locked).open_sample(type="vanilla")
    desk.page.locator("#key").fill(READ_KEY)
    desk.press("Use key")
    desk.settles()
    desk.go_to("Book")
    desk.field("Choose files").set_input_files(EXAMPLES)
    shown = number_in(desk.settles("book-results").locator(".totals td").first.inner_text())
    locked.request("PUT", "/v1/calibrations/EURUSD", json=PARAMETERS | {"a": 1, "c": 1}, headers=AS_WRITER)
    try:
        files = {example.stem: example.read_bytes() for example in EXAMPLES}
        afresh = locked.post("/v1/portfolio/csv", files=files, headers=AS_WRITER).json()
        name, content = desk.download("Download .csv", downloads)
        desk.press("Model risk")
        expect(desk.page.locator(".book-model-risk")).to_be_visible()
        assert number_in(desk.page.locator(".totals td").first.inner_text()) == shown
    finally:
        locked.request("DELETE", "/v1/calibrations/EURUSD", headers=AS_WRITER)
    assert name == "results-2026-03-16.csv"
    rows = csv.DictReader(content.decode("utf-8-sig").splitlines())
    assert sum(float(row["price"]) for row in rows if row["pair"] == "EURUSD") == pytest.approx(
        shown, abs=0.5
    )
    assert abs(afresh["totals"]["EURUSD"]["price"] - shown) > 100
