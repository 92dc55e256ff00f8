"""The standard members on which a fitting method's errors are simulated.

A fit follows every shift and stretch of the values. So the law of its errors depends on one
number at most, the *form*: the kernel's shape, or the logarithm of the scale where a family of
logarithms is fitted to the values themselves.
"""

from dataclasses import dataclass

import numpy as np

from fractile.arrays import Real, quiet
from fractile.distributions.family import Members
from fractile.distributions.kernel import Interval
from fractile.distributions.single import as_batch
from fractile.estimators.methods import Fitter


@dataclass(frozen=True)
class Ensemble:
    fitter: Fitter

    @property
    def has_form(self) -> bool:
        return self.fitter.family.has_shape or not self.fitter.follows_logarithms

    @property
    def form_is_logarithm(self) -> bool:
        """Whether the form is the logarithm of a relative spread, and has a limit at 0 spread."""
        return not (self.fitter.family.has_shape and self.fitter.family.has_loc)

    @property
    def reach(self) -> Interval:
        """The forms that can be simulated."""
        return self.fitter.family.kernel.shapes or (-25.0, 2.0)

    @property
    def plausible(self) -> Interval:
        kernel = self.fitter.family.kernel
        if kernel.shapes:
            return kernel.plausible_shapes
        return -4.0, float(np.log(0.55 if kernel.has_edge else 1.5))

    def form(self, fitted: Members) -> Real:
        return fitted.shape if self.fitter.follows_logarithms else np.log(fitted.scale)

    def member(self, form: Real) -> Members:
        if self.fitter.follows_logarithms:
            return Members(self.fitter.family, 0.0, 1.0, form)
        return Members(self.fitter.family, 0.0, np.exp(form))

    def scores(self, generator: np.random.Generator, count: int) -> Real:
        """A batch of random numbers, which gives like samples at every form."""
        return as_batch(self.fitter.family.kernel.draw_scores(generator, (count, self.fitter.n)))

    @quiet
    def refit(self, scores: Real, form: Real) -> Members:
        """The fits to the samples that these scores give at this form, or at one form each."""
        truth = self.member(form)
        return self.fitter.fit(truth.value_at(truth.family.kernel.from_scores(scores, truth.shape)))

    @property
    def seconds(self) -> float:
        """The time to draw and refit one sample."""
        return self.fitter.seconds + self.fitter.n * 2e-8
