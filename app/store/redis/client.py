"""Single Redis commands, each with a deadline. One that may have changed something is never sent again.

redis-py's `Redis` class is left out: it can resend a command whose reply is lost, which would write
twice, and it does not tell a failure to connect from a failure after sending.
"""

import asyncio
import math
import ssl
import time
from contextlib import suppress
from typing import Any

from redis import exceptions
from redis.asyncio import Connection, ConnectionPool, SSLConnection

from app.store.backend import NO_ANSWER
from app.store.errors import StoreUnavailableError
from app.store.redis.address import Address

_CONNECTIONS = 8
_CONNECTION_SECONDS = 10.0
"""After a failover an open connection still leads to the old server, which may go on answering reads."""
_PAUSES = (0.0, 0.05, 0.15, 0.3, 0.5)
"""Seconds before each new try, while the address may be passing to another server."""
_NOT_THE_PRIMARY = (exceptions.ReadOnlyError, exceptions.MasterDownError, exceptions.BusyLoadingError)
_REFUSALS = (exceptions.ResponseError, exceptions.AuthenticationError)


class CommandRefusedError(StoreUnavailableError):
    """The server is up, and answered the command with an error."""


class _TryAgainError(Exception):
    """Nothing was changed, and a new connection may do better."""


class Client:
    def __init__(self, address: Address) -> None:
        self._password = address.password
        options: dict[str, Any] = {
            "host": address.host,
            "port": address.port,
            "db": address.database,
            "username": address.username,
            "password": address.password,
            "protocol": 2,
            "driver_info": None,
            # One deadline covers queueing, connecting, sending and reading.
            "socket_timeout": None,
            "socket_connect_timeout": None,
            "socket_keepalive": True,
            **address.tls_files,
        }
        if not address.is_x509_strict:
            options["ssl_exclude_verify_flags"] = [ssl.VERIFY_X509_STRICT]
        self._pool = ConnectionPool(SSLConnection if address.uses_tls else Connection, **options)
        self._tls = SSLConnection(**options).ssl_context if address.uses_tls else None
        # A burst queues here; the pool itself would refuse it.
        self._turns = asyncio.Semaphore(_CONNECTIONS)
        self._opened_at: dict[Connection, float] = {}
        self._renewed_at = 0.0

    async def call(self, *command: str | bytes | int, deadline: float, writes: bool = False) -> Any:
        pauses = iter(_PAUSES)
        while True:
            try:
                return await self._call_once(command, deadline, writes)
            except _TryAgainError as error:
                pause = next(pauses, math.inf)
                if time.monotonic() + pause > deadline - 0.1:  # a time-out would hide the cause
                    raise StoreUnavailableError(str(error)) from None
            await asyncio.sleep(pause)

    def renew_connections(self) -> None:
        """Each is opened again before its next use, to whichever server then has the address."""
        self._renewed_at = time.monotonic()

    async def _call_once(self, command: tuple[str | bytes | int, ...], deadline: float, writes: bool) -> Any:
        may_be_written = False
        try:
            async with asyncio.timeout(deadline - time.monotonic()), self._turns:
                if self._tls is not None and self._tls.context is None:
                    # Loading certificates takes tens of milliseconds. The pool then shares the result.
                    await asyncio.to_thread(self._tls.get)
                # Reconnects first if the server has closed the idle connection.
                connection = await self._pool.get_connection()  # type: ignore[no-untyped-call]
                try:
                    await self._reopen_if_old(connection)
                    may_be_written = writes
                    await connection.send_command(*command)
                    return await connection.read_response()
                finally:
                    await self._pool.release(connection)
        except (exceptions.RedisError, OSError) as error:
            raise self._translated(error, may_be_written) from None

    async def _reopen_if_old(self, connection: Connection) -> None:
        now = time.monotonic()
        if self._opened_at.setdefault(connection, now) < max(self._renewed_at, now - _CONNECTION_SECONDS):
            await connection.disconnect(nowait=True)
            self._opened_at[connection] = now
            await connection.connect()  # type: ignore[no-untyped-call]

    def _translated(self, error: Exception, may_be_written: bool) -> Exception:
        # Redis 6 wraps a script's READONLY in an error of its own.
        is_not_the_primary = isinstance(error, _NOT_THE_PRIMARY) or "-READONLY" in str(error)
        if isinstance(error, _REFUSALS) and not is_not_the_primary:
            return CommandRefusedError(self._describe(error))
        self.renew_connections()
        if isinstance(error, TimeoutError):
            return StoreUnavailableError(NO_ANSWER, outcome_unknown=may_be_written)
        if may_be_written and not is_not_the_primary:
            return StoreUnavailableError(self._describe(error), outcome_unknown=True)
        return _TryAgainError(self._describe(error))

    async def close(self, deadline: float) -> None:
        with suppress(exceptions.RedisError, OSError):
            async with asyncio.timeout(deadline - time.monotonic()):
                await self._pool.aclose()

    def _describe(self, error: Exception) -> str:
        # A server that does not know AUTH echoes its arguments.
        text = str(error).replace(self._password, "***") if self._password else str(error)
        if "CERTIFICATE_VERIFY_FAILED" in text:
            text += (
                " Name its authority in the URL's ssl_ca_certs. If only a missing or non-critical extension "
                "is at fault, add ssl_x509_strict=false"
            )
        return f"Redis: {text}"
