"""Refusals that the service adds to the core's `InputError`."""

from collections.abc import Sequence

from fractile.errors import InputError


class InvalidFields(InputError):
    """Several fields are at fault. `errors` pairs each one's path with what to change."""

    def __init__(self, code: str, message: str, errors: Sequence[tuple[str, str]]) -> None:
        super().__init__(code, message)
        self.errors = list(errors)


def escape(key: object) -> str:
    """One step of a field's path, escaped as in a JSON pointer (RFC 6901)."""
    return str(key).replace("~", "~0").replace("/", "~1")
