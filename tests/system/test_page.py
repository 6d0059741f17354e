"""The pricing page, in headless Chromium against a real server."""

import json
import os
import re

import pytest
from playwright.sync_api import expect

from tests.load import wait_for
from tests.service import ROOT, Server
from tests.system.page_driver import Desk, chromium, number_in
from tests.system.tools import AS_WRITER, PARAMETERS, WRITE_KEY, run, tool

READ_KEY = "key-that-only-reads"
TWO_QUOTES = [
    {"expiry_tenor": "3M", "atm": 0.0735, "rr25": -0.0055, "bf25": 0.0021},
    {"expiry_tenor": "1Y", "atm": 0.1685, "rr25": -0.011, "bf25": 0.0029},
]
STOP_THE_CALENDAR = "now => { window.Date = class extends Date { constructor(at = now) { super(at); } }; }"
RATES = {"foreign_rate": 0.0217, "domestic_rate": 0.0382}


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def locked(warm, tmp_path_factory):
    keys = {"VV_READ_KEYS": READ_KEY, "VV_WRITE_KEYS": WRITE_KEY}
    with Server(tmp_path_factory.mktemp("locked"), env=keys) as server:
        yield server


@pytest.fixture(scope="module")
def server(locked, tmp_path_factory):
    """Asks for `locked` so that the two start side by side."""
    with Server(tmp_path_factory.mktemp("open")) as server:
        yield server.wait_until()


@pytest.fixture(scope="module")
def tab(browser, server):
    """The page keeps nothing between loads, so tests can share a tab, which is much quicker."""
    with Desk(browser, server.url) as desk:
        yield desk


@pytest.fixture
def desk(tab):
    tab.open().settles()
    yield tab
    tab.check()


def test_it_opens_on_a_labelled_sample_priced_as_the_api_prices_it(desk, server):
    reply = server.post("/v1/price", json=desk.priced()).json()
    expect(desk.premium).to_have_text(f"{reply['price']:,.0f} USD")
    expect(desk.page.locator("#sample-note")).to_contain_text("made-up quotes, not market data")
    for heading, value, rounding in (
        ("% EUR", reply["premium"]["foreign_percent"], 5e-5),
        ("USD pips", reply["premium"]["domestic_pips"], 5e-3),
        ("Spot hedge", -reply["greeks"]["delta"], 0.5),
        ("Vega", reply["greeks"]["vega"] * 0.01, 0.5),
        ("Volga", reply["greeks"]["volga"] * 0.01**2, 0.5),
        ("25Δ RR", reply["greeks"]["rr25"] * 0.01, 0.5),
    ):
        assert number_in(desk.row(heading).inner_text()) == pytest.approx(value, abs=rounding)
    *steps, total = map(number_in, desk.page.locator(".waterfall td:last-child").all_inner_texts())
    assert steps[0] == round(reply["black_scholes"])
    assert sum(steps) == pytest.approx(total, abs=len(steps) / 2)
    expect(desk.page.locator(".assumptions")).to_contain_text(f"delivery {reply['market']['delivery_date']}")
    expect(desk.page.locator("#result .warnings")).to_contain_text("Uncalibrated pair")
    for part in ("#ticket", "#market", "#result"):
        expect(desk.page.locator(part)).to_be_in_viewport(ratio=1)


def test_the_made_up_surface_prices_on_weekends_holidays_and_month_ends(desk):
    for day in ("2027-01-01", "2027-07-03", "2027-12-24", "2028-02-29", "2033-12-31", "2040-04-01"):
        desk.page.evaluate(STOP_THE_CALENDAR, f"{day}T12:00")
        desk.press("EURUSD, made up")
        assert desk.priced()["market"]["valuation_date"] == day
        expect(desk.page.locator("#result .warnings li")).to_have_count(1)


def test_the_papers_market_gives_the_papers_strikes(desk):
    desk.press("USDCHF, paper")
    desk.settles("smile")
    expect(desk.page.locator("#sample-note")).to_contain_text("Bossens")
    # Bossens et al., the table of market quotes: K25P / K25C, then the broker's.
    for heading, printed in (("Strike", (0.9586, 1.2132)), ("Broker's", (0.9630, 1.2179))):
        put, _, call = desk.row(heading, "#smile").all_inner_texts()
        assert (float(put), float(call)) == pytest.approx(printed, abs=1.5e-4)
    desk.press("USDJPY, paper")
    desk.enter({"Product": "Vanilla"})  # its strike is clear of the fault, so only the picture warns
    expect(desk.settles("smile")).to_contain_text("negative density")


def test_each_product_shows_and_sends_its_own_fields(desk):
    strike, cash = {"option", "strike"}, {"payout", "payout_currency"}
    barriers = {"lower_barrier", "upper_barrier"}
    varying = strike | cash | barriers | {"notional", "rebate", "knock_in", "pay_at"}
    desk.enter({"Lower barrier": "1.01", "Rebate": "5k"})
    for product, fields in {
        "Vanilla": strike | {"notional"},
        "Digital": strike | cash | barriers,
        "Knock-out": strike | barriers | {"notional", "rebate"},
        "Knock-in": strike | barriers | {"notional", "rebate"},
        "KIKO": strike | barriers | {"notional", "knock_in"},
        "One-touch": cash | barriers | {"pay_at"},
        "No-touch": cash | barriers,
    }.items():
        desk.enter({"Product": product})
        assert desk.priced()["trade"].keys() == fields | {"type", "side", "expiry_tenor"}
        shown = desk.page.locator("#trade-fields [id]:visible").evaluate_all("all => all.map(({id}) => id)")
        assert {name.removeprefix("trade-") for name in shown} & varying == fields


def test_a_ticket_is_read_in_a_desks_words(desk):
    desk.enter({"Side": "Sell", "Strike": "35d", "Notional, EUR": "2,5m", "Window opens": "1M"})
    desk.enter({"Expiry": "0,75", "Watched": "Daily", "Rebate": "1 000", "Rebate currency": "EUR"})
    assert desk.priced()["trade"] == {
        **{"type": "knock_out", "side": "sell", "option": "call", "strike_delta": 0.35, "notional": 2.5e6},
        **{"expiry_years": 0.75, "upper_barrier": 1.18, "monitoring": "daily"},
        "window": {"start_tenor": "1M"},
        "rebate": {"amount": 1000, "currency": "EUR", "pay_at": "expiry"},
    }


def test_pastes_become_exact_decimals(desk):
    for text in (
        "3M\t7.35\t-0.55\t0.21\t\t\t2.17\t3.82\r\n1Y\t16.85\t-1.1\t0.29\t\t\t2.17\t3.82\r\n",
        "Tenor\tUSD depo\tEUR depo\t25D Fly\t25D RR\tATM (%)\tSource\n"
        "3M\t3,82%\t2,17%\t0,21%\t−0,55%\t7,35 %\tx\n1Y\t3,820\t2,17\t0,29\t(1,1)\t16,85\ty",
        ";ATM;RR25;BF25;rf;rd\n3M;7,35;-0,55;0,21;2,17;3,82\n\n1Y;16,85;-1,1;,29;2,17;3,82",
        'expiry,atm,rr,bf,EUR,USD\n3M,"7,35",-0.55,0.21,2.17,3.82\n1Y,16.85,-1.1,0.29,2.17,3.82',
        "Term ATM 25RR 25BF rf rd\n3M  7.35 -0.55 0.21 2.17 3.82\n1Y 16.85 -1.10 0.29 2.17 3.82",
    ):
        desk.press("EURUSD, made up")
        desk.paste(desk.quote("Expiry, row 1"), text)
        assert desk.priced()["market"]["quotes"] == [quote | RATES for quote in TWO_QUOTES]
        expect(desk.page.locator("#sample-note")).to_be_hidden()
        expect(desk.page.get_by_text("Not used: Source.")).to_have_count(text.count("Source"))


def test_a_paste_of_some_columns_keeps_the_rest_and_can_be_undone(desk):
    before = desk.priced()["market"]["quotes"]
    desk.paste(desk.quote("ATM, row 2"), "7,02\n7,07\n")
    desk.paste(desk.quote("ATM, row 5"), "USD rate\n4.1\n")
    changes = [{"domestic_rate": 0.041}, {"atm": 0.0702}, {"atm": 0.0707}, *[{}] * 7]
    assert desk.priced()["market"]["quotes"] == [old | new for old, new in zip(before, changes, strict=True)]
    desk.press("Undo")
    assert desk.priced()["market"]["quotes"][0] == before[0]
    desk.paste(desk.quote("Fwd pts, row 1"), "1\t2")
    expect(desk.page.locator("#quote-sheet")).to_contain_text("Nothing was pasted")


def test_a_rate_follows_its_currency_however_the_pair_is_typed(desk):
    text = (
        "Tenor\tATM\t25D RR\t25D BF\tUSD rate\tFwd pts\n"
        "6M\t10.1\t-0.95\t0.3\t4.15\t-262.5\n1Y\t10.25\t-0.8\t0.36\t4.0\t-480.5"
    )
    levels = {"Spot": "149.5", "Strike": "150", "Upper barrier": "165"}
    desk.enter({"Pair": "USDJPY", **levels})
    desk.paste(desk.quote("Expiry, row 1"), text)
    pair_first = desk.priced()
    assert [quote["foreign_rate"] for quote in pair_first["market"]["quotes"]] == [0.0415, 0.04]
    expect(desk.settles()).not_to_contain_text("Pair changed")
    for steps in (["", "U", "USD", "USDJP"], ["EURJPY"], ["USDUSD"], ["USDEUR", "GBPCHF"]):
        desk.press("EURUSD, made up")
        desk.paste(desk.quote("Expiry, row 1"), text)
        for pair in (*steps, "USDJPY"):
            desk.enter({"Pair": pair})
        desk.enter(levels)
        assert desk.priced() == pair_first
    expect(desk.settles()).to_contain_text("forward points used for USDJPY were entered for EURUSD")
    desk.press("Keep them for USDJPY")
    assert desk.priced() == pair_first
    expect(desk.page.get_by_text("were entered for")).to_have_count(0)


def test_what_was_entered_for_another_currency_is_flagged_until_it_is_replaced(desk):
    desk.page.get_by_text("Calendar and pip size").click()
    desk.enter({"Pip size": "0.0001", "Pair": "USDJPY"})
    stray = "rates used for JPY were entered for EUR"
    for card in (desk.page.locator("#market"), desk.settles()):
        expect(card).to_contain_text(stray)
        expect(card).to_contain_text("pip size used for JPY, 0.0001, was entered for USD")
    desk.quote("JPY rate, row 1").fill("0.5")
    expect(desk.settles()).to_contain_text(stray)
    desk.paste(desk.quote("JPY rate, row 1"), "0.5\n" * 10)
    desk.enter({"Pip size": "0.01"})
    expect(desk.settles()).not_to_contain_text("used for JPY")
    desk.enter({"Pair": "JPYUSD"})
    desk.press("Undo")
    expect(desk.quote("USD rate, row 2")).to_have_value("3.90")
    expect(desk.settles()).to_contain_text(stray)
    desk.press("USDCHF, paper")
    expect(desk.quote("USD rate, row 1")).to_have_value("2.03")
    expect(desk.settles()).not_to_contain_text("entered for")


def test_payouts_and_rebates_stay_in_their_currency_when_it_changes_side(desk):
    desk.enter({"Rebate": "5k", "Pair": "EURJPY"})
    desk.enter({"Pair": "USDJPY"})
    assert desk.priced()["trade"]["rebate"]["currency"] == "USD"
    desk.enter({"Product": "One-touch", "Payout currency": "USD", "Pair": "GBPUSD"})
    assert desk.priced()["trade"]["payout_currency"] == "USD"
    desk.press("USDJPY, paper")
    assert desk.priced()["trade"]["payout_currency"] == "USD"
    desk.page.get_by_role("link", name="Calibrate").click()
    desk.press("Fill with model-made quotes")
    desk.settles("fit")
    desk.enter({"Pair": "JPYUSD"})
    expect(desk.field("Payout currency").locator("option:checked")).to_have_text("JPY")
    expect(desk.page.locator("#touch-sheet")).to_contain_text("used for JPYUSD were entered for USDJPY")


def test_a_paste_keeps_the_columns_that_it_lacks_for_expiries_already_there(desk):
    volatilities = "3m\t7.35\t-0.55\t0.21\n12M\t16.85\t-1.1\t0.29"
    for header in ("Tenor\tATM\t25D RR\t25D BF\n", ""):
        desk.press("EURUSD, made up")
        desk.paste(desk.quote("Expiry, row 1"), header + volatilities)
        assert desk.priced()["market"]["quotes"] == [
            TWO_QUOTES[0] | RATES | {"expiry_tenor": "3m"},
            TWO_QUOTES[1] | {"expiry_tenor": "12M", "foreign_rate": 0.0222, "domestic_rate": 0.036},
        ]
        told = "already there: EUR rate and USD rate. Cleared: 10Δ RR and 10Δ BF."
        expect(desk.page.locator("#quote-sheet")).to_contain_text(told)
        expect(desk.page.locator("#sample-note")).to_contain_text("made-up")
    desk.paste(desk.quote("Expiry, row 1"), "Tenor\tFwd pts\n3M\t45")
    assert desk.priced()["market"]["quotes"] == [
        TWO_QUOTES[0] | {"domestic_rate": 0.0382, "forward_points": 45}
    ]


def test_messages_use_the_pages_labels(desk):
    expect(desk.settles()).to_contain_text("(First exit time, a = c")
    desk.enter({"Upper barrier": "118"})
    expect(desk.settles()).to_contain_text("Unusual strike or barrier. The upper barrier")
    desk.page.get_by_role("combobox", name="Smile").select_option(label="Vanna-Volga")
    expect(desk.error_at(desk.quote("10Δ RR, row 1"))).to_contain_text("Remove 10Δ RR and 10Δ BF")
    desk.paste(desk.quote("Expiry, row 1"), "Tenor\tATM\t25D RR\t25D BF\n5M\t7.4\t-0.6\t0.2")
    error = desk.error_at(desk.quote("USD rate, row 1"))
    expect(error).to_contain_text("two of USD rate, EUR rate and Fwd pts")


def test_text_with_two_readings_is_flagged_and_never_sent(desk):
    for control, text, advice in (
        (desk.field("Spot"), "1,085", "Write 1085 or 1.085"),
        (desk.field("Notional, EUR"), "250.000", "Write 250000 or"),
        (desk.quote("ATM, row 4"), "0.0715", "write 7.15, or 0.0715%"),
        (desk.field("Expiry"), "03/04/2031", "day and month"),
        (desk.field("Expiry"), "30", "needs a unit"),
        (desk.field("Strike"), "1.0.9", "not a number"),
    ):
        good, count = control.input_value(), len(desk.sent("/v1/price"))
        control.fill(text)
        expect(desk.error_at(control)).to_contain_text(advice)
        assert len(desk.sent("/v1/price")) == count
        control.fill(good)
        desk.settles()


def test_the_manuals_examples_are_read_or_refused_as_it_says(desk):
    manual = (ROOT / "docs" / "page.md").read_text()
    is_read = """async ([module, reader, texts]) => {
        const { [reader]: read } = await import(`./static/input/${module}.js`);
        const parse = reader === "readTime" ? read("expiry") : (text) => read(text);
        return texts.map((text) => { try { return parse(text); } catch { return null; } });
    }"""
    times = [{"expiry_tenor": "3M"}, *[{"expiry_date": "2027-04-03"}] * 2, {"expiry_years": 0.25}]
    for row, reader, expected in (
        ("Volatilities", ("numbers", "readPercent"), [0.0735, 0.0735, 0.0735, -0.0055, None]),
        # The last is refused only among decimal commas.
        ("Spot", ("numbers", "readNumber"), [1.085, 1.085, 1385.5, None, 1.085]),
        ("Notional", ("numbers", "readAmount"), [1e6, 250e3, 2.5e6, 1e9, None, None]),
        ("Expiry", ("times", "readTime"), [*times, None, None]),
    ):
        texts = re.findall("`(.+?)`", re.search(rf"^\| {row}.*", manual, re.MULTILINE)[0])
        assert desk.page.evaluate(is_read, [*reader, texts]) == expected
    desk.quote("ATM, row 1").fill("7,1")
    desk.quote("Fwd pts, row 1").fill("1.085")
    expect(desk.error_at(desk.quote("Fwd pts, row 1"))).to_contain_text("two ways")


def test_the_services_errors_appear_at_their_fields_and_take_the_price_away(desk):
    desk.page.get_by_text("Calendar and pip size").click()
    desk.quote("Expiry, row 2").fill("")  # a blank row shifts the request's indices
    for label in ("ATM", "25Δ RR", "25Δ BF", "10Δ RR", "10Δ BF", "EUR rate", "USD rate"):
        desk.quote(f"{label}, row 2").fill("")
    for control, text, words in (
        (desk.field("Lower barrier"), "1.3", "Must be below Upper barrier"),
        (desk.field("Window closes"), "2Y", "closes after the expiry"),
        (desk.quote("ATM, row 4"), "715", r"Must be at most 200%, but is 715%\.$"),
        (desk.quote("Expiry, row 5"), "1M", "expiry of row 4.*again"),
        (desk.field("Pip size"), "-1", "Must be at least"),
    ):
        good = control.input_value()
        control.fill(text)
        expect(desk.error_at(control)).to_contain_text(re.compile(words))
        expect(desk.page.locator(".chart")).to_have_count(0)
        control.fill(good)
    desk.settles()
    expect(desk.page.locator("[aria-invalid], .field-error")).to_have_count(0)


def test_a_late_reply_never_replaces_a_newer_one(desk):
    # A reply that is already on its way cannot be aborted, so this holds one back inside the page.
    desk.page.evaluate("""() => {
        const real = window.fetch;
        window.fetch = async (path, options) => {
            window.fetch = real;
            const response = await real(path, options), text = await response.text();
            await new Promise((release) => (window.release = release));
            return Object.assign(response, { text: async () => text });
        };
    }""")
    desk.enter({"Strike": "1.05"})
    wait_for(lambda: desk.page.evaluate("'release' in window"))
    expect(desk.page.locator("#result .content")).to_have_attribute("aria-busy", "true")
    desk.enter({"Strike": "1.12"})
    newer = desk.settles().inner_text()
    desk.page.evaluate("() => { release(); return new Promise((done) => setTimeout(done, 50)); }")
    assert "1.1200 call" in newer
    assert desk.settles().inner_text() == newer


def test_a_busy_service_is_waited_for(desk):
    busy = {"status": 503, "headers": {"Retry-After": "1"}, "json": {"code": "too_busy"}}
    desk.page.route("**/v1/price", lambda route: route.fulfill(**busy))
    desk.enter({"Strike": "ATMF"})
    expect(desk.page.locator("#result .status")).to_contain_text("busy")
    expect(desk.page.locator(".error")).to_have_count(0)
    desk.page.unroute("**/v1/price")
    desk.settles()


def test_the_pictures_mark_their_levels_and_slow_models_wait_to_be_asked(desk, server):
    smile = desk.settles("smile")
    expect(smile.locator(".dot.pillar")).to_have_count(5)
    expect(smile.locator(".dot.broker")).to_have_count(4)
    desk.press("USDCHF, paper")
    desk.enter({"What to draw against spot": "Delta"})
    ladder = desk.settles("ladder")
    expect(ladder.locator(".mark.barrier")).to_have_count(1)
    ladder.get_by_role("img").press("ArrowRight")
    spot, delta, _ = map(number_in, ladder.locator("figcaption b").all_inner_texts())
    request = desk.priced()
    request["market"]["spot"] = spot  # shown to five figures
    assert delta == pytest.approx(server.post("/v1/price", json=request).json()["greeks"]["delta"], abs=100)

    desk.enter({"Model": "Heston"})
    assert desk.priced()["with_greeks"] is False
    expect(desk.settles("models").locator(".line")).to_have_count(1)
    assert {each["model"]["type"] for each in desk.sent("/v1/scenarios")} == {"vanna_volga"}
    desk.press("Work out the Greeks")
    expect(desk.row("Spot hedge")).to_be_visible()
    desk.press("Draw")
    expect(desk.settles("ladder")).to_contain_text("Heston")
    desk.press("Compare models")
    expect(desk.page.locator("#models .line")).to_have_count(4)


def test_typed_text_stays_text_on_the_page_and_in_a_shell(desk, tmp_path):
    text = "<b>'$(>x)`>y`\\\"!"
    desk.enter({"Expiry": text})
    desk.error_at(desk.field("Expiry"))
    desk.paste(desk.quote("Expiry, row 1"), "ATM\t<i>note</i>\n7.1\tx")
    expect(desk.page.locator("#quote-sheet")).to_contain_text("Not used: <i>note</i>")
    desk.settles(state="failed")
    expect(desk.page.locator("main b, main i")).to_have_count(0)
    arguments = run("sh", "-c", f'curl() {{ printf "%s\\n" "$@"; }}; {desk.copied_command()}', cwd=tmp_path)
    assert json.loads(arguments.splitlines()[-1]) == desk.sent("/v1/price")[-1]
    assert desk.sent("/v1/price")[-1]["trade"]["expiry_tenor"] == text
    assert list(tmp_path.iterdir()) == []


def test_it_works_by_keyboard_and_every_control_has_a_name(desk):
    desk.quote("Expiry, row 1").focus()
    for key in ("Tab", "Enter", "ArrowDown"):
        desk.page.keyboard.press(key)
    desk.page.keyboard.type("7.07")
    assert desk.priced()["market"]["quotes"][2]["atm"] == 0.0707
    for _ in range(8):
        desk.page.keyboard.press("Tab")
    expect(desk.page.get_by_role("button", name="Clear")).to_be_focused()
    unnamed = "all => all.filter((each) => !each.labels.length && !each.ariaLabel).map((each) => each.id)"
    assert desk.page.locator("input, select, textarea").evaluate_all(unnamed) == []


@pytest.mark.parametrize("width", [320, 360])
def test_a_phone_needs_no_sideways_scrolling_and_keeps_the_price_in_view(browser, server, width):
    with Desk(browser, server.url, viewport={"width": width, "height": 740}, color_scheme="dark") as desk:
        desk.open().settles("models").scroll_into_view_if_needed()
        expect(desk.page.locator("#price-in-brief")).to_have_text(desk.premium.inner_text())
        expect(desk.page.locator("#price-in-brief")).to_be_in_viewport()
        assert desk.page.evaluate("document.documentElement.scrollWidth") == width
        desk.page.get_by_role("link", name="Calibrate").click()
        desk.press("Fill with model-made quotes")
        desk.settles("fit")
        assert desk.page.evaluate("document.documentElement.scrollWidth") == width


def test_pasted_one_touches_are_previewed_in_the_apis_unit(desk, server):
    desk.page.get_by_role("link", name="Calibrate").click()
    desk.enter({"Payout currency": "EUR"})
    first = desk.page.locator("#touch-sheet").get_by_label("Expiry, row 1")
    desk.paste(first, "Tenor\tBarrier\tBid\tOffer\n1Y\t0,97\t0,11\t0,13\n1Y\t1,22\t0,16\t0,17")
    expect(desk.settles("fit", "failed")).to_contain_text("could be decimals")
    expect(desk.page.locator("#store")).to_be_disabled()
    desk.paste(first, "Tenor\tBarrier\tBid\tOffer\n1Y\t0,97\t11%\t13%\n1Y\t1,22\t16%\t17%")
    expect(desk.settles("fit").locator(".residuals .band:not(.key)")).to_have_count(2)
    lower, upper = desk.sent("/v1/calibrations/EURUSD")[-1]["quotes"]
    assert (lower["trade"]["lower_barrier"], lower["bid"], lower["ask"]) == (0.97, 0.11935, 0.14105)
    assert upper["trade"]["upper_barrier"] == 1.22
    assert server.get("/v1/calibrations").json()["calibrations"] == []


def test_keys_are_asked_for_and_a_fit_is_stored_only_over_the_version_shown(browser, locked):
    with Desk(browser, locked.wait_until().url) as desk:
        page, questions = desk.open().page, []
        page.on("dialog", lambda dialog: (questions.append(dialog.message), dialog.accept()))
        expect(desk.settles(state="failed")).to_contain_text("needs a key")
        page.keyboard.type(f"{READ_KEY}\n")
        before = desk.settles().locator("#premium").inner_text()
        command = desk.copied_command()
        assert READ_KEY not in command
        tool("curl")
        printed = run("sh", "-c", command, env={"PATH": os.environ["PATH"], "PRICER_KEY": READ_KEY})
        assert before == f"{json.loads(printed)['price']:,.0f} USD"

        page.get_by_role("link", name="Calibrate").click()
        desk.press("Fill with model-made quotes")
        expect(desk.settles("fit")).to_contain_text("8 of 8")
        expect(page.locator("#model-made")).to_be_visible()
        outcome = page.locator("#store-outcome")
        desk.press("Store this fit")
        expect(outcome).to_contain_text("only reads")
        assert "model-made" in questions[0]

        page.locator("#write-key").fill(WRITE_KEY)
        desk.settles("fit")
        locked.request("PUT", "/v1/calibrations/USDEUR", json=PARAMETERS, headers=AS_WRITER)
        desk.press("Store this fit")
        expect(outcome).to_contain_text("has changed")
        desk.press("Store this fit")
        expect(outcome).to_contain_text("Stored as version 2")
        stored = locked.get("/v1/calibrations/EURUSD", headers=AS_WRITER).json()
        assert stored["model"]["a"] == pytest.approx(0.42, abs=0.05)
        assert {quote["trade"]["id"] for quote in stored["quotes"]} == {"model-made"}

        page.get_by_role("link", name="Price").click()
        expect(page.locator(".assumptions")).to_contain_text("stored version 2")
        page.get_by_role("link", name="Calibrate").click()
        desk.press("Retire the stored one")
        expect(page.locator("#current-version")).to_contain_text("has none")
