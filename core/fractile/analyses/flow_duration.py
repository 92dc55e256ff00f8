"""`flow_duration`: the flow that is exceeded for each share of the time."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fractile import checks, costs
from fractile.analyses.calls import Network, ReadingArguments, analyse, with_defaults
from fractile.arrays import Floats, Ints, Real, quiet
from fractile.errors import InputError, Note, listed
from fractile.planning import Prepared, StationPlan, Stations, plan_stations
from fractile.records.continuous import YEAR, dated_readings, readings_in
from fractile.records.dates import month_of
from fractile.records.options import Sampling
from fractile.records.record import Record
from fractile.records.steps import Readings
from fractile.results import BySeries, Result
from fractile.sample.definitions import Interpolation, canonical_method, quantile_rule
from fractile.simulation import Simulation, deferred

USUAL_EXCEEDANCES = (0.01, 0.02, 0.05, *(tenths / 10 for tenths in range(1, 10)), 0.95, 0.98, 0.99)
CURVE = special.ndtr(np.linspace(-3.1, 3.1, 63)).round(5)
_MIN_YEARS = 3
# A month with less than this share of the best-observed month's time is under-represented.
_UNEVEN = 0.5


@dataclass(frozen=True, eq=False, repr=False)
class Flows(Result):
    """The flow `value` at each `exceedance_probability`, with its limits `lower` and `upper`."""

    exceedance_probability: Floats
    value: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False, repr=False)
class FlowDuration(Flows):
    """Arrays have an entry for each exceedance probability; NaN stands for what is not given.

    Attributes
    ----------
    exceedance_probability : array
    value, lower, upper : array
        The flow and its confidence limits.
    curve : table
        The same at more points, for drawing.
    zero_share : float
        The share of the time with a value of 0.
    notes : tuple of Note
    """

    curve: Flows
    zero_share: float
    notes: tuple[Note, ...]

    _not_columns = ("curve", "zero_share")


@dataclass(frozen=True, kw_only=True)
class FlowOptions(Sampling):
    exceedance_probabilities: ArrayLike = USUAL_EXCEEDANCES
    method: str = "weibull"
    confidence: float | None = 0.95

    def __post_init__(self) -> None:
        super().__post_init__()
        if canonical_method(self.method) == "harrell_davis":
            message = "harrell_davis cannot weigh values by their time; use weibull."
            raise InputError("unsuitable_method", message, "method")
        checks.tail_risks(self.confidence, "both")


class FlowArguments(ReadingArguments, total=False):
    exceedance_probabilities: ArrayLike
    method: str
    confidence: float | None


@overload
def flow_duration(
    values: Network, **arguments: Unpack[FlowArguments]
) -> BySeries[FlowDuration]: ...
@overload
def flow_duration(values: Any, **arguments: Unpack[FlowArguments]) -> FlowDuration: ...
@with_defaults(FlowOptions)
def flow_duration(values: Any, **arguments: Unpack[FlowArguments]) -> Any:
    """The flow-duration curve, with confidence limits that allow for dependence between days.

    Parameters
    ----------
    values
        A dated record: a pandas Series, a Record, or values with `times`; or a DataFrame or dict of
        them. Each reading counts for the time that it stands for.
    exceedance_probabilities : sequence of float
        Shares of the time; 0.95 gives Q95.
    method : str
        As for `quantiles`, but for "harrell_davis".
    confidence : float or None
        The share of each year's time below the flow varies between years. Student's t gives limits
        for its logit, and the curve turns those into flows (Woodruff 1952). None turns them off.
    times, flags, censoring, intervals
        As for `as_record`. Only exact values are used.
    year_start_month, start_year, end_year, exclude_years, exclude_flags, months, zero_below, \
absent, max_gap, step, cumulative
        As for `annual_extremes`.

    Returns
    -------
    FlowDuration, or a BySeries of them for several stations.

    Examples
    --------
    >>> days = np.datetime64("2001-01-01") + np.arange(1999)
    >>> curve = flow_duration(np.arange(1, 2000), times=days, exceedance_probabilities=[0.95])
    >>> curve.value.tolist()
    [100.0]
    """
    return analyse(plan_flow_duration, FlowOptions, values, arguments)


def plan_flow_duration(
    stations: Stations[Record], options: FlowOptions
) -> StationPlan[FlowDuration]:
    """Plan `flow_duration`."""
    requested = checks.probabilities(options.exceedance_probabilities, "exceedance_probabilities")

    def plan(prepared: Prepared[FlowOptions]) -> Simulation[FlowDuration]:
        seconds = costs.flow_duration(len(prepared.record), len(requested) + len(CURVE))
        return deferred(partial(_curve, prepared, requested), seconds)

    return plan_stations(stations, dated_readings(options, "A flow-duration curve").prepare, plan)


def _curve(prepared: Prepared[FlowOptions], requested: Floats) -> FlowDuration:
    options, readings, count = prepared.options, readings_in(prepared.record), len(requested)
    sample, exceedance = _Timed(readings), np.append(requested, CURVE)
    p = np.array([float(1 - Decimal(repr(each))) for each in exceedance.tolist()])
    value, clamped = sample.quantiles(p, options.method)
    limits = np.full((2, len(p)), np.nan)
    notes = list(_season_notes(readings, options))
    if clamped[:count].any():
        message = f"The record does not reach {listed(requested[clamped[:count]])}"
        notes.append(Note("clamped", f"{message}, so its most extreme value stands in."))
    if options.confidence is not None:
        limits = sample.limits(p, value, options.confidence, options.method)
        if (lacking := np.isnan(limits[:, :count]).any(axis=0)).any():
            message = (
                "The record is too short for both confidence limits at "
                f"{listed(requested[lacking])}. They come from the spread between years, and "
                f"need {_MIN_YEARS} at the least."
            )
            notes.append(Note("no_limit", message))
    table = Flows(exceedance, value, *limits)
    return FlowDuration(
        **table._fields_at(slice(count)),
        curve=Flows(**table._fields_at(count + np.flatnonzero(~clamped[count:]))),
        zero_share=sample.zero_share,
        notes=(*prepared.record.notes, *notes),
    )


class _Timed:
    """Values in order of size, each with its time and its year from the start of the record."""

    def __init__(self, readings: Readings) -> None:
        order = readings.value.argsort()
        held = (readings.end - readings.start)[order]
        self._values, self._weights = readings.value[order], held / held.mean()
        # With equal times, these are the ranks from 1.
        self._ranks = self._weights.cumsum() - self._weights / 2 + 0.5
        years = ((readings.start - readings.start[0]) // YEAR).astype(np.int64)
        self._years: Ints = (np.diff(years, prepend=0) > 0).cumsum()[order]
        self.zero_share = float(held[self._values == 0].sum() / held.sum())

    def quantiles(self, p: Floats, method: str) -> tuple[Floats, Real]:
        rule = quantile_rule(len(self._values), p, method)
        assert isinstance(rule, Interpolation)
        return np.interp(rule.rank + rule.weight, self._ranks, self._values), rule.clamped

    @quiet
    def limits(self, p: Floats, value: Floats, confidence: float, method: str) -> Real:
        lengths = np.bincount(self._years, self._weights)
        # Years that are mostly missing count for less.
        count = lengths.sum() ** 2 / (lengths @ lengths)
        if count < _MIN_YEARS - 0.01:
            return np.full((2, len(p)), np.nan)
        # Among ties, as at a flow of 0, the larger spread of the two sides is taken.
        spread = np.maximum(*(self._spread(value, side, lengths) for side in ("left", "right")))
        error = spread / np.sqrt(1 - 1 / count) / (p * (1 - p))
        reach = -special.stdtrit(count - 1, (1 - confidence) / 2) * error
        shares = special.expit(special.logit(p) + np.array([-reach, reach]))
        figures, clamped = self.quantiles(shares.ravel(), method)
        # A stream that has been dry can go no lower.
        clamped &= (figures != 0) | (shares.ravel() > 0.5)
        return np.where(clamped, np.nan, figures).reshape(2, -1)

    def _spread(self, value: Floats, side: Any, lengths: Real) -> Floats:
        """The standard error of the share of the time below each value, from its years."""
        ends, places = np.unique(np.searchsorted(self._values, value, side), return_inverse=True)
        below, figures = np.zeros(len(lengths)), []
        for start, end in zip([0, *ends[:-1]], ends, strict=True):
            below += np.bincount(self._years[start:end], self._weights[start:end], len(lengths))
            figures.append(np.linalg.norm(below - lengths * below.sum() / lengths.sum()))
        return np.asarray(np.array(figures)[places] / lengths.sum())


def _season_notes(readings: Readings, selection: Sampling) -> Iterator[Note]:
    months = np.array(sorted(set(selection.months or range(1, 13))))
    held = np.bincount(month_of(readings.time), readings.end - readings.start, 13)[months]
    if (few := months[held < _UNEVEN * 0.9 * held.max()]).size:
        yield Note(
            "uneven_seasons",
            f"Months {listed(few)} have under half the observed time of another, so the curve is "
            "not that of whole years. Fill the gaps, or name the season in `months`.",
        )
