"""Black's formula and the four deltas, undiscounted, per unit of forward.

`moneyness` is ln(strike / forward), `deviation` is σ·√T, and `side` is +1 for a call, −1 for a put.
"""

import math

from app.core.jit.compiled import compiled
from app.core.jit.normal import PEAK, cdf, mills, pdf, weighted_cdf


@compiled
def black(side: float, moneyness: float, deviation: float) -> float:
    d2 = -moneyness / deviation - 0.5 * deviation
    density = pdf(d2 + deviation)  # which is also the strike times φ(d₂)
    strike = math.exp(moneyness) if side * d2 > 0.0 else 0.0  # out of the money, it is not needed
    return side * (
        weighted_cdf(side * (d2 + deviation), 1.0, density) - weighted_cdf(side * d2, strike, density)
    )


@compiled
def forward_delta(side: float, moneyness: float, deviation: float, premium_adjusted: bool) -> float:
    """Unsigned. Times the foreign discount factor, it is the spot delta."""
    d2 = -moneyness / deviation - 0.5 * deviation
    return math.exp(moneyness) * cdf(side * d2) if premium_adjusted else cdf(side * (d2 + deviation))


@compiled
def moneyness_at_delta(
    side: float, delta: float, deviation: float, premium_adjusted: bool, guess: float
) -> tuple[float, float]:
    """Inverts `forward_delta`; NaN where no strike has that delta.

    ln(delta) is concave in y = side·d, so Newton's method, started where it rises, cannot miss the
    root on that branch. For a premium-adjusted call this is the root to the right of the peak.
    The second result is y, which serves as the `guess` for a nearby problem; NaN is no guess.
    """
    if delta >= 1.0 and (side > 0.0 or not premium_adjusted):
        return math.nan, math.nan
    tilt = side * deviation if premium_adjusted else 0.0
    y = guess if guess < -tilt else min(0.6 * math.log(delta / (1.0 - min(delta, 0.9))), -tilt)
    for _ in range(100):
        if y < 0.0:
            ratio = mills(-y)
            log_excess = math.log(PEAK * ratio / delta) - 0.5 * y * y
        else:
            ratio, log_excess = cdf(y) / pdf(y), math.log(cdf(y) / delta)
        if not ratio * tilt < 1.0:
            break
        step = (tilt * (y + 0.5 * tilt) - log_excess) * ratio / (1.0 - ratio * tilt)
        y += step
        if abs(step) < 1e-8:
            return deviation * (-side * y + (-0.5 if premium_adjusted else 0.5) * deviation), y
    return math.nan, math.nan


@compiled
def implied_deviation(moneyness: float, price: float, guess: float) -> float:
    """σ·√T from the out-of-the-money option's price; NaN where no volatility gives that price."""
    side = 1.0 if moneyness > 0.0 else -1.0
    if not 1e-290 < price < min(1.0, math.exp(moneyness)):
        return math.nan
    low, high, deviation = 0.0, math.inf, guess
    for _ in range(200):
        value = black(side, moneyness, deviation)
        if value < price:
            low = deviation
        else:
            high = deviation
        step = math.log(price / value) * value / pdf(0.5 * deviation - moneyness / deviation)
        if abs(step) < 1e-9 * deviation:
            return deviation + step
        deviation += step
        if not low < deviation < high:
            deviation = min(2.0 * low, high) if high == math.inf else 0.5 * (low + high)
    return deviation
