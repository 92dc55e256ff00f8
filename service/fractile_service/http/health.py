"""Health checks and Prometheus metrics."""

import asyncio
from functools import partial

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, Gauge, generate_latest
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from fractile_service.http.problems import Problem
from fractile_service.http.service import Service, service_of
from fractile_service.jobs.records import Census, Unavailable

# Shorter than the patience of a probe or a scrape.
_CENSUS_SECONDS = 4.0
# Probes take turns at the store as if they had a key of their own.
_PROBES = "probes"


async def alive(_: Request) -> Response:
    return JSONResponse({"status": "ok"})


async def ready(request: Request) -> Response:
    if (census := await _census(service_of(request), writes=True)) is None:
        raise Unavailable
    return JSONResponse({"status": "ok", "workers": census.workers})


async def metrics(request: Request) -> Response:
    service = service_of(request)
    service.admit(request)
    census, registry = await _census(service), CollectorRegistry()
    gauge = partial(Gauge, registry=registry)
    lanes = {"light": service.light, "heavy": service.heavy, "picture": service.drawing}
    for name, lane in lanes.items():
        gauge(f"fractile_{name}_requests", "Requests running or waiting.").set(lane.taken)
    gauge("fractile_job_store_up", "1 if the database answers.").set(census is not None)
    if census is not None:  # What an outage hides is left out, and not reported as zero.
        gauge("fractile_workers_alive", "Workers with a fresh heartbeat.").set(census.workers)
        gauge("fractile_queue_chunks", "Chunks that jobs still need.").set(census.chunks)
        jobs = gauge("fractile_jobs", "Unfinished jobs.", ["status"])
        jobs.labels("queued").set(census.queued)
        jobs.labels("running").set(census.running)
    text = generate_latest(service.metrics.registry) + generate_latest(registry)
    return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)


async def _census(service: Service, writes: bool = False) -> Census | None:
    def take(_: str) -> Census:
        if writes:
            service.store.check_ready()
        return service.store.census()

    try:
        return await asyncio.wait_for(service.ask(take, _PROBES), _CENSUS_SECONDS)
    except (Unavailable, Problem, TimeoutError):
        return None
