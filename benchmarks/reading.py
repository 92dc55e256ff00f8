"""Reading a file of daily values, beside pandas, and how its cost grows with the rows."""

import io
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.harness import Line, best_times, peak_bytes, tenfold_times
from fractile.io.options import ReadLimits, ReadOptions
from fractile.io.reader import read_bytes
from fractile.io.reading import Reading

CENTURY = 36_525
# The header, one row, the format of its date, and what pandas must be told.
LAYOUTS = {
    "CSV with ISO dates": ("date,flow", "{},{}", "%Y-%m-%d", {}),
    "semicolons, decimal commas and day-first dates": (
        "date;flow",
        "{};{}",
        "%d.%m.%Y",
        {"sep": ";", "decimal": ",", "dayfirst": True},
    ),
    "USGS RDB": (
        "# Made-up values\nagency_cd\tsite_no\tdatetime\t1_00060_00003\t1_00060_00003_cd\n"
        "5s\t15s\t20d\t14n\t10s",
        "USGS\t09999000\t{}\t{}\tA",
        "%Y-%m-%d",
        {"sep": "\t", "skiprows": [0, 2]},
    ),
}


def measure() -> Iterator[Line]:
    for name, (*_, told) in LAYOUTS.items():
        data = _file(name, CENTURY)
        column = "datetime" if "RDB" in name else "date"

        def baseline(data: bytes = data, column: str = column, told: dict = told) -> pd.DataFrame:
            return pd.read_csv(io.BytesIO(data), parse_dates=[column], **told)

        (series,), frame = _read(data).records, baseline()
        np.testing.assert_array_equal(series.dates.times, frame[column].to_numpy("M8[s]"))
        np.testing.assert_allclose(series.values, frame.select_dtypes(float).iloc[:, 0])
        ours, theirs = best_times(partial(_read, data), baseline, repeat=15)
        yield Line(
            f"Read 100 years of daily values: {name}",
            "pandas.read_csv with date parsing, told the dialect",
            ours / theirs,
            "times as long",
            f"{ours * 1e3:.0f} ms against {theirs * 1e3:.0f} ms",
            at_most=3,
        )
    yield from _growth()


def _growth() -> Iterator[Line]:
    """The bound for "about ten times" is 13: the larger file does not fit the caches."""
    files = [_file("CSV with ISO dates", rows) for rows in (CENTURY, 10 * CENTURY)]
    seconds = tenfold_times(*(partial(_read, data) for data in files), repeat=15)
    peaks = [peak_bytes(partial(_read, data)) for data in files]
    for what, (small, large), scale, unit in (
        ("time", seconds, 1e3, "ms"),
        ("peak memory", peaks, 1e-6, "MB"),
    ):
        yield Line(
            f"Read 1,000 years of daily values: {what}",
            "100 years",
            large / small,
            "times as much",
            f"{large * scale:.0f} {unit} against {small * scale:.0f} {unit}",
            at_most=13,
        )


def _read(data: bytes) -> Reading:
    return read_bytes(data, ReadOptions(), ReadLimits())


def _file(layout: str, rows: int) -> bytes:
    header, row, date_format, told = LAYOUTS[layout]
    days = (np.datetime64("2025-01-01") - np.arange(rows, 0, -1)).tolist()
    flows = np.random.default_rng(0).lognormal(4, 1, rows)
    cells = (f"{flow:.2f}".replace(".", told.get("decimal", ".")) for flow in flows)
    lines = map(row.format, (day.strftime(date_format) for day in days), cells)
    return "\n".join([header, *lines, ""]).encode()
