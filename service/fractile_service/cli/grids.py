"""`fractile run` on a NetCDF cube, with a NetCDF file of maps as its output."""

import importlib
import inspect
import math
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import create_model

import fractile
from fractile.errors import InputError, file_error
from fractile_service.cli import invocation, output_file
from fractile_service.operations.forms import parse_fields
from fractile_service.operations.operation import Operation
from fractile_service.operations.validation import validate

SUFFIXES = (".nc", ".nc4")
_OPERATIONS = ("return-levels", "annual-extremes", "exceedance", "quantiles")
# A chunk has at most so many cells and values, and the chunks are shared among the cores.
_CHUNK_CELLS, _CHUNK_VALUES = 2_500, 10_000_000


def run(operation: Operation[Any], arguments: list[str], output: Path) -> list[str]:
    """Write the maps, and return lines that count the cells with each flag."""
    if operation.name not in _OPERATIONS:
        message = f"A NetCDF output is for the grids of {', '.join(_OPERATIONS)}."
        raise InputError("unknown_format", message)
    try:
        diagnostics = importlib.import_module("dask.diagnostics")
    except ImportError:
        message = "A NetCDF output needs dask. Install Fractile with its extra `grids`."
        raise file_error("unsupported_file", message) from None
    analyse = getattr(fractile, operation.name.replace("-", "_"))
    paths, options = _options(operation, analyse, arguments)
    unit = options.pop("unit", None)
    dataset, cube, options["dim"] = _opened(paths, options.pop("column", None), options.get("dim"))
    with dataset:
        maps = analyse(cube.assign_attrs(units=unit) if unit else cube, **options)
        bounds = [each.encoding.get("bounds") for each in maps.coords.values()]
        maps = maps.assign_coords({name: dataset[name].variable for name in bounds if name})
        is_one_chunk = maps["flags"].data.npartitions == 1
        with diagnostics.ProgressBar(1, out=sys.stderr) if sys.stderr.isatty() else nullcontext():
            maps = maps.compute(scheduler="sync" if is_one_chunk else "processes", chunksize=1)
    output_file.write(bytes(maps.to_netcdf(engine="h5netcdf")), output)
    return _flag_lines(maps["flags"])


def _options(
    operation: Operation[Any], analyse: Any, arguments: list[str]
) -> tuple[list[str], dict[str, Any]]:
    """Return the files, and the library's arguments with `column` and `unit`."""
    parameters = inspect.signature(analyse).parameters
    schemas = {
        name: each for name, each in invocation.fields_of(operation).items() if name in parameters
    }
    schemas = {name: each for name, each in schemas.items() if name != "values"}
    schemas |= {name: {"type": "string"} for name in ("column", "dim", "unit")}
    paths, fields = invocation.split_arguments(arguments, schemas)
    options = parse_fields(fields, schemas)
    for name in options.keys() & operation.request.model_fields.keys():
        field = operation.request.model_fields[name]
        alone: dict[str, Any] = {name: (field.annotation, field)}
        validate(create_model("Option", **alone), {name: options[name]})
    for name in ("at", "probabilities"):
        if name in parameters and parameters[name].default is not None and name not in options:
            raise InputError("missing_field", f"`{operation.name}` needs --{name}.", name)
    return paths, options


def _opened(paths: list[str], column: str | None, dim: str | None) -> tuple[Any, Any, str]:
    """Open the files lazily. Return them, the variable to analyse, and its dimension of time."""
    import xarray as xr

    from fractile.io.formats.parsers.netcdf import within_valid_range

    if not paths or "-" in paths:
        raise InputError("invalid_request", "Name the NetCDF file of the cube, or its parts.")
    for path in paths:
        Path(path).stat()
    reading: dict[str, Any] = {"decode_coords": "all", "decode_timedelta": False}
    try:
        with xr.open_dataset(paths[0], **reading) as first:
            name = _variable(first, column)
            chunks = _chunks(first[name], dim := dim or _time_dimension(first[name]), len(paths))
        alike: dict[str, Any] = {"data_vars": "minimal", "coords": "minimal", "join": "exact"}
        dataset = xr.open_mfdataset(paths, chunks=chunks, compat="no_conflicts", **alike, **reading)
    except InputError:
        raise
    except ValueError as error:
        cause = str(error).partition("\n")[0].partition(". ")[0]
        message = f"A NetCDF output needs a NetCDF cube, or its parts on one grid ({cause})."
        raise file_error("unreadable_file", message) from None
    return dataset, within_valid_range(dataset[name]), dim


def _variable(dataset: Any, column: str | None) -> str:
    numeric = {name: each for name, each in dataset.data_vars.items() if each.dtype.kind in "fiu"}
    if column in numeric:
        return str(column)
    most = max((each.ndim for each in numeric.values()), default=0)
    largest = [name for name, each in numeric.items() if each.ndim == most]
    if column is None and (len(largest) == 1 or "tail" in dataset.get("value", dataset).attrs):
        return "value" if "value" in largest else str(largest[0])
    message = f"Set --column to the variable to analyse: one of {', '.join(numeric) or 'none'}."
    raise InputError("ambiguous_column", message, "column")


def _time_dimension(cube: Any) -> str:
    def is_time(name: str) -> bool:
        is_dated = " since " in cube[name].encoding.get("units", "")
        return is_dated or name.casefold() in ("time", "year", "years", "water_year")

    if len(times := [name for name in cube.dims if is_time(name)]) == 1:
        return str(times[0])
    message = f"Set --dim to the dimension of the time: one of {', '.join(cube.dims)}."
    raise InputError("missing_field", message, "dim")


def _chunks(cube: Any, dim: str, parts: int) -> dict[str, int]:
    """Return chunks of whole records, which span the last dimensions first."""
    cells = min(_CHUNK_CELLS, _CHUNK_VALUES // (parts * cube.sizes.get(dim, 1) or 1))
    chunks = {}
    for name in reversed(cube.dims):
        chunks[name] = -1 if name == dim else max(1, min(cells, cube.sizes[name]))
        cells = cells if name == dim else math.floor(cells / chunks[name])
    return chunks


def _flag_lines(flags: Any) -> list[str]:
    masks = zip(flags.flag_meanings.split(), flags.flag_masks, strict=True)
    counts = {code: np.count_nonzero(flags.values & mask) for code, mask in masks}
    return [f"flag [{code}]: {n:,} of {flags.size:,} cells\n" for code, n in counts.items() if n]
