"""What the requests about several trades on one market have in common."""

from typing import Annotated, Literal

from pydantic import Field

from app.schemas.fields import CalibrationsAsOf, Schema
from app.schemas.market import Market
from app.schemas.models import Model
from app.schemas.trades import Trade

LevelName = Literal["strike", "lower_barrier", "upper_barrier"]
Legs = Annotated[list[Annotated[int, Field(ge=0, le=2**31)]], Field(min_length=1)]


class StructureRequest(Schema):
    market: Market
    """Spot and quotes."""
    trades: Annotated[list[Trade], Field(min_length=1)]
    """One trade, or the legs of a structure."""
    model: Model | None = None
    """By default Vanna-Volga, with the pair's stored calibration if it has one."""
    with_greeks: bool = True
    """Whether the reply has Greeks."""
    calibrations_as_of: CalibrationsAsOf = None
