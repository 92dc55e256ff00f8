"""What `fractile run` prints: its progress, its answer, and the operations and their fields."""

import math
import re
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from rich.cells import cell_len

from fractile.errors import InputError
from fractile_service import formats
from fractile_service.answer import Answer, Rows
from fractile_service.cli import output_file
from fractile_service.operations.operation import Operation
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import Work
from fractile_service.outputs import CHARTS, Draft, Output

_FORMATS = ("table", "csv", "json", "xlsx", "html", *CHARTS)
_SUFFIXES = {"htm": "html"} | {name: name for name in _FORMATS}
_BINARY = ("xlsx", "png", "pdf")
# Programs that open these expect something that is not written here.
_FOREIGN = (
    "xls xlsm xlsb ods doc docx odt rtf ppt pptx jpg jpeg gif tif tiff webp eps ps parquet feather "
    "zip gz"
)
_READ = ("format", "sheet", "column", "time_column", "station", "unit")
_DIGITS = 6


def choose_format(format: str | None, output: Path | None, operation: Operation[Any]) -> str:
    suffix = output.suffix[1:].lower() if output else ""
    format = format or _SUFFIXES.get(suffix, "table")
    if format not in _FORMATS:
        raise InputError("unknown_format", f"Set --format to one of {', '.join(_FORMATS)}.")
    if suffix in _FOREIGN.split() or (suffix in ("xlsx", "pdf") and format != suffix):
        raise InputError(
            "unknown_format",
            f"The format {format} makes no .{suffix} file. Leave out --format, and end --output "
            "in .csv, .xlsx, .json, .html, .svg, .png, .pdf or .txt.",
        )
    if format in _BINARY and output is None and sys.stdout.isatty():
        raise InputError("unknown_format", f"Name a file for the format {format}, with --output.")
    if format in CHARTS and not operation.view.chart:
        message = f"`{operation.name}` has no chart. Use table, csv, xlsx, json or html."
        raise InputError("no_chart", message)
    return format


def formatted(work: Work, answer: Answer, output: Output) -> bytes | str:
    if output.format != "table":
        written = output.write(answer, lambda: work.request)
        if isinstance(written, Draft):
            return written.finish()
        return written + b"\n" if output.format == "json" else written
    rows = formats.rows_in(answer, output.table)
    names = formats.columns_of(work.operation, output.table or "rows", rows, output.columns)
    lines = aligned(_columns(rows, names, bool(output.columns))) if rows else ["(no rows)"]
    if output.table is None and not output.columns:
        lines += _footer(answer, work.source is not None)
    return "".join(f"{line}\n" for line in lines)


def write(content: bytes | str, output: Path | None) -> None:
    if output is not None:
        output_file.write(content.encode() if isinstance(content, str) else content, output)
        return
    if isinstance(content, str):
        content = content.encode(sys.stdout.encoding or "utf-8", "backslashreplace")
    sys.stdout.flush()
    sys.stdout.buffer.write(content)
    sys.stdout.buffer.flush()


def printable(text: str) -> str:
    """Return text from a file without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", " ", text)


def warning_lines(answer: Answer) -> Iterator[str]:
    for warning in answer.warnings:
        about = "" if warning["series"] is None else f" {warning['series']}"
        yield printable(f"warning [{warning['code']}]{about}: {warning['message']}") + "\n"


def operations_text() -> str:
    lines = [f"  {name:<24}{operation.summary}\n" for name, operation in OPERATIONS.items()]
    heading = "Operations (`fractile run OPERATION --help` lists the fields of one):\n"
    return heading + "".join(lines)


def fields_text(operation: Operation[Any], schemas: dict[str, Any]) -> str:
    lines = [f"fractile run {operation.name} [FILE]... [--FIELD VALUE]...", ""]
    lines += [*textwrap.wrap(operation.description, 96), ""]
    for name, schema in schemas.items():
        default = schema.get("default")
        shown = "" if default in (None, []) else f"  (default: {_cell(default)})"
        members = [each.get("items", each) for each in schema.get("anyOf", [schema])]
        choices = [str(choice) for each in members for choice in each.get("enum", [])]
        about = schema.get("description", "") + (f" One of: {' '.join(choices)}" if choices else "")
        lines.append(f"  --{name.replace('_', '-')}{shown}")
        lines += textwrap.wrap(about.strip(), 96, initial_indent=" " * 6, subsequent_indent=" " * 6)
    return "\n".join(lines) + "\n"


def aligned(columns: Iterable[tuple[Sequence[str], bool]]) -> list[str]:
    """Return the lines of a table. Each column has its cells, and whether they are flush left."""
    padded = []
    for cells, is_left in columns:
        width = max(map(cell_len, cells))
        pads = [" " * (width - cell_len(cell)) for cell in cells]
        padded.append(map(str.__add__, *((cells, pads) if is_left else (pads, cells))))
    return ["  ".join(line).rstrip() for line in zip(*padded, strict=True)]


def _columns(
    rows: Rows, names: list[str], are_chosen: bool
) -> Iterator[tuple[Sequence[str], bool]]:
    """Yield the columns for `aligned`. An empty one is shown only if it is chosen."""
    for name in names:
        values = [row[name] for row in rows]
        first = next((value for value in values if value is not None), None)
        if are_chosen or first is not None:
            yield [name, *map(_cell, values)], isinstance(first, str)


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(_cell, value))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        if 1 <= abs(value) < 1e15:
            return f"{value:.{max(_DIGITS, int(math.log10(abs(value))) + 2)}g}"
        # A probability just below 1 must not print as 1.
        return f"{value:.{_DIGITS if abs(value) < 0.9999 else 15}g}"
    return "-" if value is None else printable(str(value))


def _footer(answer: Answer, from_file: bool) -> list[str]:
    lines = []
    if from_file:
        facts = [f"{key} {answer.meta[key]}" for key in _READ if answer.meta.get(key)]
        lines.append(printable(f"Read: {'; '.join(facts)}"))
    if others := [f"{name} ({len(rows):,})" for name, rows in answer.tables.items() if rows]:
        lines.append(f"More with --table: {', '.join(others)}")
    return ["", *lines] if lines else []
