"""How rare given values are: by a sample's own ranks, by a fit, or by a known distribution."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks, costs
from fractile.arrays import Floats, Real, quiet
from fractile.distributions import Distribution
from fractile.errors import InputError, Note, listed
from fractile.estimators.methods import BAYES
from fractile.frequency.fitting.diagnostics import extrapolation_notes
from fractile.frequency.fitting.dry import prepare_unless_dry, zero_share
from fractile.frequency.fitting.preparation import FitOptions, PreparedFit
from fractile.frequency.fitting.priors import PriorSource, of_networks
from fractile.frequency.fitting.result import Fit, Mixture
from fractile.frequency.limits import bootstrap
from fractile.frequency.limits.bayes import PosteriorFigures
from fractile.frequency.limits.methods import (
    NO_PROFILE,
    MissingFigures,
    Risks,
    are_enough,
    explained,
    profile_periods,
    within_ranks,
)
from fractile.frequency.limits.profile import has_profile
from fractile.frequency.rank_checks import proven_rates, rank_risks
from fractile.frequency.single_fit import checked_fit
from fractile.records.annual_values import any_record, tail_of
from fractile.records.censoring import Ranges, on_one_side
from fractile.records.options import Extraction
from fractile.records.record import Record
from fractile.records.stations import with_options
from fractile.results import Result
from fractile.sample.censored_ranks import censored_ranks
from fractile.sample.dependence import dependence_notes
from fractile.sample.formulas import Positions, check_positions, position_of
from fractile.sample.kaplan_meier import Survival
from fractile.sample.positions import empirical_rank
from fractile.simulation import Simulation, Summary, chunked, deferred, join, watched


@dataclass(frozen=True, eq=False, repr=False)
class Exceedance(Result):
    """One entry for each value asked about; NaN stands for what is not given."""

    value: Floats
    probability: Floats
    """Of not exceeding the value."""
    exceedance_probability: Floats
    return_period: Floats
    return_period_lower: Floats
    return_period_upper: Floats
    calibrated_return_period: Floats
    """With the method bayes: the mean years between such values, allowing for the unknown fit."""
    fit: Fit | None
    notes: tuple[Note, ...]

    _not_columns = ("fit",)


@of_networks
@with_options(Extraction, history=True)
def exceedance(
    values: Record,
    at: ArrayLike,
    *,
    distribution: str | None = None,
    method: str | None = None,
    positions: Positions = "weibull",
    tail: str | None = None,
    mirror: bool = False,
    confidence: float | None = None,
    simulations: int = 2000,
    seed: int = 0,
    shape_prior: Any = None,
    **options: Any,
) -> Exceedance:
    """How rare each value is: its return period is 1/(1 − F) for floods and 1/F for low flows.

    Parameters
    ----------
    values
        The sample, as for `return_levels`. With many values a year it gives probabilities but no
        return periods, unless `extract` is set.
    at : sequence of float
        The values to look up.
    distribution : str, optional
        The family to fit. With none, F joins the sample's plotting positions by straight lines
        (Makkonen and Pajari 2014), and is NaN beyond its range.
    method, positions, tail, mirror, shape_prior, censoring, intervals, \
thresholds, historic_peaks
        As for `fit`. With "bayes", the figures are posterior
        medians and quantiles, and `calibrated_return_period` is the predictive one.
    confidence : float, optional
        The level of the return period's confidence limits. Those of a fit are found as in
        `return_levels`, and the sample's own from the binomial distribution (Clopper and
        Pearson 1934).
    simulations, seed : int
        The number of bootstrap replicas, and their seed.
    extract : bool
        Take the annual extremes of a dated record first.
    times, flags, year_start_month, start_year, end_year, exclude_years, exclude_flags, months, \
zero_below, min_coverage, window_days, duration, statistic
        As for `annual_extremes`.

    Returns
    -------
    Exceedance, or a BySeries of them for several stations.

    Examples
    --------
    >>> exceedance([12, 15, 21, 30], [18, 30]).return_period.tolist()
    [2.0, 5.0]
    """
    tail = tail_of(values, tail)
    extraction = Extraction(tail=tail, **options)
    how = ExceedanceOptions(
        at=checks.finite_numbers(at, "at"),
        distribution=distribution,
        method=method,
        positions=positions,
        tail=tail,
        mirror=mirror,
        confidence=confidence,
        simulations=simulations,
        seed=seed,
        shape_prior=shape_prior,
    )
    record, annual = any_record(values, extraction)
    return how.plan(how.usable(record), annual).run()


@dataclass(frozen=True, kw_only=True)
class ExceedanceOptions:
    """Options that are checked once, and applied to any number of records."""

    at: Floats
    distribution: str | None
    method: str | None
    positions: Positions
    tail: str
    mirror: bool
    confidence: float | None
    simulations: int
    seed: int
    shape_prior: PriorSource

    def __post_init__(self) -> None:
        check_positions(self.positions)
        checks.count(self.simulations, "simulations", 100)
        checks.count(self.seed, "seed", 0)
        if self.distribution is None and self.method == BAYES:
            object.__setattr__(self, "distribution", "gev")
        if self.distribution is None and (self.method or self.mirror):
            message = f"`{'method' if self.method else 'mirror'}` needs a `distribution` to fit."
            raise InputError("conflicting_fields", message, "distribution")
        if any(self._risks) and self.distribution is not None and self.method != BAYES:
            checks.enough_simulations(self.simulations, max(self._risks))
            if len(self.at) * self.simulations > (most := bootstrap.MAX_REPLICATED):
                message = f"With `confidence`, keep the values times `simulations` within {most:,}."
                raise InputError("too_many_values", message, "at")

    @property
    def _risks(self) -> Risks:
        return (0, 0) if self.confidence is None else checks.tail_risks(self.confidence, "both")

    def of_parent(self, parent: Distribution) -> Exceedance:
        found = self._result(parent.cdf(self.at), parent.sf(self.at))
        return replace(found, notes=tuple(self._infinite_notes(found, parent.support)))

    @property
    def fit_options(self) -> FitOptions | None:
        if self.distribution is None:
            return None
        return FitOptions(**{each.name: getattr(self, each.name) for each in fields(FitOptions)})

    def usable(self, record: Record) -> Record:
        return self.fit_options.usable(record) if self.fit_options else on_one_side(record)

    def plan(self, record: Record, annual: bool) -> Simulation[Exceedance]:
        """For what `any_record` gives and `usable` has passed."""
        if not record.size:
            raise checks.empty("values")
        limited = annual and any(self._risks)
        seconds = costs.exceedance(record.size, len(self.at), limited)

        def finish(found: Exceedance) -> Exceedance:
            notes = (*record.notes, *found.notes, *(dependence_notes(record) if limited else ()))
            periods = found.return_period if annual else np.full(len(self.at), np.nan)
            return replace(found, return_period=periods, notes=notes)

        if (options := self.fit_options) is None:
            return deferred(lambda: finish(self._empirical(record, annual)), seconds)
        prepared = prepare_unless_dry(record, options, zero_share(record) > 0 and 0 in self.at)
        if isinstance(prepared, Note):
            return deferred(lambda: finish(self._dry(record, annual, prepared)), seconds)
        found, fitter = cache(lambda: checked_fit(prepared)), prepared.fitter
        seconds += costs.record_fit(fitter, costs.rough_skew(fitter.family, prepared.fitted_values))
        if is_bayes := fitter.method == BAYES:
            seconds += costs.posterior_rates(len(self.at), limited)
        elif record.bounds:
            seconds += costs.censored_fit(fitter.family, record)
        parts: Simulation[Summary] = deferred(dict)
        if limited and not is_bayes and not record.bounds:
            seconds += costs.replicated_rates(fitter, len(self.at), self.simulations)
            parts = bootstrap.plan_replicas(
                prepared, found, True, self.simulations, self.seed, self._rates, len(self.at)
            )
        elif limited and not is_bayes and has_profile(fitter.family):

            def limits(rows: range) -> Summary:
                return {
                    "profile": profile_periods(prepared, found(), self.at[rows], self._risks[0])
                }

            parts = chunked(
                len(self.at), costs.profile_limits(fitter.family, record, 2), limits, join
            )
        return parts.then(
            lambda rows: finish(self._fitted(prepared, found(), annual, rows)), seconds
        )

    def _rates(self, _: range, __: Mixture, truths: Mixture | None) -> Summary:
        assert truths is not None
        rate = truths.sf if self.tail == "upper" else truths.cdf
        return {
            "kept": bootstrap.have_fits(truths),
            "rates": np.array(list(map(rate, watched(self.at)))),
        }

    @quiet
    def _result(self, p: Floats, q: Floats) -> Exceedance:
        lower, upper, calibrated = np.full((3, len(p)), np.nan)
        return Exceedance(
            self.at,
            p,
            q,
            1 / (q if self.tail == "upper" else p),
            lower,
            upper,
            calibrated,
            None,
            (),
        )

    @quiet
    def _proven(self, record: Record, risks: Real) -> Real:
        """The limits of the return periods that the ranks give."""
        return 1 / proven_rates(Ranges.of(record), self.at, self.tail, risks)[::-1]

    def _with_rank_limits(self, found: Exceedance, record: Record, annual: bool) -> Exceedance:
        if not (annual and any(self._risks)):
            return found
        gaps, reason = MissingFigures(self.at), "no value of the record is so extreme"
        lower, upper = explained(self._proven(record, self._risks[0]), self._risks, reason, gaps)
        notes = (*found.notes, *gaps.notes)
        return replace(found, return_period_lower=lower, return_period_upper=upper, notes=notes)

    def _empirical(self, record: Record, annual: bool) -> Exceedance:
        ordered, positions, n = np.sort(record.values), self.positions, record.size
        rank = empirical_rank(ordered, self.at) if len(ordered) else np.full(len(self.at), np.nan)
        if record.bounds and len(ordered):
            adjusted = censored_ranks(Survival.of(record), positions)
            rank = (
                np.interp(rank, np.arange(1, len(ordered) + 1), adjusted.rank[adjusted.is_exact])
                + 0 * rank
            )
        q = position_of(n + (positions != "empirical") - rank, n, positions)
        found, notes = self._result(position_of(rank, n, positions), q), []
        if (outside := self.at[np.isnan(rank)]).size:
            reach = (
                f"runs from {ordered[0]:g} to {ordered[-1]:g}"
                if len(ordered)
                else "has no exact value"
            )
            message = (
                f"The sample {reach}, and gives no probability for {listed(outside)}. Name a "
                "`distribution` to reach beyond it."
            )
            notes.append(Note("outside_sample", message))
        if annual and np.isinf(found.return_period).any():
            message = (
                "These positions put the largest value at probability 1: it has no return period."
            )
            notes.append(Note("infinite_return_period", message))
        return self._with_rank_limits(replace(found, notes=tuple(notes)), record, annual)

    def _dry(self, record: Record, annual: bool, note: Note) -> Exceedance:
        p, gaps = (
            np.where(self.at == 0, zero_share(record), np.nan),
            MissingFigures(self.at, [note]),
        )
        gaps.explain(np.isnan(p), "no_fit", "probability", "only a fit can give it")
        found = replace(self._result(p, 1 - p), notes=tuple(gaps.notes))
        return self._with_rank_limits(found, record, annual)

    @quiet
    def _fitted(self, prepared: PreparedFit, fit: Fit, annual: bool, rows: Summary) -> Exceedance:
        found, gaps = (
            self._result(fit.cdf(self.at), fit.sf(self.at)),
            MissingFigures(self.at, [*fit.notes]),
        )
        periods, n = found.return_period, prepared.record.size
        if annual:
            low, high = fit.distribution.support
            gaps.notes += self._infinite_notes(
                found, (-high, -low) if fit.mirrored else (low, high)
            )
            gaps.notes += extrapolation_notes(n, periods[np.isfinite(periods)])
        limits = None
        if "kept" in rows and are_enough(rows["kept"], len(self.at), self._risks, gaps):
            limits = 1 / bootstrap.percentiles(rows["rates"], rows["kept"], self._risks)[::-1]
        elif fit.posterior and annual:
            bayes = PosteriorFigures(fit.posterior, fit.mirrored, self.tail)
            calibrated = bayes.predictive_periods(
                self.at, gaps, "not_calibrated", "calibrated return period"
            )
            found = replace(found, calibrated_return_period=calibrated)
            limits = bayes.period_limits(self.at, self._risks[0]) if any(self._risks) else None
        elif fit.censored and annual and any(self._risks):
            if has_profile(prepared.fitter.family):
                limits = rows["profile"].copy()
            else:
                explained(np.full((2, len(self.at)), np.nan), self._risks, NO_PROFILE, gaps)
        if limits is not None:
            rare = np.minimum(found.probability, found.exceedance_probability)
            risks = rank_risks(fit, rare, self._risks[0], gaps.poor_fit)
            limits = within_ranks(
                fit, periods, limits, self._proven(prepared.record, risks), self._risks, gaps
            )
            reason = "the record allows a distribution that never reaches the value"
            lower, upper = explained(limits, self._risks, reason, gaps)
            found = replace(found, return_period_lower=lower, return_period_upper=upper)
        return replace(found, fit=fit, notes=tuple(gaps.notes))

    def _infinite_notes(self, found: Exceedance, support: tuple[float, float]) -> Iterator[Note]:
        bound = support[self.tail == "upper"]
        beyond = self.at >= bound if self.tail == "upper" else self.at <= bound
        for where, reason in (
            (beyond, f"the distribution's {self.tail} bound is {bound:.6g}"),
            (~beyond, "its probability is too small to compute with"),
        ):
            if (values := self.at[where & np.isinf(found.return_period)]).size:
                message = f"There is no return period for {listed(values)}: {reason}."
                yield Note("infinite_return_period", message)
