"""The codes that the USGS gives to annual peaks, and which peaks belong in one sample."""

from dataclasses import replace

import numpy as np
from scipy import special

from fractile.arrays import Flags, Floats
from fractile.errors import InputError, Note
from fractile.messages import counted
from fractile.records.censoring import one_sided
from fractile.records.flags import (
    FAILED,
    codes_like,
    flag_notes,
    in_years_text,
    leaving_out,
    named_codes,
    only,
    rows_coded,
)
from fractile.records.history import with_coded_peaks
from fractile.records.options import Extraction, Selection
from fractile.records.record import Bounds, FlagMeaning, Record

# Each is a pattern for a code of a peak file, or for its word in the newer service of the USGS.
HISTORIC_CODES = "7|HISTORIC"
ALTERED_CODES = "6|K|C|REGULATED|URBAN.*"
_PERHAPS_ALTERED = "5|UNKNOWNREGULATION"
_UNUSUAL = "3|O|DAMFAILURE|OPPORTUNISTIC"
# The other codes that are common in a record of the USGS. Words in capitals are of that service.
_HARMLESS = "[129BDEFR]|Bd|Bm|[A-Z]{7,}"

PEAK_SIDES = {"4": -1, "LESSTHAN": -1, "8": 1, "GREATERTHAN": 1}
"""The codes that make a peak a bound: −1 if the true one is below it, and 1 if above."""
PEAK_LEGEND = (
    FlagMeaning(
        "5|6|K|.*REGULAT.*",
        "regulated_years",
        "affected by regulation or diversion (code 5 or 6)",
        "They are not the floods of the natural river.",
    ),
    FlagMeaning(
        "C|URBAN.*",
        "changed_basin",
        "affected by urbanization or other change (code C)",
        "The record may not be stationary.",
    ),
    FlagMeaning(
        _UNUSUAL,
        "unusual_peaks",
        "from a dam failure or an opportunistic record (code 3 or O)",
        "They are not ordinary annual floods, and every analysis leaves them out.",
    ),
)

_USUAL = "|".join([HISTORIC_CODES, ALTERED_CODES, _PERHAPS_ALTERED, _HARMLESS, *PEAK_SIDES])
_MEANINGFUL = "|".join([HISTORIC_CODES, ALTERED_CODES, _PERHAPS_ALTERED, _UNUSUAL, *PEAK_SIDES])
# Grades such as 1, 2, 3 or A, B, C are on most values, but dam failures and code A are rare.
_MAX_ODD_SHARE, _FEW_ODD = 0.2, 2
_MIN_PART = 10
_DIFFERENT = 0.01


def with_peak_codes(record: Record, options: Selection) -> Record:
    """Read the flags of annual peaks as a peak file's codes, unless they are another producer's.

    Peaks with code 4 or 8 become bounds, and those with code 7 historic peaks. What the caller
    leaves out by `exclude_flags` stays as it is, for the selection to find.
    """
    if record.flags is None or _has_producer(record) or not codes_like(record, _MEANINGFUL):
        return record
    if isinstance(options, Extraction) and options.tail == "lower":
        return record
    excluded = named_codes(options.exclude_flags)
    if odd := _odd_codes(record, excluded):
        message = (
            f"With codes such as {odd[0][:20]!r} on so many values, the flags are not taken for "
            "the peak codes of the USGS. They leave out only what `exclude_flags` names."
        )
        note = Note("flagged_values", message)
        return record if note in record.notes else record.noting(note)
    record = _with_coded_bounds(replace(record, legend=(*record.legend, *PEAK_LEGEND)))
    historic = rows_coded(record, HISTORIC_CODES)
    if historic.any() and not excluded.intersection(codes_like(record, HISTORIC_CODES)):
        peaks = replace(only(record, historic), legend=(), notes=(), missing=None)
        return with_coded_peaks(only(record, ~historic), peaks)
    return record.noting(*(note for note in flag_notes(record) if note not in record.notes))


def ordinary_peaks(record: Record) -> Record:
    """Leave out dam failures and opportunistic peaks."""
    return without_codes(record, _UNUSUAL, "unusual_peaks", "They are not ordinary annual floods.")


def without_codes(record: Record, pattern: str, warning: str, reason: str) -> Record:
    """Leave out the peaks whose code is like `pattern`, with a warning that gives the reason."""
    if not _has_peak_codes(record) or not (rows := rows_coded(record, pattern)).any():
        return record
    codes = " or ".join(codes_like(record, pattern))
    if rows.all():
        raise InputError("too_few_values", f"Every peak has the code {codes}. {reason}", "values")
    peaks = f"{counted(int(rows.sum()), 'peak')} with code {codes}"
    message = f"{peaks} left out{in_years_text(record, rows)}. {reason}"
    return leaving_out(record, rows).noting(Note(warning, message))


def unmixed_peaks(record: Record, options: Selection) -> Record:
    """Return the peaks of either the natural or the altered river, or refuse a record of both.

    A part that is too short to analyse is left out. Code 5 states no known effect, so its peaks
    are a part only where they differ from the uncoded ones.
    """
    if options.include_regulated or not _has_peak_codes(record):
        return record
    pattern, altered = ALTERED_CODES, rows_coded(record, ALTERED_CODES)
    doubtful = rows_coded(record, _PERHAPS_ALTERED) & ~altered
    natural = ~altered & ~doubtful
    if doubtful.any() and (not natural.any() or _differ(_sizes(record), doubtful, natural)):
        pattern, altered = f"{pattern}|{_PERHAPS_ALTERED}", altered | doubtful
    if altered.all() or not altered.any():
        return record
    coded, others = int(altered.sum()), int((~altered).sum())
    codes = codes_like(record, pattern)
    mixture = (
        f"{coded:,} of the {coded + others:,} peaks are of a regulated or changed basin "
        f"(code {' or '.join(codes)}{in_years_text(record, altered)})"
    )
    if min(coded, others) >= _MIN_PART:
        message = (
            f"{mixture}, and do not belong in one sample with the others. For the natural river, "
            f"set `exclude_flags` to {','.join(codes)}; for the altered one, select its years, as "
            "with `start_year`. If the change is slight, set `include_regulated` to use them all."
        )
        refusal = InputError("mixed_record", message, "values")
        refusal.offering("exclude_flags", [*options.exclude_flags, *codes])
        raise refusal.offering("start_year", None).offering("include_regulated", True)
    uses_altered = coded > others
    used = "only they are used" if uses_altered else "they are left out"
    warning = "changed_basin" if all(code[0] in "CU" for code in codes) else "regulated_years"
    note = Note(warning, f"{mixture}, and {used}.")
    advice = "If the change is slight, set `include_regulated` to use them all."
    part = leaving_out(record, ~altered if uses_altered else altered)
    return part.noting(note.advising(advice, "include_regulated", True))


def _has_peak_codes(record: Record) -> bool:
    warnings = {each.warning for each in record.legend}
    return record.flags is not None and "unusual_peaks" in warnings


def _has_producer(record: Record) -> bool:
    """Whether a reader has said what the codes mean, other than that some are footnotes."""
    return any(each.warning != "flagged_values" or each.pattern == FAILED for each in record.legend)


def _odd_codes(record: Record, excluded: set[str]) -> list[str]:
    """Return the codes that would be odd in a peak file, if more than a few values have them."""
    usual = {*codes_like(record, _USUAL), *excluded, FAILED}
    odd = sorted(named_codes(set(record.all_flags.tolist())) - usual)
    count = sum(not named_codes([flag]) <= usual for flag in record.all_flags.tolist())
    return odd if count > max(_FEW_ODD, _MAX_ODD_SHARE * record.size) else []


def _with_coded_bounds(record: Record) -> Record:
    sides = np.zeros(len(record), np.int64)
    for code, side in PEAK_SIDES.items():
        sides[rows_coded(record, code)[: len(record)]] = side
    if not sides.any():
        return record
    bounds = one_sided(record.take(sides != 0), sides[sides != 0])
    if earlier := record.bounds:
        bounds = Bounds(
            np.append(earlier.lower, bounds.lower),
            np.append(earlier.upper, bounds.upper),
            np.append(earlier.count, bounds.count),
            earlier.dates and bounds.dates and earlier.dates.followed_by(bounds.dates),
            np.append(record.all_flags[len(record) :], record.all_flags[: len(record)][sides != 0]),
        )
    return replace(record.take(sides == 0), bounds=bounds)


def _sizes(record: Record) -> Floats:
    return np.append(record.values, record.bounds.limits) if record.bounds else record.values


def _differ(values: Floats, first: Flags, second: Flags) -> bool:
    """Whether the rank-sum test, in its normal form, tells two groups of the values apart."""
    others, m, n = np.sort(values[second]), int(first.sum()), int(second.sum())
    wins = sum(others.searchsorted(values[first], side).sum() for side in ("left", "right")) / 2
    score = (wins - m * n / 2) / np.sqrt(m * n * (m + n + 1) / 12)
    return bool(2 * special.ndtr(-abs(score)) < _DIFFERENT)
