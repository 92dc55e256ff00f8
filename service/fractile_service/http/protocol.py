"""Extends uvicorn's HTTP protocol to bound headers, drop stalled readers and send JSON errors."""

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
    max_stall_seconds = 60.0

    def pause_writing(self) -> None:
        super().pause_writing()
        self._stalled = self.loop.call_later(self.max_stall_seconds, self.transport.abort)

    def resume_writing(self) -> None:
        self._forget_stall()
        super().resume_writing()

    def connection_lost(self, exc: Exception | None) -> None:
        self._forget_stall()
        super().connection_lost(exc)

    def _forget_stall(self) -> None:
        if self._stalled:
            self._stalled.cancel()

    def data_received(self, data: bytes) -> None:
        if not self._in_body and b"h2c" in data:
            # Java's client offers HTTP/2 by default, and the parser would then drop the body.
            head, gap, rest = data.partition(b"\r\n\r\n")
            data = _OFFER_OF_HTTP2.sub(b"", head + gap) + rest
        self._head_bytes += len(data)
        super().data_received(data)
        if self._head_bytes > _MAX_HEAD_BYTES and not self.transport.is_closing():
            self.send_400_response("")

    def on_headers_complete(self) -> None:
        self._head_bytes, self._in_body = 0, True
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._head_bytes = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._in_body = False
        super().on_message_complete()

    def send_400_response(self, msg: str) -> None:
        detail = "The request is not valid HTTP/1.1, or its URL and headers are over 64 KiB."
        body = Problem(400, "invalid_http", detail).response().body
        head = f"content-type: {MEDIA_TYPE}\r\ncontent-length: {len(body)}\r\nconnection: close"
        self.transport.write(f"HTTP/1.1 400 Bad Request\r\n{head}\r\n\r\n".encode() + body)
        self.transport.close()
