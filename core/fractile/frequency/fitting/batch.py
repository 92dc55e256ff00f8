"""Fitting records, as many at once as their method allows. No fit depends on the others."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fractile.arrays import quiet
from fractile.distributions import Distribution
from fractile.distributions.family import Parameters
from fractile.distributions.frozen import distribution_of, distributions_of
from fractile.errors import InputError, Note
from fractile.estimators.censored import Censored, fit_censored
from fractile.estimators.methods import METHODS
from fractile.estimators.network_prior import record_conflict_notes
from fractile.estimators.posterior import Posterior
from fractile.estimators.quadrature import NONE_BELOW, Below
from fractile.frequency.fitting.diagnostics import family_notes, fit_notes, range_notes
from fractile.frequency.fitting.low_outliers import low_outlier_notes
from fractile.frequency.fitting.no_fit import no_censored_fit, no_fit
from fractile.frequency.fitting.options import FitOptions
from fractile.frequency.fitting.priors import PriorSource
from fractile.frequency.fitting.result import Fit
from fractile.frequency.fitting.samples import FitSample, fit_sample
from fractile.records.record import Record
from fractile.simulation import watched

_BATCH = 512
# A file whose bounds have no fit is answered without them. Finding that out is part of planning, so
# it is tried only for files of a moderate size.
_MIN_LEFT, _MAX_TRIED = 2, 50_000


@quiet
def fit_batch(samples: Sequence[FitSample]) -> list[Fit | InputError]:
    """Fit samples that have the same options. A fit's notes are about the fit alone."""
    fits: dict[FitSample, Fit | InputError] = {}
    for batch in watched(_batches(samples)):
        if batch[0].fitter.has_posterior:
            fits[batch[0]] = _posterior_fit(batch[0])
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


def unfit_bounds(options: FitOptions, prior: PriorSource, record: Record) -> str | None:
    """Say why a fit with these options cannot use the record's bounds, if it cannot."""
    assert record.bounds is not None
    method, side = options.method or "mle", "right" if options.mirror else "left"
    if METHODS[method].takes_bounds == "left" and record.bounds.side != side:
        return f"{method} takes only values censored on the {side} here; mle takes any."
    if METHODS[method].takes_bounds == "none":
        what = "historic floods" if record.thresholds else "censored values"
        return f"{method} cannot use {what}; use the method mle."
    if record.bounds.lines is not None and _MIN_LEFT <= len(record) <= _MAX_TRIED:
        try:
            fit_one(fit_sample(record, options, prior))
        except InputError as error:
            return f"With them there is no fit. {error.message}"
    return None


def _batches(samples: Sequence[FitSample]) -> Iterator[list[FitSample]]:
    by_method = defaultdict(list)
    for sample in samples:
        if sample.shares_batches:
            by_method[sample.fitter.method].append(sample)
        else:
            yield [sample]
    for alike in by_method.values():
        yield from (alike[start : start + _BATCH] for start in range(0, len(alike), _BATCH))


def _exact_fits(samples: list[FitSample]) -> Iterator[Fit | InputError]:
    fitter, options = samples[0].fitter, samples[0].options
    values = [each.fitted_values for each in samples]
    batch = fitter.batch_of(values)
    fitted = fitter.fit(batch)
    outliers = low_outlier_notes(fitter, values, batch, fitted) if options.tail == "upper" else {}
    for index, distribution in enumerate(distributions_of(fitted)):
        sample = samples[index]
        if distribution is None:
            yield no_fit(sample.fitter, sample.fitted_values, options.mirror)
            continue
        notes = list(range_notes(distribution, sample.fitted_values, options.mirror))
        yield _fit(sample, distribution, notes, [outliers[index]] if index in outliers else [])


def _censored_fit(sample: FitSample, censored: Censored) -> Fit | InputError:
    family, mirror = sample.fitter.family, sample.options.mirror
    if (parameters := fit_censored(family, censored).first()) is None:
        return no_censored_fit(family, censored, mirror)
    distribution = distribution_of(parameters)
    return _fit(sample, distribution, list(range_notes(distribution, sample.fitted_values, mirror)))


def _posterior_fit(sample: FitSample) -> Fit | InputError:
    values, prior, below = sample.fitted_values, sample.prior.prior, NONE_BELOW
    if censored := sample.censored:
        below = Below(censored.value[censored.side != 0], censored.count[censored.side != 0])
    fitter = replace(sample.fitter, n=len(values), prior=prior)
    posterior = Posterior.of(values[:, None], prior, below=below)
    if (mean := posterior.parameters().first()) is None:
        return no_fit(fitter, values, sample.options.mirror)
    conflicts = list(record_conflict_notes(values, prior, mean.shape, below))
    outliers = {}
    if sample.options.tail == "upper" and not censored:
        fitted = Parameters(fitter.family, np.array([mean.loc]), mean.scale, mean.shape)
        outliers = low_outlier_notes(fitter, [values], values[:, None], fitted)
    fit = _fit(sample, distribution_of(mean), conflicts, list(outliers.values()))
    return replace(fit, shape_prior=prior, posterior=posterior)


def _fit(
    sample: FitSample,
    distribution: Distribution,
    conflicts: Sequence[Note],
    outliers: Sequence[Note] = (),
) -> Fit:
    options, n = sample.options, sample.record.size
    notes = [*fit_notes(distribution, sample.fitter.n, sample.zeros), *conflicts]
    if len(sample.ordered):
        notes += family_notes(options.family, sample.ordered, options.tail, options.mirror)
    return Fit(
        distribution=distribution,
        method=sample.fitter.method,
        sample_size=n,
        censored=n - len(sample.ordered),
        zero_share=sample.zeros / n,
        mirrored=options.mirror,
        notes=(*notes, *outliers),
    )
