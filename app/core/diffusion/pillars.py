"""Pillars as prices, and a model's prices as errors in volatility.

Prices are those of out-of-the-money options, undiscounted and per unit of forward.
"""

import math

import numpy as np

from app.core.jit.compiled import Floats, compiled, kernel
from app.core.jit.normal import pdf
from app.core.market.black import black, implied_deviation


@compiled
def out_of_the_money(moneyness: float, deviation: float) -> float:
    return black(1.0 if moneyness > 0.0 else -1.0, moneyness, deviation)


@compiled
def vega(moneyness: float, deviation: float) -> float:
    """The price's slope in σ·√T."""
    return pdf(0.5 * deviation - moneyness / deviation)


@compiled
def deviation_of(moneyness: float, price: float, guess: float) -> float:
    """σ·√T, or 0 for a price with no time value."""
    implied = implied_deviation(moneyness, price, guess)
    return 0.0 if math.isnan(implied) else implied


@kernel
def vol_residuals(years: float, vols: Floats, moneyness: Floats, prices: Floats) -> Floats:
    """Implied minus quoted volatilities."""
    residuals, root = np.empty(len(vols)), math.sqrt(years)
    for index in range(len(vols)):
        implied = deviation_of(moneyness[index], prices[index], vols[index] * root)
        residuals[index] = implied / root - vols[index]
    return residuals
