"""Refusals, as they are raised and as they are sent."""

from collections.abc import Sequence
from typing import Any

from app.core.errors import InputError
from app.schemas.fields import Schema


class FieldProblem(Schema):
    field: str
    """A path such as `market.quotes[0].atm`; empty for the request as a whole."""
    message: str
    """The cause and the remedy."""


class CellError(FieldProblem):
    """Why there is no price."""

    code: str
    """A stable name, listed in docs/reference/codes.md."""


class Problem(Schema):
    """An RFC 9457 problem document."""

    type: str
    """Always `about:blank`: `code` tells problems apart."""
    title: str
    """The name of the HTTP status."""
    status: int
    """The HTTP status."""
    code: str
    """A stable name, listed in docs/reference/codes.md."""
    detail: str
    """The first error, in one line."""
    errors: list[FieldProblem]
    """What is wrong, field by field."""


class InputErrors(InputError):  # noqa: N818 (several errors, raised as one)
    """Several refusals at once. Read as an InputError, it is the first."""

    def __init__(self, errors: Sequence[InputError]) -> None:
        super().__init__(errors[0].field, errors[0].message, errors[0].code)
        self.errors = errors

    def under(self, parent: str) -> "InputErrors":
        return InputErrors([error.under(parent) for error in self.errors])


def each_of(error: InputError) -> Sequence[InputError]:
    return error.errors if isinstance(error, InputErrors) else [error]


def field_problems(error: InputError) -> list[dict[str, str]]:
    return [{"field": each.field, "message": each.message} for each in each_of(error)]


def shown(value: Any) -> str:
    """A user's value, short and printable, for a message."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    if isinstance(value, int) and abs(value) > 1e30:
        return "a number that large"
    text = ascii(value) if isinstance(value, str) and not value.isprintable() else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
