"""`band_constants`: the constant λ of the rank and density bands."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks
from fractile.arrays import Floats
from fractile.lifetimes.constants import check_limit, plan_constants
from fractile.results import Columns, Result
from fractile.simulation import Simulation, together


@dataclass(frozen=True, eq=False, repr=False)
class BandConstants(Result):
    """The constant λ of the rank and density bands, for each probability and confidence.

    Attributes
    ----------
    probability : ndarray
        The probabilities of the residual life's quantile.
    confidence : ndarray
        The levels of the band.
    constant : ndarray
        λ, with a row for each probability and a column for each confidence.
    constant_se : ndarray
        Its standard error. At a sample size λ moves in steps, so this can be 0.
    """

    probability: Floats
    confidence: Floats
    constant: Floats
    constant_se: Floats

    def columns(self) -> Columns:
        """Return the table with one row for each probability and confidence."""
        return {
            "probability": np.repeat(self.probability, len(self.confidence)),
            "confidence": np.tile(self.confidence, len(self.probability)),
            "constant": self.constant.ravel(),
            "constant_se": self.constant_se.ravel(),
        }


def band_constants(
    probabilities: ArrayLike,
    confidences: ArrayLike,
    *,
    sample_size: int | None = None,
    simulations: int = 20_000,
    seed: int = 0,
) -> BandConstants:
    """The smallest λ whose rank band covers as often as asked; in the limit without a size.

    With samples of 100 this is Table I of Csörgő and Viharos (1989), whose p is 1 − probability.
    In the limit, λ is a quantile of sup |W(ps) − pW(s)| over 0 ≤ s ≤ 1, for a Brownian motion W.

    Parameters
    ----------
    probabilities : sequence of float
        Probabilities of the residual life's quantile.
    confidences : sequence of float
        Levels of the band.
    sample_size : int, optional
        The size of the simulated samples; None for the limit.
    simulations : int
        Simulated samples for each probability.
    seed : int
        Equal calls with equal seeds give equal results.

    Examples
    --------
    >>> band_constants([0.5], [0.9], sample_size=100).constant.round(3).tolist()
    [[1.1]]
    """
    return plan_band_constants(probabilities, confidences, sample_size, simulations, seed).run()


def plan_band_constants(
    probabilities: ArrayLike,
    confidences: ArrayLike,
    sample_size: int | None,
    simulations: int,
    seed: int,
) -> Simulation[BandConstants]:
    """Check the arguments of `band_constants`, and plan its work."""
    p = checks.probabilities(probabilities, "probabilities")
    levels = checks.probabilities(confidences, "confidences")
    if sample_size is not None:
        checks.count(sample_size, "sample_size", 2)
    else:
        check_limit(p.min(), "probabilities")
    rows = [plan_constants(q, levels, sample_size, simulations, seed) for q in p.tolist()]
    return together(rows).then(lambda parts: BandConstants(p, levels, *np.stack(parts, 1)))
