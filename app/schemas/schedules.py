"""Schedules of fixings as they are sent, and what a reply says of them."""

import datetime
from typing import Annotated

from pydantic import Field

from app.core.schedules.rules import MAX_FIXINGS
from app.schemas.fields import Day, Level, Schema, TenorText, Years

PastFixings = Annotated[list[Level], Field(max_length=MAX_FIXINGS)]


class Schedule(Schema):
    """Up to 520 days, in order. Give `dates`, or `years`, or `every` with `count`."""

    dates: Annotated[list[Day], Field(min_length=1, max_length=MAX_FIXINGS)] | None = None
    """Each YYYY-MM-DD, past ones too. They are not moved off holidays."""
    years: Annotated[list[Years], Field(min_length=1, max_length=MAX_FIXINGS)] | None = None
    """Years from now, on one clock with no calendar. Past ones are below 0."""
    every: TenorText | None = None
    """A tenor such as 1W or 1M, whose multiples count from the `trade_date`, or else from today, by the FX
    rules. A day that is closed moves to the next business day, so 1D is every business day."""
    count: Annotated[int, Field(ge=1, le=MAX_FIXINGS)] | None = None
    """With `every`: how many days there are."""
    first_date: Day | None = None
    """With `every`: the first day, YYYY-MM-DD. The others then count from it."""


class Fixing(Schema):
    """A fixing that is still to come, or one date of a strip."""

    date: datetime.date | None
    """Null for a schedule in years."""
    years: float
    """From now until its cut."""
    forward: float
    """To its own spot date, in Ccy2 per Ccy1."""
    probability_alive: float | None
    """The model's chance that no earlier fixing has ended the trade. Null in a strip."""
    price: float
    """Its share of the trade's price, in Ccy2. The rest of the price is the unpaid `cash_flows`."""


class OnSchedule(Schema):
    """What a reply adds for a trade on a schedule. Fields that do not apply to the trade are left out."""

    fixings: list[Fixing] | None = None
    """Those that are still to come, in order."""
    expected_life: float | None = None
    """The mean time until the fixing that ends the trade, in years."""
    gain_so_far: float | None = None
    """Towards a `target`: the sum of the past fixings' gains, in Ccy2 per Ccy1."""
    count_so_far: int | None = None
    """Towards a `target_count`: how many past fixings had a gain."""
    average_so_far: float | None = None
    """Of an average: the mean of the past fixings, in Ccy2 per Ccy1."""
