"""Quoted prices, their spreads, and the error ε of any model against them (the paper's §6.1)."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from app.core import products
from app.core.errors import InputError
from app.core.jit.compiled import Floats
from app.core.portfolio.contracts import Contract
from app.core.risk.valuation import Valuation

Constraint = Literal["a_equals_c", "b_c_half_a", "none"]
"""How a fit ties a, b and c together."""
SpreadSource = Literal["mids", "bid_ask", "floor"]

SPREAD_FLOOR = 1e-4
"""Of the payout's or notional's value."""


class Target(NamedTuple):
    """What the market says of one trade. Amounts are in Ccy2, for the whole position."""

    mid: float
    spread: float
    centre: float
    """Of the spread. It is not the mean mid if the providers' mids are lopsided."""
    size: float
    """The value of the payout or notional."""
    source: SpreadSource

    def holds(self, price: float) -> bool:
        return abs(price - self.centre) <= 0.5 * self.spread + 1e-12 * self.size


def size_of(trade: Contract, spot: float) -> float:
    return abs(trade.quantity) * (1.0 if trade.payoff == products.PAYS_DOMESTIC else spot)


def target_of(size: float, mids: Sequence[float], bid_ask: tuple[float, float] | None) -> Target:
    """The spread is the range of the mids, else ask − bid, and never less than the floor."""
    low, high = (min(mids), max(mids)) if mids else (0.0, 0.0)
    source: SpreadSource = "mids"
    if low == high and bid_ask is not None:
        (low, high), source = bid_ask, "bid_ask"
    centre = 0.5 * (low + high)
    mid = math.fsum(mids) / len(mids) if mids else centre
    if high - low < SPREAD_FLOOR * size:
        return Target(mid, SPREAD_FLOOR * size, centre, size, "floor")
    return Target(mid, high - low, centre, size, source)


class Targets(NamedTuple):
    """By trade of a book."""

    mids: Floats
    spreads: Floats
    sizes: Floats

    @classmethod
    def of(cls, targets: Sequence[Target]) -> "Targets":
        return cls(*np.array([(each.mid, each.spread, each.size) for each in targets]).T)

    def residuals(self, prices: Floats) -> Floats:
        """In spreads. The last axis runs over the trades."""
        return (prices - self.mids) / self.spreads

    def error(self, prices: Floats) -> float:
        """ε = Σ ((model price − mean mid) / spread)²."""
        return float(np.sum(self.residuals(prices) ** 2))


def require_quotes_priced(valuation: Valuation) -> Valuation:
    for row in np.flatnonzero(~valuation.values["priced"])[:1].tolist():
        error = valuation.error(row)
        if error.code == "not_resolved":  # its remedy is for a request that names the model
            message = "The hybrid's finest grid does not resolve this trade. Check the market, or remove it."
            raise InputError(f"quotes[{row}].trade", message, error.code)
        raise error.under(f"quotes[{row}]") if error.field.startswith("trade") else error
    return valuation
