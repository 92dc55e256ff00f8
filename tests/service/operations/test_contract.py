"""Every operation, with pairs of its options and with a bad station, through every format.

A call ends in an answer that fits its declaration, or in an `InputError`. The operations and their
options come from `OPERATIONS` and the requests' JSON schemas, so a new one joins by itself.
"""

import json
import random
from contextlib import contextmanager, suppress
from itertools import combinations, islice, product

import pytest

from fractile.errors import InputError
from fractile_service.charts import Look
from fractile_service.limits import Limits
from fractile_service.meta import SampleMeta
from fractile_service.operations.forms import field_schemas
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import prepare
from fractile_service.outputs import Output

LIMITS = Limits()
SAMPLE_FIELDS = ("values", "series", "times", "flags", "censoring", "intervals", "entry")
# Sent wherever the request has the field, so that calls are quick.
BASE = {
    "simulations": 100,
    "replicas": 100,
    "constant_simulations": 100,
    "splits": 1,
    "sample_size": 12,
}
# For fields whose schema suggests no value that a user would send.
USEFUL_VALUES = {
    "at": [["2020-03-25"], [40]],
    "end_year": [2019],
    "historic_peaks": [[{"year": 1964, "value": 910}], None],
    "exclude_years": [[2015]],
    "months": [[3, 7]],
    "shape_prior": [{"mean": 0.1, "sd": 0.2}, "network"],
    "start_year": [2002],
    "thresholds": [[{"start": 1950, "end": 2000, "lower": 800}], None],
}
FLOWS = [310, 442, 385, 571, 490, 353, 624, 418, 397, 530, 288, 465, 742, 376, 433, 509]
DAYS = [f"{year}-07-{day:02}" for year in range(2009, 2021) for day in range(1, 4)]
BAD_STATIONS = {"empty": lambda length: [], "all null": lambda length: [None] * length}
LOOKS = [Look(), Look("A title", "log"), Look(None, "linear"), Look(axis="aep")]
WORKBOOKS_WRITTEN = set()


def values_of(schema):
    """Return the values that a JSON schema suggests: its names, its bounds and one between."""
    if members := schema.get("anyOf") or schema.get("oneOf"):
        return [value for member in members for value in values_of(member)]
    if "const" in schema or "enum" in schema:
        return schema.get("enum") or [schema["const"]]
    match schema.get("type"):
        case "number" | "integer":
            return numbers_of(schema)
        case "array":
            return [[item] for item in values_of(schema["items"])]
        case "object" if "properties" in schema:
            return objects_of(schema)
        case kind:
            return {"boolean": [False, True], "null": [None], "string": ["3d"]}.get(kind, [])


def numbers_of(schema):
    lowest = schema.get("minimum", schema.get("exclusiveMinimum", 0))
    bounds = [schema[end] for end in ("minimum", "maximum") if schema.get(end, 999) <= 366]
    return [lowest + (2 if schema["type"] == "integer" else 0.75), *bounds]


def objects_of(schema):
    """Return the least object, and variants with each method and each other member changed."""
    members = {name: values_of(member) for name, member in schema["properties"].items()}
    least = {name: members[name][0] for name in schema.get("required", ())}
    variants = [
        least | {name: value}
        for name, values in members.items()
        for value in (values if name == "method" else values[-1:])
        if isinstance(value, str | bool) and value != schema["properties"][name].get("default")
    ]
    return [least, *variants]


def sample_of(operation):
    """Return the values and the times of one station of the example."""
    example = operation.example
    values = example.get("values") or next(iter(example.get("series", {}).values()), FLOWS)
    times = example.get("times")
    return values, times if isinstance(times, list) else list(range(2021 - len(values), 2021))


def samples_of(operation):
    """Return the kinds of sample that the request takes, the daily one first and a network last."""
    values, times = sample_of(operation)
    network = {
        f"Station {k}": [
            value * (1 + (k + 1) * index % 7 / 20) for index, value in enumerate(values)
        ]
        for k in range(10)
    }
    daily = [max(values) * (0.5 + k**3 % 53 / 53) for k in range(len(DAYS))]
    below = sorted(values)[1]
    samples = [
        {"values": daily, "times": DAYS, "min_coverage": 0, "extract": True},
        {"series": {"Good": values, "Silent": [None] * len(values)}, "times": times},
        {
            "values": values,
            "times": times,
            "censoring": ["left" if e <= below else None for e in values],
        },
        {"values": values, "censoring": [*[None] * (len(values) - 1), "right"]},
        {"values": [0, 0, *values[2:]], "times": times},
        {},
        {"series": network, "times": times},
    ]
    fields = operation.request.model_fields
    return [{name: e for name, e in sample.items() if name in fields} for sample in samples]


def base_of(operation):
    fields = operation.request.model_fields
    return operation.example | {name: value for name, value in BASE.items() if name in fields}


class Covering:
    """Few calls that take each value of each option, and each pair of options, to an answer.

    A choice is a field with the JSON text of a value; the sample counts as one field. A choice's
    context is the choice with those that it needs, as a prior needs the method `bayes`. The
    network is only ever such a need.
    """

    def __init__(self, operation):
        self.operation, self.base, self.random = operation, base_of(operation), random.Random(0)
        self.options, self.defaults = {}, {}
        for name, schema in field_schemas(operation.request).items():
            usual = json.dumps(self.base.get(name, schema.get("default")))
            default = json.dumps(schema.get("default", 0))
            if name in operation.example and name not in SAMPLE_FIELDS and is_named(default):
                self.defaults[name] = default
            texts = map(json.dumps, USEFUL_VALUES.get(name) or values_of(schema))
            if name not in SAMPLE_FIELDS:
                self.options[name] = [text for text in dict.fromkeys(texts) if text != usual]
        self.network = {}
        if "values" in operation.request.model_fields:
            *samples, network = map(json.dumps, samples_of(operation))
            self.options["sample"], self.network = list(dict.fromkeys(samples)), {"sample": network}
        self.choices = [(name, text) for name, texts in self.options.items() for text in texts]
        self.searches = {choice: self.search(*choice) for choice in self.choices}
        self.contexts, self.answered = {}, set()
        # A calibration ignores `simulations`, so `calibrate` is tried in one call, not in pairs.
        paired = [name for name in self.options if name != "calibrate"]
        self.open_pairs = dict.fromkeys(map(frozenset, combinations(paired, 2)))

    def run(self):
        for choice in sorted(self.choices, key=is_method, reverse=True):
            self.next_context(choice)
        for choice in self.random.sample(self.choices, len(self.choices)):
            while choice in self.contexts and choice not in self.answered:
                self.attempt(self.filled([choice]))
                if choice in self.contexts and choice not in self.answered:
                    self.attempt([choice])
        while self.open_pairs:
            names, _ = self.open_pairs.popitem()
            pairs = islice(product(*map(self.usable, sorted(names))), 3)
            if pair := next((e for e in pairs if self.is_accepted(self.merged(e))), None):
                self.attempt(self.filled(list(pair)))

    def search(self, name, text):
        """Yield the first few contexts that `prepare` accepts, from the simplest on."""
        samples = [{"sample": sample} for sample in self.options.get("sample", ())]
        bases = [{}, *samples, self.defaults, self.network]
        if is_named(text) or text == self.options[name][0]:
            methods = [context for choice, context in self.contexts.items() if is_method(choice)]
            first_names = dict(choice for choice in reversed(self.choices) if is_named(choice[1]))
            bases += methods
            bases += [daily | dict([e]) for daily in samples[:1] for e in first_names.items()]
            bases += [method | self.network for method in methods]
        contexts = {json.dumps(e | {name: text}): e | {name: text} for e in bases}
        yield from islice(filter(self.is_accepted, contexts.values()), 3)

    def next_context(self, choice):
        self.contexts.pop(choice, None)
        if context := next(self.searches[choice], None):
            self.contexts[choice] = context

    def usable(self, name):
        return [choice for choice in self.contexts if choice[0] == name]

    def filled(self, choices):
        """Return the choices with each further one that covers something new and is accepted."""
        for name in self.random.sample(list(self.options), len(self.options)):
            chosen, usable = self.merged(choices), self.usable(name)
            fresh = [choice for choice in usable if choice not in self.answered]
            makes_pair = any(frozenset([name, other]) in self.open_pairs for other in chosen)
            if name not in chosen and usable and (fresh or makes_pair):
                larger = [*choices, self.random.choice(fresh or usable)]
                merged = self.merged(larger)
                if not self.is_costly(merged) and self.is_accepted(merged):
                    choices = larger
        return choices

    def is_costly(self, chosen):
        """Return whether a call would take seconds, and so is made only where a choice needs it."""
        if "values" in self.base and chosen.get("sample") == self.network["sample"]:
            return True
        changes_fit = "method" in chosen or "distribution" in chosen
        return changes_fit and chosen.get("calibrate") == "true"

    def attempt(self, choices):
        """Call with the choices, and after a refusal with each half, so that none is masked."""
        chosen = self.merged(choices)
        if call(self.operation, self.body(chosen), self.random.choice(LOOKS)):
            self.answered.update(chosen.items())
            for names in combinations(chosen, 2):
                self.open_pairs.pop(frozenset(names), None)
        elif len(choices) == 1:
            self.next_context(choices[0])
        else:
            for half in (choices[::2], choices[1::2]):
                if not self.answered.issuperset(half):
                    self.attempt(half)

    def merged(self, choices):
        needed = {name: text for each in choices for name, text in self.contexts[each].items()}
        return needed | dict(choices)

    def body(self, chosen):
        options = {name: json.loads(text) for name, text in chosen.items()}
        if "sample" not in options:
            return self.base | options
        unsampled = {name: e for name, e in self.base.items() if name not in SAMPLE_FIELDS}
        return unsampled | options.pop("sample") | options

    def is_accepted(self, chosen):
        with refusal_allowed(self.operation, body := self.body(chosen)):
            prepare(self.operation, body, LIMITS)
            return True
        return False


def is_method(choice):
    return choice[0] in ("method", "methods")


def is_named(text):
    """Return whether the JSON text is of a name, a list of names, a switch or null."""
    return text.startswith(('"', '["', "true", "false", "null"))


@contextmanager
def refusal_allowed(operation, body, format="json"):
    """Let an `InputError` pass, and name the request in any other exception."""
    try:
        with suppress(InputError):
            yield
    except Exception as error:
        options = {name: e for name, e in body.items() if name not in SAMPLE_FIELDS}
        error.add_note(f"{operation.name}?format={format} with {json.dumps(options)}")
        raise


def call(operation, body, look):
    """Return the answer as JSON after checking it in every format, or None for a refusal."""
    answer = None
    with refusal_allowed(operation, body):
        work = prepare(operation, body, LIMITS)
        answer = work.run()
    if answer is None:
        return None

    def written(format, table=None, look=LOOKS[0]):
        return Output(operation, format, table, look=look).write(answer, lambda: work.request)

    envelope = json.loads(written("json"))
    models = {"rows": operation.row} | {key: each.row for key, each in operation.tables.items()}
    tables = {"rows": envelope["rows"]} | envelope["tables"]
    assert tables.keys() == models.keys()
    for name, rows in tables.items():
        for row in rows:
            models[name].model_validate(row, strict=True)
        assert written("csv", name).count(b"\r\n") == 1 + len(rows)
    # A workbook takes longer than the rest together, so each mix of cells is written once.
    cells = (cell for rows in tables.values() for row in rows for cell in row.values())
    mix = (
        operation.name,
        frozenset(map(type, cells)),
        frozenset(map(type, envelope["meta"].values())),
    )
    if mix not in WORKBOOKS_WRITTEN:
        WORKBOOKS_WRITTEN.add(mix)
        written("xlsx")
    with refusal_allowed(operation, body, "html"):
        written("html")
    if operation.view.chart:
        with refusal_allowed(operation, body, "vega-lite"):
            written("vega-lite", look=look)
    return envelope


@pytest.mark.parametrize("name", OPERATIONS)
def test_pairs_of_options_are_answered_in_every_format_or_refused(name):
    covering = Covering(OPERATIONS[name])
    assert call(covering.operation, covering.base, Look())
    covering.run()
    assert len(covering.answered) > len(covering.choices) / 2, "Refusals mask most options."


@pytest.mark.parametrize("kind", BAD_STATIONS)
@pytest.mark.parametrize(
    "name", [name for name, each in OPERATIONS.items() if "series" in each.request.model_fields]
)
def test_a_bad_station_does_not_change_the_answer_of_a_good_one(name, kind):
    operation = OPERATIONS[name]
    assert issubclass(operation.view.meta, SampleMeta)
    body = base_of(operation)
    series = body.pop("series", None) or {"Good": body.pop("values")}
    for field, schema in field_schemas(operation.request).items():
        takes_one_a_series = '"additionalProperties": {' in json.dumps(schema)
        if isinstance(body.get(field), list) and takes_one_a_series:
            body[field] = dict.fromkeys(series, body[field])
    alone = call(operation, body | {"series": series}, Look())
    bad = BAD_STATIONS[kind](len(next(iter(series.values()))))
    if times := body.get("times"):
        body["times"] = times | {"Bad": next(iter(times.values()))[: len(bad)]}
    beside = call(operation, body | {"series": {"Bad": bad} | series}, Look())
    assert beside is not None, "The bad station took the good one with it."

    def good_rows(envelope):
        tables = {"rows": envelope["rows"]} | envelope["tables"]
        return {key: [e for e in rows if e.get("series") != "Bad"] for key, rows in tables.items()}

    assert good_rows(beside) == good_rows(alone)
