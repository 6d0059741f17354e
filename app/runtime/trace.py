"""What is known of the request being served, wherever its code runs."""

from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(slots=True)
class Trace:
    request_id: str
    status: int = 499
    """The reply's status. Until a reply starts it is 499, nginx's number for a client that left."""
    code: str | None = None
    """The code of the problem, if the request was refused."""
    has_heavy_place: bool = False
    """Whether the request took a heavy place for its large body."""
    trades: int = 0
    clamps: Iterable[tuple[str, int]] = ()
    warnings: Iterable[tuple[str, int]] = ()
    wait_for_kernels: Callable[[], None] | None = None
    """Blocks the request's thread until the warm-up has ended."""


current_trace: ContextVar[Trace | None] = ContextVar("current_trace", default=None)


def note_priced(trades: int, clamps: Mapping[str, int], warnings: Mapping[str, int]) -> None:
    """Records what the request priced, for the metrics. The mappings hold counts by code."""
    if trace := current_trace.get():
        trace.trades, trace.clamps, trace.warnings = trades, clamps.items(), warnings.items()
