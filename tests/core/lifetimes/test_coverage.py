import math

import numpy as np
import pytest

from fractile import residual_life
from fractile.analyses.band_coverage import band_coverage
from fractile.distributions import distribution
from fractile.errors import InputError
from fractile.lifetimes.bands import BANDS
from fractile.simulation import generator

EXPONENTIAL = distribution("exponential", scale=1)
WEIBULL = distribution("weibull", scale=1, shape=2)


@pytest.mark.parametrize("probability", [0.1, 0.5, 0.9])
@pytest.mark.parametrize("n", [20, 50, pytest.param(400, marks=pytest.mark.slow)])
def test_the_rank_band_covers_as_often_as_asked(n, probability):
    count = 20_000
    study = band_coverage(WEIBULL, n, probability=probability, simulations=count)
    # The constant's own simulation is at least 2.5 times as large, so it adds little.
    assert study.coverage[0] >= 0.95 - 3 * math.sqrt(0.95 * 0.05 / count)
    assert study.coverage[0] < 0.975


@pytest.mark.slow
@pytest.mark.parametrize("band", ["rank", "density"])
def test_coverage_equals_a_search_of_what_users_get(band):
    """The exponential's median residual life is ln 2 at every age."""
    options = {"bands": [band], "constant": 0.9}
    covered, widths, ends = [], [], []
    for sample in EXPONENTIAL.sorted_samples(generator(0, 0), 30, 200).T:
        ages = np.concatenate([np.linspace(0, sample[-1], 50), sample, sample - 1e-12])
        limits = residual_life(sample, ages=ages, **options).bands[band]
        covered.append(not ((limits.lower > math.log(2)) | (limits.upper < math.log(2))).any())
        steps = residual_life(sample, **options).bands[band]
        widths.append(np.nanmean(steps.upper - steps.lower))
        ends.append(steps.valid_to)
    study = band_coverage(EXPONENTIAL, 30, simulations=200, **options)
    assert 0.3 < study.coverage[0] == np.mean(covered) < 0.9
    assert study.mean_width[0] == pytest.approx(np.mean(widths))
    assert study.mean_valid_to[0] == pytest.approx(np.mean(ends))


@pytest.mark.slow
@pytest.mark.parametrize("horizon", [None, 0, 0.4, 100])
@pytest.mark.parametrize("band", BANDS[2:])
def test_a_bootstrap_band_is_judged_up_to_its_horizon(band, horizon, monkeypatch):
    """The two sides draw different replicas, so both are given the same constant."""
    for module in ("analyses.band_coverage", "lifetimes.complete_life"):
        monkeypatch.setattr(f"fractile.{module}.bootstrap_constants", lambda *_: {band: 3.5})
    options = {"bands": [band], "horizon": horizon}
    covered = []
    for sample in EXPONENTIAL.sorted_samples(generator(0, 0), 30, 100).T:
        ages = np.concatenate([[0, 0.4], sample, sample - 1e-12])
        limits = residual_life(sample, ages=ages, simulations=40, **options).bands[band]
        covered.append(not ((limits.lower > math.log(2)) | (limits.upper < math.log(2))).any())
    study = band_coverage(EXPONENTIAL, 30, replicas=40, simulations=100, **options)
    assert study.coverage[0] == np.mean(covered) < 1


@pytest.mark.slow
def test_the_papers_study():
    study = band_coverage(
        EXPONENTIAL,
        50,
        confidence=0.9,
        bands=["rank", "bootstrap"],
        constant=1.1,
        horizon=math.log(10),
        replicas=100,
    )
    assert 0.89 < study.coverage[0] < 0.93
    assert 0.95 < study.coverage[1] < 0.995


def test_means_that_do_not_exist_are_left_out():
    parent = distribution("pareto", scale=1, shape=0.8)
    study = band_coverage(parent, 30, constant=1.2, simulations=200)
    assert np.isnan(study.mean_width[0])
    assert [note.code for note in study.notes] == ["no_mean"]


@pytest.mark.parametrize(
    ("parent", "n", "options", "field"),
    [
        (distribution("normal", loc=1, scale=1), 20, {}, "parent"),
        (WEIBULL, 1, {}, "sample_size"),
        (WEIBULL, 10**6, {}, "constant"),
        (WEIBULL, 20, {"confidence": 0.999999}, "constant_simulations"),
        (WEIBULL, 20, {"bands": ["bootstrap"], "confidence": 0.999}, "replicas"),
        (WEIBULL, 10**4, {"bands": ["bootstrap"], "replicas": 10**6}, "replicas"),
    ],
)
def test_bad_input_names_its_field(parent, n, options, field):
    with pytest.raises(InputError) as caught:
        band_coverage(parent, n, **options)
    assert caught.value.field == field
