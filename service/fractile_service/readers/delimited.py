"""Text whose columns are parted by commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Sequence
from itertools import compress, repeat

import numpy as np

from fractile.arrays import Ints
from fractile.errors import InputError
from fractile_service.errors import Ambiguous
from fractile_service.limits import Limits
from fractile_service.readers import spaced
from fractile_service.readers.grid import Column, Grid, check_size, grid_of
from fractile_service.readers.options import EVERY_NUMBER, ReadOptions
from fractile_service.readers.shapes import NUMBERS, Kind, kind_of, shape_of
from fractile_service.readers.wording import quoted

# In order of preference. The unit separator stands for "none", as no table holds it.
_DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "none": "\x1f", "comma": ","}
_DELIMITERS |= {"space": " "}
_FORMATS = {"tab": "tsv", "space": "text", "none": "list"}
_COMMENT = re.compile(r'\s*"?(?:#(?!N/?A|NV|DIV/0|VALUE!|REF!|NUM!|NAME\?|NULL!)|//|% )')
_DIGIT = re.compile("[0-9]")
_SAMPLED = 40


def read_grid(text: str, lines: list[str], options: ReadOptions, limits: Limits) -> Grid:
    numbers, lines, comments = _without_comments(text, lines)
    name: str | None = options.delimiter
    if lines and (told := re.fullmatch(r'"?sep=(.)"?\W*', lines[0])):
        name = name or next((key for key, mark in _DELIMITERS.items() if mark == told[1]), None)
        numbers, lines = numbers[1:], lines[1:]
    if not lines:
        raise InputError("no_values", "The file holds comments only, and no table.", "file")
    name = name or _find_delimiter(lines, options)
    if listed := _one_line_list(lines, name, limits):
        grid = Grid("list", np.full(len(listed), numbers[-1]), [Column.of(listed)])
    else:
        grid = _split(numbers, lines, name, options, limits)
        grid.delimiter = name
    grid.comments = comments
    return grid


def split_line(line: str, name: str) -> list[str]:
    """The cells of one short line."""
    if name == "space":
        return [line[start:end].strip('"') for start, end in spaced.tokens(shape_of(line))]
    cells = next(csv.reader([line], delimiter=_DELIMITERS[name], skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _without_comments(text: str, lines: list[str]) -> tuple[Ints, list[str], list[tuple[int, str]]]:
    kept = np.fromiter(map(bool, map(str.strip, lines)), bool, len(lines))
    comments = []
    if "#" in text or "//" in text or "% " in text:
        marked = np.fromiter(map(bool, map(_COMMENT.match, lines)), bool, len(lines))
        # Rows that are all numbered #1, #2 and so on are data.
        if not any(map(_DIGIT.search, compress(lines, ~marked))):
            marked &= [not re.match(r"#[0-9]", line) for line in lines]
        comments = [(int(index) + 1, lines[index]) for index in np.flatnonzero(marked)]
        kept &= ~marked
    return np.flatnonzero(kept) + 1, list(compress(lines, kept.tolist())), comments


def _find_delimiter(lines: list[str], options: ReadOptions) -> str:
    """The delimiter that leaves most of the digits in cells that are numbers or dates."""
    spread = lines[_SAMPLED :: max(1, len(lines) // _SAMPLED)]
    sample = [line[:2000] for line in lines[:_SAMPLED] + spread]
    shapes = [shape_of(line) for line in sample]
    fits = {
        name: {shape: _fit(shape, name) for shape in dict.fromkeys(shapes)} for name in _DELIMITERS
    }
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
    doubtful = [
        line
        for line, shape in zip(sample, shapes, strict=True)
        if fits["none"][shape] and fits[parted][shape]
    ]
    if not doubtful:
        return "none"
    heading = sample[whole.index(True) - 1] if whole.index(True) else None
    return _one_or_two(doubtful, len(doubtful) == sum(whole), heading, parted, options)


def _has_columns(sample: list[str], whole: list[bool], name: str) -> bool:
    """Whether some line starts with a number and goes on with another, and is not one number."""
    for line, is_whole in zip(sample, whole, strict=True):
        if not is_whole and kind_of(shape_of(line.strip())) == Kind.TEXT:
            kinds = [kind_of(shape_of(cell)) for cell in split_line(line, name)]
            if len(kinds) > 1 and all(kind >= Kind.NUMBER for kind in kinds):
                return True
    return False


def _fit(shape: str, name: str) -> float:
    """The share of a line's digits that are in numbers and dates, once it is split."""
    cells = split_line(shape, name)
    if "9" not in shape or (len(cells) < 2 and name != "none"):
        return 0.0
    typed = [cell for cell in cells if kind_of(cell) >= Kind.NUMBER]
    if name == "none" and not (typed and kind_of(typed[0]) == Kind.NUMBER):
        return 0.0
    share = sum(cell.count("9") for cell in typed) / shape.count("9")
    # A sentence with a number in it is not a row.
    return share * min(1.0, 2 * len(typed) / len(cells)) if name == "space" else share


def _one_or_two(
    lines: list[str], every_line: bool, heading: str | None, name: str, options: ReadOptions
) -> str:
    """Settle lines such as `12,5` or `1 234`, which are one number or two."""
    firsts = [split_line(line, name)[0] for line in lines]
    years = all(re.fullmatch(r"(1[6-9]|20)[0-9]{2}", first) for first in firsts)
    named = len(split_line(heading, name)) if heading else 0
    if name == "comma" and options.decimal_mark:
        fitting = NUMBERS[options.decimal_mark]
        if not all(fitting.fullmatch(shape_of(line.strip())) for line in lines):
            return name
        if named < 2 or options.decimal_mark == ",":
            return "none"
    if years and len(set(firsts)) == len(firsts) and named != 1:
        return name
    if name == "comma" and named == len(split_line(lines[0], name)) and every_line:
        return name
    if not years and (named == 1 or (not every_line and (name == "space" or not named))):
        return "none"
    raise Ambiguous(
        "ambiguous_delimiter",
        f"A line such as {quoted(lines[0].strip())} could be one number, or columns parted by a "
        f"{name}. Set `delimiter` to `none` for one number a line, or to `{name}`.",
        "delimiter",
        ["none", name],
    )


def _one_line_list(lines: list[str], name: str, limits: Limits) -> list[str]:
    """The values of a file that is one line of numbers, under a title at most."""
    mark = None if name == "space" else _DELIMITERS[name]
    if len(lines) > 2 or name == "none" or '"' in lines[-1]:
        return []
    cells = lines[-1].split(mark, limits.max_values + 1)
    if len(lines) == 2 and (
        _DIGIT.match(lines[0].strip()) or len(lines[0].split(mark)) * 2 > len(cells)
    ):
        return []
    kinds = {kind_of(shape_of(cell.strip())) for cell in cells[:100]}
    return [] if kinds & {Kind.TEXT, Kind.DATE} else cells


def _split(
    numbers: Ints, lines: list[str], name: str, options: ReadOptions, limits: Limits
) -> Grid:
    format, mark = _FORMATS.get(name, "csv"), _DELIMITERS[name]
    if name == "space":
        rows = spaced.split(numbers, lines, limits, ragged=EVERY_NUMBER in options.column)
        return grid_of(format, numbers, rows, limits)
    widths = np.fromiter(map(str.count, lines, repeat(mark)), np.int64, len(lines)) + 1
    width = int(widths.max())
    if any(map(str.__contains__, lines, repeat('"'))):
        check_size(1 + int(widths.sum()) // width, width, limits)
        return grid_of(format, *_split_quoted(numbers, lines, name), limits)
    check_size(len(lines), width, limits)
    for index in np.flatnonzero(widths < width).tolist():
        lines[index] += mark * (width - int(widths[index]))
    cells = mark.join(lines).split(mark)
    columns = [Column.of(cells[index::width]) for index in range(width)]
    return Grid(format, numbers, columns, widths=widths)


def _split_quoted(numbers: Ints, lines: list[str], name: str) -> tuple[Ints, list[Sequence[str]]]:
    ended = (line + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=_DELIMITERS[name], skipinitialspace=True)
    rows: list[Sequence[str]] = []
    starts = [0]
    try:
        for row in reader:
            rows.append(tuple(row))
            starts.append(reader.line_num)
    except csv.Error:
        raise _open_quote(numbers[starts[-1]]) from None
    # A line break in a quoted name is fine; whole rows inside one pair of quotes are not.
    for index in np.flatnonzero(np.diff(starts) > 1):
        inside = lines[starts[index] : starts[index + 1]]
        if sum(_fit(shape_of(line[:2000].replace('"', "")), name) > 0.5 for line in inside) > 1:
            raise _open_quote(numbers[starts[index]])
    return numbers[starts[:-1]], rows


def _open_quote(line: int) -> InputError:
    return InputError(
        "malformed_file",
        f"Line {line} opens a quotation mark that is not closed, or has a cell that is far too "
        "long. Close the mark or remove it.",
        "file",
    )
