"""From pillar volatilities to a smile: their strikes, the curve through them, and Ω."""

import math

from app.core.jit.compiled import compiled
from app.core.jit.normal import pdf
from app.core.market.black import black, moneyness_at_delta
from app.core.market.piece_fit import fit_pieces
from app.core.market.smile import (
    ARBITRAGE_FREE,
    ATM,
    ATM_FORWARD,
    ATM_SPOT,
    CALL_25,
    POLYNOMIAL,
    PUT_25,
    Smile,
    as_forward_delta,
    log_vol_ratio,
    pillar_delta,
    pillar_side,
    squash,
)

# Why a fit failed. The first three add the pillar's index.
FITTED, NEGATIVE_VOL, NO_STRIKE, NO_BROKER_STRIKE, NO_MATCH, UNSTABLE, NO_ROOM_TO_BUMP = range(0, 56, 8)
WRONG_KIND = 56
"""The kind of smile that was asked for does not fit, but `arbitrage_free` does."""
ARBITRAGE = 64
"""Adds a bit for each of the pillars that admit it."""

_MAX_LOG_VOL_RATIO = 7.0


@compiled
def set_clock(smile: Smile, years: float, domestic_rate: float, foreign_rate: float) -> None:
    smile.years, smile.domestic_rate, smile.foreign_rate = years, domestic_rate, foreign_rate
    smile.domestic_discount = math.exp(-domestic_rate * years)
    smile.foreign_discount = math.exp(-foreign_rate * years)


@compiled
def _lay_polynomial(smile: Smile) -> None:
    smile.nodes[ATM], smile.coefficients[ATM] = squash(smile, smile.moneyness[ATM])[0], 0.0
    for pillar in range(1, smile.pillars):
        u, difference = squash(smile, smile.moneyness[pillar])[0], math.log(smile.vols[pillar] / smile.vol)
        for earlier in range(pillar):
            if difference != 0.0 or smile.coefficients[earlier] != 0.0:
                difference = (difference - smile.coefficients[earlier]) / (u - smile.nodes[earlier])
        smile.nodes[pillar], smile.coefficients[pillar] = u, difference


@compiled
def place_pillars(smile: Smile) -> int:
    """Solves each pillar's strike at its own volatility, and lays the curve through them."""
    root = math.sqrt(smile.years)
    smile.vol = smile.vols[ATM]
    smile.deviation = smile.vol * root
    if smile.atm_kind == ATM_SPOT:
        smile.moneyness[ATM] = (smile.foreign_rate - smile.domestic_rate) * smile.years
    elif smile.atm_kind == ATM_FORWARD:
        smile.moneyness[ATM] = 0.0
    else:
        smile.moneyness[ATM] = (-0.5 if smile.premium_adjusted else 0.5) * smile.deviation**2
    for pillar in range(1, smile.pillars):
        vol = smile.vols[pillar]
        if not vol > 0.0:
            return NEGATIVE_VOL + pillar
        delta = as_forward_delta(pillar_delta(pillar), smile, smile.spot_delta)
        moneyness, smile.quantiles[pillar] = moneyness_at_delta(
            pillar_side(pillar), delta, vol * root, smile.premium_adjusted, smile.quantiles[pillar]
        )
        if math.isnan(moneyness):
            return NO_STRIKE + pillar
        smile.moneyness[pillar] = moneyness
    if smile.kind == ARBITRAGE_FREE:
        offenders = fit_pieces(smile)
        return ARBITRAGE + offenders if offenders else FITTED
    _lay_polynomial(smile)
    return FITTED


@compiled
def flat_greeks(smile: Smile, pillar: int) -> tuple[float, float, float]:
    """σ·vega, σ·S·vanna and σ²·volga of the vanilla at a pillar, at the ATM volatility."""
    d2 = -smile.moneyness[pillar] / smile.deviation - 0.5 * smile.deviation
    d1 = d2 + smile.deviation
    vega = pdf(d1) * smile.deviation
    return vega, -vega * d2 / smile.deviation, vega * d1 * d2


@compiled
def _smile_cost(smile: Smile, pillar: int) -> float:
    if smile.vols[pillar] == smile.vol:
        return 0.0
    moneyness: float = smile.moneyness[pillar]
    side = 1.0 if moneyness > 0.0 else -1.0
    own = black(side, moneyness, smile.vols[pillar] * math.sqrt(smile.years))
    return own - black(side, moneyness, smile.deviation)


@compiled
def set_omega(smile: Smile) -> None:
    """Solves Ω · Greeks = smile cost at the ATM and 25-delta pillars (the paper's §4.1).

    Divided by vega, the left side is a parabola in d₂, so this is interpolation through three points.
    """
    smile.omega_vega = smile.omega_vanna = smile.omega_volga = 0.0
    smile.simple_vanna = smile.simple_volga = 0.0
    if smile.pillars == 1:
        return
    put_cost, call_cost = _smile_cost(smile, PUT_25), _smile_cost(smile, CALL_25)
    if put_cost == 0.0 and call_cost == 0.0:
        return
    put_vega, put_vanna, put_volga = flat_greeks(smile, PUT_25)
    call_vega, call_vanna, call_volga = flat_greeks(smile, CALL_25)
    deviation = smile.deviation
    to_put = (smile.moneyness[ATM] - smile.moneyness[PUT_25]) / deviation
    to_call = (smile.moneyness[ATM] - smile.moneyness[CALL_25]) / deviation
    put_slope, call_slope = put_cost / (put_vega * to_put), call_cost / (call_vega * to_call)
    curvature = (put_slope - call_slope) / (to_put - to_call)
    slope = put_slope - curvature * to_put
    atm_d2 = -(smile.moneyness[ATM] + 0.5 * deviation**2) / deviation
    smile.omega_volga = curvature
    smile.omega_vanna = deviation * (curvature * (deviation + 2.0 * atm_d2) - slope)
    smile.omega_vega = atm_d2 * (curvature * atm_d2 - slope)
    butterfly_volga = put_volga + call_volga - 2.0 * flat_greeks(smile, ATM)[2]
    smile.simple_vanna = (call_cost - put_cost) / (call_vanna - put_vanna)
    smile.simple_volga = (call_cost + put_cost) / butterfly_volga


@compiled
def omega(smile: Smile, spot: float) -> tuple[float, float, float]:
    """Ω in the paper's units: Ccy2 per unit of plain vega, vanna and volga."""
    return (
        smile.omega_vega * smile.vol,
        smile.omega_vanna * smile.vol * spot,
        smile.omega_volga * smile.vol**2,
    )


@compiled
def complete(smile: Smile) -> int:
    """Adds Ω to placed pillars, and refuses a smile that runs away between or beyond them."""
    set_omega(smile)
    if not math.isfinite(smile.omega_vega + smile.omega_vanna + smile.omega_volga):
        return UNSTABLE
    if smile.kind == ARBITRAGE_FREE and smile.bump == 0.0:
        _lay_polynomial(smile)  # the estimate of model risk reads it
    if smile.kind == POLYNOMIAL:
        for step in range(-4, 5):
            if not log_vol_ratio(smile, 0.25 * step)[0] < _MAX_LOG_VOL_RATIO:
                return UNSTABLE
    return FITTED


@compiled
def in_order(smile: Smile) -> bool:
    """Whether strikes rise from the 10-delta put through ATM to the 10-delta call."""
    for pillar in range(1, smile.pillars):
        inner = max(pillar - 2, ATM)
        if pillar_side(pillar) * (smile.moneyness[pillar] - smile.moneyness[inner]) <= 0.0:
            return False
    return True
