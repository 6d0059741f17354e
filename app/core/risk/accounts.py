"""How a trade's price came about. It is told in the same terms for every family and under every model."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from app.core import products
from app.core.products import Leg
from app.core.vanna_volga.explain import Explanation
from app.core.vanna_volga.legs import Part

PartKind = Literal[
    "vanilla",
    "digital",
    "cash",
    "knock_out",
    "digital_knock_out",
    "no_touch",
    "paid_at_hit",
    "fixings",
    "american",
]


class PricedPart(NamedTuple):
    """A building block, with its amounts in Ccy2. A trade's parts add up to its price."""

    kind: PartKind
    rebate: bool
    quantity: float
    lower_barrier: float | None
    upper_barrier: float | None
    price: float
    black_scholes: float
    gamma: float = 1.0
    p_vanna: float = 1.0
    p_volga: float = 1.0
    clamps: int = 0


class FlatGreeks(NamedTuple):
    delta: float = 0.0
    gamma: float = 0.0
    vega: float = 0.0
    vanna: float = 0.0
    volga: float = 0.0


class Attenuation(NamedTuple):
    """That of the knock-out with all of a trade's live barriers."""

    gamma: float = 1.0
    p_vanna: float = 1.0
    p_volga: float = 1.0


class Adjustments(NamedTuple):
    """The steps from the Black-Scholes value to a closed form's price, in Ccy2."""

    vega: float = 0.0
    vanna: float = 0.0
    volga: float = 0.0
    gap: float = 0.0
    smile: float = 0.0
    clamps: float = 0.0


class Account(NamedTuple):
    """The defaults are those of a trade that is worth nothing."""

    parts: Sequence[PricedPart] = ()
    flat_greeks: FlatGreeks = FlatGreeks()
    touch_probability: float = 0.0
    attenuation: Attenuation = Attenuation()
    adjustments: Adjustments = Adjustments()
    omega: tuple[float, float, float] | None = (0.0, 0.0, 0.0)
    """For vega, vanna and volga."""
    hedge: tuple[float, float, float] | None = None
    """The notionals of the ATM, the risk reversal and the butterfly."""


_NOTHING_HIT, _HIT = Account(), Account(touch_probability=1.0, attenuation=Attenuation(0.0, 0.0, 0.0))


def empty_account(was_hit: bool) -> Account:
    return _HIT if was_hit else _NOTHING_HIT


def _kind(leg: Leg) -> PartKind:
    if leg.kind == products.PAID_AT_HIT:
        return "paid_at_hit"
    free = leg.kind in (products.PAID_NOW, products.FREE_CLAIM)
    if leg.side == 0.0:
        return "cash" if free else "no_touch"
    if leg.asset and leg.cash:
        return "vanilla" if free else "knock_out"
    return "digital" if free else "digital_knock_out"


def account_of_legs(legs: Sequence[Leg], priced: Sequence[Part], flat: Explanation, was_hit: bool) -> Account:
    """For an option, from what the closed form found for one unit of each of its legs."""
    touch_probability, attenuation = empty_account(was_hit)[2:4]
    vega = vanna = volga = gap = smile = clamped_by = 0.0
    parts = []
    for leg, part in zip(legs, priced, strict=True):
        weight, factors = leg.weight, (part.gamma, part.p_vanna, part.p_volga)
        vega += weight * part.vega
        vanna += weight * part.vanna
        volga += weight * part.volga
        gap += weight * part.gap
        smile += weight * part.smile
        clamped_by += weight * part.clamped_by
        if leg.kind > products.FREE_CLAIM and not leg.is_rebate:  # The last such leg has the most barriers.
            touch_probability, attenuation = 1.0 - part.survival, Attenuation(*factors)
        barriers = leg.lower or None, leg.upper if leg.upper < math.inf else None
        amounts = weight * part.price, weight * part.black_scholes
        parts.append(
            PricedPart(_kind(leg), leg.is_rebate, weight, *barriers, *amounts, *factors, part.clamps)
        )
    return Account(
        parts,
        FlatGreeks(flat.delta, flat.gamma, flat.vega, flat.vanna, flat.volga),
        touch_probability,
        attenuation,
        Adjustments(vega, vanna, volga, gap, smile, clamped_by),
        (flat.omega_vega, flat.omega_vanna, flat.omega_volga),
        (flat.atm, flat.risk_reversal, flat.butterfly) if flat.has_hedge else None,
    )
