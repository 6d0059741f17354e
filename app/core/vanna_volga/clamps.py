"""No-arbitrage clamps (the paper's §5.4). Each bound is itself a clamped price, with its own γ."""

import math
from enum import IntFlag, auto
from typing import NamedTuple

from app.core.compiled import compiled, inlined
from app.core.flat.setting import Corridor, Flat, forward_value, paying_range
from app.core.market.smile import Smile
from app.core.products import PAYS_DOMESTIC, VANILLA, Claim, new_claim
from app.core.vanna_volga.branch import (
    FORWARD,
    KNOCK_OUT,
    NOTHING,
    REPLICA,
    SMILE,
    UNDECIDED,
    Branch,
    Watch,
    attenuated,
    digital_beyond,
    narrowed,
    one_touch_from,
    plain,
)
from app.core.vanna_volga.formula import (
    ANY_RAMP,
    ON_RAMP,
    Adjusted,
    Underlying,
    adjusted,
    smile_value,
)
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


Pieces = tuple[int, int, int, int]
"""The formulas of a replica's option and step at the low end of its range, then at the high end."""


class Clamped(NamedTuple):
    price: float
    branch: Branch
    clamps: int
    """Any number of `Clamp`s."""


@inlined
def _nothing() -> Clamped:
    return Clamped(0.0, plain(NOTHING), 0)


@inlined
def _rounding(claim: Claim, flat: Flat) -> float:
    """A price this close to its bound is held to it, but the clamp is not said to bind."""
    return 1e-11 * (abs(claim.asset) * flat.spot + abs(claim.cash))


@inlined
def _held(own: Clamped, bound: Clamped, excess: float, clamp: Clamp, rounding: float) -> Clamped:
    if excess > rounding:
        return Clamped(bound.price, bound.branch, bound.clamps | clamp.value)
    return Clamped(bound.price, own.branch, own.clamps) if excess > 0.0 else own


@inlined
def _at_most(own: Clamped, bound: Clamped, clamp: Clamp, rounding: float) -> Clamped:
    return _held(own, bound, own.price - bound.price, clamp, rounding)


@inlined
def _at_least(own: Clamped, bound: Clamped, clamp: Clamp, rounding: float) -> Clamped:
    return _held(own, bound, bound.price - own.price, clamp, rounding)


@compiled
def clamp_claim(claim: Claim, flat: Flat, on_smile: float) -> Clamped:
    """A claim with no barrier, held between its model-free bounds."""
    own, rounding = Clamped(on_smile, plain(SMILE), 0), _rounding(claim, flat)
    nothing, forward = _nothing(), Clamped(forward_value(claim, flat), plain(FORWARD), 0)
    if claim.asset != 0.0 and claim.cash != 0.0:
        return _at_least(own, forward if forward.price > 0.0 else nothing, Clamp.VANILLA_FLOOR, rounding)
    own = _at_most(own, forward, Clamp.DIGITAL_CAP, rounding)
    return _at_least(own, nothing, Clamp.DIGITAL_FLOOR, rounding)


@compiled
def free_claim(claim: Claim, flat: Flat, smile: Smile, log_strike: float, formula: int) -> Clamped:
    """A claim with no barrier by the given formula, or clamped if that is UNDECIDED."""
    if formula in (NOTHING, FORWARD):
        return Clamped(forward_value(claim, flat) if formula == FORWARD else 0.0, plain(formula), 0)
    on_smile = smile_value(claim, flat, smile, log_strike)
    if formula == UNDECIDED:
        return clamp_claim(claim, flat, on_smile)
    return Clamped(on_smile, plain(formula), 0)


@compiled
def surviving_digital(cash: Claim, flat: Flat, smile: Smile, corridor: Corridor, formula: int) -> Clamped:
    """The digital that pays this cash on the surviving side of a single barrier."""
    side, level = (1.0, corridor.lower) if corridor.lower > -math.inf else (-1.0, corridor.upper)
    return free_claim(Claim(side, cash.asset, cash.cash, 0.0), flat, smile, level, formula)


@compiled
def _piece(
    underlying: Underlying, flat: Flat, smile: Smile, side: float, level: float, is_step: bool, formula: int
) -> Clamped:
    """What pays the claim beyond one level: an option struck there and, for a vanilla, the step up to it."""
    claim = underlying.claim
    is_vanilla = claim.asset != 0.0 and claim.cash != 0.0
    if abs(level) == math.inf or (is_step and not is_vanilla):
        return _nothing()
    part, weight = Claim(side, claim.asset, claim.cash, 0.0), 1.0
    if is_vanilla:
        strike = claim.strike if level == underlying.log_strike else flat.spot * math.exp(level)
        part = new_claim(PAYS_DOMESTIC if is_step else VANILLA, side, strike)
        weight = side * (strike - claim.strike) if is_step else 1.0
    if weight == 0.0:
        return _nothing()
    price, branch, clamps = free_claim(part, flat, smile, level, formula)
    return Clamped(weight * price, branch, clamps)


@compiled
def replica(
    underlying: Underlying, flat: Flat, smile: Smile, corridor: Corridor, pieces: Pieces
) -> tuple[Clamped, Pieces]:
    """A knock-out that is watched at expiry alone: vanillas and digitals at each end of its range."""
    claim = underlying.claim
    low, high = paying_range(claim, underlying.log_strike, corridor.lower, corridor.upper)
    if low >= high:
        return _nothing(), (NOTHING, NOTHING, NOTHING, NOTHING)
    side = claim.side if claim.side != 0.0 else 1.0 if low > -math.inf else -1.0
    low_option = _piece(underlying, flat, smile, side, low, False, pieces[0])
    low_step = _piece(underlying, flat, smile, side, low, True, pieces[1])
    high_option = _piece(underlying, flat, smile, side, high, False, pieces[2])
    high_step = _piece(underlying, flat, smile, side, high, True, pieces[3])
    price = 0.0 + side * (low_option.price + low_step.price - high_option.price - high_step.price)
    found = (
        low_option.branch.formula,
        low_step.branch.formula,
        high_option.branch.formula,
        high_step.branch.formula,
    )
    clamps = low_option.clamps | low_step.clamps | high_option.clamps | high_step.clamps
    return Clamped(price, plain(REPLICA), clamps), found


@compiled
def clamp_replica(underlying: Underlying, flat: Flat, own: Clamped) -> Clamped:
    rounding = _rounding(underlying.claim, flat)
    free = clamp_claim(underlying.claim, flat, underlying.on_smile)
    own = _at_most(own, free, Clamp.KNOCK_OUT_CAP, rounding)
    return _at_least(own, _nothing(), Clamp.KNOCK_OUT_FLOOR, rounding)


@inlined
def unclamped(own: Adjusted, formula: int, watch: Watch) -> Clamped:
    return Clamped(own.price, attenuated(formula, watch, own.ramp == ON_RAMP), 0)


@compiled
def clamp_knock_out(
    underlying: Underlying, flat: Flat, smile: Smile, settings: Settings, corridor: Corridor, own: Adjusted
) -> Clamped:
    """Clamps `own`, the knock-out on this corridor, working up from the simplest of its bounds."""
    claim = underlying.claim
    rounding, free = _rounding(claim, flat), clamp_claim(claim, flat, underlying.on_smile)
    double = corridor.lower > -math.inf and corridor.upper < math.inf
    windowed = corridor.start > 0.0 or corridor.end < flat.years
    lower_only = upper_only = all_barriers = _nothing()
    # The lower barrier, the upper, then both: first for the whole life, as floors of those with the window.
    for step in range(0 if windowed else 3, 6):
        watch = Watch(lower=step % 3 != 1, upper=step % 3 != 0, whole_life=step < 3)
        watched, both = narrowed(corridor, flat, watch), watch.lower and watch.upper
        if not (both or double) or (watch.whole_life and not watched.lower < 0.0 < watched.upper):
            continue
        is_own = both and not watch.whole_life
        raw = own if is_own else adjusted(underlying, flat, smile, settings, watched, False, ANY_RAMP)
        price = unclamped(raw, KNOCK_OUT, watch)
        if double and both:
            cheaper = lower_only if lower_only.price < upper_only.price else upper_only
            price = _at_most(price, cheaper, Clamp.DOUBLE_CAP, rounding)
        else:
            price = _at_most(price, free, Clamp.KNOCK_OUT_CAP, rounding)
            if claim.side == 0.0 and watched.end == flat.years:
                value, branch, clamps = surviving_digital(claim, flat, smile, watched, UNDECIDED)
                digital = Clamped(value, digital_beyond(watch, branch.formula), clamps)
                price = _at_most(price, digital, Clamp.NO_TOUCH_CAP, rounding)
        floor = all_barriers if both else lower_only if watch.lower else upper_only
        clamp = Clamp.WINDOW_FLOOR if floor.price > 0.0 else Clamp.KNOCK_OUT_FLOOR
        price = _at_least(price, floor, clamp, rounding)
        if both:
            all_barriers = price
        elif watch.lower:
            lower_only = price
        else:
            upper_only = price
    return all_barriers


@inlined
def payout_discount(cash: Claim, flat: Flat) -> float:
    return flat.foreign_discount if cash.asset != 0.0 else flat.domestic_discount


@compiled
def clamp_at_hit(cash: Claim, flat: Flat, own: Clamped, no_touch: Clamped) -> Clamped:
    """A payment at hit lies between the one-touch paid at expiry and that price undiscounted."""
    price, discount = forward_value(cash, flat) - no_touch.price, payout_discount(cash, flat)
    at_expiry = Clamped(price, one_touch_from(no_touch.branch, False), no_touch.clamps)
    undiscounted = Clamped(price / discount, one_touch_from(no_touch.branch, True), no_touch.clamps)
    floor, cap = (at_expiry, undiscounted) if discount <= 1.0 else (undiscounted, at_expiry)
    rounding = _rounding(cash, flat)
    own = _at_most(own, cap, Clamp.AT_HIT_CAP, rounding)
    return _at_least(own, floor, Clamp.AT_HIT_FLOOR, rounding)
