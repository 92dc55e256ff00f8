"""Bounds from JSON and from files, in answers and in charts."""

import numpy as np
import pytest

from fractile_service.limits import Limits
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import prepare, restore
from tests.core.io import layouts
from tests.service.calls import answer, codes, column, refusal, upload

# Sorted, since `intervals` have no place in an order that could be tested for dependence.
TRUE = np.sort(np.random.default_rng(0).lognormal(1, 0.8, 40).round(2))
LEFT = {
    "values": np.maximum(TRUE, 2).tolist(),
    "censoring": np.where(TRUE < 2, "left", None).tolist(),
}
RIGHT = {
    "values": np.minimum(TRUE, 5).tolist(),
    "censoring": np.where(TRUE > 5, "right", None).tolist(),
}
CALLS = [
    ("quantiles", LEFT, {"probabilities": [0.1, 0.9]}),
    ("quantiles", RIGHT, {"method": "inverted_cdf"}),
    ("plotting-positions", LEFT, {}),
    ("plotting-positions", RIGHT, {}),
    ("residual-life", RIGHT, {"simulations": 200}),
    ("return-levels", LEFT, {"method": "bayes"}),
    ("return-levels", RIGHT, {"distribution": "weibull", "return_periods": [10]}),
    ("fits", LEFT, {}),
    ("exceedance", RIGHT, {"at": [4], "distribution": "lognormal", "confidence": 0.9}),
]


def sheet(sent, left="<{}", right="{}+"):
    forms = {None: "{}", "left": left, "right": right}
    return "lead\n" + "".join(
        forms[side].format(value) + "\n" for value, side in zip(*sent.values(), strict=True)
    )


@pytest.mark.parametrize(("operation", "sent", "fields"), CALLS)
def test_cells_and_intervals_give_what_censoring_gives(client, operation, sent, fields):
    reply = answer(client, operation, **sent, **fields)
    assert reply["meta"]["sample_size"] == 40 > reply["meta"]["censored_count"] > 0
    for text in (sheet(sent), sheet(sent, "ND<{}", ">{}")):
        read = upload(client, operation, text, **fields).json()
        assert (read["rows"], codes(read)) == (reply["rows"], codes(reply))
    exact = [value for value, side in zip(*sent.values(), strict=True) if not side]
    bound = ({"upper": 2} if sent is LEFT else {"lower": 5}) | {"count": 40 - len(exact)}
    counted = answer(client, operation, series={"a": exact}, intervals={"a": [bound]}, **fields)
    assert [row | {"series": None} for row in counted["rows"]] == [
        pytest.approx(row) for row in reply["rows"]
    ]


@pytest.mark.slow
@pytest.mark.parametrize(("operation", "sent", "fields"), CALLS[:-1])
def test_charts_show_censored_values_as_such(client, operation, sent, fields):
    picture = client.post(f"/v1/{operation}?format=svg", json=sent | fields).text
    shown = "Below this value" if sent is LEFT else "Above this value"
    assert ("still running" if operation == "residual-life" else shown) in picture


def test_intervals_alone_are_a_sample(client):
    intervals = [
        {"lower": low, "upper": low + 2, "count": 9 - abs(low - 4)} for low in range(0, 10, 2)
    ]
    sent = {"intervals": [*intervals, {"lower": 10, "count": 3}], "distribution": "weibull"}
    meta = answer(client, "return-levels", **sent)["meta"]
    assert (meta["method"], meta["interval"], meta["censored_count"]) == ("mle", "profile", 36)
    assert "Within this interval" in client.post("/v1/return-levels?format=svg", json=sent).text


def test_only_the_censored_series_changes_its_method(client):
    series = {"lab": LEFT["values"], "river": TRUE.tolist()}
    sent = {"censoring": {"lab": LEFT["censoring"]}, "distribution": "gumbel"}
    levels = answer(client, "return-levels", series=series, **sent)
    assert (levels["meta"]["method"], levels["meta"]["methods"]) == ("l_moments", {"lab": "mle"})
    assert column(levels, "upper")[8:] == column(
        answer(client, "return-levels", values=series["river"], distribution="gumbel"), "upper"
    )


@pytest.mark.parametrize(
    "operation", [*dict.fromkeys(name for name, *_ in CALLS), "annual-extremes"]
)
def test_with_nothing_censored_every_number_stays(client, operation):
    body = OPERATIONS[operation].example
    nothing = {"censoring": [None] * len(body["values"]), "intervals": []}
    assert answer(client, operation, **body, **nothing) == answer(client, operation, **body)


@pytest.mark.parametrize(
    ("operation", "fields"),
    [
        ("quantiles", {"method": "harrell_davis"}),
        ("return-levels", {"method": "moments"}),
        ("residual-life", {}),
    ],
)
def test_bounds_that_cannot_be_used_are_refused_in_json_and_in_a_file(client, operation, fields):
    assert refusal(client, operation, **LEFT, **fields)["code"] == "censored_values"
    problem = upload(client, operation, sheet(LEFT), **fields).json()
    assert problem["code"] == "censored_values"
    assert "on lines" in problem["detail"]


def test_a_named_definition_counts_the_non_detects_of_a_file(client):
    read = upload(
        client, "quantiles", sheet(LEFT), method="linear", probabilities=[0.1, 0.6]
    ).json()
    assert column(read, "value") == [None, pytest.approx(np.quantile(TRUE, 0.6))]
    assert column(read, "bound") == [2, None]


@pytest.mark.parametrize("operation", ["quantiles", "plotting-positions"])
def test_bounds_on_both_sides_and_intervals_are_answered_and_drawn(client, operation):
    sent = LEFT | {"intervals": [{"lower": 50, "count": 2}, {"lower": 2, "upper": 3, "count": 9}]}
    reply = answer(client, operation, **sent)
    assert reply["meta"]["sample_size"] == 51
    assert {"left", "interval"} <= set(column(reply, "censoring"))
    assert "<path" in client.post(f"/v1/{operation}?format=svg", json=sent).text


def test_a_job_tells_the_default_definition_from_a_named_one():
    operation = OPERATIONS["quantiles"]
    for fields, value in (({}, None), ({"method": "weibull"}, 9)):
        work = prepare(operation, {"values": [3, 9, 4], "probabilities": [0.99]} | fields, Limits())
        assert restore(operation, work.order()).run().rows[0]["value"] == value


def test_usgs_codes_4_and_8_are_bounds(client):
    text = layouts.PEAKS.replace("\t6\t", "\t4\t").replace("\t5,C\t", "\t2,8\t")
    listed = upload(client, "series", text).json()
    assert column(listed, "value") == column(
        upload(client, "series", layouts.PEAKS).json(), "value"
    )
    assert column(listed, "censoring") == [None, None, None, "left", "right"]
    below, above = listed["tables"]["censored"]
    assert (below["year"], below["lower"], above["upper"]) == (1953, None, None)
    assert [below["upper"], above["lower"]] == column(listed, "value")[3:]
    fitted = upload(client, "return-levels", text, distribution="gumbel", end_year=1953).json()
    assert sorted(row["kind"] for row in fitted["tables"]["observations"]) == ["exact"] * 3 + [
        "left"
    ]


@pytest.mark.parametrize(
    ("fields", "code", "pointer"),
    [
        ({"censoring": ["left"]}, "length_mismatch", "/censoring"),
        (
            {"intervals": [{"lower": 1}, {"lower": 5, "upper": 2}]},
            "reversed_bounds",
            "/intervals/1",
        ),
        ({"intervals": [{"count": 2}]}, "empty_interval", "/intervals/0"),
        ({"intervals": [{"lower": 1, "count": 3_000_000}]}, "too_many_values", "/values"),
        ({"intervals": {"a": []}}, "conflicting_fields", "/intervals"),
    ],
)
def test_bad_bounds_are_named(client, fields, code, pointer):
    problem = refusal(client, "fits", values=TRUE.tolist(), **fields)
    assert (problem["code"], problem["errors"][0]["pointer"]) == (code, pointer)
