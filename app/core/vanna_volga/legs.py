"""Prices side by side: of eight legs, clamped at the market, or of one on its branch at eight bumped ones."""

from app.core.flat.at_hit import paid_at_hit
from app.core.flat.images import ends_between
from app.core.flat.jet import Jet, linear_in_spot, scale
from app.core.flat.knock_out import knock_out, log_strike_of
from app.core.flat.setting import Corridor, Flat, corridor_of, forward_value, only
from app.core.jit.compiled import compiled, inlined, record_type
from app.core.jit.lanes import Lanes, lane, spread
from app.core.jit.masks import Mask, where
from app.core.market.smile import Smile
from app.core.products import (
    FREE_CLAIM,
    KNOCKS_OUT,
    KNOCKS_OUT_AT_EXPIRY,
    PAID_AT_HIT,
    PAID_NOW,
    Claim,
    Leg,
    claim_of,
)
from app.core.vanna_volga.branch import (
    ABOVE_THRESHOLD,
    AS_DIGITAL,
    AT_HIT,
    FORMULA,
    KNOCK_OUT,
    NOTHING,
    ONE_TOUCH,
    REPLICA,
    SMILE,
    UNDECIDED,
    UNDISCOUNTED,
    narrowed,
)
from app.core.vanna_volga.clamps import (
    Clamped,
    by_formula,
    clamp_at_hit,
    clamp_claim,
    clamp_knock_out,
    clamp_replica,
    free_claim,
    payout_discount,
    replica,
    surviving_digital,
    unclamped,
)
from app.core.vanna_volga.formula import OFF_RAMP, ON_RAMP, Adjusted, adjusted, knocked_out, underlying_of
from app.core.vanna_volga.model import FLAT, Settings


class Part:
    """One unit of a leg, priced. Amounts are in Ccy2."""

    price: float
    black_scholes: float
    clamps: int
    gamma: float
    survival: float
    p_vanna: float
    p_volga: float
    vega: float
    """These six amounts lead from `black_scholes` to `price`."""
    vanna: float
    volga: float
    gap: float
    smile: float
    clamped_by: float
    flat_delta: float
    """The flat Greeks, scaled as in a `Jet`. The other three, and `exit_time`, need a live barrier."""
    flat_vega: float
    flat_vanna: float
    flat_volga: float
    exit_time: float
    curve_move: float
    """How far the ATM curve would move `black_scholes`, for a leg with a window under Vanna-Volga."""
    lower: float
    """As in a `Corridor`."""
    upper: float
    on_branch: float
    """This and `branch` are as in `Clamped`."""
    branch: int


PART = record_type(Part)


@inlined
def _paid_now(claim: Claim, flat: Flat) -> Jet:
    asset = claim.asset * flat.spot
    return linear_in_spot(asset + claim.cash, asset)


@inlined
def _claim_in(wanted: Mask, leg: Leg) -> Claim:
    """The other lanes pay nothing, so that no smile is read for them."""
    return where(wanted, claim_of(leg), Claim(0.0, 0.0, 0.0, 0.0))


@compiled
def flat_leg(wanted: Mask, leg: Leg, flat: Flat) -> Jet:
    """One leg's Black-Scholes value and exact Greeks, on the market of each wanted lane."""
    claim, corridor = _claim_in(wanted, leg), only(wanted, corridor_of(leg, flat, spread(0.0)), flat)
    if leg.kind == PAID_NOW:
        return _paid_now(claim, flat)
    if leg.kind == PAID_AT_HIT:
        return paid_at_hit(claim, flat, corridor)
    return knock_out(claim, flat, corridor, log_strike_of(claim, flat), spread(0.0))


@inlined
def _ends_inside(claim: Claim, flat: Flat, corridor: Corridor) -> Lanes:
    lower, upper, _, _ = corridor
    return ends_between(claim, flat, log_strike_of(claim, flat), lower, upper, spread(0.0)).value


@inlined
def _keep(own: Adjusted, price: Clamped, part: Part) -> None:
    part.gamma, part.survival = min(max(own.gamma, 0.0), 1.0), min(max(own.survival, 0.0), 1.0)
    part.exit_time, part.p_vanna, part.p_volga = own.exit_time, own.p_vanna, own.p_volga
    part.vega, part.vanna = own.p_vanna * own.vega, own.p_vanna * own.vanna
    part.volga, part.gap = own.p_volga * own.volga, own.p_vanna * own.gap
    _, part.flat_delta, part.flat_vega, part.flat_vanna, part.flat_volga = own.flat
    part.price, part.on_branch, part.branch, part.clamps = price


@inlined
def _unwatched(price: Lanes, flat_value: Lanes, delta: Lanes, survival: Lanes) -> Adjusted:
    """With no barrier before the expiry, the smile gives the whole price."""
    greeks = linear_in_spot(flat_value, delta)
    return spread(Adjusted(price, greeks, 1.0, survival, 1.0, False, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0))


@compiled
def price_leg(leg: Leg, flat: Flat, smile: Smile, settings: Settings, part: Part) -> None:
    """Of legs that are all of the first one's kind, or blank."""
    claim, corridor, kind = claim_of(leg), corridor_of(leg, flat, spread(0.0)), lane(leg.kind, 0)
    part.lower, part.upper = corridor.lower, corridor.upper
    underlying = underlying_of(claim, flat, smile)
    free, is_watched = scale(underlying.unscale, underlying.scaled_flat), kind in (KNOCKS_OUT, PAID_AT_HIT)
    if is_watched:
        own = knocked_out(underlying, flat, smile, settings, corridor)
        flat_value, price = min(own.flat.value, free.value), unclamped(own, KNOCK_OUT)
        if settings.clamped:
            price = clamp_knock_out(underlying, flat, smile, settings, corridor, price)
        if kind == PAID_AT_HIT:
            no_touch, own = price, adjusted(underlying, flat, smile, settings, corridor, True, OFF_RAMP)
            flat_value, price = own.flat.value, unclamped(own, AT_HIT)
            if settings.clamped:
                price = clamp_at_hit(claim, flat, price, no_touch)
    elif kind == KNOCKS_OUT_AT_EXPIRY:
        hedge = replica(underlying, flat, smile, corridor, UNDECIDED)
        flat_value, price = _ends_inside(claim, flat, corridor), clamp_replica(underlying, flat, hedge)
        unit = spread(Claim(0.0, 0.0, 1.0 / flat.domestic_discount, 0.0))
        own = _unwatched(hedge.price, flat_value, 0.0, _ends_inside(unit, flat, corridor))
    elif kind == FREE_CLAIM:
        flat_value, price = free.value, clamp_claim(claim, flat, underlying.on_smile)
        own = _unwatched(underlying.on_smile, flat_value, free.delta, 1.0)
    else:
        flat_value = _paid_now(claim, flat).value
        own, price = _unwatched(flat_value, flat_value, 0.0, 1.0), by_formula(flat_value, NOTHING)
    _keep(own, price, part)
    # Below zero it is rounding. A NaN must get through.
    part.black_scholes = black_scholes = flat_value if kind == PAID_NOW else max(flat_value, 0.0)
    if settings.formula == FLAT:  # drop the rounding between two routes to one number
        part.price, part.smile, part.clamped_by = black_scholes, 0.0, 0.0
    else:
        part.smile, part.clamped_by = 0.0 if is_watched else own.price - flat_value, price.price - own.price


@inlined
def corridor_in_force(leg: Leg, part: Part, flat: Flat, elapsed: Lanes) -> Corridor:
    """That of the formula which gave `part` its price."""
    return narrowed(corridor_of(leg, flat, elapsed), flat, part.branch)


@compiled
def on_branch(
    wanted: Mask, leg: Leg, part: Part, flat: Flat, smile: Smile, settings: Settings, elapsed: Lanes
) -> Lanes:
    """The formula that gave one leg its price, continued smoothly past barriers, γ* and clamps."""
    claim, formula = _claim_in(wanted, leg), part.branch & FORMULA
    if leg.kind == PAID_NOW:
        return _paid_now(claim, flat).value
    corridor = only(wanted, corridor_in_force(leg, part, flat, elapsed), flat)
    underlying = underlying_of(claim, flat, smile)
    if part.branch & AS_DIGITAL:
        value = surviving_digital(claim, flat, smile, corridor, spread(formula)).price
    elif formula <= SMILE:
        value = free_claim(claim, flat, underlying.on_smile, spread(formula)).price
    elif formula == REPLICA:
        value = replica(underlying, flat, smile, corridor, part.branch).price
    else:
        ramp = ON_RAMP if part.branch & ABOVE_THRESHOLD else OFF_RAMP
        value = adjusted(underlying, flat, smile, settings, corridor, formula == AT_HIT, ramp).price
    if part.branch & ONE_TOUCH:
        value = forward_value(claim, flat) - value
    return value / payout_discount(claim, flat) if part.branch & UNDISCOUNTED else value
