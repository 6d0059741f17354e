"""The smile's volatility and delta at each trade's strike, whichever model priced it."""

import numpy as np

from app.core.jit.compiled import Floats
from app.core.market.at_strike import read_strikes
from app.core.market.surface import smiles_at
from app.core.risk.pricers import Model
from app.core.risk.valuation import Valuation, blocks
from app.core.vanna_volga.model import VannaVolga


def vols_and_deltas(valuation: Valuation, model: Model) -> Floats:
    """As [trade, 2]. NaN with no option, no time left, or no smile."""
    market, book, smiles, fits = valuation.market, valuation.book, valuation.smiles, valuation.fits
    readings, turn = np.empty((len(book.trades), 2)), -1.0 if market.inverted else 1.0
    are_at_hand = isinstance(model, VannaVolga) and len(smiles) == len(fits)
    for first, expiries, rows in blocks(book):
        if not are_at_hand:
            smiles, fits = smiles_at(market, expiries)
        read_strikes(smiles, fits, first, book.trades, rows, turn, readings)
    return readings
