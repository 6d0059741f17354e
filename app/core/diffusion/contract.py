"""A leg as the diffusion models see it: levels are ln(level / spot), amounts are in Ccy2."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from app.core.diffusion.dynamics import Dynamics
from app.core.diffusion.strip import Strip
from app.core.flat.setting import DAILY_SHIFT
from app.core.products import AMERICAN, KNOCKS_OUT_AT_EXPIRY, PAID_AT_HIT, Leg

_BEYOND_DOUBT = 2.5
"""Times the reach of the dynamics: a level that far from the forward is never met."""


class Contract(NamedTuple):
    """Pays asset·S/spot + cash: at expiry between `pays_from` and `pays_to`, or else at the hit."""

    asset: float
    cash: float
    pays_from: float
    pays_to: float
    lower: float = -math.inf
    upper: float = math.inf
    start: float = 0.0
    """The window, in shares of the time to expiry."""
    end: float = 1.0
    at_hit: bool = False
    daily: bool = False
    is_american: bool = False
    """Whether the holder may take the payment at any time in the window, which then has no barriers."""

    @property
    def has_barrier(self) -> bool:
        return self.lower > -math.inf or self.upper < math.inf

    @property
    def depends_on_path(self) -> bool:
        return self.has_barrier or self.is_american

    @property
    def is_option(self) -> bool:
        """Not a digital or a touch."""
        return bool(self.asset and self.cash)

    def without_barriers(self) -> "Contract":
        return Contract(self.asset, self.cash, self.pays_from, self.pays_to)

    def widening(self, strip: Strip) -> float:
        """How far barriers move out if they are watched daily."""
        return DAILY_SHIFT * strip.vol if self.daily else 0.0

    def barriers(self, strip: Strip) -> tuple[float, float]:
        shift = self.widening(strip)
        return self.lower - shift, self.upper + shift


WORTHLESS = Contract(0.0, 0.0, -math.inf, math.inf)


def _log_ratio(level: float, spot: float) -> float:
    return math.log(level) - math.log(spot) if level > 0.0 else -math.inf


def contract_of(leg: Leg, spot: float, years: float) -> Contract:
    """For any leg but one that is paid now."""
    strike = _log_ratio(leg.strike, spot)
    lower = _log_ratio(leg.lower, spot)
    upper = _log_ratio(leg.upper, spot)
    pays_from, pays_to = strike if leg.side > 0.0 else -math.inf, strike if leg.side < 0.0 else math.inf
    asset, cash = leg.asset * spot, leg.cash
    if leg.kind == KNOCKS_OUT_AT_EXPIRY:
        pays_from, pays_to = max(pays_from, lower), min(pays_to, upper)
        return Contract(asset, cash, pays_from, pays_to) if pays_from < pays_to else WORTHLESS
    if leg.kind == AMERICAN:
        return Contract(asset, cash, pays_from, pays_to, start=min(leg.start / years, 1.0), is_american=True)
    if math.isinf(lower) and math.isinf(upper):
        return Contract(asset, cash, pays_from, pays_to)
    start, end = min(leg.start / years, 1.0), min(leg.end / years, 1.0)
    return Contract(
        asset, cash, pays_from, pays_to, lower, upper, start, end, leg.kind == PAID_AT_HIT, leg.daily
    )


@lru_cache(maxsize=16)
def forward_range(strip: Strip, start: float, end: float) -> tuple[float, float]:
    """The lowest and highest ln(forward / spot) between two shares of the time to expiry."""
    times, carries, _ = strip.rates
    inside = np.interp(np.clip(times, start * strip.years, end * strip.years), times, carries).tolist()
    return min(inside), max(inside)


def simplified(contract: Contract, dynamics: Dynamics) -> Contract:
    """Without the barriers that are never hit, and worthless if one is sure to knock it out."""
    if not contract.has_barrier:
        return contract
    below, above = (_BEYOND_DOUBT * end for end in dynamics.reach)
    lowest, highest = forward_range(dynamics.strip, contract.start, contract.end)
    lower, upper = contract.barriers(dynamics.strip)
    if not contract.at_hit and (highest + below > upper or lowest + above < lower):
        return WORTHLESS
    if (lower == -math.inf or lower > lowest + below) and (upper == math.inf or upper < highest + above):
        return contract
    kept = contract._replace(
        lower=contract.lower if lower > lowest + below else -math.inf,
        upper=contract.upper if upper < highest + above else math.inf,
    )
    if kept.has_barrier:
        return kept
    return WORTHLESS if contract.at_hit else contract.without_barriers()
