"""Whether a record has one value a year, and which year each of its values belongs to."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from fractile.arrays import Floats, Ints
from fractile.errors import Note
from fractile.records.dates import Dates, Precision, day_of, month_of, year_of
from fractile.records.record import Record

LONGEST_UNDATED = 1_000

# A few doubled years are slips in an annual record; more make it another kind of record.
_MAX_SURPLUS = 0.1
# The longer an undated record is, the less persistence it takes to show that it is not annual.
_LENGTHS, _CORRELATIONS = (60, 120, 300), (0.9, 0.8, 0.25)
_MIN_MONTHS, _SEASONAL = 48, 1e-5
_DRY_SHARE = 0.3
_SORTED = 0.98


def known_dates(record: Record) -> Dates | None:
    """Return the times of those observations that have one, or None if none has."""
    dates = record.all_dates
    if dates is None or not (known := dates.known).any():
        return None
    return dates if known.all() else dates.take(known)


def is_crowded(dates: Dates) -> bool:
    """Whether there are far more values than one a water year could give.

    That puts at most two in a calendar year, and in all one more than the years spanned.
    """
    years = dates.years(1)
    counts = np.bincount(years - years.min())
    surplus = max(len(years) - len(counts) - 1, np.maximum(counts - 2, 0).sum())
    return bool(surplus > _MAX_SURPLUS * len(years))


def repeated(years: Ints) -> Ints:
    """Return the years that occur more than once."""
    distinct, counts = np.unique(years, return_counts=True)
    return distinct[counts > 1]


def likeliest_month(dates: Dates) -> int:
    """Return the month in which a year begins that has the fewest years with several values.

    Between calendar and water years that both have none, it is those that leave fewer empty.
    """

    def faults(month: int) -> tuple[int, int]:
        years = year_of(dates.times, month)
        return len(repeated(years)), int(np.ptp(years))

    if (dates.precision == Precision.YEAR).all():
        return 1
    usual = min((1, 10), key=faults)
    if not faults(usual)[0]:
        return usual
    return min((usual, *range(2, 13)), key=lambda month: faults(month)[0])


def likeliest_years(dates: Dates) -> Ints:
    """Return the year of each value: the stated one if none repeats, or else the likeliest."""
    if dates.stated_years is not None and not len(repeated(dates.stated_years)):
        return dates.stated_years
    return year_of(dates.times, likeliest_month(dates))


def with_likeliest_years(record: Record) -> Record:
    """State the water years of a record whose peaks fit those better than calendar years."""
    dates = known_dates(record)
    if dates is None or dates.stated_years is not None or (month := likeliest_month(dates)) == 1:
        return record
    message = (
        f"The peaks are one in each year from month {month}, so those are the years of "
        "`thresholds`. Each is named after the year in which it ends."
    )
    return with_years_from(record, month).noting(Note("years_assumed", message))


def with_years_from(record: Record, month: int) -> Record:
    """State for each time of the record its year that begins in this month."""
    return _redated(record, lambda dates: replace(dates, stated_years=dates.years(month)))


def with_labels_as_years(record: Record) -> Record:
    """Take times that are all 31 December, as pandas labels a year, for those years."""
    dates = known_dates(record)
    if dates is None or dates.stated_years is not None or not _ends_a_year(dates):
        return record

    def as_years(dates: Dates) -> Dates:
        precision = np.minimum(dates.precision, Precision.YEAR)
        return Dates(dates.times.astype("M8[Y]").astype("M8[s]"), precision)

    return _redated(record, as_years)


def sign_of_shorter_steps(values: Floats) -> str | None:
    """Say what shows that these undated values are of days or months, if anything does."""
    if (n := len(values)) > LONGEST_UNDATED:
        return "no gauge has run for so many years"
    if n < _MIN_MONTHS:
        return None
    if n > _LENGTHS[-1] and np.mean(values == 0) > _DRY_SHARE:
        return "very many are 0, as in daily rain"
    ordered, order = np.sort(values), np.arange(n) - (n - 1) / 2
    ranks = (ordered.searchsorted(values) + ordered.searchsorted(values, "right") - n) / 2
    # Annual values may have a trend, or have been sorted.
    rest = ranks - order * (ranks @ order) / (order @ order)
    is_monotonic = (np.diff(ranks) >= 0).all() or (np.diff(ranks) <= 0).all()
    if is_monotonic or (squares := rest @ rest) <= (1 - _SORTED**2) * (ranks @ ranks):
        return None
    correlation = rest[1:] @ rest[:-1] / squares
    if n >= _LENGTHS[0] and correlation > np.interp(n, _LENGTHS, _CORRELATIONS):
        return f"neighbours are closely related (lag-1 rank correlation {correlation:.2f})"
    months = np.arange(n) % 12
    share = (np.bincount(months, rest) ** 2 / np.bincount(months)).sum() / squares
    # With no seasons, the months' share of the variance has this beta distribution.
    if special.betainc((n - 13) / 2, 11 / 2, max(1 - share, 0.0)) < _SEASONAL:
        return "they repeat in a cycle of 12, as months do"
    return None


def _ends_a_year(dates: Dates) -> bool:
    days = day_of(dates.times[dates.precision > Precision.YEAR])
    return len(days) > 1 and bool(((month_of(days) == 12) & (month_of(days + 1) == 1)).all())


def _redated(record: Record, change: Callable[[Dates], Dates]) -> Record:
    bounds, historic = record.bounds, record.historic_peaks
    return replace(
        record,
        dates=record.dates and change(record.dates),
        missing=record.missing and change(record.missing),
        bounds=bounds and replace(bounds, dates=bounds.dates and change(bounds.dates)),
        historic_peaks=None if historic is None else _redated(historic, change),
    )
