"""Records with times, censoring, counts and stations, written in random layouts and read back."""

import csv
import io
import json
import random
from collections import Counter
from datetime import datetime, timedelta

import pytest

from tests.core.io.writing import workbook
from tests.service.calls import answer, codes, upload

TIMES = {
    "none": ([], lambda t: []),
    "iso": (["date"], lambda t: [t.isoformat()]),
    "compact": (["Datum"], lambda t: [t.strftime("%Y%m%d/%H%M")]),
    "digits": (["timestamp"], lambda t: [t.strftime("%Y%m%d%H%M")]),
    "two": (["date", "time"], lambda t: [t.strftime("%d.%m.%Y"), t.strftime("%H:%M")]),
    "parts": (["jaar", "maand", "dag", "uur"], lambda t: [t.year, t.month, t.day, t.hour]),
}
# The side, the names from the value's on, and the cells of an exact and of a censored value.
MARKS = [
    ("right", ["cycles", "event"], lambda v: [v, 1], lambda v: [v, 0]),
    ("right", ["life", "Status"], lambda v: [v, "F"], lambda v: [v, "S"]),
    ("right", ["hours", "censored"], lambda v: [v, "no"], lambda v: [v, "yes"]),
    ("right", ["hours"], lambda v: [v], lambda v: [f"{v}+"]),
    ("left", ["Zinc (mg/L)", "Censored"], lambda v: [v, "FALSE"], lambda v: [v, "TRUE"]),
    ("left", ["Zinc", "remark"], lambda v: [v, ""], lambda v: [v, "<"]),
    ("left", ["Zinc", "MDL"], lambda v: [v, 0.25], lambda v: ["ND", v]),
    ("left", ["Result"], lambda v: [v], lambda v: [f"<{v}"]),
    (
        "left",
        ["Result_Measure", "Result_ResultDetectionCondition", "DetectionLimit_MeasureA"],
        lambda v: [v, "", ""],
        lambda v: ["", "Not Detected", v],
    ),
]


def random_file(generator):
    """The file, its options, and how often it holds each (series, time, lower, upper)."""
    side, names, exact, censored = generator.choice(MARKS)
    time_names, time_cells = TIMES[generator.choice(list(TIMES))]
    stations = generator.choice([[None], ["Elk", "Fox River", "B7"]])
    counted = generator.random() < 0.5
    header = [*["site"] * (len(stations) > 1), *time_names, *names, *["count"] * counted]
    rows, expected = [], Counter()
    for station in stations:
        for step in range(generator.randint(4, 9)):
            time = datetime(2001, 12, 29, 6) + timedelta(hours=17 * step)
            value, count = generator.randint(1, 4000) / 4, generator.randint(1, 5) if counted else 1
            is_bound = step == 1 or (step > 1 and generator.random() < 0.4)
            cells = (censored if is_bound else exact)(value)
            rows.append([*[station] * bool(station), *time_cells(time), *cells, *[count] * counted])
            ends = [None if is_bound and side == each else value for each in ("left", "right")]
            expected[station, time.isoformat() if time_names else None, *ends] += count
    order = generator.sample(range(len(header)), len(header))
    table = [[row[place] for place in order] for row in [header, *rows]]
    options = {"count_column": "count"} if counted else {}
    format = generator.choices([",", ";", "\t", "json", "xlsx"], [5, 5, 5, 5, 1])[0]
    if format == "json":
        return (
            json.dumps([dict(zip(table[0], row, strict=True)) for row in table[1:]]),
            options,
            expected,
        )
    table = [["Made-up results"], []] * generator.randint(0, 1) + table
    if format == "xlsx":
        return workbook(format, {"a": table}), options, expected
    csv.writer(text := io.StringIO(), delimiter=format).writerows(table)
    return text.getvalue(), options, expected


def observations(listing):
    held = Counter()
    for row in (each for each in listing["rows"] if not each["censoring"]):
        held[row["series"], row["time"], row["value"], row["value"]] += row["count"]
    for row in listing["tables"].get("censored", []):
        held[row["series"], row["time"], row["lower"], row["upper"]] += row["count"]
    return held


def read(client, content, **options):
    response = upload(client, "series", content, **options)
    assert response.status_code == 200, (response.text, content)
    return response.json()


@pytest.mark.parametrize("files", [150, pytest.param(300, marks=pytest.mark.slow)])
def test_random_records_in_random_layouts(client, files):
    generator = random.Random(files)
    for _ in range(files):
        content, options, expected = random_file(generator)
        listing = read(client, content, **options)
        assert observations(listing) == expected, content
        assert set(codes(listing)) == {"censored_values"}, content
        again = read(client, json.dumps(listing))
        assert (again["rows"], observations(again)) == (listing["rows"], expected), content
        as_csv = upload(client, "series", content, "?format=csv", **options).text
        assert read(client, as_csv)["rows"] == listing["rows"], as_csv


def test_intervals_water_years_flags_and_the_unit_read_back(client):
    intervals = [{"lower": 2, "upper": 5, "count": 3, "year": 1884}, {"upper": 1e-7, "year": 1900}]
    body = {"values": [4, 7.5], "times": [1990, 1991], "flags": ["6", ""], "intervals": intervals}
    first = answer(client, "series", **body, unit="cfs")
    assert [(row["value"], row["censoring"], row["limit"]) for row in first["rows"]] == [
        (4, None, None),
        (7.5, None, None),
        (2, "interval", 5),
        (1e-7, "left", None),
    ]
    as_csv = client.post("/v1/series?format=csv", content=json.dumps(first)).text
    for content in (json.dumps(first), json.dumps(body | {"unit": "cfs"}), as_csv):
        again = read(client, content)
        assert (again["rows"], again["meta"]["unit"]) == (first["rows"], "cfs")
        assert again["tables"]["censored"] == first["tables"]["censored"]
    peaks = read(client, "peak_dt,peak_va,peak_cd\n1950-12-05,15,2\n1952-03-01,9,4\n1953,12,")
    assert [row["year"] for row in peaks["rows"]] == [1951, 1952, 1953]
    assert read(client, json.dumps(peaks))["rows"] == peaks["rows"]
    as_csv = upload(client, "series", json.dumps(peaks), "?format=csv").text
    assert read(client, as_csv)["rows"] == peaks["rows"]


def test_a_status_and_counts_reach_the_statistics(client):
    text = "time,event,qty\n10,1,2\n12,0,4\n20,1,1\n30,1,3"
    quantiles = upload(
        client, "quantiles", text, probabilities="0.45", method="inverted_cdf"
    ).json()
    # Kaplan-Meier: 0.8 survive 10, 0.6 survive 20, and none 30.
    assert (quantiles["rows"][0]["value"], quantiles["meta"]["sample_size"]) == (30, 10)


def test_series_column_may_repeat(client):
    listing = read(client, "a,b,q\n1,1,5\n1,2,6\n2,1,7", series_column=["a", "b"])
    assert [row["series"] for row in listing["rows"]] == ["1 1", "1 2", "2 1"]


def test_stations_in_different_units_read_back_from_csv(client):
    text = (
        "station,year,flow,unit\nAsh,1990,5,cfs\nAsh,1991,<2,cfs\nElk,1990,7,m3/s\nElk,1991,9,m3/s"
    )
    rows = read(client, text)["rows"]
    assert [row["unit"] for row in rows] == ["cfs", "cfs", "m3/s", "m3/s"]
    assert read(client, upload(client, "series", text, "?format=csv").text)["rows"] == rows
