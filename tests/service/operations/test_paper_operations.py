"""The operations on samples, order statistics and residual life, below the HTTP layer."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fractile.errors import InputError
from fractile.lifetimes.bands import BANDS
from fractile_service.limits import Limits
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import prepare
from tests.reference import SERIES, example

NAMES = [
    "quantiles",
    "plotting-positions",
    "sample-size",
    "order-statistic-limits",
    "residual-life",
    "band-constants",
    "band-coverage",
]
WEIBULL = {"distribution": "weibull", "scale": 1, "shape": 2}
STRIKES = example("residual-life")["values"]


def work(name, body):
    return prepare(OPERATIONS[name], body, Limits())


def checked(name, body):
    """The answer, which has the declared columns, no NaN, and no more rows than were counted."""
    operation, planned = OPERATIONS[name], work(name, body)
    answer = planned.run()
    json.dumps(answer.as_json(), allow_nan=False)
    tables = [(operation.row, answer.rows)]
    tables += [(table.row, answer.tables[key]) for key, table in operation.tables.items()]
    for model, rows in tables:
        for row in rows:
            assert list(row) == list(model.model_fields)
            model.model_validate(row, strict=True)
    assert (
        0
        < sum(not row.get("problem") for _, rows in tables for row in rows)
        <= operation.count_rows(planned.request)
    )
    return answer


@pytest.mark.parametrize("name", NAMES)
def test_examples_work(name):
    checked(name, OPERATIONS[name].example)
    checked(name, example(name))


def test_all_four_bands_come_back_for_the_strikes():
    answer = checked("residual-life", example("residual-life"))
    first = [row for row in answer.rows if row["age"] == 0]
    assert [row["band"] for row in first] == list(BANDS)
    assert all(row["lower"] < row["value"] == 27 < row["upper"] for row in first)
    sources = [row["constant_source"] for row in answer.tables["bands"]]
    assert sources == ["finite_sample", "asymptotic", "bootstrap", "bootstrap"]


@pytest.mark.parametrize(
    ("name", "body"),
    [
        ("band-constants", {"sample_size": 30, "simulations": 50_000}),
        ("residual-life", {"values": STRIKES, "bands": ["bootstrap"], "simulations": 50_000}),
        ("band-coverage", {"parent": WEIBULL, "sample_size": 20, "simulations": 20_000}),
        (
            "order-statistic-limits",
            {"parent": WEIBULL, "sample_sizes": [200], "ranks": [1], "simulations": 20_000},
        ),
    ],
)
@pytest.mark.slow
def test_chunks_merge_to_the_direct_answer(monkeypatch, name, body):
    monkeypatch.setattr("fractile.simulation.CHUNK_SECONDS", 0.05)
    monkeypatch.setattr("fractile.planning.CHUNK_SECONDS", 0.05)
    planned = work(name, body)
    assert planned.chunks > 1
    assert planned.merge(map(planned.chunk, range(planned.chunks))) == planned.run()


@pytest.mark.parametrize("name", ["quantiles", "plotting-positions", "residual-life"])
def test_each_series_gets_its_own_answer_and_fails_alone(name):
    series = {"potomac": SERIES["potomac"], "empty": [None], "strikes": STRIKES}
    answer = checked(name, {"series": series})
    for key in ("potomac", "strikes"):
        alone = [row | {"series": key} for row in work(name, {"values": series[key]}).run().rows]
        assert [row for row in answer.rows if row["series"] == key] == alone
    assert ("empty", "empty") in [(each["code"], each["series"]) for each in answer.warnings]


def test_series_of_one_size_share_the_cost_of_their_constant():
    one = work("residual-life", {"values": STRIKES}).seconds
    many = work("residual-life", {"series": {str(key): STRIKES for key in range(100)}}).seconds
    assert many < 5 * one


@pytest.mark.parametrize(
    ("name", "body"),
    [
        ("band-constants", {"simulations": 10**8}),
        ("band-constants", {"sample_size": 10**6}),
        ("band-constants", {"probabilities": [1e-4]}),
        ("residual-life", {"values": list(range(100_000))}),
        ("band-coverage", {"parent": WEIBULL, "sample_size": 500, "bands": ["bootstrap"]}),
        (
            "order-statistic-limits",
            {"parent": WEIBULL, "sample_sizes": [99] * 100, "probabilities": [0.505] * 100},
        ),
    ],
)
def test_heavy_work_is_known_before_it_starts(name, body):
    planned = work(name, body)
    assert planned.seconds > Limits().max_direct_seconds
    assert planned.chunks > 5


numbers = st.floats(0, 1e308) | st.sampled_from([0, 1e-99, 1e-5, 1, 2, 3, 1e99])
shares = st.floats(0, 1) | st.sampled_from([1e-300, 1e-15, 1e-4, 0.5, 1 - 1e-16])
levels = st.sampled_from([0.05, 0.5, 0.95])
sizes = st.sampled_from([0.02, 0.2, 1, 2.01, 30, 1e6])
parents = st.one_of(
    st.fixed_dictionaries({"distribution": st.just(name)} | dict.fromkeys(fields, values))
    for name, fields, values in [
        ("weibull", ["scale", "shape"], sizes),
        ("pareto", ["scale", "shape"], sizes),
        ("gamma", ["scale", "shape"], sizes),
        ("lognormal", ["meanlog", "sdlog"], sizes),
        ("gev", ["loc", "scale", "shape"], st.sampled_from([-4, -1, 0.3, 1, 5])),
        ("generalized_pareto", ["loc", "scale", "shape"], st.sampled_from([-3, 0, 0.3, 4])),
        ("log_pearson3", ["mean", "sd", "skew"], st.sampled_from([-3, 0, 0.3, 2])),
    ]
)
band_options = {
    "probability": shares,
    "confidence": levels,
    "horizon": st.none() | numbers,
    "bands": st.just(list(BANDS)),
    "constant": st.sampled_from(["finite_sample", 1e-300, 1, 1000]),
    "simulations": st.just(100),
    "density": st.fixed_dictionaries(
        {
            "kind": st.sampled_from(["histogram", "gaussian", "epanechnikov"]),
            "width": st.none() | numbers,
        }
    ),
}
AWKWARD = {
    "residual-life": band_options
    | {
        "values": st.lists(numbers.filter(lambda x: x < 1e100), min_size=2, max_size=9),
        "ages": st.none() | st.lists(numbers, min_size=1),
    },
    "band-coverage": band_options
    | {
        "parent": parents,
        "sample_size": st.integers(2, 9),
        "replicas": st.just(100),
        "constant_simulations": st.just(100),
    },
    "order-statistic-limits": {
        "parent": parents,
        "sample_sizes": st.lists(st.sampled_from([1, 2, 7, 3000]), min_size=1, max_size=2),
        "probabilities": st.lists(shares, min_size=1, max_size=2),
        "confidence": levels | st.sampled_from([1e-9, 1 - 1e-16]),
        "sides": st.sampled_from(["both", "lower", "upper"]),
        "simulations": st.sampled_from([None, 100]),
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("name", AWKWARD)
@settings(max_examples=40)
@given(data=st.data())
def test_awkward_requests_are_answered_or_refused(name, data):
    body = data.draw(st.fixed_dictionaries(AWKWARD[name]))
    try:
        work(name, body)
    except InputError:
        return
    checked(name, body)
