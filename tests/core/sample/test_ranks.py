import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fractile import quantiles, sample_size
from fractile.errors import InputError

sides = st.sampled_from(["both", "lower", "upper"])
percents = st.integers(1, 99).map(lambda percent: percent / 100)


def test_ranks_far_in_the_tail_of_a_large_sample():
    estimates = quantiles(range(800), [0.99])
    assert (estimates.lower_rank, estimates.upper_rank) == ((786,), (798,))
    assert estimates.coverage[0] == pytest.approx(0.9698159895096388, rel=1e-10)


@given(st.integers(1, 3000), percents, st.sampled_from([0.81, 0.93, 0.997]), sides)
def test_limits_equal_scipy_and_cover_as_reported(n, probability, confidence, side):
    values = np.arange(1.0, n + 1)
    estimates = quantiles(values, [probability], confidence=confidence, sides=side)
    alternative = {"both": "two-sided", "lower": "greater", "upper": "less"}[side]
    test = stats.quantile_test(values, p=probability, alternative=alternative)
    expected = [end if np.isfinite(end) else None for end in test.confidence_interval(confidence)]
    assert [estimates.lower_rank[0], estimates.upper_rank[0]] == expected
    if any(expected):
        between = np.arange(expected[0] or 0, expected[1] or n + 1)
        assert estimates.coverage[0] == pytest.approx(
            stats.binom.pmf(between, n, probability).sum()
        )
        assert estimates.coverage[0] >= confidence


@pytest.mark.parametrize(("rank", "size"), [(1, 59), (2, 93), (3, 124), (4, 153)])
def test_wilks_95_95_sizes(rank, size):
    assert sample_size(0.95, sides="upper", rank_from_end=rank).sample_size == size
    assert sample_size(0.05, sides="lower", rank_from_end=rank).sample_size == size


def test_a_risk_that_equals_its_bound_is_enough():
    needed = sample_size(0.1, confidence=0.99, sides="upper")
    assert (needed.sample_size, needed.coverage) == (2, pytest.approx(0.99))


@given(percents, st.sampled_from([0.8, 0.95, 0.99]), sides)
def test_the_size_is_the_first_at_which_quantiles_has_its_limits(probability, confidence, side):
    def has_limits(n):
        estimates = quantiles(range(n), [probability], confidence=confidence, sides=side)
        return not any(note.code.startswith("no_") for note in estimates.notes)

    n = sample_size(probability, confidence=confidence, sides=side).sample_size
    assert has_limits(n)
    assert n == 1 or not has_limits(n - 1)


def test_an_unreachable_size_is_refused():
    with pytest.raises(InputError, match="less extreme"):
        sample_size(1e-300)
