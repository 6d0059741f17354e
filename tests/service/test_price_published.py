"""Other people's numbers: the paper's figures, and the tables in VV_REFERENCE_DIR."""

import math

import pytest

from tests.oracle_cases import BLACK_SCHOLES, codes, eurusd
from tests.oracle_market import bare_smile

BARRIER = {"down": "lower_barrier", "up": "upper_barrier"}


def paper_market(pair, spot, domestic, foreign, atm, rr25, bf25):
    """Table 1 of Bossens, Rayée, Skantzos and Deelstra, with its smile butterflies."""
    market = eurusd(domestic_rate=domestic, foreign_rate=foreign, atm=atm, rr25=rr25, bf25=bf25)
    return market | {
        "pair": pair,
        "spot": spot,
        "smile": "vanna_volga",
        "conventions": {"butterfly": "smile"},
    }


USDCHF = paper_market("USDCHF", 1.0902, 0.013, 0.0203, 0.1685, -0.013, 0.011)
USDJPY = paper_market("USDJPY", 95.47, 0.0174, 0.0374, 0.1485, -0.094, 0.0145)


def test_the_papers_usdchf_strikes_and_broker_butterfly(api):
    smile = api.smile(USDCHF, expiry_years=1)
    put, _, call = (pillar["strike"] for pillar in smile["pillars"])
    strangle = smile["broker_strangle25"]
    assert (put, call) == pytest.approx((0.9586, 1.2132), abs=5e-5)
    assert (strangle["put_strike"], strangle["call_strike"]) == pytest.approx((0.9630, 1.2179), abs=1.5e-4)
    assert smile["broker_bf25"] == pytest.approx(0.01047, abs=5e-6)  # printed as 1.04%
    assert smile["omega"]["vega"] == pytest.approx(0, abs=1e-14)


def test_the_papers_usdjpy_broker_butterfly(api):
    smile = api.smile(USDJPY, expiry_years=1)
    put, _, call = (pillar["strike"] for pillar in smile["pillars"])
    assert smile["broker_bf25"] == pytest.approx(0.00198, abs=5e-6)  # printed as 0.2%
    # The paper prints 82.28 and 101.25, which its own rates do not give.
    assert (put, call) == pytest.approx((81.83, 100.86), abs=5e-3)


def test_the_papers_one_touch_and_its_move_with_the_butterfly(api):
    trade = {"type": "one_touch", "upper_barrier": 1.55, "payout_currency": "USD", "expiry_years": 1}
    model = {"type": "vanna_volga", "attenuation": "survival", "a": 1, "b": 0.5, "c": 0.5}
    wider = USDCHF | {"quotes": [USDCHF["quotes"][0] | {"bf25": 0.016}]}
    before, after = (api.price(market, trade, model) for market in (USDCHF, wider))
    assert before["black_scholes"] / 1.0902 == pytest.approx(0.0392, abs=5e-5)  # "about 4%"
    assert (after["price"] - before["price"]) / 1.0902 == pytest.approx(0.0281, abs=5e-5)  # "3%"


@pytest.mark.parametrize("strike", [111, 125, 142])
def test_the_papers_usdjpy_calls_are_floored_on_its_own_smile_alone(api, strike):
    call = {"type": "vanilla", "option": "call", "strike": strike, "expiry_years": 1}
    reply = api.price(USDJPY, call)
    assert reply["price"] == 0
    assert [clamp["code"] for clamp in reply["explain"]["clamps"]] == ["vanilla_floor"]
    assert "smile_arbitrage" in codes(reply)
    assert api.price(USDJPY | {"smile": "polynomial"}, call)["price"] > 0


def flat_price(api, row, trade):
    years, rates = (
        float(row["t"]),
        {"domestic_rate": float(row["r_dom"]), "foreign_rate": float(row["r_for"])},
    )
    market = eurusd(expiry_years=years, atm=float(row["vol"]), rr25=0, bf25=0, **rates)
    if "strike" in row:
        trade = trade | {"option": row["option_type"], "strike": float(row["strike"])}
    market, trade = market | {"spot": float(row["spot"])}, trade | {"expiry_years": years}
    reply = api.price(market, trade)
    assert reply["price"] == pytest.approx(reply["black_scholes"], abs=1e-10)
    assert api.price(market, trade, BLACK_SCHOLES)["price"] == pytest.approx(reply["price"], abs=1e-10)
    return reply["price"]


def payout(row):
    return {"payout_currency": "EUR"} if row.get("payoff") == "asset" else {"payout": float(row["cash"])}


def corridor(row):
    return {"lower_barrier": float(row["lower"]), "upper_barrier": float(row["upper"])}


def assert_table(rows, count, price):
    assert len(rows) == count
    for row in rows:
        assert price(row) == pytest.approx(float(row["expected"]), abs=float(row["tol"])), row


def test_haugs_single_barriers_with_rebates(api, published):
    def price(row):
        direction, kind = row["barrier_type"].split("_")
        rebate = {"amount": float(row["rebate"]), "pay_at": "hit" if kind == "out" else "expiry"}
        trade = {"type": f"knock_{kind}", BARRIER[direction]: float(row["barrier"]), "rebate": rebate}
        return flat_price(api, row, trade)

    assert_table(published("single_barrier.csv"), 72, price)


def test_haugs_double_barriers(api, published):
    def price(row):
        return flat_price(api, row, {"type": row["barrier_type"], **corridor(row)})

    assert_table(published("double_barrier.csv"), 90, price)


def test_haugs_binary_barriers(api, published):
    def price(row):
        (direction, kind), digital = row["barrier_type"].split("_"), {"type": "digital", **payout(row)}
        out = flat_price(api, row, digital | {BARRIER[direction]: float(row["barrier"])})
        return out if kind == "out" else flat_price(api, row, digital) - out

    assert_table(published("binary_barrier.csv"), 42, price)


def test_haugs_touches(api, published):
    def price(row):
        trade = {"type": row["product"], BARRIER[row["direction"]]: float(row["barrier"]), **payout(row)}
        return flat_price(api, row, trade | ({"pay_at": "hit"} if row["pay_at"] == "hit" else {}))

    assert_table(published("touch.csv"), 33, price)


def test_haugs_and_huis_double_touches(api, published):
    kinds = {"knock_out": "no_touch", "knock_in": "one_touch"}

    def price(row):
        trade = {"type": kinds[row["barrier_type"]], **corridor(row), **payout(row)}
        # In this table a one-touch that is already touched is paid at once.
        paid_now = trade["type"] == "one_touch" and row["already_touched"] == "true"
        return flat_price(api, row, trade | ({"pay_at": "hit"} if paid_now else {}))

    assert_table([row for row in published("double_touch.csv") if row["barrier_type"] in kinds], 36, price)


def rates_of(row, years):
    names = {"domestic_rate": "df_dom", "foreign_rate": "df_for"}
    return {name: -math.log(float(row[column])) / years for name, column in names.items()}


def conventions_in(row):
    delta = row.get("delta_type", "spot")
    return {
        "delta": "spot" if delta.endswith("spot") else "forward",
        "premium_adjusted": delta.startswith("pa_"),
        "atm": row.get("atm_type", "delta_neutral"),
        "butterfly": row.get("bf_style", "smile"),
    }


def vols_in(row):
    return {name: float(row[name]) for name in ("atm", "rr25", "bf25", "rr10", "bf10") if name in row}


def test_deltas_and_their_strikes(api, published):
    rows = published("delta.csv")
    assert len(rows) == 14
    for row in rows:
        market = eurusd(atm=float(row["vol_sqrt_t"]), rr25=0, bf25=0, **rates_of(row, 1))
        market |= {"spot": float(row["spot"]), "conventions": conventions_in(row)}
        option, strike, delta = row["option_type"], float(row["strike"]), float(row["delta"])
        (point,) = api.smile(market, expiry_years=1, strikes=[strike])["points"]
        trade = {"type": "vanilla", "option": option, "strike_delta": abs(delta), "expiry_years": 1}
        assert point[f"{option}_delta"] == pytest.approx(delta, abs=float(row["tol_delta"])), row
        assert api.price(market, trade)["strike"] == pytest.approx(strike, abs=float(row["tol_strike"])), row


def test_castagna_and_mercurios_smile(api, published):
    (row,) = published("smile_castagna_mercurio.csv")
    years = float(row["t"])
    market = eurusd(expiry_years=years, **vols_in(row), **rates_of(row, years))
    market |= {"spot": float(row["spot"]), "smile": "vanna_volga", "conventions": conventions_in(row)}
    put, atm, call = api.smile(market, expiry_years=years)["pillars"]
    found = {"k_25p": put["strike"], "k_atm": atm["strike"], "k_25c": call["strike"]}
    found |= {"vol_25p": put["vol"], "vol_25c": call["vol"]}
    assert found == pytest.approx({name: float(row[name]) for name in found}, abs=float(row["tol"]))


def assert_reprices_its_quotes(api, market):
    """Reads each quote back from vanilla prices, with strikes and Black's formula from the oracle."""
    for quote in market["quotes"]:
        expiry = {name: value for name, value in quote.items() if name.startswith("expiry")}
        reply = api.smile(market, **expiry)
        clocks = reply["market"]["expiry_years"], reply["market"]["settlement_years"]
        flat = bare_smile(market, *clocks, quote["domestic_rate"], quote["foreign_rate"], quote["atm"])
        vols = {pillar["label"]: pillar["vol"] for pillar in reply["pillars"]}
        structures = [[(1, flat.atm_strike, quote["atm"])]]
        for delta in (25, 10) if "rr10" in quote else (25,):
            wings = {-1: vols[f"{delta}P"], 1: vols[f"{delta}C"]}
            assert wings[1] - wings[-1] == pytest.approx(quote[f"rr{delta}"], abs=1e-8)
            structures += [
                [(side, flat.strike_at(side * delta / 100, vol), vol)] for side, vol in wings.items()
            ]
            vol = quote["atm"] + quote[f"bf{delta}"]
            if market["conventions"]["butterfly"] == "smile":
                assert (wings[1] + wings[-1]) / 2 == pytest.approx(vol, abs=1e-8)
            else:
                structures.append([(side, flat.strike_at(side * delta / 100, vol), vol) for side in wings])
        for legs in structures:
            error = vega = 0
            for side, strike, vol in legs:
                trade = {
                    "type": "vanilla",
                    "option": "call" if side > 0 else "put",
                    "strike": strike,
                    **expiry,
                }
                error += api.price(market, trade)["price"] - flat.black(side, strike, vol)
                vega += (flat.black(side, strike, vol + 1e-6) - flat.black(side, strike, vol)) / 1e-6
            assert abs(error / vega) < 1e-8, quote


@pytest.mark.parametrize("pair", ["EURUSD", "EURJPY"])
def test_clarks_surfaces_reprice(api, published, pair):
    rows = [row for row in published("surface_clark.csv") if row["pair"] == pair]
    assert len(rows) == 6
    quotes = [
        {
            "expiry_tenor": row["tenor"],
            "domestic_rate": float(row["r_dom"]),
            "foreign_rate": float(row["r_for"]),
        }
        | vols_in(row)
        for row in rows
    ]
    market = {"pair": pair, "spot": float(rows[0]["spot"]), "quotes": quotes, "valuation_date": "2008-12-15"}
    assert_reprices_its_quotes(api, market | {"conventions": conventions_in(rows[0])})


@pytest.mark.parametrize("smile", ["polynomial", "vanna_volga"])
@pytest.mark.parametrize("butterfly", ["smile", "broker"])
def test_the_eurusd_surface_of_2004_reprices(api, published, smile, butterfly):
    rows = published("surface_eurusd_2004.csv")
    assert len(rows) == 9
    quotes = [
        {"expiry_years": float(row["t"]), **vols_in(row), **rates_of(row, float(row["t"]))} for row in rows
    ]
    market = {"pair": "EURUSD", "spot": float(rows[0]["spot"]), "quotes": quotes, "smile": smile}
    assert_reprices_its_quotes(api, market | {"conventions": {"butterfly": butterfly}})
