"""Where a smile's implied density is negative."""

import math

import numpy as np

from app.core.jit.compiled import Floats, compiled
from app.core.jit.lanes import WIDTH, Lanes, lane, load, spread
from app.core.jit.masks import Mask
from app.core.market.black import forward_delta
from app.core.market.smile import ARBITRAGE_FREE, ATM, Smile, binaries, density_by_formula, deviation_at

MAX_RANGES = 4

# Standard deviations from the forward: a tenth apart near the money, out to 27 in the wings.
_POINTS = 109
_GRID = np.pad(1.5 * np.sinh(np.linspace(-3.6, 3.6, _POINTS)), (0, WIDTH))  # room for the last load
_NOISE = 1e-7
_GRAVE_MASS, _GRAVE_DELTA = 1e-4, 0.01


@compiled
def _is_negative(smile: Smile, moneyness: Lanes) -> Mask:
    return density_by_formula(smile, moneyness) * smile.deviation < -_NOISE


@compiled
def _is_grave(smile: Smile, low: float, high: float) -> bool:
    """Whether a range holds a basis point of negative probability, and reaches within the 1-delta strikes.

    Where the smile's volatility collapses, those are taken at the ATM volatility.
    """
    if not binaries(smile, 1.0, high)[1] - binaries(smile, 1.0, low)[1] > _GRAVE_MASS:
        return False
    nearest = min(max(low, smile.moneyness[ATM]), high)
    side, deviation = 1.0 if nearest > smile.moneyness[ATM] else -1.0, deviation_at(smile, nearest)
    deviation = deviation if deviation > smile.deviation else smile.deviation
    delta = forward_delta(side, nearest, deviation, smile.premium_adjusted)
    return delta > _GRAVE_DELTA


@compiled
def find_negative_density(smile: Smile, ends: Floats) -> tuple[int, int]:
    """Writes each range's two ends, as moneyness. Returns their number, and a bit for each grave one."""
    if smile.kind == ARBITRAGE_FREE:
        return 0, 0
    found, negative = 0, False
    previous = _GRID[0] * smile.deviation
    signs: Mask = spread(False)
    for index in range(_POINTS):
        if index % WIDTH == 0:
            signs = _is_negative(smile, load(_GRID, index) * smile.deviation)
        moneyness = _GRID[index] * smile.deviation
        if (index < _POINTS - 1 and lane(signs, index % WIDTH)) != negative:
            low, high = previous, moneyness
            for _ in range(14):
                middle = 0.5 * (low + high)
                low, high = (middle, high) if _is_negative(smile, middle) == negative else (low, middle)
            negative = not negative
            if found == 2 * MAX_RANGES:  # out of room: stretch the last range over this one
                found -= 1
            else:
                ends[found] = high
                found += 1
        previous = moneyness
    grave = 0
    for index in range(found // 2):
        grave |= _is_grave(smile, ends[2 * index], ends[2 * index + 1]) << index
    return found // 2, grave


@compiled
def is_impossible(smile: Smile, moneyness: float) -> bool:
    """Whether the vanilla or the digital that is out of the money here costs less than nothing."""
    side = 1.0 if moneyness > 0.0 else -1.0
    asset, cash = binaries(smile, side, moneyness)
    return min(side * (asset - math.exp(moneyness) * cash) / smile.deviation, cash) < -_NOISE
