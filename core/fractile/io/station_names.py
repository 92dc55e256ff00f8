"""The names that the header of a file gives its stations, beside their numbers."""

import re
from collections.abc import Iterable
from typing import Any

_LONGEST_NAME, _LONGEST_LINE = 120, 300
# A line of a USGS file's list of sites, or a WATSTORE name card.
_NUMBERED = re.compile(r"(?:USGS |N)(\d{8,15}(?:\.\d\d)?) (.+)")
_LABELLED = re.compile(
    r"(?:(?:station|site|gauge|gage|messstellen|pegel)[ _-]?name|station|pegel) ?[:=][ ;,\"]*(.+)",
    re.IGNORECASE,
)


def name_facts(header: Iterable[str], stations: list[str]) -> dict[str, Any]:
    """Return `station_name`, or for several stations `station_names`, if the header has any."""
    numbers, names, labelled = set(stations), {}, set()
    for line in header:
        text = " ".join(line[:_LONGEST_LINE].split()).strip('#;," ')
        if (match := _NUMBERED.fullmatch(text)) and match[1] in numbers:
            names[match[1]] = match[2][:_LONGEST_NAME]
        elif match := _LABELLED.fullmatch(text):
            labelled.add(match[1][:_LONGEST_NAME])
    if len(stations) > 1:
        return {"station_names": names} if names else {}
    known = set(names.values()) or labelled - numbers
    return {"station_name": known.pop()} if len(known) == 1 else {}
