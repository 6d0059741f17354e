"""What a first-generation option pays, and the legs that it is made of. Every model prices these legs."""

import math
from typing import NamedTuple

from app.core.jit.compiled import Records, compiled, inlined, record_type
from app.core.jit.records import row_reader

# Trade.product. A vanilla or a digital is a knock-out with no barrier; a no-touch is one on cash.
KNOCK_OUT, KNOCK_IN, KIKO, TOUCH_AT_HIT = range(4)
# Trade.payoff
VANILLA, PAYS_DOMESTIC, PAYS_FOREIGN = range(3)
# Trade.monitoring
CONTINUOUS, DAILY, AT_EXPIRY, AT_FIXINGS = range(4)
# Trade.settlement is this, or else PAYS_DOMESTIC or PAYS_FOREIGN for cash in that currency.
PHYSICAL = 0
# Sets of barriers
LOWER, UPPER, BOTH = 1, 2, 3
# Leg.kind
PAID_NOW, FREE_CLAIM, KNOCKS_OUT, KNOCKS_OUT_AT_EXPIRY, PAID_AT_HIT, AMERICAN = range(6)

MAX_LEGS = 4


class Trade(NamedTuple):
    """An option as it stands today, and the spot at which it is priced.

    Times are years from now, on the volatility clock.
    """

    expiry: int
    """Index into the book's expiries."""
    spot: float
    product: int
    payoff: int
    side: float
    """+1 for a call, −1 for a put, 0 for cash or a forward."""
    quantity: float
    """Notional or payout, negative when sold."""
    strike: float = 0.0
    lower: float = 0.0
    upper: float = math.inf
    knock_in: int = 0
    """Which of a KIKO's barriers knocks in."""
    start: float = 0.0
    """When the window opens; at or below 0 if it is open."""
    end: float = math.inf
    """When it closes: infinite if at expiry, below 0 if it has closed."""
    monitoring: int = CONTINUOUS
    touched: int = 0
    """Barriers hit earlier. What was due at the hit has been paid."""
    hit: int = 0
    """Barriers that count as hit now, wherever spot is. What is due at the hit is still owed."""
    rebate: float = 0.0
    """For the whole trade, negative when sold."""
    rebate_payoff: int = PAYS_DOMESTIC
    rebate_at_hit: int = 0
    settlement: int = PHYSICAL


class Claim(NamedTuple):
    """Pays asset·S + cash at expiry if side·(S − strike) > 0, or always if side is 0."""

    side: float
    asset: float
    cash: float
    strike: float


class Leg:
    """`weight` units of a claim, with the barriers that knock it out or trigger it."""

    kind: int
    weight: float
    is_rebate: bool
    daily: bool
    side: float
    asset: float
    cash: float
    strike: float
    lower: float
    upper: float
    start: float
    end: float


TRADE = record_type(Trade)
LEG = record_type(Leg)
leg_rows = row_reader(Leg)


@inlined
def claim_of(leg: Leg) -> Claim:
    return Claim(leg.side, leg.asset, leg.cash, leg.strike)


@inlined
def new_claim(payoff: int, side: float, strike: float) -> Claim:
    if payoff == VANILLA:
        return Claim(side, side, -side * strike, strike)
    foreign = 1.0 if payoff == PAYS_FOREIGN else 0.0
    return Claim(side, foreign, 1.0 - foreign, strike)


@inlined
def deciding_barriers(product: int, knock_in: int) -> int:
    """The barriers after whose hit nothing is watched. A KIKO's knock-out stays live after its knock-in."""
    return BOTH - knock_in if product == KIKO else BOTH


@inlined
def hit_now(trade: Trade, years: float) -> int:
    """The live barriers that spot is at or beyond, tested against the contract's levels."""
    opens = years if trade.monitoring == AT_EXPIRY else trade.start
    hit = trade.hit
    if opens <= 0.0 <= trade.end:
        hit |= LOWER * (trade.spot <= trade.lower) + UPPER * (trade.spot >= trade.upper)
    live = BOTH
    if trade.touched:
        # A KIKO's knock-out stays live after its knock-in.
        live = BOTH - trade.knock_in if trade.touched == trade.knock_in else 0
    return hit & live


@compiled
def _add_leg(
    legs: Records, count: int, trade: Trade, years: float, claim: Claim, weight: float, watched: int
) -> int:
    """Appends the claim, knocked out at the `watched` barriers, unless it is worth nothing already."""
    if watched & (trade.touched | hit_now(trade, years)):
        return count
    leg = legs[count]
    leg.side, leg.asset, leg.cash, leg.strike = claim
    leg.weight, leg.is_rebate, leg.daily = weight, False, trade.monitoring == DAILY
    live = watched if trade.end > 0.0 and years > 0.0 else 0
    leg.lower = trade.lower if live & LOWER else 0.0
    leg.upper = trade.upper if live & UPPER else math.inf
    leg.start = max(trade.start, 0.0) if live else 0.0
    leg.end = trade.end if live and trade.end < years else math.inf
    if years == 0.0:
        leg.kind = PAID_NOW
        # At the strike, a digital call pays and a digital put does not.
        pays = claim.side == 0.0 or (trade.spot >= claim.strike) == (claim.side > 0.0)
        return count + pays
    if (leg.lower == 0.0) & (leg.upper == math.inf):  # with `and`, the processor would guess wrong
        leg.kind = FREE_CLAIM
    else:
        leg.kind = KNOCKS_OUT_AT_EXPIRY if trade.monitoring == AT_EXPIRY else KNOCKS_OUT
    return count + 1


@inlined
def _add_product(
    legs: Records,
    count: int,
    trade: Trade,
    years: float,
    product: int,
    claim: Claim,
    weight: float,
    watched: int,
) -> int:
    """Appends the legs of a product on the `watched` barriers."""
    if product == TOUCH_AT_HIT and trade.touched & watched:
        return count
    if product == TOUCH_AT_HIT and trade.monitoring != AT_EXPIRY:
        hit = hit_now(trade, years) & watched != 0
        added = _add_leg(legs, count, trade, years, claim, weight, 0 if hit else watched)
        if not hit and legs[count].kind != KNOCKS_OUT:
            return count  # the window has closed
        legs[count].kind = PAID_NOW if hit else PAID_AT_HIT
        return added
    if product != KNOCK_OUT:
        # In = whole − out, where a KIKO's whole is the option with its knock-out barrier alone.
        kept = BOTH - trade.knock_in if product == KIKO else 0
        count = _add_leg(legs, count, trade, years, claim, weight, kept)
        weight = -weight
    return _add_leg(legs, count, trade, years, claim, weight, watched)


@inlined
def decompose(trade: Trade, years: float, legs: Records) -> int:
    """Writes the trade's legs, at most MAX_LEGS, and returns how many there are."""
    claim = new_claim(trade.payoff, trade.side, trade.strike)
    count = _add_product(legs, 0, trade, years, trade.product, claim, trade.quantity, BOTH)
    if trade.rebate == 0.0:
        return count
    # A knock-in's rebate is a no-touch. Any other is a one-touch on the barriers that knock out.
    rebate = KNOCK_OUT
    if trade.product != KNOCK_IN:
        rebate = TOUCH_AT_HIT if trade.rebate_at_hit else KNOCK_IN
    cash, watched = new_claim(trade.rebate_payoff, 0.0, 0.0), deciding_barriers(trade.product, trade.knock_in)
    total = _add_product(legs, count, trade, years, rebate, cash, trade.rebate, watched)
    for index in range(count, total):
        legs[index].is_rebate = True
    return total
