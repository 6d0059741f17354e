"""Every Greek against repricing through the API."""

import math
from copy import deepcopy

import pytest

from tests.oracle_cases import BLACK_SCHOLES, PRODUCTS, Draw, eurusd, unit_of, without
from tests.oracle_market import smile_at

QUOTED = {"vega": "atm", "rho_domestic": "domestic_rate", "rho_foreign": "foreign_rate"}
QUOTED |= {name: name for name in ("rr25", "bf25", "rr10", "bf10")}


class KinkError(Exception):
    """A bump crossed a barrier, γ* or the switch of a clamp."""


class Repricer:
    def __init__(self, api, market, trade, model):
        self.api, self.market, self.model = api, market, model
        self.reply = api.price(market, trade, model)
        strike = {"strike": self.reply["strike"]} if "option" in trade else {}
        self.trade = without(trade, "strike_delta", "strike_at") | strike
        used = self.reply["market"]
        self.vol, self.years, self.spot = used["atm"], used["expiry_years"], used["spot"]
        self.unit = max(unit_of(market, trade), strike.get("strike", 0) * (trade["type"] != "digital"))

    def branch(self, reply):
        explain, threshold = reply["explain"], reply["model"].get("threshold", 1)
        hit = any(warning["code"] == "barrier_hit" for warning in reply["warnings"])
        return hit, explain["clamps"], [part["gamma"] > threshold for part in explain["parts"]]

    def price(self, market, trade):
        reply = self.api.price(market, trade, self.model, with_greeks=False)
        if self.branch(reply) != self.branch(self.reply):
            raise KinkError
        return reply["price"]

    def moved(self, spot=0, **bumps):
        market = deepcopy(self.market) | {"spot": self.spot + spot}
        for quote in market["quotes"]:
            quote.update({name: quote[name] + bump for name, bump in bumps.items() if name in quote})
        return self.price(market, self.trade)

    def aged(self, elapsed):
        """The quotes and rates at the trade's expiry are held."""
        used, left = self.reply["market"], self.years - elapsed
        quote = self.market["quotes"][0]
        if len(self.market["quotes"]) > 1:
            smile = self.api.smile(self.market, expiry_years=self.years, strikes=[])
            quote = {name: used[name] for name in ("atm", "domestic_rate", "foreign_rate")}
            for delta in (25, 10) if smile["rr10"] is not None else (25,):
                butterfly = smile[f"{used['conventions']['butterfly']}_bf{delta}"]
                quote |= {f"rr{delta}": smile[f"rr{delta}"], f"bf{delta}": butterfly}
        market = self.market | {
            "quotes": [quote | {"expiry_years": left}],
            "conventions": used["conventions"],
        }
        trade = self.trade | {"expiry_years": left}
        if "window" in trade:
            trade["window"] = {name: years - elapsed for name, years in trade["window"].items()}
        return self.price(market, trade)

    def recipes(self):
        """By Greek: its natural move, and the difference that estimates it times that move, for a step."""
        moved, vol, centre = self.moved, self.vol, self.reply["price"]
        deviation = vol * math.sqrt(self.years)
        carry = abs(math.log(self.reply["market"]["forward"] / self.spot))
        ds, dt = self.spot * min(deviation, 1), self.years * deviation / (deviation + carry)

        def slope(price_at, move):
            return move, lambda h: (price_at(h * move) - price_at(-h * move)) / (2 * h)

        def bend(price_at, move):
            return move**2, lambda h: (price_at(h * move) - 2 * centre + price_at(-h * move)) / h**2

        def cross(h):
            corners = (i * j * moved(i * h * ds, atm=j * h * vol) for i in (-1, 1) for j in (-1, 1))
            return sum(corners) / (4 * h * h)

        recipes = {"delta": slope(moved, ds), "gamma": bend(moved, ds), "theta": slope(self.aged, dt)}
        recipes |= {"volga": bend(lambda bump: moved(atm=bump), vol), "vanna": (ds * vol, cross)}
        for name, field in QUOTED.items():
            if any(field in quote for quote in self.market["quotes"]):
                move = min(deviation, 1) / self.years if "rate" in field else vol
                recipes[name] = slope(lambda bump, field=field: moved(**{field: bump}), move)
        return recipes

    def misses(self):
        """The Greeks that no step reproduces, with what each step gave. Every step on a kink is a miss."""
        recipes, misses = self.recipes(), {}
        # Over a natural move, a vanilla changes by σ√T of its notional; the others may lose all of theirs.
        size = self.unit * (
            min(self.vol * math.sqrt(self.years), 1) if self.trade["type"] == "vanilla" else 1
        )
        assert recipes.keys() == self.reply["greeks"].keys()
        for name, (move, difference) in recipes.items():
            claimed, estimates = self.reply["greeks"][name] * move, []
            room = 1e-3 * abs(claimed) + 2e-6 * size
            for step in (3e-4, 2e-3, 3e-5, 3e-6, 1e-7):
                try:
                    estimates.append(difference(step))
                except KinkError:
                    continue
                if abs(estimates[-1] - claimed) <= room:
                    break
            else:
                misses[name] = claimed, estimates
        return misses


def clear_of_barriers(trade, smile):
    """Repricing needs room for a central difference."""
    room = 0.02 * min(smile.deviation, 1)
    for name, pick, sign in (("lower_barrier", min, -1), ("upper_barrier", max, 1)):
        if name in trade:
            trade = trade | {name: pick(trade[name], smile.spot * math.exp(sign * room))}
    return trade


@pytest.mark.parametrize("seed", [*range(56), 83, 104, 155, 260])
def test_over_the_whole_range(api, seed):
    draw = Draw(seed)
    market, smile = draw.wide_market()
    trade = clear_of_barriers(draw.trade(market, smile, PRODUCTS[seed % 7], wide=True), smile)
    assert Repricer(api, market, trade, draw.model()).misses() == {}


@pytest.mark.parametrize("seed", range(21))
def test_on_quoted_interpolated_and_extrapolated_expiries(api, seed):
    draw = Draw(seed)
    market, _ = draw.ordinary_market([0.25, 0.9, 1.5])
    smile = smile_at(market, {"expiry_years": (0.1, 0.5, 0.9, 1.2, 2.0)[seed % 5]})
    trade = draw.trade(market, smile, PRODUCTS[seed % 7])
    if "strike" in trade and seed % 2:
        trade = without(trade, "strike") | {"strike_delta": 0.3}
    assert Repricer(api, market, trade, draw.model()).misses() == {}


@pytest.mark.parametrize("seed", range(14))
def test_black_scholes_greeks(api, seed):
    draw = Draw(seed)
    market, smile = draw.ordinary_market()
    trade = draw.trade(market, smile, PRODUCTS[seed % 7], extras=False)
    flat = Repricer(api, market, trade, BLACK_SCHOLES)
    assert flat.misses() == {}
    for name, value in api.price(market, trade)["black_scholes_greeks"].items():
        room = 1e-6 * flat.unit / flat.recipes()[name][0]
        assert value == pytest.approx(flat.reply["greeks"][name], rel=1e-4, abs=room), name


@pytest.mark.parametrize(
    "trade",
    [
        {"type": "knock_out", "option": "call", "strike": 1.0, "upper_barrier": 1.1 + 1e-9},
        {"type": "one_touch", "lower_barrier": 1.1 - 1e-9, "pay_at": "hit"},
        {"type": "no_touch", "lower_barrier": 1.1 - 1e-9, "upper_barrier": 1.3, "window": {"end_years": 0.5}},
    ],
)
def test_a_hair_from_a_barrier_greeks_are_those_of_the_live_side(api, trade):
    trade, away = trade | {"expiry_years": 1}, 1e-5 if "lower_barrier" in trade else -1e-5
    near = Repricer(api, eurusd(), trade, None)
    inside, further = (api.price(eurusd() | {"spot": 1.1 + n * away}, trade)["greeks"] for n in (1, 2))
    continued = {name: 2 * inside[name] - further[name] for name in inside}
    first, second, third = (near.moved(count * away) for count in (1, 2, 3))
    assert near.reply["greeks"]["delta"] == pytest.approx(
        (8 * second - 5 * first - 3 * third) / (2 * away), rel=1e-5
    )
    assert near.reply["greeks"] == pytest.approx(continued, rel=1e-3, abs=1e-3)
