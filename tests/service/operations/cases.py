"""Each operation on records, with a record of its kind, for the tests that try them all."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pytest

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
        answer = plan().run()
    except InputError as error:
        return error
    refusal = answer.failures().get("tried")
    return InputError(refusal["code"], refusal["message"], "series/tried") if refusal else answer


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
    case = Case(operation.name, options)
    if case.is_daily:
        # The record is of March alone, and has no unit.
        stated = {"months": [3], "statistic": "mean"}
        options |= {name: value for name, value in stated.items() if name in fields} | options
    return case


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
