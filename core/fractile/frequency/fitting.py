"""One record's fit: checked, with its zeros set apart, or refused with the cause."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fractile import checks
from fractile.arrays import Floats
from fractile.distributions.family import Family
from fractile.distributions.frozen import distribution_of
from fractile.distributions.registry import family_named
from fractile.errors import FitError, InputError
from fractile.estimators.censored import Censored, fit_censored
from fractile.estimators.methods import BAYES, Fitter, check_method
from fractile.estimators.network_prior import record_conflict_notes
from fractile.estimators.posterior import Posterior
from fractile.estimators.quadrature import NONE_BELOW, Below
from fractile.frequency.diagnostics import dust_advice, family_notes, fit_notes, range_notes
from fractile.frequency.fitted import Fit
from fractile.frequency.low_outliers import low_outlier_notes
from fractile.frequency.no_fit import no_censored_fit, no_fit
from fractile.frequency.priors import PriorSource
from fractile.records.censoring import without_bounds
from fractile.records.record import Bounds, Record
from fractile.sample.formulas import Positions
from fractile.simulation import checkpoint

# A file whose bounds have no fit is answered without them. Finding that out is part of planning, so
# it is tried only for files of a moderate size.
_FEWEST_LEFT, _MOST_TRIED = 2, 50_000


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """Making one checks it."""

    distribution: str
    method: str | None
    """If none is named: mle for a censored record, and otherwise l_moments."""
    positions: Positions
    tail: str
    mirror: bool
    shape_prior: PriorSource

    def __post_init__(self) -> None:
        check_method(self.family, self.method or "l_moments", self.positions)
        if self.mirror and self.tail != "lower":
            raise needs_lower_tail()

    @property
    def family(self) -> Family:
        return family_named(self.distribution)

    def method_for(self, record: Record) -> str:
        return self.method or ("mle" if record.bounds or record.thresholds else "l_moments")

    def usable(self, record: Record) -> Record:
        """The record with its bounds, if they can be fitted. Every plan starts with this."""
        if (bounds := record.bounds) is None:
            return record
        what = "historic floods" if record.thresholds else "censored values"
        side = "right" if self.mirror else "left"
        if self.method == BAYES and bounds.side != side:
            return without_bounds(
                record, f"bayes takes only values censored on the {side} here; mle takes any."
            )
        if self.method not in (None, "mle", BAYES):
            return without_bounds(record, f"{self.method} cannot use {what}; use the method mle.")
        if bounds.lines is not None and _FEWEST_LEFT <= len(record) <= _MOST_TRIED:
            try:
                fit_prepared(prepare_fit(record, self))
            except InputError as error:
                return without_bounds(record, f"With them there is no fit. {error.message}")
        return record


def needs_lower_tail() -> InputError:
    message = '`mirror` is for minima: set `tail` to "lower".'
    return InputError("conflicting_fields", message, "mirror")


@dataclass(frozen=True)
class PreparedFit:
    """A record that has passed every check short of the fit itself."""

    record: Record
    options: FitOptions
    fitter: Fitter
    """For the values that are fitted, which are the largest `fitter.n`."""
    bounds: Bounds | None = None
    """Negated if the fit is mirrored, and with open ends where the family has none."""

    @cached_property
    def censored(self) -> Censored | None:
        return Censored.of(self.fitted_values, self.bounds) if self.bounds else None

    @cached_property
    def fitted_values(self) -> Floats:
        """The exact ones, in ascending order, and negated if the fit is mirrored."""
        values = self.record.values
        return np.sort(-values if self.options.mirror else values)[-self.fitter.n :]

    @property
    def zeros(self) -> int:
        return 0 if self.bounds else len(self.record) - self.fitter.n


def prepare_fit(record: Record, options: FitOptions) -> PreparedFit:
    """For a record that is `usable` with these options."""
    family = options.family
    if record.bounds:
        return _prepare_censored(record, record.bounds, options)
    if not len(record):
        raise checks.empty("values")
    ordered = np.sort(-record.values if options.mirror else record.values)
    if family.is_positive:
        if ordered[0] < 0:
            raise _wrong_sign(ordered, options)
        ordered = ordered[ordered > 0]
    try:
        fitter = Fitter(family, options.method_for(record), options.positions, len(ordered)).check()
        checks.has_spread(-ordered[::-1] if options.mirror else ordered, f"a fit of {family.name}")
    except InputError as error:
        if len(ordered) == len(record):
            raise
        zeros = f"{len(record) - len(ordered)} of the {len(record)} values are 0 and are set apart."
        raise InputError(error.code, f"{zeros} {error.message}", error.field) from None
    if len(family.parameters) == 3 and len(np.unique(ordered)) < 3:
        message = f"{_two_values(ordered)} Use gumbel, which has no shape."
        raise FitError("no_fit", message, "values")
    return PreparedFit(record, options, fitter)


def _prepare_censored(record: Record, bounds: Bounds, options: FitOptions) -> PreparedFit:
    family, method = options.family, options.method_for(record)
    exact, bounds = (
        (-record.values, bounds.negated()) if options.mirror else (record.values, bounds)
    )
    if family.is_positive:
        if (lowest := min(exact.min(initial=np.inf), bounds.upper.min())) < 0:
            raise _wrong_sign(np.sort(np.append(exact, lowest)), options)
        if lowest == 0:
            message = (
                f"{family.name} sets zeros apart only where nothing is censored. Send each 0 as a "
                "value below the least that could be measured, or use gev, gumbel or normal."
            )
            raise InputError("zeros", message, "values")
        if bounds.lower.min() <= 0:
            bounds = replace(bounds, lower=np.where(bounds.lower > 0, bounds.lower, -np.inf))
            bounds = bounds.take(np.isfinite(bounds.lower) | np.isfinite(bounds.upper))
    fitter = Fitter(family, method, options.positions, record.size).check()
    if method == BAYES:
        checks.enough_values(len(exact), 4, "Beside its censored values, bayes")
        checks.has_spread(np.sort(exact), "the method bayes")
    if not len(exact) + len(bounds.count):
        raise checks.empty("values")
    return PreparedFit(record, options, fitter, bounds)


def _wrong_sign(ordered: Floats, options: FitOptions) -> InputError:
    message = f"{options.distribution} has no negative values, and "
    if options.mirror:
        message += "`mirror` negates the sample. Leave out `mirror`, or use gev or gumbel."
    else:
        advice = dust_advice(ordered) if ordered[-1] > 0 else None
        message += f"the sample holds {ordered[0]:g}. {advice or 'Use gev, gumbel or pearson3.'}"
    return InputError("negative_value", message, "values")


def _two_values(ordered: Floats) -> str:
    for rest, skewness in ((ordered[:-1], "1"), (ordered[1:], "−1")):
        if rest[0] == rest[-1]:
            return (
                f"The L-skewness is {skewness}, because all values but one are equal, and no "
                "family with a shape fits that."
            )
    return "The sample has only two different values, which cannot settle three parameters."


def fit_prepared(prepared: PreparedFit) -> Fit:
    """The notes are about the fit alone; the caller adds the record's."""
    checkpoint()
    ordered, fitter, options = prepared.fitted_values, prepared.fitter, prepared.options
    prior = options.shape_prior.prior if fitter.method == BAYES else None
    fitter = replace(fitter, prior=prior) if prior else fitter
    record, bounds, posterior = prepared.record, prepared.bounds, None
    below = NONE_BELOW
    if prior and prepared.censored:
        limited = prepared.censored.side != 0
        below = Below(prepared.censored.value[limited], prepared.censored.count[limited])
    if prior:
        posterior = Posterior.of(ordered[:, None], prior, below=below)
        parameters = posterior.parameters().first()
    elif prepared.censored:
        if (parameters := fit_censored(fitter.family, prepared.censored).first()) is None:
            raise no_censored_fit(fitter.family, prepared.censored, options.mirror)
    else:
        parameters = fitter.fit_one(ordered)
    if parameters is None:
        raise no_fit(replace(fitter, n=len(ordered)), ordered, options.mirror)
    found, n = distribution_of(parameters), record.size
    notes = list(fit_notes(found, fitter.n, prepared.zeros))
    if prior:
        notes += record_conflict_notes(ordered, prior, parameters.shape, below)
    else:
        notes += range_notes(found, ordered, options.mirror)
    if len(record):
        notes += family_notes(fitter.family, record.values, options.tail, options.mirror)
    if options.tail == "upper" and not bounds:
        notes += low_outlier_notes(fitter, ordered, parameters)
    return Fit(
        found,
        fitter.method,
        n,
        prepared.zeros / n,
        tuple(notes),
        options.mirror,
        prior,
        posterior,
        n - len(record),
    )
