"""The stations that a backtest can use, and what to say of the others."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from fractile.errors import InputError, Note
from fractile.evaluation.network import Network
from fractile.messages import names
from fractile.records.annual_values import annual_values
from fractile.records.censoring import BY_LIKELIHOOD
from fractile.records.options import Extraction
from fractile.records.preparation import Assumptions, exact_only
from fractile.records.record import Record
from fractile.records.stations import Stations
from fractile.sample.shared_years import is_dated

_MIN_STATIONS = 5
_EXACT_ONLY = f"A backtest needs exact values. {BY_LIKELIHOOD}"


def usable_records(
    stations: Stations[Record], options: Extraction, n: int
) -> tuple[list[Record], list[Note]]:
    """Return the records that have more than `n` years, and the warnings about them all."""
    assumptions = Assumptions(options, annual_values, exact_only(_EXACT_ONLY))
    prepared = stations.map(assumptions.prepare)
    annual, refused = [each.record for each in prepared.accepted.values()], prepared.refusals
    usable = [each for each in annual if len(each) > n and np.ptp(each.values)]
    if len(usable) < _MIN_STATIONS <= len(usable) + len(refused):
        name, refusal = next(iter(refused.items()))
        raise refusal.about(f"Too few stations are left for a backtest. Series {name!r}")
    if len(usable) < _MIN_STATIONS:
        longest = max(map(len, annual), default=0)
        raise InputError(
            "network_too_small",
            f"A backtest needs at least {_MIN_STATIONS} stations with more than `record_length` "
            f"({n}) years each. There are {len(usable)}, and the longest record has {longest:,}. "
            "Send more stations as `series`, or lower `record_length`.",
            "series",
        )
    notes = []
    if short := [str(each.name) for each in annual if len(each) <= n or not np.ptp(each.values)]:
        message = (
            f"{len(short):,} of {len(stations.outcomes):,} stations have no more than {n} usable "
            f"years, or no spread, and are left out: {names(short)}."
        )
        advice = "A lower `record_length` takes in more."
        notes.append(Note("stations_left_out", message).advising(advice, "record_length"))
    notes += left_out_notes(refused)
    if not all(map(is_dated, usable)) and len(set(map(len, usable))) > 1:
        message = (
            "Records with no times are taken to end in the same year. If they do not, the "
            "confidence limits miss floods that strike many stations at once, and are too narrow. "
            "Send `times`."
        )
        notes.append(Note("years_assumed", message))
    return usable, [*notes, *_gathered(usable)]


def with_shared_years(network: Network, records: Sequence[Record]) -> tuple[Network, list[Note]]:
    """Return the stations that can all train on the same years, and what to say of the rest."""
    shared, is_kept = network.in_shared_years()
    if is_kept.sum() < _MIN_STATIONS:
        message = (
            f"A regional method is tested with every station trained on the same years. That takes "
            f"{_MIN_STATIONS} stations that share more than `record_length` "
            f"({network.record_length}) years. Lower it, or send more stations."
        )
        raise InputError("network_too_small", message, "series")
    if len(shared.values) == len(network.values):
        return shared, []
    message = (
        f"Every station trains on the same years, so the test uses the {len(set(shared.year)):,} "
        f"years and the {is_kept.sum():,} of {len(records):,} stations that allow that."
    )
    if left_out := [str(e.name) for e, kept in zip(records, is_kept, strict=True) if not kept]:
        message += f" Left out: {names(left_out)}."
    return shared, [Note("shared_years", message)]


def left_out_notes(refusals: Mapping[Hashable, InputError]) -> Iterator[Note]:
    """Yield one note for each cause for which stations are refused."""
    by_code: dict[str, dict[str, InputError]] = {}
    for name, refusal in refusals.items():
        by_code.setdefault(refusal.code, {})[str(name)] = refusal
    for alike in by_code.values():
        name, first = next(iter(alike.items()))
        message = f"Stations are left out: {names(list(alike))}. At {name!r}: {first.message}"
        yield replace(first.as_note(), code="stations_left_out", message=message)


def _gathered(records: Sequence[Record]) -> Iterator[Note]:
    """Yield one note for each code that the stations' records carry."""
    by_code: dict[str, list[tuple[str | None, Note]]] = {}
    for record in records:
        for note in record.notes:
            by_code.setdefault(note.code, []).append((record.name, note))
    for alike in by_code.values():
        count, (name, first) = len({name for name, _ in alike}), alike[0]
        yield first.about(f"At {count:,} of the stations, such as {name!r}")
