"""The tables of an IDF study: depths and intensities by return period, and their formula."""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from fractile.arrays import Floats, quiet
from fractile.frequency.return_levels import ReturnLevels
from fractile.results import Columns, Result

_MIN_DURATIONS = 4
_DEPTH_AN_HOUR = re.compile(
    r"\s*(mm|cm|in|inch(?:es)?) ?(?:(?:/|per) ?(?:h|hrs?|hour)|h(?:-1|⁻¹))\s*", re.I
)


@dataclass(frozen=True, eq=False, repr=False)
class DurationTable(Result):
    """`values` has a row for each `duration`, and a column for each `return_period`."""

    duration: NDArray[np.object_]
    hours: Floats
    return_period: Floats
    values: Floats
    unit: str | None

    def columns(self) -> Columns:
        """Return the table, in which a return period such as 100 names its column."""
        periods = zip(self.return_period.tolist(), self.values.T, strict=True)
        matrix = {f"{period:.10g}": column for period, column in periods}
        return {"duration": self.duration, "hours": self.hours, **matrix, "unit": self.unit}


@dataclass(frozen=True, eq=False, repr=False)
class IntensityFormula(Result):
    """For each `return_period`: i = `a`/(d + `b`)^`c`, with the duration d in minutes.

    `largest_error` is its greatest gap from the table of intensities, as a share of the table's.
    """

    return_period: Floats
    a: Floats
    b: Floats
    c: Floats
    largest_error: Floats


def rain_tables(
    levels: dict[str, ReturnLevels], hours_of: dict[str, float], statistic: str, unit: str | None
) -> tuple[DurationTable, DurationTable] | tuple[None, None]:
    """Return the depths and the intensities, if the levels are sums or a depth an hour."""
    hourly = _DEPTH_AN_HOUR.fullmatch(unit or "")
    if statistic != "sum" and not hourly:
        return None, None
    names = sorted(levels, key=hours_of.__getitem__)
    hours = np.array([hours_of[name] for name in names])
    periods, columns = np.unique(levels[names[0]].return_period, return_index=True)
    values = np.array([levels[name].value[columns] for name in names])
    table = partial(DurationTable, np.array(names, object), hours, periods)
    if hourly and statistic != "sum":
        return table(values * hours[:, None], hourly[1]), table(values, unit)
    return table(values, unit), table(values / hours[:, None], unit and f"{unit}/h")


def formula_of(intensities: DurationTable) -> IntensityFormula | None:
    """Fit the formula to each column that is whole, by least squares in logarithms."""
    is_whole = (intensities.values > 0).all(axis=0)
    if len(intensities.hours) < _MIN_DURATIONS or not is_whole.any():
        return None
    fits = [_fitted(60 * intensities.hours, np.log(e)) for e in intensities.values.T[is_whole]]
    return IntensityFormula(intensities.return_period[is_whole], *np.array(fits).T)


@quiet
def _fitted(minutes: Floats, logs: Floats) -> tuple[float, float, float, float]:
    def line(b: float) -> tuple[float, float, Floats]:
        across = np.log(minutes + b)
        gaps = across - across.mean()
        slope = gaps @ logs / (gaps @ gaps)
        return logs.mean() - slope * across.mean(), -slope, logs.mean() + slope * gaps - logs

    def squares(bent: float) -> float:
        return float(np.square(line(minutes.min() * np.sinh(bent))[2]).sum())

    grid = np.linspace(0, np.arcsinh(minutes.max() / minutes.min()), 25)
    best = int(np.argmin(list(map(squares, grid))))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    bent = optimize.minimize_scalar(squares, bounds=bounds, options={"xatol": 1e-7}).x
    # Rounded as it is printed, so that the error is that of the formula which a reader copies.
    b = float(f"{round(minutes.min() * np.sinh(bent), 2):.4g}")
    log_a, c, _ = line(b)
    a, c = float(f"{np.exp(log_a):.4g}"), float(f"{c:.4g}")
    return a, b, c, float(np.abs(np.expm1(np.log(a) - c * np.log(minutes + b) - logs)).max())
