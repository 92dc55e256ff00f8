"""From the times that callers give to `Dates`. Each is taken as the local time written."""

import re
from typing import Any

import numpy as np

from fractile.arrays import Floats
from fractile.errors import InputError
from fractile.records.dates import DAY, HOUR, Dates, Precision, Times

ADVICE = "Send a time such as 2001, 2001-03, 2001-03-25 or 2001-03-25T14:30"

_HAS_TAIL = re.compile(r":[0-9]{2}[-+Z.]")
_TAIL = re.compile(r"^(.{0,16}(?::[0-9]{2})?)(?:\.[0-9]+)?(.*)$", re.MULTILINE)
_OFFSET = re.compile(r"([+-])([0-9]{2}):?([0-9]{2})?(?::[0-9]{2})?")
_FIRST, _END = np.datetime64("0000", "s"), np.datetime64("10000", "s")


def dates_of(times: Any, field: str = "times") -> Dates:
    """Read years, ISO 8601 text, dates and datetimes, or their numpy and pandas arrays."""
    array = getattr(times, "array", times)
    if getattr(getattr(array, "dtype", None), "tz", None) is not None:
        local, utc = np.asarray(array.tz_localize(None)), np.asarray(array.tz_convert(None))
        return _from_numpy(local, (local - utc) / np.timedelta64(1, "s"))
    if hasattr(array, "to_timestamp"):
        return _from_periods(array, field)
    if not isinstance(array, list | tuple):
        array = np.asarray(array)
        if array.ndim != 1:
            raise InputError("length_mismatch", "Give one time for each value.", field)
        if array.dtype.kind == "M":
            return _from_numpy(array)
        array = array.tolist()
    return _from_text(array if set(map(type, array)) == {str} else list(map(_text, array)), field)


def _from_numpy(times: Times, offsets: Floats | None = None) -> Dates:
    seconds, known = times.astype("M8[s]"), ~np.isnat(times)
    coarse = {"Y": Precision.YEAR, "M": Precision.MONTH}.get(np.datetime_data(times.dtype)[0])
    timed = (seconds[known].view(np.int64) % DAY).any()
    precision = coarse or (Precision.CLOCK if timed else Precision.DAY)
    return Dates(seconds, known.astype(np.int8) * precision, offsets if timed else None)


def _from_periods(periods: Any, field: str) -> Dates:
    if periods.freqstr.startswith(("Y", "A")):
        return dates_of([year if year > 0 else None for year in periods.year.tolist()], field)
    times = np.asarray(periods.to_timestamp())
    return _from_numpy(times.astype("M8[M]") if periods.freqstr == "M" else times)


def _text(time: Any) -> str:
    if time is None or str(time) in ("nan", "<NA>"):
        return "NaT"
    if isinstance(time, float) and time.is_integer():
        time = int(time)
    return str(time).zfill(4) if isinstance(time, int | np.integer) else str(time)


def _from_text(texts: Any, field: str) -> Dates:
    lengths = np.fromiter(map(len, texts), np.int64, len(texts))
    precision = np.searchsorted([len("2001"), len("2001-03"), len("2001-03-25")], lengths) + 1
    offsets = None
    if (precision == Precision.CLOCK).any() and _HAS_TAIL.search(joined := "\n".join(texts)):
        if len(parts := _TAIL.findall(joined)) != len(texts):
            raise InputError("invalid_time", f"A time holds a line break. {ADVICE}.", field)
        texts, tails = zip(*parts, strict=True)
        if any(tails):
            seconds = {tail: _offset(tail, field) for tail in set(tails)}
            offsets = np.array([seconds[tail] for tail in tails])
    times = _in_calendar(texts)
    if times is None:
        index = next(index for index, text in enumerate(texts) if _in_calendar([text]) is None)
        message = f"{texts[index][:40]} is not in the calendar. {ADVICE}."
        raise InputError("invalid_time", message, f"{field}/{index}")
    return Dates(times, np.where(np.isnat(times), 0, precision).astype(np.int8), offsets)


def _in_calendar(texts: Any) -> Times | None:
    try:
        times = np.array(texts, dtype="datetime64[s]")
    except (ValueError, OverflowError):
        return None
    # numpy takes 20010325 for a year.
    return None if ((times < _FIRST) | (times >= _END)).any() else times


def _offset(tail: str, field: str) -> float:
    if tail in ("", "Z"):
        return 0.0 if tail else np.nan
    if not (match := _OFFSET.fullmatch(tail)):
        raise InputError("invalid_time", f"{tail[:40]!r} is no offset from UTC. {ADVICE}.", field)
    return (int(match[2]) * HOUR + int(match[3] or 0) * 60) * (-1.0 if match[1] == "-" else 1.0)
