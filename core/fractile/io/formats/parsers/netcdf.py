"""The time series of a NetCDF file, read by the CF conventions, as columns."""

import io
from typing import Any

import h5py
import numpy as np
import xarray as xr

_RAGGED = ("sample_dimension", "instance_dimension")


class Unsupported(Exception):
    """What the file is, where it is no table of time series."""


def parse(data: bytes, order: dict[str, Any]) -> dict[str, Any]:
    try:
        return _table(_open(data, order), order)
    except Unsupported as error:
        return {"unsupported": str(error)}


def _open(data: bytes, order: dict[str, Any]) -> xr.Dataset:
    if data.startswith(b"CDF\x05"):
        raise Unsupported("in the format CDF-5. Convert it with `nccopy -k nc4`")
    is_classic = data.startswith(b"CDF")
    if not is_classic:
        _check_hdf(data, order["bytes"])
    engine = "scipy" if is_classic else "h5netcdf"
    return xr.open_dataset(
        io.BytesIO(data), engine=engine, decode_coords="all", decode_timedelta=False
    )


def _check_hdf(data: bytes, most_bytes: int) -> None:
    """Refuse a file that names other files, whose content HDF5 would read as its values."""
    with h5py.File(io.BytesIO(data)) as file:
        links: dict[str, Any] = {}
        file.visititems_links(links.__setitem__)
        if any(isinstance(each, h5py.ExternalLink) for each in links.values()):
            raise Unsupported("linked to other files. Send one that holds its own values")
        arrays = [file[name] for name in links if isinstance(file[name], h5py.Dataset)]
        if any(each.external or each.is_virtual for each in arrays):
            raise Unsupported("linked to other files. Send one that holds its own values")
        if sum(each.nbytes for each in arrays) > most_bytes:
            raise MemoryError


def _table(dataset: xr.Dataset, order: dict[str, Any]) -> dict[str, Any]:
    """Return a row for each station and time, with the variables that run along them."""
    if any(e.size > 1 and e.attrs.keys() & _RAGGED for e in dataset.variables.values()):
        raise Unsupported("a ragged array of several stations. Save it by station and time")
    numeric = {str(n): e for n, e in dataset.data_vars.items() if e.dtype.kind in "fiu" and e.ndim}
    if not numeric:
        raise Unsupported("without a variable of numbers, outside any group")
    named = [each for name, each in numeric.items() if name.casefold() in order["columns"]]
    main = max(named or numeric.values(), key=lambda each: each.size)
    every_time = [dataset[name] for name, each in dataset.variables.items() if _is_time(each)]
    timed = {each.dims[0] for each in every_time}
    times = [each for each in every_time if each.dims[0] in main.dims]
    times.sort(key=lambda each: (each.name not in dataset.dims, -each.size))
    along = times[0].dims[-1] if times else max(main.dims, key=lambda each: main.sizes[each])
    across = [each for each in main.dims if each != along and main.sizes[each] > 1]
    if len(across) > 1:
        sizes = " by ".join(f"{main.sizes[each]} {each}" for each in across)
        raise Unsupported(
            f"a grid of {sizes}. Save the series of one cell or of some stations, or map them all "
            "with `fractile run` and an `--output` that ends in .nc"
        )
    kept = {n: e for n, e in numeric.items() if along in e.dims and set(e.dims) <= set(main.dims)}
    if main.size * (len(kept) + 2) > order["cells"]:
        raise MemoryError

    columns = {"time": _spelled(times[0])} if times else {str(along): dataset[along]}
    if (stations := _stations(dataset, across)) is not None:
        columns["station"] = stations
    owners = {part: name for name, each in kept.items() for part in _ancillary(each)}
    for name, each in kept.items():
        if "flag_meanings" in each.attrs or (name in owners and each.dtype.kind != "f"):
            columns[f"{owners.get(name, '')} {name} flag".strip()] = _flag_words(each)
        else:
            columns[name] = within_valid_range(each)
    ordered = main.transpose(*across, along, ...)
    spread = (each.broadcast_like(ordered).transpose(*ordered.dims) for each in columns.values())
    return {
        "names": list(columns),
        "units": [
            str(kept[name].attrs.get("units", "")) if name in kept else "" for name in columns
        ],
        "columns": [_cells(each.values.ravel(), order["characters"]) for each in spread],
        "passed_over": [n for n, e in numeric.items() if n not in kept and timed & set(e.dims)],
    }


def _is_time(variable: Any) -> bool:
    return bool(variable.ndim == 1 and " since " in variable.encoding.get("units", ""))


def _spelled(times: Any) -> xr.DataArray:
    if times.dtype.kind == "M":
        # Times in days with a fraction may fall a hair short of their second.
        texts = np.datetime_as_string(times.dt.round("s").values, "s")
    elif times.dt.calendar in ("360_day", "all_leap"):
        raise Unsupported(f"in the calendar {times.dt.calendar}, which has days that do not exist")
    else:
        texts = times.dt.round("s").dt.strftime("%Y-%m-%dT%H:%M:%S").values
    return xr.DataArray(texts, dims=times.dims)


def _stations(dataset: xr.Dataset, across: list[Any]) -> xr.DataArray | None:
    """Return the names of the stations: those that the file marks so, or else their places."""
    for name, each in dataset.variables.items():
        labels = dataset[name].squeeze().reset_coords(drop=True)
        if each.attrs.get("cf_role") == "timeseries_id" and list(labels.dims) == across:
            return labels
    return xr.DataArray(dataset[across[0]].variable.to_base_variable()) if across else None


def _ancillary(variable: xr.DataArray) -> list[str]:
    return str(variable.attrs.get("ancillary_variables", "")).split()


def _flag_words(flags: xr.DataArray) -> xr.DataArray:
    """Return for each code its words in `flag_meanings`, or else the code itself."""
    meanings = str(flags.attrs.get("flag_meanings", "")).split()
    values = np.ravel(flags.attrs.get("flag_values", flags.attrs.get("flag_masks", [])))
    masks = np.ravel(flags.attrs.get("flag_masks", [-1] * len(values)))
    codes, places = np.unique(flags.values, return_inverse=True)
    words = []
    for code in codes.tolist():
        known = zip(meanings, values.astype(int), masks.astype(int), strict=False)
        matches = [] if np.isnan(code) else [w for w, v, mask in known if int(code) & mask == v]
        words.append(",".join(matches) or ("" if np.isnan(code) else f"{code:g}"))
    return xr.DataArray(np.array(words)[places].reshape(flags.shape), dims=flags.dims)


def within_valid_range(variable: xr.DataArray) -> xr.DataArray:
    """Return the values, of which those outside the valid range are missing, as CF has it."""
    stated, packing = variable.attrs, variable.encoding
    if not stated.keys() & {"valid_min", "valid_max", "valid_range"}:
        return variable
    given = stated.get("valid_min", -np.inf), stated.get("valid_max", np.inf)
    ends = [np.asarray(each) for each in stated.get("valid_range", given)]
    scale, offset = packing.get("scale_factor", 1), packing.get("add_offset", 0)
    is_packed = "scale_factor" in packing or "add_offset" in packing
    if is_packed and any(each.dtype.kind in "iu" for each in ends):
        compared = np.round((variable - offset) / scale)
    else:
        compared = variable
    is_valid = (compared >= float(ends[0])) & (compared <= float(ends[1]))
    return variable.where(is_valid)


def _cells(values: Any, characters: int) -> list[Any]:
    if values.dtype.kind == "f":
        # By way of text, the 0.1 of a float of 32 bits stays 0.1.
        return list((values.astype(str) if values.itemsize < 8 else values).astype(float).tolist())
    texts = (e.decode(errors="replace") if isinstance(e, bytes) else e for e in values.tolist())
    return [str(each)[:characters] for each in texts]
