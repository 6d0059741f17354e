"""The stored form of a calibration: JSON, whose shortest decimals give every float back exactly."""

from collections.abc import Mapping
from datetime import datetime
from functools import lru_cache
from typing import Any

import msgspec

from app.core.market.pair import Pair
from app.store.backend import Record, Row
from app.store.calibration import Calibration, Parameters
from app.store.errors import NewerFormatError, StoreUnavailableError

FORMAT = 2
"""The newest that this release reads."""


class _Fields(msgspec.Struct):
    pair: str
    created_at: datetime
    parameters: Parameters
    has_source: bool


def _plain_float(value: object) -> float:
    """msgspec refuses subclasses of float, and a fit's results are NumPy's."""
    if isinstance(value, float):
        return float(value)
    raise TypeError(f"{type(value).__name__} cannot be stored as JSON")


_encode = msgspec.json.Encoder(enc_hook=_plain_float).encode
_decode_record = msgspec.json.Decoder(_Fields).decode
_decode_source = msgspec.json.Decoder(dict[str, Any]).decode


def key_of(pair: Pair) -> str:
    """The same for a pair and its inverse."""
    foreign, domestic = pair
    return foreign + domestic if foreign < domestic else domestic + foreign


def format_of(parameters: Parameters) -> int:
    """The oldest that holds them, so that older replicas go on reading all that they can price rightly."""
    return 1 if parameters == Parameters(*msgspec.structs.astuple(parameters)[:5]) else 2


def encode_record(pair: Pair, created_at: datetime, parameters: Parameters, *, has_source: bool) -> Record:
    return Record(format_of(parameters), _encode(_Fields(pair.code, created_at, parameters, has_source)))


def encode_source(source: Mapping[str, Any]) -> bytes:
    return _encode(dict(source))


def require_known_format(pair: Pair, row: Row) -> None:
    if row.format > FORMAT:
        raise NewerFormatError(f"Version {row.version} of {pair.code}", row.format, FORMAT)


def _corrupt(pair: Pair, row: Row, error: ValueError) -> StoreUnavailableError:
    return StoreUnavailableError(f"version {row.version} of {pair.code} is corrupt ({error})")


def retired_at(pair: Pair, row: Row) -> datetime | None:
    try:
        return None if row.retired_at is None else datetime.fromisoformat(row.retired_at.decode())
    except ValueError as error:
        raise _corrupt(pair, row, error) from error


@lru_cache(maxsize=1024)  # by the row's whole content, so never stale; every price request comes here
def decode_calibration(pair: Pair, row: Row) -> Calibration:
    require_known_format(pair, row)
    try:
        record = _decode_record(row.record)
    except ValueError as error:
        raise _corrupt(pair, row, error) from error
    return Calibration(
        Pair.of(record.pair),
        row.version,
        row.format,
        record.created_at,
        retired_at(pair, row),
        record.parameters,
        record.has_source,
    )


def decode_source(pair: Pair, version: int, source: bytes | None) -> dict[str, Any]:
    try:
        return _decode_source(source or b"")
    except ValueError as error:
        raise StoreUnavailableError(
            f"the source of version {version} of {pair.code} is corrupt ({error})"
        ) from error
