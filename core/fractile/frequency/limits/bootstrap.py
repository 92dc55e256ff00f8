"""The parametric bootstrap, inverted so that its limits cover as often as they say.

Percentiles of refitted levels cover too seldom, because a record whose tail looks light gives
replicas with light tails too. So each replica's random numbers are asked instead: which true
parameters would have turned them into the fit that was observed? Percentiles of the levels of
those parameters are exact limits for a location-scale family, and nearly so for the others.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from fractile import costs
from fractile.arrays import Flags, Floats, Real, quiet
from fractile.distributions.family import Parameters
from fractile.distributions.frozen import parameters_of
from fractile.distributions.shape_table import simulated_quantiles
from fractile.errors import Note
from fractile.frequency.fitting.curves import Curve, Wrapping, rate_beyond
from fractile.frequency.fitting.result import Fit
from fractile.frequency.fitting.samples import FitSample
from fractile.frequency.limits.refit_curves import BLOCKS_KEPT, refit_curves
from fractile.frequency.limits.refits import StandardRefits
from fractile.frequency.missing import MissingFigures, Risks
from fractile.frequency.periods import Periods
from fractile.planning import Pieces
from fractile.sample.definitions import HarrellDavis, Interpolation, quantile_rule
from fractile.simulation import Streams, Summary, join, watched

USUAL_REPLICAS = 2000
_MIN_KEPT = 0.5
_MAX_NOISE = 0.25
_ROWS = 32
# The points of a curve are only drawn, and their limits come from no more replicas than this.
_CURVE_REPLICAS = 20_000
# Levels times replicas, all of which a job stores and its last step sorts.
MAX_REPLICATED = 20_000_000
_MAX_PASSES = 8
# The least number of replicas whose curves are made at once.
_BLOCK = 2000


@dataclass(frozen=True)
class Replication:
    count: int
    seed: int
    has_curves: bool
    """Whether an earlier record of this length leaves its refit curves, which saves most refits."""


@dataclass(frozen=True)
class Replicas:
    """The fits of a block of replicas. One with no fit has a NaN scale."""

    parameters: Parameters
    wrapping: Wrapping
    """With a share for each replica."""

    @property
    def curve(self) -> Curve:
        return self.wrapping(self.parameters)

    @property
    def have_fits(self) -> Flags:
        return np.asarray(np.isfinite(self.parameters.scale))

    def levels(self, p: Floats, q: Floats) -> Iterator[Floats]:
        """Yield a row of levels for each probability, a few rows at a time."""
        for start in watched(range(0, len(p), _ROWS)):
            below, above = p[start : start + _ROWS], q[start : start + _ROWS]
            if np.count_nonzero(self.wrapping.share):
                yield self.curve.quantile(below[:, None], above[:, None])
            elif self.wrapping.mirrored:
                yield 0.0 - simulated_quantiles(self.parameters, above, below)
            else:
                yield simulated_quantiles(self.parameters, below, above)


# A block's numbers, its refits, and the true parameters that match the fit if those are sought.
_Block: TypeAlias = tuple[range, Replicas, Replicas]


def level_pieces(
    sample: FitSample, replication: Replication, periods: Periods, inverted: bool
) -> Pieces:
    """Plan the replicas for the effective return periods, and if `inverted` for limits too."""
    (p, curve_p), (q, curve_q) = (np.split(e, [periods.requested]) for e in (periods.p, periods.q))

    def summary(fit: Fit, block: range, refits: Replicas, truths: Replicas) -> Summary:
        rates = {"rates": _rate_sums(sample, fit, refits, p, q)}
        if not inverted:
            return rates
        drawn = min(max(_CURVE_REPLICAS - block.start, 0), len(block))
        return rates | {
            "kept": truths.have_fits,
            "levels": _levels(truths, p, q, len(block)),
            "curve": _levels(truths, curve_p, curve_q, drawn),
        }

    curve_levels = round(len(curve_p) * min(1, _CURVE_REPLICAS / replication.count))
    figures = 2 * len(p) + curve_levels if inverted else len(p)
    return _pieces(sample, replication, inverted, summary, figures)


def rate_pieces(sample: FitSample, replication: Replication, values: Floats) -> Pieces:
    """Plan the replicas for the limits of the rates at which these values are exceeded."""

    def summary(fit: Fit, block: range, refits: Replicas, truths: Replicas) -> Summary:
        curve, tail = truths.curve, sample.options.tail
        rates = np.array([rate_beyond(curve, each, tail) for each in watched(values)])
        return {"kept": truths.have_fits, "rates": rates}

    return _pieces(sample, replication, True, summary, len(values))


def _pieces(
    sample: FitSample,
    replication: Replication,
    inverted: bool,
    summarise: Callable[[Fit, range, Replicas, Replicas], Summary],
    figures: int,
) -> Pieces:
    @quiet
    def compute(fit: Fit, numbers: range) -> Summary:
        blocks = _blocks(sample, fit, inverted, replication.seed, numbers)
        return join(summarise(fit, *block) for block in blocks)

    standard, count = StandardRefits(sample.fitter), replication.count
    has_curves = replication.has_curves and standard.is_smooth and count <= BLOCKS_KEPT * _BLOCK
    each = costs.replica(sample.fitter, inverted and standard.has_nuisance, figures, has_curves)
    return Pieces(count, each, compute)


def _blocks(
    sample: FitSample, fit: Fit, inverted: bool, seed: int, numbers: range
) -> Iterator[_Block]:
    standard, fitted = StandardRefits(sample.fitter), parameters_of(fit.distribution)
    nuisance = standard.nuisance(fitted)
    if standard.has_nuisance and not standard.reach[0] <= nuisance <= standard.reach[1]:
        failed = Parameters(fitted.family, *np.full((3, len(numbers)), np.nan))
        yield numbers, _replicas(sample, failed, 0.0), _replicas(sample, failed, 0.0)
        return
    streams = Streams.of(seed, sample.fitter.n)
    for block, refits, matched in _refits(standard, nuisance, inverted, streams, numbers):
        drawn_share, true_share = _shares_apart(sample, streams, block)
        truths = refits
        if inverted:
            truth, stretch = standard.truth(matched[0]), fitted.scale / matched[2]
            loc = fitted.loc - matched[1] * stretch
            truths = Parameters(truth.family, loc, truth.scale * stretch, truth.shape)
        yield block, _replicas(sample, refits, drawn_share), _replicas(sample, truths, true_share)


def _refits(
    standard: StandardRefits, nuisance: float, inverted: bool, streams: Streams, replicas: range
) -> Iterator[tuple[range, Parameters, Real]]:
    """For each block: its refits at this nuisance, and if `inverted`, its `_match_nuisance`."""
    if not standard.is_smooth:
        for block, draws in streams.blocks(replicas, standard.base_draws, streams.size):
            refits = standard.refit(draws, nuisance)
            matched: Real = 0.0, refits.loc, refits.scale
            if inverted and standard.has_nuisance:
                matched = _match_nuisance(standard, nuisance, draws, refits, nuisance)
            yield block, refits, matched
        return
    block_size = streams.size * -(-_BLOCK // streams.size)
    for block in watched(replace(streams, size=block_size).parts(replicas)):
        curves = refit_curves(standard, streams, block)
        refits = curves.refits(nuisance)
        if not inverted:
            yield block, refits, None
            continue
        matched, guessed = curves.matched(nuisance, refits)
        if (left := np.flatnonzero(guessed)).size:
            draws, guesses = curves.base_draws.take(left, 1), matched[0, left]
            first = standard.refit(draws, guesses)
            matched[:, left] = _match_nuisance(standard, nuisance, draws, first, guesses)
        yield block, refits, matched


def _replicas(sample: FitSample, fits: Parameters, share: Real) -> Replicas:
    """Give every replica each parameter, in double precision."""
    rows = np.empty((3, len(fits.scale)))
    rows[0], rows[1], rows[2] = fits.loc, fits.scale, fits.shape
    return Replicas(
        Parameters(sample.fitter.family, *rows),
        replace(sample.wrapping, share=share, fitted_zeros=0.0),
    )


def _shares_apart(sample: FitSample, streams: Streams, block: range) -> tuple[Real, Real]:
    """Each replica's own share of values set apart, and a true share from Jeffreys' posterior."""
    if not (apart := sample.set_apart):
        return 0.0, 0.0
    n, numbers = len(sample.record), np.arange(block.start, block.stop)
    drawn, truth = replace(streams, key=(1,)), replace(streams, key=(2,))
    counts = drawn.pick(numbers, lambda stream, count: stream.binomial(n, apart / n, count))
    a, b = apart + 0.5, n - apart + 0.5
    true = truth.pick(numbers, lambda stream, count: stream.beta(a, b, count))
    return np.minimum(counts, n - 1) / n, true


def _match_nuisance(
    standard: StandardRefits, target: float, base_draws: Real, refits: Parameters, start: Real
) -> Real:
    """By secants, the true nuisance at which each sample's fit has the `target`, and that fit.

    `refits` are at the nuisance `start`.
    """
    count = base_draws.shape[1]
    low, high = standard.plausible
    stride = (high - low) / 3 * (1 if target < (low + high) / 2 else -1)
    # The last nuisance that had a fit; its loc, scale and miss.
    known = np.full((4, count), np.nan)
    active, nuisance = np.arange(count), np.full(count, start)
    for done in range(1, _MAX_PASSES + 1):
        exists, miss = np.isfinite(refits.scale), standard.nuisance(refits) - target
        last_nuisance, last_miss = known[0, active], known[3, active]
        slope = (miss - last_miss) / (nuisance - last_nuisance)
        slope = np.clip(np.where(np.isnan(slope), 1.0, slope), 0.1, 5)
        rows = np.empty((4, len(active)))
        rows[0], rows[1], rows[2], rows[3] = nuisance, refits.loc, refits.scale, miss
        known[:, active[exists]] = rows[:, exists]
        # With no fit, go back toward the last nuisance that had one, or try each side in turn.
        aside = target + stride * ((done + 1) // 2) * (1 if done % 2 else -1)
        retreat = np.where(np.isnan(last_nuisance), aside, (nuisance + last_nuisance) / 2)
        step = np.clip(miss / slope, -3 * abs(stride), 3 * abs(stride))
        following = np.clip(np.where(exists, nuisance - step, retreat), *standard.reach)
        is_matched = exists & (np.abs(miss) < standard.tolerance)
        left = np.flatnonzero((following != nuisance) & ~is_matched)
        if not left.size or done == _MAX_PASSES:
            break
        active, nuisance, base_draws = active[left], following[left], base_draws.take(left, 1)
        refits = standard.refit(base_draws, nuisance)
    return known[:3]


def _levels(replicas: Replicas, p: Floats, q: Floats, count: int) -> Floats:
    """Return a row of levels for each probability, from the first so many replicas."""
    if not (count and len(p)):
        return np.empty((len(p), count))
    return np.vstack([each[:, :count] for each in replicas.levels(p, q)])


def are_enough(kept: Flags, risks: Risks, missing: MissingFigures) -> bool:
    """Whether enough replicas have a fit for limits. A warning says if few or too few do."""
    if (share := np.count_nonzero(kept) / len(kept)) < _MIN_KEPT:
        reason = "too few samples like this one have a fit; try l_moments, or a simpler family"
        missing.limits(np.full((2, len(missing.labels)), np.nan), risks, reason)
        return False
    if share < 0.9:
        message = f"The confidence limits are rough: {1 - share:.0%} of replicas had no fit."
        missing.notes.append(Note("replicas_failed", message))
    return True


def percentiles(summary: Summary, key: str, risks: Risks) -> Floats:
    """Return the limits of the figures under `key`, which have a column for each replica."""
    figures = summary[key]
    kept = summary["kept"][: figures.shape[1]]
    if not (len(figures) and np.count_nonzero(kept)):
        return np.full((2, len(figures)), np.nan)
    ordered = np.sort(figures if kept.all() else figures.compress(kept, axis=1))
    return np.asarray(_rule(ordered.shape[1], risks).apply(ordered.T))


@lru_cache(maxsize=64)
def _rule(count: int, risks: Risks) -> Interpolation | HarrellDavis:
    return quantile_rule(count, np.array([risks[0], 1 - risks[1]]), "weibull")


def _rate_sums(sample: FitSample, fit: Fit, refits: Replicas, p: Floats, q: Floats) -> Floats:
    """Return the count, sum and sum of squares of the rates at which the refits' levels are passed.

    Each has a row for each level, in one column.
    """
    standard, kept = StandardRefits(sample.fitter), refits.have_fits
    if not (count := np.count_nonzero(kept)):
        return np.zeros((3, len(p), 1))
    parameters = standard.truth(standard.nuisance(parameters_of(fit.distribution)))
    # The refits are on a standard scale, on which the values set apart lie beyond every other.
    beyond = np.array([np.inf if fit.wrapping.is_apart_above else -np.inf])
    truth = replace(fit.wrapping, apart=beyond, fitted_zeros=0.0)(parameters)
    refits = replace(refits, wrapping=replace(refits.wrapping, apart=beyond))
    sums = []
    for levels in refits.levels(p, q):
        fitted_levels = levels if count == len(kept) else levels[:, kept]
        rates = rate_beyond(truth, fitted_levels, sample.options.tail)
        sums.append([np.full(len(rates), count), rates.sum(axis=1), np.vecdot(rates, rates)])
    return np.hstack(sums)[..., None]


@quiet
def effective_periods(
    summary: Summary, replication: Replication, periods: Periods
) -> tuple[Floats, Floats, str]:
    """Return the real return periods of the levels, their standard errors, and why any is NaN."""
    figures = np.full((2, len(periods.p)), np.nan)
    count, total, squares = summary["rates"].sum(axis=-1)
    if count[0] < _MIN_KEPT * replication.count:
        return figures[0], figures[1], "too few samples like this one have a fit"
    rate = total / count
    error = np.sqrt(np.maximum(squares - total * rate, 0) / (count - 1) / count)
    figures[:, : periods.requested] = 1 / rate, error / rate**2
    figures[:, ~(figures[1] < _MAX_NOISE * figures[0])] = np.nan
    return figures[0], figures[1], "it needs more simulations"
