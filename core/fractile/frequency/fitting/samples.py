"""A record as it is fitted: in order, with zeros and low outliers set apart, or else refused."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fractile import checks, costs
from fractile.arrays import Floats
from fractile.distributions.family import Family
from fractile.errors import FitError, InputError
from fractile.estimators.censored import Censored
from fractile.estimators.methods import Fitter
from fractile.frequency.fitting.curves import Wrapping
from fractile.frequency.fitting.dry_years import (
    are_smallest_floods,
    check_near_zero,
    dry_unrecorded_years,
    zero_remedy,
    zero_share,
)
from fractile.frequency.fitting.low_outliers import LowOutliers, low_outliers_of
from fractile.frequency.fitting.options import FitOptions, plain_method
from fractile.frequency.fitting.priors import PriorSource
from fractile.records.censoring import Ranges
from fractile.records.entry import count_watched_from_new, likelihood_bounds
from fractile.records.record import Bounds, Record
from fractile.records.sign import is_never_negative


@dataclass(frozen=True, eq=False)
class FitSample:
    """A record that has passed every check short of the fit itself."""

    record: Record
    options: FitOptions
    prior: PriorSource
    fitter: Fitter
    mirrored: bool
    ordered: Floats
    """The exact values in ascending order."""
    fitted_values: Floats
    """Those that are fitted: in ascending order, and negated if the fit is mirrored."""
    zeros: int
    """How many observations are set apart as 0."""
    bounds: Bounds | None = None
    """Negated if the fit is mirrored, and with open ends where the family has none."""
    outliers: LowOutliers | None = None
    outliers_apart: int = 0
    """How many of the `outliers` are set apart: all or none."""

    @property
    def censored(self) -> Censored | None:
        return Censored.of(self.fitted_values, self.bounds) if self.bounds else None

    @property
    def set_apart(self) -> int:
        """How many observations the family does not describe."""
        return self.zeros + self.outliers_apart

    @property
    def could_be_apart(self) -> int:
        """Of how many observations they are a share. A unit that came late cannot fail at age 0."""
        return count_watched_from_new(self.record)

    @property
    def asked_end(self) -> int:
        """The index of the most extreme of the `fitted_values`, in the tail that is asked about."""
        return 0 if self.options.asks_low_values and not self.mirrored else -1

    @cached_property
    def wrapping(self) -> Wrapping:
        if not self.set_apart:
            return Wrapping(self.mirrored, fitted_zeros=zero_share(self.record))
        apart = np.zeros(self.zeros)
        if self.outliers and self.outliers_apart:
            apart = np.append(apart, self.outliers.values)
        is_above = self.mirrored and self.fitter.family.is_positive
        return Wrapping(self.mirrored, apart, self.set_apart / self.could_be_apart, is_above)

    @cached_property
    def ranges(self) -> Ranges:
        return Ranges.of(self.record) if self.bounds else Ranges(self.ordered, self.ordered)

    @property
    def seconds(self) -> float:
        """The estimated time of the fit."""
        return costs.station_fit(self.fitter, self.record)


def fit_sample(
    record: Record,
    options: FitOptions,
    prior: PriorSource,
    *,
    keeps_outliers: bool = False,
    may_keep_zeros: bool = True,
    may_predict: bool = True,
) -> FitSample:
    """Check a record whose bounds the method can take, and arrange it for the fit."""
    family, method = options.family_for(record), options.method_for(record)
    mirrored, ordered = options.mirrors(family), np.sort(record.values)
    if not record.size:
        raise checks.empty("values")
    fitted = -ordered[::-1] if mirrored else ordered
    bounds = likelihood_bounds(record) if record.has_late_entry else record.bounds
    bounds = bounds and (bounds.negated() if mirrored else bounds)
    if family.is_positive:
        _check_positive(family, fitted, bounds, mirrored)
    zeros = 0
    if 0 in ordered and (
        family.is_positive or (is_never_negative(record) and not options.keeps_zeros)
    ):
        is_of_floods = not (family.is_positive or options.asks_low_values or bounds)
        if not (may_keep_zeros and is_of_floods and are_smallest_floods(ordered)):
            zeros, fitted = int(np.sum(ordered == 0)), fitted[fitted != 0]
    if bounds and zeros and record.thresholds:
        is_dry = dry_unrecorded_years(record)
        zeros, bounds = zeros + int(is_dry.sum()), bounds.take(~is_dry)
    fitter = Fitter(family, method, options.positions, record.size - zeros)
    if not (options.method or may_predict):
        fitter = replace(fitter, method=plain_method(record))
    if fitter.has_posterior:
        fitter = replace(fitter, prior=prior.stated)
    sample = FitSample(record, options, prior, fitter, mirrored, ordered, fitted, zeros)
    if bounds:
        sample = replace(sample, bounds=_within_family(bounds, family))
    _check_size(sample)
    if bounds:
        return sample
    can_be_steered = not (options.asks_low_values or prior.censors_quarter)
    if can_be_steered and (outliers := low_outliers_of(fitter, fitted)):
        sample = _with_outliers(sample, outliers, 0 if keeps_outliers else len(outliers.values))
    if family.is_positive and not mirrored and options.zero_below is None:
        check_near_zero(sample.fitted_values, family.name)
    return sample


def _with_outliers(sample: FitSample, outliers: LowOutliers, apart: int) -> FitSample:
    fitter, rest = replace(sample.fitter, n=sample.fitter.n - apart), sample.fitted_values[apart:]
    return replace(
        sample, fitter=fitter, fitted_values=rest, outliers=outliers, outliers_apart=apart
    )


def _check_size(sample: FitSample) -> None:
    """Refuse a sample with too few different values for its family and method."""
    fitter, fitted, name = sample.fitter, sample.fitted_values, sample.fitter.family.name
    try:
        fitter.check()
        if not sample.bounds:
            checks.has_spread(-fitted[::-1] if sample.mirrored else fitted, f"a fit of {name}")
        elif not len(fitted) + len(sample.bounds.count):
            raise checks.empty("values")
    except InputError as error:
        if not sample.zeros:
            raise
        zeros = f"{sample.zeros} of the {sample.record.size} values are 0 and are set apart."
        raise InputError(error.code, f"{zeros} {error.message}", error.field) from None
    has_shape = len(fitter.family.parameters) == 3
    if has_shape and not sample.bounds and not ((fitted > fitted[0]) & (fitted < fitted[-1])).any():
        message = f"{_two_values(fitted)} Use gumbel, which has no shape."
        raise FitError("no_fit", message, "values")


def _within_family(bounds: Bounds, family: Family) -> Bounds:
    """Open the ends that a family of positive values lacks, and drop bounds left with none."""
    if not family.is_positive:
        return bounds
    bounds = replace(bounds, lower=np.where(bounds.lower > 0, bounds.lower, -np.inf))
    return bounds.take(np.isfinite(bounds.lower) | np.isfinite(bounds.upper))


def _check_positive(family: Family, fitted: Floats, bounds: Bounds | None, mirrored: bool) -> None:
    """Refuse values that a family of positive values cannot take."""
    least_bound = bounds.upper.min() if bounds else np.inf
    if (lowest := min(fitted.min(initial=np.inf), least_bound)) >= 0 and least_bound > 0:
        return
    message = f"{family.name} has no negative values, and "
    if mirrored:
        message += "`mirror` negates the sample. Leave out `mirror`, or use gev or gumbel."
    else:
        remedy = zero_remedy(fitted) if least_bound > 0 else None
        held = f"{lowest:g}" if lowest < least_bound else f"a value below {lowest:g}"
        message += f"the sample holds {held}. "
        message += remedy.text if remedy else "Use gev, gumbel or pearson3."
    raise InputError("negative_value", message, "values")


def _two_values(ordered: Floats) -> str:
    for rest, skewness in ((ordered[:-1], "1"), (ordered[1:], "−1")):
        if rest[0] == rest[-1]:
            return (
                f"The L-skewness is {skewness}, because all values but one are equal, and no "
                "family with a shape fits that."
            )
    return "The sample has only two different values, which cannot settle three parameters."
