"""What a cell is, told from its shape: its text with every digit written as 9.

A column of a million cells has a handful of shapes, so the patterns here run a handful of times.
"""

import re
from functools import lru_cache

from fractile.io.vocabulary import MISSING_MARKS, month_number

NINES = bytes.maketrans(b"012345678", b"9" * 9)
_LONGEST = 80
# Identifiers have a shape each, and are told quickly.
_HEXADECIMAL = re.compile("[a-f]9+[a-f]+9")


class Kind:
    """Plain numbers, since numpy widens a whole array to compare it with an enum."""

    BLANK = 0
    MISSING = 1
    TEXT = 2
    NUMBER = 3
    QUALIFIED = 4
    """A number with something more: `<0.5`, `1250*`, `12 cfs`."""
    DATE = 5
    CLOCK = 6
    COUNT = 7


GROUPING = " '’\u00a0\u202f\u2009"


def _number(decimal: str, other: str) -> str:
    grouped = rf"9{{1,3}}(?:[{other}]999)+|9{{1,3}}(?:[{GROUPING}]999)+|99?(?:[{other}]99)+[,]999"
    fraction = r"\.9*" if decimal == "." else ",9+"
    return rf"[+-]?(?:(?:{grouped}|9+)(?:{fraction})?|[{decimal}]9+)(?:[eE][+-]?9+)?"


NUMBERS = {".": re.compile(_number(".", ",")), ",": re.compile(_number(",", "."))}
QUALIFIED = re.compile(
    r"(?P<before>(?:(?i:n\.?d\.?|bdl) ?<|[<>≤≥~≈$€£]=?|ca?\.|approx\.?|about|est\.?|[eE](?= ))\s*)?"
    rf"(?P<number>[+-]?[.,]?9(?:[9.,{GROUPING}]*9)?)"
    r"(?P<after>\s*(?:[*†#?%€$£+eE]+|cfs|cms|mm|cm|m|ft|h|m[9³]/s)"
    r"|\s*(?i:est\.?|\((?:e|est\.?|estimated?)\))|\s+[^\W\d_]\S*)?"
)

_CLOCK = (
    r"(?P<hour>99?):(?P<minute>99)(?::(?P<second>99)(?:[.,]9+)?)?\s*(?P<half>[ap]\.?m\.?)?"
    r"\s*(?P<zone>z|utc|gmt|[a-z]{1,3}t|mez)?\s*"
    r"(?:(?P<sign>[+-])(?P<offset_hour>99)(?::?(?P<offset_minute>99))?)?"
)
CLOCK = re.compile(_CLOCK, re.IGNORECASE)
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_YEAR = r"(?P<year>9999|99)"
_DATES = [
    re.compile(
        rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{date}(?:(?:T|,?\s+|_){_CLOCK})?",
        re.IGNORECASE,
    )
    for date in (
        r"(?P<year>9999)(?P<mark>[-/.])(?P<month>99?)(?P=mark)(?P<day>99?)",
        r"(?P<first>99?)(?P<mark>[-/.]) ?(?P<middle>99?)(?P=mark) ?" + _YEAR,
        r"(?P<year>9999)[-/](?P<month>99?)",
        r"(?P<month>99?)[-/](?P<year>9999)",
        r"9999[-/–](?P<year>9999)",
        r"wy ?(?P<year>9999)",
        rf"(?P<day>99?)(?:st|nd|rd|th|er|\.)?(?: de | of |[-/ ])?{_NAME}(?: de |, |[-/ ])?{_YEAR}",
        rf"{_NAME}[-/ ](?P<day>99?)(?:st|nd|rd|th)?(?:, ?|[-/ ]){_YEAR}",
        rf"(?P<year>9999)[-/ ]{_NAME}(?:[-/ ](?P<day>99?))?",
        rf"{_NAME}[-/ ]{_YEAR}",
        r"(?P<year>9999)[年년] ?(?:(?P<month>99?)[月월] ?(?:(?P<day>99?)[日일])?)?",
        r"(?P<year>9999)(?P<month>99)(?P<day>99)(?=[T ])",
    )
]
# A time of day without its colons, as in 20151231/1200, 20151231T120000Z and 2015-12-31 12.
_DATES += [
    re.compile(
        r"(?P<year>9999)(?P<mark>-?)(?P<month>99)(?P=mark)(?P<day>99)(?:[T/_:-]|(?<=-99) )"
        r"(?P<hour>99)(?:h?(?P<minute>99)(?P<second>99)?)?h?(?P<zone>z)?"
        r"(?:(?P<sign>[+-])(?P<offset_hour>99):?(?P<offset_minute>99)?)?",
        re.IGNORECASE,
    ),
    re.compile(r"(?P<year>9999)(?P<month>99)(?P<day>99) ?(?P<hour>99):?(?P<minute>99)"),
    # HEC-DSS writes 14Mar2003 0100.
    re.compile(rf"(?P<day>99?)[- ]?{_NAME}[- ]?(?P<year>9999),? +(?P<hour>99)(?P<minute>99)"),
    re.compile(
        r"(?P<first>99?)(?P<mark>[-/.])(?P<middle>99?)(?P=mark)(?P<year>9999)"
        r" (?P<hour>99)(?P<minute>99)"
    ),
    re.compile(r"(?P<year>9999)[mM](?P<month>99)"),
]


def shape_of(text: str) -> str:
    return text.encode(errors="replace").translate(NINES).decode()


def match_date(shape: str) -> re.Match[str] | None:
    """Return the parts of a date, as named groups whose spans hold for every cell of this shape."""
    for pattern in _DATES:
        if match := pattern.fullmatch(shape):
            name = match.groupdict().get("name")
            if name is None or month_number(name):
                return match
    return None


def kind_of(shape: str) -> int:
    return Kind.TEXT if len(shape) > _LONGEST else _kind_of(shape)


@lru_cache(maxsize=4096)
def _kind_of(shape: str) -> int:
    if not shape:
        return Kind.BLANK
    if "9" not in shape or shape.startswith("#"):
        missing = shape.casefold() in MISSING_MARKS or not shape.strip("-–—.*?_/: ")
        return Kind.MISSING if missing else Kind.TEXT
    if _HEXADECIMAL.search(shape):
        return Kind.TEXT
    if NUMBERS["."].fullmatch(shape) or NUMBERS[","].fullmatch(shape):
        return Kind.NUMBER
    if match_date(shape):
        return Kind.DATE
    if CLOCK.fullmatch(shape):
        return Kind.CLOCK
    match = QUALIFIED.fullmatch(shape)
    return Kind.QUALIFIED if match and (match["before"] or match["after"]) else Kind.TEXT
