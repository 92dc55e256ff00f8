"""Pieces of messages. Text from a user is quoted and cut short, whatever it holds."""

from collections.abc import Sequence

import numpy as np

from fractile.arrays import Ints


def quoted(text: str, most: int = 60) -> str:
    return repr(text if len(text) <= most else text[: most - 1] + "…")


def some(items: Sequence[object], most: int = 10) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def names(items: Sequence[str]) -> str:
    return some([quoted(item) for item in items], 20)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def spans(numbers: Ints, most: int = 6) -> str:
    """List whole numbers, with their runs joined.

    >>> spans(np.array([1950, 1963, 1964, 1965]))
    '1950, 1963-1965'
    """
    distinct = np.unique(numbers)
    breaks = np.flatnonzero(np.diff(distinct) > 1)
    firsts, lasts = distinct[np.r_[0, breaks + 1]], distinct[np.r_[breaks, -1]]
    runs = zip(firsts.tolist(), lasts.tolist(), strict=True)
    return some([first if first == last else f"{first}-{last}" for first, last in runs], most)


def on_lines(lines: Ints) -> str:
    return f"{'line' if lines.min() == lines.max() else 'lines'} {spans(lines)}"
