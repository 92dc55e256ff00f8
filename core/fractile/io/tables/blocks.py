"""A table in blocks, under titles or repeated headers: pages of one series, or a series each."""

import re

import numpy as np

from fractile.arrays import Ints
from fractile.errors import Ambiguous
from fractile.io import vocabulary as words
from fractile.io.tables.columns import combinations
from fractile.io.tables.roles import Roles
from fractile.records.groups import plainly_differ

_PAGING = re.compile(r"(page|seite|sheet)\W*\d+(\s*(of|von|/)\s*\d+)?|cont(inued|'d|\.)", re.I)


def titled_series(roles: Roles) -> tuple[list[str], Ints] | None:
    """Return the blocks' titles and each row's block if they are a series each, or else None.

    Blocks that are not of one series, and have no titles to tell them apart, are refused.
    """
    table = roles.values[0].table
    if len(table.blocks) < 2:
        return None
    starts = [each.line for each in table.blocks]
    owners = np.searchsorted(starts, table.lines, side="right") - 1
    titles = _distinctive([each.titles for each in table.blocks])
    is_titled = all(titles) and len(set(titles)) > 1
    has_headers = all(each.has_header for each in table.blocks[1:])
    if roles.timing.used:
        times = combinations(roles.timing.used)
        repeats = len(np.unique(times * len(starts) + owners)) - len(np.unique(times))
        is_apart = repeats > (len(owners) - np.bincount(owners).max()) / 2
        is_apart |= has_headers and is_titled and len(set(map(_without_times, titles))) > 1
    else:
        is_apart = has_headers and is_titled
        is_apart |= plainly_differ(roles.values[0].values, owners)
    if not is_apart:
        return None
    if not is_titled:
        raise Ambiguous(
            "several_tables",
            f"The rows from line {starts[1]} on are another series than those above, and no title "
            f"tells them apart. Set `last_row` to {table.lines[owners == 0].max()} for the first, "
            f"`first_row` to {starts[1]} for the next, or `series_column` to `none` to pool them.",
            "last_row",
            [str(table.lines[owners == 0].max())],
        )
    numbers: dict[str, int] = {}
    places = [numbers.setdefault(title, len(numbers)) for title in titles]
    return list(numbers), np.array(places)[owners]


def _distinctive(titles: list[tuple[str, ...]]) -> list[str]:
    """Name each block by those of its lines of text that the others lack."""
    # The file's own title stands above that of the first block.
    depth = max(map(len, titles[1:]))
    titles = [titles[0][max(len(titles[0]) - depth, 0) :], *titles[1:]]
    bare = [[_PAGING.sub("", line).strip("#%/()-–,;: \t") for line in each] for each in titles]
    shared = set(bare[0]).intersection(*bare[1:])
    return [" ".join(e for e in each if e and e not in shared)[:200] for each in bare]


def _without_times(title: str) -> str:
    """Return a title without the years and months by which the parts of one record differ."""
    parts = words.plain(title).split()
    if any(map(words.STATION.fullmatch, parts)):
        parts = [each for each in parts if not re.fullmatch(r"(1[6-9]|20)\d\d", each)]
    else:
        parts = [each for each in parts if not each.isdecimal()]
    return " ".join(each for each in parts if not words.month_number(each))
