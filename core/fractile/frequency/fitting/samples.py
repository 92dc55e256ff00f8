"""A record as it is fitted: in order, with its zeros set apart, or refused with the cause."""

from dataclasses import dataclass, replace

import numpy as np

from fractile import checks, costs
from fractile.arrays import Floats
from fractile.errors import FitError, InputError
from fractile.estimators.censored import Censored
from fractile.estimators.methods import Fitter
from fractile.frequency.fitting.diagnostics import zero_remedy
from fractile.frequency.fitting.options import FitOptions, default_method
from fractile.frequency.fitting.priors import PriorSource
from fractile.records.censoring import Ranges
from fractile.records.record import Bounds, Record


@dataclass(frozen=True, eq=False)
class FitSample:
    """A record that has passed every check short of the fit itself."""

    record: Record
    options: FitOptions
    prior: PriorSource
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
    def seconds(self) -> float:
        """The estimated time of the fit."""
        return costs.station_fit(self.fitter, self.record)


def fit_sample(record: Record, options: FitOptions, prior: PriorSource) -> FitSample:
    """Check a record whose bounds the method can take, and arrange it for the fit."""
    family, method = options.family, options.method or default_method(record)
    ordered = np.sort(record.values)
    fitted = -ordered[::-1] if options.mirror else ordered
    if record.bounds:
        bounds = _fitted_bounds(record.bounds, fitted, options)
        fitter = Fitter(family, method, options.positions, record.size).check()
        if fitter.has_posterior:
            checks.enough_values(len(fitted), 4, f"Beside its censored values, {method}")
            checks.has_spread(fitted, f"the method {method}")
        if not len(fitted) + len(bounds.count):
            raise checks.empty("values")
        return FitSample(record, options, prior, fitter, ordered, fitted, bounds)
    if not len(ordered):
        raise checks.empty("values")
    if family.is_positive and fitted[0] <= 0:
        if fitted[0] < 0:
            raise _wrong_sign(fitted, options)
        fitted = fitted[fitted > 0]
    try:
        fitter = Fitter(family, method, options.positions, len(fitted)).check()
        checks.has_spread(-fitted[::-1] if options.mirror else fitted, f"a fit of {family.name}")
    except InputError as error:
        if len(fitted) == len(record):
            raise
        zeros = f"{len(record) - len(fitted)} of the {len(record)} values are 0 and are set apart."
        raise InputError(error.code, f"{zeros} {error.message}", error.field) from None
    if len(family.parameters) == 3 and not ((fitted > fitted[0]) & (fitted < fitted[-1])).any():
        message = f"{_two_values(fitted)} Use gumbel, which has no shape."
        raise FitError("no_fit", message, "values")
    return FitSample(record, options, prior, fitter, ordered, fitted)


def _fitted_bounds(bounds: Bounds, exact: Floats, options: FitOptions) -> Bounds:
    bounds = bounds.negated() if options.mirror else bounds
    if not options.family.is_positive:
        return bounds
    if (lowest := min(exact.min(initial=np.inf), bounds.upper.min())) < 0:
        raise _wrong_sign(np.sort(np.append(exact, lowest)), options)
    if lowest == 0:
        message = (
            f"{options.distribution} sets zeros apart only where nothing is censored. Send each 0 "
            "as a value below the least that could be measured, or use gev, gumbel or normal."
        )
        raise InputError("zeros", message, "values")
    bounds = replace(bounds, lower=np.where(bounds.lower > 0, bounds.lower, -np.inf))
    return bounds.take(np.isfinite(bounds.lower) | np.isfinite(bounds.upper))


def _wrong_sign(ordered: Floats, options: FitOptions) -> InputError:
    message = f"{options.distribution} has no negative values, and "
    if options.mirror:
        message += "`mirror` negates the sample. Leave out `mirror`, or use gev or gumbel."
    else:
        remedy = zero_remedy(ordered) if ordered[-1] > 0 else None
        advice = remedy.text if remedy else "Use gev, gumbel or pearson3."
        message += f"the sample holds {ordered[0]:g}. {advice}"
    return InputError("negative_value", message, "values")


def _two_values(ordered: Floats) -> str:
    for rest, skewness in ((ordered[:-1], "1"), (ordered[1:], "−1")):
        if rest[0] == rest[-1]:
            return (
                f"The L-skewness is {skewness}, because all values but one are equal, and no "
                "family with a shape fits that."
            )
    return "The sample has only two different values, which cannot settle three parameters."
