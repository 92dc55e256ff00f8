"""Which format an answer takes, for direct calls and job results alike."""

from dataclasses import dataclass
from typing import Any

from starlette.requests import Request
from starlette.responses import Response

from fractile.errors import InputError
from fractile_service import charts, formats
from fractile_service.answer import Answer
from fractile_service.charts import renderer
from fractile_service.http.problems import Problem
from fractile_service.operations.operation import Operation
from fractile_service.operations.validation import nearest

MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "vega-lite": "application/vnd.vegalite+json",
    "svg": "image/svg+xml",
    "png": "image/png",
}
PARAMETERS = ("format", "table")

# A picture that is opened on its own can run nothing and load nothing.
_PICTURE_POLICY = "default-src 'none'; style-src 'unsafe-inline'; sandbox"


@dataclass(frozen=True)
class Wanted:
    """A format that the operation has, and for CSV the table."""

    operation: Operation[Any]
    format: str
    table: str | None

    @property
    def is_chart(self) -> bool:
        return self.format not in ("json", "csv")

    @property
    def is_picture(self) -> bool:
        return self.format in ("svg", "png")

    def drawn(self, written: Response) -> Response:
        """It blocks while the picture is drawn."""
        headers = {
            name: value for name, value in written.headers.items() if name != "content-length"
        }
        return Response(renderer.convert(self.format, bytes(written.body)), 200, headers)

    def respond(self, answer: Answer, samples: charts.Samples | None = None) -> Response:
        """Write the answer. For a picture the body is its specification, which `drawn` takes."""
        headers = {"Vary": "Accept"}
        if self.format == "json":
            return Response(formats.to_json(answer), 200, headers, MEDIA_TYPES["json"])
        if codes := dict.fromkeys(warning["code"] for warning in answer.warnings):
            headers["Fractile-Warnings"] = ", ".join(codes)
        if self.is_chart:
            content = charts.render(self.operation.name, answer, "vega-lite", samples)
            headers["Content-Security-Policy"] = _PICTURE_POLICY
        else:
            content = formats.to_csv(self.operation, answer, self.table)
        return Response(content, 200, headers, MEDIA_TYPES[self.format])


def formats_of(operation: Operation[Any]) -> list[str]:
    return list(MEDIA_TYPES) if charts.has_chart(operation.name) else ["json", "csv"]


def negotiate(request: Request, operation: Operation[Any]) -> Wanted:
    """`?format=` decides, or else `Accept`. This comes before any work is done."""
    offered = formats_of(operation)
    query = request.query_params if request.scope["query_string"] else {}
    name = query.get("format")
    if name is None:
        name = _accepted(request.headers.get("accept", ""), offered)
    elif name not in MEDIA_TYPES:
        raise InputError(
            "unknown_format",
            f"Unknown format.{nearest(name, MEDIA_TYPES)} "
            f"Set `format` to one of {', '.join(offered)}.",
        )
    if name is None or name not in offered:
        choices = ", ".join(f"{each} ({MEDIA_TYPES[each]})" for each in offered)
        why = f"`{operation.name}` has no chart. " if name else ""
        raise Problem(406, "not_acceptable", f"{why}Ask for one of {choices}.")
    if (table := query.get("table")) is not None:
        known = ["rows", *operation.tables]
        formats.check_table(table, [*known, "skipped"] if table == "skipped" else known)
    return Wanted(operation, name, table)


def _accepted(header: str, offered: list[str]) -> str | None:
    """The offered format of the highest quality; the most specific range sets each one's."""
    if header in ("", "*/*", MEDIA_TYPES["json"]):
        return "json"
    ranges = dict(map(_media_range, header.lower().split(",")))
    if "text/html" in ranges and "*/*" in ranges:  # A browser's address bar.
        return "json"

    def rank(name: str) -> tuple[float, int]:
        media_type = MEDIA_TYPES[name]
        patterns = (media_type, media_type.split("/")[0] + "/*", "*/*")
        return next(((ranges[p], -i) for i, p in enumerate(patterns) if p in ranges), (0.0, 0))

    best = max(offered, key=rank)
    return best if rank(best)[0] > 0 else None


def _media_range(item: str) -> tuple[str, float]:
    media_type, *parameters = (part.strip() for part in item.split(";"))
    try:
        return media_type, next((float(p[2:]) for p in parameters if p.startswith("q=")), 1.0)
    except ValueError:
        return media_type, 1.0
