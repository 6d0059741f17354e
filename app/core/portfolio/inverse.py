"""Trades written the other way round, such as a USDJPY call as a JPYUSD put."""

import numpy as np

from app.core import products
from app.core.jit.compiled import Records
from app.core.portfolio.contracts import BY_LEVEL

OTHER_BARRIERS = np.array([0, products.UPPER, products.LOWER, products.BOTH])
"""By a set of barriers, the same set on the inverse pair."""
OTHER_CURRENCY = np.array([0, products.PAYS_FOREIGN, products.PAYS_DOMESTIC])
"""By a payoff or a settlement. A vanilla stays a vanilla, and physical settlement stays physical."""


def inverse_levels(records: Records) -> Records:
    """Turns the levels of contracts, trades or legs. A call on one currency is a put on the other."""
    turned = records.copy()
    with np.errstate(divide="ignore"):
        turned["lower"], turned["upper"] = 1.0 / records["upper"], 1.0 / records["lower"]
    np.divide(1.0, records["strike"], out=turned["strike"], where=records["strike"] != 0.0)
    turned["side"] = 0.0 - records["side"]
    return turned


def _inverse_terms(records: Records) -> Records:
    """Turns the fields that contracts and trades have in common."""
    turned = inverse_levels(records)
    for name in ("knock_in", "touched"):
        turned[name] = OTHER_BARRIERS[records[name]]
    for name in ("payoff", "rebate_payoff", "settlement"):
        turned[name] = OTHER_CURRENCY[records[name]]
    turned["quantity"] *= np.where(records["payoff"] == products.VANILLA, records["strike"], 1.0)
    return turned


def inverse_trades(trades: Records) -> Records:
    turned = _inverse_terms(trades)
    turned["spot"], turned["hit"] = 1.0 / trades["spot"], OTHER_BARRIERS[trades["hit"]]
    return turned


def inverse_contracts(terms: Records) -> Records:
    """Each notional stays fixed in its own currency, so that a strike may still be settled or moved."""
    turned, by_level = _inverse_terms(terms), terms["strike_rule"] == BY_LEVEL
    turned["strike"] = np.where(by_level, turned["strike"], terms["strike"])
    turned["premium_payoff"] = OTHER_CURRENCY[terms["premium_payoff"]]
    has_notional, in_domestic = terms["payoff"] == products.VANILLA, terms["domestic_notional"] != 0.0
    is_forward = has_notional & (terms["side"] == 0.0)
    sign = np.where(is_forward, -1.0, 1.0)  # To buy one currency is to sell the other.
    turned["quantity"] = sign * np.where(in_domestic, terms["domestic_notional"], turned["quantity"])
    turned["domestic_notional"] = np.where(has_notional & ~in_domestic, sign * terms["quantity"], 0.0)
    return turned
