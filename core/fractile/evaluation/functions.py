"""A caller's function as an estimator: calling it on a batch, and keeping count of its failures."""

from collections import Counter
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fractile.arrays import Floats, Real
from fractile.errors import InputError, Note, listed
from fractile.simulation import watched_rows

QuantileFunction: TypeAlias = Callable[[Any, Any], ArrayLike]

# A run ends early once a function has failed on this many more samples than it has answered.
_MAX_LEAD_OF_FAILURES = 50
# A quantile may lie below the last by this share of its size, which is rounding.
_ROUNDING = 1e-12


class EstimatorError(InputError):
    """A function gave no quantiles for a sample. What it raised, if anything, is the `__cause__`.

    Attributes
    ----------
    code : str
        "estimator_raised", "wrong_shape", "not_finite" or "falling_quantiles".
    message, field
        As for `InputError`.
    sample, probabilities : ndarray
        The arguments of the call that failed.
    """

    def __init__(
        self, code: str, message: str, field: str | None, sample: Floats, probabilities: Floats
    ) -> None:
        super().__init__(code, message, field)
        self.sample, self.probabilities = sample, probabilities
        self.args = (code, message, field, sample, probabilities)  # So that it can be pickled.


class FunctionCalls:
    """The calls of one function in one run."""

    def __init__(self, function: QuantileFunction, vectorized: bool, label: str) -> None:
        self._function, self._vectorized, self._label = function, vectorized, label
        self._samples = 0
        self._counts: Counter[str] = Counter()
        self._first: dict[str, EstimatorError] = {}

    @property
    def failures(self) -> tuple[EstimatorError, ...]:
        """The first failure of each kind."""
        return tuple(self._first.values())

    def quantiles(self, batch: Real, p: Floats) -> Real:
        """Return a row for each ascending probability, and NaN in the column of a failed sample."""
        rows = self._all_at_once(batch, p) if self._vectorized else None
        has_raised = np.zeros(batch.shape[1], dtype=bool)
        if rows is None:
            rows = np.full((batch.shape[1], len(p)), np.nan)
            for index, sample in watched_rows(enumerate(batch.T)):
                if (row := self._one(sample, p)) is None:
                    has_raised[index] = True
                    self._check(self._samples + index + 1, _MAX_LEAD_OF_FAILURES)
                else:
                    rows[index] = row
        quantiles = np.array(rows.T, order="C")
        self._blank_faults(quantiles, has_raised, batch, p)
        self._samples += batch.shape[1]
        self._check(self._samples, _MAX_LEAD_OF_FAILURES)
        return quantiles

    def notes(self) -> list[Note]:
        """Return a warning for each kind of failure, or raise if most samples failed."""
        self._check(self._samples, 1)
        return [
            Note(
                code,
                f"It failed on {self._counts[code]:,} of {self._samples:,} samples. "
                f"{first.message} The result's `failures` has that sample.",
            )
            for code, first in self._first.items()
        ]

    def _all_at_once(self, batch: Real, p: Floats) -> Real | None:
        """None if the function raises, so that the samples are then tried one by one."""
        try:
            rows = _numbers(self._function(batch.T.copy(order="K"), p.copy()))
        except Exception:
            return None
        return self._shaped(rows, batch.T, p)

    def _one(self, sample: Floats, p: Floats) -> Real | None:
        argument = sample[None] if self._vectorized else sample
        try:
            row = _numbers(self._function(argument.copy(), p.copy()))
        except Exception as error:
            fault = f"raised {type(error).__name__}: {str(error)[:300].rstrip('.')}"
            self._count("estimator_raised", 1, fault, argument, p, error)
            return None
        return self._shaped(row, argument, p)

    def _shaped(self, result: Real, argument: Real, p: Floats) -> Real:
        wanted = (*argument.shape[:-1], len(p))
        if result.shape == wanted:
            return result
        if len(p) == 1 and result.shape == wanted[:-1]:
            return result.reshape(wanted)
        each = "a row for each sample, with " if self._vectorized else ""
        message = (
            f"{self._label} returned the shape {result.shape}, and must return {wanted}: "
            f"{each}a quantile for each probability. The error's `sample` is what it was given."
        )
        raise EstimatorError("wrong_shape", message, "estimators", argument.copy(), p.copy())

    def _blank_faults(self, quantiles: Real, has_raised: Real, batch: Real, p: Floats) -> None:
        is_finite = np.isfinite(quantiles).all(axis=0)
        falls = (quantiles[1:] < quantiles[:-1]).any(axis=0) & is_finite
        if falls.any():
            falls &= (-np.diff(quantiles, axis=0) > _ROUNDING * np.abs(quantiles[1:])).any(axis=0)
        faults = [
            ("not_finite", ~is_finite & ~has_raised, "gave NaN or an infinite quantile"),
            ("falling_quantiles", falls, "gave quantiles that fall as the probability rises"),
        ]
        for code, is_faulty, fault in faults:
            if (samples := np.flatnonzero(is_faulty)).size:
                first = batch[:, samples[0]]
                self._count(
                    code, samples.size, fault, first[None] if self._vectorized else first, p
                )
                quantiles[:, samples] = np.nan

    def _count(
        self,
        code: str,
        count: int,
        fault: str,
        argument: Floats,
        p: Floats,
        cause: Exception | None = None,
    ) -> None:
        self._counts[code] += count
        if code not in self._first:
            message = f"On the sample {listed(argument.ravel(), 4)}, {self._label} {fault}."
            self._first[code] = EstimatorError(
                code, message, "estimators", argument.copy(), p.copy()
            )
            self._first[code].__cause__ = cause

    def _check(self, samples: int, lead: int) -> None:
        """Raise the commonest failure if the failures outnumber the other samples by `lead`."""
        if 2 * (failed := self._counts.total()) - samples >= lead:
            [(code, _)] = self._counts.most_common(1)
            first = self._first[code]
            message = (
                f"{self._label} failed on {failed:,} of {samples:,} samples, which is too many to "
                f"judge it. {first.message} The error's `sample` has all its values."
            )
            raise EstimatorError(code, message, *first.args[2:]) from first.__cause__


def _numbers(result: Any) -> Real:
    numbers = np.asanyarray(result, dtype=float)
    return numbers.filled(np.nan) if isinstance(numbers, np.ma.MaskedArray) else numbers
