"""The plain factor by which design guidance allows for change."""

import math
from numbers import Real

from fractile.arrays import Floats, quiet
from fractile.errors import InputError

# A greater one is more likely a percentage.
MAX_FACTOR = 4.0


def check_allowance(allowance: float | None) -> None:
    if allowance is not None and not (isinstance(allowance, Real) and 0 < allowance <= MAX_FACTOR):
        message = (
            f"`allowance` is a factor above 0 and at most {MAX_FACTOR:g}: send 1.2 for 20% more."
        )
        raise InputError("out_of_range", message, "allowance")


@quiet
def with_allowance(levels: Floats, allowance: float | None) -> Floats:
    return levels * (allowance or math.nan)
