"""Record what a release answers and stores, for `test_replay.py`.

    python -m tests.service.release.record VERSION PATH/TO/THAT/RELEASE/bin/fractile

A recording is made once, when its version is released, and never again.
"""

import json
import sqlite3
import sys
import tempfile
from contextlib import closing
from functools import cache
from pathlib import Path

import numpy as np

from tests.core.io import layouts
from tests.service import harness

HERE = Path(__file__).parent
KEY = "recorded"

PEAKS = [310, 442, 385, 571, 490, 353, 624, 418, 397, 530, 288, 465, 742, 376, 433, 509]
LOWS = [1.9, 0, 2.6, 0.8, 0, 3.4, 1.2, 2.1, 0.7, 1.5, 0.6, 2.9, 1.1, 0.5, 1.7, 2.3]
YEARS = list(range(2020, 2004, -1))
LIVES = [22, 3, 49, 7, 104, 12, 15, 61, 2, 27, 30, 88, 41, 4, 55, 19, 70, 35, 9, 120]
GUMBEL = {"distribution": "gumbel", "loc": 0, "scale": 1}
WEIBULL = {"distribution": "weibull", "scale": 1, "shape": 2}
AGENCIES = [
    *(layouts.PEAKS, layouts.DAILY, layouts.DAILY + layouts.SECOND_SITE, layouts.USGS_API),
    *(layouts.WATSTORE, layouts.WINFAP, layouts.GRDC, layouts.CANADA),
]


@cache
def files():
    """Made-up files by name. A recording holds only their names, so they must never change."""
    days = np.arange("2001-03-01", "2009-01-01", dtype="M8[D]")
    flows = [f"{5 + day * 7919 % 1013 / 100 + day // 365 % 5:.2f}" for day in range(len(days))]
    flows[400:480] = [""] * 80
    hours = np.arange("2001-01-01T03", "2003-01-01T03", 6, dtype="M8[h]").astype("M8[m]")
    codes = ["", "", "2", "", "6", "6"] * 3
    rdb = ["agency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd", "USGS\t09999000\t1890-00-00\t1500\t7"]
    rdb += [
        f"USGS\t09999000\t{1990 + i - (i % 4 == 0)}-{11 if i % 4 == 0 else 4:02}-12\t{peak}\t{code}"
        for i, (peak, code) in enumerate(zip(PEAKS, codes, strict=False))
    ]
    stations = [
        f"{name};{year};{peak * size:.1f}".replace(".", ",")
        for name, size in (("Altbach", 0.3), ("Mühlau", 1.1))
        for year, peak in zip(YEARS, PEAKS, strict=True)
    ]
    tables = {
        "daily": ["date,flow (m3/s)", *map("{},{}".format, days, flows)],
        "six-hourly": ["time,stage", *(f"{t},{i * 7919 % 1013}" for i, t in enumerate(hours))],
        "peaks": rdb,
        "stations": ["Station;Year;Peak (m³/s)", *stations],
        "lab": [
            "date,lead",
            "01/02/2001,<0.5",
            "03/02/2001,1.5",
            "05/06/2002,-999",
            "07/08/2003,4",
        ],
        "lives": map(str, LIVES),
    }
    agencies = {
        f"agency-{index}": text if isinstance(text, bytes) else text.encode()
        for index, text in enumerate(AGENCIES)
    }
    return {name: "\n".join(lines).encode() for name, lines in tables.items()} | agencies


def call(operation, file=None, **fields):
    return {"operation": operation, "file": file, "fields": fields}


LOW_FLOW = {"extract": True, "tail": "lower", "window_days": 7, "year_start_month": 4}
JOBS = [
    call("return-levels", values=PEAKS, unit="cfs", calibrate=True, curve=True),
    call("return-levels", series={"a": PEAKS, "b": PEAKS[::-1], "c": [1, 1]}, times=None),
    call("return-levels", "peaks", return_periods=[10, 25]),
    call("return-levels", "stations", distribution="gumbel", return_periods=[10]),
    call("residual-life", values=LIVES, ages=[0, 5], bands=["rank", "bootstrap"]),
    call("residual-life", "lives", constant=1.2),
    call("band-constants", probabilities=[0.25, 0.5], sample_size=20),
    call("band-coverage", parent=WEIBULL, sample_size=20, simulations=100, constant=1.2),
    call(
        "bin-criterion",
        parent=GUMBEL,
        sample_size=10,
        bins=3,
        simulations=2000,
        estimators=[{"method": "mle"}, {"method": "mle", "distribution": "best_fit"}],
    ),
    call("order-statistic-limits", parent=WEIBULL, sample_sizes=[9, 10], probabilities=[0.75]),
]
CALLS = [
    *JOBS,
    call("return-levels", values=PEAKS, method="mle", interval="profile", return_periods=[5, 20]),
    call("return-levels", values=[None, *PEAKS[1:]], times=YEARS, probabilities=[0.9]),
    call("return-levels", values=LOWS, tail="lower", distribution="gamma", return_periods=[2, 10]),
    call("return-levels", "daily", **LOW_FLOW, distribution="weibull", return_periods=[5]),
    call("return-levels", "daily"),
    call("return-levels", values=[4, 4, 4, 4, 4]),
    call("fits", values=PEAKS, distributions=["gev", "lognormal"], methods=["mle"]),
    call("fits", "daily", extract=True, distributions=["gumbel"]),
    call("exceedance", values=PEAKS, at=[500, 900]),
    call("exceedance", "peaks", at=[500, 900], distribution="gev"),
    call("exceedance", parent=GUMBEL, at=[2], tail="lower"),
    call("quantiles", values=[*PEAKS, None], probabilities=[0.01, 0.5]),
    call("quantiles", series={"a": PEAKS, "b": LOWS, "c": []}, method="harrell_davis"),
    call("quantiles", "lab", probabilities=[0.5]),
    call("quantiles", "daily", confidence=None),
    call("plotting-positions", values=LOWS, ties="average", tail="lower"),
    call("plotting-positions", "peaks"),
    call("annual-extremes", "daily", year_start_month=10),
    call("annual-extremes", "daily", tail="lower", window_days=7),
    call("annual-extremes", "six-hourly"),
    call("annual-extremes", "six-hourly", window_days=3),
    call("annual-extremes", values=[1, 9], times=["2020-12-31T23:00-05:00", None], min_coverage=0),
    call("order-statistic-limits", parent=GUMBEL, sample_sizes=[9], ranks=[9], simulations=500),
    call("sample-size", probability=0.95, sides="upper"),
    call("series", "lab"),
    call("series", "lab", day_first=True),
    call("series", "stations"),
    *(call("series", f"agency-{index}") for index in range(len(AGENCIES))),
]
MONTHLY = {
    "times": [f"{year}-{month:02}-15" for year in range(2016, 2021) for month in range(1, 13)],
    "values": [3 + k * k % 47 for k in range(60)],
}
FLOOD_HISTORY = {"times": YEARS, "thresholds": [{"start": 1950, "end": 2004, "lower": 800}]}
NEWER_JOBS = [
    call("return-levels", values=PEAKS, method="bayes", shape_prior={"mean": 0.1, "sd": 0.1}),
    call(
        "return-levels", values=PEAKS, **FLOOD_HISTORY, distribution="gumbel", return_periods=[50]
    ),
    call("exceedance", values=PEAKS, at=[500, 900], distribution="gumbel", confidence=0.9),
    call("bulletin-17c", values=PEAKS, times=YEARS, return_periods=[10, 100]),
    call("peaks-over-threshold", values=PEAKS, years=8, threshold=280, distribution="exponential"),
    call("flow-duration", **MONTHLY, exceedance_probabilities=[0.25, 0.5]),
    call("residual-life", values=LIVES, censoring=[None, None, None, "right"] * 5, ages=[0, 5]),
]
# The jobs and the direct calls that were recorded of each release.
RECORDINGS = {"0.1.0": (JOBS, CALLS), "0.2.0": (NEWER_JOBS, NEWER_JOBS)}


def send(client, sent, suffix="", **headers):
    path, fields = f"/v1/{sent['operation']}{suffix}", sent["fields"]
    if sent["file"] is None:
        return client.post(path, json=fields, headers=headers)
    form = {
        name: each if isinstance(each, str) else json.dumps(each) for name, each in fields.items()
    }
    return client.post(path, files={"file": files()[sent["file"]]}, data=form, headers=headers)


def record(version, program):
    options, (jobs, calls) = {"command": [program], "api_keys": KEY}, RECORDINGS[version]
    with tempfile.TemporaryDirectory() as folder:
        with harness.serve(folder, **options) as server:
            server.client.headers["Authorization"] = f"Bearer {KEY}"
            responses = [send(server.client, each) for each in calls]
            for each in jobs:
                harness.result(
                    server.client, send(server.client, each, "/jobs").headers["location"]
                )
            server.stop()
        with harness.serve(folder, workers=0, **options) as server:
            server.client.headers["Authorization"] = f"Bearer {KEY}"
            for index, each in enumerate(jobs):
                key = {"Idempotency-Key": str(index)}
                send(server.client, each, "/jobs", **key).raise_for_status()
            server.stop()
        with closing(sqlite3.connect(Path(folder) / "jobs.sqlite")) as database:
            # The queue's own tables are left out: jobs must not depend on them.
            dump = [line for line in database.iterdump() if "fractile_" in line[:40]]
    (HERE / f"{version}.sql").write_text("\n".join(dump) + "\n")
    lines = [
        json.dumps(
            sent | {"job": sent in jobs, "status": got.status_code, "answer": got.json()},
            separators=(",", ":"),
        )
        for sent, got in zip(calls, responses, strict=True)
    ]
    (HERE / f"{version}.jsonl").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    record(*sys.argv[1:])
