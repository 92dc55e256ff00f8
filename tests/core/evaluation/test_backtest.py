"""The backtest, against a plain loop, the bin criterion, and networks whose truth is known."""

import numpy as np
import pytest
from scipy import special, stats

from fractile import Estimator, InputError, backtest, bin_criterion, distribution, return_levels

PARENT = distribution("gev", loc=100, scale=30, shape=0.1)
USUAL, PREDICTIVE = Estimator("l_moments"), Estimator("predictive")
LEARNT = Estimator("predictive", shape_prior="network")


def network(stations, years, correlation=0.0, seed=0):
    generator = np.random.default_rng(seed)
    scores = np.sqrt(correlation) * generator.normal(size=years)
    scores = scores + np.sqrt(1 - correlation) * generator.normal(size=(stations, years))
    return dict(enumerate(PARENT.quantile(special.ndtr(scores))))


def codes(answer):
    return [note.code for note in answer.notes]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimator", "options"),
    [
        (Estimator("moments", distribution="log_pearson3"), {}),
        (Estimator("l_moments", calibrate=True), {}),
        (PREDICTIVE, {}),
        (Estimator("l_moments", distribution="weibull"), {"tail": "lower"}),
        (USUAL, {"tail": "lower", "mirror": True}),
    ],
)
def test_a_chronological_split_is_a_loop_over_return_levels(estimator, options):
    stations = {key: peaks[: 25 + key] for key, peaks in network(24, 50).items()}
    stations[0][[2, 5]] = 0
    stations[1][:20] = stats.genextreme.ppf(np.arange(1, 21) / 21, 1.2, 150, 30)
    verdicts = backtest(
        stations,
        [estimator],
        record_length=20,
        split="chronological",
        return_periods=[15],
        **options,
    )
    how = {"distribution": estimator.distribution or "gev", "method": estimator.method} | options
    hits, losses, withheld = [], [], 0
    for values in stations.values():
        fitted = return_levels(
            values[:20], return_periods=[15], calibrate=estimator.calibrate, confidence=None, **how
        )
        level = fitted.calibrated_value[0] if estimator.calibrate else fitted.value[0]
        if estimator.calibrate and 0 in values[:20]:
            level = np.nan
        withheld += np.isnan(level)
        errors, p = (
            values[20:] - (fitted.value[0] if np.isnan(level) else level),
            fitted.probability[0],
        )
        hits += list(errors < 0 if options else errors > 0)
        losses += list(np.maximum(p * errors, (p - 1) * errors) / values.mean())
    assert (verdicts.years[0], verdicts.exceedances[0], verdicts.withheld[0]) == (
        len(hits),
        sum(hits),
        withheld,
    )
    assert verdicts.quantile_score[0] == pytest.approx(100 * np.mean(losses), rel=1e-4)
    assert (withheld > 0) == (estimator == Estimator("l_moments", calibrate=True))
    for column in ("stations", "years", "exceedances", "withheld"):
        assert getattr(verdicts.by_shape, column).sum() == getattr(verdicts, column)[0]


@pytest.mark.slow
def test_a_simulated_network_agrees_with_the_bin_criterion():
    backtested = backtest(
        network(1500, 60), [USUAL, PREDICTIVE], splits=1, return_periods=[100], confidence=0.999
    )
    p = [*np.arange(1, 31) / 31, 0.99]
    verdicts = bin_criterion(PARENT, 30, [USUAL, PREDICTIVE], probabilities=p, simulations=4000)
    for index, verdict in enumerate(verdicts):
        assert (
            backtested.lower[index]
            < 1 / verdict.share[-1]
            < backtested.upper[index]
            < 2 * backtested.lower[index]
        )
        # Four standard errors at the median, from the stations' fits and from their other years.
        shares = backtested.bins.cumulative_share.reshape(2, 31)[index, :30]
        assert shares == pytest.approx(verdict.cumulative_share[:30], abs=0.014)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("split", "stations", "years"), [("random", 150, 60), ("chronological", 20, 45)]
)
def test_limits_cover_when_floods_strike_many_stations(split, stations, years):
    [verdict] = bin_criterion(PARENT, 30, [USUAL], probabilities=[0.9, 0.99])
    truth, held = 1 / (1 - verdict.cumulative_share[:2]), []
    for seed in range(200):
        rivers = network(stations, years, 0.5, seed)
        drawn = {"seed": seed} if split == "random" else {}
        verdicts = backtest(rivers, [USUAL], split=split, return_periods=[10, 100], **drawn)
        held.append((verdicts.lower < truth) & ~(verdicts.upper < truth))
    assert np.mean(held, axis=0).min() >= 0.9


def test_nothing_held_out_reaches_a_fit_or_a_prior():
    stations = network(15, 40)
    changed = {key: np.append(values[:30], values[30:] ** 3) for key, values in stations.items()}
    before, after = (
        backtest(each, [LEARNT], split="chronological") for each in (stations, changed)
    )
    assert before.learnt_priors == after.learnt_priors
    assert after.exceedances.tolist() == [150] * 3
    early = {key: values[:30] for key, values in stations.items()}
    assert before.learnt_priors == (
        return_levels(early, method="bayes", shape_prior="network")[0].fit.shape_prior,
    )
    assert len(set(backtest(stations, [LEARNT], splits=3).learnt_priors)) == 3


def test_a_record_with_no_fit_is_counted_and_gets_the_usual_level():
    stations = network(6, 31)
    stations[0][:25] = 50
    verdicts = backtest(
        stations, [Estimator("mle"), PREDICTIVE], split="chronological", return_periods=[10]
    )
    assert (verdicts.withheld.tolist(), verdicts.years.tolist()) == ([1, 1], [6, 6])


def test_short_stations_are_left_out_and_named():
    verdicts = backtest(network(6, 40) | {"new": [3, 1, 2]}, [USUAL], return_periods=[2])
    assert (verdicts.stations[0], codes(verdicts)) == (6, ["stations_left_out"])
    assert "'new'" in verdicts.notes[0].message


@pytest.mark.parametrize(
    ("stations", "estimators", "code", "field"),
    [
        (network(3, 60), [USUAL], "network_too_small", "series"),
        (network(30, 30), [USUAL], "network_too_small", "series"),
        (network(6, 60), [LEARNT], "network_too_small", "shape_prior"),
        (network(6, 60), [USUAL, Estimator("hazen")], "unknown_name", "estimators/1/method"),
    ],
)
def test_refusals(stations, estimators, code, field):
    with pytest.raises(InputError) as caught:
        backtest(stations, estimators)
    assert (caught.value.code, caught.value.field) == (code, field)


def test_a_flashy_river_is_judged_by_the_level_that_it_is_given():
    flows = np.append(
        np.geomspace(1, 100, 20), 100 + stats.expon.ppf(np.arange(1, 41) / 41, 0, 3000)
    )
    stations = {key: np.append(flows[np.arange(60) * 23 % 60], 900 * key) for key in range(1, 6)}
    verdicts = backtest(
        stations, [PREDICTIVE], record_length=60, split="chronological", return_periods=[100]
    )
    levels = return_levels(stations[1][:60], return_periods=[100])
    assert "low_outliers" in codes(levels)
    losses = [0.01 * (levels.value[0] - each[60]) / each.mean() for each in stations.values()]
    assert verdicts.quantile_score[0] == pytest.approx(100 * np.mean(losses), rel=1e-3)


def test_the_network_s_prior_is_compared_from_ten_stations():
    few, enough = (backtest(network(count, 45), splits=1) for count in (9, 10))
    assert [(each.method, each.shape_prior) for each in enough.estimators] == [
        ("l_moments", None),
        ("predictive", None),
        ("predictive", "network"),
    ]
    assert few.estimators == enough.estimators[:2]


def test_a_small_network_cannot_tell_and_gets_the_default():
    verdicts = backtest(network(6, 40), splits=2)
    assert "too small to tell" in verdicts.recommended.reason
    assert verdicts.recommended.estimator == verdicts.estimator[-1]
    assert "predictive" in verdicts.recommended.estimator


@pytest.mark.slow
def test_a_large_network_of_one_shape_is_told_to_use_its_own_prior():
    verdicts = backtest(network(400, 80), splits=2)
    assert verdicts.recommended.estimator == verdicts.estimator[-1]
    assert "network" in verdicts.recommended.estimator
    assert "best quantile score" in verdicts.recommended.reason
