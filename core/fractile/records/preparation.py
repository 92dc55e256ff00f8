"""The one place where a record is made ready for an analysis.

An analysis states its `Assumptions`. Each observation is then used, or refused, or left out with a
warning that says by which rule.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from fractile import checks
from fractile.errors import InputError, Note
from fractile.messages import counted, on_lines
from fractile.records.accumulations import without_totals
from fractile.records.entry import ENTRY_USERS, count_watched_from_new
from fractile.records.flags import without_failed
from fractile.records.flood_years import HISTORIC, UNRECORDED
from fractile.records.kinds import LIFETIMES, stated_kind
from fractile.records.options import Selection
from fractile.records.peak_codes import ordinary_peaks, unmixed_peaks, with_peak_codes
from fractile.records.record import Record
from fractile.records.years import is_crowded, known_dates

Options = TypeVar("Options")

Objection: TypeAlias = Callable[[Record], str | None]
"""Says why an analysis cannot use the bounds of a record that has some, or None if it can."""
Check: TypeAlias = Callable[[Record], Iterable[Note]]
"""Tests an assumption that can only be doubted, such as independence."""


@dataclass(frozen=True)
class Assumptions(Generic[Options]):
    """What an analysis needs of a record. The steps run in the order of these fields."""

    options: Options
    select: Callable[[Record, Options], Record]
    """Takes the values to use, such as one a year, and refuses a record of another kind."""
    bounds: Objection
    guards: Sequence[Callable[[Record], Record]] = ()
    """Each refuses the record, or returns the part of it that is fit to use."""
    checks: Sequence[Check] = ()
    """They take time, so they run with the computation and not while it is planned."""
    entry: Objection = lambda record: f"Only {ENTRY_USERS} allow for that."
    """Says why it cannot use units that came under watch late, or None if it can."""
    takes_totals: bool = False
    """Whether it goes on to take annual extremes, which alone can use a total of several days."""
    only_lists: bool = False
    """Whether it only lists the record, which may then be empty and keeps its flagged values."""

    def prepare(self, whole: Record) -> "Prepared[Options]":
        """Return the part of the record that the analysis uses, or raise its refusal."""
        if not self.only_lists:
            check_entry_is_usable(whole, self.entry)
        record = self.select(whole, self.options) if self.only_lists else self._sound_part(whole)
        record = usable_part(record, self.bounds)
        for guard in self.guards:
            record = guard(record)
        return Prepared(record, whole, self.options, self.checks)

    def _sound_part(self, whole: Record) -> Record:
        """Select from the record, without the values that their flags rule out."""
        selection = self.options if isinstance(self.options, Selection) else Selection()
        record = without_failed(whole, selection.exclude_flags)
        if not (record.size or record.thresholds):
            raise checks.empty("values")
        may_be_peaks = record.flags is not None and stated_kind(record) != LIFETIMES
        if may_be_peaks and (dates := known_dates(record)) and not is_crowded(dates):
            record = with_peak_codes(record, selection)
        record = self.select(record, self.options)
        if not self.takes_totals:
            record = without_totals(record)
        return unmixed_peaks(ordinary_peaks(record), selection)


@dataclass(frozen=True)
class Prepared(Generic[Options]):
    """A record that meets the assumptions of an analysis, with the options in force for it."""

    record: Record
    whole: Record
    """The record as it was given."""
    options: Options
    checks: Sequence[Check]
    repeats_length: bool = False
    """Whether an earlier record has the same length, so that what they share costs no time."""

    def cautions(self, sample: Record | None = None) -> tuple[Note, ...]:
        """Run the checks on the record, or on the `sample` that the analysis takes from it."""
        tested = self.record if sample is None else sample
        return tuple(note for check in self.checks for note in check(tested))

    def facts(self) -> dict[str, Any]:
        return facts_of(self.record)


def facts_by_series(records: Mapping[Any, Record]) -> dict[str, Any]:
    """Return the `facts_of` records that inform an answer, and have no rows of their own in it."""
    facts: dict[str, Any] = {}
    for name, record in records.items():
        for key, fact in facts_of(record).items():
            facts.setdefault(f"{key}s", {})[name] = fact
    return facts


def facts_of(record: Record) -> dict[str, Any]:
    """Count the values that are used, under the names that the API's `meta` has."""
    facts: dict[str, Any] = {"sample_size": record.size}
    if record.bounds:
        facts["censored_count"] = record.size - len(record)
    if record.has_many_a_year:
        facts["kind"] = stated_kind(record) or "sample"
    if record.has_late_entry:
        facts["late_count"] = record.size - count_watched_from_new(record)
    if record.thresholds and record.flags is not None:
        sources = Counter(record.all_flags.tolist())
        facts |= {"historic_count": sources[HISTORIC], "unrecorded_count": sources[UNRECORDED]}
    if (dates := record.all_dates) or record.left_out:
        years = dates.years() if dates else np.zeros(0, int)
        years = years[years > 0]
        first, last = (int(years.min()), int(years.max())) if len(years) else (None, None)
        facts["record"] = {"first_year": first, "last_year": last, "left_out": record.left_out}
    return facts


def usable_part(record: Record, objection: Objection) -> Record:
    """Return the record, or refuse it if the analysis objects to its bounds."""
    if record.bounds is None or (reason := objection(record)) is None:
        return record
    lines = record.bounds.lines if record.source else None
    where = "" if lines is None else f", on {on_lines(lines)}"
    censored = counted(record.size - len(record), "censored value")
    raise InputError("censored_values", f"The record has {censored}{where}. {reason}", "values")


def check_entry_is_usable(record: Record, objection: Objection) -> None:
    if record.has_late_entry and (reason := objection(record)):
        message = f"Some units came under watch late, as their `entry` says. {reason}"
        raise InputError("late_entry", message, "values")


def any_bounds(record: Record) -> None:
    """Accept every kind of bound."""


def exact_only(reason: str) -> Objection:
    """Accept no bound, for this reason."""
    return lambda record: reason
