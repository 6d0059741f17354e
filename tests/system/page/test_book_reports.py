"""The Book view's reports, held to the same book sent as JSON. The quotes are made up."""

import csv
import io
import re

import pytest
from openpyxl import Workbook
from playwright.sync_api import expect

from tests.system.page.driver import PHONE, TODAY, number_in

FRIDAY = "2026-11-13"
SMILE = {"rr25": -0.005, "bf25": 0.002, "domestic_rate": 0.03, "foreign_rate": 0.02}
DEALT = {"trade_date": "2026-11-10", "expiry_date": "2027-01-15"}
KNOCK_OUT = DEALT | {
    "pair": "EURUSD",
    "type": "knock_out",
    "option": "call",
    "strike": 1.07,
    "notional": 10e6,
}
TRADES = [
    KNOCK_OUT | {"id": "near", "upper_barrier": 1.12},
    KNOCK_OUT | {"id": "sold", "upper_barrier": 1.12, "side": "sell", "notional": 4e6},
    KNOCK_OUT | {"id": "hit last week", "upper_barrier": 1.1},
    KNOCK_OUT | {"id": "hit on Friday", "upper_barrier": 1.108},
    DEALT
    | {"id": "yen", "pair": "USDJPY", "type": "vanilla", "option": "put", "strike": 149, "notional": 5e6},
]
HISTORY = [
    {"date": f"2026-11-{day}", "high": high, "low": 1.08, "fixing": 1.085}
    for day, high in ((10, 1.09), (11, 1.103), (12, 1.09), (13, 1.11))
]
SHOCKS = [
    {"name": "Euro up", "type": "spot", "currency": "EUR", "shift": 0.04},
    {"name": "<i>Yen</i> up", "type": "spot", "currency": "JPY", "shift": 0.05},
    {"name": "Volatility down", "type": "atm", "shift": -0.01},
]


def markets_on(day, history=()):
    euro, yen, atm = (1.09, 150, 0.075) if day == TODAY else (1.085, 151, 0.07)
    quotes = [{"expiry_tenor": tenor, "atm": atm, **SMILE} for tenor in ("1M", "3M", "1Y")]
    shared = {"valuation_date": day, "quotes": quotes}
    return [
        shared | {"pair": "EURUSD", "spot": euro, "history": history},
        shared | {"pair": "USDJPY", "spot": yen},
    ]


BOOK = {"markets": markets_on(TODAY, HISTORY), "trades": TRADES, "report_currency": "USD"}


def as_csv(name, rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list({field: None for row in rows for field in row}))
    writer.writeheader()
    writer.writerows(rows)
    return {"name": name, "mimeType": "text/csv", "buffer": text.getvalue().encode()}


def quote_sheet(day):
    fields = ("pair", "spot", "valuation_date")
    rows = [
        {name: market[name] for name in fields} | quote
        for market in markets_on(day)
        for quote in market["quotes"]
    ]
    return as_csv(f"{day}.csv", rows)


def as_workbook(name, *sheets):
    book, file = Workbook(write_only=True), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file)
    return {"name": name, "mimeType": "application/octet-stream", "buffer": file.getvalue()}


def drop(desk, *more, trades=TRADES):
    history = as_csv("past.csv", [{"pair": "EURUSD"} | day for day in HISTORY])
    desk.go_to("Book")
    desk.field("Choose files").set_input_files(
        [quote_sheet(TODAY), as_csv("deals.csv", trades), history, *more]
    )
    desk.settles("book-results")


def report(server, name, request):
    response = server.post(f"/v1/portfolio/{name}", json=request)
    assert response.status_code == 200, response.text
    return response.json()


def trades_behind(desk, button):
    """Opens a figure by keyboard, and gives the amounts by id."""
    button.press("Enter")
    rows = desk.settles("behind").locator("tbody tr").all_inner_texts()
    desk.page.keyboard.press("Escape")
    expect(desk.page.locator("#behind")).to_have_count(0)
    expect(button).to_be_focused()
    return {row.split("\t")[0]: number_in(row.split("\t")[-1]) for row in rows}


def test_a_history_gives_each_trade_its_status(plain):
    drop(plain)
    expect(plain.page.locator(".files")).to_contain_text("past.csv history")
    plain.enter({"Rows to show": "Closed"})
    expect(plain.page.locator("#book-rows tbody tr")).to_contain_text(
        ["ClosedHit the upper barrier on 2026-11-11", f"ClosedHit the upper barrier on {FRIDAY}"]
    )
    assert plain.cut_off("#book .scrolls") == []


def test_the_mornings_risk_is_the_apis_and_opens_to_its_trades_on_a_phone(plain, server):
    risk = report(server, "risk", BOOK)
    plain.page.set_viewport_size(PHONE)
    drop(plain)
    plain.unfold("risk")
    card = plain.settles("risk")
    for currency, held in risk["delta_by_currency"].items():
        button = plain.row(currency, ".deltas").get_by_role("button")
        assert number_in(button.inner_text()) == pytest.approx(held, abs=0.51)
        assert sum(trades_behind(plain, button).values()) == pytest.approx(held, abs=3)

    (barrier,) = risk["barriers"]
    shown = [number_in(cell) for cell in card.locator(".barriers td").all_inner_texts()]
    wanted = [300, 100 * barrier["touch_probability"], barrier["value_jump"], barrier["delta_jump"]]
    assert shown == pytest.approx(wanted, abs=0.51)
    assert trades_behind(plain, card.get_by_role("button", name="EURUSD 1.1200")).keys() == {"near", "sold"}

    def read_off(chart):
        card.locator(f"#{chart} svg").press("ArrowRight")
        return [number_in(text) for text in card.locator(f"#{chart} figcaption b").all_inner_texts()]

    assert read_off("barrier-map") == pytest.approx([1.12, barrier["delta_jump"]], abs=0.51)
    expect(card.locator("#book-ladder .mark")).to_have_text(["Spot", "Next barrier"])
    plain.enter({"Pair to show": "USDJPY"})
    rung = next(each for each in risk["ladder"] if (each["pair"], each["shift"]) == ("USDJPY", 0.005))
    assert read_off("book-ladder") == pytest.approx([150.75, rung["pnl"]], abs=0.51)
    vega = next(each["vega"] for each in risk["vega"] if (each["pair"], each["expiry"]) == ("USDJPY", "3M"))
    button = plain.row("3M", ".vegas").get_by_role("button")
    assert number_in(button.inner_text()) == pytest.approx(vega, abs=0.51)
    assert trades_behind(plain, button).keys() == {"yen"}
    assert plain.fits_its_width()
    assert plain.cut_off("#book .scrolls") == []


def test_a_table_of_scenarios_gives_their_pnl_and_the_var_until_the_book_changes(plain, server):
    scenarios = [
        {"name": row["name"], "shocks": [{key: row[key] for key in row if key != "name"}]} for row in SHOCKS
    ]
    reply = report(server, "scenarios", BOOK | {"scenarios": scenarios, "confidence": 0.99})
    drop(plain, as_csv("stress.csv", SHOCKS))
    card = plain.settles("scenarios")
    for scenario in reply["scenarios"]:
        button = plain.row(scenario["name"], "#scenarios").get_by_role("button")
        assert number_in(button.inner_text()) == pytest.approx(scenario["pnl"], abs=0.51)
    at_risk = card.locator("#value-at-risk button").first
    assert number_in(at_risk.inner_text()) == pytest.approx(reply["var"], abs=0.51)
    assert sum(trades_behind(plain, at_risk).values()) == pytest.approx(-reply["var"], abs=3)

    with plain.holding_the_reply():
        plain.enter({"Report in": "EUR"})
    expect(
        plain.page.locator("#scenarios [data-state=current], #book-trades [data-state=current]")
    ).to_have_count(0)
    plain.release_the_reply()
    expect(at_risk).to_contain_text("EUR")

    plain.settles("scenarios")
    with plain.holding_the_reply():
        plain.enter({"Confidence": "95%"})
    at_risk.press("Enter")  # a greyed figure does not open, as its trades would pass for current
    expect(plain.page.locator("#behind")).to_have_count(0)
    plain.release_the_reply()
    expect(plain.settles("scenarios")).to_contain_text("VaR at 95%")


def test_scenarios_are_told_from_trades_and_rates_whatever_their_file(plain):
    def role_of(file):
        plain.field("Choose files").set_input_files(file)
        return plain.page.locator(".files li", has_text=file["name"]).locator("span")

    drop(plain)
    by_pair = [["name", "type", "pair", "shift"], ["Up", "spot", "EURUSD", 0.05]]
    by_currency = [["name", "type", "currency", "shift"], ["Up", "spot", "EUR", 0.05]]
    remarked = as_csv("remarked.csv", SHOCKS)
    remarked["buffer"] = b"# Made up\n" + remarked["buffer"]
    for file, role in (
        (as_workbook("by pair.xlsx", by_pair), "scenarios"),
        (as_workbook("by currency.xlsx", by_currency), "scenarios"),
        (remarked, "scenarios"),
        (as_csv("blotter.csv", [{"Client name": "A", "Barrier shift": 0} | TRADES[0]]), "trades"),
        (as_workbook("depo.xlsx", [["Pair", "Tenor", "USD rate"], ["EURUSD", "1M", "3%"]]), "rates"),
    ):
        expect(role_of(file)).to_have_text(role)


def test_a_second_days_markets_give_the_pnl_whichever_comes_last(plain, server):
    before = {"markets": markets_on(FRIDAY, HISTORY[:-1]), "trades": TRADES}
    request = {"before": before, "after": {"markets": BOOK["markets"]}, "report_currency": "USD"}
    total = report(server, "pnl", request)["total"]
    drop(plain, quote_sheet(FRIDAY))
    expect(plain.settles("pnl")).to_contain_text("From Fri 13 Nov 2026 to Mon 16 Nov 2026")
    expect(plain.page.locator("#book-results")).not_to_contain_text("Left out")
    for heading, cause in (("Time", "time"), ("Spot", "spot"), ("ATM", "atm"), ("P&L", "pnl")):
        assert number_in(plain.row(heading, "#pnl").last.inner_text()) == pytest.approx(
            total[cause], abs=0.51
        )
    hits = trades_behind(plain, plain.row("Hits and fixings", "#pnl").get_by_role("button"))
    assert hits == {"hit on Friday": pytest.approx(total["events"], abs=0.51)}


def test_the_pnl_opens_to_the_right_trades_where_ids_are_missing_or_repeated(plain, server):
    vanilla = DEALT | {"pair": "EURUSD", "type": "vanilla", "option": "call", "notional": 1e6}
    names = [{}, {"id": "twice"}, {}, {"id": "twice"}]
    trades = [vanilla | name | {"strike": 1.06 + place / 100} for place, name in enumerate(names)]
    drop(plain, quote_sheet(FRIDAY), trades=[vanilla | {"strike": -1}, *trades])
    plain.settles("pnl")
    plain.row("P&L", "#pnl").get_by_role("button").click()
    rows = plain.settles("behind").locator("tbody tr")
    for trade, name in zip(trades, ("No. 2", "twice", "No. 4", "twice"), strict=True):
        days = {
            "before": {"markets": markets_on(FRIDAY), "trades": [trade]},
            "after": {"markets": markets_on(TODAY)},
        }
        alone = report(server, "pnl", days | {"report_currency": "USD"})["total"]["pnl"]
        shown, _, amount = rows.filter(has_text=f"{trade['strike']:.4f} EUR call").inner_text().split("\t")
        assert (shown, number_in(amount)) == (name, pytest.approx(alone, abs=0.51))


def test_the_totals_name_the_hybrid_where_it_stands_in_for_vanna_volga(plain):
    average = {"pair": "EURUSD", "type": "average", "option": "put", "strike": 1.1, "notional": 1e6}
    drop(plain, trades=[TRADES[0], TRADES[-1], average | {"schedule.every": "1M", "schedule.count": 2}])
    expect(plain.row("EURUSD", ".totals").last).to_have_text("Vanna-Volga and Local-stochastic")
    expect(plain.row("USDJPY", ".totals").last).to_have_text("Vanna-Volga")


def test_two_days_workbooks_show_a_new_and_a_removed_deal(plain, server):
    def workbook(day, trades):
        sheets = (quote_sheet(day), as_csv("deals", trades))
        return as_workbook(
            f"{day}.xlsx", *(csv.reader(each["buffer"].decode().splitlines()) for each in sheets)
        )

    near, sold, *_, yen = TRADES
    days = {FRIDAY: [near, yen], TODAY: [sold, near]}
    before, after = ({"markets": markets_on(day), "trades": trades} for day, trades in days.items())
    reply = report(server, "pnl", {"before": before, "after": after, "report_currency": "USD"})
    plain.go_to("Book")
    plain.field("Choose files").set_input_files([workbook(*each) for each in days.items()])
    plain.settles("pnl")
    button = plain.row("New and changed deals", "#pnl").get_by_role("button")
    wanted = {trade["id"]: trade["deals"] for trade in reply["by_trade"] if trade["id"] != "near"}
    assert trades_behind(plain, button) == pytest.approx(wanted, abs=0.51)
    button.click()
    expect(plain.settles("behind").locator("tr", has_text="yen")).to_contain_text("No longer in the book")


def test_the_risk_follows_a_spot_that_another_tab_moves_and_closes_its_trades(plain):
    plain.go_to("Book")
    call = {"pair": "EURUSD", "type": "vanilla", "option": "call", "strike": 1.09, "notional": 1e6}
    plain.field("Choose files").set_input_files(as_csv("deals.csv", [call | {"expiry_tenor": "1M"}]))
    plain.unfold("risk")
    plain.settles("risk")
    delta = plain.row("EUR", ".deltas").get_by_role("button")
    assert number_in(delta.inner_text()) < 500_000
    delta.click()
    plain.settles("behind")
    plain.new_tab().enter({"Spot": "1.3"})
    expect(plain.page.locator("#behind")).to_have_count(0)
    expect(delta).to_have_text(re.compile(r"^\s*99\d,\d{3}\s*$"))  # so deep in the money, it is a forward
