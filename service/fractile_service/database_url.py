"""A PostgreSQL URL as libpq reads it, with several hosts too. No error here quotes it."""

import re
from urllib.parse import parse_qsl, unquote

_HOST = re.compile(
    r"(?:\[(?P<six>[0-9a-fA-F:.%\w]+)\]|(?P<host>[\w.%-]*))(?::(?P<port>[0-9]{1,5}))?"
)


def libpq_options(url: str) -> dict[str, str]:
    """Under libpq's names, such as `host` and `dbname`. A password may hold an @."""
    address, _, query = url.partition("://")[2].partition("?")
    authority, _, name = address.partition("/")
    credentials, _, hosts = authority.rpartition("@")
    user, _, password = credentials.partition(":")
    found = [each for host in hosts.split(",") if (each := _HOST.fullmatch(host))]
    pairs = parse_qsl(query, keep_blank_values=True)
    # What follows a / or a ? in a password would be taken for a name, and be logged as one.
    is_cut = "@" in name or any("@" in key for key, _ in pairs)
    if is_cut or len(found) <= hosts.count(",") or any(int(e["port"] or 0) > 65535 for e in found):
        raise ValueError(
            "is not user:password@host:port/database; percent-encode any / or ? in the password"
        )
    options = {
        "user": user,
        "password": password,
        "host": ",".join(each["six"] or each["host"] for each in found),
        "port": ",".join(each["port"] or "" for each in found),
        "dbname": name,
    }
    given = {key: unquote(value) for key, value in options.items() if value.strip(",")}
    several = {key: ",".join(v for k, v in pairs if k == key) for key, _ in pairs}
    return given | several
