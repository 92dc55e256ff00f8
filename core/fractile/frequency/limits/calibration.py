"""Levels that are exceeded as often as they say, on average over records.

The level is loc + k·scale, where k is the fitted standard quantile moved by width·sinh(c). With no
nuisance parameter, c is the one number that gives the right rate, and that is exact. With one, c is
a smooth function of its estimate, chosen so that the rate is right at all its plausible values.

Corrections are nearly linear in 1/n. So a few lengths of record are simulated, and those between
them are interpolated.
"""

from bisect import bisect
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
from numpy.polynomial.legendre import leg2poly
from scipy import optimize

from fractile import costs
from fractile.arrays import Floats, Ints, Real, quiet
from fractile.distributions.family import Parameters
from fractile.estimators.least_squares_p import always_restarts
from fractile.estimators.methods import METHODS, Fitter
from fractile.frequency.limits.refits import StandardRefits
from fractile.simulation import SharedStep, Streams, Summary, checkpoint, chunked, join, watched

_LENGTHS = (10, 12, 15, 20, 30, 50, 100, 300, 1000)
# What a unit of each Legendre term of c costs, against a relative error of 1 in the rate.
_PENALTIES = np.array([0.0, 0.005, 0.02, 0.1, 0.2])
_LEGENDRE = np.column_stack([np.pad(leg2poly([0] * k + [1]), (0, 4 - k)) for k in range(5)])
_MIN_VALUES = 10
_MAX_MISS = 0.1
_MAX_NOISE = 0.05
_MAX_WIDTHS = 10.0
_KNOTS = 1024
# No request can name this seed, so a calibration is never judged on its own samples.
_SEED = 2**60 + 1
_TRUE_NUISANCES = 9


@dataclass(frozen=True)
class Correction:
    """The calibration of one family, method, sample size and probability p = 1 − q."""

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
        reasons = self._reasons(fitted).items()
        return next((reason for reason, applies in reasons if np.any(applies)), None)

    def withheld(self, fitted: Parameters) -> Real:
        """Which fits of a batch have a `doubt`."""
        reasons = self._reasons(fitted).values()
        return np.any(np.broadcast_arrays(fitted.scale < 0, *reasons), axis=0)

    @quiet
    def _reasons(self, fitted: Parameters | None) -> dict[str, Real]:
        """Return each reason to distrust a level, with the fits to which it applies."""
        near, beyond, large = np.ones((1, len(self.miss)), dtype=bool), False, False
        if self.standard.has_nuisance and fitted is not None:
            nuisance = np.atleast_1d(self.standard.nuisance(fitted))
            if self.standard.nuisance_is_logarithm:
                nuisance = np.maximum(nuisance, self.usual[0, 0])
            beyond = ~((self.usual.min() <= nuisance) & (nuisance <= self.usual.max()))
            c = _terms(self.standard, self.usual, nuisance) @ self.coefficients
            large = np.abs(np.sinh(c)) > _MAX_WIDTHS
            low, high = self.usual.T
            gap = np.maximum(low - nuisance[:, None], nuisance[:, None] - high)
            near = gap <= np.maximum(0.0, np.sort(gap)[:, 1:2])
        short = self.standard.has_nuisance and self.standard.fitter.n < _MIN_VALUES
        noisy = (near & ~(self.noise <= _MAX_NOISE)).any(axis=1)
        missed = (near & ~(np.abs(self.miss) <= _MAX_MISS)).any(axis=1)
        return {
            f"a record of fewer than {_MIN_VALUES} values says too little about the shape": short,
            "the fitted shape is more extreme than those that the calibration covers": beyond,
            "the record says so little about the tail that the correction is over tenfold": large,
            "the probability is too extreme to calibrate from so short a record": noisy,
            "no correction gives the right rate at all the shapes that this record allows": missed,
        }


@lru_cache(maxsize=4096)
def correction(fitter: Fitter, p: float, q: float) -> Correction:
    """Return the correction at one probability. It rests on a fixed seed, and is cached."""
    parts = [(weight, _anchored(each, p, q)) for each, weight in _anchors(fitter)]
    blend: dict[str, Real] = {
        name: sum(weight * solution[name] for weight, solution in parts) for name in parts[0][1]
    }
    return Correction(StandardRefits(replace(fitter)), p, q, **blend)


def calibration_steps(fitter: Fitter, p: Floats, q: Floats) -> list[SharedStep]:
    """Return the shared steps that `correction` needs for these probabilities."""
    pairs = tuple(zip(p.tolist(), q.tolist(), strict=True))
    return [step for each, _ in _anchors(fitter) for step in _shared_steps(each, pairs)]


def forget() -> None:
    """Empty the caches, as in a new process."""
    for each in (correction, simulated_fits, _anchored, _shared_steps):
        each.cache_clear()


def _anchors(fitter: Fitter) -> list[tuple[StandardRefits, float]]:
    """The lengths that are simulated for this one, with their weights."""
    n = fitter.n
    positions = fitter.positions if METHODS[fitter.method].uses_positions else "weibull"
    weights = {n: 1.0}
    if _LENGTHS[0] < n < _LENGTHS[-1] and n not in _LENGTHS:
        shorter, longer = _LENGTHS[(index := bisect(_LENGTHS, n)) - 1], _LENGTHS[index]
        share = (1 / n - 1 / longer) / (1 / shorter - 1 / longer)
        weights = {shorter: share, longer: 1 - share}
    fitter = replace(fitter, positions=positions)
    return [(StandardRefits(replace(fitter, n=size)), weight) for size, weight in weights.items()]


@lru_cache(maxsize=64)
def _shared_steps(
    standard: StandardRefits, pairs: tuple[tuple[float, float], ...]
) -> list[SharedStep]:
    return [*_fitting_steps(standard), *(_solving(standard, *each) for each in pairs)]


def _solving(standard: StandardRefits, p: float, q: float) -> SharedStep:
    fits = _samples(standard) * len(_true_nuisances(standard))
    seconds = costs.correction(standard.fitter.family, fits)
    return SharedStep(f"{_name_of(standard)}, at {p} {q}", seconds, partial(_solve, standard, p, q))


@lru_cache(maxsize=4096)
def _anchored(standard: StandardRefits, p: float, q: float) -> Summary:
    return _solving(standard, p, q)()


@quiet
def _solve(standard: StandardRefits, p: float, q: float) -> Summary:
    fits, kernel = simulated_fits(standard), standard.fitter.family.kernel
    terms = _terms(standard, fits.usual, fits.knots)
    anchor = _anchor(standard, p, q, fits.knots)
    penalties = _PENALTIES[: terms.shape[1]]
    sign, target = (-1, q) if q <= p else (1, p)

    @lru_cache(maxsize=4)
    def measure(coefficients: tuple[float, ...]) -> tuple[Floats, Floats, Floats]:
        """Return the miss, its gradient and its noise, at each true nuisance."""
        checkpoint()
        factor, slope = _moved(standard, anchor, terms @ coefficients)
        rows = []
        for nuisance, loc, scale, knot in fits.by_nuisance:
            truth = standard.truth(nuisance)
            z = (loc + scale * factor.take(knot)) / truth.scale
            below, density, _ = kernel.cdf_slopes(z, truth.shape)
            rates = below if sign > 0 else 1 - below
            rate = rates.mean() + 1e-300
            pull = np.bincount(knot, density * scale, _KNOTS) / (truth.scale * len(z) * rate)
            noise = np.sqrt(((rates @ rates) / len(z) - rate**2) / (len(z) - 1)) / rate
            rows.append([np.log(rate / target), noise, *(sign * pull * slope) @ terms])
        table = np.array(rows)
        return np.nan_to_num(table[:, 0], nan=1e3), np.nan_to_num(table[:, 2:]), table[:, 1]

    solution = optimize.least_squares(
        lambda c: np.concatenate([measure(tuple(c))[0], penalties * c]),
        np.zeros(len(penalties)),
        lambda c: np.vstack([measure(tuple(c))[1], np.diag(penalties)]),
        xtol=1e-3,
        ftol=1e-2,
        gtol=1e-7,
        max_nfev=15,
    )
    miss, _, noise = measure(tuple(solution.x))
    return {"usual": fits.usual, "coefficients": solution.x, "miss": miss, "noise": noise}


def _terms(standard: StandardRefits, usual: Floats, nuisance: Real) -> Real:
    """Legendre polynomials of the estimated nuisance, held constant beyond its usual range."""
    ends = np.array([usual.min(), usual.max()])
    if not standard.has_nuisance:
        return np.ones((np.size(nuisance), 1))
    if standard.nuisance_is_logarithm:
        nuisance, ends = np.exp(nuisance), np.exp(ends)
    place = np.atleast_1d(np.interp(nuisance, ends, [-1.0, 1.0]))
    return np.vander(place, len(_PENALTIES), increasing=True) @ _LEGENDRE


def _anchor(standard: StandardRefits, p: float, q: float, nuisance: Real) -> tuple[Real, Real]:
    """The plain standard quantile and the width of a correction; logarithms if there is no loc."""
    family, shape = standard.fitter.family, standard.truth(nuisance).shape
    pairs = np.array([[p, 0.5, 0.4, 0.6], [q, 0.5, 0.6, 0.4]]).reshape(2, 4, *[1] * np.ndim(shape))
    plain, middle, low, high = family.kernel.quantile(pairs[0], pairs[1], shape)
    if not family.has_loc:
        plain, middle, low, high = np.log([plain, middle, low, high])
    return plain, np.hypot(plain - middle, high - low)


def _moved(standard: StandardRefits, anchor: tuple[Real, Real], c: Floats) -> tuple[Floats, Floats]:
    """The factor k for a correction c, and its derivative."""
    plain, width = anchor
    factor, slope = plain + width * np.sinh(c), width * np.cosh(c)
    if standard.fitter.family.has_loc:
        return factor, slope
    return np.exp(factor), np.exp(factor) * slope


@dataclass(frozen=True)
class SimulatedFits:
    """Simulated fits at each true nuisance."""

    by_nuisance: list[tuple[float, Floats, Floats, Ints]]
    """The true nuisance; and of each fit its loc, its scale and the knot nearest its estimate."""
    knots: Floats
    usual: Floats
    """For each true nuisance, the range that holds 90% of its estimates."""


def _name_of(standard: StandardRefits) -> str:
    fitter = standard.fitter
    return f"{fitter.family.name} {fitter.method} {fitter.positions} {fitter.n}"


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


def _fitting_steps(standard: StandardRefits) -> list[SharedStep]:
    each = len(_true_nuisances(standard)) * costs.refit(standard.fitter)
    plan = chunked(_samples(standard), each, partial(_refit, standard), join)
    seconds = plan.seconds / plan.chunks + costs.fit_setup(standard.fitter)
    return [
        SharedStep(f"{_name_of(standard)}, fits {index}", seconds, partial(plan.chunk, index))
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
    every = join(each() for each in _fitting_steps(standard))["fits"]
    # One exact fit stands in where all fail; its noise is then NaN, so it is never trusted.
    fits = []
    for nuisance, rows in zip(true_nuisances, every, strict=True):
        exists = np.isfinite(rows).all(axis=0)
        exact = np.array([[0.0], [1.0], [nuisance]])
        fits.append(rows[:, exists].astype(float) if exists.any() else exact)
    nuisances = [np.clip(rows[2], *standard.reach) for rows in fits]
    low, high = min(map(np.min, nuisances)), max(map(np.max, nuisances))
    knots, step = np.linspace(low, high + 1e-12, _KNOTS, retstep=True)
    by_nuisance = [
        (true, rows[0].copy(), rows[1].copy(), np.rint((estimates - low) / step).astype(np.intp))
        for true, rows, estimates in zip(true_nuisances, fits, nuisances, strict=True)
    ]
    usual = np.array([np.quantile(estimates, [0.05, 0.95]) for estimates in nuisances])
    return SimulatedFits(by_nuisance, knots, usual)
