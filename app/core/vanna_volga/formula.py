"""The Vanna-Volga price of one knock-out, before any clamp.

    KO = flat KO + p_vanna·(Ω_vega·vega + Ω_vanna·vanna + gap) + p_volga·Ω_volga·volga
    gap = flat KO / flat claim · P(no knock-out | S_T = K) · (claim on the smile − claim by Ω)

This is the paper's equation (eq:VV) with the vega term kept and the gap added; see docs/method.md.
"""

import math
from typing import NamedTuple

from app.core.flat.at_hit import paid_at_hit
from app.core.flat.bridge import survival_given_expiry
from app.core.flat.images import ends_between
from app.core.flat.jet import Jet, scale
from app.core.flat.knock_out import knock_out, log_rarity, log_strike_of
from app.core.flat.passage import first_exit
from app.core.flat.setting import Corridor, Flat, forward_value, only
from app.core.jit.compiled import compiled, inlined
from app.core.jit.elementary import exp_unless_zero
from app.core.jit.lane_records import record_in
from app.core.jit.lanes import WIDTH, Lanes, lane, lane_numbers, spread
from app.core.jit.masks import Mask, any_of, where
from app.core.market.pieces import beyond
from app.core.market.smile import ARBITRAGE_FREE, Smile, binaries_by_formula, has_gap
from app.core.products import Claim
from app.core.vanna_volga.model import SIMPLE, Settings, attenuation_factors

# Whether γ is on the ramp: as it was at the unbumped market, or to be found out.
OFF_RAMP, ON_RAMP, ANY_RAMP = range(3)


class Underlying(NamedTuple):
    """A claim with no barrier, and what all its knock-outs have in common."""

    claim: Claim
    log_strike: Lanes
    log_scale: Lanes
    """Flat values are worked out times exp(log_scale), and brought back by `unscale`."""
    unscale: Lanes
    scaled_flat: Jet
    on_smile: Lanes
    gap: Lanes
    """Per unit of scaled flat value."""


class Adjusted(NamedTuple):
    price: Lanes
    flat: Jet
    gamma: Lanes
    survival: Lanes
    """Under the domestic measure, as is the expected share of the life before a knock-out."""
    exit_time: Lanes
    on_ramp: Mask
    p_vanna: Lanes
    p_volga: Lanes
    vega: Lanes
    """The four amounts that are added to the flat value, before they are attenuated."""
    vanna: Lanes
    volga: Lanes
    gap: Lanes


@compiled
def smile_value(claim: Claim, flat: Flat, smile: Smile, log_strike: Lanes) -> Lanes:
    """A claim with no barrier, on the smile, before any floor."""
    has_strike, moneyness = claim.side != 0.0, log_strike - flat.carry
    in_pieces = has_strike & (smile.kind == ARBITRAGE_FREE)
    asset, cash = spread((1.0, 1.0))
    if any_of(has_strike & ~in_pieces):
        asset, cash = where(has_strike, binaries_by_formula(smile, claim.side, moneyness), (asset, cash))
    if any_of(in_pieces):
        for index in range(WIDTH):
            if lane(in_pieces, index):
                found = beyond(record_in(smile, index), lane(claim.side, index), lane(moneyness, index))
                asset, cash = where(lane_numbers() == index, found, (asset, cash))
    return forward_value(Claim(claim.side, claim.asset * asset, claim.cash * cash, claim.strike), flat)


@inlined
def underlying_of(claim: Claim, flat: Flat, smile: Smile) -> Underlying:
    log_strike = log_strike_of(claim, flat)
    log_scale = log_rarity(claim, flat, log_strike)
    unscale = exp_unless_zero(-log_scale)
    free = ends_between(claim, flat, log_strike, spread(-math.inf), spread(math.inf), log_scale)
    on_smile = smile_value(claim, flat, smile, log_strike)
    cost = smile.omega_vega * free.vega + smile.omega_vanna * free.vanna + smile.omega_volga * free.volga
    gap = (on_smile - unscale * (free.value + cost)) / free.value
    gap = where(has_gap(smile) & (claim.side != 0.0) & (free.value > 1e-200), gap, 0.0)
    return Underlying(claim, log_strike, log_scale, unscale, free, on_smile, gap)


@inlined
def attenuation(corridor: Corridor, flat: Flat, settings: Settings) -> tuple[Lanes, Lanes, Lanes]:
    """γ, the mean over both measures; then the domestic survival probability and first exit time."""
    survival, exit_time = first_exit(corridor, flat, -1.0)
    foreign_survival, foreign_exit_time = first_exit(corridor, flat, 1.0)
    gamma = 0.5 * (exit_time + foreign_exit_time)
    if settings.by_survival:
        waiting = corridor.start / flat.years
        gamma = waiting + (1.0 - waiting) * 0.5 * (survival + foreign_survival)
    return gamma, survival, exit_time


@compiled
def adjusted(
    underlying: Underlying,
    flat: Flat,
    smile: Smile,
    settings: Settings,
    corridor: Corridor,
    at_hit: bool,
    ramp: int,
) -> Adjusted:
    """The knock-out of the underlying claim, or, with `at_hit`, its cash paid at the hit."""
    claim, log_strike, gap = underlying.claim, underlying.log_strike, spread(0.0)
    if at_hit:
        value = paid_at_hit(claim, flat, corridor)
    else:
        value = knock_out(claim, flat, corridor, log_strike, underlying.log_scale)
        with_gap = (underlying.gap != 0.0) & (value.value != 0.0) & (settings.formula != SIMPLE)
        if any_of(with_gap):
            survival = survival_given_expiry(only(with_gap, corridor, flat), flat, log_strike)
            gap = where(with_gap, value.value * underlying.gap * survival, 0.0)
        value = scale(underlying.unscale, value)

    gamma, survival, exit_time = attenuation(corridor, flat, settings)
    on_ramp = where(ramp == ANY_RAMP, (claim.side != 0.0) & (gamma > settings.threshold), ramp == ON_RAMP)
    p_vanna, p_volga = attenuation_factors(settings, gamma, on_ramp)

    if settings.formula == SIMPLE:
        omega = spread(0.0), smile.simple_vanna, smile.simple_volga
    else:
        omega = smile.omega_vega, smile.omega_vanna, smile.omega_volga
    vega, vanna, volga = omega[0] * value.vega, omega[1] * value.vanna, omega[2] * value.volga
    price = value.value + p_vanna * vega + p_vanna * vanna + p_volga * volga + p_vanna * gap
    return Adjusted(
        price, value, gamma, survival, exit_time, on_ramp, p_vanna, p_volga, vega, vanna, volga, gap
    )


@inlined
def knocked_out(
    underlying: Underlying, flat: Flat, smile: Smile, settings: Settings, corridor: Corridor
) -> Adjusted:
    """The knock-out at the market, where γ says whether it is on the ramp."""
    return adjusted(underlying, flat, smile, settings, corridor, False, ANY_RAMP)
