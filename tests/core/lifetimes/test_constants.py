import math
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest

from fractile.analyses.band_constants import band_constants, plan_band_constants
from fractile.errors import InputError
from fractile.lifetimes.bands import rank_limits
from fractile.lifetimes.constants import sample_suprema
from fractile.simulation import generator
from tests.reference import published

ROWS = published("band_constants")


def rows_at(probability):
    return [row for row in ROWS if float(row["probability"]) == probability]


def uniform_samples(stream, n, count):
    """The samples that `sample_suprema` draws, as ascending rows."""
    sums = stream.standard_exponential((count, n + 1)).cumsum(axis=1)
    return np.sort(1 - sums[:, :n] / sums[:, n:])


def column(rows, name):
    return [float(row[name]) for row in rows]


@pytest.mark.parametrize("probability", [0.1, 0.5, 0.77])
def test_the_supremum_equals_the_papers_statistic(probability):
    n, p = 12, 1 - probability
    suprema, _ = sample_suprema(generator(1), n, probability, 50)
    for ranks, u in zip(suprema, uniform_samples(generator(1), n, 50), strict=True):
        jumps = np.concatenate([[0, 1], u, 1 - (1 - u) / p])
        x = np.clip(np.concatenate([jumps - 1e-11, jumps + 1e-11]), 0, 1)

        def process(at, u=u):
            return np.searchsorted(u, at, "right") - n * at

        assert ranks == pytest.approx(np.abs(process(1 - p * (1 - x)) - p * process(x)).max())


@pytest.mark.parametrize(("n", "probability"), [(20, 0.1), (100, 0.5), (25, 0.28), (50, 0.9)])
def test_the_constant_is_the_smallest_whose_band_covers(n, probability):
    count = 3000
    constant = band_constants([probability], [0.9], sample_size=n, simulations=count).constant[0, 0]
    batch = uniform_samples(generator(0, 0), n, count).T
    truth = 1 - (1 - probability) * (1 - np.vstack([np.zeros(count), batch]))

    def coverage(constant):
        lower, upper = rank_limits(batch, probability, np.arange(n), constant)
        return ((lower <= truth[:-1]) & (truth[1:] <= upper)).all(axis=0).mean()

    assert coverage(constant) >= 0.9 > coverage(constant - 2e-5 / math.sqrt(n))


def test_whole_ranks_stay_whole():
    ended = np.arange(70)
    lower, upper = rank_limits(np.arange(1.0, 101), 0.3, ended, 1.1)
    middle = [c + Fraction(3, 10) * (100 - c) for c in range(70)]
    assert lower.tolist() == [math.ceil(rank - 11) for rank in middle]
    assert upper.tolist() == [math.ceil(rank + 11) for rank in middle]


@pytest.mark.slow
@pytest.mark.parametrize("probability", [0.99, 0.75, 0.5, 0.25, 0.01])
def test_table_one(probability):
    rows = rows_at(probability)
    constants = band_constants(
        [probability], column(rows, "confidence"), sample_size=100, simulations=50_000
    )
    assert constants.constant[0] == pytest.approx(column(rows, "published"), abs=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("probability", [0.9, 0.5, 0.1])
def test_the_limit_equals_an_independent_recomputation(probability):
    rows = rows_at(probability)[:-1]
    constants = band_constants([probability], column(rows, "confidence"), simulations=30_000)
    assert constants.constant[0] == pytest.approx(column(rows, "independent_limit"), abs=0.02)


def test_the_limit_tends_to_that_of_a_brownian_motion():
    """As p falls, the process becomes √p·W, and P(sup |W| ≤ 2.2414) = 0.95."""
    constants = band_constants([1 - 1e-4], [0.95], simulations=20_000)
    assert abs(constants.constant[0, 0] - 0.022414) < 4 * constants.constant_se[0, 0]


def test_the_standard_error_equals_the_spread_over_seeds():
    runs = [
        band_constants([0.37], [0.9], sample_size=60, simulations=1000, seed=seed)
        for seed in range(100)
    ]
    spread = np.std([run.constant for run in runs], ddof=1)
    assert np.mean([run.constant_se for run in runs]) == pytest.approx(spread, rel=0.25)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_simulations():
    plan = plan_band_constants([0.37], [0.95], sample_size=5, simulations=10**9, seed=0)
    tracemalloc.start()
    summary = plan.chunk(0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert summary["count"].sum() > 10**6
    assert sum(array.nbytes for array in summary.values()) < 60_000
    assert peak < 20e6


@pytest.mark.parametrize(
    ("probability", "confidence", "options", "field"),
    [
        (1, 0.9, {}, "probabilities"),
        (1e-6, 0.9, {}, "probabilities"),
        (0.5, 0.9, {"sample_size": 1}, "sample_size"),
        (0.5, 0.9999, {"simulations": 1000}, "simulations"),
    ],
)
def test_bad_input_names_its_field(probability, confidence, options, field):
    with pytest.raises(InputError) as caught:
        band_constants([probability], [confidence], **options)
    assert caught.value.field == field
