"""How a route gets its body, and gives its reply."""

import asyncio
from collections.abc import Callable, Coroutine, Iterator, Mapping
from contextlib import AsyncExitStack, suppress
from itertools import chain
from typing import Any, get_type_hints

import msgspec
from anyio.to_thread import run_sync
from fastapi import Request, Response
from fastapi.responses import StreamingResponse
from fastapi.routing import APIRoute
from pydantic import TypeAdapter
from starlette.concurrency import run_in_threadpool
from starlette.types import Message, Receive, Scope, Send

from app.api.guards.bodies import parse_within_limits, read_body, sample_of
from app.api.guards.places import warming_up
from app.api.state import State, state_of
from app.schemas.validation import validate
from app.settings import Settings

_READ_ON_LOOP_BYTES = 2**15

_STALLED_SECONDS = 60.0
_SHORT_BYTES = 64 * 1024


def require_warm(state: State) -> None:
    if not state.lifecycle.warm:
        raise warming_up()


class JsonRoute(APIRoute):
    """Reads an endpoint's `body` with app.schemas.validation, whatever the Content-Type says.

    FastAPI's own reader takes duplicate keys in silence, and costs more than pricing a trade. An
    endpoint with a body is async, takes `request`, and gets path and header parameters as raw text.
    """

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        body_type = get_type_hints(self.endpoint).get("body")
        if body_type is None:
            return super().get_route_handler()
        schema, endpoint = TypeAdapter(body_type), self.endpoint
        headers = [(field.name, field.alias) for field in self.dependant.header_params]

        def read_large(document: bytes, settings: Settings) -> Any:
            data = parse_within_limits(document, settings)
            validate(schema, sample_of(data))
            return validate(schema, data)

        async def handle(request: Request) -> Response:
            require_warm(state := state_of(request))
            document, settings = await read_body(request.receive), state.settings
            if len(document) <= _READ_ON_LOOP_BYTES:
                body = validate(schema, parse_within_limits(document, settings))
            else:
                body = await run_in_threadpool(read_large, document, settings)
            given = {"body": body, "request": request, **request.path_params}
            for name, alias in headers:
                given[name] = request.headers.get(alias)
            response: Response = await endpoint(**given)
            return response

        return handle


class OwnReaderRoute(APIRoute):
    """An endpoint that takes `request` and reads its own body. Its dependencies only describe that body."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        endpoint = self.endpoint

        async def handle(request: Request) -> Response:
            require_warm(state_of(request))
            response: Response = await endpoint(request)
            return response

        return handle


def json_response(content: Any, headers: Mapping[str, str] | None = None) -> Response:
    """Replies are built as plain data and not validated again; the tests hold them to their schemas."""
    return Response(msgspec.json.encode(content), headers=headers, media_type="application/json")


class Pieces(StreamingResponse):
    """A reply whose pieces are made in a thread. It closes `held` if the client is done, gone or stalled."""

    def __init__(self, pieces: Iterator[bytes], media_type: str, held: AsyncExitStack) -> None:
        super().__init__(pieces, media_type=media_type)
        self._held = held.pop_all()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with suppress(TimeoutError):
            async with self._held, asyncio.timeout(_STALLED_SECONDS) as deadline:

                async def send_in_time(message: Message) -> None:
                    await send(message)
                    deadline.reschedule(asyncio.get_running_loop().time() + _STALLED_SECONDS)

                await super().__call__(scope, receive, send_in_time)


def _beginning(pieces: Iterator[bytes]) -> bytes:
    gathered = b""
    while len(gathered) <= _SHORT_BYTES and (piece := next(pieces, None)) is not None:
        gathered += piece
    return gathered


async def whole_or_in_pieces(
    request: Request, pieces: Iterator[bytes], media_type: str, held: AsyncExitStack
) -> Response:
    """A short reply is sent whole, so that a replica which dies cannot leave it half sent."""
    beginning = await run_sync(_beginning, pieces)
    if len(beginning) <= _SHORT_BYTES:
        return Response(beginning, media_type=media_type)
    if request.scope["http_version"] != "1.0":
        return Pieces(chain([beginning], pieces), media_type, held)
    # HTTP/1.0 has no chunks, so the whole reply is made first, and sent with its length.
    made = await run_sync(lambda: [beginning, *pieces])
    response = Pieces(iter(made), media_type, held)
    response.headers["content-length"] = str(sum(map(len, made)))
    return response
