import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, special

from fractile import costs
from fractile.analyses.order_statistic_limits import (
    order_statistic_limits,
    plan_order_statistic_limits,
)
from fractile.distributions import distribution
from fractile.errors import InputError
from tests.reference import published

EXPONENTIAL = distribution("exponential", scale=10)
NORMAL = distribution("normal", loc=0, scale=1)
FIGURES = ("mean", "sd", "lower", "upper", "mean_probability")


def pareto(shape):
    return distribution("pareto", scale=10.7, shape=shape)


def codes(limits):
    return [note.code for note in limits.notes]


def at_rank(parent, n, rank, **options):
    return order_statistic_limits(parent, [n], probabilities=[rank / (n + 1)], **options)


def test_the_percentile_notes_cases_equal_an_independent_integration():
    rows = published("percentile_note")
    assert len(rows) == 54
    for row in rows:
        limits = order_statistic_limits(
            EXPONENTIAL if row["parent"] == "exponential" else pareto(2.9),
            [int(row["sample_size"])],
            probabilities=[0.95],
            methods=[row["method"]],
            confidence=0.9,
        )
        assert getattr(limits, row["figure"])[0] == pytest.approx(
            float(row["independent"]), abs=1e-6
        )


@pytest.mark.parametrize(
    ("n", "k", "w"), [(2, 1, 0.5), (10, 9, 0.55), (30, 1, 0.001), (30, 15, 0.999), (10**6, 10, 0.3)]
)
def test_exponential_moments_follow_from_independent_spacings(n, k, w):
    means = 10 * np.append(1 / np.arange(n, n - k, -1), w / (n - k))
    limits = at_rank(EXPONENTIAL, n, k + w)
    assert limits.mean[0] == pytest.approx(means.sum(), rel=1e-9)
    assert limits.sd[0] == pytest.approx(math.hypot(*means), rel=1e-9)
    assert limits.mean_probability[0] == pytest.approx(1 - np.prod(1 / (1 + means / 10)), rel=1e-9)


@pytest.mark.parametrize("w", [1e-6, 0.3, 1 - 1e-6])
@pytest.mark.parametrize("confidence", [0.5, 0.95, 1 - 2**-40])
def test_both_tails_keep_their_digits(w, confidence):
    """Between the two smallest of 5, V is the sum of two exponential variables."""
    limits = at_rank(EXPONENTIAL, 5, 1 + w, confidence=confidence)
    with mpmath.workdps(50):
        a, b = mpmath.mpf(2), mpmath.mpf(10 * w / 4)

        def above(v):
            return (a * mpmath.exp(-v / a) - b * mpmath.exp(-v / b)) / (a - b)

        risks = [float(1 - above(limits.lower[0])), float(above(limits.upper[0]))]
    assert risks == pytest.approx([(1 - confidence) / 2] * 2, rel=1e-6, abs=0)


def test_the_mean_of_two_normal_values():
    limits = order_statistic_limits(NORMAL, [2], probabilities=[0.5])
    assert limits.sd[0] == pytest.approx(0.5**0.5, rel=1e-10)
    assert limits.upper[0] == pytest.approx(special.ndtri(0.975) * 0.5**0.5, rel=1e-9)
    assert limits.lower[0] == pytest.approx(-limits.upper[0], rel=1e-9)


def test_a_bounded_parent_gives_the_triangular_law():
    uniform = distribution("generalized_pareto", loc=0, scale=1, shape=-1)
    limits = order_statistic_limits(uniform, [2], probabilities=[0.5])
    assert (limits.lower[0], limits.upper[0]) == pytest.approx(
        (0.0125**0.5, 1 - 0.0125**0.5), rel=1e-9
    )
    assert limits.sd[0] == pytest.approx(24**-0.5, rel=1e-9)


@pytest.mark.parametrize(("shape", "rank"), [(2.9, 10), (2.1, 10), (1.2, 9), (0.5, 6)])
def test_pareto_moments_equal_the_closed_form(shape, rank):
    def moment(order):
        return (
            10.7**order
            * special.beta(rank, 11 - rank - order / shape)
            / special.beta(rank, 11 - rank)
        )

    limits = order_statistic_limits(pareto(shape), [10], ranks=[rank])
    assert limits.mean[0] == pytest.approx(moment(1), rel=1e-8)
    assert limits.sd[0] == pytest.approx(math.sqrt(moment(2) - moment(1) ** 2), rel=1e-7)


def test_a_very_skewed_parent():
    limits = order_statistic_limits(distribution("lognormal", meanlog=0, sdlog=8), [1], ranks=[1])
    assert (limits.mean[0], limits.sd[0]) == pytest.approx((math.exp(32), math.exp(64)), rel=1e-8)


def test_a_gamma_median_equals_scipys_quadrature():
    parent = distribution("gamma", scale=1, shape=0.5)
    limits = order_statistic_limits(parent, [2], probabilities=[0.5])
    # The mean of two is exponential with scale 1/2.
    assert (limits.lower[0], limits.upper[0]) == pytest.approx(
        -np.log([0.975, 0.025]) / 2, rel=1e-8
    )
    expected, _ = integrate.quad(lambda v: special.gammainc(0.5, v) * 2 * math.exp(-2 * v), 0, 40)
    assert limits.mean_probability[0] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("simulations", [None, 1000])
def test_moments_that_do_not_exist_are_left_out(simulations):
    limits = order_statistic_limits(pareto(1), [10], ranks=[8, 9, 10], simulations=simulations)
    assert np.isnan(limits.mean).tolist() == [False, False, True]
    assert np.isnan(limits.sd).tolist() == [False, True, True]
    assert np.isfinite(limits.upper).all()
    assert codes(limits) == ["no_moment"]


def test_interpolating_toward_the_largest_value_inherits_its_tail():
    assert np.isnan(at_rank(pareto(1), 10, 9.01).mean[0])


def test_a_heavy_lower_tail_counts_too():
    parent = distribution("generalized_logistic", loc=0, scale=1, shape=-0.6)
    limits = order_statistic_limits(parent, [10], ranks=[1, 2])
    assert np.isnan(limits.sd).tolist() == [True, False]


def test_a_moment_on_the_edge_of_existing_is_not_guessed():
    limits = order_statistic_limits(pareto(2.001), [10], ranks=[10])
    assert np.isnan(limits.sd[0])
    assert codes(limits) == ["not_computed"]


@pytest.mark.parametrize(
    "parent",
    [EXPONENTIAL, pareto(9), distribution("gev", loc=1e6, scale=1, shape=-0.4)],
    ids=lambda parent: parent.name,
)
def test_simulation_agrees_within_its_error(parent):
    options = {"probabilities": [0.1, 0.95], "methods": ["inverted_cdf", "hazen", "linear"]}
    exact = order_statistic_limits(parent, [10, 30], **options)
    simulated = order_statistic_limits(parent, [10, 30], simulations=50_000, **options)
    for name in FIGURES:
        gap = np.abs(getattr(simulated, name) - getattr(exact, name))
        assert (gap < 4 * getattr(simulated, f"{name}_se")).all(), name


@pytest.mark.parametrize("parent", [EXPONENTIAL, pareto(2.9)], ids=lambda parent: parent.name)
def test_the_percentile_notes_cases_by_simulation(parent):
    methods = ["inverted_cdf", "hazen", "linear"]
    limits = order_statistic_limits(
        parent,
        [10, 20, 30],
        probabilities=[0.95],
        methods=methods,
        confidence=0.9,
        simulations=10**5,
    )
    for name in ("mean", "lower", "upper"):
        rows = [row for row in published("percentile_note") if row["figure"] == name]
        exact = [float(row["independent"]) for row in rows if row["parent"] == parent.name]
        assert (np.abs(getattr(limits, name) - exact) < 4 * getattr(limits, f"{name}_se")).all()


def test_standard_errors_equal_the_spread_over_seeds():
    runs = [at_rank(NORMAL, 9, 7.5, simulations=4000, seed=seed) for seed in range(100)]
    for name in FIGURES:
        spread = np.std([getattr(run, name) for run in runs], ddof=1)
        stated = np.mean([getattr(run, f"{name}_se") for run in runs])
        assert stated == pytest.approx(spread, rel=0.25), name


def test_harrell_davis_of_two_is_their_mean():
    limits = at_rank(NORMAL, 2, 1.5, methods=["harrell_davis"], simulations=50_000)
    assert abs(limits.sd[0] - 0.5**0.5) < 4 * limits.sd_se[0]
    assert abs(limits.upper[0] - 1.959964 * 0.5**0.5) < 4 * limits.upper_se[0]
    assert np.isnan(limits.rank[0])


def test_one_side_takes_all_the_risk():
    limits = order_statistic_limits(EXPONENTIAL, [1], ranks=[1], sides="upper")
    assert limits.upper[0] == pytest.approx(-10 * math.log(0.05))
    assert np.isnan(limits.lower[0])
    assert not limits.notes


def test_many_exact_rows_are_shared_among_chunks(monkeypatch):
    monkeypatch.setattr(costs, "exact_statistic", lambda *_: 0.01)
    unset = dict.fromkeys(["probabilities", "methods", "confidence", "simulations"])
    ranks = range(1, 1501)
    plan = plan_order_statistic_limits(EXPONENTIAL, [1500], ranks, sides="both", seed=0, **unset)
    assert plan.chunks > 1
    assert plan.run().mean == pytest.approx(np.cumsum(10 / np.arange(1500, 0, -1)), rel=1e-9)


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({}, "probabilities"),
        ({"ranks": [11]}, "ranks"),
        ({"ranks": [1], "probabilities": [0.5]}, "ranks"),
        ({"probabilities": [0.5], "methods": ["harrell_davis"]}, "methods"),
        ({"ranks": [1], "simulations": 100, "confidence": 0.999}, "simulations"),
        ({"ranks": [1] * 201, "simulations": 100}, "ranks"),
    ],
)
def test_bad_input_names_its_field(options, field):
    with pytest.raises(InputError) as caught:
        order_statistic_limits(NORMAL, [10], **options)
    assert caught.value.field == field
