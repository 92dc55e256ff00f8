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
from fractile_service.operations.operation import Operation
from fractile_service.operations.work import Work

# Estimated seconds up to which work stays on the event loop, and in the light lane.
_INSTANT_SECONDS = 0.002
_LIGHT_SECONDS = 0.25
# Estimates can be wrong, so work is stopped at this many times the limit, or after a few seconds.
_OVERRUN, _MIN_SECONDS = 2.0, 2.0


async def answer(operation: Operation[Any], request: Request) -> Response:
    service = service_of(request)
    owner, wanted = service.admit(request), negotiate(request, operation)
    delivery, most = Delivery(request, wanted, owner), service.settings.max_direct_seconds
    with Intake(request, operation, owner) as intake:
        work = await intake.work(PARAMETERS, wanted.further_fields)
        if work.seconds > most:
            raise _too_heavy(request, work, f"This would take about {work.seconds:,.0f} s")

        def compute() -> Packed:
            return delivery.packed(work.of_station(wanted.station).run(), lambda: work.request)

        if intake.small and work.seconds <= _INSTANT_SECONDS and not wanted.is_drawn:
            packed = compute()
        else:
            lane, deadline = (
                intake.lane(heavy=work.seconds > _LIGHT_SECONDS),
                max(_OVERRUN * most, _MIN_SECONDS),
            )
            overrun = partial(_too_heavy, request, work, f"This was stopped after {deadline:g} s")
            packed = await run_watched(request, lane, compute, deadline, overrun)
    return await delivery.response(packed)


def _too_heavy(request: Request, work: Work, what: str) -> Problem:
    service = service_of(request)
    detail = f"{what}, and a direct call may take {service.settings.max_direct_seconds:g} s."
    if not work.operation.background:
        return Problem(422, "too_heavy", f"{detail} Ask for less, or split the request.")
    route = f"{service.prefix(request)}/v1/{work.operation.name}/jobs"
    return Problem(422, "too_heavy", f"{detail} Send the same body to {route}.", job_route=route)
