"""Annual extremes of a cube, in the real calendar and in those of climate models."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from fractile import InputError, annual_extremes, quantiles, return_levels
from tests.core.grids.cubes import cells_alone, codes_of, daily_cube

CALENDARS = ["noleap", "360_day", "all_leap", "proleptic_gregorian"]


def model_cube(calendar, first=2301, years=20, step="D"):
    """Far from 1970, where a model's days and numpy's have drifted years apart."""
    span = f"{first:04}-01-01", f"{first + years:04}-01-01"
    times = xr.date_range(*span, freq=step, calendar=calendar, use_cftime=True, inclusive="left")
    return daily_cube(times)


@pytest.mark.parametrize(
    "options",
    [{}, {"year_start_month": 10, "window_days": 3}, {"months": [12, 1], "tail": "lower"}],
)
def test_each_cell_has_the_extremes_of_its_record_alone(options):
    cube = daily_cube(cells=4)
    cube[:, 0], cube[400:700, 1], cube[:1500, 2] = np.nan, np.nan, np.nan
    maps = annual_extremes(cube.chunk(time=1000), dim="time", **options).compute()
    answered = list(cells_alone(annual_extremes, cube, "time", maps, **options))
    assert len(answered) == 3
    for cell, alone in answered:
        kept = cell.dropna("year", subset=["value"])
        assert_array_equal(kept.year, alone.year)
        assert_allclose(kept["value"], alone.value)
        assert_allclose(kept.coverage, alone.coverage)
        assert_array_equal(kept.day_of_year, xr.DataArray(alone.time).dt.dayofyear)
        for each in alone.excluded:
            assert cell.coverage.sel(year=each.year) == each.coverage


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize(("first", "step"), [(2301, "D"), (1, "D"), (1850, "6h"), (2301, "MS")])
def test_a_models_years_are_complete_and_have_xarrays_maxima(calendar, first, step):
    cube = model_cube(calendar, first, 8, step)
    maps = annual_extremes(cube, dim="time", min_coverage=1)
    by_year = cube.groupby("time.year")
    xr.testing.assert_allclose(maps["value"], by_year.max())
    assert_array_equal(maps.day_of_year, by_year.map(lambda e: e.idxmax("time").dt.dayofyear))
    assert (maps.coverage == 1).all()
    assert codes_of(maps["flags"][0]) <= {"coarse_record", "lone_spike"}


@pytest.mark.parametrize("calendar", CALENDARS)
def test_seasons_and_years_are_chosen_by_the_models_months(calendar):
    cube = model_cube(calendar)
    maps = annual_extremes(cube, dim="time", months=[12, 1, 2], start_year=2305, end_year=2310)
    winter = cube[cube.time.dt.season == "DJF"]
    expected = winter.groupby((winter.time.dt.year + (winter.time.dt.month == 12)).rename("year"))
    xr.testing.assert_allclose(maps["value"], expected.max().sel(year=slice(2305, 2310)))
    assert (maps.coverage == 1).all()

    medians = quantiles(cube, [0.5], dim="time", months=[2], confidence=None)["value"]
    assert_allclose(medians[0], cube[cube.time.dt.month == 2].median("time"))


@pytest.mark.parametrize("calendar", CALENDARS)
def test_a_window_spans_the_end_of_february_and_stays_in_its_year(calendar):
    cube = model_cube(calendar)
    march = int(np.flatnonzero((cube.time.dt.year == 2304) & (cube.time.dt.month == 3))[0])
    cube[march - 2 : march + 1] = 100
    for year in range(2302, 2321):
        new_year = int(np.flatnonzero(cube.time.dt.year == year)[0])
        cube[new_year - 2 : new_year + 2] = 0
    maps = annual_extremes(cube, dim="time", window_days=3)
    xr.testing.assert_allclose(maps["value"], cube.rolling(time=3).sum().groupby("time.year").max())
    assert_allclose(maps["value"].sel(year=2304), 300)


def test_an_incomplete_year_is_judged_by_the_models_days():
    cube = model_cube("360_day")
    cube[360:720] *= 0.5
    cube[360 : 360 + 36, 0] = cube[360 : 360 + 37, 1] = np.nan
    second = annual_extremes(cube, dim="time").sel(year=2302)
    assert_allclose(second.coverage, [0.9, 323 / 360, 1])
    assert second["value"].isnull().values.tolist() == [False, True, False]


@pytest.mark.parametrize("calendar", ["360_day", "standard"])
@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_levels_follow_from_the_extremes_with_their_tail(calendar, tail):
    cube, options = model_cube(calendar), {"confidence": None, "simulations": None}
    cube = cube.assign_attrs(units="m3 s-1") + 1
    extremes = annual_extremes(cube, dim="time", tail=tail, window_days=7)["value"]
    at_once = return_levels(cube, dim="time", extract=True, tail=tail, window_days=7, **options)
    assert_allclose(return_levels(extremes, dim="year", **options)["value"], at_once["value"])
    assert at_once["value"].notnull().any()
    with pytest.raises(InputError, match="extract"):
        return_levels(cube, dim="time")


def test_annual_values_on_a_models_axis_are_one_a_year():
    maxima = model_cube("360_day", years=80).resample(time="YE").max()
    maps = return_levels(maxima, dim="time", extract=True)
    assert_allclose(maps["value"][:, 0], return_levels(maxima.values[:, 0]).value)
