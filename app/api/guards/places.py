"""Long work runs in a thread, and only so much of it, and only so many large bodies, at once."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from app.api.guards.errors import RETRY_SOON, ApiError
from app.api.state import State
from app.runtime.trace import current_trace

_MOST_WAITING = 100
_PATIENCE_SECONDS = 0.5


def take_place(state: State) -> None:
    limit = state.settings.max_heavy_requests
    if state.heavy_requests >= limit:
        message = f"This worker is busy with {limit} long requests (VV_MAX_HEAVY_REQUESTS). Retry shortly."
        raise ApiError(503, "too_busy", message, RETRY_SOON)
    state.heavy_requests += 1


def leave_place(state: State) -> None:
    state.heavy_requests -= 1
    state.place_left.set()
    state.place_left.clear()


async def _wait_while_places_turn_over(state: State) -> None:
    """A burst of short requests is served in turn. Behind long ones, waiting would only hide the load."""
    state.waiting_requests += 1
    try:
        with suppress(TimeoutError):
            while state.heavy_requests >= state.settings.max_heavy_requests:
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    await state.place_left.wait()
    finally:
        state.waiting_requests -= 1


@asynccontextmanager
async def heavy_request(state: State) -> AsyncIterator[None]:
    """Holds one of this worker's places, or refuses."""
    if (trace := current_trace.get()) and trace.has_heavy_place:  # taken for its large body
        yield
        return
    if state.waiting_requests < _MOST_WAITING:
        await _wait_while_places_turn_over(state)
    take_place(state)
    try:
        yield
    finally:
        leave_place(state)
