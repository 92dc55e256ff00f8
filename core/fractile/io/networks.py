"""Several files, read as the stations of one network."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from fractile.errors import InputError, TooLarge
from fractile.io.options import ReadLimits
from fractile.io.reading import Reading


def read_network(
    files: Iterable[tuple[str, bytes]], read: Callable[[bytes], Reading], limits: ReadLimits
) -> Reading:
    """Read each pair of a path and its content. A series with no name gets that of its file."""
    readings: dict[str, Reading] = {}
    values = series = 0
    for path, data in files:
        if path in readings:
            raise InputError("repeated_series", f"{path} is given twice.", "file")
        try:
            readings[path] = reading = read(data)
        except InputError as error:
            raise InputError(error.code, f"{path}: {error.message}", error.field) from None
        values += sum(each.size for each in reading.records)
        series += len(reading.records)
        for what, count, most in (
            ("values", values, limits.max_values),
            ("series", series, limits.max_series),
        ):
            if count > most:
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
                raise InputError(
                    "repeated_series",
                    f"{paths[name]} and {path} both have the series {name!r}. Leave one out, "
                    "or join them in one file if they are parts of one record.",
                    "file",
                )
            network.records.append(replace(record, name=name, source={"station": station}))
        network.notes += [each.about(path) for each in reading.notes]
        network.skipped += [(line, f"{path}: {why}") for line, why in reading.skipped]
        network.historic_rows |= {(line, f"{path}: {why}") for line, why in reading.historic_rows}
        network.bound_cells += [(line, f"{path}: {why}") for line, why in reading.bound_cells]
    first, *others = (each.meta for each in readings.values())
    shared: dict[str, Any] = {
        key: value if all(each.get(key) == value for each in others) else None
        for key, value in first.items()
    }
    network.meta = shared | {"files": paths}
    if len(units := {each.meta["unit"] for each in readings.values()} - {None}) > 1:
        network.note(
            "mixed_units",
            f"The files have different units: {', '.join(sorted(units))}. Each series is answered "
            "in its own, so convert them before you compare stations.",
        )
    return network
