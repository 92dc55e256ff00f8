"""The page at `/`, the API reference at `/docs`, and their files. None calls another host."""

import calendar
import hashlib
from collections.abc import Container
from functools import cache

import orjson
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.staticfiles import NotModifiedResponse, StaticFiles

from fractile.choices import FAMILIES, METHODS, QUANTILE_METHODS, canonical_method, methods_for
from fractile.io.options import ReadOptions
from fractile_service.charts import renderer
from fractile_service.charts.text import capitalised, spoken
from fractile_service.operations.forms import control_of, field_schemas
from fractile_service.operations.glossary import LABELS
from fractile_service.operations.table import OPERATIONS

_FILES = StaticFiles(packages=[("fractile_service", "web"), ("fastapi_offline", "static")])
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src 'self' data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    # A browser keeps a file but checks its tag each time, so an upgrade shows at once.
    "Cache-Control": "no-cache",
    "Content-Security-Policy": _POLICY,
    "Referrer-Policy": "no-referrer",
}


async def serve(name: str, request: Request) -> Response:
    if name in ("choices.json", "vega.js"):
        content, headers = await run_in_threadpool(_generated, name)
        response = Response(content, headers=headers)
        if _FILES.is_not_modified(response.headers, request.headers):
            response = NotModifiedResponse(response.headers)
    else:
        response = await _FILES.get_response(name, request.scope)
    response.headers.update(_HEADERS)
    return response


async def static(request: Request) -> Response:
    if (name := request.path_params["name"]).endswith(".html"):
        raise HTTPException(404)  # A page's relative links would lead nowhere from here.
    return await serve(name, request)


@cache
def _generated(name: str) -> tuple[bytes, dict[str, str]]:
    """Return the content and the headers of one of the two files that are not on disk."""
    if name == "vega.js":
        content, media_type = renderer.convert("bundle"), "text/javascript; charset=utf-8"
    else:
        content, media_type = orjson.dumps(_choices()), "application/json"
    return content, {"Content-Type": media_type, "ETag": f'"{hashlib.sha256(content).hexdigest()}"'}


def _choices() -> dict[str, object]:
    """Return the page's lists from the registries, so that a new family appears there."""
    return {
        "distributions": {name: capitalised(spoken(name)) for name in FAMILIES},
        "estimators": {name: capitalised(spoken(name).removeprefix("the ")) for name in METHODS},
        "definitions": {name: name for name in map(canonical_method, QUANTILE_METHODS)},
        "months": {str(month): calendar.month_name[month] for month in range(1, 13)},
        "parameters": {name: family.parameters for name, family in FAMILIES.items()},
        "suitable": {name: methods_for(family) for name, family in FAMILIES.items()},
        "labels": LABELS,
        "fields": {name: list(each.request.model_fields) for name, each in OPERATIONS.items()},
        "options": {"reading": _options(ReadOptions)}
        | {
            name: _options(each.request, each.request.data_fields)
            for name, each in OPERATIONS.items()
        },
    }


def _options(model: type[BaseModel], data_fields: Container[str] = ()) -> dict[str, object]:
    """Return what the page needs to make a control for each option that is no object."""
    controls = {name: control_of(schema) for name, schema in field_schemas(model).items()}
    return {name: each for name, each in controls.items() if each and name not in data_fields}
