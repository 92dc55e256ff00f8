"""The residual-life curve and its bands, as results; and the check of lifetimes and ages."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks
from fractile.arrays import Floats, Ints
from fractile.errors import InputError, Note, listed
from fractile.frequency.fitting.result import Fit
from fractile.frequency.sample_fits import ParameterLimits
from fractile.lifetimes.forecast import Forecast
from fractile.records.record import Record
from fractile.results import Columns, Result


@dataclass(frozen=True, eq=False, repr=False)
class Band(Result):
    """A simultaneous confidence band of residual life. What does not exist is NaN.

    Attributes
    ----------
    lower, upper : ndarray
        The limits at each age.
    constant : float
        λ, or the bootstrap's constant.
    constant_source : str or None
        "finite_sample", "asymptotic", "bootstrap" or "given"; None if no band was asked for.
    valid_to : float
        The horizon of a bootstrap band; else the last observed age that has both limits.
    density_width : float
        The width of the density's kernel or cells, if the band rests on a density.
    """

    lower: Floats
    upper: Floats
    constant: float
    constant_source: str | None
    valid_to: float
    density_width: float

    def columns(self) -> Columns:
        return {"lower": self.lower, "upper": self.upper}

    def _title(self) -> str:
        return f"Band: constant {self.constant:.5g}, valid to age {self.valid_to:.5g}"


@dataclass(frozen=True, eq=False, repr=False)
class ResidualLife(Result):
    """A percentile of the remaining lifetime at each age, with its bands.

    Attributes
    ----------
    age : ndarray
        The ages. Each array has an entry for each.
    at_risk : ndarray
        How many units are known to outlive the age.
    value : ndarray
        The residual life; NaN where too few units remain to estimate it.
    bands : dict of Band
        The bands, by name. With a `distribution` or late entry, the one is "pointwise".
    notes : tuple of Note
        Warnings.
    fit, parameters
        With a `distribution`: the Fit, and each `parameter` with its `value`, `lower` and `upper`.
    forecast : table or None
        With `ahead`: `units_running`, and their `expected_failures` with `lower` and `upper`.
    """

    age: Floats
    at_risk: Ints
    value: Floats
    bands: dict[str, Band]
    notes: tuple[Note, ...]
    fit: Fit | None = None
    parameters: ParameterLimits | None = None
    forecast: Forecast | None = None

    def columns(self) -> Columns:
        """Return the table with one row for each band and age."""
        return {
            "band": [name for name in self.bands for _ in self.age],
            "age": np.tile(self.age, len(self.bands)),
            "at_risk": np.tile(self.at_risk, len(self.bands)),
            "value": np.tile(self.value, len(self.bands)),
            "lower": np.concatenate([band.lower for band in self.bands.values()]),
            "upper": np.concatenate([band.upper for band in self.bands.values()]),
        }


def blank_bands(names: tuple[str, ...], ages: int) -> dict[str, Band]:
    """Return bands with no limits, for a result without a confidence."""
    nothing = np.full(ages, np.nan)
    return dict.fromkeys(names, Band(nothing, nothing, np.nan, None, np.nan, np.nan))


def check_lifetimes(record: Record) -> Record:
    """Return the record, or refuse it if a value or a bound is negative."""
    not_negative(record.numbers, "values", "A lifetime")
    return record


def not_negative(numbers: ArrayLike, field: str, noun: str) -> Floats:
    array = checks.finite_numbers(numbers, field)
    if array.min() < 0:
        message = f"{noun} cannot be negative, and `{field}` holds {listed(array[array < 0])}."
        raise InputError("negative_lifetime", message, field)
    return array
