"""The rules of versioning, over any back end."""

import hashlib
import time
from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, Literal

from app.core.market.pair import Pair
from app.store import records
from app.store.backend import TIME_LIMIT_SECONDS, Backend, Guard, Receipt, Row
from app.store.calibration import Calibration, Idempotency, Listing, Parameters
from app.store.errors import KeyReusedError, StoreError, StoreUnavailableError, VersionConflictError

# As in HTTP: the versions or tags of which one must be current, "*" for any current one, or no condition.
IfMatch = Collection[int | str] | Literal["*"] | None

# Exact in both SQLite's integers and Lua's doubles.
_HIGHEST_VERSION = 2**53


class Store:
    """Calibrations by pair. A pair and its inverse share one history. Use a store from one event loop.

    Any call but `close` may raise `StoreUnavailableError`, within 1.5 s, or `NewerFormatError`.
    None always means that the store answered and holds no such thing.
    """

    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    async def current(self, pair: Pair) -> Calibration | None:
        """The latest version, unless it is retired. It reflects every change acknowledged to anyone."""
        row = await self._backend.row(records.key_of(pair), None, _deadline())
        return None if row is None else _unless_retired(pair, row)

    async def as_of(self, pair: Pair, moment: datetime | None) -> tuple[Calibration | None, datetime | None]:
        """The version that was current at a moment, by default now, and when the pair last changed up to
        then.

        The version is None if there was none or it had been retired, and the time is None if nothing had
        happened.
        """
        deadline = _deadline()
        if (row := await self._latest(pair, deadline)) is None:
            return None, None
        if (retired_at := records.retired_at(pair, row)) and (moment is None or retired_at <= moment):
            return None, retired_at  # Its record is not decoded, so a corrupt one can be retired.
        found: Calibration | None = records.decode_calibration(pair, row)
        if moment is not None and found and found.created_at > moment:
            found = await self._last_created_by(pair, moment, row.version)
        if found and moment and found.retired_at and found.retired_at <= moment:
            return None, found.retired_at
        return found, found.created_at if found else None

    async def _last_created_by(self, pair: Pair, moment: datetime, too_late: int) -> Calibration | None:
        """By bisection among the versions before `too_late`, which were created in order."""
        found, early = None, 0
        while too_late - early > 1:
            middle = (early + too_late) // 2
            if (calibration := await self.get(pair, middle)) is None:
                raise StoreUnavailableError(f"version {middle} of {pair.code} is missing")
            if calibration.created_at <= moment:
                found, early = calibration, middle
            else:
                too_late = middle
        return found

    async def get(self, pair: Pair, version: int) -> Calibration | None:
        """A version by number, whether current, superseded or retired."""
        return await self._get(pair, version, _deadline())

    async def source(self, pair: Pair, version: int) -> dict[str, Any] | None:
        """What a version came from. None for one written without a source, or never written."""
        deadline = _deadline()
        calibration = await self._get(pair, version, deadline)
        if calibration is None or not calibration.has_source:
            return None
        source = await self._backend.source(records.key_of(pair), version, deadline)
        return records.decode_source(pair, version, source)

    async def history(self, pair: Pair) -> list[Calibration]:
        """Every version, oldest first."""
        rows = await self._backend.rows(records.key_of(pair), _deadline())
        return [records.decode_calibration(pair, row) for row in rows]

    async def all_current(self) -> Listing:
        listing = Listing([], {})
        for key, row in sorted((await self._backend.latest_rows(_deadline())).items()):
            pair = Pair.of(key)
            try:
                if calibration := _unless_retired(pair, row):
                    listing.calibrations.append(calibration)
            except StoreError as error:
                listing.unreadable[pair] = error
        return listing

    async def write(
        self,
        pair: Pair,
        parameters: Parameters,
        source: Mapping[str, Any] | None = None,
        *,
        if_match: IfMatch = None,
        if_none_match: bool = False,
        once: Idempotency | None = None,
    ) -> Calibration:
        """Makes the next version, durably. `if_none_match` demands that the pair has no current one.

        Raises `VersionConflictError` if a condition does not hold. A repeat returns what the first one made.
        """
        deadline = _deadline()
        now = datetime.now(UTC)
        has_source = source is not None
        record = records.encode_record(pair, now, parameters, has_source=has_source)
        payload = None if source is None else records.encode_source(source)
        # Goes round again only after a refusal by the guard, when nothing was written.
        while True:
            latest = await self._latest(pair, deadline)
            if made := await self._changed_by(pair, once, deadline):
                if calibration := await self._get(pair, made, deadline):
                    return calibration
                raise StoreUnavailableError(f"version {made} of {pair.code} is missing")
            guard = _guard(pair, latest, if_match, once, if_none_match=if_none_match)
            if version := await self._backend.append(records.key_of(pair), guard, record, payload, deadline):
                return Calibration(pair, version, record.format, now, None, parameters, has_source)

    async def retire(
        self, pair: Pair, *, if_match: IfMatch = None, once: Idempotency | None = None
    ) -> int | None:
        """Leaves the pair with no current version. Returns the one retired, or None if there was none.

        Raises `VersionConflictError` if the condition does not hold.
        """
        deadline = _deadline()
        now = datetime.now(UTC).isoformat().encode()
        while True:
            latest = await self._latest(pair, deadline)
            if retired := await self._changed_by(pair, once, deadline):
                return retired
            if if_match is None and not (latest and latest.current_version):
                return None
            guard = _guard(pair, latest, "*" if if_match is None else if_match, once, if_none_match=False)
            if version := await self._backend.retire(records.key_of(pair), guard, now, deadline):
                return version

    async def ping(self) -> list[str]:
        """Checks that the store can be read. Returns warnings about settings that weaken its guarantees."""
        return await self._backend.ping(_deadline())

    async def close(self) -> None:
        await self._backend.close(_deadline())

    async def _get(self, pair: Pair, version: int, deadline: float) -> Calibration | None:
        if not 1 <= version <= _HIGHEST_VERSION:
            return None
        row = await self._backend.row(records.key_of(pair), version, deadline)
        return None if row is None else records.decode_calibration(pair, row)

    async def _latest(self, pair: Pair, deadline: float) -> Row | None:
        """The record is not decoded, so that a corrupt one can be superseded or retired."""
        row = await self._backend.row(records.key_of(pair), None, deadline)
        if row is not None:
            records.require_known_format(pair, row)
        return row

    async def _changed_by(self, pair: Pair, once: Idempotency | None, deadline: float) -> int | None:
        """Ask after reading the latest row, or a first try that lands in between looks like a conflict."""
        if (receipt := _receipt(once)) is None:
            return None
        if (found := await self._backend.receipt(records.key_of(pair), receipt.name, deadline)) is None:
            return None
        version, request = found
        if request != receipt.request.encode():
            raise KeyReusedError(pair.code, version)
        return version


def _deadline() -> float:
    return time.monotonic() + TIME_LIMIT_SECONDS


def _unless_retired(pair: Pair, latest: Row) -> Calibration | None:
    records.require_known_format(pair, latest)
    return records.decode_calibration(pair, latest) if latest.retired_at is None else None


def _receipt(once: Idempotency | None) -> Receipt | None:
    if once is None:
        return None
    return Receipt(*(hashlib.sha256(text.encode()).hexdigest()[:32] for text in (once.key, once.request)))


def _is_among(pair: Pair, current: Row, names: Collection[int | str]) -> bool:
    with suppress(StoreUnavailableError):  # a corrupt record has a number, and no tag
        return current.version in names or records.decode_calibration(pair, current).tag in names
    return False


def _guard(
    pair: Pair, latest: Row | None, if_match: IfMatch, once: Idempotency | None, *, if_none_match: bool
) -> Guard:
    """Checks the conditions now, and returns the guard that keeps them true at the moment of the change.

    The guard is no narrower than it must be, so writers that can all succeed do not make each other retry.
    """
    current = latest.current_version if latest else 0
    matches = if_match is None or (
        latest and current and (if_match == "*" or _is_among(pair, latest, if_match))
    )
    if not matches or (if_none_match and current):
        raise VersionConflictError(pair.code, current or None)
    if if_match == "*":
        return Guard(records.FORMAT, 1, _HIGHEST_VERSION, _receipt(once))
    if if_match is None and not if_none_match:
        return Guard(records.FORMAT, 0, _HIGHEST_VERSION, _receipt(once))
    return Guard(records.FORMAT, current, current, _receipt(once))
