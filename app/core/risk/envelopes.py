"""The least and the most that legs with one expiry can be worth, under any model with the market's rates.

Whatever barriers are hit, the legs pay at least min f(S) and at most max f(S) at expiry. Cash and a forward
can hedge any straight line in S, so the value lies between the convex envelope of the first and the concave
envelope of the second, at the forward, discounted.
"""

import math
from typing import NamedTuple

import numpy as np

from app.core import products
from app.core.jit.compiled import Floats, Indices, Records, compiled, in_place, inlined, kernel
from app.core.products import Leg

_MOST_LEGS, _MOST_PATHS = 48, 256
_BESIDE, _FAR = 1e-12, 1e9


class _Paths(NamedTuple):
    """The ways in which the legs' barriers can be hit. Leg i has its lower barrier at 2i, and its upper next.

    Barriers on one side that are watched at the same times share a watch, under which the nearer are hit
    first. So a path is told by its reach under each watch: the nearest barrier that it does not hit.
    """

    levels: Floats
    """A lower barrier is negated, so that the nearer is always less. It is ∞ where there is none."""
    watches: Indices
    """The place of the first barrier that is watched alike."""
    reaches: Floats
    """Of the current path, at the place of each watch."""


@inlined
def _is_paid_at_expiry(leg: Leg) -> bool:
    return leg.kind != products.PAID_NOW and leg.kind != products.PAID_AT_HIT


@in_place
def _next_reach(paths: _Paths, watch: int, after: float) -> float:
    reach = math.inf
    for place in range(len(paths.levels)):
        if paths.watches[place] == watch and after < paths.levels[place] < reach:
            reach = paths.levels[place]
    return reach


@in_place
def _start_paths(legs: Records, paths: _Paths) -> None:
    """Lists the barriers, and takes the path that hits none of them."""
    for place in range(len(paths.levels)):
        leg, is_upper = legs[place // 2], place % 2
        level = leg.upper if is_upper else leg.lower
        is_watched = leg.kind == products.KNOCKS_OUT and 0.0 < level < math.inf
        paths.levels[place] = (level if is_upper else -level) if is_watched else math.inf
        for watch in range(is_upper, place + 1, 2):
            other = legs[watch // 2]
            paths.watches[place] = watch
            if other.start == leg.start and other.end == leg.end and other.daily == leg.daily:
                break
    for watch in range(len(paths.levels)):
        paths.reaches[watch] = _next_reach(paths, watch, -math.inf)


@in_place
def _take_next_path(paths: _Paths) -> bool:
    """Counts through the paths like an odometer. Returns False after the last."""
    for watch in range(len(paths.levels)):
        if paths.reaches[watch] < math.inf:
            paths.reaches[watch] = _next_reach(paths, watch, paths.reaches[watch])
            return True
        paths.reaches[watch] = _next_reach(paths, watch, -math.inf)
    return False


@in_place
def _paid(legs: Records, paths: _Paths, spot: float) -> float:
    """What the legs pay if the current path ends at this spot, or NaN if it cannot end there."""
    paid = 0.0
    for index in range(len(legs)):
        leg = legs[index]
        pays = _is_paid_at_expiry(leg) and leg.side * (spot - leg.strike) >= 0.0
        if leg.kind == products.KNOCKS_OUT_AT_EXPIRY:
            pays = pays and leg.lower < spot < leg.upper
        for place in range(2 * index, 2 * index + 2):
            reach = paths.reaches[paths.watches[place]]
            pays = pays and paths.levels[place] >= reach
            # A daily barrier is priced as one further off, so spot may end beyond it.
            if leg.end == math.inf and not leg.daily and (spot if place % 2 else -spot) >= reach:
                return math.nan
        if pays:
            paid += leg.weight * (leg.asset * spot + leg.cash)
    return paid


@compiled
def _corners_of_payoff(legs: Records, forward: float) -> Floats:
    """Spots just beside every strike and barrier, and far out on both sides."""
    spots, count = np.empty(6 * len(legs) + 2), 2
    spots[0], spots[1] = forward / _FAR, forward * _FAR
    for index in range(len(legs)):
        for level in (legs[index].strike, legs[index].lower, legs[index].upper):
            if 0.0 < level < math.inf:
                spots[count], spots[count + 1] = level * (1.0 - _BESIDE), level * (1.0 + _BESIDE)
                spots[0], spots[1] = min(spots[0], level / _FAR), max(spots[1], level * _FAR)
                count += 2
    return spots[:count]


@in_place
def _envelope(spots: Floats, payoffs: Floats, forward: float, sign: float) -> float:
    """The highest chord over the forward, or with a sign of −1 the lowest."""
    best = -math.inf
    for left in range(len(spots)):
        for right in range(len(spots)):
            if spots[left] <= forward < spots[right]:
                share = (forward - spots[left]) / (spots[right] - spots[left])
                best = max(best, sign * (payoffs[left] + share * (payoffs[right] - payoffs[left])))
    return sign * best


@in_place
def _find_extremes(legs: Records, paths: _Paths, spots: Floats, least: Floats, most: Floats) -> bool:
    """Fills in the least and the most that any path pays at each spot. False if there are too many paths."""
    for at in range(len(spots)):
        least[at], most[at] = math.inf, -math.inf
    _start_paths(legs, paths)
    for _ in range(_MOST_PATHS):
        for at in range(len(spots)):
            paid = _paid(legs, paths, spots[at])
            if not math.isnan(paid):
                least[at], most[at] = min(least[at], paid), max(most[at], paid)
        if not _take_next_path(paths):
            return True
    return False


@in_place
def _paid_before_expiry(legs: Records, spot: float, domestic: float, foreign: float) -> tuple[float, float]:
    """The least and the most that such legs are worth, given the two discount factors."""
    low = high = 0.0
    for index in range(len(legs)):
        leg = legs[index]
        if leg.kind == products.PAID_NOW:
            paid = leg.weight * (leg.asset * spot + leg.cash)
            low, high = low + paid, high + paid
        elif leg.kind == products.PAID_AT_HIT:  # Under a negative rate, it is worth most if paid last.
            paid = leg.weight * (leg.asset * spot * max(foreign, 1.0) + leg.cash * max(domestic, 1.0))
            low, high = low + min(paid, 0.0), high + max(paid, 0.0)
    return low, high


@compiled
def _bound(legs: Records, deliveries: Floats) -> tuple[float, float]:
    spots = _corners_of_payoff(legs, deliveries[0, 0] * deliveries[0, 2] / deliveries[0, 1])
    paths = _Paths(np.empty(2 * len(legs)), np.empty(2 * len(legs), np.int64), np.empty(2 * len(legs)))
    least, most = np.empty(len(spots)), np.empty(len(spots))
    if len(legs) > _MOST_LEGS or not _find_extremes(legs, paths, spots, least, most):
        return math.nan, math.nan
    lowest, highest = math.inf, -math.inf
    for corner in range(len(deliveries)):
        spot, domestic, foreign = deliveries[corner, 0], deliveries[corner, 1], deliveries[corner, 2]
        forward = spot * foreign / domestic
        low, high = _paid_before_expiry(legs, spot, domestic, foreign)
        lowest = min(lowest, low + domestic * _envelope(spots, least, forward, -1.0))
        highest = max(highest, high + domestic * _envelope(spots, most, forward, 1.0))
    return lowest, highest


@kernel
def bound_sets(legs: Records, starts: Indices, deliveries: Floats, bounds: Floats) -> None:
    """Fills `bounds[set]` with the least and the most for `legs[starts[set]:starts[set + 1]]`.

    `deliveries[set, corner]` is a spot with Ccy2's and Ccy1's discount factors, and the bounds are the widest
    over the corners. They are NaN for a set with too many legs, or too many ways to hit its barriers.
    """
    for index in range(len(bounds)):
        bounds[index, 0], bounds[index, 1] = _bound(
            legs[starts[index] : starts[index + 1]], deliveries[index]
        )
