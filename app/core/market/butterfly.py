"""Smile and broker butterflies, each from the other (the paper's pseudo-algorithms 1 and 2)."""

import math
from typing import NamedTuple

from app.core.jit.compiled import compiled, inlined
from app.core.market.black import black, moneyness_at_delta
from app.core.market.pillars import (
    FITTED,
    NO_BROKER_STRIKE,
    NO_MATCH,
    complete,
    place_pillars,
    set_omega,
)
from app.core.market.smile import (
    ARBITRAGE_FREE,
    ATM,
    CALL_10,
    CALL_25,
    PUT_10,
    PUT_25,
    VANNA_VOLGA,
    Smile,
    as_forward_delta,
    pillar_delta,
    vanilla,
)

_ROUNDING = 5e-16
_ACCEPTED = 1e-13
_SCATTERED = 400
_EVEN_STEPS = (0.7548776662466927, 0.5698402909980532)
"""The plastic number's inverse and its square, whose multiples cover a square evenly."""


class Vols(NamedTuple):
    """One expiry's volatility quotes. The 10-delta ones are 0 where there are none."""

    atm: float
    rr25: float
    bf25: float
    rr10: float
    bf10: float


class Strangle(NamedTuple):
    """The broker's strangle: the moneyness of each leg, and the price of both at one volatility."""

    put: float
    call: float
    price: float


@compiled
def broker_strangle(smile: Smile, put_pillar: int, vol: float) -> Strangle:
    deviation, adjusted = vol * math.sqrt(smile.years), smile.premium_adjusted
    delta = as_forward_delta(pillar_delta(put_pillar), smile, smile.spot_delta)
    put = moneyness_at_delta(-1.0, delta, deviation, adjusted, smile.quantiles[put_pillar])[0]
    call = moneyness_at_delta(1.0, delta, deviation, adjusted, smile.quantiles[put_pillar + 1])[0]
    return Strangle(put, call, black(-1.0, put, deviation) + black(1.0, call, deviation))


@compiled
def _mispricing(smile: Smile, strangle: Strangle) -> float:
    return vanilla(smile, -1.0, strangle.put) + vanilla(smile, 1.0, strangle.call) - strangle.price


@compiled
def smile_quotes(smile: Smile) -> Vols:
    """The smile's own quotes, with smile butterflies."""
    vols = smile.vols
    rr25 = bf25 = rr10 = bf10 = 0.0
    if smile.pillars > CALL_25:
        rr25, bf25 = vols[CALL_25] - vols[PUT_25], 0.5 * (vols[CALL_25] + vols[PUT_25]) - vols[ATM]
    if smile.pillars > CALL_10:
        rr10, bf10 = vols[CALL_10] - vols[PUT_10], 0.5 * (vols[CALL_10] + vols[PUT_10]) - vols[ATM]
    return Vols(vols[ATM], rr25, bf25, rr10, bf10)


@compiled
def _place(smile: Smile, quoted: Vols, bf25: float, bf10: float) -> int:
    vols = smile.vols
    vols[ATM] = quoted.atm
    vols[PUT_25], vols[CALL_25] = quoted.atm + bf25 - 0.5 * quoted.rr25, quoted.atm + bf25 + 0.5 * quoted.rr25
    vols[PUT_10], vols[CALL_10] = quoted.atm + bf10 - 0.5 * quoted.rr10, quoted.atm + bf10 + 0.5 * quoted.rr10
    return place_pillars(smile)


@compiled
def _residuals(
    smile: Smile, quoted: Vols, strangles: tuple[Strangle, Strangle], bf25: float, bf10: float
) -> tuple[float, float]:
    """How far the smile with these butterflies is from the broker's prices; NaN if there is none."""
    if _place(smile, quoted, bf25, bf10) != FITTED:
        return math.nan, math.nan
    if smile.kind == VANNA_VOLGA:
        set_omega(smile)
    wing = _mispricing(smile, strangles[1]) if smile.pillars > CALL_10 else bf10
    return _mispricing(smile, strangles[0]), wing


@compiled
def _match(smile: Smile, quoted: Vols, strangles: tuple[Strangle, Strangle], x: float, y: float) -> bool:
    """Broyden's method on the smile butterflies (x, y), with backtracking.

    It starts from `smile.jacobian`, measures it afresh when it leads nowhere, and leaves the smile
    at the solution.
    """
    f, g = _residuals(smile, quoted, strangles, x, y)
    a, b, c, d = smile.jacobian[0], smile.jacobian[1], smile.jacobian[2], smile.jacobian[3]
    stale = a == 0.0
    for _ in range(80):
        size = abs(f) + abs(g)
        if not size > _ROUNDING:
            break
        if stale:
            h = 1e-6 * quoted.atm
            f_x, g_x = _residuals(smile, quoted, strangles, x + h, y)
            f_y, g_y = _residuals(smile, quoted, strangles, x, y + h)
            a, b, c, d = (f_x - f) / h, (f_y - f) / h, (g_x - g) / h, (g_y - g) / h
        dx, dy = (b * g - d * f) / (a * d - b * c), (c * f - a * g) / (a * d - b * c)
        tries = 20 if stale and size > _ACCEPTED else 1
        next_f, next_g = _residuals(smile, quoted, strangles, x + dx, y + dy)
        while tries > 1 and not abs(next_f) + abs(next_g) < size:
            dx, dy, tries = 0.5 * dx, 0.5 * dy, tries - 1
            next_f, next_g = _residuals(smile, quoted, strangles, x + dx, y + dy)
        if abs(next_f) + abs(next_g) < size:
            if size > 1e-9 * smile.deviation + _ACCEPTED:  # below this, differences are noise
                norm = dx * dx + dy * dy
                miss_f, miss_g = (next_f - f - a * dx - b * dy) / norm, (next_g - g - c * dx - d * dy) / norm
                a, b, c, d = a + miss_f * dx, b + miss_f * dy, c + miss_g * dx, d + miss_g * dy
            x, y, f, g, stale = x + dx, y + dy, next_f, next_g, False
        elif stale or size <= _ACCEPTED:
            _place(smile, quoted, x, y)
            break
        else:
            stale = True
    smile.jacobian[0], smile.jacobian[1], smile.jacobian[2], smile.jacobian[3] = a, b, c, d
    return abs(f) + abs(g) <= _ACCEPTED


@inlined
def _scatter(turns: float, butterfly: float, atm: float) -> float:
    """By the fraction of `turns`, a place in a range that holds 0 and the butterfly with room to spare."""
    return min(butterfly, 0.0) - 0.1 * atm + (turns % 1.0) * (abs(butterfly) + 0.4 * atm)


@compiled
def _search(smile: Smile, quoted: Vols, strangles: tuple[Strangle, Strangle]) -> bool:
    """For a skew so steep that the quoted butterflies are no guide to the smile's."""
    # With no skew the two kinds of butterfly are equal. Follow that solution as the skew grows.
    start, found = quoted, True
    for step in range(1, 17):
        partial = Vols(quoted.atm, quoted.rr25 * step / 16, quoted.bf25, quoted.rr10 * step / 16, quoted.bf10)
        smile.jacobian[0] = 0.0
        found = _match(smile, partial, strangles, start.bf25, start.bf10)
        if not found:
            break
        start = smile_quotes(smile)
    # That branch can end. A skew lowers the broker's butterfly, so look higher.
    for step in range(1, 9):
        if not found:
            smile.jacobian[0] = 0.0
            found = _match(smile, quoted, strangles, quoted.bf25 + 0.05 * step * quoted.atm, quoted.bf10)
    if found or smile.kind != ARBITRAGE_FREE:
        return found
    # Arbitrage can wall the solution off from all those starts. Scatter more, and go on from the best.
    least, best_x, best_y = math.inf, quoted.bf25, quoted.bf10
    for step in range(_SCATTERED):
        x = _scatter(step * _EVEN_STEPS[0], quoted.bf25, quoted.atm)
        y = _scatter(step * _EVEN_STEPS[1], quoted.bf10, quoted.atm) if smile.pillars > CALL_10 else 0.0
        f, g = _residuals(smile, quoted, strangles, x, y)
        if abs(f) + abs(g) < least:
            least, best_x, best_y = abs(f) + abs(g), x, y
    smile.jacobian[0] = 0.0
    return _match(smile, quoted, strangles, best_x, best_y)


@compiled
def fit_quotes(smile: Smile, quoted: Vols, broker: bool, nearby: bool) -> int:
    """Fits a smile whose clock and conventions are set. Returns FITTED, or why it failed.

    With `nearby`, the smile already holds the fit of almost the same quotes, and starts from it.
    """
    smile.broker = broker
    if not nearby:
        smile.jacobian[0] = smile.widths[3] = smile.widths[5] = 0.0  # no earlier pieces, of 3 pillars or 5
        for pillar in range(smile.pillars):
            smile.quantiles[pillar] = math.nan
    if not broker or smile.pillars == 1:
        return _place(smile, quoted, quoted.bf25, quoted.bf10) or complete(smile)
    start = smile_quotes(smile) if nearby else quoted
    if not nearby:
        # Some wild smile may reprice the strangle even of quotes that are plainly mistyped.
        for pillar in range(1, smile.pillars):
            rr, bf = (quoted.rr25, quoted.bf25) if pillar <= CALL_25 else (quoted.rr10, quoted.bf10)
            if quoted.atm + bf + (-0.5 if pillar & 1 else 0.5) * rr <= 0.0:
                return _place(smile, quoted, quoted.bf25, quoted.bf10)
    body = wing = broker_strangle(smile, PUT_25, quoted.atm + quoted.bf25)
    if smile.pillars > CALL_10:
        wing = broker_strangle(smile, PUT_10, quoted.atm + quoted.bf10)
    if math.isnan(body.price + wing.price):
        missing = PUT_25 if math.isnan(body.price) else PUT_10
        return NO_BROKER_STRIKE + missing + (not math.isnan(body.put + wing.put))
    strangles = body, wing
    if _match(smile, quoted, strangles, start.bf25, start.bf10) or _search(smile, quoted, strangles):
        return complete(smile)
    return _place(smile, quoted, quoted.bf25, quoted.bf10) or NO_MATCH


@compiled
def broker_butterfly(smile: Smile, put_pillar: int) -> float:
    """The one volatility, less ATM, at which a strangle costs what the smile says; NaN if none."""
    vol: float = 0.5 * (smile.vols[put_pillar] + smile.vols[put_pillar + 1])
    strangle = broker_strangle(smile, put_pillar, vol)
    slope, excess = -0.5 * math.sqrt(smile.years), _mispricing(smile, strangle)
    accepted = _ACCEPTED * max(strangle.price, 1.0)  # under a huge variance, its put costs many forwards
    for _ in range(60):
        if not abs(excess) > _ROUNDING:
            break
        step = min(max(-excess / slope, -0.25 * vol), 0.25 * vol)
        next_excess = _mispricing(smile, broker_strangle(smile, put_pillar, vol + step))
        if abs(excess) <= accepted and not abs(next_excess) < abs(excess):
            break
        vol, slope, excess = vol + step, (next_excess - excess) / step, next_excess
    return vol - smile.vol if abs(excess) <= accepted else math.nan
