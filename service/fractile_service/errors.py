"""Refusals that the service adds to the core's `InputError`."""

from collections.abc import Sequence

from fractile.errors import InputError


class InvalidFields(InputError):
    """Several fields are at fault. `errors` pairs each one's path with what to change."""

    def __init__(self, code: str, message: str, errors: Sequence[tuple[str, str]]) -> None:
        super().__init__(code, message)
        self.errors = list(errors)


class Ambiguous(InputError):
    """A file can be read in several ways. Setting `field` to one of `choices` settles it."""

    def __init__(self, code: str, message: str, field: str, choices: Sequence[str]) -> None:
        super().__init__(code, message, field)
        self.choices = list(choices)


class TooLarge(InputError):
    """More bytes than the service takes."""


def escape(key: object) -> str:
    """One step of a field's path, escaped as in a JSON pointer (RFC 6901)."""
    return str(key).replace("~", "~0").replace("/", "~1")
