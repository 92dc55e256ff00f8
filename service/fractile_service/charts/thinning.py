"""Fewer points for drawing, with both tails whole."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

T = TypeVar("T")

MAX_POINTS = 600


def kept(count: int, most: int = MAX_POINTS) -> list[int]:
    """At most `most` of `count` indices, in order.

    A sixth of them are the first and the last indices, without gaps. The others are spread both
    evenly and geometrically from each end, so that neither a linear axis nor probability paper
    shows a hole.
    """
    if count <= most:
        return list(range(count))
    whole = most // 12
    tail = np.concatenate([np.arange(whole), np.geomspace(whole, count / 2, most // 6)])
    body = np.linspace(0, count - 1, most // 2)
    indices = np.concatenate([tail, body, count - 1 - tail]).round().astype(int)
    return sorted(set(indices.tolist()))


def thinned(items: Sequence[T], most: int = MAX_POINTS) -> list[T]:
    """The items at the `kept` indices."""
    return [items[index] for index in kept(len(items), most)]
