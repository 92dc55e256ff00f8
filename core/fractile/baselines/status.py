"""The status of a network: each station's latest reading, judged by its baseline."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, TypeAlias

import numpy as np

from fractile.baselines.readings import Reading, latest_readings, present
from fractile.baselines.station import SOURCES, StationBaseline, Summary
from fractile.errors import Note
from fractile.records.options import duration_seconds
from fractile.results import Columns, Result
from fractile.sample.day_of_year import STALE, judged
from fractile.simulation import watched_rows

MAX_AGE = "2d"
_NUMBERS = ("value", "probability", "median")
_PERIODS = ("return_period", "return_period_lower", "return_period_upper")
STATUS_COLUMNS = (
    *("series", "time", "value", "probability", "class", "record", "median"),
    *(*_PERIODS, "unit", "problem", "reason"),
)
_NO_READING = ("no_reading", "No reading was sent for this station.")

Loader: TypeAlias = Callable[[Mapping[str, int]], Iterable[tuple[str, StationBaseline]]]
"""Takes a month for each of some stations, and gives their baselines with at least that month."""


@dataclass(frozen=True, eq=False, repr=False)
class NetworkStatus(Result):
    """A row for each station, and then one for each reading that cannot be judged.

    Attributes
    ----------
    rows : list of dict
        `series`, `time` and `value`; the `probability`, `class`, `record` and `median` for the
        date; `return_period` with its limits; `unit`; the code of any `problem`, and its `reason`;
        and the station's attributes. None stands for what is not given.
    now : datetime
    notes : tuple of Note
    """

    rows: list[dict[str, Any]]
    now: datetime
    notes: tuple[Note, ...]

    def columns(self) -> Columns:
        """Return the rows as columns, with NaN for a number that is not given."""
        table = (
            {name: [row[name] for row in self.rows] for name in self.rows[0]} if self.rows else {}
        )
        return {
            k: np.array(e, float) if k in (*_NUMBERS, *_PERIODS) else e for k, e in table.items()
        }


def network_status(
    stations: Mapping[str, Summary],
    load: Loader,
    readings: Iterable[Mapping[str, Any]],
    now: Any = None,
    max_age: str = MAX_AGE,
) -> NetworkStatus:
    """Judge the readings. Only the parts of the baselines that they need are loaded."""
    now, oldest = present(now), timedelta(seconds=duration_seconds(max_age, "max_age"))
    latest, bad = latest_readings(watched_rows(readings), stations, now)
    empty = dict.fromkeys([*STATUS_COLUMNS, *(k for e in stations.values() for k in e.attributes)])

    def row_of(reading: Reading) -> dict[str, Any]:
        row = empty | {
            "series": reading.series,
            "time": reading.time,
            "value": _given(reading.value),
        }
        if summary := stations.get(reading.series or ""):
            row |= {"unit": summary.unit, **summary.attributes}
        row["problem"], row["reason"] = reading.problem or (None, None)
        return row

    # A station that has only bad readings is shown by the last of them, in its own place.
    last_bad = {each.series: each for each in bad}
    shown = {
        k: latest.get(k) or last_bad.get(k) or Reading(k, problem=_NO_READING) for k in stations
    }
    rows, months = {name: row_of(each) for name, each in shown.items()}, {}
    for name, reading in latest.items():
        if reading.moment and not reading.problem and now - reading.end > oldest:
            rows[name] |= {"class": STALE, "reason": f"The reading is over {max_age} old."}
        elif reading.moment and not reading.problem:
            months[name] = reading.moment.month
    for name, station in load(months):
        rows[name] |= status_of(station, latest[name])
    further = [row_of(each) for each in bad if shown.get(each.series or "") is not each]
    notes = []
    if bad:
        message = f"{len(bad):,} of the readings cannot be judged. Their rows give the `reason`."
        notes.append(Note("bad_readings", message))
    return NetworkStatus([*rows.values(), *further], now, tuple(notes))


def status_of(station: StationBaseline, reading: Reading) -> dict[str, Any]:
    """Return the cells that say how usual a good reading is."""
    assert reading.moment is not None
    judgement = judged(station.ends(), reading.moment.date(), reading.value, reading.value)
    # Against the maxima of daily means, an instantaneous peak would look far rarer than it is.
    source = SOURCES[reading.has_clock]
    periods, season = station.return_periods(source, reading.value), station.summary.months
    is_in_season = reading.has_clock or season is None or reading.moment.month in season
    periods = periods if is_in_season else (math.nan,) * 3
    reasons = [f"There is no class: {judgement.reason}."] if judgement.reason else []
    if math.isnan(periods[0]) and is_in_season:
        known, levels = station.levels(source)[:2]
        if reading.value >= levels[-1]:
            reasons.append(f"It is above the {known[-1]:,.0f}-year level.")
    return {
        "probability": _given(judgement.probability),
        "class": judgement.class_,
        "record": judgement.record,
        "median": _given(judgement.median),
        **dict(zip(_PERIODS, map(_given, periods), strict=True)),
        "reason": " ".join(reasons) or None,
    }


def _given(number: float) -> float | None:
    return number if math.isfinite(number) else None
