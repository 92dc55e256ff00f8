"""Each cell of a cube gets what its record gets alone, however the cube is held."""

import subprocess
import sys

import dask
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose
from scipy import stats

import fractile
from fractile import InputError, annual_extremes, exceedance, quantiles, return_levels
from fractile.grids import flags
from fractile.grids.cells import CellWork
from tests.core.grids.cubes import annual_cube, cells_alone, codes_of, daily_cube, troubled_cube

ESTIMATES = {"method": "l_moments", "confidence": None, "simulations": None}
QUESTIONS = [
    (return_levels, (), {}),
    (return_levels, (), ESTIMATES),
    (return_levels, (), {"method": "mle", "simulations": 200, "sides": "upper", "allowance": 1.2}),
    (return_levels, (), {"tail": "lower", "simulations": 200, "start_year": 1975}),
    (return_levels, (), {"probabilities": [0.9], "shape_prior": "rain"}),
    (exceedance, ([60, 200],), {}),
    (exceedance, ([60, 200],), {"distribution": "gev", "confidence": 0.9}),
    (quantiles, ([0.5, 0.99],), {}),
]


@pytest.mark.parametrize(("analyse", "arguments", "options"), QUESTIONS)
def test_each_cell_equals_its_record_alone_in_memory_and_in_chunks(analyse, arguments, options):
    cube = troubled_cube()
    maps = analyse(cube, *arguments, dim="year", **options)
    answered = list(cells_alone(analyse, cube, "year", maps, *arguments, **options))
    assert len(answered) >= 17
    for cell, alone in answered:
        figures = alone.columns() | getattr(alone, "parameters", {})
        for name in cell.data_vars.keys() - {"flags", "sample_size"}:
            assert_allclose(cell[name], figures[name], rtol=1e-9, err_msg=name)
    lazy = analyse(cube.chunk(lat=3, year=7, lon=2), *arguments, dim="year", **options)
    xr.testing.assert_allclose(lazy.compute(), maps, rtol=1e-9)


@pytest.mark.slow
def test_a_cluster_of_two_processes_gives_the_same_maps():
    cube, daily = troubled_cube(), daily_cube(xr.date_range("2001", "2012", calendar="360_day"))
    calls = [
        *((analyse, cube, "year", arguments, options) for analyse, arguments, options in QUESTIONS),
        (annual_extremes, daily, "time", (), {"window_days": 3}),
    ]
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster, Client(cluster):
        for analyse, given, dim, arguments, options in calls:
            chunked = given.chunk(dict.fromkeys(given.dims, 2) | {dim: -1})
            lazy = analyse(chunked, *arguments, dim=dim, **options)
            eager = analyse(given, *arguments, dim=dim, **options)
            xr.testing.assert_allclose(lazy.compute(), eager, rtol=1e-9)


def test_a_chunked_cube_stays_lazy():
    def refuse(*arguments, **options):
        raise AssertionError("computed")

    with dask.config.set(scheduler=refuse):
        maps = return_levels(annual_cube().chunk(lat=2), dim="year")
        extremes = annual_extremes(daily_cube().chunk(time=400), dim="time")
    assert maps["value"].chunksizes["lat"] == (2, 2)
    assert all(each.chunks for each in (*maps.values(), *extremes.values()))


def test_l_moment_levels_equal_hoskings_formulas():
    cube = annual_cube(3, 4)
    maps = return_levels(cube, dim="year", distribution="gumbel", return_periods=[100], **ESTIMATES)
    mean, l_scale = stats.lmoment(cube.values, [1, 2], axis=1)
    scale = l_scale / np.log(2)
    assert_allclose(
        maps["value"][0], stats.gumbel_r.isf(0.01, mean - np.euler_gamma * scale, scale)
    )


def awkward_cells(generator, years):
    """Ordinary cells, and many near the edge of each guard."""
    shapes = generator.uniform(-0.6, 0.4, (400, 1))
    cells = stats.genextreme.rvs(shapes, 30, 10, size=(400, years), random_state=generator)
    cells[40:100] = np.round(cells[40:100] / generator.choice([1, 10, 30], (60, 1)))
    cells[100:140] -= generator.uniform(15, 45, (40, 1))
    cells[140:170] += generator.uniform(-0.5, 0.5, (30, 1)) * np.arange(years)
    cells[170:200, :2] *= generator.uniform(0, 0.3, (30, 1))
    cells[200:230, ::2] += generator.uniform(30, 200, (30, 1))
    cells[230:250, 3] = generator.choice([-9999, -99, -1, 0, 1e-12, 99.9, 999, 1e20, np.inf], 20)
    cells[250:256, :4] = 99.99
    cells[256:260, -1] = cells[256:260, :-1].sum(axis=1)
    cells[260:264].sort()
    cells[264:270, 2:] = 5
    cells[270:280] *= 10.0 ** generator.choice([-120, -30, 15, 30], (10, 1))
    cells[280:320, 1::2] = np.nan
    cells[320:330][generator.random((10, years)) < 0.1] = np.nan
    cells[330:350] = 80 - cells[330:350]
    return xr.DataArray(cells, {"cell": range(400), "year": 1950 + np.arange(years)})


@pytest.mark.parametrize(
    ("years", "options"),
    [
        (12, {}),
        (50, {}),
        (120, {"return_periods": [1.01, 3, 1000]}),
        (30, {"distribution": "gumbel"}),
        (30, {"distribution": "pearson3", "return_periods": [100]}),
        (30, {"distribution": "generalized_logistic"}),
        (30, {"distribution": "generalized_pareto"}),
        (30, {"distribution": "normal"}),
    ],
)
def test_cells_that_are_fitted_together_miss_no_guard(years, options, monkeypatch):
    cube, records = awkward_cells(np.random.default_rng(years), years), []
    record = CellWork._record
    monkeypatch.setattr(CellWork, "_record", lambda *given: records.append(1) or record(*given))
    maps = return_levels(cube, dim="year", **ESTIMATES, **options)
    assert len(records) < 380
    for cell, alone in cells_alone(return_levels, cube, "year", maps, **ESTIMATES, **options):
        assert_allclose(cell["value"], alone.value, rtol=1e-9)
        assert cell["sample_size"] == alone.observations.size


def test_the_maps_keep_the_grid_and_follow_the_cf_conventions(tmp_path):
    cube = troubled_cube().assign_coords(height=2.0, crs=0).assign_attrs(grid_mapping="crs")
    return_levels(cube, dim="year", return_periods=[10, 100]).to_netcdf(tmp_path / "levels.nc")
    maps = xr.load_dataset(tmp_path / "levels.nc")
    assert dict(maps["value"].sizes) == {"return_period": 2, "lat": 4, "lon": 5}
    assert (maps.lat.units, maps.return_period.units, maps.height) == ("degrees_north", "year", 2)
    assert maps["value"].attrs == {
        "long_name": "design level of daily rain",
        "units": "mm",
        "ancillary_variables": "flags",
        "grid_mapping": "crs",
    }
    assert maps.upper.confidence == 0.95
    assert codes_of(maps["flags"][0, 1]) == {"refused", "constant_sample"}
    assert "trend" in codes_of(maps["flags"][1, 1])
    assert max(flags.MASKS.values()) < 2**63


def test_each_cell_can_look_up_values_of_its_own():
    cube = annual_cube()
    flood = cube.sel(year=1990).where(cube.lat > 50)
    maps = exceedance(cube, flood, dim="year", distribution="gev")
    assert maps.return_period.dims == ("lat", "lon")
    assert codes_of(maps["flags"][0, 0]) == {"masked"}
    alone = exceedance(cube[2, :, 3], [float(flood[2, 3])], distribution="gev")
    assert_allclose(maps.return_period[2, 3], alone.return_period)

    # The rarity of every year in its own record is its plotting position.
    ranks = exceedance(cube.chunk(lat=2), cube.where(cube.year != 1975), dim="year").probability
    expected = cube.copy(data=stats.rankdata(cube, axis=1) / 41).where(cube.year != 1975)
    xr.testing.assert_allclose(ranks.transpose(*cube.dims), expected)


def test_fill_values_that_were_not_decoded_are_gaps():
    cube = annual_cube().round().astype("i2")
    cube[0, :, 0] = cube[1, 0, 1] = 77
    packed = cube.assign_attrs(_FillValue=77, scale_factor=0.1)
    medians = quantiles(packed, [0.5], dim="year")["value"][0]
    xr.testing.assert_allclose(
        medians.drop_vars("probability"), cube.where(cube != 77).median("year") / 10
    )


def test_levels_of_an_ensemble_have_quantiles_over_its_members():
    levels = return_levels(annual_cube().rename(lon="member"), dim="year", **ESTIMATES)
    medians = quantiles(levels["value"], [0.5], dim="member", confidence=None)["value"]
    assert_allclose(medians[0], np.median(levels["value"], axis=2))


@pytest.mark.parametrize(
    ("call", "field"),
    [
        (lambda cube: return_levels(cube), "dim"),
        (lambda cube: return_levels(cube, dim="time"), "dim"),
        (lambda cube: return_levels(cube.to_dataset(), dim="year"), "dim"),
        (lambda cube: return_levels(cube.values[0, :, 0], dim="year"), "dim"),
        (lambda cube: return_levels(cube.astype(str), dim="year"), "values"),
        (lambda cube: return_levels(cube[:, :2], dim="year"), "values"),
        (lambda cube: return_levels(cube, dim="year", shape_prior="network"), "shape_prior"),
        (lambda cube: return_levels(cube, dim="year", curve=True), "curve"),
        (lambda cube: return_levels(cube, dim="year", censoring=[None] * 40), "censoring"),
        (lambda cube: return_levels(cube, dim="year", times=[2001]), "times"),
        (lambda cube: return_levels(cube.rename(lat="shape"), dim="year"), "values"),
        (lambda cube: return_levels(daily_cube().chunk(), dim="time"), "extract"),
        (lambda cube: annual_extremes(cube, dim="lat"), "times"),
        (lambda cube: quantiles(cube, [0.5], dim="year", standard=3), "standard"),
        (lambda cube: exceedance(cube, cube[1:, 0], dim="year"), "at"),
        (lambda cube: fractile.fit(cube), "values"),
    ],
)
def test_what_no_cell_could_answer_is_refused_at_once(call, field):
    with pytest.raises(InputError) as refusal:
        call(annual_cube())
    assert refusal.value.field == field


def test_a_grid_with_no_cells_or_one_has_maps_of_its_shape():
    cube = annual_cube()
    assert return_levels(cube[:0], dim="year")["value"].shape == (8, 0, 5)
    one = return_levels(cube[0, :, 0], dim="year")
    assert_allclose(one["value"], return_levels(cube[0, :, 0]).value)


def test_the_library_loads_neither_xarray_nor_dask():
    program = (
        "import sys, fractile; fractile.return_levels([3, 1, 4, 1, 5, 9, 2, 6]);"
        "print(sorted(sys.modules.keys() & {'xarray', 'dask', 'pandas', 'rich'}))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"
