"""A reply that is sent in pieces."""

import asyncio
from contextlib import AsyncExitStack

from app.api import routing


def test_a_client_that_stops_reading_gives_up_its_place(monkeypatch):
    monkeypatch.setattr(routing, "_STALLED_SECONDS", 0.01)
    released = []

    async def never(*_):
        await asyncio.Event().wait()

    held = AsyncExitStack()
    held.callback(released.append, True)
    response = routing.Pieces(iter([b"a"]), "text/csv", held)
    asyncio.run(held.aclose())
    assert not released
    asyncio.run(response({"type": "http"}, never, never))
    assert released
