"""A family is a kernel, shifted and scaled, on the values or on their logarithms."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from fractile.arrays import Real, quiet
from fractile.distributions.kernel import Kernel, Triple


@dataclass(frozen=True, eq=False)
class Family:
    """T(X) = loc + scale·Z, where T is a logarithm if `log_unit` is set."""

    name: str
    kernel: Kernel
    parameters: tuple[str, ...]
    to_standard: Callable[..., Triple]
    """From the parameters, in their order, to loc, scale and the kernel's shape."""
    from_standard: Callable[[Real, Real, Real], tuple[Real, ...]]
    positive: tuple[str, ...] = ("scale",)
    """The parameters that must be above 0."""
    log_unit: float = 0.0
    """The natural logarithm of the logarithm's base; 0 for none."""
    has_loc: bool = True
    derived: Mapping[str, Callable[[Real, Real, Real], Real]] = field(default_factory=dict)
    """Other parameters in common use, whose means the bin criterion reports too."""

    @property
    def has_shape(self) -> bool:
        return self.kernel.shapes is not None

    @property
    def is_positive(self) -> bool:
        """Whether every member has values above 0 only."""
        return bool(self.log_unit) or not self.has_loc

    def transform(self, x: Real) -> Real:
        """T(x), which is −∞ for a logarithm of 0 or less."""
        if not self.log_unit:
            return x
        logarithm = np.log(np.maximum(x, 0.0))
        return logarithm if self.log_unit == 1 else logarithm / self.log_unit

    def untransform(self, t: Real) -> Real:
        return np.exp(t * self.log_unit) if self.log_unit else t


@dataclass(slots=True, eq=False)
class Parameters:
    """One member of a family, or one for each sample of a batch. A failed fit has a NaN scale."""

    family: Family
    loc: Real
    scale: Real
    shape: Real = 0.0

    @property
    def _is_standard(self) -> bool:
        """Whether loc is 0 and scale 1, which saves a simulation four passes over every block."""
        is_single = isinstance(self.loc, float) and isinstance(self.scale, float)
        return is_single and (self.loc, self.scale) == (0, 1)

    def parameters(self) -> dict[str, Real]:
        values = self.family.from_standard(self.loc, self.scale, self.shape)
        return dict(zip(self.family.parameters, values, strict=True))

    @quiet
    def standardize(self, x: Real) -> Real:
        t = self.family.transform(x)
        return t if self._is_standard else (t - self.loc) / self.scale

    @quiet
    def value_at(self, z: Real) -> Real:
        return self.family.untransform(z if self._is_standard else self.loc + self.scale * z)

    @quiet
    def cdf(self, x: Real) -> Real:
        return self.family.kernel.cdf(self.standardize(x), self.shape)

    @quiet
    def sf(self, x: Real) -> Real:
        return self.family.kernel.sf(self.standardize(x), self.shape)

    @quiet
    def quantile(self, p: Real, q: Real) -> Real:
        """The value that is not exceeded with probability p = 1 − q."""
        return self.value_at(self.family.kernel.quantile(p, q, self.shape))

    @quiet
    def log_density(self, x: Real) -> Real:
        z = self.standardize(x)
        value = self.family.kernel.log_density(z, self.shape)[0] - np.log(self.scale)
        if self.family.log_unit:
            value = value - np.log(x * self.family.log_unit)
        return np.where(np.isinf(z), -np.inf, value)
