"""Every level and limit is held against the record's own ranks, and warnings are rare."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from fractile import InputError, exceedance, fit, return_levels
from fractile.distributions.registry import FAMILIES
from fractile.estimators.methods import methods_for
from tests.core.estimators.oracles import parent
from tests.reference import SERIES

FLOODS = [310, 442, 385, 571, 490, 353, 624, 418, 397, 530, 288, 465, 742, 376, 433, 509, 455]
FLOODS += [602, 338, 480]
SLIPPED = [7420 if each == 742 else each for each in FLOODS]
LOGS = {"distribution": "log_pearson3", "method": "moments"}
PAIRS = [(name, method) for name, family in FAMILIES.items() for method in methods_for(family)]


def notes(answer):
    return {note.code: note.message for note in answer.notes}


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ([90 if each == 288 else each for each in FLOODS], "90"),
        ([*SERIES["moose_b17c"][:30], 12, *SERIES["moose_b17c"][30:], 15], "12, 15"),
    ],
)
def test_low_outliers_are_named(values, named):
    for answer in (return_levels(values, **LOGS, return_periods=[50]), fit(values, **LOGS)):
        assert f", {named}, steer" in notes(answer)["low_outliers"]
        assert "`bulletin-17c`" in notes(answer)["low_outliers"]


@pytest.mark.parametrize(
    ("values", "family"), [(SLIPPED, "generalized_logistic"), ([*FLOODS, 30_000], "gumbel")]
)
def test_an_estimate_outside_its_limits_is_a_poor_fit(values, family):
    levels = return_levels(values, distribution=family, method="moments", return_periods=[2])
    assert not levels.lower[0] <= levels.value[0] <= levels.upper[0]
    assert "poor_fit" in notes(levels)


@pytest.mark.parametrize(
    ("values", "family", "count"),
    [(SLIPPED, "pearson3", "20 of its 20"), ([*FLOODS, 90_000], "normal", "1 of its 21")],
)
def test_a_level_that_the_record_refutes_is_a_poor_fit(values, family, count):
    options = {"distribution": family, "method": "moments"}
    levels = return_levels(values, **options, return_periods=[2], confidence=None)
    assert f"{count} values lie above the 2-year level" in notes(levels)["poor_fit"]
    assert "poor_fit" in notes(fit(values, **options))
    assert "poor_fit" in notes(exceedance(values, [500], **options))


@pytest.mark.parametrize("name", ["orestimba_b17c", "potomac"])
def test_a_lower_limit_that_the_record_refutes_is_raised_to_what_the_ranks_prove(name):
    levels = return_levels(SERIES[name], **LOGS, return_periods=[500])
    proven = stats.quantile_test(SERIES[name], p=0.998).confidence_interval(0.95).low
    assert levels.lower[0] == proven == sorted(SERIES[name])[levels.lower_rank[0] - 1]
    assert levels.upper_rank == (None,)


@pytest.mark.slow
@settings(max_examples=150)
@given(
    st.sampled_from(PAIRS),
    st.integers(0, 2**32),
    st.sampled_from([(), (10,), (0.1,), (0.01, 0.02), (3, 100), (0, 0, 0)]),
    st.sampled_from(["upper", "lower"]),
)
def test_no_estimate_lies_outside_its_limits_unannounced(pair, seed, factors, tail):
    generator = np.random.default_rng(seed)
    values = generator.lognormal(5, generator.uniform(0.1, 1), generator.integers(10, 60))
    values[: len(factors)] *= factors
    options = {"distribution": pair[0], "method": pair[1], "tail": tail, "simulations": 100}
    try:
        levels = return_levels(values, **options)
    except InputError as error:
        assert error.code == "no_fit"  # noqa: PT017
        return
    slack = 1e-9 * abs(levels.value)
    outside = (levels.value + slack < levels.lower) | (levels.value - slack > levels.upper)
    assert "poor_fit" in notes(levels) or not outside.any()
    assert not (levels.lower > levels.upper).any()
    # No limit is on the wrong side of so many values that the true level could not be there.
    above = (values[:, None] > levels.lower).sum(axis=0)
    below = (values[:, None] < levels.upper).sum(axis=0)
    assert (stats.binom.sf(above - 1, len(values), 1 - levels.probability) > 0.005).all()
    assert (stats.binom.sf(below - 1, len(values), levels.probability) > 0.005).all()


def test_only_periods_that_the_caller_names_are_too_far():
    assert notes(return_levels(FLOODS, distribution="gumbel")) == {}
    for asked in ({"return_periods": [500]}, {"probabilities": [0.998]}):
        levels = return_levels(FLOODS, distribution="gumbel", **asked)
        assert list(notes(levels)) == ["far_extrapolation"]


@pytest.mark.parametrize("values", [[*FLOODS[:14], 1900], SERIES["guadalupe"][:25]])
def test_a_limit_far_beyond_the_record_is_announced(values):
    levels = return_levels(values)
    assert levels.upper[-1] > 20 * max(values)
    assert "500" in notes(levels)["wide_limits"]


@pytest.mark.slow
def test_on_sound_records_warnings_are_rare_and_limits_cover():
    """The benchmarks measure the same for other families and methods."""
    name, method = "gev", "l_moments"
    truth, generator, fired, held = parent(name), np.random.default_rng(0), Counter(), []
    levels = truth.quantile([0.5, 0.9, 0.99])
    for seed in range(2000):
        values = truth.quantile(generator.random(generator.integers(15, 101)))
        options = {"distribution": name, "method": method, "simulations": 400, "seed": seed}
        design = return_levels(values, return_periods=[2, 10, 100], **options)
        fired.update(notes(design).keys())
        held.append((design.lower <= levels) & (levels <= design.upper))
    assert max(fired[code] for code in ("poor_fit", "low_outliers", "serial_correlation")) <= 100
    assert np.mean(held, axis=0).min() >= 0.93
