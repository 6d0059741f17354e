"""Lays out the grids for one schedule of rules. They stay as they are under every bump."""

import math
from collections.abc import Iterator

import numpy as np

from app.core.diffusion.axes import Cluster, SpotAxis, place_nodes
from app.core.diffusion.dynamics import Dynamics
from app.core.diffusion.fixings.cost import cost_of_grid
from app.core.diffusion.fixings.density import ScheduleGrid
from app.core.diffusion.fixings.states import FixingRange, StateRange
from app.core.diffusion.interpolation import POINTS
from app.core.diffusion.levels import LEVELS, effort_for
from app.core.diffusion.variance import variances_at
from app.core.jit.compiled import Floats, Indices, Records

_BEYOND_REACH = 1.25
"""Probability that leaves the grid is lost, so the grid is this much wider than the reach of spot."""
_NARROWEST = 3e-4
"""The least standard deviation that the grid resolves, as a share of the last fixing's."""
_CELLS_IN_LIFE, _FIRST_CELLS = 8, 3
"""The least cells of time up to the last fixing, and up to the first."""
_NEAR_A_FIXING = 0.05
"""A quoted expiry within this share of a period from either end gets no step of its own."""
_DEAR_GRID = 400_000
"""No grid follows one that costs this much."""


def _time_cells(times: list[float], quoted: list[float], per_period: int) -> tuple[Floats, Indices, Indices]:
    """The times at which steps must end, the cells before each, and its fixing's number or −1."""
    marks, cells, fixings = [], [], []
    start, pace = 0.0, _CELLS_IN_LIFE / math.sqrt(times[-1])
    for fixing, end in enumerate(times):
        margin, roots = _NEAR_A_FIXING * (end - start), math.sqrt(end) - math.sqrt(start)
        inside = [time for time in quoted if (start and start + margin) < time < end - margin]
        in_period = max(per_period if start else _FIRST_CELLS, pace * roots)
        for mark in (*inside, end):
            share = (math.sqrt(mark) - math.sqrt(start)) / roots if roots else 0.0
            marks.append(mark)
            cells.append(math.ceil(in_period * share - 1e-9))
            fixings.append(fixing if mark == end else -1)
            start = mark
    return np.array(marks), np.array(cells), np.array(fixings)


def _cluster_along(moneyness: Floats, period: float, weight: float) -> Cluster:
    """For a fixed level, whose moneyness moves with the forward. It has `weight` cells in a `period`."""
    lowest, highest = float(moneyness.min()), float(moneyness.max())
    width = math.hypot(2.0 * period, 0.5 * (highest - lowest))
    return Cluster(0.5 * (lowest + highest), width, weight * min(width / period, 16.0))


class ScheduleMesh:
    def __init__(
        self,
        rules: Records,
        state: float,
        times: Floats,
        forwards: Floats,
        turn: float,
        dynamics: Dynamics,
        tolerance: float | None = None,
    ) -> None:
        """`times` are above 0, on the last fixing's clock. `turn` is −1 on the inverse of the quoted pair."""
        self.turn, whole = turn, dynamics.deviation
        deviations = np.maximum(dynamics.deviations_at(times), _NARROWEST * whole)
        below, above = dynamics.reach
        lowest, highest = (forwards * np.exp(turn * end / whole * deviations) for end in (below, above))
        if turn < 0.0:
            lowest, highest = highest, lowest
        self._states = StateRange(rules, state, FixingRange(lowest, forwards, highest, forwards * deviations))
        self.first_deviation = float(deviations[0])

        # The density is rough where a fixing cut it, over the distance that spot moves in one period.
        period = whole / math.sqrt(len(times))
        self._barriers = []
        for name in ("lower", "upper"):
            in_reach = (lowest < rules[name]) & (rules[name] < highest)
            if in_reach.any():
                moneyness = turn * np.log(rules[name][in_reach] / forwards[in_reach])
                spacing = min(period, float(np.sqrt(np.diff(deviations**2, prepend=0.0)[in_reach]).mean()))
                spacing = max(spacing, 0.2 * period)
                self._barriers.append(_cluster_along(moneyness, spacing, 0.75))
        clusters = [
            Cluster(0.0, self.first_deviation, 1.25),
            Cluster(0.0, whole, 2.5 * max(1.0, 2.0 * min(whole, 3.0))),
            *self._barriers,
        ]
        if math.isfinite(rules["target"][0]):
            moneyness = np.clip(turn * np.log(rules["strike"] / forwards), below, above)
            clusters.append(_cluster_along(moneyness, max(period, 0.25 * whole), 0.5))
        _, anchors, cells = SpotAxis.through([_BEYOND_REACH * below, _BEYOND_REACH * above], clusters)
        self._spots = np.array(clusters), np.array(anchors), np.array(cells)

        quoted = [pillars.years for pillars in dynamics.strip.slices] if dynamics.surface else []
        self._times = _time_cells(times.tolist(), quoted, 2 if self._barriers else 1)
        self._variances = dynamics.variances
        # A low variance blurs the state less, and refining a whole grid to make up for that is dear.
        self._state_fineness = (effort_for(tolerance).fineness / 2.0) ** 0.6 if self._variances else 1.0
        self._grids: dict[int, ScheduleGrid] = {}

    def levels(self, most: int) -> Iterator[int]:
        for level in LEVELS:
            yield level
            if level >= most or (level > 2 and self.cost(level) > _DEAR_GRID):
                return

    def cost(self, level: int) -> float:
        grid = self.at(level)
        columns = len(grid.u) if self._variances else 0
        return cost_of_grid(
            len(grid.nodes), columns, grid.states.count, int(grid.steps.sum()), len(grid.marks)
        )

    def at(self, level: int) -> ScheduleGrid:
        if level not in self._grids:
            nodes, (marks, cells, fixings) = place_nodes(*self._spots, level), self._times
            first = int(nodes.searchsorted(0.0)) - POINTS // 2
            u, start = variances_at(self._variances, level)
            states = self._states.at(level, self._state_fineness)
            self._grids[level] = ScheduleGrid(nodes, first, u, start, states, marks, level * cells, fixings)
        return self._grids[level]

    def bumped(self, level: int, times: Floats, move: float) -> ScheduleGrid:
        """The grid with the fixings at these `times`, for a `move` of ln(spot).

        The nodes near a barrier follow its moneyness. A barrier that slid over them would make the value
        ripple, once for each of many fixings, and gamma would be mostly ripple.
        """
        grid = self.at(level)
        nodes, marks = grid.nodes, grid.marks.copy()
        marks[grid.fixings >= 0] = times
        marks[grid.fixings < 0] *= times[-1] / grid.marks[-1]
        if move and self._barriers:
            stays = np.ones(len(nodes))
            for centre, width, _ in self._barriers:
                stays *= 1.0 - np.exp(-(((nodes - centre) / max(2.0 * width, 0.5 * abs(centre))) ** 4))
            nodes = nodes - self.turn * move * (1.0 - stays)
        return grid._replace(nodes=nodes, marks=marks)
