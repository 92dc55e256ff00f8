"""Each row says its unit and its confidence, and a series that fails is in every output."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pytest

import fractile
from fractile_service.limits import Limits
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.uploads import prepare_upload
from fractile_service.operations.work import prepare
from fractile_service.outputs import Output
from tests.service.calls import answer
from tests.service.operations.test_one_path import as_network

LEVELS = OPERATIONS["return-levels"]
PEAKS = [421, 242, 319, 300, 391, 609, 204, 345, 366, 475, 285, 265]
NETWORK = {"Ash": PEAKS, "Bow": [5] * 12, "Elk": [2 * each for each in PEAKS]}
BY_SERIES = [
    name for name, each in OPERATIONS.items() if "values" in each.example and name != "series"
]


def written(work, format, table=None, result=None):
    output = Output(work.operation, format, table).write(result or work.run(), lambda: work.request)
    return output if isinstance(output, bytes) else output.assemble([b""] * 99)


def csv_rows(work, table=None):
    return list(csv.DictReader(io.StringIO(written(work, "csv", table).decode())))


@pytest.mark.parametrize("name", BY_SERIES)
def test_every_series_has_a_row_and_one_that_failed_has_only_its_problem(name):
    operation = OPERATIONS[name]
    body = as_network(operation) | {"unit": "mm"}
    result = prepare(operation, body, Limits()).run()
    assert list(dict.fromkeys(row["series"] for row in result.rows)) == list(body["series"])
    cause = result.failures()["empty"]["code"]
    for table, rows in result.all_tables.items():
        if not rows or operation.row_models[table].is_open():
            continue
        [failed] = [row for row in rows if row["series"] == "empty"]
        assert failed == dict.fromkeys(rows[0]) | {"series": "empty", "problem": cause}
        sound = [row for row in rows if row["series"] == "sound"]
        assert all(row["problem"] is None for row in sound)
        assert all(row["unit"] == "mm" for row in sound if "value" in row)


@pytest.mark.parametrize(
    ("name", "fields", "expected"),
    [
        ("return-levels", {}, (0.95, "both")),
        ("return-levels", {"confidence": None}, (None, None)),
        ("quantiles", {"confidence": 0.8, "sides": "upper"}, (0.8, "upper")),
        ("bulletin-17c", {}, (0.9, "both")),
        ("plotting-positions", {"confidence": 0.99}, (0.99, "both")),
        ("exceedance", {"at": [500], "distribution": "gumbel", "confidence": 0.9}, (0.9, "both")),
    ],
)
def test_limits_come_with_their_confidence_and_bounds_of_observations_do_not(
    client, name, fields, expected
):
    reply = answer(client, name, values=PEAKS, **fields)
    assert {(row["confidence"], row["sides"]) for row in reply["rows"]} == {expected}
    assert list(reply["rows"][0])[-4:] == ["confidence", "sides", "unit", "problem"]
    assert not any("confidence" in row for row in reply["tables"].get("observations", ()))


def test_each_file_s_series_keeps_its_own_unit():
    files = [
        (f"{name}.csv", "\n".join([f"flow ({unit})", *map(str, PEAKS)]).encode())
        for name, unit in (("Ash", "cfs"), ("Elk", "m3/s"))
    ]
    work = prepare_upload(OPERATIONS["quantiles"], files, [("probabilities", "0.5")], Limits())
    assert [(row["series"], row["unit"]) for row in csv_rows(work)] == [
        ("Ash", "cfs"),
        ("Elk", "m3/s"),
    ]
    panels = json.loads(written(work, "vega-lite"))["vconcat"]
    assert "Unit: m3/s." in " ".join(panels[1]["title"]["subtitle"])
    assert b"<td>m3/s</td>" in written(work, "html")


def test_csv_has_the_codes_of_each_series_warnings():
    series = {"Ash": PEAKS, "Elk": [*PEAKS, None], "Bow": []}
    work = prepare(OPERATIONS["quantiles"], {"series": series, "probabilities": [0.5]}, Limits())
    ash, elk, bow = csv_rows(work)
    assert (ash["warnings"], elk["warnings"]) == ("", "missing_values")
    assert bow["warnings"] == bow["problem"] != ""


@pytest.mark.parametrize("is_from_earlier_release", [False, True])
def test_a_chart_and_a_report_name_the_series_that_failed(is_from_earlier_release):
    work = prepare(LEVELS, {"series": NETWORK, "simulations": 200}, Limits())
    result = work.run()
    reason = result.failures()["Bow"]["message"].removeprefix("Series 'Bow': ")
    if is_from_earlier_release:
        result = result.without_failures()
        for row in (row for rows in result.all_tables.values() for row in rows):
            del row["problem"], row["unit"]
    subtitle = " ".join(json.loads(written(work, "vega-lite", None, result))["title"]["subtitle"])
    assert f"2 of 3 series are drawn. No answer for Bow: {reason}" in subtitle
    report = written(work, "html", None, result).decode()
    assert ": 3 series</h1>" in report
    assert f"<b>Bow:</b> {reason[:20]}" in report


def test_a_chart_names_many_failures_by_their_kind():
    series = {"Ash": PEAKS} | {f"Dry {k}": [5] * 12 for k in range(103)}
    work = prepare(LEVELS, {"series": series, "simulations": 200}, Limits())
    subtitle = " ".join(json.loads(written(work, "vega-lite"))["title"]["subtitle"])
    assert "1 of 104 series are drawn. No answer (constant sample) for Dry 0, Dry 1," in subtitle
    assert "Dry 99 and 3 more" in subtitle
    assert b"<b>Dry 102:</b>" in written(work, "html")


def test_the_library_s_frame_keeps_a_station_that_failed():
    frame = fractile.return_levels(NETWORK, return_periods=[10], confidence=0.9).to_frame()
    frame = frame.set_index("series")
    assert frame["problem"].dropna().to_dict() == {"Bow": "constant_sample"}
    assert frame.loc["Bow"].drop("problem").isna().all()
    assert frame.loc["Elk", ["confidence", "sides"]].tolist() == [0.9, "both"]
    assert frame.loc["Elk", "value"] == pytest.approx(2 * frame.loc["Ash", "value"])


def test_a_refusal_leaves_the_frame_s_times_as_times():
    days = pd.date_range("2001", "2002-12-31")
    flows = pd.Series(np.random.default_rng(0).lognormal(size=len(days)), days)
    frame = fractile.annual_extremes({"Ash": flows, "Bow": flows[:0]}).to_frame()
    assert frame["time"].tolist() == [flows["2001"].idxmax(), flows["2002"].idxmax(), pd.NaT]
