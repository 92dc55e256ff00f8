"""The parametric bootstrap, inverted so that its limits cover as often as they say.

Percentiles of refitted levels cover too seldom, because a record whose tail looks light gives
replicas with light tails too. So each replica's random numbers are asked instead: which true
parameters would have turned them into the fit that was observed? Percentiles of the levels of
those parameters are exact limits for a location-scale family, and nearly so for the others.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from fractile import costs
from fractile.arrays import Flags, Floats, Real, quiet
from fractile.distributions.family import Parameters
from fractile.distributions.frozen import parameters_of
from fractile.frequency.fitted import Fit, Mixture
from fractile.frequency.fitting import PreparedFit
from fractile.frequency.refits import StandardRefits
from fractile.sample.definitions import quantile_rule
from fractile.simulation import Simulation, Streams, Summary, chunked, join, watched

LEAST_KEPT = 0.5
# Levels times replicas, all of which a job stores and its last step sorts.
MOST_REPLICATED = 20_000_000
_MOST_PASSES = 8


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
    each = costs.replica(fitter, inverted and StandardRefits(fitter).has_nuisance, figures)
    return chunked(
        count, each, lambda own: _draw(prepared, found(), inverted, seed, own, summarise), join
    )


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
    for block, base_draws in streams.blocks(replicas, standard.base_draws, streams.size):
        refits = standard.refit(base_draws, nuisance)
        drawn, true = _zero_shares(prepared, streams, block)
        truths = _rows(_truths(standard, fitted, base_draws, refits), true) if inverted else none
        parts.append(summary(block, _rows(refits, drawn), truths))
    return join(parts)


def _mixture(prepared: PreparedFit, rows: Real) -> Mixture:
    """From rows of loc, scale, shape and share of zeros."""
    return Mixture(Parameters(prepared.fitter.family, *rows[:3]), rows[3], prepared.options.mirror)


def _zero_shares(prepared: PreparedFit, streams: Streams, block: range) -> tuple[Real, Real]:
    """Each replica's own share of zeros, and a true share from Jeffreys' posterior."""
    n, zeros, numbers = len(prepared.record), prepared.zeros, np.arange(block.start, block.stop)
    if not zeros:
        return 0.0, 0.0
    counts = replace(streams, key=(1,)).pick(
        numbers, lambda generator, count: generator.binomial(n, zeros / n, count)
    )
    true = replace(streams, key=(2,)).pick(
        numbers, lambda generator, count: generator.beta(zeros + 0.5, n - zeros + 0.5, count)
    )
    return np.minimum(counts, n - 1) / n, true


def _rows(members: Parameters, zero_share: Real) -> Real:
    return np.array(np.broadcast_arrays(members.loc, members.scale, members.shape, zero_share))


def _truths(
    standard: StandardRefits, observed: Parameters, base_draws: Real, refits: Parameters
) -> Parameters:
    nuisance, loc, scale = 0.0, refits.loc, refits.scale
    if standard.has_nuisance:
        nuisance, loc, scale = _match_nuisance(
            standard, standard.nuisance(observed), base_draws, refits
        )
    truth, stretch = standard.truth(nuisance), observed.scale / scale
    return Parameters(
        truth.family, observed.loc - loc * stretch, truth.scale * stretch, truth.shape
    )


def _match_nuisance(
    standard: StandardRefits, target: float, base_draws: Real, refits: Parameters
) -> Real:
    """By secants, the true nuisance at which each sample's fit has the `target`, and that fit."""
    n, count = base_draws.shape
    low, high = standard.plausible
    stride = (high - low) / 3 * (1 if target < (low + high) / 2 else -1)
    known = np.full(
        (4, count), np.nan
    )  # The last nuisance that had a fit; its loc, scale and miss.
    active, nuisance = np.arange(count), np.full(count, target)
    for done in range(1, _MOST_PASSES + 1):
        exists, miss = np.isfinite(refits.scale), standard.nuisance(refits) - target
        last_nuisance, last_miss = known[0, active], known[3, active]
        slope = np.clip(
            np.nan_to_num((miss - last_miss) / (nuisance - last_nuisance), nan=1.0), 0.1, 5
        )
        rows = np.array(np.broadcast_arrays(nuisance, refits.loc, refits.scale, miss))
        known[:, active[exists]] = rows[:, exists]
        # With no fit, go back toward the last nuisance that had one, or try each side in turn.
        aside = target + stride * ((done + 1) // 2) * (1 if done % 2 else -1)
        retreat = np.nan_to_num((nuisance + last_nuisance) / 2, nan=aside)
        step = np.clip(miss / slope, -3 * abs(stride), 3 * abs(stride))
        following = np.clip(np.where(exists, nuisance - step, retreat), *standard.reach)
        left = np.flatnonzero(
            (following != nuisance) & ~(exists & (np.abs(miss) < 0.03 / np.sqrt(n)))
        )
        if not left.size or done == _MOST_PASSES:
            break
        active, nuisance, base_draws = active[left], following[left], base_draws.take(left, 1)
        refits = standard.refit(base_draws, nuisance)
    return known[:3]


def have_fits(replicas: Mixture) -> Flags:
    assert isinstance(replicas.parameters, Parameters)
    return np.asarray(np.isfinite(replicas.parameters.scale))


def percentiles(figures: Real, kept: Flags, risks: tuple[float, float]) -> Real:
    """Lower and upper limits, in two rows, from a row of each figure's values in the replicas."""
    kept = kept[: figures.shape[1]]
    if not (len(figures) and kept.any()):
        return np.full((2, len(figures)), np.nan)
    rule = quantile_rule(int(kept.sum()), np.array([risks[0], 1 - risks[1]]), "weibull")
    return np.hstack([rule.apply(np.sort(each[kept])[:, None]) for each in figures])


def rate_sums(prepared: PreparedFit, found: Fit, refits: Mixture, p: Floats, q: Floats) -> Real:
    """For each level, of the rates at which the refits' levels are exceeded: their count, their sum
    and their sum of squares, each in one column."""
    standard, kept = StandardRefits(prepared.fitter), have_fits(refits)
    if not kept.any():
        return np.zeros((3, len(p), 1))
    parameters = standard.truth(standard.nuisance(parameters_of(found.distribution)))
    truth = replace(found.mixture, parameters=parameters)
    beyond = truth.sf if prepared.options.tail == "upper" else truth.cdf
    sums = []
    for each in watched(zip(p, q, strict=True)):
        rates = beyond(refits.quantile(*each)[kept])
        sums.append([len(rates), rates.sum(), rates @ rates])
    return np.array(sums).T[..., None]


@quiet
def effective_periods(sums: Real) -> Real:
    """How often such levels are really exceeded, as return periods, and their standard errors."""
    count, total, squares = sums.sum(axis=-1)
    rate = total / count
    error = np.sqrt(np.maximum(squares - total * rate, 0) / (count - 1) / count)
    return np.array([1 / rate, error / rate**2])
