"""`regional_frequency`: levels at a site with a short record or none, from its neighbours."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks, costs
from fractile.analyses.calls import AnnualArguments, stations_and_options, with_defaults
from fractile.arrays import quiet
from fractile.errors import InputError, Note
from fractile.evaluation.prepared_estimators import check_predictable
from fractile.evaluation.usable_stations import left_out_notes
from fractile.frequency import rank_checks
from fractile.frequency.allowance import check_allowance, with_allowance
from fractile.frequency.impossible import without_negatives
from fractile.frequency.limits.dependent import widened
from fractile.frequency.limits.methods import RealRates
from fractile.frequency.missing import MissingFigures, Risks
from fractile.frequency.periods import Periods, periods_of
from fractile.frequency.regional.growth import GROWTH_FAMILIES
from fractile.frequency.regional.region import MAX_ZERO_SHARE, MIN_SITES, MIN_YEARS, Region
from fractile.frequency.regional.study import (
    INDEX_FLOOD,
    PREDICTIVE,
    REGIONAL_METHODS,
    Goodness,
    Growth,
    RegionFigures,
    Sites,
    Study,
)
from fractile.frequency.return_levels import Levels, levels_table
from fractile.frequency.sample_fits import refuted
from fractile.messages import counted, names, quoted
from fractile.planning import Prepared, StationPlan, Stations, plan_stations
from fractile.records.annual_values import annual_values
from fractile.records.options import Extraction
from fractile.records.preparation import Assumptions, exact_only, facts_by_series
from fractile.records.record import Record
from fractile.records.stations import NetworkFindings
from fractile.results import BySeries, shared_cells
from fractile.sample.dependence import dependence_of
from fractile.sample.observations import Observations, observations_of
from fractile.sample.shared_years import flattened, is_dated
from fractile.sample.trends import trend_notes
from fractile.simulation import Simulation, deferred

DISTRIBUTIONS = tuple(GROWTH_FAMILIES)
USUAL_SIMULATIONS = 500
# Each site's true curve is kept for each simulated region.
MAX_SIMULATED_SITES = 5_000_000
_UNDATED_CORRELATION = 0.5
_EXACT_ONLY = "L-moments need exact values. `return-levels` takes this site alone."
_UNDATED = Note(
    "years_assumed",
    "Without years, the records cannot show how often floods strike the sites together, so their "
    f"correlation is taken to be at least {_UNDATED_CORRELATION}. Send `times`.",
)
_UNGAUGED = Note(
    "index_taken_as_exact",
    "The site has no record, so its index value is taken as its true mean. The error of that value "
    "is often the largest, and is in neither the level nor its limits.",
)


@dataclass(frozen=True, eq=False, repr=False)
class SiteLevels(Levels):
    """One site's levels, with the columns of `ReturnLevels`, its `observations` and its `curve`."""

    observations: Observations | None
    curve: Levels | None
    notes: tuple[Note, ...]

    _not_columns = ("observations", "curve")


class RegionalFrequency(BySeries[SiteLevels]):
    """The levels of each site, as a dict, and the tables about the region.

    Attributes
    ----------
    sites : table
        Each site's L-moment ratios and discordancy.
    region : table
        Its L-moment ratios and heterogeneity, the sites' correlation, and the prior they give.
    goodness : table
        Each distribution's Z.
    growth : table
        The index flood's growth curve, with confidence limits.
    refusals, shared_notes, notes
        As in `BySeries`.
    """

    sites: Sites
    region: RegionFigures
    goodness: Goodness
    growth: Growth


@dataclass(frozen=True, kw_only=True)
class RegionalOptions(Extraction):
    site: Hashable | None = None
    method: str | None = None
    distribution: str = "gev"
    index_values: Mapping[Any, float] | None = None
    return_periods: ArrayLike | None = None
    confidence: float | None = 0.95
    sides: str = "both"
    simulations: int = USUAL_SIMULATIONS
    seed: int = 0
    allowance: float | None = None
    curve: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of(self.distribution, DISTRIBUTIONS, "distribution")
        checks.one_of(self.method_in_force, REGIONAL_METHODS, "method")
        checks.count(self.simulations, "simulations", 100)
        checks.count(self.seed, "seed", 0)
        check_allowance(self.allowance)
        if self.tail != "upper":
            message = "A region is analysed for maxima. For minima, use `return-levels`."
            raise InputError("invalid_option", message, "tail")
        if self.method == PREDICTIVE and self.distribution != "gev":
            message = (
                f'{PREDICTIVE} fits the GEV alone. For another, set `method` to "{INDEX_FLOOD}".'
            )
            raise InputError("unsuitable_method", message, "method")
        check_predictable(self.periods.p, "return_periods")
        means = list((self.index_values or {}).values())
        if means and checks.finite_numbers(means, "index_values").min() <= 0:
            message = "Each of `index_values` is a site's mean annual maximum, and must be above 0."
            raise InputError("out_of_range", message, "index_values")

    @property
    def method_in_force(self) -> str:
        return self.method or (PREDICTIVE if self.distribution == "gev" else INDEX_FLOOD)

    @cached_property
    def periods(self) -> Periods:
        return periods_of(self.return_periods, None, "upper")

    @cached_property
    def risks(self) -> Risks:
        return checks.tail_risks(self.confidence, self.sides)


class RegionalArguments(AnnualArguments, total=False):
    site: Hashable | None
    method: str | None
    distribution: str
    index_values: Mapping[Any, float] | None
    return_periods: ArrayLike | None
    confidence: float | None
    sides: str
    simulations: int
    seed: int
    allowance: float | None
    curve: bool


@with_defaults(RegionalOptions)
def regional_frequency(series: Any, **arguments: Unpack[RegionalArguments]) -> RegionalFrequency:
    """Return each site's levels from the records of its whole region, and tests of that region.

    Parameters
    ----------
    series
        A DataFrame or dict of at least five sites' annual maxima, as for `return_levels`.
    site : optional
        Answer for this one alone.
    method : {"regional_predictive", "index_flood"}, optional
        With the first, the default for the GEV, the region gives each site a prior, and `value` is
        the design level. The second is the method of Hosking and Wallis (1997).
    distribution : str
        "gev"; for the index flood also "generalized_logistic", "generalized_normal", "pearson3" and
        "generalized_pareto".
    index_values : dict, optional
        The mean annual maximum of each further site, which has no record.
    return_periods, confidence, sides, allowance, curve
        As for `return_levels`.
    simulations, seed : int
        The simulated regions behind the tests and the index flood's limits, and their seed.
    extract : bool
        Take the annual extremes of dated records first.
    censoring, intervals, missing, keep_sentinels, detection_limit
        As for `as_record`. A site with bounds is left out.
    times, flags, year_start_month, start_year, end_year, exclude_years, exclude_flags, months, \
include_regulated, zero_below, min_coverage, window_days, duration, statistic, absent, step, \
max_gap, cumulative, tail
        As for `annual_extremes`. The tail must be the upper one.

    Examples
    --------
    >>> rivers = dict(enumerate(np.random.default_rng(0).gumbel(100, 30, (8, 40))))
    >>> study = regional_frequency(rivers, times=range(1981, 2021), site=3, return_periods=[100])
    >>> list(study), len(study.sites.series), study.region["h1"] < 2
    ([3], 8, True)
    """
    stations, given = stations_and_options(series, arguments)
    given["tail"] = given.get("tail") or "upper"
    options = RegionalOptions(**given)
    plan = plan_regional_frequency(stations, options)
    answered = plan.simulation().run()
    for key, refusal in answered.refusals.items() if not answered.accepted else ():
        raise refusal.about(f"Series {key!r}")
    units = {key: each.prepared.record.unit for key, each in plan.stations.accepted.items()}
    cells = {key: shared_cells(options, unit) for key, unit in units.items()}
    result = RegionalFrequency(answered.accepted, answered.refusals, answered.findings.notes, cells)
    vars(result).update(answered.findings.tables)
    return result


def plan_regional_frequency(
    stations: Stations[Record], options: RegionalOptions
) -> StationPlan[SiteLevels]:
    """Plan `regional_frequency`. What is computed of the region is a step that its sites share."""
    assumptions = Assumptions(
        options, annual_values, exact_only(_EXACT_ONLY), [_fit_for_region], [trend_notes]
    )
    prepared = stations.map(assumptions.prepare)
    study = _study(prepared, options)
    by_name = {each.record.name: each for each in prepared.accepted.values()}
    places = {name: place for place, name in enumerate(by_name)}
    means = {str(key): float(mean) for key, mean in (options.index_values or {}).items()}
    answered = _answered(stations, options)

    def prepare(whole: Record) -> Prepared[RegionalOptions]:
        if whole.name in means:
            return Prepared(whole, whole, options, ())
        return by_name.get(whole.name) or assumptions.prepare(whole)

    def plan(site: Prepared[RegionalOptions]) -> Simulation[SiteLevels]:
        name, count = site.record.name, len(study.periods.p)
        seconds = costs.checked_quantiles(len(site.record), count)
        if study.method == PREDICTIVE:
            seconds += costs.regional_levels(len(site.record), count, True)
        compute = partial(_levels, study, site, places.get(name), means.get(name or ""))
        return deferred(compute, seconds).needing([study.step])

    def findings() -> NetworkFindings:
        others = {k: e for k, e in prepared.refusals.items() if k not in answered.outcomes}
        notes = [*study.notes(), *left_out_notes(others)]
        notes += [_UNDATED] * bool(study.region.least_correlation)
        tables = study.sites(), study.figures(), study.goodness(), study.growth()
        named = dict(zip(RegionalFrequency.__annotations__, tables, strict=True))
        facts = facts_by_series({name: each.record for name, each in by_name.items()})
        return NetworkFindings(tuple(notes), facts | {"site_count": len(places)}, named)

    return plan_stations(answered, prepare, plan, deferred(findings))


def _fit_for_region(record: Record) -> Record:
    values = record.values
    if record.tail == "lower":
        message = "These are annual minima, and a region is analysed for maxima."
        raise InputError("invalid_option", message, "values")
    if len(values) < MIN_YEARS:
        message = (
            f"A site needs {MIN_YEARS} years for its L-moment ratios, and this has {len(values)}. "
            "To answer for it, leave out its record and send its mean in `index_values`."
        )
        raise InputError("too_few_values", message, "values")
    if values.min() < 0:
        message = "The sites are compared by ratios to their means, so no value may be negative."
        raise InputError("negative_value", f"{message} Measure from a true zero.", "values")
    checks.has_spread(np.sort(values), "a site of a region")
    if (share := np.mean(values == 0)) > MAX_ZERO_SHARE:
        message = (
            f"{share:.0%} of the years are 0, which a region's curve cannot describe. "
            "`return-levels` takes this site alone."
        )
        raise InputError("too_many_zeros", message, "values")
    if not 1e-100 < values.max() < 1e100:
        raise InputError("extreme_values", "Send the values in a more usual unit.", "values")
    return record


def _study(prepared: Stations[Prepared[RegionalOptions]], options: RegionalOptions) -> Study:
    records = [each.record for each in prepared.accepted.values()]
    if len(records) < MIN_SITES:
        causes = "".join(f" {each.message}" for each in list(left_out_notes(prepared.refusals))[:1])
        message = (
            f"A region needs at least {MIN_SITES} sites with {MIN_YEARS} years each, and this has "
            f"{counted(len(records), 'such site')}. Send more as `series`, or use `return-levels` "
            f"for each alone.{causes}"
        )
        raise InputError("region_too_small", message, "series")
    if len(records) * options.simulations > MAX_SIMULATED_SITES:
        message = f"Keep the sites times `simulations` within {MAX_SIMULATED_SITES:,}."
        raise InputError("too_many_values", message, "simulations")
    least_correlation = 0.0 if all(map(is_dated, records)) else _UNDATED_CORRELATION
    region = Region(*flattened(records), least_correlation)
    periods = (
        options.periods.with_curve(int(region.sizes.max())) if options.curve else options.periods
    )
    site_names = [str(each.name) for each in records]
    settings = options.distribution, periods, options.risks, options.simulations, options.seed
    return Study(region, site_names, options.method_in_force, *settings)


def _answered(stations: Stations[Record], options: RegionalOptions) -> Stations[Record]:
    """Return the sites to answer for. One with no record has an empty one."""
    known = {str(key): key for key in stations.outcomes}
    units = {each.unit for each in stations.accepted.values()}
    unit, outcomes = units.pop() if len(units) == 1 else None, dict(stations.outcomes)
    for key in options.index_values or {}:
        if str(key) in known:
            message = f"`index_values` is for sites with no record, and {quoted(str(key))} has one."
            raise InputError("conflicting_fields", message, "index_values")
        known[str(key)], outcomes[key] = key, Record(np.zeros(0), name=str(key), unit=unit)
    stations = replace(stations, outcomes=outcomes)
    if options.site is None:
        return stations
    if str(options.site) not in known:
        message = f"`site` is {quoted(str(options.site))}, which is not among {names(list(known))}."
        raise InputError("unknown_name", message, "site")
    return stations.only([known[str(options.site)]])


@quiet
def _levels(
    study: Study, site: Prepared[RegionalOptions], place: int | None, mean: float | None
) -> SiteLevels:
    record, options, periods = site.record, site.options, study.periods
    missing, count = MissingFigures(options.periods.period), periods.requested
    figures = study.levels(place, mean or float(record.values.mean()))
    levels, limits, medians = figures[0], figures[1:3], figures[3]
    centres = medians if study.method == PREDICTIVE else levels
    if place is not None:
        dependence = dependence_of(record)
        limits = widened(centres, limits, dependence, missing) if any(options.risks) else limits
        is_wrong = refuted(record, periods.p, centres, dependence)
        reason = "the site's own record contradicts the region there. Use `return-levels` for it"
        missing.explain(is_wrong, "no_level", "level", reason)
        figures[0], limits, medians = (
            np.where(is_wrong, np.nan, e) for e in (levels, limits, medians)
        )
    limits = rank_checks.holding(levels, limits, options.risks)
    positive = replace(record, values=np.ones(1)) if place is None else record
    levels, limits = without_negatives(positive, levels, limits, missing, "ask for a longer period")
    rates = np.full((3, len(levels)), np.nan)
    if study.method == PREDICTIVE:
        rates[0], rates[2] = np.where(np.isnan(levels), np.nan, periods.period), levels
    table = replace(
        levels_table(periods, levels, limits, RealRates(*rates), np.zeros(limits.shape, int)),
        median=np.where(medians < 0, np.nan, medians),
        value_with_allowance=with_allowance(levels, options.allowance),
    )
    notes = [_UNGAUGED] if place is None else site.cautions()
    return SiteLevels(
        **table._fields_at(slice(count)),
        observations=None if place is None else observations_of(record, "weibull", "upper"),
        curve=Levels(**table._fields_at(periods.period.argsort())) if options.curve else None,
        notes=(*record.notes, *notes, *missing.notes),
    )
