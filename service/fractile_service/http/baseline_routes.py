"""The routes of baselines: build one from a history, and ask it about new readings."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any
from urllib.parse import quote, urlencode

import orjson
from starlette.requests import Request
from starlette.responses import Response

from fractile.baselines.status import network_status
from fractile.errors import InputError
from fractile_service import formats
from fractile_service.answer import Answer
from fractile_service.http import strict_json
from fractile_service.http.delivery import Delivery, Packed
from fractile_service.http.direct import LIGHT_SECONDS
from fractile_service.http.intake import Intake, check_query
from fractile_service.http.job_routes import instant, json_response
from fractile_service.http.negotiation import MEDIA_TYPES, PARAMETERS, accepted, negotiate
from fractile_service.http.problems import Problem
from fractile_service.http.service import service_of
from fractile_service.http.watch import run_watched
from fractile_service.jobs.baselines import Entry
from fractile_service.limits import deadline_seconds
from fractile_service.operations import baselines, operation
from fractile_service.operations.validation import validate
from fractile_service.outputs import Output

NAME = r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,99}$"
STATUS_FORMATS = {name: MEDIA_TYPES[name] for name in ("json", "csv")} | {
    "geojson": "application/geo+json"
}
STATION_PARAMETERS = (
    *(each for each in PARAMETERS if each not in ("station", "axis")),
    "time",
    "value",
)
_NOT_CACHED = {"Cache-Control": "no-store"}


async def listing(request: Request) -> Response:
    service = service_of(request)
    caller = service.admit_reader(request)
    check_query(request, ())
    entries = await service.ask(lambda _: service.baselines.listing(caller.owner), caller.turn)
    return json_response({"baselines": list(map(_described, entries))})


async def whole(request: Request) -> Response:
    """Make, show or remove a baseline."""
    if request.method == "PUT":
        return await _build(request, is_part=False)
    if request.method == "DELETE":
        return await _delete(request, None)
    service = service_of(request)
    caller, name = service.admit_reader(request), _name(request)
    check_query(request, ())

    def show() -> Packed:
        with service.baselines.reading(caller.owner, name) as stored:
            summaries, options = stored.summaries, orjson.loads(stored.entry.options)["in_force"]
            answer = baselines.listed_stations(summaries, stored.notes(list(summaries)), options)
        answer.meta["baseline"] = _described(stored.entry)
        return delivery.sendable(formats.to_json(answer), _NOT_CACHED)

    delivery = Delivery(request, Output(baselines.BUILD, "json"), caller.turn)
    return await delivery.response(await service.light.run(caller.turn, show))


async def add_stations(request: Request) -> Response:
    return await _build(request, is_part=True)


async def status(request: Request) -> Response:
    service = service_of(request)
    caller, name = service.admit_reader(request), _name(request)
    check_query(request, ("format",))
    format = request.query_params.get("format") or accepted(request, STATUS_FORMATS)
    if format not in STATUS_FORMATS:
        raise Problem(406, "not_acceptable", f"Ask for one of {', '.join(STATUS_FORMATS)}.")
    delivery = Delivery(request, Output(baselines.STATUS, "json"), caller.turn)

    def parse(body: bytes) -> baselines.StatusRequest:
        return validate(baselines.StatusRequest, strict_json.parse(body, service.settings))

    def judge() -> Packed:
        readings: Any = sent.readings
        with service.baselines.reading(caller.owner, name) as stored:
            _check_size(len(readings), stored.summaries, service.settings.max_body_bytes)
            judged = network_status(stored.summaries, stored.load, readings, sent.now, sent.max_age)
        answer = baselines.status_answer(judged, sent.max_age)
        writers = {"json": formats.to_json, "geojson": formats.to_geojson}
        body = writers.get(format, partial(formats.to_csv, baselines.STATUS))(answer)
        return delivery.sendable(body, _NOT_CACHED | {"Vary": "Accept"}, STATUS_FORMATS[format])

    with Intake(request, caller.turn) as intake:
        sent = await intake.parsed(parse)
        packed = await run_watched(request, intake.place(heavy=False), judge)
    return await delivery.response(packed)


async def station(request: Request) -> Response:
    """Show or remove one station."""
    service, station_name = service_of(request), request.path_params["station"]
    if request.method == "DELETE":
        return await _delete(request, station_name)
    caller, name, query = service.admit_reader(request), _name(request), request.query_params
    check_query(request, STATION_PARAMETERS)
    delivery = Delivery(request, negotiate(request, baselines.STATION), caller.turn)
    reading = {key: query[key] for key in ("time", "value") if key in query} or None

    def write() -> Packed:
        with service.baselines.reading(caller.owner, name) as stored:
            whole = stored.station(station_name)
        answer = baselines.station_answer(station_name, whole, reading)
        answer.meta["path"] = f"/v1/baselines/{name}/stations/{quote(station_name, safe='')}"
        answer.meta["path"] += f"?{urlencode(reading)}" if reading else ""
        return delivery.packed(answer, operation.Request)

    with service.light.enter(caller.turn) as place:
        packed = await run_watched(
            request,
            place,
            write,
            deadline_seconds(service.settings.max_direct_seconds),
            partial(_too_heavy, "This took too long"),
        )
    return await delivery.response(packed)


async def _build(request: Request, is_part: bool) -> Response:
    service = service_of(request)
    owner, name, store = service.admit(request), _name(request), service.baselines
    limit, inherited = service.settings.max_direct_seconds, {}
    if is_part:
        inherited = orjson.loads((await service.ask(store.entry, owner, name)).options)["inherited"]

    def build() -> Response:
        answer, built = baselines.run_build(work)
        assert isinstance(work.request, baselines.BaselineRequest)
        options = {"in_force": work.request.options(), "inherited": work.request.inherited()}
        entry, is_new = (
            (store.add(owner, name, built), False)
            if is_part
            else store.put(owner, name, options, built)
        )
        answer.meta["baseline"] = _described(entry)
        place = {"Location": f"{service.prefix(request)}/v1/baselines/{name}"} if is_new else {}
        return _answered(answer, 201 if is_new else 200, place)

    with Intake(request, owner) as intake:
        work = await intake.work(baselines.BUILD, (), {}, inherited)
        if work.seconds > limit:
            raise _too_heavy(
                f"This would take about {work.seconds:,.0f} s, and a call may take {limit:g}"
            )
        place, overrun = (
            intake.place(heavy=work.seconds > LIGHT_SECONDS),
            partial(_too_heavy, "This took too long"),
        )
        return await run_watched(request, place, build, deadline_seconds(limit), overrun)


async def _delete(request: Request, station: str | None) -> Response:
    service = service_of(request)
    owner, name = service.admit(request), _name(request)
    check_query(request, ())
    await service.ask(service.baselines.delete, owner, name, station)
    return Response(status_code=204)


def _name(request: Request) -> str:
    if not re.fullmatch(NAME, name := request.path_params["name"]):
        message = "A baseline's name has up to 100 letters, digits and _.- and begins with no sign."
        raise InputError("invalid_parameter", message)
    return str(name)


def _check_size(readings: int, summaries: Mapping[str, Any], most: int) -> None:
    """Refuse so many readings that their rows, if all were bad, would far outgrow any request."""
    widest = max((len(str(each.attributes)) for each in summaries.values()), default=0)
    if readings * widest > most:
        message = "With these stations' attributes, so many readings make too large an answer."
        raise InputError("too_many_rows", f"{message} Send only the latest.", "readings")


def _too_heavy(cause: str) -> Problem:
    advice = "Send fewer stations, and add the rest in parts with POST to the baseline's /stations."
    return Problem(422, "too_heavy", f"{cause}. {advice}")


def _answered(answer: Answer, status: int, headers: dict[str, str]) -> Response:
    return Response(formats.to_json(answer), status, _NOT_CACHED | headers, MEDIA_TYPES["json"])


def _described(entry: Entry) -> dict[str, Any]:
    figures = {"station_count": entry.station_count, "stored_bytes": entry.stored_bytes}
    return {"name": entry.name, **figures, "updated_at": instant(entry.updated_at)}
