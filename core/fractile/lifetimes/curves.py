"""The residual-life curve and its bands, as results; and the check of lifetimes and ages."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks
from fractile.arrays import Floats, Ints
from fractile.errors import InputError, Note, listed
from fractile.results import Columns, Result


@dataclass(frozen=True, eq=False, repr=False)
class Band(Result):
    """Limits at each age. What does not exist is NaN."""

    lower: Floats
    upper: Floats
    constant: float
    constant_source: str | None
    valid_to: float
    """The horizon of a bootstrap band; else the last observed age that has both limits."""
    density_width: float

    def columns(self) -> Columns:
        return {"lower": self.lower, "upper": self.upper}

    def _title(self) -> str:
        return f"Band: constant {self.constant:.5g}, valid to age {self.valid_to:.5g}"


@dataclass(frozen=True, eq=False, repr=False)
class ResidualLife(Result):
    """One entry an age. `value` is NaN where no lifetime is at risk."""

    age: Floats
    at_risk: Ints
    value: Floats
    bands: dict[str, Band]
    notes: tuple[Note, ...]

    def columns(self) -> Columns:
        """One row for each band and age."""
        bands = self.bands.values()
        curve = {
            name: np.tile(getattr(self, name), len(bands)) for name in ("age", "at_risk", "value")
        }
        limits = {
            name: np.concatenate([getattr(band, name) for band in bands])
            for name in ("lower", "upper")
        }
        return {"band": [name for name in self.bands for _ in self.age]} | curve | limits


def not_negative(numbers: ArrayLike, field: str, noun: str) -> Floats:
    array = checks.finite_numbers(numbers, field)
    if array.min() < 0:
        raise InputError(
            "negative_lifetime",
            f"{noun} cannot be negative, and `{field}` holds {listed(array[array < 0])}.",
            field,
        )
    return array
