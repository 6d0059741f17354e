"""Makes one amount of a row's two, such as Ccy1 Amount and Ccy2 Amount, or Call Amount and Put Amount."""

import math
from typing import Any

from app.sheets.errors import RowError, option

_ROUNDING = 1e-4


def _by_currency(legs: tuple[tuple[str, float], ...], trade: dict[str, Any], pair: str) -> dict[str, float]:
    amounts: dict[str, float] = {}
    for owner, amount in (leg for leg in legs if leg[1]):
        currency = owner
        if owner in ("call", "put"):
            if "option" not in trade:
                raise RowError("amount", f"It is not clear whose the {owner} amount is. Add its currency.")
            currency = pair[:3] if owner == trade["option"] else pair[3:]
        if currency not in (pair[:3], pair[3:]) or amounts.setdefault(currency, amount) != amount:
            remedy = f"Empty that cell, or list its column in {option('ignore_columns', 'NAMES')}."
            raise RowError("amount", f"The amount in {currency} is not one of the two of {pair}. {remedy}")
    return amounts


def _check_strike(first: float, second: float, strike: float | None) -> None:
    if strike is None:
        raise RowError("amount", "Two amounts need a strike that is a level. Give it, or keep one amount.")
    if not math.isclose(first * strike, second, rel_tol=_ROUNDING):
        message = (
            f"At the strike, {first:,.2f} is {first * strike:,.2f}, but the other amount is {second:,.2f}. "
            "Make them agree, or keep one."
        )
        raise RowError("amount", message)


def terms_of_legs(trade: dict[str, Any], pair: str) -> dict[str, Any]:
    """Takes the legs out of `trade`. Gives the amount, its currency, and the side if the signs show it."""
    if not (amounts := _by_currency(trade.pop("legs", ()), trade, pair)):
        return {}
    dealt = trade.get("notional_currency") or trade.get("amount_currency")
    currency = next(each for each in (dealt, pair[:3], pair[3:]) if each in amounts)
    terms: dict[str, Any] = {"amount": abs(amounts[currency]), "amount_currency": currency}
    if len(amounts) == 2:
        if trade["type"] in ("digital", "one_touch", "no_touch"):
            raise RowError("amount", f"A {trade['type']} pays one amount. Empty the other.")
        _check_strike(abs(amounts[pair[:3]]), abs(amounts[pair[3:]]), trade.get("strike"))
    if min(amounts.values()) < 0.0 < max(amounts.values()):  # one is paid, and the other received
        if trade["type"] == "forward":
            terms["side"] = "buy" if amounts[pair[:3]] > 0.0 else "sell"
        elif "side" not in trade:
            raise RowError("side", "Amounts of opposite signs do not show an option's side. Add it.")
    elif amounts[currency] < 0.0:
        terms["side"] = "sell"
    return terms
