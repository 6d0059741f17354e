"""Greeks by differences, with the model refitted and the grids held."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import NamedTuple, Protocol

import numpy as np

from app.core.diffusion.accuracy import Size
from app.core.diffusion.bumps import QUOTE_DIRECTIONS, Bump, Bumps
from app.core.diffusion.dynamics import Dynamics
from app.core.diffusion.levels import Refined, Values
from app.core.jit.compiled import Floats
from app.core.market.term_structure import (
    BUMP_ATM,
    BUMP_DOMESTIC_RATE,
    BUMP_FOREIGN_RATE,
    BUMP_TIME,
    DELTA,
    DIRECTIONS_FOR_GREEKS,
    FIRST_DIRECTION,
    GAMMA,
    VANNA,
    VOLGA,
)

COLUMNS = FIRST_DIRECTION + DIRECTIONS_FOR_GREEKS
QUOTE_COLUMNS = slice(FIRST_DIRECTION, FIRST_DIRECTION + QUOTE_DIRECTIONS)

_ROUGH_SHARE, _SMALL = 0.02, 0.2
"""A Greek is rough if it may be off by this share of itself, or of `_SMALL` of its typical size if more."""


class Greeks(NamedTuple):
    """With their estimated errors, and the sizes that are typical of such a claim."""

    values: Floats
    errors: Floats
    typical: Floats

    @classmethod
    def weighted(cls, parts: Sequence[tuple[float, "Greeks"]]) -> "Greeks":
        return cls(
            reduce(np.add, [weight * part.values for weight, part in parts]),
            reduce(np.add, [weight * part.errors for weight, part in parts]),
            reduce(np.maximum, [abs(weight) * part.typical for weight, part in parts]),
        )

    def are_rough(self) -> bool:
        allowed = _ROUGH_SHARE * np.maximum(np.abs(self.values), _SMALL * self.typical)
        return bool((np.abs(self.errors) > allowed).any())


class Solved(Protocol):
    """One unit of a claim, whose value has been found on a ladder of grids."""

    dynamics: Dynamics
    size: Size
    depends_on_path: bool
    is_american: bool

    @property
    def finest(self) -> int:
        """The highest level solved so far."""

    def extra_levels_for_greeks(self) -> int:
        """How many levels beyond a tolerance's least the Greeks need."""

    def at(self, level: int) -> float:
        """The value on one grid."""

    def bumped(self, level: int, dynamics: Dynamics, move: float = 0.0) -> float:
        """The value on the same grid, under other dynamics and with ln(spot) moved."""

    def spot_step(self, level: int) -> float:
        """A step in ln(spot) that is short against the distance over which the value changes shape."""

    def theta(self, level: int, shrinking: float) -> float:
        """Theta, given the value's slope as every time shrinks by the same share."""

    def refine(
        self,
        solve: Callable[[int], Values],
        least: int,
        most: int,
        is_enough: Callable[[Values, Values], bool],
    ) -> Refined[Values]:
        """Extrapolates something that is found from this claim's values, level by level."""


class Differences:
    """The Greeks of one unit of a claim, on grids that are refined while they are rough."""

    def __init__(self, priced: Solved, bumps: Bumps, spot: float, least: int, most: int) -> None:
        self._priced, self._bumps, self._spot, self._least, self._most = priced, bumps, spot, least, most

    def parallel(self) -> Greeks:
        return self._refined(self._row, self._typical())

    def by_quote(self, quotes: int) -> Greeks:
        """[quote, direction]: the slope in each of `Bumps.by_quote`, and 0 elsewhere."""

        def slopes(level: int) -> Floats:
            found = np.zeros((quotes, QUOTE_DIRECTIONS))
            for place, bump in self._bumps.by_quote().items():
                found[place] = self._slope(level, bump)
            return found

        return self._refined(slopes, self._typical()[QUOTE_COLUMNS])

    def _refined(self, solve: Callable[[int], Floats], typical: Floats) -> Greeks:
        def is_enough(values: Floats, errors: Floats) -> bool:
            return not Greeks(values, errors, typical).are_rough()

        values, errors, _ = self._priced.refine(solve, self._least, self._most, is_enough)
        return Greeks(values, errors, typical)

    def _row(self, level: int) -> Floats:
        value, base, spot = partial(self._priced.bumped, level), self._priced.dynamics, self._spot
        centre, step, row = self._priced.at(level), self._priced.spot_step(level), [0.0] * COLUMNS
        above, below = value(base, step), value(base, -step)
        slope, bend = (above - below) / (2.0 * step), (above - centre) + (below - centre)
        row[DELTA], row[GAMMA] = slope / spot, (bend / step**2 - slope) / spot**2
        for direction, bump in self._bumps.parallel().items():
            if direction == BUMP_ATM and bump.down:
                higher, lower = value(bump.up), value(bump.down)
                corners = (value(bump.up, step) - higher) + (value(bump.down, -step) - lower)
                row[VOLGA] = ((higher - centre) + (lower - centre)) / bump.size**2
                row[VANNA] = (corners - bend) / (2.0 * step * spot * bump.size)
                row[FIRST_DIRECTION + direction] = (higher - lower) / (2.0 * bump.size)
            else:
                row[FIRST_DIRECTION + direction] = self._slope(level, bump)
        theta = FIRST_DIRECTION + BUMP_TIME
        row[theta] = self._priced.theta(level, row[theta])
        return np.array(row)

    def _slope(self, level: int, bump: Bump) -> float:
        higher = self._priced.bumped(level, bump.up)
        if bump.down is None:
            return (higher - self._priced.at(level)) / bump.size
        return (higher - self._priced.bumped(level, bump.down)) / (2.0 * bump.size)

    def _typical(self) -> Floats:
        """About the largest Greeks that a claim of this size has without barriers."""
        size, dynamics = self._priced.size, self._priced.dynamics
        strip, deviation = dynamics.strip, min(dynamics.deviation, 1.0)
        value = 0.4 * size.amount * (deviation if size.is_option else 1.0)
        move, units = self._spot * deviation, [strip.vol] * COLUMNS
        units[DELTA], units[GAMMA], units[VANNA], units[VOLGA] = move, move**2, move * strip.vol, strip.vol**2
        for rate in (BUMP_DOMESTIC_RATE, BUMP_FOREIGN_RATE):
            units[FIRST_DIRECTION + rate] = deviation / strip.years
        units[FIRST_DIRECTION + BUMP_TIME] = strip.years
        return np.divide(value, units, dtype=np.float64)
