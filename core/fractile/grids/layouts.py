"""Which variables each analysis gives for a grid, and where a cell's result has their numbers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, TypeAlias

import numpy as np

from fractile.arrays import Floats, Real
from fractile.errors import InputError
from fractile.frequency.return_levels import LevelOptions
from fractile.records.annual import AnnualExtremes
from fractile.records.dates import Dates
from fractile.records.options import Extraction, duration_text
from fractile.records.selection import in_years

OF_CUBE = "the unit of the cube"


@dataclass(frozen=True)
class Variable:
    name: str
    long_name: str
    units: str | None = OF_CUBE
    read: Callable[[Any], Any] | None = None
    """Takes a cell's result. By default it is the attribute of the same name."""
    has_rows: bool = True
    """False for a variable with one number for each cell."""
    attributes: Mapping[str, Any] = field(default_factory=dict)

    def of(self, result: Any) -> Any:
        return self.read(result) if self.read else getattr(result, self.name)


@dataclass(frozen=True)
class Layout:
    rows: Sequence[tuple[Variable, Real]]
    """The coordinates of a result's rows, with their values. The first names the dimension."""
    variables: Sequence[Variable]

    @property
    def length(self) -> int:
        return len(self.rows[0][1])


LayoutOf: TypeAlias = Callable[[Any, Dates | None], Layout]
"""Takes an analysis's options, and the dates along the cube."""

_PROBABILITY = Variable("probability", "probability of not being exceeded", "1")
_RETURN_PERIOD = Variable("return_period", "return period", "year")


def level_layout(options: LevelOptions, dates: Dates | None) -> Layout:
    if options.curve:
        raise not_for_grids("curve", "Ask for more `return_periods`.")
    periods = options.periods
    rows = [(_RETURN_PERIOD, periods.period), (_PROBABILITY, periods.p)]
    is_design = options.usual_method == "predictive"
    variables = [Variable("value", "design level" if is_design else "return level")]
    variables += _limits(options.confidence, options.sides)
    if options.has_posterior:
        variables.append(Variable("median", "posterior median of the level"))
    elif options.simulations:
        name = "mean years between exceedances of the level"
        variables.append(Variable("effective_return_period", name, "year"))
    if options.calibrate and not options.has_posterior:
        variables.append(Variable("calibrated_value", "calibrated level"))
    if options.allowance is not None:
        variables.append(Variable("value_with_allowance", f"level times {options.allowance:g}"))
    size = attrgetter("observations.size")
    variables.append(Variable("sample_size", "values used", "1", size, has_rows=False))
    # For low values, each record chooses its own family unless one is named.
    if options.distribution or not options.asks_low_values:
        variables += [_parameter(options.family.name, name) for name in options.family.parameters]
    return Layout(rows if options.probabilities is None else rows[1:], variables)


def _parameter(family: str, name: str) -> Variable:
    def read(result: Any) -> Any:
        return result.parameters.get(name, np.nan)

    return Variable(name, f"{name} of the fitted {family}", None, read, has_rows=False)


def exceedance_layout(options: Any, dates: Dates | None) -> Layout:
    variables = [
        _PROBABILITY,
        Variable("exceedance_probability", "probability of being exceeded", "1"),
        _RETURN_PERIOD,
    ]
    variables += [
        limit
        for each in variables
        for limit in _limits(options.confidence, "both", f"{each.name}_", each.units)
    ]
    if options.has_posterior:
        name = "mean years between such values, allowing for the unknown fit"
        variables.append(Variable("calibrated_return_period", name, "year"))
    return Layout([(Variable("at", "value looked up"), options.values)], variables)


def quantile_layout(options: Any, dates: Dates | None) -> Layout:
    if options.standard is not None:
        raise not_for_grids("standard", "Compare `lower` and `upper` with it.")
    variables = [Variable("value", "sample quantile"), *_limits(options.confidence, options.sides)]
    return Layout([(_PROBABILITY, options.p)], variables)


def extreme_layout(options: Extraction, dates: Dates | None) -> Layout:
    assert dates is not None
    of_dates = dates.years(options.first_month)[dates.known]
    years = np.arange(of_dates.min(), of_dates.max() + 1)
    years, calendar = years[in_years(years, options)], dates.calendar

    def by_year(column: Callable[[AnnualExtremes], Real]) -> Callable[[AnnualExtremes], Floats]:
        def read(result: AnnualExtremes) -> Floats:
            row = np.full(len(years), np.nan)
            row[years.searchsorted(result.year)] = column(result)
            return row

        return read

    def coverage(result: AnnualExtremes) -> Floats:
        row = np.nan_to_num(by_year(attrgetter("coverage"))(result))
        row[years.searchsorted([e.year for e in result.excluded])] = [
            each.coverage for each in result.excluded
        ]
        return row

    def day_of_year(result: AnnualExtremes) -> Real:
        januaries = calendar.dated(result.time).astype("M8[Y]").astype("M8[M]")
        return (result.time.astype("M8[D]") - calendar.first_days(januaries)).astype(float) + 1

    extreme = "maximum" if options.tail == "upper" else "minimum"
    window = f" over {duration_text(options.window_seconds)}" if options.window_seconds else ""
    marks = {"tail": options.tail, "cell_methods": f"year: {extreme}"}
    day = "day of the calendar year on which the extreme came, or its window ended"
    variables = [
        Variable("value", f"annual {extreme}{window}", OF_CUBE, by_year(_value), attributes=marks),
        Variable("day_of_year", day, "1", by_year(day_of_year)),
        Variable("coverage", "share of the days that have a value", "1", coverage),
    ]
    first_month = {"first_month": options.first_month}
    year = Variable("year", "year, named after its end", None, attributes=first_month)
    return Layout([(year, years)], variables)


_value = attrgetter("value")


def _limits(
    confidence: float | None, sides: str, prefix: str = "", units: str | None = OF_CUBE
) -> list[Variable]:
    return [
        Variable(
            f"{prefix}{side}",
            f"{side} {100 * confidence:g}% confidence limit",
            units,
            attributes={"confidence": confidence, "sides": sides},
        )
        for side in ("lower", "upper")
        if confidence is not None and sides in ("both", side)
    ]


def not_for_grids(name: str, advice: str) -> InputError:
    return InputError("conflicting_fields", f"A grid takes no `{name}`. {advice}", name)
