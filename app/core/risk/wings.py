"""Where the risk in a borrowed risk reversal or butterfly belongs."""

import numpy as np

from app.core.jit.compiled import Floats, Records
from app.core.market.smile import ATM
from app.core.market.surface import Market, smiles_at
from app.core.market.term_structure import (
    BUMP_ATM,
    DIRECTIONS_BY_EXPIRY,
    EARLIER_QUOTE,
    EXPIRY,
    Expiry,
    lenders_of,
)
from app.core.risk.valuation import QUOTE_RISKS


def _wing_slopes(smiles: Records) -> Floats:
    """[direction, pillar]: how each wing's volatility over ATM follows each bump of one expiry's smile."""
    wings = (smiles["vols"] - smiles["vols"][:, ATM, None])[:, 1 : smiles["pillars"][0]]
    bumps = smiles["bump"][1::2, None]
    return np.asarray((wings[1::2] - wings[2::2]) / np.where(bumps == 0.0, np.inf, 2.0 * bumps))


def move_to_lenders(market: Market, by_group: Floats) -> None:
    """A quote with ATM alone keeps the risk in that. The risk in its wings goes to those that lend them.

    It comes in as the risk of moving both lenders at once. That gives the risk in each borrowed pillar,
    and so in each lender by the chain rule.
    """
    alone = [
        index for index, quote in enumerate(market.quotes) if quote.atm_alone and by_group[:, index, 1:].any()
    ]
    if not alone:
        return
    whole = market._replace(quotes=[quote for quote in market.quotes if not quote.atm_alone])
    expiries = np.array([Expiry(*market.quotes[index][:2]) for index in alone], EXPIRY)
    for index, smiles in zip(
        alone, smiles_at(whole, expiries, directions=DIRECTIONS_BY_EXPIRY)[0], strict=True
    ):
        slopes = np.nan_to_num(_wing_slopes(smiles))
        of_both, of_earlier = slopes[: len(QUOTE_RISKS)], slopes[EARLIER_QUOTE:]
        in_pillars = np.linalg.lstsq(of_both[1:], by_group[:, index, 1:].T)[0].T
        lent, to_earlier = by_group[:, index].copy(), in_pillars @ of_earlier.T
        lent[:, BUMP_ATM] = in_pillars @ of_both[BUMP_ATM]
        earlier, later = lenders_of(market.quotes, index)
        by_group[:, index] -= lent
        by_group[:, earlier] += to_earlier
        by_group[:, later] += lent - to_earlier
