"""From a record of annual peaks to the years of an analysis."""

from dataclasses import replace

import numpy as np

from fractile import checks
from fractile.errors import InputError
from fractile.frequency.bulletin_17c.options import BulletinOptions
from fractile.records.annual_values import annual_record, gauged_values
from fractile.records.flood_years import UNRECORDED, FloodYears, flood_years
from fractile.records.history import ends_by_year
from fractile.records.peak_codes import ALTERED_CODES, unmixed_peaks, without_codes
from fractile.records.record import Record
from fractile.records.years import with_years_from

MIN_PEAKS, MAX_YEARS = 10, 10_000

_NATURAL_ONLY = (
    "As in PeakFQ, regulated and urban peaks are used only if you set `include_regulated`."
)


def annual_peaks(whole: Record, options: BulletinOptions) -> Record:
    """Select the peaks that the bulletin uses, with the years that the history adds."""
    whole = annual_record(whole, options)
    if options.year_start_month == 1 and whole.tail is None:
        whole = with_years_from(whole, 1)
    part = gauged_values(whole, options)
    if part.size > MAX_YEARS:
        message = f"The record has {part.size:,} peaks; Bulletin 17C takes at most {MAX_YEARS:,}."
        raise InputError("too_many_values", message, "values")
    if whole.thresholds and not ends_by_year(part)[0].all():
        message = (
            "With `thresholds`, every peak needs its year. Send `times`, and `year` in intervals."
        )
        raise InputError("missing_times", message, "values")
    if not options.include_regulated:
        part = without_codes(part, ALTERED_CODES, "peaks_left_out", _NATURAL_ONLY)
    # The author of a specification has chosen the years, and PeakFQ keeps those with code 5.
    if options.specification is None:
        part = unmixed_peaks(part, options)
    years = flood_years(whole, part, options)
    if (years.upper < 0).any() or (years.is_exact & (years.lower < 0)).any():
        message = f"A peak flow cannot be negative, and the record holds {years.upper.min():g}."
        raise InputError("negative_value", message, "values")
    years = replace(years, lower=np.maximum(years.lower, 0))
    observed = int(np.count_nonzero(years.source != UNRECORDED))
    checks.enough_values(observed, MIN_PEAKS, "Bulletin 17C")
    return years.as_record(replace(part, thresholds=whole.thresholds))


def years_of(record: Record) -> FloodYears:
    """Return the years of a record that `annual_peaks` gave, with their thresholds."""
    year, lower, upper = ends_by_year(record)
    least, most = np.zeros(len(year)), np.full(len(year), np.inf)
    for each in record.thresholds:
        within = (each.start <= year) & (year <= each.end)
        least[within], most[within] = each.lower, each.upper
    order = year.argsort(kind="stable")
    ends = lower[order], upper[order], least[order], most[order]
    return FloodYears(year[order], *ends, record.all_flags[order], notes=())
