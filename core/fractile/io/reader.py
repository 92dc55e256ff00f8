"""Reading a file, or several as the stations of one network, from bytes to records."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any, TypeVar

from pydantic import ValidationError

from fractile.errors import InputError, TooLarge, file_error
from fractile.io.formats.file import File
from fractile.io.formats.registry import read_grid
from fractile.io.options import EACH_COLUMN, ReadLimits, ReadOptions, TimeUse
from fractile.io.reading import Reading
from fractile.io.tables.assembly import assemble
from fractile.io.tables.idle_options import refuse_idle_options
from fractile.io.tables.table import find_table
from fractile.records.history import with_history
from fractile.records.record import Record
from fractile.records.stations import Stations
from fractile.results import BySeries

Model = TypeVar("Model", ReadOptions, ReadLimits)


def read_bytes(
    data: bytes,
    options: ReadOptions,
    limits: ReadLimits,
    times: TimeUse = "needed",
    *,
    is_alone: bool = True,
    only_lists: bool = False,
) -> Reading:
    """Read a file whose format is told from its content, or raise `InputError`.

    A question about one series stays in its record, if others in this file or beside it may do.
    A caller that `only_lists` the values is not asked what bears on analyses alone.
    """
    reading = Reading()
    grid = read_grid(File(data, options, limits, reading))
    if grid.options:
        sent = options.model_dump(exclude_defaults=True)
        if sent.get("column") == [EACH_COLUMN] and "column" in grid.options:
            del sent["column"]
        options = _options(grid.options | sent)
    table = find_table(grid, options, reading)
    assemble(table, options, limits, reading, times, only_lists=only_lists)
    questions = [each.question for each in reading.records if each.question]
    if is_alone and len(questions) == len(reading.records):
        raise questions[0]
    refuse_idle_options(options, reading)
    return reading


def read_file(file: Any, unit: str | None = None, **given: Any) -> Record | BySeries[Record]:
    """Do the work of `fractile.read`, giving each record the warnings that concern it."""
    sizes = {name: given.pop(name) for name in ReadLimits.model_fields if name in given}
    limits, options = _checked(ReadLimits, sizes), _options(given)
    reading = read_bytes(_content(file), options, limits)
    source = reading.meta | {"skipped": reading.skipped}
    records = {}
    for each in reading.records:
        shared = [n for n in reading.notes if each.name in reading.concerns.get(n, [each.name])]
        notes = (*shared, *each.notes)
        card = {"card": each.source["card"]} if "card" in each.source else {}
        record = replace(each, notes=notes, unit=unit or each.unit, source=source | card)
        history = (reading.fields.get(name) for name in ("thresholds", "historic_peaks"))
        sent = [part.get(each.name) if isinstance(part, dict) else part for part in history]
        records[each.name] = with_history(record, *sent)
    if None in records:
        return records[None]
    stations = Stations.of(records, is_single=False)
    return BySeries(stations.accepted, stations.refusals)


def _options(given: dict[str, Any]) -> ReadOptions:
    return _checked(ReadOptions, {name: _spelled(name, value) for name, value in given.items()})


def _checked(model: type[Model], fields: dict[str, Any]) -> Model:
    try:
        return model(**fields)
    except ValidationError as error:
        first = error.errors()[0]
        field = str(first["loc"][0])
        raise InputError("invalid_option", f"`{field}`: {first['msg']}.", field) from None


def _spelled(name: str, value: Any) -> Any:
    """Return an option as the API has it, where columns and marks are text and may be many."""
    if name in ("column", "missing", "series_column", "flag_column", "censored_when", "read_as"):
        return list(map(str, value if isinstance(value, list | tuple) else [value]))
    return str(value) if name.endswith(("_column", "sheet", "member")) else value


def _content(file: Any) -> bytes:
    if isinstance(file, bytes | bytearray | memoryview):
        return bytes(file)
    if not hasattr(file, "read"):
        return Path(file).expanduser().read_bytes()
    content = file.read()
    return content.encode() if isinstance(content, str) else bytes(content)


def read_network(
    files: Iterable[tuple[str, bytes]], read: Callable[[bytes], Reading], limits: ReadLimits
) -> Reading:
    """Read each pair of a path and its content. A series with no name gets that of its file."""
    readings: dict[str, Reading] = {}
    values = series = 0
    for path, data in files:
        if path in readings:
            raise file_error("repeated_series", f"{path} is given twice.")
        try:
            readings[path] = reading = read(data)
        except InputError as error:
            raise error.about(path) from None
        values += sum(each.size for each in reading.records)
        series += len(reading.records)
        for what, count in (("values", values), ("series", series)):
            if count > (most := getattr(limits, f"max_{what}")):
                raise TooLarge(f"too_many_{what}", f"The files have over {most:,} {what} in all.")
    return _joined(readings)


def _joined(readings: dict[str, Reading]) -> Reading:
    network, stems = Reading(), Counter(PurePath(path).stem for path in readings)
    paths: dict[str, str] = {}
    for path, reading in readings.items():
        stem, station = PurePath(path).stem, reading.meta.get("station")
        for record in reading.records:
            name = record.name or station or (stem if stems[stem] == 1 else path)
            if paths.setdefault(name, path) != path:
                raise file_error(
                    "repeated_series",
                    f"{paths[name]} and {path} both have the series {name!r}. Leave one out, "
                    "or join them in one file if they are parts of one record.",
                )
            network.records.append(
                replace(record, name=name, source={**record.source, "station": station})
            )
        network.notes += [each.about(path) for each in reading.notes]
        network.skipped += [(line, f"{path}: {why}") for line, why in reading.skipped]
        network.historic_rows |= {(line, f"{path}: {why}") for line, why in reading.historic_rows}
    first, *others = (each.meta for each in readings.values())
    differing = [key for key in first if any(each.get(key) != first[key] for each in others)]
    network.meta = first | dict.fromkeys(differing) | {"files": paths}
    names: dict[str, str] = {}
    for name, path in paths.items():
        meta = readings[path].meta
        if title := meta.get("station_names", {}).get(name) or meta.get("station_name"):
            names[name] = title
    network.meta |= {"station_names": names} if names else {}
    if len(units := {each.meta["unit"] for each in readings.values()} - {None}) > 1:
        network.note(
            "mixed_units",
            f"The files have different units: {', '.join(sorted(units))}. Each series is answered "
            "in its own, so convert them before you compare stations.",
        )
    return network
