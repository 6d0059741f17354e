"""One expiry's dynamics, fitted again under each bump. All of its trades share them."""

import math
from functools import lru_cache
from typing import NamedTuple

from app.core.diffusion.dynamics import Dynamics, fit_dynamics
from app.core.diffusion.model import GridModel, Heston
from app.core.diffusion.strip import Parabolas, StripSource
from app.core.market.smile import ATM
from app.core.market.term_structure import (
    BUMP_ATM,
    BUMP_DOMESTIC_RATE,
    BUMP_TIME,
    DIRECTIONS_BY_EXPIRY,
    DIRECTIONS_FOR_GREEKS,
)

QUOTE_DIRECTIONS = BUMP_DOMESTIC_RATE
_SHORT, _LONG = 1e-4, 5e-3
_MOST_LEVER = 150.0
"""How many times further than the bump, in proportion, a steady fit may move."""


class Bump(NamedTuple):
    size: float
    up: Dynamics
    down: Dynamics | None
    """None where a difference on one side is enough."""
    is_steady: bool


def _rounded(size: float) -> float:
    """The nearest power of ⁴√2. Expiries that take the same step share the bumped fits of earlier quotes."""
    return math.exp2(round(4.0 * math.log2(size)) / 4.0)


class Bumps:
    def __init__(
        self, model: GridModel, source: StripSource, dynamics: Dynamics, volga_step: float = _LONG
    ) -> None:
        """`volga_step` is the bump of all the ATM quotes, as a share of the lowest."""
        self._volga_step = volga_step
        self._model, self._source, self.dynamics = model, source, dynamics
        self._parallel: dict[int, Bump] | None = None

    def parallel(self) -> dict[int, Bump]:
        """By direction."""
        if self._parallel is None:
            parabolas = self._source.parabolas(DIRECTIONS_FOR_GREEKS)
            self._parallel = {
                direction: self._bump(parabolas, direction, None) for direction in parabolas.directions
            }
        return self._parallel

    @lru_cache(maxsize=4)  # noqa: B019 (they are too many to keep for every expiry)
    def by_quote(self) -> dict[tuple[int, int], Bump]:
        """By quote and direction, for the quotes before the last that the expiry depends on."""
        source, parabolas = self._source, self._source.parabolas(DIRECTIONS_BY_EXPIRY)
        return {
            (quote, direction): self._bump(parabolas, direction, quote)
            for quote in sorted({*source.used, source.earlier} - {source.later})
            for direction in parabolas.directions
            if direction < QUOTE_DIRECTIONS
        }

    def are_steady(self, by_quote: bool) -> bool:
        """Whether Heston's fits all came to rest near the first. If not, the Greeks say little."""
        base = self.dynamics.heston_fit
        bumps = [*self.parallel().values(), *(self.by_quote().values() if by_quote else ())]
        return base is None or (base.settled and all(bump.is_steady for bump in bumps))

    def _natural_size(self, direction: int) -> float:
        strip, deviation = self.dynamics.strip, self.dynamics.deviation
        if direction == BUMP_TIME:
            return deviation / (deviation + abs(strip.carry))
        vol = min(pillars.vols[ATM] for pillars in strip.slices)
        if direction < QUOTE_DIRECTIONS:
            # Days of no weight leave an expiry almost no volatility, but what is bumped is a quote.
            vol = max(vol, 0.1 * self._source.lowest_quoted_vol)
        if isinstance(self._model, Heston) and self._model.parameters:
            return min(vol, math.sqrt(self._model.parameters.v0), math.sqrt(self._model.parameters.theta))
        return vol

    def _bump(self, parabolas: Parabolas, direction: int, quote: int | None) -> Bump:
        base = self.dynamics

        def refitted(size: float) -> Dynamics:
            strip = self._source.bumped(parabolas, direction, size, quote)
            shift = size if quote is None else strip.vol - base.strip.vol
            return fit_dynamics(self._model, strip, base, shift if direction == BUMP_ATM else 0.0)

        # Volga is a second difference, and needs a long step each way. A fit on a bound has two slopes.
        for_volga = direction == BUMP_ATM and quote is None
        has_kink = base.heston_fit is not None and base.heston_fit.is_on_bound
        share = self._volga_step if for_volga else _SHORT
        size = share * _rounded(self._natural_size(direction))
        up, down = refitted(size), refitted(-size) if for_volga or has_kink else None
        fits = [side.heston_fit for side in (up, down) if side and side.heston_fit]
        is_steady = all(
            fit.settled and fit.distance(base.heston_fit or fit) < _MOST_LEVER * share for fit in fits
        )
        return Bump(size, up, down, is_steady)
