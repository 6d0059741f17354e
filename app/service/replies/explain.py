"""How a trade's price came about, from its legs and their priced parts."""

import math
from collections.abc import Sequence
from typing import Any

from app.core import products
from app.core.products import Leg
from app.core.vanna_volga.clamps import MEANINGS, Clamp
from app.core.vanna_volga.explain import Explanation
from app.core.vanna_volga.legs import Part
from app.core.vanna_volga.pricer import Value
from app.schemas.explain import PartKind


def _kind(leg: Leg) -> PartKind:
    if leg.kind == products.PAID_AT_HIT:
        return "paid_at_hit"
    free = leg.kind in (products.PAID_NOW, products.FREE_CLAIM)
    if leg.side == 0.0:
        return "cash" if free else "no_touch"
    if leg.asset and leg.cash:
        return "vanilla" if free else "knock_out"
    return "digital" if free else "digital_knock_out"


def explanation_of(
    trade: products.Trade, value: Value, legs: Sequence[Leg], priced: Sequence[Part], flat: Explanation
) -> dict[str, Any]:
    """`Explain`, for one trade."""
    was_hit = bool(value.hit or trade.touched)
    gamma = p_vanna = p_volga = survival = 0.0 if was_hit else 1.0
    vega = vanna = volga = gap = smile = clamped_by = 0.0
    parts, clamps = [], []
    for index, leg in enumerate(legs):
        weight, part = leg.weight, priced[index]
        vega += weight * part.vega
        vanna += weight * part.vanna
        volga += weight * part.volga
        gap += weight * part.gap
        smile += weight * part.smile
        clamped_by += weight * part.clamped_by
        if leg.kind > products.FREE_CLAIM and not leg.is_rebate:  # the last has the most barriers
            gamma, p_vanna, p_volga, survival = part.gamma, part.p_vanna, part.p_volga, part.survival
        parts.append(
            {
                "kind": _kind(leg),
                "rebate": leg.is_rebate,
                "quantity": weight,
                "lower_barrier": leg.lower or None,
                "upper_barrier": leg.upper if leg.upper < math.inf else None,
                "price": weight * part.price,
                "black_scholes": weight * part.black_scholes,
                "gamma": part.gamma,
                "p_vanna": part.p_vanna,
                "p_volga": part.p_volga,
            }
        )
        if part.clamps:
            clamps += [
                {"code": each.code, "message": MEANINGS[each], "part": index} for each in Clamp(part.clamps)
            ]
    hedge = {"atm": flat.atm, "risk_reversal": flat.risk_reversal, "butterfly": flat.butterfly}
    return {
        "gamma": gamma,
        "p_vanna": p_vanna,
        "p_volga": p_volga,
        "touch_probability": 1.0 - survival,
        "omega": {"vega": flat.omega_vega, "vanna": flat.omega_vanna, "volga": flat.omega_volga},
        "hedge": hedge if flat.has_hedge else None,
        "adjustments": {
            "vega": vega,
            "vanna": vanna,
            "volga": volga,
            "gap": gap,
            "smile": smile,
            "clamps": clamped_by,
        },
        "parts": parts,
        "clamps": clamps,
    }


def under_diffusion(explained: dict[str, Any], value: Value) -> dict[str, Any]:
    """Keeps what holds under any model: the parts, and the flat touch probability."""
    factors = dict.fromkeys(("gamma", "p_vanna", "p_volga"))
    adjustments = dict.fromkeys(explained["adjustments"], 0.0) | {"model": value.price - value.black_scholes}
    parts = [part | factors for part in explained["parts"]]
    return explained | factors | {"omega": None, "hedge": None, "adjustments": adjustments, "parts": parts}
