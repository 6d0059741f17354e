"""What is known of the request being served, wherever its code runs."""

from collections.abc import Iterable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(slots=True)
class Trace:
    request_id: str
    status: int = 499
    """Until a reply starts, nginx's number for a client that left."""
    code: str | None = None
    """The problem's, for a refusal."""
    has_heavy_place: bool = False
    trades: int = 0
    clamps: Iterable[tuple[str, int]] = ()
    warnings: Iterable[tuple[str, int]] = ()


current_trace: ContextVar[Trace | None] = ContextVar("current_trace", default=None)


def note_priced(trades: int, clamps: Mapping[str, int], warnings: Mapping[str, int]) -> None:
    """For the metrics. The mappings hold counts by code."""
    if trace := current_trace.get():
        trace.trades, trace.clamps, trace.warnings = trades, clamps.items(), warnings.items()
