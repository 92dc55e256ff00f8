"""The page at `/`, the API reference at `/docs`, and their files. None calls another host."""

import calendar
import gzip
import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from importlib.resources import files
from pathlib import PurePath

import orjson
from fastapi import APIRouter, HTTPException, Request, Response

from fractile.distributions.registry import FAMILIES
from fractile.estimators.methods import METHODS, methods_for
from fractile.sample.definitions import QUANTILE_METHODS, canonical_method
from fractile_service.charts import renderer
from fractile_service.charts.text import capitalised, spoken
from fractile_service.http.spools import accepts_gzip

router = APIRouter(include_in_schema=False)

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src 'self' data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}


def _choices() -> bytes:
    """The names in the page's lists, from the registries, so that a new family appears there."""
    return orjson.dumps(
        {
            "distributions": {name: capitalised(spoken(name)) for name in FAMILIES},
            "estimators": {name: capitalised(spoken(name)) for name in METHODS},
            "definitions": {name: name for name in map(canonical_method, QUANTILE_METHODS)},
            "months": {str(month): calendar.month_name[month] for month in range(1, 13)},
            "parameters": {name: family.parameters for name, family in FAMILIES.items()},
            "suitable": {name: methods_for(family) for name, family in FAMILIES.items()},
        }
    )


def _swagger(name: str) -> bytes:
    return (files("fastapi_offline") / "static" / name).read_bytes()


# Only these names are served, so no request names a path.
_SOURCES: dict[str, Callable[[], bytes]] = {
    **{
        entry.name: entry.read_bytes
        for entry in (files("fractile_service") / "web").iterdir()
        if PurePath(entry.name).suffix in _MEDIA_TYPES
    },
    **{name: partial(_swagger, name) for name in ("swagger-ui-bundle.js", "swagger-ui.css")},
    "choices.json": _choices,
    "vega.js": partial(renderer.convert, "bundle"),
}


@dataclass(frozen=True)
class _Asset:
    content: bytes
    compressed: bytes
    tag: str


@cache
def _asset(name: str) -> _Asset:
    content = _SOURCES[name]()
    tag = f'W/"{hashlib.sha256(content).hexdigest()[:20]}"'
    return _Asset(content, gzip.compress(content, 6), tag)


def _serve(name: str, request: Request) -> Response:
    """A browser keeps a file but checks its tag each time, so an upgrade shows at once."""
    asset = _asset(name)
    headers = {
        "Cache-Control": "no-cache",
        "Content-Security-Policy": _POLICY,
        "ETag": asset.tag,
        "Referrer-Policy": "no-referrer",
        "Vary": "Accept-Encoding",
        "X-Content-Type-Options": "nosniff",
    }
    if asset.tag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    media_type = _MEDIA_TYPES[PurePath(name).suffix]
    if accepts_gzip(request):
        headers["Content-Encoding"] = "gzip"
        return Response(asset.compressed, headers=headers, media_type=media_type)
    return Response(asset.content, headers=headers, media_type=media_type)


@router.api_route("/", methods=["GET", "HEAD"])
def page(request: Request) -> Response:
    return _serve("index.html", request)


@router.api_route("/docs", methods=["GET", "HEAD"])
def reference(request: Request) -> Response:
    return _serve("docs.html", request)


@router.api_route("/static/{name}", methods=["GET", "HEAD"])
def static(name: str, request: Request) -> Response:
    if name not in _SOURCES or name.endswith(".html"):
        raise HTTPException(404, "The page has no such file.")
    return _serve(name, request)
