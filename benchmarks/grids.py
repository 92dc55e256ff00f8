"""Maps of return levels: beside R's lmom, beside stations, and the memory of a lazy cube."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.harness import Line, best_times
from benchmarks.networks import has_r, loops_in_r
from fractile import return_levels
from tests.core.grids.cubes import annual_cube

ESTIMATES = {"method": "l_moments", "confidence": None, "simulations": None}

LAZY_MAP = f"""
import os, sys, xarray, fractile
from benchmarks.harness import peak_megabytes
cube = xarray.open_dataarray(sys.argv[1], chunks={{"lat": 20}})
levels = fractile.return_levels(cube, dim="year", **{ESTIMATES})
levels.to_netcdf(sys.argv[2], compute=False).compute(scheduler="sync")
print(peak_megabytes(os.getpid()))
"""


def measure() -> Iterator[Line]:
    cube = annual_cube(100, 100, 50).transpose("year", ...).copy()
    cells = cube.values.reshape(50, -1).T
    if has_r():
        with loops_in_r(list(cells)) as ask:
            estimate = partial(return_levels, cube, dim="year", **ESTIMATES)
            ours, theirs = best_times(estimate, partial(ask, "levels 1"), repeat=5)
        work = "L-moment levels of 100 × 100 cells of 50 years, with every guard"
        detail = f"{1e3 * ours:,.0f} ms against {1e3 * theirs:,.0f}"
        figure = theirs / ours
        yield Line(work, "a loop over R lmom", figure, "times as fast", detail, at_least=5, goal=5)

    part, years = cube[:, :20], cube.year.values.tolist()
    stations = dict(enumerate(cells[:2000]))
    as_cells, as_stations = best_times(
        partial(return_levels, part, dim="year"), partial(return_levels, stations, times=years)
    )
    work, ratio = "Design levels with limits for 2,000 cells", as_cells / as_stations
    detail = f"{as_cells / 2:.2f} ms a cell against {as_stations / 2:.2f}"
    yield Line(work, "the same as stations", ratio, "times the time", detail, at_most=1.2, goal=1)

    small, large = map(_peak_of_lazy_map, (200, 2000))
    work = "A lazy cube of 2,000 × 500 cells (400 MB), from file to file"
    detail = f"{large:.0f} MB against {small:.0f} for the process"
    yield Line(work, "a tenth of it", large / small, "times the memory", detail, at_most=2)


def _peak_of_lazy_map(rows: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        cube, levels = Path(folder, "cube.nc"), Path(folder, "levels.nc")
        annual_cube(rows, 500, 50).to_netcdf(cube)
        return float(subprocess.check_output([sys.executable, "-c", LAZY_MAP, cube, levels]))
