"""What must hold from overnight to 10 years, at volatilities of 0.1% to 100% and rates of −2% to 50%.

A refusal fails the test: the oracle has shown that each market has a smile.
"""

import math
from functools import cache

import pytest
from scipy.special import ndtri

from tests.oracle_cases import BARRIERS, BLACK_SCHOLES, PRODUCTS, Draw, codes, unit_of, without
from tests.oracle_market import nearest_root, quoted_smile

pytestmark = pytest.mark.parametrize("seed", range(63))
KNOCKED_OUT = ("knock_out", "digital", "no_touch")


@cache
def wide_market(seed):
    return Draw(seed).wide_market()


class Case:
    def __init__(self, api, seed, kinds, extras=True):
        self.api, self.draw = api, Draw(f"{seed} {kinds}")
        self.market, self.smile = wide_market(seed)
        kind = kinds[seed % len(kinds)]
        self.trade = self.draw.trade(self.market, self.smile, kind, wide=True, extras=extras)
        self.model = self.draw.model()
        self.unit = max(unit_of(self.market, self.trade), self.trade.get("strike", 0) * (kind != "digital"))
        self.rounding = 1e-12 * self.unit

    def reply(self, trade):
        return self.api.price(self.market, trade, self.model, with_greeks=False)

    def price(self, trade):
        return self.reply(trade)["price"]

    def discounted_payout(self):
        foreign = self.trade["payout_currency"] == self.market["pair"][:3]
        return self.smile.discount * (self.smile.forward if foreign else 1)

    def with_no_barrier(self):
        if self.trade["type"] == "no_touch":
            return self.discounted_payout()
        free = without(self.trade, *BARRIERS, "window", "monitoring", "rebate", "knock_in")
        return self.price(free if free["type"] == "digital" else free | {"type": "vanilla"})


def test_every_number_is_finite_and_the_explanation_adds_up(api, seed):
    case = Case(api, seed, PRODUCTS)
    reply = api.price(case.market, case.trade, case.model)  # the schema refuses null for a number
    explain, size = reply["explain"], case.rounding
    assert None not in (reply["greeks"], reply["black_scholes_greeks"], reply["risk"], explain["hedge"])
    assert reply["price"] >= -size
    assert reply["black_scholes"] >= -size
    assert 0 <= explain["gamma"] <= 1
    assert 0 <= explain["touch_probability"] <= 1
    assert "barrier_hit" not in codes(reply)
    for name in ("price", "black_scholes"):
        assert sum(part[name] for part in explain["parts"]) == pytest.approx(reply[name], abs=size)
    amounts = explain["adjustments"].values()
    size += 1e-14 * max(map(abs, amounts))
    assert sum(amounts) == pytest.approx(reply["price"] - reply["black_scholes"], abs=size)
    assert explain["clamps"] or abs(explain["adjustments"]["clamps"]) < 1e-10 * case.unit


def test_in_and_out_make_the_vanilla(api, seed):
    case = Case(api, seed, ["knock_out"])
    out = without(case.trade, "rebate")
    total = case.price(out) + case.price(out | {"type": "knock_in"})
    assert total == pytest.approx(case.with_no_barrier(), abs=case.rounding)


def test_touch_and_no_touch_make_the_payout_and_bound_the_payment_at_hit(api, seed):
    case = Case(api, seed, ["no_touch"])
    touch, payout = case.trade | {"type": "one_touch"}, case.discounted_payout()
    at_expiry = case.price(touch)
    assert at_expiry + case.price(case.trade) == pytest.approx(payout, abs=case.rounding)
    low, high = sorted((at_expiry, at_expiry * case.unit / payout))
    assert low - case.rounding <= case.price(touch | {"pay_at": "hit"}) <= high + case.rounding


def test_kiko_is_its_knock_out_less_the_double(api, seed):
    case = Case(api, seed, ["kiko"])
    double = without(case.trade, "knock_in") | {"type": "knock_out"}
    single = without(double, f"{case.trade['knock_in']}_barrier")
    price = case.price(case.trade)
    assert price == pytest.approx(case.price(single) - case.price(double), abs=case.rounding)
    assert price >= -case.rounding


def test_knock_outs_keep_their_bounds(api, seed):
    case = Case(api, seed, KNOCKED_OUT)
    trade = without(case.trade, "rebate")
    price, barriers = case.price(trade), [name for name in BARRIERS if name in trade]
    floors, caps = [0], [case.with_no_barrier()]
    if trade["type"] == "digital":
        caps.append(case.discounted_payout())
    if len(barriers) == 2:
        caps += [case.price(without(trade, name)) for name in barriers]
    if "window" in trade:
        floors.append(case.price(without(trade, "window")))
    to_expiry = "end_years" not in trade.get("window", {}) and trade.get("monitoring") != "daily"
    if trade["type"] == "no_touch" and len(barriers) == 1 and to_expiry:
        digital = {"type": "digital", "strike": trade[barriers[0]]}
        digital["option"] = "call" if "lower_barrier" in trade else "put"
        caps.append(case.price(without(trade, *BARRIERS, "window", "monitoring") | digital))
    assert max(floors) - case.rounding <= price <= min(caps) + case.rounding


def test_put_call_parity_and_the_vanillas_floor(api, seed):
    case = Case(api, seed, ["vanilla"])
    call, put = (case.price(case.trade | {"option": option}) for option in ("call", "put"))
    forward = case.smile.discount * (case.smile.forward - case.trade["strike"])
    assert call - put == pytest.approx(forward, abs=case.rounding)
    assert min(call, put) >= 0


def test_pillars_and_the_brokers_strangle_reprice(api, seed):
    case = Case(api, seed, ["vanilla"])
    smile, quote = case.smile, case.market["quotes"][0]

    def assert_reprices(legs):
        terms = [{"option": "call" if side > 0 else "put", "strike": strike} for side, strike, _ in legs]
        price, vega = sum(case.price(case.trade | each) for each in terms), smile.greeks(legs[0][1])[0]
        assert price == pytest.approx(sum(smile.black(*leg) for leg in legs), abs=1e-8 * vega)

    for delta, (strike, vol) in smile.pillars.items():
        assert_reprices([(math.copysign(1, delta), strike, vol)])
    for delta in (25, 10):
        if f"bf{delta}" in quote and case.market["conventions"].get("butterfly") != "smile":
            vol = quote["atm"] + quote[f"bf{delta}"]
            assert_reprices([(side, smile.strike_at(side * delta / 100, vol), vol) for side in (-1, 1)])


def test_flat_quotes_give_black_scholes_with_no_clamp(api, seed):
    case = Case(api, seed, PRODUCTS)
    quote = case.market["quotes"][0]
    flat = quote | {name: 0 for name in quote if name[:2] in ("rr", "bf")}
    market = case.market | {"quotes": [flat], "conventions": {"delta": "forward", "premium_adjusted": False}}
    reply = api.price(market, case.trade, case.model, with_greeks=False)
    expected = api.price(case.market, case.trade, BLACK_SCHOLES, with_greeks=False)["price"]
    assert reply["price"] == pytest.approx(expected, abs=1e-10 * case.unit)
    assert reply["explain"]["clamps"] == []
    assert "smile_arbitrage" not in codes(reply)


def test_a_far_barrier_gives_the_claim_with_none(api, seed):
    case = Case(api, seed, KNOCKED_OUT, extras=False)
    case.model["formula"] = case.draw.choice(["attenuated", "full"])
    smile = case.smile
    # Far on the smile as well, whose wings may be many times the ATM volatility.
    far = math.exp(min(100 * smile.deviation, 8 * smile.deviation + 8))
    levels = max(min(smile.spot, smile.forward) / far, 1e-12), min(max(smile.spot, smile.forward) * far, 1e12)
    trade = case.trade | {
        name: level for name, level in zip(BARRIERS, levels, strict=True) if name in case.trade
    }
    assert case.price(trade) == pytest.approx(case.with_no_barrier(), abs=1e-6 * case.unit)


def test_the_price_runs_into_its_knocked_value_at_the_barrier(api, seed):
    case = Case(api, seed, PRODUCTS[2:], extras=False)
    case.model["formula"] = "attenuated"  # vanna does not vanish at a barrier, so its factor must
    trade, spot = without(case.trade, "window"), case.smile.spot
    name, sign = ("lower_barrier", -1) if "lower_barrier" in trade else ("upper_barrier", 1)
    knocked = case.reply(trade | {name: spot})
    near, nearer = (
        abs(case.price(trade | {name: spot * (1 + sign * gap)}) - knocked["price"]) for gap in (1e-11, 1e-13)
    )
    assert "barrier_hit" in codes(knocked)
    assert nearer <= 0.05 * near + 1e-9 * case.unit


def test_the_inverted_pair_agrees_given_the_same_smile(api, seed):
    """The Vanna-Volga smile is fixed by any three of its points: the inverse is quoted off it."""
    case = Case(api, seed, PRODUCTS)
    case.model["formula"] = case.draw.choice(["attenuated", "full"])
    spot, pair, trade = case.smile.spot, case.market["pair"], without(case.trade, "rebate")
    quote = without(case.market["quotes"][0], "rr10", "bf10")
    # A gentle smile, so that it has a volatility at the other convention's pillars.
    gentle = quote["atm"] / (1 + case.smile.deviation) ** 4
    quote |= {"rr25": case.draw.uniform(-0.1, 0.1) * gentle, "bf25": 0.03 * gentle}
    conventions = {"delta": "forward", "premium_adjusted": False, "atm": "forward", "butterfly": "smile"}
    case.market = case.market | {"smile": "vanna_volga", "conventions": conventions, "quotes": [quote]}
    smile = quoted_smile(case.market, quote)

    def inverted_vol(side):
        def excess(d1):
            vol = smile.implied(smile.forward * math.exp(d1 * smile.deviation))
            return d1 * smile.vol / vol + vol * math.sqrt(smile.years) / 2 - side * ndtri(0.25)

        at = nearest_root(excess, side * ndtri(0.25) - smile.deviation / 2, 0.02)
        return smile.implied(smile.forward * math.exp(at * smile.deviation))

    put, call = inverted_vol(-1), inverted_vol(1)
    other = quote | {"rr25": call - put, "bf25": (call + put) / 2 - quote["atm"]}
    other |= {"domestic_rate": quote["foreign_rate"], "foreign_rate": quote["domestic_rate"]}
    market = case.market | {"pair": pair[3:] + pair[:3], "spot": 1 / spot, "quotes": [other]}
    opposite = {"call": "put", "put": "call", "lower": "upper", "upper": "lower"}
    mirrored = without(trade, *BARRIERS)
    mirrored |= {f"{opposite[name[:5]]}_barrier": 1 / trade[name] for name in BARRIERS if name in trade}
    mirrored |= {name: opposite[trade[name]] for name in ("option", "knock_in") if name in trade}
    if "strike" in trade:
        mirrored["strike"] = 1 / trade["strike"]
    if "payout_currency" not in trade:
        mirrored["notional"] = trade["strike"]
    inverted = api.price(market, mirrored, case.model, with_greeks=False)
    assert inverted["price"] * spot == pytest.approx(case.price(trade), abs=1e-8 * case.unit)
