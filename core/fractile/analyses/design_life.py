"""`design_life`: the level with a stated risk over a structure's life, or the risk of a level."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks, costs
from fractile.analyses.calls import AnnualArguments, Labels, Network, analyse, with_defaults
from fractile.arrays import Floats, Ints, quiet
from fractile.errors import InputError, Note
from fractile.estimators.posterior import RAREST
from fractile.frequency import rank_checks
from fractile.frequency.design_life import NO_CHANGE, Change, Life
from fractile.frequency.fitting.batch import fit_batch
from fractile.frequency.fitting.dry_years import without_rounding_errors
from fractile.frequency.fitting.options import FitOptions, PriorChoice
from fractile.frequency.fitting.priors import PriorSource
from fractile.frequency.fitting.result import Fit
from fractile.frequency.fitting.samples import FitSample, fit_sample
from fractile.frequency.missing import MissingFigures
from fractile.planning import AfterFit, Prepared, StationPlan, Stations, plan_stations
from fractile.records.annual_values import annual_values
from fractile.records.preparation import Assumptions, any_bounds
from fractile.records.record import Record
from fractile.results import BySeries, Result
from fractile.sample.dependence import dependence_of
from fractile.sample.trends import trend_notes
from fractile.simulation import Summary

RISKS = (0.05, 0.1, 0.2, 0.5)
MAX_LIFE, MAX_LEVELS = 1000, 100
_RELATED = Note(
    "serial_correlation",
    "Neighbouring years are related, so the record says less than its length suggests. The risk "
    "takes the years as independent, and the level for a small risk may be too low.",
)


@dataclass(frozen=True, eq=False, repr=False)
class YearlyRisk(Result):
    """For each `risk` and its `value`: the chance in each `year`, and the `cumulative_risk`."""

    risk: Floats
    value: Floats
    year: Ints
    exceedance_probability: Floats
    cumulative_risk: Floats


@dataclass(frozen=True, eq=False, repr=False)
class DesignLife(Result):
    """Arrays have an entry for each risk or level; NaN stands for what is not given.

    Attributes
    ----------
    life_years : int
    risk, value : array
        The chance that the level `value` is exceeded at least once in the life.
    equivalent_return_period : array
        The return period that has this risk if nothing changes and the distribution is known.
    by_year : table
        Each year's own chance of exceeding each level, and the risk so far.
    fit : Fit
        Of the record with the change taken out.
    notes : tuple of Note
    """

    life_years: int
    risk: Floats
    value: Floats
    equivalent_return_period: Floats
    by_year: YearlyRisk
    fit: Fit
    notes: tuple[Note, ...]

    _not_columns = ("by_year", "fit")


@dataclass(frozen=True, kw_only=True)
class DesignLifeOptions(FitOptions):
    life_years: int
    first_year: int | None = None
    risks: ArrayLike | None = None
    at: ArrayLike | None = None
    change: Mapping[str, Sequence[float] | None] | None = None
    method: str | None = "predictive"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.life_years not in range(1, MAX_LIFE + 1):
            message = (
                f"Set `life_years` to the structure's life, from 1 to {MAX_LIFE:,} whole years."
            )
            raise InputError("out_of_range", message, "life_years")
        if self.tail != "upper":
            message = "A design life is for maxima. For minima, use `return-levels`."
            raise InputError("invalid_option", message, "tail")
        if self.first_year not in (None, *range(1, 10_000)):
            raise InputError("out_of_range", "`first_year` must be from 1 to 9999.", "first_year")
        if self.stated_change is not NO_CHANGE and self.first_year is None:
            message = "With a `change`, set `first_year` to the year in which the life begins."
            raise InputError("missing_field", message, "first_year")
        if self.at is not None and self.risks is not None:
            raise InputError("conflicting_fields", "Send `risks` or `at`, not both.", "at")
        if not 0 < len(self.asked) <= MAX_LEVELS:
            field = "risks" if self.at is None else "at"
            raise InputError("out_of_range", f"Send 1 to {MAX_LEVELS} of `{field}`.", field)
        if self.at is None and self.asked.min() < (least := RAREST * self.life_years) * 0.999:
            message = f"Over {self.life_years:,} years, `risks` must be at least {least:g}."
            raise InputError("out_of_range", message, "risks")

    @cached_property
    def stated_change(self) -> Change:
        return NO_CHANGE if self.change is None else Change.of(self.change)

    @cached_property
    def asked(self) -> Floats:
        """The risks, or else the levels."""
        if self.at is not None:
            return checks.finite_numbers(self.at, "at")
        return checks.probabilities(RISKS if self.risks is None else self.risks, "risks")


class DesignLifeArguments(AnnualArguments, total=False):
    first_year: int | None
    risks: ArrayLike | None
    at: ArrayLike | None
    change: Mapping[str, Sequence[float]] | None
    shape_prior: PriorChoice
    thresholds: Labels
    historic_peaks: Labels


@overload
def design_life(
    values: Network, life_years: int, **arguments: Unpack[DesignLifeArguments]
) -> BySeries[DesignLife]: ...
@overload
def design_life(
    values: Any, life_years: int, **arguments: Unpack[DesignLifeArguments]
) -> DesignLife: ...
@with_defaults(DesignLifeOptions, tail=None)
def design_life(values: Any, life_years: int, **arguments: Unpack[DesignLifeArguments]) -> Any:
    """Return the level that has a given chance of being exceeded in a life, or a level's chance.

    Parameters
    ----------
    values
        Annual maxima, as for `return_levels`.
    life_years : int
    first_year : int, optional
        That in which the life begins; by default the year after the record. A change needs it.
    risks : sequence of float, optional
        Chances of at least one exceedance; by default 0.05, 0.1, 0.2 and 0.5.
    at : sequence of float, optional
        Levels whose risk is wanted, instead of `risks`.
    change : dict, optional
        `years`, with their `factors` or their `shifts`, for the record's years and the life's. It
        is linear between those years, and level beyond them.
    shape_prior, tail, censoring, intervals, thresholds, historic_peaks
        As for `fit`. The tail must be the upper one.
    extract : bool
        Take the annual extremes of a dated record first.
    missing, keep_sentinels, detection_limit
        As for `as_record`.
    times, flags, year_start_month, start_year, end_year, exclude_years, exclude_flags, months, \
include_regulated, zero_below, min_coverage, window_days, duration, statistic, absent, step, \
max_gap, cumulative
        As for `annual_extremes`.

    Returns
    -------
    DesignLife, or a BySeries of them for several stations.

    Examples
    --------
    >>> peaks = [1390, 4350, 760, 1490, 3250, 1940, 1180, 921, 2900, 1950, 3300, 2550, 1200, 1490]
    >>> design_life(peaks, 50, risks=[0.2]).equivalent_return_period.round().tolist()
    [225.0]
    """
    given = {"life_years": life_years, **arguments}
    return analyse(plan_design_life, DesignLifeOptions, values, given)


def plan_design_life(
    stations: Stations[Record], options: DesignLifeOptions
) -> StationPlan[DesignLife]:
    """Plan `design_life`."""
    prior, guards = PriorSource(stations, options), [without_rounding_errors]
    guards += [options.stated_change.steady] if options.change else []
    assumptions = Assumptions(options, annual_values, any_bounds, guards, [trend_notes])
    return plan_stations(stations, assumptions.prepare, partial(_plan, prior), prior.plan())


def _plan(prior: PriorSource, prepared: Prepared[DesignLifeOptions]) -> AfterFit[DesignLife]:
    options = prepared.options
    sample, years = fit_sample(prepared.record, options, prior), options.life_years
    seconds = costs.design_life(len(options.asked), years if options.change else 1, years)
    return AfterFit(
        sample, fit_batch, (), partial(_finish, prepared, sample), sample.seconds + seconds
    )


@quiet
def _finish(
    prepared: Prepared[DesignLifeOptions], sample: FitSample, fit: Fit, _: Summary
) -> DesignLife:
    record, options, count = prepared.record, prepared.options, int(prepared.options.life_years)
    last = int(record.all_dates.years().max(initial=0)) if record.all_dates else 0
    life = Life(fit, (options.first_year or last + 1) + np.arange(count), options.stated_change)
    missing, dependence = MissingFigures(options.asked), dependence_of(record)
    if options.at is None:
        risks, levels = options.asked, np.array(list(map(life.level, options.asked.tolist())))
    else:
        risks, levels = np.array(list(map(life.risk, options.asked.tolist()))), options.asked
    # The level is hardest to defend in the year in which it is most often exceeded.
    steady = options.stated_change.removed(levels[:, None], life.years).min(axis=1)
    p, q = fit.cdf(steady), fit.sf(steady)
    if fit.is_never_negative:
        if options.at is None:
            levels = np.where(steady < 0, 0.0, levels)
        risks = np.where(levels < 0, 1.0, risks)
    is_wrong = np.isnan(levels) | rank_checks.contradicted(sample, fit, p, q, steady, dependence)
    is_rare = risks < 0.999 * RAREST * count
    figure = "level" if options.at is None else "risk"
    missing.explain(is_wrong, f"no_{figure}", figure, "the record contradicts the fit there")
    rare = f"it is under {RAREST * count:g}, which is beyond the reach of a record"
    missing.explain(is_rare & ~is_wrong, "no_risk", "risk", rare)
    is_given = ~(is_wrong | is_rare)
    yearly = np.full((2, len(levels), count), np.nan)
    for row in np.flatnonzero(is_given):
        yearly[:, row] = life.by_year(levels[row])
    if options.at is None:
        levels = np.where(is_given, levels, np.nan)
    else:
        risks = np.where(is_given, risks, np.nan)
    years = np.tile(life.years, len(levels))
    cautions = [_steady_words(each) if options.change else each for each in prepared.cautions()]
    return DesignLife(
        life_years=count,
        risk=risks,
        value=levels,
        equivalent_return_period=-1 / np.expm1(np.log1p(-risks) / count),
        by_year=YearlyRisk(
            risks.repeat(count), levels.repeat(count), years, *yearly.reshape(2, -1)
        ),
        fit=fit,
        notes=(
            *record.notes,
            *fit.notes,
            *cautions,
            *[_RELATED] * bool(dependence),
            *missing.notes,
        ),
    )


def _steady_words(note: Note) -> Note:
    return replace(note, message=f"With the `change` taken out: {note.message}")
