"""Where a trade stands in its life, and the cash that it is known to move."""

import datetime
from typing import Annotated, Literal

from pydantic import Field

from app.schemas.fields import Schema

Status = Annotated[
    Literal["live", "awaiting_settlement", "closed"],
    Field(description="`awaiting_settlement` when only known flows are left, and `closed` when nothing is."),
]


class Event(Schema):
    """Something that has happened to a trade."""

    date: datetime.date | None
    """Null for a hit that only `touched` tells of, and on a market with no dates."""
    type: Literal["hit_lower", "hit_upper", "exercised", "lapsed", "redeemed"]
    """What happened."""


class DatedAmount(Schema):
    date: datetime.date | None
    """When it is paid. Null where the trade or its hit has no date."""
    currency: str
    """A currency code."""
    amount: float
    """In `currency`, negative if the position pays it."""
    paid: bool
    """Whether its date has come. What has been paid is not in `price`."""


class CashFlow(DatedAmount):
    """An amount that is already known."""

    kind: Literal["premium", "exchange", "settlement", "payout", "rebate"]
    """An `exchange` is one side of a physical delivery, and a `settlement` is cash in its place."""


class BookFlows(Schema):
    """The known flows of a book's priced trades, premiums included."""

    by_date: list[DatedAmount]
    """Netted by date and currency, in order of date."""
    paid: dict[str, float]
    """By currency code, the net amount that has been paid."""
    due: dict[str, float]
    """By currency code, the net amount that is still to be paid, not discounted."""
