"""The duration that names a series of annual maxima, as people write it."""

import re
from typing import NamedTuple

from fractile.records.dates import DAY, HOUR

MAX_DURATIONS = 30
_NAME = re.compile(
    r"(?:(?P<station>.*?)[ =])??(?:[a-z]{1,4}_?)??(?P<number>\d{1,5}(?:[.,]\d{1,3})?)[ _-]?"
    r"(?:(?P<min>min(?:ute[ns]?|s)?)|(?P<h>h|hrs?|hours?|std)|(?P<d>d|days?))\.?"
    r"(?:[ _]*[(\[][^()\[\]]*[)\]]|[ _]+(?:mm|in|inch(?:es)?))?",
    re.IGNORECASE,
)
_SECONDS = {"min": 60, "h": HOUR, "d": DAY}


class NamedDuration(NamedTuple):
    station: str | None
    text: str
    """As `durations` spells it."""
    seconds: float


def named_duration(name: str) -> NamedDuration | None:
    """Return the duration at the end of a name, with the station before it.

    >>> named_duration("Elk Creek 24 Hours (mm)")
    NamedDuration(station='Elk Creek', text='24h', seconds=86400.0)
    >>> named_duration("P15min").text, named_duration("depth")
    ('15min', None)
    """
    if len(name) > 300 or not (parts := _NAME.fullmatch(name.strip())):
        return None
    unit = next(each for each in _SECONDS if parts[each])
    if not (number := float(parts["number"].replace(",", "."))):
        return None
    station = re.sub(r"(?:^| )duration$", "", parts["station"] or "", flags=re.IGNORECASE)
    return NamedDuration(station or None, f"{number:g}{unit}", number * _SECONDS[unit])
