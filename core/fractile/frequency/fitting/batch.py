"""Fitting records, as many at once as their method allows, or saying why one has no fit.

No fit depends on the others.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fractile.arrays import Floats, quiet
from fractile.distributions import Distribution
from fractile.distributions.family import Family
from fractile.distributions.frozen import distributions_of
from fractile.distributions.registry import FAMILIES
from fractile.errors import FitError, InputError, Note, rounded
from fractile.estimators.batches import MAX_PADDED
from fractile.estimators.censored import Censored, fit_censored
from fractile.estimators.gev_likelihood import NO_BOUNDS, Bounded
from fractile.estimators.methods import METHODS, Fitter
from fractile.estimators.mixed_moments import fit_mixed
from fractile.estimators.network_prior import MIN_YEARS, record_conflict_notes
from fractile.estimators.posterior import log_rates_of
from fractile.estimators.steering import is_suspect
from fractile.frequency.fitting.diagnostics import no_design_level, range_notes, sample_notes
from fractile.frequency.fitting.options import FitOptions, plain_method
from fractile.frequency.fitting.posteriors import Share, Summarised, posteriors_of, steering_note
from fractile.frequency.fitting.priors import PriorSource
from fractile.frequency.fitting.result import Fit
from fractile.frequency.fitting.samples import FitSample, fit_sample
from fractile.records.preparation import Options, Prepared
from fractile.records.record import Record
from fractile.records.sign import is_never_negative
from fractile.simulation import watched

_BATCH = 512
_POSTERIOR_BATCH = 40
_MIN_EXACT = 4
# A fit is refuted if a record like this one would reach its extreme less often than this.
_IMPROBABLE = 0.001
_NO_POSTERIOR = "no_posterior"
_NO_FIT = ("too_few_values", "constant_sample", "no_fit")


@quiet
def fit_batch(samples: Sequence[FitSample]) -> list[Fit | InputError]:
    """Fit samples that have the same options. A fit's notes are about the fit alone."""
    fits: dict[FitSample, Fit | InputError] = {}
    for batch in watched(_batches(samples)):
        if batch[0].fitter.has_posterior:
            fits.update(zip(batch, _posterior_fits(batch), strict=True))
        elif censored := batch[0].censored:
            fits[batch[0]] = _censored_fit(batch[0], censored)
        else:
            fits.update(zip(batch, _exact_fits(batch), strict=True))
    return [fits[each] for each in samples]


def fit_one(sample: FitSample) -> Fit:
    """Fit one sample, or raise the reason why it has no fit."""
    [fit] = fit_batch([sample])
    if isinstance(fit, InputError):
        raise fit
    return fit


def without_posterior(prepared: Prepared[Options], refusal: InputError) -> Prepared[Options]:
    """Return a record that the default method has no posterior for, to be fitted by another.

    Any other refusal is raised.
    """
    if refusal.code != _NO_POSTERIOR:
        raise refusal
    note = no_design_level(refusal.message, plain_method(prepared.record))
    return replace(prepared, record=prepared.record.noting(note))


def unfit_bounds(options: FitOptions, record: Record) -> str | None:
    """Say why a fit with these options cannot use the record's bounds, if it cannot."""
    if METHODS[method := options.method_for(record)].takes_bounds:
        return None
    what = "historic floods" if record.thresholds else "censored values"
    return f"{method} cannot use {what}; leave out `method`, or set it to mle."


def unfit_entry(options: FitOptions, record: Record) -> str | None:
    """Say why a fit with these options cannot use units that came under watch late."""
    is_likelihood = options.method_for(record) == "mle"
    return None if is_likelihood else "Only the method mle allows for that; set `method` to it."


def _batches(samples: Sequence[FitSample]) -> Iterator[list[FitSample]]:
    groups: dict[Hashable, list[FitSample]] = defaultdict(list)
    for sample in samples:
        fitter = sample.fitter
        if sample.bounds is None and fitter.has_posterior:
            groups[fitter, sample.record.size].append(sample)
        elif sample.bounds is None and fitter.pads and len(sample.ordered) <= MAX_PADDED:
            groups[fitter.family, fitter.method].append(sample)
        else:
            yield [sample]
    for alike in groups.values():
        size = _POSTERIOR_BATCH if alike[0].fitter.has_posterior else _BATCH
        yield from (alike[start : start + size] for start in range(0, len(alike), size))


def _exact_fits(samples: list[FitSample]) -> Iterator[Fit | InputError]:
    fitter = samples[0].fitter
    fitted = fitter.fit(fitter.batch_of([each.fitted_values for each in samples]))
    for sample, distribution in zip(samples, distributions_of(fitted), strict=True):
        if distribution is None:
            yield _no_fit(sample.fitter, sample.fitted_values, sample.mirrored)
        elif sample.options.method is None and (holding := _holding_fit(sample, distribution)):
            yield holding
        else:
            yield _fit(sample, distribution, _range_notes(sample, distribution))


def _holding_fit(sample: FitSample, distribution: Distribution) -> Fit | None:
    """Return another fit, if an end of this one all but excludes the most extreme value."""
    family, values = sample.fitter.family, sample.fitted_values
    end = sample.asked_end
    if len(family.parameters) < 3 or np.isinf(bound := distribution.support[end]):
        return None
    chance = distribution.sf(values[end]) if end else distribution.cdf(values[end])
    if chance * len(values) >= _IMPROBABLE:
        return None
    [mixed] = distributions_of(fit_mixed(family, values))
    if mixed is None:
        return None
    sign = -1 if sample.mirrored else 1
    message = (
        f"By L-moments alone, {family.name} would end at {rounded(sign * bound)} and all but "
        f"exclude the observed {sign * values[end]:g}. So its shape is taken from the likelihood."
    )
    return _fit(sample, mixed, [Note("shape_by_likelihood", message)])


def _censored_fit(sample: FitSample, censored: Censored) -> Fit | InputError:
    family = sample.fitter.family
    [distribution] = distributions_of(fit_censored(family, censored))
    if distribution is None:
        return _no_censored_fit(family, censored, sample.mirrored)
    return _fit(sample, distribution, _range_notes(sample, distribution))


def _range_notes(sample: FitSample, distribution: Distribution) -> list[Note]:
    return list(range_notes(distribution, sample.fitted_values, sample.mirrored))


def _posterior_fits(samples: list[FitSample]) -> Iterator[Fit | InputError]:
    """Fit samples of one length, and solve for the levels that will be asked of them all."""
    first, source = samples[0], samples[0].prior
    if len(np.unique(first.fitted_values)) < 2 or len(first.fitted_values) < _MIN_EXACT:
        yield _no_posterior(first)  # Only a censored record gets so far, and it is alone.
        return
    p, q, risks = first.options.posterior_targets(first.record.size)
    lower, upper = risks[::-1] if first.mirrored else risks
    shares: list[Share] = [0.5, None, *([lower] if lower else []), *([1 - upper] if upper else [])]
    log_rates = log_rates_of(q, p) if first.mirrored else log_rates_of(p, q)
    censors_quarter = source.censors_quarter and len(first.fitted_values) >= MIN_YEARS
    bounded = Bounded.of(first.bounds) if first.bounds else NO_BOUNDS
    summarise = partial(
        posteriors_of, prior=source.prior, bounded=bounded, log_rates=log_rates, shares=shares
    )
    summaries = summarise([each.fitted_values for each in samples], censors_quarter=censors_quarter)
    for sample, summary in zip(samples, summaries, strict=True):
        if distributions_of(summary.parameters)[0] is None:
            yield _no_posterior(sample)
            continue
        if _may_be_steered(sample, summary):
            [censored] = summarise([sample.fitted_values], censors_quarter=True)
            if note := steering_note(summary.posterior, censored.posterior):
                yield _posterior_fit(sample, censored, [note])
                continue
        yield _posterior_fit(sample, summary, [])


def _may_be_steered(sample: FitSample, summary: Summarised) -> bool:
    posterior = summary.posterior
    if posterior.censors_quarter or sample.options.asks_low_values:
        return False
    return is_suspect(posterior.prior, len(posterior.values), summary.shape, summary.shape_variance)


def _posterior_fit(sample: FitSample, summary: Summarised, notes: list[Note]) -> Fit:
    [distribution], prior = distributions_of(summary.parameters), summary.posterior.prior
    assert distribution is not None
    conflicts = record_conflict_notes(prior, summary.shape, summary.shape_variance)
    fit = _fit(sample, distribution, [*notes, *conflicts])
    return replace(fit, shape_prior=prior, posterior=summary.posterior)


def _no_posterior(sample: FitSample) -> FitError:
    cause = _improper(sample.fitted_values, sample.mirrored)
    if sample.options.method is None:
        return FitError(_NO_POSTERIOR, cause, "values")
    return FitError("no_fit", f"{cause} Leave out `method` for another estimate.", "values")


def _fit(sample: FitSample, distribution: Distribution, findings: Sequence[Note]) -> Fit:
    n = sample.record.size
    notes = [*sample_notes(distribution, sample), *findings]
    if sample.outliers:
        notes.append(sample.outliers.note(are_set_apart=sample.outliers_apart > 0))
    return Fit(
        distribution=distribution,
        method=sample.fitter.method,
        sample_size=n,
        censored=n - len(sample.ordered),
        zero_share=sample.zeros and sample.zeros / sample.could_be_apart,
        low_outliers=tuple(sample.wrapping.apart[sample.zeros : sample.set_apart].tolist()),
        mirrored=sample.mirrored,
        wrapping=sample.wrapping,
        is_never_negative=is_never_negative(sample.record),
        notes=tuple(notes),
    )


def _no_fit(fitter: Fitter, ordered: Floats, mirrored: bool) -> FitError:
    cause = _cause(fitter, ordered, mirrored)
    return FitError("no_fit", f"{cause} Use {_alternative(fitter, ordered)}.", "values")


def _no_censored_fit(family: Family, sample: Censored, mirrored: bool) -> FitError:
    lowest, highest = sample.inner_ends()[:, 0]
    advice = "`quantiles` gives what the bounds prove by themselves."
    if np.isinf(lowest) or np.isinf(highest):
        side = "right" if np.isinf(lowest) != mirrored else "left"
        cause = f"every value is censored on the {side}"
    elif lowest >= highest:
        cause = "a single value agrees with every observation, so nothing sets the spread"
    else:
        cause = "the values and bounds do not settle its parameters"
        names = ["gumbel", "normal", "exponential"] if family.is_positive else ["gumbel", "normal"]
        simpler = (distributions_of(fit_censored(FAMILIES[name], sample))[0] for name in names)
        if works := next(filter(None, simpler), None):
            advice = f"Use {works.name}."
    message = f"The likelihood of {family.name} has no maximum: {cause}. {advice}"
    return FitError("no_fit", message, "values")


def _cause(fitter: Fitter, ordered: Floats, mirrored: bool) -> str:
    name = fitter.family.name
    if fitter.method in ("l_moments", "moments"):
        kind = "L-moments" if fitter.method == "l_moments" else "moments"
        return f"No member of {name} has the {kind} of this sample: it is too skewed or too spread."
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
    if len(ordered) < _MIN_EXACT:
        return f"A posterior needs at least {_MIN_EXACT} exact values."
    ties, tied = max((np.count_nonzero(ordered == end), end) for end in ordered[[0, -1]])
    if ties == 1:
        return "So short a record leaves the shape open under so wide a prior."
    return (
        f"{ties:,} of the {len(ordered):,} values are {0.0 - tied if mirrored else tied:g}, and "
        "such ties at an end of the record make the posterior of gev unbounded."
    )


def _alternative(fitter: Fitter, ordered: Floats) -> str:
    """A way that is known to work for this very sample."""
    for family in (fitter.family, FAMILIES["gumbel"]):
        for method in ("l_moments", "moments"):
            other = replace(fitter, family=family, method=method)
            if distributions_of(other.fit(other.batch_of([ordered])))[0]:
                return f"the method {method}" if family is fitter.family else f"gumbel by {method}"
    return "sample quantiles"


def too_dry_to_fit(
    record: Record, options: FitOptions, prior: PriorSource, *, may_predict: bool = True
) -> Note | None:
    """Try the fit of a record with zeros. Where none exists, return the warning that says so."""
    try:
        fit_one(fit_sample(record, options, prior, may_predict=may_predict))
    except InputError as error:
        if error.code == _NO_POSTERIOR and may_predict:
            return too_dry_to_fit(record, options, prior, may_predict=False)
        if error.code not in _NO_FIT or len(record) < _MIN_EXACT:
            raise
        return Note(
            "zeros",
            f"{np.count_nonzero(record.values == 0):,} of the {len(record):,} values are 0, and "
            f"{options.family_for(record).name} has no fit to this record. What is given follows "
            "from the share of zeros alone, and its limits from the ranks.",
        )
    return None
