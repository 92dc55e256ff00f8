"""The job API: submit, watch, fetch, cancel, delete and list."""

import asyncio
import re
import time
from collections.abc import AsyncIterator
from contextlib import closing
from copy import copy
from datetime import UTC, datetime
from functools import partial
from typing import Any, get_args

import orjson
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from fractile.errors import InputError
from fractile_service import formats
from fractile_service.answer import Answer
from fractile_service.http.delivery import Delivery, Packed
from fractile_service.http.intake import Intake, check_query
from fractile_service.http.negotiation import PARAMETERS, negotiate
from fractile_service.http.problems import Problem
from fractile_service.http.service import Service, service_of
from fractile_service.http.spools import LARGE_BYTES, Outgoing, accepts_gzip
from fractile_service.jobs.records import Job, Order, Status, Unavailable, UnknownJob
from fractile_service.operations.operation import Operation
from fractile_service.operations.operation import Request as OperationRequest
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import restore_request

LONGEST_WAIT = 300
PAGE_SIZE, LARGEST_PAGE = 50, 500
LONGEST_IDEMPOTENCY_KEY = 255
CURSOR = r"^[0-9]{1,17}-[0-9a-f]{32}$"

_WAIT = re.compile(r'(?:^|[,;\s])wait\s*=\s*"?([0-9]{1,9})', re.IGNORECASE)
_KEEP_ALIVE_SECONDS = 15
_NOT_CACHED = {"Cache-Control": "no-store"}
_LARGE_RESULT_BYTES = 2**20


async def submit(operation: Operation[Any], request: Request) -> Response:
    service = service_of(request)
    owner = service.admit(request)
    key = request.headers.get("idempotency-key")
    if key is not None and not 0 < len(key) <= LONGEST_IDEMPOTENCY_KEY:
        message = f"An Idempotency-Key has 1 to {LONGEST_IDEMPOTENCY_KEY} characters."
        raise InputError("invalid_idempotency_key", message)
    with Intake(request, owner) as intake:
        work = await intake.work(operation, (), {})
        if work.seconds > (most := service.settings.max_job_seconds):
            raise InputError(
                "job_too_heavy",
                f"This would take about {work.seconds:,.0f} s of one core, and a job may take "
                f"{most:,.0f} s. Ask for fewer simulations, or split the request.",
            )
        place = intake.place(heavy=False)
        order = await place.run(partial(Order.of, work))
        place.end_turn()
        job = await service.ask(lambda owner: service.store.submit(order, owner, key), owner)
    shown = describe(job, service.prefix(request))
    return json_response(shown, 202, {"Location": shown["links"]["self"]})


async def show_or_delete(request: Request) -> Response:
    service, owner, job_id = _caller(request)
    if request.method == "DELETE":
        await service.ask(service.store.delete, owner, job_id)
        return Response(status_code=204)
    job = await service.ask(service.store.get, owner, job_id)
    if not (wait := _WAIT.search(",".join(request.headers.getlist("prefer")))):
        return json_response(describe(job, service.prefix(request)))
    seconds = min(int(wait[1]), LONGEST_WAIT)
    start = time.monotonic()
    while not job.finished and not service.stopping and not await request.is_disconnected():
        if (waited := time.monotonic() - start) >= seconds:
            break
        await asyncio.sleep(min(_pause(job), seconds - waited))
        job = await service.ask(service.store.get, owner, job_id)
    applied = {"Preference-Applied": f"wait={seconds}"}
    return json_response(describe(job, service.prefix(request)), 200, applied)


async def result(request: Request) -> Response:
    service, owner, job_id = _caller(request, PARAMETERS)
    job = await service.ask(service.store.get, owner, job_id)
    output = negotiate(request, OPERATIONS[job.operation])
    if job.status != "succeeded":
        detail = f"The job's status is {job.status}."
        if job.error:
            detail += f" {job.error['detail']}"
        if not job.finished:
            detail += f" Wait for it at {service.prefix(request)}/v1/jobs/{job.id}."
        raise Problem(409, "no_result", detail)

    delivery, gzip = Delivery(request, output, owner), accepts_gzip(request)

    def stored_request() -> OperationRequest:
        order = orjson.loads(service.store.document(job_id, "request"))
        return restore_request(output.operation, order)

    def write() -> Packed:
        pieces = formats.with_operation(job.operation, service.store.result(job_id))
        if not output.is_whole_json:
            return delivery.packed(Answer.of_json(b"".join(pieces)), stored_request)
        headers = {"vary": "Accept", "content-type": "application/json"}
        if job.result_bytes < LARGE_BYTES:
            return Response(b"".join(pieces), 200, headers)
        with closing(pieces):
            return Outgoing(pieces, headers, gzip, service.leaving, owner)

    # A report also reads the request, which may be large when the result is not.
    if job.result_bytes <= _LARGE_RESULT_BYTES and output.format != "html":
        return await delivery.response(await service.light.run(owner, write))
    # Those who ask for one large result together share the work of writing it, and its file.
    key = job_id, output, gzip
    if (shared := service.results.get(key)) is None:
        shared = service.results[key] = asyncio.ensure_future(service.heavy.run(owner, write))
    try:
        response = await delivery.response(await asyncio.shield(shared))
    except Exception:
        service.results.pop(key, None)
        raise
    response = copy(response)
    vars(response)["shared"] = shared
    return response


async def events(request: Request) -> Response:
    service, owner, job_id = _caller(request)
    job = await service.ask(service.store.get, owner, job_id)
    headers = _NOT_CACHED | {"X-Accel-Buffering": "no"}
    prefix = service.prefix(request)
    changes = () if request.method == "HEAD" else _changes(service, owner, job, prefix)
    return StreamingResponse(changes, 200, headers, "text/event-stream")


async def cancel(request: Request) -> Response:
    service, owner, job_id = _caller(request)
    job = await service.ask(service.store.cancel, owner, job_id)
    return json_response(describe(job, service.prefix(request)))


async def listing(request: Request) -> Response:
    service, owner, _ = _caller(request, ("status", "limit", "cursor"))
    query = request.query_params
    status, cursor = query.get("status"), query.get("cursor")
    limit = query.get("limit", str(PAGE_SIZE))
    if status not in (None, *get_args(Status)):
        raise _bad_parameter(f"Set `status` to one of {', '.join(get_args(Status))}.")
    if not (re.fullmatch("[0-9]{1,3}", limit) and 0 < int(limit) <= LARGEST_PAGE):
        raise _bad_parameter(f"Set `limit` to a whole number from 1 to {LARGEST_PAGE}.")
    if cursor is not None and not re.fullmatch(CURSOR, cursor):
        raise _bad_parameter("Take `cursor` from the `next` link of the page before.")
    size = int(limit)
    before = (int(cursor[:-33]), cursor[-32:]) if cursor else None
    jobs = await service.ask(service.store.page, owner, status, size + 1, before)
    following, prefix = None, service.prefix(request)
    if len(jobs) > size:
        last = jobs[size - 1]
        following = f"{prefix}/v1/jobs?limit={size}&cursor={last.created_at}-{last.id}"
        following += f"&status={status}" if status else ""
    return json_response(
        {"jobs": [describe(job, prefix) for job in jobs[:size]], "next": following}
    )


def describe(job: Job, prefix: str) -> dict[str, Any]:
    """Return the job as its owner sees it."""
    path = f"{prefix}/v1/jobs/{job.id}"
    return {
        "id": job.id,
        "operation": job.operation,
        "status": job.status,
        "progress": job.progress,
        "created_at": instant(job.created_at),
        "started_at": instant(job.started_at),
        "finished_at": instant(job.finished_at),
        "error": job.error,
        "stored_bytes": job.stored_bytes,
        "links": {"self": path}
        | {name: f"{path}/{name}" for name in ("result", "events", "cancel")},
    }


async def _changes(service: Service, owner: str, job: Job, prefix: str) -> AsyncIterator[bytes]:
    """Yield the job whenever it changes. A stream outlasts an outage of the database."""
    spoke, shown = time.monotonic(), None
    while True:
        if (current := describe(job, prefix)) != shown:
            yield b"data: " + orjson.dumps(shown := current) + b"\n\n"
            spoke = time.monotonic()
        elif time.monotonic() - spoke > _KEEP_ALIVE_SECONDS:
            yield b": waiting\n\n"
            spoke = time.monotonic()
        if job.finished or service.stopping:
            return
        await asyncio.sleep(_pause(job))
        try:
            job = await service.ask(service.store.get, owner, job.id)
        except (Unavailable, Problem):
            continue
        except UnknownJob:
            return


def _pause(job: Job) -> float:
    """Look often at a job that is young or nearly done, and twice a second at any other."""
    age = max(0.0, time.time() - job.created_at / 1e6)
    is_ending = job.status == "running" and job.chunks - job.done <= 2
    return min(0.1 if is_ending else 0.5, 0.02 + age / 20)


def _caller(request: Request, parameters: tuple[str, ...] = ()) -> tuple[Service, str, str]:
    service = service_of(request)
    owner = service.admit(request)
    check_query(request, parameters)
    return service, owner, request.path_params.get("id", "")


def _bad_parameter(detail: str) -> InputError:
    return InputError("invalid_parameter", detail)


def instant(microseconds: int | None) -> str | None:
    if microseconds is None:
        return None
    moment = datetime.fromtimestamp(microseconds / 1e6, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def json_response(body: Any, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(orjson.dumps(body), status, _NOT_CACHED | (headers or {}), "application/json")
