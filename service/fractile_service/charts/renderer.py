"""Runs vl-convert in a process of its own.

vl-convert holds the interpreter's lock while it draws, for up to seconds, which would stall every
other request. The child starts at the first picture and ends when its input closes, so it does
not outlive the service even after `kill -9`. This file is also the child's program.
"""

import atexit
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO

_PATIENCE_SECONDS = 120.0
_PNG_SCALE = 2


class RenderError(RuntimeError):
    """The child could not draw a specification: a fault of ours, and not of the request."""


class RendererDown(RuntimeError):
    """The child cannot start, or ends without an answer."""


def _send(stream: IO[bytes], kind: str, payload: bytes) -> None:
    stream.write(f"{kind} {len(payload)}\n".encode() + payload)
    stream.flush()


def _receive(stream: IO[bytes]) -> tuple[str, bytes]:
    if not (header := stream.readline()):
        raise EOFError
    kind, size = header.decode().split()
    if len(payload := stream.read(int(size))) < int(size):
        raise EOFError
    return kind, payload


class Renderer:
    """One child process, which draws one picture at a time."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self.process: subprocess.Popen[bytes] | None = None

    def convert(self, format: str, specification: bytes = b"") -> bytes:
        """A specification as `svg`, `png` or `pdf`. `bundle` is Vega as one script."""
        with self._lock:
            for _ in range(2):  # A child that has died since the last picture is replaced.
                try:
                    kind, payload = self._exchange(format, specification)
                except (EOFError, OSError):
                    self.close()
                    continue
                if kind == "error":
                    raise RenderError(payload.decode())
                return payload
        raise RendererDown(
            "The process that draws pictures cannot run, as under a limit on address space "
            "(ulimit -v). Ask for the format vega-lite, which does not need it."
        )

    def _exchange(self, format: str, specification: bytes) -> tuple[str, bytes]:
        if self.process is None:
            self.process = subprocess.Popen(
                [sys.executable, "-P", __file__], stdin=subprocess.PIPE, stdout=subprocess.PIPE
            )
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        watchdog = threading.Timer(_PATIENCE_SECONDS, self.process.kill)
        watchdog.daemon = True
        watchdog.start()
        try:
            _send(self.process.stdin, format, specification)
            return _receive(self.process.stdout)
        finally:
            watchdog.cancel()

    def close(self) -> None:
        """End the child. The next picture starts another."""
        process, self.process = self.process, None
        if process is not None:
            with suppress(OSError), process:  # Leaving closes the pipes and reaps the child.
                process.kill()


_shared = Renderer()
atexit.register(_shared.close)
convert = _shared.convert


def _draw(format: str, specification: str) -> bytes:
    import vl_convert

    if format == "bundle":
        snippet = "window.vegaEmbed = vegaEmbed; window.vega = vega; window.vegaLite = vegaLite;"
        return vl_convert.javascript_bundle(snippet).encode()
    # With no base URL allowed, a specification can fetch nothing.
    if format == "svg":
        return vl_convert.vegalite_to_svg(specification, allowed_base_urls=[]).encode()
    if format == "png":
        return vl_convert.vegalite_to_png(specification, scale=_PNG_SCALE, allowed_base_urls=[])
    if format == "pdf":
        return vl_convert.vegalite_to_pdf(specification, allowed_base_urls=[])
    raise ValueError(f"Unknown format {format!r}")


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which ends us.
    os.nice(5)  # Answers come before pictures.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever Vega prints must stay out of the replies.
    with suppress(EOFError, BrokenPipeError), replies:
        while True:
            format, specification = _receive(sys.stdin.buffer)
            try:
                reply = "done", _draw(format, specification.decode())
            except ValueError as error:
                reply = "error", str(error).encode()
            _send(replies, *reply)


if __name__ == "__main__":
    _serve()
