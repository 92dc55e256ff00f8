"""Growth curves: distributions with a mean of 1 and a region's L-moment ratios."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import optimize, special

from fractile.arrays import Floats, Real, quiet
from fractile.distributions.family import Family, Parameters
from fractile.distributions.generalized import Generalized
from fractile.distributions.location_scale import Normal
from fractile.distributions.registry import FAMILIES
from fractile.estimators.moments import with_l_moments

_NORMAL = Generalized(Normal(), regular=(-5, 5), plausible=(-0.5, 1.2))
GROWTH_FAMILIES = {
    "generalized_logistic": FAMILIES["generalized_logistic"],
    "gev": FAMILIES["gev"],
    "generalized_normal": replace(FAMILIES["gev"], name="generalized_normal", kernel=_NORMAL),
    "pearson3": FAMILIES["pearson3"],
    "generalized_pareto": FAMILIES["generalized_pareto"],
}

# L-moments are integrals of the quantile function, here over even steps in the logit of p.
_LOGITS, _STEP = np.linspace(-120, 120, 801, retstep=True)
_P, _Q, _LOG_P = special.expit(_LOGITS), special.expit(-_LOGITS), special.log_expit(_LOGITS)
_WEIGHTS = np.array([special.eval_sh_legendre(r, _P) for r in range(4)]) * _P * _Q * _STEP
_KAPPA_H = (0.0, 1.0, 3.0, 9.0)
_MAX_TAIL = 0.95


def growth_curve(family: Family, l_cv: Real, l_skewness: Real) -> Parameters:
    return with_l_moments(family, 1.0, l_cv, l_skewness)


@quiet
def l_kurtosis(family: Family, l_skewness: float) -> float:
    """Return that of the family's member with this L-skewness."""
    member = growth_curve(family, 1.0, np.array([l_skewness]))
    _, scale, _, fourth = _WEIGHTS @ member.quantile(_P, _Q)
    return float(fourth / scale)


@cache
def kurtosis_curves() -> dict[str, list[tuple[float, float]]]:
    """Return each family's L-skewness and L-kurtosis, for an L-moment ratio diagram."""
    skewness = np.linspace(-0.5, 0.8, 53).round(3).tolist()
    return {
        name: [(each, round(l_kurtosis(family, each), 5)) for each in skewness]
        for name, family in GROWTH_FAMILIES.items()
    }


@dataclass(frozen=True)
class Kappa:
    """Hosking's four-parameter distribution. Its `k` has the opposite sign of our shapes."""

    loc: float
    scale: float
    k: float
    h: float

    @classmethod
    @quiet
    def of(cls, l_cv: float, l_skewness: float, l_kurtosis: float) -> "Kappa":
        """Fit these ratios, or the first two by the generalized logistic where no kappa fits."""

        def k_at(h: float) -> float:
            most = min(_MAX_TAIL / max(-h, 1e-9), 3 + 9 * max(h, 0.0))
            return _root(lambda k: _kappa_ratios(k, h)[0] - l_skewness, -_MAX_TAIL, most)

        def excess(h: float) -> float:
            return float(_kappa_ratios(k_at(h), h)[1] - l_kurtosis)

        beyond = next((h for h in _KAPPA_H if excess(h) < 0), np.nan)
        h = _root(excess, -1.0, beyond)
        k, h = (-l_skewness, -1.0) if np.isnan(h) else (k_at(h), h)
        mean, scale = _WEIGHTS[:2] @ _kappa_variate(_LOG_P, k, h)
        return cls(float(1 - l_cv * mean / scale), float(l_cv / scale), k, h)

    def quantile(self, log_p: Real) -> Real:
        return self.loc + self.scale * _kappa_variate(log_p, self.k, self.h)


def _kappa_variate(log_p: Real, k: float, h: float) -> Real:
    k, h = (float(np.copysign(max(abs(each), 1e-9), each)) for each in (k, h))
    return np.expm1(k * np.log(np.expm1(h * log_p) / -h)) / -k


def _kappa_ratios(k: float, h: float) -> Floats:
    scale, *higher = _WEIGHTS[1:] @ _kappa_variate(_LOG_P, k, h)
    return np.asarray(higher / scale)


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    """Return the root between these ends, or NaN if the sign is the same at both."""
    if not function(low) * function(high) < 0:
        return np.nan
    return float(optimize.brentq(function, low, high, xtol=1e-9))
