"""A fitted distribution, as the library returns it."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fractile.arrays import Floats, floats
from fractile.distributions import Distribution
from fractile.distributions.frozen import parameters_of
from fractile.errors import Note
from fractile.estimators.methods import METHODS
from fractile.estimators.shape_prior import ShapePrior
from fractile.frequency.fitting.curves import Curve, Wrapping
from fractile.frequency.fitting.posteriors import RecordPosterior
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
        The share of zeros, which are set apart unless the quantity can be negative.
    low_outliers : tuple of float
        Small values that would steer the upper tail. They are mixed in as zeros are.
    mirrored : bool
        Whether `distribution` is that of the negated values. The functions here allow for that.
    shape_prior : ShapePrior or None
        With the methods "predictive" and "bayes", the prior in force. `distribution` then has the
        posterior's mean parameters. The functions here give the predictive distribution, whose
        quantiles are design levels, or with "bayes" the posterior's medians.
    notes : tuple of Note
    """

    distribution: Distribution
    method: str
    sample_size: int
    censored: int = 0
    zero_share: float = 0.0
    low_outliers: tuple[float, ...] = ()
    mirrored: bool = False
    shape_prior: ShapePrior | None = None
    posterior: RecordPosterior | None = field(default=None, compare=False)
    wrapping: Wrapping = field(default_factory=Wrapping, compare=False)
    is_never_negative: bool = field(default=False, compare=False)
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
        """Return the value that is not exceeded with this probability.

        It is NaN where the fit falls below 0, if the quantity cannot.
        """
        p = floats(probability)
        value: Floats = self.curve.quantile(p, 1 - p)
        return np.where(value < 0, np.nan, value)[()] if self.is_never_negative else value

    @property
    def parameters(self) -> dict[str, float]:
        """Those of `distribution`, with the shares of any zeros and low outliers set apart."""
        outlier_share = len(self.low_outliers) / self.sample_size
        shares = {"zero_share": self.zero_share, "low_outlier_share": outlier_share}
        return {**self.distribution.parameters, **{k: v for k, v in shares.items() if v}}

    def columns(self) -> Columns:
        """Return the `parameters` as a table."""
        parameters = self.parameters
        return {"parameter": list(parameters), "value": np.array(list(parameters.values()))}

    @property
    def curve(self) -> Curve:
        """The distribution of the values themselves."""
        if self.posterior and METHODS[self.method].is_predictive:
            return self.wrapping(self.posterior.curve(None))
        return self.wrapping(self.central_curve)

    @property
    def central_curve(self) -> Curve:
        """The best estimate of the true distribution of the values as they were fitted."""
        return self.posterior.curve(0.5) if self.posterior else parameters_of(self.distribution)

    def _title(self) -> str:
        family = f"mirrored {self.distribution.name}" if self.mirrored else self.distribution.name
        censored = f", {self.censored:,} of them censored" if self.censored else ""
        return f"Fit: {family} by {self.method} to {self.sample_size:,} values{censored}"
