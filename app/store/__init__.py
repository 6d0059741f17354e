"""Numbered calibrations by currency pair, in SQLite or Redis."""

from app.store.calibration import Calibration, Idempotency, Listing, Parameters
from app.store.errors import (
    KeyReusedError,
    NewerFormatError,
    StoreError,
    StoreUnavailableError,
    VersionConflictError,
)
from app.store.store import IfMatch, Store
from app.store.urls import open_store

__all__ = [
    "Calibration",
    "Idempotency",
    "IfMatch",
    "KeyReusedError",
    "Listing",
    "NewerFormatError",
    "Parameters",
    "Store",
    "StoreError",
    "StoreUnavailableError",
    "VersionConflictError",
    "open_store",
]
