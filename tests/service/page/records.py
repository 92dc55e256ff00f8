"""Made-up files for the page."""

from pathlib import Path

import numpy as np

FILES = Path(__file__).parents[3] / "examples" / "files"
DAILY, PEAKS, PSF = ((FILES / name).read_text() for name in ("daily.csv", "peaks.rdb", "peaks.psf"))
DAYS = np.arange("2001-01-01", "2013-01-01", dtype="M8[D]")


def table(header, *columns):
    return f"{header}\n" + "".join(
        ",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True)
    )


def network(stations, years=50, shape=0.0):
    floods = np.random.default_rng(0).gumbel(size=(stations, years))
    floods = 100 + 20 * (np.expm1(shape * floods) / shape if shape else floods)
    names = np.repeat([f"S{each}" for each in range(stations)], years)
    return table(
        "station,year,peak", names, [*range(1950, 1950 + years)] * stations, floods.ravel().round(2)
    )


def rain():
    generator = np.random.default_rng(0)
    return (0.1 + generator.exponential(8, len(DAYS))).round(1) * (
        generator.random(len(DAYS)) < 0.4
    )


def dammed():
    """The example's peaks, with the code for regulation from 2000 on."""
    lines = [line.split("\t") for line in PEAKS.splitlines()]
    for cells in lines:
        if cells[0] == "USGS" and cells[2] > "1999-10":
            cells[5] = "6"
    return "".join("\t".join(cells) + "\n" for cells in lines)
