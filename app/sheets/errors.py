"""The ways in which a cell or a sheet is refused."""

from app.core.errors import InputError


class CellError(ValueError):
    """A cell that fails its own trade or market."""


def sheet_error(sheet: str, message: str, code: str = "invalid_sheet") -> InputError:
    return InputError(sheet, message, code)


def option(name: str, *values: str) -> str:
    """How a message names an option, for the route and for the command."""
    return f"{' or '.join(f'{name}={value}' for value in values)} (--{name.replace('_', '-')})"
