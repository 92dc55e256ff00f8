"""`flow_duration`: the flow that is exceeded for each share of the time."""

from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fractile import checks, costs
from fractile.analyses.calls import Network, ReadingArguments, analyse, with_defaults
from fractile.arrays import Flags, Floats, Ints, Real, quiet
from fractile.errors import InputError, Note, listed
from fractile.messages import some
from fractile.planning import Prepared, StationPlan, Stations, plan_stations
from fractile.records.continuous import YEAR, dated_readings, readings_in
from fractile.records.dates import DAY, Precision, month_of, year_of
from fractile.records.ends import at_ends, count_ends, opened, range_text, settled
from fractile.records.gaps import check_gaps_are_chance
from fractile.records.options import Sampling
from fractile.records.record import Record
from fractile.records.steps import Readings, time_weights
from fractile.results import BySeries, Result
from fractile.sample.definitions import Interpolation, canonical_method, quantile_rule
from fractile.simulation import Simulation, deferred

USUAL_EXCEEDANCES = (0.01, 0.02, 0.05, *(tenths / 10 for tenths in range(1, 10)), 0.95, 0.98, 0.99)
CURVE = special.ndtr(np.linspace(-3.1, 3.1, 63)).round(5)
_MIN_YEARS = 3
# The months are weighted if one has under this share of the best-observed month's years.
_TOO_FEW, _FAR_TOO_FEW = 0.8, 0.45
_MONTH_DAYS = np.array([0, 31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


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
    method: str | None = None
    confidence: float | None = 0.95

    def __post_init__(self) -> None:
        super().__post_init__()
        if canonical_method(self.method or "weibull") == "harrell_davis":
            message = "harrell_davis cannot weigh values by their time; use weibull."
            raise InputError("unsuitable_method", message, "method")
        checks.tail_risks(self.confidence, "both")


class FlowArguments(ReadingArguments, total=False):
    exceedance_probabilities: ArrayLike
    method: str | None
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
    method : str, optional
        As for `quantiles`, but for "harrell_davis". Unless it is named, a flow beyond the reach of
        the record is NaN.
    confidence : float or None
        The share of each year's time below the flow varies between years. Student's t gives limits
        for its logit, and the curve turns those into flows (Woodruff 1952). None turns them off.
    times, flags, censoring, intervals, missing, keep_sentinels, detection_limit
        As for `as_record`. A flow that censored readings leave open is NaN, within its limits.
    year_start_month, start_year, end_year, exclude_years, exclude_flags, months, zero_below, \
absent, max_gap, step, cumulative, include_regulated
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
        seconds = costs.flow_duration(prepared.record.size, len(requested) + len(CURVE))
        return deferred(partial(_curve, prepared, requested), seconds * count_ends(prepared.record))

    assumptions = dated_readings(options, "A flow-duration curve", least=Precision.MONTH)
    return plan_stations(stations, assumptions.prepare, plan)


def _curve(prepared: Prepared[FlowOptions], requested: Floats) -> FlowDuration:
    options, count = prepared.options, len(requested)
    exceedance = np.append(requested, CURVE)
    p = np.array([float(1 - Decimal(repr(each))) for each in exceedance.tolist()])
    lowest, highest = at_ends(prepared.record)
    check_gaps_are_chance(lowest, options)
    readings = readings_in(lowest)
    weights, fewest_years, notes = _weights(readings, options)
    low = high = _Timed(readings, weights, options)
    if highest is not lowest:
        high = _Timed(readings_in(highest), weights, options)
    (least, clamped), (most, _) = low.quantiles(p), high.quantiles(p)
    value = settled(least, most)
    limits = np.full((2, len(p)), np.nan)
    if options.confidence is not None:
        limits = low.limits(p, least, fewest_years)
        if high is not low:
            limits[1] = high.limits(p, most, fewest_years)[1]
    is_open = np.isnan(value)
    if options.confidence is None:
        limits[:, is_open] = least[is_open], most[is_open]
    limits[np.isinf(opened(limits))] = np.nan

    if is_open[:count].any():
        ends = zip(requested, opened(least), opened(most), is_open, strict=False)
        ranges = [f"{range_text(a, b)} at {each:g}" for each, a, b, wanted in ends if wanted]
        message = f"Censored readings leave only a bound on the flow: {some(ranges, 6)}."
        notes.append(Note("censored_flows", f"{message} Choose other `exceedance_probabilities`."))
    if clamped[:count].any():
        notes.append(_clamped_note(requested[clamped[:count]], options))
    if options.method is None:
        value[clamped] = np.nan
    lacking = (np.isnan(limits).any(axis=0) & ~np.isnan(value))[:count]
    if options.confidence is not None and lacking.any():
        message = (
            "The record is too short for both confidence limits at "
            f"{listed(requested[lacking])}. They come from the spread between years, and "
            f"need {_MIN_YEARS} at the least."
        )
        notes.append(Note("no_limit", message))
    table = Flows(exceedance, value, *limits)
    return FlowDuration(
        **table._fields_at(slice(count)),
        curve=Flows(**table._fields_at(count + np.flatnonzero(~(clamped | is_open)[count:]))),
        zero_share=high.zero_share,
        notes=(*prepared.record.notes, *notes),
    )


def _clamped_note(exceedances: Floats, options: FlowOptions) -> Note:
    cause = f"The record does not reach {listed(exceedances)}"
    if options.method:
        return Note("clamped", f"{cause}, so its most extreme value stands in.")
    advice = "Name a `method` to have its most extreme value stand in."
    return Note("clamped", f"{cause}, so there is no flow for it.").advising(advice, "method")


def _weights(readings: Readings, options: FlowOptions) -> tuple[Floats, float, list[Note]]:
    """Return the time that each reading counts for, so that no month counts far too little.

    Where months are weighted, the limits rest on the years of the least observed. Return those too.
    """
    weights = time_weights(readings).astype(float)
    months, of_reading = np.unique([*(options.months or range(1, 13))]), month_of(readings.time)
    observed = np.bincount(of_reading, weights, 13)[months] / (_MONTH_DAYS[months] * DAY)
    first, last = readings.time[[0, -1]].astype("M8[M]")
    spanned = np.bincount(month_of(np.arange(first, last + 1)), minlength=13)[months]
    # The ends of a record leave some months a year short, and that alone is not uneven.
    expected = observed.max() - (spanned < spanned.max())
    if (observed >= np.maximum(_FAR_TOO_FEW * observed.max(), _TOO_FEW * expected)).all():
        return weights, np.inf, []
    if (unseen := months[observed < 0.5]).size:
        seen = months[observed >= min(0.5, observed.max())].tolist()
        message = (
            f"The record has under half a month of readings in months {some(unseen.tolist(), 12)}, "
            f"so it has no curve of whole years. For that of its season, set `months` to {seen}."
        )
        raise InputError("uneven_seasons", message, "values").offering("months", seen)
    few = months[observed < observed.max() * (1 + _TOO_FEW) / 2].tolist()
    message = f"Months {some(few, 12)} are observed less than others, so their readings weigh more."
    weights /= observed[months.searchsorted(of_reading)]
    return weights, float(observed.min().round()), [Note("months_weighted", message)]


class _Timed:
    """Values in order of size, each with its time and its year from the start of the record."""

    def __init__(self, readings: Readings, weights: Floats, options: FlowOptions) -> None:
        self._method, self._confidence = options.method or "weibull", options.confidence or 0.0
        order = readings.value.argsort()
        held = weights[order]
        self._values, self._weights = readings.value[order], held / held.mean()
        # With equal times, these are the ranks from 1.
        self._ranks = self._weights.cumsum() - self._weights / 2 + 0.5
        years = ((readings.start - readings.start[0]) // YEAR).astype(np.int64)
        if options.year_start_month > 1:
            years = year_of(readings.time, options.year_start_month)
        self._years: Ints = (np.diff(years, prepend=years[0]) > 0).cumsum()[order]
        self.zero_share = float(held[self._values == 0].sum() / held.sum())

    def quantiles(self, p: Floats) -> tuple[Floats, Flags]:
        """Return the quantiles, and which of them lie beyond the record's reach."""
        rule = quantile_rule(len(self._values), p, self._method)
        assert isinstance(rule, Interpolation)
        figures = np.interp(rule.rank + rule.weight, self._ranks, self._values)
        # A stream that has been dry can go no lower.
        return figures, rule.clamped & ((figures != 0) | (p > 0.5))

    @quiet
    def limits(self, p: Floats, value: Floats, fewest_years: float) -> Real:
        lengths = np.bincount(self._years, self._weights)
        # Years that are mostly missing count for less.
        count = min(lengths.sum() ** 2 / (lengths @ lengths), fewest_years)
        if count < _MIN_YEARS - 0.01:
            return np.full((2, len(p)), np.nan)
        # Beyond the record's reach, the inner limit of its most extreme value still holds.
        p = np.clip(p, 1 / (len(self._values) + 1), 1 - 1 / (len(self._values) + 1))
        # Among ties, as at a flow of 0, the larger spread of the two sides is taken.
        spread = np.maximum(*(self._spread(value, side, lengths) for side in ("left", "right")))
        error = spread / np.sqrt(1 - 1 / count) / (p * (1 - p))
        reach = -special.stdtrit(count - 1, (1 - self._confidence) / 2) * error
        shares = special.expit(special.logit(p) + np.array([-reach, reach]))
        figures, clamped = self.quantiles(shares.ravel())
        return np.where(clamped, np.nan, figures).reshape(2, -1)

    def _spread(self, value: Floats, side: Any, lengths: Real) -> Floats:
        """The standard error of the share of the time below each value, from its years."""
        ends, places = np.unique(np.searchsorted(self._values, value, side), return_inverse=True)
        below, figures = np.zeros(len(lengths)), []
        for start, end in zip([0, *ends[:-1]], ends, strict=True):
            below += np.bincount(self._years[start:end], self._weights[start:end], len(lengths))
            figures.append(np.linalg.norm(below - lengths * below.sum() / lengths.sum()))
        return np.asarray(np.array(figures)[places] / lengths.sum())
