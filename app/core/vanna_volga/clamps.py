"""No-arbitrage clamps (the paper's §5.4). Each bound is itself a clamped price, with its own γ."""

import math
from enum import IntFlag, auto
from typing import NamedTuple

from app.core.flat.setting import Corridor, Flat, forward_value, only, paying_range, sides
from app.core.jit.compiled import compiled, inlined
from app.core.jit.lanes import Lanes, spread
from app.core.jit.masks import Mask, any_of, where
from app.core.market.smile import Smile
from app.core.products import Claim
from app.core.vanna_volga.branch import (
    ABOVE_THRESHOLD,
    AS_DIGITAL,
    FORWARD,
    KNOCK_OUT,
    NOTHING,
    ONE_TOUCH,
    PIECES,
    REPLICA,
    SMILE,
    UNDECIDED,
    UNDISCOUNTED,
    WHOLE_LIFE,
    WITHOUT_LOWER,
    WITHOUT_UPPER,
    formula_of_piece,
    narrowed,
)
from app.core.vanna_volga.formula import Adjusted, Underlying, knocked_out, smile_value
from app.core.vanna_volga.model import Settings


class Clamp(IntFlag):
    """The bounds. A price lists those that bind it: `Clamp(clamps)` names them."""

    VANILLA_FLOOR = auto()
    DIGITAL_FLOOR = auto()
    DIGITAL_CAP = auto()
    KNOCK_OUT_FLOOR = auto()
    KNOCK_OUT_CAP = auto()
    NO_TOUCH_CAP = auto()
    DOUBLE_CAP = auto()
    WINDOW_FLOOR = auto()
    AT_HIT_FLOOR = auto()
    AT_HIT_CAP = auto()

    @property
    def code(self) -> str:
        return str(self.name).lower()


MEANINGS = {
    Clamp.VANILLA_FLOOR: "A vanilla was raised to zero, or to its discounted forward intrinsic value.",
    Clamp.DIGITAL_FLOOR: "A digital was raised to zero.",
    Clamp.DIGITAL_CAP: "A digital was lowered to its discounted payout.",
    Clamp.KNOCK_OUT_FLOOR: "A knock-out was raised to zero.",
    Clamp.KNOCK_OUT_CAP: "A knock-out was lowered to the same claim with no barrier.",
    Clamp.NO_TOUCH_CAP: (
        "A no-touch was lowered to the digital that pays on the surviving side of its barrier."
    ),
    Clamp.DOUBLE_CAP: "A double knock-out was lowered to the cheaper of its two single knock-outs.",
    Clamp.WINDOW_FLOOR: "A window knock-out was raised to the same knock-out watched for the whole life.",
    Clamp.AT_HIT_FLOOR: "A payment at hit was raised to the bound set by the one-touch paid at expiry.",
    Clamp.AT_HIT_CAP: "A payment at hit was lowered to the bound set by the one-touch paid at expiry.",
}


class Clamped(NamedTuple):
    price: Lanes
    on_branch: Lanes
    """What the branch's formula gives: the price, unless rounding has been held to a bound."""
    branch: int
    clamps: int
    """Any number of `Clamp`s."""


@inlined
def by_formula(price: Lanes, branch: int) -> Clamped:
    return spread(Clamped(price, price, branch, 0))


@inlined
def _nothing() -> Clamped:
    return by_formula(spread(0.0), NOTHING)


@inlined
def _rounding(claim: Claim, flat: Flat) -> Lanes:
    """A price this close to its bound is held to it, but the clamp is not said to bind."""
    return 1e-11 * (abs(claim.asset) * flat.spot + abs(claim.cash))


@inlined
def _held(own: Clamped, bound: Clamped, excess: Lanes, clamp: int, rounding: Lanes) -> Clamped:
    binding = Clamped(bound.price, bound.on_branch, bound.branch, bound.clamps | clamp)
    rounded = Clamped(where(excess > 0.0, bound.price, own.price), own.on_branch, own.branch, own.clamps)
    return where(excess > rounding, binding, rounded)


@inlined
def _at_most(own: Clamped, bound: Clamped, clamp: int, rounding: Lanes) -> Clamped:
    return _held(own, bound, own.price - bound.price, clamp, rounding)


@inlined
def _at_least(own: Clamped, bound: Clamped, clamp: int, rounding: Lanes) -> Clamped:
    return _held(own, bound, bound.price - own.price, clamp, rounding)


@inlined
def _is_vanilla(claim: Claim) -> Mask:
    return (claim.asset != 0.0) & (claim.cash != 0.0)


@inlined
def clamp_claim(claim: Claim, flat: Flat, on_smile: Lanes) -> Clamped:
    """A claim with no barrier, held between its model-free bounds."""
    own, rounding = by_formula(on_smile, SMILE), _rounding(claim, flat)
    nothing, forward = _nothing(), by_formula(forward_value(claim, flat), FORWARD)
    vanilla = _at_least(
        own, where(forward.price > 0.0, forward, nothing), Clamp.VANILLA_FLOOR.value, rounding
    )
    digital = _at_most(own, forward, Clamp.DIGITAL_CAP.value, rounding)
    return where(
        _is_vanilla(claim), vanilla, _at_least(digital, nothing, Clamp.DIGITAL_FLOOR.value, rounding)
    )


@compiled
def free_claim(claim: Claim, flat: Flat, on_smile: Lanes, formula: int) -> Clamped:
    """A claim with no barrier by the given formula, or clamped if that is UNDECIDED."""
    price = where(formula == NOTHING, 0.0, where(formula == FORWARD, forward_value(claim, flat), on_smile))
    return where(formula == UNDECIDED, clamp_claim(claim, flat, on_smile), by_formula(price, formula))


@compiled
def surviving_digital(cash: Claim, flat: Flat, smile: Smile, corridor: Corridor, formula: int) -> Clamped:
    """The digital that pays this cash on the surviving side of a single barrier."""
    level, outward = sides(corridor.lower, corridor.upper)[0]
    digital = Claim(where(abs(level) < math.inf, -outward, 0.0), cash.asset, cash.cash, cash.strike)
    return free_claim(digital, flat, smile_value(digital, flat, smile, level), formula)


@compiled
def _piece(
    underlying: Underlying, flat: Flat, smile: Smile, side: Lanes, level: Lanes, is_step: bool, formula: int
) -> Clamped:
    """What pays the claim beyond one level: an option struck there and, for a vanilla, the step up to it."""
    claim, is_vanilla = underlying.claim, _is_vanilla(underlying.claim)
    strike = where(level == underlying.log_strike, claim.strike, flat.spot * math.exp(level))
    if is_step:
        asset, cash, weight = spread((0.0, 1.0, where(is_vanilla, side * (strike - claim.strike), 0.0)))
    else:
        asset, cash, weight = where(is_vanilla, (side, -side * strike, 1.0), (claim.asset, claim.cash, 1.0))
    is_needed = (abs(level) != math.inf) & (weight != 0.0)
    part = Claim(where(is_needed, side, 0.0), asset, cash, strike)
    price, on_branch, branch, clamps = free_claim(part, flat, smile_value(part, flat, smile, level), formula)
    return where(is_needed, Clamped(weight * price, weight * on_branch, branch, clamps), _nothing())


@compiled
def replica(underlying: Underlying, flat: Flat, smile: Smile, corridor: Corridor, branch: int) -> Clamped:
    """A knock-out that is watched at expiry alone: vanillas and digitals at each end of its range."""
    claim = underlying.claim
    low, high = paying_range(claim, underlying.log_strike, corridor.lower, corridor.upper)
    low, high = where(low >= high, (math.inf, math.inf), (low, high))
    side = where(claim.side != 0.0, claim.side, where(low > -math.inf, 1.0, -1.0))
    price, on_branch, found, clamps = by_formula(spread(0.0), REPLICA)
    for index in range(len(PIECES)):
        level, sign = (low, side) if index < 2 else (high, -side)
        piece = _piece(
            underlying, flat, smile, side, level, index % 2 == 1, spread(formula_of_piece(branch, index))
        )
        price, on_branch = price + sign * piece.price, on_branch + sign * piece.on_branch
        found, clamps = found + PIECES[index] * piece.branch, clamps | piece.clamps
    return Clamped(price, on_branch, found, clamps)


@compiled
def clamp_replica(underlying: Underlying, flat: Flat, own: Clamped) -> Clamped:
    rounding = _rounding(underlying.claim, flat)
    free = clamp_claim(underlying.claim, flat, underlying.on_smile)
    own = _at_most(own, free, Clamp.KNOCK_OUT_CAP.value, rounding)
    return _at_least(own, _nothing(), Clamp.KNOCK_OUT_FLOOR.value, rounding)


@inlined
def unclamped(own: Adjusted, branch: int) -> Clamped:
    return by_formula(own.price, branch + where(own.on_ramp, ABOVE_THRESHOLD, 0))


@compiled
def clamp_knock_out(
    underlying: Underlying, flat: Flat, smile: Smile, settings: Settings, corridor: Corridor, own: Clamped
) -> Clamped:
    """Clamps `own`, the knock-out on this corridor, working up from the simplest of its bounds."""
    claim = underlying.claim
    rounding, free = _rounding(claim, flat), clamp_claim(claim, flat, underlying.on_smile)
    double = (corridor.lower > -math.inf) & (corridor.upper < math.inf)
    windowed = (corridor.start > 0.0) | (corridor.end < flat.years)
    lower_only = upper_only = all_barriers = _nothing()
    # The lower barrier, the upper, then both: first for the whole life, as floors of those with the window.
    for step in range(0 if any_of(windowed) else 3 if any_of(double) else 5, 6):
        both, whole_life = step % 3 == 2, step < 3
        watch = (WITHOUT_UPPER, WITHOUT_LOWER, 0)[step % 3] + whole_life * WHOLE_LIFE
        watched, is_needed = narrowed(corridor, flat, watch), double | both
        if whole_life:
            is_needed &= windowed & (watched.lower < 0.0) & (watched.upper > 0.0)
        if not any_of(is_needed):
            continue
        watched, is_double, price, cap = only(is_needed, watched, flat), double & both, own, free
        if watch:  # the last step leaves nothing out, and has its price already
            price = unclamped(knocked_out(underlying, flat, smile, settings, watched), KNOCK_OUT + watch)
        if any_of(is_double):
            cap = where(is_double, where(lower_only.price < upper_only.price, lower_only, upper_only), free)
        clamp = where(is_double, Clamp.DOUBLE_CAP.value, Clamp.KNOCK_OUT_CAP.value)
        price = _at_most(price, cap, clamp, rounding)
        is_no_touch = is_needed & ~is_double & (claim.side == 0.0) & (watched.end == flat.years)
        if any_of(is_no_touch):
            cap = surviving_digital(claim, flat, smile, only(is_no_touch, watched, flat), spread(UNDECIDED))
            cap = Clamped(cap.price, cap.on_branch, cap.branch + watch + AS_DIGITAL, cap.clamps)
            price = where(is_no_touch, _at_most(price, cap, Clamp.NO_TOUCH_CAP.value, rounding), price)
        floor = all_barriers if both else lower_only if step % 3 == 0 else upper_only
        clamp = where(floor.price > 0.0, Clamp.WINDOW_FLOOR.value, Clamp.KNOCK_OUT_FLOOR.value)
        price = _at_least(price, floor, clamp, rounding)
        price = where(is_needed, price, floor)
        if both:
            all_barriers = price
        elif step % 3 == 0:
            lower_only = price
        else:
            upper_only = price
    return all_barriers


@inlined
def payout_discount(cash: Claim, flat: Flat) -> Lanes:
    return where(cash.asset != 0.0, flat.foreign_discount, flat.domestic_discount)


@inlined
def _one_touch(cash: Claim, flat: Flat, no_touch: Clamped, undiscounted: bool) -> Clamped:
    payout, divisor = forward_value(cash, flat), where(undiscounted, payout_discount(cash, flat), spread(1.0))
    price, on_branch = (payout - no_touch.price) / divisor, (payout - no_touch.on_branch) / divisor
    branch = no_touch.branch + ONE_TOUCH + undiscounted * UNDISCOUNTED
    return Clamped(price, on_branch, branch, no_touch.clamps)


@compiled
def clamp_at_hit(cash: Claim, flat: Flat, own: Clamped, no_touch: Clamped) -> Clamped:
    """A payment at hit lies between the one-touch paid at expiry and that price undiscounted."""
    at_expiry, undiscounted = _one_touch(cash, flat, no_touch, False), _one_touch(cash, flat, no_touch, True)
    floor, cap = where(
        payout_discount(cash, flat) <= 1.0, (at_expiry, undiscounted), (undiscounted, at_expiry)
    )
    rounding = _rounding(cash, flat)
    own = _at_most(own, cap, Clamp.AT_HIT_CAP.value, rounding)
    return _at_least(own, floor, Clamp.AT_HIT_FLOOR.value, rounding)
