"""What the header and the lines around a table define: codes, marks and columns."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from fractile.io import vocabulary as words

OF_ANY, OF_FLAGS = -1, -2
"""The scope of a line that names no column, and of one that is about flags or codes."""

_LONGEST = 500
_MAX_ENTRIES = 200
_KEY = re.compile(
    r"[\W_]*(?:\d+- ?\d+ +)?([^=:(\[]{1,60}?) *(?:[(\[][^()\[\]]*[)\]] *)?(?:[=:]|  |\t| - |$)"
)
_OF_CODES = re.compile(r"flag|qual|status|code|symbol|remark|\bq[ac]\b|kenn", re.IGNORECASE)
_ENTRY = re.compile(
    r"""(?<![^\s,;:(\[#])['"]?(?P<code>[-+]?\d+(?:[.,]\d+)?|[^\W\d][\w/.]{0,15}|[*+<>?]{1,3})['"]?"""
    r"(?P<sign>\s*(?:=>(?!\d)|->|=|:(?!\d\d))|\s+(?:[-–]|for|means|indicates|denotes|marks"
    r"|voor|für|pour|para|bedeutet)\s)\s*"
)
_ABSENT = (
    r"(?:missing|no[ _]?data|fill[ _]?value|rinval|invalid|null value|fehlwert|fehlkennung|lücke"
    r"|manquant|lacune|faltante|sin datos?|sem dados?|mancant|ontbrekend)"
)
# Only a negative number or a run of one digit: "missing values: 3" is a count.
_MARK = r"-\d+(?:[.,]\d+)?|(?:9{3,}|8{4,}|7{4,})(?:[.,]\d+)?|99[.,][09]+"
DECLARED_MARK = re.compile(
    rf"{_ABSENT}(?:[^\d-]| - ){{0,40}}({_MARK})\b"
    rf"|(?<![\w.,-])({_MARK})\W{{0,4}}(?:[a-z]+ ){{0,3}}{_ABSENT}"
    r"|(?:no_?data(?:[ _]?value)?|fill[ _]?value|missing[ _](?:value|data)[ _](?:code|mark\w*))"
    r" *[=:] *(\d+(?:[.,]\d+)?)\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Entry:
    """One definition, such as `-1 = missing`."""

    code: str
    text: str
    scope: int
    """The place of the column that it is about, or `OF_ANY` or `OF_FLAGS`."""
    is_plain: bool
    """Whether it can hardly be anything but a definition, as "Gauge 999 - Elk Creek" could."""


class Legend:
    def __init__(self, lines: Iterable[str], names: list[str], is_filled: list[bool]) -> None:
        """`lines` are those around the table. The name of a filled column is about that column."""
        self._places = {
            words.plain(name): place for place, name in enumerate(names) if is_filled[place]
        }
        self._lines: defaultdict[int, list[str]] = defaultdict(list)
        self._entries: defaultdict[int, dict[str, Entry]] = defaultdict(dict)
        self._marks: defaultdict[int, set[str]] = defaultdict(set)
        for scope, line in self._scoped(line[:_LONGEST] for line in lines):
            self._lines[scope].append(line)
            self._add(scope, line)
        for place, name in enumerate(names):
            self._add(place if is_filled[place] else OF_ANY, name)

    def _add(self, scope: int, line: str) -> None:
        if len(self._entries[scope]) + len(self._marks[scope]) < _MAX_ENTRIES:
            self._entries[scope] |= {each.code: each for each in _entries_in(line, scope)}
            self._marks[scope] |= set(map("".join, DECLARED_MARK.findall(line)))

    def _scoped(self, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
        """Yield each line with its scope. A heading passes its scope to the lines under it."""
        heading = OF_ANY
        for line in lines:
            key = _KEY.match(line)
            name, rest = (words.plain(key[1]), line[key.end() :]) if key else ("", line)
            scope = self._place_in(name) if rest or line.rstrip().endswith(":") else OF_ANY
            if scope == OF_ANY and _OF_CODES.search(name) and not DECLARED_MARK.search(line):
                scope = OF_FLAGS
            if not rest.strip() or (scope != OF_ANY and not _ENTRY.search(rest)):
                heading = scope if scope == OF_FLAGS or line.rstrip().endswith(":") else OF_ANY
            yield heading if scope == OF_ANY and _ENTRY.match(line.lstrip("# \t")) else scope, line

    def _place_in(self, key: str) -> int:
        """Return the column that a line's key names, as "RR" and "Codes of column RR" do."""
        if key and key in self._places:
            return self._places[key]
        named = {self._places[e] for e in key.split() if len(e) > 1 and e in self._places}
        is_mark = re.search(_ABSENT, key)
        return named.pop() if len(named) == 1 and not is_mark else OF_ANY

    def lines_about(self, *scopes: int) -> list[str]:
        return [line for scope in scopes for line in self._lines[scope]]

    def entries(self, *scopes: int) -> dict[str, Entry]:
        """Return the definitions by their code. Those of an earlier scope come before others."""
        return {code: e for scope in scopes[::-1] for code, e in self._entries[scope].items()}

    def marks(self, place: int) -> set[str]:
        """Return the marks that lines such as `missing = -999` declare for a column."""
        return self._marks[place] | self._marks[OF_ANY]


def _entries_in(line: str, scope: int) -> Iterator[Entry]:
    matches = list(_ENTRY.finditer(line))
    for match, following in zip(matches, [*matches[1:], None], strict=False):
        text = line[match.end() : following.start() if following else None]
        text = text.partition(";")[0].strip(" ,'\"")
        text = text if "(" in text else text.removesuffix(")").rstrip("'\"")
        begins = not re.search(r"\w\s*$", line[: match.start()])
        if re.search(r"[^\W\d]|[<>≤≥]", text):
            yield Entry(match["code"], text, scope, begins and match["sign"].strip() not in "-–")
