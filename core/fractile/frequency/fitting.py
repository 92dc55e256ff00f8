"""One record's fit: checked, with its zeros set apart, or refused with the cause."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks
from fractile.arrays import Floats, Real, floats, quiet
from fractile.distributions import Distribution
from fractile.distributions.family import Family, Parameters
from fractile.distributions.frozen import distribution_of, parameters_of
from fractile.distributions.registry import FAMILIES, family_named
from fractile.errors import FitError, InputError, Note
from fractile.estimators.methods import BAYES, Fitter, check_method
from fractile.estimators.network_prior import record_conflict_notes
from fractile.estimators.posterior import Posterior
from fractile.estimators.shape_prior import ShapePrior
from fractile.frequency.diagnostics import dust_advice, family_notes, fit_notes, range_notes
from fractile.frequency.low_outliers import low_outlier_notes
from fractile.frequency.median_curve import MedianCurve
from fractile.frequency.priors import PriorSource
from fractile.records.record import Record
from fractile.results import Columns, Result
from fractile.sample.positions import Positions


@dataclass(frozen=True, repr=False)
class Fit(Result):
    """F = p₀ + (1 − p₀)·G, where G is `distribution` and p₀ is `zero_share`."""

    distribution: Distribution
    method: str
    sample_size: int
    zero_share: float
    """Above 0 only where a family of positive values met a record with zeros."""
    notes: tuple[Note, ...]
    mirrored: bool = False
    """Whether `distribution` is that of the negated values. The functions here allow for that."""
    shape_prior: ShapePrior | None = None
    """With the method bayes, the prior in force. `distribution` then has the posterior's mean
    parameters, and the functions here give the posterior's medians."""
    posterior: Posterior | None = field(default=None, compare=False)

    def cdf(self, x: ArrayLike) -> Real:
        """The probability of not exceeding x."""
        return self.mixture.cdf(floats(x))

    def sf(self, x: ArrayLike) -> Real:
        """The probability of exceeding x."""
        return self.mixture.sf(floats(x))

    def quantile(self, probability: ArrayLike) -> Real:
        """The value that is not exceeded with this probability."""
        p = floats(probability)
        return self.mixture.quantile(p, 1 - p)

    def columns(self) -> Columns:
        """The parameters, with `zero_share` where zeros were set apart."""
        found = dict(self.distribution.parameters)
        found |= {"zero_share": self.zero_share} if self.zero_share else {}
        return {"parameter": list(found), "value": np.array(list(found.values()))}

    @property
    def mixture(self) -> "Mixture":
        own = MedianCurve(self.posterior) if self.posterior else parameters_of(self.distribution)
        return Mixture(own, self.zero_share, self.mirrored)

    def _title(self) -> str:
        family = "mirrored " * self.mirrored + self.distribution.name
        return f"Fit: {family} by {self.method} to {self.sample_size:,} values"


@dataclass(frozen=True)
class Mixture:
    """The distribution of the values themselves, under one fit or a batch of them."""

    parameters: Parameters | MedianCurve
    zero_share: Real
    mirrored: bool

    def cdf(self, x: Real) -> Real:
        rest = self.parameters.sf(-x) if self.mirrored else self.parameters.cdf(x)
        return self.zero_share * (x >= 0) + (1 - self.zero_share) * rest

    def sf(self, x: Real) -> Real:
        rest = self.parameters.cdf(-x) if self.mirrored else self.parameters.sf(x)
        return self.zero_share * (x < 0) + (1 - self.zero_share) * rest

    @quiet
    def quantile(self, p: Real, q: Real) -> Real:
        if self.mirrored:
            return 0.0 - replace(self, mirrored=False).quantile(q, p)
        zeros, rest = self.zero_share, 1 - self.zero_share
        if not np.any(zeros):
            return self.parameters.quantile(p, q)
        return np.where(p <= zeros, 0.0, self.parameters.quantile((p - zeros) / rest, q / rest))


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """Making one checks it."""

    distribution: str
    method: str
    positions: Positions
    tail: str
    mirror: bool
    shape_prior: PriorSource

    def __post_init__(self) -> None:
        check_method(self.family, self.method, self.positions)
        if self.mirror and self.tail != "lower":
            raise needs_lower_tail()

    @property
    def family(self) -> Family:
        return family_named(self.distribution)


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

    @cached_property
    def fitted_values(self) -> Floats:
        """In ascending order, and negated if the fit is mirrored."""
        values = self.record.values
        return np.sort(-values if self.options.mirror else values)[-self.fitter.n :]

    @property
    def zeros(self) -> int:
        return len(self.record) - self.fitter.n


def prepare_fit(record: Record, options: FitOptions) -> PreparedFit:
    family = options.family
    if not len(record):
        raise checks.empty("values")
    ordered = np.sort(-record.values if options.mirror else record.values)
    if family.is_positive:
        if ordered[0] < 0:
            raise _wrong_sign(ordered, options)
        ordered = ordered[ordered > 0]
    try:
        fitter = Fitter(family, options.method, options.positions, len(ordered)).check()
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
    ordered, fitter, options = prepared.fitted_values, prepared.fitter, prepared.options
    prior = options.shape_prior.prior if fitter.method == BAYES else None
    fitter = replace(fitter, prior=prior or fitter.prior)
    posterior = Posterior.of(ordered[:, None], prior) if prior else None
    parameters = posterior.parameters().first() if posterior else fitter.fit_one(ordered)
    if parameters is None:
        cause = _cause(fitter, ordered, options.mirror)
        raise FitError("no_fit", f"{cause} Use {_alternative(fitter, ordered)}.", "values")
    found, n = distribution_of(parameters), len(prepared.record)
    notes = (
        *fit_notes(found, ordered, prepared.zeros),
        *(
            record_conflict_notes(ordered, prior, parameters.shape)
            if prior
            else range_notes(found, ordered, options.mirror)
        ),
        *family_notes(fitter.family, prepared.record.values, options.tail, options.mirror),
        *(low_outlier_notes(fitter, ordered, parameters) if options.tail == "upper" else ()),
    )
    return Fit(found, fitter.method, n, prepared.zeros / n, notes, options.mirror, prior, posterior)


def _cause(fitter: Fitter, ordered: Floats, mirrored: bool) -> str:
    name = fitter.family.name
    if fitter.method in ("l_moments", "moments"):
        kind = "L-moments" if fitter.method == "l_moments" else "moments"
        return f"No member of {name} has the {kind} of this sample: it is too skewed or too spread."
    if fitter.method == BAYES:
        return _improper(ordered, mirrored)
    if fitter.method != "mle":
        return f"The sum of squares of {fitter.method} has no minimum for {name} at a usable shape."
    cause = f"The likelihood of {name} has no maximum for this sample: "
    low, high = ordered[[-1, 0] if mirrored else [0, -1]]
    if (ties := np.count_nonzero(ordered == low)) > 1:
        cause += f"the smallest value is tied {ties} times, and "
    elif (ties := np.count_nonzero(ordered == high)) > 1:
        cause += f"the largest value is tied {ties} times, and "
    return cause + "it keeps rising as an end of the distribution closes in on an extreme value."


def _improper(ordered: Floats, mirrored: bool) -> str:
    ties, tied = max((np.count_nonzero(ordered == end), end) for end in ordered[[0, -1]])
    if ties == 1:
        return "So short a record leaves the shape open under so wide a prior."
    cause = (
        f"{ties:,} of the {len(ordered):,} values are {0.0 - tied if mirrored else tied:g}, and "
        "such ties at an end of the record make the posterior of gev unbounded."
    )
    return cause + " log_pearson3 would set zeros apart." * bool(tied == 0 and not mirrored)


def _alternative(fitter: Fitter, ordered: Floats) -> str:
    """A way that is known to work for this very sample."""
    for family in (fitter.family, FAMILIES["gumbel"]):
        for method in ("l_moments", "moments"):
            if replace(fitter, family=family, method=method).fit_one(ordered) is not None:
                return f"the method {method}" if family is fitter.family else f"gumbel by {method}"
    return "sample quantiles"
