"""The warning `model_risk`, and the band that `with_model_risk` measures."""

import math
import random
import re

import numpy as np
import pytest

from app.schemas.book import PortfolioReply
from app.schemas.price import StructureReply
from app.schemas.scenarios import ScenariosReply
from study.pool import MARKETS
from tests.core.diffusion.cases import reference_surfaces
from tests.desk_markets import market as market_of
from tests.desk_markets import quote as quote_of
from tests.service import codes

SURFACES = list(reference_surfaces().values())
STEEP = max(
    SURFACES, key=lambda each: abs(each["market"]["quotes"][-1]["rr25"]) * (each["market"]["spot"] > 99)
)
MARKET = STEEP["market"]
TOUCH = {"type": "one_touch", "upper_barrier": 1.08 * MARKET["spot"], "expiry_years": 0.5, "payout": 1e6}
HYBRID = {"type": "local_stochastic_vol", "mixing": 0.6, "tolerance": 0.001}
BAND = {"with_model_risk": True, "with_greeks": False}


def book_of(api, market, trades, **more):
    trades = [trade | {"pair": market["pair"]} for trade in trades]
    return api.answer("/v1/portfolio", {"markets": [market], "trades": trades, **more}, PortfolioReply)


def stated(reply):
    """The percentage in the warning, and what it is of."""
    text = "".join(each["message"] for each in reply["warnings"] if each["code"] == "model_risk")
    found = re.search(r"about ([\d.]+)% of the (notional|payout)", text)
    return found and (float(found[1]), found[2])


@pytest.fixture(scope="module")
def marked(api):
    """Each reference trade: its error and the warning's figure, both in units, and whether it warns."""
    rows = []
    for surface in SURFACES:
        results = book_of(api, surface["market"], [case["trade"] for case in surface["cases"]])["results"]
        for case, result in zip(surface["cases"], results, strict=True):
            percent, of = stated(result) or (0, None)
            assert of in (None, "notional" if "strike" in case["trade"] else "payout")
            figure = percent / 100 / (case["deviation"] if of == "notional" else 1)
            error = abs(result["price"] - case["mixing_0.6"]) / case["unit"]
            rows.append((error, figure, "model_risk" in codes(result)))
    return np.transpose(rows)


def test_the_warning_comes_with_far_off_prices_and_seldom_with_close_ones(marked):
    errors, _, warned = marked
    assert warned[errors > 0.03].mean() >= 0.95
    assert warned[errors < 0.01].mean() <= 0.2


def cheap_trades_on_a_sloping_curve(draw):
    """A model-made market, and touches and reverse knock-outs on it, each with its unit."""
    atm, slope, skew = draw.uniform(0.06, 0.15), draw.uniform(-0.2, 0.35), draw.uniform(-0.2, 0.15)
    vols = {years: atm * (1 + slope * math.exp(-4 * years)) for years in (1 / 52, 1 / 12, 0.25, 0.5, 1)}
    quotes = [quote_of(years, atm=vol, rr25=skew * vol, bf25=0.04 * vol) for years, vol in vols.items()]
    trades, units = [], []
    for _ in range(36):
        years, side = draw.choice([0.25, 0.5, 1]), draw.choice([-1, 1])
        window = draw.choice([None, {"end_years": 0.4 * years}, {"start_years": 0.6 * years}])
        deviation = vols[years] * math.sqrt(years)
        distance = side * draw.uniform(0.5, 2.5) * deviation
        strike = 1.1 * math.exp(draw.uniform(-0.1, 0.6) * distance)
        option = {"type": "knock_out", "option": "call" if side > 0 else "put", "strike": strike}
        trade, unit = draw.choice([({"type": "one_touch"}, 1), *[(option, 1.1 * deviation)] * 2])
        barrier = {"upper_barrier" if side > 0 else "lower_barrier": 1.1 * math.exp(distance)}
        trades.append(trade | barrier | {"expiry_years": years, "window": window})
        units.append(unit)
    return market_of(*quotes), trades, units


def test_the_warning_also_judges_by_the_premium(api):
    draw, rows = random.Random(7), []
    for _ in range(12):
        sent, trades, units = cheap_trades_on_a_sloping_curve(draw)
        own, hybrid = (
            book_of(api, sent, trades, model=model, with_greeks=False)["results"] for model in (None, HYBRID)
        )
        for quick, right, unit in zip(own, hybrid, units, strict=True):
            gap = abs(quick["price"] - right["price"])
            rows.append((gap / unit, gap / right["price"], "model_risk" in codes(quick)))
    of_unit, of_premium, warned = np.transpose(rows)
    small_but_much_of_premium = (of_unit > 0.003) & (of_unit <= 0.03) & (of_premium > 0.4)
    assert small_but_much_of_premium.sum() >= 15
    assert warned[small_but_much_of_premium].mean() >= 0.8
    assert warned[of_unit > 0.03].mean() >= 0.95
    assert warned[(of_unit < 0.01) & (of_premium < 0.1)].mean() <= 0.2


@pytest.mark.parametrize(
    ("barrier", "words"), [(149.94, "price and Greeks to 0"), (156.0, "the whole premium or more")]
)
def test_a_live_knock_out_that_is_priced_at_or_near_zero_warns(api, barrier, words):
    quote = quote_of(0.7, atm=0.15, rr25=-0.025, bf25=0.0095, domestic_rate=0.002, foreign_rate=0.046)
    sent = market_of(quote, pair="GBPJPY", spot=198.07)
    put = {
        "type": "knock_out",
        "option": "put",
        "strike": 167.96,
        "lower_barrier": barrier,
        "expiry_years": 0.7,
    }
    reply, hybrid = api.price(sent, put), api.price(sent, put, HYBRID, with_greeks=False)["price"]
    assert reply["price"] < 0.05 * hybrid
    assert words in reply["warnings"][-1]["message"]
    assert stated(reply) == (pytest.approx(100 * hybrid / 198.07, rel=0.3), "notional")
    assert "model_risk" not in codes(api.price(sent, put | {"touched": ["lower"]}))


def test_the_message_gives_the_gap_as_a_share_of_the_premium(api):
    reply = api.price(MARKET, TOUCH)
    share = int(re.search(r"about (\d+)% of the premium", reply["warnings"][-1]["message"])[1])
    assert share == pytest.approx(stated(reply)[0] * TOUCH["payout"] / reply["price"], rel=0.4)


def test_a_knock_out_can_cost_more_than_one_watched_at_expiry_as_the_manual_says(api):
    def excess(sent, deviations):
        """The most, in percent of the notional, over one-year puts with a barrier so far below spot."""
        spot, atm = sent["spot"], next(each["atm"] for each in sent["quotes"] if each["expiry_years"] == 1)
        put = {"type": "knock_out", "option": "put", "strike": spot * math.exp(atm), "expiry_years": 1}
        trades = [put | {"lower_barrier": spot * math.exp(-each * atm)} for each in deviations]
        continuous, at_expiry = (
            np.array([row["price"] for row in book_of(api, sent, [t | more for t in trades])["results"]])
            for more in ({}, {"monitoring": "expiry"})
        )
        return 100 * max(continuous - at_expiry) / spot

    assert excess(SURFACES[0]["market"], (1, 2, 3)) < 1e-6
    assert 0 < excess(SURFACES[0]["market"], (3.5, 3.75, 4)) < 0.01
    assert 1 < excess(MARKETS[1], (3.5, 3.75, 4)) < 2


def test_its_figure_is_within_a_factor_of_two(marked):
    errors, figures, _ = marked[:, marked[0] > 0.03]
    assert np.mean((figures > errors / 2) & (figures < 2 * errors)) >= 0.9


def test_a_trade_warns_alike_alone_in_a_book_and_in_a_scenario(api):
    trades = [case["trade"] for case in STEEP["cases"]]
    alone = [api.price(MARKET, trade, with_greeks=False) for trade in trades]
    assert len({str(reply["warnings"]) for reply in alone}) > 5
    assert [row["warnings"] for row in book_of(api, MARKET, trades)["results"]] == [
        reply["warnings"] for reply in alone
    ]
    grid = {"market": MARKET, "trades": trades, "axes": [{"type": "spot", "levels": [MARKET["spot"]]}]}
    cell = api.answer("/v1/scenarios", grid, ScenariosReply)["cells"][0]
    assert [each["warning_codes"] for each in cell["trades"]] == [codes(reply)[1:] for reply in alone]


def test_the_figure_does_not_depend_on_size_or_side(api):
    figures = {stated(api.price(MARKET, TOUCH | more)) for more in ({}, {"side": "sell"}, {"payout": 3})}
    assert len(figures) == 1
    assert figures != {None}


def test_the_estimate_follows_the_parameters(api):
    trade = {"type": "no_touch", "lower_barrier": 0.9 * MARKET["spot"], "expiry_years": 0.5}
    hybrid = api.price(MARKET, trade, {"type": "local_stochastic_vol", "mixing": 0.6}, with_greeks=False)
    wild = {"type": "vanna_volga", "attenuation": "survival", "a": -1, "b": 0, "c": -1}
    reply = api.price(MARKET, trade, wild)
    assert stated(reply)[0] == pytest.approx(100 * abs(reply["price"] - hybrid["price"]), rel=0.5)


def test_a_touch_that_is_clamped_to_its_digital_warns_however_small_it_is(api):
    calm = SURFACES[0]["market"]
    quotes = [quote | {"rr25": -0.02, "rr10": -0.038} for quote in calm["quotes"]]
    trade = {"type": "one_touch", "lower_barrier": 0.86 * calm["spot"], "expiry_years": 0.25}
    reply = api.price(calm | {"quotes": quotes}, trade)
    assert [clamp["code"] for clamp in reply["explain"]["clamps"]] == ["no_touch_cap"]
    assert reply["price"] < 0.01
    assert "set this touch to its digital" in reply["warnings"][-1]["message"]


@pytest.mark.parametrize(
    ("trade", "model"),
    [
        ({"type": "vanilla", "option": "put", "strike_delta": 0.1, "expiry_years": 0.5}, None),
        (TOUCH | {"monitoring": "expiry"}, None),
        (TOUCH | {"touched": ["upper"]}, None),
        (TOUCH | {"expiry_years": 0}, None),
        (TOUCH, {"type": "black_scholes"}),
        (TOUCH, {"type": "local_vol"}),
    ],
)
def test_what_vanna_volga_does_not_attenuate_draws_no_warning(api, trade, model):
    assert "model_risk" not in codes(api.price(MARKET, trade, model, with_greeks=False))


def test_a_flat_smile_draws_no_warning_but_a_window_on_a_steep_term_structure_does(api):
    def flat(*atms):
        rest = {"rr25": 0, "bf25": 0, "domestic_rate": 0.01, "foreign_rate": 0.01}
        quotes = [
            {"expiry_years": years, "atm": atm, **rest} for years, atm in zip((0.25, 0.5), atms, strict=True)
        ]
        return MARKET | {"quotes": quotes}

    early = TOUCH | {"window": {"end_years": 0.25}}
    assert "model_risk" not in codes(api.price(flat(0.15, 0.15), early))
    assert "model_risk" in codes(api.price(flat(0.19, 0.15), early))


def test_the_band_has_the_reference_prices(api):
    cases = STEEP["cases"][:12]
    reply = book_of(api, MARKET, [case["trade"] for case in cases], **BAND)
    for case, row in zip(cases, reply["results"], strict=True):
        band, within = row["model_risk"], 0.0013 * case["unit"]
        known = [case[name] for name in ("mixing_0", "mixing_0.6", "mixing_1")]
        assert (band["mixing"], band["mixing_source"], band["vanna_volga"]) == (0.6, "default", row["price"])
        assert [band["local_vol"], band["hybrid"]] == pytest.approx(known[:2], abs=within)
        assert band["low"] < min(known) + within
        assert band["high"] > max(known) - within
    assert api.price(MARKET, cases[0]["trade"], **BAND)["model_risk"] == reply["results"][0]["model_risk"]
    total = reply["totals"][MARKET["pair"]]["model_risk"]
    assert total["hybrid"] == pytest.approx(sum(row["model_risk"]["hybrid"] for row in reply["results"]))


def test_the_band_spans_a_price_that_turns_round_between_the_ends(api):
    market, case = min(
        ((surface["market"], case) for surface in SURFACES for case in surface["cases"]),
        key=lambda pair: (
            (pair[1]["mixing_0.6"] - min(pair[1]["mixing_0"], pair[1]["mixing_1"])) / pair[1]["unit"]
        ),
    )
    models = [{"type": "local_stochastic_vol", "mixing": each / 10, "tolerance": 0.001} for each in range(11)]
    prices = [api.price(market, case["trade"], model, with_greeks=False)["price"] for model in models]
    assert min(prices) < min(prices[0], prices[-1]) - 0.002 * case["unit"]
    band = api.price(market, case["trade"], **BAND)["model_risk"]
    assert [band["low"], band["high"]] == pytest.approx([min(prices), max(prices)], abs=0.001 * case["unit"])


def test_a_hedged_structure_has_no_band_though_its_legs_do(api):
    trades = [TOUCH, TOUCH | {"type": "no_touch"}]
    reply = api.answer("/v1/structure", {"market": MARKET, "trades": trades, **BAND}, StructureReply)
    leg, total = reply["legs"][0]["model_risk"], reply["total"]["model_risk"]
    assert leg["high"] - leg["low"] > 10_000
    assert [total["low"], total["high"]] == pytest.approx([reply["total"]["price"]] * 2)


def test_the_band_takes_the_requests_hybrid_and_the_pairs_parameters(new_api):
    api, parameters = new_api, {"attenuation": "survival", "a": 0.9, "b": 0.2, "c": 0.3}
    assert api.request(
        "PUT", f"/v1/calibrations/{MARKET['pair']}", json=parameters | {"mixing": 0.4}
    ).is_success
    stored = api.price(MARKET, TOUCH, **BAND)
    assert (stored["model_risk"]["mixing"], stored["model_risk"]["mixing_source"]) == (0.4, "calibration")
    own = api.price(MARKET, TOUCH, {"type": "local_stochastic_vol", "mixing": 0.8}, **BAND)
    assert (own["model_risk"]["hybrid"], own["model_risk"]["vanna_volga"]) == (own["price"], stored["price"])


def test_a_row_that_the_hybrid_cannot_price_keeps_its_price_and_leaves_no_total(api):
    quote = {"expiry_years": 5, "atm": 0.01, "rr25": 0, "bf25": 0, "domestic_rate": 0.1, "foreign_rate": 0}
    trades = [TOUCH | {"expiry_years": years, "pay_at": "hit"} for years in (0.5, 5)]
    reply = book_of(api, MARKET | {"quotes": [quote]}, trades, **BAND)
    good, bad = reply["results"]
    assert good["model_risk"]
    assert bad["price"] > 0
    assert bad.get("model_risk") is None
    assert "model_risk_unmeasured" in codes(bad)
    assert reply["totals"][MARKET["pair"]].get("model_risk") is None


def test_a_plain_reply_has_no_band(api):
    assert "model_risk" not in api.price(MARKET, TOUCH)


@pytest.mark.parametrize(("barrier", "end", "is_far"), [(1.01, 0.26, True), (0.98, 0.08, False)])
def test_an_option_that_outlives_its_window_warns_as_the_hybrid_says_it_should(api, barrier, end, is_far):
    smiles = {1 / 12: (0.074, -0.003, 0.0018), 0.25: (0.0775, -0.0045, 0.0022), 1: (0.0825, -0.0065, 0.0031)}
    rates = {"domestic_rate": 0.04, "foreign_rate": 0.02}
    quotes = [
        {"expiry_years": years, "atm": atm, "rr25": rr, "bf25": bf, **rates}
        for years, (atm, rr, bf) in smiles.items()
    ]
    put = {"type": "knock_out", "option": "put", "strike": 1.08, "lower_barrier": barrier, "expiry_years": 1}
    market = {"pair": "EURUSD", "spot": 1.085, "quotes": quotes}
    reply = api.price(market, put | {"window": {"end_years": end}}, **BAND)
    error = abs(reply["price"] - reply["model_risk"]["hybrid"]) / (1.085 * 0.0825)
    assert error > 0.03 if is_far else error < 0.01
    assert ("model_risk" in codes(reply)) == is_far
