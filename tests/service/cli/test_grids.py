"""`fractile run` from a NetCDF cube to a NetCDF file of maps."""

import numpy as np
import pytest
import xarray as xr

from fractile import annual_extremes, quantiles, return_levels
from tests.core.grids.cubes import annual_cube, codes_of, daily_cube, troubled_cube
from tests.service.cli.test_run import PEAKS, run


@pytest.fixture
def cube_file(tmp_path):
    dataset = troubled_cube().to_dataset()
    dataset["lat_bounds"] = ("lat", "ends"), dataset.lat.values[:, None] + [-0.5, 0.5]
    dataset["crs"] = (), 0, {"grid_mapping_name": "latitude_longitude"}
    dataset.lat.attrs["bounds"], dataset.rain.attrs["grid_mapping"] = "lat_bounds", "crs"
    dataset.to_netcdf(tmp_path / "cube.nc")
    return tmp_path / "cube.nc"


def test_the_command_gives_the_librarys_maps(cube_file):
    output = cube_file.with_name("levels.nc")
    result = run("return-levels", cube_file, "--return-periods", "10,100", "--output", output)
    assert "flag [constant_sample]: 1 of 20 cells" in result.stderr
    maps = xr.load_dataset(output)
    expected = return_levels(troubled_cube(), dim="year", return_periods=[10, 100])
    xr.testing.assert_allclose(maps[list(expected)], expected)
    assert (maps.lat.bounds, maps["value"].grid_mapping) == ("lat_bounds", "crs")
    assert maps.lat_bounds.shape == (4, 2)
    assert maps.crs.grid_mapping_name == "latitude_longitude"


def test_the_parts_of_a_models_run_give_extremes_and_those_give_levels(tmp_path):
    cube = daily_cube(xr.date_range("2051", "2070-12-30", calendar="360_day")).rename("flow") + 1
    parts = [tmp_path / name for name in ("late.nc", "early.nc")]
    cube[4000:].to_netcdf(parts[0])
    cube[:4000].to_netcdf(parts[1])
    lows, levels = tmp_path / "lows.nc", tmp_path / "levels.nc"
    run("annual-extremes", *parts, "--tail", "lower", "--unit", "m3/s", "--output", lows)
    run("return-levels", lows, "--output", levels)
    minima = annual_extremes(cube.assign_attrs(units="m3/s"), dim="time", tail="lower")["value"]
    xr.testing.assert_allclose(xr.load_dataset(levels), return_levels(minima, dim="year"))
    assert xr.load_dataset(levels)["value"].units == "m3/s"


def test_values_outside_the_valid_range_are_missing(tmp_path):
    cube = annual_cube().assign_attrs(valid_max=1000)
    cube[0, 3, 0] = 5000
    cube.to_netcdf(tmp_path / "cube.nc")
    run("quantiles", tmp_path / "cube.nc", "--probabilities", "0.5", "--output", tmp_path / "q.nc")
    assert codes_of(xr.load_dataset(tmp_path / "q.nc")["flags"][0, 0]) == {"missing_values"}


@pytest.mark.slow
def test_a_large_cube_is_shared_among_processes(tmp_path):
    cube = annual_cube(60, 50, 20).astype(np.float32)
    cube.to_netcdf(tmp_path / "cube.nc")
    run("quantiles", tmp_path / "cube.nc", "--probabilities", "0.5", "--output", tmp_path / "q.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "q.nc"), quantiles(cube, [0.5], dim="year"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["fits"], "return-levels, annual-extremes"),
        (["quantiles"], "needs --probabilities"),
        (["return-levels", "--column", "snow"], "one of rain"),
        (["return-levels", "--dim", "time"], "'lat', 'year', 'lon'"),
        (["return-levels", "--seed", "many"], "seed"),
        (["return-levels", "--delimiter", ";"], "delimiter"),
        (["return-levels", "--format", "csv"], "no option of a table"),
        (["return-levels", PEAKS], "needs a NetCDF cube"),
        (["return-levels", "absent.nc"], "No such file"),
    ],
)
def test_a_refusal_names_its_cause_and_leaves_the_output(cube_file, arguments, words):
    (output := cube_file.with_name("levels.nc")).write_text("kept")
    result = run(*arguments, cube_file, "--output", output)
    assert (result.exit_code, output.read_text()) == (1, "kept")
    assert words in result.stderr


def test_a_cube_with_a_table_as_its_output_is_told_of_maps(cube_file):
    assert "ends in .nc" in run("return-levels", cube_file).stderr
