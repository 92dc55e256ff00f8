"""The records of an uploaded file as plain JSON, which is how a job keeps them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from fractile.errors import InputError, Note, Remedy
from fractile.records.dates import Dates
from fractile.records.inputs import texts_of
from fractile.records.record import Bounds, FlagMeaning, Record
from fractile.records.times import dates_of
from fractile_service.answer import remedy_of, rows_of


def stored(record: Record, *, with_remedies: bool = True) -> dict[str, Any]:
    bounds, historic = record.bounds, record.historic_peaks
    remedies = list(map(remedy_of, record.notes))
    return _stored_labels(record) | {
        "values": record.values.tolist(),
        "name": record.name,
        "unit": record.unit,
        "notes": [(note.code, note.message) for note in record.notes],
        "legend": [[e.pattern, e.warning, e.meaning, e.advice] for e in record.legend],
        "station": record.source.get("station"),
        "missing": _stored_dates(record.missing),
        "bounds": bounds and _stored_bounds(bounds),
        "historic_peaks": None if historic is None else stored(historic),
        **({"card": record.source["card"]} if "card" in record.source else {}),
        **({} if record.counts is None else {"counts": record.counts.tolist()}),
        **({"remedies": remedies} if with_remedies and any(remedies) else {}),
        **({"kind": record.kind} if record.kind else {}),
        **({"question": [record.question.code, str(record.question)]} if record.question else {}),
    }


def restored(kept: Mapping[str, Any]) -> Record:
    code, message = kept.get("question", ("", ""))
    notes = zip_longest(kept["notes"], kept.get("remedies", ()))
    return Record(
        np.array(kept["values"], dtype=float),
        counts=None if kept.get("counts") is None else np.array(kept["counts"], np.int64),
        name=kept["name"],
        unit=kept["unit"],
        kind=kept.get("kind"),
        notes=tuple(Note(note[0], note[1], each and Remedy(**each)) for note, each in notes),
        legend=tuple(FlagMeaning(*each) for each in kept["legend"]),
        source={"station": kept.get("station")}
        | ({"card": kept["card"]} if "card" in kept else {}),
        missing=_dates(kept["missing"]),
        bounds=kept["bounds"] and _bounds(kept["bounds"]),
        historic_peaks=kept["historic_peaks"] and restored(kept["historic_peaks"]),
        question=InputError(code, message, "values") if code else None,
        **_labels(kept),
    )


def as_fields(records: Sequence[Record], *, times: bool, flags: bool) -> dict[str, Any]:
    """Return the data fields of a JSON request for the same sample."""
    lists: dict[str, dict[Any, Any]] = {
        "series": {each.name: each.values.tolist() for each in records},
        "times": {each.name: each.dates.iso() for each in records if times and each.dates},
        "flags": {
            each.name: each.flags.tolist() for each in records if flags and each.flags is not None
        },
    }
    if records[0].name is None:
        lists["values"] = lists.pop("series")
        return {field: by_name[None] for field, by_name in lists.items() if by_name}
    return {field: by_name for field, by_name in lists.items() if by_name}


def _stored_labels(observed: Record | Bounds) -> dict[str, Any]:
    flags = None if observed.flags is None else observed.flags.tolist()
    lines = None if observed.lines is None else observed.lines.tolist()
    entry = {} if observed.entry is None else {"entry": observed.entry.tolist()}
    return {"dates": _stored_dates(observed.dates), "flags": flags, "lines": lines, **entry}


def _labels(kept: Mapping[str, Any]) -> dict[str, Any]:
    flags = None if kept["flags"] is None else texts_of(kept["flags"])
    lines = None if kept["lines"] is None else np.array(kept["lines"], np.int64)
    entry = np.array(kept["entry"], float) if "entry" in kept else None
    return {"dates": _dates(kept["dates"]), "flags": flags, "lines": lines, "entry": entry}


def _stored_dates(dates: Dates | None) -> dict[str, Any] | None:
    if dates is None:
        return None
    years = None if dates.stated_years is None else dates.stated_years.tolist()
    return {"times": dates.iso(offsets=True), "years": years}


def _dates(kept: Mapping[str, Any] | None) -> Dates | None:
    if kept is None:
        return None
    years = None if kept["years"] is None else np.array(kept["years"], np.int64)
    return replace(dates_of(kept["times"]), stated_years=years)


def _stored_bounds(bounds: Bounds) -> dict[str, Any]:
    columns = {name: getattr(bounds, name) for name in ("lower", "upper", "count")}
    return _stored_labels(bounds) | {"ends": rows_of(columns)}


def _bounds(kept: Mapping[str, Any]) -> Bounds:
    lower = np.array([-np.inf if e["lower"] is None else e["lower"] for e in kept["ends"]], float)
    upper = np.array([np.inf if e["upper"] is None else e["upper"] for e in kept["ends"]], float)
    return Bounds(lower, upper, np.array([e["count"] for e in kept["ends"]]), **_labels(kept))
