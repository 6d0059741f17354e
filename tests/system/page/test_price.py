"""The Price view: one trade, what may be typed, the models, and small screens."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.service import ROOT
from tests.system.page.driver import TODAY, VENDOR_GRID, answer, number_in
from tests.system.tools import run


def test_it_opens_on_one_trade_priced_as_the_api_prices_it(visit, server):
    desk = visit().open()
    reply = answer(server, desk.priced(), with_model_risk=True)
    total, (leg,) = reply["total"], reply["legs"]
    for name, value in {"premium": total["price"], "bid": total["two_way"]["bid"]}.items():
        expect(desk.page.locator(f"#{name}")).to_have_text(f"{value:,.0f} USD")
    expect(desk.page.locator("#hedge")).to_have_text(f"sell EUR {total['greeks']['delta'] / 1e6:.3g}m")
    echo = f"vol {leg['strike_vol']:.2%} · Δ\N{NO-BREAK SPACE}{leg['delta_percent']:.1f}"
    expect(desk.page.locator("#leg-1-strike-echo")).to_have_text(echo)
    risk = total["model_risk"]
    expect(desk.page.locator("#band")).to_have_text(f"{risk['low']:,.0f} to {risk['high']:,.0f}")
    expect(desk.page.locator("#sample-note")).to_contain_text("made-up quotes, not market data")
    expect(desk.page.locator("#result .warnings")).to_contain_text("Uncalibrated pair")
    for part in ("#ticket", "#result", "#pictures"):
        expect(desk.page.locator(part)).to_be_in_viewport(ratio=1)
    expect(desk.page.locator("details[open]")).to_have_count(1)

    desk.unfold("details")
    for heading, value, rounding in (
        ("% EUR", total["premium"]["foreign_percent"], 5e-5),
        ("USD pips", total["premium"]["domestic_pips"], 5e-3),
        ("Vega", total["greeks"]["vega"] * 0.01, 0.5),
        ("Volga", total["greeks"]["volga"] * 0.01**2, 0.5),
        ("25Δ RR", total["greeks"]["rr25"] * 0.01, 0.5),
    ):
        assert number_in(desk.row(heading).inner_text()) == pytest.approx(value, abs=rounding)
    *steps, price = map(number_in, desk.page.locator(".waterfall td:last-child").all_inner_texts())
    assert steps[0] == round(total["black_scholes"])
    assert sum(steps) == pytest.approx(price, abs=len(steps) / 2)
    expect(desk.page.locator(".assumptions")).to_contain_text(f"delivery {leg['market']['delivery_date']}")

    desk.enter({"Premium in": "EUR"})
    expect(desk.page.locator("#offer")).to_have_text(f"{total['two_way']['offer'] / 1.085:,.0f} EUR")
    with_premium = total["greeks"]["delta"] - total["price"] / 1.085
    expect(desk.page.locator("#hedge")).to_have_text(f"sell EUR {with_premium / 1e6:.3g}m")


def test_the_made_up_surface_prices_on_weekends_holidays_and_month_ends(desk):
    for day in ("2027-01-01", "2027-07-03", "2027-12-24", "2028-02-29", "2033-12-31", "2040-04-01"):
        desk.set_clock(f"{day}T12:00")
        desk.load_sample("EURUSD, made up")
        desk.enter({"Product": "Vanilla"})
        assert desk.priced()["market"]["valuation_date"] == day


def test_the_papers_market_gives_the_papers_strikes(desk):
    desk.load_sample("USDCHF, paper")
    desk.unfold("smile")
    expect(desk.settles("smile").locator(".dot.broker")).to_have_count(2)
    expect(desk.page.locator("#sample-note")).to_contain_text("Bossens")
    # Bossens et al., the table of market quotes: K25P / K25C, then the broker's.
    for heading, printed in (("Strike", (0.9586, 1.2132)), ("Broker's", (0.9630, 1.2179))):
        put, _, call = desk.row(heading, "#smile").all_inner_texts()
        assert (float(put), float(call)) == pytest.approx(printed, abs=1.5e-4)
    desk.press("USDJPY, paper")
    expect(desk.settles()).to_contain_text("negative density")


def test_each_product_shows_and_sends_its_own_fields(desk):
    strike, cash = {"option", "strike"}, {"payout", "payout_currency"}
    barriers, notional = {"lower_barrier", "upper_barrier"}, {"notional", "notional_currency"}
    varying = strike | cash | barriers | notional | {"rebate", "knock_in", "pay_at"}
    desk.press("More terms")
    desk.enter({"Lower barrier": "1.01", "Rebate": "5k"})
    desk.press("Fewer terms")  # a term that is set stays in sight
    for product, fields in {
        "Vanilla": strike | notional,
        "Forward": {"strike"} | notional,
        "Digital": strike | cash | barriers,
        "Knock-out": strike | barriers | notional | {"rebate"},
        "Knock-in": strike | barriers | notional | {"rebate"},
        "KIKO": strike | barriers | notional | {"knock_in", "rebate"},
        "One-touch": cash | barriers | {"pay_at"},
        "No-touch": cash | barriers,
    }.items():
        desk.enter({"Product": product})
        assert desk.priced()["trades"][0].keys() == fields | {"type", "side", "expiry_tenor"}
        shown = desk.page.locator(".legs [id]").evaluate_all("all => all.map(({id}) => id)")
        assert {name.removeprefix("leg-1-") for name in shown} & varying == fields


def test_a_ticket_is_read_in_a_traders_shorthand(desk, server):
    desk.press("More terms")
    desk.enter({"Valuation date": "2026-11-16", "Side": "Sell", "Strike": "35DP", "Notional": "2,5m"})
    desk.enter({"Notional currency": "USD", "Expiry": "", "Upper barrier": "+5%", "Cut": "Tokyo"})
    desk.field("Expiry").press_sequentially("19mar")  # Firefox reports a change only after real keys
    desk.enter({"Window opens": "1M", "Watched": "Daily", "Rebate": "1,000", "Rebate currency": "EUR"})
    assert desk.priced()["trades"] == [
        {"type": "knock_out", "side": "sell", "option": "put", "strike_delta": 0.35}
        | {"notional": 2.5e6, "notional_currency": "USD", "expiry_date": "2027-03-19", "cut": "tokyo"}
        | {"upper_barrier": 1.13925, "monitoring": "daily", "window": {"start_tenor": "1M"}}
        | {"rebate": {"amount": 1000, "currency": "EUR", "pay_at": "expiry"}}
    ]
    expect(desk.field("Expiry")).to_have_value("19mar27")
    expect(desk.page.locator("#leg-1-expiry-echo")).to_have_text("Fri 19 Mar 2027")
    desk.enter({"Product": "Vanilla", "Strike": "DNS", "Notional": "10.25m"})
    desk.unfold("conventions")
    for atm in ("Delta-neutral", "Forward", "Spot"):
        desk.enter({"ATM strike": atm})
        request = desk.priced()
        both = [request["trades"][0] | {"option": option} for option in ("call", "put")]
        deltas = [leg["delta_percent"] for leg in answer(server, request, trades=both)["legs"]]
        assert sum(deltas) == pytest.approx(0, abs=1e-6)
    expect(desk.page.locator("#priced")).to_contain_text("on USD 10.25m")

    desk.enter({"Pair": "XAUUSD", "Spot": "3,000", "Strike": "3,150", "Notional": "3,000"})
    desk.paste("Tenor\tATM\tRR\tBF\tXAU rate\tUSD rate\n6M\t16\t1.2\t0.4\t0.3\t3.8", desk.field("Spot"))
    request = desk.priced()
    assert (request["market"]["spot"], request["trades"][0]["strike"]) == (3000, 3150)
    assert request["market"]["quotes"][0]["foreign_rate"] == 0.003


def test_text_with_two_readings_is_flagged_and_never_sent(desk):
    first = desk.priced()
    for control, text, advice in (
        (desk.field("Spot"), "1,085", "Write 1085 or 1.085"),
        (desk.quote("ATM, row 4"), "0.0715", "write 7.15, or 0.0715%"),
        (desk.quote("USD rate, row 7"), "0.0374", "write 3.74, or 0.0374%"),
        (desk.field("Expiry"), "03/04/2031", "Write 3apr31 or 4mar31"),
        (desk.field("Upper barrier"), "-5%", "make it the lower barrier"),
    ):
        good = control.input_value()
        control.fill(text)
        expect(desk.error_at(control)).to_contain_text(advice)
        control.fill(good)
    assert all(
        each["market"] == first["market"] and each["trades"] == first["trades"]
        for each in desk.sent("/v1/structure")
    )


def test_the_manuals_examples_are_read_or_refused_as_it_says(plain):
    manual = (ROOT / "docs" / "page.md").read_text()
    readings = """async ([reader, texts]) => {
        const modules = ["numbers", "times", "levels"].map((name) => import(`./static/text/${name}.js`));
        const all = Object.assign({}, ...(await Promise.all(modules)));
        const parse = {
            Volatilities: all.twoWay(all.percentAbove(1)),
            Rates: all.percentAbove(0.2),
            Forward: all.readPoints,
            Notional: all.readAmount,
            Expiry: all.readTime("expiry", "2026-11-16"),
            Strike: (text) => all.readStrike(text, 1.085),
            Barrier: (text) => all.readBarrier(text, 1.085, "upper"),
        }[reader];
        return texts.map((text) => { try { return parse(text); } catch { return null; } });
    }"""
    date, mid = {"expiry_date": "2027-03-19"}, {"mid": 0.0735}
    named = [{"strike_at": name} for name in ("atm", "atm", "forward", "spot")]
    for row, expected in {
        "Volatilities": [mid, mid, mid, {"mid": -0.011}, {"mid": 0.0735, "spread": 0.003}, None, None],
        "Rates": [0.0374, 0.0005, None],
        "Forward": [-262.5, -261, 0.5, None],
        "Notional": [250e3, 250e3, 2.5e6, 1e9, None],
        "Expiry": [{"expiry_tenor": "3M"}, date, date, date, {"expiry_years": 0.25}, None, None],
        "Strike": [{"strike": 1.09}, {"strike": 1.1067}, *[{"strike_delta": 0.25}] * 3, *named, None, None],
        "Barrier": [1.18, 1.13925, None],
    }.items():
        texts = re.findall("`(.+?)`", re.search(rf"^\| {row}.*", manual, re.MULTILINE)[0])
        assert plain.page.evaluate(readings, [row, texts]) == expected


def test_the_services_errors_appear_at_their_fields_in_the_pages_words(desk):
    expect(desk.settles()).to_contain_text("(First exit time, a = c")
    desk.paste("\t" * 7, desk.quote("Expiry, row 2"))  # a blank row shifts the request's indices
    desk.press("More terms")
    for fold in ("conventions", "model", "pictures"):
        desk.unfold(fold)
    for control, text, words in (
        (desk.field("Lower barrier"), "1.3", "Must be below Upper barrier"),
        (desk.field("Window closes"), "2Y", "closes after the expiry"),
        (desk.quote("ATM, row 4"), "715", r"Must be at most 200%, but is 715%\.$"),
        (desk.quote("Expiry, row 5"), "1M", "expiry of row 4.*again"),
        (desk.field("Pip size"), "-1", "Must be at least"),
        (desk.field("Barrier shift, %"), "50", "Must be at most 10%"),
    ):
        good = control.input_value()
        control.fill(text)
        expect(desk.error_at(control)).to_contain_text(re.compile(words))
        expect(desk.page.locator(".chart")).to_have_count(0)
        control.fill(good)
    desk.settles()
    expect(desk.page.locator("[aria-invalid], .field-error")).to_have_count(0)


def test_typed_text_stays_text_on_the_page_and_in_a_shell(plain, tmp_path):
    text = "<b>'$(>x)`>y`\\\"!"
    plain.paste("Tenor\tATM\t<i>note</i>\n1M\t7.1\tx")
    expect(plain.page.locator("#paste-report")).to_contain_text("Not used: <i>note</i>")
    plain.enter({"Expiry": text})
    plain.error_at(plain.field("Expiry"))
    expect(plain.page.locator("main b, main i")).to_have_count(0)
    command = plain.copied("Copy as curl")
    arguments = run("sh", "-c", f'curl() {{ printf "%s\\n" "$@"; }}; {command}', cwd=tmp_path)
    assert json.loads(arguments.splitlines()[-1])["trades"][0]["expiry_tenor"] == text
    assert list(tmp_path.iterdir()) == []


def test_one_press_changes_the_model_or_the_ramp(desk, server):
    desk.load_sample("USDCHF, paper")
    desk.unfold("pictures")
    band = desk.settles("model-risk")
    local = band.get_by_role("button", name="Local vol")
    promised = number_in(local.locator("b").inner_text())
    local.click()
    assert desk.priced()["model"] == {"type": "local_vol"}
    assert desk.figure("premium") == pytest.approx(promised, rel=5e-3)
    expect(desk.page.locator("#hedge")).to_be_visible()
    assert not [each for each in desk.sent("/v1/scenarios") if each.get("model") == {"type": "local_vol"}]
    desk.press("Draw")
    expect(desk.settles("ladder")).to_contain_text("Local vol")
    desk.unfold("model")
    desk.enter({"Tolerance": "0.002"})
    assert desk.priced()["model"] == {"type": "local_vol", "tolerance": 0.002}
    desk.press("Smooth ramp")
    request = desk.priced()
    assert request["model"] == {"type": "vanna_volga", "ramp": "smooth"}

    desk.unfold("by-model")
    expect(desk.settles("by-model").locator("tbody tr")).to_have_count(6)
    heston = answer(server, request, model={"type": "heston", "tolerance": 0.002}, with_greeks=False)
    assert number_in(desk.row("Heston").first.inner_text()) == pytest.approx(
        heston["total"]["price"], abs=0.5
    )
    desk.unfold("barrier")
    expect(desk.settles("barrier").locator(".line")).to_have_count(1)
    desk.press("Compare models")
    expect(desk.settles("barrier").locator(".line")).to_have_count(4)


def test_a_sheet_works_by_keyboard_and_every_control_has_a_name(plain):
    plain.quote("Expiry, row 1").focus()
    for key in ("Tab", "Enter", "ArrowDown"):
        plain.page.keyboard.press(key)
    plain.page.keyboard.type("7.07")
    assert plain.priced()["market"]["quotes"][2]["atm"] == 0.0707
    for key in ["Tab"] * 8 + ["Enter"]:
        plain.page.keyboard.press(key)
    expect(plain.page.locator("#conventions")).to_have_attribute("open", "")
    plain.page.keyboard.press("ControlOrMeta+z")
    expect(plain.quote("ATM, row 3")).to_have_value("6.70/7.40")
    unnamed = "all => all.filter((each) => !each.labels.length && !each.ariaLabel).map((each) => each.id)"
    for view in ("Price", "Book", "Calibrate"):
        plain.go_to(view)
        expect(plain.page.locator("[aria-current]")).to_have_text(view)
        assert plain.page.locator("input, select, textarea").evaluate_all(unnamed) == []


def test_the_narrowest_phone_needs_no_sideways_scrolling_and_keeps_the_price_in_view(plain):
    plain.page.set_viewport_size({"width": 320, "height": 740})
    plain.enter({"Structure": "Seagull, to buy EUR"})
    plain.paste(VENDOR_GRID)
    for fold in ("details", "conventions", "calendar", "smile"):
        plain.unfold(fold)
    plain.settles("smile").scroll_into_view_if_needed()
    solved, bid, offer = (plain.page.locator(part).inner_text() for part in ("#solved", "#bid", "#offer"))
    bid = bid.removesuffix(" USD")
    expect(plain.page.locator("#price-in-brief")).to_have_text(f"{solved} · {bid} / {offer}")
    for part in (plain.page.locator("#price-in-brief"), plain.page.get_by_role("button", name="Undo")):
        expect(part).to_be_in_viewport(ratio=1)
    assert plain.fits_its_width()
    plain.go_to("Calibrate")
    plain.press("Fill with model-made quotes")
    expect(plain.page.locator("#model-made")).to_be_visible()
    plain.settles("fit")
    assert plain.fits_its_width()


def test_the_results_line_names_every_term_that_moves_the_price(desk):
    desk.press("More terms")
    desk.enter(
        {"Watched": "Daily", "Window opens": "1M", "Rebate": "5k", "Rebate paid": "At hit", "Cut": "Tokyo"}
    )
    line = desk.page.locator("#priced")
    expect(line).to_contain_text(
        "Buy 6M 1.0900 EUR call knock-out up 1.1800 on EUR 10m, watched daily, window from 1M to expiry, "
        "rebate USD 5k at hit, Tokyo cut"
    )
    desk.enter({"Product": "One-touch", "Paid": "At hit", "Window opens": "", "Already touched": "Upper"})
    desk.press("Swap sides")
    expect(line).to_contain_text(
        "Sell 6M one-touch up 1.1800 paying USD 1m at hit, watched daily, upper barrier already touched"
    )


def test_a_window_that_opens_later_has_its_payoff_drawn(desk):
    desk.press("More terms")
    desk.enter({"Window opens": "1M"})
    desk.unfold("pictures")
    desk.settles()
    expect(desk.settles("payoff").locator(".key")).to_have_text(
        ["Payoff, USD", "Once 1.1800 trades in the window"]
    )


def test_advice_is_in_the_pages_words_and_can_be_followed(plain):
    result = plain.page.locator("#result")
    for entries, advice in (
        ({"Expiry": "2027-03-20"}, "type that date under Expiry"),
        (
            {"Product": "Target forward", "Fixings": "3x1M", "Target": "2 gains"},
            "Set “Last gain paid” to In full",
        ),
        ({"Product": "Vanilla", "Expiry": TODAY}, "set a Valuation time"),
        ({"Expiry": "3M", "Fwd pts, row 6": "45"}, "Give two of USD rate, EUR rate and Fwd pts"),
    ):
        plain.enter(entries)
        expect(result).to_contain_text(advice)
        expect(result).not_to_contain_text(re.compile(r"_|\bsend\b", re.IGNORECASE))
