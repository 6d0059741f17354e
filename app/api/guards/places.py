"""Long work runs in a thread, and only so much of it, and only so many large bodies, at once."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress

from fastapi import Request
from starlette.types import Receive

from app.api.guards.errors import RETRY_SOON, ApiError
from app.api.state import State, state_of
from app.core.stopping import stop_if_abandoned, stopping_when
from app.runtime.trace import current_trace

_MOST_WAITING = 100
_PATIENCE_SECONDS = 0.5


def refuse_if_stopping(state: State) -> None:
    if state.lifecycle.stopping:
        raise ApiError(503, "stopping", "This replica is stopping. Use another.", RETRY_SOON)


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


@contextmanager
def _while_the_client_stays(receive: Receive) -> Iterator[None]:
    """The request's body must have been read."""

    async def listen() -> None:
        while (await receive())["type"] != "http.disconnect":
            pass

    listening = asyncio.create_task(listen())
    try:
        with stopping_when(listening.done):
            yield
    finally:
        listening.cancel()


@asynccontextmanager
async def heavy_request(request: Request) -> AsyncIterator[None]:
    """Holds one of this worker's places, or refuses. The work inside stops if the client leaves."""
    state, trace = state_of(request), current_trace.get()
    with _while_the_client_stays(request.receive), ExitStack() as held:
        if not (trace and trace.has_heavy_place):  # else it has one for its large body
            if state.waiting_requests < _MOST_WAITING:
                await _wait_while_places_turn_over(state)
            take_place(state)
            held.callback(leave_place, state)
        yield


async def wait_for_the_compiler(state: State, receive: Receive) -> None:
    """With no thread and no place, so that a queue of these holds up no Vanna-Volga book."""
    with _while_the_client_stays(receive):
        while state.lifecycle.is_warming:
            stop_if_abandoned()
            refuse_if_stopping(state)
            await asyncio.sleep(0.1)
