"""Reading one file, from its bytes to its records."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from fractile.errors import InputError
from fractile.io.formats.file import File
from fractile.io.formats.registry import read_grid
from fractile.io.options import ReadLimits, ReadOptions, TimeUse
from fractile.io.reading import Reading
from fractile.io.tables.agencies import agency_of
from fractile.io.tables.assembly import assemble
from fractile.io.tables.table import find_table
from fractile.records.record import Record
from fractile.results import BySeries


def read_bytes(
    data: bytes, options: ReadOptions, limits: ReadLimits, times: TimeUse = "needed"
) -> Reading:
    """Read a file whose format is told from its content, or raise `InputError`."""
    reading = Reading()
    table = find_table(read_grid(File(data, options, limits, reading)), options, reading)
    assemble(table, agency_of(table), options, limits, reading, times)
    return reading


def read_file(file: Any, unit: str | None = None, **given: Any) -> Record | BySeries[Record]:
    """Do the work of `fractile.read`, giving each record the warnings that concern it."""
    try:
        limits = ReadLimits(**{n: given.pop(n) for n in ReadLimits.model_fields if n in given})
        options = ReadOptions(**{name: _spelled(name, value) for name, value in given.items()})
    except ValidationError as error:
        first = error.errors()[0]
        field = str(first["loc"][0])
        raise InputError("invalid_option", f"`{field}`: {first['msg']}.", field) from None
    reading = read_bytes(_content(file), options, limits)
    source = reading.meta | {"skipped": reading.skipped}
    records = {}
    for each in reading.records:
        shared = [n for n in reading.notes if each.name in reading.concerns.get(n, [each.name])]
        notes = (*shared, *each.notes)
        records[each.name] = replace(each, notes=notes, unit=unit or each.unit, source=source)
    return records[None] if None in records else BySeries(dict(records.items()))


def _spelled(name: str, value: Any) -> Any:
    """An option as the API has it, where columns and marks are text and may be many."""
    if name in ("column", "missing", "series_column", "censored_when"):
        return list(map(str, value if isinstance(value, list | tuple) else [value]))
    return str(value) if name.endswith(("_column", "sheet")) else value


def _content(file: Any) -> bytes:
    if isinstance(file, bytes | bytearray | memoryview):
        return bytes(file)
    if not hasattr(file, "read"):
        return Path(file).expanduser().read_bytes()
    content = file.read()
    return content.encode() if isinstance(content, str) else bytes(content)
