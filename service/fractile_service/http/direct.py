"""`POST /v1/<operation>`: the answer, computed while the caller waits."""

from functools import partial
from typing import Any

from starlette.requests import Request
from starlette.responses import Response

from fractile_service.http.delivery import Delivery, Packed
from fractile_service.http.intake import Intake
from fractile_service.http.negotiation import PARAMETERS, negotiate
from fractile_service.http.problems import Problem
from fractile_service.http.service import service_of
from fractile_service.http.watch import run_watched
from fractile_service.limits import deadline_seconds
from fractile_service.operations.operation import Operation

# Estimated seconds up to which work stays on the event loop, and in the light lane.
_INSTANT_SECONDS = 0.002
LIGHT_SECONDS = 0.25


async def answer(operation: Operation[Any], request: Request) -> Response:
    service = service_of(request)
    owner, output = service.admit_reader(request).turn, negotiate(request, operation)
    delivery, limit = Delivery(request, output, owner), service.settings.max_direct_seconds

    def too_heavy(cause: str) -> Problem:
        route = f"{service.prefix(request)}/v1/{operation.name}/jobs"
        detail = f"{cause}, and a direct call may take {limit:g} s. Send the same body to {route}."
        return Problem(422, "too_heavy", detail, job_route=route)

    with Intake(request, owner) as intake:
        work = await intake.work(operation, PARAMETERS, output.further_fields)
        work = work.of_station(output.station)
        if work.seconds > limit:
            raise too_heavy(f"This would take about {work.seconds:,.0f} s")

        def compute() -> Packed:
            return delivery.packed(work.run(), lambda: work.request)

        if intake.small and work.seconds <= _INSTANT_SECONDS and not output.is_drawn:
            packed = compute()
        else:
            place = intake.place(heavy=work.seconds > LIGHT_SECONDS)
            deadline = deadline_seconds(limit)
            overrun = partial(too_heavy, f"This was stopped after {deadline:g} s")
            packed = await run_watched(request, place, compute, deadline, overrun)
    return await delivery.response(packed)
