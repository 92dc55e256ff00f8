"""A parent that the caller brings: any object with `ppf` and `cdf`, such as one of scipy's."""

from functools import cached_property
from typing import Any, Protocol

import numpy as np

from fractile.arrays import Floats, Real, quiet
from fractile.distributions.family import Family
from fractile.distributions.kernel import Kernel, Triple
from fractile.errors import InputError

_PROBES = np.array([0.001, 0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99, 0.999])
_MAX_MISMATCH = 1e-5
# A tail's index is read from the gaps between the quantiles with these chances.
_FAR_CHANCES = 2.0 ** np.array([-20, -27, -34])


class HasQuantiles(Protocol):
    """scipy's newer distributions call the quantile function `icdf`, which serves too."""

    def cdf(self, x: Any, /) -> Any: ...


class GivenKernel(Kernel):
    """The caller's distribution, as a kernel that can be drawn from but not fitted."""

    def __init__(self, given: Any) -> None:
        self._cdf, self._ppf = given.cdf, _method(given, "ppf", "icdf")
        self._sf = _method(given, "sf", "ccdf") or (lambda x: 1 - _called(self._cdf, x, "cdf"))
        self._isf = _method(given, "isf", "iccdf") or (lambda q: self._ppf(1 - q))

    def cdf(self, z: Real, shape: Real) -> Real:
        return _probabilities(self._cdf, z, (0.0, 1.0))

    def sf(self, z: Real, shape: Real) -> Real:
        return _probabilities(self._sf, z, (1.0, 0.0))

    def quantile(self, p: Real, q: Real, shape: Real) -> Real:
        p, q = np.broadcast_arrays(p, q)
        values, is_low = np.empty(p.shape), p <= 0.5
        values[is_low] = _called(self._ppf, p[is_low], "ppf")
        values[~is_low] = _called(self._isf, q[~is_low], "ppf")
        return values[()]

    def draw(self, generator: np.random.Generator, size: tuple[int, int], shape: float) -> Real:
        p = generator.random(size).ravel()
        values = _called(self._ppf, p, "ppf")
        if not (is_finite := np.isfinite(values)).all():
            raise _unusable(f"`ppf` gives {values[~is_finite][0]} at {p[~is_finite][0]:.6g}.")
        return values.reshape(size)

    def support(self, shape: Real) -> tuple[Real, Real]:
        low, high = self.quantile(np.array([0.0, 1.0]), np.array([1.0, 0.0]), shape)
        return (-np.inf if np.isnan(low) else low), (np.inf if np.isnan(high) else high)

    def tail_indices(self, shape: Real) -> tuple[Real, Real]:
        return self._tail_indices

    @cached_property
    @quiet
    def _tail_indices(self) -> tuple[float, float]:
        """In a tail of index α, the quantile grows as the chance to the power of −1/α."""
        indices = []
        for function in (self._ppf, self._isf):
            near, far = np.diff(_called(function, _FAR_CHANCES, "ppf"))
            index = np.log(_FAR_CHANCES[0] / _FAR_CHANCES[1]) / np.log(far / near)
            is_bounded = far == 0 or far / near <= 1
            indices.append(np.inf if is_bounded else round(float(np.nan_to_num(index)), 2))
        return indices[0], indices[1]

    def log_density(self, z: Real, shape: Real) -> Triple:
        raise NotImplementedError("Only a fit needs the density.")

    def moments(self, shape: Real) -> Triple:
        raise NotImplementedError("Only a fit needs the moments.")

    def l_moments(self, shape: Real) -> Triple:
        raise NotImplementedError("Only a fit needs the L-moments.")


def is_given(given: object) -> bool:
    return bool(_method(given, "ppf", "icdf") and _method(given, "cdf"))


@quiet
def given_family(given: Any) -> Family:
    """Return a family with this one member, once its `cdf` is seen to undo its `ppf`."""
    kernel = GivenKernel(given)
    values = kernel.quantile(_PROBES, 1 - _PROBES, 0.0)
    undone = kernel.cdf(values, 0.0)
    if (mismatches := np.flatnonzero(~(np.abs(undone - _PROBES) <= _MAX_MISMATCH))).size:
        first = mismatches[0]
        raise _unusable(
            f"`ppf({_PROBES[first]:g})` is {values[first]:.6g}, where its `cdf` is "
            f"{undone[first]:.6g}. A parent must be continuous, with valid parameters."
        )
    name = getattr(getattr(given, "dist", given), "name", None)
    name = name if isinstance(name, str) else type(given).__name__
    return Family(name, kernel, (), lambda: (0.0, 1.0, 0.0), lambda loc, scale, shape: ())


def _method(given: object, *names: str) -> Any:
    return next(filter(callable, (getattr(given, name, None) for name in names)), None)


def _called(function: Any, arguments: Floats, name: str) -> Floats:
    """Call one of the parent's functions with a flat array."""
    if not arguments.size:
        return arguments
    try:
        return np.array(function(arguments.copy()), dtype=float).reshape(arguments.shape)
    except Exception as error:
        raise _unusable(
            f"`{name}` must take an array and return one like it, with all parameters set. "
            f"It ended in {type(error).__name__}: {error}"
        ) from error


def _probabilities(function: Any, x: Real, at_ends: tuple[float, float]) -> Real:
    x = np.asarray(x, dtype=float)
    result = np.where(np.isnan(x), np.nan, np.where(x < 0, *at_ends))
    finite = x[np.isfinite(x)]
    result[np.isfinite(x)] = chances = _called(function, finite, "cdf")
    if not (is_chance := np.abs(chances - 0.5) <= 0.5 + _MAX_MISMATCH).all():
        raise _unusable(
            f"`cdf` gives no probability at {finite[~is_chance][0]:.6g}. It must give 0 below the "
            "least possible value, and 1 above the greatest."
        )
    return np.clip(result, 0, 1)


def _unusable(fault: str) -> InputError:
    return InputError("not_a_distribution", f"The parent's {fault}", "parent")
