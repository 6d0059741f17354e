"""The value of one schedule of rules: to within a tolerance, and on the same grids under bumps."""

import math
from collections.abc import Callable

import numpy as np

from app.core.diffusion.accuracy import Size
from app.core.diffusion.dynamics import Dynamics
from app.core.diffusion.fitted import FittedModel
from app.core.diffusion.fixings.curves import FixingCurves, Timeline
from app.core.diffusion.fixings.density import ENDED, PAID, roll_through_fixings
from app.core.diffusion.fixings.mesh import ScheduleMesh
from app.core.diffusion.levels import LEVELS, Refined, Values, refine
from app.core.diffusion.meter import charge
from app.core.diffusion.variance import STILL
from app.core.jit.compiled import Floats, Records
from app.core.schedules.rules import Replay, Rule, replay

_NUDGE = 1e-7


def solve(
    mesh: ScheduleMesh,
    level: int,
    dynamics: Dynamics,
    rules: Records,
    state: float,
    times: Floats,
    forwards: Floats,
    move: float,
) -> Floats:
    """[PAID or ENDED, fixing] on one grid. The `forwards` have had a `move` of ln(spot)."""
    charge(mesh.cost(level))
    grid, heston = mesh.bumped(level, times, move), dynamics.heston or STILL
    leverage = dynamics.leverage(level)
    return roll_through_fixings(grid, rules, state, forwards, mesh.turn, dynamics.splines, heston, leverage)


def size_of(rules: Records, spot: float) -> Size:
    last = Rule(*rules[-1].tolist())
    if last.pays_on_state or (last.asset and last.cash):
        return Size(spot * float(np.abs(rules["asset"]).sum()), True)
    at_hit = abs(rules["hit_asset"][0] * spot + rules["hit_cash"][0])
    return Size(abs(last.asset * spot + last.cash) + float(at_hit), False)


class FixedNow:
    """The fixings with no time left before them, which are at spot.

    Under a bump of spot they keep to the branch of their rule that is in force, so no Greek sees a jump.
    """

    def __init__(self, rules: Records, state: float, forwards: Floats) -> None:
        self._rules, self._state, self._forwards = rules, state, forwards
        self.known = self._replay(0.0)

    def _replay(self, move: float) -> Replay:
        return replay(self._rules, (self._forwards * math.exp(move)).tolist(), self._state)

    def _outcome(self, move: float) -> Floats:
        """The state, then each payment."""
        payments, state, _ = self._replay(move) if move else self.known
        count = len(self.known.payments)
        return np.array([state, *payments[:count], *[0.0] * (count - len(payments))])

    def moved(self, move: float) -> Floats:
        """The state, then each payment, with ln(spot) moved."""
        outcome = self._outcome(0.0)
        if not (move and self.known.payments):
            return outcome
        slopes = [(self._outcome(side) - outcome) / math.expm1(side) for side in (_NUDGE, -_NUDGE)]
        return outcome + math.expm1(move) * min(slopes, key=lambda slope: float(np.abs(slope).sum()))


class SolvedRules:
    """One unit of notional. Its tables are [PAID or ENDED, fixing], with discounted payments."""

    depends_on_path, is_american = True, False

    def __init__(
        self, rules: Records, state: float, spot: float, curves: FixingCurves, fitted: FittedModel
    ) -> None:
        self.dynamics, self.size = fitted.dynamics, size_of(rules, spot)
        self._rules, self._spot, self._curves = rules, spot, curves
        times, growths, _ = curves.today
        self._first = first = int(times.searchsorted(0.0, "right"))
        self._now = FixedNow(rules, state, spot * growths[:first])
        _, state, has_ended = self._now.known
        self._mesh = None
        if not (has_ended or self._is_linear()):
            self._mesh = ScheduleMesh(
                rules[first:],
                state,
                times[first:],
                spot * growths[first:],
                curves.turn,
                self.dynamics,
                fitted.model.tolerance,
            )
        self._tables: dict[int, Floats] = {}

    def _is_linear(self) -> bool:
        """Whether it pays a straight line in the fixings, as a forward on an average does. That needs no
        model."""
        rules, last = self._rules, Rule(*self._rules[-1].tolist())
        floor = self._now.known.state if last.pays_on_state else 0.0
        is_watched = rules["lower"].max() > 0.0 or rules["upper"].min() < math.inf
        return last.side > 0.0 and last.strike <= floor and not is_watched

    def _table(self, level: int, dynamics: Dynamics, timeline: Timeline, move: float) -> Floats:
        rules, first, table = self._rules, self._first, np.zeros((2, len(self._rules)))
        state, *payments = self._now.moved(move).tolist()
        table[PAID, : len(payments)] = payments
        times, forwards = timeline.times[first:], self._spot * math.exp(move) * timeline.growths[first:]
        if self._mesh:
            table[:, first:] = solve(self._mesh, level, dynamics, rules[first:], state, times, forwards, move)
        elif self._now.known.has_ended:
            table[ENDED, len(payments) - 1] = 1.0
        else:
            table[PAID, first:] = replay(rules[first:], forwards.tolist(), state).payments
        table[PAID] *= timeline.discounts
        return table

    def table_at(self, level: int) -> Floats:
        if level not in self._tables:
            self._tables[level] = self._table(level, self.dynamics, self._curves.today, 0.0)
        return self._tables[level]

    @property
    def finest(self) -> int:
        return max(self._tables)

    def extra_levels_for_greeks(self) -> int:
        return max(self.dynamics.extra_levels - 1, 0)

    def at(self, level: int) -> float:
        return float(self.table_at(level)[PAID].sum())

    def bumped(self, level: int, dynamics: Dynamics, move: float = 0.0) -> float:
        return float(self._table(level, dynamics, self._curves.under(dynamics.strip), move)[PAID].sum())

    def spot_step(self, level: int) -> float:
        """About one cell, so that ripples from node to node cancel. Extrapolation removes its error."""
        return 0.5 / level * min(self._mesh.first_deviation, 0.2) if self._mesh else 1e-3

    def theta(self, level: int, shrinking: float) -> float:
        """Per calendar year. Shrinking brings the earlier fixings nearer too slowly, and leaves the rates."""
        curves = self._curves
        moment = 1e-4 * float(curves.today.times[self._first]) / max(curves.pace, 1.0)
        later = float(self._table(level, self.dynamics, curves.later(moment), 0.0)[PAID].sum())
        return curves.pace * shrinking / curves.last.years + (later - self.at(level)) / moment

    def refine(
        self,
        solve: Callable[[int], Values],
        least: int,
        most: int,
        is_enough: Callable[[Values, Values], bool],
    ) -> Refined[Values]:
        return refine(
            solve,
            self._mesh.levels(most) if self._mesh else LEVELS[:2],
            least * bool(self._mesh) or 2,
            is_enough,
        )

    def refined(self, sought: float, least: int) -> Refined[Floats]:
        """The table, from grids that are fine enough for the price."""
        return self.refine(
            self.table_at, least, LEVELS[-1], lambda _, errors: abs(errors[PAID].sum()) <= sought
        )
