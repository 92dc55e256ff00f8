"""`daily_percentiles` judges the latest day as far as it was seen, and no day that is long past."""

import numpy as np
import pytest

import fractile
from tests.core.baselines.gauges import DAYS, flows


@pytest.mark.parametrize("is_history_hourly", [True, False])
@pytest.mark.parametrize("hours", [2, 6, 18])
def test_a_flood_since_midnight_is_seen_at_once(hours, is_history_hourly):
    days, values = DAYS[-4400:], flows(0)[-4400:]
    times = days.astype(str)
    if is_history_hourly:
        times, values = (
            (days[:, None] + np.arange(24, dtype="m8[h]")).astype("M8[m]").astype(str).ravel(),
            values.repeat(24),
        )
    today = [f"2025-01-01T{hour:02}:00" for hour in range(hours)]
    status = fractile.daily_percentiles(
        [*values, *[22 * values[-1]] * hours], times=[*times, *today]
    ).status
    assert (str(status.time[0]), status.class_[0]) == ("2025-01-01", "much_above_normal")
    assert status.value[0] == pytest.approx(22 * values[-1])
    assert status.coverage[0] == pytest.approx(hours / 24)


def test_one_spot_reading_after_daily_means_is_not_called_a_whole_day():
    status = fractile.daily_percentiles(
        [*flows(0), 500], times=[*DAYS.astype(str), "2025-01-01T08:15"]
    ).status
    assert (status.class_[0], status.coverage[0]) == ("much_above_normal", 0)


def test_a_station_far_behind_the_others_is_stale():
    ends = {"live": None, "a day late": -1, "dead": -400}
    series, times = ({name: e[:end] for name, end in ends.items()} for e in (flows(0), DAYS))
    results = fractile.daily_percentiles(series, times=times)
    assert [each.status.class_[0] == "stale" for each in results.values()] == [False, False, True]
    assert np.isnan(results["dead"].status.probability[0])
    assert "400 days behind" in results["dead"].notes[-1].message
    for options in ({"at": "2020-05-05"}, {"max_age": "365d"}):
        dead = fractile.daily_percentiles(series, times=times, **options)["dead"]
        assert (dead.status.class_[0] == "stale") == ("max_age" in options)


def test_one_mistyped_year_makes_no_other_station_stale():
    times = dict.fromkeys(range(6), DAYS) | {0: np.append(DAYS[:-1], np.datetime64("2042-12-31"))}
    results = fractile.daily_percentiles(dict.fromkeys(times, flows(0)), times=times)
    assert "stale" not in [e.status.class_[0] for e in results.values()]
