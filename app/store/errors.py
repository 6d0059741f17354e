"""The ways in which the store refuses. No message holds a password."""


class StoreError(Exception):
    """The store did not do what was asked, or cannot confirm that it did."""


class StoreUnavailableError(StoreError):
    """The store is down, hanging, locked, corrupt or unwritable. The next call tries afresh."""

    def __init__(self, reason: str, *, outcome_unknown: bool = False) -> None:
        message = f"The calibration store is unavailable: {reason.rstrip('.')}."
        if outcome_unknown:
            message += " The change may or may not have been applied: read the history before repeating it."
        super().__init__(message)
        self.outcome_unknown = outcome_unknown


class VersionConflictError(StoreError):
    """The condition of a change does not hold. `current_version` is None when the pair has none."""

    def __init__(self, pair_code: str, current_version: int | None) -> None:
        state = "no current calibration" if current_version is None else f"current version {current_version}"
        super().__init__(
            f"{pair_code} has {state}, which is not what the request expects. "
            "Nothing was changed: read the calibration again before repeating the request."
        )
        self.current_version = current_version


class KeyReusedError(StoreError):
    def __init__(self, pair_code: str, version: int) -> None:
        super().__init__(
            f"This key came with a different request, which changed version {version} of {pair_code}. "
            "Nothing was changed now: give each change a new key."
        )


class NewerFormatError(StoreError):
    """A later release wrote this record, or laid out the whole store."""

    def __init__(self, subject: str, found: int, supported: int) -> None:
        super().__init__(
            f"{subject} has format {found}, and this release knows formats up to {supported}. "
            "It is left untouched: upgrade vv-pricer to use it."
        )
        self.found = found
        self.supported = supported
