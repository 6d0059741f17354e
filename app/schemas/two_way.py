"""A bid and an offer: what is asked for, and the reply."""

from typing import Annotated, Literal

from pydantic import Field

from app.schemas.fields import Schema

PartSource = Literal[
    "atm", "rr25", "bf25", "rr10", "bf10", "spot", "forward_points", "barrier_shift", "bounds"
]


class TwoWayRequest(Schema):
    """Asks for a bid and an offer, from the spreads in the market, such as `atm_spread` and `spot_spread`."""

    barrier_shift: Annotated[float, Field(ge=0, le=0.1)] = 0.0
    """A share of spot, as a decimal: 0.1% is 0.001. Each barrier is moved that far against the client."""


class TwoWayPart(Schema):
    """One step from the price to the bid and the offer."""

    source: PartSource
    """The spread of a quote or of spot, the barriers' shift, or the no-arbitrage bounds, which take some of
    that back."""
    expiry: str | None
    """The quote's tenor, date or years. Null for the other sources."""
    bid: float
    """What it adds to the bid, in Ccy2."""
    offer: float
    """What it adds to the offer, in Ccy2."""


class TwoWay(Schema):
    """For the whole position, with the sign of `price`: bid ≤ price ≤ offer, also when sold."""

    bid: float
    """What the holder of the position is paid to leave it, in Ccy2."""
    offer: float
    """What it costs to enter the position, in Ccy2."""
    parts: list[TwoWayPart]
    """They add up to bid − price and to offer − price."""
