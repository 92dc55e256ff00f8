"""Annual maxima that are given by duration, with a series for each."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from fractile.errors import InputError, Note
from fractile.messages import names, some
from fractile.records.duration_names import MAX_DURATIONS, named_duration
from fractile.records.record import Record
from fractile.records.stations import Stations

ByDuration: TypeAlias = dict[str, Record]
"""From the shortest duration to the longest."""

# Values are rounded, and a longer duration may come from another gauge.
_SLACK = 0.05


def by_station(stations: Stations[Record]) -> Stations[ByDuration]:
    """Gather series such as "15min" and "24h", or "Elk 15min", under their station."""
    named = {key: named_duration(str(key)) for key in stations.outcomes}
    durations = {key: each for key, each in named.items() if each}
    if len(durations) < len(named) or not named:
        others = [str(key) for key in named if key not in durations and key is not None]
        advice = f" No duration is in the name of {names(others)}." if others and durations else ""
        message = (
            'Set `durations`, such as "1h" and "24h", to take them from readings. Or send annual '
            f"maxima as a series for each duration, named in that way.{advice}"
        )
        raise InputError("missing_field", message, "durations")
    keys: dict[Hashable, dict[float, Hashable]] = {each.station: {} for each in durations.values()}
    for key, duration in sorted(durations.items(), key=lambda item: item[1].seconds):
        if (other := keys[duration.station].setdefault(duration.seconds, key)) != key:
            message = f"{names([str(other), str(key)])} are the same duration; send one of them."
            raise InputError("conflicting_fields", message, "series")

    def gathered(of_station: Mapping[float, Hashable]) -> ByDuration:
        if len(of_station) > MAX_DURATIONS:
            message = f"Send at most {MAX_DURATIONS} durations for a station."
            raise InputError("too_many_values", message, "values")
        records = {}
        for key in of_station.values():
            if isinstance(outcome := stations.outcomes[key], InputError):
                raise outcome.about(f"For {durations[key].text}")
            records[durations[key].text] = outcome
        if len(units := {str(each.unit) for each in records.values() if each.unit}) > 1:
            message = f"The durations are in several units, {names(sorted(units))}. Convert them."
            raise InputError("mixed_units", message, "values")
        return {name: replace(each, unit=next(iter(units), None)) for name, each in records.items()}

    if None in keys and len(keys) > 1:
        message = "Name the station before the duration in every series, or in none."
        raise InputError("conflicting_fields", message, "series")
    return Stations(keys, is_single=None in keys).map(gathered)


def apparent_statistic(records: ByDuration, tail: str) -> str | None:
    """Return "sum" if the values grow with the duration, as depths do, and "mean" if they fall."""
    medians = [np.median(each.values) for each in records.values() if len(each)]
    if len(medians) < 2 or medians[0] == medians[-1] or tail != "upper":
        return None
    return "sum" if medians[0] < medians[-1] else "mean"


def inconsistency_notes(records: ByDuration, statistic: str) -> Iterator[Note]:
    """Warn of a year in which a longer duration has a smaller depth, or a greater mean."""
    faults, sign = [], 1 if statistic == "sum" else -1
    for (short, shorter), (long, longer) in pairwise(records.items()):
        if shorter.dates and longer.dates:
            of_each = shorter.dates.years(), longer.dates.years()
            years, first, second = np.intersect1d(*of_each, return_indices=True)
            before, after = shorter.values[first], longer.values[second]
            is_wrong = sign * (before - after) > _SLACK * np.abs(before)
            faults += [f"{short} and {long} in {year}" for year in years[is_wrong]]
    if faults:
        fault = "a smaller depth" if sign > 0 else "a greater mean"
        yield Note(
            "inconsistent_durations",
            f"A longer duration cannot have {fault}, but has for {some(faults, 6)}. Check those "
            "values, or leave the years out with `exclude_years`.",
        )
