"""What the store takes and gives."""

import math
from datetime import datetime
from typing import Literal

from msgspec import Struct

from app.core.market.pair import Pair
from app.store.errors import StoreError


class Parameters(Struct, frozen=True):
    """The attenuation of the Vanna-Volga correction."""

    attenuation: Literal["first_exit", "survival"]
    a: float
    b: float
    c: float
    threshold: float

    def __post_init__(self) -> None:
        # Once stored, either fault would make a version that cannot be read back.
        if self.attenuation not in ("first_exit", "survival"):
            raise ValueError("attenuation must be first_exit or survival")
        if not all(map(math.isfinite, (self.a, self.b, self.c, self.threshold))):
            raise ValueError("a, b, c and threshold must be finite")


class Calibration(Struct, frozen=True):
    """One version. Its quotes and market can be large, so `Store.source` fetches them apart."""

    pair: Pair  # As its writer gave it: possibly the inverse of the pair asked for.
    version: int
    format: int
    created_at: datetime
    retired_at: datetime | None  # None too for a version that was only superseded.
    parameters: Parameters
    has_source: bool

    @property
    def tag(self) -> str:
        """Unlike the number, it is not given out again after a store is emptied or restored."""
        return f"{self.version}-{self.created_at:%Y%m%dT%H%M%S%f}"


class Idempotency(Struct, frozen=True):
    """Makes a change safe to repeat: of a pair's changes with one `key`, only the first is applied."""

    key: str
    request: str  # Anything that tells a repeat from another change under the same key.


class Listing(Struct, frozen=True):
    """Every pair's current calibration, and apart from them the pairs whose latest record is unreadable."""

    calibrations: list[Calibration]
    unreadable: dict[Pair, StoreError]  # The two currencies are in alphabetical order.
