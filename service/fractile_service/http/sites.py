"""Keeps the pages of other sites away from a service that has no API keys.

Any page can make its visitor's browser send a request to that visitor's own machine. The browser
then names the page in `Origin`. If the page's own name is pointed at the service (DNS rebinding),
the browser sees no other site, but it sends that name in `Host`.
"""

import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from fractile_service.http.problems import Problem
from fractile_service.settings import Settings

# These tell nothing of any job, and a probe calls them by whatever address it has.
_HEALTH_CHECKS = ("/healthz", "/readyz")


class SiteGuard:
    """Middleware that refuses a foreign `Host` or `Origin`.

    Starlette's `TrustedHostMiddleware` would refuse in plain text, without naming the setting.
    """

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._has_keys = settings.has_keys
        self._hosts = settings.allowed_hosts
        self._origins = settings.cors_origins

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._app
        if scope["type"] == "http" and scope["path"] not in _HEALTH_CHECKS:
            headers = Headers(scope=scope)
            if not self._serves_host(headers.get("host")):
                detail = (
                    "The service does not answer to this name. Add it to FRACTILE_ALLOWED_HOSTS."
                )
                answer = Problem(403, "foreign_host", detail).response()
            elif not self._serves_page(scope["method"], headers):
                detail = (
                    "Add this page's origin to FRACTILE_CORS_ORIGINS. If it is the service's own "
                    "page behind a proxy, add the proxy's name to FRACTILE_ALLOWED_HOSTS."
                )
                answer = Problem(403, "foreign_origin", detail).response()
        await answer(scope, receive, send)

    def _serves_host(self, host: str | None) -> bool:
        """Whether the service answers to this `Host`. A request with none is not a browser's."""
        if host is None or "*" in self._hosts or (self._has_keys and not self._hosts):
            return True
        name = _host_name(host)
        return name in self._hosts or is_loopback(name)

    def _serves_page(self, method: str, headers: Headers) -> bool:
        """Whether the request is from no page, the service's own, or one that is allowed."""
        origin = headers.get("origin")
        if "*" in self._origins or origin in self._origins:
            return True
        if method == "POST" and headers.get("sec-fetch-site") == "cross-site":
            return False
        if origin is None or self._has_keys:
            return True
        # The scheme may differ, since a proxy does the TLS. A proxy may also replace `Host`.
        _, _, authority = origin.lower().partition("://")
        is_same_origin = authority == headers.get("host", "").lower()
        return bool(authority) and (is_same_origin or _host_name(authority) in self._hosts)


def is_loopback(name: str) -> bool:
    """Whether a host name or an address can only mean this machine."""
    try:
        return ipaddress.ip_address(name).is_loopback
    except ValueError:
        return name == "localhost" or name.endswith(".localhost")


def _host_name(authority: str) -> str:
    """Return the name in `name:port` in lower case, or an empty one if that is malformed."""
    try:
        parts = urlsplit(f"//{authority}")
    except ValueError:
        return ""
    is_bare = parts.netloc == authority and parts.username is None
    return (parts.hostname or "").removesuffix(".") if is_bare else ""
