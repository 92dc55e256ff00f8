"""API keys: who is calling."""

import hashlib
import hmac
from collections.abc import Iterable

from pydantic import SecretStr
from starlette.requests import Request

from fractile_service.http.problems import Problem


class Keys:
    """Holds digests and no keys. Digests have one length, so comparing them leaks none."""

    def __init__(self, keys: Iterable[SecretStr]) -> None:
        secrets = [key.get_secret_value().encode() for key in keys]
        self._known = [(hashlib.sha256(key).digest(), owner_of(key)) for key in secrets]

    def owner(self, request: Request) -> str:
        """The name under which the caller's jobs are stored; empty if there are no keys."""
        if not self._known:
            return ""
        scheme, _, key = request.headers.get("authorization", "").partition(" ")
        sent = hashlib.sha256(key.strip().encode("latin-1")).digest()
        owners = [owner for digest, owner in self._known if hmac.compare_digest(digest, sent)]
        if scheme.lower() != "bearer" or not owners:
            detail = "Send a valid API key, as `Authorization: Bearer <key>`."
            raise Problem(401, "unauthorized", detail, {"WWW-Authenticate": "Bearer"})
        return owners[0]


def owner_of(key: bytes) -> str:
    """Slow to compute, so that a stolen database does not give away a short key.

    Stored jobs are found by this name: a change here would hide them from their owners.
    """
    return hashlib.scrypt(key, salt=b"fractile job owner", n=2**14, r=8, p=1, dklen=16).hex()
