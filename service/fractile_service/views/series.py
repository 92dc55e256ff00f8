"""The view of a record against time, with what is flagged and what was left out."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np

from fractile.choices import HISTORIC
from fractile.records.record import Record, codes_in
from fractile_service.answer import Rows, rows_of
from fractile_service.charts import axes, subjects
from fractile_service.charts.figure import Figure, Source
from fractile_service.charts.panel import BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILION, Panel
from fractile_service.charts.rows import MAX_POINTS, numbers, ordered, thinned
from fractile_service.charts.text import capitalised, tooltip
from fractile_service.meta import SampleMeta
from fractile_service.views.view import Chart, Method, View

_TIPS = tooltip("time", "year", "value", "flags")
_FLAGGED = ((VERMILION, "diamond"), (ORANGE, "square"), (PURPLE, "cross"))
_MAX_MARKED = 250
# A flag that nearly every value has marks nothing.
_COMMON = 0.9
# A step of so many usual ones is a gap.
_GAP = 5


def _series(source: Source[SampleMeta]) -> Figure:
    """Draw the values, and from `source.samples` what each series leaves out."""

    def draw(name: str | None, rows: Rows) -> Panel:
        left = source.samples.get(name, Record(np.zeros(0)))
        bounds = source.table("censored", name)
        groups = {
            "used": [row for row in rows if not row["censoring"]],
            "left out": _rows(left),
            "historic": [] if left.historic_peaks is None else _rows(left.historic_peaks),
            "below": [e | {"value": e["upper"]} for e in bounds if e["lower"] is None],
            "above": [e | {"value": e["lower"]} for e in bounds if e["lower"] is not None],
            "missing": [{"time": e} for e in left.missing.iso()] if left.missing else [],
        }
        across, placed = _placed(groups)
        seen = numbers([row for group in placed.values() for row in group], "value")
        panel = Panel(across, source.values("Value", seen))
        used = placed["used"]
        if is_long := len(used) > _MAX_MARKED:
            path = _outline(used)
            panel.line(path, "x", "value", BLUE, "Values", thin=True)
            panel.hover(thinned(path), "x", "value", _TIPS)
        else:
            panel.points(used, "x", "value", BLUE, "Values", tips=_TIPS, size=30)
        marks = [
            (flagged, label, *_FLAGGED[index % len(_FLAGGED)])
            for index, (label, flagged) in enumerate(_flagged(used, left).items())
        ]
        for group, label, ink, shape in (
            *marks,
            (placed["left out"], "Left out by the options", GREY, "cross"),
            (placed["historic"], "Historic peak, not in the sample", GREEN, "triangle-up"),
            (placed["below"], "Non-detect: below this value", GREY, "triangle-down"),
            (placed["above"], "Above this value", GREY, "triangle-up"),
        ):
            size = 12 if is_long and len(group) > 20 else 55
            group = thinned(ordered(group, "value"))
            panel.points(group, "x", "value", ink, label, tips=_TIPS, shape=shape, size=size)
        panel.foot(thinned(placed["missing"]), "x", VERMILION, "No value given", _TIPS)
        panel.notes.append(f"{sum(row['count'] for row in groups['used']):,} values.")
        if undated := sum(map(len, groups.values())) - sum(map(len, placed.values())):
            panel.notes.append(f"Not drawn: {undated:,} with no time.")
        return panel

    skipped = len(source.answer.tables.get("skipped", []))
    notes = [f"Lines of the file that were left out: {skipped:,}."] if skipped else []
    return source.each_series("The record", notes, draw)


def used_record(source: Source[SampleMeta], whole: Record, used: Record) -> Figure:
    """Draw against time the values that an analysis used, and any of their kind that it did not."""
    rows, bounds, given = _rows(used), used.bounds, _rows(whole)
    dated = [] if bounds is None or bounds.dates is None else bounds.dates.iso()
    limits = (
        rows_of({"time": dated, "value": bounds.limits, "kind": bounds.kinds})
        if dated and bounds
        else []
    )
    taken = {(row["time"], row["value"]) for row in rows}
    historic = [] if whole.historic_peaks is None else _rows(whole.historic_peaks)
    is_extracted = used.tail is not None and whole.tail is None
    groups = {
        "used": [row for row in rows if row["flags"] != HISTORIC],
        "historic": [row for row in rows if row["flags"] == HISTORIC],
        "left out": [e for e in given if not is_extracted and (e["time"], e["value"]) not in taken]
        + ([] if used.thresholds else historic),
        "below": [row for row in limits if row["kind"] == "left"],
        "above": [row for row in limits if row["kind"] != "left"],
    }
    across, placed = _placed(groups)
    seen = numbers([row for group in placed.values() for row in group], "value")
    panel = Panel(across, source.values("Value", seen))
    label = capitalised(subjects.extremes(source.meta)) if is_extracted else "Used"
    if is_long := len(placed["used"]) > _MAX_MARKED:
        panel.line(_outline(placed["used"]), "x", "value", BLUE, label, thin=True)
    else:
        panel.points(placed["used"], "x", "value", BLUE, label, tips=_TIPS, size=30)
    for name, label, ink, shape in (
        ("historic", "Historic flood", VERMILION, "diamond"),
        ("left out", "Left out", GREY, "cross"),
        ("below", "Known to be below this", GREY, "triangle-down"),
        ("above", "Known to be above this", GREEN, "triangle-up"),
    ):
        group = thinned(ordered(placed[name], "value"))
        size = 12 if is_long else 55 if name == "historic" else 30
        panel.points(group, "x", "value", ink, label, tips=_TIPS, shape=shape, size=size)
    return Figure("The record against time", panel.y.notes, [] if panel.empty else [panel])


def _rows(record: Record) -> Rows:
    times = record.dates.iso() if record.dates else None
    return rows_of({"time": times, "value": record.values, "flags": record.flags})


def _placed(groups: dict[str, Rows]) -> tuple[axes.Axis, dict[str, Rows]]:
    """Return the axis, and the rows with an `x`: their time, or their number if none has one."""
    dated = {kind: [row for row in group if row["time"]] for kind, group in groups.items()}
    if not any(dated.values()):
        numbered = iter(range(1, 1 + sum(map(len, groups.values()))))
        placed = {k: [row | {"x": next(numbered)} for row in group] for k, group in groups.items()}
        return axes.counted("Number of the value"), placed
    every = np.array([row["time"] for group in dated.values() for row in group], "M8[s]")
    years = iter(axes.decimal_years(every))
    placed = {
        kind: ordered([row | {"x": next(years)} for row in group], "x")
        for kind, group in dated.items()
    }
    return axes.time(every.min(), every.max()), placed


def _outline(rows: Rows) -> Rows:
    """Return the least and the greatest value of each stretch of time, with breaks at gaps."""
    x, values = (np.array([row[column] for row in rows]) for column in ("x", "value"))
    width = (x[-1] - x[0]) / MAX_POINTS or 1.0
    stretches = np.flatnonzero(np.diff((x - x[0]) // width, prepend=-1, append=np.inf))
    gap = max(_GAP * float(np.median(np.diff(x))), width)
    path: Rows = []
    for start, end in pairwise(stretches.tolist()):
        if start and x[start] - x[start - 1] > gap:
            path.append({"x": x[start].item()})
        ends = {start + int(pick(values[start:end])) for pick in (np.argmin, np.argmax)}
        path += [rows[each] for each in sorted(ends)]
    return path


def _flagged(rows: Rows, record: Record) -> dict[str, Rows]:
    """Group the flagged rows by the producer's meanings, and then by the commonest other flags."""
    counts = Counter(row["flags"] for row in rows if row["flags"])
    labels = {
        flag: capitalised(meaning.meaning)
        for meaning in record.legend
        for flag in counts
        if any(re.fullmatch(meaning.pattern, code) for code in codes_in(flag))
    }
    for flag, count in counts.most_common():
        if count < _COMMON * len(rows) and flag not in labels:
            has_room = len(set(labels.values())) < len(_FLAGGED) - 1
            labels[flag] = f"Flag {flag[:40]}" if has_room else "Other flags"
    by_label: dict[str, Rows] = {}
    for row in rows:
        if row["flags"] in labels:
            by_label.setdefault(labels[row["flags"]], []).append(row)
    return by_label


SERIES = View(
    SampleMeta,
    Method("The values are listed as every operation reads them."),
    Chart(_series, needs_samples=True),
    "The record",
    is_observed=True,
    lists_record=True,
)
