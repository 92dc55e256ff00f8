"""The API on a socket."""

import socket
import sys
import time
from types import FrameType

import uvicorn

from fractile_service.http.app import create_app
from fractile_service.http.protocol import Protocol
from fractile_service.http.service import Service
from fractile_service.http.sites import is_loopback
from fractile_service.logs import log
from fractile_service.settings import Settings

_DRAIN_SECONDS = 15
# Longer than clients and proxies keep a connection, so that they never write to one that closes.
_KEEP_ALIVE_SECONDS = 95


class AccessError(Exception):
    """The settings do not say who may use the service."""


class Server(uvicorn.Server):
    """Listens from the moment it is made, so that a port in use is found before any work."""

    def __init__(self, settings: Settings, host: str, port: int) -> None:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        check_access(str(address[0]), settings)
        self._socket = socket.create_server(address, family=family, backlog=2048)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        host, port, *_ = self._socket.getsockname()
        self.url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        app = create_app(settings)
        self.service: Service = app.state.service
        protocol = type("Protocol", (Protocol,), {"max_stall_seconds": settings.max_stall_seconds})
        super().__init__(
            uvicorn.Config(
                app,
                log_config=None,
                access_log=False,
                server_header=False,
                proxy_headers=False,
                http=protocol,
                ws="none",
                timeout_keep_alive=_KEEP_ALIVE_SECONDS,
                timeout_graceful_shutdown=_DRAIN_SECONDS,
            )
        )

    def serve_until_stopped(self) -> None:
        # The event loop gets its turn sooner while a heavy request computes in a thread.
        sys.setswitchinterval(0.001)
        log.info("Fractile is serving on %s", self.url)
        self.run([self._socket])

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self.service.stopping_since = min(self.service.stopping_since, time.monotonic())
        super().handle_exit(sig, frame)


def check_access(address: str, settings: Settings) -> None:
    """Refuse to listen beyond loopback with no keys, unless the operator wants just that."""
    if settings.has_keys and settings.open_access:
        raise AccessError(
            "FRACTILE_API_KEYS closes the service, and --open-access or FRACTILE_OPEN_ACCESS "
            "opens it. Leave out one of them."
        )
    if not (settings.has_keys or settings.open_access or is_loopback(address)):
        raise AccessError(
            f"On {address} with no API keys, anyone who can reach the port could read every job. "
            "Set FRACTILE_API_KEYS. If the service is to be open, or its port is published on "
            "loopback alone, add --open-access or set FRACTILE_OPEN_ACCESS=true."
        )
