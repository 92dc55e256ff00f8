"""`fitted_quantiles`: percentiles of lab results and B-lives, from a fitted distribution."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks, costs
from fractile.analyses.calls import (
    LifetimeArguments,
    Network,
    SampleArguments,
    analyse,
    with_defaults,
)
from fractile.distributions.registry import family_named
from fractile.errors import InputError
from fractile.estimators.methods import METHODS, has_posterior
from fractile.frequency.fitted_quantiles import FittedQuantiles, finished, with_curve
from fractile.frequency.fitting.batch import fit_batch, unfit_bounds, unfit_entry
from fractile.frequency.fitting.dry_years import without_rounding_errors
from fractile.frequency.fitting.priors import PriorSource
from fractile.frequency.fitting.samples import fit_sample
from fractile.frequency.limits.bootstrap import MAX_REPLICATED, USUAL_REPLICAS, Replication
from fractile.frequency.limits.methods import Bootstrap, sample_limit_method
from fractile.frequency.periods import periods_of
from fractile.frequency.sample_fits import SampleFitOptions
from fractile.lifetimes.curves import check_lifetimes
from fractile.planning import AfterFit, Prepared, StationPlan, Stations, plan_stations
from fractile.records.kinds import KINDS, LAB_RESULTS, LIFETIMES, likely_kind
from fractile.records.options import Selection
from fractile.records.preparation import Assumptions
from fractile.records.record import Record
from fractile.records.selection import selected
from fractile.results import BySeries
from fractile.sample.verdicts import Standard, check_standard, standards_of

USUAL_FAMILIES = {LIFETIMES: "weibull", LAB_RESULTS: "lognormal"}
USUAL_PROBABILITIES = {LIFETIMES: (0.01, 0.05, 0.1, 0.5), LAB_RESULTS: (0.5, 0.75, 0.9, 0.95)}
SAMPLE_METHODS = tuple(name for name in METHODS if not has_posterior(name))
SAMPLE_INTERVALS = ("tolerance", "profile", "bootstrap")


@dataclass(frozen=True, kw_only=True)
class FittedQuantileOptions(Selection):
    probabilities: ArrayLike | None = None
    distribution: str | None = None
    method: str = "mle"
    kind: str | None = None
    confidence: float | None = 0.95
    sides: str = "both"
    interval: str | None = None
    standard: Standard = None
    simulations: int = USUAL_REPLICAS
    seed: int = 0
    curve: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of(self.method, SAMPLE_METHODS, "method")
        checks.one_of(self.kind or LIFETIMES, KINDS, "kind")
        checks.one_of(self.interval or "profile", SAMPLE_INTERVALS, "interval")
        checks.count(self.simulations, "simulations", 100)
        checks.count(self.seed, "seed", 0)
        checks.tail_risks(self.confidence, self.sides)
        check_standard(self.standard, self.confidence)
        family_named(self.distribution or "weibull")
        asked = periods_of(None, self.probabilities, "upper")
        if len(asked.p) * self.simulations > MAX_REPLICATED:
            message = f"Keep the probabilities times `simulations` within {MAX_REPLICATED:,}."
            raise InputError("too_many_probabilities", message, "probabilities")

    def kind_of(self, record: Record) -> str:
        """Return the kind that is named, or else the likely one, or that which suits the family."""
        otherwise = LIFETIMES if self.distribution in ("weibull", "exponential") else LAB_RESULTS
        return self.kind or likely_kind(record) or otherwise

    def fitting(self, record: Record) -> SampleFitOptions:
        family = self.distribution or USUAL_FAMILIES[self.kind_of(record)]
        return SampleFitOptions(distribution=family, method=self.method, zero_below=self.zero_below)


class FittedQuantileArguments(SampleArguments, LifetimeArguments, total=False):
    distribution: str | None
    method: str
    kind: str | None
    confidence: float | None
    sides: str
    interval: str | None
    standard: Standard
    simulations: int
    seed: int
    curve: bool


@overload
def fitted_quantiles(
    values: Network,
    probabilities: ArrayLike | None = None,
    **arguments: Unpack[FittedQuantileArguments],
) -> BySeries[FittedQuantiles]: ...
@overload
def fitted_quantiles(
    values: Any,
    probabilities: ArrayLike | None = None,
    **arguments: Unpack[FittedQuantileArguments],
) -> FittedQuantiles: ...
@with_defaults(FittedQuantileOptions)
def fitted_quantiles(
    values: Any,
    probabilities: ArrayLike | None = None,
    **arguments: Unpack[FittedQuantileArguments],
) -> Any:
    """Quantiles of a distribution that is fitted to lab results or lifetimes, with their limits.

    Parameters
    ----------
    values
        A list, array, pandas Series or Record, with any dates; or a DataFrame or dict of them.
    probabilities : sequence of float, optional
        Probabilities of non-exceedance. By default 0.5, 0.75, 0.9 and 0.95 for lab results, and
        for lifetimes 0.01, 0.05, 0.1 and 0.5, which give the B1, B5, B10 and B50 lives.
    distribution : str, optional
        By default "lognormal" for lab results and "weibull" for lifetimes.
    method : str
        How it is fitted. Only "mle" takes bounds, and gives the parameters confidence limits.
    kind : {"lab_results", "lifetimes"}, optional
        By default it is told from the file, the unit and the bounds.
    confidence : float or None
        The level of the confidence limits; None turns them off.
    sides : {"both", "lower", "upper"}
        Which limits to give.
    interval : {"tolerance", "profile", "bootstrap"}, optional
        By default "tolerance" for the normal and the lognormal, which is exact for a complete
        sample. Other families have "profile" with bounds and "bootstrap" without, as in
        `return_levels`.
    standard : float or dict, optional
        As for `quantiles`.
    simulations, seed : int
        The number of bootstrap replicas, and their seed.
    curve : bool
        Fill the table `curve`, with more points for drawing.
    censoring, intervals, entry, missing, keep_sentinels, detection_limit
        As for `as_record`.
    times, flags, year_start_month, start_year, end_year, exclude_years, exclude_flags, months, \
zero_below, include_regulated
        As for `annual_extremes`.

    Returns
    -------
    FittedQuantiles, or a BySeries of them for several series.

    Examples
    --------
    >>> lead = [1.2, 0.8, 2.9, 1.7, 0.6, 4.1, 1.1, 2.2, 1.5, 0.9]
    >>> fitted_quantiles(lead, [0.95], sides="upper", standard=10).verdict
    ('below',)
    """
    given = {"probabilities": probabilities, **arguments}
    return analyse(plan_fitted_quantiles, FittedQuantileOptions, values, given)


def plan_fitted_quantiles(
    stations: Stations[Record], options: FittedQuantileOptions
) -> StationPlan[FittedQuantiles]:
    """Plan `fitted_quantiles`."""
    standard_of = standards_of(options.standard, stations.outcomes, stations.accepted.values())
    risks = checks.tail_risks(options.confidence, options.sides)
    prior = PriorSource(stations, SampleFitOptions(method="mle"))

    def select(whole: Record, options: FittedQuantileOptions) -> Record:
        record = replace(
            selected(whole, options), kind=options.kind_of(whole), has_many_a_year=True
        )
        return check_lifetimes(record) if record.kind == LIFETIMES else record

    def plan(prepared: Prepared[FittedQuantileOptions]) -> AfterFit[FittedQuantiles]:
        record = prepared.record
        usual = USUAL_PROBABILITIES[options.kind_of(record)]
        p = usual if options.probabilities is None else options.probabilities
        asked = periods_of(None, np.atleast_1d(p), "upper")
        asked = with_curve(asked, record) if options.curve else asked
        sample = fit_sample(record, options.fitting(record), prior)
        limits, replicas = sample_limit_method(sample, options.interval), None
        if limits is Bootstrap and any(risks):
            replicas = Replication(options.simulations, options.seed, prepared.repeats_length)
        method = limits(sample, risks, replicas)
        seconds = sample.seconds + method.level_seconds(asked) + method.parameter_seconds
        seconds += costs.checked_quantiles(record.size, asked.requested)
        seconds += costs.verdicts(asked.requested * (options.standard is not None))
        finish = partial(finished, method, asked, standard_of(record))
        return AfterFit(sample, fit_batch, method.level_pieces(asked), finish, seconds)

    assumptions = Assumptions(
        options,
        select,
        lambda record: unfit_bounds(options.fitting(record), record),
        [without_rounding_errors],
        entry=lambda record: unfit_entry(options.fitting(record), record),
    )
    return plan_stations(stations, assumptions.prepare, plan)
