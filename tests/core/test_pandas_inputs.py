"""What a pandas object says beside its numbers is used or refused."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from fractile import InputError, as_record, quantiles

LIVES = [120, 340, 560, 800, 950, 1000, 1000]
FAILED = np.array([1, 1, 0, 1, 1, 0, 0])
# The survival falls to 6/7, 5/7, 15/28 and then 5/14, at 950.
MEDIAN = 950


def median(values, **arguments):
    answer = quantiles(values, [0.5], confidence=None, **arguments)
    if isinstance(answer, dict):
        return {name: each.value[0] for name, each in answer.items()}
    return answer.value[0]


def refusal(values, **arguments):
    with pytest.raises(InputError) as caught:
        median(values, **arguments)
    return caught.value


@pytest.mark.parametrize("name", ["time", "value", "hours"])
@pytest.mark.parametrize(
    "status", [{"event": FAILED}, {"Failed": FAILED == 1}, {"is_suspended": 1 - FAILED}]
)
def test_a_status_whose_name_says_what_it_means_is_used(name, status):
    assert median(pd.DataFrame({name: LIVES} | status), method="inverted_cdf") == MEDIAN


@pytest.mark.parametrize("name", ["time", "value", "hours"])
@pytest.mark.parametrize(
    ("column", "field"),
    [
        ({"censored": FAILED == 0}, "censoring"),
        ({"status": FAILED + 1}, "censoring"),
        ({"pulled": 1 - FAILED}, "censoring"),
        ({"remark": np.where(FAILED, "", "<")}, "censoring"),
        ({"count": [1, 2, 1, 5, 1, 1, 9]}, "values"),
        ({"lod": [120] * 7}, "censoring"),
    ],
)
def test_another_column_that_bears_on_the_values_is_refused(name, column, field):
    assert refusal(pd.DataFrame({name: LIVES} | column)).field == field


def test_a_frame_of_intervals_is_not_two_stations():
    assert refusal(pd.DataFrame({"lower": [1, 4, 2], "upper": [3, 4, 9]})).field == "intervals"


def test_groups_that_differ_are_refused_and_other_columns_are_named():
    frame = pd.DataFrame({"kind": ["a", "b"] * 6, "value": np.arange(12) + np.tile([0, 99.5], 6)})
    assert refusal(frame).code == "ambiguous_groups"
    answer = quantiles(frame.assign(value=np.arange(12)), [0.5], confidence=None)
    assert [note.code for note in answer.notes] == ["unused_columns"]


@pytest.mark.parametrize("names", [["station", "year"], [None, None], ["material", "specimen"]])
def test_a_level_of_an_index_names_the_stations(names):
    parts = {"A": pd.Series([3, 1, 2], [2001, 2002, 2003]), "B": pd.Series([30, 10], [2001, 2002])}
    stacked = pd.concat(parts, names=names)
    for each in (stacked, stacked.swaplevel(), stacked.to_frame("flow")):
        assert median(each) == {"A": 2, "B": 20}
    assert median(stacked, flags=["x", "", "", "x", ""], exclude_flags=["x"]) == {"A": 1.5, "B": 10}
    with pytest.raises(InputError, match="several stations"):
        as_record(stacked)


def test_parts_of_a_date_and_one_value_a_station_are_one_sample():
    months = pd.MultiIndex.from_product([[2001, 2002], [1, 2]], names=["year", "month"])
    assert median(pd.Series([1, 2, 4, 8], months), start_year=2002) == 6
    assert median(pd.Series([1, 2, 4], pd.Index(["a", "b", "c"], name="station"))) == 2


DAYS = [timedelta(days=10), timedelta(days=20, hours=12), timedelta(days=30)]


@pytest.mark.parametrize(
    "durations",
    [
        DAYS,
        np.array(DAYS, "m8[h]"),
        list(np.array(DAYS, "m8[s]")),
        pd.to_timedelta(DAYS),
        pd.Series([*DAYS, None]),
        pd.Series([*pd.to_timedelta(DAYS), pd.NaT], dtype=object),
        pd.DataFrame({"life": DAYS}),
    ],
    ids=lambda each: type(each).__name__,
)
def test_durations_are_taken_in_days(durations):
    assert median(durations) == 20.5


def test_durations_take_the_unit_that_is_given_and_times_are_no_values():
    assert as_record(DAYS).unit == "days"
    assert as_record(DAYS, unit="hours").values.tolist() == [240, 492, 720]
    assert refusal(pd.Series(pd.date_range("2001", periods=3))).code == "not_numbers"


def test_labels_are_matched_to_the_values_by_their_index():
    frame = pd.DataFrame({"x": [5.0, 1, 3], "t": [2001, 2002, 2003], "f": ["a", "b", "c"]})
    sides = pd.Series(["left", None, None])
    record = as_record(frame.x.sort_values(), times=frame.t, flags=frame.f, censoring=sides)
    assert (record.years.tolist(), record.flags.tolist()) == ([2002, 2003], ["b", "c"])
    assert record.bounds.upper.tolist() == [5]
    assert as_record(frame.x[1:], times=frame.t).years.tolist() == [2002, 2003]
    assert refusal(frame.x, times=frame.t.set_axis([1, 2, 3])).field == "times"
    assert refusal([5, 1, 3], times=frame.t, flags=frame.f[::-1]).code == "misaligned_labels"


@pytest.mark.parametrize("kind", [list, pd.Series, lambda each: pd.DataFrame({"q": each})])
def test_a_doubtful_mark_is_asked_about(kind):
    sample = kind([*LIVES, 9999])
    assert refusal(sample).choices == ["9999"]
    assert (median(sample, missing=9999), median(sample, keep_sentinels=True)) == (800, 875)


@pytest.mark.parametrize("kind", [dict, pd.DataFrame])
def test_a_station_with_a_doubtful_mark_fails_alone(kind):
    answer = quantiles(kind({"a": [*LIVES, -999], "b": [*LIVES, 9999]}), [0.5], confidence=None)
    assert (answer["a"].value[0], answer.refusals["b"].code) == (800, "suspect_values")
