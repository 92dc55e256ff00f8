"""Every analysis of annual values reads their codes, years and history by the same rules."""

from datetime import date
from functools import partial

import numpy as np
import pytest
from scipy import signal, stats

import fractile
from fractile import InputError

PEAKS = np.random.default_rng(7).lognormal(8, 0.4, 30).round()
YEARS = np.arange(1991, 2021)
GUMBEL = {"distribution": "gumbel", "method": "mle"}


def backtest(values, times=None, flags=None, **options):
    others = {seed: np.random.default_rng(seed).permutation(PEAKS) for seed in range(4)}
    for name, tried, usual in (("times", times, YEARS), ("flags", flags, [""] * 30)):
        if tried is not None:
            options[name] = dict.fromkeys(others, usual) | {"tried": tried}
    settings = {"record_length": 10, "split": "chronological", "return_periods": [2]}
    estimators = [fractile.Estimator("l_moments")]
    return fractile.backtest(others | {"tried": values}, estimators, **settings, **options)


# Each with the column that is compared.
ANALYSES = {
    "return_levels": (partial(fractile.return_levels, **GUMBEL, confidence=None), "value"),
    "fit": (partial(fractile.fit, **GUMBEL), "value"),
    "fits": (partial(fractile.fits, distributions=["gumbel"], methods=["mle"]), "aic"),
    "exceedance": (partial(fractile.exceedance, at=[4000], **GUMBEL), "return_period"),
    "bulletin_17c": (fractile.bulletin_17c, "value"),
    "plotting_positions": (fractile.plotting_positions, "value"),
    "backtest": (backtest, "quantile_score"),
}
WITH_HISTORY = ["return_levels", "fit", "fits", "exceedance", "bulletin_17c"]
each_analysis = pytest.mark.parametrize("name", ANALYSES)
each_with_history = pytest.mark.parametrize("name", WITH_HISTORY)


def figures(name, values, **options):
    analyse, column = ANALYSES[name]
    return analyse(values, **options).columns()[column].tolist()


def same(name, values, **options):
    return pytest.approx(figures(name, values, **options), rel=1e-6)


def codes(name, values, **options):
    return [note.code for note in ANALYSES[name][0](values, **options).notes]


def refusal(name, values, **options):
    with pytest.raises(InputError) as caught:
        figures(name, values, **options)
    return caught.value


def flags_at(rows, code):
    flags = np.full(30, "", object)
    flags[rows] = code
    return flags


@each_analysis
@pytest.mark.parametrize("is_dated", [True, False])
@pytest.mark.parametrize("code", ["3", "2,O", "DAMFAILURE", "7", "failed"])
def test_a_peak_that_is_no_ordinary_flood_is_left_out(name, code, is_dated):
    kept, flags = np.arange(30) != 12, flags_at(12, code)
    peaks, times = np.where(kept, PEAKS, 90_000), YEARS if is_dated else None
    expected = same(name, PEAKS[kept], times=YEARS[kept] if is_dated else None)
    assert figures(name, peaks, times=times, flags=flags) == expected
    assert figures(name, peaks, times=times, flags=flags, exclude_flags=[code]) == expected
    notes = ANALYSES[name][0](peaks, times=times, flags=flags).notes
    assert [note for note in notes if "left out" in note.message]


def test_a_failed_value_is_left_out_of_daily_values():
    days = np.arange("2001", "2003", dtype="M8[D]")
    rain = np.random.default_rng(0).exponential(5, len(days))
    flags = np.where(rain == rain.max(), "failed", "")
    extremes = fractile.annual_extremes(rain, times=days, flags=flags)
    assert extremes.value.max() == np.sort(rain)[-2]
    assert fractile.plotting_positions(rain, flags=flags).value.max() == np.sort(rain)[-2]


@each_with_history
def test_codes_4_and_8_are_bounds(name):
    flags, sides = flags_at([3, 9], ["4", "8"]), flags_at([3, 9], ["left", "right"])
    assert figures(name, PEAKS, times=YEARS, flags=flags) == same(name, PEAKS, censoring=sides)


@each_with_history
def test_a_peak_with_code_7_is_used_under_a_threshold(name):
    history = {"thresholds": [(1900, 1990, 9000)]}
    peaks = [(1927, 12_000), (1950, 9500)]
    coded = {"times": [1927, *YEARS], "flags": ["7", *[""] * 30], "historic_peaks": peaks[1:]}
    expected = same(name, PEAKS, times=YEARS, historic_peaks=peaks, **history)
    assert figures(name, [12_000, *PEAKS], **coded, **history) == expected


@each_analysis
@pytest.mark.parametrize("grades", ["123", "ABC", ["good", "fair", "4"], "0007"], ids=str)
def test_grades_of_another_producer_are_no_peak_codes(name, grades):
    flags = np.resize(list(grades), 30)
    assert figures(name, PEAKS, times=YEARS, flags=flags) == same(name, PEAKS, times=YEARS)


def test_the_flags_of_annual_minima_are_no_peak_codes():
    minima = {"times": YEARS, "tail": "lower", "return_periods": [2, 10]}
    flagged = figures("return_levels", PEAKS, flags=flags_at(3, "7"), **minima)
    assert flagged == same("return_levels", PEAKS, **minima)


DAMMED = np.where(YEARS > 2007, PEAKS / 5, PEAKS)


@pytest.mark.parametrize("name", sorted(ANALYSES.keys() - {"bulletin_17c"}))
@pytest.mark.parametrize("code", ["5", "6", "C"])
def test_a_record_of_two_rivers_is_refused_until_one_is_chosen(name, code):
    record = {"times": YEARS, "flags": flags_at(YEARS > 2007, code)}
    problem = refusal(name, DAMMED, **record)
    assert (problem.code, "`exclude_flags`" in problem.message) == ("mixed_record", True)
    natural = same(name, DAMMED[:17], times=YEARS[:17])
    assert figures(name, DAMMED, **record, exclude_flags=[code]) == natural
    assert figures(name, DAMMED, **record, start_year=2008) == same(
        name, DAMMED, times=YEARS, start_year=2008
    )
    assert figures(name, DAMMED, **record, include_regulated=True) == same(
        name, DAMMED, times=YEARS
    )


@each_analysis
def test_code_5_is_harmless_where_the_peaks_are_alike(name):
    flags = flags_at(YEARS > 2005, "5")
    assert stats.mannwhitneyu(PEAKS[:15], PEAKS[15:]).pvalue > 0.01
    assert figures(name, PEAKS, times=YEARS, flags=flags) == same(name, PEAKS, times=YEARS)


@pytest.mark.parametrize(("last_natural", "used"), [(2016, slice(26)), (1993, slice(3, None))])
def test_a_part_that_is_too_short_is_left_out(last_natural, used):
    record = {"times": YEARS, "flags": flags_at(last_natural < YEARS, "6")}
    assert figures("return_levels", PEAKS, **record) == same("return_levels", PEAKS[used])
    assert "regulated_years" in codes("return_levels", PEAKS, **record)


def test_a_station_with_a_fault_of_its_own_fails_alone():
    flags = {"sound": [""] * 30, "mixed": flags_at(YEARS > 2007, "6"), "daily": [""] * 30}
    days = np.datetime64("2000-01-01") + np.arange(30)
    times = {"sound": YEARS, "mixed": YEARS, "daily": days}
    network = fractile.return_levels(dict.fromkeys(flags, PEAKS), times=times, flags=flags)
    assert list(network) == ["sound"]
    assert [each.code for each in network.refusals.values()] == ["mixed_record", "not_annual"]


def test_a_backtest_leaves_out_a_station_with_bounds_and_says_why():
    stations = {seed: np.random.default_rng(seed).permutation(PEAKS) for seed in range(6)}
    flags = dict.fromkeys(stations, [""] * 30) | {5: flags_at(4, "8")}
    tested = fractile.backtest(stations, flags=flags, record_length=10, return_periods=[2])
    assert set(tested.stations) == {5}
    assert "'5'. At '5': The record has 1 censored value" in tested.notes[0].message


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"split": "chronological", "splits": 3}, "splits"),
        ({"split": "chronological", "seed": 3}, "seed"),
        ({"estimators": [fractile.Estimator("mle", "hazen")]}, "estimators/0/positions"),
    ],
)
def test_a_backtest_refuses_an_option_that_has_no_effect(options, field):
    with pytest.raises(InputError) as caught:
        fractile.backtest(dict.fromkeys(range(5), PEAKS), record_length=10, **options)
    assert caught.value.field == field


@each_analysis
@pytest.mark.parametrize("copies", [[4, 20], list(range(30))], ids=["two", "all"])
def test_rows_that_were_pasted_twice_count_once(name, copies):
    peaks, years = np.append(PEAKS, PEAKS[copies]), np.append(YEARS, YEARS[copies])
    assert figures(name, peaks, times=years) == same(name, PEAKS, times=YEARS)
    if name != "bulletin_17c":
        assert figures(name, peaks, times=years, extract=True) == same(name, PEAKS, times=YEARS)


@pytest.mark.parametrize("name", ["return_levels", "bulletin_17c", "backtest"])
def test_different_values_for_one_year_are_refused(name):
    peaks, years = [*PEAKS, 9000], [*YEARS, 2000]
    assert refusal(name, peaks, times=years).code == "overlapping_years"
    settled = figures(name, peaks, times=years, exclude_years=[2000])
    assert settled == same(name, PEAKS, times=YEARS, exclude_years=[2000])


def test_different_values_for_one_year_have_no_return_periods():
    positions = fractile.plotting_positions([*PEAKS, 9000], times=[*YEARS, 2000])
    assert (len(positions.value), np.isnan(positions.return_period).all()) == (31, True)


# Every third peak is in the autumn before, so some calendar years have two and some none.
WATER_YEAR_DATES = [f"{year - 1}-11-20" if year % 3 == 0 else f"{year}-04-10" for year in YEARS]


@each_analysis
def test_two_peaks_in_a_calendar_year_are_normal_in_water_years(name):
    assert figures(name, PEAKS, times=WATER_YEAR_DATES) == same(name, PEAKS, times=YEARS)


@each_with_history
@pytest.mark.parametrize(
    "times", [WATER_YEAR_DATES, ["1990-12-01", *(f"{year}-03-01" for year in YEARS[1:])]]
)
def test_a_threshold_adds_no_year_to_a_record_of_every_water_year(name, times):
    base = [(1991, 2020, 500)]
    expected = same(name, PEAKS, times=YEARS, thresholds=base)
    assert figures(name, PEAKS, times=times, thresholds=base) == expected


@pytest.mark.parametrize("name", sorted(ANALYSES.keys() - {"backtest"}))
def test_a_season_of_annual_extremes_is_refused(name):
    assert "`months`" in refusal(name, PEAKS, times=WATER_YEAR_DATES, months=[3, 4]).message
    whole = figures(name, PEAKS, times=WATER_YEAR_DATES, months=[11, 4])
    assert whole == same(name, PEAKS)


@each_analysis
def test_the_last_day_of_each_year_is_its_label(name):
    labels, options = [f"{year}-12-31" for year in YEARS], {"exclude_years": [2012]}
    expected = same(name, PEAKS, times=YEARS, **options)
    assert figures(name, PEAKS, times=labels, year_start_month=10, **options) == expected


def persistent(n, correlation, seed=0):
    noise = np.random.default_rng(seed).normal(size=n)
    return np.exp(signal.lfilter([0.3], [1, -correlation], noise))


def seasonal(n):
    return persistent(n, 0.2) * np.exp(0.6 * np.sin(np.arange(n) * np.pi / 6))


@pytest.mark.parametrize(
    "values",
    [
        persistent(180, 0.9),
        persistent(365, 0.6),
        seasonal(120),
        seasonal(360),
        np.maximum(persistent(730, 0) - 1, 0),
    ],
    ids=len,
)
def test_days_and_months_with_no_times_show_themselves(values):
    for name in ("return_levels", "bulletin_17c"):
        assert refusal(name, values).field == "times"
    assert np.isnan(figures("exceedance", values)).all()
    assert np.isfinite(figures("return_levels", values, times=1500 + np.arange(len(values)))).all()


@pytest.mark.parametrize("n", [60, 150, 400])
def test_annual_values_with_no_times_may_be_sorted_or_have_a_trend(n):
    for seed in range(10):
        values = persistent(n, 0, seed)
        for each in (values, np.sort(values), values + np.arange(n) / 20):
            assert "not_annual" not in codes("fit", each)


def test_samples_are_not_advised_to_give_their_annual_extremes():
    quarters = np.arange("2001-01", "2008-07", 3, dtype="M8[M]")
    assert "`extract`" not in refusal("return_levels", PEAKS, times=quarters).message


@each_with_history
def test_a_lost_peak_is_not_below_the_base_of_its_gauge(name):
    kept, base = ~np.isin(YEARS, [1991, 2005]), [(1991, 2020, 500)]
    lost = figures(name, np.where(kept, PEAKS, np.nan), times=YEARS, thresholds=base)
    assert lost == same(name, PEAKS, times=YEARS, thresholds=base, exclude_years=[1991, 2005])


@each_with_history
def test_a_threshold_speaks_for_the_empty_years_that_it_was_given_for(name):
    history = {"thresholds": [(1961, 1990, 9000)]}
    padded = figures(name, [*[np.nan] * 30, *PEAKS], times=np.arange(1961, 2021), **history)
    assert padded == same(name, PEAKS, times=YEARS, **history)


@each_with_history
@pytest.mark.parametrize(
    ("history", "code"),
    [
        ({"thresholds": [(2021, date.today().year + 2, 9000)]}, "future_threshold"),
        (
            {"thresholds": [(1900, 1990, 400)], "historic_peaks": [(1927, 9000)]},
            "threshold_refuted",
        ),
        ({"thresholds": [(1900, 2020, 400)]}, "threshold_refuted"),
        ({"thresholds": [(1900, 1990, 3000)]}, "threshold_refuted"),
        ({"historic_peaks": [(1927, 9000)]}, "missing_threshold"),
        (
            {"thresholds": [(1950, 1990, 9000)], "historic_peaks": [(1927, 9e3)]},
            "missing_threshold",
        ),
    ],
)
def test_a_history_that_cannot_be_true_or_used_is_refused(name, history, code):
    problem = refusal(name, PEAKS, times=YEARS, **history)
    assert (problem.code, "`thresholds`" in problem.message) == (code, True)


@pytest.mark.parametrize("unrecorded", range(8, 30, 3))
def test_a_threshold_is_refuted_as_by_fishers_test(unrecorded):
    threshold = np.median(PEAKS) + 0.5
    history = {"times": YEARS, "thresholds": [(1991 - unrecorded, 1990, threshold)]}
    if stats.fisher_exact([[0, unrecorded], [15, 15]], "less").pvalue < 1e-4:
        assert refusal("fit", PEAKS, **history).code == "threshold_refuted"
    else:
        assert fractile.fit(PEAKS, **history).sample_size == 30 + unrecorded


def test_a_gauge_that_lists_only_floods_above_its_base_is_sound():
    for seed in range(20):
        peaks = np.random.default_rng(seed).lognormal(8, 0.4, 80)
        years, above = np.arange(1941, 2021), peaks > 3600
        fit = fractile.fit(peaks[above], times=years[above], thresholds=[(1941, 2020, 3600)])
        assert fit.sample_size == 80


def test_the_empty_years_of_such_a_gauge_may_be_sent_as_one_period():
    peaks = np.random.default_rng(0).lognormal(8, 0.4, 80)
    listed = peaks[peaks > 2200]
    fit = fractile.fit(listed, thresholds=[(1901, 1900 + 80 - len(listed), 2200)], **GUMBEL)
    expected = fractile.fit(listed, intervals=[(None, 2200, 80 - len(listed))], **GUMBEL)
    assert fit.parameters == pytest.approx(expected.parameters)
