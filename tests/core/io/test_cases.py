"""Made-up files in the layouts of real ones, each of a kind that is easily misread."""

import json
from pathlib import Path

import pytest

import fractile
from fractile.errors import InputError
from fractile.io.options import ReadLimits, ReadOptions
from fractile.io.reader import read_bytes
from tests.core.io.writing import bounds, codes, reading, refusal, times, values

CASES = Path(__file__).with_name("cases")
EXPECTED = json.loads((CASES / "expected.json").read_text())


def content(name):
    return (CASES / name).read_bytes()


def record(name, **options):
    return fractile.read(CASES / name, **options)


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["file"])
def test_a_case_is_read_whole(case):
    options = ReadOptions(**case["options"])
    file = read_bytes(content(case["file"]), options, ReadLimits(), only_lists=True)
    assert len(values(file)) == case["count"]
    assert sum(values(file)) == pytest.approx(case["sum"])
    assert len(file.records) == case.get("series_count", 1)
    assert len(bounds(file)) == case.get("censored_rows", 0)
    if "censored_side" in case:
        assert file.records[0].bounds.side == case["censored_side"]
    if "first_time" in case:
        assert (times(file)[0], times(file)[-1]) == (case["first_time"], case["last_time"])
    assert case.get("no_warning") not in codes(file)


@pytest.mark.parametrize(
    ("name", "options", "code", "cause"),
    [
        ("xml-called-html.xml", {}, "unsupported_file", "XML document of 'TimeSeries'"),
        ("java-xls.xls", {}, "malformed_file", "xls file"),
        ("packed-dia.dia", {}, "unsupported_file", "DIA"),
        ("clock-as-values.csv", {}, "no_values", "LAKE ELEVATION"),
        ("positive-mark.txt", {"column": ["WVHT"]}, "suspect_values", "99 (40 times)"),
        ("non-detect-as-zero.csv", {}, "no_detection_limit", "0.12"),
        ("late-entry.csv", {}, "ambiguous_entry", "'entry'"),
        ("negative-life.csv", {}, "suspect_values", "-187 (1 time) is a negative life"),
    ],
)
def test_a_case_with_no_one_reading_is_refused_by_its_cause(name, options, code, cause):
    error = refusal(content(name), **options)
    assert error.code == code
    assert cause in error.message


def test_units_that_were_all_watched_from_new():
    assert record("late-entry.csv", entry_column="none").size == 70


@pytest.mark.parametrize(
    ("name", "column", "unit"),
    [
        ("unit-of-another.csv", "RR", None),
        ("unit-of-another.csv", "Tx", "°C"),
        ("short-units-row.txt", "rain", "mm"),
        ("stacked-header.dat", "WS_Max", "m/s"),
        ("trace-as-missing.csv", "RH", "0.1 mm"),
        ("netcdf.nc", "qobs", "m3 s-1"),
    ],
)
def test_a_column_has_its_own_unit(name, column, unit):
    assert record(name, column=column).unit == unit


@pytest.mark.parametrize(
    ("name", "probability", "expected"),
    [
        ("status-among-modes.csv", 0.5, 749.87),  # lifelines
        ("interval-status.csv", 0.1, 39.42),  # scipy
        ("dead-on-arrival.csv", 0.5, 787.51),  # lifelines, with a share of 1/30 at 0
    ],
)
def test_weibull_lives(name, probability, expected):
    options = {"distribution": "weibull", "method": "mle", "confidence": None}
    levels = fractile.return_levels(record(name), probabilities=[probability], **options)
    assert levels.value[0] == pytest.approx(expected, abs=0.005)


def test_one_end_of_the_intervals_may_be_named():
    named = reading(content("interval-status.csv"), column=["Hours Lower"])
    assert bounds(named) == bounds(reading(content("interval-status.csv")))


def test_an_unknown_word_beside_intervals_is_asked_about():
    whole = content("interval-status.csv")
    assert bounds(reading(whole.replace(b"Left", b"LEFT."))) == bounds(reading(whole))
    assert refusal(whole.replace(b"Left", b"early")).code == "ambiguous_status"


def test_a_bound_that_the_legend_gives_enters_a_quantile():
    assert fractile.quantiles(record("above-range-word.csv"), [0.6]).value[0] == pytest.approx(645)


def test_traces_are_no_gaps():
    assert fractile.annual_extremes(record("trace-word.csv")).value.tolist() == [34.1, 48.3]


def test_the_last_hour_of_a_day_is_its_end():
    assert times(reading(content("hour-24.xlsx")))[3] == "2001-03-01T23:59:59"
    hourly = times(reading(content("grid-hours.csv")))
    assert (hourly[0], hourly[23]) == ("2003-01-01T01:00:00", "2003-01-01T23:59:59")
    options = {"duration": "3h", "statistic": "sum", "min_coverage": 0.001}
    extremes = fractile.annual_extremes(record("midnight-as-zero.csv"), **options)
    assert extremes.value.tolist() == pytest.approx([47])


def test_a_list_of_wet_steps_is_asked_about():
    with pytest.raises(InputError, match="`absent`"):
        fractile.annual_extremes(record("wet-steps-only.csv"), duration="1h", statistic="sum")


def test_a_total_of_several_days_is_no_daily_depth():
    rain = record("multi-day-total.csv")
    daily = fractile.annual_extremes(rain)
    assert daily.value.tolist() == [37.7, 45.9]
    assert daily.record.bounds.upper.tolist() == [78, 78]
    assert fractile.annual_extremes(rain, duration="4d").value.tolist() == pytest.approx([78, 78])
    without = fractile.annual_extremes(rain, exclude_flags=["accumulated"])
    assert without.record.values.tolist() == [37.7, 45.9]
    largest = fractile.quantiles(rain, [0.9999], method="inverted_cdf", confidence=None)
    assert largest.value.tolist() == [45.9]
    assert fractile.plotting_positions(rain).value.max() == 45.9
