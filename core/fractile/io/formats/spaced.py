"""Columns separated by spaces, where an empty cell or a name of two words would shift the rest.

The work is done on the shapes of lines, and gives spans that hold for every line of a shape.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice, pairwise

import numpy as np

from fractile.arrays import Ints
from fractile.errors import file_error
from fractile.io.cells.patterns import Kind, kind_of, shape_of
from fractile.io.formats.grid import LONGEST_PREAMBLE, check_size
from fractile.io.options import ReadLimits
from fractile.io.vocabulary import UNIT
from fractile.messages import quoted
from fractile.simulation import watched, watched_rows

Spans = list[tuple[int, int]]

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:uary|ruary|ch|il|e|y|ust|t)?"
_MONTH += r"(?:ember|ober)?\.?"
_TOKEN = re.compile(
    r'"[^"]*"(?![^ \t])|date[ \t]+time\b|[<>] 9[^ \t]*|9{1,4}(?=[ \t]+99?:99)'
    rf"|(?:99?\.? {_MONTH} 9999|{_MONTH} 99?, 9999|[^ \t]+)"
    r"(?:[ \t]+99?:99[^ \t]*(?: [ap]m\b)?| [(\[][^()\[\]]{1,30}[)\]])?(?![^ \t])",
    re.IGNORECASE,
)
_WIDE_GAPS = re.compile(r"[^ \t]+(?: [^ \t]+)*")
_MAX_TOKENS = 20_000
_WIDEST_PAGE = 500


def tokens(shape: str) -> Spans:
    """Find the words, keeping together a date, a date and its time, and a name and its unit."""
    return [match.span() for match in islice(_TOKEN.finditer(shape), _MAX_TOKENS)]


def split(
    numbers: Ints, lines: list[str], limits: ReadLimits, *, ragged: bool
) -> list[Sequence[str]]:
    """Return the cells of each line. A line of prose stays whole."""
    shapes = [shape_of(line) for line in watched_rows(lines)]
    counts = Counter(shapes)
    check_size(sum(shape.count(" 9") * count for shape, count in counts.items()), 1, limits)
    spans = {shape: tokens(shape) for shape in watched(counts)}
    if not ragged and (start := _after_details(shapes, spans)):
        details = [(line.strip(),) for line in lines[:start]]
        return [*details, *split(numbers[start:], lines[start:], limits, ragged=ragged)]
    if not ragged and (misplaced := _align(spans, counts)):
        index = shapes.index(misplaced[0])
        raise file_error(
            "ragged_rows",
            f"Line {numbers[index]}, {quoted(lines[index].strip())}, does not have the columns "
            "of the other lines. Mark empty cells with NA, or save the table as CSV. If the "
            "line is not of the table, set `first_row` or `last_row`. Set `column` to `*` only "
            "if every number in the file is a value.",
        )
    return [
        tuple(line[start:end].strip('"') for start, end in spans[shape])
        for line, shape in watched_rows(zip(lines, shapes, strict=True))
    ]


def _after_details(shapes: list[str], spans: dict[str, Spans]) -> int:
    """Return the line after the small tables among the details above the main table, or 0.

    Such a table stands under a label that ends in a colon, or has other columns than the main one.
    """
    is_row = {shape: _is_row(shape, spans[shape]) for shape in set(shapes[:LONGEST_PREAMBLE])}
    rows = [line for line, shape in enumerate(shapes[:LONGEST_PREAMBLE]) if is_row[shape]]
    ends = [line + 1 for line, following in pairwise(rows) if following > line + 1]
    if not ends or rows[0] == 0:
        return 0
    earlier = [line for line in rows if line < ends[-1]]
    main = shapes[rows[len(earlier)] :]
    is_labelled = all(shapes[e - 1].rstrip().endswith(":") for e in earlier if e - 1 not in earlier)
    pattern = _kinds(main[0], spans[main[0]])
    differs = all(len(spans[shapes[line]]) != len(pattern) for line in earlier)
    is_small = 2 * len(earlier) <= len(main) and not set(shapes[: ends[-1]]) >= {shapes[ends[-1]]}
    return ends[-1] if is_small and (is_labelled or differs) else 0


def _align(spans: dict[str, Spans], counts: Counter[str]) -> list[str]:
    """Mend `spans` so that each cell is in its column, and return the rows that cannot be."""
    rows = [shape for shape in spans if _is_row(shape, spans[shape])]
    if not rows:
        spans.update({shape: [(0, len(shape))] for shape in spans})
        return []
    for shape in rows:
        spans[shape] = _join_words(shape, spans[shape])
    if len({len(spans[shape]) for shape in rows}) > 1:
        spans.update(_fixed_columns({shape: spans[shape] for shape in rows}))
    usual: Counter[tuple[int, ...]] = Counter()
    for shape in rows:
        usual[_places(shape, spans[shape])] += counts[shape]
    places = max(usual, key=lambda each: (usual[each], len(each)))
    if not places:
        return rows
    width = max(len(spans[shape]) for shape in rows if _places(shape, spans[shape]) == places)
    example = next(shape for shape in rows if _places(shape, spans[shape]) == places)
    filled = [e for e in places if kind_of(example[slice(*spans[example][e])].strip())]
    least = max(filled, default=0) + 1
    for shape in spans.keys() - set(rows):
        has_remark = places[0] == 0 and _places(shape, spans[shape])[: len(places)] == places
        if has_remark:
            words = spans[shape][places[-1] + 1 :]
            spans[shape][places[-1] + 1 :] = [(words[0][0], len(shape))] if words else []
        elif len(spans[shape]) < least and _is_of_units(shape, spans[shape]):
            spans[shape] = _over_columns(spans[shape], spans[example])
        else:
            spans[shape] = _heading(shape, spans[shape], range(least, width + 1))

    misplaced = [shape for shape in rows if _places(shape, spans[shape]) != places]
    return [shape for shape in misplaced if len(spans[shape]) not in (1, width)]


def _kinds(shape: str, spans: Spans) -> list[int]:
    return [kind_of(shape[start:end].strip('"')) for start, end in spans]


def _is_row(shape: str, spans: Spans) -> bool:
    kinds = _kinds(shape, spans)
    typed = sum(kind >= Kind.NUMBER for kind in kinds)
    if not typed or ": " in shape:
        return False
    return 2 * typed >= len(kinds) or (typed >= 2 and kinds[-1] != Kind.TEXT)


def _places(shape: str, spans: Spans) -> tuple[int, ...]:
    """Return where the cells are that are not words."""
    return tuple(place for place, kind in enumerate(_kinds(shape, spans)) if kind != Kind.TEXT)


def _join_words(shape: str, spans: Spans) -> Spans:
    """Join the words at the start of a row into one name, if single spaces separate them."""
    joined = spans[:1]
    kinds = _kinds(shape, spans)
    for (start, end), kind in zip(spans[1:], kinds[1:], strict=True):
        if len(joined) == 1 and kind == kinds[0] == Kind.TEXT and start == joined[0][1] + 1:
            joined[0] = (joined[0][0], end)
        else:
            joined.append((start, end))
    return joined


def _fixed_columns(rows: dict[str, Spans]) -> dict[str, Spans]:
    """Find the columns by position on the line, if the rows are printed under each other."""
    page = max(map(len, rows))
    if page > _WIDEST_PAGE:
        return {}
    inked = np.zeros(page + 2, np.int8)
    for start, end in {span for spans in rows.values() for span in spans}:
        inked[start + 1 : end + 1] = 1
    edges = np.flatnonzero(np.diff(inked)).reshape(-1, 2).tolist()
    # Rows that merely end early line up too, but are padded with no run of spaces.
    padded = any("  " in shape.rstrip() for shape in rows)
    if not padded or len(edges) != max(map(len, rows.values())):
        return {}
    return {shape: [(start, end) for start, end in edges] for shape in rows}


def _is_of_units(shape: str, spans: Spans) -> bool:
    cells = [shape[start:end].strip("()[]").replace("9", "3") for start, end in spans]
    return 2 * sum(bool(UNIT.fullmatch(cell)) for cell in cells) > len(cells)


def _over_columns(words: Spans, columns: Spans) -> Spans:
    """Return for each column the word that is printed over it, or an empty span."""
    over = ([w for w in words if w[0] < end and start < w[1]] for start, end in columns)
    return [each[0] if len(each) == 1 else (0, 0) for each in over]


def _heading(shape: str, spans: Spans, widths: range) -> Spans:
    for each in (spans, [match.span() for match in islice(_WIDE_GAPS.finditer(shape), 1000)]):
        if len(each) in widths:
            return each
    return [(0, len(shape))]
