"""Prices and Greeks in a desk's units, by trade and in total."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from app.core import products
from app.core.jit.compiled import Indices
from app.core.market.conventions import default_pip_size
from app.core.market.discounting import discounts
from app.core.market.pair import Pair
from app.core.portfolio.contracts import Contract
from app.core.risk.valuation import DELTA, THETA, THETAS, Valuation
from app.core.vanna_volga.pricer import Value
from app.schemas.fields import Warnings, notice
from app.service.replies.market import rates_to_delivery
from app.service.replies.rows import Row, sums_by_group
from app.service.requests.market import MarketData

_POINT = 0.01
_SAME_AMOUNT = 1e-9
THETA_ESTIMATED = notice(
    "theta_estimated",
    "The trade cannot be priced on the next day, so theta_per_day and theta_overnight are the derivative "
    "times the time that passes. A time scenario says why.",
)


def premium_of(price: float, trade: Contract, market: MarketData) -> dict[str, float | None]:
    foreign, size = (
        price / market.core.spot,
        abs(trade.quantity) or math.inf,
    )  # A notional can underflow to 0.
    if trade.payoff != products.VANILLA:
        share = (foreign if trade.payoff == products.PAYS_FOREIGN else price) / size
        styles = dict.fromkeys(("domestic_percent", "foreign_percent", "domestic_pips", "foreign_pips"))
        return {"domestic_cash": price, "foreign_cash": foreign, **styles, "percent_of_payout": 100.0 * share}
    return {
        "domestic_cash": price,
        "foreign_cash": foreign,
        "domestic_percent": 100.0 * price / size / trade.strike,
        "foreign_percent": 100.0 * foreign / size,
        "domestic_pips": price / size / market.pip_size,
        "foreign_pips": foreign / size / trade.strike / default_pip_size(market.core.pair.foreign),
        "percent_of_payout": None,
    }


def risk_of(greeks: Sequence[float], row: Row, market: MarketData) -> dict[str, Any]:
    """`Risk`, from a row of `Valuation.greeks`. The trade was priced with `thetas`."""
    growth = math.exp(rates_to_delivery(market, row.timing, row.fit)[1] * row.timing.delivery_years)
    day, overnight = row.value.theta_per_day, row.value.theta_overnight
    if math.isnan(day + overnight):  # `theta_warnings` says so
        day, overnight = (greeks[THETA] * step.years for step in market.core.clock.steps)
    return _risk((row.value.price, greeks[DELTA] * growth, day, overnight, *greeks), market)


def risks_by_group(valuation: Valuation, market: MarketData, groups: Indices) -> list[dict[str, Any]]:
    """The sum of `risk_of` over the priced rows of each group."""
    book, values, greeks = valuation.book, valuation.values, valuation.greeks
    logs = discounts(market.core, book.expiries["years"], book.countdowns["delivery_years"]).logs
    forward_deltas = greeks[:, DELTA] * np.exp(-logs[:, 1])[book.trades["expiry"]]
    thetas = np.column_stack([values[name] for name in THETAS])
    estimates = np.outer(greeks[:, THETA], [step.years for step in market.core.clock.steps])
    np.copyto(thetas, estimates, where=np.isnan(thetas).any(axis=1, keepdims=True))
    amounts = np.column_stack([values["price"], forward_deltas, thetas, greeks])
    return [_risk(sums, market) for sums in sums_by_group(amounts, valuation, groups).tolist()]


def _risk(amounts: Sequence[float], market: MarketData) -> dict[str, Any]:
    price, forward_delta, day, overnight, *greeks = amounts
    delta, gamma, vanna, volga, vega, rr25, bf25, rr10, bf10, rho_domestic, rho_foreign, _ = greeks
    spot, (foreign, domestic) = market.core.spot, market.core.pair
    risk = {
        "spot_hedge": {"amount": 0.0 - delta, "currency": foreign},
        "spot_hedge_with_premium": {"amount": price / spot - delta, "currency": foreign},
        "forward_delta": {"amount": forward_delta, "currency": foreign},
        "gamma_per_percent": {"amount": 0.01 * spot * gamma, "currency": foreign},
        "vega_per_point": {"amount": _POINT * vega, "currency": domestic},
        "theta_per_day": {"amount": day, "currency": domestic},
        "theta_overnight": {"amount": overnight, "currency": domestic},
        "vanna_per_point": {"amount": _POINT * vanna, "currency": foreign},
        "volga_per_point": {"amount": _POINT * _POINT * volga, "currency": domestic},
        "rho_domestic_per_point": {"amount": _POINT * rho_domestic, "currency": domestic},
        "rho_foreign_per_point": {"amount": _POINT * rho_foreign, "currency": domestic},
        "rr25_per_point": {"amount": _POINT * rr25, "currency": domestic},
        "bf25_per_point": {"amount": _POINT * bf25, "currency": domestic},
    }
    if market.has_10_delta:
        risk["rr10_per_point"] = {"amount": _POINT * rr10, "currency": domestic}
        risk["bf10_per_point"] = {"amount": _POINT * bf10, "currency": domestic}
    return risk


def theta_warnings(value: Value) -> Warnings:
    return [THETA_ESTIMATED] if math.isnan(value.theta_per_day + value.theta_overnight) else []


def strike_readings(vol: float, delta: float) -> tuple[float, float] | tuple[None, None]:
    """`strike_vol` and `delta_percent`, from a row of `vols_and_deltas`."""
    return (vol, 100.0 * delta) if math.isfinite(vol + delta) else (None, None)


def notionals_of(trade: Contract, pair: Pair) -> tuple[dict[str, Any] | None, dict[str, Any] | None]:
    """`notional` and `counter_notional`."""
    if trade.payoff != products.VANILLA:
        return None, None
    counter = abs(trade.domestic_notional or trade.quantity * trade.strike)
    return {"amount": abs(trade.quantity), "currency": pair.foreign}, {
        "amount": counter,
        "currency": pair.domestic,
    }


def total_premium(price: float, trades: Sequence[Contract], market: MarketData) -> dict[str, float | None]:
    """A style that is a share of an amount applies only if every leg has that same amount."""
    first = trades[0]
    premium = premium_of(price, first, market)
    for trade in trades[1:]:
        size, own = abs(first.quantity), abs(trade.quantity) if trade.payoff == first.payoff else math.nan
        if not math.isclose(own, size, rel_tol=_SAME_AMOUNT):
            premium |= dict.fromkeys(("foreign_percent", "domestic_pips", "percent_of_payout"))
        if not math.isclose(own * trade.strike, size * first.strike, rel_tol=_SAME_AMOUNT):
            premium |= dict.fromkeys(("domestic_percent", "foreign_pips"))
    return premium


def total_risk(risks: Sequence[dict[str, Any]]) -> dict[str, Any]:
    return {
        name: {"amount": math.fsum(risk[name]["amount"] for risk in risks), "currency": money["currency"]}
        for name, money in risks[0].items()
    }
