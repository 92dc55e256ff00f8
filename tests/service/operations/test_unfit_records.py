"""The second contract: each operation on records is tried on each kind of unfit record.

An observation is used, or refused, or accounted for in a warning. What an operation must notice
follows from its request and its tables, so a new one joins by itself.
"""

import numpy as np
import pytest
from scipy import signal

from fractile import InputError
from fractile_service.limits import Limits
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import prepare
from tests.service.operations.cases import DAYS, YEARS, attempt, codes, each_case, with_each_method

# Their confidence limits allow for dependence.
ALLOWS_DEPENDENCE = {"flow-duration", "backtest"}


def is_left_out(outcome, cause):
    """Whether an operation on a whole network has left the tried station out, for this cause."""
    if "stations_left_out" not in codes(outcome):
        return False
    return any("At 'tried'" in e["message"] and cause in e["message"] for e in outcome.warnings)


def needs_one_a_year(case):
    """A rate of events, or a duration, says by itself what a year is."""
    has_periods = "return_period" in case.operation.row.model_fields
    is_in_years = has_periods or case.name == "fits"
    return is_in_years and not case.is_daily and "years" not in case.fields


@each_case()
def test_a_sound_record_is_answered_with_none_of_these_warnings(case):
    answer = case.outcome(case.values())
    assert answer.rows
    warnings = {"trend", "serial_correlation", "not_annual", "censored_values", "missing_values"}
    assert not codes(answer) & warnings


@each_case()
@pytest.mark.parametrize(("cell", "code"), [(None, "missing_values"), (-9999, "sentinel_values")])
def test_a_missing_value_or_its_mark_is_reported(case, cell, code):
    values = case.values()
    values[7] = cell
    assert code in codes(case.outcome(values))


@each_case(lambda case: case.name != "series")
def test_a_record_with_no_value_is_refused(case):
    assert codes(case.outcome([None] * len(case.times))) & {"empty", "stations_left_out"}


@each_case()
def test_a_bound_is_used_or_refused_by_every_method(case):
    for variant in with_each_method(case):
        values = variant.values()
        middle = float(np.quantile(values, 1 if case.is_daily else 0.5))
        without = variant.outcome([*values[:2], None, None, *values[4:]])
        for sides in (["left", "left"], ["right", "right"], ["left", "right"], None):
            censoring = sides and [None, None, *sides, *[None] * (len(values) - 4)]
            interval = None if sides else {"lower": middle, "upper": 1.2 * middle, "count": 2}
            sent = [*values[:2], *[middle if sides else None] * 2, *values[4:]]
            outcome = variant.outcome(sent, censoring=censoring, interval=interval)
            if isinstance(outcome, InputError):
                assert outcome.code == "censored_values", (variant, sides, outcome.message)
                continue
            is_undated = interval and case.is_daily and "undated_values" in codes(outcome)
            if is_undated or is_left_out(outcome, "exact values"):
                continue
            assert outcome.meta["censored_counts"] == {"tried": 2}, (variant, sides)
            assert (outcome.rows, outcome.tables) != (without.rows, without.tables), (
                variant,
                sides,
            )


@each_case()
def test_a_bound_in_a_file_is_used_or_refused(case):
    for variant in with_each_method(case):
        cells = variant.values()
        cells[2], cells[3] = f"<{cells[2]}", f">{cells[3]}"
        answer = variant.outcome_of_file(cells)
        if isinstance(answer, InputError):
            assert answer.code == "censored_values", (variant, answer.message)
        elif not is_left_out(answer, "exact values"):
            assert answer.meta.get("censored_count") or answer.meta.get("censored_counts"), variant


@each_case(needs_one_a_year)
@pytest.mark.parametrize("is_dated", [True, False])
def test_daily_values_are_not_taken_for_annual_ones(case, is_dated):
    values = np.random.default_rng(0).lognormal(6, 0.3, 3000).tolist()
    times = DAYS[:3000].astype(str).tolist() if is_dated else []
    outcome = case.outcome(values, times)
    assert "not_annual" in codes(outcome) or is_left_out(outcome, "annual")


@each_case(needs_one_a_year)
def test_a_list_of_the_larger_events_is_not_taken_for_every_year(case):
    years = (2020 - 3 * np.arange(len(YEARS))[::-1]).tolist()
    assert "missing_years" in codes(case.outcome(case.values(), years))


@each_case(lambda case: needs_one_a_year(case) or case.is_daily)
def test_two_values_at_one_time_are_reported(case):
    times = list(case.times)
    times[5] = times[4]
    outcome = case.outcome(case.values(), times)
    is_reported = codes(outcome) & {"repeated_times", "overlapping_years"}
    assert is_reported or is_left_out(outcome, "one a year")


@each_case(lambda case: "parameters" in case.operation.tables)
def test_a_fit_warns_of_a_trend(case):
    rise = np.linspace(0, 1.5, len(YEARS))
    assert "trend" in codes(case.outcome(case.values(rise)))


@each_case(lambda case: "confidence" in case.fields and case.name not in ALLOWS_DEPENDENCE)
def test_confidence_limits_warn_of_dependent_values(case):
    shocks = np.random.default_rng(1).normal(0, 0.4, len(YEARS))
    wander = signal.lfilter([1], [1, -0.95], shocks)
    assert "serial_correlation" in codes(case.outcome(case.values(wander - wander.min())))


@pytest.mark.parametrize("change", ["size", "rate"])
def test_peaks_over_a_threshold_see_a_trend_in_a_daily_record(change):
    """A shift of an exponential tail leaves the excesses as they were, and only adds events."""
    rain, rise = np.random.default_rng(0).exponential(5, len(DAYS)), np.linspace(0, 1, len(DAYS))
    body = {"times": DAYS.astype(str).tolist(), "events_per_year": 3, "confidence": None}

    def outcome(values):
        operation = OPERATIONS["peaks-over-threshold"]
        return attempt(lambda: prepare(operation, body | {"values": values.tolist()}, Limits()))

    assert "trend" not in codes(outcome(rain))
    assert "trend" in codes(outcome(rain * (1 + rise) if change == "size" else rain + 20 * rise))
