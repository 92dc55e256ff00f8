"""API keys: who is calling."""

import hashlib
import hmac
from typing import NamedTuple

from starlette.requests import Request

from fractile_service.http.problems import Problem
from fractile_service.settings import Settings

NO_OWNER = "-"
"""How the owner of what was stored without keys is written."""


class Caller(NamedTuple):
    owner: str
    """The name under which its jobs and baselines are stored; empty if there are no keys."""
    is_read_only: bool = False

    @property
    def turn(self) -> str:
        """Its name in the lanes, where a public panel must not take the turns of its owner."""
        return f"{self.owner} (read only)" if self.is_read_only else self.owner


class Keys:
    """Holds digests and no keys. Digests have one length, so comparing them leaks none."""

    def __init__(self, settings: Settings) -> None:
        plain = [key.get_secret_value().encode() for key in settings.api_keys]
        self._known = [(hashlib.sha256(key).digest(), Caller(owner_of(key))) for key in plain]
        for is_read_only, entries in enumerate((settings.owner_keys, settings.read_only_keys)):
            for owner, _, key in (each.get_secret_value().partition(":") for each in entries):
                caller = Caller("" if owner == NO_OWNER else owner, bool(is_read_only))
                self._known.append((hashlib.sha256(key.encode()).digest(), caller))

    @property
    def owners(self) -> list[str]:
        """The owner of each key, in the order of the settings."""
        return [caller.owner for _, caller in self._known]

    def caller(self, request: Request) -> Caller:
        if not self._known:
            return Caller("")
        scheme, _, key = request.headers.get("authorization", "").partition(" ")
        sent = hashlib.sha256(key.strip().encode("latin-1")).digest()
        callers = [caller for digest, caller in self._known if hmac.compare_digest(digest, sent)]
        if scheme.lower() != "bearer" or not callers:
            detail = "Send a valid API key, as `Authorization: Bearer <key>`."
            raise Problem(401, "unauthorized", detail, {"WWW-Authenticate": "Bearer"})
        return callers[0]


def owner_of(key: bytes) -> str:
    """Slow to compute, so that a stolen database does not give away a short key.

    Stored jobs are found by this name: a change here would hide them from their owners.
    """
    return hashlib.scrypt(key, salt=b"fractile job owner", n=2**14, r=8, p=1, dklen=16).hex()
