"""Figures with the digits that their uncertainty supports."""

import math
from decimal import Decimal

_LEAST, _USUAL, _MOST = 3, 4, 10


def rounded(value: float, digits: int = _USUAL) -> str:
    """So many significant digits, as in 212,000 and 0.0123."""
    if value and not 1e-5 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    return f"{Decimal(f'{value:.{digits}g}'):,f}"


def supported(value: float, uncertainty: float) -> str:
    """To the second digit of the uncertainty, and to three digits at least."""
    if not value or not 0 < uncertainty < math.inf:
        return rounded(value, 6)
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(uncertainty)) + 2
    return rounded(value, min(max(digits, _LEAST), _MOST))
