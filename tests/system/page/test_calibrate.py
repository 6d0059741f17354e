"""The Calibrate view. All quotes here are made up."""

import json
import os
import re

import pytest
from playwright.sync_api import expect

from tests.system.page.driver import PHONE, TOMORROW, number_in
from tests.system.tools import AS_WRITER, PARAMETERS, READ_KEY, WRITE_KEY, run, tool


def test_pasted_one_touches_are_previewed_in_the_apis_unit(plain, server):
    plain.go_to("Calibrate")
    plain.enter({"Payout currency": "EUR"})
    first = plain.page.locator("#touch-sheet").get_by_label("Expiry, row 1")
    plain.paste("Tenor\tBarrier\tBid\tOffer\n1Y\t0,97\t0,11\t0,13\n1Y\t1,22\t0,16\t0,17", first)
    expect(plain.settles("fit", "failed")).to_contain_text("could be decimals")
    expect(plain.page.locator("#store")).to_be_disabled()
    plain.paste("Tenor\tBarrier\tBid\tOffer\n1Y\t0,97\t11%\t13%\n1Y\t1,22\t16%\t17%", first)
    expect(plain.settles("fit").locator(".residuals .band:not(.key)")).to_have_count(2)
    lower, upper = plain.sent("/v1/calibrations/EURUSD")[-1]["quotes"]
    assert (lower["trade"]["lower_barrier"], lower["bid"], lower["ask"]) == (0.97, 0.11935, 0.14105)
    assert upper["trade"]["upper_barrier"] == 1.22
    assert server.get("/v1/calibrations").json()["calibrations"] == []
    plain.page.set_viewport_size(PHONE)
    assert plain.cut_off("#fit .scrolls") == []


def test_touch_quotes_for_another_pair_or_product_are_refused_and_old_ones_are_flagged(plain):
    plain.go_to("Calibrate")
    first = plain.page.locator("#touch-sheet").get_by_label("Expiry, row 1")
    report = plain.page.locator("#paste-report")
    for text, why in (
        ("Pair\tTenor\tBarrier\tBid\tAsk\nGBP/USD\t6M\t1.15\t20\t22", "are for GBPUSD"),
        ("Type\tTenor\tBarrier\tBid\tAsk\nNT\t6M\t1.15\t70\t72", "row is for a no-touch"),
        ("EUR/CHF touches\nTenor\tBarrier\tBid\tAsk\n6M\t1.15\t20\t22", "are for EURCHF"),
        ("Tenor\tBarrier\tNT bid\tNT ask\n6M\t1.15\t70\t72", "for no-touches"),
    ):
        plain.paste(text, first)
        expect(report).to_contain_text(why)
        expect(first).to_have_value("")
    plain.paste(
        "Product\tTenor\tTrigger\tPayout Ccy\tMid\nOT\t6M\t1.15\tEUR\t31\nOT\t6M\t1.0\tEUR\t11", first
    )
    expect(report).to_contain_text("Read 2 rows")
    expect(plain.field("Payout currency")).to_have_value("EUR")
    plain.settles("fit")
    old = plain.page.locator("#old-touches")
    expect(old).to_have_count(0)
    plain.set_clock(f"{TOMORROW}T08:00Z")
    plain.page.reload()
    plain.press("Use these quotes for today")
    expect(old).to_contain_text("earlier day, Mon 16 Nov 2026")
    plain.paste("Date\tTenor\tBarrier\tMid\n2026-11-12\t6M\t1.15\t31", first)
    expect(old).to_contain_text("Thu 12 Nov 2026")


TOUCHES = "Tenor\tBarrier\tBid\tOffer\n6M\t0.93\t17\t19\n6M\t1.07\t27\t29"


def calibrating(visit, locked, pair):
    """A new user with a read key, and a fit of the pair on screen. Every question is answered yes."""
    desk = visit(locked).open_sample(type="vanilla")
    desk.questions = []
    desk.page.on("dialog", lambda dialog: (desk.questions.append(dialog.message), dialog.accept()))
    desk.page.locator("#key").fill(READ_KEY)
    desk.press("Use key")
    desk.settles()
    desk.paste(f"Pair\tSpot\tTenor\tATM\tRR\tBF\trf\trd\n{pair}\t1\t6M\t8\t-0.6\t0.3\t2\t3")
    expect(desk.field("Pair")).to_have_value(pair)
    desk.go_to("Calibrate")
    desk.paste(TOUCHES, desk.page.locator("#touch-sheet").get_by_label("Expiry, row 1"))
    expect(desk.page.locator("#store")).to_be_enabled()
    return desk


def use_the_write_key(desk):
    desk.page.locator("#write-key").fill(WRITE_KEY)
    desk.page.locator("#write-key").press("Enter")


def versions_of(locked, pair):
    return locked.get(f"/v1/calibrations/{pair}/versions", headers=AS_WRITER).json()["versions"]


def test_a_key_is_asked_for_until_the_right_one_is_in_and_is_never_copied(visit, locked):
    desk = visit(locked).open_sample(type="vanilla")
    expect(desk.settles(state="failed")).to_contain_text("needs a key")
    desk.page.keyboard.type("wrong\n")
    expect(desk.page.locator("#result")).to_contain_text("does not know this key")
    desk.page.locator("#key").fill(READ_KEY)
    desk.page.keyboard.press("Enter")
    shown = desk.settles().locator("#premium").inner_text()
    expect(desk.page.locator("#key-form")).to_have_count(0)
    expect(desk.page.locator("[aria-current]")).to_be_focused()
    command = desk.copied("Copy as curl")
    assert READ_KEY not in command
    tool("curl")
    printed = run("sh", "-c", command, env={"PATH": os.environ["PATH"], "PRICER_KEY": READ_KEY})
    assert shown == f"{json.loads(printed)['total']['price']:,.0f} USD"


def test_a_fit_is_stored_with_its_mixing_and_becomes_everyones_default(visit, locked):
    desk = calibrating(visit, locked, "USDCHF")
    page = desk.page
    desk.enter({"Fit the mixing": "Yes", "Pair's default model": "Local-stochastic"})
    desk.press("Fill with model-made quotes")
    expect(page.locator("#model-made")).to_be_visible()
    expect(desk.settles("fit").locator(".key-figures")).to_contain_text("4 of 4")
    mixing = number_in(page.locator(".mixing td").first.inner_text())
    desk.press("Store this fit")
    expect(page.locator("#store-outcome")).to_contain_text("only reads")
    assert "model-made" in desk.questions[0]
    use_the_write_key(desk)
    expect(page.locator("#store-outcome")).to_contain_text("Stored as version 1")
    stored = locked.get("/v1/calibrations/USDCHF", headers=AS_WRITER).json()
    assert stored["model"]["a"] == pytest.approx(0.42, abs=0.05)
    assert stored["mixing_by_expiry"][0]["mixing"] == pytest.approx(mixing, abs=0.005)
    assert {quote["trade"]["id"] for quote in stored["quotes"]} == {"model-made"}

    desk.go_to("Price")
    expect(page.locator("#priced")).to_contain_text("Local-stochastic")
    desk.go_to("Calibrate")
    page.locator("#write-key").fill(WRITE_KEY)
    desk.press("Make Vanna-Volga the default")
    expect(page.locator("#current-version")).to_contain_text(
        re.compile(f"version 2.*mixing {mixing:.2f}.*Vanna")
    )
    saved = page.evaluate("JSON.stringify([localStorage, sessionStorage])")
    assert "USDCHF" in saved
    assert not [key for key in (READ_KEY, WRITE_KEY) if key in saved]


def test_a_colleagues_fit_is_replaced_only_once_it_has_been_acknowledged(visit, locked):
    mine, colleague = (calibrating(visit, locked, "AUDCAD") for _ in range(2))
    colleague.page.locator("#write-key").fill(WRITE_KEY)
    colleague.press("Store this fit")
    expect(colleague.page.locator("#store-outcome")).to_contain_text("Stored as version 1")
    outcome, store = mine.page.locator("#store-outcome"), mine.page.locator("#store")
    mine.press("Store this fit")
    expect(outcome).to_contain_text("only reads")
    use_the_write_key(mine)
    expect(outcome).to_contain_text("someone else changed")
    expect(mine.page.locator("#overtaken")).to_be_visible()
    expect(store).to_be_disabled()
    mine.press("Go on from it")

    colleague.press("Store this fit")
    expect(colleague.page.locator("#store-outcome")).to_contain_text("Stored as version 2")
    mine.page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")  # as coming back does
    expect(mine.page.locator("#current-version")).to_contain_text("version 2")
    expect(store).to_be_disabled()
    assert len(versions_of(locked, "AUDCAD")) == 2
    mine.press("Go on from it")
    mine.press("Store this fit")
    expect(outcome).to_contain_text("Stored as version 3")


def test_a_plain_fit_says_what_it_would_drop_and_the_key_after_retire_retires(visit, locked):
    settings = {"ramp": "smooth", "mixing": 0.5, "default_model": "local_stochastic_vol"}
    locked.request("PUT", "/v1/calibrations/CADNZD", json=PARAMETERS | settings, headers=AS_WRITER)
    desk = calibrating(visit, locked, "NZDCAD")
    loss = "drop its mixing, its smooth ramp and Local-stochastic as the default model"
    expect(desk.page.locator("#would-lose")).to_contain_text(loss)
    desk.press("Store this fit")
    expect(desk.page.locator("#store-outcome")).to_contain_text("only reads")
    assert loss in desk.questions[0]
    with desk.page.expect_response(lambda response: response.request.method == "DELETE"):
        desk.press("Retire the stored one")
    expect(desk.page.locator("#store-outcome")).to_contain_text("only reads")
    use_the_write_key(desk)
    expect(desk.page.locator("#current-version")).to_contain_text("has none")
    assert len(versions_of(locked, "NZDCAD")) == 1


def test_a_write_whose_reply_is_lost_is_made_once_and_is_no_conflict(visit, locked):
    desk = calibrating(visit, locked, "AUDNZD")
    desk.lose_the_next_writes_reply()
    desk.page.locator("#write-key").fill(WRITE_KEY)
    desk.press("Store this fit")
    expect(desk.page.locator("#store-outcome")).to_have_text("Stored as version 1 of AUDNZD.")
    assert [request["store"] for request in desk.sent("/v1/calibrations/AUDNZD")][-2:] == [True, True]
    assert len(versions_of(locked, "AUDNZD")) == 1
