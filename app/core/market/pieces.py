"""The `arbitrage_free` smile's density: a piece of a lognormal between each two pillars, and in each tail.

Lengths are moneyness over the ATM σ·√T. On a piece the density is exp(height − z·u − u²/2), with u
the distance from the piece's start in its own widths. It is positive by its form, and continuous as
the pieces share their ends. `piece_fit.py` finds the numbers.
"""

import math
from typing import Protocol

from app.core.jit.compiled import Floats, compiled, inlined
from app.core.jit.normal import PEAK, mills_with_slopes


class Pieces(Protocol):
    """The fields of a `Smile` that make its density."""

    deviation: float
    pillars: int
    knots: Floats
    heights: Floats
    widths: Floats
    slopes: Floats


@compiled
def moments(start: float, end: float, z: float, length: float) -> tuple[float, float]:
    """∫f and ∫u·f from 0 to `length`, for f = start·exp(−z·u − u²/2), which has then come to `end`.

    Each end adds the Gaussian tail that leads away from the peak, so nothing overflows or cancels.
    """
    ratio, slope, _ = mills_with_slopes(abs(z))
    mass, moment = start * (ratio if z >= 0.0 else -ratio), -start * slope
    if end != 0.0:
        ratio, slope, _ = mills_with_slopes(abs(z + length))
        tail = end * (ratio if z + length >= 0.0 else -ratio)
        mass, moment = mass - tail, moment + end * slope - length * tail
    if z < 0.0 <= z + length:
        whole = start * math.exp(0.5 * z * z) / PEAK
        mass, moment = mass + whole, moment - z * whole
    return mass, moment


@inlined
def _piece_at(smile: Pieces, at: float) -> int:
    """Piece 0 runs down from the lowest pillar. Each other runs up, from the pillar before it."""
    piece = 0
    while piece < smile.pillars and smile.knots[piece] < at:
        piece += 1
    return piece


@compiled
def _log_density(smile: Pieces, piece: int, at: float) -> tuple[float, float]:
    """And how fast it falls on the way up, per width."""
    start, direction = max(piece - 1, 0), 1.0 if piece else -1.0
    u, z = direction * (at - smile.knots[start]) / smile.widths[piece], smile.slopes[piece]
    return smile.heights[start] - u * (z + 0.5 * u), direction * (z + u)


@compiled
def piece_density(smile: Pieces, moneyness: float) -> float:
    at = moneyness / smile.deviation
    return math.exp(_log_density(smile, _piece_at(smile, at), at)[0]) / smile.deviation


@compiled
def beyond(smile: Pieces, side: float, moneyness: float) -> tuple[float, float]:
    """The asset-or-nothing and cash-or-nothing options, summed on the side where they are small."""
    outward, at = 1 if moneyness > 0.0 else -1, moneyness / smile.deviation
    piece = _piece_at(smile, at)
    height = _log_density(smile, piece, at)[0]
    start, tilted_start = math.exp(height), math.exp(height + moneyness)
    asset = cash = 0.0
    while 0 <= piece <= smile.pillars:
        width, z = smile.widths[piece], outward * _log_density(smile, piece, at)[1]
        knot, length, end, tilted_end = piece - (outward < 0), math.inf, 0.0, 0.0
        if 0 <= knot < smile.pillars:
            length, at, height = abs(smile.knots[knot] - at) / width, smile.knots[knot], smile.heights[knot]
            end, tilted_end = math.exp(height), math.exp(height + at * smile.deviation)
        cash += width * moments(start, end, z, length)[0]
        asset += width * moments(tilted_start, tilted_end, z - outward * width * smile.deviation, length)[0]
        piece, start, tilted_start = piece + outward, end, tilted_end
    return (asset, cash) if side == outward else (1.0 - asset, 1.0 - cash)
