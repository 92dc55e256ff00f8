"""Levels that are exceeded as often as they say, on average over records.

The level is loc + k·scale, where k is the fitted standard quantile moved by width·sinh(c). With no
nuisance parameter, c is the one number that gives the right rate, and that is exact. With one, c is
a smooth function of its estimate, chosen so that the rate is right at all its plausible values.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import optimize

from fractile.arrays import Floats, Ints, Real, quiet
from fractile.distributions.family import Parameters
from fractile.estimators.least_squares_p import always_restarts
from fractile.estimators.methods import METHODS, Fitter
from fractile.frequency.refits import StandardRefits
from fractile.simulation import Streams, checkpoint, watched

# No request can name this seed, so a calibration is never judged on its own samples.
_SEED = 2**60 + 1
_TRUE_NUISANCES = 9
_KNOTS = 1024
# What a unit of each Legendre term of c costs, against a relative error of 1 in the rate.
_PENALTIES = np.array([0.0, 0.005, 0.02, 0.1, 0.2])
_LEAST_VALUES = 10
_MOST_MISS = 0.1
_MOST_NOISE = 0.05
_MOST_WIDTHS = 10.0


@dataclass(frozen=True)
class _Fits:
    """Simulated fits at each true nuisance. `knot` is the nearest of `knots` to each estimate."""

    true_nuisances: Floats
    loc: list[Floats]
    scale: list[Floats]
    knot: list[Ints]
    knots: Floats
    usual: Floats
    """For each true nuisance, the range that holds 90% of its estimates."""


@dataclass(frozen=True)
class Correction:
    """Of one family, method, sample size and probability p = 1 − q."""

    standard: StandardRefits
    p: float
    q: float
    usual: Floats
    coefficients: Floats
    miss: Floats
    """For each true nuisance, the logarithm of the rate achieved over the rate asked."""
    noise: Floats
    """The standard error of each `miss`."""

    @quiet
    def levels(self, fitted: Parameters) -> Real:
        nuisance = self.standard.nuisance(fitted)
        c = _terms(self.standard, self.usual, nuisance) @ self.coefficients
        factor, _ = _moved(self.standard, _anchor(self.standard, self.p, self.q, nuisance), c)
        return fitted.value_at(factor)

    def doubt(self, fitted: Parameters | None = None) -> str | None:
        """Why the level of this fit, or of some plausible fit, cannot be trusted."""
        return next(
            (reason for reason, applies in self._doubts(fitted).items() if np.any(applies)), None
        )

    def withheld(self, fitted: Parameters) -> Real:
        """Which fits of a batch have a `doubt`."""
        return np.any(np.broadcast_arrays(fitted.scale < 0, *self._doubts(fitted).values()), axis=0)

    @quiet
    def _doubts(self, fitted: Parameters | None) -> dict[str, Real]:
        near, beyond, large = np.ones((1, len(self.miss)), dtype=bool), False, False
        if self.standard.has_nuisance and fitted is not None:
            nuisance = np.atleast_1d(self.standard.nuisance(fitted))
            if self.standard.nuisance_is_logarithm:
                nuisance = np.maximum(nuisance, self.usual[0, 0])
            beyond = ~((self.usual.min() <= nuisance) & (nuisance <= self.usual.max()))
            c = _terms(self.standard, self.usual, nuisance) @ self.coefficients
            large = np.abs(np.sinh(c)) > _MOST_WIDTHS
            gap = np.maximum(
                self.usual[:, 0] - nuisance[:, None], nuisance[:, None] - self.usual[:, 1]
            )
            near = gap <= np.maximum(0.0, np.sort(gap)[:, 1:2])
        short = self.standard.has_nuisance and self.standard.fitter.n < _LEAST_VALUES
        noisy, missed = (
            (near & ~good).any(axis=1)
            for good in (self.noise <= _MOST_NOISE, np.abs(self.miss) <= _MOST_MISS)
        )
        return {
            f"a record of fewer than {_LEAST_VALUES} values says too little about the shape": short,
            "the fitted shape is more extreme than those that the calibration covers": beyond,
            "the record says so little about the tail that the correction is over tenfold": large,
            "the probability is too extreme to calibrate from so short a record": noisy,
            "no correction gives the right rate at all the shapes that this record allows": missed,
        }


def correction(fitter: Fitter, p: float, q: float) -> Correction:
    """Computed once, from a fixed seed, and kept in a bounded cache."""
    positions = fitter.positions if METHODS[fitter.method].uses_positions else "weibull"
    return _solve(StandardRefits(replace(fitter, positions=positions)), p, q)


def calibration_samples(fitter: Fitter) -> int:
    """How many samples are fitted when nothing is in the cache."""
    standard = StandardRefits(fitter)
    return _samples(standard) * (_TRUE_NUISANCES if standard.has_nuisance else 1)


def _samples(standard: StandardRefits) -> int:
    """For each true nuisance.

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


@lru_cache(maxsize=6)
@quiet
def _simulate(key: StandardRefits) -> _Fits:
    # A copy, so that the tables which a fitter builds do not stay in the caches.
    standard = StandardRefits(replace(key.fitter))
    true_nuisances, (low, high) = np.zeros(1), standard.plausible
    if standard.has_nuisance and standard.nuisance_is_logarithm:
        true_nuisances = np.log(np.linspace(np.exp(low), np.exp(high), _TRUE_NUISANCES))
    elif standard.has_nuisance:
        true_nuisances = np.linspace(low, high, _TRUE_NUISANCES)
    streams, samples = Streams.of(_SEED, standard.fitter.n), range(_samples(standard))
    parts: list[list[Real]] = [[] for _ in true_nuisances]
    for _, base_draws in streams.blocks(samples, standard.base_draws, streams.size):
        for nuisance, found in watched(zip(true_nuisances, parts, strict=True)):
            fitted = standard.refit(base_draws, nuisance)
            rows = np.array(
                np.broadcast_arrays(fitted.loc, fitted.scale, standard.nuisance(fitted))
            )
            found.append(rows[:, np.isfinite(fitted.scale)])
    # One exact fit stands in where all fail; its noise is then NaN, so it is never trusted.
    fits = [
        rows if (rows := np.hstack(found)).size else np.array([[0.0], [1.0], [nuisance]])
        for nuisance, found in zip(true_nuisances, parts, strict=True)
    ]
    nuisances = [np.clip(rows[2], *standard.reach) for rows in fits]
    low, high = min(map(np.min, nuisances)), max(map(np.max, nuisances))
    knots, step = np.linspace(low, high + 1e-12, _KNOTS, retstep=True)
    return _Fits(
        true_nuisances,
        [rows[0].copy() for rows in fits],
        [rows[1].copy() for rows in fits],
        [np.rint((nuisance - low) / step).astype(np.intp) for nuisance in nuisances],
        knots,
        np.array([np.quantile(nuisance, [0.05, 0.95]) for nuisance in nuisances]),
    )


@lru_cache(maxsize=4096)
@quiet
def _solve(standard: StandardRefits, p: float, q: float) -> Correction:
    fits, kernel = _simulate(standard), standard.fitter.family.kernel
    terms = _terms(standard, fits.usual, fits.knots)
    anchor = _anchor(standard, p, q, fits.knots)
    penalties = _PENALTIES[: terms.shape[1]]
    tail, sign, target = (kernel.sf, -1, q) if q <= p else (kernel.cdf, 1, p)

    @lru_cache(maxsize=4)
    def measure(coefficients: tuple[float, ...]) -> tuple[Real, Real, Real]:
        """For each true nuisance: the miss, its gradient, and its noise."""
        checkpoint()
        factor, slope = _moved(standard, anchor, terms @ coefficients)
        rows = []
        for nuisance, loc, scale, knot in zip(
            fits.true_nuisances, fits.loc, fits.scale, fits.knot, strict=True
        ):
            truth = standard.truth(nuisance)
            z = (loc + scale * factor.take(knot)) / truth.scale
            rates = tail(z, truth.shape)
            rate = rates.mean() + 1e-300
            pull = np.exp(kernel.log_density(z, truth.shape)[0]) * scale
            pull = np.bincount(knot, pull, _KNOTS) / (truth.scale * len(z) * rate)
            noise = np.sqrt(((rates @ rates) / len(z) - rate**2) / (len(z) - 1)) / rate
            rows.append([np.log(rate / target), noise, *(sign * pull * slope) @ terms])
        table = np.array(rows)
        return np.nan_to_num(table[:, 0], nan=1e3), np.nan_to_num(table[:, 2:]), table[:, 1]

    found = optimize.least_squares(
        lambda c: np.concatenate([measure(tuple(c))[0], penalties * c]),
        np.zeros(len(penalties)),
        lambda c: np.vstack([measure(tuple(c))[1], np.diag(penalties)]),
        xtol=1e-3,
        ftol=1e-2,
        gtol=1e-7,
        max_nfev=15,
    )
    miss, _, noise = measure(tuple(found.x))
    return Correction(standard, p, q, fits.usual, found.x, miss, noise)


def _terms(standard: StandardRefits, usual: Floats, nuisance: Real) -> Real:
    """Legendre polynomials of the estimated nuisance, held constant beyond its usual range."""
    ends = np.array([usual.min(), usual.max()])
    if not standard.has_nuisance:
        return np.ones((np.size(nuisance), 1))
    if standard.nuisance_is_logarithm:
        nuisance, ends = np.exp(nuisance), np.exp(ends)
    return legvander(np.interp(nuisance, ends, [-1.0, 1.0]), len(_PENALTIES) - 1)


def _anchor(standard: StandardRefits, p: float, q: float, nuisance: Real) -> tuple[Real, Real]:
    """The plain standard quantile and the width of a correction; logarithms if there is no loc."""
    family, shape = standard.fitter.family, standard.truth(nuisance).shape
    plain, middle, low, high = (
        family.kernel.quantile(*each, shape)
        for each in ((p, q), (0.5, 0.5), (0.4, 0.6), (0.6, 0.4))
    )
    if not family.has_loc:
        plain, middle, low, high = np.log([plain, middle, low, high])
    return plain, np.hypot(plain - middle, high - low)


def _moved(standard: StandardRefits, anchor: tuple[Real, Real], c: Real) -> tuple[Real, Real]:
    """The factor k for a correction c, and its derivative."""
    plain, width = anchor
    factor, slope = plain + width * np.sinh(c), width * np.cosh(c)
    if standard.fitter.family.has_loc:
        return factor, slope
    return np.exp(factor), np.exp(factor) * slope


def forget() -> None:
    """Empty the caches, as in a new process."""
    _simulate.cache_clear()
    _solve.cache_clear()
