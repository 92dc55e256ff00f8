"""`fits`: families and methods side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import NDArray
from scipy import special

from fractile import checks, costs
from fractile.analyses.calls import (
    FittingArguments,
    LifetimeArguments,
    Network,
    analyse,
    with_defaults,
)
from fractile.arrays import Floats, quiet
from fractile.distributions.frozen import parameters_of
from fractile.distributions.registry import FAMILIES
from fractile.errors import InputError, Note
from fractile.estimators.methods import METHODS, has_posterior
from fractile.frequency.fitting.batch import fit_one, unfit_bounds, unfit_entry
from fractile.frequency.fitting.dry_years import without_rounding_errors
from fractile.frequency.fitting.options import FitOptions, FittingOptions, plain_method
from fractile.frequency.fitting.priors import PriorSource
from fractile.frequency.fitting.result import Fit
from fractile.frequency.fitting.samples import FitSample, fit_sample
from fractile.frequency.rank_checks import checked_fit
from fractile.planning import Prepared, StationPlan, Stations, plan_stations
from fractile.records.annual_values import annual_or_samples
from fractile.records.preparation import Assumptions, any_bounds, check_entry_is_usable, usable_part
from fractile.records.record import Record
from fractile.records.sign import is_never_negative
from fractile.results import BySeries, Result, stacked
from fractile.sample.formulas import all_positions
from fractile.sample.observations import Observations, observations_of
from fractile.sample.trends import trend_notes
from fractile.simulation import Simulation, deferred

USUAL_FAMILIES = ("gev", "gumbel", "generalized_logistic", "lognormal", "pearson3", "log_pearson3")
CURVE_POINTS = 25
_FIGURES = ("log_likelihood", "aic", "anderson_darling", "ppcc")


@dataclass(frozen=True, eq=False, repr=False)
class Fits(Result):
    """Arrays have an entry for each family and method. A fit that does not exist has NaN.

    Attributes
    ----------
    distribution, method : array
    log_likelihood : array
        Of the record under the fit; higher is better.
    aic, anderson_darling : array
        Akaike's criterion, and a statistic that weighs the tails most; lower is better.
    ppcc : array
        The correlation of the values with their fitted quantiles. A censored record has neither
        this nor `anderson_darling`.
    fits : dict of Fit
        Those that exist, by family and method.
    plotting_positions : table
        The values in order of size, to draw beside the fits.
    curve_probability : array
        Probabilities that span the record, at which to draw the fits.
    notes : tuple of Note
        They include the reason for each fit that does not exist.
    """

    distribution: NDArray[np.object_]
    method: NDArray[np.object_]
    log_likelihood: Floats
    aic: Floats
    anderson_darling: Floats
    ppcc: Floats
    fits: dict[tuple[str, str], Fit]
    plotting_positions: Observations
    curve_probability: Floats
    notes: tuple[Note, ...]

    _not_columns = ("fits", "plotting_positions", "curve_probability")


@dataclass(frozen=True, kw_only=True)
class ComparisonOptions(FittingOptions):
    distributions: Sequence[str] = USUAL_FAMILIES
    methods: Sequence[str] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for field, known in (("distributions", FAMILIES), ("methods", METHODS)):
            if (names := getattr(self, field)) is not None:
                object.__setattr__(self, field, checks.names_among(names, known, field))
        refusals = [each for each in self.pairs.values() if isinstance(each, InputError)]
        if len(refusals) == len(self.pairs):
            first = refusals[0]
            blamed = "methods" if first.field == "method" else first.field
            raise InputError(first.code, first.message, blamed)

    @cached_property
    def pairs(self) -> dict[tuple[str, str | None], FitOptions | InputError]:
        """The options of each family and method, or why that method does not suit the family."""
        pairs: dict[tuple[str, str | None], FitOptions | InputError] = {}
        methods: Sequence[str | None] = self.methods or (None,)
        for family in self.distributions:
            for method in methods:
                try:
                    pairs[family, method] = self.fitting(family, method)
                except InputError as error:
                    pairs[family, method] = error
        return pairs

    @property
    def has_posterior(self) -> bool:
        return any(map(has_posterior, self.methods or ()))


class ComparisonArguments(FittingArguments, LifetimeArguments, total=False):
    distributions: Sequence[str]
    methods: Sequence[str] | None


@overload
def fits(values: Network, **arguments: Unpack[ComparisonArguments]) -> BySeries[Fits]: ...
@overload
def fits(values: Any, **arguments: Unpack[ComparisonArguments]) -> Fits: ...
@with_defaults(ComparisonOptions, tail=None)
def fits(values: Any, **arguments: Unpack[ComparisonArguments]) -> Any:
    """Fit each family by each method, and measure how well it describes the record.

    Parameters
    ----------
    values
        One value a year, as for `return_levels`; or a sample, such as of lab results.
    distributions : sequence of str
        The families to compare, as for `distribution`.
    methods : sequence of str, optional
        Each is applied to each family; by default "l_moments", or "mle" for a censored record. AIC
        is a fair comparison only with "mle".
    positions, tail, mirror, shape_prior, censoring, intervals, thresholds, historic_peaks, extract
        As for `fit`.
    entry, missing, keep_sentinels, detection_limit
        As for `as_record`.
    times, flags, year_start_month, start_year, end_year, exclude_years, exclude_flags, months, \
include_regulated, zero_below, min_coverage, window_days, duration, statistic, absent, step, \
max_gap, cumulative
        As for `annual_extremes`.

    Returns
    -------
    Fits, or a BySeries of them for several stations.

    Examples
    --------
    >>> peaks = [1390, 4350, 760, 1490, 3250, 1940, 1180, 921, 2900, 1950, 3300, 2550, 1200, 1490]
    >>> compared = fits(peaks, distributions=["normal", "lognormal"], methods=["mle"])
    >>> compared.distribution[compared.aic.argmin()]
    'lognormal'
    """
    return analyse(plan_fits, ComparisonOptions, values, arguments)


def plan_fits(stations: Stations[Record], options: ComparisonOptions) -> StationPlan[Fits]:
    """Plan `fits`."""
    prior = PriorSource(stations, options)
    guards = [without_rounding_errors]
    assumptions = Assumptions(
        options, annual_or_samples, any_bounds, guards, [trend_notes], any_bounds
    )

    def plan(prepared: Prepared[ComparisonOptions]) -> Simulation[Fits]:
        record = prepared.record
        seconds = sum(
            costs.compared_fit(FAMILIES[family], method or "l_moments", record, CURVE_POINTS)
            for family, method in options.pairs
        )
        return deferred(partial(_compare, prepared, prior), seconds)

    planned = plan_stations(stations, assumptions.prepare, plan)
    records = (each.prepared.record for each in planned.stations.accepted.values())
    methods = {"methods": options.methods or sorted(set(map(plain_method, records)))}
    network = prior.plan().then(lambda each: replace(each, facts=methods | dict(each.facts)))
    return replace(planned, network=network)


def _compare(prepared: Prepared[ComparisonOptions], prior: PriorSource) -> Fits:
    record, options = prepared.record, prepared.options
    rows, fitted, notes, refusals = [], {}, [*record.notes], []
    # Likelihoods are comparable only if every family sets the zeros apart, or none does.
    may_keep_zeros = not any(FAMILIES[name].is_positive for name in options.distributions)
    for (family, named), pair in options.pairs.items():
        method = named or plain_method(record)
        goodness: dict[str, float] = {}
        try:
            if isinstance(pair, InputError):
                raise pair.with_traceback(None)
            usable = usable_part(record, partial(unfit_bounds, pair))
            check_entry_is_usable(record, partial(unfit_entry, pair))
            sample = fit_sample(
                usable,
                pair,
                prior,
                keeps_outliers=True,
                may_keep_zeros=may_keep_zeros,
                may_predict=False,
            )
            fit = checked_fit(sample, fit_one(sample))
            goodness, goodness_notes = _goodness(sample, fit)
            fit_notes = (*fit.notes, *goodness_notes)
            fitted[family, method] = replace(fit, notes=fit_notes)
        except InputError as error:
            refusals.append(error)
            fit_notes = (Note(error.code, error.message),)
        notes += (note.about(f"{family} by {method}") for note in fit_notes)
        figures = {name: np.array([goodness.get(name, np.nan)]) for name in _FIGURES}
        rows.append({"distribution": family, "method": method} | figures)
    if not fitted:
        raise next((each for each in refusals if each.is_about_sample), refusals[0])
    reach = np.log(2 * record.size)
    return Fits(
        **stacked(rows),
        fits=fitted,
        plotting_positions=observations_of(record, options.positions, options.tail),
        curve_probability=special.expit(np.linspace(-reach, reach, CURVE_POINTS)),
        notes=(*notes, *prepared.cautions()),
    )


@quiet
def _goodness(sample: FitSample, fit: Fit) -> tuple[dict[str, float], list[Note]]:
    """Measure a fit on its fitted values, and say why a figure is lacking or cannot be compared."""
    member, ordered = parameters_of(fit.distribution), sample.fitted_values
    if censored := sample.censored:  # The other two figures need every value's rank.
        log_likelihood, by_rank = censored.log_likelihood(member).item(), {}
    else:
        n, low = len(ordered), fit.distribution.support[0]
        # A bound that is fitted as the smallest value may differ from it by rounding.
        at_bound = np.abs(ordered - low) < 1e-12 * abs(ordered)
        inside = np.where(at_bound, low + 1e-12 * abs(low), ordered)
        log_likelihood = float(member.log_density(inside).sum())
        tails = np.log(member.cdf(ordered) * (inside == ordered)) + np.log(member.sf(ordered))[::-1]
        p = all_positions(n, "weibull")
        quantiles = member.quantile(p, p[::-1])
        ppcc = np.corrcoef(ordered / np.ptp(ordered), quantiles / np.ptp(quantiles))[0, 1]
        by_rank = {"anderson_darling": -n - np.arange(1, 2 * n, 2) @ tails / n, "ppcc": ppcc}
    aic = 2 * len(fit.distribution.parameters) - 2 * log_likelihood
    figures, notes = {"log_likelihood": log_likelihood, "aic": aic} | by_rank, []
    if lacking := [name for name, figure in figures.items() if not np.isfinite(figure)]:
        message = f"A value lies at or beyond a fitted bound, so there is no {', '.join(lacking)}."
        notes.append(Note("impossible_value", message))
    if sample.zeros and not is_never_negative(sample.record):
        lacking += ["log_likelihood", "aic"]
        message = "It sets apart the zeros that other families fit, so it has no likelihood or AIC."
        notes.append(Note("not_comparable", message))
    return {name: figures[name] for name in figures if name not in lacking}, notes
