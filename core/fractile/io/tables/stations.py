"""Which series each row of a table belongs to."""

import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from fractile.arrays import Ints
from fractile.io import vocabulary as words
from fractile.io.cells.patterns import Kind
from fractile.io.reading import Reading
from fractile.io.tables.columns import ColumnSummary, combinations, count_repeats
from fractile.io.tables.table import FileTable
from fractile.io.tables.timing import Timing
from fractile.messages import counted, on_lines, quoted, some

_MAX_QUANTITIES = 50
_MAX_TRIED = 6
# Leading zeros, a stop after a word, and what separates words, unless both are numbers.
_SPELLING = re.compile(r"^0+|[.,;](?= |$)|(?<=\D)[ _-](?=.)|[ _-](?=\D)")


def by_name(columns: list[ColumnSummary]) -> list[ColumnSummary]:
    """Find a column with a name such as `station`, whose cells repeat as a station's name does."""
    candidates = []
    for pattern in (words.STATION, words.LABEL):
        for each in columns:
            if not each.named(pattern) or not each.filled or each.mostly(Kind.DATE):
                continue
            if each.is_numeric and not each.is_whole:
                continue
            count = len(set(each.distinct[0]) - {""})
            rows = len(each.column.cells)
            if count == 1 or count <= (rows - 1 if pattern is words.STATION else rows / 2):
                candidates.append((each, count))
    # Of a river and its gauges, the gauges are the series.
    return [max(candidates, key=lambda pair: pair[1])[0]] if candidates else []


def with_times_apart(
    named: list[ColumnSummary],
    columns: list[ColumnSummary],
    timing: Timing,
    measured: list[ColumnSummary],
    reading: Reading,
) -> list[ColumnSummary]:
    """Add to the stations a column of words that tells apart their rows with the same time."""
    worded = [e for e in columns if e.filled == len(e.column.cells) and is_grouping(e)]
    if not (worded and timing.used):
        return named
    keys = [*timing.used, *named, *measured]
    repeats = count_repeats(keys)
    for each in worded:
        if repeats > each.filled / 10 and count_repeats([*keys, each]) <= repeats / 10:
            cause = f"Times repeat, and column {quoted(each.label)} tells them apart"
            sentence = f"{cause}, so it names the series."
            several = [station for station in named if len(station.distinct[0]) > 1]
            pooled = several[0].label if several else "none"
            advice = f"Set `series_column` to `{pooled}` to pool them."
            reading.advise("series_column_chosen", sentence, advice, "series_column", pooled)
            return [*several, each]
    return named


def is_grouping(column: ColumnSummary) -> bool:
    """Whether it gives most rows one of a few words, as a column of materials or stations does."""
    return (
        column.mostly(Kind.TEXT)
        and not column.is_numeric
        and column.filled >= 0.8 * len(column.column.cells)
        and not (column.named(words.UNIT_NAME) or quantities([column]))
        and 1 < len(column.distinct[0]) <= column.filled / 2
    )


def telling_apart(columns: list[ColumnSummary], known: list[ColumnSummary]) -> list[ColumnSummary]:
    """Find one or two columns of labels that leave no two rows alike in the `known` ones."""
    labels = [
        each
        for each in columns[: 5 * _MAX_TRIED]
        if each not in known
        and (each.is_whole or not each.is_numeric)
        and 1 < len(each.distinct[0]) <= each.filled / 3
    ][:_MAX_TRIED]
    tried = itertools.chain(*(itertools.combinations(labels, size) for size in (1, 2)))
    return next((list(group) for group in tried if not count_repeats([*known, *group])), [])


def quantities(columns: list[ColumnSummary]) -> list[ColumnSummary]:
    """Return those that say which of several things each row measures, such as flow or stage."""
    return [
        each
        for each in columns
        if each.named(words.QUANTITY)
        and each.filled * 2 > len(each.column.cells)
        and (each.is_whole or not each.is_numeric)
        and 1 < len(each.distinct[0]) <= (_MAX_QUANTITIES if each.is_numeric else each.filled)
        and len(each.distinct[0]) <= max(_MAX_QUANTITIES, each.filled / 2)
    ]


def find_stations(
    named: list[ColumnSummary],
    measured: list[ColumnSummary],
    timing: Timing,
    table: FileTable,
    reading: Reading,
) -> tuple[list[str], Ints]:
    """Return the names of the series in order of appearance, and the one that each row is of."""
    stations, lines = [""], table.lines
    owners: Ints = np.zeros(len(lines), np.int64)
    parts = [_filled_down(each, lines, reading) for each in named]
    parts += [([f"{e.label}={code}" for code in e.distinct[0]], e.distinct[1]) for e in measured]
    for texts, places in parts:
        if len(stations) == 1:
            stations, owners = [f"{stations[0]} {text}" for text in texts], places
            continue
        pairs, owners = np.unique(owners * len(texts) + places, return_inverse=True)
        halves = (divmod(pair, len(texts)) for pair in pairs.tolist())
        stations = [f"{stations[a]} {texts[b]}" for a, b in halves]
    # Spaces of any kind and number look alike, so they do not tell stations apart.
    spelled: dict[str, int] = {}
    same = [spelled.setdefault(" ".join(each.split()), len(spelled)) for each in stations]
    stations = list(spelled)
    if len(stations) == 1:
        return stations, np.zeros(len(lines), np.int64)
    owners = np.array(same)[owners]
    used, firsts = np.unique(owners, return_index=True)
    used = used[firsts.argsort()]
    ranks = np.zeros(len(stations), np.int64)
    ranks[used] = np.arange(len(used))
    stations = [stations[place] or "(no name)" for place in used]
    return _joined_by_spelling(stations, ranks[owners], timing, reading)


def split_further(
    stations: list[str], owners: Ints, column: ColumnSummary, key: Callable[[str], str]
) -> tuple[list[str], Ints]:
    """Split each series whose cells in this column have several keys, and name its parts by them.

    A row with an empty cell goes with the largest part.
    """
    texts, places = column.distinct
    numbers: dict[str, int] = {"": 0}
    keys = np.array([numbers.setdefault(key(e) if e else "", len(numbers)) for e in texts])[places]
    pairs, firsts, parts, sizes = np.unique(owners * len(numbers) + keys, True, True, True)
    groups: defaultdict[int, list[int]] = defaultdict(list)
    for part in np.flatnonzero(pairs % len(numbers)).tolist():
        groups[int(owners[firsts[part]])].append(part)
    if all(len(each) == 1 for each in groups.values()):
        return stations, owners
    names: list[str] = []
    targets = np.zeros(len(pairs), np.int64)
    usual = np.zeros(len(stations), np.int64)
    for owner, station in enumerate(stations):
        group = sorted(groups[owner], key=firsts.__getitem__)
        targets[group] = len(names) + np.arange(len(group))
        usual[owner] = len(names) + (sizes[group].argmax() if group else 0)
        cells = [texts[places[firsts[part]]] for part in group] if len(group) > 1 else [""]
        names += [f"{station} {cell}".strip() for cell in cells]
    return names, np.where(keys == 0, usual[owners], targets[parts])


def _filled_down(station: ColumnSummary, lines: Ints, reading: Reading) -> tuple[list[str], Ints]:
    """Give a row with no station that of the row above, as merged cells imply."""
    stations, owners = station.distinct
    if "" not in stations or len(stations) == 1:
        return stations, owners
    blank = owners == stations.index("")
    reading.note(
        "stations_filled",
        f"{counted(int(blank.sum()), 'row')} with no {quoted(station.label)} "
        f"({on_lines(lines[blank])}): each goes with the station above it, if any.",
    )
    return stations, owners[np.maximum.accumulate(np.where(blank, 0, np.arange(len(owners))))]


def _joined_by_spelling(
    stations: list[str], owners: Ints, timing: Timing, reading: Reading
) -> tuple[list[str], Ints]:
    """Join stations whose names differ only as Elk and ELK do, unless they share their times."""
    firsts: dict[str, int] = {}
    targets = np.array([firsts.setdefault(_bare(e), place) for place, e in enumerate(stations)])
    variants = np.flatnonzero(targets != np.arange(len(stations)))
    if not len(variants):
        return stations, owners
    times = combinations(timing.used) if timing.used else np.arange(len(owners))
    times_of = np.split(times[owners.argsort()], np.bincount(owners).cumsum())
    pairs: dict[bool, list[str]] = {True: [], False: []}
    for variant in variants:
        first, other = times_of[targets[variant]], times_of[variant]
        is_same = len(np.intersect1d(first, other)) <= min(len(first), len(other)) / 2
        # With no times to go by, a and A may well be two groups.
        is_same &= bool(timing.used) or len(stations[variant]) > 2
        pairs[is_same].append(
            f"{quoted(stations[targets[variant]])} and {quoted(stations[variant])}"
        )
        targets[variant] = targets[variant] if is_same else variant
    if pairs[True]:
        message = f"Read as one station, since no times tell them apart: {some(pairs[True], 5)}."
        reading.note("names_joined", f"{message} If they are two, name them differently.")
    if pairs[False]:
        message = f"Read as two stations: {some(pairs[False], 5)}."
        reading.note("similar_names", f"{message} If they are one, spell them alike.")
    used, places = np.unique(targets, return_inverse=True)
    return [stations[each] for each in used], places[owners]


def _bare(name: str) -> str:
    return _SPELLING.sub("", unicodedata.normalize("NFKC", name).casefold())
