"""Which series each row of a table belongs to."""

import itertools

import numpy as np

from fractile.arrays import Ints
from fractile.io import vocabulary as words
from fractile.io.cells.patterns import Kind
from fractile.io.reading import Reading
from fractile.io.tables.columns import ColumnSummary, count_repeats
from fractile.io.tables.timing import Timing
from fractile.messages import counted, names, on_lines, quoted

_MAX_QUANTITIES = 50
_MAX_TRIED = 6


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


def by_times(columns: list[ColumnSummary], timing: Timing, reading: Reading) -> list[ColumnSummary]:
    """Find a column of words that tells apart the rows which have the same time."""
    worded = [
        each
        for each in columns
        if each.mostly(Kind.TEXT)
        and not each.is_numeric
        and each.filled == len(each.column.cells)
        and not (each.named(words.UNIT_NAME) or quantities([each]))
        and 1 < len(each.distinct[0]) <= each.filled / 2
    ]
    if not worded:
        return []
    if not timing.used:
        label = worded[0].label
        cause = f"Column {quoted(label)} sorts the rows into groups"
        sentence = f"{cause}, which are read as one sample."
        advice = "Set `series_column` to it for a series each."
        reading.advise("groups_pooled", sentence, advice, "series_column", label)
        return []
    rows = worded[0].filled
    repeats = count_repeats(timing.used)
    for each in worded:
        if repeats > rows / 10 and count_repeats([*timing.used, each]) <= repeats / 10:
            cause = f"Times repeat, and column {quoted(each.label)} tells them apart"
            sentence = f"{cause}, so it names the series."
            advice = "Set `series_column` to `none` to pool them."
            reading.advise("series_column_chosen", sentence, advice, "series_column", "none")
            return [each]
    return []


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
    named: list[ColumnSummary], measured: list[ColumnSummary], lines: Ints, reading: Reading
) -> tuple[list[str], Ints]:
    """Return the names of the series in order of appearance, and the one that each row is of."""
    stations = [""]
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
    _check_spelling(stations, reading)
    return stations, ranks[owners]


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


def _check_spelling(stations: list[str], reading: Reading) -> None:
    spellings: dict[str, str] = {}
    for station in stations:
        first = spellings.setdefault("".join(station.casefold().split()).lstrip("0"), station)
        if first != station:
            sentence = f"{names([first, station])} are read as two stations."
            reading.note("similar_names", f"{sentence} If they are one, spell them alike.")
            return
