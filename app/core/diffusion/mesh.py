"""Lays out the grids for one contract. They stay as they are under every bump."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from app.core.diffusion.axes import Cluster, Period, SpotAxis, place_nodes, shares_of
from app.core.diffusion.contract import Contract, forward_range
from app.core.diffusion.dynamics import Dynamics
from app.core.diffusion.levels import LEVELS
from app.core.diffusion.leverage import TIME_CELLS
from app.core.diffusion.variance import variances_at
from app.core.errors import InputError
from app.core.jit.compiled import Floats

MAX_DRIFT = 12.0
"""Standard deviations that the forward may travel on a grid that stands still."""
_CORRIDOR_CELLS = 10
_AMERICAN_STEPS = 5
"""Times the usual steps. The boundary of exercise lags by a step, and that is the largest error."""
_LARGE_GRID = 8_000_000
"""Nodes times steps: no grid follows one of this size."""


class ContractGrid(NamedTuple):
    """One level of a mesh."""

    nodes: Floats
    """In log-spot."""
    first: int
    """The nodes from barrier to barrier."""
    last: int
    scale: float
    """The distance in log-spot over which the value changes shape, away from a barrier."""
    shares: tuple[Floats, ...]
    """Of the periods before, during and after the window, at which steps start and end."""
    u: Floats
    start: int
    """Where u = 1."""

    @property
    def size(self) -> int:
        """Nodes times steps."""
        before, during, after = self.shares
        outside = len(self.nodes) * (len(before) + len(after) - 2)
        return len(self.u) * (outside + (self.last - self.first + 1) * (len(during) - 1))


def _barrier_width(contract: Contract, deviation: float, drift: float) -> float:
    """The distance from a barrier over which the value changes shape."""
    shortest = min(contract.start or 1.0, contract.end - contract.start)
    return 0.25 * min(deviation, 2.0) * max(min(math.sqrt(shortest), 1.0 / (1.0 + drift)), 1e-5)


def _spot_axis(contract: Contract, dynamics: Dynamics, lowest: float, highest: float) -> SpotAxis:
    """For a forward that moves between `lowest` and `highest`."""
    scale, drift = min(dynamics.deviation, 2.0), (highest - lowest) / dynamics.deviation
    lower, upper = contract.barriers(dynamics.strip)
    barriers = [level for level in (lower, upper) if math.isfinite(level)]
    bottom, top = lowest + dynamics.reach[0], highest + dynamics.reach[1]
    if barriers:
        bottom, top = min(bottom, barriers[0] - scale), max(top, barriers[-1] + scale)
    if contract.start == 0.0 and (contract.end == 1.0 or contract.at_hit):
        bottom, top = lower if lower in barriers else bottom, upper if upper in barriers else top

    gaps = 1 + int(drift)
    weight = 2.25 * (1.0 + 0.5 * drift) / (gaps + 1)
    clusters = [Cluster(lowest + (highest - lowest) * n / gaps, 0.5 * scale, weight) for n in range(gaps + 1)]
    width = _barrier_width(contract, dynamics.deviation, drift)
    clusters += [Cluster(level, width, 1.125) for level in barriers]
    if contract.is_american:  # the boundary of exercise may lie anywhere within a few deviations
        clusters.append(Cluster(0.0, 1.5 * scale, 6.0))
    anchors = {bottom, top, *barriers}
    for strike in (contract.pays_from, contract.pays_to):
        if bottom < strike < top:
            clusters.append(Cluster(strike, 0.3 * scale, 0.9))
            # Next to another anchor it would make a sliver of a cell. The payoff's averaging copes.
            if min(abs(strike - anchor) for anchor in anchors) > 0.02 * scale:
                anchors.add(strike)
    return SpotAxis.through(sorted(anchors), clusters)


@lru_cache(maxsize=16)
def _periods(dynamics: Dynamics, opens: float, closes: float, cells: float) -> list[Period]:
    """Before, during and after the window."""
    strip = dynamics.strip
    expiries = [pillars.years for pillars in strip.slices] if dynamics.surface else strip.rates.times.tolist()
    return [
        Period.between(
            start * strip.years, end * strip.years, cells * max(math.sqrt(end - start), 0.5), expiries
        )
        for start, end in pairwise((0.0, opens, closes, 1.0))
    ]


class Mesh:
    def __init__(self, contract: Contract, dynamics: Dynamics) -> None:
        strip = dynamics.strip
        lowest, highest = forward_range(strip, 0.0, 1.0)
        drift = (highest - lowest) / dynamics.deviation
        if drift > MAX_DRIFT:
            message = (
                f"The forward moves {drift:.0f} standard deviations before expiry, and this model's grid can "
                f"follow it to a barrier for at most {MAX_DRIFT:.0f}. Check the volatility and the rates, or "
                "use vanna_volga or black_scholes."
            )
            raise InputError("model", message, "not_resolved")
        self.widening, self._variances = contract.widening(strip), dynamics.variances
        self._scale = min(dynamics.deviation, 2.0)
        time_cells = TIME_CELLS * max(1.0, 0.5 * drift) * (_AMERICAN_STEPS if contract.is_american else 1)
        self._periods = _periods(dynamics, contract.start, contract.end, time_cells)
        self.clusters, anchors, cells = _spot_axis(contract, dynamics, lowest, highest)
        lower, upper = contract.barriers(strip)
        first, last = bisect_left(anchors, lower), bisect_right(anchors, upper) - 1
        factor = math.ceil(_CORRIDOR_CELLS / sum(cells[first:last]))
        cells = [count * factor if first <= index < last else count for index, count in enumerate(cells)]
        self._corridor = sum(cells[:first]), sum(cells[:last])
        self._spots = np.array(self.clusters), np.array(anchors), np.array(cells)
        self._grids: dict[int, ContractGrid] = {}

    def levels(self, most: int) -> Iterator[int]:
        for level in LEVELS:
            yield level
            if level >= most or (level > 2 and self.at(level).size > _LARGE_GRID):
                return

    def at(self, level: int) -> ContractGrid:
        if level not in self._grids:
            nodes, (first, last) = place_nodes(*self._spots, level), self._corridor
            shares = tuple([shares_of(period, level) for period in self._periods])
            variances = variances_at(self._variances, level)
            self._grids[level] = ContractGrid(
                nodes, first * level, last * level, self._scale, shares, *variances
            )
        return self._grids[level]
