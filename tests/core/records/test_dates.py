"""Years and days of long records, against Python's own calendar."""

import numpy as np
import pytest

from fractile.records.dates import day_of, year_of
from fractile.records.steps import coarse_step


def times_around_1970(unit):
    """With the first and the last second of every month."""
    months = np.arange("1950-01", "1990-01", dtype="M8[M]").astype("M8[s]")
    between = np.random.default_rng(0).integers(*months[[0, -1]].view(np.int64), 2000)
    return np.sort(np.concatenate([months, months - 1, between.view("M8[s]")])).astype(unit)


@pytest.mark.parametrize("unit", ["M8[s]", "M8[D]", "M8[M]"])
@pytest.mark.parametrize("start_month", [1, 4, 10])
@pytest.mark.parametrize("order", [1, -1])
def test_a_year_is_named_after_its_end(unit, start_month, order):
    times = times_around_1970(unit)[::order]
    expected = [each.year + (1 < start_month <= each.month) for each in times.tolist()]
    assert year_of(times, start_month).tolist() == expected


def test_a_time_before_1970_keeps_its_day():
    times = times_around_1970("M8[s]")
    assert day_of(times).tolist() == [each.date() for each in times.tolist()]


def test_a_monthly_record_may_have_values_on_both_sides_of_a_months_end():
    days = np.array(["2001-01-31", "2001-02-01", "2001-03-31", "2001-04-01"], "M8[D]")
    assert coarse_step(days) == "month"
    assert coarse_step(np.append(days, days[-1] + 1)) is None
