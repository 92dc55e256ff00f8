"""The simulated fits on which a calibration rests, at each of some plausible true nuisances."""

from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from fractile import costs
from fractile.arrays import Floats, Ints, quiet
from fractile.estimators.least_squares_p import always_restarts
from fractile.frequency.limits.refits import StandardRefits
from fractile.simulation import SharedStep, Streams, Summary, chunked, join, watched

KNOTS = 1024
# No request can name this seed, so a calibration is never judged on its own samples.
_SEED = 2**60 + 1
_TRUE_NUISANCES = 9


@dataclass(frozen=True)
class SimulatedFits:
    """Simulated fits at each true nuisance. `knot` is the nearest of `knots` to each estimate."""

    true_nuisances: Floats
    loc: list[Floats]
    scale: list[Floats]
    knot: list[Ints]
    knots: Floats
    usual: Floats
    """For each true nuisance, the range that holds 90% of its estimates."""


def name_of(standard: StandardRefits) -> str:
    fitter = standard.fitter
    return f"{fitter.family.name} {fitter.method} {fitter.positions} {fitter.n}"


def count_fits(standard: StandardRefits) -> int:
    return _samples(standard) * len(_true_nuisances(standard))


def _samples(standard: StandardRefits) -> int:
    """Return how many samples to simulate at each true nuisance.

    The noise of a rate falls with n, so longer samples need be fewer. Methods that search for a
    shape, or from many starts, get fewer too.
    """
    fitter, family, n = standard.fitter, standard.fitter.family, standard.fitter.n
    restarts = fitter.method == "least_squares_p" and always_restarts(family, n)
    most, values = 40_000, 1.2e6
    if not standard.has_nuisance:
        most, values = (200_000, 1.5e6) if restarts else (400_000, 1.2e7)
    elif fitter.method == "mle" and family.has_loc:
        most = min(max(300 * n, 8_000), 15_000)
    elif fitter.has_grid and family.kernel.needs_incomplete_gamma:
        values = 3.2e5
    elif restarts or (fitter.method == "least_squares_p" and family.kernel.needs_incomplete_gamma):
        most, values = 8_000, 2.4e5
    return int(max(min(most, values / n), 200))


def _true_nuisances(standard: StandardRefits) -> Floats:
    if not standard.has_nuisance:
        return np.zeros(1)
    low, high = standard.plausible
    if standard.nuisance_is_logarithm:
        return np.log(np.linspace(np.exp(low), np.exp(high), _TRUE_NUISANCES))
    return np.linspace(low, high, _TRUE_NUISANCES)


def fitting_steps(standard: StandardRefits) -> list[SharedStep]:
    each = len(_true_nuisances(standard)) * costs.refit(standard.fitter)
    plan = chunked(_samples(standard), each, partial(_refit, standard), join)
    seconds = plan.seconds / plan.chunks + costs.fit_setup(standard.fitter)
    return [
        SharedStep(f"{name_of(standard)}, fits {index}", seconds, partial(plan.chunk, index))
        for index in range(plan.chunks)
    ]


@quiet
def _refit(key: StandardRefits, samples: range) -> Summary:
    # A copy, so that the tables which a fitter builds do not stay in the caches.
    standard, parts = StandardRefits(replace(key.fitter)), []
    streams = Streams.of(_SEED, standard.fitter.n)
    for _, base_draws in streams.blocks(samples, standard.base_draws, streams.size):
        fits = (standard.refit(base_draws, each) for each in watched(_true_nuisances(standard)))
        rows = [np.broadcast_arrays(e.loc, e.scale, standard.nuisance(e)) for e in fits]
        parts.append({"fits": np.array(rows, base_draws.dtype)})
    return join(parts)


@lru_cache(maxsize=6)
@quiet
def simulated_fits(standard: StandardRefits) -> SimulatedFits:
    true_nuisances = _true_nuisances(standard)
    every = join(each() for each in fitting_steps(standard))["fits"]
    # One exact fit stands in where all fail; its noise is then NaN, so it is never trusted.
    fits = [
        rows[:, exists].astype(float)
        if (exists := np.isfinite(rows).all(axis=0)).any()
        else np.array([[0.0], [1.0], [nuisance]])
        for nuisance, rows in zip(true_nuisances, every, strict=True)
    ]
    nuisances = [np.clip(rows[2], *standard.reach) for rows in fits]
    low, high = min(map(np.min, nuisances)), max(map(np.max, nuisances))
    knots, step = np.linspace(low, high + 1e-12, KNOTS, retstep=True)
    return SimulatedFits(
        true_nuisances,
        [rows[0].copy() for rows in fits],
        [rows[1].copy() for rows in fits],
        [np.rint((nuisance - low) / step).astype(np.intp) for nuisance in nuisances],
        knots,
        np.array([np.quantile(nuisance, [0.05, 0.95]) for nuisance in nuisances]),
    )
