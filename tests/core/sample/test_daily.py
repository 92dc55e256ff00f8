"""Daily percentiles and flow-duration curves, against numpy and a river with a known curve."""

import numpy as np
import pandas as pd
import pytest

from fractile import InputError, as_record, daily_percentiles, flow_duration
from tests.core.sample.rivers import EXCEEDANCES, coverage, river, true_flow

DAYS, VALUES = river(21, np.random.default_rng(1))
FLOWS = pd.Series(VALUES, pd.DatetimeIndex(DAYS))
P = [0.1, 0.25, 0.5, 0.75, 0.9]


def codes(answer):
    return [note.code for note in answer.notes]


def of_day(percentiles, month, day):
    return percentiles.value[(percentiles.month == month) & (percentiles.day == day)]


@pytest.mark.parametrize("method", ["weibull", "linear", "hazen", "inverted_cdf"])
def test_each_day_is_numpys(method):
    flows = FLOWS.drop(FLOWS["1930-02-10":"1930-09-01"].index)
    percentiles = daily_percentiles(flows, method=method)
    for (month, day), day_flows in flows.groupby([flows.index.month, flows.index.day]):
        if (month, day) != (2, 29):
            assert of_day(percentiles, month, day) == pytest.approx(
                np.quantile(day_flows, P, method=method)
            )
    assert (set(percentiles.years.tolist()), codes(percentiles)) == ({20, 21}, [])


def test_the_28th_stands_in_for_29_february():
    february = FLOWS[FLOWS.index.month == 2]
    last_days = february.groupby(february.index.year).last()
    expected = np.quantile(last_days, P, method="weibull")
    assert of_day(daily_percentiles(FLOWS), 2, 29) == pytest.approx(expected)


def test_a_window_runs_over_new_year():
    pooled = FLOWS[
        FLOWS.index.strftime("%m-%d").isin(["12-30", "12-31", "01-01", "01-02", "01-03"])
    ]
    percentiles = daily_percentiles(FLOWS, half_window_days=2)
    assert of_day(percentiles, 1, 1) == pytest.approx(np.quantile(pooled, P, method="weibull"))
    assert percentiles.years[0] == 21


@pytest.mark.parametrize(
    ("value", "probability", "name"),
    [
        (0.5, 1 / 21, "much_below_normal"),
        (2, 0.1, "below_normal"),
        (5, 0.25, "normal"),
        (15, 0.75, "normal"),
        (15.5, 0.775, "above_normal"),
        (18.5, 0.925, "much_above_normal"),
        (80, 20 / 21, "much_above_normal"),
    ],
)
def test_a_day_is_judged_against_the_other_years(value, probability, name):
    days = pd.date_range("2001", "2020-06-15")
    flows = pd.Series(days.year - 2000.0, days)
    flows["2020"] = value
    for options in ({}, {"end_year": 2019}, {"at": "2020-06-15"}):
        status = daily_percentiles(flows, **options).status.columns()
        assert (str(status["time"][0]), status["class"][0]) == ("2020-06-15", name)
        assert status["probability"][0] == pytest.approx(probability)


def test_a_dry_day_on_a_stream_that_is_usually_dry_is_normal():
    assert daily_percentiles(0 * FLOWS).status.columns()["class"].tolist() == ["normal"]


def test_too_few_years_and_a_date_with_no_value():
    percentiles = daily_percentiles(FLOWS[:"1925"], at=["1925-03-01", "1950-01-01"])
    assert np.isnan(of_day(percentiles, 5, 1)).tolist() == [True, False, False, False, True]
    assert (set(codes(percentiles)), percentiles.status.columns()["class"][1]) == (
        {"too_few_years", "no_status"},
        None,
    )


def test_readings_within_a_day_are_averaged():
    hourly = FLOWS[:"1930"].resample("6h").ffill()
    hourly *= np.tile([0.5, 1.5, 1.25, 0.75], len(hourly))[: len(hourly)]
    expected = daily_percentiles(FLOWS[:"1930-12-30"])
    assert daily_percentiles(hourly).value == pytest.approx(expected.value)


@pytest.mark.parametrize("function", [daily_percentiles, flow_duration])
def test_a_record_without_dates_is_refused(function):
    for times in (None, np.arange(1901, 2001)):
        with pytest.raises(InputError, match="date of each value"):
            function(VALUES[:100], times=times)


def test_monthly_values_have_no_daily_percentiles():
    with pytest.raises(InputError, match="needs daily values"):
        daily_percentiles(FLOWS.resample("MS").mean())


@pytest.mark.parametrize("method", ["weibull", "linear", "hazen", "inverted_cdf", "type2"])
def test_flow_duration_is_numpys(method):
    flows = (FLOWS - 0.3).clip(0)
    curve = flow_duration(flows, method=method)
    numpy_method = "averaged_inverted_cdf" if method == "type2" else method
    p = (1 - curve.exceedance_probability).round(6)
    assert curve.value == pytest.approx(np.quantile(flows, p, method=numpy_method))
    assert (curve.zero_share, codes(curve)) == (pytest.approx((flows == 0).mean()), [])
    assert ((curve.lower <= curve.value) & (curve.value <= curve.upper)).all()
    assert curve.lower[-1] == curve.value[-1] == 0


def test_a_year_of_frequent_readings_counts_as_one_year():
    flows = FLOWS[:"1928"] * np.where(FLOWS[:"1928"].index.year == 1928, 10, 1)
    mixed = pd.concat([flows[:"1927"], flows["1928"].resample("h").ffill()])
    curve = flow_duration(mixed)
    shares = [(flows > each).mean() for each in curve.value]
    assert shares == pytest.approx(curve.exceedance_probability, abs=1.5 / len(flows))


def test_a_short_or_seasonal_record_says_so():
    short = flow_duration(FLOWS[:"1922"])
    assert (codes(short), np.isnan(short.lower).all()) == (["no_limit"], True)
    summers = FLOWS[FLOWS.index.month.isin([6, 7, 8])]
    with pytest.raises(InputError, match="`months`"):
        flow_duration(summers)
    curve = flow_duration(summers, months=[6, 7, 8])
    assert curve.value == pytest.approx(flow_duration(FLOWS, months=[6, 7, 8]).value)
    assert codes(curve) == []


@pytest.mark.slow
def test_the_limits_allow_for_dependence():
    assert (coverage(years=10, records=2000) >= 0.9).all()


def test_months_that_are_seldom_observed_are_weighted():
    """With the same flows in every year, the whole years' curve is known."""
    flows = pd.Series(np.exp(np.cos(FLOWS.index.day_of_year / 58.13)), FLOWS.index)
    shut = flows[(flows.index.year < 1925) | ~flows.index.month.isin([11, 12, 1, 2, 3])]
    curve = flow_duration(shut)
    assert curve.value == pytest.approx(flow_duration(flows).value, rel=0.01)
    assert "months_weighted" in codes(curve)


def test_a_flow_beyond_the_record_is_null_unless_a_method_is_named():
    far = {"exceedance_probabilities": [1e-6, 1 - 1e-6]}
    curve = flow_duration(FLOWS, **far)
    assert np.isnan([*curve.value, curve.upper[0], curve.lower[1]]).all()
    assert FLOWS.quantile(0.99) < curve.lower[0] <= FLOWS.max()
    assert FLOWS.min() <= curve.upper[1] < FLOWS.quantile(0.01)
    assert flow_duration(FLOWS, **far, method="weibull").value.tolist() == [
        VALUES.max(),
        VALUES.min(),
    ]


def test_non_detects_leave_open_only_what_lies_under_their_limit():
    limit = FLOWS.quantile(0.2)
    record = as_record(FLOWS.clip(limit), censoring=np.where(limit > FLOWS, "left", ""))
    shares = {"exceedance_probabilities": [0.5, 0.95]}
    curve, true = flow_duration(record, **shares), flow_duration(FLOWS, **shares)
    assert (curve.value[0], curve.lower[0]) == pytest.approx((true.value[0], true.lower[0]))
    assert (np.isnan(curve.value[1]), curve.lower[1], curve.upper[1]) == (True, 0, limit)

    percentiles, true = daily_percentiles(record).value, daily_percentiles(FLOWS).value
    known = ~np.isnan(percentiles)
    assert percentiles[known] == pytest.approx(true[known], rel=0.01)
    assert (known[true > 2 * limit].all(), known[true < limit].any()) == (True, False)


def test_a_window_reaches_outside_the_months():
    july = daily_percentiles(FLOWS, half_window_days=10, months=[7])
    whole = daily_percentiles(FLOWS, half_window_days=10)
    assert july.value.tolist() == whole.value[whole.month == 7].tolist()


@pytest.mark.parametrize(("value", "record"), [(9000, "high"), (0, "low")])
def test_a_new_extreme_among_few_years_is_a_record_and_has_no_middling_class(value, record):
    flows = FLOWS[:"1928"].copy()
    flows.iloc[-1] = value
    status = daily_percentiles(flows).status
    assert (status.class_[0], status.record[0]) == (None, record)
    assert daily_percentiles(flows, half_window_days=3).status.class_[0].startswith("much_")


@pytest.mark.slow
def test_the_limits_hold_where_months_are_weighted():
    generator, truth = np.random.default_rng(0), np.array(list(map(true_flow, EXCEEDANCES)))
    missed = []
    for _ in range(600):
        days, flows = river(10, generator)
        is_open = (days < days[1096]) | ~pd.DatetimeIndex(days).month.isin([11, 12, 1, 2, 3])
        curve = flow_duration(
            flows[is_open], times=days[is_open], exceedance_probabilities=EXCEEDANCES
        )
        missed.append((curve.lower > truth) | (curve.upper < truth))
    assert (np.mean(missed, axis=0) <= 0.1).all()
