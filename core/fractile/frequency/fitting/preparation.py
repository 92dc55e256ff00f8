"""One record's fit: checked, with its zeros set apart, or refused with the cause."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from fractile import checks
from fractile.arrays import Floats, Real, quiet
from fractile.distributions.family import Family, Parameters
from fractile.distributions.frozen import Distribution, distribution_of, distributions_of
from fractile.distributions.registry import family_named
from fractile.errors import FitError, InputError, Note
from fractile.estimators.batches import MAX_PADDED
from fractile.estimators.censored import Censored, fit_censored
from fractile.estimators.methods import BAYES, Fitter, check_method
from fractile.estimators.network_prior import record_conflict_notes
from fractile.estimators.posterior import Posterior
from fractile.estimators.quadrature import NONE_BELOW, Below
from fractile.frequency.fitting.diagnostics import (
    dust_advice,
    family_notes,
    fit_notes,
    may_have_notes,
    range_notes,
)
from fractile.frequency.fitting.low_outliers import low_outlier_notes
from fractile.frequency.fitting.no_fit import no_censored_fit, no_fit
from fractile.frequency.fitting.priors import PriorSource
from fractile.frequency.fitting.result import Fit, Mixture
from fractile.records.censoring import Ranges, without_bounds
from fractile.records.record import Bounds, Record
from fractile.results import assembled
from fractile.sample.formulas import Positions
from fractile.simulation import checkpoint

# A file whose bounds have no fit is answered without them. Finding that out is part of planning, so
# it is tried only for files of a moderate size.
_MIN_LEFT, _MAX_TRIED = 2, 50_000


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

    @cached_property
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
        if bounds.lines is not None and _MIN_LEFT <= len(record) <= _MAX_TRIED:
            try:
                fit_prepared(prepare_fit(record, self))
            except InputError as error:
                return without_bounds(record, f"With them there is no fit. {error.message}")
        return record


def needs_lower_tail() -> InputError:
    message = '`mirror` is for minima: set `tail` to "lower".'
    return InputError("conflicting_fields", message, "mirror")


@dataclass(slots=True, eq=False)
class PreparedFit:
    """A record that has passed every check short of the fit itself."""

    record: Record
    options: FitOptions
    fitter: Fitter
    ordered: Floats
    """The exact values in ascending order."""
    fitted_values: Floats
    """Those that are fitted: in ascending order, and negated if the fit is mirrored."""
    bounds: Bounds | None = None
    """Negated if the fit is mirrored, and with open ends where the family has none."""

    @property
    def censored(self) -> Censored | None:
        return Censored.of(self.fitted_values, self.bounds) if self.bounds else None

    @property
    def zeros(self) -> int:
        return len(self.ordered) - len(self.fitted_values)

    @property
    def ranges(self) -> Ranges:
        return Ranges.of(self.record) if self.bounds else Ranges(self.ordered, self.ordered)

    @property
    def shares_batches(self) -> bool:
        return self.bounds is None and self.fitter.pads and len(self.ordered) <= MAX_PADDED


@lru_cache(maxsize=1024, typed=True)
def _checked(family: Family, method: str, positions: Positions, n: int) -> Fitter:
    return Fitter(family, method, positions, n).check()


def prepare_fit(record: Record, options: FitOptions) -> PreparedFit:
    """For a record that is `usable` with these options."""
    family, every = options.family, record.values.copy()
    every.sort()
    ordered = -every[::-1] if options.mirror else every
    if record.bounds:
        fitter, bounds = _prepare_censored(record, record.bounds, options)
        return PreparedFit(record, options, fitter, every, ordered, bounds)
    if not len(every):
        raise checks.empty("values")
    if family.is_positive and ordered[0] <= 0:
        if ordered[0] < 0:
            raise _wrong_sign(ordered, options)
        ordered = ordered[ordered > 0]
    try:
        fitter = _checked(family, options.method_for(record), options.positions, len(ordered))
        checks.has_spread(-ordered[::-1] if options.mirror else ordered, f"a fit of {family.name}")
    except InputError as error:
        if len(ordered) == len(record):
            raise
        zeros = f"{len(record) - len(ordered)} of the {len(record)} values are 0 and are set apart."
        raise InputError(error.code, f"{zeros} {error.message}", error.field) from None
    if len(family.parameters) == 3 and not _has_three_values(ordered):
        message = f"{_two_values(ordered)} Use gumbel, which has no shape."
        raise FitError("no_fit", message, "values")
    return PreparedFit(record, options, fitter, every, ordered)


def _has_three_values(ordered: Floats) -> bool:
    is_between = ordered.item(0) < ordered.item(len(ordered) // 2) < ordered.item(-1)
    return is_between or len(np.unique(ordered)) > 2


def _prepare_censored(record: Record, bounds: Bounds, options: FitOptions) -> tuple[Fitter, Bounds]:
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
    return fitter, bounds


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
    _, [found], _ = fit_together([prepared])
    if isinstance(found, InputError):
        raise found
    return found


@quiet
def fit_together(
    prepared: Sequence[PreparedFit],
) -> tuple[Mixture | None, list[Fit | InputError], Real]:
    """For one record, or for several that `shares_batches` under the same options.

    The fits come as one mixture, unless all have failed, and each on its own; then the batch.
    """
    checkpoint()
    first, options = prepared[0], prepared[0].options
    if first.bounds or first.fitter.method == BAYES:
        alone = _fit_alone(first)
        return None if isinstance(alone, InputError) else alone.mixture, [alone], None
    samples = [each.fitted_values for each in prepared]
    fitted = first.fitter.fit(batch := first.fitter.batch_of(samples))
    low, high = map(fitted.value_at, fitted.family.kernel.support(fitted.shape))
    outside = ((batch[0] < low) | (batch[-1] > high)).tolist()
    doubted = may_have_notes(fitted, batch, options.tail).tolist()
    outliers = {}
    if options.tail == "upper":
        outliers = low_outlier_notes(first.fitter, samples, batch, fitted)
    fits: list[Fit | InputError] = []
    shares = []
    for index, (own, found) in enumerate(zip(prepared, distributions_of(fitted), strict=True)):
        if found is None:
            fits.append(no_fit(own.fitter, own.fitted_values, options.mirror))
            shares.append(0.0)
            continue
        n = len(own.ordered)
        shares.append(share := (n - len(own.fitted_values)) / n)
        notes: tuple[Note, ...] = ()
        if share or doubted[index] or outside[index]:
            notes = _notes(own, found, outside[index])
        if index in outliers:
            notes += (outliers[index],)
        fits.append(
            assembled(
                Fit,
                distribution=found,
                method=own.fitter.method,
                sample_size=n,
                zero_share=share,
                notes=notes,
                mirrored=options.mirror,
            )
        )
    has_fit = any(isinstance(each, Fit) for each in fits)
    return Mixture(fitted, np.array(shares), options.mirror) if has_fit else None, fits, batch


def _notes(prepared: PreparedFit, found: Distribution, is_outside: bool) -> tuple[Note, ...]:
    values, options = prepared.fitted_values, prepared.options
    return (
        *fit_notes(found, len(values), prepared.zeros),
        *(range_notes(found, values, options.mirror) if is_outside else ()),
        *family_notes(options.family, prepared.ordered, options.tail, options.mirror),
    )


def _fit_alone(prepared: PreparedFit) -> Fit | InputError:
    """Of a record with bounds, or by the method bayes."""
    ordered, fitter, options = prepared.fitted_values, prepared.fitter, prepared.options
    prior = options.shape_prior.prior if fitter.method == BAYES else None
    censored, posterior, below = prepared.censored, None, NONE_BELOW
    if prior and censored:
        below = Below(censored.value[censored.side != 0], censored.count[censored.side != 0])
    if prior:
        posterior = Posterior.of(ordered[:, None], prior, below=below)
        if (parameters := posterior.parameters().first()) is None:
            return no_fit(replace(fitter, n=len(ordered), prior=prior), ordered, options.mirror)
    else:
        assert censored is not None
        if (parameters := fit_censored(fitter.family, censored).first()) is None:
            return no_censored_fit(fitter.family, censored, options.mirror)
    found, n = distribution_of(parameters), prepared.record.size
    notes = list(fit_notes(found, fitter.n, 0))
    if prior:
        notes += record_conflict_notes(ordered, prior, parameters.shape, below)
    else:
        notes += range_notes(found, ordered, options.mirror)
    if len(ordered):
        notes += family_notes(fitter.family, prepared.ordered, options.tail, options.mirror)
    if prior and options.tail == "upper" and not censored:
        one = Parameters(
            fitter.family, np.array([parameters.loc]), parameters.scale, parameters.shape
        )
        own = replace(fitter, prior=prior)
        notes += low_outlier_notes(own, [ordered], ordered[:, None], one).values()
    return Fit(
        found,
        fitter.method,
        n,
        0.0,
        tuple(notes),
        options.mirror,
        prior,
        posterior,
        n - len(ordered),
    )
