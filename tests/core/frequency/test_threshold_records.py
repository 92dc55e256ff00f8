"""The events of awkward records, and their rate, against closed forms, scipy and simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from fractile import InputError, as_record, peaks_over_threshold
from tests.core.frequency import events

DAYS = pd.date_range("2001", "2020-12-31")
RAIN = pd.Series(events.rain(np.random.default_rng(0), len(DAYS)), DAYS)
PLAIN = {"distribution": "exponential", "period": "recurrence", "return_periods": [10]}
EXCESSES = stats.genpareto.rvs(0.1, scale=10, size=60, random_state=1)


def closed_form(peaks, threshold, years):
    return threshold + (np.mean(peaks) - threshold) * np.log(10 * len(peaks) / years)


def refusal(values, **options):
    with pytest.raises(InputError) as caught:
        peaks_over_threshold(values, **options)
    return caught.value


def codes(analysis):
    return [note.code for note in analysis.notes]


def dates(generator, count, years=20):
    days = generator.choice(365 * years, count, replace=False)
    return np.datetime64("1991-01-01") + np.sort(days)


@pytest.mark.parametrize(("first", "last"), [("06-01", "07-31"), ("01-10", "04-20")])
@pytest.mark.parametrize("is_listed", [False, True])
def test_a_seasonal_gauge_counts_a_season_as_a_year(first, last, is_listed):
    in_season = (DAYS.strftime("%m-%d") >= first) & (DAYS.strftime("%m-%d") <= last)
    rain = RAIN.where(in_season) if is_listed else RAIN[in_season]
    analysis = peaks_over_threshold(rain, threshold=8, separation="0d", **PLAIN)
    assert analysis.value[0] == pytest.approx(closed_form(rain[rain > 8], 8, 20))
    assert "seasonal_record" in codes(analysis)


def test_each_season_has_its_own_years_where_a_gauge_later_ran_all_year():
    is_winter = DAYS.month.isin([11, 12, 1, 2, 3])
    rain = RAIN[is_winter | (DAYS.year > 2010)]
    winter = np.count_nonzero(RAIN[is_winter] > 20)
    rate = winter / 20 + (np.count_nonzero(rain > 20) - winter) / 10
    analysis = peaks_over_threshold(rain, threshold=20, separation="0d")
    assert analysis.parameters["events_per_year"] == pytest.approx(rate)


def test_events_in_months_that_one_year_alone_observed_give_no_rate():
    rain = RAIN[DAYS.month.isin([6, 7, 8]) | (DAYS.year == 2010)]
    assert "`months`" in refusal(rain, threshold=15).message
    summer = peaks_over_threshold(rain, threshold=15, months=[6, 7, 8])
    assert summer.parameters["years"] == pytest.approx(20)


@pytest.mark.parametrize("settling", [{"years": 20}, {"absent": "zero"}])
@pytest.mark.parametrize("base", [0, 10])
def test_a_list_of_wet_days_needs_to_be_called_one(settling, base):
    wet, options = RAIN[base < RAIN], {"threshold": 25, "separation": "0d", **PLAIN}
    assert "`absent`" in refusal(wet, **options).message
    level = peaks_over_threshold(wet, **options, **settling).value[0]
    assert level == pytest.approx(closed_form(RAIN[RAIN > 25], 25, 20), rel=1e-3)


def test_a_list_of_the_days_in_flood_is_no_continuous_record():
    flow = events.daily(events.wandering_river(np.random.default_rng(0), 7305))
    assert "`absent`" in refusal(flow[flow > 3.5], threshold=3.5).message


@pytest.mark.parametrize("years", [2, 10, 60])
@pytest.mark.parametrize("kind", ["days", "years", "readings"])
def test_years_that_the_dates_contradict_are_refused(years, kind):
    times = dates(np.random.default_rng(0), 60)
    times = times.astype("M8[Y]").astype(int) + 1970 if kind == "years" else times
    record = RAIN if kind == "readings" else as_record(20 + EXCESSES, times=times)
    assert refusal(record, threshold=20, years=years).code == "conflicting_years"
    assert peaks_over_threshold(record, threshold=20, years=19).parameters["years"] == 19


@pytest.mark.parametrize(("sign", "tail"), [(1, "upper"), (-1, "lower")])
def test_a_threshold_under_the_base_of_a_list_is_refused_with_that_base(sign, tail):
    error = refusal(sign * (100 + EXCESSES), threshold=sign * 95, years=20, tail=tail)
    assert error.code == "threshold_below_base"
    assert float(error.message.split()[-1][:-1]) == pytest.approx(sign * 100, abs=0.5)


@pytest.mark.parametrize(
    "choice", [{"threshold": 3}, {"threshold": 3.9}, {"threshold": 3.5}, {"events_per_year": 30}]
)
@pytest.mark.parametrize("unit", [1, 0.254])
def test_rounded_values_give_the_level_of_their_parent(choice, unit):
    parent = stats.expon(scale=3)
    values = unit * np.random.default_rng(0).permutation(parent.ppf(np.arange(0.5, 2000) / 2000))
    choice = {name: unit * each if name == "threshold" else each for name, each in choice.items()}
    analysis = peaks_over_threshold(unit * (values / unit).round(), years=20, **choice, **PLAIN)
    assert analysis.parameters["threshold"] == pytest.approx(3.5 * unit)
    assert analysis.value[0] == pytest.approx(unit * parent.isf(1 / 1000), rel=0.01)


def test_values_too_coarse_to_show_a_tail_are_refused():
    values = np.random.default_rng(0).exponential(0.6, 400).round()
    assert refusal(values, years=20, events_per_year=3).code == "coarse_values"


def test_the_crests_of_one_flood_are_one_event():
    generator = np.random.default_rng(0)
    flow, sizes = generator.uniform(15, 25, 7305), 100 + generator.exponential(80, 40)
    starts = np.sort(generator.choice(np.arange(0, 7250, 45), 40, replace=False))
    for delay, share in ((0, 0.8), (4, 1), (8, 0.9)):
        flow[starts + delay] = share * sizes
    analysis = peaks_over_threshold(events.daily(flow), threshold=100, **PLAIN)
    assert analysis.separation == "5d"
    assert analysis.value[0] == pytest.approx(closed_form(sizes, 100, 20))


def test_a_wet_season_is_not_taken_for_a_cluster():
    generator = np.random.default_rng(0)
    network = {k: events.daily(events.rain(generator, 7305)) for k in range(40)}
    analyses = peaks_over_threshold(network, events_per_year=3, threshold_choices=[30])
    assert sum(each.separation == "1d" for each in analyses.values()) >= 37


@pytest.mark.slow
@pytest.mark.parametrize("make", [events.rain, events.wandering_river, events.crested_river])
def test_limits_cover_with_the_separation_that_is_chosen(make):
    assert (events.daily_coverage(make, 400) >= 0.9).all()


def test_bounds_under_the_threshold_are_observed_days():
    censoring = np.where(RAIN < 8, "left", None)
    censored = peaks_over_threshold(RAIN.clip(lower=8), censoring=censoring, threshold=25)
    assert censored.value == pytest.approx(peaks_over_threshold(RAIN, threshold=25).value)
    assert refusal(RAIN.clip(lower=8), censoring=censoring, threshold=5).code == "censored_values"


@pytest.mark.parametrize("is_dated", [False, True])
def test_floods_that_topped_the_gauge_enter_the_likelihood(is_dated):
    is_open, seen = EXCESSES > 25, np.minimum(EXCESSES, 25)
    times = np.datetime64("2001-01-01") + 120 * np.arange(60) if is_dated else None
    record = as_record(seen, times=times, censoring=np.where(is_open, "right", None))
    options = {"years": 20, "threshold": 0, "period": "recurrence", "return_periods": [20]}
    analysis = peaks_over_threshold(record, method="mle", threshold_choices=[0], **options)

    def loss(scale, shape):
        fit = stats.genpareto(shape, 0, scale)
        return -np.where(is_open, fit.logsf(seen), fit.logpdf(seen)).sum()

    def least(function, start):
        return optimize.minimize(function, start, method="Nelder-Mead", tol=1e-9)

    def at_level(x, level):
        scale = level * x[0] / np.expm1(x[0] * np.log(20 * x[1]))
        return loss(scale, x[0]) - 60 * np.log(x[1] / 3) + 20 * (x[1] - 3)

    best = least(lambda x: loss(*x), [10, 0.1])
    fitted = [analysis.parameters["scale"], analysis.parameters["shape"]]
    assert fitted == pytest.approx(best.x, rel=1e-4)
    deviance = 2 * (least(lambda x: at_level(x, analysis.upper[0]), [0.3, 3]).fun - best.fun)
    assert deviance == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-4)
    profile = least(lambda x: loss(x[0], best.x[1] + 1e-2), [10]).fun - best.fun
    assert analysis.threshold_choice.shape_se[0] == pytest.approx(1e-2 / (2 * profile) ** 0.5, 0.02)
    assert analysis.peaks.censoring.count("right") == is_open.sum() > 0
    assert "`method`" in refusal(record, method="l_moments", **options).message

    scale, shape = np.ogrid[2:25:150j, -0.6:1.2:120j]
    fits = stats.genpareto(shape, 0, scale)
    logs = sum(map(fits.logpdf, seen[~is_open])) + is_open.sum() * fits.logsf(25)
    weight = special.softmax(logs + stats.norm.logpdf(shape, 0.07, 0.25) - np.log(scale))
    design = peaks_over_threshold(record, **options).value[0]
    assert 61 / 20 * (weight * fits.sf(design)).sum() == pytest.approx(1 / 20, rel=3e-3)


def test_a_low_flow_that_would_be_negative_is_fitted_to_end_at_zero():
    flows = 10 * (np.arange(0.5, 60) / 60) ** (1 / 3)
    flows = np.random.default_rng(0).permutation(np.append(flows[2:], [0.4, 1.5]))
    options = {"years": 20, "threshold": 10, "tail": "lower", "return_periods": [10, 100, 1e4]}
    assert peaks_over_threshold(as_record(flows, unit="°C"), **options).value[-1] < 0
    analysis = peaks_over_threshold(as_record(flows, unit="m3/s"), **options)
    # A generalized Pareto that ends at 0 is a power law, whose exponent has a closed form.
    shares = -np.log1p(-1 / analysis.return_period) / 3
    assert analysis.value == pytest.approx(10 * shares ** np.log(10 / flows).mean())
    assert ((analysis.lower > 0) & (analysis.lower <= analysis.value)).all()
    straight = peaks_over_threshold(flows, distribution="exponential", **options)
    assert np.isnan(straight.value[-1])
    assert "no_level" in codes(straight)


def test_a_stream_that_runs_dry_has_a_low_flow_of_zero():
    flows = np.maximum(10 - 0.5 * EXCESSES, 0)
    options = {"years": 20, "threshold": 10, "tail": "lower", "return_periods": [2, 20]}
    analysis = peaks_over_threshold(flows, **options)
    assert np.count_nonzero(flows == 0) > 4
    assert (analysis.value[0] > 0, analysis.value[1], analysis.lower[1]) == (True, 0, 0)


def test_l_moments_give_a_fit_that_holds_the_largest_peak():
    excesses = np.random.default_rng(0).permutation(np.append(np.linspace(0.1, 10, 59), 14))
    mean, spread = stats.lmoment(excesses, order=[1, 2])
    assert mean * (mean / spread - 1) / (mean / spread - 2) < 14
    analysis = peaks_over_threshold(excesses, years=20, threshold=0, method="l_moments")
    fit = stats.genpareto(analysis.parameters["shape"], 0, analysis.parameters["scale"])
    assert (fit.mean(), fit.sf(14) > 0) == (pytest.approx(mean), True)
    assert ((analysis.lower <= analysis.value) & (analysis.value <= analysis.upper)).all()


def test_a_level_that_the_years_contradict_is_null():
    """Every exceedance of a slow river counts as a flood, so few years reach the 2-year level."""
    flow = events.daily(events.wandering_river(np.random.default_rng(0), 40 * 365))
    analysis = peaks_over_threshold(flow, threshold=3, separation="0d", return_periods=[2])
    assert np.isnan(analysis.value[0])
    assert "`separation`" in analysis.notes[-1].message


def test_a_changing_rate_of_events_is_reported_and_a_steady_one_seldom():
    generator = np.random.default_rng(0)

    def is_reported(times):
        analysis = peaks_over_threshold(EXCESSES, times=times, years=20, threshold=0, **PLAIN)
        return any("rate of events rises" in note.message for note in analysis.notes)

    assert is_reported(np.append(dates(generator, 10, 10), dates(generator, 50, 10) + 3653))
    assert sum(is_reported(dates(generator, 60)) for _ in range(50)) <= 2


@pytest.mark.parametrize(
    "option",
    [
        {"separation": "1d"},
        {"absent": "zero"},
        {"step": "1h"},
        {"cumulative": True},
        {"events_per_year": 2},
        {"shape_prior": {"mean": 0, "sd": 0.1}, "method": "mle"},
        {"fixed_rate": True, "confidence": None},
        {"sides": "upper", "confidence": None},
    ],
)
def test_an_option_that_could_have_no_effect_is_refused(option):
    assert f"`{next(iter(option))}`" in refusal(EXCESSES, years=20, threshold=0, **option).message


def test_two_listed_peaks_of_one_day_are_one_event():
    times = np.datetime64("2001-01-01") + 120 * np.arange(60)
    twice = as_record(np.append(EXCESSES, EXCESSES[5] / 2), times=np.append(times, times[5]))
    analysis = peaks_over_threshold(twice, years=20, threshold=0)
    assert analysis.peaks.value.tolist() == EXCESSES.tolist()
