"""Sums over the samples of a batch, and a batch whose samples have different lengths."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from fractile.arrays import Floats, Ints, Real

# Longer samples gain nothing from sharing a batch, and would make it large.
MAX_PADDED = 250


@dataclass(frozen=True)
class Padded:
    """A batch of samples of different lengths, each lengthened with copies of its median.

    A column is then still in order, and starts and ends with its sample's extremes. Sums leave
    the copies out and add the rest one by one, so no sample's sum depends on the others.
    """

    values: Floats
    kept: Floats
    """1 for a value of the sample, and 0 for a copy."""
    sizes: Ints

    @classmethod
    def of(cls, samples: Sequence[Floats]) -> "Padded":
        """Make a batch of samples that are each in ascending order."""
        sizes = np.fromiter(map(len, samples), int)
        ranks = padded_ranks(sizes, int(sizes.max()))
        values = np.concatenate(samples).take(ranks + (sizes.cumsum() - sizes))
        kept = np.ones(ranks.shape)
        np.not_equal(ranks[1:], ranks[:-1], out=kept[1:])
        return cls(values, kept, sizes)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Any) -> Any:
        """Return a row, or with `[:, columns]` a part of the batch."""
        if isinstance(index, tuple):
            return Padded(self.values[index], self.kept[index], self.sizes[index[1]])
        return self.values[index]

    def take(self, samples: Ints, axis: int) -> "Padded":
        values, kept = self.values.take(samples, axis), self.kept.take(samples, axis)
        return Padded(values, kept, self.sizes[samples])


def padded_ranks(sizes: Ints, longest: int) -> Ints:
    """Return, for each place of a padded batch, the rank from 0 of the value that it holds."""
    small = np.min_scalar_type(-longest - 1)
    rows, n = np.arange(longest, dtype=small)[:, None], sizes.astype(small)
    return np.asarray(np.maximum(np.minimum(rows, n // 2), rows + (n - longest)))


def parts_of(batch: Real) -> tuple[Real, Real, Real]:
    """Return the batch's array, its `kept` weights (None unless padded), and the samples' sizes."""
    if isinstance(batch, Padded):
        return batch.values, batch.kept, batch.sizes
    return batch, None, len(batch)


def size_of(batch: Real) -> Real:
    return parts_of(batch)[2]


def mapped(function: Callable[[Real], Real], batch: Real) -> Real:
    if isinstance(batch, Padded):
        return replace(batch, values=function(batch.values))
    return function(batch)


def total(batch: Floats, kept: Real = None) -> Real:
    """The sum of each sample; BLAS does it twice as fast as `sum`."""
    if kept is None:
        return _ones(len(batch)) @ batch
    terms = np.multiply(batch, kept, order="C")
    return terms.sum(axis=0) if terms.shape[1] > 1 else terms.cumsum(axis=0)[-1]


def dot(one: Floats, other: Floats, kept: Real = None) -> Real:
    """The inner product of two batches, sample by sample."""
    if kept is not None:
        return total(one * other, kept)
    if one.shape[1] == 1:
        return one[:, 0] @ other
    return np.einsum("ij,ij->j", one, other)


def mean_of(batch: Real) -> Real:
    values, kept, n = parts_of(batch)
    return values.mean(axis=0) if kept is None else total(values, kept) / n


@lru_cache(maxsize=2)
def _ones(n: int) -> Floats:
    return np.ones(n)
