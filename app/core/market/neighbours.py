"""The smiles of the two quotes around an expiry, under every bump, and the pillars between them."""

import math

import numpy as np

from app.core.jit.compiled import Floats, Records, compiled, in_place, inlined
from app.core.jit.lane_records import copy_record
from app.core.market.butterfly import Vols, fit_quotes, smile_quotes
from app.core.market.clock import weighted_years
from app.core.market.pillars import (
    FITTED,
    NO_ROOM_TO_BUMP,
    NO_STRIKE,
    set_clock,
)
from app.core.market.rates import rate_slope
from app.core.market.smile import (
    ATM,
    ATM_SPOT,
    POLYNOMIAL,
    SMILE,
    Smile,
    deviation_at,
    moneyness_on_smile,
    pillar_delta,
    pillar_side,
)
from app.core.market.term_structure import (
    BUMP_ATM,
    BUMP_BF10,
    BUMP_BF25,
    BUMP_DOMESTIC_RATE,
    BUMP_FOREIGN_RATE,
    BUMP_RR10,
    BUMP_RR25,
    BUMP_TIME,
    EARLIER_QUOTE,
    Fit,
    Quote,
    Rules,
    bumped_index,
    lenders_of,
)


@inlined
def rate_slopes(rules: Rules, quote: Quote) -> tuple[float, float]:
    domestic = rate_slope(quote.domestic_rate, quote.settlement_years, rules.domestic_days)
    return domestic, rate_slope(quote.foreign_rate, quote.settlement_years, rules.foreign_days)


@compiled
def prepare(
    smile: Smile, rules: Rules, years: float, settlement_years: float, domestic: float, foreign: float
) -> None:
    """Puts the quoted rates on the volatility clock, and sets the conventions."""
    ratio = settlement_years / years if years > 0.0 else 0.0
    set_clock(smile, years, domestic * ratio, foreign * ratio)
    smile.kind, smile.atm_kind = POLYNOMIAL if rules.flat else rules.smile_kind, rules.atm_kind
    smile.spot_delta, smile.premium_adjusted = years <= rules.spot_delta_until, rules.premium_adjusted


@inlined
def bumped(value: float, target: int, direction: int, bump: float) -> float:
    return value + bump if target == direction else value


@compiled
def _prepare_quote(smile: Smile, rules: Rules, quote: Quote, direction: int, bump: float) -> None:
    domestic_slope, foreign_slope = rate_slopes(rules, quote)
    domestic = bumped(quote.domestic_rate, BUMP_DOMESTIC_RATE, direction, bump * domestic_slope)
    foreign = bumped(quote.foreign_rate, BUMP_FOREIGN_RATE, direction, bump * foreign_slope)
    prepare(smile, rules, quote.years, quote.settlement_years, domestic, foreign)


@compiled
def _fit_quote(smile: Smile, rules: Rules, quote: Quote, direction: int, bump: float) -> int:
    """Fits one quoted expiry. For a bump, `smile` comes in holding the unbumped fit."""
    _prepare_quote(smile, rules, quote, direction, bump)
    if bump != 0.0 and direction == BUMP_DOMESTIC_RATE and smile.atm_kind != ATM_SPOT:
        return FITTED  # in moneyness, nothing else depends on that rate
    smile.pillars = 1 if rules.flat else 5 if quote.has_10_delta else 3
    quoted = Vols(
        bumped(quote.atm, BUMP_ATM, direction, bump),
        bumped(quote.rr25, BUMP_RR25, direction, bump),
        bumped(quote.bf25, BUMP_BF25, direction, bump),
        bumped(quote.rr10, BUMP_RR10, direction, bump) if quote.has_10_delta else 0.0,
        bumped(quote.bf10, BUMP_BF10, direction, bump) if quote.has_10_delta else 0.0,
    )
    return fit_quotes(smile, quoted, rules.broker, bump != 0.0)


@compiled
def _read_pillar(neighbour: Smile, pillar: int, spot_delta: bool) -> float:
    """A neighbour's volatility at a pillar, read under the given delta convention."""
    if pillar == ATM or (pillar < neighbour.pillars and spot_delta == neighbour.spot_delta):
        return float(neighbour.vols[pillar])
    moneyness = moneyness_on_smile(neighbour, pillar_side(pillar), pillar_delta(pillar), spot_delta)
    return deviation_at(neighbour, moneyness) / math.sqrt(neighbour.years)


@in_place
def interpolate(smile: Smile, earlier: Smile, later: Smile, clock: Floats) -> tuple[int, bool]:
    """Sets the pillars' volatilities. Returns the fault, and whether any one's total variance falls."""
    smile.pillars, falls = max(earlier.pillars, later.pillars), False
    for pillar in range(later.pillars, smile.pillars):
        smile.quantiles[pillar] = earlier.quantiles[pillar]
    time, end = weighted_years(clock, smile.years), weighted_years(clock, later.years)
    since = weighted_years(clock, earlier.years)
    for pillar in range(smile.pillars):
        vol = _read_pillar(later, pillar, smile.spot_delta)
        if earlier.years < later.years:
            start = _read_pillar(earlier, pillar, smile.spot_delta) ** 2 * earlier.years
            growth = vol * vol * later.years - start
            falls |= growth < -1e-12 * start
            vol = math.sqrt((start + (time - since) / (end - since) * growth) / smile.years)
        elif smile.years < later.years:
            vol *= math.sqrt((time / smile.years) / (end / later.years))
        if math.isnan(vol):
            return NO_STRIKE + pillar, falls
        smile.vols[pillar] = vol
    # The later smile's Jacobian is a head start for this one's fits, once its vegas are scaled to this life.
    for entry in range(later.pillars - 1):
        smile.jacobian[entry] = later.jacobian[entry] * math.sqrt(smile.years / later.years)
    return FITTED, falls


@compiled
def _bump_size(rules: Rules, earlier: Quote, later: Quote, direction: int) -> float:
    """Small against the volatility, and 0 where the bump would move nothing."""
    if direction >= EARLIER_QUOTE:
        if earlier.years == later.years:
            return 0.0
        direction -= EARLIER_QUOTE
    if direction == BUMP_TIME or (rules.flat and BUMP_RR25 <= direction <= BUMP_BF10):
        return 0.0
    if BUMP_RR10 <= direction <= BUMP_BF10 and not (earlier.has_10_delta or later.has_10_delta):
        return 0.0
    # Volga is a second difference, so it needs the longer step. Under a strong carry the price
    # changes shape faster with the rates than with the volatility.
    return (5e-4 if direction == BUMP_ATM else 2e-5) * min(earlier.atm, later.atm)


@compiled
def mirror(smile: Smile, bumped_up: Smile) -> None:
    """Moves a copy of the unbumped smile to where the bump down will land, to first order."""
    for pillar in range(smile.pillars):
        smile.vols[pillar] += smile.vols[pillar] - bumped_up.vols[pillar]
        smile.quantiles[pillar] += smile.quantiles[pillar] - bumped_up.quantiles[pillar]


@compiled
def _fit_whole(smiles: Records, rules: Rules, quote: Quote, bumps: Floats, moved: int) -> int:
    """Fits a quote under each of the `bumps`, of which only the first `moved` touch it."""
    for index in range(len(smiles)):
        copy_record(smiles[index], smiles[0])
        smile = smiles[index]
        smile.bump = bumps[index]
        if index == 0 or (smile.bump != 0.0 and index < moved):
            if index and index % 2 == 0:
                mirror(smile, smiles[index - 1])
            fault = _fit_quote(smile, rules, quote, (index - 1) // 2 % EARLIER_QUOTE, smile.bump)
            if fault:
                return NO_ROOM_TO_BUMP if index else fault
    return FITTED


@compiled
def _fit_atm_alone(
    smiles: Records, rules: Rules, quotes: Records, source: int, clock: Floats, bumps: Floats, moved: int
) -> tuple[int, int]:
    """As `_fit_whole`, with the lenders' risk reversals and smile butterflies. Names the quote at fault."""
    lenders, quote = np.empty((2, len(smiles)), SMILE), quotes[source]
    for row, lender in enumerate(lenders_of(quotes, source)):
        fault = _fit_whole(lenders[row], rules, quotes[lender], bumps, moved)
        if fault:
            return fault, lender
    copy_record(smiles[0], lenders[1, 0])
    for index in range(len(smiles)):
        copy_record(smiles[index], smiles[0])
        smile, direction = smiles[index], (index - 1) // 2 % EARLIER_QUOTE
        smile.bump = bumps[index]
        if index == 0 or (smile.bump != 0.0 and index < moved):
            _prepare_quote(smile, rules, quote, direction, smile.bump)
            fault = interpolate(smile, lenders[0, index], lenders[1, index], clock)[0]
            _, rr25, bf25, rr10, bf10 = smile_quotes(smile)
            vols = Vols(bumped(quote.atm, BUMP_ATM, direction, smile.bump), rr25, bf25, rr10, bf10)
            fault = fault or fit_quotes(smile, vols, False, index > 0)
            if fault:
                return NO_ROOM_TO_BUMP if index else fault, source
    return FITTED, source


@compiled
def fit_neighbours(
    neighbours: Records, rules: Rules, quotes: Records, clock: Floats, fit: Fit, has_earlier: bool
) -> tuple[int, int]:
    """Fits both neighbours under each bump. Returns the fault, and the quote that has it.

    With `has_earlier`, the earlier quote's fit comes in where the later one's belongs. That can be so only
    without bumps, whose sizes depend on both quotes.
    """
    bumps = np.zeros(neighbours.shape[1])
    for index in range(1, len(bumps)):
        size = _bump_size(rules, quotes[fit.earlier], quotes[fit.later], (index - 1) // 2)
        bumps[index] = -pillar_side(index) * size
    for row in range(1 if fit.later == fit.earlier else 2):
        source, moved = fit.later if row else fit.earlier, bumped_index(EARLIER_QUOTE) if row else len(bumps)
        if has_earlier and row == 0:
            copy_record(neighbours[0, 0], neighbours[1, 0])
            continue
        if quotes[source].atm_alone and not rules.flat:
            fault, source = _fit_atm_alone(neighbours[row], rules, quotes, source, clock, bumps, moved)
        else:
            fault = _fit_whole(neighbours[row], rules, quotes[source], bumps, moved)
        if fault:
            return fault, source
    if fit.later == fit.earlier:
        for index in range(len(bumps)):
            copy_record(neighbours[1, index], neighbours[0, index])
    return FITTED, -1
