"""The exact distribution of V = (1 − w)·X(k) + w·X(k+1), by quadrature.

F(X(k)) is Beta(k, n − k + 1). Every integral runs over the logit of such a variable,
where the integrands are smooth and fall off fast, so that the trapezoid rule converges
exponentially and both tails keep their digits.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from fractile.arrays import Floats, Real
from fractile.distributions import Distribution
from fractile.distributions.frozen import parameters_of

_LOGITS = np.arange(-45, 45.1, 0.25)
_NODES, _COMPLEMENTS = special.expit(_LOGITS), special.expit(-_LOGITS)
_WEIGHTS = _NODES * _COMPLEMENTS / 4
# A moment is given only if the ends of the grid add less than this share of it.
_TOLERANCE = 1e-8


@dataclass(frozen=True)
class RankedValue:
    """The value a share `weight` of the way from `rank` to the next, among `n` from `parent`."""

    parent: Distribution
    n: int
    rank: int
    weight: float

    def limit(self, risk: float, *, upper: bool) -> float:
        """The value that V falls below, or with `upper` above, with probability `risk`."""
        low = self._rank_logit(self.rank, risk, upper)
        if not self.weight:
            return float(value_at_logit(self.parent, low))
        high = self._rank_logit(self.rank + 1, risk, upper)

        def excess(logit: float) -> float:
            return (self._tail(logit, upper) / risk - 1) * (-1 if upper else 1)

        # V lies between its two ranks, and so does its limit. Rounding can put it on an end.
        if excess(low) >= 0:
            root = low
        elif excess(high) <= 0:
            root = high
        else:
            root = optimize.brentq(excess, low, high, xtol=1e-10 * (high - low), disp=False)
        return float(value_at_logit(self.parent, root))

    def moments(self) -> tuple[float, float, float]:
        """The mean, the standard deviation and the mean of F(V).

        A moment is NaN where its integral has not converged by the end of floating point.
        """
        w = self.weight
        with np.errstate(over="ignore", invalid="ignore"):
            mean, variance = self._rank_moments(self.rank)
            if not w:
                return mean, math.sqrt(variance), self.rank / (self.n + 1)
            next_mean, next_variance = self._rank_moments(self.rank + 1)
            first, second, weights = self._pairs()
            covariance = (weights * (first - mean) * (second - next_mean)).sum()
            variance = (1 - w) ** 2 * variance + w**2 * next_variance + 2 * w * (1 - w) * covariance
            probability = (weights * self.parent.cdf((1 - w) * first + w * second)).sum()
            return (1 - w) * mean + w * next_mean, float(np.sqrt(variance)), float(probability)

    def _rank_logit(self, rank: int, risk: float, upper: bool) -> float:
        a, b = (self.n + 1 - rank, rank) if upper else (rank, self.n + 1 - rank)
        logit = math.log(special.betaincinv(a, b, risk) / special.betainccinv(b, a, risk))
        return -logit if upper else logit

    def _tail(self, logit: float, upper: bool) -> float:
        """P(V ≤ v), or P(V > v), as a sum of positive terms, where F(v) has this logit.

        The outcome is open only when exactly k values lie below v. Then X(k) is the largest of
        k values below v, X(k+1) is the smallest of the others, and the two are independent.
        """
        parent, k, rest, w = self.parent, self.rank, self.n - self.rank, self.weight
        below, above = special.expit(logit), special.expit(-logit)
        v = value_at_logit(parent, logit)
        log_split = k * special.log_expit(logit) + rest * special.log_expit(-logit)
        split = math.exp(log_split - special.betaln(k + 1, rest + 1)) / (self.n + 1)
        with np.errstate(over="ignore", divide="ignore"):
            # Under a bounded parent, an X(k) this low keeps V below v whatever X(k+1) is.
            safe = v - w / (1 - w) * (parent.support[1] - v)
            settled = min(1.0, parent.cdf(safe) / below) ** k if np.isfinite(safe) else 0.0
            shrink = np.log(settled + (1 - settled) * _NODES)
            shrink[_LOGITS > 0] = np.log1p((settled - 1) * _COMPLEMENTS[_LOGITS > 0])
            shrink /= k
            p, q = below * np.exp(shrink), above - below * np.expm1(shrink)
            first = parameters_of(parent).quantile(p, q)
            needed = v + (1 - w) * np.maximum(v - first, 0.0) / w
            log_passes = rest * np.log(np.minimum(parent.sf(needed) / above, 1.0))
        if upper:
            open_share = (1 - settled) * (_WEIGHTS @ np.exp(log_passes))
            return float(special.betainc(rest + 1, k, above) + split * open_share)
        open_share = settled - (1 - settled) * (_WEIGHTS @ np.expm1(log_passes))
        return float(special.betainc(k + 1, rest, below) + split * open_share)

    def _rank_moments(self, rank: int) -> tuple[float, float]:
        below, above, weights = _beta_rule(rank, self.n + 1 - rank, 1 / 128, 690)
        values = parameters_of(self.parent).quantile(below, above)
        held = np.isfinite(values)
        values, weights = values[held], weights[held]
        middle = values[weights.argmax()]
        mean = middle + _converged(weights * (values - middle))
        return float(mean), _converged((np.sqrt(weights) * (values - mean)) ** 2)

    def _pairs(self) -> tuple[Floats, Floats, Floats]:
        """A grid of X(k) and X(k+1), with weights.

        X(k+1) takes a share Beta(1, n − k) of the probability that lies above X(k).
        """
        rest = self.n - self.rank
        rule = _beta_rule(self.rank, rest + 1, 1 / 12, 60)
        below, above, weights = (column[:, None] for column in rule)
        taken, left, inner = _beta_rule(1, rest, 1 / 12, 60)
        second = parameters_of(self.parent).quantile(below + above * taken, above * left)
        return parameters_of(self.parent).quantile(below, above), second, weights * inner


def value_at_logit(parent: Distribution, logit: Real) -> Real:
    """Return the parent's quantile at the probability that has this logit."""
    return parameters_of(parent).quantile(special.expit(logit), special.expit(-logit))


def _beta_rule(a: int, b: int, step: float, depth: float) -> tuple[Floats, Floats, Floats]:
    """Nodes u, their 1 − u, and weights for Beta(a, b), down to e^−depth of its peak."""
    t = np.arange(-8, 8, step)
    logit = math.log(a / b) + math.sqrt(1 / a + 1 / b) * np.sinh(t)
    log_density = a * special.log_expit(logit) + b * special.log_expit(-logit)
    log_density -= log_density.max()
    kept = log_density > -depth
    weights = np.exp(log_density[kept]) * np.cosh(t[kept])
    return special.expit(logit[kept]), special.expit(-logit[kept]), weights / weights.sum()


def _converged(terms: Floats) -> float:
    sizes = np.abs(terms)
    total = sizes.sum()
    if np.isfinite(total) and max(sizes[0], sizes[-1]) <= _TOLERANCE * total:
        return float(terms.sum())
    return math.nan
