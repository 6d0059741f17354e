"""A book's request and reply a piece at a time, so that a large one is never all in memory."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from types import MappingProxyType
from typing import Any, NamedTuple, Protocol

import msgspec

from app.core.errors import InputError
from app.schemas.batch import Chunk
from app.schemas.book import Pricing
from app.schemas.coded import Cells, Coded
from app.schemas.fields import Warnings
from app.schemas.greeks import Greeks

TRADES_AT_ONCE = 2500
"""Enough to work on as columns. More would outgrow the processor's cache, and hold other requests up."""

GREEK_NAMES = tuple(Greeks.model_fields)
"""The 10-delta ones come last."""


class Unreadable(NamedTuple):
    """Stands for a market or a trade that was refused while its file was read."""

    data: Any
    """As much as could be read, for its id and pair."""
    errors: Sequence[InputError]
    """With whole paths."""


class Source(NamedTuple):
    """A book's markets or trades as plain data, not yet validated, whatever they were read from."""

    chunks: Iterable[Chunk]
    locate: Callable[[InputError], InputError] = lambda error: error
    """Adds to an error's message where the file has that field."""
    warnings: Warnings | tuple[()] = ()
    """Complete once `chunks` has been read."""
    size: int | None = None
    """About how many items there are."""
    notes: Mapping[int, Warnings] = MappingProxyType({})
    """By position, warnings for a trade's result, or for those of all a market's trades."""
    carried: Mapping[str, Sequence[Any]] = MappingProxyType({})
    """By heading, a cell for each trade. Like `warnings`, these two are complete once `chunks` is read."""

    @classmethod
    def of(cls, items: list[Any]) -> "Source":
        firsts = range(0, len(items), TRADES_AT_ONCE)
        return cls((items[first : first + TRADES_AT_ONCE] for first in firsts), size=len(items))


class FieldError(msgspec.Struct, gc=False):
    field: str
    message: str


class Refusal(msgspec.Struct, gc=False):
    """As `TradeError`."""

    code: str
    field: str
    message: str
    errors: list[FieldError]


class Failed(msgspec.Struct, omit_defaults=True, gc=False):
    """As `TradeResult`, with an error."""

    id: str | None
    pair: str | None
    error: Refusal
    tags: dict[str, str] | None = None
    carried: dict[str, str] | None = None


class Priced(msgspec.Struct, omit_defaults=True, gc=False):
    """As `TradeResult`, with a price."""

    id: str | None
    pair: str
    currency: str
    price: float
    black_scholes: float
    strike: float | None
    greeks: Any
    clamps: list[str]
    warnings: Warnings
    status: str
    events: list[dict[str, Any]]
    expiry_date: date | None = None
    delivery_date: date | None = None
    model: dict[str, Any] | None = None
    standard_error: float | None = None
    premium: dict[str, float | None] | None = None
    risk: dict[str, Any] | None = None
    strike_vol: float | None = None
    delta_percent: float | None = None
    model_risk: dict[str, Any] | None = None
    cash_flows: list[dict[str, Any]] | None = None
    tags: dict[str, str] | None = None
    carried: dict[str, str] | None = None


class BookReply(Protocol):
    """As `PortfolioReply`, with what a writer must know before the first result."""

    pricing: Pricing
    summary: dict[str, Any]
    """All but `results`."""
    ids: Sequence[str | None]
    tags: Sequence[dict[str, str] | None]
    failures: Mapping[int, Failed]
    """By place in the book."""
    has_10_delta: bool
    carried: Mapping[str, Sequence[Any]]
    notes: Mapping[int, Warnings]
    """These two as the trades' `Source` has them."""
    columns: Mapping[str, Any]
    """By field of `Priced`, and by Greek, a cell for each trade: an array of floats, or else `Coded`.

    Those of a failed trade are empty, but for its pair. The fields of `details` are not here.
    """

    def details(self, places: slice) -> Mapping[str, Cells]:
        """The fields that come only on request, for these trades."""

    def results(self, **in_place_of: Coded) -> Iterator[list[Priced | Failed]]:
        """In the order of the trades. A writer may give its own form of some of the `columns`."""
