"""What a request will cost, before any of it is done. The unit is about a microsecond of one core.

The figures are for smiles of ordinary steepness. One that needs the finest grids takes ten times more.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence

from app.core.diffusion.bumps import QUOTE_DIRECTIONS
from app.core.diffusion.heston_fit import SLICE_COST
from app.core.diffusion.levels import effort_for
from app.core.diffusion.mesh import MAX_DRIFT
from app.core.diffusion.model import AtmVol, GridModel, Heston, LocalStochasticVol, needs_smile
from app.core.diffusion.simulation import PATH_STEP, STEPS
from app.core.jit.compiled import Records
from app.core.market.surface import Market
from app.core.products import KIKO

_GRID_1D, _GRID_2D = {2: 200, 3: 300, 4: 600}, {2: 250, 3: 700, 4: 1800}
"""By the least level. The leverage costs two grids."""
_LOCAL_SLICE, _CLAIM = 40, 30
_AMERICAN_GRIDS = 10
"""An American trade costs as much as this many barriers."""
_BUMPED_FITS, _BUMPED_GRIDS = 9, 13
_REPORTED_SLICE = 2000
"""Not time: a slice's residuals take 3 kB until the reply is sent, and the limit must bound that too."""
_KEPT_SLICE = 800
"""Likewise for the pillars of a bumped strip."""
_TERMS = ["expiry", "product", "lower", "upper", "start", "end", "rebate"]


def has_random_variance(model: GridModel) -> bool:
    return isinstance(model, Heston) or (isinstance(model, LocalStochasticVol) and model.mixing != 0.0)


def _grid_cost(model: GridModel) -> int:
    return (_GRID_2D if has_random_variance(model) else _GRID_1D)[effort_for(model.tolerance).least_level]


def cost_of_fits(
    market: Market, expiries: Sequence[float], model: GridModel, greeks: bool, by_expiry: bool
) -> tuple[float, list[int]]:
    """Of fitting the model for these years to expiry. It also says how often each one's trades are solved."""
    is_hybrid = has_random_variance(model) and not isinstance(model, Heston)
    local_slice = (
        0 if isinstance(model, Heston | AtmVol) else _LOCAL_SLICE * effort_for(model.tolerance).fineness ** 2
    )
    heston_slice = SLICE_COST if has_random_variance(model) and needs_smile(model) else 0
    quoted, cost, repeats = [quote.years for quote in market.quotes], 0.0, []
    for years in expiries:
        earlier = bisect_left(quoted, years)
        more = QUOTE_DIRECTIONS * earlier if by_expiry else 0
        fit = (earlier + 1) * heston_slice + local_slice + 2 * _grid_cost(model) * is_hybrid
        cost += (earlier + 1) * _REPORTED_SLICE + fit * (1 + more + _BUMPED_FITS * (greeks or by_expiry))
        repeats.append(1 + more + _BUMPED_GRIDS * (greeks or by_expiry))
    if by_expiry and expiries:
        # Each quote's bumps have all the slices, and fit those after it again. Expiries share most of that.
        earlier = bisect_left(quoted, max(expiries))
        cost += QUOTE_DIRECTIONS * earlier**2 * (local_slice + _KEPT_SLICE) / 2
    return cost, repeats


def estimate_cost(
    market: Market,
    expiries: Records,
    trades: Records,
    model: GridModel,
    *,
    greeks: bool = False,
    by_expiry: bool = False,
) -> int:
    """Of `price_legs` on these trades, with every expiry to fit and no fit in the cache."""
    paths = model.paths if isinstance(model, Heston) and model.method == "simulation" else 0
    cost, repeats = cost_of_fits(market, expiries["years"].tolist(), model, greeks, by_expiry)
    quoted, grids = [quote.years for quote in market.quotes], []
    for years in expiries["years"].tolist():
        # A forward that travels far takes more nodes and more steps.
        quote = market.quotes[min(bisect_left(quoted, years), len(quoted) - 1)]
        drift = abs(quote.domestic_rate - quote.foreign_rate) / quote.atm * math.sqrt(years)
        grids.append(_grid_cost(model) * max(0.7 * min(drift, MAX_DRIFT), 1.0) ** 2)
    for expiry, product, lower, upper, start, end, rebate in trades[_TERMS].tolist():
        cost += _CLAIM * repeats[expiry]
        if lower > 0.0 or upper < math.inf:
            legs = 1 + (product == KIKO) + (rebate != 0.0)
            periods = 1.0 + 0.5 * (start > 0.0) + 0.5 * (end < math.inf)
            cost += legs * (periods * grids[expiry] * repeats[expiry] + paths * STEPS * PATH_STEP)
    return int(cost)


def estimate_american_cost(
    market: Market, expiries: Sequence[float], model: GridModel, greeks: bool, by_expiry: bool
) -> float:
    """Of American trades with these years to expiry, one for each."""
    distinct = sorted(set(expiries))
    cost, repeats = cost_of_fits(market, distinct, model, greeks, by_expiry)
    repeats_at = dict(zip(distinct, repeats, strict=True))
    return cost + _AMERICAN_GRIDS * _grid_cost(model) * sum(repeats_at[years] for years in expiries)
