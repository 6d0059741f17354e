"""The checks that compare the values of a contract's terms.

Each test is written with `&` and `|`, so that it serves one `Contract` and the columns of a whole book alike.
A check that is added to `_CHECKS` therefore holds for every trade, however it was read.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.errors import InputError
from app.core.jit.compiled import Records
from app.core.market.clock import SAME_TIME
from app.core.market.moments import NO_DAY
from app.core.portfolio.contracts import AMERICAN, BY_DELTA, BY_LEVEL, OPTION, Contract
from app.core.products import AT_EXPIRY, AT_FIXINGS
from app.schemas.trades import Deal
from app.service.requests.terms import window_fields


class Times(NamedTuple):
    """Where a trade's dates lie as it is read. Each is a number, or a column of them."""

    today: Any
    years: Any
    """From now to the expiry."""
    last_day: Any
    """The expiry's, or else the delivery's; NO_DAY for an expiry in years."""
    start: Any
    end: Any
    """The years until the window opens and closes. They are −∞ and ∞ where it has no such end."""


class _Check(NamedTuple):
    fails: Callable[[Any, Times], Any]
    error: Callable[[Any], InputError]
    """From the trade as it was sent."""


def _refusal(field: str, message: str, code: str = "invalid_input") -> Callable[[Any], InputError]:
    return lambda _: InputError(field, message, code)


def _of_window(end: str, message: str) -> Callable[[Any], InputError]:
    return lambda trade: InputError(f"window.{window_fields(trade.window, end)[0]}", message)


def _of_strike(message: str, code: str = "invalid_input") -> Callable[[Any], InputError]:
    return lambda trade: InputError("strike_at" if trade.strike_at else "strike_delta", message, code)


def _crossed(trade: Any) -> InputError:
    message = (
        f"Must be below upper_barrier ({trade.upper_barrier:g}), but is {trade.lower_barrier:g}. Check the "
        "order of the barriers."
    )
    return InputError("lower_barrier", message)


_CHECKS = (
    _Check(
        lambda terms, times: (terms.strike_rule != BY_LEVEL) & (times.years < 0.0),
        _of_strike("This has expired, so today's market cannot give its strike. Give the strike.", "expired"),
    ),
    _Check(
        lambda terms, times: (terms.strike_rule == BY_DELTA) & (times.years == 0.0),
        _of_strike("A trade that expires now has no deltas to choose from. Give a strike."),
    ),
    _Check(
        lambda terms, times: (
            (terms.strike_rule != BY_LEVEL) & (terms.trade_day != NO_DAY) & (terms.trade_day < times.today)
        ),
        _of_strike(
            "This would be struck afresh on today's market. Give the strike that was agreed on the "
            "trade_date."
        ),
    ),
    _Check(lambda terms, _: terms.upper <= terms.lower * (1.0 + 1e-9), _crossed),
    _Check(
        lambda _, times: (times.end < math.inf) & (times.end > times.years + SAME_TIME),
        _of_window("end", "The window closes after the expiry. Leave its end out to run to expiry."),
    ),
    _Check(
        lambda _, times: (
            ((times.start > 0.0) & (times.start >= times.years - SAME_TIME))
            | (times.start > times.years + SAME_TIME)
        ),
        _of_window(
            "start",
            "The window must open before the expiry. To watch at expiry alone, send monitoring: expiry in "
            "place of the window.",
        ),
    ),
    _Check(
        lambda _, times: times.end < times.start,
        _of_window("end", "The window must close after it opens. Check the order of its ends."),
    ),
    # A window of one day is fine once that day has come: spot is tested, and no time is left.
    _Check(
        lambda _, times: (times.start > 0.0) & (times.end < times.start + SAME_TIME),
        _of_window("end", "The window must close after it opens. For one day, end it on the next."),
    ),
    _Check(
        lambda terms, times: (
            (terms.monitoring == AT_EXPIRY)
            & ((times.start > SAME_TIME) | (times.end < times.years - SAME_TIME))
        ),
        _refusal("window", "With monitoring: expiry there is no window. Remove one of the two."),
    ),
    _Check(
        lambda terms, times: (
            (terms.touched != 0)
            & ((times.start > SAME_TIME) | ((terms.monitoring == AT_EXPIRY) & (times.years > 0.0)))
        ),
        _refusal(
            "touched",
            "The barriers are not watched yet, so none can have been hit. If one was, correct the window's "
            "start or the monitoring. If not, remove touched.",
        ),
    ),
    _Check(
        lambda terms, times: (times.last_day != NO_DAY) & (terms.trade_day > times.last_day),
        _refusal(
            "trade_date", "The trade is dealt after it expires or delivers. Check the order of its dates."
        ),
    ),
    _Check(
        lambda terms, _: (terms.premium_day != NO_DAY) & (terms.premium_day < terms.trade_day),
        _refusal("deal_premium.date", "The premium is paid before the trade_date. Check the two dates."),
    ),
    _Check(
        lambda terms, _: (
            (
                (terms.family == OPTION)
                | (terms.monitoring == AT_FIXINGS)
                | ((terms.family == AMERICAN) & (terms.side != 0.0))
            )
            & (terms.premium * terms.quantity > 0.0)
        ),
        _refusal(
            "deal_premium.amount",
            "Drop the sign: an option's premium is paid on a trade that is bought, and received on one "
            "that is sold.",
        ),
    ),
)


def check_contract(trade: Deal, contract: Contract, times: Times) -> None:
    for check in _CHECKS:
        if check.fails(contract, times):
            raise check.error(trade)


def failing_rows(terms: Records, times: Times) -> NDArray[np.bool_]:
    """Which contracts `check_contract` would refuse."""
    columns = terms.view(np.recarray)
    with np.errstate(all="ignore"):
        return np.asarray(np.logical_or.reduce([check.fails(columns, times) for check in _CHECKS]))
