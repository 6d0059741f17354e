"""What a reply must say about the smile that it used."""

import math
from functools import lru_cache

import numpy as np

from app.core.market.surface import Market, fit_error, smiles_at
from app.core.market.term_structure import EXPIRY, Expiry, Fit
from app.schemas.fields import notice
from app.service.replies.market import forward_of
from app.service.requests.market import MarketData

SMILE_REPLACED = notice(
    "smile_replaced",
    "The polynomial smile does not fit the quotes at this expiry, so arbitrage_free was used. Check the "
    "quotes. If they are right, set smile to arbitrage_free, so that it stays as they move.",
)


def negative_density(forward: float, fit: Fit) -> list[tuple[float, float]]:
    """The ranges of strikes."""
    ends = [forward * math.exp(min(end, 100.0)) for end in fit.negative_ends[: 2 * fit.negative_ranges]]
    return list(zip(ends[::2], ends[1::2], strict=True))


@lru_cache(maxsize=256)
def _remedy(market: Market, expiry: Expiry) -> str:
    """Tried before it is given."""
    (fit,) = smiles_at(market, np.array([expiry], EXPIRY))[1]
    if fit["fault"]:
        return f"No other smile mends it. {fit_error(market, fit).message}"
    return "Set smile to arbitrage_free, which fits these quotes with a positive density."


def smile_arbitrage(market: MarketData, expiry: Expiry, fit: Fit) -> dict[str, str]:
    ranges = negative_density(forward_of(market.core.spot, expiry, fit), fit)
    strikes = " and ".join(f"from {low:.5g} to {high:.5g}" for low, high in ranges)
    # A smile does not depend on spot, so the cells of a ladder share one trial.
    remedy = _remedy(market.core.at_any_spot()._replace(smile="arbitrage_free"), expiry)
    message = (
        f"The smile implies a negative density for strikes {strikes}. That is an arbitrage, and it "
        f"distorts prices at other strikes too. {remedy}"
    )
    return notice("smile_arbitrage", message)
