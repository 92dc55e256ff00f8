"""Several files, read as the stations of one network."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from fractile.errors import InputError, Note, TooLarge
from fractile.io.options import ReadLimits
from fractile.io.reading import Reading


def read_network(
    files: Iterable[tuple[str, bytes]], read: Callable[[bytes], Reading], limits: ReadLimits
) -> Reading:
    """From each file's path and content. A series with no name gets that of its file."""
    readings: dict[str, Reading] = {}
    values = series = 0
    for path, data in files:
        if path in readings:
            raise InputError("repeated_series", f"{path} is given twice.", "file")
        try:
            readings[path] = own = read(data)
        except InputError as error:
            raise InputError(error.code, f"{path}: {error.message}", error.field) from None
        values += sum(each.size for each in own.records)
        series += len(own.records)
        for what, count, most in (
            ("values", values, limits.max_values),
            ("series", series, limits.max_series),
        ):
            if count > most:
                raise TooLarge(f"too_many_{what}", f"The files have over {most:,} {what} in all.")
    return _joined(readings)


def _joined(readings: dict[str, Reading]) -> Reading:
    network, stems = Reading(), Counter(PurePath(path).stem for path in readings)
    found_in: dict[str, str] = {}
    for path, own in readings.items():
        stem, station = PurePath(path).stem, own.meta.get("station")
        for record in own.records:
            name = record.name or station or (stem if stems[stem] == 1 else path)
            if found_in.setdefault(name, path) != path:
                raise InputError(
                    "repeated_series",
                    f"{found_in[name]} and {path} both have the series {name!r}. Leave one out, "
                    "or join them in one file if they are parts of one record.",
                    "file",
                )
            network.records.append(replace(record, name=name, source={"station": station}))
        network.notes += [Note(each.code, f"{path}: {each.message}") for each in own.notes]
        network.skipped += [(line, f"{path}: {why}") for line, why in own.skipped]
        network.bound_cells += [(line, f"{path}: {why}") for line, why in own.bound_cells]
    first, *others = (each.meta for each in readings.values())
    shared: dict[str, Any] = {
        key: value if all(each.get(key) == value for each in others) else None
        for key, value in first.items()
    }
    network.meta = shared | {"files": found_in}
    if len(units := {each.meta["unit"] for each in readings.values()} - {None}) > 1:
        network.note(
            "mixed_units",
            f"The files have different units: {', '.join(sorted(units))}. Each series is answered "
            "in its own, so convert them before you compare stations.",
        )
    return network
