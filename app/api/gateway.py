"""What every request passes through: its id, access, body limits, then the log and the metrics."""

import itertools
import logging
import re
import secrets
from collections.abc import Awaitable, Sequence
from functools import partial
from http import HTTPMethod
from time import perf_counter

from fastapi import Request
from fastapi.routing import iter_route_contexts
from starlette.datastructures import MutableHeaders
from starlette.routing import BaseRoute, Mount, Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.guards.bodies import Upload
from app.api.guards.compression import packing_if_large, refuse_other_codings
from app.api.guards.errors import EXPECTED, response_for
from app.api.guards.keys import Access, Headers, is_write, only_a_preview
from app.api.guards.places import leave_place, wait_for_kernels
from app.api.routing import JsonRoute
from app.api.state import State
from app.core.stopping import Abandoned, stopping_when
from app.runtime.connection import BODY_HAS_ARRIVED
from app.runtime.logs import RequestLog
from app.runtime.trace import Trace, current_trace

log = logging.getLogger(__name__)

_SANE_ID = re.compile(rb"[\w.:=/+@-]{1,128}")
_METHODS = frozenset(HTTPMethod.__members__)


def _declared_bytes(headers: Headers) -> int:
    declared = headers.get(b"content-length", b"").strip()
    return int(declared) if declared.isdigit() else 0


class Gateway:
    def __init__(
        self, app: ASGIApp, routes: Sequence[BaseRoute], state: State, access: Access, log: RequestLog
    ) -> None:
        self._app, self._state, self._access, self._log = app, state, access, log
        self._wait_for_kernels = partial(wait_for_kernels, state)
        self._ids = itertools.count(secrets.randbits(64) << 32)
        leaves = [context.original_route for context in iter_route_contexts(routes)]
        self._routes = [route for route in leaves if isinstance(route, Route | Mount)]
        # These need nothing from FastAPI's routing and middleware, which cost more than a price does.
        self._direct = {
            (method, route.path): route.get_route_handler()
            for route in leaves
            if isinstance(route, JsonRoute) and route.body_field and not route.param_convertors
            for method in route.methods or ()
        }

    def _route_of(self, path: str) -> str:
        """The pattern that the path matches. What a client wrote must reach neither the log nor a label."""
        return next((route.path_format for route in self._routes if route.path_regex.match(path)), "other")

    def _list_every_method(self, path: str, refusal: Message) -> None:
        """Completes the Allow header, in which Starlette lists only the methods of the path's first route."""
        headers = MutableHeaders(scope=refusal)
        allowed = set(headers.get("allow", "GET").split(", "))
        for route in self._routes:
            if isinstance(route, Route) and route.path_regex.match(path):
                allowed |= route.methods or set()
        headers["allow"] = ", ".join(sorted(allowed | {"HEAD"} if "GET" in allowed else allowed))

    async def serve(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, state, headers = perf_counter(), self._state, dict(scope["headers"])
        method, path = scope["method"], scope["path"].removeprefix(scope.get("root_path", ""))
        sent_id = headers.get(b"x-request-id", b"")
        is_sane = sent_id and _SANE_ID.fullmatch(sent_id)
        request_id = sent_id.decode() if is_sane else next(self._ids).to_bytes(12).hex()
        trace, replying = Trace(request_id, wait_for_kernels=self._wait_for_kernels), False
        token = current_trace.set(trace)
        scope["vv.state"] = state

        def send_with_id(message: Message) -> Awaitable[None]:
            nonlocal replying, send
            if not replying:
                replying, trace.status = True, message["status"]
                message["headers"] = [
                    *message.get("headers", ()),
                    (b"x-request-id", trace.request_id.encode()),
                ]
                if trace.status == 405:
                    self._list_every_method(path, message)
                # A packed reply may go in chunks, which HTTP/1.0 lacks.
                if (accepted := headers.get(b"accept-encoding")) and scope["http_version"] != "1.0":
                    send = packing_if_large(self._app, send, message, accepted)
            return send(message)

        direct = self._direct.get((method, path))
        upload = Upload(state, trace, receive, path, BODY_HAS_ARRIVED in scope)
        try:
            self._access.require_reader(path, headers)
            admitted: Receive = upload.receive
            declared = _declared_bytes(headers)
            if is_write(method, path) and (refusal := self._access.write_refusal(headers)):
                if method != "POST":
                    raise refusal
                admitted = await only_a_preview(admitted, declared, refusal)
            upload.admit(declared)
            if coding := headers.get(b"content-encoding"):
                refuse_other_codings(coding)
            # A server may start a pipelined request in the context of the one before it, which has ended.
            with stopping_when(lambda: False):
                if direct:
                    reply = await direct(Request(scope, admitted))  # this is never a stream
                    await reply(scope, admitted, send_with_id)
                else:
                    # The server keeps the scope that it gave, so it still drops the body of a HEAD's reply.
                    as_get = {"method": "GET"} if method == "HEAD" else {}
                    await self._app({**scope, **as_get}, admitted, send_with_id)
        except Abandoned:
            pass  # there is nobody to answer
        except Exception as error:
            if not isinstance(error, EXPECTED):
                log.exception("The request failed.")
            if replying:  # the server cuts an unfinished reply off
                trace.status = 500
            else:
                await response_for(error)(scope, receive, send_with_id)
        finally:
            current_trace.reset(token)
            if trace.has_heavy_place:
                leave_place(state)
            route, seconds = path if direct else self._route_of(path), perf_counter() - started
            method, client = method if method in _METHODS else "other", scope.get("client")
            state.metrics.add(trace, method, route, seconds)
            self._log.add(trace, method, route, client[0] if client else None, seconds)
