"""A record of readings through time, such as daily flows, and the time that each stands for."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from fractile.errors import InputError
from fractile.records.dates import DAY, Precision
from fractile.records.instants import check_one_value_each
from fractile.records.options import Sampling, Selection
from fractile.records.preparation import Assumptions, Check, exact_only
from fractile.records.record import Record
from fractile.records.selection import dated_part, selected_readings
from fractile.records.steps import Readings, readings_of

YEAR = 365.25 * DAY
# With fewer readings that follow each other, a record is a list of events or of samples.
_MIN_NEIGHBOURS = 0.5

Options = TypeVar("Options", bound=Selection)


def needs_dates(purpose: str, field: str = "times") -> InputError:
    message = (
        f"{purpose} needs the date of each value. Send `times`, or a file with a column of dates "
        "(`time_column` names it)."
    )
    return InputError("missing_times", message, field)


def check_dated(record: Record, purpose: str) -> None:
    """Refuse a record with no dates. A named one fails alone."""
    if record.dates is None:
        raise needs_dates(purpose, "times" if record.name is None else "values")


def dated_readings(
    options: Options, purpose: str, checks: Sequence[Check] = ()
) -> Assumptions[Options]:
    """Assume exact values, each with its date. Refusals begin with `purpose`."""

    def select(whole: Record, options: Options) -> Record:
        check_dated(whole, purpose)
        return selected_readings(
            whole,
            options
            if isinstance(options, Sampling)
            else Sampling(**{k: getattr(options, k) for k in vars(Selection())}),
        )

    bounds = exact_only(f"{purpose} takes exact values.")
    return Assumptions(options, select, bounds, [partial(_dated_part, purpose)], checks)


def _dated_part(purpose: str, record: Record) -> Record:
    """Return the values that have a date, in time order."""
    record, dates = dated_part(record, Precision.DAY, needs_dates(purpose, "values"))
    if np.abs(record.values).max() > 1e100:
        message = f"Values over 1e100 in size are beyond the reach of {purpose.lower()}."
        raise InputError("extreme_values", message, "values")
    check_one_value_each(dates)
    return record


def readings_in(record: Record) -> Readings:
    """Return one reading for each time, from a record that `dated_readings` has prepared."""
    dates = record.dates
    assert dates is not None
    readings = readings_of(dates, record.values)
    return replace(readings, time=readings.time.astype("M8[s]"))


def is_continuous(readings: Readings) -> bool:
    """Whether most readings are followed at once by another."""
    follows = readings.start[1:] == readings.end[:-1]
    return bool(np.count_nonzero(follows) > _MIN_NEIGHBOURS * len(follows))
