"""A trade on a schedule as the pricers take it: what is left of it today."""

from collections.abc import Sequence
from typing import NamedTuple

from app.core.jit.compiled import Records


class Part(NamedTuple):
    """`weight` units of what a schedule of rules pays. The weight is negative if they are sold."""

    weight: float
    rules: Records
    """One for each fixing to come."""
    state: float = 0.0
    """What the past fixings left."""
    is_rebate: bool = False


class SchedulePosition(NamedTuple):
    """A trade that is still alive, in its own pair, which may be the inverse of the quoted one."""

    spot: float
    fixings: Records
    """The `Expiry` of each fixing to come, in order and before the market's lapse of time.

    One with no time left is at spot.
    """
    parts: Sequence[Part]
    """The trade lives as long as the first. A knock-in is the whole option, then minus the knock-out."""
