"""The second contract: each operation on records is tried on each kind of unfit record.

An observation is used, or refused, or left out with a warning. What an operation must notice
follows from its request and its tables, so a new one joins by itself.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pytest
from scipy import signal

from fractile import InputError
from fractile_service.limits import Limits
from fractile_service.operations.forms import field_schemas
from fractile_service.operations.samples import SampleRequest
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.uploads import prepare_upload
from fractile_service.operations.work import prepare

YEARS = np.arange(1971, 2021)
DAYS = np.arange("1981-01-01", "2021-01-01", dtype="M8[D]")
MARCH = DAYS[DAYS.astype("M8[M]").astype(int) % 12 == 2]
# Their confidence limits allow for dependence.
ALLOWS_DEPENDENCE = {"flow-duration", "backtest"}


@dataclass(frozen=True)
class Case:
    """An operation with the options of its example, and a longer record of the same kind."""

    name: str
    options: dict

    @property
    def operation(self):
        return OPERATIONS[self.name]

    @property
    def fields(self):
        return self.operation.request.model_fields

    @property
    def is_daily(self):
        return isinstance(self.operation.example.get("times", [0])[0], str)

    @property
    def is_network(self):
        return "series" in self.operation.example

    @cached_property
    def times(self):
        return MARCH.astype(str).tolist() if self.is_daily else YEARS.tolist()

    def values(self, by_year=None, seed=0):
        """Values of the example's size, with no trend: the second half repeats the first backwards.

        `by_year` is added to their logarithms.
        """
        example = self.operation.example
        size = np.median(example.get("values") or next(iter(example["series"].values())))
        half = np.random.default_rng(seed).gumbel(0, 0.2, len(self.times) // 2)
        logs = np.append(half, half[::-1])
        if by_year is not None:
            years = np.array([int(str(time)[:4]) for time in self.times])
            logs += by_year[years - YEARS[0]]
        return (size * np.exp(logs)).round(2).tolist()

    def stations(self, values):
        others = range(1, 6) if self.is_network else ()
        return {"tried": values} | {f"other {k}": self.values(seed=k) for k in others}

    def outcome(self, values, times=None, censoring=None, interval=None):
        """The answer or the refusal for a request in JSON. With no `times`, it has its own."""
        stations = self.stations(values)
        body = {"series": stations}
        if "times" in self.fields and times != []:
            body["times"] = dict.fromkeys(stations, self.times) | {"tried": times or self.times}
        body |= {"censoring": {"tried": censoring}} if censoring else {}
        body |= {"intervals": {"tried": [interval]}} if interval else {}
        return attempt(lambda: prepare(self.operation, self.options | body, Limits()))

    def outcome_of_file(self, cells):
        lines = ["station,date,value"]
        for name, values in self.stations(cells).items():
            lines += [f"{name},{t},{x}" for t, x in zip(self.times, values, strict=True)]
        form = [
            (name, ",".join(map(str, value)) if isinstance(value, list) else str(value))
            for name, value in self.options.items()
        ]
        data = "\n".join(lines).encode()
        return attempt(lambda: prepare_upload(self.operation, data, form, Limits()))


def attempt(plan):
    try:
        return plan().run()
    except InputError as error:
        return error


def codes(outcome):
    if isinstance(outcome, InputError):
        return {outcome.code}
    return {each["code"] for each in outcome.warnings}


def case_of(operation):
    data = (operation.request.data_fields | {"thresholds"}) - {"at"}
    options = {name: value for name, value in operation.example.items() if name not in data}
    fields = operation.request.model_fields
    options |= {"simulations": 100} if "simulations" in fields else {}
    options |= {"confidence": 0.9} if "confidence" in fields else {}
    options |= {"min_coverage": 0} if "min_coverage" in fields else {}
    return Case(operation.name, options)


def with_each_method(case):
    yield case
    schemas = field_schemas(case.operation.request)
    for field in {"method", "methods"} & schemas.keys():
        schema = schemas[field].get("anyOf", [schemas[field]])[0]
        for method in schema.get("items", schema)["enum"]:
            options = case.options | {field: [method] if field == "methods" else method}
            if field == "method" and "distribution" in case.fields and method != "l_moments":
                options.setdefault("distribution", case.fields["distribution"].default or "gev")
            other = replace(case, options=options)
            if not isinstance(other.outcome(other.values()), InputError):
                yield other


CASES = [case_of(each) for each in OPERATIONS.values() if issubclass(each.request, SampleRequest)]


def each_case(applies=lambda case: True):
    return pytest.mark.parametrize("case", [*filter(applies, CASES)], ids=lambda case: case.name)


def needs_one_a_year(case):
    """A rate of events, or a duration, says by itself what a year is."""
    has_periods = "return_period" in case.operation.row.model_fields
    is_in_years = has_periods or "parameters" in case.operation.tables
    return is_in_years and not case.is_daily and "years" not in case.fields


@each_case()
def test_a_sound_record_is_answered_with_none_of_these_warnings(case):
    answer = case.outcome(case.values())
    assert answer.rows
    warnings = {"trend", "serial_correlation", "not_annual", "censored_values", "missing_values"}
    assert not codes(answer) & warnings


@each_case()
@pytest.mark.parametrize(("cell", "code"), [(None, "missing_values"), (-9999, "suspect_values")])
def test_a_missing_value_or_its_mark_is_reported(case, cell, code):
    values = case.values()
    values[7] = cell
    assert codes(case.outcome(values)) & {code, "negative_value", "negative_lifetime"}


@each_case(lambda case: case.name != "series")
def test_a_record_with_no_value_is_refused(case):
    assert codes(case.outcome([None] * len(case.times))) & {"empty", "stations_left_out"}


@each_case()
def test_a_bound_is_used_or_refused_by_every_method(case):
    for variant in with_each_method(case):
        values = variant.values()
        middle = float(np.median(values))
        without = variant.outcome([*values[:2], None, None, *values[4:]])
        for sides in (["left", "left"], ["right", "right"], ["left", "right"], None):
            censoring = sides and [None, None, *sides, *[None] * (len(values) - 4)]
            interval = None if sides else {"lower": middle, "upper": 1.2 * middle, "count": 2}
            sent = [*values[:2], *[middle if sides else None] * 2, *values[4:]]
            outcome = variant.outcome(sent, censoring=censoring, interval=interval)
            if isinstance(outcome, InputError):
                assert outcome.code == "censored_values", (variant, sides, outcome.message)
                continue
            assert outcome.meta["censored_counts"] == {"tried": 2}, (variant, sides)
            assert (outcome.rows, outcome.tables) != (without.rows, without.tables), (
                variant,
                sides,
            )


@each_case()
def test_a_bound_in_a_file_is_used_or_left_out_with_a_warning(case):
    for variant in with_each_method(case):
        cells = variant.values()
        cells[2], cells[3] = f"<{cells[2]}", f">{cells[3]}"
        answer = variant.outcome_of_file(cells)
        is_used = answer.meta.get("censored_count") or answer.meta.get("censored_counts")
        assert is_used or "censored_values" in codes(answer), variant


@each_case(needs_one_a_year)
@pytest.mark.parametrize("is_dated", [True, False])
def test_daily_values_are_not_taken_for_annual_ones(case, is_dated):
    values = np.random.default_rng(0).lognormal(6, 0.3, 3000).tolist()
    times = DAYS[:3000].astype(str).tolist() if is_dated else []
    assert "not_annual" in codes(case.outcome(values, times))


@each_case(needs_one_a_year)
def test_a_list_of_the_larger_events_is_not_taken_for_every_year(case):
    years = (2020 - 3 * np.arange(len(YEARS))[::-1]).tolist()
    assert "missing_years" in codes(case.outcome(case.values(), years))


@each_case(lambda case: needs_one_a_year(case) or case.is_daily)
def test_two_values_at_one_time_are_reported(case):
    times = list(case.times)
    times[5] = times[4]
    assert codes(case.outcome(case.values(), times)) & {"repeated_times", "overlapping_years"}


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
