"""One series of observations, as readers and requests make it and every statistic takes it."""

import re
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fractile.arrays import Flags, Floats, Ints
from fractile.errors import InputError, Note
from fractile.records.dates import Dates, Times
from fractile.results import Columns, Result

Texts = NDArray[np.object_]
Rows = Ints | Flags | slice

_CODE = re.compile(r"\w+|[^\w\s,;:|/]+")


@dataclass(frozen=True)
class FlagMeaning:
    """What a producer means by a flag, and the warning that values with it earn."""

    pattern: str
    """A regular expression for one whole code."""
    warning: str
    meaning: str
    advice: str


@dataclass(frozen=True)
class Threshold:
    """From year `start` to `end`, a flood from `lower` to `upper` would have been recorded."""

    start: int
    end: int
    lower: float
    upper: float


@dataclass(frozen=True, eq=False, repr=False)
class Bounds(Result):
    """Censored observations: `count` lie between `lower` and `upper`, which may be infinite."""

    lower: Floats
    upper: Floats
    count: Ints
    dates: Dates | None = None
    flags: Texts | None = None
    lines: Ints | None = None
    """Where each stands in its file, or else among the values that were given, from 1."""
    entry: Floats | None = None

    @property
    def kinds(self) -> Texts:
        """`left` for below a limit, `right` for above one, or `interval`."""
        places = np.isinf(self.lower) + 2 * np.isinf(self.upper)
        return np.asarray(np.array(["interval", "left", "right"], object).take(places))

    @property
    def side(self) -> str | None:
        """`left` or `right`, if all are censored on that side."""
        if np.isinf(self.lower).all():
            return "left"
        return "right" if np.isinf(self.upper).all() else None

    @property
    def limits(self) -> Floats:
        """The finite end of each, or the middle of an interval."""
        lower = np.where(np.isinf(self.lower), self.upper, self.lower)
        upper = np.where(np.isinf(self.upper), self.lower, self.upper)
        return np.where(lower == upper, lower, lower / 2 + upper / 2)

    def columns(self) -> Columns:
        return _labelled(self, {"lower": self.lower, "upper": self.upper, "count": self.count})

    def take(self, rows: Rows) -> "Bounds":
        numbers = self.lower[rows], self.upper[rows], self.count[rows]
        return Bounds(*numbers, **_labels(self, rows))

    def negated(self) -> "Bounds":
        return replace(self, lower=-self.upper, upper=-self.lower)


@dataclass(frozen=True, eq=False, repr=False)
class Record(Result):
    """One series of observations. `read` and `as_record` make it, and every statistic takes it.

    Attributes
    ----------
    values : array
        The exact values, in the order given. All are finite.
    times, years, flags : array or None
        For each value: its local time, its water year or calendar year (0 if unknown), and the
        producer's qualification codes.
    name, unit : str or None
    notes : tuple of Note
        What was left out, and what to know about the rest. Results repeat them.
    bounds : table or None
        Censored observations such as <0.5, as `lower`, `upper` and `count`.
    size : int
        The number of observations, exact or censored.
    historic_peaks : Record or None
        Floods from outside the systematic record. A fit uses them if it is given `thresholds`.
    entry : array or None
        For each value, the age at which its unit came under watch. `bounds` has the same.
    source : mapping
        How a file was read, as in the API's `meta`, with the lines left out under "skipped".
    """

    values: Floats
    _: KW_ONLY
    dates: Dates | None = None
    flags: Texts | None = None
    name: str | None = None
    unit: str | None = None
    notes: tuple[Note, ...] = ()
    bounds: Bounds | None = None
    historic_peaks: "Record | None" = None
    thresholds: tuple[Threshold, ...] = ()
    source: Mapping[str, Any] = field(default_factory=dict, compare=False)
    legend: tuple[FlagMeaning, ...] = ()
    missing: Dates | None = None
    """The times that were given with no value."""
    tail: str | None = None
    """Which extremes the values are, if they were taken from a dated record."""
    has_many_a_year: bool = False
    """Whether it has no return periods: it has many values a year, or is a sample."""
    entry: Floats | None = None
    kind: str | None = None
    """One of `kinds.KINDS`, where the file or the caller says so."""
    left_out: int = 0
    """How many values a selection has removed."""
    lines: Ints | None = None
    """Where each value stands, as in `Bounds`, if the record has bounds too."""
    counts: Ints | None = None
    """For a file with a column of counts: a row's count at its first value, and 0 at the rest."""
    question: InputError | None = field(default=None, compare=False)
    """What the user must settle before the values are used. It refuses this station alone."""

    @property
    def size(self) -> int:
        return len(self.values) + (int(self.bounds.count.sum()) if self.bounds else 0)

    @property
    def all_dates(self) -> Dates | None:
        """Those of the values, and then those of the bounds."""
        if self.dates and self.bounds and self.bounds.dates:
            return self.dates.followed_by(self.bounds.dates)
        return self.dates

    @property
    def all_flags(self) -> Texts:
        """Those of the values, and then those of the bounds, for a record that has flags."""
        parts = (self.flags, self.bounds.flags if self.bounds else None)
        return np.concatenate([each for each in parts if each is not None])

    @property
    def numbers(self) -> Floats:
        """The values, and then the limits of the bounds."""
        return np.append(self.values, self.bounds.limits) if self.bounds else self.values

    @property
    def all_counts(self) -> Ints:
        """How many observations each of those stands for."""
        ones = np.ones(len(self), np.int64)
        return np.append(ones, self.bounds.count) if self.bounds else ones

    @property
    def all_entry(self) -> Floats:
        """The ages of entry of the values, and then of the bounds; 0 where none is given."""
        parts = [(self.entry, len(self))]
        parts += [(self.bounds.entry, len(self.bounds.count))] if self.bounds else []
        return np.concatenate([np.zeros(size) if each is None else each for each, size in parts])

    @property
    def has_late_entry(self) -> bool:
        parts = (self.entry, self.bounds.entry if self.bounds else None)
        return any(each is not None and each.any() for each in parts)

    @property
    def times(self) -> Times | None:
        return self.dates.times if self.dates else None

    @property
    def years(self) -> Ints | None:
        return self.dates.years() if self.dates else None

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.values, dtype=dtype, copy=copy)

    def columns(self) -> Columns:
        return _labelled(self, {"value": self.values})

    def take(self, rows: Rows) -> "Record":
        counts = None if self.counts is None else self.counts[rows]
        return replace(self, values=self.values[rows], counts=counts, **_labels(self, rows))

    def noting(self, *notes: Note) -> "Record":
        return replace(self, notes=(*self.notes, *notes)) if notes else self

    def in_time_order(self) -> "Record":
        """Return the record sorted by time, or as it is if some value has no time."""
        if self.dates is None or not self.dates.known.all():
            return self
        times = self.dates.times
        return self if (times[1:] >= times[:-1]).all() else self.take(times.argsort(kind="stable"))

    def _title(self) -> str:
        name = "" if self.name is None else f" {self.name!r}"
        unit = f" in {self.unit}" if self.unit else ""
        censored = f", and {self.size - len(self):,} in `bounds`" if self.bounds else ""
        return f"Record{name}: {len(self):,} values{unit}{censored}"


def codes_in(flag: str) -> list[str]:
    """Return the separate codes of a flag such as `2,6` or `A:e`."""
    return _CODE.findall(flag)


def flagged(flags: Texts, matches: Callable[[str], object]) -> Flags:
    """Return which flags hold a code that `matches`."""
    is_match = {flag: any(map(matches, codes_in(flag))) for flag in set(flags.tolist())}
    if not any(is_match.values()):
        return np.zeros(len(flags), bool)
    return np.fromiter(map(is_match.__getitem__, flags.tolist()), bool, len(flags))


def _labels(observed: Record | Bounds, rows: Rows) -> dict[str, Any]:
    return {
        "dates": observed.dates and observed.dates.take(rows),
        "flags": None if observed.flags is None else observed.flags[rows],
        "lines": None if observed.lines is None else observed.lines[rows],
        "entry": None if observed.entry is None else observed.entry[rows],
    }


def _labelled(observed: Record | Bounds, numbers: Columns) -> Columns:
    when: Columns = {}
    if dates := observed.dates:
        years = dates.years()
        when["time"] = dates.times if dates.has_clock else dates.times.astype("M8[D]")
        when["year"] = years if years.all() else [year or None for year in years.tolist()]
    numbers = numbers | ({} if observed.entry is None else {"entry": observed.entry})
    return when | numbers | ({} if observed.flags is None else {"flags": observed.flags})
