"""Long work runs in a thread, and only so much of it, and only so many large bodies, at once."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from app.api.errors import RETRY_SOON, ApiError
from app.api.service import Service
from app.core.risk.work import within_work
from app.runtime.trace import current_trace

_MOST_WAITING = 100
_PATIENCE_SECONDS = 0.5


def take_place(service: Service) -> None:
    limit = service.settings.max_heavy_requests
    if service.heavy_requests >= limit:
        message = f"This worker is busy with {limit} long requests (VV_MAX_HEAVY_REQUESTS). Retry shortly."
        raise ApiError(503, "too_busy", message, RETRY_SOON)
    service.heavy_requests += 1


def leave_place(service: Service) -> None:
    service.heavy_requests -= 1
    service.place_left.set()
    service.place_left.clear()


async def _wait_while_places_turn_over(service: Service) -> None:
    """A burst of short requests is served in turn. Behind long ones, waiting would only hide the load."""
    service.waiting_requests += 1
    try:
        with suppress(TimeoutError):
            while service.heavy_requests >= service.settings.max_heavy_requests:
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    await service.place_left.wait()
    finally:
        service.waiting_requests -= 1


@asynccontextmanager
async def heavy_request(service: Service) -> AsyncIterator[None]:
    """Holds one of this worker's places, or refuses."""
    if (trace := current_trace.get()) and trace.has_heavy_place:  # taken for its large body
        yield
        return
    if service.waiting_requests < _MOST_WAITING:
        await _wait_while_places_turn_over(service)
    take_place(service)
    try:
        yield
    finally:
        leave_place(service)


@asynccontextmanager
async def metered_request(service: Service) -> AsyncIterator[None]:
    """A heavy request whose work is also counted as it is done."""
    async with heavy_request(service):
        with within_work(service.settings.max_work):
            yield
