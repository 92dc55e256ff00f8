"""Bulletin 17C against PeakFQ 7.5.1, on twelve made-up records, and its parts against scipy."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

from fractile import InputError, bulletin_17c
from fractile.frequency.bulletin_17c import expected_moments, low_floods
from fractile.frequency.bulletin_17c.truncated import partial_moments

CASES = list(
    map(json.loads, Path(__file__).with_name("peakfq_7.5.1.jsonl").read_text().splitlines())
)
PEAKS = np.random.default_rng(3).lognormal(7, 0.5, 40).round()
YEARS = np.arange(1981, 2021)


def codes(answer):
    return [note.code for note in answer.notes]


@pytest.mark.parametrize("case", CASES, ids=range(1, 13))
def test_peakfq_is_met(case):
    analysis = bulletin_17c(**case["request"])
    for name, expected in case["parameters"].items():
        tolerance = 0 if "outlier" in name else 5e-4 if "skew" in name else 1e-4
        assert analysis.parameters[name] == pytest.approx(expected, abs=tolerance), name
    # Within the share of dry years, PeakFQ's figures are those of the fitted curve.
    peaks = np.array(case["request"]["values"])
    flows = analysis.probability >= np.mean(peaks == 0)
    assert not analysis.value[~flows].any()
    for name, expected in case["levels"].items():
        assert getattr(analysis, name)[flows] == pytest.approx(
            np.array(expected)[flows], rel=5e-4 if name == "value" else 0.01
        )


@pytest.mark.parametrize("skew", [-1.4, -0.3, 0.0, 0.008, 0.8])
@pytest.mark.parametrize("ends", [(-np.inf, -0.5), (-1, 0.7), (1.2, np.inf)])
def test_truncated_moments(skew, ends):
    parent = stats.pearson3(skew)
    low, high = np.clip(ends, *parent.ppf([1e-16, 1 - 1e-16]))
    expected = [integrate.quad(lambda z, j=j: z**j * parent.pdf(z), low, high)[0] for j in range(5)]
    assert partial_moments(*ends, np.float64(skew), 4) == pytest.approx(expected, abs=2e-6)


def test_a_complete_record_is_fitted_by_its_moments():
    analysis, logs = bulletin_17c(PEAKS, low_outliers="none", return_periods=[100]), np.log10(PEAKS)
    moments = logs.mean(), logs.std(ddof=1), stats.skew(logs, bias=False)
    assert [analysis.parameters[name] for name in ("mean", "sd", "skew")] == pytest.approx(moments)
    assert analysis.value[0] == pytest.approx(
        10 ** stats.pearson3.ppf(0.99, moments[2], *moments[:2])
    )
    assert np.sort(analysis.observations.probability) == pytest.approx(np.arange(1, 41) / 41)


@pytest.mark.slow
@pytest.mark.parametrize("rank", [1, 4])
def test_the_p_values_of_the_low_outlier_test_are_nearly_uniform(rank):
    samples = np.sort(np.random.default_rng(0).lognormal(size=(1500, 60)))
    p = np.array([low_floods.p_values(each)[rank - 1] for each in samples])
    assert np.mean(p < 0.1) == pytest.approx(0.1, abs=0.025)


@pytest.mark.parametrize("low_outliers", ["mgbt", "none"])
def test_zeros_are_always_low_outliers(low_outliers):
    even = stats.lognorm.ppf(np.arange(1, 41) / 41, 0.5, scale=1000)
    analysis = bulletin_17c([0, 0, *even], low_outliers=low_outliers)
    assert analysis.parameters["low_outlier_count"] == 2
    assert analysis.parameters["low_outlier_threshold"] == even[0]


def test_hirsch_stedinger_positions():
    history = {"thresholds": [(1921, 1980, 9000)], "historic_peaks": [(1930, 9500), (1950, 12000)]}
    seen = bulletin_17c(PEAKS, times=YEARS, **history).observations
    # Two floods in 100 years are above the threshold, and the forty gauged ones share the rest.
    assert seen.exceedance_probability[:2] == pytest.approx([0.02 * 2 / 3, 0.02 / 3])
    assert seen.exceedance_probability[2 + PEAKS.argmax()] == pytest.approx(0.02 + 0.98 / 41)
    assert seen.kind[:3].tolist() == ["historic", "historic", "gauged"]


def test_a_level_does_not_depend_on_the_others_asked():
    alone, among = (bulletin_17c(PEAKS, return_periods=each) for each in ([70], [3, 70, 5000]))
    assert [alone.lower[0], alone.upper[0]] == pytest.approx([among.lower[1], among.upper[1]])


def test_codes_as_flags_mean_what_they_do_in_a_file():
    flags = ["7", "6", "3", "4", "8", *[""] * 35]
    peaks, thresholds = [9000, *PEAKS[1:]], [(1960, 1981, 8000)]
    analysis = bulletin_17c(peaks, times=YEARS, flags=flags, thresholds=thresholds)
    expected = bulletin_17c(
        PEAKS[5:],
        times=YEARS[5:],
        intervals=[(0, PEAKS[3], 1, 1984), (PEAKS[4], None, 1, 1985)],
        historic_peaks=[(1981, 9000)],
        thresholds=thresholds,
    )
    assert analysis.value == pytest.approx(expected.value)
    assert "peaks_left_out" in codes(analysis)
    regulated = bulletin_17c(PEAKS, times=YEARS, flags=["6"] * 40, include_regulated=True)
    assert regulated.value == pytest.approx(bulletin_17c(PEAKS).value)


def test_a_year_left_out_is_not_taken_as_below_its_threshold():
    history = {"times": YEARS, "thresholds": [(1981, 2020, 10)], "flags": ["x", *[""] * 39]}
    for options in ({"exclude_years": [1981]}, {"exclude_flags": ["x"]}, {"start_year": 1982}):
        assert bulletin_17c(PEAKS, **history, **options).thresholds.start.tolist() == [1982]


@pytest.mark.parametrize(
    ("options", "code", "cause"),
    [
        ({"thresholds": [(1980, 1950, 9000)]}, "reversed_years", "1980, after"),
        ({"thresholds": [(1950, 1980, 9000, 100)]}, "reversed_bounds", "`lower`"),
        ({"thresholds": [(1950, 1990, 9000)]}, "below_threshold", "overlaps the gauged"),
        (
            {"historic_peaks": [(1990, 9500)], "thresholds": [(1950, 2020, 0)]},
            "overlapping_years",
            "1990",
        ),
        (
            {"historic_peaks": [(1960, 8000)], "thresholds": [(1950, 1980, 9000)]},
            "below_threshold",
            "1960",
        ),
        ({"times": [1982, *YEARS[1:]]}, "overlapping_years", "1982"),
        ({"times": None, "thresholds": [(1950, 1980, 9000)]}, "missing_times", "`times`"),
        ({"regional_skew": 0.1}, "missing_regional_skew", "regional_skew_mse"),
        ({"skew": "weighted"}, "missing_regional_skew", "`regional_skew`"),
        ({"skew": "station", "regional_skew": 0.1}, "conflicting_fields", "`regional_skew`"),
        ({"skew": "station", "regional_skew_mse": 0.1}, "conflicting_fields", "no effect"),
        ({"skew_weighting": "hwn"}, "conflicting_fields", "`skew_weighting`"),
        ({"regional_skew": {"Elk": 0.1}, "regional_skew_mse": 0.1}, "unknown_name", "Elk"),
        ({"end_year": 1989}, "too_few_values", "at least 10"),
        ({"low_outliers": 1e6}, "too_few_values", "`low_outliers`"),
        ({"flags": ["6"] * 40}, "too_few_values", "`include_regulated`"),
        ({"values": -PEAKS}, "negative_value", "negative"),
        ({"times": np.datetime64("2000-01-01") + np.arange(40)}, "not_annual", "annual peaks"),
    ],
)
def test_refusals(options, code, cause):
    with pytest.raises(InputError) as caught:
        bulletin_17c(**{"values": PEAKS, "times": YEARS} | options)
    assert (caught.value.code, cause in str(caught.value)) == (code, True)


def test_a_fit_that_has_not_settled_gives_no_levels_for_its_station(monkeypatch):
    monkeypatch.setattr(expected_moments, "MAX_ROUNDS", 2)
    network = bulletin_17c({"censored": PEAKS, "whole": 10 * PEAKS}, low_outliers=1000)
    assert (list(network), network.refusals["censored"].code) == (["whole"], "not_converged")


def test_a_level_is_0_where_the_share_of_dry_years_reaches_it():
    peaks = np.where(np.arange(40) % 5 < 3, 0, PEAKS)
    p = np.array([0.1, 0.4, 0.5, 0.59, 0.7, 0.99])
    analysis = bulletin_17c(peaks, probabilities=p)
    assert (analysis.value == 0).tolist() == (
        np.quantile(peaks, p, method="inverted_cdf") == 0
    ).tolist()
    assert not analysis.lower[:4].any()
    least_share = stats.binomtest(24, 40).proportion_ci(0.9).low
    assert (analysis.upper == 0).tolist() == (p <= least_share).tolist()
    assert (np.diff(analysis.curve.value) >= 0).all()


def test_limits_with_no_solution_say_so():
    assert "approximate_limit" in codes(
        bulletin_17c(PEAKS[:12], low_outliers=np.sort(PEAKS[:12])[8])
    )
    assert "approximate_limit" not in codes(bulletin_17c(PEAKS))


@pytest.mark.slow
def test_random_records_give_ordered_levels_or_a_refusal():
    generator, answered = np.random.default_rng(0), 0
    for _ in range(60):
        n = generator.integers(10, 50)
        peaks = np.round(generator.lognormal(3, generator.uniform(0.1, 2.5), n) - 3).clip(0)
        history = {"times": 1950 + np.arange(n), "thresholds": [(1800, 1949, peaks.max())]}
        try:
            analysis = bulletin_17c(peaks, **history if generator.random() < 0.5 else {})
        except InputError:
            continue
        answered += 1
        assert (np.diff(analysis.value) >= 0).all()
        assert not ((analysis.lower > analysis.value) | (analysis.upper < analysis.value)).any()
        assert not (analysis.lower < 0).any()
        assert not np.isnan(analysis.upper).any() or "approximate_limit" in codes(analysis)
    assert answered > 50
