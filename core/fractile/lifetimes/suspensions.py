"""Residual life when some units are still running, and its two bands on the probability scale.

With S the Kaplan-Meier curve and q = 1 − probability, the estimate at the age t ends at the first x
with S(x) ≤ q·S(t). A band runs from the first x with S(x) ≤ q·S(t) + c to the first with
S(x) < q·S(t) − c. Its constant is c·√n, which is λ when nothing is censored.
"""

import numpy as np

from fractile.arrays import Flags, Floats, Ints, Real
from fractile.lifetimes.bands import BandOptions
from fractile.sample.kaplan_meier import Survival, product_limit
from fractile.simulation import Streams, block_size

BANDS = ("rank", "bootstrap")
# With fewer failures beyond the quantile, resampling understates the band's width.
_MIN_RESAMPLED_FAILURES = 10


def unsuitable(options: BandOptions) -> str | None:
    """Return why these bands do not hold with suspensions, or None if they do."""
    if options.confidence is None:
        return None
    if others := [band for band in options.bands if band not in BANDS]:
        return f"The {others[0]} band does not hold with them; set `bands` to rank or bootstrap."
    if options.constant == "asymptotic":
        return "The asymptotic constant does not hold with suspensions; leave out `constant`."
    return None


def simulated_bands(options: BandOptions) -> list[str]:
    return [band for band in options.bands if options.source(band) != "given"]


def simulation_for(band: str, failures: int, probability: float) -> str:
    """Return the band whose simulation gives this one its constant."""
    return band if failures * (1 - probability) >= _MIN_RESAMPLED_FAILURES else "rank"


def last_age(options: BandOptions, band: str) -> float:
    return np.inf if band == "rank" or options.horizon is None else options.horizon


def targets(sample: Survival, probability: float, ages: Floats) -> Floats:
    """q·S(t), or NaN at an age that has no estimate."""
    ended = np.searchsorted(sample.times, ages, "right")
    shares = (1 - probability) * sample.curve[ended]
    has_estimate = (ended < len(sample)) & (sample.curve[-1] <= shares * sample.slack)
    return np.where(has_estimate, shares, np.nan)


def ends_of(sample: Survival, shares: Floats, ages: Floats) -> Floats:
    """The estimated ages at failure. Rounding must not put one before the next failure."""
    failures = np.append(sample.times[sample.is_event], np.nan)
    next_failures = failures[failures[:-1].searchsorted(ages, "right")]
    return np.asarray(np.maximum(sample.first_at_most(shares), next_failures))


def band_ends(sample: Survival, shares: Floats, constant: float) -> tuple[Floats, Floats]:
    """The lower and the upper age at failure. One that the curve does not reach is NaN."""
    # A constant is attained by its own replica, and rounding must not take that away.
    reach = constant / np.sqrt(len(sample)) + 1e-12
    lower = np.where(shares + reach >= 1, 0.0, sample.first_at_most(shares + reach))
    return lower, sample.first_below(shares - reach)


def largest_errors(uniforms: Floats, is_event: Flags, q: float, last: float = 1.0) -> Floats:
    """The least c whose band holds the true curve, for each row of sorted uniform lifetimes.

    The true end for the age u is 1 − q(1 − u). Within a step of the curve, the error is highest at
    the step's start and lowest at its end. Ages count up to `last`, where they have an estimate.
    """
    (count, n), curve = uniforms.shape, product_limit(is_event)
    # The rows lie end to end, so one search serves all.
    rows, line = np.arange(count)[:, None], (uniforms + 2 * np.arange(count)[:, None]).ravel()
    ages = np.hstack([np.zeros((count, 1)), uniforms])
    ends = 1 - q * (1 - np.minimum(ages, last))
    reached = curve.take(np.searchsorted(line, ends + 2 * rows) + rows)
    shares = q * curve[:, :-1]
    errors = np.maximum(reached[:, :-1] - shares, shares - reached[:, 1:])
    has_estimate = curve[:, -1:] <= shares * (1 + 1e-12)
    counts = has_estimate & (ages[:, :-1] <= last) & (ages[:, :-1] < uniforms)
    return np.asarray((errors * counts).max(axis=1) * np.sqrt(n))


def suprema(
    sample: Survival, options: BandOptions, band: str, streams: Streams, replicas: range
) -> Floats:
    """Return, for each replica, the least constant whose band would cover."""
    q, n = 1 - options.probability, len(sample)
    parts = []

    def draw_uniforms(generator: np.random.Generator, count: int) -> Floats:
        return generator.random((count, 2, n))

    def draw_units(generator: np.random.Generator, count: int) -> Ints:
        return generator.integers(n, size=(count, n))

    if simulation_for(band, int(sample.is_event.sum()), options.probability) == "rank":
        cdf, steps = _uniform_censoring(sample)
        for _, draws in streams.blocks(replicas, draw_uniforms, block_size(n)):
            # Sorting the censoring draws changes nothing, and makes their search quick.
            censoring = steps.take(np.searchsorted(cdf, np.sort(draws[:, 1])))
            parts.append(largest_errors(*ordered_outcomes(draws[:, 0], censoring), q))
        return np.concatenate(parts)
    ages = np.union1d([0.0], sample.times)
    shares = targets(sample, options.probability, ages)
    rows = ~np.isnan(shares) & (ages <= last_age(options, band))
    starts = np.searchsorted(sample.times, ages[rows], "right")
    ends = np.searchsorted(sample.times, sample.first_at_most(shares[rows]), "right")
    sample_errors = sample.curve[ends] - shares[rows]
    for _, chosen in streams.blocks(replicas, draw_units, block_size(n)):
        curve = _resampled_curves(sample, chosen)
        errors = np.abs(curve[:, ends] - q * curve[:, starts] - sample_errors)
        parts.append(errors.max(axis=1, initial=0.0) * np.sqrt(n))
    return np.concatenate(parts)


def _uniform_censoring(sample: Survival) -> tuple[Floats, Floats]:
    """The censoring times' own Kaplan-Meier CDF, and where it steps on the uniform scale."""
    suspended = ~sample.is_event
    cdf = 1 - product_limit(suspended)[1:][suspended]
    return cdf, np.append(1 - sample.curve[1:][suspended], 1.0)


def ordered_outcomes(lifetimes: Floats, censoring: Floats) -> tuple[Floats, Flags]:
    """Return each row's observed times in order, and which are failures. None may be negative."""
    # The last bit of each time carries its kind through the sort.
    bits = np.minimum(lifetimes, censoring).view(np.int64) & -2 | (censoring < lifetimes)
    bits.sort()
    return (bits & -2).view(float), bits & 1 == 0


def _resampled_curves(sample: Survival, chosen: Ints) -> Real:
    """Each replica's curve after 0 … n of the sample's own times."""
    count, n = chosen.shape
    places = chosen + n * np.arange(count)[:, None]
    drawn = np.bincount(places.ravel(), minlength=count * n).reshape(count, n)
    at_risk = np.maximum(n - drawn.cumsum(axis=1) + drawn, 1)
    factors = np.hstack([np.ones((count, 1)), 1 - drawn * sample.is_event / at_risk])
    return np.cumprod(factors, axis=1)
