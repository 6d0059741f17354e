"""The measured model risk of a trade, or of several together."""

from typing import Annotated

from pydantic import Field

from app.schemas.fields import Schema
from app.schemas.models import ModelSource

WithModelRisk = Annotated[
    bool,
    Field(
        description="Whether to measure `model_risk`. It takes four or five prices under the hybrid for "
        "each trade, at a tolerance of 0.001 unless `model` is the hybrid."
    ),
]


class ModelRisk(Schema):
    """Prices under each model, in Ccy2, negative when sold. In a total, trades offset one another."""

    vanna_volga: float
    """With the request's parameters, or else the pair's. Vanna-Volga cannot price a trade on fixings or an
    American, so for those this field holds the hybrid's price."""
    local_vol: float
    """The hybrid at a mixing of 0."""
    hybrid: float
    """The local-stochastic hybrid at `mixing`."""
    mixing: float | None
    """From 0 to 1. Null in a total whose expiries have different mixings."""
    mixing_source: ModelSource
    """Where `mixing` came from."""
    low: float
    """The hybrid's lowest price at any mixing from 0 to 1."""
    high: float
    """Its highest."""
