"""The flat market, and barriers as its formulas see them."""

import math
from typing import NamedTuple

from app.core.jit.compiled import inlined
from app.core.jit.lanes import Lanes, spread
from app.core.jit.masks import Mask, any_of, where
from app.core.market.smile import Smile
from app.core.products import KNOCKS_OUT_AT_EXPIRY, Claim, Leg

NEGLIGIBLE = 38.0
"""A term under exp(−38) of its sum is below rounding."""

CERTAIN_EXIT = 9.0
"""Nothing survives a variance of 9 × width² between two barriers: exp(−9π²/2) < 1e-19."""

DAILY_SHIFT = 0.5826 * math.sqrt(1.0 / 252.0)
"""Broadie, Glasserman and Kou (1997): daily monitoring moves a barrier out by this times σ."""


class Flat(NamedTuple):
    """Black-Scholes at the ATM volatility, up to one expiry."""

    spot: Lanes
    vol: Lanes
    years: Lanes
    domestic_rate: Lanes
    foreign_rate: Lanes
    domestic_discount: Lanes
    foreign_discount: Lanes
    deviation: Lanes
    """σ·√T"""
    carry: Lanes
    """ln(forward / spot)"""


class Corridor(NamedTuple):
    """Barriers as ln(level / spot), infinite where there is none, watched from `start` to `end`.

    All formulas continue smoothly past a barrier, so that a bumped spot may cross it. Whether a
    barrier has been hit is for the caller to decide.
    """

    lower: Lanes
    upper: Lanes
    start: Lanes
    end: Lanes


class Side(NamedTuple):
    """One of a corridor's barriers."""

    barrier: Lanes
    outward: Lanes
    """+1 for the upper, −1 for the lower."""


@inlined
def flat_of(smile: Smile, spot: Lanes, years: Lanes) -> Flat:
    domestic_rate, foreign_rate, vol = smile.domestic_rate, smile.foreign_rate, smile.vol
    domestic, foreign, deviation = own = smile.domestic_discount, smile.foreign_discount, smile.deviation
    differs = years != smile.years
    if any_of(differs):
        other = math.exp(-domestic_rate * years), math.exp(-foreign_rate * years), vol * math.sqrt(years)
        domestic, foreign, deviation = where(differs, other, own)
    carry = (domestic_rate - foreign_rate) * years
    return Flat(spot, vol, years, domestic_rate, foreign_rate, domestic, foreign, deviation, carry)


@inlined
def corridor_of(leg: Leg, flat: Flat, elapsed: Lanes) -> Corridor:
    """The leg's barriers once `elapsed` years have passed, moved out if they are watched daily."""
    shift = where(leg.daily, DAILY_SHIFT * flat.vol, 0.0)
    lower, upper = spread((-math.inf, math.inf))
    if any_of(leg.lower != 0.0):
        lower = math.log(max(leg.lower, 0.0) / flat.spot) - shift
    if any_of(leg.upper != math.inf):
        upper = math.log(leg.upper / flat.spot) + shift
    window = where(leg.start > 0.0, leg.start - elapsed, 0.0), min(leg.end - elapsed, flat.years)
    start, end = where(leg.kind == KNOCKS_OUT_AT_EXPIRY, (flat.years, flat.years), window)
    return Corridor(lower, upper, start, end)


@inlined
def only(wanted: Mask, corridor: Corridor, flat: Flat) -> Corridor:
    """The other lanes get no barrier and no window, so that no series or integral is worked out for them."""
    return where(wanted, corridor, Corridor(-math.inf, math.inf, 0.0, flat.years))


@inlined
def sides(lower: Lanes, upper: Lanes) -> tuple[Side, Side]:
    """A lone barrier comes first, whichever it is, so that single barriers leave the second side idle."""
    has_lower = lower > -math.inf
    second = where(has_lower, Side(upper, 1.0), Side(math.inf, 1.0))
    return where(has_lower, Side(lower, -1.0), Side(upper, 1.0)), second


@inlined
def forward_value(claim: Claim, flat: Flat) -> Lanes:
    """The claim's value if it paid wherever spot ends."""
    return claim.asset * flat.spot * flat.foreign_discount + claim.cash * flat.domestic_discount


@inlined
def paying_range(claim: Claim, log_strike: Lanes, lower: Lanes, upper: Lanes) -> tuple[Lanes, Lanes]:
    """The part of [lower, upper] in which the claim pays."""
    low = where(claim.side > 0.0, max(lower, log_strike), lower)
    return low, where(claim.side < 0.0, min(upper, log_strike), upper)


@inlined
def image_offset(side: Side, width: Lanes, order: int) -> Lanes:
    """Where the order-th image beyond a barrier lies. Odd orders are mirrored and count negatively."""
    if order == 1:
        return 2.0 * side.barrier
    step = side.outward * width
    return 2.0 * side.barrier + (order - 1) * step if order & 1 else order * step
