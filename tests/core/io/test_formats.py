"""GHCN, nested JSON and WaterML."""

import math

import pytest

from fractile.io.options import ReadLimits
from tests.core.io import layouts
from tests.core.io.writing import bounds, codes, reading, refusal, times, values


def test_ghcn_reads_precipitation_and_flags_what_failed_a_check():
    file = reading(layouts.GHCN)
    assert values(file) == [0, 9120, *[25] * 25]
    assert (times(file)[1], times(file)[-1]) == ("1999-02-03", "1999-02-28")
    assert file.records[0].flags[:2].tolist() == ["T", "failed,X"]
    assert codes(file) == ["column_chosen", "missing_values", "flagged_values"]
    assert (file.meta["station"], file.meta["unit"]) == ("ZZW00012345", "0.1 mm")


def test_another_element_of_ghcn():
    assert values(reading(layouts.GHCN, column=["tmin"])) == [-12, -105, 3]
    assert [each.name for each in reading(layouts.GHCN, column=["TMIN", "PRCP"]).records] == [
        "TMIN",
        "PRCP",
    ]
    assert refusal(layouts.GHCN, column=["*"]).choices == ["TMIN", "PRCP"]
    assert "Line 3" in str(refusal(layouts.GHCN + "\nthe end"))


@pytest.mark.parametrize(
    ("content", "format", "station", "unit"),
    [
        (layouts.NRFA_JSON, "nrfa_json", "99002", "m3/s"),
        (layouts.NVE_JSON, "nve_json", "999.1.0", "m³/s"),
        (layouts.WATERML_1, "waterml", "09999000", "ft3/s"),
        (layouts.WATERML_2, "waterml", "410999", "cumec"),
        (layouts.WATERML_2.encode("utf-16"), "waterml", "410999", "cumec"),
    ],
)
def test_one_nested_series(content, format, station, unit):
    file = reading(content)
    assert (values(file), codes(file)) == ([12.5, 9], ["missing_values"])
    assert [each[:10] for each in times(file)] == ["2020-06-01", "2020-06-03"]
    assert [file.meta[key] for key in ("format", "station", "unit")] == [format, station, unit]


def test_usgs_json_keeps_sites_and_parameters_apart():
    file = reading(layouts.USGS_JSON)
    assert {e.name: e.values.tolist() for e in file.records} == {
        "09999000": [12.5, 9],
        "09999500": [3, 4],
    }
    assert times(file)[0] == "2020-06-01T08:15:00"
    assert "provisional_values" in codes(file)
    one_site = layouts.USGS_JSON.replace("09999500", "09999000").replace("00060", "00065", 1)
    assert len(reading(one_site).records) == 2
    assert refusal({"value": {"timeSeries": []}}).code == "no_values"


def test_columns_inside_an_object():
    daily = {"time": ["2020-06-01", "2020-06-02", "2020-06-03"], "rain": [1, 0, 4.5]}
    assert values(reading({"latitude": 52, "units": {"rain": "mm"}, "daily": daily})) == [1, 0, 4.5]


def test_waterml_has_bounds_and_the_lines_of_the_file():
    file = reading(layouts.WATERML_1)
    assert bounds(file) == [(-math.inf, 0.5, 1)]
    assert file.skipped == [(9, "missing value")]


def test_xml_with_entities_is_refused_unread(tmp_path):
    (secret := tmp_path / "number").write_text("4711")
    for declaration in (f'<!ENTITY a SYSTEM "{secret.as_uri()}">', '<!ENTITY a "4711">'):
        text = f"<!DOCTYPE x [{declaration}]>" + layouts.WATERML_2.replace("12.5", "&a;")
        assert "DOCTYPE" in str(error := refusal(text))
        assert "4711" not in str(error)
    assert refusal(layouts.WATERML_2.replace("12.5", "&a;")).code == "malformed_file"


def test_xml_is_bounded_in_depth_and_size():
    assert "nested" in str(refusal(layouts.WATERML_2.replace("12.5", "<a>" * 100_000)))
    wide = layouts.WATERML_2.replace("12.5", "<a/>" * 200_000)
    assert refusal(wide, ReadLimits(max_values=10)).code == "too_many_values"
    assert refusal(layouts.WATERML_1[:-40]).code == "malformed_file"
