"""Reading a file of daily values, beside pandas, and how its memory grows with the rows."""

import gzip
import io
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.harness import Line, best_times, peak_bytes
from fractile.errors import TooLarge
from fractile.io.options import ReadLimits, ReadOptions
from fractile.io.reader import read_bytes
from fractile.io.reading import Reading

CENTURY = 36_525
# The header, one row, the format of its date, and the dialect for pandas.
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
    for name, (*_, dialect) in LAYOUTS.items():
        data = _file(name, CENTURY)
        column = "datetime" if "RDB" in name else "date"

        def baseline(
            data: bytes = data, column: str = column, dialect: dict = dialect
        ) -> pd.DataFrame:
            return pd.read_csv(io.BytesIO(data), parse_dates=[column], **dialect)

        (series,), frame = _read(data).records, baseline()
        np.testing.assert_array_equal(series.dates.times, frame[column].to_numpy("M8[s]"))
        np.testing.assert_allclose(series.values, frame.select_dtypes(float).iloc[:, 0])
        ours, theirs = best_times(partial(_read, data), baseline)
        yield Line(
            f"Read 100 years of daily values: {name}",
            "pandas.read_csv with date parsing, told the dialect",
            ours / theirs,
            "times as long",
            f"{ours * 1e3:.0f} ms against {theirs * 1e3:.0f} ms",
            at_most=7.5,
            goal=5,
            less_is_better=True,
        )
    yield _growth()
    yield _refusal()


def _growth() -> Line:
    files = [_file("CSV with ISO dates", rows) for rows in (CENTURY, 10 * CENTURY)]
    small, large = (peak_bytes(partial(_read, data)) for data in files)
    return Line(
        "Read 1,000 years of daily values",
        "100 years",
        large / small,
        "times the memory",
        f"{large / 1e6:.0f} MB against {small / 1e6:.0f} MB at the peak",
        at_most=15,
        goal=13,
    )


def _refusal() -> Line:
    limit = ReadLimits().max_unpacked_bytes
    part = gzip.compress(b"1\n" * 2**19)
    at_limit, far_past = part * (limit // 2**20), part * (20 * limit // 2**20)

    def refuse() -> None:
        with suppress(TooLarge):
            _read(far_past)
            raise AssertionError("The archive was read.")

    def unpack() -> None:
        with gzip.open(io.BytesIO(at_limit)) as stream:
            stream.read()

    ours, theirs = best_times(refuse, unpack)
    return Line(
        "Refuse a gzip file that unpacks to 20 times the limit",
        "unpacking one at the limit",
        ours / theirs,
        "times as long",
        f"{ours * 1e3:.0f} ms against {theirs * 1e3:.0f} ms",
        at_most=1.5,
        less_is_better=True,
    )


def _read(data: bytes) -> Reading:
    return read_bytes(data, ReadOptions(), ReadLimits())


def _file(layout: str, rows: int) -> bytes:
    header, row, date_format, dialect = LAYOUTS[layout]
    days = (np.datetime64("2025-01-01") - np.arange(rows, 0, -1)).tolist()
    flows = np.random.default_rng(0).lognormal(4, 1, rows)
    cells = (f"{flow:.2f}".replace(".", dialect.get("decimal", ".")) for flow in flows)
    lines = map(row.format, (day.strftime(date_format) for day in days), cells)
    return "\n".join([header, *lines, ""]).encode()
