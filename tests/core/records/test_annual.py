from collections import defaultdict
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fractile import annual_extremes
from fractile.errors import InputError


def record(first, last, base, spikes):
    days = np.arange(np.datetime64(first), np.datetime64(last) + 1)
    values = np.full(len(days), float(base))
    for day, value in spikes.items():
        values[days == np.datetime64(day)] = value
    return days, values


def by_year(extremes):
    return dict(zip(extremes.year.tolist(), extremes.value.tolist(), strict=True))


def test_blocks_are_calendar_years_and_not_365_days_from_the_first_value():
    spikes = {"2021-12-20": 90, "2022-01-01": 85, "2022-06-10": 20, "2023-04-02": 40}
    days, values = record("2021-01-01", "2023-12-31", 1, spikes)
    assert by_year(annual_extremes(values, times=days)) == {2021: 90, 2022: 85, 2023: 40}


@pytest.mark.parametrize("as_nan", [True, False])
def test_missing_and_partial_years_are_left_out_and_listed(as_nan):
    spikes = {"2017-05-01": 50, "2018-05-01": 64, "2020-05-01": 47}
    days, values = record("2017-01-01", "2021-01-10", 2, spikes)
    gap = days.astype("M8[Y]") == np.datetime64("2019")
    values[gap] = np.nan
    extremes = (
        annual_extremes(values, times=days)
        if as_nan
        else annual_extremes(values[~gap], times=days[~gap])
    )
    assert by_year(extremes) == {2017: 50, 2018: 64, 2020: 47}
    assert {each.year: each.reason for each in extremes.excluded} == {
        2019: "no data",
        2021: "10 of 365 days",
    }


def test_a_water_year_is_named_after_its_end():
    days, values = record("2019-10-01", "2021-09-30", 1, {"2020-09-30": 7, "2020-10-01": 9})
    extremes = annual_extremes(values, times=days, year_start_month=10, min_coverage=1)
    assert by_year(extremes) == {2020: 7, 2021: 9}
    assert extremes.time.astype(str).tolist() == ["2020-09-30", "2020-10-01"]


@given(st.integers(0, 2**32), st.integers(1, 12), st.sampled_from(["upper", "lower"]))
def test_against_a_plain_loop(seed, month, tail):
    generator = np.random.default_rng(seed)
    days = [date(1967, 5, 9) + timedelta(int(n)) for n in generator.permutation(1500)[:1400]]
    values = generator.normal(size=len(days))
    years = defaultdict(list)
    for day, value in zip(days, values, strict=True):
        years[day.year + (1 < month <= day.month)].append(value)

    def length(year):
        first = year - (month > 1)
        return (date(first + 1, month, 1) - date(first, month, 1)).days

    pick = max if tail == "upper" else min
    expected = {
        year: pick(year_values)
        for year, year_values in years.items()
        if len(year_values) / length(year) >= 0.9
    }
    extremes = annual_extremes(values, times=days, tail=tail, year_start_month=month)
    beyond = {year: pick(each) for year, each in years.items() if year not in expected}
    records = {
        year: each for year, each in beyond.items() if pick(each, *expected.values()) == each
    }
    assert (expected | records).items() <= by_year(extremes).items() <= (expected | beyond).items()
    assert {each.year for each in extremes.excluded} == years.keys() - by_year(extremes).keys()


def test_seven_day_low_flows_against_pandas():
    days = pd.date_range("2000-04-01", "2010-03-31")
    flows = pd.Series(np.random.default_rng(0).lognormal(size=len(days)), days)
    flows.iloc[::97] = np.nan
    years = flows.groupby(days.year + (days.month >= 4))
    expected = years.apply(lambda year_values: year_values.rolling(7).mean().min())
    extremes = annual_extremes(flows, times=days, tail="lower", year_start_month=4, window_days=7)
    assert by_year(extremes) == pytest.approx(expected.to_dict(), rel=1e-12)


def test_a_dry_week_has_a_mean_of_exactly_zero():
    days, values = record("2021-01-01", "2021-12-31", 0.1, {})
    values[200:207] = 0
    assert annual_extremes(values, times=days, tail="lower", window_days=7).value.tolist() == [0]


def test_hourly_values_cover_days_and_not_hours():
    hours = np.arange("2021-01-01", "2021-02-01", dtype="M8[h]")
    extremes = annual_extremes(np.ones(len(hours)), times=hours)
    assert extremes.excluded[0].reason == "31 of 365 days"


@pytest.mark.parametrize(
    ("times", "values", "options", "code"),
    [
        (["2020-01-01"], [1, 2], {}, "length_mismatch"),
        (["2020-02-30"], [1], {}, "invalid_time"),
        (["2020-01-01"], [np.inf], {}, "not_finite"),
        (["2020-01-01"], [np.nan], {}, "empty"),
        (["2020-01-01"], [1], {"year_start_month": 13}, "invalid_option"),
        ([f"2020-0{n}" for n in range(1, 7)], [1] * 6, {"window_days": 7}, "not_daily"),
    ],
)
def test_refusals(times, values, options, code):
    with pytest.raises(InputError) as caught:
        annual_extremes(values, times=times, **options)
    assert caught.value.code == code
