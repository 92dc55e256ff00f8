"""Extremes that rest on one reading far from both of its neighbours, as a slipped digit is."""

from collections.abc import Iterator

import numpy as np

from fractile.arrays import Flags, Floats, Ints
from fractile.errors import Note
from fractile.messages import some
from fractile.records.record import Record

_MIN_READINGS = 100
# A spike falls back so many times as fast as the record does in all but 1% of its steps.
_TIMES_FASTEST = 3
# Rain has no memory, so there it must be so many times the extreme of every other year.
_TIMES_NEXT_YEAR, _MIN_YEARS = 4, 10


def spike_notes(record: Record, rows: Ints, sign: int) -> Iterator[Note]:
    """Warn of spikes among the `rows` of a record in time order. `sign` is −1 for minima."""
    values, dates = record.values, record.dates
    rows = rows[(rows > 0) & (rows < len(values) - 1)]
    if len(values) < _MIN_READINGS or not len(rows) or np.abs(values).max() > 1e100:
        return
    assert dates is not None
    is_spike = _leaves_no_trace(values, rows, sign)
    if sign > 0 and len(rows) >= _MIN_YEARS and (second := np.sort(values[rows])[-2]) > 0:
        neighbours = np.maximum(values[rows - 1], values[rows + 1])
        is_spike |= values[rows] > _TIMES_NEXT_YEAR * np.maximum(second, neighbours)
    if len(spikes := rows[is_spike]):
        readings = [
            f"{values[row]:g} on {time}, between {values[row - 1]:g} and {values[row + 1]:g}"
            for row, time in zip(spikes, dates.take(spikes).iso(), strict=True)
        ]
        yield Note(
            "lone_spike",
            f"An extreme rests on one reading far from its neighbours: {some(readings, 3)}. It is "
            "used. If it is wrong, correct it or send it as a missing value.",
        )


def _leaves_no_trace(values: Floats, rows: Ints, sign: int) -> Flags:
    """Return which readings the record jumps to and straight back from, faster than ever else.

    A flood may rise in one step too, but it recedes over several.
    """
    if (middle := float(np.median(values))) > 0 and values.min() >= 0:
        values = np.log(values + middle / 20)
    elif values.min() == middle:
        return np.zeros(len(rows), bool)
    before, after = values[rows - 1], values[rows + 1]
    height = np.minimum(sign * (values[rows] - before), sign * (values[rows] - after))
    is_lone = np.abs(after - before) < height / 4
    if not is_lone.any():
        return is_lone
    falls = -np.diff(values)
    if np.mean(falls != 0) < 0.01:
        # A record that all but stands still does not show how fast it can change.
        return np.zeros(len(rows), bool)
    fastest = max(np.quantile(falls, 0.99), np.abs(falls[falls != 0]).min())
    return np.asarray(is_lone & (height > _TIMES_FASTEST * fastest))
