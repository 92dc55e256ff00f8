"""A fitted distribution, as the library returns it."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fractile.arrays import Floats, floats
from fractile.distributions import Distribution
from fractile.distributions.frozen import parameters_of
from fractile.errors import Note
from fractile.estimators.posterior import Posterior
from fractile.estimators.shape_prior import ShapePrior
from fractile.frequency.fitting.curves import Curve, PosteriorCurve, wrapped
from fractile.results import Columns, Result


@dataclass(frozen=True, repr=False, kw_only=True)
class Fit(Result):
    """F = p₀ + (1 − p₀)·G, where G is `distribution` and p₀ is `zero_share`.

    Attributes
    ----------
    distribution : Distribution
    method : str
    sample_size : int
    censored : int
        How many of those observations are known only by their bounds.
    zero_share : float
        Above 0 only where a family of positive values met a record with zeros.
    mirrored : bool
        Whether `distribution` is that of the negated values. The functions here allow for that.
    shape_prior : ShapePrior or None
        With the method "bayes", the prior in force. `distribution` then has the posterior's mean
        parameters, and the functions here give the posterior's medians.
    notes : tuple of Note
    """

    distribution: Distribution
    method: str
    sample_size: int
    censored: int = 0
    zero_share: float = 0.0
    mirrored: bool = False
    shape_prior: ShapePrior | None = None
    posterior: Posterior | None = field(default=None, compare=False)
    notes: tuple[Note, ...] = ()

    def cdf(self, x: ArrayLike) -> Floats:
        """Return the probability of not exceeding x."""
        probability: Floats = self.curve.cdf(floats(x))
        return probability

    def sf(self, x: ArrayLike) -> Floats:
        """Return the probability of exceeding x."""
        probability: Floats = self.curve.sf(floats(x))
        return probability

    def quantile(self, probability: ArrayLike) -> Floats:
        """Return the value that is not exceeded with this probability."""
        p = floats(probability)
        value: Floats = self.curve.quantile(p, 1 - p)
        return value

    @property
    def parameters(self) -> dict[str, float]:
        """Those of `distribution`, with `zero_share` where zeros were set apart."""
        zeros = {"zero_share": self.zero_share} if self.zero_share else {}
        return dict(self.distribution.parameters) | zeros

    def columns(self) -> Columns:
        """Return the `parameters` as a table."""
        parameters = self.parameters
        return {"parameter": list(parameters), "value": np.array(list(parameters.values()))}

    @property
    def curve(self) -> Curve:
        """The distribution of the values themselves."""
        if self.posterior:
            return wrapped(PosteriorCurve(self.posterior), mirrored=self.mirrored)
        return wrapped(parameters_of(self.distribution), self.zero_share, self.mirrored)

    def _title(self) -> str:
        family = f"mirrored {self.distribution.name}" if self.mirrored else self.distribution.name
        censored = f", {self.censored:,} of them censored" if self.censored else ""
        return f"Fit: {family} by {self.method} to {self.sample_size:,} values{censored}"
