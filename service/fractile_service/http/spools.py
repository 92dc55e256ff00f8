"""Large bodies wait on disk, and not in memory, while they arrive or leave at a client's pace."""

import asyncio
import os
import re
import tempfile
import threading
import weakref
import zlib
from collections import Counter
from collections.abc import AsyncIterator, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing

from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.types import Receive, Scope, Send

from fractile_service.http.problems import Problem, busy

# From this size a body goes to disk, and an answer is compressed.
LARGE_BYTES = 2**18
_GZIP = 31


class Budget:
    """A bound on the bytes of many spools. An API key may hold half of it."""

    def __init__(self, what: str, max_bytes: int) -> None:
        self._what, self._max_bytes = what, max_bytes
        self._held: Counter[str] = Counter()
        self._lock = threading.RLock()

    @property
    def held(self) -> int:
        with self._lock:
            return self._held.total()

    def take(self, owner: str, size: int) -> None:
        with self._lock:
            is_greedy = owner and 2 * (self._held[owner] + size) > self._max_bytes
            if is_greedy or self.held + size > self._max_bytes:
                raise busy(f"Too many large {self._what}.")
            self._held[owner] += size

    def give_back(self, owner: str, size: int) -> None:
        with self._lock:
            self._held[owner] -= size


class Spool:
    """A file with no name. It is gone when it is closed, or when nothing refers to it."""

    def __init__(self, budget: Budget, owner: str) -> None:
        self.size = 0
        self._budget, self._owner, self._cleanup = budget, owner, ExitStack()
        self.close = weakref.finalize(self, self._cleanup.close)
        try:
            self._file = self._cleanup.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
        except OSError:
            raise _no_room() from None
        self._taken = taken = [0]
        self._cleanup.callback(lambda: budget.give_back(owner, taken[0]))

    def write(self, piece: bytes) -> None:
        self._budget.take(self._owner, len(piece))
        self._taken[0] = self.size = self.size + len(piece)
        try:
            if self._file.write(piece) != len(piece):
                raise _no_room()
        except OSError:
            raise _no_room() from None

    def read(self, start: int, size: int) -> bytes:
        return os.pread(self._file.fileno(), size, start)

    def drain(self) -> bytes:
        """Return all that the file holds, and close it."""
        with closing(self):
            return self.read(0, self.size)


def _no_room() -> Problem:
    return busy("The service has no room for a large body in its folder of temporary files.")


def accepts_gzip(request: Request) -> bool:
    offers = request.headers.get("accept-encoding", "").replace(" ", "").lower().split(",")
    return any(re.fullmatch(r"gzip(;q=[0.]*[1-9].*)?", each) for each in offers)


class Outgoing:
    """A large answer on disk. Any number of clients can read it, each at its own pace."""

    def __init__(
        self,
        pieces: Iterable[bytes],
        headers: Mapping[str, str],
        gzip: bool,
        budget: Budget,
        owner: str,
    ) -> None:
        self._spool = Spool(budget, owner)
        self._headers = dict(headers) | {"vary": "Accept, Accept-Encoding"}
        if gzip and self._headers["content-type"] != "image/png":
            pieces, self._headers["content-encoding"] = _compressed(pieces), "gzip"
        try:
            for piece in pieces:
                self._spool.write(piece)
        except BaseException:
            self._spool.close()
            raise
        self._headers["content-length"] = str(self._spool.size)

    def response(self) -> Response:
        return _Streamed(self._pieces(), 200, self._headers)

    async def _pieces(self) -> AsyncIterator[bytes]:
        for start in range(0, self._spool.size, LARGE_BYTES):
            yield self._spool.read(start, LARGE_BYTES)
            await asyncio.sleep(0)


class _Streamed(StreamingResponse):
    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await super().__call__(scope, receive, send)
        finally:
            # The file must go with its last reader, and not at some later collection.
            await self.body_iterator.aclose()  # type: ignore[attr-defined]


def _compressed(pieces: Iterable[bytes]) -> Iterator[bytes]:
    packer = zlib.compressobj(1, wbits=_GZIP)
    yield from map(packer.compress, pieces)
    yield packer.flush()
