"""The market card, and pasted quotes. All quotes here are made up."""

import re

import pytest
from playwright.sync_api import expect

from tests.system.page.driver import TODAY, TOMORROW, VENDOR_GRID, answer, quotes_of

TWO_QUOTES = [
    {"expiry_tenor": "3M", "atm": 0.0735, "rr25": -0.0055, "bf25": 0.0021},
    {"expiry_tenor": "1Y", "atm": 0.1685, "rr25": -0.011, "bf25": 0.0029},
]
RATES = {"foreign_rate": 0.0217, "domestic_rate": 0.0382}


def test_pastes_become_exact_decimals(plain):
    for text in (
        "3M\t7.35\t-0.55\t0.21\t\t\t2.17\t3.82\r\n1Y\t16.85\t-1.1\t0.29\t\t\t2.17\t3.82\r\n",
        "Tenor\tUSD depo\tEUR depo\t25D Fly\t25D RR\tATM (%)\tSource\n"
        "3M\t3,82%\t2,17%\t0,21%\t−0,55%\t7,35 %\tx\n1Y\t3,820\t2,17\t0,29\t(1,1)\t16,85\ty",
        ";ATM;RR25;BF25;rf;rd\n3M;7,35;-0,55;0,21;2,17;3,82\n\n1Y;16,85;-1,1;,29;2,17;3,82",
        'expiry,atm,rr,bf,EUR,USD\n3M,"7,35",-0.55,0.21,2.17,3.82\n1Y,16.85,-1.1,0.29,2.17,3.82',
        "Term ATM 25D RR 25BF rf USD rate\n3M  7.35 -0.55 0.21 2.17 3.82\n1Y 16.85 -1.10 0.29 2.17 3.82",
    ):
        plain.press("Clear")
        plain.paste(text, plain.quote("Expiry, row 1"))
        assert plain.priced()["market"]["quotes"] == [quote | RATES for quote in TWO_QUOTES]
        expect(plain.page.locator("#sample-note")).to_have_count(0)
        expect(plain.page.get_by_text("Not used: Source.")).to_have_count(text.count("Source"))


def test_a_grid_keeps_the_other_tenors_and_a_new_tenor_needs_no_rates(plain, server):
    before = quotes_of(plain.priced())
    plain.paste(VENDOR_GRID)
    plain.enter({"Expiry": "4M"})
    request = plain.priced()
    after = quotes_of(request)
    assert list(after) == ["ON", "1W", "2W", "1M", "2M", "3M", "4M", "6M", "9M", "1Y", "2Y"]
    assert all(after[tenor] == before[tenor] for tenor in before.keys() - {"3M", "6M"})
    assert after["3M"] == {"expiry_tenor": "3M", "atm": 0.0775, "rr25": -0.006, "bf25": 0.0022} | RATES | {
        "atm_spread": 0.003,
        "rr25_spread": 0.002,
        "bf25_spread": 0.0014,
    }
    assert 0.0374 < answer(server, request)["legs"][0]["market"]["domestic_rate"] < 0.0382
    report = plain.page.locator("#paste-report")
    plain.enter({"Spot": "1.09"})  # the report stays while its quotes do
    expect(report).to_contain_text("EUR rate and USD rate. Cleared: 10Δ RR and 10Δ BF.")
    plain.press("Drop the other expiries")
    assert list(quotes_of(plain.priced())) == ["3M", "4M", "6M"]
    plain.paste("Tenor\tFwd pts\n3M\t45\n5Y\t700")
    assert quotes_of(plain.priced())["3M"].items() >= {"forward_points": 45, "domestic_rate": 0.0382}.items()
    expect(report).to_contain_text("Left out, with no ATM: 5Y")
    plain.paste("Tenor\tUSD rate\t25D RR\n3M\t0.5\t-0.15\n6M\t0.0374\t-0.18")  # no ATM to show the unit
    expect(plain.error_at(plain.quote("USD rate, row 3"))).to_contain_text("could be a decimal")
    expect(plain.quote("USD rate, row 1")).to_have_value("0.50")
    expect(plain.quote("25Δ RR, row 1")).to_have_value("-0.15")


def test_volatilities_by_delta_bring_their_own_skew(plain, server):
    plain.paste("Tenor\t10P\t25P\tATM\t25C\t10C\n6M\t11.0\t9.6\t8.5\t8.1\t8.3")
    market = plain.priced()["market"]
    pillars = server.post("/v1/smile", json={"market": market, "expiry_tenor": "6M"}).json()["pillars"]
    assert [pillar["vol"] for pillar in pillars] == pytest.approx([0.11, 0.096, 0.085, 0.081, 0.083])
    # A broker's butterflies must not be taken for the smile's, nor the other way round.
    assert [quote["expiry_tenor"] for quote in market["quotes"] if "bf25" in quote] == ["6M"]
    plain.paste("Tenor\tATM\t25D RR\t25D BF\n3M\t7.35\t-0.55\t0.21")
    market = plain.priced()["market"]
    assert [quote["expiry_tenor"] for quote in market["quotes"] if "bf25" in quote] == ["3M"]
    assert "butterfly" not in market["conventions"]


def test_some_cells_are_pasted_in_place_and_a_refused_paste_takes_the_price_away(plain):
    before = plain.priced()["market"]["quotes"]
    plain.paste("-0,16\n-0,23\n", plain.quote("25Δ RR, row 2"))
    plain.paste("USD rate\n4.1\n", plain.quote("ATM, row 5"))
    changes = [{"domestic_rate": 0.041}, {"rr25": -0.0016}, {"rr25": -0.0023}, *[{}] * 7]
    assert plain.priced()["market"]["quotes"] == [old | new for old, new in zip(before, changes, strict=True)]
    plain.press("Undo")
    assert plain.priced()["market"]["quotes"][0] == before[0]
    for text, cell in (
        ("1\t2", "Fwd pts, row 1"),
        ("Tenor\tATM\n3M\tabout 7", "ATM, row 1"),
        ("Tenor\t35P\tATM\t35C\n3M\t9\t8\t7.8", "ATM, row 1"),
    ):
        plain.paste(text, plain.quote(cell))
        expect(plain.page.locator("#paste-report")).to_contain_text("Nothing was pasted")
        expect(plain.settles(state="failed")).to_contain_text("pasted quotes were not read")
        plain.press("Keep the old quotes")
        plain.settles()


def test_the_time_the_cut_weights_the_pip_and_the_rates_basis_reach_the_market(plain, server):
    plain.enter({"Pair": "USDCZK", "Spot": "22.5", "Valuation date": "2027-07-05", "Valuation time": "14:30"})
    plain.paste("Tenor\tATM\t25D RR\t25D BF\tUSD rate\tFwd pts\n6M\t9\t0.9\t0.3\t4\t-55", plain.field("Spot"))
    plain.unfold("calendar")
    plain.enter({"Quotes' cut": "London", "Rates": "Money market", "Weekend weight": "0.2"})
    plain.enter({"Weights of dates": "17sep 2.5; 2027-10-28 2"})
    market, pip = plain.priced()["market"], server.get("/v1/pairs/USDCZK").json()["usual_pip_size"]
    assert market.items() >= {"valuation_time": "2027-07-05T14:30:00+01:00", "cut": "london"}.items()
    assert market["day_weights"] == {"weekend": 0.2, "dates": {"2027-09-17": 2.5, "2027-10-28": 2}}
    assert (market["pip_size"], market["conventions"]["rates"]) == (pip, "money_market")
    assert pip != 0.0001
    expect(plain.page.locator("#quote-sheet thead")).to_contain_text(
        f"USD ratesimple/360CZK ratesimple/360Fwd pts× {pip}"
    )
    plain.enter({"Valuation time": "now"})
    assert plain.priced()["market"]["valuation_time"] == f"{TODAY}T09:00:00Z"


def tomorrows_page(desk):
    desk.enter({"Spot": "1.086"})  # the sample is saved at the first change
    desk.set_clock(f"{TOMORROW}T08:00Z")
    desk.page.reload()
    expect(desk.page.locator("#old-market")).to_contain_text("valued on Mon 16 Nov 2026")


def test_todays_quotes_move_yesterdays_market_to_today_and_say_so_in_sight(plain):
    tomorrows_page(plain)
    plain.paste(VENDOR_GRID)
    assert plain.priced()["market"]["valuation_date"] == TOMORROW
    report = plain.page.locator("#paste-report")
    expect(report).to_contain_text("moved from Mon 16 Nov 2026 to today. Spot is still 1.086.")
    expect(report).to_be_in_viewport(ratio=1)
    expect(plain.page.locator("#old-market")).to_contain_text("Some or all EURUSD quotes")
    plain.press("Undo")
    plain.paste("7.5\n" * 10, plain.quote("ATM, row 1"))
    assert plain.priced()["market"]["valuation_date"] == TOMORROW

    plain.enter({"Valuation date": "2026-10-01"})  # a day that was typed today is meant
    plain.paste(VENDOR_GRID, plain.field("Spot"))
    expect(report).to_contain_text("Read 3 rows")
    assert plain.priced()["market"]["valuation_date"] == "2026-10-01"


def test_a_grid_with_tenors_and_dates_renews_its_tenors_each_day(plain):
    grid = "Tenor\tExpiry date\tATM\n1M\t2026-12-{0}\t{1}\n3M\t2027-02-{0}\t{1}"
    plain.paste(grid.format(16, 7.2))
    assert len(plain.priced()["market"]["quotes"]) == 10
    tomorrows_page(plain)
    plain.paste(grid.format(17, 7.4))
    quotes = plain.priced()["market"]["quotes"]
    assert len(quotes) == 10
    dated = {quote["expiry_date"]: quote["atm"] for quote in quotes if "expiry_date" in quote}
    assert dated == {"2026-12-17": 0.074, "2027-02-17": 0.074}


def test_bids_and_asks_with_no_header_are_refused(plain):
    before = plain.priced()
    for text, cell in (
        (VENDOR_GRID.split("\n", 1)[1], "Expiry, row 1"),
        ("3M 7.60 7.90\n6M 7.80 8.10", "Expiry, row 1"),
        ("7.60\t7.90\n7.70\t8.00", "ATM, row 4"),
    ):
        plain.paste(text, plain.quote(cell))
        expect(plain.page.locator("#paste-report")).to_contain_text("Copy the header too")
        plain.press("Keep the old quotes")
    assert plain.priced() == before


def test_a_pasted_new_pair_is_valued_today(plain):
    plain.paste("Pair\tSpot\tTenor\tATM\tGBP rate\tUSD rate\nGBPUSD\t1.27\t6M\t8.1\t4.1\t3.8")
    assert plain.priced()["market"].items() >= {"pair": "GBPUSD", "valuation_date": TODAY}.items()


def test_a_paste_does_not_land_after_undo_or_after_an_outage(plain):
    plain.enter({"Strike": "1.1"})
    before, report = plain.priced(), plain.page.locator("#paste-report")
    with plain.holding_the_reply():
        plain.paste(VENDOR_GRID)
    plain.press("Undo")
    plain.release_the_reply()
    assert plain.priced() == before
    expect(plain.field("Strike")).to_have_value("1.1")

    plain.page.route("**/dry-run", lambda route: route.abort())
    plain.paste(VENDOR_GRID)
    expect(report).to_contain_text(re.compile("Nothing was pasted.*does not answer"))
    plain.page.unroute("**/dry-run")
    expect(plain.quote("ATM, row 6")).to_have_value("7.20/7.50")
    plain.press("Try again")
    expect(plain.quote("ATM, row 6")).to_have_value("7.60/7.90")
