"""A baseline says of a new reading what the whole history would."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fractile
from fractile import Baseline, InputError
from tests.core.baselines.gauges import DAYS, flows

NOW = "2025-03-25T12:00Z"
PEAKS = 1.4 * pd.Series(flows(0), DAYS).resample("YE").max().to_numpy()


@pytest.fixture(scope="module")
def network():
    stations, attributes = {"Elk": flows(0), 7: flows(1)}, {"Elk": {"latitude": 45.5}}
    return fractile.baseline(stations, times=DAYS, peaks={"Elk": PEAKS}, attributes=attributes)


def row_of(network, series="Elk", time="2025-03-25", value=30, **options):
    rows = network.status(
        [{"series": series, "time": time, "value": value}], **{"now": NOW} | options
    ).rows
    return next(row for row in rows if row["problem"] != "no_reading")


@pytest.mark.parametrize(("half", "is_censored"), [(0, False), (7, False), (30, False), (2, True)])
@pytest.mark.parametrize("year", [2000, 2028])
def test_every_day_has_the_class_and_the_probability_of_daily_percentiles(year, half, is_censored):
    every = np.arange("1985", "2029", dtype="M8[D]")
    values, asked = flows(3, every), np.arange(str(year), str(year + 1), dtype="M8[D]")
    sides = np.where((values < 9) & is_censored & ~np.isin(every, asked), "left", None)
    options = {"times": every, "censoring": sides, "half_window_days": half, "end_year": 2024}
    whole = fractile.daily_percentiles(values, at=asked, **options).status
    stored = fractile.baseline({"Elk": values}, **options)
    rows = [
        row_of(stored, "Elk", day, value, now=day)
        for day, value in zip(asked, whole.value, strict=True)
    ]
    assert len(rows) == 366
    assert [row["class"] for row in rows] == whole.class_.tolist()
    assert [row["record"] for row in rows] == whole.record.tolist()
    np.testing.assert_array_equal(
        np.array([e["probability"] for e in rows], float), whole.probability
    )


def test_the_probability_and_the_median_are_those_of_the_dates_values(network):
    values = np.sort(flows(0)[np.char.endswith(DAYS.astype(str), "03-25")])
    row = row_of(network, value=values[-1])
    assert (row["probability"], row["median"]) == pytest.approx((40 / 41, np.median(values)))


@pytest.mark.parametrize("value", [150, 260, 420])
def test_a_return_period_is_that_of_exceedance_from_maxima_of_the_same_kind(network, value):
    for time, record in [
        ("2025-03-25", {"values": flows(0), "times": DAYS, "extract": True}),
        ("2025-03-25T11:00Z", {"values": PEAKS}),
    ]:
        row, whole = (
            row_of(network, time=time, value=value),
            fractile.exceedance(**record, at=[value], method="predictive", confidence=0.95),
        )
        for name in ("return_period", "return_period_lower", "return_period_upper"):
            [expected] = getattr(whole, name)
            assert row[name] == (pytest.approx(expected, rel=0.02) if expected < 1000 else None)


def test_an_instant_has_no_return_period_without_peaks(network):
    assert row_of(network, 7, "2025-03-25T11:00Z", 300)["return_period"] is None
    assert row_of(network, 7, "2025-03-25", 300)["return_period"] > 2
    assert "above the 1,000-year level" in row_of(network, value=1e5)["reason"]


def test_a_season_gives_no_return_period_to_a_day_outside_it():
    summer = fractile.baseline({"Elk": flows(0)}, times=DAYS, months=[6, 7, 8])
    assert row_of(summer, value=100)["return_period"] is None
    assert row_of(summer, time="2025-07-01", value=100, now="2025-07-01")["return_period"] > 1


def test_the_date_is_the_local_one_and_the_age_the_true_one(network):
    evening = row_of(network, time="2025-03-24T23:30-08:00", max_age="6h")
    assert evening["probability"] == row_of(network, time="2025-03-24")["probability"]
    old = row_of(network, time="2025-03-24T23:30+08:00", max_age="6h")
    assert (old["class"], old["probability"], old["value"]) == ("stale", None, 30)


@pytest.mark.parametrize(
    ("reading", "problem"),
    [
        ({"series": "Fir"}, "unknown_station"),
        ({"series": None}, "unknown_station"),
        ({"time": "25/03/2025"}, "invalid_time"),
        ({"time": 20250325}, "invalid_time"),
        ({"time": "2025-03-28"}, "future_time"),
        ({"value": None}, "missing_value"),
        ({"value": -999999}, "missing_value"),
        ({"value": 9999}, "missing_value"),
        ({"value": "Ice"}, "invalid_value"),
        ({"value": True}, "invalid_value"),
        ({"value": -3}, "negative_value"),
    ],
)
def test_a_bad_reading_has_its_own_row_and_hides_no_good_one(network, reading, problem):
    good = {"series": "Elk", "time": "2025-03-24", "value": "30"}
    elk, other, bad = network.status([good | {"time": "2025-03-25"} | reading, good], NOW).rows
    assert (elk["time"], elk["value"], elk["latitude"], elk["problem"]) == (
        "2025-03-24",
        30,
        45.5,
        None,
    )
    assert (other["series"], other["problem"], bad["problem"]) == ("7", "no_reading", problem)
    assert (bad["class"], bool(bad["reason"])) == (None, True)


def test_the_latest_reading_of_a_station_is_judged_in_any_order(network):
    frame = pd.DataFrame({"series": "Elk", "value": [1, 500, 2]})
    frame["time"] = pd.to_datetime(["2025-03-25 03:00", "2025-03-25 09:00", "2025-03-24 09:00"])
    assert network.status(frame, NOW).to_frame()["value"][0] == 500
    frame["time"] = frame["time"][0]
    assert network.status(frame, NOW).rows[0]["problem"] == "repeated_times"


def test_a_saved_baseline_gives_the_same_status(network):
    network.save(file := io.BytesIO())
    assert row_of(Baseline.load(file), value=300) == row_of(network, value=300)
    with pytest.raises(InputError, match="no whole"):
        Baseline.load(io.BytesIO(file.getvalue()[:-100]))


def test_a_baseline_in_its_first_format_still_opens():
    """The file has the values 1 to 12 on every day of the years 2001 to 2012."""
    row = row_of(Baseline.load(Path(__file__).with_name("format_1.zip")), value=11)
    assert (row["probability"], row["median"], row["name"]) == (11 / 13, 6.5, "Elk Creek")


@pytest.mark.parametrize(
    "attributes",
    [{"Fir": {}}, {"Elk": {"class": 1}}, {"Elk": {"latitude": 100}}, {"Elk": {"a": []}}],
)
def test_attributes_that_cannot_pass_through_are_refused(attributes):
    with pytest.raises(InputError) as raised:
        fractile.baseline({"Elk": flows(0)}, times=DAYS, attributes=attributes)
    assert raised.value.field == "attributes"
