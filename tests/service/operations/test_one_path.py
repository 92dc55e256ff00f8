"""Every operation gives the same answer, or the same refusal, by a direct call and as a job."""

import numpy as np
import orjson
import pytest

import fractile
from fractile import InputError, costs
from fractile.frequency.fitting import batch
from fractile_service import formats
from fractile_service.answer import Answer, rows_of
from fractile_service.limits import Limits
from fractile_service.operations import packing
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import prepare, restore
from fractile_service.outputs import Output
from tests.service.calls import figures

LEVELS = OPERATIONS["return-levels"]
PEAKS = LEVELS.example["values"]


def outcome(compute):
    try:
        return orjson.loads(compute())
    except InputError as error:
        return error.code, error.message, error.field


def directly(operation, body, station):
    work = prepare(operation, body, Limits())
    answer = work.of_station(station).run()
    return Output(operation, "json", station=station).write(answer, lambda: work.request)


def as_job(operation, body, station):
    order = orjson.dumps(prepare(operation, body, Limits()).order())
    work = restore(operation, orjson.loads(order))
    parts = list(map(work.chunk, range(work.chunks)))
    stored = formats.to_json(work.merge(parts, parts.__getitem__, packing.unread))
    answer = Answer.of_json(stored)
    return Output(operation, "json", station=station).write(answer, lambda: work.request)


def as_network(operation):
    """The example's sample at four stations: sound, censored, constant and empty."""
    body = dict(operation.example)
    if (values := body.pop("values", None)) is None:
        return body
    count = len(values)
    series = {"sound": values, "censored": values, "a/b": [values[0]] * count}
    body |= {"series": series | {"empty": [None] * count}}
    body |= {"censoring": {"censored": [None] * (count - 1) + ["left"]}}
    body |= {"historic_peaks": {"sound": body["historic_peaks"]}} if "thresholds" in body else {}
    return body | ({"simulations": 200} if "simulations" in operation.request.model_fields else {})


@pytest.mark.parametrize("name", OPERATIONS)
def test_a_job_equals_the_direct_call_for_the_network_and_for_each_station(name):
    operation = OPERATIONS[name]
    body = as_network(operation)
    stations = list(body["series"]) if "values" in operation.example else []
    for station in (None, "absent", *stations):
        direct = outcome(lambda station=station: directly(operation, body, station))
        assert outcome(lambda station=station: as_job(operation, body, station)) == direct
        if station in (None, "sound"):
            assert direct["rows"]
        if station == "sound":
            assert direct["meta"]["sample_sizes"].keys() == {"sound"}
        if station == "absent":
            assert direct[0] == "unknown_station"


def test_one_station_of_a_job_is_refused_with_its_own_cause():
    refusal = outcome(lambda: as_job(LEVELS, as_network(LEVELS), "a/b"))
    assert (refusal[0], refusal[2]) == ("constant_sample", "series/a~1b")


def test_bulletin_17c_counts_water_years_on_every_way_in():
    """The first two peaks share a calendar year, and are of the water years 2000 and 2001."""
    times = ["2000-03-01", "2000-11-01", *(f"{2002 + k}-03-01" for k in range(len(PEAKS) - 2))]
    operation, body = OPERATIONS["bulletin-17c"], {"values": PEAKS, "times": times}
    answer = outcome(lambda: directly(operation, body, None))
    assert answer == outcome(lambda: as_job(operation, body, None))
    assert [row["year"] for row in answer["tables"]["observations"]][:3] == [2000, 2001, 2002]
    levels = fractile.bulletin_17c(PEAKS, times=times).value
    assert [row["value"] for row in answer["rows"]] == levels.tolist()


def test_a_job_whose_stations_are_all_refused_is_refused_when_it_is_sent():
    with pytest.raises(InputError, match=r"Series 'a': .* at least") as caught:
        prepare(LEVELS, {"series": {"a": [1.0, 2.0], "b": []}}, Limits())
    assert caught.value.field == "series/a"


def test_a_long_station_with_no_fit_fails_alone(monkeypatch):
    monkeypatch.setattr(costs, "replica", lambda *_: 1e-2)
    tied = [1.0] * 12 + [2.0, 3.0]
    body = {"series": {"tied": tied, "sound": PEAKS}, "method": "mle", "simulations": 300}
    assert prepare(LEVELS, body, Limits()).chunks > 4
    answer = outcome(lambda: as_job(LEVELS, body, None))
    assert answer == outcome(lambda: directly(LEVELS, body, None))
    assert {row["series"]: row["problem"] for row in answer["rows"]} == {
        "tied": "no_fit",
        "sound": None,
    }
    assert (answer["warnings"][0]["series"], answer["warnings"][0]["code"]) == ("tied", "no_fit")


@pytest.mark.parametrize(
    ("method", "fitting", "lengths"),
    [("l_moments", "_exact_fits", range(10, 17)), (None, "_posterior_fits", [16] * 7)],
)
def test_planning_fits_nothing_and_a_chunk_fits_its_stations_in_one_batch(
    monkeypatch, method, fitting, lengths
):
    batches, fits = [], getattr(batch, fitting)
    monkeypatch.setattr(
        batch, fitting, lambda samples: batches.append(len(samples)) or fits(samples)
    )
    series = {str(i): np.add(PEAKS[:n], i).tolist() for i, n in enumerate(lengths)}
    work = prepare(LEVELS, {"series": series, "method": method, "simulations": 200}, Limits())
    assert (work.chunks, batches) == (1, [])
    work.run()
    assert batches == [7]


def test_the_library_s_fits_are_the_service_s():
    options = {"distributions": ["gev", "lognormal"], "methods": ["mle", "bayes"]}
    compared = fractile.fits(PEAKS, **options)
    answer = prepare(OPERATIONS["fits"], {"values": PEAKS} | options, Limits()).run()
    assert rows_of({"series": None} | compared.columns()) == figures(answer.rows)
    assert [note.message for note in compared.notes] == [e["message"] for e in answer.warnings]
    assert list(compared.fits) == [("gev", "mle"), ("gev", "bayes"), ("lognormal", "mle")]
    logs = np.log(PEAKS)
    by_hand = len(logs) * (np.log(2 * np.pi * logs.var()) + 1) + 2 * logs.sum() + 4
    assert compared.aic[2] == pytest.approx(by_hand)
