"""How often each band holds the whole true curve, judged exactly and not on a grid.

Between two observed lifetimes a band's ages at failure are constant, while the true one,
Q(1 − p·S(t)), rises. So the band holds there if it holds at the two ends.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fractile import checks, costs
from fractile.arrays import Floats, Real
from fractile.display import run_with_progress
from fractile.distributions import Distribution
from fractile.distributions.frozen import parent_of
from fractile.distributions.given import HasQuantiles
from fractile.errors import InputError, Note
from fractile.lifetimes import suspensions
from fractile.lifetimes.bands import (
    BOOTSTRAP_BANDS,
    BandOptions,
    band_limits,
    bootstrap_constants,
    bootstrap_suprema,
    rank_limits,
)
from fractile.lifetimes.constants import cached_constant, plan_constant
from fractile.lifetimes.suspended_coverage import SuspendedStudy
from fractile.results import Result
from fractile.simulation import Simulation, Streams, Summary, add_up, block_size, chunked

# A chunk cannot be cancelled halfway, so what it must do in one piece is bounded.
_LONGEST_PIECE = 10.0
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class BandCoverage(Result):
    """How often each band held the true curve. A mean that does not exist is NaN.

    Attributes
    ----------
    band : tuple of str
        The bands' names. Each array has an entry for each band.
    coverage, coverage_se : ndarray
        The share of samples whose band holds the true curve at every age where it has a limit,
        and its standard error.
    mean_width : ndarray
        The band's width, averaged over each sample's observed ages that have both limits, and then
        over the samples.
    mean_valid_to : ndarray
        The mean of the last age at which the band holds.
    constant : ndarray
        λ, or the mean of the samples' own constants.
    censored_share : float
        The mean share of the units that were suspended.
    notes : tuple of Note
        Warnings.
    """

    band: tuple[str, ...]
    coverage: Floats
    coverage_se: Floats
    mean_width: Floats
    mean_valid_to: Floats
    constant: Floats
    censored_share: float
    notes: tuple[Note, ...]


def band_coverage(
    parent: Distribution | HasQuantiles,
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
    censoring_parent: Distribution | HasQuantiles | None = None,
) -> BandCoverage:
    """Draw samples from `parent`, build their bands, and count those that never miss.

    This is the study in section 4 of Csörgő and Viharos (1989). A simulated λ is found once,
    from other random numbers than the samples that judge it.

    Parameters
    ----------
    parent : Distribution
        The distribution that samples are drawn from; or a Fit or ReturnLevels, for theirs; or any
        continuous distribution with `ppf` and `cdf`.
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
    options = BandOptions(probability, confidence, tuple(bands), horizon, density, width, constant)
    draws = replicas, constant_simulations, simulations, seed
    plan = plan_band_coverage(parent, sample_size, options, *draws, censoring_parent)
    return run_with_progress(plan, "band_coverage")


def plan_band_coverage(
    parent: Distribution | HasQuantiles,
    sample_size: int,
    options: BandOptions,
    replicas: int,
    constant_simulations: int | None,
    simulations: int,
    seed: int,
    censoring_parent: Distribution | HasQuantiles | None,
) -> Simulation[BandCoverage]:
    """Check the arguments of `band_coverage`, and plan its work."""
    n = checks.count(sample_size, "sample_size", 2)
    checks.count(simulations, "simulations")
    checks.count(seed, "seed", 0)
    if (confidence := options.confidence) is None:
        raise InputError("missing_field", "A band needs a `confidence`.", "confidence")
    parent = _lifetime_parent(parent, "parent")
    if censoring_parent is not None:
        censoring = _lifetime_parent(censoring_parent, "censoring_parent")
        suspended = SuspendedStudy(parent, censoring, n, options, confidence, replicas, seed)
        return _plan_study(suspended, simulations, _suspended_seconds(suspended))
    if constant_simulations is None:
        constant_simulations = default_constant_simulations(n)
    recipes = {
        source: (options.probability, confidence, size, constant_simulations, seed + 1)
        for source, size in options.simulated_constants(n).items()
    }
    setup = sum(_constant_seconds(*recipe) for recipe in recipes.values())
    unbatched = sum(band != "rank" for band in options.bands)
    seconds = costs.judged_bands(parent, n, len(options.bands), unbatched)
    if options.needs_density:
        seconds += costs.density(n, options.density)
    if options.resampled:
        _check_replicas(n, replicas, confidence, costs.band_replica(n))
        seconds += costs.band_bootstrap(n, replicas)
    study = _Study(parent, n, options, confidence, recipes, replicas, seed)
    return _plan_study(study, simulations, seconds).then(lambda coverage: coverage, setup)


def _plan_study(
    study: "_Study | SuspendedStudy", simulations: int, seconds_each: float
) -> Simulation[BandCoverage]:
    def simulate(samples: range) -> Summary:
        blocks = Streams.of(study.seed, study.n).blocks(samples, study.draw, block_size(study.n))
        return add_up({"sums": study.judge(*each)} for each in blocks)

    def merge(parts: Iterator[Summary]) -> BandCoverage:
        return _result(study.parent, study.options, add_up(parts)["sums"], simulations)

    return chunked(simulations, seconds_each, simulate, merge)


def _suspended_seconds(study: SuspendedStudy) -> float:
    """Check a study with suspensions, and return the time that one of its samples takes."""
    n, options = study.n, study.options
    if reason := suspensions.unsuitable(options):
        raise InputError("censored_values", reason, "censoring_parent")
    seconds = n * (costs.parent_value(study.parent) + costs.parent_value(study.censoring_parent))
    seconds += len(options.bands) * costs.residual_life(3 * n, 0, 1)
    if bands := suspensions.simulated_bands(options):
        replica = costs.suspended_replica(n, bands)
        _check_replicas(n, study.replicas, study.confidence, replica)
        seconds += study.replicas * replica
    return seconds


def default_constant_simulations(n: int) -> int:
    """Return about a second's worth of simulations, so that λ adds little error to the coverage."""
    return min(100_000, max(2_000, 20_000_000 // n))


def _lifetime_parent(given: Distribution | HasQuantiles, field: str) -> Distribution:
    parent = parent_of(given)
    if (negative := float(parent.cdf(0.0))) > _NEGLIGIBLE:
        raise InputError(
            "negative_lifetime",
            f"This parent gives a negative lifetime with probability {negative:.3g}. Use a family "
            "of positive values, such as weibull or lognormal.",
            field,
        )
    return parent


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
    checks.enough_simulations(replicas, 1 - confidence, "replicas")
    if replicas > (most := int(_LONGEST_PIECE / seconds_each)):
        message = f"With samples of {n:,}, ask for at most {most:,} replicas."
        raise InputError("too_many_replicas", message, "replicas")


@dataclass(frozen=True)
class _Study:
    parent: Distribution
    n: int
    options: BandOptions
    confidence: float
    recipes: dict[str, tuple[float, float, int | None, int, int]]
    """For each source of a simulated λ, the arguments of `cached_constant`."""
    replicas: int
    seed: int

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        return np.maximum(self.parent.sorted_samples(generator, self.n, count), 0.0)

    def judge(self, samples: range, batch: Floats) -> Floats:
        """Return a row for each band, with the sums over these samples that `_result` reads."""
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
            covered, mean_widths = ~missed.any(axis=0), widths / np.maximum(steps, 1)
            columns = covered, mean_widths, steps > 0, last, constants, 0.0
            sums.append([np.sum(column) for column in columns])
        return np.array(sums, dtype=float)

    def _true_failure(self, ages: Floats) -> Floats:
        return self.parent.upper_quantile((1 - self.options.probability) * self.parent.sf(ages))

    def _limits(self, samples: range, batch: Floats) -> dict[str, tuple[Real, Real, Real]]:
        """Each band's limits once 0 … n − 1 lifetimes have ended, and each sample's constant."""
        options, (n, count) = self.options, batch.shape
        ended = np.arange(n)
        limits: dict[str, tuple[Real, Real, Real]] = {}
        if "rank" in options.bands:
            constant = self._constant("rank")
            lower, upper = rank_limits(batch, options.probability, ended, constant)
            limits["rank"] = lower, upper, np.full(count, constant)
        others = [band for band in options.bands if band != "rank"]
        for band in others:
            limits[band] = np.empty_like(batch), np.empty_like(batch), np.empty(count)
        for index in range(count if others else 0):
            sample = np.ascontiguousarray(batch[:, index])
            density = options.density_of(sample)
            resampled = self._bootstrap(samples[index], sample, density)
            for band in others:
                lower, upper, constants = limits[band]
                constants[index] = resampled[band] if band in resampled else self._constant(band)
                lower[:, index], upper[:, index] = band_limits(
                    band, sample, options.probability, ended, constants[index], density
                )
        return limits

    def _constant(self, band: str) -> float:
        if isinstance(self.options.constant, int | float):
            return self.options.constant
        return cached_constant(*self.recipes[self.options.source(band)])

    def _bootstrap(self, number: int, sample: Floats, density: Real) -> dict[str, float]:
        if not (bands := self.options.resampled):
            return {}
        streams = Streams(self.seed, self.replicas, key=(1, number))
        suprema = bootstrap_suprema(sample, self.options, density, streams, range(self.replicas))
        return bootstrap_constants(bands, suprema, self.confidence)


def _result(parent: Distribution, options: BandOptions, sums: Floats, count: int) -> BandCoverage:
    covered, widths, drawn, last, constants, suspended = sums.T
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
    share = float(suspended[0]) / count
    return BandCoverage(
        options.bands, coverage, error, mean_width, mean_valid_to, constant, share, tuple(notes)
    )
