"""The parametric bootstrap, inverted so that its limits cover as often as they say.

Percentiles of refitted levels cover too seldom, because a record whose tail looks light gives
replicas with light tails too. So each replica's random numbers are asked instead: which true
parameters would have turned them into the fit that was observed? Percentiles of the levels of
those parameters are exact limits for a location-scale family, and nearly so for the others.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from fractile import costs
from fractile.arrays import Flags, Floats, Real, quiet
from fractile.distributions.family import Parameters
from fractile.distributions.frozen import parameters_of
from fractile.estimators.methods import Fitter
from fractile.frequency.fitting.preparation import PreparedFit
from fractile.frequency.fitting.result import Fit, Mixture
from fractile.frequency.limits.refit_curves import BLOCKS_KEPT, refit_curves
from fractile.frequency.limits.refits import StandardRefits
from fractile.sample.definitions import HarrellDavis, Interpolation, quantile_rule
from fractile.simulation import Simulation, Streams, Summary, chunked, join, watched

MIN_KEPT = 0.5
# Levels times replicas, all of which a job stores and its last step sorts.
MAX_REPLICATED = 20_000_000
_MAX_PASSES = 8
# The least number of replicas whose curves are made at once.
_BLOCK = 2000


# From the numbers of a block's replicas, their refits, and their true parameters if those are
# sought, to what the answer needs of them. A replica with no fit has a NaN scale.
Summarise: TypeAlias = Callable[[range, Mixture, Mixture | None], Summary]


def plan_replicas(
    prepared: PreparedFit,
    found: Callable[[], Fit],
    inverted: bool,
    count: int,
    seed: int,
    summarise: Summarise,
    figures: int,
) -> Simulation[Summary]:
    """`found` gives the fit, which planning must not compute. `figures` counts for one replica."""
    fitter = prepared.fitter
    matches = inverted and StandardRefits(fitter).has_nuisance
    skew = costs.rough_skew(fitter.family, prepared.fitted_values)
    each = costs.replica(fitter, matches, figures, skew)
    return chunked(
        count, each, lambda own: _draw(prepared, found(), inverted, seed, own, summarise), join
    )


def shared_seconds(fitter: Fitter, inverted: bool, count: int) -> float:
    """Of the estimate for a record's replicas, what the next record of its length is spared."""
    if not StandardRefits(fitter).is_smooth or count > BLOCKS_KEPT * _BLOCK:
        return 0.0
    first, later = (costs.replica(fitter, inverted, 0, 0.0, each) for each in (False, True))
    return count * (first - later)


@quiet
def _draw(
    prepared: PreparedFit,
    found: Fit,
    inverted: bool,
    seed: int,
    replicas: range,
    summarise: Summarise,
) -> Summary:
    def summary(block: range, refits: Real, truths: Real) -> Summary:
        first, second = (_mixture(prepared, rows) for rows in (refits, truths))
        return summarise(block, first, second if inverted else None)

    standard, fitted = StandardRefits(prepared.fitter), parameters_of(found.distribution)
    nuisance, none = standard.nuisance(fitted), np.full((4, len(replicas)), np.nan)
    if standard.has_nuisance and not standard.reach[0] <= nuisance <= standard.reach[1]:
        return summary(replicas, none, none)
    streams, parts = Streams.of(seed, prepared.fitter.n), []
    for block, refits, matched in _refits(standard, nuisance, inverted, streams, replicas):
        drawn, true = _zero_shares(prepared, streams, block)
        truths = _rows(_truths(standard, fitted, *matched), true) if inverted else none
        parts.append(summary(block, _rows(refits, drawn), truths))
    return join(parts)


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
    for block in watched(
        replace(streams, size=streams.size * -(-_BLOCK // streams.size)).parts(replicas)
    ):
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


def _mixture(prepared: PreparedFit, rows: Real) -> Mixture:
    """From rows of loc, scale, shape and share of zeros."""
    zeros = rows[3] if prepared.zeros else 0.0
    return Mixture(Parameters(prepared.fitter.family, *rows[:3]), zeros, prepared.options.mirror)


def _zero_shares(prepared: PreparedFit, streams: Streams, block: range) -> tuple[Real, Real]:
    """Each replica's own share of zeros, and a true share from Jeffreys' posterior."""
    if not (zeros := prepared.zeros):
        return 0.0, 0.0
    n, numbers = len(prepared.record), np.arange(block.start, block.stop)
    counts = replace(streams, key=(1,)).pick(
        numbers, lambda generator, count: generator.binomial(n, zeros / n, count)
    )
    true = replace(streams, key=(2,)).pick(
        numbers, lambda generator, count: generator.beta(zeros + 0.5, n - zeros + 0.5, count)
    )
    return np.minimum(counts, n - 1) / n, true


def _rows(members: Parameters, zero_share: Real) -> Real:
    rows = np.empty((4, len(members.scale)))
    rows[0], rows[1], rows[2], rows[3] = members.loc, members.scale, members.shape, zero_share
    return rows


def _truths(
    standard: StandardRefits, observed: Parameters, nuisance: Real, loc: Real, scale: Real
) -> Parameters:
    truth, stretch = standard.truth(nuisance), observed.scale / scale
    return Parameters(
        truth.family, observed.loc - loc * stretch, truth.scale * stretch, truth.shape
    )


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
        slope = _within(np.where(np.isnan(slope), 1.0, slope), 0.1, 5)
        rows = np.empty((4, len(active)))
        rows[0], rows[1], rows[2], rows[3] = nuisance, refits.loc, refits.scale, miss
        known[:, active[exists]] = rows[:, exists]
        # With no fit, go back toward the last nuisance that had one, or try each side in turn.
        aside = target + stride * ((done + 1) // 2) * (1 if done % 2 else -1)
        retreat = np.where(np.isnan(last_nuisance), aside, (nuisance + last_nuisance) / 2)
        step = _within(miss / slope, -3 * abs(stride), 3 * abs(stride))
        following = _within(np.where(exists, nuisance - step, retreat), *standard.reach)
        left = np.flatnonzero(
            (following != nuisance) & ~(exists & (np.abs(miss) < standard.tolerance))
        )
        if not left.size or done == _MAX_PASSES:
            break
        active, nuisance, base_draws = active[left], following[left], base_draws.take(left, 1)
        refits = standard.refit(base_draws, nuisance)
    return known[:3]


def _within(values: Real, low: float, high: float) -> Real:
    """Several times as fast as `np.clip` on a short array."""
    return np.minimum(np.maximum(values, low), high)


def have_fits(replicas: Mixture) -> Flags:
    assert isinstance(replicas.parameters, Parameters)
    return np.asarray(np.isfinite(replicas.parameters.scale))


def percentiles(figures: Real, kept: Flags, risks: tuple[float, float]) -> Real:
    """Lower and upper limits, in two rows, from a row of each figure's values in the replicas."""
    kept = kept[: figures.shape[1]]
    if not (len(figures) and np.count_nonzero(kept)):
        return np.full((2, len(figures)), np.nan)
    ordered = figures.copy() if kept.all() else figures.compress(kept, axis=1)
    ordered.sort()
    return _rule(ordered.shape[1], risks).apply(ordered.T)


@lru_cache(maxsize=64)
def _rule(count: int, risks: tuple[float, float]) -> Interpolation | HarrellDavis:
    return quantile_rule(count, np.array([risks[0], 1 - risks[1]]), "weibull")


def rate_sums(prepared: PreparedFit, found: Fit, refits: Mixture, p: Floats, q: Floats) -> Real:
    """For each level, of the rates at which the refits' levels are exceeded: their count, their sum
    and their sum of squares, each in one column."""
    standard, kept = StandardRefits(prepared.fitter), have_fits(refits)
    if not (count := np.count_nonzero(kept)):
        return np.zeros((3, len(p), 1))
    parameters = standard.truth(standard.nuisance(parameters_of(found.distribution)))
    truth = replace(found.mixture, parameters=parameters)
    beyond = truth.sf if prepared.options.tail == "upper" else truth.cdf
    sums = []
    for levels in refits.simulated_quantiles(p, q):
        rates = beyond(levels if count == len(kept) else levels[:, kept])
        sums.append([np.full(len(rates), count), rates.sum(axis=1), np.vecdot(rates, rates)])
    return np.hstack(sums)[..., None]


@quiet
def effective_periods(sums: Real) -> Real:
    """How often such levels are really exceeded, as return periods, and their standard errors."""
    count, total, squares = sums.sum(axis=-1)
    rate = total / count
    error = np.sqrt(np.maximum(squares - total * rate, 0) / (count - 1) / count)
    return np.array([1 / rate, error / rate**2])
