"""From an xarray DataArray to a Dataset of results. dask, if it holds the cube, does the rest."""

from collections.abc import Hashable, Mapping
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from fractile._version import __version__
from fractile.arrays import Real
from fractile.display import run_with_progress
from fractile.errors import InputError
from fractile.grids.axis import axis_dates
from fractile.grids.cells import Analysis, CellWork
from fractile.grids.flags import flag_attributes
from fractile.grids.layouts import OF_CUBE, Layout, Variable, not_for_grids
from fractile.records.annual import missing_times
from fractile.records.inputs import OF_OBSERVATIONS, Declared
from fractile.records.times import dates_of

_OF_ONE_RECORD = (*OF_OBSERVATIONS, "detection_limit")
_PACKING = ("_FillValue", "missing_value", "scale_factor", "add_offset")
# The dimension of a result's rows, until it gets its name.
_ROW = "fractile_row"


def analyse_cube(analysis: Analysis, given: Any, arguments: Mapping[str, Any]) -> xr.Dataset:
    """Analyse each cell's record, which runs along the argument `dim`."""
    options = dict(arguments)
    dim = options.pop("dim", None)
    cube, at = _checked(given, dim), options.get("at")
    inputs = [cube]
    if isinstance(at, xr.DataArray):
        inputs.append(_lookups(at, cube, dim))
        options["at"] = np.ones(inputs[1].sizes[_ROW])
    elif isinstance(at, Mapping):
        raise InputError("not_numbers", "For a grid, `at` is a list or a DataArray.", "at")
    work = _work(analysis, cube, dim, options)
    work.check(cube.sizes[dim])
    result = _applied(work, inputs, dim)
    if isinstance(at, xr.DataArray):
        result = _with_rows_of(result, at, cube, dim)
    else:
        result = _with_rows(result, work.layout, cube)
    named = (f"{name}={each!r}" for name, each in arguments.items() if name not in ("at", "times"))
    call = f"{analysis.plan.__name__.removeprefix('plan_')}({', '.join(named)})"
    return result.assign_attrs(Conventions="CF-1.11", source=f"Fractile {__version__}: {call}")


def _checked(given: Any, dim: Hashable) -> xr.DataArray:
    """Return the cube with any packing undone, or say why it is none."""
    if not isinstance(given, xr.DataArray):
        advice = 'Pick one variable of a Dataset, as in `dataset["value"]`.'
        message = f"`dim` is for an xarray DataArray. {advice}"
        raise InputError("conflicting_fields", message, "dim")
    if dim not in given.dims:
        names = ", ".join(map(repr, given.dims))
        message = f"Set `dim` to the dimension along which each cell's record runs: one of {names}."
        raise InputError("missing_field" if dim is None else "unknown_name", message, "dim")
    if given.dtype.kind not in "fiu" or not given.sizes[dim]:
        raise InputError("not_numbers", f"The cube must hold numbers along {dim!r}.", "values")
    if given.attrs.keys() & _PACKING:
        return xr.decode_cf(given.to_dataset(name=_ROW), decode_timedelta=False)[_ROW]
    return given


def _work(
    analysis: Analysis, cube: xr.DataArray, dim: Hashable, options: dict[str, Any]
) -> CellWork:
    for name in _OF_ONE_RECORD:
        if options.pop(name, None) is not None:
            raise not_for_grids(name, "Send the records that need it as stations.")
    if options.get("shape_prior") == "network":
        message = (
            'A grid has no "network" prior. Learn one from some cells as stations, and send it.'
        )
        raise InputError("conflicting_fields", message, "shape_prior")
    declared = Declared.of(options.pop("missing", None), options.pop("keep_sentinels", False))
    defaults = {each.name: each.default for each in fields(analysis.kind)}
    takes_extremes = options.get("extract", defaults.get("extract", False))
    if "tail" in defaults and options.get("tail") is None:
        options["tail"] = "upper" if takes_extremes else cube.attrs.get("tail", "upper")
    if (times := options.pop("times", None)) is None:
        dates = axis_dates(cube.indexes.get(dim), takes_extremes)
    else:
        dates = dates_of(times)
    if takes_extremes and not (dates and dates.known.any()):
        raise missing_times()
    unit = str(cube.attrs.get("units", "")) or None
    return CellWork(analysis, options, dates, unit, declared)


def _lookups(at: xr.DataArray, cube: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """Return the values to look up for each cell, with their own dimension as that of the rows."""
    further = [each for each in at.dims if each == dim or each not in cube.dims]
    if len(further) > 1:
        message = f"Beside those of the grid, `at` may have one dimension, and it has {further}."
        raise InputError("length_mismatch", message, "at")
    at = at.reset_coords(drop=True).drop_vars(further, errors="ignore")
    lookups = at.rename({further[0]: _ROW}) if further else at.expand_dims(_ROW)
    try:
        xr.align(cube, lookups, join="exact", copy=False)
    except ValueError:
        message = "`at` must be on the grid of the cube, with the same coordinates."
        raise InputError("misaligned_labels", message, "at") from None
    return lookups


def _applied(work: CellWork, inputs: list[xr.DataArray], dim: Hashable) -> xr.Dataset:
    cube, variables, along = inputs[0], work.layout.variables, [dim, _ROW][: len(inputs)]
    is_lazy = any(each.chunks for each in inputs)
    outputs = xr.apply_ufunc(
        # The copy has none of what the work has cached, which need not survive pickling.
        partial(_of_block, replace(work), not is_lazy),
        *map(_in_whole_records, inputs, along),
        input_core_dims=[[each] for each in along],
        output_core_dims=[*([_ROW] if each.has_rows else [] for each in variables), []],
        dask="parallelized",
        output_dtypes=[*(float for _ in variables), np.int64],
        dask_gufunc_kwargs={"output_sizes": {_ROW: work.layout.length}, "allow_rechunk": True},
        keep_attrs=True,
    )
    attributes = {
        e.name: _attributes(e, cube) | {"ancillary_variables": "flags"} for e in variables
    }
    attributes["flags"] = flag_attributes()
    for output, described in zip(outputs, attributes.values(), strict=True):
        output.attrs = described | _only("grid_mapping", cube.attrs)
        output.encoding = _only("grid_mapping", cube.encoding)
    taken = attributes.keys() | {each.name for each, _ in work.layout.rows}
    if clashes := taken & set(cube.dims) - {dim}:
        message = f"The result has its own {min(clashes)!r}. Rename that dimension of the cube."
        raise InputError("conflicting_fields", message, "values")
    cleared = [each.drop_vars(taken, errors="ignore") for each in outputs]
    return xr.Dataset(dict(zip(attributes, cleared, strict=True))).transpose(_ROW, ...)


def _of_block(
    work: CellWork, shows_progress: bool, block: Real, lookups: Real | None = None
) -> tuple[Real, ...]:
    """Analyse a block whose last axis is the time."""
    shape = block.shape[:-1]
    if lookups is not None:
        count = lookups.shape[-1]
        lookups = np.broadcast_to(lookups, (*shape, count)).reshape(-1, count).astype(float)
    simulation = replace(work).simulation(block.reshape(-1, block.shape[-1]), lookups)
    summary = run_with_progress(simulation, "cells") if shows_progress else simulation.run()
    return tuple(each.T.reshape((*shape, *each.shape[:-1])) for each in summary.values())


def _in_whole_records(cube: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """Join the chunks along the time, and cut the others so that none outgrows memory."""
    if cube.chunks is None or len(cube.chunksizes[dim]) == 1:
        return cube
    return cube.chunk(dict.fromkeys(cube.dims, "auto") | {dim: -1})


def _with_rows(result: xr.Dataset, layout: Layout, cube: xr.DataArray) -> xr.Dataset:
    name = layout.rows[0][0].name
    rows = {each.name: (name, values, _attributes(each, cube)) for each, values in layout.rows}
    return result.rename_dims({_ROW: name}).assign_coords(rows)


def _with_rows_of(
    result: xr.Dataset, at: xr.DataArray, cube: xr.DataArray, dim: Hashable
) -> xr.Dataset:
    """Give the rows the dimension that `at` has for them, or drop theirs if it has none."""
    for name in at.dims:
        if name == dim or name not in cube.dims:
            labels = {name: at[name].variable} if name in at.coords else {}
            return result.rename_dims({_ROW: name}).assign_coords(labels)
    return result.squeeze(_ROW)


def _attributes(variable: Variable, cube: xr.DataArray) -> dict[str, Any]:
    attributes = {"long_name": variable.long_name, **variable.attributes}
    if variable.units != OF_CUBE:
        return attributes | ({"units": variable.units} if variable.units else {})
    if quantity := cube.attrs.get("long_name") or cube.attrs.get("standard_name"):
        attributes["long_name"] = f"{variable.long_name} of {quantity}"
    if "cell_methods" in attributes:  # Only an extreme is still the cube's own quantity.
        attributes |= _only("standard_name", cube.attrs)
    return attributes | _only("units", cube.attrs)


def _only(key: str, mapping: Mapping[Any, Any]) -> dict[str, Any]:
    return {key: mapping[key]} if key in mapping else {}
