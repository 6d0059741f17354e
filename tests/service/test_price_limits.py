"""At the limits that the schemas allow, a request gets a well-formed reply or a reasoned refusal."""

import math
from collections import Counter

from app.schemas.price import PriceReply
from app.schemas.smile import SmileReply
from tests.oracle_cases import BLACK_SCHOLES, PRODUCTS, Draw
from tests.service import problem_in

REASONS = {"invalid_input", "no_strike_for_delta", "negative_volatility", "smile_not_fitted"}


class Extreme(Draw):
    def extreme_quote(self, years):
        vol, skew = self.choice([1e-5, 2, self.log_uniform(1e-5, 2), 0.1]), self.choice([0, 0.02, 0.2, 0.5])
        quote = {"expiry_years": years, "atm": vol}
        quote |= {"rr25": vol * skew * self.uniform(-1, 1), "bf25": vol * skew * self.uniform(-0.1, 0.3)}
        rates = [-0.25, 1, 0, 0.03, self.uniform(-0.25, 1)]
        return quote | {"domestic_rate": self.choice(rates), "foreign_rate": self.choice(rates)}

    def extreme_market(self, years):
        expiries = self.choice([[years or 1], [self.log_uniform(1e-7, 1), self.log_uniform(1, 50)]])
        spot = self.choice([1.1, 1.1, 1e-11, 1e11, self.log_uniform(1e-11, 1e11)])
        return self.bare_market() | {"spot": spot, "quotes": [self.extreme_quote(each) for each in expiries]}

    def extreme_level(self, market, years, sign):
        deviation = min(market["quotes"][0]["atm"] * math.sqrt(years), 5) or 0.1
        distance = self.choice([0, 1e-15, 1e-8, deviation, 40 * deviation, self.log_uniform(1e-6, 60)])
        return min(max(market["spot"] * math.exp(sign * distance), 1e-12), 1e12)

    def extreme_trade(self, market, years):
        kind = self.choice(PRODUCTS)
        trade = {"type": kind, "expiry_years": years}
        trade["payout" if kind == "digital" or "touch" in kind else "notional"] = self.choice(
            [1, 1e18, 1e-300]
        )
        if "touch" not in kind:
            level = {"strike": self.extreme_level(market, years, self.choice([-1, 1]))}
            by_delta = {"strike_delta": self.choice([1e-6, 0.5, 0.999999])}
            trade["option"] = self.choice(["call", "put"])
            trade |= self.choice([level, level, by_delta, {"strike_at": "atm"}])
        if kind == "vanilla":
            return trade
        for sign in (-1, 1) if kind == "kiko" else self.choice([(-1,), (1,), (-1, 1)]):
            trade["upper_barrier" if sign > 0 else "lower_barrier"] = self.extreme_level(market, years, sign)
        start = years * self.choice([1e-8, 1e-4, 0.3, 0.9999, -1])
        end = {"end_years": self.choice([start + 3e-9, self.uniform(start, years), years - 2e-9])}
        windows = [{"window": each} for each in ({"start_years": start}, end, {"start_years": start} | end)]
        trade |= self.choice([{}, {"monitoring": "daily"}, {"monitoring": "expiry"}, *windows])
        more = {"kiko": {"knock_in": "lower"}, "one_touch": {"pay_at": self.choice(["hit", "expiry"])}}
        return trade | more.get(kind, {})


def outcome(api, path, body, schema):
    response = api.post(path, json=body)
    if response.status_code == 200:
        schema.model_validate_json(response.content)
        return "answered"
    assert problem_in(response, 422)["code"] in REASONS, body
    return "refused"


def test_prices(api):
    draw, outcomes = Extreme(1), Counter()
    for _ in range(800):
        years = draw.choice([0, 1e-7, 50, 1, draw.log_uniform(1e-7, 50)])
        market, wild = (
            draw.extreme_market(years),
            draw.model() | {"a": 1000, "b": -1000, "threshold": 1 - 1e-16},
        )
        body = {"market": market, "trade": draw.extreme_trade(market, years)}
        body["model"] = draw.choice([None, draw.model(), wild, BLACK_SCHOLES])
        outcomes[outcome(api, "/v1/price", body, PriceReply)] += 1
    assert outcomes["answered"] > outcomes["refused"]


def test_smiles(api):
    draw, outcomes = Extreme(2), Counter()
    for _ in range(200):
        years = draw.choice([1e-7, 50, 1, draw.log_uniform(1e-7, 50)])
        body = {"market": draw.extreme_market(years), "expiry_years": years}
        body["strikes"] = draw.choice([None, [1e-12, 1e12]])
        outcomes[outcome(api, "/v1/smile", body, SmileReply)] += 1
    assert outcomes["answered"] > outcomes["refused"]
