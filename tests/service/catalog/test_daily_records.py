"""The four operations on a daily record: every way in, many stations, refusals and charts."""

import numpy as np
import orjson
import pandas as pd
import pytest

import fractile
from fractile_service.answer import rows_of
from fractile_service.limits import Limits
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.uploads import prepare_upload
from fractile_service.operations.work import restore
from tests.service.calls import answer, answered, codes, column, refusal, upload, warning

DAYS = pd.date_range("2001", "2020-12-31", name="date")
RAIN = pd.Series(np.random.default_rng(4).gamma(0.3, 10, len(DAYS)).round(1), DAYS, name="rain")
DATED = {"values": RAIN.tolist(), "times": DAYS.astype(str).tolist()}
CALLS = [
    ("daily-percentiles", {"half_window_days": 3, "at": ["2020-07-01", "2020-02-29"]}),
    ("flow-duration", {"exceedance_probabilities": [0.05, 0.3]}),
    (
        "duration-frequency",
        {"durations": ["1d", "3d"], "distribution": "gumbel", "calibrate": True},
    ),
    ("duration-frequency", {"durations": ["2d", "1d"], "method": "bayes", "statistic": "mean"}),
    ("peaks-over-threshold", {"events_per_year": 3, "method": "l_moments", "calibrate": True}),
]


@pytest.mark.parametrize(("operation", "options"), CALLS)
def test_every_way_in_gives_the_same_answer(client, operation, options):
    sent, text = answer(client, operation, **DATED, **options), RAIN.to_csv().encode()
    uploaded = upload(client, operation, text, **options).json()
    assert uploaded["rows"] == sent["rows"]
    assert {name: uploaded["tables"][name] for name in sent["tables"]} == sent["tables"]

    direct = rows_of(getattr(fractile, operation.replace("-", "_"))(RAIN, **options).columns())
    assert direct == [{name: row[name] for name in direct[0]} for row in sent["rows"]]

    fields = [(key, orjson.dumps(value).decode().strip('"')) for key, value in options.items()]
    work = prepare_upload(OPERATIONS[operation], text, fields, Limits())
    job = restore(work.operation, orjson.loads(orjson.dumps(work.order())))
    assert job.merge(map(job.chunk, range(job.chunks))).as_json() == uploaded


@pytest.mark.parametrize(("operation", "options"), CALLS)
def test_a_station_is_answered_alone_and_fails_alone(client, operation, options):
    alone = answer(client, operation, **DATED, **options)
    series = {"a": DATED["values"], "b": [1, 2]}
    reply = answer(
        client, operation, series=series, times={"a": DATED["times"], "b": [1990, 1991]}, **options
    )
    assert answered(reply["rows"]) == [row | {"series": "a"} for row in alone["rows"]]
    assert "b" in [each["series"] for each in reply["warnings"]]


@pytest.mark.parametrize(("operation", "options"), CALLS)
def test_a_record_with_no_times_is_refused(client, operation, options):
    problem = refusal(client, operation, values=DATED["values"], **options)
    assert (problem["code"], "`times`" in problem["detail"]) == ("missing_times", True)


@pytest.mark.parametrize(("operation", "options"), CALLS)
def test_the_charts_draw(client, operation, options):
    response = client.post(f"/v1/{operation}?format=svg", json=DATED | options)
    assert response.status_code == 200, response.text
    assert "NaN" not in response.text


def test_each_duration_has_the_levels_of_return_levels(client):
    depths = upload(client, "duration-frequency", RAIN.to_csv(), durations="1d,72h").json()
    alone = answer(client, "return-levels", **DATED, extract=True, duration="3d", statistic="sum")
    for row, expected in zip(depths["rows"][8:], alone["rows"], strict=True):
        assert row == expected | {
            "duration": "72h",
            "hours": 72,
            "intensity": expected["value"] / 72,
        }
    sums = RAIN.groupby(DAYS.year).apply(lambda year: year.rolling(3).sum().max())
    assert [row["value"] for row in depths["tables"]["extremes"][20:]] == pytest.approx(
        sums.tolist()
    )


def test_a_duration_shorter_than_the_step_is_refused(client):
    problem = refusal(client, "duration-frequency", **DATED, durations=["6h", "1d"])
    assert "6h" in problem["detail"]
    assert (
        refusal(client, "duration-frequency", **DATED, durations=["24h", "1d"])["code"]
        == "invalid_option"
    )


def test_depths_that_would_cross_are_raised(client):
    """One great day gives the shortest duration the heaviest tail."""
    rain = RAIN.copy()
    rain["2010-06-01"] = 220
    body = DATED | {"values": rain.tolist(), "return_periods": [2, 5000], "method": "l_moments"}
    depths = answer(client, "duration-frequency", **body, durations=["10d", "1d"])
    alone = [
        answer(client, "duration-frequency", **body, durations=[each]) for each in ("10d", "1d")
    ]
    long, short = (column(each, "value") for each in alone)
    assert long[1] < short[1]
    assert column(depths, "value") == pytest.approx([long[0], short[1], *short])
    assert "over 10d for 5000" in warning(depths, "durations_adjusted")
    assert "durations_adjusted" not in codes(alone[0])
