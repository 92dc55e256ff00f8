"""A grid with a row for each day, and a column for each hour or other time of day."""

import re
from collections import defaultdict

import numpy as np

from fractile.io import vocabulary as words
from fractile.io.cells.column import Column
from fractile.io.formats.grid import check_size
from fractile.io.options import ReadLimits, ReadOptions
from fractile.io.reading import Reading
from fractile.io.tables.columns import Columns, ColumnSummary
from fractile.io.tables.layouts.rebuilding import (
    FLAG_FAMILY,
    Made,
    gathered,
    may_be_grid,
    rebuilt,
    row_labels,
)
from fractile.io.tables.timing import find_timing
from fractile.io.tables.value_choice import is_label

Family = dict[int, ColumnSummary]
"""Columns by their minutes since midnight."""

_TIME = re.compile(r"(\D*?)[\s_]*(\d\d?)(?:[:h]?([0-5]\d)(?::00)?)?[\s_]*(\D*)")
_HOUR = words.any_of(r"h hr? he hours? uhr std stunde heure hora ora uur 時 时 시 點 点 ч utc z")
_DAY = 1440


def unrolled(
    columns: Columns, options: ReadOptions, limits: ReadLimits, reading: Reading
) -> tuple[Columns, ReadOptions] | None:
    """Return a row for each cell of the grid. A column named in `column` is read as it stands."""
    if not may_be_grid(columns, options):
        return None
    families = _families(columns)
    flags = next((each for stem, each in families.items() if FLAG_FAMILY.search(stem)), {})
    stems = [e for e in families if not e or _HOUR.fullmatch(e) or words.AMOUNT.fullmatch(e)]
    if len(stems) != 1:
        return None
    values = list(families[stems[0]].values())
    rest = [each for each in columns if each not in {*values, *flags.values()}]
    time = columns.find_optional(options.time_column, "time_column")
    timing = find_timing(rest, time, values, Reading())
    if not {"date", "day", "yday"} & timing.parts.keys() or {"clock", "hour"} & timing.parts.keys():
        return None
    kept = list(dict.fromkeys([*row_labels(columns, rest, options), *timing.used]))
    kept += [each for each in rest if each not in kept and is_label(each) and not each.is_numeric]
    height, width = len(columns.table.lines), len(values)
    check_size(height * width, 3 + len(kept), limits)
    if not _HOUR.fullmatch(stems[0]) and ":" not in values[0].label:
        sentence = f"The {width} numbered columns are read as the times of each day."
        advice = "For a series each, set `column` to `each`."
        reading.advise("time_column_chosen", sentence, advice, "column", ["each"])

    rows, which = np.divmod(np.arange(height * width), width)
    clock = Column.of([f"{each // 60:02}:{each % 60:02}" for each in families[stems[0]]])
    made: list[Made] = [(columns.table.names[e.place], e.column.take(rows), [e]) for e in kept]
    made += [
        ("time of day", clock.take(which), []),
        ("value", gathered(values, which, rows), values),
    ]
    if len(flags) == width:
        made.append(("flag", gathered([*flags.values()], which, rows), [*flags.values()]))
    new, options = rebuilt(columns, made, rows, options)
    return new, options.model_copy(update={"column": [new[len(kept) + 1].label]})


def _families(columns: Columns) -> dict[str, Family]:
    """Return the sets of names that differ only in a time, and step evenly through one day."""
    families: defaultdict[str, Family] = defaultdict(dict)
    has_colons: dict[str, bool] = {}
    for each in columns:
        if match := _TIME.fullmatch(columns.table.names[each.place].casefold()):
            stem = words.plain(f"{match[1]} {match[4]}")
            minutes = 60 * int(match[2]) + int(match[3] or 0)
            # After 23:00, a last column of 0:00 is the day's end.
            is_last = list(families[stem])[-1:] == [max(families[stem], default=0)]
            families[stem][minutes or _DAY * is_last] = each
            has_colons[stem] = bool(match[3] or _HOUR.fullmatch(stem))
    whole = {}
    for stem in families:
        family = dict(sorted(families[stem].items()))
        steps = set(np.diff(list(family)).tolist())
        is_whole = len(steps) == 1 and min(steps) * len(family) == _DAY and max(family) <= _DAY
        if is_whole and (len(family) == 24 or (has_colons[stem] and len(family) > 3)):
            whole[stem] = family
    return whole
