"""The prior of the shape that a network suggests, and warnings where records contradict a prior."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize
from scipy.interpolate import CubicSpline

from fractile.arrays import Floats, Real, quiet
from fractile.errors import InputError, Note
from fractile.estimators.gev_likelihood import NO_BOUNDS, Bounded
from fractile.estimators.posterior import standardized
from fractile.estimators.quadrature import marginal_likelihoods
from fractile.estimators.shape_prior import ShapePrior

MIN_STATIONS = 10
MIN_YEARS = 10

_SHAPES = np.linspace(-0.9, 1.3, 23)
_FINE_SHAPES = np.linspace(-0.9, 1.3, 221)
# This matrix interpolates a log-likelihood from the first shapes to the second.
_REFINEMENT = CubicSpline(_SHAPES, np.eye(len(_SHAPES)))(_FINE_SHAPES).T
_SDS = (0.04, 0.5)
# With shapes drawn from the prior, one record in 40 exceeds this score, and one network in 1,000
# this gain in log-likelihood.
_FAR_SCORE = 2.24
_FAR_GAIN = 7.0
# Under a tighter prior, the posterior's spread cannot be told from the prior's.
_MIN_TESTED_SD = 1e-4
CENSORED_SHARE = 0.25
# On real networks, the shapes of the upper three quarters are too light for rare levels by this.
_ALLOWANCE = 0.03


def without_lowest_quarter(batch: Floats) -> tuple[Floats, Bounded]:
    """Split sorted samples into their upper values, and a bound below which the others lie.

    On flashy rivers the smallest floods would set the shape, and they say nothing of the largest.
    """
    count = int(CENSORED_SHARE * len(batch))
    limits = batch[count - 1 : count + 1].mean(axis=0, keepdims=True)
    return batch[count:], Bounded.below(limits, np.array([float(count)]))


@dataclass(frozen=True)
class NetworkEvidence:
    likelihoods: Floats
    """The likelihood of each shape, with a row for each station that has one."""
    censors_quarter: bool

    @classmethod
    @quiet
    def of(cls, batches: Iterable[Real], censors_quarter: bool) -> "NetworkEvidence":
        parts: list[Floats] = [np.empty((0, len(_SHAPES)))]
        for whole in batches:
            batch, bounded = (
                without_lowest_quarter(whole) if censors_quarter else (whole, NO_BOUNDS)
            )
            middle, spread, standard = standardized(batch)
            parts.append(
                marginal_likelihoods(standard, _SHAPES, bounded.standardized(middle, spread))
            )
        logs = np.concatenate(parts)
        logs = logs[np.isfinite(logs).all(axis=1)] @ _REFINEMENT
        return cls(np.exp(logs - logs.max(axis=1, keepdims=True)), censors_quarter)

    @classmethod
    def of_samples(cls, samples: Iterable[Floats], censors_quarter: bool) -> "NetworkEvidence":
        by_size = defaultdict(list)
        for sample in samples:
            by_size[len(sample)].append(np.sort(sample))
        batches = (np.array(group).T for n, group in by_size.items() if n >= MIN_YEARS)
        return cls.of(batches, censors_quarter)

    @cached_property
    def prior(self) -> ShapePrior:
        """The normal prior under which the stations' records are most probable."""
        check_network(len(self.likelihoods))
        best = optimize.minimize(
            self._loss,
            [0.1, np.log(0.15)],
            jac=True,
            bounds=[(-0.8, 1), np.log(_SDS)],
            options={"ftol": 1e-14, "gtol": 1e-8},
        )
        # Rounded, so that the prior in `meta` is the one in force on every processor.
        mean = best.x[0] + _ALLOWANCE * self.censors_quarter
        return ShapePrior(round(float(min(mean, 1)), 3), round(float(np.exp(best.x[1])), 3))

    def _loss(self, point: Floats) -> tuple[float, Floats]:
        """Return the negative log-likelihood per station, and its gradient, at (mean, log sd)."""
        sd = np.exp(point[1])
        z = (_FINE_SHAPES - point[0]) / sd
        density = np.exp(-z * z / 2) / sd
        terms = np.array([density, density * z / sd, density * (z * z - 1)])
        mass, *slopes = terms @ self.likelihoods.T
        mass += 1e-300
        return -float(np.log(mass).mean()), -(slopes / mass).mean(axis=1)

    def conflict_notes(self, prior: ShapePrior) -> Iterator[Note]:
        """Warn if the stations contradict the prior.

        In a large network any difference is significant, so it must also be large.
        """
        if (count := len(self.likelihoods)) < MIN_STATIONS:
            return
        learnt, sd = self.prior, max(prior.sd, _SDS[0])
        given, _ = self._loss(np.array([prior.mean, np.log(sd)]))
        best, _ = self._loss(np.array([learnt.mean, np.log(learnt.sd)]))
        wide = abs(learnt.mean - prior.mean) > sd or learnt.sd > 2.5 * sd
        if wide and count * (given - best) > _FAR_GAIN:
            yield Note(
                "prior_conflict",
                f"The {count:,} stations suggest shapes of {learnt}, which contradicts the prior "
                f"of {prior}.",
            ).advising('Set `shape_prior` to "network".', "shape_prior", "network")


def check_network(stations: int) -> None:
    if stations < MIN_STATIONS:
        raise InputError(
            "network_too_small",
            f"A prior is learnt from at least {MIN_STATIONS} stations with {MIN_YEARS} years "
            f"or more each, and there {'is' if stations == 1 else 'are'} {stations}. Send more "
            "as `series`, or a `shape_prior` with a `mean` and an `sd`.",
            "shape_prior",
        )


def record_conflict(prior: ShapePrior, mean: float, variance: float) -> int:
    """Return 1 if one record's tail is too heavy for the prior, −1 if too light, and otherwise 0.

    The likelihood of the shape is taken for the normal one that would give this posterior.
    """
    if prior.sd < _MIN_TESTED_SD or not variance > 0:
        return 0
    precision = max(1 / variance - 1 / prior.sd**2, 10.0)
    distance = (mean - prior.mean) / variance / precision
    is_far = abs(distance) > _FAR_SCORE * np.sqrt(prior.sd**2 + 1 / precision)
    return int(np.sign(distance)) if is_far else 0


def record_conflict_notes(prior: ShapePrior, mean: float, variance: float) -> Iterator[Note]:
    """Warn if one record contradicts the prior, given the posterior of its shape."""
    if conflict := record_conflict(prior, mean, variance):
        heavier = conflict > 0
        yield Note(
            "prior_conflict",
            f"The record has a {'heavier' if heavier else 'lighter'} tail than the shape prior of "
            f"{prior} expects, so the prior makes rare levels {'less' if heavier else 'more'} "
            "extreme than the record alone would.",
        ).advising("If such records have a known shape, send it as `shape_prior`.", "shape_prior")
