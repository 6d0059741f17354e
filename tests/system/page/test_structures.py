"""The Price view with several legs, and solving for a level."""

import pytest
from playwright.sync_api import expect

from tests.system.page.driver import DESKTOP, PHONE, VENDOR_GRID, answer, number_in


@pytest.mark.parametrize("screen", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_a_zero_cost_forward_extra_is_quoted_two_ways_from_a_pasted_grid(visit, server, screen):
    desk = visit(viewport=screen).open()
    desk.settles()
    for part in (desk.field("Spot"), desk.page.locator("#price-in-brief")):
        expect(part).to_be_in_viewport(ratio=1)
    # Four actions, all by keyboard: paste, spot, structure and barrier.
    desk.paste(VENDOR_GRID)
    expect(desk.page.locator("#paste-report")).to_contain_text("Read 3 rows")
    for name, keys in (("Spot", "1.0900"), ("Structure", "Fo"), ("Lower barrier, leg 2", "1.02")):
        desk.tab_to(name)
        desk.page.keyboard.type(keys)
    request = desk.priced()
    strike = request["trades"][0]["strike"]
    terms = {"strike": strike, "expiry_tenor": "6M", "notional": 10e6}
    legs = [
        {"type": "vanilla", "option": "call", **terms},
        {"type": "knock_in", "option": "put", "side": "sell", "lower_barrier": 1.02, **terms},
    ]
    quote = {"expiry_tenor": "6M", "atm": 0.0795, "rr25": -0.007, "bf25": 0.0025}
    quote |= {"atm_spread": 0.003, "rr25_spread": 0.002, "bf25_spread": 0.0014}
    quote |= {"foreign_rate": 0.0218, "domestic_rate": 0.0374}
    market = {"pair": "EURUSD", "spot": 1.09, "valuation_date": request["market"]["valuation_date"]}
    total = answer(server, {"market": market | {"quotes": [quote]}, "trades": legs, "two_way": {}})["total"]
    assert total["price"] == pytest.approx(0, abs=0.5)
    assert total["two_way"]["bid"] < -500
    expected = [strike, total["two_way"]["bid"], 0, total["two_way"]["offer"]]

    for step in (desk.settles, desk.page.reload):
        step()
        desk.settles()
        shown = [desk.figure(name) for name in ("solved", "bid", "premium", "offer")]
        assert shown[0] == pytest.approx(strike, abs=5e-6)
        assert shown == pytest.approx(expected, abs=0.51)
        desk.settles("ladder")
        assert desk.fits_its_width()


def test_each_template_is_priced_with_its_legs_and_their_total(plain, server):
    for name, shape, strikes, is_free in (
        ("Straddle", "buy call, buy put", 1, False),
        ("Strangle", "buy call, buy put", 2, False),
        ("Risk reversal", "buy call, sell put", 2, False),
        ("Put spread", "buy put, sell put", 2, False),
        ("Seagull, to buy EUR", "buy call, sell call, sell put", 3, True),
        ("Forward extra, to sell EUR", "buy put, sell call", 1, True),
        ("Knock-out forward, to buy EUR", "buy call, sell put", 1, True),
    ):
        plain.enter({"Structure": name})
        request = plain.priced()
        legs = answer(server, request, with_greeks=False)["legs"]
        assert ", ".join(f"{trade['side']} {trade['option']}" for trade in request["trades"]) == shape
        assert len({leg["strike"] for leg in legs}) == strikes
        shown = map(number_in, plain.page.locator(".leg-table th + td").all_inner_texts())
        prices = [leg["price"] for leg in legs]
        assert list(shown) == pytest.approx([*prices, 0 if is_free else sum(prices)], abs=0.51)
        expect(plain.field("Structure")).to_have_value(name)
        expect(plain.page.locator("#result")).not_to_contain_text("_")  # no field of the API is named
    call, put = request["trades"]
    assert call["upper_barrier"] == put["upper_barrier"]
    assert call["strike"] < legs[0]["market"]["forward"]  # the knock-out pays for a better rate


def test_any_level_is_solved_for_a_premium_at_mid_or_at_the_offer(desk, server):
    desk.press("Solve Upper barrier")
    desk.enter({"Premium in": "EUR", "Target premium, EUR": "100k"})
    assert answer(server, desk.priced())["total"]["price"] == pytest.approx(108_500, abs=0.5)
    desk.enter({"Solve at": "The offer"})
    assert answer(server, desk.priced())["total"]["two_way"]["offer"] == pytest.approx(108_500, abs=1)
    barrier = desk.page.locator("#solved").inner_text()
    desk.press("Solve Strike")  # the barrier stays where it was found
    expect(desk.field("Upper barrier")).to_have_value(barrier)
    desk.settles()
    assert desk.figure("solved") == pytest.approx(1.09, abs=1e-4)
    desk.enter({"Target premium, EUR": "-1m"})
    desk.settles(state="failed")


def test_a_level_is_fixed_only_once_found_and_a_target_stays_with_its_pair(plain):
    plain.press("Solve Strike")
    plain.enter({"Target premium, USD": "50k"})
    plain.settles()
    with plain.holding_the_reply():
        plain.enter({"Target premium, USD": "100k"})
    plain.field("Fix Strike").press("Enter")
    plain.release_the_reply()
    expect(plain.field("Strike")).to_have_value("?")
    plain.enter({"Pair": "EURJPY"})
    expect(plain.field("Target premium, JPY")).to_have_value("")


def test_a_shared_strike_is_one_level_and_a_leg_keeps_it_when_the_first_goes(plain):
    plain.enter({"Structure": "Straddle", "Strike, leg 1": "25DC", "Expiry, leg 2": "1Y"})
    request = plain.priced()
    call, put = plain.page.locator("[id$=strike-echo]").all_inner_texts()
    assert call.endswith("25.0")
    assert number_in(call) == number_in(put) == round(request["trades"][1]["strike"], 4)
    plain.press("Remove leg 1")
    (trade,) = plain.priced()["trades"]
    assert (trade["option"], trade["notional"], trade["expiry_tenor"]) == ("put", 10e6, "1Y")


def test_the_pictures_are_of_the_whole_structure(desk, server):
    desk.unfold("pictures")
    desk.enter({"Structure": "Forward extra, to buy EUR", "Strike, leg 1": "1.10"})
    desk.enter({"Lower barrier, leg 2": "1.07", "What to draw against spot": "Delta"})
    request = desk.priced()

    def read_off(card, presses):
        picture = desk.settles(card)
        for _ in range(presses):
            picture.get_by_role("img").press("ArrowLeft")
        return [number_in(text) for text in picture.locator("figcaption b").all_inner_texts()]

    spot, untouched, touched = read_off("payoff", 1)
    assert 1.07 < spot < 1.10
    assert (untouched, touched) == pytest.approx((0, 10e6 * (spot - 1.10)), abs=500)  # spot has five figures
    spot, delta, _ = read_off("ladder", 1)
    moved = answer(server, request, market=request["market"] | {"spot": spot})
    assert delta == pytest.approx(moved["total"]["greeks"]["delta"], rel=1e-3)


@pytest.mark.parametrize("expiry", ["", "1Y"], ids=["one expiry", "two expiries"])
def test_a_strike_shared_by_delta_stays_where_it_was_when_the_first_leg_goes(plain, server, expiry):
    plain.enter({"Structure": "Straddle", "Strike, leg 1": "25D", "Expiry, leg 2": expiry})
    before = answer(server, plain.priced())["legs"][1]
    plain.press("Remove leg 1")
    (after,) = answer(server, plain.priced())["legs"]
    assert before["strike"] > 1.12
    assert (after["strike"], after["price"]) == pytest.approx((before["strike"], before["price"]), rel=1e-7)


def test_typing_a_later_legs_amount_keeps_its_currency(plain):
    plain.enter({"Structure": "Straddle", "Notional currency, leg 1": "USD", "Notional, leg 2": "5m"})
    second = plain.priced()["trades"][1]
    assert (second["notional"], second["notional_currency"]) == (5e6, "USD")


def test_a_shared_barrier_shares_its_monitoring_its_window_and_its_hit(plain):
    plain.enter({"Structure": "Knock-out forward, to buy EUR", "Strike, leg 1": "1.08"})
    plain.press("More terms")
    plain.enter({"Watched, leg 1": "Daily", "Window closes, leg 1": "3M", "Already touched, leg 1": "Upper"})
    watching = {"monitoring": "daily", "window": {"end_tenor": "3M"}}
    for trade in plain.priced()["trades"]:
        assert trade.items() >= (watching | {"touched": ["upper"]}).items()
    assert plain.figure("premium") == 0
    plain.enter({"Upper barrier, leg 2": "1.25"})  # its own level is watched as before, and has not been hit
    second = plain.priced()["trades"][1]
    assert second.items() >= watching.items()
    assert "touched" not in second


def test_fix_after_a_failed_solve_brings_back_the_earlier_level(desk):
    desk.press("Solve Upper barrier")
    desk.enter({"Target premium, USD": "-1m"})
    desk.settles(state="failed")
    desk.press("Fix Upper barrier")
    expect(desk.news).to_contain_text("No level was found")
    assert desk.priced()["trades"][0]["upper_barrier"] == 1.18

    desk.enter({"Structure": "Forward extra, to buy EUR", "Target premium, USD": "1bn"})
    desk.settles(state="failed")
    desk.press("Fix Strike, leg 1")  # it never had a level
    expect(desk.field("Strike, leg 1")).to_be_focused()
    expect(desk.field("Strike, leg 1")).to_have_value("?")


def test_the_result_and_the_target_follow_swap_sides(plain):
    plain.enter({"Structure": "Forward extra, to buy EUR", "Target premium, USD": "20k"})
    plain.enter({"Solve at": "The offer"})
    expect(plain.settles()).to_contain_text("Buy call, sell put knock-in")
    strike = plain.figure("solved")
    plain.press("Swap sides")
    expect(plain.settles()).to_contain_text("Sell call, buy put knock-in")
    expect(plain.field("Structure")).to_have_value("Forward extra, to buy EUR, sides swapped")
    assert plain.figure("solved") == pytest.approx(strike, abs=1e-5)
    assert plain.figure("bid") == pytest.approx(-20_000, abs=1)


def test_a_phone_shows_every_legs_amounts_whole(plain):
    plain.page.set_viewport_size(PHONE)
    plain.enter({"Structure": "Seagull, to buy EUR", "Notional, leg 1": "125,000,000"})
    plain.settles()
    assert plain.cut_off("#result .scrolls, #ticket .scrolls, .legs input") == []
