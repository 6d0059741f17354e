"""Flat prices against QuantLib's analytic engines."""

import random

import pytest
import QuantLib as ql  # noqa: N813

from tests.oracle_cases import BLACK_SCHOLES, eurusd

pytestmark = pytest.mark.parametrize("seed", range(16))
TODAY, SPOT = ql.Date(2, 1, 2025), 1.1


class Case:
    def __init__(self, api, seed):
        ql.Settings.instance().evaluationDate = TODAY
        self.api, self.draw = api, random.Random(seed)
        uniform = self.draw.uniform
        self.days, vol = self.draw.randint(20, 1000), uniform(0.08, 0.4)
        domestic, foreign = uniform(0, 0.1), uniform(0, 0.1)
        self.market = eurusd(atm=vol, domestic_rate=domestic, foreign_rate=foreign)
        curves = (ql.FlatForward(TODAY, rate, ql.Actual365Fixed()) for rate in (foreign, domestic))
        self.process = ql.BlackScholesMertonProcess(
            ql.QuoteHandle(ql.SimpleQuote(SPOT)),
            *map(ql.YieldTermStructureHandle, curves),
            ql.BlackVolTermStructureHandle(
                ql.BlackConstantVol(TODAY, ql.NullCalendar(), vol, ql.Actual365Fixed())
            ),
        )
        self.exercise = ql.EuropeanExercise(TODAY + self.days)
        deviation = vol * (self.days / 365) ** 0.5
        self.lower, self.upper = (SPOT * (1 + deviation * uniform(0.3, 2)) ** sign for sign in (-1, 1))
        self.up, self.out, call = (bool(seed >> bit & 1) for bit in range(3))
        self.level = self.upper if self.up else self.lower
        self.barrier = {"upper_barrier" if self.up else "lower_barrier": self.level}
        self.kind = "knock_out" if self.out else "knock_in"
        self.ql_barrier = getattr(ql.Barrier, ("Up" if self.up else "Down") + ("Out" if self.out else "In"))
        self.option, self.ql_option = ("call", ql.Option.Call) if call else ("put", ql.Option.Put)

    def struck(self, strike):
        return {"option": self.option, "strike": strike}, ql.PlainVanillaPayoff(self.ql_option, strike)

    def check(self, trade, option, engine, tolerance=1e-12):
        option.setPricingEngine(engine(self.process))
        reply = self.api.price(self.market, trade | {"expiry_years": self.days / 365}, BLACK_SCHOLES)
        assert reply["price"] == pytest.approx(option.NPV(), abs=tolerance)
        return reply


def test_vanillas_and_their_greeks(api, seed):
    case = Case(api, seed)
    terms, payoff = case.struck(case.level)
    option = ql.VanillaOption(payoff, case.exercise)
    greeks = case.check({"type": "vanilla", **terms}, option, ql.AnalyticEuropeanEngine)["greeks"]
    expected = {name: getattr(option, name)() for name in ("delta", "gamma", "vega", "theta")}
    expected |= {"rho_domestic": option.rho(), "rho_foreign": option.dividendRho()}
    assert {name: greeks[name] for name in expected} == pytest.approx(expected, rel=1e-5)


def test_single_barriers_with_rebates(api, seed):
    case = Case(api, seed)
    terms, payoff = case.struck(case.draw.uniform(0.9 * case.lower, 1.1 * case.upper))
    rebate = {"amount": 0.03, "pay_at": "hit" if case.out else "expiry"}
    option = ql.BarrierOption(case.ql_barrier, case.level, 0.03, payoff, case.exercise)
    case.check(
        {"type": case.kind, "rebate": rebate, **terms, **case.barrier}, option, ql.AnalyticBarrierEngine
    )


def test_double_barriers(api, seed):
    case = Case(api, seed)
    terms, payoff = case.struck(case.draw.uniform(case.lower, case.upper))
    kind = ql.DoubleBarrier.KnockOut if case.out else ql.DoubleBarrier.KnockIn
    option = ql.DoubleBarrierOption(kind, case.lower, case.upper, 0, payoff, case.exercise)
    trade = {"type": case.kind, "lower_barrier": case.lower, "upper_barrier": case.upper, **terms}
    case.check(trade, option, lambda process: ql.AnalyticDoubleBarrierEngine(process, 20))


def test_one_touches(api, seed):
    case = Case(api, seed)
    side, at_expiry, foreign = ql.Option.Call if case.up else ql.Option.Put, case.out, case.option == "call"
    payoff = (
        ql.AssetOrNothingPayoff(side, case.level) if foreign else ql.CashOrNothingPayoff(side, case.level, 1)
    )
    option = ql.VanillaOption(payoff, ql.AmericanExercise(TODAY, TODAY + case.days, at_expiry))
    trade = {"type": "one_touch", "pay_at": "expiry" if at_expiry else "hit", **case.barrier}
    case.check(
        trade | {"payout_currency": "EUR" if foreign else "USD"}, option, ql.AnalyticDigitalAmericanEngine
    )


@pytest.mark.parametrize("edge", ["end_years", "start_years"])
def test_partial_time_barrier_calls(api, seed, edge):
    case = Case(api, seed | 0b110)  # knock-out calls, which QuantLib has for both kinds of window
    case.draw.seed(seed)
    highest = case.upper if edge == "end_years" else case.level  # its late window takes no higher strike
    terms, payoff = case.struck(case.draw.uniform(0.9 * case.lower, highest))
    days = round(case.days * case.draw.uniform(0.2, 0.8))
    watched = ql.PartialBarrier.Start if edge == "end_years" else ql.PartialBarrier.EndB2
    option = ql.PartialTimeBarrierOption(
        case.ql_barrier, watched, case.level, 0, TODAY + days, payoff, case.exercise
    )
    trade = {"type": "knock_out", "window": {edge: days / 365}, **terms, **case.barrier}
    # QuantLib's bivariate normal here is Drezner's of 1978, good to six decimals in each of eight terms.
    case.check(trade, option, ql.AnalyticPartialTimeBarrierOptionEngine, tolerance=1e-5)
