"""What the page keeps across pairs, tabs, reloads and days."""

import re

from playwright.sync_api import expect

from tests.system.page.driver import quotes_of

YEN_GRID = "Tenor\tATM\t25D RR\t25D BF\tUSD rate\tFwd pts\n6M\t10.1\t-0.95\t0.3\t4.15\t-262.5"


def test_each_pair_keeps_its_market_and_ticket_and_nothing_is_lost(desk):
    desk.press("More terms")
    desk.enter({"Spot": "1.0912", "Rebate": "5k"})
    euro = desk.priced()
    desk.field("Pair").fill("")
    desk.page.keyboard.type("usd/jpy")
    expect(desk.settles(state="failed")).to_contain_text("no USDJPY quotes yet")
    desk.enter({"Spot": "149.5"})
    desk.paste(YEN_GRID)
    yen = desk.priced()
    assert yen["market"]["quotes"][0]["foreign_rate"] == 0.0415
    (trade,) = yen["trades"]  # the same product, with no euro levels, and its rebate still in dollars
    assert (trade["strike_at"], trade["upper_barrier"], trade["rebate"]["currency"]) == (
        "forward",
        156.975,
        "USD",
    )
    desk.press("Clear")
    desk.page.reload()
    desk.settles(state="failed")
    desk.page.keyboard.press("ControlOrMeta+z")
    assert desk.priced() == yen
    desk.press("EURUSD")
    assert desk.priced() == euro


def test_a_link_opens_the_same_ticket_and_an_old_market_says_so(desk, visit):
    desk.enter({"Structure": "Risk reversal", "Spot": "1.0912", "Valuation time": "9:30"})
    request, link = desk.priced(), desk.copied("Copy link")
    expect(desk.page.locator("#old-market")).to_have_count(0)
    desk = visit().open(link)
    assert desk.priced() == request
    expect(desk.field("Valuation time")).to_have_value(re.compile(r"9:30 \+0[01]:00"))  # London's
    assert "ticket=" not in desk.page.url
    desk.page.reload()
    desk.press("Undo")
    assert desk.priced()["market"]["spot"] == 1.085
    desk.page.goto(link[:-20])
    expect(desk.page.locator("#news")).to_contain_text("damaged")

    desk.set_clock("2040-04-02T09:00")
    desk.enter({"Spot": "1.1"})
    expect(desk.page.locator("#old-market")).to_contain_text("from an earlier day")
    desk.enter({"Valuation date": "2040-04-02", "ATM, row 4": "7.1"})
    desk.go_to("Price")  # takes the focus from the sheet
    desk.paste("3M\t7.35\t-0.55\t0.21")
    expect(desk.page.locator("#paste-report")).to_contain_text("Read 1 row")
    expect(desk.page.locator("#old-market")).to_contain_text("quotes are from an earlier day")
    desk.press("Use these quotes for today")
    expect(desk.page.locator("#old-market")).to_have_count(0)


def test_two_tabs_share_their_markets_but_not_their_tickets(plain):
    plain.new_tab().enter({"Structure": "Straddle", "Spot": "1.1"})
    expect(plain.field("Spot")).to_have_value("1.1")
    expect(plain.page.locator("#news")).to_contain_text("Another tab changed the EURUSD market")
    assert len(plain.priced()["trades"]) == 1


def make_a_yen_market(desk):
    desk.enter({"Pair": "USDJPY", "Spot": "149.5"})
    desk.paste(YEN_GRID, desk.field("Spot"))
    return desk.priced()


def test_undo_takes_back_only_what_its_own_tab_changed(plain):
    plain.enter({"Strike": "1.12", "ATM, row 4": "7.11"})
    other = plain.new_tab()
    other.enter({"ATM, row 6": "7.33", "Spot": "1.1"})
    yen = make_a_yen_market(other)
    expect(plain.page.get_by_role("button", name="USDJPY", exact=True)).to_be_visible()
    for _ in range(2):
        plain.press("Undo")
    request = plain.priced()
    assert (request["trades"][0]["strike"], request["market"]["spot"]) == (1.09, 1.1)
    assert [quotes_of(request)[tenor]["atm"] for tenor in ("1M", "3M")] == [0.0715, 0.0733]
    expect(plain.page.get_by_role("button", name="Undo")).to_be_disabled()
    other.page.reload()
    assert other.priced() == yen


def test_undo_leaves_a_value_that_another_tab_has_changed_since(plain):
    plain.enter({"Spot": "1.09"})
    plain.new_tab().enter({"Spot": "1.1"})
    expect(plain.field("Spot")).to_have_value("1.1")
    plain.press("Undo")
    expect(plain.news).to_contain_text("Not undone: Spot")
    assert plain.priced()["market"]["spot"] == 1.1


def test_a_save_keeps_the_tickets_of_another_tab(plain):
    other = plain.new_tab()
    make_a_yen_market(other)
    other.enter({"Notional": "7m", "Spot": "150"})
    yen = other.priced()
    plain.page.wait_for_function("""() => localStorage["vv-pricer/state"].includes('"150"')""")
    other.page.close()
    plain.enter({"Strike": "1.12"})
    third = plain.new_tab()
    third.press("USDJPY")
    assert third.priced() == yen


def test_a_market_that_a_link_replaced_outlasts_the_steps_and_the_tab(plain, visit):
    sender = visit().open_sample(type="vanilla")
    sender.enter({"Spot": "1.2"})
    link = sender.copied("Copy link")
    plain.enter({"Spot": "1.0777", "Strike": "1.11"})
    own = plain.priced()
    plain.page.goto(link)
    expect(plain.field("Spot")).to_have_value("1.2")
    plain.page.get_by_role("button", name="Swap sides").evaluate(
        "async (button) => { for (let edit = 0; edit < 201; edit++) await button.click(); }"
    )
    plain.page.close()
    later = plain.new_tab()
    later.unfold("replaced")
    later.press("Bring back")
    assert later.priced() == own
    expect(later.page.locator("#replaced")).to_contain_text("Spot 1.2 and 10 rows")
