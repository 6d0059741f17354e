"""From values on several levels of grid to one, with its error."""

from collections.abc import Callable, Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

from app.core.diffusion.model import DEFAULT_TOLERANCE
from app.core.jit.compiled import Floats

LEVELS = (1, 2, 3, 4, 6, 9, 13)
SHARE_OF_GAP = 0.15
"""The first extrapolation has none before it. Its error is taken as this share of its two values' gap."""

Values = TypeVar("Values", float, Floats)


class Refined(NamedTuple, Generic[Values]):
    value: Values
    error: Values
    """An estimate, with a sign: the change from the extrapolation before."""
    levels: Sequence[int]


class Effort(NamedTuple):
    least_level: int
    """Coarser grids could agree by chance."""
    most_for_greeks: int
    """Rough Greeks are refined up to this level, or the price's."""
    fineness: int
    """Of the grids that local volatility is fitted on."""


def effort_for(tolerance: float | None) -> Effort:
    tolerance = tolerance or DEFAULT_TOLERANCE
    return Effort(2, 3, 2) if tolerance >= 1e-3 else Effort(3, 6, 3) if tolerance >= 2e-4 else Effort(4, 6, 6)


def extrapolated(levels: Sequence[int], values: Sequence[Values]) -> Values:
    """Richardson's step from the last two, for errors in 1/level²."""
    return values[-1] + (values[-1] - values[-2]) / ((levels[-1] / levels[-2]) ** 2 - 1.0)


def refine(
    solve: Callable[[int], Values],
    levels: Iterable[int],
    least: int,
    is_enough: Callable[[Values, Values], bool],
    first_share: float = SHARE_OF_GAP,
) -> Refined[Values]:
    """Goes on from level `least` until `is_enough(value, error)`, or the levels end."""
    done: list[int] = []
    values: list[Values] = []
    for level in levels:
        done.append(level)
        values.append(solve(level))
        if len(done) == 2:
            value, error = extrapolated(done, values), first_share * (values[1] - values[0])
        elif len(done) > 2:
            value, error = extrapolated(done, values), extrapolated(done, values) - value
        if level >= least and is_enough(value, error):
            break
    return Refined(value, error, done)
