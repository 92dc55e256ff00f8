"""The times along a cube's dimension, which all its cells share."""

from dataclasses import replace
from typing import Any

import numpy as np

from fractile.errors import InputError
from fractile.records.calendars import MODEL_CALENDARS
from fractile.records.dates import DAY, HOUR, Dates
from fractile.records.indexes import index_dates
from fractile.records.times import dates_of
from fractile.records.years import is_crowded


def axis_dates(index: Any, takes_extremes: bool) -> Dates | None:
    """Return the dates of a pandas or cftime index, or None if it holds other labels."""
    if index is None or (name := getattr(index, "calendar", None)) is None:
        return None if index is None else index_dates(index)
    if name == "julian":
        message = 'The Julian calendar is not supported; use `convert_calendar("standard")`.'
        raise InputError("invalid_time", message, "dim")
    months = (12 * (np.asarray(index.year, np.int64) - 1970) + index.month - 1).view("M8[M]")
    days = np.asarray(index.day, np.int64) - 1
    seconds = days * DAY + np.asarray(index.hour, np.int64) * HOUR + index.minute * 60
    if (calendar := MODEL_CALENDARS.get(name)) is None:
        return dates_of(months + seconds.astype("m8[s]"))
    # Where only years, months and order matter, a February of 30 days is squeezed into a real one.
    real = ((months + 1).astype("M8[D]") - months.astype("M8[D]")).astype(np.int64)
    share = np.minimum(real / np.asarray(index.days_in_month), 1)
    squeezed = dates_of(months + (seconds * share).astype("m8[s]"))
    if not (takes_extremes and is_crowded(squeezed)):
        return squeezed
    elapsed = dates_of(calendar.first_days(months) + seconds.astype("m8[s]"))
    return replace(elapsed, calendar=calendar)
