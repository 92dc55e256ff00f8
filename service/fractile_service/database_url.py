"""Reads a PostgreSQL URL with libpq. No error here quotes it."""

import re

from psycopg import ProgrammingError
from psycopg.conninfo import conninfo_to_dict

_MALFORMED = (
    "is not user:password@host:port/database?option=value with libpq's options; percent-encode "
    "any /, ?, % or space in the password"
)


def libpq_options(url: str) -> dict[str, str]:
    """Return the URL's parts under libpq's names, such as `host` and `dbname`."""
    if not url.startswith(("postgresql://", "postgres://", "postgresql+psycopg://")):
        raise ValueError("must start with postgresql://; for SQLite, set FRACTILE_DATA_DIR")
    # libpq ends a password at its first @ or /, and the rest would be logged as a host or a name.
    address = re.sub(r"@(?=[^/?]*@)", "%40", url.partition("://")[2])
    if re.match(r"[^/?]*(/[^?]*|\?[^/]*)@", address):
        raise ValueError(_MALFORMED)
    try:
        options = conninfo_to_dict(f"postgresql://{address}")
    except (ProgrammingError, UnicodeError):
        raise ValueError(_MALFORMED) from None  # libpq's message may quote the password.
    if not re.fullmatch("[0-9,]*", str(options.get("port", ""))):
        raise ValueError(_MALFORMED)
    return {name: str(value) for name, value in options.items()}
