import numpy as np
import pytest
from scipy import stats

from fractile.sample.dependence import serial_correlation


def test_the_correlation_is_that_of_scipys_ranks():
    walks = np.random.default_rng(0).integers(-1, 2, (5, 60)).cumsum(axis=1).astype(float)
    ranks = stats.rankdata(walks, axis=1) - 30.5
    expected = (ranks[:, 1:] * ranks[:, :-1]).sum(axis=1) / (ranks**2).sum(axis=1)
    assert [serial_correlation(each, True) for each in walks] == pytest.approx(expected)
