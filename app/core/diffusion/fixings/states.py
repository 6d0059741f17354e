"""The levels at which a trade's state is carried: its gains so far, their number, or its running average.

A sum is carried at Chebyshev's points in η = asinh((state − centre) / width), and read between them by
the polynomial through all of them. A trade's value is smooth in the state, so few levels are needed.
A count is carried at each whole number.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from app.core.jit.compiled import Floats, Records, in_place, inlined
from app.core.jit.elementary import asinh, clipped, exp
from app.core.jit.lanes import WIDTH, Lanes, at, load, padded, store
from app.core.schedules.rules import Rule

CENTRE, SCALE, MIDDLE, HALF_SPAN = range(4)
"""The columns of `StateAxis.maps`: η runs over MIDDLE ± HALF_SPAN, and SCALE is the width."""
_FEWEST_POINTS, _MOST_POINTS = 9.0, 48.0
_MARGIN = 0.55
"""The room that bumps need around the states in reach, in standard deviations of the first period."""


class StateAxis(NamedTuple):
    """The levels on one grid."""

    count: int  # type: ignore[assignment]
    is_counted: bool
    """Whether the levels are the whole numbers from the state today."""
    maps: Floats
    """[fixing, column]: where the levels lie after each fixing."""
    points: Floats
    """Chebyshev's, from −1 to 1, padded to whole lanes."""
    to_levels: Floats
    """[degree, level]: turns the expectations of Chebyshev's polynomials into probabilities of levels."""


@inlined
def state_at(maps: Floats, fixing: int, point: Lanes) -> Lanes:
    """The state at a point from −1 to 1, after a fixing."""
    growth = exp(at(maps, (fixing, MIDDLE)) + at(maps, (fixing, HALF_SPAN)) * point)
    return at(maps, (fixing, CENTRE)) + 0.5 * at(maps, (fixing, SCALE)) * (growth - 1.0 / growth)


@inlined
def point_of(maps: Floats, fixing: int, state: Lanes) -> Lanes:
    """The inverse of `state_at`. A state out of reach counts as the nearest one in reach."""
    eta = asinh((state - at(maps, (fixing, CENTRE))) * (1.0 / at(maps, (fixing, SCALE))))
    return clipped((eta - at(maps, (fixing, MIDDLE))) * (1.0 / at(maps, (fixing, HALF_SPAN))), -1.0, 1.0)


@in_place
def move_levels(axis: StateAxis, fixing: int, levels: Floats) -> None:
    """Sets `levels` to those after a fixing. A lone level and the levels of a count never move."""
    if axis.count > 1 and not axis.is_counted:
        for k in range(0, len(levels), WIDTH):
            store(levels, k, state_at(axis.maps, fixing, load(axis.points, k)))


@lru_cache(maxsize=256)
def _chebyshev(count: int, damping: float = 0.0) -> tuple[Floats, Floats]:
    """The extrema of Chebyshev's polynomial, and the cosine transform that interpolates on them.

    Over many fixings the highest degrees would grow from aliasing, so the transform damps them a little.
    """
    points, transform = np.zeros(padded(count)), np.zeros((count, padded(count)))
    angles = np.linspace(np.pi, 0.0, count)
    points[:count] = np.cos(angles)
    transform[:, :count] = np.linalg.inv(np.cos(np.outer(angles, np.arange(count))))
    return points, transform * np.exp(-damping * np.linspace(0.0, 1.0, count) ** 12)[:, None]


class FixingRange(NamedTuple):
    """Where each fixing may fall."""

    lowest: Floats
    """It is hardly ever below this."""
    forwards: Floats
    highest: Floats
    moves: Floats
    """Its standard deviation."""


class StateRange:
    """The states that a trade can reach after each fixing. They stay as they are under every bump."""

    def __init__(self, rules: Records, state: float, fixings: FixingRange) -> None:
        self._maps = np.zeros((len(rules), 4))
        self._whole_numbers, self._points = 1, 0.0
        rule = Rule(*rules[0].tolist())
        if rule.adds_count and rule.target - state <= len(rules):
            self._whole_numbers = round(rule.target - state)
        elif rule.adds_fixing:
            low, centre, high, moves = rule.adds_fixing * np.cumsum(fixings, axis=1)
            self._points = 2.3 * self._lay_out(state + low, state + high, state + centre, 0.5 * moves)
        elif rule.adds_gain:
            self._follow_gains(rule, state, fixings)

    def _follow_gains(self, rule: Rule, state: float, fixings: FixingRange) -> None:
        """Close to the target, one period's move decides which fixing is the last, so levels gather there."""
        gains = np.maximum(rule.side * (np.array(fixings[:3])[:: int(rule.side)] - rule.strike), 0.0)
        low, likely, high = state + gains.cumsum(axis=1)
        if high[-1] <= rule.target:
            return  # the target is out of reach, so one level is enough
        count, left, whole = len(low), rule.target - state, float(fixings.moves[-1])
        period, margin = whole / math.sqrt(count), _MARGIN * fixings.moves[0]
        low, high = np.minimum(low, rule.target) - margin, np.minimum(high + margin, rule.target)
        self._lay_out(low, high, rule.target, max(4.5 * period, 0.4 * left))
        # Detail as fine as one period's move matters less, the more fixings there are.
        detail = max(4.5 * period, count * whole / 30.0)
        self._points = 5.0 + 3.8 * math.asinh((left + margin) / detail)
        if not rule.last_capped:
            # The value is then a staircase in the state. A stair is one gain high, and one period's move
            # blurs it. With many fixings a stair is a small part of the trade.
            stair = min(float(gains[1, : likely.searchsorted(rule.target) + 1].max()), left)
            self._points += 2.0 * stair / period * min(math.sqrt(20.0 * stair / (count * whole)), 1.0)
        self._points = min(max(self._points, _FEWEST_POINTS), _MOST_POINTS)

    def _lay_out(self, low: Floats, high: Floats, centre: Floats | float, width: Floats | float) -> float:
        """Fills the maps, and returns their longest span of η."""
        first, last, maps = (
            np.arcsinh((low - centre) / width),
            np.arcsinh((high - centre) / width),
            self._maps,
        )
        maps[:, CENTRE], maps[:, SCALE] = centre, width
        maps[:, MIDDLE], maps[:, HALF_SPAN] = 0.5 * (first + last), 0.5 * (last - first)
        return float((last - first).max())

    def at(self, level: int, fineness: float) -> StateAxis:
        """Finer grids have more levels, so that the estimate of a price's error covers the states too."""
        if not self._points:
            return StateAxis(self._whole_numbers, self._whole_numbers > 1, self._maps, *_chebyshev(1))
        count = math.ceil(self._points * fineness * (0.9 + 0.1 * level))
        return StateAxis(count, False, self._maps, *_chebyshev(count, min(len(self._maps) / 200.0, 0.5)))
