"""What trades on a schedule will cost. The unit is that of `diffusion.cost`: about a microsecond."""

import math
from collections.abc import Sequence

from app.core.diffusion.adi import cost_of
from app.core.diffusion.cost import cost_of_fits, has_random_variance
from app.core.diffusion.levels import effort_for
from app.core.diffusion.model import GridModel
from app.core.jit.lanes import WIDTH, padded
from app.core.market.surface import Market
from app.core.schedules.position import Part, SchedulePosition
from app.core.schedules.rules import Rule

_SET_UP = 300
_NODES, _STATES, _EARLY_STEPS = 36, 18, 6
"""Of a typical grid. The nodes and the steps are for each level."""


def cost_of_grid(nodes: int, columns: int, states: int, steps: int, fixings: int) -> float:
    """In the unit of `cost.estimate_cost`. There are no `columns` if the variance is not random."""
    in_fixings = nodes * fixings * padded(states) * (0.012 + states * (0.0004 + 0.00002 * columns))
    if not columns:
        return in_fixings + 0.001 * nodes * steps * padded(states)
    return in_fixings + 0.55 * cost_of(nodes * steps * columns * states)


def _cost_of_part(part: Part, model: GridModel) -> float:
    rule, fixings = Rule(*part.rules[-1].tolist()), len(part.rules)
    states = _STATES if rule.adds_gain or rule.adds_fixing else 1
    if rule.adds_count and rule.target - part.state <= fixings:
        states = round(rule.target - part.state)
    steps = fixings * (2 if math.isfinite(rule.lower) or math.isfinite(rule.upper) else 1) + _EARLY_STEPS
    columns = WIDTH * has_random_variance(model)
    levels = range(1, effort_for(model.tolerance).least_level + 1)
    return _SET_UP + sum(cost_of_grid(n * _NODES, n * columns, states, n * steps, fixings) for n in levels)


def estimate_schedules_cost(
    market: Market,
    positions: Sequence[SchedulePosition],
    model: GridModel,
    *,
    greeks: bool = False,
    by_expiry: bool = False,
) -> int:
    """Of `price_schedules` on these trades, with no fit in the cache."""
    ends = [float(position.fixings["years"][-1]) for position in positions]
    distinct = sorted(set(ends))
    cost, repeats = cost_of_fits(market, distinct, model, greeks, by_expiry)
    repeats_at = dict(zip(distinct, repeats, strict=True))
    for position, years in zip(positions, ends, strict=True):
        cost += repeats_at[years] * sum(_cost_of_part(part, model) for part in position.parts)
    return int(cost)
