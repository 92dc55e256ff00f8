"""Text whose columns are separated by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from array import array
from itertools import compress

import numpy as np

from fractile.arrays import Ints
from fractile.errors import Ambiguous, InputError, file_error
from fractile.io.cells.buffer import Cells
from fractile.io.cells.column import Column
from fractile.io.cells.patterns import NUMBERS, Kind, kind_of, shape_of
from fractile.io.formats import spaced
from fractile.io.formats.file import File, rows_in_range
from fractile.io.formats.grid import LONGEST_PREAMBLE, Grid, check_size, grid_of, is_within_size
from fractile.io.options import EVERY_NUMBER, ReadLimits, ReadOptions
from fractile.io.reading import Reading
from fractile.messages import quoted
from fractile.simulation import BLOCK_VALUES, checkpoint

# In order of preference. The unit separator stands for "none", as no table holds it.
_DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "none": "\x1f", "comma": ","}
_DELIMITERS |= {"space": " "}
_FORMATS = {"tab": "tsv", "space": "text", "none": "list"}
_COMMENT = re.compile(r'\s*"?(?:#(?!N/?A|NV|DIV/0|VALUE!|REF!|NUM!|NAME\?|NULL!)|//|% )')
_NUMBER_CELL = re.compile(r'(?:^|[,;|\t]|  )[ "]*[-+<>]?[0-9]|^\S+ [0-9.-]+\s*$')
_DIGIT = re.compile("[0-9]")
_MAY_BEGIN_COMMENT = np.array([byte in b"\n\t #/%" or byte > 127 for byte in range(256)])
_SAMPLED = 40
_CELL_A_LINE = bytes.maketrans(b"\0\n\t", b"\n  ")


def read(file: File) -> Grid:
    lines, options, limits, reading = file.lines, file.options, file.limits, file.reading
    kept, comments = _without_comments(lines)
    numbers, lines = kept + 1, lines[kept]
    if options.first_row or options.last_row:
        every = lines
        rows = rows_in_range(numbers, lambda row: not _NUMBER_CELL.search(every[row]), file)
        above = slice(min(rows[0], LONGEST_PREAMBLE))
        comments = sorted([*comments, *zip(numbers[above].tolist(), lines[above], strict=True)])
        numbers, lines = numbers[rows], lines[rows]
    name: str | None = options.delimiter
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\W*', lines[0])):
        name = name or next((key for key, mark in _DELIMITERS.items() if mark == declared[1]), None)
        numbers, lines = numbers[1:], lines[1:]
    if not lines:
        raise file_error("no_values", "The file holds comments only, and no table.")
    name = name or _find_delimiter(lines, options, reading)
    if listed := _one_line_list(lines, name, limits):
        grid = Grid("list", np.full(len(listed), numbers[-1]), [Column.of(listed)])
    else:
        grid = _split(numbers, lines, name, file)
        grid.delimiter = name
    grid.comments = comments
    return grid


def split_line(line: str, name: str) -> list[str]:
    """Return the cells of one short line."""
    if name == "space":
        return [line[start:end].strip('"') for start, end in spaced.tokens(shape_of(line))]
    cells = next(csv.reader([line], delimiter=_DELIMITERS[name], skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _without_comments(lines: Cells) -> tuple[Ints, list[tuple[int, str]]]:
    """Return the lines that are neither blank nor comments, and the comments with their numbers."""
    kept = np.ones(len(lines), bool)
    first, second = lines.byte(0), lines.byte(1)
    first = np.where(first == ord('"'), second, first)
    looked_at = np.flatnonzero(_MAY_BEGIN_COMMENT.take(first))
    comments = []
    for index, line in zip(looked_at.tolist(), lines[looked_at], strict=True):
        if _COMMENT.match(line):
            comments.append((index + 1, line))
        elif not line.strip():
            kept[index] = False
    rest = kept.copy()
    rest[[number - 1 for number, _ in comments]] = False
    # Rows that are all numbered #1, #2 and so on are data.
    if not any(map(_DIGIT.search, lines[np.flatnonzero(rest)[:1000]])):
        comments = [each for each in comments if not re.match("#[0-9]", each[1])]
    kept[[number - 1 for number, _ in comments]] = False
    return np.flatnonzero(kept), comments


def _find_delimiter(lines: Cells, options: ReadOptions, reading: Reading) -> str:
    """Return the delimiter that leaves most of the digits in cells that are numbers or dates."""
    spread = lines[_SAMPLED :: max(1, len(lines) // _SAMPLED)]
    sample = [line[:2000] for line in (*lines[:_SAMPLED], *spread)]
    shapes = [shape_of(line) for line in sample]
    fits = {name: {shape: _fit(shape, name) for shape in set(shapes)} for name in _DELIMITERS}
    scores = {name: sum(map(fit.__getitem__, shapes)) for name, fit in fits.items()}
    for name in ("tab", "semicolon", "pipe"):
        if scores[name] > max(scores.values()) / 2:
            return name
    parted = max(("comma", "space"), key=scores.__getitem__)
    whole = [bool(fits["none"][shape]) for shape in shapes]
    # Titles and footers have no say in whether 12,5 is one number or two.
    body = shapes[whole.index(True) : len(whole) - whole[::-1].index(True)] if any(whole) else []
    mixed = sum(fits[parted][shape] > 0.5 for shape in shapes if not fits["none"][shape])
    if not body or mixed > sum(whole) or _has_columns(sample, whole, parted):
        return parted if scores[parted] else "none"
    fits_both = [fits["none"][shape] and fits[parted][shape] for shape in shapes]
    doubtful = list(compress(sample, fits_both))
    if not doubtful:
        return "none"
    heading = sample[whole.index(True) - 1] if whole.index(True) else None
    name = _one_or_two(list(compress(sample, whole)), doubtful[0], heading, parted, options)
    if (name, parted, options.decimal) == ("none", "comma", None):
        sentence = f"A line such as {quoted(doubtful[0].strip())} is read as one number."
        advice = "If it is two, set `delimiter` to `comma`."
        reading.advise("decimal_assumed", sentence, advice, "delimiter", "comma")
    return name


def _has_columns(sample: list[str], whole: list[bool], name: str) -> bool:
    """Whether some line starts with a number and goes on with another, and is not one number."""
    for line, is_whole in zip(sample, whole, strict=True):
        if not is_whole and kind_of(shape_of(line.strip())) == Kind.TEXT:
            kinds = [kind_of(shape_of(cell)) for cell in split_line(line, name)]
            if len(kinds) > 1 and all(kind >= Kind.NUMBER for kind in kinds):
                return True
    return False


def _fit(shape: str, name: str) -> float:
    """Return the share of a line's digits that are in numbers and dates, once it is split."""
    cells = split_line(shape, name)
    if "9" not in shape or (len(cells) < 2 and name != "none"):
        return 0.0
    typed = [cell for cell in cells if kind_of(cell) >= Kind.NUMBER]
    if name == "none":
        bare = shape.strip().removeprefix('"').removesuffix('"').strip()
        return float(kind_of(bare) == Kind.NUMBER and not bare.startswith(","))
    share = sum(cell.count("9") for cell in typed) / shape.count("9")
    # A sentence with a number in it is not a row.
    return 0.0 if name == "space" and 3 * len(typed) < len(cells) else share


def _one_or_two(
    lines: list[str], example: str, heading: str | None, name: str, options: ReadOptions
) -> str:
    """Settle lines such as `12,5` or `1 234`, which are one number or two."""
    rows = [split_line(line, name) for line in lines]
    firsts, every_line = [row[0] for row in rows], all(len(row) > 1 for row in rows)
    start = [int(first) for first in firsts[:10] if first.isdecimal()]
    counting = len(start) > 2 and set(np.diff(start)) in ({1}, {-1})
    years = all(re.fullmatch(r"(1[6-9]|20)[0-9]{2}", first) for first in firsts)
    named = len(split_line(heading, name)) if heading else 0
    if name == "comma" and options.decimal_mark:
        fitting = NUMBERS[options.decimal_mark]
        if not all(fitting.fullmatch(shape_of(line.strip())) for line in lines):
            return name
        if named < 2 or options.decimal_mark == ",":
            return "none"
    if years and len(set(firsts)) == len(firsts) and (named != 1 or counting):
        return name
    if name == "comma" and named == len(rows[0]) and every_line:
        return name
    unparted = named == 1 or (not every_line and (name == "space" or not named))
    if unparted and not (years or counting):
        return "none"
    raise Ambiguous(
        "ambiguous_delimiter",
        f"A line such as {quoted(example.strip())} could be one number, or columns separated by a "
        f"{name}. Set `delimiter` to `none` for one number a line, or to `{name}`.",
        "delimiter",
        ["none", name],
    )


def _one_line_list(lines: Cells, name: str, limits: ReadLimits) -> list[str]:
    """Return the values of a file that is one line of numbers, under a title at most."""
    mark = None if name == "space" else _DELIMITERS[name]
    if len(lines) > 2 or name == "none" or '"' in lines[-1]:
        return []
    cells = lines[-1].split(mark, limits.max_values + 1)
    top = lines[0] if len(lines) == 2 else None
    if top and (_DIGIT.match(top.strip()) or len(top.split(mark)) * 2 > len(cells)):
        return []
    kinds = {kind_of(shape_of(cell.strip())) for cell in cells[:100]}
    return [] if kinds & {Kind.TEXT, Kind.DATE} else cells


def _split(numbers: Ints, lines: Cells, name: str, file: File) -> Grid:
    format, options, limits = _FORMATS.get(name, "csv"), file.options, file.limits
    if name == "space":
        rows = spaced.split(numbers, list(lines), limits, ragged=EVERY_NUMBER in options.column)
        return grid_of(format, numbers, rows, limits)
    check_size(lines.buffer.data.count(_DELIMITERS[name].encode()), 1, limits)
    if plain := _cut_at_delimiters(lines, name, limits):
        return Grid(format, numbers, [Column.of(each) for each in plain[0]], widths=plain[1])
    cells, widths, starts = _parse_csv(numbers, lines, name)
    check_size(len(widths), int(widths.max()), limits)
    # A line break in a quoted name is fine; whole rows inside one pair of quotes are not.
    for row in np.flatnonzero(np.diff(starts) > 1):
        inside = lines[starts[row] : starts[row + 1]]
        if sum(_fit(shape_of(line[:2000].replace('"', "")), name) > 0.5 for line in inside) > 1:
            raise _open_quote(numbers[starts[row]])
    firsts = np.cumsum(widths) - widths
    places = (np.where(place < widths, firsts + place, -1) for place in range(widths.max()))
    columns = [Column.of(cells[each]) for each in places]
    return Grid(format, numbers[starts[:-1]], columns, widths=widths)


def _cut_at_delimiters(
    lines: Cells, name: str, limits: ReadLimits
) -> tuple[list[Cells], Ints] | None:
    """Return the columns and the rows' widths, or None unless every quote encloses one cell.

    Most files are so plain, and are then cut several times as fast as `csv` parses them.
    """
    buffer, span = lines.buffer, (int(lines.starts[0]), int(lines.ends[-1]))
    if name != "tab" and buffer.data.find(b"\t", *span) >= 0:
        return None
    marks = np.append(np.flatnonzero(buffer.bytes == ord(_DELIMITERS[name])), len(buffer.data))
    firsts = marks.searchsorted(lines.starts)
    # The search is slow, and unless a comment lies between two lines, one gives both ends.
    is_unbroken = (lines.starts[1:] == lines.ends[:-1] + 1).all()
    lasts = np.append(firsts[1:], marks.searchsorted(span[1]))
    widths = (lasts if is_unbroken else marks.searchsorted(lines.ends)) - firsts + 1
    has_quotes = buffer.data.find(b'"', *span) >= 0
    if not is_within_size(len(widths), int(widths.max()), limits):
        return None
    columns, starts, quotes = [], lines.starts, 0
    for place in range(widths.max()):
        ends = np.minimum(marks.take(firsts + place, mode="clip"), lines.ends)
        cells = Cells(buffer, starts, ends)
        if has_quotes:
            is_quoted = (cells.byte(0) == ord('"')) & (buffer.bytes[ends - 1] == ord('"'))
            is_quoted &= ends - starts > 1
            cells, quotes = cells.inner(is_quoted * 1, is_quoted * 1), quotes + 2 * is_quoted.sum()
        columns.append(cells)
        starts = np.minimum(ends + 1, lines.ends)
    return (columns, widths) if quotes == buffer.data.count(b'"', *span) else None


def _parse_csv(numbers: Ints, lines: Cells, name: str) -> tuple[Cells, Ints, Ints]:
    """Return all the cells and an empty one, each row's width, and the lines between rows.

    The cells go into one text as they come, since a string for each would take far more memory.
    """
    every_line = io.TextIOWrapper(io.BytesIO(lines.buffer.data), "utf-8")
    wanted = compress(every_line, np.bincount(numbers - 1).data)
    reader = csv.reader(wanted, delimiter=_DELIMITERS[name], skipinitialspace=True)
    text, widths, starts = io.BytesIO(), array("q"), array("q", [0])
    try:
        for row in reader:
            if not len(widths) % BLOCK_VALUES:
                checkpoint()
            text.write("\0".join(row).encode() + b"\0")
            widths.append(len(row))
            starts.append(reader.line_num)
    except csv.Error:
        raise _open_quote(numbers[starts[-1]]) from None
    cells = Cells.of_bytes(text.getvalue().translate(_CELL_A_LINE))
    return cells, np.asarray(widths), np.asarray(starts)


def _open_quote(line: int) -> InputError:
    return file_error(
        "malformed_file",
        f"Line {line} opens a quotation mark that is not closed, or has a cell that is far too "
        "long. Close the mark or remove it.",
    )
