"""How often each band holds the whole true curve, judged exactly and not on a grid.

Between two observed lifetimes a band's ages at failure are constant, while the true one,
Q(1 − p·S(t)), rises. So the band holds there if it holds at the two ends.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fractile import checks, costs
from fractile.arrays import Floats, Real
from fractile.distributions import Distribution
from fractile.distributions.frozen import parent_of
from fractile.errors import InputError, Note
from fractile.lifetimes import suspensions
from fractile.lifetimes.bands import BOOTSTRAP_BANDS, BandOptions, band_limits, rank_limits
from fractile.lifetimes.bootstrap import bootstrap_constants, bootstrap_suprema
from fractile.lifetimes.constants import cached_constant, plan_constant
from fractile.lifetimes.suspended_coverage import SuspendedStudy
from fractile.results import Result
from fractile.simulation import Simulation, Streams, Summary, add_up, block_size, chunked, planned

# A chunk cannot be cancelled halfway, so what it must do in one piece is bounded.
_LONGEST_PIECE = 10.0
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class BandCoverage(Result):
    """One entry a band. A mean that does not exist is NaN."""

    band: tuple[str, ...]
    coverage: Floats
    coverage_se: Floats
    mean_width: Floats
    """Over each sample's observed ages that have both limits, and then over the samples."""
    mean_valid_to: Floats
    constant: Floats
    """λ, or the mean of the samples' own constants."""
    notes: tuple[Note, ...]
    censored_share: float = 0.0
    """The mean share of the units that were suspended."""


@planned
def band_coverage(
    parent: Distribution,
    sample_size: int,
    *,
    probability: float = 0.5,
    confidence: float = 0.95,
    bands: Sequence[str] = ("rank",),
    horizon: float | None = None,
    density: str = "gaussian",
    width: float | None = None,
    constant: str | float | None = None,
    replicas: int = 500,
    constant_simulations: int | None = None,
    simulations: int = 2_000,
    seed: int = 0,
    censoring_parent: Distribution | None = None,
) -> Simulation[BandCoverage]:
    """Draw samples from `parent`, build their bands, and count those that never miss.

    This is the study in section 4 of Csörgő and Viharos (1989). A simulated λ is found once,
    from other random numbers than the samples that judge it.

    Parameters
    ----------
    parent : Distribution
        The distribution that samples are drawn from; or a Fit or ReturnLevels, for theirs.
    sample_size : int
        The size of each simulated sample.
    probability, confidence, bands, horizon, density, width, constant
        As for `residual_life`.
    replicas : int
        Bootstrap replicas for each sample.
    constant_simulations : int, optional
        Simulated samples behind λ; by default 100,000, and fewer for samples above 200.
    simulations : int
        Samples whose bands are judged.
    seed : int
        Equal calls with equal seeds give equal results.
    censoring_parent : Distribution, optional
        The distribution of the ages at which units are suspended. Each sample then has its own
        constants, from `replicas` replicas.
    """
    n = checks.count(sample_size, "sample_size", 2)
    checks.count(simulations, "simulations")
    checks.count(seed, "seed", 0)
    checks.probability(confidence, "confidence")
    options = BandOptions(probability, confidence, tuple(bands), horizon, density, width, constant)
    _check_parent(parent := parent_of(parent), "parent")
    if censoring_parent is not None:
        _check_parent(censoring := parent_of(censoring_parent), "censoring_parent")
        study = SuspendedStudy(parent, censoring, n, options, confidence, replicas, seed)
        return _plan_suspended(study, simulations)
    draws = constant_simulations
    if draws is None:
        draws = default_constant_simulations(n)
    recipes = {
        source: (probability, confidence, size, draws, seed + 1)
        for source, size in options.simulated_constants(n).items()
    }
    setup = sum(_constant_seconds(*recipe) for recipe in recipes.values())
    unbatched = sum(band != "rank" for band in options.bands)
    each = costs.judged_bands(parent, n, len(options.bands), unbatched)
    each += options.needs_density * costs.density(n, density)
    if options.resampled:
        _check_replicas(n, replicas, confidence, costs.band_replica(n))
        each += costs.band_bootstrap(n, replicas)

    def draw(generator: np.random.Generator, count: int) -> Real:
        return np.maximum(parent.sorted_samples(generator, n, count), 0.0)

    def simulate(samples: range) -> Summary:
        found = {source: cached_constant(*recipe) for source, recipe in recipes.items()}
        if isinstance(constant, int | float):
            found["given"] = constant
        study = _Study(parent, options, found, replicas, seed)
        blocks = Streams.of(seed, n).blocks(samples, draw, block_size(n))
        return add_up({"sums": study.judge(*each)} for each in blocks)

    def merge(parts: Iterator[Summary]) -> BandCoverage:
        return _result(parent, options, add_up(parts)["sums"], simulations)

    return chunked(simulations, each, simulate, merge).then(lambda found: found, setup)


def _plan_suspended(study: SuspendedStudy, simulations: int) -> Simulation[BandCoverage]:
    n, options = study.n, study.options
    if reason := suspensions.unsuitable(options):
        raise InputError("censored_values", reason, "censoring_parent")
    each = n * (costs.parent_value(study.parent) + costs.parent_value(study.censoring_parent))
    each += len(options.bands) * costs.residual_life(3 * n, 0, 1)
    if bands := suspensions.simulated_bands(options):
        replica = costs.suspended_replica(n, bands)
        _check_replicas(n, study.replicas, study.confidence, replica)
        each += study.replicas * replica

    def simulate(samples: range) -> Summary:
        blocks = Streams.of(study.seed, n).blocks(samples, study.draw, block_size(n))
        return add_up({"sums": study.judge(*each)} for each in blocks)

    def merge(parts: Iterator[Summary]) -> BandCoverage:
        sums = add_up(parts)["sums"]
        found = _result(study.parent, options, sums[:, :-1], simulations)
        return replace(found, censored_share=float(sums[0, -1]) / simulations)

    return chunked(simulations, each, simulate, merge)


def default_constant_simulations(n: int) -> int:
    """About a second's worth, so that λ adds little to the error of the coverage."""
    return min(100_000, max(2_000, 20_000_000 // n))


def _check_parent(parent: Distribution, field: str) -> None:
    if (negative := float(parent.cdf(0.0))) > _NEGLIGIBLE:
        raise InputError(
            "negative_lifetime",
            f"This parent gives a negative lifetime with probability {negative:.3g}. Use a family "
            "of positive values, such as weibull or lognormal.",
            field,
        )


def _constant_seconds(
    probability: float, confidence: float, n: int | None, simulations: int, seed: int
) -> float:
    try:
        seconds = plan_constant(probability, confidence, n, simulations, seed).seconds
    except InputError as error:
        field = "constant_simulations" if error.field == "simulations" else error.field
        raise InputError(error.code, error.message, field) from None
    if seconds > _LONGEST_PIECE:
        raise InputError(
            "constant_too_heavy",
            f"Simulating the constant would take {seconds:,.0f} s. Get it from band-constants "
            "and send the number as `constant`, or lower `constant_simulations`.",
            "constant",
        )
    return seconds


def _check_replicas(n: int, replicas: int, confidence: float, seconds_each: float) -> None:
    checks.count(replicas, "replicas")
    try:
        checks.enough_simulations(replicas, 1 - confidence)
    except InputError as error:
        message = error.message.replace("simulations", "replicas")
        raise InputError(error.code, message, "replicas") from None
    if replicas > (most := int(_LONGEST_PIECE / seconds_each)):
        raise InputError(
            "too_many_replicas",
            f"With samples of {n:,}, ask for at most {most:,} replicas.",
            "replicas",
        )


@dataclass(frozen=True)
class _Study:
    parent: Distribution
    options: BandOptions
    constants: dict[str, float]
    """λ by its source."""
    replicas: int
    seed: int

    def judge(self, samples: range, batch: Floats) -> Floats:
        """For each band, sums over samples: covered, width, has a width, last age, constant."""
        options, (n, count) = self.options, batch.shape
        ages = np.concatenate([np.zeros((1, count)), batch])
        truth = self._true_failure(ages)
        limits = self._limits(samples, batch)
        sums = []
        for band in options.bands:
            lower, upper, constants = limits[band]
            judged, reached = np.ones((n, count), bool), truth[1:]
            if band in BOOTSTRAP_BANDS:
                last = np.array([options.horizon_for(sample) for sample in batch.T])
                judged = ages[:-1] <= last
                reached = np.minimum(reached, self._true_failure(last))
            drawn = judged & (upper < np.inf)
            if band not in BOOTSTRAP_BANDS:
                last = np.where(drawn, ages[:-1], 0.0).max(axis=0)
            missed = judged & ((truth[:-1] < lower) | (reached > upper))
            widths = np.where(drawn, upper - np.maximum(lower, ages[:-1]), 0.0).sum(axis=0)
            steps = drawn.sum(axis=0)
            columns = (
                ~missed.any(axis=0),
                widths / np.maximum(steps, 1),
                steps > 0,
                last,
                constants,
            )
            sums.append([column.sum() for column in columns])
        return np.array(sums, dtype=float)

    def _true_failure(self, ages: Floats) -> Real:
        return self.parent.upper_quantile((1 - self.options.probability) * self.parent.sf(ages))

    def _limits(self, samples: range, batch: Floats) -> dict[str, tuple[Real, Real, Real]]:
        """Each band's limits once 0 … n − 1 lifetimes have ended, and each sample's constant."""
        options, (n, count) = self.options, batch.shape
        ended = np.arange(n)
        limits: dict[str, tuple[Real, Real, Real]] = {}
        if "rank" in options.bands:
            constant = self.constants[options.source("rank")]
            lower, upper = rank_limits(batch, options.probability, ended, constant)
            limits["rank"] = lower, upper, np.full(count, constant)
        others = [band for band in options.bands if band != "rank"]
        limits |= {
            band: (np.empty_like(batch), np.empty_like(batch), np.empty(count)) for band in others
        }
        for index in range(count if others else 0):
            sample = np.ascontiguousarray(batch[:, index])
            density = options.density_of(sample)
            own = self._bootstrap(samples[index], sample, density)
            for band in others:
                lower, upper, constants = limits[band]
                constants[index] = (
                    own[band] if band in own else self.constants[options.source(band)]
                )
                lower[:, index], upper[:, index] = band_limits(
                    band, sample, options.probability, ended, constants[index], density
                )
        return limits

    def _bootstrap(self, number: int, sample: Floats, density: Real) -> dict[str, float]:
        options = self.options
        if not options.resampled or options.confidence is None:
            return {}
        streams = Streams(self.seed, self.replicas, key=(1, number))
        suprema = bootstrap_suprema(sample, options, density, streams, range(self.replicas))
        found = bootstrap_constants(suprema, options.confidence)
        return dict(zip(options.resampled, found, strict=True))


def _result(parent: Distribution, options: BandOptions, sums: Floats, count: int) -> BandCoverage:
    covered, widths, drawn, last, constants = sums.T
    coverage = covered / count
    mean_width = np.where(drawn > 0, widths / np.maximum(drawn, 1), math.nan)
    mean_valid_to, constant = last / count, constants / count
    notes = []
    if not drawn.all():
        message = "Samples this small give the rank band no upper limit, so it has no width."
        notes.append(Note("no_upper_limit", message))
    if not parent.has_moment(1):
        mean_width[:] = mean_valid_to[:] = math.nan
        constant[[band == "bootstrap" for band in options.bands]] = math.nan
        message = "This parent has no mean, so averages of widths and ages are left out."
        notes.append(Note("no_mean", message))
    error = np.sqrt(coverage * (1 - coverage) / count)
    return BandCoverage(
        options.bands, coverage, error, mean_width, mean_valid_to, constant, tuple(notes)
    )
