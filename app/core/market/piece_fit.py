"""Fits the `arbitrage_free` smile's pieces to the pillars, or finds the pillars that admit an arbitrage.

The pillars' prices are those of the outermost put, of a butterfly that peaks at each pillar, and of the
outermost call. They admit no arbitrage exactly when all of these cost something. The unknowns are as
many: the lower tail's log width, the log density at each pillar, and the upper tail's log width. Each
price rises from nothing with its own unknown and depends only on the two beside it, so Newton's method
on the prices' logarithms has a tridiagonal Jacobian.

The other widths, and the tails' z, start from the pillars' own under Black, so flat quotes give Black.
"""

import math

import numpy as np

from app.core.jit.compiled import Floats, compiled
from app.core.jit.normal import PEAK
from app.core.market.black import black
from app.core.market.pieces import moments
from app.core.market.smile import CALL_25, PUT_25, Smile

# Rows of the work table, which has a column for each unknown. A pillar's follows the lower tail's.
_PILLAR, _GROWTH, _TARGET, _UNKNOWN, _STEP, _PRICE, _BELOW, _OWN, _ABOVE, _ROWS = range(10)
_COLUMNS = 7
_CONVERGED = 1e-15
"""The sum of squared misses from which one more step reaches rounding."""
_STALLED = 1e-12
_SHARPER, _FATTER, _ONSET = 10.0, 50.0, 0.005
"""How a butterfly bends the centre and the tails. Chosen to follow normal inverse Gaussian densities."""


@compiled
def _sort(smile: Smile, work: Floats) -> None:
    for pillar in range(smile.pillars):
        at, place = smile.moneyness[pillar] / smile.deviation, pillar
        while place > 0 and smile.knots[place - 1] > at:
            smile.knots[place], work[_PILLAR, place + 1] = smile.knots[place - 1], work[_PILLAR, place]
            place -= 1
        smile.knots[place], work[_PILLAR, place + 1] = at, pillar


@compiled
def _set_up(smile: Smile, work: Floats) -> None:
    """The prices to meet, the pieces' fixed numbers, and Black's own unknowns as a guess in `_STEP`.

    A butterfly is the change in the put's slope. The slopes of time value and of intrinsic value are
    kept apart, so that a far pillar's is not lost to rounding.
    """
    count = smile.pillars
    last_at = last_ratio = last_strike = last_value = last_slope = last_intrinsic = 0.0
    for column in range(1, count + 1):
        pillar = int(work[_PILLAR, column])
        at, ratio = smile.moneyness[pillar], smile.vols[pillar] / smile.vol
        deviation, strike = ratio * smile.deviation, math.exp(at)
        value, z = black(1.0 if at > 0.0 else -1.0, at, deviation), at / deviation + 0.5 * deviation
        work[_GROWTH, column] = math.expm1(at - last_at)
        gap = last_strike * work[_GROWTH, column] if column > 1 else strike
        slope, intrinsic = (value - last_value) / gap, min(max((strike - 1.0) / gap, 0.0), 1.0)
        work[_TARGET, column - 1] = (slope - last_slope) + (intrinsic - last_intrinsic)
        work[_STEP, column] = math.log(PEAK / ratio) - 0.5 * z * z
        if column == 1:
            smile.slopes[0], work[_STEP, 0] = -z, math.log(ratio)
        else:
            smile.widths[column - 1] = 0.5 * (last_ratio + ratio)
        last_at, last_ratio, last_strike, last_value = at, ratio, strike, value
        last_slope, last_intrinsic = slope, intrinsic
    smile.slopes[count], work[_STEP, count + 1] = z, math.log(last_ratio)
    work[_TARGET, count] = (1.0 - last_intrinsic) - last_slope
    work[_TARGET, count + 1] = (last_value + max(1.0 - last_strike, 0.0)) / last_strike


@compiled
def _add_kurtosis(smile: Smile, work: Floats) -> None:
    """A smile that curves up has a sharper peak than Black's, and tails nearer to an exponential."""
    count, butterfly = (
        smile.pillars,
        max(0.5 * (smile.vols[PUT_25] + smile.vols[CALL_25]) / smile.vol - 1.0, 0.0),
    )
    butterfly *= butterfly / (butterfly + _ONSET)  # with no kink at 0, for the Greeks
    for upper in range(2):
        tail = upper * count
        smile.widths[count // 2 + upper] /= math.sqrt(1.0 + _SHARPER * butterfly)
        work[_STEP, tail + upper] += math.log(1.0 + _FATTER * butterfly / (1.0 + abs(smile.slopes[tail])))
        smile.slopes[tail] += _FATTER * butterfly


@compiled
def _take(smile: Smile, work: Floats, share: float) -> None:
    """Gives the smile the unknowns, moved by this share of the step."""
    count = smile.pillars
    smile.widths[0] = math.exp(work[_UNKNOWN, 0] + share * work[_STEP, 0])
    smile.widths[count] = math.exp(work[_UNKNOWN, count + 1] + share * work[_STEP, count + 1])
    for knot in range(count):
        smile.heights[knot] = work[_UNKNOWN, knot + 1] + share * work[_STEP, knot + 1]
    for piece in range(1, count):
        length = (smile.knots[piece] - smile.knots[piece - 1]) / smile.widths[piece]
        fall = smile.heights[piece - 1] - smile.heights[piece]
        smile.slopes[piece] = fall / length - 0.5 * length


@compiled
def _price(smile: Smile, work: Floats) -> None:
    """The prices, and their slopes in the unknown below, their own and the one above.

    Each piece pays into the column at its lower end and the one at its upper.
    """
    count, end = smile.pillars, math.exp(smile.heights[0])
    work[_PRICE, 0] = work[_OWN, 0] = work[_BELOW, 0] = work[_ABOVE, count + 1] = 0.0
    for piece in range(count + 1):
        width, z, start = smile.widths[piece], smile.slopes[piece], end
        tilt, length, growth, far = (width if piece else -width) * smile.deviation, math.inf, 0.0, 0.0
        if 0 < piece < count:
            length, growth = (smile.knots[piece] - smile.knots[piece - 1]) / width, work[_GROWTH, piece + 1]
            end = far = math.exp(smile.heights[piece])
        cash, cash_moment = moments(start, far, z, length)
        asset, asset_moment = moments(start, far + far * growth, z - tilt, length)
        if piece == 0:
            low, high = cash - asset, asset
            high_below = asset + tilt * asset_moment
            low_own, low_above, high_own = cash - high_below, low, high
        elif piece == count:
            low, high = cash, asset - cash
            low_own, low_above, high_below, high_own = low, low, high, high + tilt * asset_moment
        else:
            high, high_own = (asset - cash) / growth, (asset_moment - cash_moment) / (growth * length)
            low, low_above = cash - high, cash_moment / length - high_own
            low_own, high_below = low - low_above, high - high_own
        work[_PRICE, piece] += width * low
        work[_OWN, piece] += width * low_own
        work[_ABOVE, piece], work[_PRICE, piece + 1] = width * low_above, width * high
        work[_BELOW, piece + 1], work[_OWN, piece + 1] = width * high_below, width * high_own


@compiled
def _solve(smile: Smile, work: Floats) -> bool:
    """Newton's method with backtracking, from `_UNKNOWN`. Thomas's algorithm gives each step."""
    columns, best, share = smile.pillars + 2, math.inf, 0.0
    for _ in range(200):
        _take(smile, work, share)
        if best < _CONVERGED or (share == 0.0 and best < math.inf):
            break
        _price(smile, work)
        size = 0.0
        for column in range(columns):
            miss = math.log(work[_TARGET, column] / work[_PRICE, column])
            work[_PRICE, column] *= miss
            size += miss * miss
        if not size < best:
            if best == math.inf:
                break
            share = 0.5 * share if share > 1e-6 and best > _STALLED else 0.0
            continue
        above = step = 0.0
        for column in range(columns):
            work[_UNKNOWN, column] += share * work[_STEP, column]
            inverse = 1.0 / (work[_OWN, column] - work[_BELOW, column] * above)
            above, step = (
                work[_ABOVE, column] * inverse,
                (work[_PRICE, column] - work[_BELOW, column] * step) * inverse,
            )
            work[_ABOVE, column], work[_STEP, column] = above, step
        for column in range(columns - 2, -1, -1):
            work[_STEP, column] -= work[_ABOVE, column] * work[_STEP, column + 1]
        best, share = size, 1.0
    return best <= _STALLED


@compiled
def fit_pieces(smile: Smile) -> int:
    """For placed pillars. Returns 0, or a bit for each pillar of the spread that costs nothing or less.

    A smile whose upper tail has a width holds an earlier fit, and starts from it.
    """
    work, count = np.empty((_ROWS, _COLUMNS)), smile.pillars
    for is_warm in range(int(smile.widths[count] > 0.0), -1, -1):
        _sort(smile, work)
        _set_up(smile, work)
        _add_kurtosis(smile, work)
        cheapest = 0
        for column in range(count + 2):
            cheapest = column if not work[_TARGET, column] >= work[_TARGET, cheapest] else cheapest
            work[_UNKNOWN, column] = work[_STEP, column]
        if not work[_TARGET, cheapest] > 0.0:
            break
        if is_warm:
            work[_UNKNOWN, 0], work[_UNKNOWN, count + 1] = (
                math.log(smile.widths[0]),
                math.log(smile.widths[count]),
            )
            for knot in range(count):
                work[_UNKNOWN, knot + 1] = smile.heights[knot]
        if _solve(smile, work):
            return 0
    smile.widths[count], offenders = 0.0, 0
    for column in range(max(cheapest - 1, 1), min(cheapest + 1, count) + 1):
        offenders |= 1 << int(work[_PILLAR, column])
    return offenders
