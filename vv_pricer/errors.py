"""Bad input, as a route's problem document describes it."""

from typing import Any

from app.core import errors as core


class FieldError(dict[str, str]):
    """Equal to an item of the route's `errors`, and read as the rest of a reply is."""

    @property
    def field(self) -> str:
        return self["field"]

    @property
    def message(self) -> str:
        return self["message"]


class InputError(core.InputError):
    """Input that cannot be priced. `code` is a stable name; `errors` gives each field, cause and remedy."""

    def __init__(self, code: str, errors: list[dict[str, str]]) -> None:
        super().__init__(errors[0]["field"], errors[0]["message"], code)
        self.errors = [FieldError(each) for each in errors]

    def __str__(self) -> str:
        return "\n".join(f"{each.field}: {each.message}".removeprefix(": ") for each in self.errors)

    def __reduce__(self) -> tuple[Any, ...]:  # so that it can come back from another process
        return InputError, (self.code, self.errors)
