"""How far the ATM curve would move the flat value of a leg that has a window.

Vanna-Volga uses the expiry's volatility for the whole life, so a window gets a share of the variance in
proportion to its length. The curve may give it another share. To value the leg on the curve, time is measured
in variance: each end of the window moves to the share of the variance that has accrued by then. Spot, the
carry and the claim are then rescaled so that the forwards to both ends and to the expiry stay as they were.
The result is exact if the volatility is constant within the window, however it varies before and after.
"""

import math

from app.core.flat.at_hit import paid_at_hit
from app.core.flat.knock_out import knock_out, log_strike_of
from app.core.flat.setting import Corridor, Flat, corridor_of, only
from app.core.jit.compiled import Records, compiled, in_place, inlined
from app.core.jit.lane_records import side_by_side
from app.core.jit.lanes import WIDTH, Lanes, load, spread
from app.core.jit.masks import Mask, any_of, largest, where
from app.core.market.term_structure import Fit
from app.core.products import PAID_AT_HIT, Claim, Leg
from app.core.vanna_volga.batch import LegBatch, eight_at
from app.core.vanna_volga.legs import Part

_SAME_TIME = 1e-6
"""A window whose ends move by less than this share of its length is on a level curve."""
_LEAST_LENGTH = 0.02
"""The share of its length that a window keeps where the curve gives it no variance."""


@inlined
def has_window(leg: Leg) -> Mask:
    """Whether its barriers are still to be watched, but not for all of the time that is left."""
    return (leg.start > 0.0) | (leg.end < math.inf)


@compiled
def _in_variance_time(fit: Fit, time: Lanes, years: Lanes) -> Lanes:
    """The time by which the expiry's one volatility gives the variance that the curve gives by `time`."""
    share, accrued = time / years, spread(0.0)
    for knot in range(1, largest(fit.curve_knots)):
        opens, closes = fit.curve_times[knot - 1], fit.curve_times[knot]
        passed = min(max((share - opens) / (closes - opens), 0.0), 1.0)
        growth = fit.curve_variances[knot] - fit.curve_variances[knot - 1]
        accrued += where(closes > opens, passed * growth, 0.0)
    return where(time < years, accrued * years, years)


@inlined
def _window_on_curve(corridor: Corridor, flat: Flat, fit: Fit) -> tuple[Lanes, Lanes]:
    least = _LEAST_LENGTH * (corridor.end - corridor.start)
    start = min(_in_variance_time(fit, corridor.start, flat.years), flat.years - least)
    end = max(_in_variance_time(fit, corridor.end, flat.years), start + least)
    return start, min(end, flat.years)


@compiled
def _move_on_curve(leg: Leg, part: Part, flat: Flat, fit: Fit) -> Lanes:
    """For one unit of each leg: its flat value on the curve, less that at one volatility, in Ccy2."""
    corridor = corridor_of(leg, flat, spread(0.0))
    start, end = _window_on_curve(corridor, flat, fit)
    length = corridor.end - corridor.start
    moves = has_window(leg) & (abs(start - corridor.start) + abs(end - corridor.end) > _SAME_TIME * length)
    if not any_of(moves):
        return spread(0.0)

    drift = flat.domestic_rate - flat.foreign_rate
    window_drift = where(moves, drift * length / (end - start), drift)
    spot_shift = where(moves, drift * corridor.start - window_drift * start, 0.0)
    carry = window_drift * flat.years
    on_curve = Flat(
        flat.spot * math.exp(spot_shift),
        flat.vol,
        flat.years,
        flat.domestic_rate,
        flat.domestic_rate - window_drift,
        flat.domestic_discount,
        flat.domestic_discount * math.exp(carry),
        flat.deviation,
        carry,
    )
    moved = Corridor(corridor.lower - spot_shift, corridor.upper - spot_shift, start, end)
    watched, is_paid_at_hit = only(moves, moved, flat), leg.kind == PAID_AT_HIT
    if any_of(is_paid_at_hit):  # Legs that are side by side are all of one kind.
        value = paid_at_hit(Claim(leg.side, leg.asset, leg.cash, leg.strike), on_curve, watched).value
    else:
        # Spot at the expiry is this many times what `on_curve` makes it.
        ratio = math.exp(flat.carry - spot_shift - carry)
        claim = Claim(leg.side, leg.asset * ratio, leg.cash, leg.strike / ratio)
        value = knock_out(claim, on_curve, watched, log_strike_of(claim, on_curve), spread(0.0)).value
    return where(moves, value - part.black_scholes, 0.0)


@in_place
def find_curve_moves(batch: LegBatch, stop: int, queued: int, smiles: Records, fits: Records) -> None:
    """Sets `curve_move` for the priced legs before the place `stop`. `queued` is their queue's length."""
    windows = 0
    for place in range(batch.starts[0], stop):
        batch.parts[place].curve_move = 0.0
        windows += int(bool(has_window(batch.legs[place])))
    if not windows:
        return
    for first in range(0, queued, WIDTH):
        leg, part, _, _, flat, slot = eight_at(batch, load(batch.queue, first), smiles, 0)
        if any_of(has_window(leg)):
            part.curve_move = _move_on_curve(leg, part, flat, side_by_side(fits, slot))
