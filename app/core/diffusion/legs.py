"""The value of one contract: at the market to within a tolerance, and by the same method under bumps."""

import math
from collections.abc import Callable

import numpy as np

from app.core.diffusion.accuracy import Size
from app.core.diffusion.backward import solve
from app.core.diffusion.contract import Contract
from app.core.diffusion.dynamics import Dynamics
from app.core.diffusion.fourier import binaries_above
from app.core.diffusion.levels import LEVELS, SHARE_OF_GAP, Refined, Values, refine
from app.core.diffusion.mesh import Mesh
from app.core.flat.steps import spot_scale

_EARLY = 0.4
"""A window that closes before this share of the time to expiry has few of the leverage's steps."""
_CLOSE = 0.1
"""Standard deviations from spot."""


class Priced:
    """A contract that depends on the path is solved on finer and finer grids. Others come from the fit."""

    def __init__(self, contract: Contract, dynamics: Dynamics) -> None:
        self.contract, self.dynamics = contract, dynamics
        self.depends_on_path, self.is_american = contract.depends_on_path, contract.is_american
        self.size = Size(
            abs(contract.asset + (0.0 if contract.is_option else contract.cash)), contract.is_option
        )
        self.mesh = Mesh(contract, dynamics) if contract.depends_on_path else None
        self._values: dict[int, float] = {}

    @property
    def finest(self) -> int:
        """The highest level solved so far."""
        return max(self._values)

    def extra_levels(self) -> int:
        """Beyond a tolerance's least, where coarse grids can agree and still be off."""
        return max(self.dynamics.extra_levels, int(self.contract.end < _EARLY))

    def extra_levels_for_greeks(self) -> int:
        """Gamma is hard to find next to a barrier."""
        lower, upper = self.contract.barriers(self.dynamics.strip)
        is_close = self.contract.start == 0.0 and min(-lower, upper) < _CLOSE * self.dynamics.deviation
        return max(self.extra_levels() - 1, int(is_close))

    def bumped(
        self, level: int, dynamics: Dynamics, move: float = 0.0, contract: Contract | None = None
    ) -> float:
        """On the same grid, with ln(spot) moved."""
        if self.mesh is None:
            return _free_value(self.contract, dynamics, self.dynamics, level, move)
        return solve(contract or self.contract, dynamics, self.mesh, level, move)

    def at(self, level: int) -> float:
        if level not in self._values:
            self._values[level] = self.bumped(level, self.dynamics)
        return self._values[level]

    def spot_step(self, level: int) -> float:
        deviation = self.dynamics.deviation
        if self.mesh is None:
            contract, carry = self.contract, self.dynamics.strip.carry
            distance = min(abs(contract.pays_from - carry), abs(contract.pays_to - carry))
            return 2e-3 * spot_scale(deviation, distance)
        if self.is_american:  # about one cell, so that the boundary's ripple from node to node cancels
            return 0.15 / level * min(deviation, 0.5)
        return 5e-3 * min(deviation, *(math.hypot(centre, width) for centre, width, _ in self.mesh.clusters))

    def theta(self, level: int, shrinking: float) -> float:
        """Shrinking every time in proportion brings a window nearer too slowly, so this adds the rest."""
        start, end, years = self.contract.start, self.contract.end, self.dynamics.strip.years
        if start == 0.0 and end == 1.0:
            return shrinking / years

        def nearer(by: float) -> float:
            moved = self.contract._replace(
                start=start and start - by * (1.0 - start), end=end - by * (1.0 - end)
            )
            return self.bumped(level, self.dynamics, contract=moved)

        step = 1e-3 * (start or end)
        return (shrinking + (nearer(step) - nearer(-step)) / (2.0 * step)) / years

    def refine(
        self,
        solve: Callable[[int], Values],
        least: int,
        most: int,
        is_enough: Callable[[Values, Values], bool],
    ) -> Refined[Values]:
        """Something that is found from this contract's values, level by level."""
        if self.mesh:
            return refine(solve, self.mesh.levels(most), least, is_enough)
        # The fit's grids are far finer than a mesh's first two, and extrapolate that much better.
        fineness = self.dynamics.surface.fineness if self.dynamics.surface else 2
        return refine(solve, LEVELS[:2], 2, is_enough, SHARE_OF_GAP * (2 / fineness) ** 3)

    def refined(self, sought: float = math.inf, least: int = 2) -> Refined[float]:
        return self.refine(self.at, least, LEVELS[-1], lambda _, error: abs(error) <= sought)


def _free_value(contract: Contract, dynamics: Dynamics, base: Dynamics, level: int, move: float) -> float:
    strip, forward = dynamics.strip, dynamics.strip.carry + move

    def above(end: float) -> tuple[float, float]:
        if math.isinf(end):
            return float(end < 0.0), float(end < 0.0)
        if dynamics.surface:
            return dynamics.surface.binaries_above(level, end - forward, end - base.strip.carry)
        assert dynamics.heston is not None
        return binaries_above(dynamics.heston, strip.years, end - forward)

    start, end = above(contract.pays_from), above(contract.pays_to)
    asset = contract.asset * math.exp(forward) * (start[0] - end[0])
    return strip.discount * (asset + contract.cash * (start[1] - end[1]))


def free_bounds(contract: Contract, dynamics: Dynamics) -> tuple[float, float]:
    """What no-arbitrage allows a claim with no barrier."""
    strip = dynamics.strip
    asset, cash = contract.asset * math.exp(strip.carry) * strip.discount, contract.cash * strip.discount
    # A call or put is worth at least its forward, unless a barrier at expiry cuts its payoff off.
    ends = [level for level in (contract.pays_from, contract.pays_to) if math.isfinite(level)]
    whole = (
        len(ends) == 1
        and asset * cash < 0.0
        and math.isclose(contract.asset * math.exp(ends[0]), -contract.cash)
    )
    return max(asset + cash, 0.0) if whole else 0.0, max(asset, 0.0) + max(cash, 0.0)


def most_paid_at_hit(contract: Contract, dynamics: Dynamics) -> float:
    """The payment, made when it is worth most."""
    _, carries, domestic = dynamics.strip.rates
    return float(
        contract.asset * np.exp((carries - domestic).max()) + contract.cash * np.exp(-domestic.min())
    )
