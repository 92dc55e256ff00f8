"""`POST /v1/<operation>`: the answer, computed while the caller waits."""

from typing import Any

from starlette.requests import Request
from starlette.responses import Response

from fractile_service import charts
from fractile_service.http.intake import Intake
from fractile_service.http.negotiation import PARAMETERS, negotiate
from fractile_service.http.problems import Problem
from fractile_service.http.service import service_of
from fractile_service.operations.operation import Operation
from fractile_service.operations.work import Work

# Estimated seconds up to which work stays on the event loop, and in the light lane.
_INSTANT_SECONDS = 0.002
_LIGHT_SECONDS = 0.25


async def answer(operation: Operation[Any], request: Request) -> Response:
    service = service_of(request)
    service.admit(request)
    wanted = negotiate(request, operation)
    options = charts.chart_options(operation.name) if wanted.is_chart else {}
    with Intake(request, operation) as intake:
        work = await intake.work(PARAMETERS, options)
        _check_weight(work, service.settings.max_direct_seconds)

        def compute() -> Response:
            return wanted.respond(
                work.run(), work.request.samples_to_draw() if wanted.is_chart else None
            )

        if intake.small and work.seconds <= _INSTANT_SECONDS and not wanted.is_chart:
            return compute()
        lane = intake.lane(heavy=work.seconds > _LIGHT_SECONDS)
        return await lane.run_placed(compute, gone=request.is_disconnected)


def _check_weight(work: Work, most: float) -> None:
    if work.seconds <= most:
        return
    detail = f"This would take about {work.seconds:,.0f} s, and a direct call may take {most:g} s."
    if not work.operation.background:
        raise Problem(422, "too_heavy", f"{detail} Ask for less, or split the request.")
    route = f"/v1/{work.operation.name}/jobs"
    raise Problem(422, "too_heavy", f"{detail} Send the same body to {route}.", job_route=route)
