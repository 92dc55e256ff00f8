"""From an HTTP request to planned work: a JSON body, a form with a file, or a bare file."""

import asyncio
import time
from collections.abc import Callable, Collection, Mapping
from contextlib import ExitStack, suppress
from typing import Any, TypeVar

from starlette.requests import Request

from fractile.errors import InputError, TooLarge
from fractile.io.formats.archive import GZIP_ERRORS, gunzip
from fractile.simulation import watching
from fractile_service.http import forms, strict_json
from fractile_service.http.lanes import Place
from fractile_service.http.problems import Problem
from fractile_service.http.service import service_of
from fractile_service.http.spools import Spool
from fractile_service.http.watch import run_watched
from fractile_service.operations import uploads
from fractile_service.operations.operation import Operation
from fractile_service.operations.validation import nearest
from fractile_service.operations.work import Work, prepare

R = TypeVar("R")

# Up to this a JSON body is planned on the event loop, where it waits for no place in a lane.
_SMALL_BYTES = 2**12
# Beyond these a body waits on disk, and its request is heavy.
_SPOOLED_BYTES, _HEAVY_BYTES = 2**16, 2**20
# Nothing tells beforehand how long a file takes to read, so it has this long to prove light.
_LIGHT_READING_SECONDS = 0.5
_GZIP = ("gzip", "x-gzip")


class _Heavy(Exception):
    """Reading a body has proved too much for the light lane."""


def check_query(request: Request, known: Collection[str]) -> None:
    """Refuse a parameter that would be ignored, such as an option that belongs in the body."""
    names = [name for name, _ in request.query_params.multi_items()]
    for name in names:
        if name not in known:
            takes = f"The query takes {', '.join(known)}" if known else "This route has no query"
            where = "; options go in the body" if request.method == "POST" else ""
            fault = f"Unknown query parameter {name[:100]!r}.{nearest(name, known)}"
            raise InputError("unknown_parameter", f"{fault} {takes}{where}.")
    for name in known:
        if names.count(name) > 1:
            raise InputError("repeated_parameter", f"Send the query parameter `{name}` once.")


class Intake(ExitStack):
    """Reads one request. Once the body is whole, it holds a place in a lane until its exit."""

    def __init__(self, request: Request, owner: str) -> None:
        super().__init__()
        self._request = request
        self._owner = owner
        self._service = service_of(request)
        self._place: Place | None = None
        self._in_lane = self.enter_context(ExitStack())
        self._encoding = request.headers.get("content-encoding", "identity").strip().lower()
        self.small = False
        """Whether the request was small enough to be planned on the event loop."""

    async def work(
        self,
        operation: Operation[Any],
        parameters: Collection[str],
        options: Mapping[str, Any],
        defaults: Mapping[str, Any] = uploads.NO_FIELDS,
    ) -> Work:
        """Read the body and plan its work. The route takes `parameters`, and adds `options`."""
        request, limits = self._request, self._service.settings
        is_form = request.headers.get("content-type", "").lower().startswith("multipart/form-data")
        if is_form and not uploads.takes_file(operation):
            raise Problem(
                415, "unsupported_media_type", f"`{operation.name}` takes no file. Send JSON."
            )
        is_file = is_form or uploads.takes_raw_file(operation)
        if not is_file:
            check_query(request, parameters)

        def plan(data: bytes) -> Work:
            if not is_file:
                sent = strict_json.parse(data, limits)
                if isinstance(sent, dict):
                    sent = {**defaults, **sent, **options}
                return prepare(operation, sent, limits)
            fields = [e for e in request.query_params.multi_items() if e[0] not in parameters]
            if is_form:
                data, form_fields = forms.parse(request.headers, data)
                fields += form_fields
            fields = [(name, value) for name, value in fields if name not in options]
            fields += [(name, str(value).lower()) for name, value in options.items()]
            return uploads.prepare_upload(operation, data, fields, limits, defaults)

        return await self.parsed(plan, is_file)

    async def parsed(self, plan: Callable[[bytes], R], is_file: bool = False) -> R:
        """Read the body, and return what `plan` makes of it in the lane that suits its size."""
        request, body = self._request, await self._body()

        def plan_lightly() -> R:
            deadline = time.monotonic() + _LIGHT_READING_SECONDS

            def check_time() -> None:
                if is_file and time.monotonic() > deadline:
                    raise _Heavy

            with watching(check_time):
                return plan(self._unpacked(body, heavy=False))

        size = len(body) if isinstance(body, bytes) else body.size
        if size <= _SMALL_BYTES and not is_file and self._encoding not in _GZIP:
            self.small = True
            return plan(self._unpacked(body, heavy=False))
        if size <= _HEAVY_BYTES:
            with suppress(_Heavy):
                return await run_watched(request, self.place(heavy=False), plan_lightly)
        place = self.place(heavy=True)
        return await run_watched(request, place, lambda: plan(self._unpacked(body, heavy=True)))

    def place(self, heavy: bool) -> Place:
        """Return this request's place in a lane. A request that was heavy once stays so."""
        lane = self._service.heavy if heavy else self._service.light
        if self._place is None or (heavy and self._place.lane is not lane):
            self._in_lane.close()
            self._place = self._in_lane.enter_context(lane.enter(self._owner))
        return self._place

    def _unpacked(self, body: bytes | Spool, heavy: bool) -> bytes:
        """Return the body without its compression. A light request may need it once more."""
        if isinstance(body, Spool):
            body = body.drain() if heavy else body.read(0, body.size)
        if self._encoding not in _GZIP:
            return body

        def check_size(size: int) -> None:
            self._check_size(size)
            if size > _HEAVY_BYTES and not heavy:
                raise _Heavy

        try:
            return gunzip(body, check_size)
        except GZIP_ERRORS:
            detail = "The body is cut short, or is not the gzip that `Content-Encoding` names."
            raise Problem(400, "invalid_gzip", detail) from None

    async def _body(self) -> bytes | Spool:
        headers, settings = self._request.headers, self._service.settings
        if self._encoding not in ("identity", *_GZIP):
            detail = "Send the body as it is, or with `Content-Encoding: gzip`."
            raise Problem(415, "unsupported_encoding", detail, {"Accept-Encoding": "gzip"})
        if (declared := headers.get("content-length", "")).isdecimal():
            self._check_size(int(declared))
        body, spool, size = b"", None, 0
        stall_seconds, clock = settings.max_stall_seconds, asyncio.get_running_loop().time
        try:
            async with (
                asyncio.timeout(settings.max_upload_seconds),
                asyncio.timeout(stall_seconds) as stall,
            ):
                async for piece in self._request.stream():
                    size += len(piece)
                    self._check_size(size)
                    body += piece
                    if spool is None and size > _SPOOLED_BYTES:
                        spool = Spool(self._service.arriving, self._owner)
                        self.callback(spool.close)
                    if spool:
                        spool.write(body)
                        body = b""
                    stall.reschedule(clock() + stall_seconds)
        except TimeoutError:
            detail = (
                f"The body did not arrive within {settings.max_upload_seconds:g} seconds, or "
                f"paused for {stall_seconds:g}."
            )
            raise Problem(408, "upload_too_slow", detail, {"Connection": "close"}) from None
        return spool or body

    def _check_size(self, size: int) -> None:
        if size > (most := self._service.settings.max_body_bytes):
            raise TooLarge("body_too_large", f"The body is over {most:,} bytes. Split the request.")
