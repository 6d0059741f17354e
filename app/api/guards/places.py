"""Limits the heavy requests in flight. Each holds one of a few places, for long work or a large body."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress

from anyio import from_thread, to_thread
from fastapi import Request
from starlette.types import Receive

from app.api.guards.errors import RETRY_SOON, ApiError
from app.api.state import State, state_of
from app.core.stopping import stop_if_abandoned, stopping_when
from app.runtime.trace import current_trace

_MOST_WAITING = 100
_PATIENCE_SECONDS = 0.5
_POLL_SECONDS = 0.1


def warming_up() -> ApiError:
    message = (
        "The service is preparing its kernels, which takes about half a minute on the first start. Retry."
    )
    return ApiError(503, "warming_up", message, RETRY_SOON)


def refuse_if_stopping(state: State) -> None:
    if state.lifecycle.stopping:
        raise ApiError(503, "stopping", "This replica is stopping. Use another.", RETRY_SOON)


def _is_full(state: State) -> bool:
    return state.heavy_requests >= state.settings.max_heavy_requests


def take_place(state: State) -> None:
    if _is_full(state):
        limit = state.settings.max_heavy_requests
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
            while _is_full(state):
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    await state.place_left.wait()
    finally:
        state.waiting_requests -= 1


@contextmanager
def _while_the_client_stays(receive: Receive) -> Iterator[None]:
    """Stops the work inside if the client leaves. The request's body must have been read already."""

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


def wait_for_kernels(state: State) -> None:
    """Blocks a request's thread while a kernel that it needs is compiled.

    The event loop must never block, so work that runs on it is refused instead.
    """
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:
        raise warming_up()
    from_thread.run(_stand_aside_while_warming, state)


async def _stand_aside_while_warming(state: State) -> None:
    """Lends the request's place and its share of the threads, so that it holds up no Vanna-Volga book."""
    if state.waiting_for_kernels >= _MOST_WAITING:
        raise warming_up()
    trace, threads = current_trace.get(), to_thread.current_default_thread_limiter()
    lends_place = not (
        trace and trace.has_heavy_place
    )  # a large body keeps its place, as it keeps its memory
    state.waiting_for_kernels += 1
    threads.total_tokens += 1
    if lends_place:
        leave_place(state)
    try:
        while state.lifecycle.is_warming or (lends_place and _is_full(state)):
            stop_if_abandoned()
            refuse_if_stopping(state)
            await asyncio.sleep(_POLL_SECONDS)
    finally:
        state.heavy_requests += lends_place
        threads.total_tokens -= 1
        state.waiting_for_kernels -= 1
