"""The OpenAPI document, from the table of operations. Run as a module, it prints it."""

import json
import sys
from collections.abc import Iterable
from functools import cache
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from fractile import __version__
from fractile_service.charts.options import CHOICES, LONGEST
from fractile_service.http import baseline_routes, job_routes, problems, schemas
from fractile_service.http.answer_schemas import answer_model
from fractile_service.http.negotiation import MEDIA_TYPES, formats_of
from fractile_service.jobs.records import Status
from fractile_service.operations import baselines, uploads
from fractile_service.operations.operation import Operation
from fractile_service.operations.table import OPERATIONS

Json = dict[str, Any]

_DESCRIPTION = (
    "What is this quantile, and how far can I trust it? Each operation is a POST that answers "
    "with `rows`, further `tables`, `meta` and `warnings`. Each also runs as a job. "
    "A `probability` is always that of non-exceedance."
)
_REFUSALS = {
    400: "The request is not valid HTTP, or its body is not valid JSON, gzip or a form.",
    401: "The service has API keys, and none of them was sent.",
    403: "The request's `Host`, or the origin of the page that sent it, is not allowed; or "
    "the API key is read-only.",
    404: "The owner of this API key has no such job, baseline or station. Jobs expire.",
    406: "The answer does not come in that format.",
    408: "The body arrived too slowly.",
    409: "The job has not succeeded.",
    413: "The body is too large.",
    415: "The body is of a kind that this route does not take.",
    422: "The request cannot be answered; `detail` says what to change.",
    429: "The API key has too many unfinished jobs, or stores too many bytes.",
    503: "The service is busy, or its store is down or full. `Retry-After` says when to try again.",
}
_BODY_REFUSALS = (400, 401, 403, 408, 413, 415, 422, 503)
_JOB_REFUSALS = (400, 401, 403, 404, 422, 503)
_FILE_EXAMPLE = "year,flow\n2019,412\n2020,655\n2021,380\n2022,921\n"
_ONE_TABLE = (
    "The table that CSV holds. JSON then has it as `rows`, with the columns that `tables` gives "
    "it here, and `tables` is empty. A typed client should leave this out and read `tables`."
)
_OF_BASELINES = (baselines.BUILD, baselines.STATUS, baselines.STATION)
_TEXT = {"type": "string"}
_BYTES = {"type": "string", "format": "binary"}


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        """Client generators name a field's type after its title, and the titles would clash."""
        return False


@cache
def text() -> str:
    return json.dumps(document(), indent=2, ensure_ascii=False) + "\n"


def document() -> Json:
    answers = {name: answer_model(operation) for name, operation in OPERATIONS.items()}
    paths: Json = {}
    for name, operation in OPERATIONS.items():
        paths[f"/v1/{name}"] = {"post": _direct(operation, answers[name])}
        paths[f"/v1/{name}/jobs"] = {"post": _submit(operation)}
    of_baselines = {each.name: answer_model(each) for each in _OF_BASELINES}
    models: list[type[BaseModel]] = [
        *(baselines.BaselineRequest, baselines.StatusRequest, schemas.BaselineList),
        *of_baselines.values(),
        *(each.request for each in OPERATIONS.values() if not uploads.takes_raw_file(each)),
        *answers.values(),
        *(schemas.Problem, schemas.JobPage, schemas.Health, schemas.Readiness),
    ]
    _, definitions = models_json_schema(
        [(model, "validation") for model in models],
        ref_template="#/components/schemas/{model}",
        schema_generator=_Generator,
    )
    forms = {
        _form_name(each): uploads.form_schema(each) | {"title": _form_name(each)}
        for each in (*OPERATIONS.values(), baselines.BUILD)
        if uploads.takes_file(each)
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "Fractile", "version": __version__, "description": _DESCRIPTION},
        "security": [{"apiKey": []}, {}],
        "paths": paths
        | _job_paths(answers.values())
        | _baseline_paths(of_baselines)
        | _service_paths(),
        "components": {
            "schemas": definitions["$defs"] | forms,
            "responses": {
                f"Problem{status}": _response(why, problems.MEDIA_TYPE, _ref(schemas.Problem))
                for status, why in _REFUSALS.items()
            },
            "securitySchemes": {"apiKey": {"type": "http", "scheme": "bearer"}},
        },
    }


def _direct(operation: Operation[Any], answer: type[BaseModel]) -> Json:
    tables = ["rows", *operation.tables, *(["skipped"] if uploads.takes_file(operation) else [])]
    formats, table = formats_of(operation), _names(dict.fromkeys(tables))
    parameters = _format_parameters(formats, table, operation.view.takes_axis)
    return {
        "operationId": operation.name.replace("-", "_"),
        "tags": ["operations"],
        "summary": operation.summary,
        "description": operation.description,
        "parameters": parameters + _file_parameters(operation),
        "requestBody": _body(operation),
        "responses": {"200": _answer(_ref(answer), formats)} | _refusals(406, *_BODY_REFUSALS),
    }


def _submit(operation: Operation[Any]) -> Json:
    key = _TEXT | {"minLength": 1, "maxLength": job_routes.LONGEST_IDEMPOTENCY_KEY}
    header = _parameter("Idempotency-Key", "header", key, "A repeat with it gives the same job.")
    accepted = _json("The job, which is now stored.", schemas.Job) | {
        "headers": {"Location": {"description": "The path of the job.", "schema": _TEXT}},
        "links": {
            name: {"operationId": name, "parameters": {"id": "$response.body#/id"}}
            for name in ("get_job", "get_job_result", "cancel_job", "delete_job")
        },
    }
    return {
        "operationId": f"submit_{operation.name.replace('-', '_')}",
        "tags": ["jobs"],
        "summary": f"Run {operation.name} in the background",
        "description": f"Takes the body of `/v1/{operation.name}`, and gives the same result.",
        "parameters": [header, *_file_parameters(operation)],
        "requestBody": _body(operation),
        "responses": {"202": accepted} | _refusals(429, *_BODY_REFUSALS),
    }


def _file_parameters(operation: Operation[Any]) -> list[Json]:
    """Return the options that go in the query, if the body is itself the file."""
    if not uploads.takes_raw_file(operation):
        return []
    return [
        _parameter(name, "query", schema, schema.get("description", ""))
        for name, schema in uploads.form_schema(operation)["properties"].items()
        if name != "file"
    ]


def _job_paths(results: Iterable[type[BaseModel]]) -> Json:
    def route(name: str, summary: str, responses: Json, *parameters: Json) -> Json:
        job_id = _parameter("id", "path", _TEXT, "The job's id.") | {"required": True}
        return {
            "operationId": name,
            "tags": ["jobs"],
            "summary": summary,
            "parameters": [job_id, *parameters],
            "responses": responses | _refusals(*_JOB_REFUSALS),
        }

    job = {"200": _json("The job.", schemas.Job)}
    hold = f"`wait=N` holds the answer until the job ends, for N ≤ {job_routes.LONGEST_WAIT} s."
    result = {"200": _answer({"anyOf": [_ref(model) for model in results]}, MEDIA_TYPES)}
    result |= _refusals(406, 409)
    stream = _response("The `data` of each event is the job.", "text/event-stream", {})
    show = route("get_job", "Show a job", job, _parameter("Prefer", "header", _TEXT, hold))
    removed = {"204": {"description": "Removed."}}
    delete = route("delete_job", "Stop a job and remove its data", removed)
    formats = _format_parameters(MEDIA_TYPES, _TEXT)
    fetch = route("get_job_result", "What the direct route gives", result, *formats)
    follow = route("get_job_events", "Follow a job until it ends", {"200": stream})
    return {
        "/v1/jobs": {"get": _listing()},
        "/v1/jobs/{id}": {"get": show, "delete": delete},
        "/v1/jobs/{id}/result": {"get": fetch},
        "/v1/jobs/{id}/events": {"get": follow},
        "/v1/jobs/{id}/cancel": {"post": route("cancel_job", "Stop a job", job)},
    }


def _listing() -> Json:
    size = {"type": "integer", "minimum": 1, "maximum": job_routes.LARGEST_PAGE}
    cursor = _TEXT | {"pattern": job_routes.CURSOR}
    return {
        "operationId": "list_jobs",
        "tags": ["jobs"],
        "summary": "List jobs, newest first",
        "parameters": [
            _parameter("status", "query", _names(get_args(Status)), "Only jobs of this status."),
            _parameter("limit", "query", size | {"default": job_routes.PAGE_SIZE}, "Jobs a page."),
            _parameter("cursor", "query", cursor, "From the `next` link of the page before."),
        ],
        "responses": {"200": _json("One page.", schemas.JobPage)}
        | _refusals(400, 401, 403, 422, 503),
    }


def _baseline_paths(answers: dict[str, type[BaseModel]]) -> Json:
    def in_path(name: str, schema: Json, description: str) -> Json:
        return _parameter(name, "path", schema, description) | {"required": True}

    def route(name: str, summary: str, responses: Json, *parameters: Json) -> Json:
        described = {"operationId": name, "tags": ["baselines"], "summary": summary}
        refusals = _refusals(*_JOB_REFUSALS)
        return described | {"parameters": list(parameters), "responses": responses | refusals}

    def taking(operation: Operation[Any], described: Json) -> Json:
        described["responses"] |= _refusals(406, 429, *_BODY_REFUSALS)
        return {"description": operation.description, "requestBody": _body(operation)} | described

    build, status, station = _OF_BASELINES
    named = in_path("name", _TEXT | {"pattern": baseline_routes.NAME}, "The baseline's name.")
    of_station = named, in_path("station", _TEXT, "The station's name.")
    built = _json("A row for each station.", answers[build.name])
    removed = {"204": {"description": "Removed."}}
    judged = _answer(_ref(answers[status.name]), ["json", "csv"])
    judged["content"][baseline_routes.STATUS_FORMATS["geojson"]] = {"schema": {"type": "object"}}
    formats = _parameter("format", "query", _names(baseline_routes.STATUS_FORMATS), "Or `Accept`.")
    shown = {"200": _answer(_ref(answers[station.name]), MEDIA_TYPES)} | _refusals(406)
    looks = _format_parameters(MEDIA_TYPES, _names(station.row_models), has_axis=False)
    looks = [each for each in looks if each["name"] in baseline_routes.STATION_PARAMETERS]
    looks += [
        _parameter("time", "query", _TEXT, "With `value`: a reading to judge and to mark."),
        _parameter("value", "query", {"type": "number"}, "The value of that reading."),
    ]
    listed = {"200": _json("The baselines.", schemas.BaselineList)}
    adding = route("add_baseline_stations", "Add or replace stations", {"200": built}, named)
    adding["description"] = "Options that are not sent are those that the baseline was made with."
    return {
        "/v1/baselines": {"get": route("list_baselines", "List baselines", listed)},
        "/v1/baselines/{name}": {
            "put": taking(
                build,
                route("put_baseline", build.summary, dict.fromkeys(("200", "201"), built), named),
            ),
            "get": route("get_baseline", "List its stations", {"200": built}, named),
            "delete": route("delete_baseline", "Remove it", removed, named),
        },
        "/v1/baselines/{name}/status": {
            "post": taking(
                status, route("baseline_status", status.summary, {"200": judged}, named, formats)
            )
        },
        "/v1/baselines/{name}/stations": {"post": taking(build, adding)},
        "/v1/baselines/{name}/stations/{station}": {
            "get": route("get_baseline_station", station.summary, shown, *of_station, *looks),
            "delete": route("delete_baseline_station", "Remove one station", removed, *of_station),
        },
    }


def _service_paths() -> Json:
    def route(name: str, summary: str, responses: Json, **more: Any) -> Json:
        described = {"operationId": name, "tags": ["service"], "summary": summary}
        return {"get": described | {"responses": responses} | more}

    alive = {"200": _json("It does.", schemas.Health)}
    ready = {"200": _json("It does.", schemas.Readiness)} | _refusals(503)
    metrics = {"200": _response("In text format.", "text/plain", _TEXT)} | _refusals(401, 403)
    return {
        "/healthz": route("health", "Whether the API answers", alive, security=[]),
        "/readyz": route("readiness", "Whether the job store answers", ready, security=[]),
        "/metrics": route("metrics", "Prometheus metrics", metrics),
    }


def _body(operation: Operation[Any]) -> Json:
    if uploads.takes_raw_file(operation):
        content: Json = {"application/octet-stream": {"schema": _BYTES, "example": _FILE_EXAMPLE}}
    else:
        body = {"schema": _ref(operation.request), "example": operation.example}
        content = {"application/json": body}
    if uploads.takes_file(operation):
        form = {"$ref": f"#/components/schemas/{_form_name(operation)}"}
        content["multipart/form-data"] = {"schema": form}
    return {"required": True, "content": content}


def _answer(envelope: Json, formats: Iterable[str]) -> Json:
    shapes = {"json": envelope, "vega-lite": {"type": "object"}, "png": _BYTES}
    warnings = "The codes of the warnings, for formats with no room for them."
    return {
        "description": "The answer.",
        "headers": {"Fractile-Warnings": {"description": warnings, "schema": _TEXT}},
        "content": {MEDIA_TYPES[name]: {"schema": shapes.get(name, _TEXT)} for name in formats},
    }


def _format_parameters(formats: Iterable[str], table: Json, has_axis: bool = True) -> list[Json]:
    texts = {name: _TEXT | {"maxLength": most} for name, most in LONGEST.items()}
    axis = "Draw against the return period, or the annual exceedance probability (AEP)."
    parameters = [
        _parameter("format", "query", _names(formats), "Takes precedence over `Accept`."),
        _parameter("table", "query", table, _ONE_TABLE),
        _parameter("station", "query", _TEXT, "Only the series of this name."),
        _parameter("columns", "query", _TEXT, "The columns of a CSV, separated by commas."),
        _parameter("title", "query", texts["title"], "The title of a chart or a report."),
        _parameter("author", "query", texts["author"], "The author of a report."),
        _parameter("project", "query", texts["project"], "The project that a report is for."),
        _parameter("notes", "query", texts["notes"], "Notes to print under a report's title."),
        _parameter("scale", "query", _names(CHOICES["scale"]), "Of a chart's axis of values."),
    ]
    if has_axis:
        parameters.append(_parameter("axis", "query", _names(CHOICES["axis"]), axis))
    return parameters


def _parameter(name: str, place: str, schema: Json, description: str) -> Json:
    return {"name": name, "in": place, "description": description, "schema": schema}


def _refusals(*statuses: int) -> Json:
    return {str(s): {"$ref": f"#/components/responses/Problem{s}"} for s in sorted(statuses)}


def _response(description: str, media_type: str, schema: Json) -> Json:
    return {"description": description, "content": {media_type: {"schema": schema}}}


def _json(description: str, model: type[BaseModel]) -> Json:
    return _response(description, "application/json", _ref(model))


def _ref(model: type[BaseModel]) -> Json:
    return {"$ref": f"#/components/schemas/{model.__name__}"}


def _names(names: Iterable[str]) -> Json:
    return {"type": "string", "enum": list(names)}


def _form_name(operation: Operation[Any]) -> str:
    return operation.name.title().replace("-", "") + "Form"


if __name__ == "__main__":
    sys.stdout.buffer.write(text().encode())
