"""Depth-duration-frequency: return levels of the sums or means over several durations."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from fractile.arrays import Floats
from fractile.errors import InputError, Note, blames_values, listed
from fractile.frequency.fitting.priors import PriorSource
from fractile.frequency.levels import LevelOptions, ReturnLevels
from fractile.frequency.periods import periods_of
from fractile.records.annual_values import annual_record
from fractile.records.continuous import needs_dates
from fractile.records.dates import HOUR
from fractile.records.options import Extraction, duration_seconds
from fractile.records.record import Record
from fractile.records.stations import stations_of, take_labels, with_options
from fractile.results import BySeries, Columns, Result
from fractile.sample.formulas import Positions
from fractile.simulation import Simulation, together

MAX_DURATIONS = 30

T = TypeVar("T")


@dataclass(frozen=True)
class Duration:
    """How the extremes over one duration are taken and fitted."""

    extraction: Extraction
    levels: LevelOptions

    @property
    def name(self) -> str:
        return self.extraction.duration or ""

    @property
    def hours(self) -> float:
        return self.extraction.window_seconds / HOUR


@dataclass(frozen=True, eq=False, repr=False)
class DurationFrequency(Result):
    """Its columns are those of `ReturnLevels`, with `duration`, `hours` and `intensity`."""

    levels: dict[str, ReturnLevels]
    """By duration, in the order given."""
    hours_of: dict[str, float]
    statistic: str
    notes: tuple[Note, ...]

    def columns(self) -> Columns:
        found = BySeries(dict(self.levels.items())).columns()
        duration = found.pop("series")
        hours = np.array([self.hours_of[each] for each in duration])
        intensity = found["value"] / hours * (1 if self.statistic == "sum" else np.nan)
        return {"duration": duration, "hours": hours} | found | {"intensity": intensity}

    def __getattr__(self, name: str) -> Any:
        if "levels" in vars(self) and name in (columns := self.columns()):
            return columns[name]
        raise AttributeError(name)


def durations_of(
    names: Sequence[str],
    extraction: Callable[..., Extraction],
    levels: Callable[[Extraction], LevelOptions],
) -> list[Duration]:
    names = [names] if isinstance(names, str) else list(names)
    seconds = [duration_seconds(each, "durations") for each in names]
    if not 0 < len(seconds) == len(set(seconds)) <= MAX_DURATIONS:
        message = f"`durations` must hold 1 to {MAX_DURATIONS} different durations."
        raise InputError("invalid_option", message, "durations")
    taken = [extraction(extract=True, window_days=1, duration=each) for each in names]
    return [Duration(each, levels(each)) for each in taken]


def plan_durations(record: Record, durations: list[Duration]) -> Simulation[DurationFrequency]:
    if record.dates is None:
        raise needs_dates("A duration", "times" if record.name is None else "values")

    seen: set[int | None] = set()

    def plan(each: Duration) -> Simulation[ReturnLevels]:
        extremes = _naming(each, partial(annual_record, record, each.extraction))
        planned = _naming(each, partial(each.levels.plan, extremes))
        kind = each.levels.cost_class(extremes)
        spared = each.levels.shared_seconds(extremes) if kind and kind in seen else 0.0
        seen.add(kind)
        return replace(
            planned,
            seconds=planned.seconds - spared,
            chunk=lambda index: _naming(each, partial(planned.chunk, index)),
            merge=lambda parts: _naming(each, partial(planned.merge, parts)),
        )

    return together(list(map(plan, durations))).then(partial(_joined, durations))


def _naming(duration: Duration, compute: Callable[[], T]) -> T:
    try:
        return compute()
    except InputError as error:
        if not blames_values(error):
            raise
        raise type(error)(
            error.code, f"For {duration.name}: {error.message}", error.field
        ) from None


def _joined(durations: list[Duration], found: list[ReturnLevels]) -> DurationFrequency:
    concerned: dict[Note, list[str]] = {}
    for duration, levels in zip(durations, found, strict=True):
        for note in levels.notes:
            concerned.setdefault(note, []).append(duration.name)
    notes = [
        note if len(own) == len(found) else Note(note.code, f"For {', '.join(own)}: {note.message}")
        for note, own in concerned.items()
    ]
    return DurationFrequency(
        {each.name: levels for each, levels in zip(durations, found, strict=True)},
        {each.name: each.hours for each in durations},
        durations[0].extraction.statistic,
        (*notes, *_crossing_notes(durations, found)),
    )


def _crossing_notes(durations: list[Duration], found: list[ReturnLevels]) -> Iterator[Note]:
    """Each duration has a fit of its own, so their tails can cross, which the true ones cannot."""
    if any(each.observations is not None and each.observations.values.min() < 0 for each in found):
        return
    ranked = sorted(zip(durations, found, strict=True), key=lambda pair: pair[0].hours)
    is_sum, crossings = durations[0].extraction.statistic == "sum", []
    for column, figure in (("value", ""), ("calibrated_value", "calibrated ")):
        most: Floats = np.full(len(found[0].value), -np.inf)
        for duration, levels in ranked:
            depth = getattr(levels, column) * (1 if is_sum else duration.hours)
            if (periods := levels.return_period[depth < most - 1e-9 * np.abs(most)]).size:
                crossings.append(f"the {figure}level over {duration.name} for {listed(periods)}")
            most = np.fmax(most, depth)
    if crossings:
        yield Note(
            "durations_cross",
            f"A longer duration has a smaller {'depth' if is_sum else 'volume'} than a shorter, "
            f"which cannot be: {'; '.join(crossings[:6])}. Their fitted shapes differ by chance. "
            "Design for the larger, or use gumbel or the method bayes, whose tails vary less.",
        )


@with_options(Extraction, without="extract window_days duration")
def duration_frequency(
    values: Any,
    durations: Sequence[str],
    *,
    statistic: str = "sum",
    distribution: str = "gev",
    method: str | None = None,
    positions: Positions = "weibull",
    return_periods: ArrayLike | None = None,
    probabilities: ArrayLike | None = None,
    tail: str = "upper",
    confidence: float | None = 0.95,
    sides: str = "both",
    interval: str | None = None,
    calibrate: bool = False,
    simulations: int = 2000,
    seed: int = 0,
    mirror: bool = False,
    shape_prior: Any = None,
    **options: Any,
) -> Any:
    """Return levels of the annual extremes over each of several durations.

    Parameters
    ----------
    values
        A dated record: a pandas Series, a Record, or values with `times`; or a DataFrame or dict of
        them.
    durations : sequence of str
        Such as "1h" and "3d". None may be shorter than the time between readings.
    statistic : {"sum", "mean"}
        Over each duration. Sums are depths, and have an `intensity` for an hour.
    distribution, method, positions, return_periods, probabilities, tail, confidence, sides, \
interval, calibrate, simulations, seed, mirror, shape_prior
        As for `return_levels`. Each duration has a fit of its own, and a note says if they cross.
    times, flags, censoring, intervals
        As for `as_record`. Only exact values are used.
    year_start_month, start_year, end_year, exclude_years, exclude_flags, months, zero_below, \
min_coverage
        As for `annual_extremes`.

    Returns
    -------
    DurationFrequency, or a BySeries of them for several stations.

    Examples
    --------
    >>> days = np.arange("1991-01-01", "2021-01-01", dtype="datetime64[D]")
    >>> rain = np.random.default_rng(0).gamma(0.2, 12, len(days))
    >>> found = duration_frequency(rain, ["1d", "3d"], times=days, return_periods=[10])
    >>> found.hours.tolist(), bool(found.value[0] < found.value[1])
    ([24.0, 72.0], True)
    """
    stations = stations_of(values, **take_labels(options))
    records = list(stations.records.values())

    def levels(extraction: Extraction) -> LevelOptions:
        return LevelOptions(
            distribution=distribution,
            method=method,
            positions=positions,
            tail=tail,
            mirror=mirror,
            shape_prior=PriorSource(shape_prior, [method], records, lambda _: extraction, mirror),
            asked=periods_of(return_periods, probabilities, tail),
            confidence=confidence,
            sides=sides,
            interval=interval,
            calibrate=calibrate,
            simulations=simulations,
            seed=seed,
        )

    chosen = durations_of(
        durations, partial(Extraction, tail=tail, statistic=statistic, **options), levels
    )
    found = stations.each(lambda record: plan_durations(record, chosen).run())
    if isinstance(found, BySeries):
        found.shared_notes = prior_notes(chosen)
    return found


def prior_notes(durations: list[Duration]) -> tuple[Note, ...]:
    return tuple(
        Note(note.code, f"For {each.name}: {note.message}")
        for each in durations
        for note in each.levels.shape_prior.notes()
    )
