"""The last step of a frequency analysis: warnings about its levels and their limits."""

from collections.abc import Iterator

import numpy as np

from fractile.arrays import Floats
from fractile.errors import Note, listed

# A rule of thumb: a record supports return periods of a few times its length.
_REACH = 3
# A confidence limit this many times the record's range beyond it says next to nothing.
_WIDE = 20
_NARROWER = (
    "Use shorter return periods, a longer record, or a family with no shape, such as gumbel or "
    "lognormal."
)


def extrapolation_notes(n: int, periods: Floats) -> Iterator[Note]:
    if (far := periods[periods > _REACH * n]).size:
        yield Note(
            "far_extrapolation",
            f"A return period of {listed(float(f'{each:.4g}') for each in far)} is more than "
            f"{_REACH} times the record of {n:,}. So far out, the answer rests on the choice of "
            "family.",
        ).advising("Compare several.", "distribution")


def wide_limit_notes(
    span: Floats, periods: Floats, limits: Floats, advice: str = _NARROWER
) -> Iterator[Note]:
    low, high = span
    reach = _WIDE * (high - low)
    if np.count_nonzero(wide := (limits[1] > low + reach) | (limits[0] < high - reach)):
        yield Note(
            "wide_limits",
            f"A confidence limit for {listed(periods[wide])} years lies over {_WIDE} times the "
            f"record's range away, so the record says next to nothing about that level. {advice}",
        )
