"""Errors as RFC 9457 problems, and the one table from exceptions to statuses."""

import json
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any
from urllib.parse import quote

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from fractile.errors import Ambiguous, InputError, TooLarge
from fractile_service.charts.renderer import RendererDown
from fractile_service.errors import InvalidFields
from fractile_service.jobs import records
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.validation import nearest

MEDIA_TYPE = "application/problem+json"

# Python's own phrases for these depend on its version.
_TITLES = {413: "Content Too Large", 422: "Unprocessable Content"}
_STATUSES: Mapping[type[Exception], tuple[int, str, dict[str, str]]] = {
    records.UnknownJob: (404, "unknown_job", {}),
    records.UnknownBaseline: (404, "unknown_baseline", {}),
    records.UnknownStation: (404, "unknown_station", {}),
    records.KeyReused: (422, "idempotency_key_reused", {}),
    records.QueueFull: (429, "too_many_jobs", {"Retry-After": "30"}),
    records.QuotaFull: (429, "too_many_bytes", {}),
    records.Unavailable: (503, "job_store_unavailable", {"Retry-After": "5"}),
    RendererDown: (503, "no_renderer", {"Retry-After": "30"}),
}


class Problem(Exception):
    """A refusal. `code` is stable, and `detail` says what to change."""

    def __init__(
        self,
        status: int,
        code: str,
        detail: str,
        headers: Mapping[str, str] | None = None,
        **members: Any,
    ) -> None:
        super().__init__(code)
        self.status = status
        self.headers = headers
        self.body = {
            "type": "about:blank",
            "title": _TITLES.get(status) or HTTPStatus(status).phrase,
            "status": status,
            "code": code,
            "detail": detail,
            "errors": [],
        } | members

    def response(self) -> Response:
        text = json.dumps(self.body, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
        return Response(text.encode(errors="replace"), self.status, self.headers, MEDIA_TYPE)


def busy(why: str) -> Problem:
    return Problem(503, "busy", f"{why} Try again shortly.", {"Retry-After": "5"})


REFUSALS = (Problem, InputError, HTTPException, MemoryError, *_STATUSES)


async def refuse(request: Request, error: Exception) -> Response:
    """Return the response for any of `REFUSALS`."""
    if isinstance(error, InputError):
        error = _of_input(error)
    elif isinstance(error, HTTPException):
        error = _of_routing(request, error)
    elif isinstance(error, MemoryError):
        detail = "The service has too little memory for this now. Try again, or ask for less."
        error = Problem(503, "out_of_memory", detail, {"Retry-After": "30"})
    elif not isinstance(error, Problem):
        status, code, headers = _STATUSES[type(error)]
        error = Problem(status, code, str(error), headers)
    return error.response()


def _of_input(error: InputError) -> Problem:
    fields = [(error.field, error.message)] if error.field else []
    if isinstance(error, InvalidFields):
        fields = error.errors
    errors = [{"pointer": f"/{path}" if path else "", "detail": text} for path, text in fields]
    members: dict[str, Any] = {"choices": error.choices} if isinstance(error, Ambiguous) else {}
    if error.remedies:
        members["remedies"] = [{"option": e.option, "value": e.value} for e in error.remedies]
    status = 413 if isinstance(error, TooLarge) else 422
    return Problem(status, error.code, error.message, None, errors=errors, **members)


def _of_routing(request: Request, error: HTTPException) -> Problem:
    if error.status_code == 405:
        allowed = ", ".join(sorted((error.headers or {})["Allow"].split(", ")))
        return Problem(405, "method_not_allowed", f"Use {allowed} here.", {"Allow": allowed})
    if error.status_code != 404:
        return Problem(error.status_code, "bad_request", str(error.detail), error.headers)
    hint = nearest(quote(request.scope["path"]), [f"/v1/{name}" for name in OPERATIONS])
    return Problem(404, "not_found", f"There is no such route.{hint} /docs lists them all.")
