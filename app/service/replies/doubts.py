"""The warnings in which Vanna-Volga doubts its own price."""

from functools import lru_cache

import numpy as np

from app.core import products
from app.core.jit.compiled import Indices, Records
from app.core.portfolio.contracts import Contract
from app.core.vanna_volga.pricer import Value
from app.schemas.coded import Coded, coded
from app.schemas.fields import Warnings, notice

Doubts = tuple[dict[str, str], ...]

_WHOLE_PREMIUM = 100
"""A `Value` gives no larger percentage of the premium than this."""

_NEAR_KINK = notice(
    "near_kink",
    "Half a day's usual move of spot would take gamma in explain across the model's threshold, where delta "
    "jumps. For a steady hedge, set ramp to smooth: in the pair's calibration if it has one, else in model.",
)
_USE_THE_HYBRID = (
    "Use the model local_stochastic_vol. On a price or a book, with_model_risk measures the gap."
)


def _of_premium(percent: int) -> str:
    return (
        "about the whole premium or more" if percent == _WHOLE_PREMIUM else f"about {percent}% of the premium"
    )


def _model_risk(
    percent: float, of_premium: int, of_notional: bool, at_digital: bool, at_zero: bool
) -> Doubts:
    causes = []
    if at_digital:
        causes.append("A clamp has set this touch to its digital, which may halve the worth of a hit.")
    if at_zero:
        causes.append("A clamp has set this trade's price and Greeks to 0, though it can still pay.")
    if percent:
        of_size = f"about {percent:g}% of the {'notional' if of_notional else 'payout'}"
        gap = of_size if at_zero else f"{_of_premium(of_premium)}, which is {of_size}"
        causes.append(f"Vanna-Volga may be off by {gap}.")
    return (notice("model_risk", " ".join([*causes, _USE_THE_HYBRID])),) if causes else ()


def _term_structure_ignored(curve_move: int) -> Doubts:
    if not curve_move:
        return ()
    message = (
        "Vanna-Volga uses the expiry's one volatility, but the ATM curve gives this trade's window another "
        f"variance. That would make the trade {'dearer' if curve_move > 0 else 'cheaper'} by "
        f"{_of_premium(abs(curve_move))}. Use the model local_stochastic_vol, which follows the curve."
    )
    return (notice("term_structure_ignored", message),)


@lru_cache(maxsize=4096)
def _doubts(
    percent: float,
    of_premium: int,
    curve_move: int,
    of_notional: bool,
    at_digital: bool,
    at_zero: bool,
    near_kink: bool,
) -> Doubts:
    return (
        *_model_risk(percent, of_premium, of_notional, at_digital, at_zero),
        *_term_structure_ignored(curve_move),
        *[_NEAR_KINK] * near_kink,
    )


def doubts_of(trade: Contract, value: Value) -> Doubts:
    """What Vanna-Volga thinks of its own price for one trade. Other models leave these fields at 0."""
    figures = value.model_risk, value.model_risk_of_premium, value.curve_move_of_premium
    flags = trade.payoff == products.VANILLA, value.at_digital, value.at_zero, value.near_kink
    return _doubts(*figures, *flags)


def _coded_percents(percents: Indices) -> Coded:
    """Whole percentages of the premium need no sorting, as each can serve as its own code."""
    return Coded(range(-_WHOLE_PREMIUM, _WHOLE_PREMIUM + 1), percents + _WHOLE_PREMIUM)


def doubts_by_row(trades: Records, values: Records) -> Coded:
    """`doubts_of`, for all the rows of a book."""
    percents = values["model_risk_of_premium"], values["curve_move_of_premium"]
    flags = trades["payoff"] == products.VANILLA, values["at_digital"], values["at_zero"], values["near_kink"]
    return Coded.combined(
        _doubts, coded(values["model_risk"]), *map(_coded_percents, percents), *map(Coded.flags, flags)
    )


def window_vega_warnings(trades: Records, values: Records) -> Warnings:
    """For a book with `by_expiry`, if Vanna-Volga priced any of these rows with a window that has not closed.

    It comes on a level curve too: the price is then right, but its risk still lies on earlier quotes.
    """
    if not np.any(values["priced"] & values["has_window"] & (trades["quantity"] != 0.0)):
        return []
    message = (
        "Some trades have a barrier window, and by_expiry shows all of their vega at their expiries. Their "
        "true risk also lies where the windows open and close, and can be far larger and of the other "
        "sign. Use the model local_stochastic_vol to see it."
    )
    return [notice("term_structure_ignored", message)]
