"""What a request will cost, before any of it is done. The unit is about a microsecond of one core.

The figures are for smiles of ordinary steepness. One that needs the finest grids takes ten times more.
"""

import math
from bisect import bisect_left

from app.core.diffusion.bumps import QUOTE_DIRECTIONS
from app.core.diffusion.heston_fit import SLICE_COST
from app.core.diffusion.levels import effort_for
from app.core.diffusion.mesh import MAX_DRIFT
from app.core.diffusion.model import Diffusion, Heston, LocalStochasticVol, needs_smile
from app.core.diffusion.simulation import PATH_STEP, STEPS
from app.core.jit.compiled import Records
from app.core.market.surface import Market
from app.core.products import KIKO

_GRID_1D, _GRID_2D = {2: 200, 3: 300, 4: 600}, {2: 250, 3: 700, 4: 1800}
"""By the least level. The leverage costs two grids."""
_LOCAL_SLICE, _CLAIM = 40, 30
_BUMPED_FITS, _BUMPED_GRIDS = 9, 13
_REPORTED_SLICE = 2000
"""Not time: a slice's residuals take 3 kB until the reply is sent, and the limit must bound that too."""
_KEPT_SLICE = 800
"""Likewise for the pillars of a bumped strip."""
_TERMS = ["expiry", "product", "lower", "upper", "start", "end", "rebate"]


def estimate_cost(
    market: Market,
    expiries: Records,
    trades: Records,
    model: Diffusion,
    *,
    greeks: bool = False,
    by_expiry: bool = False,
) -> int:
    """Of `price_legs` on these trades, with every expiry to fit and no fit in the cache."""
    least, _, fineness = effort_for(model.tolerance)
    is_heston = isinstance(model, Heston)
    is_hybrid = isinstance(model, LocalStochasticVol) and model.mixing != 0.0
    grid = (_GRID_2D if is_heston or is_hybrid else _GRID_1D)[least]
    local_slice = 0 if is_heston else _LOCAL_SLICE * fineness**2
    heston_slice = SLICE_COST if is_hybrid or (is_heston and needs_smile(model)) else 0
    paths = model.paths if isinstance(model, Heston) and model.method == "simulation" else 0

    quoted, cost = [quote.years for quote in market.quotes], 0.0
    grids, repeats = [], []
    for years in expiries["years"].tolist():
        earlier = bisect_left(quoted, years)
        more = QUOTE_DIRECTIONS * earlier if by_expiry else 0
        fit = (earlier + 1) * heston_slice + local_slice + 2 * grid * is_hybrid
        cost += (earlier + 1) * _REPORTED_SLICE + fit * (1 + more + _BUMPED_FITS * (greeks or by_expiry))
        # A forward that travels far takes more nodes and more steps.
        quote = market.quotes[min(earlier, len(quoted) - 1)]
        drift = abs(quote.domestic_rate - quote.foreign_rate) / quote.atm * math.sqrt(years)
        grids.append(grid * max(0.7 * min(drift, MAX_DRIFT), 1.0) ** 2)
        repeats.append(1 + more + _BUMPED_GRIDS * (greeks or by_expiry))
    if by_expiry and len(expiries):
        # Each quote's bumps have all the slices, and fit those after it again. Expiries share most of that.
        earlier = bisect_left(quoted, expiries["years"].max())
        cost += QUOTE_DIRECTIONS * earlier**2 * (local_slice + _KEPT_SLICE) / 2
    for expiry, product, lower, upper, start, end, rebate in trades[_TERMS].tolist():
        cost += _CLAIM * repeats[expiry]
        if lower > 0.0 or upper < math.inf:
            legs = 1 + (product == KIKO) + (rebate != 0.0)
            periods = 1.0 + 0.5 * (start > 0.0) + 0.5 * (end < math.inf)
            cost += legs * (periods * grids[expiry] * repeats[expiry] + paths * STEPS * PATH_STEP)
    return int(cost)
