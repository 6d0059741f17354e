"""No stale figure is shown as current, whatever the service does."""

import pytest
from playwright.sync_api import expect

from tests.system.page.driver import VENDOR_GRID


def test_no_figure_is_current_until_it_answers_the_ticket(desk):
    for fold in ("pictures", "details", "smile"):
        desk.unfold(fold)
    for card in ("smile", "ladder", "payoff", "model-risk"):
        desk.settles(card)
    for act in (lambda: desk.enter({"Strike": "1.05"}), lambda: desk.paste(VENDOR_GRID)):
        with desk.holding_the_reply():
            act()
        expect(desk.page.locator("[data-state]:not([data-state=pending])")).to_have_count(0)
        expect(desk.page.locator("#price-in-brief")).not_to_contain_text("USD")
        expect(desk.page.locator("#result .content").first).to_have_css("opacity", "0.4")
        desk.release_the_reply()
        for card in ("result", "smile", "ladder", "payoff", "model-risk"):
            desk.settles(card)

    with desk.holding_the_reply():
        desk.enter({"Strike": "1.07"})
    desk.enter({"Strike": "1.12"})
    desk.settles()
    newer = desk.premium.inner_text()
    desk.release_the_reply()
    expect(desk.settles()).to_contain_text("1.1200 EUR call")
    expect(desk.premium).to_have_text(newer)


@pytest.mark.parametrize(
    ("reply", "status"),
    [
        ({"status": 503, "headers": {"Retry-After": "1"}, "json": {"code": "too_busy"}}, "is busy"),
        ({"status": 502, "content_type": "text/html", "body": "Bad Gateway"}, "does not answer"),
    ],
    ids=["busy", "restarting behind a proxy"],
)
def test_a_service_that_is_away_is_waited_for(plain, reply, status):
    plain.page.route("**/v1/structure", lambda route: route.fulfill(**reply))
    plain.enter({"Strike": "ATMF"})
    expect(plain.page.locator("#result .status").first).to_contain_text(status)
    expect(plain.page.locator(".error")).to_have_count(0)
    plain.page.unroute("**/v1/structure")
    plain.settles()


def test_a_hang_is_mentioned_and_can_be_given_up(plain):
    with plain.holding_the_reply():
        plain.enter({"Strike": "1.12"})
    expect(plain.page.locator("#result .status").first).to_contain_text("taking long")
    expect(plain.page.locator("#price-in-brief")).to_have_text("Waiting…")
    plain.press("Ask again")
    expect(plain.settles()).to_contain_text("1.1200 EUR call")
