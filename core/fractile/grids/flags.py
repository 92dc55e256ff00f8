"""Each cell's refusal or warnings as the bits of one integer, as the CF conventions have it.

Files that users have written name their own bits, but a new code still goes at the end.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fractile.errors import InputError, Note

_CODES = """
    masked refused other_refusal other_warning

    too_few_values constant_sample no_fit negative_value near_zero extreme_values suspect_values
    not_finite not_annual no_complete_year nothing_selected unclear_gaps unclear_statistic
    running_total

    missing_values missing_years sentinel_values rounded_to_zero zeros short_record trend
    sorted_values serial_correlation low_outliers poor_fit prior_conflict shape_by_likelihood
    outside_fitted_range heavy_tail no_mean no_design_level far_extrapolation wide_limits no_level
    no_limit no_lower_limit no_upper_limit no_probability not_calibrated replicas_failed clamped
    outside_sample infinite_return_period incomplete_years incomplete_years_kept coarse_record
    years_from_season already_annual lone_spike window_across_years window_left_out thin_days
"""
MASKS = {code: 1 << bit for bit, code in enumerate(_CODES.split())}
MASKED = MASKS["masked"]


def warning_flags(notes: Iterable[Note]) -> int:
    return sum({MASKS.get(note.code, MASKS["other_warning"]) for note in notes})


def refusal_flags(error: InputError) -> int:
    return MASKS["refused"] | MASKS.get(error.code, MASKS["other_refusal"])


def flag_attributes() -> dict[str, Any]:
    return {
        "long_name": "why a cell has no answer, and its warnings",
        "standard_name": "status_flag",
        "flag_masks": np.array(list(MASKS.values()), np.int64),
        "flag_meanings": " ".join(MASKS),
    }
