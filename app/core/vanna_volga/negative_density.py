"""Whether a smile's negative density could move a trade."""

import math

from app.core.jit.compiled import Records, compiled
from app.core.market.arbitrage import is_impossible
from app.core.market.smile import Smile, binaries
from app.core.market.term_structure import Fit
from app.core.products import KNOCKS_OUT_AT_EXPIRY, Leg

_SAME_STRIKE = 1e-9


@compiled
def _overlaps(fit: Fit, ranges: int, low: float, high: float) -> bool:
    """Whether any of the ranges that have a bit in `ranges` reaches between two moneynesses."""
    found = False
    for index in range(fit.negative_ranges):
        if ranges >> index & 1:
            found |= fit.negative_ends[2 * index] <= high and low <= fit.negative_ends[2 * index + 1]
    return found


@compiled
def _misprices_digital(smile: Smile, fit: Fit, level: float) -> bool:
    """Whether the digital call here is cheaper than one in a grave range above, or dearer than one below."""
    digital, found = binaries(smile, 1.0, level)[1], False
    for index in range(fit.negative_ranges):
        if fit.grave_ranges >> index & 1:
            above = level < fit.negative_ends[2 * index]
            found |= (digital < binaries(smile, 1.0, fit.negative_ends[2 * index + above])[1]) == above
    return found


@compiled
def _is_quoted(leg: Leg, smile: Smile, strike: float) -> bool:
    """Whether it is a vanilla whose price every smile agrees on. Broker's quotes fix only the ATM pillar."""
    on_pillar = False
    for pillar in range(1 if smile.broker else smile.pillars):
        on_pillar |= abs(strike - smile.moneyness[pillar]) < _SAME_STRIKE
    return on_pillar and leg.asset * leg.cash != 0.0 and leg.lower == 0.0 and leg.upper == math.inf


@compiled
def meets_negative_density(legs: Records, count: int, forward: float, smile: Smile, fit: Fit) -> bool:
    """Any range counts at or between a leg's levels, or if it makes the price at one of them impossible.

    A grave one bends the whole smile, so it counts for every leg that reads a price off the smile. A touch
    reads only the digitals that cap it, so there it must spoil those, or lie on the way to a barrier.
    """
    for index in range(count):
        leg = legs[index]
        strike = math.log(leg.strike / forward) if leg.side != 0.0 else math.nan
        lowest, highest, spoilt = math.inf, -math.inf, False
        for level in (strike, math.log(leg.lower / forward), math.log(leg.upper / forward)):
            if math.isfinite(level):
                lowest, highest = min(lowest, level), max(highest, level)
                spoilt |= is_impossible(smile, level) or _misprices_digital(smile, fit, level)
        if lowest > highest or _is_quoted(leg, smile, strike):
            continue
        reads_smile = leg.side != 0.0 or leg.kind == KNOCKS_OUT_AT_EXPIRY
        if spoilt or (reads_smile and fit.grave_ranges) or _overlaps(fit, -1, lowest, highest):
            return True
        if _overlaps(fit, fit.grave_ranges, min(lowest, 0.0), max(highest, 0.0)):
            return True
    return False
