"""The bin criterion of Pajari, Tikanmäki and Makkonen (2021).

Draw a sample, estimate the quantiles at the bin limits, and credit each bin with the parent's
probability between its estimated limits. A good estimator gives every bin its due share.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks, costs
from fractile.arrays import Floats, Real, quiet
from fractile.display import Drawn, run_with_progress
from fractile.distributions import Distribution
from fractile.distributions.frozen import is_callers, parent_of
from fractile.distributions.given import HasQuantiles
from fractile.errors import InputError, Note
from fractile.evaluation.estimators import Estimator, EstimatorLike, distinct_labels, estimators_of
from fractile.evaluation.functions import EstimatorError
from fractile.evaluation.prepared_estimators import (
    BatchQuantiles,
    PreparedEstimator,
    prepare_estimator,
    seconds_with_functions,
)
from fractile.evaluation.shares import Tally, shares_of, spread_out
from fractile.results import Columns, Result
from fractile.sample.formulas import Positions
from fractile.simulation import (
    Simulation,
    Streams,
    Summary,
    add_up,
    block_size,
    chunk_count,
    chunked,
    fit_block_size,
)

MAX_BINS = 10_001
# The limit on bins times estimators, which sets the memory of a chunk.
_MAX_CELLS = 60_000
# The limit on cells times chunks. A job stores about 40 bytes for each until it merges.
_MAX_STORED_CELLS = 40_000_000
_FEW_DRAWS = 8
# New draws for each sample, on average, beyond which the figures describe too few of them.
_MAX_REPLACED = 4


@dataclass(frozen=True, eq=False, repr=False)
class Verdict(Result, Drawn):
    """How well one estimator met the bin criterion. Arrays have an entry for each bin.

    Attributes
    ----------
    estimator : str
        A label that is unique among the verdicts of one call.
    method : str
        The estimator's method.
    positions : str, float or None
        Its plotting positions, if the method uses any.
    distribution : str or None
        The family that it fits, if any.
    d_mse, d_mse_se : float
        The mean squared gap between the bins' shares and their targets, and its standard error.
    noise_floor : float
        The d_mse that simulation noise alone would give.
    c2 : float
        The sum of the squared gaps.
    chi_square : float or None
        Pearson's statistic of the counts; None unless hits were counted.
    replaced : int
        How many samples had no fit, and were replaced.
    probability : ndarray
        The bin's upper limit, which the cumulative share and the quantiles describe.
    expected_share : ndarray
        The bin's target: the probability between its limits.
    share, share_se : ndarray
        The mean share of new values that fall in the bin, and its standard error.
    cumulative_share, cumulative_share_se : ndarray
        The mean share that falls below the bin's upper limit, and its standard error.
    deviation : ndarray
        The cumulative share less the probability.
    mean_quantile, true_quantile : ndarray
        The mean of the estimated quantiles, and the parent's quantile; NaN for the last bin.
    mean_parameters, mean_parameters_se : mapping
        By name, the mean of each fitted parameter, and its standard error.
    true_parameters : mapping
        The parent's parameters; NaN if another family is fitted.
    selections : mapping
        For `best_fit`, the share of samples in which each family was picked.
    parent : mapping
        Its `distribution` and its parameters.
    sample_size : int
    failures : tuple of EstimatorError
        For a function, its first failure of each kind, with the sample that caused it.
    notes : tuple of Note
        Warnings.
    """

    estimator: str
    method: str
    positions: Positions | None
    distribution: str | None
    d_mse: float
    d_mse_se: float
    noise_floor: float
    c2: float
    chi_square: float | None
    replaced: int
    probability: Floats
    expected_share: Floats
    share: Floats
    share_se: Floats
    cumulative_share: Floats
    cumulative_share_se: Floats
    deviation: Floats
    mean_quantile: Floats
    true_quantile: Floats
    mean_parameters: Mapping[str, float]
    mean_parameters_se: Mapping[str, float]
    true_parameters: Mapping[str, float]
    selections: Mapping[str, float]
    parent: Mapping[str, Any]
    sample_size: int
    failures: tuple[EstimatorError, ...] = field(compare=False)
    notes: tuple[Note, ...]

    def columns(self) -> Columns:
        """Return the table with one row for each bin."""
        arrays = {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        return {"estimator": self.estimator, "bin": np.arange(1, len(self.share) + 1)} | arrays

    def __repr__(self) -> str:
        """Summarise the verdict in one line, since verdicts come in a list."""
        d_mse = f"d_mse={self.d_mse:.3g} ± {self.d_mse_se:.2g}"
        notes = "".join(f", {note.code}" for note in self.notes)
        return f"<Verdict on {self.estimator}: {d_mse}, noise_floor={self.noise_floor:.3g}{notes}>"


class Verdicts(list[Verdict], Drawn):
    """A `Verdict` for each estimator, as a list that a notebook shows as a chart."""


def bin_criterion(
    parent: Distribution | HasQuantiles,
    sample_size: int,
    estimators: Sequence[EstimatorLike],
    *,
    bins: int | None = None,
    probabilities: ArrayLike | None = None,
    counting: str = "expected",
    draws: int = 1,
    simulations: int = 100_000,
    seed: int = 0,
) -> Verdicts:
    """Judge estimators by how often their quantiles are really exceeded, on the same samples.

    A bin's share is the mean over samples of F(upper limit) − F(lower limit), with F the parent's
    CDF and the limits estimated. d_mse is the mean of (share − target)² over the bins (Pajari,
    Tikanmäki and Makkonen 2021).

    Parameters
    ----------
    parent : Distribution
        The distribution that samples are drawn from; or a Fit or ReturnLevels, for theirs; or any
        continuous distribution with `ppf` and `cdf`, such as one of scipy's.
    sample_size : int
        The size of each simulated sample.
    estimators : sequence of Estimator
        Each gets a `Verdict`, in this order. A function of (sample, probabilities), a dict of an
        estimator's fields or the name of a method serves too.
    bins : int, optional
        The number of equal bins; by default one more than the sample size.
    probabilities : sequence of float, optional
        Instead of `bins`, their limits in ascending order. One judges a single quantile.
    counting : {"expected", "hits"}
        Credit a bin with its probability, or count the new values that land in it.
    draws : int
        New values for each sample, when counting hits.
    simulations : int
        The number of samples.
    seed : int
        Equal calls with equal seeds give equal results.

    Examples
    --------
    >>> from fractile.distributions import distribution
    >>> parent = distribution("gumbel", loc=0, scale=1)
    >>> [mle] = bin_criterion(parent, 30, [Estimator("mle")], probabilities=[0.99])
    >>> round(1 / mle.share[1], -1).item()  # years between floods above the "100-year" level
    70.0
    """
    plan = plan_bin_criterion(
        parent, sample_size, estimators, bins, probabilities, counting, draws, simulations, seed
    )
    return run_with_progress(plan, "bin_criterion")


def plan_bin_criterion(
    parent: Distribution | HasQuantiles,
    sample_size: int,
    estimators: Sequence[EstimatorLike],
    bins: int | None,
    probabilities: ArrayLike | None,
    counting: str,
    draws: int,
    simulations: int,
    seed: int,
) -> Simulation[Verdicts]:
    """Check the arguments of `bin_criterion`, and plan its work."""
    parent, n = parent_of(parent), checks.count(sample_size, "sample_size")
    checks.count(simulations, "simulations", 100)
    checks.count(seed, "seed", 0)
    checks.one_of(counting, ("expected", "hits"), "counting")
    if checks.count(draws, "draws") != 1 and counting != "hits":
        raise InputError("conflicting_fields", '`draws` needs `"counting": "hits"`.', "draws")
    p, judged = _limits(n, bins, probabilities), estimators_of(estimators)
    if not 0 < len(judged) * len(p) <= _MAX_CELLS:
        message = f"Send at least one estimator, and at most {_MAX_CELLS // len(p)} for these bins."
        raise InputError("out_of_range", message, "estimators")
    prepared = _prepared(judged, parent, n, p)
    hits = draws if counting == "hits" else 0
    uniforms = hits if hits <= _FEW_DRAWS else None
    seconds = costs.judged_sample(parent, n, len(p), [each.seconds for each in prepared], uniforms)
    seconds = seconds_with_functions(seconds, judged, simulations)
    if chunk_count(simulations, seconds) * len(p) * len(judged) > _MAX_STORED_CELLS:
        message = "So long a run would store too many partial sums; use fewer bins or simulations."
        raise InputError("too_many_bins", message, "simulations")
    # Counting hits takes a varying amount of random numbers, so it needs whole, short streams.
    # They also keep a chunk from drawing many samples again, which a caller's parent makes slow.
    is_short = hits or is_callers(parent)
    streams = Streams(seed, block_size(max(n, len(p)))) if is_short else Streams.of(seed, n)
    trial = _Trial(parent, n, p, prepared, hits, simulations, streams)
    run = chunked(simulations, seconds, trial.chunk, trial.merge, streams.size if hits else 1)
    run = run.needing(step for each in prepared for step in each.shared_steps)
    return run.then(lambda verdicts: verdicts, sum(each.setup_seconds for each in prepared))


def _prepared(
    estimators: Sequence[Estimator], parent: Distribution, n: int, p: Floats
) -> list[PreparedEstimator]:
    """Equal built-in estimators share their tables, which can be large."""
    keys = [repr(each) if each.function is None else index for index, each in enumerate(estimators)]
    ready: dict[object, PreparedEstimator] = {}
    for index, (key, each) in enumerate(zip(keys, estimators, strict=True)):
        try:
            if key not in ready:
                ready[key] = prepare_estimator(each, parent, n, p)
        except InputError as error:
            if error.field in ("sample_size", "probabilities"):
                raise
            raise error.within(f"estimators/{index}") from None
    return [ready[key] for key in keys]


def _limits(n: int, bins: int | None, probabilities: ArrayLike | None) -> Floats:
    if probabilities is None:
        count = n + 1 if bins is None else checks.count(bins, "bins", 2)
        if count > MAX_BINS:
            message = f"{count:,} bins are too many; set `bins` to at most {MAX_BINS:,}."
            raise InputError("too_many_bins", message, "bins")
        return np.arange(1, count) / count
    if bins is not None:
        raise InputError("conflicting_fields", "Send `bins` or `probabilities`, not both.", "bins")
    limits = checks.probabilities(probabilities, "probabilities")
    if (np.diff(limits) <= 0).any():
        message = "`probabilities` are the limits of the bins, so each must be above the last."
        raise InputError("not_increasing", message, "probabilities")
    return limits


@dataclass(frozen=True)
class _Trial:
    parent: Distribution
    n: int
    p: Floats
    prepared: Sequence[PreparedEstimator]
    hits: int
    """New draws for each sample; 0 to credit the bins with their probabilities."""
    simulations: int
    streams: Streams

    def _draw(self, generator: np.random.Generator, count: int) -> Floats:
        return self.parent.sorted_samples(generator, self.n, count)

    @quiet
    def chunk(self, samples: range) -> Summary:
        tallies = [
            Tally(len(self.p), len(each.parameters or each.candidates), samples, self.simulations)
            for each in self.prepared
        ]
        size = fit_block_size if any(each.searches for each in self.prepared) else block_size
        most = size(max(self.n, len(self.p)))
        for block, batch in self.streams.blocks(samples, self._draw, most):
            for which, tally in enumerate(tallies):
                quantiles, figures = self._estimates(which, block, batch, tally)
                cumulative = self.parent.cdf(quantiles)
                if self.hits:
                    stream = replace(self.streams, key=(2,)).generator(block.start)
                    cumulative = _count_hits(cumulative, self.hits, stream)
                tally.add(block, cumulative, quantiles, figures)
        return {
            f"{which}/{key}": value
            for which, tally in enumerate(tallies)
            for key, value in tally.sums.items()
        }

    def _estimates(self, which: int, block: range, batch: Floats, tally: Tally) -> BatchQuantiles:
        """Return the estimates of a block. A sample with no fit is drawn anew, and counted."""
        estimate = self.prepared[which].estimate
        quantiles, figures = estimate(batch)
        failed = np.flatnonzero(np.isnan(quantiles[-1]))
        replaced = attempt = 0
        while failed.size:
            replaced, attempt = replaced + failed.size, attempt + 1
            if replaced > 2 * _MAX_REPLACED * len(block) + 100:
                raise self._fits_fail(which)
            spares = Streams(self.streams.seed, block_size(self.n), (1, attempt))
            new_quantiles, new_figures = estimate(spares.pick(block.start + failed, self._draw))
            quantiles[:, failed], figures[:, failed] = new_quantiles, new_figures
            failed = failed[np.isnan(new_quantiles[-1])]
        tally.sums["replaced"] += replaced
        return quantiles, figures

    def _fits_fail(self, which: int) -> InputError:
        return InputError(
            "fits_fail",
            f"{self.prepared[which].label} has no fit for most samples of {self.n} from this "
            "parent. A family of positive values needs a positive parent; otherwise use "
            "l_moments, or larger samples.",
            f"estimators/{which}",
        )

    @quiet
    def merge(self, parts: Iterator[Summary]) -> Verdicts:
        totals: list[Summary] = [{} for _ in self.prepared]
        for part in parts:
            summaries: list[Summary] = [{} for _ in totals]
            for name, value in part.items():
                which, key = name.split("/")
                summaries[int(which)][key] = value
            for index, summary in enumerate(summaries):
                totals[index] = total = add_up([totals[index], spread_out(summary)])
                if total["replaced"][0] > _MAX_REPLACED * self.simulations + 100:
                    raise self._fits_fail(index)
        labels = distinct_labels([each.label for each in self.prepared])
        return Verdicts(map(self._verdict, labels, self.prepared, totals))

    def _verdict(self, label: str, judged: PreparedEstimator, total: Summary) -> Verdict:
        limits = np.append(self.p, 1.0)
        targets = np.diff(limits, prepend=0)
        shares = shares_of(total, targets)
        squares = (shares["share"] - targets) ** 2
        chi_square = float((squares / targets).sum() * self.simulations * self.hits)
        first, second = total["figures"] / self.simulations
        errors = np.sqrt(np.maximum(second - first**2, 0) / (self.simulations - 1)).tolist()
        means, names = first.tolist(), dict(judged.parameters)
        replaced = int(total["replaced"][0])
        mean_quantile = total["quantiles"] / self.simulations
        notes = list(judged.notes())
        if not self.parent.has_moment(1) or not np.isfinite([*mean_quantile, *errors]).all():
            mean_quantile[:] = np.nan
            notes.append(Note("no_mean", "The tails are too heavy for mean quantiles to be given."))
        if replaced > 0.01 * self.simulations:
            share = replaced / (replaced + self.simulations)
            message = f"{share:.1%} of the samples had no fit; the figures describe the others."
            notes.append(Note("many_replaced", message))
        return Verdict(
            estimator=label,
            method=judged.estimator.method,
            positions=judged.positions,
            distribution=judged.distribution,
            c2=float(squares.sum()),
            chi_square=chi_square if self.hits else None,
            replaced=replaced,
            probability=limits,
            expected_share=targets,
            deviation=shares["cumulative_share"] - limits,
            mean_quantile=np.append(mean_quantile, np.nan),
            true_quantile=np.append(self.parent.quantile(self.p), np.nan),
            mean_parameters=dict(zip(names, means, strict=False)),
            mean_parameters_se=dict(zip(names, errors, strict=False)),
            true_parameters=dict(judged.parameters),
            selections=dict(zip(judged.candidates, means, strict=False)),
            parent={"distribution": self.parent.name, **self.parent.parameters},
            sample_size=self.n,
            failures=judged.calls.failures if judged.calls else (),
            notes=tuple(note.about(label) for note in notes),
            **shares,
        )


def _count_hits(cumulative: Floats, draws: int, stream: np.random.Generator) -> Real:
    """Draw new values, as uniform probabilities, and return the share below each limit."""
    if draws <= _FEW_DRAWS:
        uniforms = stream.random((draws, cumulative.shape[1]))
        return sum(row < cumulative for row in uniforms) / draws
    shares = np.maximum(np.diff(cumulative, axis=0, prepend=0, append=1), 0).T
    counts = stream.multinomial(draws, shares / shares.sum(axis=1, keepdims=True))
    return np.cumsum(counts.T[:-1], axis=0) / draws
