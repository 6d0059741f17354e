"""Whether a Redis server keeps what it acknowledges."""

import logging
from contextlib import suppress

from app.store.errors import StoreUnavailableError
from app.store.redis.client import Client, CommandRefusedError

logger = logging.getLogger(__name__)

_VOLATILE = "Redis has append-only persistence off, so a crash loses calibrations: set `appendonly yes`"


class DurabilityCheck:
    """Asks afresh each time, since a server can be restarted or reconfigured. Logs each warning once."""

    def __init__(self, client: Client, *, allow_volatile: bool) -> None:
        self._client = client
        self._allow_volatile = allow_volatile
        self._logged: list[str] = []

    async def before_write(self, deadline: float) -> None:
        if _VOLATILE in await self.warnings(deadline) and not self._allow_volatile:
            raise StoreUnavailableError(
                f"{_VOLATILE}. Where that cannot be set, as on many managed servers, keep a replica and "
                "backups, and accept the risk with ?allow_volatile=true in the store URL"
            )

    async def warnings(self, deadline: float) -> list[str]:
        settings = await self._settings(deadline)
        if settings.get(b"role") == b"slave":  # it may have been the primary when it was connected to
            self._client.renew_connections()
            settings = await self._settings(deadline)
        warnings = _warnings(settings)
        for warning in warnings:
            if warning not in self._logged:
                logger.warning(warning)
        self._logged = warnings
        return warnings

    async def _settings(self, deadline: float) -> dict[bytes, bytes]:
        """As much as the server tells. Hosted ones often forbid CONFIG, and some forbid INFO."""
        settings: dict[bytes, bytes] = {}
        with suppress(CommandRefusedError):
            info = await self._client.call("INFO", deadline=deadline)
            settings.update(line.split(b":", 1) for line in info.splitlines() if b":" in line)
        with suppress(CommandRefusedError):
            config = await self._client.call("CONFIG", "GET", "append*", deadline=deadline)
            settings.update(zip(config[::2], config[1::2], strict=True))
        return settings


def _warnings(settings: dict[bytes, bytes]) -> list[str]:
    warnings = []
    append_only = settings.get(b"aof_enabled", settings.get(b"appendonly"))
    sync = settings.get(b"appendfsync")
    if append_only in (b"0", b"no"):
        warnings.append(_VOLATILE)
    elif append_only is None:
        warnings.append(
            "Redis does not disclose whether it keeps anything, so changes are not refused even if it "
            "does not: let the store's user run INFO (`+info`), or check that it has `appendonly yes`"
        )
    elif sync is None:
        warnings.append("Redis does not disclose how often it syncs: check that it has `appendfsync always`")
    elif sync != b"always":
        warnings.append(
            f"Redis has `appendfsync {sync.decode()}`, so a crash can lose the last calibrations "
            "it acknowledged: set `appendfsync always`"
        )
    if settings.get(b"maxmemory_policy", b"").startswith(b"allkeys"):
        warnings.append("Redis may evict the calibrations when full: set `maxmemory-policy noeviction`")
    if settings.get(b"role") == b"slave":
        warnings.append("Redis is a replica, so its calibrations may be stale: use the primary's address")
    return warnings
