"""Low flows of a stream that is dry so often that nothing can be fitted, or need be."""

import numpy as np

from fractile.errors import InputError, Note
from fractile.frequency.fitting.preparation import (
    FitOptions,
    PreparedFit,
    fit_prepared,
    prepare_fit,
)
from fractile.records.record import Record

_NO_FIT = ("too_few_values", "constant_sample", "no_fit")


def zero_share(record: Record) -> float:
    """The share of zeros in a record that has no negative value; otherwise 0."""
    values = record.values
    return (
        float(np.mean(values == 0))
        if len(values) and values.min() == 0 and not record.bounds
        else 0.0
    )


def prepare_unless_dry(record: Record, options: FitOptions, needless: bool) -> PreparedFit | Note:
    """The fit; or, where none exists and some answers make it `needless`, the note that says so."""
    if not needless or options.tail != "lower":
        return prepare_fit(record, options)
    try:
        fit_prepared(prepared := prepare_fit(record, options))
    except InputError as error:
        if error.code not in _NO_FIT:
            raise
        return Note(
            "zeros",
            f"{np.count_nonzero(record.values == 0):,} of the {len(record):,} values are 0, and "
            f"{options.distribution} has no fit to this record. What is given follows from the "
            "share of zeros alone, and its limits from the ranks.",
        )
    return prepared
