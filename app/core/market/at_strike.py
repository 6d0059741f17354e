"""What the smile says of each trade's own strike."""

import math

from app.core.jit.compiled import Floats, Indices, Records, kernel
from app.core.market.black import forward_delta
from app.core.market.smile import deviation_at


@kernel
def read_strikes(
    smiles: Records, fits: Records, first: int, trades: Records, rows: Indices, turn: float, readings: Floats
) -> None:
    """Fills `readings[rows]` with the volatility at the strike and the vanilla's signed delta, or NaN.

    `smiles` and `fits` start at the book's expiry `first`. `turn` is −1 if the trades are on the inverse
    of the smiles' pair, and otherwise 1.
    """
    for row in rows:
        trade = trades[row]
        smile, fit = smiles[trade.expiry - first, 0], fits[trade.expiry - first]
        readings[row, 0] = readings[row, 1] = math.nan
        if trade.side == 0.0 or fit.fault or smile.years == 0.0:
            continue
        carry = (smile.domestic_rate - smile.foreign_rate) * smile.years
        moneyness = turn * math.log(trade.strike / trade.spot) - carry
        deviation = deviation_at(smile, moneyness)
        delta = forward_delta(turn * trade.side, moneyness, deviation, smile.premium_adjusted)
        readings[row, 0] = deviation / math.sqrt(smile.years)
        readings[row, 1] = trade.side * delta * (smile.foreign_discount if smile.spot_delta else 1.0)
