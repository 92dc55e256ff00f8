"""No great extreme is lost to a gap, a bound or the year's end, and none counts twice."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fractile import InputError, annual_extremes, as_record, duration_frequency, return_levels
from fractile.records.coverage import worth_keeping
from tests.core.records.test_sampling import rain, river


def by_year(extremes):
    return dict(zip(extremes.year.tolist(), extremes.value.tolist(), strict=True))


def codes(answer):
    return [note.code for note in answer.notes]


def ranked_years(sign):
    """Twenty years of 0, whose extremes on 1 March are the cubes of 1 to 20."""
    flows = pd.Series(0.0, pd.date_range("2001", "2020-12-31"))
    flows[(flows.index.month == 3) & (flows.index.day == 1)] = sign * np.arange(1, 21) ** 3
    return flows


@pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
@pytest.mark.parametrize(
    ("year", "gap", "is_kept"),
    [
        (2020, "08-01", True),
        (2019, "08-01", True),
        (2015, "08-01", False),
        (2015, "03-02", True),
        (2005, "03-02", False),
    ],
)
def test_an_incomplete_year_counts_if_its_extreme_is_great(tail, sign, year, gap, is_kept):
    flows = ranked_years(sign).drop(pd.date_range(f"{year}-{gap}", periods=60))
    extremes = annual_extremes(flows, tail=tail)
    assert by_year(extremes).get(year) == (sign * (year - 2000) ** 3 if is_kept else None)
    assert ("incomplete_years_kept" in codes(extremes)) == is_kept


@pytest.mark.parametrize("cause", ["chance", "floods"])
def test_keeping_great_floods_leaves_the_level_all_but_unbiased(cause):
    """The largest flow in a share c of a year is Gumbel + log c. Levels are by moments."""
    generator, levels = np.random.default_rng(0), []
    for _ in range(2000):
        floods = generator.gumbel(size=30)
        broken = (floods > stats.gumbel_r.isf(0.05)) & (cause == "floods")
        incomplete = np.arange(30) < 15 if cause == "chance" else broken
        coverage = np.where(incomplete, 0.8, 1.0)
        flows = 100 + 30 * (floods + np.log(coverage) * ~broken)
        kept = flows[~incomplete | worth_keeping(flows, coverage, ~incomplete, broken)]
        levels.append(kept.mean() + 3.137 * kept.std(ddof=1))
    assert np.mean(levels) == pytest.approx(stats.gumbel_r.isf(0.01, 100, 30), rel=0.03)


@pytest.mark.parametrize(("storm", "year"), [((90, 80), 2002), ((40, 130), 2003)])
def test_a_storm_over_new_year_counts_once(storm, year):
    depths = rain()
    depths["2002-12-30":"2003-01-02"] = [0, *storm, 0]
    extremes = by_year(annual_extremes(depths, duration="2d", statistic="sum"))
    assert extremes[year] == 170
    other = 2002 + 2003 - year
    without = depths.drop(depths["2002-12-31":"2003-01-01"].index)
    assert extremes[other] == pytest.approx(without[str(other)].rolling(2).sum().max())


def test_a_years_total_stays_within_the_year():
    depths = rain(years=3)
    totals = annual_extremes(depths, duration="365d", statistic="sum")
    assert totals.value == pytest.approx(depths.groupby(depths.index.year).sum())


def test_a_winter_is_not_split():
    flows = river()
    winters = [flows[f"{year - 1}-12" : f"{year}-02"].max() for year in range(2002, 2007)]
    extremes = by_year(annual_extremes(flows, months=[1, 2, 12]))
    assert [extremes[year] for year in range(2002, 2007)] == winters


@pytest.mark.parametrize(
    ("make", "unit", "statistic"),
    [
        (rain, "mm", "sum"),
        (rain, "inches", "sum"),
        (rain, "0.1 mm", "sum"),
        (rain, "kg/m2", "sum"),
        (rain, "mm/h", "mean"),
        (rain, "mm d-1", "mean"),
        (river, "m³/s", "mean"),
        (river, "cfs", "mean"),
        (river, "°C", "mean"),
        (river, "ft", "mean"),
    ],
)
def test_the_unit_chooses_the_statistic(make, unit, statistic):
    series = make()
    record = as_record(series, unit=unit)
    assert annual_extremes(record, duration="3d").value.max() == pytest.approx(
        series.rolling(3).agg(statistic).max()
    )
    assert duration_frequency(record, ["3d"], confidence=None).statistic == statistic


@pytest.mark.parametrize(
    ("function", "make", "unit", "options"),
    [
        (annual_extremes, river, "mm", {"duration": "3d"}),
        (annual_extremes, rain, None, {"duration": "3d"}),
        (duration_frequency, river, None, {"durations": ["3d"]}),
    ],
)
def test_readings_that_contradict_the_statistic_are_refused(function, make, unit, options):
    record = as_record(make(), unit=unit)
    with pytest.raises(InputError, match="`statistic`"):
        function(record, **options)
    assert function(record, **options, statistic="mean").statistic == "mean"


def censored(flows, low, high):
    sides = np.where(flows < low, "left", np.where(flows > high, "right", ""))
    return as_record(flows.clip(low, high), censoring=sides)


def test_a_flood_over_the_gauge_is_a_lower_bound_and_non_detects_do_not_matter():
    flows = river(years=20)
    maxima = flows.groupby(flows.index.year).max()
    top = maxima.quantile(0.85)
    extremes = annual_extremes(censored(flows, 12, top))
    assert extremes.value.tolist() == maxima.clip(upper=top).tolist()
    assert extremes.censoring.tolist() == ["right" if each > top else None for each in maxima]

    shape = {"distribution": "gumbel", "return_periods": [50], "confidence": None}
    level = return_levels(censored(flows, 12, top), extract=True, **shape).value
    sample = stats.CensoredData.right_censored(maxima.clip(upper=top), maxima > top)
    assert level == pytest.approx([stats.gumbel_r.isf(0.02, *stats.gumbel_r.fit(sample))], rel=1e-3)


def test_a_low_flow_with_non_detects_lies_within_its_bounds():
    flows = river(years=20)
    true = annual_extremes(flows, tail="lower", window_days=7).value
    lows = annual_extremes(censored(flows, 6, np.inf), tail="lower", window_days=7)
    is_open = lows.censoring == "left"
    assert 0 < is_open.sum() < 20
    assert lows.value[~is_open] == pytest.approx(true[~is_open])
    assert (lows.record.bounds.lower <= true[is_open]).all()
    assert (true[is_open] <= lows.value[is_open]).all()


@pytest.mark.parametrize(("tail", "factor"), [("upper", 10), ("lower", 0.1)])
@pytest.mark.parametrize("window_days", [1, 3])
def test_a_slipped_decimal_point_is_named(tail, factor, window_days):
    stages = river() ** 0.3
    assert codes(annual_extremes(stages, tail=tail, window_days=window_days)) == []
    stages["2003-08-15"] *= factor
    [note] = annual_extremes(stages, tail=tail, window_days=window_days).notes
    assert (note.code, "2003-08-15" in note.message) == ("lone_spike", True)


def test_rain_and_a_flashy_river_have_no_spikes():
    for seed in range(20):
        depths = rain(years=30, seed=seed)
        flows = 1 + (depths**1.7).ewm(alpha=0.7).mean()
        assert codes(annual_extremes(depths)) == codes(annual_extremes(flows)) == []


@pytest.mark.parametrize(
    ("make", "statistic", "tail"),
    [(rain, "sum", "upper"), (river, "mean", "upper"), (river, "mean", "lower")],
)
def test_levels_and_limits_agree_between_durations(make, statistic, tail):
    days, adjusted = np.array([[1], [2], [3]]), 0
    fit = {"distribution": "gev", "method": "l_moments", "simulations": 200}
    for seed in range(6):
        levels = duration_frequency(
            make(years=15, seed=seed), ["1d", "2d", "3d"], statistic=statistic, tail=tail, **fit
        )
        adjusted += "durations_adjusted" in codes(levels)
        assert not ((levels.lower > levels.value) | (levels.upper < levels.value)).any()
        for figures in (levels.value, levels.lower, levels.upper):
            means = figures.reshape(3, -1) / (days if statistic == "sum" else 1)
            assert not (np.diff(means * days, axis=0) < -1e-9 * means.size).any()
            assert not (np.diff(means, axis=0) * (1 if tail == "upper" else -1) > 1e-9).any()
    assert adjusted
