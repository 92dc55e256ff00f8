"""However a record was logged, it gives the figures of the plain record, or is refused."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from fractile import InputError, annual_extremes, daily_percentiles, flow_duration

SUMS = {"duration": "2d", "statistic": "sum"}


def rain(step="D", years=6, seed=0):
    """Showers that last a few steps, with a wet first and last step."""
    times = pd.date_range("2001", str(2001 + years), freq=step, inclusive="left")
    generator = np.random.default_rng(seed)
    is_wet = signal.lfilter([0.7], [1, -0.7], generator.normal(size=len(times))) > 0.7
    is_wet[[0, -1]] = True
    return pd.Series(is_wet * (0.1 + generator.exponential(5, len(times))).round(1), times)


def river(step="D", years=6, seed=0):
    times = pd.date_range("2001", str(2001 + years), freq=step, inclusive="left")
    noise = np.random.default_rng(seed).normal(size=len(times))
    return pd.Series(20 * np.exp(signal.lfilter([0.2], [1, -0.95], noise)), times)


def refusal(function, *values, **options):
    with pytest.raises(InputError) as caught:
        function(*values, **options)
    return caught.value


@pytest.mark.parametrize("step", ["D", "h", "15min"])
@pytest.mark.parametrize(
    ("function", "options"),
    [(annual_extremes, SUMS), (flow_duration, {}), (daily_percentiles, {"probabilities": [0.7]})],
)
def test_a_list_of_wet_steps(step, function, options):
    full = rain(step, years=3)
    problem = refusal(function, full[full > 0], **options)
    assert ("`absent`" in problem.message, problem.is_about_sample) == (True, True)
    expected = function(full, **options).value
    assert function(full[full > 0], absent="zero", **options).value == pytest.approx(expected)


def test_a_missing_value_and_a_long_stretch_are_not_zeros():
    full = rain()
    full["2002-03":"2002-08"] = np.nan
    listed = full[full != 0]
    assert 2002 not in annual_extremes(listed, absent="zero").year
    assert 2002 in annual_extremes(listed.dropna(), absent="zero").year
    assert 2002 not in annual_extremes(listed.dropna(), absent="zero", max_gap="90d").year


def test_the_tips_of_a_bucket_in_one_minute_add_up():
    times = ["2001-06-01T10:00"] * 3 + ["2001-06-01T10:01", "2001-06-01T10:30", "2001-06-02T10:30"]
    depth = annual_extremes([0.2] * 6, times=times, absent="zero", duration="1h", min_coverage=0)
    assert depth.value == pytest.approx([1.0])


@pytest.mark.parametrize("step", ["D", "h"])
def test_a_log_of_changes(step):
    full = (river(step) / 10).round()
    changes = full[(full.diff() != 0) | (full.index == full.index[-1])]
    assert "`absent`" in refusal(flow_duration, changes[:-1]).message
    assert flow_duration(changes, absent="unchanged").value == pytest.approx(
        flow_duration(full).value
    )
    summer = {"months": [7], "window_days": 7, "tail": "lower"}
    assert annual_extremes(changes, absent="unchanged", **summer).value == pytest.approx(
        annual_extremes(full, **summer).value
    )


def test_a_reading_stands_for_at_most_max_gap():
    log = {"times": ["2001-01-01", "2001-01-21"], "absent": "unchanged", "min_coverage": 0}
    assert annual_extremes([1, 2], **log, max_gap="5d").coverage == pytest.approx([6 / 365])


def test_gaps_that_follow_low_flows_are_refused_and_chance_ones_are_not():
    flows = river()
    is_kept = np.random.default_rng(1).random(len(flows)) < 0.4
    assert "low" in refusal(flow_duration, flows[is_kept | (flows > 20)]).message
    assert len(flow_duration(flows[is_kept | (flows > 20)], absent="missing").value)
    median = flow_duration(flows[is_kept], exceedance_probabilities=[0.5]).value
    assert median == pytest.approx([flows.median()], rel=0.05)


@pytest.mark.parametrize(("fast", "slow"), [("h", "6h"), ("h", "D"), ("D", "7D"), ("D", "MS")])
def test_a_slower_stretch_counts_for_its_time(fast, slow):
    """The flow is 0 from January to September, and 1 for the 92 days after."""
    parts = []
    for year in range(2001, 2005):
        dry = pd.date_range(f"{year}", f"{year}-10-01", freq=slow, inclusive="left")
        wet = pd.date_range(f"{year}-10-01", f"{year + 1}", freq=fast, inclusive="left")
        parts += [pd.Series(0.0, dry), pd.Series(1.0, wet)]
    assert flow_duration(pd.concat(parts)).zero_share == pytest.approx(273 / 365, abs=0.02)


@pytest.mark.parametrize("count", [96, 40])
def test_the_last_live_reading_stands_for_its_own_step(count):
    live = pd.Series(10.0, pd.date_range("2005-01-09", periods=count, freq="15min"))
    live.iloc[-1] = 106
    status = daily_percentiles(pd.concat([river()[:"2005-01-08"], live])).status
    assert status.value == pytest.approx([10 + 96 / count])


def test_monthly_means_have_a_flow_duration_curve():
    means = river().resample("MS").mean()
    curve = flow_duration(
        means.to_numpy(), times=means.index.strftime("%Y-%m"), exceedance_probabilities=[0.5]
    )
    assert curve.value == pytest.approx([means.median()])


def test_a_step_says_how_long_a_value_stands():
    flows = river()[::10]
    assert len(annual_extremes(flows).year) == 0
    assert annual_extremes(flows, step="10d").value == pytest.approx(
        flows.groupby(flows.index.year).max()
    )


@pytest.mark.parametrize(("step", "reset"), [("D", "Y"), ("D", "M"), ("h", "D"), ("h", None)])
def test_a_running_total(step, reset):
    depths = rain(step)
    depths.iloc[0] = 0
    if reset:
        # A reset that more rain follows at once cannot be seen.
        periods = depths.index.to_period(reset)
        depths[~periods.duplicated()] = 0
    totals = depths.groupby(periods).cumsum() if reset else 500 + depths.cumsum()
    assert "`cumulative`" in refusal(annual_extremes, totals, **SUMS).message
    assert annual_extremes(totals, cumulative=True, **SUMS).value == pytest.approx(
        annual_extremes(depths, **SUMS).value
    )
    assert annual_extremes(totals, cumulative=False).value.max() == totals.max()


def test_a_counter_that_wavers_or_has_a_gap_makes_no_storm():
    totals = pd.Series(500.0, pd.date_range("2001", "2001-12-31"))
    totals["2001-03":] += 7
    totals["2001-05-05"] -= 0.1
    totals["2001-07-10":] += 90
    totals = totals.drop(totals["2001-07-01":"2001-07-09"].index)
    assert annual_extremes(totals, cumulative=True).value.tolist() == [7]


def test_identical_rows_count_once_and_different_ones_are_refused():
    depths = rain()
    twice = pd.concat([depths, depths["2002":"2003"]])
    assert annual_extremes(twice, **SUMS).value == pytest.approx(
        annual_extremes(depths, **SUMS).value
    )
    revised = pd.concat([depths, depths["2002":"2003"] * 2])
    for function, options in [(annual_extremes, {}), (annual_extremes, SUMS), (flow_duration, {})]:
        assert refusal(function, revised, **options).code == "repeated_times"


def test_the_hour_that_a_local_clock_repeats_is_no_copy():
    hours = pd.date_range("2021", "2022", freq="h", inclusive="left", tz="Europe/Berlin")
    depths = pd.Series(0.0, hours.tz_localize(None))
    depths["2021-10-31 02:00"] = 9
    assert annual_extremes(depths, duration="1h", statistic="sum").value.tolist() == [18]


def test_a_storm_in_two_zones_is_summed_by_instant():
    hours = pd.date_range("2001", periods=8760, freq="h", tz="UTC")
    times = [*hours[:4000], *hours[4000:].tz_convert("Etc/GMT+7")]
    depths = np.zeros(8760)
    depths[3997:4003] = 20
    storm = annual_extremes(depths, times=times, duration="6h", statistic="sum")
    assert storm.value.tolist() == [120]


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"max_gap": "2d"}, "max_gap"),
        ({"absent": "dry"}, "absent"),
        ({"months": [9, 10, 11], "year_start_month": 10}, "year_start_month"),
    ],
)
def test_options_that_cannot_take_effect_are_refused(options, field):
    assert refusal(annual_extremes, rain(), **options).field == field


def test_a_selection_that_matches_nothing():
    flows = river().to_numpy()
    dated = {"times": river().index, "flags": np.where(flows > 60, "e", "")}

    def codes(**options):
        return [note.code for note in annual_extremes(flows, **dated, **options).notes]

    assert "idle_selection" in codes(exclude_flags=["estimated", "e"])
    assert "idle_selection" in codes(exclude_years=[1903, 2003])
    assert "idle_selection" not in codes(exclude_flags=["e", "P"], exclude_years=[2003])
    assert refusal(annual_extremes, river(), exclude_flags=["e"]).code == "no_flags"


def test_a_list_of_wet_days_is_refused_in_a_wet_climate_too():
    generator, days = np.random.default_rng(0), river().index
    depths = pd.Series(0.1 + generator.exponential(8, len(days)).round(1), days)
    assert "`absent`" in refusal(flow_duration, depths[generator.random(len(days)) < 0.8]).message
