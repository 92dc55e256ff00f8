"""What the public functions share: the arguments that describe a record, and running a plan."""

import inspect
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import wraps
from typing import Any, TypeAlias, TypedDict, TypeVar, cast, get_args

from fractile import checks
from fractile.display import run_with_progress
from fractile.errors import InputError
from fractile.frequency.fitting.options import PriorChoice
from fractile.grids.cells import Analysis
from fractile.grids.layouts import LayoutOf
from fractile.planning import StationPlan
from fractile.records.absences import count_absent
from fractile.records.indexes import is_grid
from fractile.records.inputs import OF_OBSERVATIONS
from fractile.records.options import Extraction, Sampling
from fractile.records.quantities import statistic_for
from fractile.records.record import Record
from fractile.records.stations import Stations, stations_of
from fractile.results import BySeries, Columns, shared_cells
from fractile.sample.formulas import Positions

Options = TypeVar("Options")
Function = TypeVar("Function", bound=Callable[..., Any])

Network: TypeAlias = Mapping[Any, Any]
"""Samples by station."""
Labels: TypeAlias = Iterable[Any] | None
"""A list for all the stations, or a mapping with a list for each."""


class MarkArguments(TypedDict, total=False):
    missing: float | Iterable[float] | None
    keep_sentinels: bool
    detection_limit: float | None


class CensoringArguments(MarkArguments, total=False):
    censoring: Labels
    intervals: Labels


class LifetimeArguments(CensoringArguments, total=False):
    entry: Labels


class SelectionArguments(MarkArguments, total=False):
    times: Labels
    flags: Labels
    year_start_month: int
    start_year: int | None
    end_year: int | None
    exclude_years: Collection[int]
    exclude_flags: Collection[str]
    include_regulated: bool | None
    months: Collection[int] | None
    zero_below: float | None


class SampleArguments(CensoringArguments, SelectionArguments):
    pass


class SamplingArguments(SelectionArguments, total=False):
    absent: str | None
    step: str | None
    max_gap: str | None
    cumulative: bool | None


class ReadingArguments(CensoringArguments, SamplingArguments):
    pass


class ExtremeArguments(ReadingArguments, total=False):
    tail: str | None
    min_coverage: float
    statistic: str | None


class WindowArguments(ExtremeArguments, total=False):
    window_days: int
    duration: str | None


class AnnualArguments(WindowArguments, total=False):
    extract: bool


class FittingArguments(AnnualArguments, total=False):
    thresholds: Labels
    historic_peaks: Labels
    positions: Positions
    mirror: bool | None
    shape_prior: PriorChoice


_LABELS = ("times", *OF_OBSERVATIONS, *MarkArguments.__annotations__)


def with_defaults(options: type, **defaults: object) -> Callable[[Function], Function]:
    """Spell out a function's `**arguments` for `help()`, with the defaults of its `options`.

    Editors read the same names from the function's `Unpack`.
    """

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *parameters, rest = signature.parameters.values()
        for name, kind in get_args(rest.annotation)[0].__annotations__.items():
            default = defaults.get(name, getattr(options, name, None))
            parameters.append(
                inspect.Parameter(name, rest.KEYWORD_ONLY, default=default, annotation=kind)
            )
        signature = signature.replace(parameters=parameters)

        @wraps(function)
        def call(*positional: Any, **keywords: Any) -> Any:
            signature.bind(*positional, **keywords)
            return function(*positional, **keywords)

        cast(Any, call).__signature__ = signature
        return cast(Function, call)

    return decorate


def stations_and_options(
    values: Any, arguments: Mapping[str, Any]
) -> tuple[Stations[Record], dict[str, Any]]:
    """Make the records from the arguments that describe them, and return the other arguments."""
    labels = {name: each for name, each in arguments.items() if name in _LABELS}
    options = {name: each for name, each in arguments.items() if name not in _LABELS}
    return stations_of(values, **labels), options


def count_absent_readings(records: Iterable[Record], options: Sampling) -> int:
    """Return how many readings `absent` adds, which a caller with limits checks before planning."""
    return sum(count_absent(record, options) for record in records)


def statistic_in_force(records: Iterable[Record], options: Extraction) -> str:
    """Return the statistic of these records' windows, for an answer that names one for all."""
    statistics = {statistic_for(unit, options) for unit in {record.unit for record in records}}
    if len(statistics) > 1:
        message = (
            "By their units, some series are summed and others averaged. Send each kind by itself, "
            "or set `statistic`."
        )
        raise InputError("unclear_statistic", message, "statistic")
    return statistics.pop() if statistics else options.usual_statistic


def analyse(
    plan: Callable[[Stations[Record], Options], StationPlan[Any]],
    kind: type[Options],
    values: Any,
    arguments: Mapping[str, Any],
    layout_of: LayoutOf | None = None,
) -> Any:
    """Run a plan with options of this `kind`. Return one result, or a `BySeries` for a network.

    An analysis that has a layout also takes a cube, and then returns a Dataset.
    """
    if layout_of and (arguments.get("dim") is not None or is_grid(values)):
        from fractile.grids.cubes import analyse_cube

        return analyse_cube(Analysis(plan, kind, layout_of), values, arguments)
    arguments = {name: each for name, each in arguments.items() if name != "dim"}
    stations, options = stations_and_options(values, arguments)
    outcomes: dict[Hashable, Any] = dict(stations.outcomes)
    cells: dict[Hashable, Columns] = {}
    for part, part_options in _by_tail(stations, kind, options):
        planned = plan(part, kind(**part_options))
        for key, station in planned.stations.accepted.items():
            cells[key] = shared_cells(station.prepared.options, station.prepared.record.unit)
        answered = run_with_progress(planned.simulation(), plan.__name__.removeprefix("plan_"))
        if answered.outcomes.keys() != part.outcomes.keys():  # The plan has gathered the series.
            outcomes = {}
        outcomes.update(answered.outcomes)
    return _results(replace(answered, outcomes=outcomes), cells)


def _by_tail(
    stations: Stations[Record], kind: type, options: dict[str, Any]
) -> Iterator[tuple[Stations[Record], dict[str, Any]]]:
    """Group the stations by tail. Unless one is named, annual minima have the lower tail."""
    if not issubclass(kind, Extraction) or options.get("tail") is not None:
        yield stations, options
        return
    tails = {key: record.tail or "upper" for key, record in stations.accepted.items()}
    for tail in dict.fromkeys(tails.values()) or ["upper"]:
        yield stations.only(key for key in tails if tails[key] == tail), options | {"tail": tail}


def _results(stations: Stations[Any], cells: dict[Hashable, Columns]) -> Any:
    results, notes = stations.accepted, stations.findings.notes
    if stations.is_single:
        return replace(results[None], notes=(*notes, *results[None].notes))
    if results:
        return BySeries(results, stations.refusals, notes, cells)
    for key, refusal in stations.refusals.items():
        raise refusal.about(f"Series {key!r}")
    raise checks.empty("values")
