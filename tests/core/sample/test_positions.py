import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fractile import exceedance, plotting_positions, quantiles
from fractile.errors import InputError
from tests.reference import SERIES


@pytest.mark.parametrize(
    ("ties", "sixths", "periods"),
    [
        ("ordinal", [1, 2, 3, 4, 5], [3, 6]),
        ("average", [1, 2, 3, 4.5, 4.5], [4, 4]),
        ("max", [1, 2, 3, 5, 5], [6, 6]),
    ],
)
def test_tie_conventions(ties, sixths, periods):
    ranked = plotting_positions([30, 12, 15, 30, 21], ties=ties)
    assert ranked.probability.tolist() == [each / 6 for each in sixths]
    assert ranked.return_period[-2:] == pytest.approx(periods, rel=1e-12)


@pytest.mark.parametrize(
    ("positions", "alpha", "beta"),
    [
        ("weibull", 0, 0),
        ("blom", 3 / 8, 3 / 8),
        ("cunnane", 0.4, 0.4),
        ("gringorten", 0.44, 0.44),
        ("hazen", 0.5, 0.5),
        ("benard", 0.3, 0.3),
        ("tukey", 1 / 3, 1 / 3),
        ("empirical", 0, 1),
        (0.25, 0.25, 0.25),
    ],
)
def test_formulas_equal_scipy(positions, alpha, beta):
    values = np.sort(np.random.default_rng(0).normal(size=17))
    expected = np.asarray(stats.mstats.plotting_positions(values, alpha, beta))
    ranked = plotting_positions(values, positions=positions)
    assert ranked.probability == pytest.approx(expected)
    assert ranked.return_period[:-1] == pytest.approx(1 / (1 - expected[:-1]))


def test_limits_of_the_extremes_have_closed_forms():
    ranked = plotting_positions(SERIES["portpirie"], confidence=0.9)
    assert ranked.probability_lower[-1] == pytest.approx(0.05 ** (1 / 65))
    assert ranked.probability_upper[0] == pytest.approx(1 - 0.05 ** (1 / 65))


@pytest.mark.parametrize(("positions", "confidence"), [("empirical", 0.95), ("weibull", 0.1)])
def test_no_position_lies_outside_its_limits(positions, confidence):
    ranked = plotting_positions(range(20), positions=positions, confidence=confidence)
    assert (ranked.probability_lower <= ranked.probability).all()
    assert (ranked.probability <= ranked.probability_upper).all()


def test_the_lower_tail_counts_years_between_smaller_values():
    assert plotting_positions([3, 1, 2], tail="lower").return_period.tolist() == [4, 2, 4 / 3]


def test_a_probability_of_one_is_explained():
    ranked = plotting_positions([1, 2], positions="empirical")
    assert [note.code for note in ranked.notes] == ["infinite_return_period"]


@pytest.mark.parametrize("options", [{"positions": 1}, {"positions": "x"}, {"ties": "min"}])
def test_bad_options_name_their_field(options):
    with pytest.raises(InputError) as caught:
        plotting_positions([1, 2], **options)
    assert caught.value.field in options


@given(st.lists(st.integers(-1000, 1000), min_size=2, max_size=30, unique=True), st.floats(0, 1))
def test_the_empirical_distribution_inverts_the_default_quantile(values, share):
    n = len(values)
    rank = 1 + share * (n - 1)
    value = quantiles(values, [rank / (n + 1)], keep_sentinels=True).value
    probability = exceedance(values, value, keep_sentinels=True).probability
    assert probability * (n + 1) == pytest.approx([rank])
