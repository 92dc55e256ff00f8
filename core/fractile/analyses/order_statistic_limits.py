"""How far a ranked value or a sample quantile strays, for a known parent."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks, costs
from fractile.arrays import Floats, Ints, Real
from fractile.display import run_with_progress
from fractile.distributions import Distribution
from fractile.distributions.frozen import parameters_of, parent_of
from fractile.distributions.given import HasQuantiles
from fractile.errors import InputError, Note, listed
from fractile.order_statistics.exact import RankedValue
from fractile.order_statistics.simulated import simulate_statistics
from fractile.results import Columns, Result
from fractile.sample.definitions import HarrellDavis, Interpolation, canonical_method, quantile_rule
from fractile.simulation import Simulation, Summary, chunked, join, together

# Each simulated statistic keeps a histogram in every chunk, and each chunk builds its weights.
_MAX_SIMULATED = 200
_MAX_WEIGHTS = 1_000_000
# The order of the moment that each figure needs.
_ORDERS = {"mean": 1, "sd": 2, "mean_se": 2, "sd_se": 4}


@dataclass(frozen=True, eq=False, repr=False)
class OrderStatisticLimits(Result):
    """The sampling distributions of ranked values or sample quantiles.

    Arrays have an entry for each sample size and statistic. What does not exist or apply is NaN.

    Attributes
    ----------
    sample_size : ndarray
        The size of the samples.
    probability : ndarray
        The quantile's probability, or rank/(n + 1) for a rank.
    method : tuple of str or None
        The definition of the sample quantile; None for a rank.
    rank : ndarray
        The rank, which is fractional where the method interpolates.
    true_value : ndarray
        The parent's quantile at the probability.
    mean, sd : ndarray
        The statistic's mean and standard deviation over samples.
    lower, upper : ndarray
        The limits within which it falls with the given confidence.
    mean_probability : ndarray
        How often a new value falls at or below the statistic.
    mean_se, sd_se, lower_se, upper_se, mean_probability_se : ndarray
        The standard errors of those figures, if they were simulated.
    notes : tuple of Note
        Warnings.
    """

    sample_size: Ints
    probability: Floats
    method: tuple[str | None, ...]
    rank: Floats
    true_value: Floats
    mean: Floats
    sd: Floats
    lower: Floats
    upper: Floats
    mean_probability: Floats
    mean_se: Floats
    sd_se: Floats
    lower_se: Floats
    upper_se: Floats
    mean_probability_se: Floats
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class _Statistics:
    """The statistics of one sample size: ranks, or every method at each probability."""

    n: int
    ranks: Ints | None
    probabilities: Floats
    methods: tuple[str | None, ...]

    def __len__(self) -> int:
        return len(self.probabilities) * len(self.methods)

    @cached_property
    def rules(self) -> list[Interpolation | HarrellDavis]:
        if self.ranks is not None:
            nothing = np.zeros(len(self.ranks))
            return [Interpolation(self.ranks, nothing, nothing > 0)]
        return [quantile_rule(self.n, self.probabilities, str(name)) for name in self.methods]

    def apply(self, batch: Floats) -> Floats:
        return np.stack([rule.apply(batch) for rule in self.rules], 1).reshape(len(self), -1)

    def columns(self) -> Columns:
        """Return the columns that need no parent. Harrell and Davis's value has a NaN weight."""
        weights = [getattr(rule, "weight", math.nan * rule.rank) for rule in self.rules]
        return {
            "sample_size": np.full(len(self), self.n),
            "probability": np.repeat(self.probabilities, len(self.methods)),
            "whole": np.stack([rule.rank for rule in self.rules], 1).ravel(),
            "weight": np.stack(weights, 1).ravel(),
            "clamped": np.stack([rule.clamped for rule in self.rules], 1).ravel(),
        }

    def near_ranks(self) -> Real:
        """Return the fractional rank near which each statistic lies."""
        columns = self.columns()
        return columns["whole"] + np.nan_to_num(columns["weight"])


def order_statistic_limits(
    parent: Distribution | HasQuantiles,
    sample_sizes: Sequence[int],
    *,
    ranks: Sequence[int] | None = None,
    probabilities: ArrayLike | None = None,
    methods: Sequence[str] | None = None,
    confidence: float | None = 0.95,
    sides: str = "both",
    simulations: int | None = None,
    seed: int = 0,
) -> OrderStatisticLimits:
    """The sampling distribution of a ranked value or of a sample quantile.

    It is integrated, unless `simulations` is given. The k-th of n has its limit at level ρ at
    F⁻¹(B⁻¹(ρ | k, n − k + 1)), with B the beta distribution function (David and Nagaraja 2003).

    Parameters
    ----------
    parent : Distribution
        The distribution that samples are drawn from; or a Fit or ReturnLevels, for theirs; or any
        continuous distribution with `ppf` and `cdf`.
    sample_sizes : sequence of int
        Each gives its own entries.
    ranks : sequence of int, optional
        From 1, the smallest value.
    probabilities, methods : sequences, optional
        Instead of `ranks`: sample quantiles, by the methods of `quantiles`.
    confidence : float or None
        The share of samples whose statistic lies within the limits; None turns them off.
    sides : {"both", "lower", "upper"}
        Which limits to give.
    simulations : int, optional
        Simulate this many samples instead of integrating, as "harrell_davis" needs.
    seed : int
        Equal calls with equal seeds give equal results.

    Examples
    --------
    >>> from fractile.distributions import distribution
    >>> limits = order_statistic_limits(distribution("exponential", scale=10), [10], ranks=[10])
    >>> limits.mean.round(4).tolist()
    [29.2897]
    """
    plan = plan_order_statistic_limits(
        parent, sample_sizes, ranks, probabilities, methods, confidence, sides, simulations, seed
    )
    return run_with_progress(plan, "order_statistic_limits")


def plan_order_statistic_limits(
    parent: Distribution | HasQuantiles,
    sample_sizes: Sequence[int],
    ranks: Sequence[int] | None,
    probabilities: ArrayLike | None,
    methods: Sequence[str] | None,
    confidence: float | None,
    sides: str,
    simulations: int | None,
    seed: int,
) -> Simulation[OrderStatisticLimits]:
    """Check the arguments of `order_statistic_limits`, and plan its work."""
    parent = parent_of(parent)
    if not len(sample_sizes):
        raise checks.empty("sample_sizes")
    sizes = [checks.count(n, "sample_sizes") for n in sample_sizes]
    groups = _groups(sizes, ranks, probabilities, methods)
    risks = (0.0, 0.0) if confidence is None else checks.tail_risks(confidence, sides)
    if simulations is None:
        parts = [_plan_exact(parent, group, risks) for group in groups]
    else:
        checks.count(simulations, "simulations", 2)
        checks.count(seed, "seed", 0)
        if any(risks):
            checks.enough_simulations(simulations, max(risks))
        parts = [_plan_simulated(parent, group, risks, simulations, seed) for group in groups]
    names = tuple(name for group in groups for _ in group.probabilities for name in group.methods)
    return together(parts).then(partial(_result, parent, names))


def _groups(
    sizes: list[int],
    ranks: Sequence[int] | None,
    probabilities: ArrayLike | None,
    methods: Sequence[str] | None,
) -> list[_Statistics]:
    if ranks is None:
        if probabilities is None:
            raise InputError("missing_field", "Send `ranks` or `probabilities`.", "probabilities")
        p = checks.probabilities(probabilities, "probabilities")
        names = tuple(map(canonical_method, methods or ["weibull"]))
        return [_Statistics(n, None, p, names) for n in sizes]
    if probabilities is not None or methods is not None:
        message = "Send `ranks`, or `probabilities` with `methods`, not both."
        raise InputError("conflicting_fields", message, "ranks")
    if not len(ranks):
        raise checks.empty("ranks")
    if (highest := max(checks.count(rank, "ranks") for rank in ranks)) > min(sizes):
        message = f"A sample of {min(sizes):,} has no rank {highest:,}."
        raise InputError("out_of_range", message, "ranks")
    whole = np.array(ranks)
    return [_Statistics(n, whole, whole / (n + 1), (None,)) for n in sizes]


def _plan_exact(
    parent: Distribution, group: _Statistics, risks: tuple[float, float]
) -> Simulation[Columns]:
    if "harrell_davis" in group.methods:
        raise InputError(
            "needs_simulation",
            "harrell_davis weighs every rank and has no exact distribution; set `simulations`.",
            "methods",
        )

    def integrate(statistics: range) -> Summary:
        columns, rows = group.columns(), slice(statistics.start, statistics.stop)
        figures = []
        for rank, weight in zip(columns["whole"][rows], columns["weight"][rows], strict=True):
            ranked = RankedValue(parent, group.n, int(rank), float(weight))
            limits = [ranked.limit(risk, upper=side == "upper") for side, risk in wanted.items()]
            figures.append([*ranked.moments(), *limits])
        names = "mean", "sd", "mean_probability", *wanted
        return dict(zip(names, np.array(figures).T, strict=True))

    wanted = {side: risk for side, risk in zip(("lower", "upper"), risks, strict=True) if risk}
    seconds = costs.exact_statistic(parent, float(np.mean(group.columns()["weight"] > 0)))
    return chunked(len(group), seconds, integrate, lambda parts: group.columns() | join(parts))


def _plan_simulated(
    parent: Distribution, group: _Statistics, risks: tuple[float, float], count: int, seed: int
) -> Simulation[Columns]:
    n, quantiles = group.n, len(group.probabilities)
    field = "probabilities" if group.ranks is None else "ranks"
    if len(group) > _MAX_SIMULATED:
        raise InputError(
            "too_many_statistics",
            f"Simulate at most {_MAX_SIMULATED} statistics for a sample size, not {len(group):,}.",
            field,
        )
    weighted = group.methods.count("harrell_davis")
    if weighted * quantiles * n > _MAX_WEIGHTS:
        raise InputError(
            "too_many_probabilities",
            "harrell_davis weighs every value for every probability: keep the sample size times "
            f"the probabilities within {_MAX_WEIGHTS:,}, or use another method.",
            field,
        )
    seconds = costs.simulated_statistics(parent, n, len(group), weighted * quantiles)
    ranks, apply = group.near_ranks, group.apply
    simulation = simulate_statistics(parent, n, ranks, apply, risks, count, seed, seconds)
    setup = sum(costs.quantile_rule(n, quantiles, str(name)) for name in group.methods)
    return simulation.then(lambda figures: group.columns() | figures, setup)


def _result(
    parent: Distribution, methods: tuple[str | None, ...], parts: list[Columns]
) -> OrderStatisticLimits:
    columns: Columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    p, clamped = columns["probability"], columns["clamped"]
    columns["rank"] = np.round(columns["whole"] + columns["weight"], 9)
    columns["true_value"] = parameters_of(parent).quantile(p, 1 - p)
    notes = _blank_moments(parent, columns)
    if clamped.any():
        message = (
            f"A sample of {listed(np.unique(columns['sample_size'][clamped]))} does not reach "
            f"probability {listed(np.unique(p[clamped]))} by every method, so those rows describe "
            "its most extreme value."
        )
        notes.append(Note("clamped", message))
    columns |= {"method": methods, "notes": tuple(notes)}
    names = [field.name for field in fields(OrderStatisticLimits)]
    blank: Columns = {name: np.full(len(p), math.nan) for name in names}
    return OrderStatisticLimits(*((blank | columns)[name] for name in names))


def _blank_moments(parent: Distribution, columns: Columns) -> list[Note]:
    """Set to NaN the figures that do not exist or could not be computed, and say so.

    A value is far out only if all beyond it are, so the m-th from an end has m times the
    parent's tail index. Harrell and Davis's value gives weight to both extremes.
    """
    n, whole, weight = columns["sample_size"], columns["whole"], columns["weight"]
    lower_index, upper_index = parent.tail_indices
    index = np.minimum(whole * lower_index, (n + 1 - whole - (weight > 0)) * upper_index)
    index[np.isnan(weight)] = min(lower_index, upper_index)
    absent, lost = [], []
    for name in ("true_value", "lower", "upper", "mean_probability", *_ORDERS):
        if name in columns:
            exists = index > _ORDERS.get(name, 0) * (1 + 1e-12)
            held = np.isfinite(columns[name])
            if not exists.all():
                absent.append(name)
            if (exists & ~held).any():
                lost.append(name)
            columns[name] = np.where(exists & held, columns[name], math.nan)
    notes = []
    if absent:
        message = f"The tail is so heavy that `{'`, `'.join(absent)}` does not exist in some rows."
        notes.append(Note("no_moment", message))
    if lost:
        message = f"In some rows `{'`, `'.join(lost)}` exists but is beyond floating point's reach."
        notes.append(Note("not_computed", message))
    return notes
