"""Smiles at any expiry, under every bump that the Greeks need.

Between quoted expiries each pillar's total variance is linear in weighted time, and each log discount
factor in time. Beyond the ends, volatilities and rates are flat. Only an expiry's neighbours are fitted.
"""

from typing import NamedTuple

import numpy as np

from app.core.jit.compiled import Floats, Records, compiled, in_place, kernel
from app.core.jit.lane_records import copy_record
from app.core.market.arbitrage import find_negative_density
from app.core.market.butterfly import broker_butterfly
from app.core.market.clock import weighted_years
from app.core.market.nearer import bump_time, expiry_after, hold_quote
from app.core.market.neighbours import bumped, fit_neighbours, interpolate, prepare, rate_slopes
from app.core.market.pillars import (
    FITTED,
    NO_ROOM_TO_BUMP,
    complete,
    in_order,
    place_pillars,
)
from app.core.market.smile import (
    ATM_SPOT,
    CALL_10,
    PUT_10,
    PUT_25,
    SMILE,
    Smile,
)
from app.core.market.term_structure import (
    BUMP_DOMESTIC_RATE,
    BUMP_FOREIGN_RATE,
    FIT,
    MAX_CURVE_KNOTS,
    QUOTE,
    SAME_EXPIRY,
    Expiry,
    Fit,
    Quote,
    Rules,
)


@in_place
def locate(rules: Rules, quotes: Records, expiry: Expiry, fit: Fit) -> None:
    """Finds the expiry's neighbours, and its rates."""
    last, later = len(quotes) - 1, 0
    while later < last and quotes[later].years < expiry.years - SAME_EXPIRY:
        later += 1
    beyond = quotes[later].years - expiry.years
    fit.earlier, fit.later = later - 1 if later > 0 and beyond > SAME_EXPIRY else later, later
    fit.extrapolated = fit.earlier == later and abs(beyond) > SAME_EXPIRY and expiry.years > 0.0
    fit.falling_variance = 0
    for index in range(1, min(later + 1, last) + 1):
        before, after = quotes[index - 1], quotes[index]
        if after.atm**2 * after.years < before.atm**2 * before.years * (1.0 - 1e-12):
            fit.falling_variance = index

    time, later = expiry.settlement_years, 0
    while later < last and quotes[later].settlement_years < time:
        later += 1
    before, after = quotes[max(later - 1, 0)], quotes[later]
    share = 1.0  # of the later quote's rate
    if before.settlement_years < time < after.settlement_years:
        share = (time - before.settlement_years) / (after.settlement_years - before.settlement_years)
        share *= after.settlement_years / time
    if fit.earlier == fit.later and time == quotes[fit.later].settlement_years:
        after, share = quotes[fit.later], 1.0  # two expiries may share a delivery date
    fit.domestic_rate = share * after.domestic_rate + (1.0 - share) * before.domestic_rate
    fit.foreign_rate = share * after.foreign_rate + (1.0 - share) * before.foreign_rate
    (domestic, foreign), earlier = rate_slopes(rules, after), rate_slopes(rules, before)
    fit.domestic_slope = domestic + (1.0 - share) * (earlier[0] - domestic)
    fit.foreign_slope = foreign + (1.0 - share) * (earlier[1] - foreign)


@in_place
def _trace_atm_curve(quotes: Records, clock: Floats, smile: Smile, fit: Fit) -> None:
    """Records how the ATM variance accrues up to the expiry, with a knot for each earlier quote.

    If there are too many quotes, evenly spaced ones are kept. Where variance falls, it is held level.
    """
    earlier = 0
    while earlier < len(quotes) and quotes[earlier].years < smile.years - SAME_EXPIRY:
        earlier += 1
    kept, life = min(earlier, MAX_CURVE_KNOTS - 2), weighted_years(clock, smile.years)
    for knot in range(1, kept + 1):
        quote = quotes[knot * earlier // kept - 1]
        accrued = quote.atm**2 * quote.years / smile.deviation**2
        fit.curve_times[knot] = weighted_years(clock, quote.years) / life
        fit.curve_variances[knot] = min(max(accrued, fit.curve_variances[knot - 1]), 1.0)
    fit.curve_knots = kept + 2
    fit.curve_times[kept + 1] = fit.curve_variances[kept + 1] = 1.0


@in_place
def _compare_halves(quotes: Records, clock: Floats, smile: Smile, fit: Fit) -> None:
    """Compares the two halves of an expiry's weighted life, which Vanna-Volga takes to be alike."""
    half, later = 0.5 * weighted_years(clock, smile.years), 0
    while later < len(quotes) - 1 and weighted_years(clock, quotes[later].years) < half:
        later += 1
    before, after = quotes[max(later - 1, 0)], quotes[later]
    start, end = weighted_years(clock, before.years), weighted_years(clock, after.years)
    share = (half - start) / (end - start) if start < half < end else half / end
    variance = carry = 0.0
    for quote, weight in ((before, 1.0 - share if start < half < end else 0.0), (after, share)):
        variance += weight * quote.atm**2 * quote.years
        carry += weight * (quote.domestic_rate - quote.foreign_rate) * quote.settlement_years
    whole_carry = (smile.domestic_rate - smile.foreign_rate) * smile.years
    fit.early_variance = 2.0 * variance / smile.deviation**2 - 1.0
    fit.early_carry = (2.0 * carry - whole_carry) / smile.deviation


@in_place
def _start_near_base(smiles: Records, index: int) -> None:
    """Starts a bumped smile's searches for strikes at the unbumped ones, or for a bump down at the mirror
    image of the bump up."""
    base, up = smiles[0], smiles[index - 1 if index % 2 == 0 else 0]
    for pillar in range(1, base.pillars):
        smiles[index].quantiles[pillar] = 2.0 * base.quantiles[pillar] - up.quantiles[pillar]


@compiled
def _smiles_at(
    smiles: Records, neighbours: Records, rules: Rules, clock: Floats, quote: Quote, expiry: Expiry, fit: Fit
) -> int:
    """One expiry's smile under each bump, from its fitted neighbours. `quote` is the later one."""
    as_quoted = quote.years == expiry.years and quote.settlement_years == expiry.settlement_years
    for index in range(len(smiles)):
        copy_record(smiles[index], neighbours[1, index])
        smile, direction = smiles[index], (index - 1) // 2
        if not as_quoted and (index == 0 or smile.bump != 0.0):
            domestic = bumped(
                fit.domestic_rate, BUMP_DOMESTIC_RATE, direction, smile.bump * fit.domestic_slope
            )
            foreign = bumped(fit.foreign_rate, BUMP_FOREIGN_RATE, direction, smile.bump * fit.foreign_slope)
            # In moneyness, a smile depends on the domestic rate only if its ATM strike is spot.
            keeps_shape = direction == BUMP_DOMESTIC_RATE and rules.atm_kind != ATM_SPOT
            if keeps_shape:
                copy_record(smile, smiles[0])
                smile.bump = neighbours[1, index].bump
            prepare(smile, rules, expiry.years, expiry.settlement_years, domestic, foreign)
            if keeps_shape:
                continue
            fault, falls = interpolate(smile, neighbours[0, index], neighbours[1, index], clock)
            if falls and index == 0:
                fit.falling_variance = fit.later
            if index:
                _start_near_base(smiles, index)
            fault = fault or place_pillars(smile) or complete(smile)
            if fault:
                return NO_ROOM_TO_BUMP if index else fault
    base = smiles[0]
    fit.vol = base.vol
    if base.pillars > 1:
        fit.pillars_in_order = in_order(base)
        fit.negative_ranges, fit.grave_ranges = find_negative_density(base, fit.negative_ends)
    # Time passes with the broker's butterflies held, so theta and a lapse need them as well.
    are_held = rules.broker and (len(smiles) > 1 or rules.lapse_years > 0.0)
    if base.pillars > 1 and (are_held or not rules.for_prices):
        known = as_quoted and rules.broker and not quote.atm_alone
        fit.broker_bf25 = quote.bf25 if known else broker_butterfly(base, PUT_25)
        if base.pillars > CALL_10:
            fit.broker_bf10 = quote.bf10 if known else broker_butterfly(base, PUT_10)
    return bump_time(smiles, rules, fit) if len(smiles) > 1 else FITTED


class _Room(NamedTuple):
    """Scratch records for an expiry that has drawn nearer: it is fitted as a market of one quote."""

    rules: Records
    quotes: Records
    fits: Records
    neighbours: Records


@compiled
def _smiles_after_lapse(
    smiles: Records, rules: Records, clock: Floats, before: Expiry, after: Expiry, fit: Fit, room: _Room
) -> int:
    """Replaces today's smile, which comes first, by those that its quotes give once it has drawn nearer."""
    copy_record(room.rules[0], rules[0])
    own_rules, quote = room.rules[0], room.quotes[0]
    hold_quote(smiles[0], fit, before, after, own_rules, quote)
    fit.domestic_rate, fit.foreign_rate = quote.domestic_rate, quote.foreign_rate
    fit.domestic_slope, fit.foreign_slope = rate_slopes(own_rules, quote)
    fault = fit_neighbours(room.neighbours, own_rules, room.quotes, clock, room.fits[0], False)[0]
    return fault or _smiles_at(smiles, room.neighbours, own_rules, clock, quote, after, fit)


@kernel
def fit_smiles(
    rules: Records, quotes: Records, clock: Floats, expiries: Records, smiles: Records, fits: Records
) -> None:
    """Fills `smiles[expiry, bump]` and `fits[expiry]`, which come in zeroed.

    Quotes are sorted by expiry. Expiries that follow one another share their neighbours' fits.
    `clock` is the market's table of weighted time. After a lapse of time, the bumps move the held quotes.
    """
    has_lapsed, bumps = rules[0].lapse_years > 0.0, smiles.shape[1]
    neighbours, afters = np.empty((2, 1 if has_lapsed else bumps), SMILE), expiries.copy()
    room = _Room(rules.copy(), np.zeros(1, QUOTE), np.zeros(1, FIT), np.empty((2, bumps * has_lapsed), SMILE))
    fitted, fault, faulty_quote = (-1, -1), FITTED, -1
    for index in range(len(expiries)):
        expiry, after, fit, today = (
            expiries[index],
            afters[index],
            fits[index],
            smiles[index, : neighbours.shape[1]],
        )
        locate(rules[0], quotes, expiry, fit)
        fit.pillars_in_order = True
        if has_lapsed:
            after.years, after.settlement_years, _ = expiry_after(
                expiry, rules[0].lapse_years, rules[0].lapse_spot_years, clock
            )
        if after.years == 0.0:  # It has its intrinsic value, which needs no smile.
            prepare(today[0], rules[0], 0.0, 0.0, 0.0, 0.0)
            fit.vol = today[0].vol = quotes[0].atm
            continue
        if fitted != (fit.earlier, fit.later):
            has_earlier = fitted[1] == fit.earlier and fault == FITTED and neighbours.shape[1] == 1
            fitted = (fit.earlier, fit.later)
            fault, faulty_quote = fit_neighbours(neighbours, rules[0], quotes, clock, fit, has_earlier)
        fit.faulty_quote = faulty_quote
        fit.fault = fault or _smiles_at(today, neighbours, rules[0], clock, quotes[fit.later], expiry, fit)
        if fit.fault:
            continue
        _trace_atm_curve(quotes, clock, today[0], fit)
        _compare_halves(quotes, clock, today[0], fit)
        if has_lapsed:
            fit.fault = _smiles_after_lapse(smiles[index, :bumps], rules, clock, expiry, after, fit, room)
