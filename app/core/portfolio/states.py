"""The records that binding writes: where each trade stands today, and what is known to be owed."""

from typing import Annotated, Any

from app.core.jit.compiled import record_type
from app.core.market.term_structure import Expiry
from app.core.products import Trade

TradeRecord = Annotated[Any, Trade]
ExpiryRecord = Annotated[Any, Expiry]
"""Records with the fields of those named tuples. Unlike the tuples, they can be written."""

# Life.fault. For TOLD, the error is in `Book.errors`.
SOUND, NO_STRIKE, NO_FIXING, NOT_YET_DEALT, TOLD = range(5)
# Life.status
LIVE, AWAITING_SETTLEMENT, CLOSED = range(3)
# Life.outcome
UNDECIDED, EXERCISED, LAPSED = range(3)
# Flow.kind. An EXCHANGE is one side of a physical delivery, and a SETTLEMENT is cash in its place.
PREMIUM, EXCHANGE, SETTLEMENT, PAYOUT, REBATE = range(5)

MAX_FLOWS = 3
"""A trade has its premium, and either an exchange of two amounts or one amount."""


class Now:
    """What binding reads of a market, besides its history and its clock."""

    day: int
    at: float
    """With `day`, the market's `Moment`."""
    spot_day: int
    years_passed: float
    """Since the contracts were read."""
    spot: float
    """Before any move."""
    lapse_years: float
    lapse_spot_years: float
    lapse_days: int
    """These three are the market's lapse of time."""
    counts_from: int
    """Unless it is NEVER, premiums count as part of the value, and so do flows paid from this day on."""


class Countdown:
    """The time to a maturity, in years. What is *left* is what remains after the market's lapse of time."""

    years: float
    """To the expiry. It is negative if that has passed."""
    years_left: float
    settlement_left: float
    """From the spot date to the expiry's own spot date."""
    delivery_years: float
    """From the spot date to delivery."""
    delivery_left: float
    is_late: bool
    """Whether it delivers on another day than the expiry's own spot date."""


class Life:
    """Where a trade stands, before any move of its market. A day is NEVER if there is none."""

    fault: int
    status: int
    lower_hit_day: int
    upper_hit_day: int
    redeemed_day: int
    """That of the fixing which reached its target."""
    outcome: int
    """What became of it at its expiry."""
    doubtful_day: int
    """A day on which the history reached a barrier, but which does not count as a hit."""
    missing_day: int
    """A business day that the history lacks, and on which a barrier could have been hit."""
    has_live_barrier: bool
    """Whether a barrier is still watched, after the move."""
    needs_volatility: bool
    path_assumed: bool
    """Whether the move leaves it open if a barrier was hit on the way. No such hit is counted."""


class Flow:
    """An amount that is known to be owed, or to have been paid, signed for the position."""

    row: int
    day: int
    currency: int
    """PAYS_DOMESTIC or PAYS_FOREIGN."""
    amount: float
    kind: int
    paid: bool


class Payment:
    """An amount whose value needs rates alone. Times are years from the spot date, as in a `Countdown`.

    It is discounted in its own currency to the first time, and in the `carrier`'s from there to delivery.
    Only a cash-settled forward has a carrier other than its own currency.
    """

    row: int
    currency: int
    carrier: int
    amount: float
    expiry_years: float
    """Of its trade's expiry, which picks the rates if two quotes deliver on one day."""
    settlement_years: float
    settlement_left: float
    delivery_years: float
    delivery_left: float
    pace: float
    """How fast the time to its settlement runs down, for each year of theta."""


NOW, COUNTDOWN, LIFE, FLOW, PAYMENT = map(record_type, (Now, Countdown, Life, Flow, Payment))
