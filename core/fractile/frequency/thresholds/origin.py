"""The value from which excesses are measured, which must be where the events really begin."""

import numpy as np

from fractile.arrays import Floats
from fractile.errors import InputError, rounded

# Rounded values tie: at most this share of them are distinct.
_MAX_DISTINCT = 0.8
# The step of rounding is judged from so many of the lowest distinct values.
_LOWEST = 6
# In mean excesses: the coarsest rounding that the middles of its steps can stand for.
_COARSEST = 0.8
_IMPLAUSIBLE = 0.001
# In mean excesses: an error in a threshold that was sent, below which it is used as it is.
NEGLIGIBLE_ERROR = 0.06


def rounding_step(peaks: Floats) -> float:
    """Return the step to which the lowest peaks are rounded, or 0 if too few tie to show one."""
    distinct = np.unique(peaks)
    if not 1 < len(distinct) <= _MAX_DISTINCT * len(peaks):
        return 0.0
    return float(np.quantile(np.diff(distinct[:_LOWEST]), 0.25, method="lower"))


def between_steps(threshold: float, least: float, step: float) -> float:
    """Return the true value above which a rounded one exceeds the threshold.

    `least` is the lowest value that exceeds it. Whole numbers over 23 were over 23.5:

    >>> between_steps(23, 24, 1), between_steps(23.9, 24, 1), between_steps(23, 25, 1)
    (23.5, 23.5, 23.5)
    """
    steps = max(np.ceil((least - threshold) / step - 0.25), 1)
    return float(f"{least - (steps - 0.5) * step:.12g}")


def check_resolution(excesses: Floats, step: float) -> None:
    """Refuse peaks that take too few rounded values to show the form of their tail."""
    if step > _COARSEST * excesses.mean():
        message = (
            f"The peaks are rounded to steps of {rounded(step)}, and exceed the threshold by only "
            f"{rounded(excesses.mean())} on average. Send values with more digits, or take in more "
            "events with `threshold` or `events_per_year`."
        )
        raise InputError("coarse_values", message, "values")


def check_base(threshold: float, values: Floats, peaks: Floats, step: float, sign: int) -> None:
    """Refuse a threshold that lies short of the base of a list, with no value near it.

    Just above a threshold, the spacings of the ordered peaks, each times the number of peaks above
    it, are exponential with one mean. The first is held against the rest by an F test.
    """
    ordered, n, least = np.sort(peaks), len(peaks), values[values > threshold].min()
    count, empty = n // 2, least - step - threshold
    scale = np.diff(ordered[: count + 1]) @ np.arange(n - 1, n - 1 - count, -1) / count + step / 2
    if empty < NEGLIGIBLE_ERROR * (ordered.mean() - threshold):
        return
    # The lowest value may only stand for the steps that list nothing.
    if np.any((values > max(threshold - empty, values.min())) & (values <= threshold)):
        return
    if n * empty > scale * count * (_IMPLAUSIBLE ** (-1 / count) - 1):
        base = least - max(step / 2, scale / n)
        digits = 1 - int(np.floor(np.log10(least - base)))
        message = (
            f"No value lies between the threshold of {sign * threshold:.12g} and "
            f"{sign * least:.12g}, so the smaller events are not listed. Set `threshold` to the "
            f"base of the list, which is about {sign * round(base, digits):.12g}."
        )
        raise InputError("threshold_below_base", message, "values")
