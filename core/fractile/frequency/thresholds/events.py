"""A record's independent events: their threshold, their separation and their rate."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fractile import checks
from fractile.arrays import Flags, Floats, Ints
from fractile.errors import InputError, Note, listed, rounded
from fractile.frequency.thresholds import origin
from fractile.frequency.thresholds.observed import Observed
from fractile.frequency.thresholds.options import ThresholdOptions
from fractile.frequency.thresholds.separation import longer_separation
from fractile.records.continuous import YEAR
from fractile.records.dates import DAY
from fractile.records.preparation import Prepared
from fractile.records.sign import is_never_negative

MIN_EVENTS = 10
MAX_EVENTS = 50_000

# In mean excesses: an error in a chosen threshold that no level would show.
_NEGLIGIBLE_ERROR = 0.02
# The share of `events_per_year` that the events must reach.
_SHORTFALL = 0.9
# Events that take up more than this share of the time are seasons, and no longer extremes.
_MAX_BUSY = 0.1


@dataclass(frozen=True)
class Events:
    """A record's events, which have passed every check short of the fit."""

    prepared: Prepared[ThresholdOptions]
    observed: Observed
    cut: float
    """The threshold as it was sent or chosen, negated for the lower tail as the values are."""

    @classmethod
    def of(cls, prepared: Prepared[ThresholdOptions]) -> "Events":
        options, observed = prepared.options, Observed.of(prepared)
        separation = options.separation_seconds
        if separation is None:
            separation = max(DAY, round(observed.step or 0))
        events = cls._apart(prepared, observed, separation)
        if events._lacks_events:
            message = (
                f"No threshold gives over about {events.rate:.3g} events a year. "
                "Lower `events_per_year`, or set a shorter `separation`."
            )
            raise InputError("too_few_events", message, "values")
        while options.separation is None and (further_apart := events._further_apart()):
            events = further_apart
        events._check()
        return events

    @classmethod
    def _apart(
        cls, prepared: Prepared[ThresholdOptions], observed: Observed, separation: int
    ) -> "Events":
        """Return the events at this separation, or as many as there are at the rate asked for."""
        options, observed = prepared.options, replace(observed, separation=separation)
        if options.threshold is not None:
            return cls(prepared, observed, options.sign * options.threshold)
        assert options.events_per_year is not None
        wanted = round(options.events_per_year * observed.years())
        events = cls(prepared, observed, observed.threshold_for(wanted)[0])
        if (needed := round(options.events_per_year * events.years)) != wanted:
            return cls(prepared, observed, observed.threshold_for(needed)[0])
        return events

    def _further_apart(self) -> "Events | None":
        """Return the events at a longer separation, if these still come in groups.

        A chosen threshold is lowered to keep the rate asked for, as long as it stays in the tail.
        """
        observed = self.observed
        if observed.start is None or not MIN_EVENTS <= len(self.places) <= MAX_EVENTS:
            return None
        longer = longer_separation(*observed.spans(self.cut), observed.separation, self.years)
        if longer is None:
            return None
        events = self._apart(self.prepared, observed, longer)
        firsts, lasts = events.observed.spans(events.cut)
        if events._lacks_events or (lasts - firsts).sum() > _MAX_BUSY * events.years * YEAR:
            return replace(events, cut=self.cut)
        return events

    @property
    def _lacks_events(self) -> bool:
        wanted = round((self.options.events_per_year or 0) * self.years)
        return len(self.places) < _SHORTFALL * wanted

    @property
    def options(self) -> ThresholdOptions:
        return self.prepared.options

    @cached_property
    def places(self) -> Ints:
        return self.observed.peaks(self.cut)

    @cached_property
    def peaks(self) -> Floats:
        """In time order."""
        return self.observed.values[self.places]

    @cached_property
    def is_open(self) -> Flags:
        """Whether each peak is only a lower bound, as is a dry stream's 0 in the lower tail."""
        is_open = self.observed.open_peaks(self.cut)
        return is_open | (self.peaks == 0) if self.stops_at_zero else is_open

    @cached_property
    def stops_at_zero(self) -> bool:
        return self.options.sign < 0 and is_never_negative(self.observed.record)

    @cached_property
    def years(self) -> float:
        return self.observed.years(self.places)

    @property
    def rate(self) -> float:
        return len(self.places) / self.years

    @cached_property
    def step(self) -> float:
        """The step to which the peaks are rounded, or 0."""
        return origin.rounding_step(self.peaks[~self.is_open])

    @cached_property
    def threshold(self) -> float:
        """Where the excesses begin: the cut, or for coarsely rounded values between two steps."""
        if not self.step:
            return self.cut
        values = self.observed.values
        between = origin.between_steps(self.cut, values[values > self.cut].min(), self.step)
        is_chosen = self.options.threshold is None
        negligible = _NEGLIGIBLE_ERROR if is_chosen else origin.NEGLIGIBLE_ERROR
        is_close = abs(between - self.cut) < negligible * (self.peaks.mean() - self.cut)
        return self.cut if is_close else between

    @cached_property
    def excesses(self) -> Floats:
        return np.sort(self.peaks) - self.threshold

    def notes(self) -> list[Note]:
        """Say what was made of a seasonal record, of rounded values, and of the rate asked for."""
        coverage, sign = self.observed.coverage, self.options.sign
        notes = list(coverage.notes()) if coverage else []
        if self.options.threshold is not None and self.threshold != self.cut:
            message = (
                f"The values are rounded to steps of {rounded(self.step)}, so those beyond "
                f"{sign * self.cut:.12g} were beyond {sign * self.threshold:.12g} before rounding. "
                "The excesses are measured from there."
            )
            notes.append(Note("rounded_values", message))
        if self._lacks_events:
            message = (
                f"The record has too few independent extremes for `events_per_year`, so "
                f"{self.rate:.2g} a year are used. A shorter `separation` would count some twice."
            )
            notes.append(Note("fewer_events", message))
        return notes

    def _check(self) -> None:
        options, observed = self.options, self.observed
        if not observed.allows(self.cut):
            message = (
                f"A censored value may lie on either side of the threshold of "
                f"{options.sign * self.cut:.12g}, or is an event with no least size. Set a "
                "`threshold` that is clear of the bounds."
            )
            raise InputError("censored_values", message, "values")
        self._check_count()
        self._check_open_peaks()
        if observed.coverage and observed.time is not None and options.years is None:
            observed.coverage.check(observed.time[self.places])
        checks.has_spread(self.excesses, "a fit of the excesses")
        if options.threshold is not None or self.cut == observed.values.min():
            origin.check_base(self.cut, observed.values, self.peaks, self.step, options.sign)
        origin.check_resolution(self.excesses, self.step)
        short = np.log(self.rate) <= options.log_rates(options.requested.period)
        if short.all() or (short.any() and options.requested.named):
            raise InputError(
                "period_too_short",
                f"Events come once in {rounded(1 / self.rate)} years, so the level for a return "
                f"period of {listed(options.requested.period[short])} lies short of the "
                "threshold. Ask for longer `return_periods`, or a `threshold` with more events.",
                "return_periods" if observed.record.name is None else "values",
            )

    def _check_count(self) -> None:
        options, n = self.options, len(self.places)
        if not MIN_EVENTS <= n <= MAX_EVENTS:
            level, most = self.observed.threshold_for(2 * MIN_EVENTS)
            advice = f"A `threshold` of {options.sign * level:.12g} gives {most}."
            raise InputError(
                "too_few_events" if n < MIN_EVENTS else "too_many_values",
                f"The threshold of {options.sign * self.cut:.12g} leaves {n:,} independent events, "
                f"and a fit needs {MIN_EVENTS} to {MAX_EVENTS:,}. {advice}",
                "values",
            ).offering("threshold", float(options.sign * level))

    def _check_open_peaks(self) -> None:
        exact = np.count_nonzero(~self.is_open)
        kind = "are 0 or censored" if self.stops_at_zero else "are censored"
        censored = f"{len(self.places) - exact:,} of the {len(self.places):,} peaks {kind}"
        if exact < MIN_EVENTS:
            message = (
                f"{censored}, and a fit needs {MIN_EVENTS} others. Take in more events with "
                "`threshold` or `events_per_year`."
            )
        elif exact < len(self.places) and self.options.method == "l_moments":
            message = f"{censored}. Leave out `method` to use them as bounds."
        else:
            return
        raise InputError("censored_values", message, "values")
