"""Low flows of a stream that is dry so often that nothing can be fitted, or need be."""

import numpy as np

from fractile.errors import InputError, Note
from fractile.frequency.fitting.batch import fit_one
from fractile.frequency.fitting.options import FitOptions
from fractile.frequency.fitting.priors import PriorSource
from fractile.frequency.fitting.samples import fit_sample
from fractile.records.record import Record

_NO_FIT = ("too_few_values", "constant_sample", "no_fit")


def zero_share(record: Record) -> float:
    """Return the share of zeros in a record of exact values, none of them negative; otherwise 0."""
    if record.bounds or not len(record) or record.values.min() != 0:
        return 0.0
    return float(np.mean(record.values == 0))


def too_dry_to_fit(record: Record, options: FitOptions, prior: PriorSource) -> Note | None:
    """Try the fit of a record with zeros. Where none exists, return the warning that says so."""
    try:
        fit_one(fit_sample(record, options, prior))
    except InputError as error:
        if error.code not in _NO_FIT:
            raise
        return Note(
            "zeros",
            f"{np.count_nonzero(record.values == 0):,} of the {len(record):,} values are 0, and "
            f"{options.distribution} has no fit to this record. What is given follows from the "
            "share of zeros alone, and its limits from the ranks.",
        )
    return None
