"""Extends uvicorn's HTTP protocol to bound headers, drop stalled clients and send JSON errors."""

import asyncio
import re

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from fractile_service.http.problems import MEDIA_TYPE, Problem

_MAX_HEAD_BYTES = 2**16
_OFFER_OF_HTTP2 = re.compile(rb"\r\nupgrade:[ \t]*h2c(?=\r\n)", re.IGNORECASE)


class Protocol(HttpToolsProtocol):
    _head_bytes = 0
    """Received since the last headers or piece of a body were passed on. The parser keeps them."""
    _in_body = False
    _stalled: asyncio.TimerHandle | None = None
    _head_overdue: asyncio.TimerHandle | None = None
    max_stall_seconds = 60.0

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._await_head()

    def pause_writing(self) -> None:
        super().pause_writing()
        self._stalled = self.loop.call_later(self.max_stall_seconds, self.transport.abort)

    def resume_writing(self) -> None:
        self._forget_stall()
        super().resume_writing()

    def connection_lost(self, exc: Exception | None) -> None:
        self._forget_stall()
        self._forget_head()
        super().connection_lost(exc)

    def _forget_stall(self) -> None:
        if self._stalled:
            self._stalled.cancel()

    def _await_head(self) -> None:
        """Give a connection with no request in hand so long for the next, however it trickles."""
        is_between_requests = self.cycle is None or self.cycle.response_complete
        if is_between_requests and not self._head_overdue:
            self._head_overdue = self.loop.call_later(self.max_stall_seconds, self._drop_slow_head)

    def _forget_head(self) -> None:
        if self._head_overdue:
            self._head_overdue.cancel()
            self._head_overdue = None

    def _drop_slow_head(self) -> None:
        if self._head_bytes and not self._in_body:
            detail = f"The headers did not arrive within {self.max_stall_seconds:g} seconds."
            self._refuse(Problem(408, "upload_too_slow", detail))
        self.transport.close()

    def data_received(self, data: bytes) -> None:
        if not self._in_body and b"h2c" in data:
            # Java's client offers HTTP/2 by default, and the parser would then drop the body.
            head, gap, rest = data.partition(b"\r\n\r\n")
            data = _OFFER_OF_HTTP2.sub(b"", head + gap) + rest
        self._head_bytes += len(data)
        super().data_received(data)
        if self._head_bytes > _MAX_HEAD_BYTES:
            self.send_400_response("")
        self._await_head()

    def on_headers_complete(self) -> None:
        lines = (len(name) + len(value) + len(": \r\n") for name, value in self.headers)
        if len(self.url) + sum(lines) > _MAX_HEAD_BYTES:
            raise ValueError("The parser turns this into a call of `send_400_response`.")
        self._forget_head()
        self._head_bytes, self._in_body = 0, True
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._head_bytes = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._head_bytes, self._in_body = 0, False
        super().on_message_complete()

    def send_400_response(self, msg: str) -> None:
        detail = "The request is not valid HTTP/1.1, or its URL and headers are over 64 KiB."
        self._refuse(Problem(400, "invalid_http", detail))

    def _refuse(self, problem: Problem) -> None:
        if self.transport.is_closing():
            return
        body, status = problem.response().body, f"{problem.status} {problem.body['title']}"
        head = f"content-type: {MEDIA_TYPE}\r\ncontent-length: {len(body)}\r\nconnection: close"
        self.transport.write(f"HTTP/1.1 {status}\r\n{head}\r\n\r\n".encode() + body)
        self.transport.close()
