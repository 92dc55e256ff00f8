"""Made-up cubes, and the answer that each of their cells gets alone."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from fractile import InputError, as_record


def annual_cube(rows=4, columns=5, years=40, seed=0):
    """GEV maxima of rain, with the time in the middle of the dimensions."""
    shape = (rows, years, columns)
    values = stats.genextreme.rvs(-0.1, 50, 12, size=shape, random_state=seed)
    coordinates = {
        "lat": ("lat", np.linspace(50, 53, rows), {"units": "degrees_north"}),
        "year": np.arange(1971, 1971 + years),
        "lon": ("lon", np.linspace(3, 7, columns), {"units": "degrees_east"}),
    }
    attributes = {"units": "mm", "long_name": "daily rain"}
    return xr.DataArray(values, coordinates, list(coordinates), "rain", attributes)


def troubled_cube():
    """The first row has a cell of sea, a constant one, a short one and two with gaps."""
    cube = annual_cube()
    cube[0, :, 0], cube[0, :, 1], cube[0, 2:, 2] = np.nan, 7.0, np.nan
    cube[0, ::3, 3], cube[0, 5, 4] = np.nan, -9999
    cube[1, :12, 0] = 0
    cube[1, :, 1] += 2 * np.arange(40)
    return cube


def daily_cube(times=None, cells=3):
    times = pd.date_range("2001-03-01", "2012-12-31") if times is None else times
    values = np.random.default_rng(1).gamma(0.6, 6, (len(times), cells))
    return xr.DataArray(values, {"time": times, "cell": range(cells)}, attrs={"units": "mm"})


def codes_of(flags):
    masks = zip(flags.flag_meanings.split(), flags.flag_masks, strict=True)
    return {code for code, mask in masks if int(flags) & int(mask)}


def cells_alone(analyse, cube, dim, maps, *arguments, **options):
    """Yield each cell's part of the maps with its own result, after comparing their flags."""
    others = [each for each in cube.dims if each != dim]
    for place in np.ndindex(*(cube.sizes[each] for each in others)):
        where = dict(zip(others, place, strict=True))
        values, cell = cube[where].values, maps.isel(where)
        try:
            record = as_record(values, times=cube[dim].values, unit=cube.attrs.get("units"))
            alone = analyse(record, *arguments, **options)
        except InputError as error:
            reason = {"masked"} if np.isnan(values).all() else {"refused", error.code}
            assert codes_of(cell["flags"]) == reason
            assert cell.drop_vars("flags").to_dataarray().isnull().all()
            continue
        assert codes_of(cell["flags"]) == {note.code for note in alone.notes}, where
        yield cell, alone
