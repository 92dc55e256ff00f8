"""Levels that are exceeded as often as they say, on average over records.

The level is loc + k·scale, where k is the fitted standard quantile moved by width·sinh(c). Without
a form, c is the one number that gives the right rate, and that is exact. With one, c is a smooth
function of the estimated form, chosen so that the rate is right at all the plausible true forms.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import optimize

from fractile.arrays import Floats, Ints, Real, quiet
from fractile.distributions.family import Members
from fractile.estimators.ensemble import Ensemble
from fractile.estimators.methods import METHODS, Fitter
from fractile.simulation.runner import fit_blocks, generator

# No request can name this seed, so a calibration is never judged on its own samples.
_SEED = 2**60 + 1
_TRUE_FORMS = 9
_KNOTS = 1024
# What a unit of each Legendre term of c costs, against a relative error of 1 in the rate.
_PENALTIES = np.array([0.0, 0.005, 0.02, 0.1, 0.2])
_LEAST_VALUES = 10
_MOST_MISS = 0.1
_MOST_NOISE = 0.05
_MOST_WIDTHS = 10.0


@dataclass(frozen=True)
class _Fits:
    """Simulated fits at each true form. `knot` says which of `knots` each one's form is nearest."""

    true_forms: Floats
    loc: list[Floats]
    scale: list[Floats]
    knot: list[Ints]
    knots: Floats
    usual: Floats
    """For each true form, the range that holds 90% of its estimates."""


@dataclass(frozen=True)
class Correction:
    """Of one family, method, sample size and probability p = 1 − q."""

    ensemble: Ensemble
    p: float
    q: float
    usual: Floats
    coefficients: Floats
    miss: Floats
    """For each true form, the logarithm of the rate achieved over the rate asked."""
    noise: Floats
    """The standard error of each `miss`."""

    @quiet
    def levels(self, fitted: Members) -> Real:
        form = self.ensemble.form(fitted)
        c = _terms(self.ensemble, self.usual, form) @ self.coefficients
        factor, _ = _moved(self.ensemble, _anchor(self.ensemble, self.p, self.q, form), c)
        return fitted.value_at(factor)

    def doubt(self, fitted: Members | None = None) -> str | None:
        """Why the level of this fit, or of some plausible fit, cannot be trusted."""
        near = np.ones(len(self.miss), dtype=bool)
        if self.ensemble.has_form and self.ensemble.fitter.n < _LEAST_VALUES:
            return f"a record of fewer than {_LEAST_VALUES} values says too little about the shape"
        if self.ensemble.has_form and fitted is not None:
            form = self.ensemble.form(fitted)
            if self.ensemble.form_is_logarithm:
                form = max(form, self.usual[0, 0])
            if not self.usual.min() <= form <= self.usual.max():
                return "the fitted shape is more extreme than those that the calibration covers"
            c = _terms(self.ensemble, self.usual, form) @ self.coefficients
            if abs(np.sinh(c[0])) > _MOST_WIDTHS:
                return (
                    "the record says so little about the tail that the correction is over tenfold"
                )
            gap = np.maximum(self.usual[:, 0] - form, form - self.usual[:, 1])
            near = gap <= max(0.0, np.sort(gap)[1])
        if not (self.noise[near] <= _MOST_NOISE).all():
            return "the probability is too extreme to calibrate from so short a record"
        if not (np.abs(self.miss[near]) <= _MOST_MISS).all():
            return "no correction gives the right rate at all the shapes that this record allows"
        return None


def correction(fitter: Fitter, p: float, q: float) -> Correction:
    """Computed once, from a fixed seed, and kept in a bounded cache."""
    positions = fitter.positions if METHODS[fitter.method].uses_positions else "weibull"
    return _solve(Ensemble(replace(fitter, positions=positions)), p, q)


def calibration_seconds(fitter: Fitter, probabilities: int) -> float:
    """The time to compute corrections when nothing is in the cache."""
    ensemble = Ensemble(fitter)
    samples = _samples(ensemble) * (_TRUE_FORMS if ensemble.has_form else 1)
    each = 5e-3 + samples * (1.2e-7 + 4 * fitter.family.kernel.seconds)
    return fitter.setup_seconds + samples * ensemble.seconds + probabilities * each


def _samples(ensemble: Ensemble) -> int:
    """For each true form. The noise of a rate falls with n, so longer samples need be fewer."""
    n = ensemble.fitter.n
    most, values, seconds = (40_000, 1.2e6, 0.4) if ensemble.has_form else (400_000, 1.2e7, 1.5)
    wanted = min(most, values / n, max(seconds / ensemble.seconds, min(8_000, 2.4e5 / n)))
    return int(max(wanted, 200))


@lru_cache(maxsize=6)
@quiet
def _simulate(key: Ensemble) -> _Fits:
    # A copy, so that the tables which a fitter builds do not stay in the caches.
    ensemble = Ensemble(replace(key.fitter))
    true_forms, (low, high) = np.zeros(1), ensemble.plausible
    if ensemble.has_form and ensemble.form_is_logarithm:
        true_forms = np.log(np.linspace(np.exp(low), np.exp(high), _TRUE_FORMS))
    elif ensemble.has_form:
        true_forms = np.linspace(low, high, _TRUE_FORMS)
    stream = generator(_SEED)
    parts: list[list[Real]] = [[] for _ in true_forms]
    for count in fit_blocks(_samples(ensemble), ensemble.fitter.n):
        scores = ensemble.scores(stream, count)
        for form, found in zip(true_forms, parts, strict=True):
            fitted = ensemble.refit(scores, form)
            rows = np.array(np.broadcast_arrays(fitted.loc, fitted.scale, ensemble.form(fitted)))
            found.append(rows[:, np.isfinite(fitted.scale)])
    # One exact fit stands in where all fail; its noise is then NaN, so it is never trusted.
    fits = [
        rows if (rows := np.hstack(found)).size else np.array([[0.0], [1.0], [form]])
        for form, found in zip(true_forms, parts, strict=True)
    ]
    forms = [np.clip(rows[2], *ensemble.reach) for rows in fits]
    low, high = min(map(np.min, forms)), max(map(np.max, forms))
    knots, step = np.linspace(low, high + 1e-12, _KNOTS, retstep=True)
    return _Fits(
        true_forms,
        [rows[0].copy() for rows in fits],
        [rows[1].copy() for rows in fits],
        [np.rint((form - low) / step).astype(np.intp) for form in forms],
        knots,
        np.array([np.quantile(form, [0.05, 0.95]) for form in forms]),
    )


@lru_cache(maxsize=4096)
@quiet
def _solve(ensemble: Ensemble, p: float, q: float) -> Correction:
    fits, kernel = _simulate(ensemble), ensemble.fitter.family.kernel
    terms = _terms(ensemble, fits.usual, fits.knots)
    anchor = _anchor(ensemble, p, q, fits.knots)
    penalties = _PENALTIES[: terms.shape[1]]
    tail, sign, target = (kernel.sf, -1, q) if q <= p else (kernel.cdf, 1, p)

    @lru_cache(maxsize=4)
    def measure(coefficients: tuple[float, ...]) -> tuple[Real, Real, Real]:
        """For each true form: the miss, its gradient, and its noise."""
        factor, slope = _moved(ensemble, anchor, terms @ coefficients)
        rows = []
        for form, loc, scale, knot in zip(
            fits.true_forms, fits.loc, fits.scale, fits.knot, strict=True
        ):
            truth = ensemble.member(form)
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
    return Correction(ensemble, p, q, fits.usual, found.x, miss, noise)


def _terms(ensemble: Ensemble, usual: Floats, form: Real) -> Real:
    """Legendre polynomials of the estimated form, held constant beyond its usual range."""
    ends = np.array([usual.min(), usual.max()])
    if not ensemble.has_form:
        return np.ones((np.size(form), 1))
    if ensemble.form_is_logarithm:
        form, ends = np.exp(form), np.exp(ends)
    return legvander(np.interp(form, ends, [-1.0, 1.0]), len(_PENALTIES) - 1)


def _anchor(ensemble: Ensemble, p: float, q: float, form: Real) -> tuple[Real, Real]:
    """The plain standard quantile and the width of a correction; logarithms if there is no loc."""
    family, shape = ensemble.fitter.family, ensemble.member(form).shape
    plain, middle, low, high = (
        family.kernel.quantile(*each, shape)
        for each in ((p, q), (0.5, 0.5), (0.4, 0.6), (0.6, 0.4))
    )
    if not family.has_loc:
        plain, middle, low, high = np.log([plain, middle, low, high])
    return plain, np.hypot(plain - middle, high - low)


def _moved(ensemble: Ensemble, anchor: tuple[Real, Real], c: Real) -> tuple[Real, Real]:
    """The factor k for a correction c, and its derivative."""
    plain, width = anchor
    factor, slope = plain + width * np.sinh(c), width * np.cosh(c)
    if ensemble.fitter.family.has_loc:
        return factor, slope
    return np.exp(factor), np.exp(factor) * slope
