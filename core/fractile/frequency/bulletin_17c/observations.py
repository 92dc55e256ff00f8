"""The peaks of an analysis, with Hirsch and Stedinger's (1987) plotting positions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fractile.arrays import Flags, Floats, Ints, quiet
from fractile.records.flood_years import UNRECORDED, FloodYears
from fractile.results import Result
from fractile.sample.formulas import Positions, position_of


@dataclass(frozen=True, eq=False, repr=False)
class PeakFlows(Result):
    """The peaks of an analysis, by year.

    Attributes
    ----------
    year : array
    kind : array
        "gauged", "historic", "interval" or "low_outlier".
    value, lower, upper : array
        The peak; or the geometric middle of an interval, and its ends.
    probability, exceedance_probability, return_period : array
        The plotting position; NaN for a flood below its year's threshold.
    historic : array
        Whether the peak is from outside the systematic record.
    """

    year: NDArray[np.object_]
    kind: NDArray[np.object_]
    value: Floats
    lower: Floats
    upper: Floats
    probability: Floats
    exceedance_probability: Floats
    return_period: Floats
    historic: Flags


@dataclass(frozen=True, eq=False, repr=False)
class ThresholdPeriods(Result):
    """From year `start` to `end`, a flood from `lower` to `upper` would have been recorded."""

    start: Ints
    end: Ints
    lower: Floats
    upper: Floats


@quiet
def observations(years: FloodYears, is_low: Flags, positions: Positions) -> PeakFlows:
    """In the order of their years, without the years that are only below a threshold."""
    geometric = np.sqrt(years.lower) * np.sqrt(years.upper)
    middle = np.where(years.is_exact | np.isinf(years.upper), years.lower, geometric)
    exceedance = _exceedance(middle, years, positions)
    kind = np.select([is_low, ~years.is_exact], ["low_outlier", "interval"], years.source)
    columns = {
        "year": np.where(years.year > 0, years.year.astype(object), np.array(None)),
        "kind": kind,
        "value": np.where(years.lower > 0, middle, years.upper),
        "lower": np.where(years.is_exact, np.nan, years.lower),
        "upper": np.where(years.is_exact, np.nan, years.upper),
        "probability": 1 - exceedance,
        "exceedance_probability": exceedance,
        "return_period": 1 / exceedance,
        "historic": years.source == "historic",
    }
    return PeakFlows(**{name: each[years.source != UNRECORDED] for name, each in columns.items()})


def _exceedance(values: Floats, years: FloodYears, positions: Positions) -> Floats:
    """NaN for a flood below its year's threshold. Among equal floods, the later is the larger."""
    seen, rates = values >= years.least, np.full(len(years), np.nan)
    above, top = 0.0, np.inf
    for threshold in np.unique(years.least)[::-1]:
        rows = np.flatnonzero(seen & (values >= threshold) & (values < top))
        under = np.count_nonzero(np.where(seen, values < threshold, years.least <= threshold))
        share = (1 - above) * len(rows) / max(len(rows) + int(under), 1)
        rows = rows[values[rows].argsort(kind="stable")[::-1]]
        rates[rows] = above + share * position_of(np.arange(1, len(rows) + 1), len(rows), positions)
        above, top = above + share, threshold
    return rates


def threshold_periods(years: FloodYears) -> ThresholdPeriods:
    """The runs of years that the analysis covers, each under one pair of thresholds."""
    known = years.year > 0
    year, least, most = years.year[known], years.least[known], years.most[known]
    same = (np.diff(year) == 1) & (least[1:] == least[:-1]) & (most[1:] == most[:-1])
    first, last = (np.flatnonzero(e[: len(year)]) for e in (np.r_[True, ~same], np.r_[~same, True]))
    return ThresholdPeriods(year[first], year[last], least[first], most[first])
