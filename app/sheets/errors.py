"""The ways in which a cell or a sheet is refused."""

from app.core.errors import InputError


class CellError(ValueError):
    """A cell that fails its own trade or market."""


class AmbiguousCellError(ValueError):
    """A cell that an option must settle. It stops the whole sheet."""

    def __init__(self, message: str, code: str) -> None:
        super().__init__(message)
        self.code = code


def sheet_error(sheet: str, message: str, code: str = "invalid_sheet") -> InputError:
    return InputError(sheet, message, code)


def option(name: str, *values: str) -> str:
    """How a message names an option, for the route and for the command."""
    return f"{' or '.join(f'{name}={value}' for value in values)} (--{name.replace('_', '-')})"
