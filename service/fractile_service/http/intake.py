"""From an HTTP request to planned work: a JSON body, a form with a file, or a bare file."""

import asyncio
from collections.abc import Callable, Collection, Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any

from starlette.requests import ClientDisconnect, Request

from fractile.errors import InputError, TooLarge
from fractile_service.http import forms, strict_json
from fractile_service.http.lanes import Lane
from fractile_service.http.problems import Problem
from fractile_service.http.protocol import ARRIVED
from fractile_service.http.service import service_of
from fractile_service.http.spools import Spool
from fractile_service.http.watch import run_watched
from fractile_service.operations import uploads
from fractile_service.operations.operation import Operation
from fractile_service.operations.validation import nearest
from fractile_service.operations.work import Work, prepare

# Up to this a JSON body is planned on the event loop, which is quicker than a change of thread.
_SMALL_BYTES = 2**12
# Beyond these a body waits on disk, and its request is heavy.
_SPOOLED_BYTES, _HEAVY_BYTES = 2**16, 2**20


def check_query(request: Request, known: Collection[str]) -> None:
    """Refuse a parameter that would be ignored, such as an option that belongs in the body."""
    if not request.scope["query_string"]:
        return
    names = [name for name, _ in request.query_params.multi_items()]
    for name in names:
        if name not in known:
            takes = f"The query takes {', '.join(known)}" if known else "This route has no query"
            where = "; options go in the body" if request.method == "POST" else ""
            raise InputError(
                "unknown_parameter",
                f"Unknown query parameter {name[:100]!r}.{nearest(name, known)} {takes}{where}.",
            )
    for name in known:
        if names.count(name) > 1:
            raise InputError("repeated_parameter", f"Send the query parameter `{name}` once.")


class Intake(ExitStack):
    """One request's way in. It takes a place in a lane once its body is whole, until the exit."""

    def __init__(self, request: Request, operation: Operation[Any], owner: str) -> None:
        super().__init__()
        self._request = request
        self._operation = operation
        self._owner = owner
        self._service = service_of(request)
        self._heavy = False
        self.small = False
        """Whether the request was small enough to be planned on the event loop."""

    async def work(self, parameters: Collection[str], options: Mapping[str, Any]) -> Work:
        """Read and plan. `parameters` are the route's own; `options` are added to the body."""
        request, operation = self._request, self._operation
        content_type = request.headers.get("content-type", "")
        is_form = forms.is_form(content_type)
        if is_form and not uploads.takes_file(operation):
            raise Problem(
                415, "unsupported_media_type", f"`{operation.name}` takes no file. Send JSON."
            )
        plan: Callable[[bytes], Work] = partial(self._plan_json, options)
        if is_file := is_form or uploads.takes_raw_file(operation):
            query = [
                item for item in request.query_params.multi_items() if item[0] not in parameters
            ]
            plan = partial(self._plan_file, content_type, query, options)
        else:
            check_query(request, parameters)
        body = await self._body()
        if isinstance(body, bytes) and len(body) <= _SMALL_BYTES and not is_file:
            self.small = True
            return plan(body)

        def read_and_plan() -> Work:
            if isinstance(body, bytes):
                return plan(body)
            whole = body.read(0, body.size)
            body.close()
            return plan(whole)

        if isinstance(body, Spool) and body.size > _HEAVY_BYTES:
            return await run_watched(request, self.lane(heavy=True), read_and_plan)
        with self._service.light.place():
            return await run_watched(request, self._service.light, read_and_plan)

    def lane(self, heavy: bool) -> Lane:
        """The lane for the rest of this request, with a place held in it."""
        if self._heavy:
            return self._service.heavy
        self._heavy = heavy
        lane = self._service.heavy if heavy else self._service.light
        self.enter_context(lane.place())
        return lane

    async def _body(self) -> bytes | Spool:
        headers, settings = self._request.headers, self._service.settings
        if headers.get("content-encoding", "identity").lower() != "identity":
            raise Problem(415, "unsupported_encoding", "Send the body without compression.")
        if (declared := headers.get("content-length", "")).isdecimal():
            self._check_size(int(declared))
            if int(declared) <= _SMALL_BYTES and ARRIVED in self._request.scope:
                if (message := await self._request.receive())["type"] != "http.request":
                    raise ClientDisconnect
                return bytes(message["body"])
        body, spool, clock = b"", None, asyncio.get_running_loop().time
        end = clock() + settings.max_upload_seconds
        try:
            async with asyncio.timeout_at(
                min(end, clock() + settings.max_stall_seconds)
            ) as timeout:
                async for piece in self._request.stream():
                    self._check_size(len(body := body + piece) + (spool.size if spool else 0))
                    if spool is None and len(body) > _SPOOLED_BYTES:
                        self.callback((spool := Spool(self._service.arriving, self._owner)).close)
                    if spool:
                        spool.write(body)
                        body = b""
                    timeout.reschedule(min(end, clock() + settings.max_stall_seconds))
        except TimeoutError:
            detail = (
                f"The body did not arrive within {settings.max_upload_seconds:g} seconds, or "
                f"paused for {settings.max_stall_seconds:g}."
            )
            raise Problem(408, "upload_too_slow", detail, {"Connection": "close"}) from None
        return spool or body

    def _check_size(self, size: int) -> None:
        if size > (most := self._service.settings.max_body_bytes):
            raise TooLarge("body_too_large", f"The body is over {most:,} bytes. Split the request.")

    def _plan_json(self, options: Mapping[str, Any], text: bytes) -> Work:
        body = strict_json.parse(text, self._service.settings)
        if options and isinstance(body, dict):
            body |= options
        return prepare(self._operation, body, self._service.settings)

    def _plan_file(
        self,
        content_type: str,
        fields: list[tuple[str, str]],
        options: Mapping[str, Any],
        body: bytes,
    ) -> Work:
        if forms.is_form(content_type):
            body, form = forms.parse(content_type, body)
            fields = fields + form
        fields = [(name, value) for name, value in fields if name not in options]
        fields += [(name, str(value).lower()) for name, value in options.items()]
        return uploads.prepare_upload(self._operation, body, fields, self._service.settings)
