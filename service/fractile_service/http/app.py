"""The application: every route, from the table of operations."""

from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from functools import partial

from fastapi import FastAPI
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import Request
from starlette.responses import Response

from fractile_service.http import (
    baseline_routes,
    direct,
    health,
    job_routes,
    openapi,
    page,
    problems,
)
from fractile_service.http.observe import Observe, Route
from fractile_service.http.service import Service, service_of
from fractile_service.http.sites import SiteGuard
from fractile_service.operations.table import OPERATIONS
from fractile_service.settings import Settings

_ALLOWED = ["Authorization", "Content-Encoding", "Idempotency-Key", "Prefer", "X-Request-ID"]
_EXPOSED = ["Fractile-Warnings", "Location", "Retry-After", "X-Request-ID", "Preference-Applied"]


def create_app(settings: Settings) -> FastAPI:
    """Build the API without workers. It opens the job store when a request first needs it."""
    service = Service(settings)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        service.close()

    app = FastAPI(
        routes=list(_routes()),
        lifespan=lifespan,
        openapi_url=None,
        redirect_slashes=False,
        exception_handlers=dict.fromkeys(problems.REFUSALS, problems.refuse),
    )
    app.state.service = service
    app.add_middleware(SiteGuard, settings=settings)
    app.add_middleware(Observe, metrics=service.metrics)
    if settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["GET", "POST", "PUT", "DELETE"],
            allow_headers=_ALLOWED,
            expose_headers=_EXPOSED,
        )
    return app


def _routes() -> Iterator[Route]:
    for name, operation in OPERATIONS.items():
        yield Route(f"/v1/{name}", partial(direct.answer, operation), methods=["POST"])
        yield Route(f"/v1/{name}/jobs", partial(job_routes.submit, operation), methods=["POST"])
    yield Route("/v1/jobs", job_routes.listing)
    yield Route("/v1/jobs/{id}", job_routes.show_or_delete, methods=["GET", "DELETE"])
    yield Route("/v1/jobs/{id}/result", job_routes.result)
    yield Route("/v1/jobs/{id}/events", job_routes.events)
    yield Route("/v1/jobs/{id}/cancel", job_routes.cancel, methods=["POST"])
    named, changing = "/v1/baselines/{name}", ["GET", "DELETE"]
    yield Route("/v1/baselines", baseline_routes.listing)
    yield Route(named, baseline_routes.whole, methods=["PUT", *changing])
    yield Route(f"{named}/status", baseline_routes.status, methods=["POST"])
    yield Route(f"{named}/stations", baseline_routes.add_stations, methods=["POST"])
    yield Route(f"{named}/stations/{{station:path}}", baseline_routes.station, methods=changing)
    yield Route("/healthz", health.alive)
    yield Route("/readyz", health.ready)
    yield Route("/metrics", health.metrics)
    yield Route("/openapi.json", _describe_api)
    compressed = [Middleware(GZipMiddleware, compresslevel=4)]
    yield Route("/", partial(page.serve, "index.html"), middleware=compressed)
    yield Route("/docs", partial(page.serve, "docs.html"), middleware=compressed)
    yield Route("/static/{name}", page.static, middleware=compressed)


async def _describe_api(request: Request) -> Response:
    service = service_of(request)
    text = await service.light.run("", openapi.text)
    if prefix := service.prefix(request):
        text = f'{{\n  "servers": [{{"url": "{prefix}"}}],{text[1:]}'
    return Response(text, media_type="application/json")
